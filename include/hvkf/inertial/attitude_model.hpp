#pragma once

#include <array>

#include "hvkf/inertial/constants.hpp"
#include "hvkf/inertial/field_calibration.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// None of these need be set. In radians, metres and seconds; densities are per √Hz.
template <class T = double>
struct AttitudeOptions {
  T gyro_density = T(detail::kAttitudeTuning.gyro_density);
  T accel_density = T(detail::kAttitudeTuning.accel_density);
  T gyro_bias_walk = T(detail::kAttitudeTuning.gyro_bias_walk);
  T gyro_bias_sd = T(detail::kAttitudeTuning.gyro_bias_sd);  ///< At the start.
  T sway = T(detail::kAttitudeTuning.sway);  ///< The least density of the velocity about zero. The rest is learned.
  T accel_bias_sd = T(detail::kAttitudeTuning.accel_bias_sd);
  T gyro_range = 0;  ///< Where the sensors clip. With 0, the samples must show it.
  T accel_range = 0;
  FieldCalibration<T> field_calibration{};
  bool learns_field_calibration = true;

  bool valid() const {
    for (const T value : {gyro_density, accel_density, gyro_bias_walk, gyro_bias_sd, sway, accel_bias_sd}) {
      if (!detail::is_positive(value)) return false;
    }
    return detail::is_finite(gyro_range + accel_range) && gyro_range >= 0 && accel_range >= 0 &&
           field_calibration.valid();
  }
};

template <class T = double>
struct AttitudeEstimate {
  Eigen::Quaternion<T> attitude;  ///< Turns the sensor's axes into east, north and up.
  Vector<3, T> gyro_bias;
  Matrix<3, 3, T> covariance;  ///< Of the turns about east, north and up that take the attitude to the truth.
  Vector<3, T> gyro_bias_sd;
  Vector<3, T> gyro_scale = Vector<3, T>::Zero();  ///< The share by which each axis reads too much.
  Vector<3, T> accel_bias = Vector<3, T>::Zero();
};

namespace detail {

/// Acceleration is told from tilt by its integral. A tilt makes the velocity grow, while the true one is
///   R (travel + ω × arm) + white noise.
/// The travel is fixed in the body, as a walker's or a vehicle's is. The arm is that of a swinging leg, or a boat's
/// mast.
template <class T>
struct AttitudeState {
  using Scalar = T;
  using Vector3 = Vector<3, T>;
  static constexpr int kDimension = 21;
  static constexpr int kHeading = 2;  // after the tilt
  static constexpr int kVelocity = 3;
  static constexpr int kGyroBias = 5;
  static constexpr int kGyroScale = 8;
  static constexpr int kAccelBias = 11;
  static constexpr int kTravel = 14;
  static constexpr int kArm = 17;
  static constexpr int kFieldDirection = 20;
  using Column = Vector<kDimension, T>;

  Eigen::Quaternion<T> attitude = Eigen::Quaternion<T>::Identity();
  /// The rest, at their errors' places. The velocity is horizontal. It is kept in the estimate's axes and not the
  /// world's, so that it says nothing of the heading.
  Column values = Column::Zero();

  Vector3 part(int first) const { return values.template segment<3>(first); }
  ImuCalibration<T> calibration() const { return {part(kGyroBias), part(kGyroScale), part(kAccelBias)}; }

  AttitudeState plus(const Column& e) const {
    AttitudeState out{unit(rotation_of(e.template head<3>()) * attitude), values + e};
    out.values.template head<3>().setZero();
    return out;
  }
  Column minus(const AttitudeState& x) const {
    Column e = values - x.values;
    e.template head<3>() = rotation_vector(attitude * x.attitude.conjugate());
    return e;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(attitude.coeffs(), values);
  }
};

/// How the body has been moving, which sets the noise of its velocity.
template <class T>
class Activity {
 public:
  /// The mean squares of the horizontal force's two parts.
  T unsteady() const { return unsteady_ / (1 + unsteady_ / squared(T(kAttitudeTuning.most_force))); }
  T steady() const { return steady_; }
  /// The gyro's scale is learned from sustained turns alone. In a wobble its error looks like the motion's own.
  const Matrix<3, 3, T>& sustained_turn() const { return sustained_turn_; }
  /// Up, roughly, in the sensor's axes. It has backlash, so that it does not wobble with the body.
  const Vector<3, T>& usual_up() const { return usual_up_; }

