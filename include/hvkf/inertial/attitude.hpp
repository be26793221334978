#pragma once

#include <type_traits>

#include "hvkf/inertial/attitude_model.hpp"
#include "hvkf/inertial/compass.hpp"
#include "hvkf/inertial/imu_screen.hpp"
#include "hvkf/inertial/rest.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// Attitude from a gyro, an accelerometer and, if there is one, a magnetometer. Without that, the heading counts from
/// the start. It learns the sensors' errors and how the body moves, and uses no heap. `History` is for
/// AttitudeSmoother.
template <class T = double, class History = detail::NoHistory>
class AttitudeFilter {
  using Vector3 = Vector<3, T>;
  using State = detail::AttitudeState<T>;

 public:
  explicit AttitudeFilter(const AttitudeOptions<T>& options = {})
      : options_(options),
        screen_(options.gyro_range, options.accel_range),
        compass_(options.field_calibration, options.learns_field_calibration),
        status_(options.valid() ? Status::ok : Status::invalid_model) {
    belief_.reopen(State::kGyroBias, 3, detail::squared(options.gyro_bias_sd));
    belief_.reopen(State::kGyroScale, 3, T(detail::squared(detail::kAttitudeTuning.gyro_scale_sd)));
    belief_.reopen(State::kAccelBias, 3, detail::squared(options.accel_bias_sd));
    belief_.reopen(State::kArm, 3, T(detail::squared(detail::kAttitudeTuning.arm_sd)));
  }

  /// Whether the options are sound. If not, every sample returns this status.
  [[nodiscard]] Result status() const { return status_; }

  /// A sample that covers the `dt` seconds since the last: rad/s, specific force in m/s², and any unit of field.
  /// A sensor with a NaN is missing from it. A refused sample changes nothing, so the next dt must include this one.
  [[nodiscard]] Result add_imu(std::type_identity_t<T> dt, const VectorArg<3, T>& gyro, const VectorArg<3, T>& accel,
                               const VectorArg<3, T>& field = {}) {
    const Status status = detail::first_fault(status_, screen_.check(dt, gyro, accel, field));
    if (status != Status::ok) return status;
    detail::ImuSample<T> sample;
    if (started_) {
      sample = screen_.take(dt, gyro, accel);
      if (since_velocity_ < kVelocityLasts) take_off_known_acceleration(sample);
      moved_.add(sample);
      lost_ = lost_ || screen_.has_lost_attitude();
    }
    if ((!started_ || lost_) && screen_.can_start(accel)) start(gyro, accel), sample = {};
    if (!started_) return Status::not_started;
    if (compass_.is_reading(field) && !lost_) {
      if (!faces_north_) face_north(field), sample = {};
      compass_.add(moved_, field);
    }
    if constexpr (History::kRecords) history_.sampled(sample);
    if (moved_.dt >= T(detail::kAttitudeTuning.step) && !lost_) take_step();
    return Status::ok;
  }

  /// The body's velocity in the sensor's axes, in m/s: {airspeed, 0, 0} where x points forward. It holds until the next
  /// one, for up to 3 s. With it, a long turn or a change of speed is no tilt.
  [[nodiscard]] Result add_velocity(const VectorArg<3, T>& velocity) {
    constexpr T kMostSpeed = T(1e4);
    const Status status = detail::first_fault(status_, velocity.fault(3, 1));
    if (status != Status::ok) return status;
    if (!detail::is_finite(velocity.sum())) return Status::non_finite;
    if (velocity.norm() > kMostSpeed) return Status::out_of_range;
    if (since_velocity_ >= kVelocityLasts) known_velocity_ = velocity;
    next_velocity_ = velocity;
    since_velocity_ = 0;
    return Status::ok;
  }

  /// Forgets the attitude, and keeps what it has learned of the sensors. For a device that was switched off.
  void restart() {
    started_ = lost_ = faces_north_ = knows_north_ = false;
    since_velocity_ = kVelocityLasts;
    screen_.restart();
  }

