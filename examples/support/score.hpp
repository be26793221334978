#pragma once

#include <functional>
#include <string>
#include <vector>

#include "support/scenario.hpp"

namespace support {

/// A predict, and an update of the first sensor. Throws if either is refused.
Estimate advance(Engine& filter, const Process& process, const Step& now);

/// Takes in one step of a run, and returns the estimate.
using Stepper = std::function<Estimate(const Step&)>;

/// A way to filter, with a new Stepper for each run.
struct Contender {
  std::string name;
  std::function<Stepper(const Scenario&)> start;
};

Contender contender(const std::string& name, const Settings& settings);

/// The Kalman filter that is told every true variance, outliers included.
Contender ideal();

/// A filter whose loss or tracker acts on the whole predicted covariance: the STKF with mmap, a VBKF with vbkf.
Contender on_whole_covariance(const std::string& name, const Settings& settings);

/// The self-tuning filter with its defaults. On `mistuned`, whose sensor is better than nominal, its floor is lowered.
Contender self_tuning(bool all_active = false);

/// The mean and standard deviation of a sample.
struct Spread {
  double mean = 0;
  double sd = 0;
};
Spread spread_of(const std::vector<double>& values);

/// A filter's errors over runs.
struct Score {
  std::vector<Vector> squares;  ///< Each run's mean squared error, by state.
  double coverage = 0;          ///< How often the first state's 95% interval held the truth.

  /// The root of the mean over all runs, steps and states.
  double rmse() const;
  /// Each run's RMSE, of one state or, by default, of all.
  std::vector<double> by_run(int state = -1) const;
};

Score score(const Scenario& scenario, const std::vector<Run>& runs, const Contender& contender);

}  // namespace support
