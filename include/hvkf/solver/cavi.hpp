#pragma once

namespace hvkf {

/// Coordinate-ascent variational inference: each λ is taken from e² plus its posterior variance, starting from zero,
/// and the covariance is that of the last pass. With the HVKF's policy it is Särkkä and Nummenmaa's VBKF.
template <class T = double>
struct CaviSolver {
  T tolerance = T(0.01);    ///< Stop once no λ changes by more than this share.
  int max_iterations = 20;  ///< Or after this many passes.

  static constexpr bool kMeanField = true;
};

}  // namespace hvkf
