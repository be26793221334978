#pragma once

#include <cmath>
#include <stdexcept>
#include <vector>

#include "support/scenario.hpp"

namespace support {

inline void require(const hvkf::Result& result) {
  if (!result.ok()) throw std::runtime_error(result.message());
}

/// A filter's errors over runs.
template <int N>
struct Score {
  std::vector<hvkf::Vector<N>> squares;  ///< Each run's mean squared error, by state.
  double covered = 0;                    ///< Summed over runs: how often the first state's 95% interval held the truth.

  /// The root of the mean over all runs, steps and states.
  double rmse() const {
    double sum = 0;
    for (const auto& run : squares) sum += run.mean();
    return std::sqrt(sum / static_cast<double>(squares.size()));
  }
  double coverage() const { return covered / static_cast<double>(squares.size()); }

  /// `step(s)` takes in one step of the run, and returns the Estimate.
  template <class AnyRun, class Step>
  void add(const AnyRun& run, Step&& step) {
    const double share = 1 / static_cast<double>(run.steps.size());
    hvkf::Vector<N> sum = hvkf::Vector<N>::Zero();
    for (const auto& now : run.steps) {
      const hvkf::Estimate<N> estimate = step(now);
      const hvkf::Vector<N> error = estimate.x - now.truth;
      sum += share * error.cwiseAbs2();
      covered += error[0] * error[0] <= 3.8415 * estimate.P(0, 0) ? share : 0;
    }
    squares.push_back(sum);
  }
};

/// A filter as a step for Score::add.
template <class Filter>
auto stepping(Filter filter) {
  return [filter](const auto& now) mutable {
    filter.predict();
    require(filter.update(now.y));
    return filter.estimate();
  };
}

/// The Kalman filter that is told every true variance, outliers included.
template <int N, int P, int M>
auto oracle(const Scenario<N, P, M>& scenario) {
  return [filter = hvkf::Kalman<N, P, M>(scenario.model, scenario.prior())](const auto& now) mutable {
    require(filter.set_process_scales(now.process_scales));
    require(filter.sensor().set_scales(now.sensor_scales));
    filter.predict();
    require(filter.update(now.y));
    return filter.estimate();
  };
}

/// The filter for a scenario, with the scenario's active channels.
template <class Filter, int N, int P, int M>
Filter filter_for(const Scenario<N, P, M>& scenario, typename Filter::Options options = {}) {
  options.process.active = scenario.process_active;
  options.sensor.active = scenario.sensor_active;
  return Filter(scenario.model, scenario.prior(), options);
}

template <int N, int P, int M>
std::vector<Run<N, P, M>> simulate_runs(const Scenario<N, P, M>& scenario, int count, std::uint64_t first_seed = 1) {
  std::vector<Run<N, P, M>> runs;
  runs.reserve(static_cast<std::size_t>(count));
  for (int run = 0; run < count; ++run) runs.push_back(scenario.simulate(first_seed + static_cast<std::uint64_t>(run)));
  return runs;
}

/// Each run gets its own copy of `step`.
template <int N, int P, int M, class Step>
Score<N> score(const std::vector<Run<N, P, M>>& runs, const Step& step) {
  Score<N> result;
  for (const auto& run : runs) result.add(run, Step(step));
  return result;
}

}  // namespace support
