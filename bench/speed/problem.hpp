#pragma once

#include <benchmark/benchmark.h>

#include <Eigen/Core>
#include <string>

namespace bench {

/// A dense, stable model, known only at run time, with measurements simulated from it. Every filter gets the same one.
struct Problem {
  static constexpr int kSamples = 4096;  // More than a branch predictor can learn by heart.

  Eigen::MatrixXd A{}, B{}, C{}, D{};
  Eigen::MatrixXd measurements;  // One in each column.
};

Problem make_problem(int states, int measurements);

inline std::string label(const std::string& filter, int states, int measurements) {
  return filter + "/" + std::to_string(states) + "x" + std::to_string(measurements);
}

/// Calls body<N, M>() for each size of the main table.
template <class Body>
void each_size(const Body& body) {
  body.template operator()<2, 1>();
  body.template operator()<4, 2>();
  body.template operator()<4, 4>();
  body.template operator()<6, 3>();
  body.template operator()<9, 3>();
  body.template operator()<15, 6>();
}

/// Times step(y), a predict and an update, over the problem's measurements. The filter stays in memory between steps.
template <int M, class T, class Filter, class Step>
void time_steps(benchmark::State& state, const Problem& problem, Filter& filter, const Step& step) {
  const Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> measurements = problem.measurements.cast<T>();
  Eigen::Index k = 0;
  for ([[maybe_unused]] auto _ : state) {
    step(Eigen::Map<const Eigen::Matrix<T, M, 1>>(measurements.col(k).data(), measurements.rows()));
    benchmark::DoNotOptimize(&filter);
    benchmark::ClobberMemory();
    k = (k + 1) % Problem::kSamples;
  }
  state.SetItemsProcessed(state.iterations());
}

template <class Body>
benchmark::internal::Benchmark* add(const std::string& name, const Body& body) {
  return benchmark::RegisterBenchmark(name.c_str(), body);
}

/// Runs `add_all` before main(), so that each file of benchmarks registers its own.
struct Registration {
  explicit Registration(void (*add_all)()) { add_all(); }
};

}  // namespace bench
