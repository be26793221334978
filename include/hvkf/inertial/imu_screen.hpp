#pragma once

#include <utility>

#include "hvkf/inertial/increment.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// How many samples an inertial filter could not take at their word, and how often it had to start anew.
struct ImuFaults {
  long gaps = 0;
  long missing = 0;  ///< With a NaN in the gyro or the accelerometer.
  long clipped = 0;  ///< With a reading that was at the end of its range, froze, or leapt.
  long restarts = 0;
};

namespace detail {

/// What is known of any gyro, in rad/s, or of any accelerometer, in m/s².
template <class T>
struct TriadLimits {
  T most;         // No IMU reads more.
  T least_range;  // None clips below this.
  T leap;         // Real motion seldom changes this much at once.
  T unseen;       // What may happen unseen, even after a calm.
};
template <class T>
inline constexpr TriadLimits<T> kGyroLimits{100, 2, 5, T(0.05)};
template <class T>
inline constexpr TriadLimits<T> kAccelLimits{4000, 19, 100, T(0.5)};

/// Screens one sensor's three axes. A faulty sample is replaced or kept, and adds a variance to the integral.
template <class T>
class TriadScreen {
  using Vector3 = Vector<3, T>;

 public:
  struct Verdict {
    Vector3 value;
    Vector3 vibration = Vector3::Zero();
    T variance = 0;
    bool missing = false;
    bool clipped = false;
  };

  void start(const Vector3& value) { latest_ = mean_ = value; }
  const Vector3& latest() const { return latest_; }
  /// A vector that is fixed in the world turns in the sensor's axes.
  void turn(const Eigen::Quaternion<T>& by) { latest_ = by * latest_; }
  /// The error of the integral over the faulty stretch that the latest sample is in, or 0.
  T error() const { return error_; }

  /// `range` is 0 if it is not known. A sample that leaps is left out, unless the one before did too.
  Verdict take(T dt, bool gap, const Vector3& given, const TriadLimits<T>& limits, T range) {
    const bool missing = !is_finite(given.sum());
    const T leap = limits.leap * (1 + dt / kLeapTime) + kLeapOverUsual * std::sqrt(largest_change_);
    const bool leapt = !missing && !gap && (given - latest_).squaredNorm() > leap * leap;
    const bool held = missing || (leapt && blind_for_ == 0);
    const Vector3 value = held ? latest_ : given;
    const Vector3 change = value - latest_;
    const bool clipped = !held && is_clipped(value, change, limits, range);
    Verdict verdict{gap ? Vector3(value - change / 2) : value, Vector3::Zero(), 0, missing, clipped || leapt};
    blind_for_ = held ? blind_for_ + dt : T(0);
    if (held || gap || clipped || leapt) {
      const T unseen = (std::sqrt(variance_) + change.norm() / 2 + limits.unseen) *
                       at_most((gap ? dt : blind_for_) / kUnseenTime, T(1));
      const T more = dt * (clipped          ? value.cwiseAbs().maxCoeff() * kClippedShare
                           : leapt && !held ? change.norm()
                                            : unseen);
      // The errors of a stretch add up, but a filter takes them as independent. So each adds what the square gains.
      verdict.variance = more * (2 * error_ + more);
      error_ += more;
      change_.setZero();
    } else {
      error_ = 0;
      verdict.vibration = (change - change_).cwiseAbs2() / 6;
      change_ = change;
      largest_change_ = at_least(change.squaredNorm(), largest_change_ * (1 - weight_over(dt, kChangeMemory)));
    }
    if (!held) {
      const T weight = weight_over(dt, kMemory);
      variance_ += weight * ((value - mean_).squaredNorm() - variance_);
      mean_ += weight * (value - mean_);
    }
    latest_ = value;
    return verdict;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(latest_, mean_, change_, approach_, variance_, largest_change_, peak_, blind_for_, error_, flat_samples_);
  }

