#pragma once

#include "hvkf/detail/build.hpp"

// The one set of constants of the self-tuning filter. Chances are for an interval of the usual length. docs/auto.md has
// the equations in which they stand.
namespace hvkf::detail {

struct Tuning {
  // Fitted by bench/fit.sh.
  double mode_up = 1e-3;        // the chance of a move one rung up
  double mode_down = 1.5e-3;    // and down
  double mode_leap = 1.5e-5;    // of a leap to nominal, or the rung above it
  double mode_leap_fall = 0.3;  // and the share of that for each further rung
  double mode_doubt = 5e-3;     // the first odds of each rung but nominal
  double switch_memory = 0.07;  // how many switches the chances above count for, against those that are seen
  double level_up = 5e-3;       // the chance that white noise rises a level
  double level_down = 1e-3;     // that it falls one
  double level_back = 0.02;     // that it rises towards nominal from below
  double level_leap = 1e-4;     // that it leaps to the level above nominal; half of that for each further one
  double level_doubt = 0.05;    // the first odds of each level but nominal
  double outlier_floor = 2e-4;  // the least chance of an outlier after a good sample
  double outlier_doubt = 0.03;  // the chance that is added to it at first
  double outlier_stay = 0.5;    // the chance of one after another
  double outlier_width = 2;     // the narrow width of one, in standard deviations of the white noise
  double slow_samples = 300;    // the time constant of a slow error
  double slow_share = 0.5;      // its variance, over what the residuals show
  double slow_low_pass = 0.1;   // the weight of the latest residual in the low pass
  double slow_clip = 5;         // residuals count up to this many standard deviations
  double slow_chance = 0.1;     // the standard error of what they show, times √samples

  // Set by design. Results hardly move with them.
  double calm_scale = 0.125;  // the lowest rung: a filter whose Q is that much too small is only 1.3 times worse
  double rung_ratio = 12;
  double outlier_shared = 0.95;    // the chance of an outlier beside another in the same sample
  double outlier_learning = 0.01;  // their rate is a mean over 100 samples
  double reach_learning = 0.5;     // their size, over two of them
  double least_white = 0.3;        // the share of the floor that an outlier's width assumes at least
  double blind_ratio = 100;        // a prediction with this much more variance than the noise cannot judge a sample
  double slow_start = 5;           // a channel starts as if it had shown this many white samples
  double slow_young = 30;          // and is young until it has this many
  double slow_memory = 3000;       // in samples
  double slow_least = 0.01;        // a slow error with less than this share of the white variance is left out
  double step_share = 0.25;        // a repeat may be half a step off
  double jump_alarm = 25;          // a jump is considered from 5 nominal standard deviations
  double jump_margin = 10;         // and believed if it explains the samples this much better, in squares
  int trusted_patience = 25;       // a trusted model needs this many times the samples for one
  double trusted_power = 100;      // and takes a slow error for white noise of this many times its variance

  // The reported covariance. These do not change the estimate.
  double all_white = 0.95;  // the white share that noise of just the nominal size shows
  double unseen = 2;        // slow errors are taken for this much more, in variance, than there is sign of
};

#if defined(HVKF_FITTING)
inline thread_local Tuning kTuning;  // NOLINT(readability-identifier-naming): a variable in the fitting program alone
#else
inline constexpr Tuning kTuning;
#endif

}  // namespace hvkf::detail
