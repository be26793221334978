#pragma once

#include "hvkf/inertial/constants.hpp"
#include "hvkf/inertial/increment.hpp"
#include "hvkf/model/nonlinear.hpp"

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

  bool valid() const {
    for (const T value : {gyro_density, accel_density, gyro_bias_walk, accel_bias_walk, gyro_bias_sd, accel_bias_sd,
                          position_sd, velocity_sd, gravity}) {
      if (!detail::is_positive(value)) return false;
    }
    return lever_arm.has_size(3, 1) && detail::is_finite(lever_arm.sum() + gnss_delay) && gnss_delay >= 0 &&
           gnss_delay <= 1;
  }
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
  bool aligned = false;   ///< and the heading and the accelerometer's bias.
};

namespace detail {

/// Checks a fix, and fills in what it leaves out.
template <class T>
Status complete(Fix<T>& fix, const NavigationOptions<T>& options) {
  bool any = false;
  const auto check = [&](VectorArg<3, T>& values, VectorArg<3, T>& sd, T usual_sd) {
    if (!values.has_size(3, 1) || !sd.has_size(3, 1)) return Status::wrong_size;
    if (!values.given()) values = Vector<3, T>::Constant(non_finite<T>());
    if (!sd.given()) sd = Vector<3, T>::Constant(usual_sd);
    for (int i = 0; i < 3; ++i) {
      if (is_nan(sd[i]) || is_nan(values[i])) sd[i] = usual_sd;
      if (is_nan(values[i])) continue;
      if (!is_finite(values[i] * values[i])) return Status::non_finite;
      if (sd[i] <= 0) return Status::singular_noise;
      any = true;
    }
    return Status::ok;
  };
  const Status status = first_fault(check(fix.position, fix.position_sd, options.position_sd),
                                    check(fix.velocity, fix.velocity_sd, options.velocity_sd));
  fix.age += options.gnss_delay;
  if (status != Status::ok || !any) return first_fault(status, Status::missing);
  return is_finite(fix.age) && fix.age >= 0 ? Status::ok : Status::invalid_model;
}

/// Strapdown motion over a flat earth that does not turn.
template <class T>
struct NavigationMotion {
  using State = NavigationState<T>;
  T gravity = kGravity<T>;

  State operator()(const State& x, T /*dt*/, const Increment<T>& moved) const {
    const T dt = moved.dt;
    const Vector<3, T> steady = x.attitude * (moved.accel_bias - x.accel_bias) - Vector<3, T>(0, 0, gravity);
    return {x.position + (x.velocity + steady * (dt / 2)) * dt + x.attitude * moved.position,
            x.velocity + steady * dt + x.attitude * moved.velocity,
            moved.attitude_after(x.attitude, x.gyro_bias),
            x.gyro_bias,
            x.accel_bias,
            x.velocity_lag};
  }

  Matrix<16, 16, T> jacobian(const State& x, T /*dt*/, const Increment<T>& moved) const {
    const Matrix<3, 3, T> exposure = moved.exposure(x.attitude);
    const Matrix<3, 3, T> push = cross_matrix(x.attitude * moved.velocity);
    Matrix<16, 16, T> A = Matrix<16, 16, T>::Identity();
    const auto block = [&](int row, int col) { return A.template block<3, 3>(row, col); };
    block(State::kPosition, State::kVelocity).diagonal().setConstant(moved.dt);
    block(State::kPosition, State::kAttitude) = -cross_matrix(x.attitude * moved.position);
    block(State::kPosition, State::kAccelBias) = exposure * (-moved.dt / 2);
    block(State::kVelocity, State::kAttitude) = -push;
    block(State::kVelocity, State::kGyroBias) = push * exposure / 2;
    block(State::kVelocity, State::kAccelBias) = -exposure;
    block(State::kAttitude, State::kGyroBias) = -exposure;
    return A;
  }
};

/// Six triples of channels. The accelerometer's noise and the gyro's have the shape of their vibration, and a learned
/// scale. Then come the walks of their biases, and what bad samples may have done to each.
template <class T>
struct NavigationNoise {
  using State = NavigationState<T>;
  static constexpr int kChannels = 18;
  static constexpr T kAliased = T(0.1);  // Most of a gyro's vibration is real, and cancels.
  NavigationOptions<T> options;

