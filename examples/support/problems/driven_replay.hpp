#pragma once

#include <cmath>
#include <hvkf/hvkf.hpp>
#include <vector>

#include "support/problems/driven.hpp"
#include "support/problems/errors.hpp"

namespace support {

/// A driven problem's sensor, at the row that is being filtered.
template <int N>
struct DrivenSensor {
  static constexpr int kRows = N == hvkf::Dynamic ? hvkf::Dynamic : 2;
  const DrivenProblem* problem;
  const DrivenProblem::Row* const* row;

  static DrivenProblem::State padded(const hvkf::Vector<N>& x) {
    DrivenProblem::State state = DrivenProblem::State::Zero();
    for (int i = 0; i < x.size(); ++i) state[i] = x[i];
    return state;
  }
  hvkf::Vector<kRows> operator()(const hvkf::Vector<N>& x) const { return problem->see(**row, padded(x)).value; }
  hvkf::Matrix<kRows, N> jacobian(const hvkf::Vector<N>& x) const {
    return problem->see(**row, padded(x)).slope.leftCols(x.size());
  }
};

/// Filters a driven problem with default options, or unless it `learns`, as a Kalman filter. N is its number of states,
/// or Dynamic.
template <int N>
Errors replay_driven(const DrivenProblem& problem, bool learns) {
  using Policy = hvkf::policy::Auto;
  using Sees = DrivenSensor<N>;
  using Model = hvkf::NonlinearSensor<N, Sees::kRows, Sees>;
  const int n = problem.states;
  const hvkf::Vector<N> start = problem.start.head(n);
  const hvkf::Matrix<N, N> P = problem.variances.head(n).asDiagonal();
  hvkf::Filter<N, N, Policy> filter({.x = start, .P = P}, {.process = {.active = learns}});
  const DrivenProblem::Row* now = nullptr;
  const hvkf::Sensor<Model, Policy> fresh(Model{{&problem, &now}, {{problem.sd[0], 0}, {0, problem.sd[1]}}},
                                          {.active = learns});
  std::vector<hvkf::Sensor<Model, Policy>> sensors;
  Errors errors(problem.first_scored, problem.scored);
  for (const DrivenProblem::Row& row : *problem.rows) {
    now = &row;
    bool ok = true;
    if (row.dt > 0) {
      const DrivenProblem::Step step = problem.move(row, Sees::padded(filter.state()));
      const hvkf::Matrix<N, N> A = step.A.topLeftCorner(n, n);
      const hvkf::Matrix<N, N> B = std::sqrt(problem.process_scale) * step.B.topLeftCorner(n, n);
      ok = filter.predict({A, B, hvkf::Vector<N>(step.drive.head(n)), row.dt}).ok();
    }
    if (row.sensor >= 0) {
      const auto index = static_cast<std::size_t>(row.sensor);
      if (index >= sensors.size()) sensors.resize(index + 1, fresh);
      ok = filter.update(sensors[index], {row.y[0], row.y[1]}).ok() && ok;
    }
    if (!ok) errors.spoil();
    if (!std::isnan(row.truth[0])) errors.add(row.truth, filter.estimate());
  }
  return errors;
}

}  // namespace support
