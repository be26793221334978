#pragma once

#include <cstdint>

#include "hvkf/detail/build.hpp"

namespace hvkf {

/// What happened to a call. With anything but `ok`, the filter and its sensors are exactly as they were.
enum class Status : std::uint8_t {
  ok,
  missing,
  too_late,
  non_finite,
  overflow,
  wrong_size,
  singular_noise,
  not_positive_definite,
  asymmetric_covariance,
  indefinite_covariance,
  invalid_forgetting,
  invalid_scale,
  invalid_channel,
  invalid_loss,
  invalid_solver,
  invalid_model,
  unstable_tracker,
  invalid_window,
  window_full,
  unknown_track,
  unsupported,
  too_many_groups,
  invalid_slow_error,
  below_resolution,
  not_started,
  beyond_horizon,
  buffer_too_small,
  not_saved_filter,
  newer_format,
  cut_short,
  corrupt,
  mismatched,
  out_of_range,
  no_room,
  invalid_noise,
  unknown_name,
  invalid_constraint,
  infeasible,
  invalid_switching,
  singular_covariance,
};

namespace detail {

struct StatusText {
  const char* name;
  const char* message;
};

inline constexpr StatusText kStatusTexts[] = {
    {"ok", "the call succeeded"},
    {"missing", "every entry of the measurement is missing"},
    {"too_late", "the sample is older than the filter's time"},
    {"non_finite", "an input, or what a model made of it, holds NaN or infinity"},
    {"overflow", "a value is too large for the scalar type"},
    {"wrong_size", "a matrix, vector or list has the wrong size"},
    {"singular_noise", "D must be invertible and every standard deviation positive"},
    {"not_positive_definite", "the innovation covariance is not positive definite"},
    {"asymmetric_covariance", "a covariance is not symmetric"},
    {"indefinite_covariance", "a covariance is not positive semi-definite"},
    {"invalid_forgetting", "rho must lie in (0, 1], alike within a group, and a time constant must not be negative"},
    {"invalid_scale", "scales must be positive and finite, alike within a group, with min_scale <= max_scale"},
    {"invalid_channel", "a listed channel or state does not exist"},
    {"invalid_loss", "the loss's parameter must be positive and finite"},
    {"invalid_solver",
     "tolerance must not be negative, max_iterations must be positive, and reweighted_covariance needs fixed scales"},
    {"invalid_model", "a model's density, axis count or linearisation setting is out of range"},
    {"unstable_tracker", "phi must sum to 1 and give a stable tracker with this rho"},
    {"invalid_window",
     "a window's length must lie between 1 and its capacity, a strength not be negative, and jump_samples be 0 or "
     "above 1"},
    {"window_full", "the step has more measurement rows than the sliding window has room for"},
    {"unknown_track", "the batch has no such track"},
    {"unsupported",
     "this kind of filter lacks that option, such as a batch's angle hooks or a square-root filter's learned Q"},
    {"too_many_groups", "the self-tuning filter has room for 8 process scales; put channels together in groups"},
    {"invalid_slow_error",
     "a known slow error needs a positive sd and time constant, on a channel that is not white, and the channels of a "
     "group must all learn their slow errors or none"},
    {"below_resolution",
     "the noise is finer than the scalar can resolve this far from zero; move the origin nearer, or use double"},
    {"not_started", "the sensor sees a state of which nothing is known yet"},
    {"beyond_horizon", "the sample is older than the history that is kept"},
    {"buffer_too_small", "the buffer has less room than saved_size() asks for"},
    {"not_saved_filter", "the bytes do not begin as those of a saved filter"},
    {"newer_format", "the bytes were saved in a later format than this release reads"},
    {"cut_short", "the saved bytes end too early"},
    {"corrupt", "the saved bytes have been changed"},
    {"mismatched", "the bytes were saved from other sizes, another scalar, policy or options, or other sensors"},
    {"out_of_range", "a reading is beyond any IMU: rates are in rad/s, forces in m/s^2 and steps in seconds"},
    {"no_room", "there is no room for another sensor, or for its errors"},
    {"invalid_noise",
     "a density, sd, walk or time constant is negative or not finite, or an error has both a walk and a time constant"},
    {"unknown_name", "no offset or scale error has this sensor's name"},
    {"invalid_constraint", "a constraint's value must be finite, and each lower bound below its upper one"},
    {"infeasible", "no state near the estimate meets the constraint"},
    {"invalid_switching",
     "give positive mean durations, or a transition matrix whose rows sum to 1; probabilities must sum to 1"},
    {"singular_covariance", "covariance intersection needs a positive variance in every direction"},
};

}  // namespace detail

/// The enumerator's name.
constexpr const char* name(Status status) { return detail::kStatusTexts[static_cast<int>(status)].name; }

/// A sentence on the cause.
constexpr const char* message(Status status) { return detail::kStatusTexts[static_cast<int>(status)].message; }

/// The outcome of a call that has nothing else to return.
class Result {
 public:
  constexpr Result(Status status = Status::ok) : status_(status) {}
  /// With a static text that says more than the status's own, or null.
  constexpr Result(Status status, const char* cause) : cause_(cause), status_(status) {}

  [[nodiscard]] constexpr bool ok() const { return status_ == Status::ok; }
  [[nodiscard]] constexpr Status status() const { return status_; }
  [[nodiscard]] constexpr const char* message() const { return cause_ != nullptr ? cause_ : hvkf::message(status_); }

 private:
  const char* cause_ = nullptr;
  Status status_;
};

namespace detail {

/// The first of these that is not ok.
template <class... Rest>
constexpr Status first_fault(Status first, Rest... rest) {
  ((first = first == Status::ok ? rest : first), ...);
  return first;
}

}  // namespace detail
}  // namespace hvkf
