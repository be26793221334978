#pragma once

#include "hvkf/self_tuning/mixture.hpp"

namespace hvkf::detail {

/// Tells which groups of process channels want more noise, and which less. It carries ξ and Π, the derivatives of a
/// Kalman filter's x and P by the log of each group's scale, with a group in each lane. A sample's score is
///   d log N(z; S) = cᵀξ z / S + cᵀΠc (z² / S - 1) / 2 S.
template <class T, int N>
class GroupScores {
  using Groups = Octet<T>;

 public:
  void restart(int states) {
    xi_ = Mat<Groups, N>(states);
    Pi_ = Mat<Groups, N, N>(states, states);
  }

  /// Column j of B has the variance variances(j), in the lane of its group.
  template <int P, class Variances>
  void predict(const Mat<T, N, N>& A, const Mat<T, N, P>& B, const Variances& variances) {
    xi_ = product<Mat<Groups, N>>(A, 1, xi_);
    Pi_ = propagate_whole(A, Pi_, gram(Mat<Groups, N, P>::of(B), variances));
    if (!is_finite((dot(xi_, 0, xi_, 0) + trace()).sum())) restart(A.rows());
  }

  /// Takes in a row that met the gain K, with an innovation z of variance S, and returns its scores.
  Groups observe(const Mat<T, N>& c, const Mat<T, N>& K, T z, T S) {
    const auto Pi_c = product<Mat<Groups, N>>(Pi_, 1, c);
    const Groups mean = dot(c, 0, xi_, 0);
    const Groups variance = dot(c, 0, Pi_c, 0);
    const T pull = z / S;
    for (int i = 0; i < c.rows(); ++i) {
      xi_.set(i, xi_(i) + Pi_c(i) * pull - (mean + variance * pull) * K(i));
      for (int j = 0; j < c.rows(); ++j)
        Pi_.set(i, j, Pi_(i, j) - Pi_c(i) * K(j) - Pi_c(j) * K(i) + variance * (K(i) * K(j)));
    }
    return mean * pull + variance * ((z * pull - 1) / (2 * S));
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(xi_, Pi_);
  }

 private:
  Groups trace() const {
    Groups sum = T(0);
    for (int i = 0; i < Pi_.rows(); ++i) sum = sum + Pi_(i, i);
    return sum;
  }

  Mat<Groups, N> xi_;
  Mat<Groups, N, N> Pi_;
};

}  // namespace hvkf::detail
