#pragma once

#include "hvkf/detail/build.hpp"

// The constants of the attitude filter, in radians, metres and seconds. docs/inertial.md has its model.
namespace hvkf::detail {

struct AttitudeTuning {
  // Fitted by bench/fit.sh --attitude. A changed field is doubted more than it finds: only two trials have a magnet.
  double gyro_density = 1.5e-4;
  double gyro_per_rate = 7e-4;  // the density that each rad/s adds, for errors of scale and alignment
  double gyro_bias_walk = 1.5e-4;
  double accel_density = 5e-3;
  double sway = 0.05;             // the density of the velocity about zero
  double sway_per_force = 0.03;   // what each m/s² of horizontal force adds to it
  double field_density = 0.07;    // of the magnetic heading
  double field_per_change = 0.7;  // what the field's squared relative change adds to it
  double field_memory = 1;        // how long such a change is held against the field

  // Set by design.
  double step = 0.04;          // between steps of the covariance
  double force_memory = 2;     // of the mean square of the horizontal force
  double rest_density = 3e-4;  // of the rate at rest, which is never quite still

  // The reported covariance: errors that no sample shows. These do not change the estimate.
  double unseen_tilt = 0.004;    // from the accelerometer's bias
  double unseen_heading = 0.05;  // from the field's local direction
  double unseen_delay = 0.002;   // from the time of a sample
};

#if defined(HVKF_FITTING)
inline thread_local AttitudeTuning kAttitudeTuning;  // NOLINT(readability-identifier-naming): as kTuning
#else
inline constexpr AttitudeTuning kAttitudeTuning;
#endif

}  // namespace hvkf::detail
