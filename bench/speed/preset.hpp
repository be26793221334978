#pragma once

#include <hvkf/presets.hpp>
#include <memory>

#include "problem.hpp"

namespace bench {

template <int N, int M, class T>
hvkf::LinearModel<N, N, M, T> model_of(const Problem& problem) {
  return {.A = problem.A.cast<T>(), .B = problem.B.cast<T>(), .C = problem.C.cast<T>(), .D = problem.D.cast<T>()};
}

template <int N, class T>
hvkf::Prior<N, T> prior_of(const Problem& problem) {
  const auto states = problem.A.rows();
  return {.x = hvkf::Vector<N, T>::Zero(states), .P = hvkf::Matrix<N, N, T>::Identity(states, states)};
}

template <class Filter>
void add_preset(const std::string& name, int states = Filter::kStates, int measurements = Filter::OwnSensor::kSize,
                const typename Filter::Options& options = {}) {
  using T = typename Filter::Scalar;
  constexpr int kStates = Filter::kStates;
  constexpr int kSize = Filter::OwnSensor::kSize;
  add(label(name, states, measurements), [=](benchmark::State& state) {
    const Problem problem = make_problem(states, measurements);
    Filter filter(model_of<kStates, kSize, T>(problem), prior_of<kStates, T>(problem), options);
    long passes = 0;
    time_steps<kSize, T>(state, problem, filter, [&](const auto& y) {
      filter.predict();
      const auto step = filter.update(y);
      if (!step.ok()) state.SkipWithError(step.message());
      passes += step.passes();
    });
    state.counters["passes"] = benchmark::Counter(static_cast<double>(passes), benchmark::Counter::kAvgIterations);
  });
}

}  // namespace bench
