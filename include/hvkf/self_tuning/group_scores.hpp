#pragma once

#include "hvkf/detail/stack.hpp"
#include "hvkf/self_tuning/process_channels.hpp"

namespace hvkf::detail {

/// Tells which groups of process channels want more noise, and which less. It carries ξ and Π, the derivatives of a
/// Kalman filter's x and P by the log of each group's scale. A sample's score is
///   d log N(z; S) = cᵀξ z / S + cᵀΠc (z² / S - 1) / 2 S.
template <class T, int N>
class GroupScores {
 public:
  void restart(int states, int groups) {
    slopes_.resize(groups);
    for (int g = 0; g < groups; ++g) slopes_[g] = {Mat<T, N>(states), Mat<T, N, N>(states, states)};
  }

  template <int P>
  void predict(const Mat<T, N, N>& A, const Mat<T, N, P>& B, const ProcessChannels<T, P>& channels,
               const Small<T, P>& scales) {
    bool finite = true;
    for (int g = 0; g < slopes_.size(); ++g) {
      auto& [xi, Pi] = slopes_[g];
      xi = product<Mat<T, N>>(A, 1, xi);
      Pi = propagate(A, Pi, gram(B, [&](int j) { return channels.group(j) == g ? scales(j) : T(0); }));
      finite = finite && is_finite_belief(xi, Pi);
    }
    if (!finite) restart(A.rows(), slopes_.size());
  }

  /// Takes in a row that met the gain K, and adds to each group's score.
  template <class Outcome>
  void observe(Buffer<T, kMostGroups>& scores, const Mat<T, N>& c, const Mat<T, N>& K, const Outcome& outcome) {
    const T z = outcome.innovation;
    const T S = outcome.prediction_variance + outcome.noise;
    const T pull = z / S;
    for (int g = 0; g < slopes_.size(); ++g) {
      auto& [xi, Pi] = slopes_[g];
      const auto Pi_c = product<Mat<T, N>>(Pi, 1, c);
      const T mean = dot(c, 0, xi, 0);
      const T variance = dot(c, 0, Pi_c, 0);
      xi = xi + Pi_c * pull - K * (mean + variance * pull);
      Pi = less_product(less_product(Pi, Pi_c - K * variance, transposed(K)), K, transposed(Pi_c));
      scores[g] += mean * pull + variance * ((z * pull - 1) / (2 * S));
    }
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

  Stack<Slopes, N == kDynamic ? kDynamic : kMostGroups> slopes_;
};

}  // namespace hvkf::detail