  /// The square of the force beyond gravity's that lies along the estimated vertical. In a steady banked turn that is
  /// the only sign that the force is not vertical.
  T unexplained() const {
    constexpr T kMostScale = T(1.05);  // of an accelerometer
    return at_least(squared(vertical_) - squared(kMostScale * kGravity<T>), T(0));
  }

  /// R is the attitude before the motion. A force that its error of tilt would give is no sign of a manoeuvre.
  void add(const Increment<T>& moved, const Matrix<3, 3, T>& R, T tilt_variance, T age) {
    const T brief = weight_over(moved.dt, at_most(age, T(kAttitudeTuning.steady_time)));
    const T lasting = weight_over(moved.dt, at_most(age, T(kAttitudeTuning.force_memory)));
    const Vector<3, T> force = R.lazyProduct(moved.velocity) / moved.dt;
    horizontal_ += brief * (force.template head<2>() - horizontal_);
    vertical_ += lasting * (force.z() - vertical_);
    unsteady_ += lasting * ((force.template head<2>() - horizontal_).squaredNorm() - unsteady_);
    steady_ += lasting * (at_least(horizontal_.squaredNorm() - squared(kGravity<T>) * tilt_variance, T(0)) +
                          unexplained() - steady_);
    sustained_turn_ += brief * (R.lazyProduct(moved.by_scale) / moved.dt - sustained_turn_);
    up_ += lasting * (R.row(2).transpose() - up_);
    constexpr T kBacklash = T(0.25);  // rad
    const Vector<3, T> away = usual_up_ - up_.normalized();
    if (away.norm() > kBacklash)
      usual_up_ = (up_.normalized() + away * (age > 0 ? kBacklash / away.norm() : T(0))).normalized();
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(sustained_turn_, up_, usual_up_, horizontal_, vertical_, unsteady_, steady_);
  }

 private:
  Matrix<3, 3, T> sustained_turn_ = Matrix<3, 3, T>::Zero();
  Vector<3, T> up_ = Vector<3, T>::Zero();
  Vector<3, T> usual_up_ = Vector<3, T>::Zero();
  Vector<2, T> horizontal_ = Vector<2, T>::Zero();
  T vertical_ = 0;
  T unsteady_ = 0;
  T steady_ = 0;
};

/// All that decides one step of the attitude filter.
template <class T>
struct AttitudeMotion {
  using State = AttitudeState<T>;
  using Step = ErrorStep<T, State::kDimension, State::kGyroBias, State::kTravel>;

  Increment<T> moved;
  Activity<T> activity;
  Vector<3, T> known_velocity;  // in the sensor's axes; its change was taken off the force

  /// Moves x on, and returns what that does to the errors. `moved` was gathered under x's calibration.
  Step advance(State& x, const AttitudeOptions<T>& options) const {
    const AttitudeTuning& tuning = kAttitudeTuning;
    const T dt = moved.dt;
    const Matrix<3, 3, T> R = x.attitude.toRotationMatrix();
    const Matrix<3, 3, T> by_bias = R.lazyProduct(moved.by_bias);
    const Vector<3, T> gained = R.lazyProduct(moved.velocity);
    x.attitude = unit(x.attitude * moved.turn);

    Step step;
    step.A.template block<3, 3>(0, State::kGyroBias) = -by_bias;
    step.A.template block<3, 3>(0, State::kGyroScale) = activity.sustained_turn() * -dt;
    for (int i = 0; i < 2; ++i) {  // A tilt about one axis leaks gravity into the other.
      const T leak = i == 0 ? gained.z() : -gained.z();
      step.A(State::kVelocity + i, 1 - i) = leak;
      step.A.template block<1, 6>(State::kVelocity + i, State::kGyroBias) =
          step.A.template block<1, 6>(1 - i, State::kGyroBias) * (leak / 2);
    }
    step.A.template block<2, 3>(State::kVelocity, State::kGyroBias) -=
        cross_matrix(x.attitude * known_velocity).lazyProduct(by_bias).template topRows<2>();
    step.A.template block<2, 3>(State::kVelocity, State::kAccelBias) = -by_bias.template topRows<2>();

    const T angle =
        squared(options.gyro_density) * dt + squared(T(tuning.gyro_per_rate)) * moved.spin + moved.angle_fault;
    step.Q.diagonal().template head<3>().setConstant(at_most(angle, kAnyHeading<T>));
    step.Q.diagonal().template tail<2>().setConstant(squared(options.accel_density) * dt + moved.speed_fault);
    step.walk.template segment<3>(State::kGyroBias)
        .setConstant(at_most(squared(options.gyro_bias_walk) * dt, squared(options.gyro_bias_sd)));
    const T manoeuvre = activity.steady() * (1 + activity.steady() / squared(T(tuning.gentle_force)));
    const T travel = squared(T(tuning.travel_walk)) + squared(T(tuning.travel_per_force)) * manoeuvre;
    step.revert(State::kTravel, 3, dt, T(tuning.travel_time), std::sqrt(travel * T(tuning.travel_time / 2)));
    step.revert(State::kGyroScale, 3, dt, T(tuning.calibration_memory), T(tuning.gyro_scale_sd));
    step.revert(State::kAccelBias, 3, dt, T(tuning.calibration_memory), options.accel_bias_sd);
    step.revert(State::kArm, 3, dt, T(tuning.calibration_memory), T(tuning.arm_sd));
    step.revert(State::kFieldDirection, 1, dt, T(tuning.field_direction_memory), T(tuning.field_direction_sd));

    x.values = x.values.cwiseProduct(step.keep);
    x.values.template segment<2>(State::kVelocity) += gained.template head<2>();
    return step;
  }