 private:
  static constexpr T kMemory = T(0.5);      // s, of the mean and the variance
  static constexpr T kLeapTime = T(0.025);  // s, over which a leap may be twice as large
  static constexpr T kLeapOverUsual = 2;    // A runner's steps are no spikes: a leap is this far over recent changes,
  static constexpr T kChangeMemory = 5;     // s, which are remembered this long.
  static constexpr T kUnseenTime = T(1.0 / 3);  // s, after which a held value says nothing
  static constexpr T kClippedShare = T(0.25);   // of the range, by which a clipped value falls short

  /// A clipped axis runs into its peak and stops dead, where real motion would round off. A calibration may have mixed
  /// a little of the other axes into it.
  bool is_clipped(const Vector3& value, const Vector3& change, const TriadLimits<T>& limits, T range) {
    constexpr T kNearPeak = T(0.95);
    constexpr T kFlat = T(0.05);           // a change, over those on the way there
    constexpr T kLeastApproach = T(2e-3);  // those, over the value; less may be noise
    Eigen::Index axis = 0;
    const T size = value.cwiseAbs().maxCoeff(&axis);
    peak_ = at_least(peak_, size);
    if (range > 0) return size >= kNearPeak * range;
    const bool at_peak = size > limits.least_range && size >= kNearPeak * peak_;
    const T approach = value[axis] > 0 ? approach_[axis] : -approach_[axis];
    const bool flat = at_peak && approach > kLeastApproach * size && std::abs(change[axis]) < kFlat * approach;
    flat_samples_ = flat ? at_most(flat_samples_ + 1, 2) : 0;
    if (!flat) approach_ = (approach_ + change) / 2;
    return flat_samples_ == 2 || (flat && change[axis] == 0);
  }

  Vector3 latest_ = Vector3::Zero();
  Vector3 mean_ = Vector3::Zero();
  Vector3 change_ = Vector3::Zero();    // the latest
  Vector3 approach_ = Vector3::Zero();  // the mean of the last few
  T variance_ = 0;
  T largest_change_ = 0;  // squared
  T peak_ = 0;
  T blind_for_ = 0;  // the time since a sample that was seen
  T error_ = 0;      // of the integral, over this faulty stretch
  int flat_samples_ = 0;
};

/// Tells when a gyro has frozen: in lively motion all its axes stop changing at once, on a rate that would tilt it.
template <class T>
class FreezeWatch {
  using Vector3 = Vector<3, T>;

 public:
  /// Returns the variance that this sample adds to the angle, whose error may be all that the gyro has said since.
  T take(T dt, const Vector3& gyro, const Vector3& accel) {
    constexpr T kLively = 3;  // rad/s²
    constexpr T kLeastTime = T(0.15);
    constexpr int kLeastSamples = 10;
    constexpr T kWeight = T(0.2);
    constexpr T kLeastRate = 4;  // over the tolerance
    if (!((gyro - frozen_at_).squaredNorm() < tolerance_)) {
      frozen_at_ = gyro;
      tolerance_ = liveliness_ > squared(kLively * dt) ? liveliness_ / 4 : T(0);
      time_ = counted_ = 0;
      samples_ = 0;
    } else {
      time_ += dt;
      samples_ = at_most(samples_ + 1, kLeastSamples);
    }
    const T change = (gyro - std::exchange(latest_, gyro)).squaredNorm();
    liveliness_ +=
        kWeight * (at_most(change, std::exchange(change_, change)) - liveliness_);  // One step is not lively.
    if (time_ < kLeastTime || samples_ < kLeastSamples ||
        gyro.cross(accel).squaredNorm() < squared(kLeastRate) * tolerance_ * accel.squaredNorm())
      return 0;
    const T variance = frozen_at_.squaredNorm() * squared(time_);
    return variance - std::exchange(counted_, variance);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(frozen_at_, latest_, change_, liveliness_, tolerance_, time_, counted_, samples_);
  }

 private:
  Vector3 frozen_at_ = Vector3::Zero();
  Vector3 latest_ = Vector3::Zero();
  T change_ = 0;  // These three are squares.
  T liveliness_ = 0;
  T tolerance_ = 0;
  T time_ = 0;
  T counted_ = 0;
  int samples_ = 0;
};

/// Checks the samples of an IMU, fills in what is missing, and says how far each can be trusted.
template <class T>
class ImuScreen {
  using Vector3 = Vector<3, T>;

