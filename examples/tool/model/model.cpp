#include "tool/model/model.hpp"

#include "tool/error.hpp"
#include "tool/geo/names.hpp"

namespace tool {
namespace {

Names keys_behind(hvkf::Status status) {
  using enum hvkf::Status;
  switch (status) {
    case invalid_forgetting:
      return {"rho", "time_constant"};
    case invalid_scale:
      return {"min_scale", "max_scale"};
    case invalid_loss:
      return {"nu", "c"};
    case invalid_solver:
      return {"tolerance"};
    case unstable_tracker:
      return {"phi", "gamma", "rho"};
    case invalid_window:
      return {"strength", "jump_samples", "window"};
    case too_many_groups:
      return {"groups"};
    case asymmetric_covariance:
    case indefinite_covariance:
      return {"P0"};
    default:
      return {};
  }
}

}  // namespace

support::Process Motion::discretise(double dt) const {
  const auto unit = [&](const auto& kinematic) { return kinematic.discretise(dt); };
  support::Process step = order == 1   ? unit(hvkf::RandomWalk<hvkf::Dynamic>{1, axes()})
                          : order == 2 ? unit(hvkf::ConstantVelocity<hvkf::Dynamic>{1, axes()})
                                       : unit(hvkf::ConstantAcceleration<hvkf::Dynamic>{1, axes()});
  for (Eigen::Index i = 0; i < step.B.rows(); ++i) step.B.row(i) *= std::sqrt(densities[i % axes()]);
  return step;
}

Eigen::Index SensorSpec::state_of(Eigen::Index entry) const {
  if (is_range() || (model.C.row(entry).array() != 0).count() != 1) return -1;
  Eigen::Index state = 0;
  return model.C.row(entry).maxCoeff(&state) == 1 ? state : -1;
}

void settle_angles(Model& model) {
  Names columns;
  for (const SensorSpec& sensor : model.sensors) {
    if (!sensor.is_range()) columns.insert(columns.end(), sensor.columns.begin(), sensor.columns.end());
  }
  for (std::string& angle : model.angles) {
    const int index = index_of(columns, [&](const std::string& name) { return folded(name) == folded(angle); });
    if (index < 0) fail("the angle {} is not a filtered column{}", in_quotes(angle), suggestion(angle, columns));
    angle = columns[static_cast<std::size_t>(index)];
  }
}

void check(const Model& model) {
  const auto require = [&](const hvkf::Result& result, const std::string& table) {
    if (result.ok()) return;
    for (const std::string& key : keys_behind(result.status())) {
      if (model.places.contains(key)) fail("{}: {}: {}", model.places.at(key), key, result.message());
    }
    fail("{}: {}", table, result.message());
  };
  const auto trial = support::make_engine(
      model.settings, model.start(model.prior.value_or(support::Prior{.x = Vector::Zero(model.states())})));
  require(trial->status(), model.places.at("process"));
  for (const SensorSpec& sensor : model.sensors) require(trial->add_sensor(sensor.model), sensor.place);
}

}  // namespace tool
