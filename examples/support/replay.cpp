#include "support/replay.hpp"

namespace support {
namespace {

std::unique_ptr<Engine> filter_for(const Problem& problem, const Settings& settings) {
  auto filter = make_engine(
      settings, {prior_of<Dynamic>(problem), problem.order * problem.axes, settings.kind == Kind::self_tuning});
  for (const Problem::Sensor& sensor : problem.sensors) {
    if (sensor.derivative == Problem::kRange) {
      require(filter->add_sensor({{}, Matrix{{sensor.sd}}}));
    } else {
      const auto model = model_of<Dynamic, Dynamic>(problem, sensor);
      require(filter->add_sensor({model.C, model.D}));
    }
  }
  return filter;
}

Measurement measurement_of(const Problem& problem, const Problem::Row& row) {
  const bool range = problem.sensors[static_cast<std::size_t>(row.sensor)].derivative == Problem::kRange;
  return {.y = Vector::Map(row.y.data(), range ? 1 : problem.axes),
          .range = {{row.anchor[0], row.anchor[1]}, row.anchor[2]}};
}

/// update(filter, row, measurement) takes in a row.
template <class Update>
Errors replay_with(const Problem& problem, const Settings& settings, const Update& update) {
  const auto filter = filter_for(problem, settings);
  Errors errors(problem);
  double time = problem.rows.front().time;
  for (const Problem::Row& row : problem.rows) {
    const double dt = row.time - std::exchange(time, row.time);
    require(filter->predict(problem.order == 1
                                ? hvkf::RandomWalk<Dynamic>{problem.density, problem.axes}.discretise(dt)
                                : hvkf::ConstantVelocity<Dynamic>{problem.density, problem.axes}.discretise(dt)));
    const hvkf::Result result = update(*filter, row, measurement_of(problem, row));
    if (result.status() != hvkf::Status::missing) require(result);
    if (!settings.remember && !std::isnan(row.truth[0])) errors.add(row.truth, filter->estimate());
  }
  auto row = problem.rows.begin();
  for (const Estimate& estimate : filter->smooth()) errors.add(row++->truth, estimate);
  return errors;
}

}  // namespace

Errors replay(const Problem& problem, const Settings& settings) {
  return replay_with(problem, settings, [](Engine& filter, const Problem::Row& row, const Measurement& measurement) {
    return filter.update(row.sensor, measurement).status();
  });
}

Errors replay_wolf(const Problem& problem) {
  return replay_with(problem, {.kind = Kind::kalman}, [&](Engine& filter, const Problem::Row& row, Measurement seen) {
    const double sd = problem.sensors[static_cast<std::size_t>(row.sensor)].sd;
    const Vector z = filter.clone()->update(row.sensor, seen).innovation();
    if (z.size() > 0) seen.sample.sd = Vector((sd * sd + z.array().square() / 9).sqrt());
    return filter.update(row.sensor, seen).status();
  });
}

double relative_error(const Problem& problem, const Settings& settings) {
  return replay(problem, settings).rmse() /
         (problem.reference > 0 ? problem.reference : replay(problem, {.kind = Kind::kalman}).rmse());
}

}  // namespace support
