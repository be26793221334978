#include "tool/model/guess.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "tool/error.hpp"
#include "tool/limits.hpp"
#include "tool/model/first_rows.hpp"

namespace tool {
namespace {

std::string describe(const Vector& levels) {
  Names texts;
  for (const double level : levels) texts.push_back(fmt::format("{:.3g}", level));
  return joined(texts);
}

/// Weak enough to leave the velocity to the data, but not to two noisy samples in quick succession.
void set_wide_derivatives(const Model& model, double times, support::Prior& prior) {
  double variance = model.motion->densities.maxCoeff();
  for (const SensorSpec& sensor : model.sensors) variance = std::max(variance, sensor.model.D.cwiseAbs2().maxCoeff());
  if (model.geography) variance = std::max(variance, 1.0);  // Whatever has a place on the earth may be driven or flown.
  for (Eigen::Index i = model.motion->axes(); i < model.states(); ++i) prior.P(i, i) = times * variance;
}

/// Waits for three ranges from each of enough anchors, or for a position.
hvkf::Estimate<hvkf::Dynamic> first_fix(const Model& model, const Row& first, Rows& rows, Eigen::Index axes) {
  constexpr std::size_t kPatience = 200;
  std::vector<hvkf::RangeSample<hvkf::Dynamic>> samples;
  std::set<std::vector<double>> anchors;
  double sd = 0;
  for (std::size_t index = 0;; ++index) {
    const Row* row = index == 0 ? &first : rows.peek(index - 1);
    for (std::size_t s = 0; row != nullptr && row->track == first.track && s < model.sensors.size(); ++s) {
      const support::Measurement& seen = row->samples[s].measurement;
      const double own = seen.sample.sd.given() ? seen.sample.sd.maxCoeff() : model.sensors[s].model.D.maxCoeff();
      if (!seen.y.allFinite() || !(own > 0) || !seen.range.anchor.allFinite() || !std::isfinite(seen.range.offset))
        continue;
      if (model.sensors[s].measures_position) return {seen.y, Matrix::Identity(axes, axes) * (100 * own * own)};
      if (!model.sensors[s].is_range()) continue;
      samples.push_back({seen.range, seen.y[0]});
      anchors.emplace(seen.range.anchor.begin(), seen.range.anchor.end());
      sd = std::max(sd, own);
    }
    const bool last = row == nullptr || samples.size() >= kPatience || index >= 500 * kPatience;
    if (!last && (std::ssize(anchors) <= axes || samples.size() < std::min(3 * anchors.size(), std::size_t{24})))
      continue;
    // These ranges are filtered afterwards, so the start counts for no more than one of them.
    if (const auto fix = hvkf::trilaterate(samples, sd)) return {fix->x, fix->P * static_cast<double>(samples.size())};
    if (last)
      fail("{}: the first {} ranges, to {} anchors, do not fix a position; give x0 and P0 in [process]", rows.name(),
           samples.size(), anchors.size());
  }
}

}  // namespace

Model model_of_columns(const Names& columns) {
  const auto axes = std::ssize(columns);
  if (2 * axes > limits::kModelSize) fail("--columns names more than the limit of {} columns", limits::kModelSize / 2);
  Model model;
  model.motion = {2, Vector::Ones(axes)};
  model.sensors.push_back({.columns = columns,
                           .model = {Matrix::Identity(axes, 2 * axes), Matrix::Identity(axes, axes)},
                           .measures_position = true});
  model.settings.max_scale = 1e6;
  return model;
}

std::string guess_noise(Model& model, Rows& rows) {
  constexpr double kBestFix = 0.005;  // metres
  const auto axes = model.motion->densities.size();
  Vector variances(axes);
  Vector calm(axes);
  Vector& densities = model.motion->densities;
  std::vector<Curves> columns = first_curves(model, rows);
  for (Eigen::Index axis = 0; axis < axes; ++axis) {
    const NoiseGuess guess =
        guess_from(std::move(columns[static_cast<std::size_t>(axis)]), model.geography ? kBestFix : 0);
    variances[axis] = guess.variance;
    calm[axis] = guess.calm_density;
    densities[axis] = model.settings.kind == support::Kind::self_tuning ? guess.density : guess.calm_density;
  }
  model.first_process_scale = std::max(calm.mean() / densities.mean(), 1e-4);
  // Axes with noise of one size are taken for one kind, whose first rows may happen to move along one of them alone.
  if (variances.maxCoeff() < 25 * variances.minCoeff()) densities.setConstant(densities.mean());
  if (model.geography) {
    const std::array both{model.geography->latitude, model.geography->longitude};
    variances(both).setConstant(variances(both).mean());
    densities(both).setConstant(densities(both).mean());
  }
  model.sensors.front().model.D = variances.cwiseSqrt().asDiagonal();
  return fmt::format("the model is constant velocity, with sd {} and density {} guessed from the first rows",
                     describe(variances.cwiseSqrt()), describe(densities));
}

support::Prior find_start(const Model& model, const Row& first, Rows& rows) {
  if (model.prior && model.prior->P.given()) return *model.prior;
  const auto states = model.states();
  support::Prior prior = model.prior.value_or(support::Prior{.x = Vector::Zero(states)});
  const auto range =
      std::find_if(model.sensors.begin(), model.sensors.end(), [](const auto& any) { return any.is_range(); });
  const bool from_ranges = range != model.sensors.end();
  if (!from_ranges && !model.motion) return prior;

  const auto axes = from_ranges ? range->range_axes() : model.motion->axes();
  prior.P = Matrix::Zero(states, states);
  if (model.motion) set_wide_derivatives(model, from_ranges ? 100 : 1e4, prior);
  std::vector<int> unknown;
  for (int i = 0; i < states; ++i) {
    if (i < axes ? !from_ranges : !model.motion) unknown.push_back(i);
  }
  prior.unknown = unknown;
  if (from_ranges && model.prior) {
    prior.P.topLeftCorner(axes, axes).diagonal().setConstant(100 * range->model.D.squaredNorm());
  } else if (from_ranges) {
    const auto fix = first_fix(model, first, rows, axes);
    prior.x.head(axes) = fix.x;
    prior.P.topLeftCorner(axes, axes) = fix.P;
  }
  return prior;
}

}  // namespace tool
