#pragma once

#include <cmath>

#include "hvkf/core/whitening.hpp"

namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// Noise that ties a measurement's rows together: G v, plus noise of covariance `extra`. G is not the identity where a
/// row is missing under correlated noise, and `extra` is what a sigma-point fit leaves unexplained.
template <class Number, int M>
struct Coupling {
  Small<Number, M, M> G;
  Small<Number, M, M> extra;  // with 1 on the diagonal for a missing row, which keeps it apart and invertible

  Small<Number, M, M> noise(const Small<Number, M>& variances) const { return gram(G, variances, extra); }
};

/// A measurement in linear form about the predicted state, r = C (x - x⁻) + v. Once it is whitened, each row has a
/// channel v of its own, unless there is a coupling. A missing row has zeros in Ct and r.
template <class Number, int N, int M>
struct Measurement {
  Mat<Number, N, M> Ct;
  Small<Number, M> r;
  Buffer<Mask<Number>, M> seen;
  Small<Number, M> y;            // as it was measured
  Small<Number, M> unit;         // these multiply to the determinant of the whitening's inverse
  Coupling<Number, M> coupling;  // if is_coupled
  bool is_coupled = false;
  bool was_coupled = false;  // before independent_rows()

  /// Not an aggregate, since a compiler clears the whole of one first.
  Measurement(const Mat<Number, N, M>& slope, const Small<Number, M>& residual, const Buffer<Mask<Number>, M>& present,
              const Small<Number, M>& values)
      : Ct(slope), r(residual), seen(present), y(values) {}

  int rows() const { return r.rows(); }

  /// The coupling, even where it is only the identity.
  Coupling<Number, M> loading() const {
    if (is_coupled) return coupling;
    const auto diagonal = [&](ScalarOf<Number> if_seen) {
      return Small<Number, M, M>::from(rows(), rows(), [&](int i, int j) {
        return select(seen[i], Number(i == j ? if_seen : 0), Number(i == j ? 1 - if_seen : 0));
      });
    };
    return {diagonal(1), diagonal(0)};
  }
};

/// A whole sample of independent values, whitened. Where it `Leads`, C is [I 0].
template <class Number, int N, int M, bool Leads = false>
struct UsualMeasurement {
  using Tall = Mat<Number, N, M>;
  using Square = Short<Number, M, M>;

  const Mat<ScalarOf<Number>, N, M>& rows;  // Cᵀ
  Short<ScalarOf<Number>, M> factors;       // which whiten them
  Short<Number, M> r;

  struct Covariances {
    Tall PCt;
    Square CPCt;
  };

  /// For a whole P. The factors come last, as they may come of a division.
  Covariances under(const Mat<Number, N, N>& P) const {
    Tall PCt(N, M, {});
    if constexpr (Leads) each<M>(M, [&](int j) { PCt.set_column(j, P.column(j)); });
    if constexpr (!Leads) PCt = product<Tall>(P, M, rows);
    Square CPCt = Leads ? top_of<Square>(PCt) : dots<Square, Part::symmetric>(rows, PCt);
    each<M>(M, [&](int j) { CPCt.set_column(j, scale_rows(CPCt.column(j), factors * factors(j))); });
    return {scale_columns(PCt, factors), CPCt};
  }
};

/// Under correlated noise, or with `extra`. With a row missing, all channels stay on the remaining rows, so D stays as
/// G.
template <class Number, class T, int N, int M>
void whiten_jointly(Measurement<Number, N, M>& z, const Whitening<T, M>& whitening, const Small<Number, M, M>* extra) {
  using Square = Small<Number, M, M>;
  const int m = z.rows();
  const Number zero(T(0));
  bool partial = false;
  for (int i = 0; i < m; ++i) partial = partial || any(!z.seen[i]);
  Coupling<Number, M> coupling = z.loading();
  auto left = Square::from(
      m, m, [&](int i, int j) { return extra ? select(z.seen[i] && z.seen[j], (*extra)(i, j), zero) : zero; });
  if (partial && whitening.correlated) {
    coupling.G = Square::from(
        m, m, [&](int i, int j) { return select(z.seen[i], Number(whitening.correlated->D(i, j)), zero); });
    z.unit = Small<Number, M>::constant(m, Number(T(1)));
  } else {
    const auto inverse = whitening.correlated ? whitening.correlated->inverse
                                              : scale_columns(Small<T, M, M>::identity(m), whitening.factors);
    z.r = product<Small<Number, M>>(inverse, 1, z.r);
    z.Ct = product<Mat<Number, N, M>>(z.Ct, m, transposed(inverse));
    if (!extra) return;
    left = product<Square>(inverse, m, product<Square>(left, m, transposed(inverse)));
  }
  coupling.extra = coupling.extra + left;
  z.coupling = coupling;
  z.is_coupled = true;
}

