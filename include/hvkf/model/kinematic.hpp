#pragma once

#include <cmath>

#include "hvkf/detail/number.hpp"
#include "hvkf/model/linear.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// Motion along independent axes, with continuous white noise on the derivative after the last in the state.
/// The state is all positions, then all velocities, then all accelerations. There is one noise channel for each state.
/// The discretisation is exact, so two steps equal one of their joint length.
template <int Order, int Axes, class T = double>
struct Kinematic {
  static_assert(Order >= 1 && Order <= 3, "hvkf: a kinematic model has 1, 2 or 3 states for each axis");
  using Scalar = T;
  static constexpr int kStates = detail::size_product(Order, Axes);
  static constexpr int kNoises = kStates;

  T density = 1;                          ///< Of the white noise: m²/s³ for constant velocity in metres and seconds.
  int axes = detail::size_or_zero(Axes);  ///< To be given where Axes is Dynamic.

  bool valid() const {
    return (density == 0 || detail::is_positive(density)) && axes > 0 && detail::sizes_agree(Axes, axes);
  }

  LinearProcess<kStates, kStates, T> discretise(T dt) const {
    // For a unit step, Qᵢⱼ = 1 / (a! b! (a + b + 1)) with a, b the orders above i, j. These are its Cholesky factors.
    constexpr T kUnitFactor[3][3][3] = {{{1}},
                                        {{T(0.57735026918962576451L)}, {T(0.86602540378443864676L), T(0.5)}},
                                        {{T(0.22360679774997896964L)},
                                         {T(0.55901699437494742410L), T(0.14433756729740644113L)},
                                         {T(0.74535599249992989880L), T(0.57735026918962576451L), T(1.0L / 3)}}};
    const T powers[3] = {1, dt, dt * dt};
    const T root = std::sqrt(density * dt);
    detail::Mat<T, kStates, kStates> A(states(), states());
    detail::Mat<T, kStates, kStates> B(states(), states());
    detail::each<Axes>(count(), [&](int axis) {
      detail::each_lower<Order>(Order, [&](int i, int j) {
        A.set(j * count() + axis, i * count() + axis, i - j == 2 ? powers[2] / 2 : powers[i - j]);
        B.set(i * count() + axis, j * count() + axis, root * powers[Order - 1 - i] * kUnitFactor[Order - 1][i][j]);
      });
    });
    return {.A = to_eigen(A), .B = to_eigen(B), .dt = dt};
  }

  /// A sensor of the position on every axis, with this standard deviation.
  LinearSensor<kStates, Axes, T> position(T sd) const { return sensor(0, sd); }

  LinearSensor<kStates, Axes, T> velocity(T sd) const {
    static_assert(Order >= 2, "hvkf: a random walk has no velocity to measure");
    return sensor(1, sd);
  }

 private:
  int count() const { return Axes == Dynamic ? detail::at_least(axes, 0) : Axes; }
  int states() const { return Order * count(); }

  template <int Size>
  static auto zeros(int size) {
    return Matrix<Size, Size, T>::Zero(size, size);
  }

  LinearSensor<kStates, Axes, T> sensor(int derivative, T sd) const {
    LinearSensor<kStates, Axes, T> model{.C = Matrix<Axes, kStates, T>::Zero(count(), states()),
                                         .D = zeros<Axes>(count())};
    for (int axis = 0; axis < count(); ++axis) {
      model.C(axis, derivative * count() + axis) = 1;
      model.D(axis, axis) = sd;
    }
    return model;
  }
};

template <int Axes, class T = double>
using RandomWalk = Kinematic<1, Axes, T>;

template <int Axes, class T = double>
using ConstantVelocity = Kinematic<2, Axes, T>;

template <int Axes, class T = double>
using ConstantAcceleration = Kinematic<3, Axes, T>;

}  // namespace hvkf::inline HVKF_LAYOUT
