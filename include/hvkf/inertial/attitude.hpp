#pragma once

#include <type_traits>

#include "hvkf/inertial/attitude_model.hpp"
#include "hvkf/inertial/field_watch.hpp"
#include "hvkf/inertial/imu_screen.hpp"
#include "hvkf/inertial/rest.hpp"
#include "hvkf/manifold.hpp"
#include "hvkf/presets.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

template <class T>
class Aligner;

template <class T>
using AttitudeCore = ManifoldFilter<AttitudeState<T>, 8, policy::Kalman>;

}  // namespace detail

/// Attitude and gyro bias from a gyro, an accelerometer and, if there is one, a magnetometer. Without that, the heading
/// counts from the start. It uses no heap. `Core` is how AttitudeSmoother attaches itself.
template <class T = double, class Core = detail::AttitudeCore<T>>
class AttitudeFilter {
  using Vector3 = Vector<3, T>;
  using State = detail::AttitudeState<T>;
  using Aid = NonlinearSensor<8, 3, detail::AttitudeAid<T>, Extended, T>;

 public:
  explicit AttitudeFilter(const AttitudeOptions<T>& options = {})
      : core_({.P = Matrix<8, 8, T>::Identity() * options.gyro_bias_sd * options.gyro_bias_sd}),
        motion_{{}, {options}},
        aid_({{Vector3::UnitY()}, Matrix<3, 3, T>::Identity()}),
        status_(options.valid() ? Status::ok : Status::invalid_model) {}

  /// Whether the options are sound. If not, every sample returns this status.
  [[nodiscard]] Result status() const { return status_; }

  /// A sample that covers the `dt` seconds since the last: rad/s, specific force in m/s², and any unit of field.
  /// A sensor with a NaN is missing from it. A refused sample changes nothing, so the next dt must include this one.
  [[nodiscard]] Result add_imu(std::type_identity_t<T> dt, const VectorArg<3, T>& gyro, const VectorArg<3, T>& accel,
                               const VectorArg<3, T>& field = {}) {
    const bool has_field = field.given();
    const Status status =
        detail::first_fault(status_, screen_.check(dt, gyro, accel), has_field ? field.fault(3, 1) : Status::ok);
    if (status != Status::ok) return status;
    if (started_) {
      latest_ = screen_.take(dt, gyro, accel);
      moved_.add(latest_);
      lost_ = lost_ || screen_.has_lost_attitude();
    }
    if ((!started_ || lost_) && screen_.shows_gravity(accel)) start(gyro, accel);
    if (!started_) return Status::not_started;
    if (has_field && detail::is_positive(field.squaredNorm())) add_field(field);
    if (moved_.dt >= T(detail::kAttitudeTuning.step)) take_step();
    return Status::ok;
  }

  /// False until a sample has shown gravity.
  bool started() const { return started_; }

  /// Turns the sensor's axes into east, north and up, at the latest sample.
  Eigen::Quaternion<T> attitude() const { return anchor_.attitude * moved_.turn; }
  Vector3 gyro_bias() const { return anchor_.gyro_bias; }
  AttitudeEstimate<T> estimate() const {
    return detail::attitude_estimate(anchor_, core_.covariance(), moved_, knows_north());
  }

  bool at_rest() const { return may_rest_ && rest_.at_rest(); }
  /// Whether a field has been seen, so that the heading is from magnetic north.
  bool knows_north() const { return heeds_field_; }
  bool field_disturbed() const { return field_.disturbed(); }
  const ImuFaults& faults() const { return screen_.faults; }

 protected:
  const Core& core() const { return core_; }
  const detail::Increment<T>& moved() const { return moved_; }
  /// How many the core has taken.
  long steps() const { return steps_; }

 private:
  friend detail::Aligner<T>;
  template <class, class>
  friend class NavigationFilter;

  static constexpr T kStartTilt = T(0.3 * 0.3);

  const detail::ImuSample<T>& latest() const { return latest_; }
  bool lost_track() const { return screen_.has_lost_attitude(); }

  void start(const Vector3& gyro, const Vector3& accel) {
    screen_.faults.restarts += started_ ? 1 : 0;
    screen_.start(gyro, accel);
    rest_.start(accel);
    restart(detail::levelling<T>(attitude() * accel) * attitude(), kStartTilt,
            started_ ? detail::kAnyHeading<T> : T(0));
    mean_force_ = attitude() * accel;
    age_ = 0;
    started_ = true;
    lost_ = false;
    faces_north_ = false;
  }

  /// Starts all but the bias afresh.
  void restart(const Eigen::Quaternion<T>& attitude, T tilt_variance, T heading_variance) {
    const Matrix<8, 8, T> P = vector_of(tilt_variance, tilt_variance, heading_variance, 0, 0, 0, 1, 1).asDiagonal();
    mean_force_ = attitude * (this->attitude().conjugate() * mean_force_);
    steps_ += core_.reset_states({0, 1, 2, 6, 7}, {State{attitude}, P}).ok() ? 1 : 0;
    anchor();
  }

  void anchor() {
    anchor_ = core_.state();
    moved_ = moved_.next(anchor_.gyro_bias);
    field_sum_.setZero();
    field_count_ = 0;
  }

  T tilt_variance() const { return core_.covariance().diagonal().template head<2>().maxCoeff(); }

