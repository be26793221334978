#pragma once

#include "plain_filter.hpp"
#include "problem.hpp"

namespace bench {

template <int N, int M, class T = double>
void add_plain(const std::string& name, int states = N, int measurements = M) {
  add(label(name, states, measurements), [=](benchmark::State& state) {
    const Problem problem = make_problem(states, measurements);
    const Eigen::MatrixXd Q = problem.B * problem.B.transpose();
    const Eigen::MatrixXd R = problem.D * problem.D.transpose();
    PlainFilter<N, M, T> filter{problem.A.cast<T>(), Q.cast<T>(), Eigen::Matrix<T, N, N>::Identity(states, states),
                                problem.C.cast<T>(), R.cast<T>(), Eigen::Matrix<T, N, 1>::Zero(states)};
    time_steps<M, T>(state, problem, filter, [&](const auto& y) {
      filter.predict();
      filter.update(y);
    });
    if (!filter.x.allFinite()) state.SkipWithError("the filter diverged");
  });
}

}  // namespace bench
