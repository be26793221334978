#pragma once

#include "hvkf/inertial/aiding/airspeed.hpp"
#include "hvkf/inertial/aiding/barometer.hpp"
#include "hvkf/inertial/aiding/forward_axis.hpp"
#include "hvkf/inertial/aiding/gnss.hpp"
#include "hvkf/inertial/aiding/magnetometer.hpp"
#include "hvkf/inertial/aiding/own_sensor.hpp"
#include "hvkf/inertial/aiding/ranges.hpp"
#include "hvkf/inertial/aiding/wheel_speed.hpp"
#include "hvkf/inertial/aiding/zero_velocity.hpp"
#include "hvkf/inertial/imu_screen.hpp"
#include "hvkf/presets.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// Position, velocity, attitude and both biases from an IMU, mounted in any way, and any of the aiding sources below.
/// It learns the noise of each, and their offsets and scales. It uses no heap. `History` is for NavigationSmoother.
///
/// An aiding sample is of the latest IMU sample's time, and gives Status::not_started until one has shown gravity. Its
/// `sd` need only be rough. A refused call changes nothing.
template <class T = double, class History = detail::NoHistory>
class NavigationFilter {
  using Number = std::type_identity_t<T>;

 public:
  explicit NavigationFilter(const NavigationOptions<T>& options = {})
      : ins_(options),
        screen_(options.gyro_range, options.accel_range),
        magnetometer_(options),
        status_(options.valid() ? Status::ok : Status::invalid_model) {}

  /// Whether the options are sound. If not, every call returns this status.
  [[nodiscard]] Result status() const { return status_; }

  /// As AttitudeFilter::add_imu().
  [[nodiscard]] Result add_imu(Number dt, const VectorArg<3, T>& gyro, const VectorArg<3, T>& accel,
                               const VectorArg<3, T>& field = {}) {
    const Status status = detail::first_fault(status_, screen_.check(dt, gyro, accel, field));
    if (status != Status::ok) return status;
    detail::ImuSample<T> sample;
    if (started_) {
      sample = screen_.take(dt, gyro, accel);
      moved_.add(sample);
      lost_ = lost_ || screen_.has_lost_attitude();
    }
    if ((!started_ || lost_) && screen_.can_start(accel)) start(gyro, accel), sample = {};
    if (!started_) return Status::not_started;
    if (detail::Compass<T>::is_reading(field) && !lost_) magnetometer_.compass().add(moved_, field);
    if constexpr (History::kRecords) history_.sampled(sample);
    if (moved_.dt >= T(detail::kNavigationTuning.step) && !lost_) take_step();
    return Status::ok;
  }

  /// A fix that is more than 1.2 s old gives Status::beyond_horizon.
  [[nodiscard]] Result add_fix(const Fix<T>& given) {
    Fix<T> fix = given;
    return aid(gnss_.check(fix, options()), [&] { gnss_.take(ins_, fix); });
  }
  /// A barometer's height in metres, above any level.
  [[nodiscard]] Result add_barometer(Number height, Number sd = T(0.5)) {
    return aid(barometer_.check(ins_, height, sd), [&] { barometer_.take(ins_, height, sd); });
  }
  /// In m/s, and negative in reverse. See NavigationOptions::forward_axis.
  [[nodiscard]] Result add_wheel_speed(Number speed, Number sd = T(0.1)) {
    return aid(wheels_.check(ins_, speed, sd), [&] { wheels_.take(ins_, speed, sd); });
  }
  /// The true airspeed in m/s. It counts from about 10 m/s.
  [[nodiscard]] Result add_airspeed(Number speed, Number sd = 1) {
    return aid(airspeed_.check(ins_, speed, sd), [&] { airspeed_.take(ins_, speed, sd); });
  }
  /// The IMU stands still now, to within `sd` m/s.
  [[nodiscard]] Result add_zero_velocity(Number sd = T(0.02)) {
    return aid(detail::check_value(T(0), sd), [&] { zero_velocity_.take(ins_, sd); });
  }
  /// The distance from the antenna to an anchor at this place. The latest 12 anchors keep what they have learned.
  [[nodiscard]] Result add_range(const VectorArg<3, T>& anchor, Number range, Number sd = T(0.1)) {
    return aid(ranges_.check(ins_, anchor, range, sd), [&] { ranges_.take(ins_, anchor, range, sd); });
  }
  /// The forward axis's, in radians clockwise from north, as two antennas give it.
  [[nodiscard]] Result add_heading(Number heading, Number sd = T(0.02)) {
    return aid(heading_.check(ins_, heading, sd), [&] { heading_.take(ins_, heading, sd); });
  }

  /// A sample of a navigation_sensor(). Until aligned() it gives Status::not_started.
  template <class Model>
  Update<Model::kSize, T> update(Sensor<Model, policy::Auto>& sensor,
                                 const std::type_identity_t<VectorArg<Model::kSize, T>>& y,
                                 const std::type_identity_t<Sample<Model::kSize, T>>& sample = {}) {
    constexpr int kSize = Model::kSize;
    if (!aligned()) return detail::first_fault(status_, Status::not_started);
    if (!sensor.status().ok()) return sensor.status().status();
    return Update<kSize, T>([&](auto& report) {
      detail::SampleNoise<T, kSize> own_noise;
      detail::Reading<T, kSize> reading(detail::Access::prepared(sensor).noise());
      if (const Status status = reading.check(y, sample, own_noise); status != Status::ok) return status;
      const NavigationState<T> at = state();
      detail::Small<T, kSize> predicted;
      detail::Measurement<T, NavigationState<T>::kDimension, kSize> z({}, {}, reading.seen, reading.y);
      if (const Status status = own_.linearise(sensor.model(), reading, at, z, predicted); status != Status::ok)
        return status;
      const auto innovation = z.r;
      auto& channels = detail::Access::channels(sensor);
      whiten(z, reading.whitening);
      z = independent_rows(z, channels.white_scales());
      report.open(innovation, z.r, z.unit, z.seen);
      return aid(in_range(z.r) ? Status::ok : Status::overflow,
                 [&] { own_.take(ins_, channels, own_.calibration_of(sensor.model().h), at, z, predicted, report); });
    });
  }

