#pragma once

#include "hvkf/detail/build.hpp"

// Every constant of the self-tuning filter. docs/auto.md has the model in which they stand, and bench/fit.sh refits
// them. A scale is a factor on a nominal variance. A chance is for one sample, or one interval of the usual length.
namespace hvkf::detail {

/// What differs between a process that manoeuvres and one that is steady.
template <class T>
struct ProcessPrior {
  T leap_factor;  // on the chance of a leap of the process noise
  T occam;        // the share of its probability that a mode loses in an interval, for each e-fold of its scale
  T calm_scale;   // the lowest scale that a calm alone gives
  T sensor_rise;  // the chance that a sensor's white noise rises
  T slow_share;   // a slow error's variance, over the autocovariance that the residuals show
  T hidden_slow;  // and over the part of the nominal variance that is not white
  T unseen;       // the variance of a constant offset that the reported covariance allows for, over those two
  T jump_alarm;   // the squared residual, in nominal variances, from which a jump is considered

  template <class U>
  constexpr ProcessPrior<U> cast() const {
    return {U(leap_factor), U(occam),       U(calm_scale), U(sensor_rise),
            U(slow_share),  U(hidden_slow), U(unseen),     U(jump_alarm)};
  }
};

struct Tuning {
  // The scales, of the process and of the sensors alike.
  double step = 15;              // the ratio of a rise or a fall
  double leap = 300;             // the least ratio of a leap
  double leap_chance = 5e-5;     // also the least chance of an outlier
  double process_change = 1e-3;  // the chance of a rise, and of a fall
  double sensor_fall = 5e-3;     // the chance that a sensor's white noise falls
  double least_white = 0.3;      // its lowest scale, as a share of the floor of the whole error
  double first_chance = 0.05;    // of each alternative to the nominal model, at the start
  double young_leap =
      0.15;         // over the squared age in intervals, what youth adds to the chance of a leap of the process
  double tail = 5;  // the squared innovation, in its variances, at which a heavy tail begins
  double negligible = 0.01;  // a variance this share of another cannot be told beside it

  // Outliers.
  double outlier_stay = 0.5;     // the chance of one after another
  double outlier_held = 0.15;    // that it is then as large as the one before
  double held_again = 0.5;       // the same, where that one was held too
  double outlier_shared = 0.95;  // the chance of one beside another, in the same sample

  // Slow errors.
  double slow_samples = 150;  // the time constant, before it is learned
  double slow_clip = 5;       // a residual counts up to this many standard deviations
  double slow_margin = 1;     // the autocovariance counts from this many of its standard errors
  double slow_least = 0.07;   // under this share of the white variance, a slow error is left out
  double all_white = 0.85;    // the white level, over the floor, from which none of the nominal error is hidden

  // The lengths of the running means, in samples.
  double short_memory = 10;   // of the usual interval and gain, and what the channels show together
  double memory = 150;        // in which a changed scale settles; of the outliers' rate, and the reported scales
  double long_memory = 1500;  // of the slow errors' statistics, and in which a steady scale drifts back to nominal

  // Jumps.
  double jump_margin = 10;  // how much better, in squares, a jump must explain the samples
  int trusted_jump = 25;    // a trusted model needs this many times the samples for one

  ProcessPrior<double> manoeuvring{1, 5e-3, 0.07, 5e-3, 0.2, 0, 2, 15};
  ProcessPrior<double> steady{2e-3, 0, 0, 0.1, 1, 0.7, 0.07, 70};
};

#if defined(HVKF_FITTING)
inline thread_local Tuning kTuning;  // NOLINT(readability-identifier-naming): a variable in the fitting program alone
template <class T>
const ProcessPrior<T>& process_prior(bool steady) {
  return steady ? kTuning.steady : kTuning.manoeuvring;
}
#else
inline constexpr Tuning kTuning;
template <class T>
const ProcessPrior<T>& process_prior(bool steady) {
  static constexpr ProcessPrior<T> kPriors[] = {kTuning.manoeuvring.cast<T>(), kTuning.steady.cast<T>()};
  return kPriors[steady ? 1 : 0];
}
#endif

}  // namespace hvkf::detail
