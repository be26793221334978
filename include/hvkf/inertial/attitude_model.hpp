#pragma once

#include "hvkf/inertial/constants.hpp"
#include "hvkf/inertial/increment.hpp"
#include "hvkf/model/nonlinear.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// None of these need be set. In radians, metres and seconds; densities are per √Hz.
template <class T = double>
struct AttitudeOptions {
  T gyro_density = T(detail::kAttitudeTuning.gyro_density);
  T accel_density = T(detail::kAttitudeTuning.accel_density);
  T gyro_bias_walk = T(detail::kAttitudeTuning.gyro_bias_walk);
  T gyro_bias_sd = T(0.01);                  ///< At the start.
  T sway = T(detail::kAttitudeTuning.sway);  ///< The density of the velocity about zero: more for a vehicle.

  bool valid() const {
    using detail::is_positive;
    return is_positive(gyro_density) && is_positive(accel_density) && is_positive(gyro_bias_walk) &&
           is_positive(gyro_bias_sd) && is_positive(sway);
  }
};

template <class T = double>
struct AttitudeEstimate {
  Eigen::Quaternion<T> attitude;  ///< Turns the sensor's axes into east, north and up.
  Vector<3, T> gyro_bias;
  Matrix<3, 3, T> covariance;  ///< Of the turns about east, north and up that take the attitude to the truth.
  Vector<3, T> gyro_bias_sd;
};

namespace detail {

/// Acceleration is told from tilt by its integral, the sway: a real one stays near zero, and that of a tilt grows.
template <class T>
struct AttitudeState {
  using Scalar = T;
  static constexpr int kDimension = 8;
  static constexpr bool kNeedsReset = false;  // A reset would leak the heading's variance into the tilt.

  Eigen::Quaternion<T> attitude = Eigen::Quaternion<T>::Identity();
  Vector<3, T> gyro_bias = Vector<3, T>::Zero();
  Vector<2, T> sway = Vector<2, T>::Zero();

  auto parts() { return std::tie(attitude, gyro_bias, sway); }

  AttitudeState plus(const Vector<8, T>& e) const {
    return {unit(rotation_of(e.template head<3>()) * attitude), gyro_bias + e.template segment<3>(3),
            sway + e.template tail<2>()};
  }
  Vector<8, T> minus(const AttitudeState& x) const {
    Vector<8, T> e;
    e << rotation_vector(attitude * x.attitude.conjugate()), gyro_bias - x.gyro_bias, sway - x.sway;
    return e;
  }
};

template <class T>
struct AttitudeMotion {
  AttitudeState<T> operator()(const AttitudeState<T>& x, T /*dt*/, const Increment<T>& moved) const {
    return {moved.attitude_after(x.attitude, x.gyro_bias), x.gyro_bias,
            x.sway + (x.attitude * moved.velocity).template head<2>()};
  }
  /// The sway is not kept in the world's axes but in the estimate's, so that it says nothing of the heading.
  Matrix<8, 8, T> jacobian(const AttitudeState<T>& x, T /*dt*/, const Increment<T>& moved) const {
    const T lift = (x.attitude * moved.velocity).z();
    Matrix<8, 8, T> A = Matrix<8, 8, T>::Identity();
    A.template block<3, 3>(0, 3) = -moved.exposure(x.attitude);
    A(6, 1) = lift;
    A(7, 0) = -lift;
    return A;
  }
};

template <class T>
struct AttitudeNoise {
  AttitudeOptions<T> options;

  Matrix<8, 8, T> operator()(const AttitudeState<T>& /*x*/, T dt, const Increment<T>& moved) const {
    const T angle = at_most(moved.angle_noise(options.gyro_density, T(kAttitudeTuning.gyro_per_rate)), T(2));
    const T walk = at_most(options.gyro_bias_walk * std::sqrt(dt), options.gyro_bias_sd);
    const T speed = moved.speed_noise(options.accel_density);
    return vector_of(angle, angle, angle, walk, walk, walk, speed, speed).asDiagonal();
  }
};

/// How far a field in the world's axes lies west of north.
template <class T>
T heading_error(const Vector<3, T>& field) {
  return std::atan2(-field.x(), field.y());
}

/// The sway and the field's heading, which are measured as zero; or at rest, the gyro's bias.
/// The field has no slope along the tilt, so that a disturbance cannot reach it.
template <class T>
struct AttitudeAid {
  Vector<3, T> field;  // in the sensor's axes
  bool of_bias = false;

  Vector<3, T> operator()(const AttitudeState<T>& x) const {
    return of_bias ? x.gyro_bias : vector_of(x.sway.x(), x.sway.y(), heading_error<T>(x.attitude * field));
  }
  Matrix<3, 8, T> jacobian(const AttitudeState<T>& /*x*/) const {
    Matrix<3, 8, T> C = Matrix<3, 8, T>::Zero();
    C(0, of_bias ? 3 : 6) = C(1, of_bias ? 4 : 7) = C(2, of_bias ? 5 : 2) = 1;
    return C;
  }
};

/// The estimate for users, `moved` on from a step's, with the errors that no sample shows.
template <class T>
AttitudeEstimate<T> attitude_estimate(const AttitudeState<T>& x, const Matrix<8, 8, T>& P, const Increment<T>& moved,
                                      bool by_field) {
  const auto attitude = unit(moved.attitude_after(x.attitude, x.gyro_bias));
  const Vector<3, T> lag = attitude * moved.rate * T(kAttitudeTuning.unseen_delay);
  const T tilt = T(kAttitudeTuning.unseen_tilt);
  Matrix<3, 3, T> covariance = P.template topLeftCorner<3, 3>() + lag * lag.transpose();
  covariance.diagonal() += vector_of(tilt, tilt, by_field ? T(kAttitudeTuning.unseen_heading) : T(0)).cwiseAbs2();
  covariance.diagonal().array() += at_most(moved.angle_doubt * moved.angle_doubt, T(4));
  return {attitude, x.gyro_bias, covariance, P.diagonal().template segment<3>(3).cwiseMax(0).cwiseSqrt()};
}

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