 public:
  /// A range of 0 is not known.
  ImuScreen(T gyro_range, T accel_range) : gyro_range_(gyro_range), accel_range_(accel_range) {}

  static Status check(T dt, const VectorArg<3, T>& gyro, const VectorArg<3, T>& accel, const VectorArg<3, T>& field) {
    constexpr T kLongest = T(1e7);  // s
    if (!gyro.has_size(3, 1) || !accel.has_size(3, 1) || !field.has_size(3, 1)) return Status::wrong_size;
    if (!is_finite(dt)) return Status::non_finite;
    if (dt < 0) return Status::too_late;
    bool beyond = dt > kLongest;
    for (int i = 0; i < 3; ++i) {
      beyond = beyond || (!is_nan(gyro[i]) && std::abs(gyro[i]) > kGyroLimits<T>.most) ||
               (!is_nan(accel[i]) && std::abs(accel[i]) > kAccelLimits<T>.most);
    }
    return beyond ? Status::out_of_range : Status::ok;
  }

  /// Whether a filter can start from the latest sample, which had this force.
  bool can_start(const Vector3& accel) const {
    return is_finite(accel.sum()) && accel.squaredNorm() > 1 && !has_lost_attitude();
  }
  /// Forgets the samples so far.
  void restart() { gyro_ = accel_ = {}, freeze_ = {}; }

  void start(const Vector3& gyro, const Vector3& accel) {
    gyro_.start(is_finite(gyro.sum()) ? gyro : Vector3::Zero());
    accel_.start(accel);
  }

  ImuSample<T> take(T dt, const Vector3& gyro, const Vector3& accel) {
    const bool gap = is_gap(dt);
    if (!is_finite(accel.sum())) accel_.turn(rotation_of(gyro_.latest() * -dt));
    const auto rate = gyro_.take(dt, gap, gyro, kGyroLimits<T>, gyro_range_);
    const auto force = accel_.take(dt, gap, accel, kAccelLimits<T>, accel_range_);
    const T frozen = rate.variance > 0 ? T(0) : freeze_.take(dt, rate.value, force.value);
    faults_.gaps += gap ? 1 : 0;
    faults_.missing += rate.missing || force.missing ? 1 : 0;
    faults_.clipped += rate.clipped || force.clipped || frozen > 0 ? 1 : 0;
    return {dt, rate.value, force.value, rate.variance + frozen, force.variance, rate.vibration, force.vibration};
  }

  /// Whether a faulty stretch has gone on so long that the attitude may be anything.
  bool has_lost_attitude() const {
    constexpr T kMostError = T(0.5);  // rad
    return gyro_.error() > kMostError;
  }
  const ImuFaults& faults() const { return faults_; }
  void count_restart() { ++faults_.restarts; }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(gyro_, accel_, freeze_, usual_dt_);
    for (long* count : {&faults_.gaps, &faults_.missing, &faults_.clipped, &faults_.restarts}) {
      long long wide = *count;
      archive(wide);
      if constexpr (Archive::kReads) *count = static_cast<long>(at_most<long long>(wide, kLargest<long> / 2));
    }
  }

 private:
  bool is_gap(T dt) {
    constexpr T kFirstGap = 1;      // s, while the usual interval is not known
    constexpr T kGapRatio = 4;      // over the usual interval,
    constexpr T kJitter = T(0.02);  // s, and this
    constexpr T kWeight = T(0.05);
    const bool known = usual_dt_ > 0;
    const T longest = known ? kGapRatio * usual_dt_ : kFirstGap;
    usual_dt_ += (at_most(dt, longest) - usual_dt_) * (known ? kWeight : T(1));
    return dt > longest + kJitter;
  }

  TriadScreen<T> gyro_;
  TriadScreen<T> accel_;
  FreezeWatch<T> freeze_;
  ImuFaults faults_;
  T usual_dt_ = 0;
  T gyro_range_;
  T accel_range_;
};

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
