#pragma once

#include "hvkf/detail/factor.hpp"
#include "hvkf/detail/inlining.hpp"
#include "hvkf/detail/product.hpp"

namespace hvkf::detail {

/// A noise factor D, and its inverse.
template <class T, int M>
struct NoiseFactor {
  Small<T, M, M> D;
  Small<T, M, M> inverse;
  Small<T, M> unit;     // these multiply to |det D|
  Small<T, M> factors;  // the inverse's diagonal
  bool diagonal = true;

  /// False if D is singular.
  bool set(const Small<T, M, M>& factor) {
    const int m = factor.rows();
    D = inverse = factor;
    unit = Small<T, M>(m);
    diagonal = true;
    for (int j = 0; j < m; ++j) {
      for (int i = 0; i < m; ++i) diagonal = diagonal && (i == j || D(i, j) == 0);
    }
    const bool regular = invert(inverse, unit);
    factors = Small<T, M>::from(m, [&](int i) { return inverse(i, i); });
    return regular;
  }
};

/// How one measurement is whitened: each row by its own factor, or if the noise is correlated, by that D's inverse.
template <class T, int M>
struct Whitening {
  Small<T, M> unit;
  Small<T, M> factors;
  const NoiseFactor<T, M>* correlated = nullptr;

  static Whitening by(const NoiseFactor<T, M>& noise) {
    return {noise.unit, noise.factors, M == 1 || noise.diagonal ? nullptr : &noise};
  }

  Small<T, M, M> D() const {
    if (correlated) return correlated->D;
    return Small<T, M, M>::from(unit.rows(), unit.rows(), [&](int i, int j) { return i == j ? 1 / factors(i) : T(0); });
  }
};

}  // namespace hvkf::detail
