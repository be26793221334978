#pragma once

#include <cmath>

#include "hvkf/core/diffuse.hpp"
#include "hvkf/core/measurement.hpp"

namespace hvkf::detail {

/// A state that does not move, as a least-squares problem that Givens's rotations keep triangular:
/// x = anchor + W z, with R z = b + unit noise. The first few rows of a regression fix x far worse than all of them do,
/// and a covariance that passes through that loses digits for good. This does not.
template <class T, int N>
class LeastSquares {
  using Square = Mat<T, N, N>;

 public:
  /// From a prior with the factor L, whose columns are zero for the unknown states.
  void begin(const Mat<T, N>& mean, const Square& L, const Diffuse<T, N>& unknown) {
    const int n = mean.rows();
    anchor_ = mean;
    W_ = L + Square::of(unknown.basis());
    Rt_ = Small<T, N, N>::identity(n) - unknown.basis();
    b_ = Small<T, N>(n);
    holds_ = true;
  }
  /// Once the state has moved, or a row has been reweighted.
  void end() { holds_ = false; }
  bool holds() const { return holds_; }

  /// Takes in a measurement that was linearised at `mean`, with these variances.
  template <int M>
  void add(const Measurement<T, N, M>& given, const Small<T, M>& variances, const Mat<T, N>& mean) {
    const auto z = independent_rows(given, variances);
    for (int i = 0; i < z.rows(); ++i) {
      const T weight = z.seen[i] ? 1 / std::sqrt(variances(i)) : T(0);
      rotate_in(Small<T, N>::from(mean.rows(), [&](int j) { return dot(z.Ct, i, W_, j) * weight; }),
                about_anchor(z, i, mean) * weight);
    }
  }

  /// The estimate, and a factor of its covariance. False if a direction is still unknown.
  bool solve(Mat<T, N>& mean, Square& L) const {
    Square factor = W_;
    divide_by_transposed(factor, Rt_);
    auto z = b_;
    for (int i = z.rows(); i-- > 0;) {
      if (!(Rt_(i, i) > 0)) return false;
      for (int k = i + 1; k < z.rows(); ++k) z.set(i, z(i) - Rt_(k, i) * z(k));
      z.set(i, z(i) / Rt_(i, i));
    }
    mean = product<Mat<T, N>>(W_, 1, z, anchor_);
    L = factor;
    return true;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(holds_);
    if (holds_) archive(anchor_, W_, Rt_, b_);
  }

 private:
  /// The residual has the rounding of the mean, which may be vast. A linear sensor's own value has none, and is known
  /// by agreeing with it.
  template <int M>
  T about_anchor(const Measurement<T, N, M>& z, int i, const Mat<T, N>& mean) const {
    const T from_residual = z.r(i) + dot(z.Ct, i, mean - anchor_, 0);
    const T from_value = z.y(i) / z.unit(i) - dot(z.Ct, i, anchor_, 0);
    T size = 0;
    for (int k = 0; k < mean.rows(); ++k) size += std::abs(z.Ct(k, i) * mean(k));
    return z.seen[i] && std::abs(from_value - from_residual) <= 8 * kEpsilon<T> * size ? from_value : from_residual;
  }

  void rotate_in(Small<T, N> row, T value) {
    for (int i = 0; i < row.rows(); ++i) {
      if (row(i) == 0) continue;
      const T length = std::hypot(Rt_(i, i), row(i));
      const T cosine = Rt_(i, i) / length;
      const T sine = row(i) / length;
      for (int k = i; k < row.rows(); ++k) {
        const T upper = Rt_(k, i);
        Rt_.set(k, i, cosine * upper + sine * row(k));
        row.set(k, cosine * row(k) - sine * upper);
      }
      const T upper = b_(i);
      b_.set(i, cosine * upper + sine * value);
      value = cosine * value - sine * upper;
    }
  }

  Mat<T, N> anchor_;
  Square W_;
  Small<T, N, N> Rt_;
  Small<T, N> b_;
  bool holds_ = false;
};

}  // namespace hvkf::detail
