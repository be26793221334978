#pragma once

#include <cmath>
#include <utility>

#include "hvkf/core/measurement.hpp"
#include "hvkf/solver/channel_fit.hpp"

namespace hvkf::detail {

/// Writes W = Q U, with Q's columns orthonormal and U upper triangular, by Gram-Schmidt. W becomes Q, and Uᵀ is
/// returned: a factor of Wᵀ W. Each column is cleared twice, which leaves it orthogonal to rounding.
template <class T, int Rows, int Cols>
Small<T, Cols, Cols> orthogonalise(Mat<T, Rows, Cols>& W) {
  Small<T, Cols, Cols> factor(W.cols(), W.cols());
  for (int j = 0; j < W.cols(); ++j) {
    auto column = W.column(j);
    T length = std::sqrt(dot(column, 0, column, 0));
    for (int round = 0; round < 2 && j > 0; ++round) {
      for (int k = 0; k < j; ++k) {
        const T along = dot(W, k, column, 0);
        column = column - W.column(k) * along;
        factor.set(j, k, factor(j, k) + along);
      }
      const T before = std::exchange(length, std::sqrt(dot(column, 0, column, 0)));
      if (length > before / 2) break;
      if (round == 1) length = 0;  // All that is left is rounding.
    }
    factor.set(j, j, length);
    W.set_column(j, column * (length > 0 ? 1 / length : T(0)));
  }
  return factor;
}

/// A square factor of F Fᵀ, where F has the `Width` columns entry(i, j).
template <class T, int N, int Width, class Entry>
Mat<T, N, N> square_factor(int n, int width, const Entry& entry) {
  auto Ft = Mat<T, Width, N>::from(width, n, [&](int j, int i) { return entry(i, j); });
  return Mat<T, N, N>::of(orthogonalise(Ft));
}

/// Regression, for a prior that is held as a factor L. With u the independent unit errors of the sensor's channels, of
/// the noise that no channel holds, and of the prior, the residual is r = H u, where H = [G √λ, extra^½, C L].
/// Nothing is squared: the least u is found from Hᵀ = Q U.
template <class T, int N, int M, class Fit>
class SquareRootRegression {
  static constexpr int kErrors = size_sum(size_sum(M, M), N);

 public:
  static constexpr bool kWeighs = Fit::kWeighs;

  Fit v;

  SquareRootRegression(const Mat<T, N, N>& L, const Measurement<T, N, M>& z, const Fit& channels)
      : v(channels),
        L_(L),
        r_(z.r),
        extra_(cholesky(z.loading().extra)),
        CL_(Small<T, M, N>::from(z.rows(), L.cols(), [&](int i, int j) { return dot(z.Ct, i, L, j); })) {}

  void pass() { solve(v.lambda, true); }
  /// The least e that explains all of the residual.
  void blame_sensor() { solve(Small<T, M>::constant(rows(), 1), false); }

  template <class Squares>
  void reweigh(const Squares& squares) {
    v.lambda = v.weigh(squares(v));
  }
  template <class Squares>
  bool reweigh_unless_settled(const Squares& squares, T tolerance) {
    const auto next = v.weigh(squares(v));
    bool moving = false;
    for (int i = 0; i < rows(); ++i) moving = moving || std::abs(next(i) - v.lambda(i)) > tolerance * v.lambda(i);
    if (moving) v.lambda = next;
    return moving;
  }

  Small<T, M, M> predicted_covariance() const {
    const auto one = [](int /*j*/) { return T(1); };
    return v.added_to(gram(CL_, one, gram(extra_, one)), v.tau2);
  }

  Mat<T, N> shift() const {
    return product<Mat<T, N>>(L_, 1, [&](int k, int /*j*/) { return u_(2 * rows() + k); });
  }

  /// The posterior's factor, in Joseph's form. With `reweighted`, λ stands in for τ².
  Mat<T, N, N> factor(bool reweighted) const {
    const auto rest = Small<T, N, kErrors>::from(L_.cols(), Q_.rows(),
                                                 [&](int k, int j) { return left(2 * rows() + k, j, reweighted); });
    const auto F = product<Mat<T, N, kErrors>>(L_, Q_.rows(), rest);
    return square_factor<T, N, kErrors>(F.rows(), F.cols(), F);
  }

  /// The channels' realised errors E.
  Small<T, M> errors(bool reweighted) const {
    return Small<T, M>::from(rows(), [&](int i) {
      T variance = 0;
      for (int j = 0; j < Q_.rows(); ++j) variance += left(i, j, reweighted) * left(i, j, reweighted);
      return v.e(i) * v.e(i) + v.lambda(i) * variance;
    });
  }

 private:
  int rows() const { return r_.rows(); }

  void solve(const Small<T, M>& variances, bool with_prior) {
    const int m = rows();
    const auto sd = Small<T, M>::from(m, [&](int i) { return std::sqrt(variances(i)); });
    Q_ = Mat<T, kErrors, M>::from(2 * m + L_.cols(), m, [&](int k, int i) {
      return k < m ? v.G(i, k) * sd(k) : k < 2 * m ? extra_(i, k - m) : with_prior ? CL_(i, k - 2 * m) : T(0);
    });
    auto whitened = Small<T, 1, M>::from(1, m, transposed(r_));
    divide_by_transposed(whitened, orthogonalise(Q_));
    u_ = product<Mat<T, kErrors>>(Q_, 1, transposed(whitened));
    v.e = Small<T, M>::from(m, [&](int i) { return sd(i) * u_(i); });
  }

  /// How much of unit error j is left in the estimate of u's entry i: I - Q Qᵀ, with the channels at their scales.
  T left(int i, int j, bool reweighted) const {
    T entry = i == j ? 1 : 0;
    for (int k = 0; k < rows(); ++k) entry -= Q_(i, k) * Q_(j, k);
    return kWeighs && j < rows() && !reweighted ? entry * std::sqrt(v.tau2(j) / v.lambda(j)) : entry;
  }

  const Mat<T, N, N>& L_;
  Small<T, M> r_;
  Small<T, M, M> extra_;
  Small<T, M, N> CL_;
  Mat<T, kErrors, M> Q_;
  Mat<T, kErrors> u_;
};

}  // namespace hvkf::detail
