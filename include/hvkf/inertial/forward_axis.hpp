#pragma once

#include <optional>

#include "hvkf/inertial/navigation_model.hpp"

namespace hvkf::detail {

/// Learns, while there are fixes, whether the body always moves along one of its own directions, as one on wheels does.
/// If so, the velocity across that direction can be measured as zero in an outage, which holds the attitude.
template <class T>
class ForwardAxis {
  using Vector3 = Vector<3, T>;
  using Square = Matrix<3, 3, T>;

 public:
  /// `velocity` is in the IMU's axes, and `turned` is the angle about up.
  void learn(T dt, const Vector3& velocity, T turned) {
    constexpr T kLeastSpeed = 2;
    constexpr T kMemory = 60;
    if (velocity.squaredNorm() < kLeastSpeed * kLeastSpeed) return;
    if (time_ == 0) forward_ = velocity;
    scatter_ += weight_over(dt, time_) * (velocity * velocity.transpose() - scatter_);
    forward_ = (scatter_ * forward_).normalized();  // A step of the power method.
    time_ = at_most(time_ + dt, kMemory);
    turned_ = at_most(turned_ + std::abs(turned), T(10));
  }

  /// It has kept within 6° of its axis, through a quarter of a turn or more.
  bool holds() const {
    const T along = forward_.dot(scatter_ * forward_);
    return time_ > 10 && turned_ > T(1.5) && scatter_.trace() - along < T(0.01) * along;
  }

  /// Its rows are the forward axis, and two across it.
  Square axes() const {
    const Vector3 side = forward_.unitOrthogonal();
    Square rows;
    rows << forward_.transpose(), side.transpose(), forward_.cross(side).transpose();
    return rows;
  }

  /// The covariance of the velocity in those axes, for a sample every dt. Slip lasts some seconds.
  Square noise(T dt) const {
    const Square spread = axes() * scatter_ * axes().transpose() + Square::Identity() * T(0.05 * 0.05);
    return (spread + spread.transpose()) * (2 / dt);
  }

 private:
  Square scatter_ = Square::Zero();
  Vector3 forward_ = Vector3::UnitX();
  T time_ = 0;
  T turned_ = 0;
};

/// The model of all that the navigation filter measures by itself, so that they share one compiled update.
template <class T>
struct NavigationAid {
  using State = NavigationState<T>;

  Antenna<T> antenna;
  std::optional<Matrix<3, 3, T>> axes{};  // If given, it measures the velocity in these axes of the IMU instead.

  Vector<3, T> operator()(const State& x) const {
    return axes ? Vector<3, T>(*axes * (x.attitude.conjugate() * x.velocity)) : antenna(x);
  }
  Matrix<3, 16, T> jacobian(const State& x) const {
    if (!axes) return antenna.jacobian(x);
    const Matrix<3, 3, T> from_world = *axes * x.attitude.toRotationMatrix().transpose();
    Matrix<3, 16, T> C = Matrix<3, 16, T>::Zero();
    C.template middleCols<3>(State::kVelocity) = from_world;
    C.template middleCols<3>(State::kAttitude) = from_world * cross_matrix(x.velocity);
    return C;
  }
};

}  // namespace hvkf::detail
