#pragma once

#include "hvkf/solver/regression.hpp"
#include "hvkf/status.hpp"

namespace hvkf {
HVKF_STEP_CODE_BEGIN

/// The paper's solver: iteratively reweighted least squares on the marginalised posterior, each λ taken from e².
template <class T = double>
struct MmapSolver {
  T tolerance = T(0.05);    ///< Stop once no λ changes by more than this share.
  int max_iterations = 20;  ///< Or after this many passes.
  /// Start from zero residuals, trusting the measurement, where the paper starts by trusting the prediction.
  bool start_from_zero = false;
  /// Put λ in the covariance where the paper puts τ². It would starve a tracker, so the scales must be fixed.
  bool reweighted_covariance = false;

  static constexpr bool kMeanField = false;

  /// For the filters: solves a detail::Regression, and returns the number of passes.
  template <class Regression>
  int solve(Regression& regression) const {
    const auto e_squared = [](const auto& channels) { return squares(channels.e); };
    if (!start_from_zero) regression.blame_sensor();
    regression.reweigh(e_squared);
    int passes = 0;
    do {
      regression.pass();
    } while (++passes < max_iterations && Regression::kWeighs &&
             regression.reweigh_unless_settled(e_squared, tolerance));
    return passes;
  }

  bool believes_weights() const { return reweighted_covariance; }
};

namespace detail {

template <class Solver>
Status check_solver(const Solver& solver, bool tracks) {
  const bool starves = tracks && !Solver::kMeanField && solver.believes_weights();
  return solver.tolerance >= 0 && solver.max_iterations > 0 && !starves ? Status::ok : Status::invalid_solver;
}

}  // namespace detail
HVKF_STEP_CODE_END
}  // namespace hvkf
