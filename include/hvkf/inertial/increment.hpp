#pragma once

#include <cmath>
#include <numbers>

#include "hvkf/inertial/error_state.hpp"
#include "hvkf/manifold/rotation.hpp"

namespace hvkf::detail {

template <class T>
inline constexpr T kGravity = T(9.80665);

/// The variance of a heading that may be anything.
template <class T>
inline constexpr T kAnyHeading = squared(std::numbers::pi_v<T>) / 3;

/// A sample as it is integrated: the means over its `dt`, and what is known of their errors.
template <class T>
struct ImuSample {
  T dt = 0;
  Vector<3, T> gyro = Vector<3, T>::Zero();
  Vector<3, T> accel = Vector<3, T>::Zero();
  T angle_fault = 0;  // the variances that a fault adds to their integrals
  T speed_fault = 0;
  Vector<3, T> gyro_vibration = Vector<3, T>::Zero();  // each axis's variance, if what is not smooth in it is white
  Vector<3, T> accel_vibration = Vector<3, T>::Zero();
};

/// What an IMU's readings are corrected by: the rate is (gyro - gyro_bias) (1 - gyro_scale).
template <class T>
struct ImuCalibration {
  Vector<3, T> gyro_bias = Vector<3, T>::Zero();
  Vector<3, T> gyro_scale = Vector<3, T>::Zero();
  Vector<3, T> accel_bias = Vector<3, T>::Zero();

  template <class Archive>
  void transfer(Archive& archive) {
    archive(gyro_bias, gyro_scale, accel_bias);
  }
};

/// The preintegrated motion since a filter's latest step, in the sensor's axes at that step. Gathering a sample here is
/// cheap, so the covariance need only take a step now and then.
template <class T>
struct Increment {
  using Vector3 = Vector<3, T>;
  using Square = Matrix<3, 3, T>;

  ImuCalibration<T> calibration{};  // that the samples were corrected by
  Vector3 rate = Vector3::Zero();   // the latest
  T sample_dt = 0;                  // the latest
  Eigen::Quaternion<T> turn = Eigen::Quaternion<T>::Identity();
  Vector3 velocity = Vector3::Zero();  // ∫ R f dt
  Vector3 position = Vector3::Zero();  // ∫∫ R f dt²
  Square by_bias = Square::Zero();     // ∫ R dt, which takes a bias to an error in these axes
  Square by_scale = Square::Zero();    // ∫ R diag(ω) dt
  T dt = 0;
  T spin = 0;  // ∫ |ω|² dt
  T angle_fault = 0;
  T speed_fault = 0;
  Vector3 angle_vibration = Vector3::Zero();  // what white noise of the vibration's size would add to the variances
  Vector3 speed_vibration = Vector3::Zero();

  /// The one that follows.
  Increment next(const ImuCalibration<T>& under) const { return {under, rate, sample_dt}; }

  void add(const ImuSample<T>& sample) {
    constexpr T kLongestConing = T(0.02);  // s; over longer samples the rate does not change evenly
    const Vector3 now = (sample.gyro - calibration.gyro_bias).cwiseProduct(Vector3::Ones() - calibration.gyro_scale);
    const Vector3 angles = now * sample.dt;
    const Vector3 coning = rate.cross(angles) * (at_most(sample.dt, kLongestConing) / 12);
    const Eigen::Quaternion<T> half = rotation_of((angles + coning) / 2);
    turn *= half;
    const Square R = turn.toRotationMatrix();
    turn *= half;
    const Vector3 gained = R.lazyProduct((sample.accel - calibration.accel_bias) * sample.dt);
    position += (velocity + gained / 2) * sample.dt;
    velocity += gained;
    by_bias += R * sample.dt;
    by_scale += R * angles.asDiagonal();
    rate = now;
    sample_dt = sample.dt;
    dt += sample.dt;
    spin += now.dot(angles);
    angle_fault += sample.angle_fault;
    speed_fault += sample.speed_fault;
    angle_vibration += sample.gyro_vibration * squared(sample.dt);
    speed_vibration += sample.accel_vibration * squared(sample.dt);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(calibration, rate, sample_dt, turn.coeffs(), velocity, position, by_bias, by_scale, dt, spin, angle_fault,
            speed_fault, angle_vibration, speed_vibration);
  }
};

/// The least turn that takes this vector to point up.
template <class T>
Eigen::Quaternion<T> levelling(const Vector<3, T>& force) {
  constexpr T kUpsideDown = T(1e-4);
  const T w = force.norm() + force.z();
  if (!(w > kUpsideDown * force.norm())) return {0, 1, 0, 0};
  return unit(Eigen::Quaternion<T>(w, force.y(), -force.x(), 0));
}

template <class T>
Eigen::Quaternion<T> turn_about_up(T angle) {
  return rotation_of(Vector<3, T>(0, 0, angle));
}

/// How far a direction in the world's axes lies west of north.
template <class T>
T west_of_north(const Vector<3, T>& direction) {
  return std::atan2(-direction.x(), direction.y());
}

/// The squared horizontal part of a vector, kept from zero where it is vertical.
template <class T>
T horizontal_square(T horizontal, T vertical) {
  constexpr T kLeastShare = T(0.01);
  return squared(horizontal) + squared(kLeastShare * vertical) + kTiny<T>;
}

/// The slope of west_of_north() along turns about the world's axes.
template <class T>
Vector<3, T> slope_of_west(const Vector<3, T>& direction) {
  const T lean = -direction.z() / horizontal_square(direction.template head<2>().norm(), direction.z());
  return {direction.x() * lean, direction.y() * lean, 1};
}

/// The same angle, from -π to π.
template <class T>
T shortest(T angle) {
  return std::atan2(std::sin(angle), std::cos(angle));
}

/// The weight of a new value in a mean over the last `memory` seconds.
template <class T>
T weight_over(T dt, T memory) {
  return dt / (dt + memory);
}

}  // namespace hvkf::detail
