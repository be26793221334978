#pragma once

#include <cmath>
#include <numbers>

#include "hvkf/manifold/rotation.hpp"

namespace hvkf::detail {

template <class T>
inline constexpr T kGravity = T(9.80665);

/// The variance of a heading that may be anything.
template <class T>
inline constexpr T kAnyHeading = std::numbers::pi_v<T>* std::numbers::pi_v<T> / 3;

/// A sample as it is integrated: the means over its `dt`, and how wrong their integrals may be, beyond noise.
template <class T>
struct ImuSample {
  T dt = 0;
  Vector<3, T> gyro = Vector<3, T>::Zero();
  Vector<3, T> accel = Vector<3, T>::Zero();
  T angle_doubt = 0;
  T speed_doubt = 0;
  Vector<3, T> gyro_shake = Vector<3, T>::Zero();  // the variance of each axis, if what is not smooth in it is white
  Vector<3, T> accel_shake = Vector<3, T>::Zero();
};

/// The motion since a filter's latest step, in the sensor's axes at that step. Samples are gathered here, which is
/// cheap, so that the covariance need only take a step now and then.
template <class T>
struct Increment {
  using Vector3 = Vector<3, T>;

  Vector3 gyro_bias = Vector3::Zero();  // These two were taken off the samples.
  Vector3 accel_bias = Vector3::Zero();
  Vector3 rate = Vector3::Zero();  // the latest
  Eigen::Quaternion<T> turn = Eigen::Quaternion<T>::Identity();
  Vector3 velocity = Vector3::Zero();  // ∫ f dt
  Vector3 position = Vector3::Zero();  // ∫∫ f dt²
  T dt = 0;
  T spin = 0;  // ∫ |ω|² dt
  T angle_doubt = 0;
  T speed_doubt = 0;
  Vector3 angle_shake = Vector3::Zero();  // what such white noise would add to the variance of the integrals
  Vector3 speed_shake = Vector3::Zero();

  /// The one that follows, under these biases.
  Increment next(const Vector3& of_gyro, const Vector3& of_accel = Vector3::Zero()) const {
    return {of_gyro, of_accel, rate};
  }

  void add(const ImuSample<T>& sample) {
    const Vector3 now = sample.gyro - gyro_bias;
    const Vector3 angles = now * sample.dt;
    const Vector3 push = (sample.accel - accel_bias) * sample.dt;
    const Vector3 gained = turn * (push + angles.cross(push) / 2);
    const Vector3 coning = rate.cross(angles) * (at_most(sample.dt, T(0.02)) / 12);
    position += (velocity + gained / 2) * sample.dt;
    velocity += gained;
    turn *= rotation_of(angles + coning);
    rate = now;
    dt += sample.dt;
    spin += now.dot(angles);
    angle_doubt += sample.angle_doubt;
    speed_doubt += sample.speed_doubt;
    angle_shake += sample.gyro_shake * (sample.dt * sample.dt);
    speed_shake += sample.accel_shake * (sample.dt * sample.dt);
  }

  /// Where it takes an attitude, if the gyro's bias is really this.
  Eigen::Quaternion<T> attitude_after(const Eigen::Quaternion<T>& before, const Vector3& true_gyro_bias) const {
    return true_gyro_bias == gyro_bias ? before * turn : turned(before * turn, (gyro_bias - true_gyro_bias) * dt);
  }

  /// ∫ R dt, which takes a bias to an error in the world's axes.
  Matrix<3, 3, T> exposure(const Eigen::Quaternion<T>& before) const {
    return (before.toRotationMatrix() + (before * turn).toRotationMatrix()) * (dt / 2);
  }

  /// The standard deviations that it adds to an angle, and to a velocity.
  T angle_noise(T density, T per_rate) const {
    return std::sqrt(density * density * dt + per_rate * per_rate * spin + angle_doubt * angle_doubt);
  }
  T speed_noise(T density) const { return std::sqrt(density * density * dt + speed_doubt * speed_doubt); }
};

/// The least turn that takes this vector to point up.
template <class T>
Eigen::Quaternion<T> levelling(const Vector<3, T>& force) {
  const T w = force.norm() + force.z();
  if (!(w > T(1e-4) * force.norm())) return {0, 1, 0, 0};
  return unit(Eigen::Quaternion<T>(w, force.y(), -force.x(), 0));
}

template <class T>
Eigen::Quaternion<T> turn_about_up(T angle) {
  return rotation_of(Vector<3, T>(0, 0, angle));
}

/// The weight of a new value in a mean over the last `memory` seconds.
template <class T>
T weight_over(T dt, T memory) {
  return dt / (dt + memory);
}

}  // namespace hvkf::detail
