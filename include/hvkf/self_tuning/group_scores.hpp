#pragma once

#include "hvkf/self_tuning/mixture.hpp"

namespace hvkf::detail {

/// Tells which groups of process channels want more noise, and which less. It carries ξ and Π, the derivatives of a
/// Kalman filter's x and P by the log of each group's scale. A sample's score is
///   d log N(z; S) = cᵀξ z / S + cᵀΠc (z² / S - 1) / 2 S.
template <class T, int N>
class GroupScores {
  using Groups = Octet<T>;

 public:
  void restart(int states, int groups) {
    slopes_.resize(groups);
    for (int g = 0; g < groups; ++g) slopes_[g] = {Mat<T, N>(states), Mat<T, N, N>(states, states)};
  }

  /// Column j of B has the variance variance(g, j) in group g, and 0 in the others.
  template <int P, class Variance>
  void predict(const Mat<T, N, N>& A, const Mat<T, N, P>& B, const Variance& variance) {
    bool finite = true;
    for (int g = 0; g < slopes_.size(); ++g) {
      auto& [xi, Pi] = slopes_[g];
      xi = product<Mat<T, N>>(A, 1, xi);
      Pi = propagate(A, Pi, gram(B, Small<T, P>::from(B.cols(), [&](int j) { return variance(g, j); })));
      finite = finite && is_finite_belief(xi, Pi);
    }
    if (!finite) restart(A.rows(), slopes_.size());
  }

  /// Takes in a row that met the gain K, with an innovation z of variance S, and returns each group's score.
  Groups observe(const Mat<T, N>& c, const Mat<T, N>& K, T z, T S) {
    const T pull = z / S;
    Groups scores = T(0);
    for (int g = 0; g < slopes_.size(); ++g) {
      auto& [xi, Pi] = slopes_[g];
      const auto Pi_c = product<Mat<T, N>>(Pi, 1, c);
      const T mean = dot(c, 0, xi, 0);
      const T variance = dot(c, 0, Pi_c, 0);
      xi = xi + Pi_c * pull - K * (mean + variance * pull);
      Pi = less_product(less_product(Pi, Pi_c - K * variance, transposed(K)), K, transposed(Pi_c));
      scores.set(g, mean * pull + variance * ((z * pull - 1) / (2 * S)));
    }
    return scores;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    for (int g = 0; g < slopes_.size(); ++g) archive(slopes_[g].xi, slopes_[g].Pi);
  }

 private:
  struct Slopes {
    Mat<T, N> xi;
    Mat<T, N, N> Pi;
  };

  Stack<Slopes, N == kDynamic ? kDynamic : Groups::kLanes> slopes_;
};

}  // namespace hvkf::detail