  Matrix<16, kChannels, T> operator()(const State& x, T dt, const Increment<T>& moved) const {
    Matrix<16, kChannels, T> B = Matrix<16, kChannels, T>::Zero();
    const auto drive = [&](int state, int group, T sd) {
      B.template block<3, 3>(state, 3 * group).diagonal().setConstant(sd);
    };
    const T root = std::sqrt(dt);
    const Matrix<3, 3, T> axes = x.attitude.toRotationMatrix();
    const auto shaken = [&](T density, const Vector<3, T>& shake) -> Matrix<3, 3, T> {
      return axes * (shake.array() + density * density * dt).sqrt().matrix().asDiagonal();
    };
    B.template block<3, 3>(State::kVelocity, 0) = shaken(options.accel_density, moved.speed_shake);
    B.template block<3, 3>(State::kPosition, 0) = B.template block<3, 3>(State::kVelocity, 0) * (dt / 2);
    B.template block<3, 3>(State::kAttitude, 3) = shaken(options.gyro_density, moved.angle_shake * kAliased);
    drive(State::kGyroBias, 2, options.gyro_bias_walk * root);
    drive(State::kAccelBias, 3, options.accel_bias_walk * root);
    drive(State::kVelocity, 4, moved.speed_doubt);
    drive(State::kPosition, 4, moved.speed_doubt * dt / 2);
    drive(State::kAttitude, 5, moved.angle_noise(0, T(kAttitudeTuning.gyro_per_rate)));
    return B;
  }
};

/// The motion over the last `age` seconds, in the world's axes.
template <class T>
struct Lookback {
  T age = 0;
  Vector<3, T> gained = Vector<3, T>::Zero();  // velocity
  Vector<3, T> lagged = Vector<3, T>::Zero();  // p(now - age) - (p - v age)
  Vector<3, T> turned = Vector<3, T>::Zero();
  Vector<3, T> acceleration = Vector<3, T>::Zero();  // about then
};

/// The antenna's position, or its velocity, a little while ago. It is linear about the state for which `back` was
/// found.
template <class T>
struct Antenna {
  using State = NavigationState<T>;

  bool of_velocity = false;
  Vector<3, T> lever_arm = Vector<3, T>::Zero();
  Vector<3, T> rate = Vector<3, T>::Zero();
  Lookback<T> back{};

  Vector<3, T> operator()(const State& x) const {
    return of_velocity ? Vector<3, T>(x.velocity - back.gained + offset(x))
                       : Vector<3, T>(x.position - x.velocity * back.age + back.lagged + offset(x));
  }
  Matrix<3, 16, T> jacobian(const State& x) const {
    Matrix<3, 16, T> C = Matrix<3, 16, T>::Zero();
    C.template middleCols<3>(State::kPosition).diagonal().setConstant(of_velocity ? 0 : 1);
    C.template middleCols<3>(State::kVelocity).diagonal().setConstant(of_velocity ? 1 : -back.age);
    const Vector<3, T> felt =
        of_velocity ? Vector<3, T>(-back.gained - Vector<3, T>(0, 0, kGravity<T> * back.age)) : Vector<3, T>::Zero();
    C.template middleCols<3>(State::kAttitude) = -cross_matrix(offset(x) + felt);
    if (of_velocity) C.col(State::kVelocityLag) = -back.acceleration;
    return C;
  }

 private:
  Vector<3, T> offset(const State& x) const {
    return rotation_of(-back.turned) * (x.attitude * (of_velocity ? rate.cross(lever_arm) : lever_arm));
  }
};

/// The estimate for users, `moved` on from a step's.
template <class T>
NavigationEstimate<T> navigation_estimate(const NavigationState<T>& from, const Matrix<16, 16, T>& P,
                                          const Increment<T>& moved, const NavigationOptions<T>& options) {
  using State = NavigationState<T>;
  NavigationEstimate<T> out{.x = NavigationMotion<T>{options.gravity}(from, moved.dt, moved),
                            .levelled = true,
                            .placed = true,
                            .aligned = true};
  const auto see = [&](bool velocity, Matrix<3, 3, T>& covariance) {
    const Antenna<T> antenna{velocity, options.lever_arm, moved.rate, {}};
    Matrix<3, 9, T> C = antenna.jacobian(out.x).template leftCols<9>();
    if (!velocity) C.template middleCols<3>(State::kVelocity).diagonal().setConstant(moved.dt);
    covariance = C.lazyProduct(P.template topLeftCorner<9, 9>()).eval().lazyProduct(C.transpose());
    return antenna(out.x);
  };
  out.x.position = see(false, out.position_covariance);
  out.x.velocity = see(true, out.velocity_covariance);
  out.x.attitude = unit(out.x.attitude);
  out.attitude_covariance = P.template block<3, 3>(State::kAttitude, State::kAttitude);
  out.gyro_bias_sd = P.diagonal().template segment<3>(State::kGyroBias).cwiseMax(0).cwiseSqrt();
  out.accel_bias_sd = P.diagonal().template segment<3>(State::kAccelBias).cwiseMax(0).cwiseSqrt();
  return out;
}

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