  /// Forgets where it is and how it lies, and keeps what it has learned of the sensors. For a device that was switched
  /// off.
  void restart() {
    started_ = lost_ = false;
    at_first_ = true;
    screen_.restart();
  }

  /// Whether the heading is known, to 15° or better. A long gap in the IMU's samples loses it again.
  bool aligned() const { return started_ && !lost_ && ins_.aligned(); }

  /// The IMU's own, at its latest sample.
  NavigationState<T> state() const { return reported_.x.after(moved_, options().gravity); }
  /// The antenna's, with its covariances.
  NavigationEstimate<T> estimate() const {
    NavigationEstimate<T> out = detail::navigation_estimate(reported_, moved_, options(), gnss_.clock_slot());
    out.levelled = started_ && !lost_;
    out.placed = out.levelled && ins_.placed(0) && ins_.placed(1);
    out.aligned = aligned();
    return out;
  }

  AidingCalibration<T> calibration() const {
    const auto& x = reported_.x;
    return {x.error(gnss_.clock_slot()),
            barometer_.offset(x),
            wheels_.scale(x),
            airspeed_.scale(x),
            airspeed_.wind(x),
            ranges_.offset(x),
            heading_.offset(x),
            options().declination + magnetometer_.offset(x)};
  }
  /// The one in use, which the options can give to another filter.
  FieldCalibration<T> field_calibration() const { return magnetometer_.compass().calibration(); }
  /// Whether the body has been found to move along one of its own axes.
  bool has_forward_axis() const { return forward_.holds(); }
  const ImuFaults& faults() const { return screen_.faults(); }
  const NavigationOptions<T>& options() const { return ins_.options(); }

  /// For save() and restore().
  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(static_cast<int>(sizeof(T)), -detail::InsState<T>::kDimension, options().forward_axis.given());
    archive(ins_, reported_, moved_, screen_, gnss_, barometer_, airspeed_, zero_velocity_, ranges_, heading_,
            magnetometer_, forward_, own_, started_, lost_, at_first_);
    wheels_.transfer(archive, options().forward_axis.given());
    if constexpr (Archive::kReads && History::kRecords) history_.began(moved_);
  }

 protected:
  const History& history() const { return history_; }
  const detail::Ins<T>& ins() const { return ins_; }
  int clock_slot() const { return gnss_.clock_slot(); }

 private:
  void start(const Vector<3, T>& gyro, const Vector<3, T>& accel) {
    if (started_) screen_.count_restart();
    at_first_ = at_first_ && !started_;
    screen_.start(gyro, accel);
    magnetometer_.compass().restart();
    started_ = true;
    lost_ = false;
    change([&] { ins_.start(accel, at_first_); });
  }

  template <class Take>
  Status aid(Status fault, const Take& take) {
    const Status status = detail::first_fault(status_, fault, started_ && !lost_ ? Status::ok : Status::not_started);
    if (status != Status::ok) return status;
    if (moved_.dt > 0) take_step();
    change(take);
    return status;
  }

  void take_step() {
    const detail::Increment<T> moved = moved_;
    if constexpr (History::kRecords)
      history_.stepped(ins_.merged(),
                       {{moved, ins_.hypotheses().noise_scale(), ins_.hypotheses().searching()}, ins_.errors()});
    if (!ins_.predict(moved, at_first_)) screen_.count_restart();
    if constexpr (History::kRecords) ins_.settle();
    change([&] {
      magnetometer_.take(ins_, moved);
      if (options().finds_forward_axis) forward_.take(ins_, moved.dt);
    });
  }

  /// Runs a change of the belief, and makes what is reported follow it.
  template <class Change>
  void change(const Change& body) {
    if constexpr (History::kRecords) {
      const auto before = ins_.merged();
      body();
      settle();
      if (ins_.take_break()) history_.broke(before);
    } else {
      body();
      settle();
    }
  }

  void settle() {
    if (ins_.settle()) {
      reported_ = ins_.merged();
      allow_for_no_error(reported_, ins_.errors());
    } else {
      ins_.fall_back_on(reported_);
      lost_ = true;
    }
    moved_ = moved_.next(reported_.x.calibration());
  }

  detail::Ins<T> ins_;
  detail::InsBelief<T> reported_;  // at the latest step, from which `moved_` counts
  detail::Increment<T> moved_;
  detail::ImuScreen<T> screen_;
  detail::Gnss<T> gnss_;
  detail::Barometer<T> barometer_;
  detail::WheelSpeed<T> wheels_;
  detail::Airspeed<T> airspeed_;
  detail::ZeroVelocity<T> zero_velocity_;
  detail::Ranges<T> ranges_;
  detail::HeadingSensor<T> heading_;
  detail::Magnetometer<T> magnetometer_;
  detail::ForwardAxis<T> forward_;
  detail::OwnSensors<T> own_;
  Status status_;
  bool started_ = false;
  bool lost_ = false;
  bool at_first_ = true;  // whether the options' start still holds
  [[no_unique_address]] History history_;
};

}  // namespace hvkf::inline HVKF_LAYOUT
