#pragma once

#include <type_traits>

#include "hvkf/detail/number.hpp"
#include "hvkf/status.hpp"
#include "hvkf/types.hpp"

namespace hvkf {

/// The self-tuning filter's settings for the process noise.
template <int Size, class T>
struct AutoProcessOptions {
  Subset<Size> active = true;  ///< The channels that share the learned scale. The rest are fixed.
  T min_scale = T(1e-4);
  T max_scale = T(1e8);
  T time_constant = 0;    ///< If positive, the usual time between changes of scale. 0 counts in steps instead.
  int jump_samples = 12;  ///< How many samples of one channel must agree before a jump is believed. 0: never.
};

/// The self-tuning filter's settings for one sensor.
template <int Size, class T>
struct AutoSensorOptions {
  Subset<Size> active = true;  ///< The channels that learn a scale and may hold outliers. The rest are Gaussian.
  T min_scale = 1;  ///< Errors that are correlated in time look smaller than they are, so nominal is the floor.
  T max_scale = 16384;
  T time_constant = 0;                ///< If positive, the usual time between changes of scale.
  PerChannel<int, Size> groups = -1;  ///< Channels with the same label, 0 or more, share one scale.
};

namespace policy {

/// Tells apart outliers, a noisy sensor, a manoeuvre and a jump of the state, with no tuning.
struct Auto {
  template <int Size, class T, bool IsSensor>
  using Options = std::conditional_t<IsSensor, AutoSensorOptions<Size, T>, AutoProcessOptions<Size, T>>;
};

}  // namespace policy

namespace detail {

template <class Options>
Status check_ladder(const Options& options, int count) {
  if (!options.active.fits(count)) return Status::invalid_channel;
  if (!is_positive(options.min_scale) || !(options.max_scale >= options.min_scale)) return Status::invalid_scale;
  return options.time_constant == 0 || is_positive(options.time_constant) ? Status::ok : Status::invalid_forgetting;
}

/// Turns elapsed time into a number of usual steps, so that a gap counts for more and the unit of time for nothing.
template <class T>
class Pace {
 public:
  /// `rate` is the chance of a change in one usual step, which a `time_constant` overrides.
  T steps(T elapsed, T time_constant, T rate) const {
    if (!(elapsed > 0)) return 1;
    const T count = time_constant > 0 ? elapsed / (time_constant * rate) : usual_ > 0 ? elapsed / usual_ : T(1);
    return at_most(count, T(0.25) / rate);
  }

  void note(T elapsed) {
    if (!(elapsed > 0)) return;
    usual_ = usual_ > 0 ? usual_ + share_ * (at_most(elapsed, usual_ / share_) - usual_) : elapsed;
    share_ = at_least(share_ * T(0.8), T(0.05));
  }

 private:
  T usual_ = 0;
  T share_ = 1;
};

}  // namespace detail
}  // namespace hvkf
