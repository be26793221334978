#pragma once

namespace hvkf {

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
};

}  // namespace hvkf
