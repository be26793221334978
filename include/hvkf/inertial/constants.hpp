#pragma once

#include "hvkf/detail/build.hpp"

// The constants of the inertial filters' models, in radians, metres and seconds. A density is per √Hz, and a walk per
// √s. docs/inertial.md has the models, and bench/fit.sh --attitude refits the first.
namespace hvkf::detail {

struct AttitudeTuning {
  double step = 0.2;  // between steps of the covariance

  // The IMU.
  double gyro_density = 3e-4;
  double gyro_per_rate = 2e-3;  // the density that each rad/s adds, for errors of alignment and timing
  double gyro_bias_sd = 0.015;
  double gyro_bias_walk = 2e-5;
  double gyro_scale_sd = 0.01;
  double accel_density = 5e-3;
  double accel_bias_sd = 0.05;
  double calibration_memory = 300;  // the time constant of the scale, of that bias and of the arm

  // The motion. Its noise goes by the horizontal force: the part that is steady for `steady_time`, and the rest.
  double steady_time = 1;
  double force_memory = 5;      // of the mean squares of the two parts
  double most_force = 3;        // beyond which an unsteady force is too brief to give more speed
  double sway = 0.02;           // the density of the white part of the velocity
  double sway_per_force = 0.3;  // what each m/s² of unsteady force adds to it
  double travel_time = 5;       // the time constant of the part that is fixed in the body
  double travel_walk = 0.02;
  double travel_per_force = 0.5;  // what each m/s² of steady force adds to that
  double gentle_force = 0.5;      // beyond which a steady force is more and more surely a manoeuvre
  double arm_sd = 1.5;            // the distance from the point that the body turns about

  // The magnetometer.
  double field_density = 0.07;          // of the magnetic heading
  double field_per_change = 3;          // what the field's squared relative change adds to it
  double field_memory = 1;              // how long such a change is held against the field
  double tilt_memory = 20;              // for which an error of the tilt lasts, and falsifies that heading
  double field_direction_sd = 0.05;     // of the field's local direction
  double field_direction_memory = 300;  // and its time constant
};

struct NavigationTuning {
  double step = 0.1;  // between steps of the covariance

  // The IMU, beside the options' noise and the vibration that the samples show.
  double gyro_per_rate = 7e-4;
  double aliased_share = 0.1;  // of a gyro's vibration; the rest is real, and cancels

  // The search for the heading, in which the IMU's noise is not learned.
  double search_gyro_density = 1e-3;
  double search_accel_density = 0.03;
  double small_bias = 0.3;  // the sd of the gyro's bias in half the hypotheses, over that of the options
  double large_bias = 5;    // and in the other half
  double large_bias_chance = 0.2;
  double seed_heading_sd = 0.4;  // of each of six headings
  double lost_heading_sd = 1;    // from which one filter cannot stand for the heading
  double aligned_heading_sd = 0.25;
  double settling_time = 5;   // for which the search goes on from then
  double suspect_scale = 20;  // of a learned noise, from which the search is made again

  // Aiding.
  double sensor_rise = 0.01;    // the chance, at each sample, that a source's white noise rises
  double fix_slow_sd = 0.5;     // of a fix's slow error, over its stated sd, where none of that shows as white
  double fix_slow_memory = 25;  // and its time constant
  double velocity_lag_sd = 0.1;
  double no_error_chance = 0.9;  // of a clock offset, or an error of a user's sensor, being none at all
  double far_out = 5;            // standard deviations
  double reset_time = 10;        // for which a source must stay that far out, in one place, before it is reset
};

#if defined(HVKF_FITTING)
inline thread_local NavigationTuning kNavigationTuning;  // NOLINT(readability-identifier-naming)
inline thread_local AttitudeTuning kAttitudeTuning;      // NOLINT(readability-identifier-naming): as kTuning
#else
inline constexpr AttitudeTuning kAttitudeTuning;
inline constexpr NavigationTuning kNavigationTuning;
#endif

}  // namespace hvkf::detail
