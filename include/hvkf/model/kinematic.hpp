#pragma once

#include "hvkf/detail/integrator_chain.hpp"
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
    const auto step = chain_step(dt);
    return {.A = to_eigen(step.A), .B = to_eigen(step.B), .dt = dt};
  }

  /// A sensor of the position on every axis, with this standard deviation.
  LinearSensor<kStates, Axes, T> position(T sd) const { return sensor(0, sd); }

  LinearSensor<kStates, Axes, T> velocity(T sd) const {
    static_assert(Order >= 2, "hvkf: a random walk has no velocity to measure");
    return sensor(1, sd);
  }

  /// For the filters: the same step, in a type that tells its zeros.
  detail::ChainStep<T, Order, Axes> chain_step(T dt) const {
    return detail::ChainStep<T, Order, Axes>::over(dt, density, count());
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

namespace detail {
template <int Order, int Axes, int N, class T>
inline constexpr bool kIsKinematic<Kinematic<Order, Axes, T>, N, T> = Kinematic<Order, Axes, T>::kStates == N;
}  // namespace detail

template <int Axes, class T = double>
using RandomWalk = Kinematic<1, Axes, T>;

template <int Axes, class T = double>
using ConstantVelocity = Kinematic<2, Axes, T>;

template <int Axes, class T = double>
using ConstantAcceleration = Kinematic<3, Axes, T>;

}  // namespace hvkf::inline HVKF_LAYOUT