  /// After that step, from the attitude R: the velocity's mean over it is that of the travel and the arm.
  auto measure_velocity(ErrorState<State>& belief, const Matrix<3, 3, T>& R, T sway, bool has_compass) const {
    std::array<typename ErrorState<State>::Spared, 2> left_out;
    const T dt = moved.dt;
    const Vector<3, T> since_mean = R.lazyProduct(moved.velocity - moved.position / dt);
    const Matrix<3, 3, T> mean_R = R.lazyProduct(moved.by_bias) / dt;
    const Matrix<3, 3, T> rate_of_R = R.lazyProduct(moved.turn.toRotationMatrix() - Matrix<3, 3, T>::Identity()) / dt;
    const T noise = (squared(sway) + squared(T(kAttitudeTuning.sway_per_force)) * activity.unsteady()) / dt;

    for (int i = 0; i < 2; ++i) {
      typename State::Column c = State::Column::Unit(State::kVelocity + i);
      c.template segment<3>(State::kTravel) = -mean_R.row(i);
      c.template segment<3>(State::kArm) = -rate_of_R.row(i);
      const T innovation = since_mean[i] - c.dot(belief.x.values);
      c[1 - i] = i == 0 ? -since_mean.z() : since_mean.z();
      // The heading and the bias about the vertical show here only faintly, through a wobble, and waves would pass for
      // them. But a compass's heading errs with the tilt, and is mended with it.
      left_out[static_cast<std::size_t>(i)] =
          belief.observe_sparing(c, innovation, noise, [&, &up = activity.usual_up()](const auto& Pc) {
            typename State::Column spared =
                State::Column::Unit(State::kHeading) * (has_compass ? T(0) : Pc[State::kHeading]);
            spared.template segment<3>(State::kGyroBias) = up * up.dot(Pc.template segment<3>(State::kGyroBias));
            return spared;
          });
    }
    return left_out;
  }
};

/// The estimate for users, `moved` on from a step's. `unexplained` is the Activity's.
template <class T>
AttitudeEstimate<T> attitude_estimate(const ErrorState<AttitudeState<T>>& belief, const Increment<T>& moved,
                                      T unexplained) {
  using State = AttitudeState<T>;
  const auto attitude = unit(belief.x.attitude * moved.turn);
  const Vector<3, T> last_turn =
      attitude * moved.rate * moved.sample_dt;  // A sample may be of any time in its interval.
  Matrix<3, 3, T> covariance = belief.P.template topLeftCorner<3, 3>() + last_turn * last_turn.transpose() / 12;
  covariance.diagonal().array() += at_most(moved.angle_fault, kAnyHeading<T>);
  covariance.diagonal().template head<2>().array() += at_most(unexplained / squared(kGravity<T>), T(1)) / 2;
  return {attitude,
          belief.x.part(State::kGyroBias),
          covariance,
          belief.P.diagonal().template segment<3>(State::kGyroBias).cwiseMax(0).cwiseSqrt(),
          belief.x.part(State::kGyroScale),
          belief.x.part(State::kAccelBias)};
}

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
