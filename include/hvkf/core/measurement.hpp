#pragma once

#include <cmath>

#include "hvkf/detail/factor.hpp"
#include "hvkf/detail/product.hpp"

namespace hvkf::detail {

/// A measurement in linear form about the predicted state: r = C (x - x⁻) + v, whitened so that D is the identity.
/// A missing row has zeros in Ct and r. `Rows` is Mat, or a reference to one that a sensor keeps ready.
template <class U, int M, class Rows>
struct WhiteMeasurement {
  static constexpr bool kGeneral = false;
  Rows Ct;
  Small<U, M> r;
  Buffer<Mask<U>, M> seen;
};

/// The general case, r = C (x - x⁻) + G v + noise of covariance `extra`. G is not the identity where a row is missing
/// under correlated noise, and `extra` is what a sigma-point fit leaves unexplained.
template <class U, int N, int M>
struct Measurement : WhiteMeasurement<U, M, Mat<U, N, M>> {
  static constexpr bool kGeneral = true;
  Small<U, M, M> G;
  Small<U, M, M> extra;
  bool coupled = false;  // whether G or extra ties rows together

  bool was_coupled = false;  // before independent_rows()

  Small<U, M> unit;  // see UpdateReport
  Small<U, M> y;     // as it was measured

  /// The covariance of the noise in r. A missing row gets 1 on the diagonal, which keeps it apart and invertible.
  Small<U, M, M> noise(const Small<U, M>& variances) const {
    auto out = gram(G, variances, extra);
    each<M>(out.rows(), [&](int i) HVKF_LAMBDA { out.set(i, i, select(this->seen[i], out(i, i), U(ScalarOf<U>(1)))); });
    return out;
  }
};

/// The same information as rows with independent noise, row i having variance variances(i). Exact at those variances.
template <class T, int N, int M>
HVKF_OUTLINE Measurement<T, N, M> independent_rows(Measurement<T, N, M> z, const Small<T, M>& variances) {
  if (!z.coupled) return z;
  const int m = z.r.rows();
  const auto factor = cholesky(z.noise(variances));
  const auto sd = Small<T, M>::from(m, [&](int i) HVKF_LAMBDA { return std::sqrt(variances(i)); });
  auto r = Small<T, 1, M>::from(1, m, transposed(z.r));
  divide_by_transposed(r, factor);
  divide_by_transposed(z.Ct, factor);
  z.Ct = scale_columns(z.Ct, sd);
  z.r = Small<T, M>::from(m, [&](int i) HVKF_LAMBDA { return r(0, i) * sd(i); });
  z.unit = Small<T, M>::from(m, [&](int i) HVKF_LAMBDA { return z.unit(i) * factor(i, i) / sd(i); });
  z.G = Small<T, M, M>::identity(m);
  z.extra = Small<T, M, M>(m, m);
  z.coupled = false;
  z.was_coupled = true;
  return z;
}

/// D and its inverse.
template <class T, int M>
struct Whitening {
  Small<T, M, M> D;
  Small<T, M, M> inverse;
  Small<T, M> unit;
  bool diagonal = true;

  /// False if D is singular.
  bool set(const Small<T, M, M>& factor) {
    const int m = factor.rows();
    D = factor;
    inverse = factor;
    unit = Small<T, M>(m);
    diagonal = true;
    for (int j = 0; j < m; ++j) {
      for (int i = 0; i < m; ++i) diagonal = diagonal && (i == j || D(i, j) == 0);
    }
    return invert(inverse, unit);
  }

  template <class U>
  HVKF_INLINE Small<U, M> apply(const Small<U, M>& r) const {
    if (M == 1 || diagonal) return Small<U, M>::from(r.rows(), [&](int i) HVKF_LAMBDA { return r(i) * inverse(i, i); });
    return product<Small<U, M>>(inverse, 1, r);
  }

  template <class Rows>
  Rows apply_to_rows(const Rows& Ct) const {
    return product<Rows>(Ct, Ct.cols(), transposed(inverse));
  }
};

/// Whitens a measurement whose Ct, r, seen and (if coupled) extra are filled in, and drops its missing rows.
/// Correlated noise with a row missing keeps all its channels on the remaining rows, so there D stays as G.
template <bool MayHaveExtra = false, class U, class T, int N, int M>
void whiten(Measurement<U, N, M>& z, const Whitening<T, M>& whitening) {
  using Square = Small<U, M, M>;
  const int m = z.r.rows();
  const U zero(T(0));
  const U one(T(1));
  bool partial = false;
  each<M>(m, [&](int i) HVKF_LAMBDA { partial = partial || any(!z.seen[i]); });
  z.r = Small<U, M>::from(m, [&](int i) HVKF_LAMBDA { return select(z.seen[i], z.r(i), zero); });
  const bool has_extra = MayHaveExtra && z.coupled;
  if (!has_extra) z.extra = Square(m, m);
  if (partial) {
    z.Ct = decltype(z.Ct)::from(z.Ct.rows(), m,
                                [&](int i, int j) HVKF_LAMBDA { return select(z.seen[j], z.Ct(i, j), zero); });
  }
  if (partial && has_extra) {
    z.extra = Square::from(
        m, m, [&](int i, int j) HVKF_LAMBDA { return select(z.seen[i] && z.seen[j], z.extra(i, j), zero); });
  }
  if (partial && !whitening.diagonal) {
    z.G = Square::from(m, m, [&](int i, int j) HVKF_LAMBDA { return select(z.seen[i], U(whitening.D(i, j)), zero); });
    z.unit = Small<U, M>::constant(m, one);
    z.coupled = true;
    return;
  }
  z.G = Square::from(m, m, [&](int i, int j) HVKF_LAMBDA { return i == j ? select(z.seen[i], one, zero) : zero; });
  z.unit = Small<U, M>::of(whitening.unit);
  z.r = whitening.apply(z.r);
  z.Ct = whitening.apply_to_rows(z.Ct);
  if (has_extra) z.extra = product<Square>(whitening.inverse, m, whitening.apply_to_rows(z.extra));
}

}  // namespace hvkf::detail