  void add_field(const Vector3& field) {
    if (!std::exchange(faces_north_, true)) {
      const auto north = detail::turn_about_up(-detail::heading_error<T>(attitude() * field));
      restart(north * attitude(), 2 * tilt_variance(), detail::kAnyHeading<T>);
    }
    heeds_field_ = true;
    field_sum_ += moved_.turn * field;
    ++field_count_;
  }

  void take_step() {
    const detail::Increment<T> moved = moved_;
    if (!core_.predict(motion_, moved.dt, moved).ok()) {
      lost_ = true;
      return;
    }
    ++steps_;
    age_ += moved.dt;
    since_field_ += moved.dt;
    const Vector3 force = anchor_.attitude * moved.velocity / moved.dt;
    unrest_ += detail::weight_over(moved.dt, detail::at_most(age_, T(detail::kAttitudeTuning.force_memory))) *
               (force.template head<2>().squaredNorm() - unrest_);
    const bool is_new_field = measure_sway_and_field();
    measure_rest();
    const auto predicted = attitude();
    anchor();
    mean_force_ += detail::weight_over(moved.dt, detail::at_most(age_, T(3))) * (force - mean_force_);
    mean_force_ = anchor_.attitude * (predicted.conjugate() * mean_force_);
    if (is_new_field) faces_north_ = false;
    keep_level();
  }

  /// Returns whether the field has changed for good.
  bool measure_sway_and_field() {
    const T per_force = T(detail::kAttitudeTuning.sway_per_force);
    const T sway = motion_.noise.options.sway;
    Vector3 sd = Vector3::Constant(std::sqrt((sway * sway + per_force * per_force * unrest_) / moved_.dt));
    Vector3 y(0, 0, detail::non_finite<T>());
    bool is_new = false;
    if (field_count_ > 0) {
      const T span = detail::at_most(std::exchange(since_field_, T(0)), T(1));
      const Vector3 field = anchor_.attitude * field_sum_ / T(field_count_);
      is_new = field_.add(span, field, moved_.spin > T(0.1) * moved_.dt);
      // While the tilt is in doubt, it turns the field's vertical part into a false heading.
      const T dip = field.z() * field.z() / (field.template head<2>().squaredNorm() + T(1e-4) * field.z() * field.z());
      sd.z() = std::sqrt((field_.density_squared() + (age_ < 10 ? 4 * dip * tilt_variance() : T(0))) / span);
      y.z() = 0;
      (void)aid_.set_model({{moved_.turn.conjugate() * field_sum_}});
    }
    (void)core_.update(aid_, y, {.sd = sd});
    return is_new;
  }

  void measure_rest() {
    const Vector3 rate = moved_.turn.vec() * (2 / moved_.dt);
    rest_.add(moved_.dt, rate, moved_.velocity / moved_.dt, 3 * motion_.noise.options.gyro_bias_sd);
    if (!at_rest() || moved_.angle_doubt > 0) return;
    // A mean rate that the bias does not explain may be a slow turn.
    const T noise = detail::at_least(T(detail::kAttitudeTuning.rest_density), motion_.noise.options.gyro_density);
    const T density = std::sqrt(noise * noise + rest_.mean_rate().squaredNorm() * T(0.1));
    (void)aid_.set_model({{Vector3::UnitY(), true}});
    (void)core_.update(
        aid_, moved_.gyro_bias + rate,
        {.sd = (moved_.angle_shake.array() / (moved_.dt * moved_.dt) + density * density / moved_.dt).sqrt()});
    (void)aid_.set_model({{Vector3::UnitY()}});
  }

  /// The mean force must point up. If it is far off, the error is beyond what a linear filter mends.
  void keep_level() {
    const T least_cosine = age_ < 2 ? T(0.9) : T(0.7);
    if (mean_force_.z() >= least_cosine * mean_force_.norm() || mean_force_.norm() < detail::kGravity<T> / 2) return;
    screen_.faults.restarts += age_ < 2 ? 0 : 1;
    restart(detail::levelling(mean_force_) * attitude(), kStartTilt, age_ < 2 ? T(0) : detail::kAnyHeading<T>);
    faces_north_ = false;
    if (age_ < 2) field_ = {};
  }

  Core core_;
  NonlinearProcess<8, 8, detail::AttitudeMotion<T>, detail::AttitudeNoise<T>> motion_;
  Sensor<Aid, policy::Kalman> aid_;
  State anchor_;  // the core's state, from which `moved_` counts
  detail::Increment<T> moved_;
  detail::ImuSample<T> latest_;
  detail::ImuScreen<T> screen_;
  detail::RestWatch<T> rest_;
  detail::FieldWatch<T> field_;
  Vector3 field_sum_ = Vector3::Zero();   // in the axes of `moved_`
  Vector3 mean_force_ = Vector3::Zero();  // in the world's
  T unrest_ = 0;                          // the mean square of the horizontal force
  T age_ = 0;
  T since_field_ = 0;
  long steps_ = 0;
  int field_count_ = 0;
  Status status_;
  bool started_ = false;
  bool lost_ = false;
  bool may_rest_ = true;  // Fixes can tell rest from a smooth, slow turn.
  bool heeds_field_ = false;
  bool faces_north_ = false;
};

}  // namespace hvkf::inline HVKF_LAYOUT
