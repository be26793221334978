#pragma once

#include <optional>
#include <tuple>

#include "hvkf/inertial/field_calibration.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// None of these need be set. In radians, metres and seconds; densities are per √Hz.
template <class T = double>
struct NavigationOptions {
  T gyro_density = T(1e-4);  ///< These two may be a datasheet's: the real noise is learned.
  T accel_density = T(1e-3);
  T gyro_bias_walk = T(2e-5);
  T accel_bias_walk = T(5e-4);
  T gyro_bias_sd = T(0.01);  ///< At the start.
  T accel_bias_sd = T(0.2);
  T position_sd = 1;  ///< Of a fix that states none.
  T velocity_sd = T(0.1);
  VectorArg<3, T> lever_arm{};  ///< From the IMU to the antenna, in the IMU's axes.
  T gnss_delay = 0;             ///< How much older than its time a fix is: up to a second.
  T gravity = detail::kGravity<T>;
  /// Whether a body that has always moved along one of its own axes, as a car does, is held to that in an outage.
  bool finds_forward_axis = true;

  /// The body's forward direction in the IMU's axes. Headings are of this axis, or of x if it is left out. With it, a
  /// wheel speed also says that the body does not slide sideways.
  VectorArg<3, T> forward_axis{};
  std::optional<T> start_heading{};  ///< Clockwise from north.
  std::optional<Eigen::Quaternion<T>>
      start_attitude{};              ///< In its place. Turns the IMU's axes into east, north and up.
  T start_attitude_sd = T(0.05);     ///< Of either.
  VectorArg<3, T> start_position{};  ///< For a body with no fixes. It is taken as good to `position_sd`.
  T clock_offset_sd = T(0.1);        ///< Of a further delay of the fixes, which is learned. 0 if there is none.

  T gyro_range = 0;  ///< Where the sensors clip. With 0, the samples must show it.
  T accel_range = 0;
  T declination = 0;  ///< How far east of north the magnetic field points. What it is off by is learned.
  T declination_sd = T(0.1);
  FieldCalibration<T> field_calibration{};
  bool learns_field_calibration = true;

  bool valid() const {
    for (const T value : {gyro_density, accel_density, gyro_bias_walk, accel_bias_walk, gyro_bias_sd, accel_bias_sd,
                          position_sd, velocity_sd, gravity, start_attitude_sd}) {
      if (!detail::is_positive(value)) return false;
    }
    for (const T value : {gnss_delay, clock_offset_sd, gyro_range, accel_range, declination_sd}) {
      if (!detail::is_finite(value) || value < 0) return false;
    }
    for (const auto* vector : {&lever_arm, &forward_axis, &start_position}) {
      if (!vector->has_size(3, 1) || !detail::is_finite(vector->squaredNorm())) return false;
    }
    if (start_attitude && (start_heading || !detail::is_positive(start_attitude->squaredNorm()))) return false;
    return gnss_delay <= 1 && clock_offset_sd <= 1 && detail::is_finite(declination + start_heading.value_or(0)) &&
           (!forward_axis.given() || forward_axis.squaredNorm() > 0) && field_calibration.valid();
  }

  Vector<3, T> forward() const { return forward_axis.given() ? forward_axis.normalized() : Vector<3, T>::UnitX(); }
};

/// The antenna's position and velocity: east, north and up. What is left out, or NaN, is missing.
template <class T = double>
struct Fix {
  VectorArg<3, T> position{};
  VectorArg<3, T> velocity{};
  VectorArg<3, T> position_sd{};
  VectorArg<3, T> velocity_sd{};
  T age = 0;  ///< How long before the latest IMU sample it was taken, beside the options' delay.
};

/// The IMU's own state. As a Manifold, its errors are in this order, and the attitude's are turns about the world's
/// axes.
template <class T = double>
struct NavigationState {
  using Scalar = T;
  static constexpr int kDimension = 16;
  static constexpr bool kNeedsReset = false;  // A reset would leak the heading's variance into the tilt.
  static constexpr int kPosition = 0;
  static constexpr int kVelocity = 3;
  static constexpr int kAttitude = 6;
  static constexpr int kGyroBias = 9;
  static constexpr int kAccelBias = 12;
  static constexpr int kVelocityLag = 15;

  Vector<3, T> position = Vector<3, T>::Zero();
  Vector<3, T> velocity = Vector<3, T>::Zero();
  Eigen::Quaternion<T> attitude = Eigen::Quaternion<T>::Identity();  ///< Turns the IMU's axes into east, north and up.
  Vector<3, T> gyro_bias = Vector<3, T>::Zero();
  Vector<3, T> accel_bias = Vector<3, T>::Zero();
  /// How much older a fix's velocity is than its position. Many receivers give the mean since the fix before.
  Vector<1, T> velocity_lag = Vector<1, T>::Zero();

  auto parts() { return std::tie(position, velocity, attitude, gyro_bias, accel_bias, velocity_lag); }

  NavigationState plus(const Vector<16, T>& e) const {
    const auto part = [&](int first) { return e.template segment<3>(first); };
    return {position + part(kPosition),
            velocity + part(kVelocity),
            detail::unit(rotation_of(part(kAttitude)) * attitude),
            gyro_bias + part(kGyroBias),
            accel_bias + part(kAccelBias),
            velocity_lag + e.template tail<1>()};
  }
  Vector<16, T> minus(const NavigationState& x) const {
    Vector<16, T> e;
    e << position - x.position, velocity - x.velocity, rotation_vector(attitude * x.attitude.conjugate()),
        gyro_bias - x.gyro_bias, accel_bias - x.accel_bias, velocity_lag - x.velocity_lag;
    return e;
  }
};

/// Position and velocity are the antenna's. Until `aligned`, the heading is arbitrary, and its variance says so.
template <class T = double>
struct NavigationEstimate {
  NavigationState<T> x{};
  Matrix<3, 3, T> position_covariance = Matrix<3, 3, T>::Zero();
  Matrix<3, 3, T> velocity_covariance = Matrix<3, 3, T>::Zero();
  Matrix<3, 3, T> attitude_covariance = Matrix<3, 3, T>::Zero();
  Vector<3, T> gyro_bias_sd = Vector<3, T>::Zero();
  Vector<3, T> accel_bias_sd = Vector<3, T>::Zero();
  bool levelled = false;  ///< Whether the tilt is known,
  bool placed = false;    ///< the position and the velocity,
  bool aligned = false;   ///< and the heading, to 15° or better.
};

/// The errors of the aiding sensors, as learned. That of a sensor which has not been heard from is 0.
template <class T = double>
struct AidingCalibration {
  T clock_offset = 0;  ///< How much later than `gnss_delay` the fixes come, in seconds. Negative if the IMU is late.
  T barometer_offset = 0;  ///< How much too high it reads.
  T wheel_scale = 0;       ///< The share by which it reads too much.
  T airspeed_scale = 0;
  Vector<2, T> wind = Vector<2, T>::Zero();  ///< Towards east and north.
  T range_offset = 0;                        ///< How much too long all ranges are.
  T heading_offset = 0;                      ///< Of the heading sensor.
  T declination = 0;                         ///< With that of the options.
};

}  // namespace hvkf::inline HVKF_LAYOUT
