#pragma once

#include "hvkf/solver/regression.hpp"

namespace hvkf {

/// Coordinate-ascent variational inference: each λ is taken from e² plus its posterior variance, starting from zero,
/// and the covariance is that of the last pass. With the HVKF's policy it is Särkkä and Nummenmaa's VBKF.
template <class T = double>
struct CaviSolver {
  T tolerance = T(0.01);    ///< Stop once no λ changes by more than this share.
  int max_iterations = 20;  ///< Or after this many passes.

  static constexpr bool kMeanField = true;

  /// For the filters: solves a detail::Regression, and returns the number of passes.
  template <class Regression>
  int solve(Regression& regression) const {
    const auto expected_squares = [&](const auto& channels) { return regression.errors(channels, true); };
    regression.reweigh([](const auto& channels) { return channels.e; });
    int passes = 0;
    do {
      regression.pass();
    } while (++passes < max_iterations && Regression::kWeighs &&
             regression.reweigh_unless_settled(expected_squares, tolerance));
    return passes;
  }

  static bool believes_weights() { return true; }
};

}  // namespace hvkf
