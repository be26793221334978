#pragma once

#include <cmath>
#include <cstddef>
#include <hvkf/hvkf.hpp>
#include <vector>

#include "support/problems/problem.hpp"

namespace support {

/// A filter's errors on a problem.
class Errors {
 public:
  /// Of `axes` states from `first` on.
  Errors(int first, int axes) : first_(first), axes_(axes) {}
  explicit Errors(const Problem& problem) : Errors(problem.scored * problem.axes, problem.axes) {}

  template <class Estimate>
  void add(const Problem::Values& truth, const Estimate& estimate) {
    constexpr double kChiSquare95 = 3.8415;
    for (int axis = 0; !std::isnan(truth[0]) && axis < axes_; ++axis) {
      const int state = first_ + axis;
      const double square = std::pow(estimate.x[state] - truth[static_cast<std::size_t>(axis)], 2);
      squares_ += square;
      held_ += square <= kChiSquare95 * estimate.P(state, state) ? 1 : 0;
      ++count_;
    }
  }

  /// A step was refused, so the run has no error to speak of.
  void spoil() { squares_ = kUnknown; }

  /// Of the distance over all axes.
  double rmse() const { return std::sqrt(squares_ / count_ * axes_); }
  /// How often an axis's 95% interval held the truth.
  double coverage() const { return held_ / count_; }

 private:
  int first_;
  int axes_;
  double squares_ = 0;
  double held_ = 0;
  double count_ = 0;
};

template <int N>
hvkf::Prior<N> prior_of(const Problem& problem) {
  const int states = problem.order * problem.axes;
  hvkf::Prior<N> prior{.x = hvkf::Vector<N>::Zero(states), .P = hvkf::Matrix<N, N>::Zero(states, states)};
  for (int i = 0; i < states; ++i) {
    prior.x[i] = i < problem.axes ? problem.start[static_cast<std::size_t>(i)] : 0;
    prior.P(i, i) = problem.variances[i < problem.axes ? 0 : 1];
  }
  return prior;
}

/// The model of a sensor that is not a range.
template <int N, int M>
hvkf::LinearSensor<N, M> model_of(const Problem& problem, const Problem::Sensor& sensor) {
  hvkf::LinearSensor<N, M> model{.C = hvkf::Matrix<M, N>::Zero(problem.axes, problem.order * problem.axes),
                                 .D = hvkf::Matrix<M, M>::Zero(problem.axes, problem.axes)};
  for (int axis = 0; axis < problem.axes; ++axis) {
    model.C(axis, sensor.derivative * problem.axes + axis) = 1;
    model.D(axis, axis) = sensor.sd;
  }
  return model;
}

}  // namespace support
