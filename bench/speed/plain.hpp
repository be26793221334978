#pragma once

#include "plain_filter.hpp"
#include "problem.hpp"

namespace bench {

template <int N, int M, class T = double>
PlainFilter<N, M, T> plain_filter(const Problem& problem) {
  const Eigen::MatrixXd Q = problem.B * problem.B.transpose();
  const Eigen::MatrixXd R = problem.D * problem.D.transpose();
  const auto states = problem.A.rows();
  return {problem.A.cast<T>(), Q.cast<T>(), Eigen::Matrix<T, N, N>::Identity(states, states),
          problem.C.cast<T>(), R.cast<T>(), Eigen::Matrix<T, N, 1>::Zero(states)};
}

template <int N, int M, class T = double, template <int, int, class> class Filter = PlainFilter>
void add_plain(const std::string& name, int states = N, int measurements = M) {
  add(label(name, states, measurements), [=](benchmark::State& state) {
    const Problem problem = make_problem(states, measurements);
    Filter<N, M, T> filter{plain_filter<N, M, T>(problem)};
    time_steps<M, T>(state, problem, filter, [&](const auto& y) {
      filter.predict();
      filter.update(y);
    });
    if (!filter.x.allFinite()) state.SkipWithError("the filter diverged");
  });
}

}  // namespace bench
