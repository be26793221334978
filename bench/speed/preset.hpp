#pragma once

#include <functional>
#include <hvkf/presets.hpp>
#include <vector>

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
                const typename Filter::Options& options = {}, const std::function<Problem()>& own_problem = {}) {
  using T = typename Filter::Scalar;
  constexpr int kStates = Filter::kStates;
  constexpr int kSize = Filter::OwnSensor::kSize;
  add(label(name, states, measurements), [=](benchmark::State& state) {
    const Problem problem = own_problem ? own_problem() : make_problem(states, measurements);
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

template <int N, int M>
struct VaryingStep {
  Eigen::Matrix<double, N, N> A, B;
  Eigen::Matrix<double, M, 1> sd;
};

/// The problem's model, a little different at each of a few steps.
template <int N, int M>
std::vector<VaryingStep<N, M>> varying_steps(const Problem& problem) {
  std::vector<VaryingStep<N, M>> steps;
  for (const double change : {1.0, 0.998, 1.002, 0.999})
    steps.push_back({change * problem.A, change * problem.B, change * problem.D.diagonal()});
  return steps;
}

/// Each step is handed its own A and B as Eigen matrices, and each sample its own sd.
template <class Filter>
void add_varying(const std::string& name) {
  constexpr int kStates = Filter::kStates;
  constexpr int kSize = Filter::OwnSensor::kSize;
  add(label(name, kStates, kSize), [](benchmark::State& state) {
    const Problem problem = make_problem(kStates, kSize);
    const auto steps = varying_steps<kStates, kSize>(problem);
    Filter filter(model_of<kStates, kSize, double>(problem), prior_of<kStates, double>(problem));
    std::size_t k = 0;
    time_steps<kSize, double>(state, problem, filter, [&](const auto& y) {
      const auto& now = steps[k++ % 4];
      if (!filter.predict({.A = now.A, .B = now.B}).ok() || !filter.update(y, {.sd = now.sd}).ok())
        state.SkipWithError("a step was refused");
    });
  });
}

}  // namespace bench