/// Drops the missing rows of a measurement whose Ct, r and seen are filled in, and divides its noise out.
template <class Number, class T, int N, int M>
void whiten(Measurement<Number, N, M>& z, const Whitening<T, M>& whitening,
            const std::type_identity_t<Small<Number, M, M>>* extra = nullptr) {
  z.Ct = keep_columns(z.Ct, z.seen);
  z.unit = Small<Number, M>::of(whitening.unit);
  if (whitening.correlated || extra) [[unlikely]]
    return apart_on(z, [=](auto& copy) { whiten_jointly(copy, whitening, extra); });
  z.Ct = scale_columns(z.Ct, whitening.factors);
  z.r = Small<Number, M>::from(z.rows(), [&](int i) { return z.r(i) * whitening.factors(i); });
}

/// The same information as rows with independent noise, row i having variance variances(i). Exact at those variances.
/// With `KeepsCoupling`, the coupling becomes that of the new rows, which gives their noise at any others.
template <bool KeepsCoupling = false, class T, int N, int M>
Measurement<T, N, M> independent_rows(Measurement<T, N, M> z, const Small<T, M>& variances) {
  if (!z.is_coupled) [[likely]]
    return z;
  apart([&] {
    const int m = z.rows();
    const auto factor = cholesky(z.coupling.noise(variances));
    const auto sd = Small<T, M>::from(m, [&](int i) { return std::sqrt(variances(i)); });
    auto r = Small<T, 1, M>::from(1, m, transposed(z.r));
    divide_by_transposed(r, factor);
    divide_by_transposed(z.Ct, factor);
    z.Ct = scale_columns(z.Ct, sd);
    z.r = Small<T, M>::from(m, [&](int i) { return r(0, i) * sd(i); });
    z.unit = Small<T, M>::from(m, [&](int i) { return z.unit(i) * factor(i, i) / sd(i); });
    if constexpr (KeepsCoupling) {
      auto Gt = Small<T, M, M>::from(m, m, transposed(z.coupling.G));
      divide_by_transposed(Gt, factor);
      z.coupling.G = Small<T, M, M>::from(m, m, [&](int i, int j) { return Gt(j, i) * sd(i); });
      z.coupling.extra = gram(z.coupling.G, variances * T(-1), scale_columns(Small<T, M, M>::identity(m), variances));
    }
    z.is_coupled = false;
    z.was_coupled = true;
  });
  return z;
}

/// The mean and covariance of a whitened measurement's residual, before it is seen.
template <class T, int M>
struct PredictedResidual {
  Small<T, M> innovation;
  Small<T, M, M> covariance;  // its lower triangle
};

/// Whether the residual's square is within kHuge. False for NaN too.
template <class Number, int M>
Mask<Number> in_range(const Small<Number, M>& r) {
  using T = ScalarOf<Number>;
  return is_finite(dot(r, 0, r, 0) * (kLargest<T> / kHuge<T>));
}

/// A whitened value up to this size is resolved to its noise.
template <class T>
inline constexpr T kResolved = 2 / kEpsilon<T>;

/// Half the spacing of the scalar where both a value and its prediction lie, in the whitened units of its row.
template <class Number>
Number whitened_resolution(const Number& y, const Number& predicted, const Number& factor) {
  using std::abs;
  return at_most<Number>(abs(y), abs(predicted)) * abs(factor) * (kEpsilon<ScalarOf<Number>> / 2);
}

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
