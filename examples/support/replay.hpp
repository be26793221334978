#pragma once

#include "support/engine.hpp"
#include "support/problems/driven.hpp"
#include "support/problems/errors.hpp"

namespace support {

/// Filters a problem with the defaults of a kind of filter. Only the self-tuning one adapts the process noise.
/// With Settings::remember the errors are those of the smoothed run.
Errors replay(const Problem& problem, const Settings& settings);

/// The weighted observation likelihood filter (Duran-Martin et al., 2024): one Kalman step with R + z² / 9, whitened.
Errors replay_wolf(const Problem& problem);

/// The self-tuning filter's RMSE over the problem's reference, or else over the Kalman filter's.
double relative_error(const Problem& problem, const Settings& settings = {});

/// Under the self-tuning filter, or unless it `learns`, the Kalman filter.
Errors replay(const DrivenProblem& problem, bool learns);

}  // namespace support