  /// False until a sample has shown gravity.
  bool started() const { return started_; }

  /// Turns the sensor's axes into east, north and up, at the latest sample.
  Eigen::Quaternion<T> attitude() const { return belief_.x.attitude * moved_.turn; }
  Vector3 gyro_bias() const { return belief_.x.part(State::kGyroBias); }
  AttitudeEstimate<T> estimate() const { return detail::attitude_estimate(belief_, moved_, activity_.unexplained()); }
  /// The one in use, which the options can give to another filter.
  FieldCalibration<T> field_calibration() const { return compass_.calibration(); }

  bool at_rest() const { return rest_.at_rest() && (since_velocity_ >= kVelocityLasts || known_velocity_.isZero()); }
  /// Whether a field has been seen, so that the heading is from magnetic north.
  bool knows_north() const { return knows_north_; }
  bool field_disturbed() const { return compass_.disturbed(); }
  const ImuFaults& faults() const { return screen_.faults(); }
  const AttitudeOptions<T>& options() const { return options_; }

  /// For save() and restore().
  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(static_cast<int>(sizeof(T)), -State::kDimension);
    archive(belief_, moved_, activity_, screen_, rest_, level_, compass_, known_velocity_, next_velocity_,
            since_velocity_, started_, lost_, knows_north_, faces_north_);
    archive.require(belief_.size == State::kDimension);
    if constexpr (Archive::kReads && History::kRecords) history_.began(moved_);
  }

 protected:
  const History& history() const { return history_; }
  const detail::ErrorState<State>& belief() const { return belief_; }

 private:
  static constexpr T kVelocityLasts = 3;  // s

  void start(const Vector3& gyro, const Vector3& accel) {
    if (started_) screen_.count_restart();
    screen_.start(gyro, accel);
    rest_.start(accel);
    level_.start(accel);
    if (!started_) belief_.x.attitude = moved_.turn = Eigen::Quaternion<T>::Identity();
    level_to(accel, started_ ? detail::kAnyHeading<T> : T(0));
    started_ = true;
    lost_ = false;
  }

  /// Starts the attitude and the velocity afresh, with this force pointing up.
  void level_to(const Vector3& force, T heading_variance) {
    constexpr T kTiltSd = T(0.3);  // rad
    constexpr T kSpeedSd = 1;      // m/s
    if constexpr (History::kRecords) history_.broke(belief_);
    belief_.x.attitude = detail::unit(detail::levelling<T>(attitude() * force) * attitude());
    belief_.x.values.template segment<2>(State::kVelocity).setZero();
    belief_.x.values.template segment<3>(State::kTravel).setZero();
    belief_.reopen(0, 2, detail::squared(kTiltSd));
    belief_.reopen(State::kHeading, 1, heading_variance);
    belief_.reopen(State::kVelocity, 2, detail::squared(kSpeedSd));
    belief_.reopen(State::kTravel, 3, detail::squared(kSpeedSd * kTiltSd));
    moved_ = moved_.next(belief_.x.calibration());
    activity_ = {};
    compass_.restart();
    faces_north_ = false;
  }

  /// ω × v + dv/dt
  void take_off_known_acceleration(detail::ImuSample<T>& sample) {
    if (!(sample.dt > 0)) return;
    sample.accel -= (sample.gyro - gyro_bias()).cross((known_velocity_ + next_velocity_) / 2) +
                    (next_velocity_ - known_velocity_) / sample.dt;
    known_velocity_ = next_velocity_;
    since_velocity_ += sample.dt;
  }

  /// Turns the estimate's axes so that this reading points north.
  void face_north(const Vector3& reading) {
    if constexpr (History::kRecords) history_.broke(belief_, moved_);
    const T turn = -detail::west_of_north<T>(attitude() * compass_.corrected(reading));
    const Matrix<2, 2, T> about_up = Eigen::Rotation2D<T>(turn).toRotationMatrix();
    belief_.x.attitude = detail::turn_about_up(turn) * belief_.x.attitude;
    belief_.x.values.template segment<2>(State::kVelocity).applyOnTheLeft(about_up);
    belief_.x.values[State::kFieldDirection] = 0;
    belief_.turn_pair(0, about_up);
    belief_.turn_pair(State::kVelocity, about_up);
    belief_.reopen(State::kHeading, 1, detail::kAnyHeading<T>);
    belief_.reopen(State::kFieldDirection, 1, T(detail::squared(detail::kAttitudeTuning.field_direction_sd)));
    faces_north_ = knows_north_ = true;
  }

  void take_step() {
    const Matrix<3, 3, T> R = belief_.x.attitude.toRotationMatrix();
    activity_.add(moved_, R, belief_.P(0, 0) + belief_.P(1, 1), level_.age());
    const detail::AttitudeMotion<T> motion{moved_, activity_,
                                           since_velocity_ < kVelocityLasts ? known_velocity_ : Vector3::Zero()};
    if constexpr (History::kRecords) history_.stepped(belief_, motion);
    motion.advance(belief_.x, options_).propagate(belief_.P, belief_.size);
    rest_.add(moved_, 2 * options_.gyro_bias_sd);
    const auto bias = [](const State& x) { return x.part(State::kGyroBias); };
    if (at_rest()) rest_.measure_bias(belief_, State::kGyroBias, bias, moved_, options_.gyro_density);
    measure_field();
    [[maybe_unused]] const auto spared = motion.measure_velocity(belief_, R, options_.sway, faces_north_);
    if constexpr (History::kRecords) history_.spared(spared[0]), history_.spared(spared[1]);

    const bool is_off_level = level_.is_off_level(moved_, belief_.x.attitude);
    moved_ = moved_.next(belief_.x.calibration());
    if (!is_off_level) return;
    if (!level_.is_young()) screen_.count_restart();
    level_to(level_.mean_force(),
             level_.is_young() ? belief_.P(State::kHeading, State::kHeading) : detail::kAnyHeading<T>);
  }

  /// The field corrects the heading and the gyro's bias alone, so that a disturbance does not reach the tilt.
  void measure_field() {
    const auto bearing = compass_.finish(moved_, belief_.x.attitude, (belief_.P(0, 0) + belief_.P(1, 1)) / 2);
    if (!bearing) return;
    const Vector3 field = belief_.x.attitude * bearing->field;
    const T west = detail::west_of_north<T>(field);
    typename State::Column c = State::Column::Unit(State::kFieldDirection);
    c.template head<3>() = detail::slope_of_west(field);
    [[maybe_unused]] const auto spared =
        belief_.observe_sparing(c, -west - belief_.x.values[State::kFieldDirection], bearing->variance, [](auto Pc) {
          Pc[State::kHeading] = Pc[State::kFieldDirection] = 0;
          Pc.template segment<3>(State::kGyroBias).setZero();
          return Pc;
        });
    if constexpr (History::kRecords) history_.spared(spared);
    faces_north_ = !bearing->is_new;
  }

  AttitudeOptions<T> options_;
  detail::ErrorState<State> belief_;  // at the latest step, from which `moved_` counts
  detail::Increment<T> moved_;
  detail::Activity<T> activity_;
  detail::ImuScreen<T> screen_;
  detail::RestWatch<T> rest_;
  detail::LevelWatch<T> level_;
  detail::Compass<T> compass_;
  Vector3 known_velocity_ = Vector3::Zero();  // at the latest sample
  Vector3 next_velocity_ = Vector3::Zero();
  T since_velocity_ = kVelocityLasts;
  Status status_;
  bool started_ = false;
  bool lost_ = false;
  bool knows_north_ = false;
  bool faces_north_ = false;  // whether the heading has been set by the present field
  [[no_unique_address]] History history_;
};

}  // namespace hvkf::inline HVKF_LAYOUT
