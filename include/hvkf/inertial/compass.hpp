#pragma once

#include <optional>

#include "hvkf/inertial/constants.hpp"
#include "hvkf/inertial/field_calibration.hpp"

namespace hvkf::detail {

/// Judges the magnetic field by its horizontal and vertical parts, which do not depend on the heading. The reference is
/// the first field. Another takes its place once it has held for 20 s of turning, or a minute without.
template <class T>
class FieldWatch {
  using Parts = Vector<2, T>;

 public:
  /// Takes the field in the world's axes. Returns true if a new one has just been accepted while turning.
  bool add(T dt, const Vector<3, T>& field, bool turning) {
    constexpr T kAveraged = 5;  // s, for a reference
    constexpr T kHeld = 60;     // s, of which each second of turning counts as three
    const Parts parts = parts_of(field);
    if (age_ == 0) reference_ = candidate_ = parts;
    change_ = at_least(distance(parts, reference_), change_ * (1 - weight_over(dt, T(kAttitudeTuning.field_memory))));
    if (age_ < kAveraged) reference_ += weight_over(dt, age_) * (parts - reference_);
    age_ += age_ < kAveraged ? dt : T(0);

    if (distance(parts, candidate_) > kSame) {
      candidate_ = parts;
      held_ = turned_ = 0;
    }
    candidate_ += weight_over(dt, at_most(held_, kAveraged)) * (parts - candidate_);
    held_ += dt;
    turned_ += turning ? dt : T(0);
    if (held_ + 2 * turned_ < kHeld) return false;
    const bool is_new = distance(candidate_, reference_) > kSame && turned_ > kAveraged;
    reference_ = candidate_;
    held_ = turned_ = 0;
    return is_new;
  }

  bool fits(const Vector<3, T>& field) const { return distance(parts_of(field), reference_) < kSame; }
  bool disturbed() const {
    constexpr T kDisturbed = T(0.3);
    return change_ > squared(kDisturbed);
  }
  /// Of the heading that the field gives.
  T density_squared() const {
    return squared(T(kAttitudeTuning.field_density)) + squared(T(kAttitudeTuning.field_per_change) * change_);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(reference_, candidate_, age_, change_, held_, turned_);
  }

 private:
  static constexpr T kSame = squared(T(0.15));  // a change, as a share of the horizontal part

  static Parts parts_of(const Vector<3, T>& field) { return {field.template head<2>().norm(), field.z()}; }
  /// Squared, and relative to the horizontal part, which alone gives a heading.
  static T distance(const Parts& parts, const Parts& from) {
    constexpr T kMost = T(1e3);
    return at_most((parts - from).squaredNorm() / horizontal_square(from.x(), from.y()), kMost);
  }

  Parts reference_ = Parts::Zero();
  Parts candidate_ = Parts::Zero();
  T age_ = 0;
  T change_ = 0;
  T held_ = 0;
  T turned_ = 0;
};

/// Turns a magnetometer's readings into one heading for each step of a filter.
template <class T>
class Compass {
  using Vector3 = Vector<3, T>;

 public:
  struct Bearing {
    Vector3 field;  // in the sensor's axes at the end of the step
    T variance;     // of the heading
    bool is_new;    // The field is another than before, so the heading that the old one gave is void.
  };

  Compass(const FieldCalibration<T>& given, bool learns) : iron_(given), learns_(learns) {}

  static bool is_reading(const VectorArg<3, T>& field) { return field.given() && is_positive(field.squaredNorm()); }
  const FieldCalibration<T>& calibration() const { return iron_.calibration(); }
  Vector3 corrected(const Vector3& reading) const { return iron_.corrected(reading); }
  bool disturbed() const { return watch_.disturbed(); }

  /// A reading, this far into the step.
  void add(const Increment<T>& moved, const Vector3& reading) {
    sum_ += moved.turn * iron_.corrected(reading);
    ++count_;
    latest_ = reading;
    latest_turn_ = moved.turn;
  }

  /// The attitude is lost, and with it the turn since the latest reading.
  void restart() {
    iron_.turn(Eigen::Quaternion<T>::Identity(), 0, kAnyHeading<T>);
    watch_ = {};
    sum_.setZero();
    count_ = 0;
  }

  /// Ends a step, after which the sensor has this attitude. An error of its tilt turns the field's vertical part into a
  /// false heading.
  std::optional<Bearing> finish(const Increment<T>& moved, const Eigen::Quaternion<T>& attitude, T tilt_variance) {
    constexpr T kLongestSpan = 1;   // s, that one reading stands for
    constexpr T kTurning = T(0.3);  // rad/s
    constexpr T kNewIron = T(0.1);  // a change of the calibration, as a share of the field
    span_ = at_most(span_ + moved.dt, kLongestSpan);
    if (count_ == 0) return iron_.turn(moved.turn, moved.dt, moved.angle_fault), std::nullopt;
    const Vector3 field = moved.turn.conjugate() * std::exchange(sum_, Vector3::Zero()) / T(std::exchange(count_, 0));
    const Vector3 world = attitude * field;
    const T span = std::exchange(span_, T(0));
    const bool is_new = watch_.add(span, world, moved.spin > squared(kTurning) * moved.dt);
    const T dip = slope_of_west(world).template head<2>().squaredNorm();
    const Bearing bearing{
        field, (watch_.density_squared() + dip * tilt_variance * T(kAttitudeTuning.tilt_memory)) / span, is_new};

    iron_.turn(latest_turn_, moved.dt, moved.angle_fault);
    const T change = learns_ ? iron_.take(latest_, moved.rate.norm()) : T(0);
    iron_.turn(latest_turn_.conjugate() * moved.turn, 0, 0);
    // Iron that has come since the reference was taken leaves that valid. Otherwise it was spoiled, as is the heading.
    if (change == 0 || watch_.fits(attitude * (moved.turn.conjugate() * (latest_turn_ * corrected(latest_)))))
      return bearing;
    watch_ = {};
    return change > kNewIron ? Bearing{field, kAnyHeading<T>, true} : bearing;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(iron_, watch_, sum_, latest_, latest_turn_.coeffs(), span_, count_);
  }

 private:
  IronLearner<T> iron_;
  FieldWatch<T> watch_;
  Vector3 sum_ = Vector3::Zero();  // in the axes of the step's start
  Vector3 latest_ = Vector3::Zero();
  Eigen::Quaternion<T> latest_turn_ = Eigen::Quaternion<T>::Identity();
  T span_ = 0;  // the time since the latest bearing
  int count_ = 0;
  bool learns_;
};

}  // namespace hvkf::detail
