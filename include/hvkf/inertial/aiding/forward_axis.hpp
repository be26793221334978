#pragma once

#include "hvkf/inertial/aiding/source.hpp"

namespace hvkf::detail {

/// Learns, while there are fixes, whether the body always moves along one of its own directions, as one on wheels does.
/// If so, the velocity across that direction is measured as zero in an outage, which holds the attitude.
template <class T>
class ForwardAxis {
  using Vector3 = Vector<3, T>;

 public:
  /// It has kept close to its axis, through a quarter of a turn or more.
  bool holds() const {
    constexpr T kLeastTime = 10;      // s
    constexpr T kLeastTurn = T(1.5);  // rad
    constexpr T kMostSlip = T(0.1);   // rad
    const T along = forward_.dot(scatter_ * forward_);
    return time_ > kLeastTime && turned_ > kLeastTurn && scatter_.trace() - along < squared(kMostSlip) * along;
  }

  /// After each step.
  void take(Ins<T>& ins, T dt) {
    constexpr T kOutage = T(1.2);  // s
    if (!ins.aligned()) *this = {};
    if (ins.hypotheses().searching()) return;
    const InsState<T>& x = ins.hypotheses().best().x;
    if (ins.since_position() < kOutage) {
      learn(dt, x.attitude.conjugate() * x.velocity(), (x.attitude * ins.rate()).z() * dt);
      waited_ = 0;
    } else if ((waited_ += dt) >= kInterval && holds()) {
      waited_ = 0;
      hold(ins);
    }
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(scatter_, forward_, time_, turned_, waited_);
  }

 private:
  static constexpr T kInterval = T(0.5);  // s, between updates

  /// `velocity` is in the IMU's axes, and `turned` is the angle about up.
  void learn(T dt, const Vector3& velocity, T turned) {
    constexpr T kLeastSpeed = 2;  // m/s
    constexpr T kMemory = 60;     // s
    if (velocity.squaredNorm() < squared(kLeastSpeed)) return;
    if (time_ == 0) forward_ = velocity;
    scatter_ += weight_over(dt, time_) * (velocity * velocity.transpose() - scatter_);
    forward_ = (scatter_ * forward_).normalized();  // A step of the power method.
    time_ = at_most(time_ + dt, kMemory);
    turned_ = at_most(turned_ + std::abs(turned), kMemory);
  }

  /// A body that the IMU shows to have left its axis is let go, until that has been learned again.
  void hold(Ins<T>& ins) {
    constexpr T kFarOut = 6;           // a χ² of 2 degrees of freedom
    constexpr T kLeastSlip = T(0.05);  // m/s
    constexpr T kSlipTime = 4;         // s, for which a slip lasts
    const InsBelief<T>& best = ins.hypotheses().best();
    const Vector3 level = forward_.cross(best.x.attitude.conjugate() * Vector3::UnitZ());
    const Vector3 side = level.squaredNorm() > T(0.5) ? level.normalized() : forward_.unitOrthogonal();
    const Vector3 axes[] = {side, forward_.cross(side)};
    const auto noise = [&](const Vector3& axis) {
      return (axis.dot(scatter_ * axis) + squared(kLeastSlip)) * kSlipTime / kInterval;
    };
    T chi_square = 0;
    for (const Vector3& axis : axes) {
      const AidingRow<T> row = body_velocity_row<T>(0, best.x, axis);
      chi_square += squared(row.innovation) / (best.view(row.c).variance + noise(axis));
    }
    if (chi_square > kFarOut) return void(*this = {});
    for (const Vector3& axis : axes)
      ins.observe({[&](const InsBelief<T>& belief) { return body_velocity_row<T>(0, belief.x, axis); },
                   std::sqrt(noise(axis))});
  }

  Matrix<3, 3, T> scatter_ = Matrix<3, 3, T>::Zero();
  Vector3 forward_ = Vector3::UnitX();
  T time_ = 0;
  T turned_ = 0;
  T waited_ = 0;
};

}  // namespace hvkf::detail
