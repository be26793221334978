#pragma once

#include <cmath>

#include "hvkf/detail/number.hpp"
#include "hvkf/self_tuning/constants.hpp"

namespace hvkf::detail {

/// Exact repeats of a channel's value: whole counts, a sample that is passed in again, or a sensor that has stuck.
/// A repeat says only that the value has not moved by a step, and each says less than the one before.
template <class T>
class Repeats {
 public:
  /// The next value is new, whatever it is.
  void forget_value() { has_value_ = false; }
  T value() const { return value_; }
  bool is_repeat(T y) const { return has_value_ && y == value_; }

  /// A new value, from a channel whose nominal sd is `unit`.
  void note_change(T y, T unit) {
    rise_ = count_ > 0 && has_value_ ? (y - value_) / unit : T(0);
    if (count_ == 0) step_ *= T(0.9);
    dither_ += T(0.2) * (T(y == earlier_value_ ? 1 : 0) - dither_);
    earlier_value_ = value_;
    earlier_count_ = count_;
    count_ = 0;
    value_ = y;
    has_value_ = true;
  }

  /// A repeat. A change between two runs of repeats is a step. True if such a step was taken for an outlier though
  /// steps were never seen, or like the one before it: then the values are a staircase, and the state must follow it.
  bool note_repeat(bool was_outlier) {
    constexpr int kRun = 4;
    count_ = at_most(count_ + 1, kMostCounted * kDitherRun);
    if (rise_ == 0 || count_ < at_most(earlier_count_, kRun)) return false;
    const bool follow = was_outlier && (step_ == 0 || std::abs(rise_ - missed_) < std::abs(missed_) / 2);
    if (follow || !was_outlier) step_ += (follow || step_ == 0 ? T(1) : T(0.3)) * (std::abs(rise_) - step_);
    missed_ = was_outlier && !follow ? rise_ : T(0);
    rise_ = 0;
    return follow;
  }

  /// The noise of the latest repeat, where a new value has `white`. Where noise flips the value between counts, repeats
  /// are samples like any other, and to count them for less would favour the rarer value.
  T variance(T white, T floor) const {
    if (dither_ > T(0.4)) return white * at_least(T(count_) / kDitherRun, T(1));
    return (at_least(white, floor) + T(kTuning.step_share) * step_ * step_) * T(at_most(count_, int{kMostCounted}));
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(value_, earlier_value_, dither_, step_, rise_, missed_, count_, earlier_count_, has_value_);
  }

 private:
  static constexpr int kMostCounted = 16;
  static constexpr int kDitherRun = 64;

  T value_ = 0;
  T earlier_value_ = 0;
  T dither_ = 0;  // how often a change goes back to the value before
  T step_ = 0;
  T rise_ = 0;    // the latest change, if it came after repeats and has yet to be confirmed
  T missed_ = 0;  // the step before it, if that was taken for an outlier
  int count_ = 0;
  int earlier_count_ = 0;
  bool has_value_ = false;
};

}  // namespace hvkf::detail
