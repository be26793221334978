#pragma once

#include <cstdint>
#include <type_traits>

#include "hvkf/detail/number.hpp"
#include "hvkf/status.hpp"
#include "hvkf/types.hpp"

namespace hvkf {

/// What the process noise stands for, which decides whether a smooth surprise is blamed on the state or on a sensor.
enum class ProcessKind : std::uint8_t {
  inferred,     ///< Steady if a predict has inputs or a drive that varies, until the samples say otherwise.
  manoeuvring,  ///< Motion that nothing measures. It may change by orders of magnitude at any time.
  steady,       ///< The noise of a measured input, such as an accelerometer or wheels. It changes little.
};

/// The self-tuning filter's settings for the process noise.
template <int Size, class T>
struct AutoProcessOptions {
  Subset<Size> active = true;  ///< The channels whose scale is learned. The rest are fixed.
  T min_scale = T(1e-4);       ///< A calm alone takes a process that manoeuvres no lower than 0.07.
  T max_scale = T(1e8);
  T time_constant = 0;    ///< If positive, the usual time between changes of scale. 0 goes by the samples instead.
  int jump_samples = 12;  ///< How many samples of one channel must agree before a jump is believed. 0: never.
  /// Channels with the same label, 0 or more, share a scale; one of -1 has its own. There is room for 8 scales.
  PerChannel<int, Size> groups = 0;
  /// The model and its noise are right, so whatever departs from them is a sensor's error, unless it lasts for 25 times
  /// `jump_samples`.
  bool trust_model = false;
  ProcessKind kind = ProcessKind::inferred;
};

/// The self-tuning filter's settings for one sensor.
template <int Size, class T>
struct AutoSensorOptions {
  Subset<Size> active = true;  ///< The channels that learn their noise and may hold outliers. The rest are Gaussian.
  T min_scale = 1;             ///< The floor of the whole error. Its white part may be as little as 0.3 of it.
  T max_scale = 16384;
  T time_constant = 0;                ///< If positive, the usual time between changes of scale.
  PerChannel<int, Size> groups = -1;  ///< Channels with the same label, 0 or more, share one white level.
  Subset<Size> white = false;         ///< The channels that are known to have no slow error.
  PerChannel<T, Size> slow_sd = 0;    ///< If positive, a known slow error on top of D, in the measurement's units.
  PerChannel<T, Size> slow_time_constant =
      0;  ///< Of the slow error. 0, where the error is learned: that is learned too.
};

/// What a self-tuning sensor has learned of each channel's error, in the measurement's units at the nominal D.
template <int Size, class T = double>
struct SensorErrors {
  Vector<Size, T> white_sd;
  Vector<Size, T> slow_sd;  ///< Near 0 where there is no second opinion.
  Vector<Size, T> slow;     ///< The slow error's value at the latest sample.
};

namespace policy {

/// Tells apart outliers, a noisy or drifting sensor, a manoeuvre and a jump of the state, with no tuning.
struct Auto {
  template <int Size, class T, bool IsSensor>
  using Options = std::conditional_t<IsSensor, AutoSensorOptions<Size, T>, AutoProcessOptions<Size, T>>;
};

/// Auto, in a filter with room for the slow errors of this many sensor channels. Auto itself has 12, and with run-time
/// sizes up to 64. Further channels are taken for white. Its sensors may have either policy.
template <int Channels>
struct AutoWithRoom : Auto {
  static_assert(Channels >= 0, "hvkf: the room for slow errors is a number of channels");
};

}  // namespace policy

namespace detail {

template <class Options>
Status check_scale_options(const Options& options, int count) {
  if (!options.groups.fits(count)) return Status::wrong_size;
  if (!options.active.fits(count)) return Status::invalid_channel;
  if (!is_positive(options.min_scale) || !(options.max_scale >= options.min_scale)) return Status::invalid_scale;
  return options.time_constant == 0 || is_positive(options.time_constant) ? Status::ok : Status::invalid_forgetting;
}

/// The first active channel that shares channel i's scale, or -1 if channel i is fixed.
template <class Options>
int first_of_group(const Options& options, int i) {
  if (!options.active.contains(i)) return -1;
  int first = 0;
  while (first < i &&
         !(options.groups[i] >= 0 && options.groups[i] == options.groups[first] && options.active.contains(first)))
    ++first;
  return first;
}

}  // namespace detail
}  // namespace hvkf
