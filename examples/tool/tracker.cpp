#include "tool/tracker.hpp"

#include <cmath>
#include <limits>

#include "tool/error.hpp"
#include "tool/limits.hpp"

namespace tool {
namespace {

using hvkf::Status;

/// cᵀPc, where an unknown state, of infinite variance, may be one that c leaves out.
template <class Slope>
double variance_along(const Slope& c, const Matrix& P) {
  double sum = 0;
  for (Eigen::Index i = 0; i < c.size(); ++i) {
    for (Eigen::Index j = 0; c(i) != 0 && j < c.size(); ++j) sum += c(j) != 0 ? c(i) * P(i, j) * c(j) : 0;
  }
  return sum;
}

}  // namespace

Tracker::Tracker(const Model& model, const support::Settings& settings, const support::Prior& prior)
    : model_(model),
      engine_(support::make_engine(settings, model.start(prior))),
      knows_outliers_(settings.kind == support::Kind::self_tuning),
      process_(model.motion ? model.motion->discretise(0) : model.step),
      numbers_(model.sensors.size()) {
  if (!engine_->status().ok()) fail("the filter cannot start: {}", engine_->status().message());
  if (model.first_process_scale != 1)
    support::require(engine_->set_process_scales(Vector::Constant(model.noises(), model.first_process_scale)));
  for (const SensorSpec& sensor : model.sensors) scales_.emplace_back(Vector::Ones(std::ssize(sensor.columns)));
}

Status Tracker::predict(const Row& row) {
  const double dt = time_ ? row.time.since(*time_) : 0;
  if (dt < 0 && model_.follows_time()) return Status::too_late;
  if (model_.motion && dt != process_.dt) process_ = model_.motion->discretise(dt);
  if (!model_.motion && !model_.time.empty() && dt > 0) process_.dt = dt;
  if (!model_.inputs.empty()) process_.drive = model_.G * row.inputs;
  const Status status = engine_->predict(process_).status();
  if (status != Status::ok) return status;
  time_ = row.time;
  ++steps_;
  return status;
}

Vector Tracker::prediction_at(const Timestamp& time) const {
  const double dt = time_ ? std::max(time.since(*time_), 0.0) : 0;
  return (model_.motion && dt != process_.dt ? model_.motion->discretise(dt).A : process_.A) * engine_->estimate().x;
}

int Tracker::sensor_for(std::size_t index, const std::string& id) {
  const auto [entry, is_new] = numbers_[index].try_emplace(id, sensors_);
  if (!is_new) return entry->second;
  if (numbers_[index].size() > limits::kAnchors)
    fail("column {} has more than the limit of {} anchors", in_quotes(model_.sensors[index].id), limits::kAnchors);
  if (const auto added = engine_->add_sensor(model_.sensors[index].model); !added.ok())
    fail("a sensor was refused: {}", added.message());
  return sensors_++;
}

Status Tracker::update(std::size_t index, const Row::Sample& sample, Channel* channels, bool& jumped) {
  constexpr double kFarOut = 4;
  constexpr long kErrorsEvery = 7;
  if (sample.measurement.y.array().isNaN().all()) return Status::missing;
  const int sensor = sensor_for(index, sample.id);
  const auto step = engine_->update(sensor, sample.measurement);
  scales_[index] = engine_->sensor_scales(sensor);
  if (!step.ok()) return step.status();
  const Vector normalised = step.normalised_innovation();
  const Vector outlier = step.outlier_probabilities();
  const auto errors = steps_ % kErrorsEvery == 0 ? engine_->sensor_errors(sensor) : std::nullopt;
  for (Eigen::Index i = 0; i < normalised.size(); ++i) {
    const double unit = sample.measurement.sample.sd.given() ? sample.measurement.sample.sd[i] : 1;
    channels[i].white_sd = errors ? unit * errors->white_sd[i] : 0;
    channels[i].slow_sd = errors ? unit * errors->slow_sd[i] : 0;
    channels[i].sensor = sensor;
    channels[i].update = updates_;
    if (step.started()) continue;
    channels[i].normalised = normalised[i];
    channels[i].outlier = knows_outliers_ ? outlier[i] : std::abs(normalised[i]) > kFarOut ? 1 : 0;
  }
  jumped = jumped || step.jumped();
  ++updates_;
  return Status::ok;
}

void Tracker::advance(const Row& row, Outcome& outcome) {
  const Status predicted = predict(row);
  outcome.status = predicted == Status::ok ? Status::missing : predicted;
  outcome.jumped = false;
  outcome.channels.clear();
  for (std::size_t s = 0; s < row.samples.size(); ++s) {
    const std::size_t first = outcome.channels.size();
    for (const double y : row.samples[s].measurement.y)
      outcome.channels.push_back({.y = y, .normalised = std::numeric_limits<double>::quiet_NaN()});
    Channel* channels = &outcome.channels[first];
    const Status status =
        predicted == Status::ok ? update(s, row.samples[s], channels, outcome.jumped) : Status::missing;
    if (outcome.status == Status::missing || (outcome.status == Status::ok && status != Status::missing))
      outcome.status = status;
    for (const double scale : scales_[s]) channels++->scale = scale;
  }
  outcome.step = predicted == Status::ok ? steps_ - 1 : -1;
  outcome.estimated = predicted == Status::ok && has_estimate();
  outcome.estimate = engine_->estimate();
  outcome.process_scales = engine_->process_scales();
}

void describe_channels(const Model& model, const Row& row, Outcome& outcome) {
  const auto& [x, P] = outcome.estimate;
  Channel* channels = outcome.channels.data();
  for (std::size_t s = 0; s < row.samples.size(); ++s) {
    const auto& [y, sample, range] = row.samples[s].measurement;
    const Matrix& C = model.sensors[s].model.C;
    const Matrix& D = model.sensors[s].model.D;
    const bool is_range = model.sensors[s].is_range();
    for (Eigen::Index i = 0; i < y.size(); ++i) {
      double variance = 0;
      for (Eigen::Index j = 0; j < y.size(); ++j) variance += D(i, j) * D(i, j) * channels[j].scale;
      const double unit = sample.sd.given() ? sample.sd[i] : 1;
      channels[i].nominal_sd = unit * D.row(i).norm();
      channels[i].sd = unit * std::sqrt(variance);
      channels[i].fitted = is_range ? range(x) : C.row(i).dot(x);
      channels[i].fitted_sd = std::sqrt(is_range ? variance_along(range.jacobian(x), P) : variance_along(C.row(i), P));
    }
    channels += y.size();
  }
}

}  // namespace tool
