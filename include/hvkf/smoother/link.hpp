#pragma once

#include "hvkf/core/diffuse.hpp"

namespace hvkf::detail {

/// An earlier vector u of size E given the later state x = F u + noise: N(mean + J (x - predicted), P).
template <class T, int E, int N>
struct Link {
  Mat<T, E> mean;
  Mat<T, E, N> J;
  Mat<T, E, E> P;
  Mat<T, N> predicted;
  Diffuse<T, E, N> unknown;  // what x does not reveal either; it has a column for each earlier state

  /// One step of the Rauch-Tung-Striebel recursion.
  Belief<T, E> back(const Belief<T, N>& later) const {
    const auto JP = product<Mat<T, E, N>>(J, J.cols(), [&](int k, int j) { return later.P.lower(k, j); });
    return {product<Mat<T, E>>(J, 1, later.x - predicted, mean),
            mirrored(product<Mat<T, E, E>>(JP, J.rows(), transposed(J), P))};
  }
};

/// The gain J, by conditioning the joint Gaussian of [u; x] on one entry of x at a time. An entry that the ones before
/// it already fix is skipped, so nothing is inverted, and F and the noise may be singular in any units.
/// `columns` holds the joint covariance's columns for x.
template <class T, int E, int N, int Joint>
Mat<T, E, N> backward_gain(Small<T, Joint, N> columns, Diffuse<T, Joint, N>& unknown) {
  const int n = columns.cols();
  const int e = columns.rows() - n;
  const auto at_first = Small<T, N>::from(n, [&](int i) { return columns(e + i, i); });
  Small<T, Joint, N> gain(e + n, n);
  for (int k = 0; k < n; ++k) {
    Mat<T, Joint> entry(e + n);
    entry.set(e + k, 1);
    const auto own = columns.column(k);
    const bool diffuse = unknown.meets(entry);
    if (!diffuse && !(own(e + k) > T(8 * n) * kEpsilon<T> * at_first(k))) continue;
    const auto K = diffuse ? Small<T, Joint>::of(unknown.resolve(entry)) : own * (1 / own(e + k));
    for (int j = 0; j < n; ++j) {
      const T news = T(j == k ? 1 : 0) - gain(e + k, j);
      for (int i = 0; i < e + n; ++i) {
        gain.set(i, j, gain(i, j) + K(i) * news);
        if (j > k) columns.set(i, j, columns(i, j) - K(i) * own(e + j) - (own(i) - K(i) * own(e + k)) * K(e + j));
      }
    }
  }
  return Mat<T, E, N>::from(e, n, gain);
}

/// The link from x = F u + noise back to u, whose covariance `earlier.P` must be whole.
template <class T, int E, int N>
Link<T, E, N> make_link(const Belief<T, E>& earlier, const Small<T, E, N>& unknown, const Mat<T, N, E>& F,
                        const Mat<T, N, N>& noise) {
  constexpr int kJoint = size_sum(E, N);
  using Square = Mat<T, E, E>;
  const int n = F.rows();
  const int e = F.cols();
  const auto FP = product<Mat<T, N, E>>(F, e, earlier.P);
  const auto later = product<Mat<T, N, N>>(FP, n, transposed(F), noise);
  const auto reached = Diffuse<T, E, N>(unknown).through(F);
  Diffuse<T, kJoint, N> joint(Small<T, kJoint, N>::from(
      e + n, unknown.cols(), [&](int i, int j) { return i < e ? unknown(i, j) : reached.basis()(i - e, j); }));
  const auto J = backward_gain<T, E, N, kJoint>(
      Small<T, kJoint, N>::from(e + n, n, [&](int i, int j) { return i < e ? FP(j, i) : later.lower(i - e, j); }),
      joint);
  // Joseph's form, (I - J F) P (I - J F)ᵀ + J Q Jᵀ, stays semi-definite whatever rounding did to J.
  const auto kept = Square::identity(e) - product<Square>(J, e, F);
  const auto JQJ = product<Square>(product<Mat<T, E, N>>(J, n, noise), e, transposed(J));
  return {earlier.x, J, product<Square>(product<Square>(kept, e, earlier.P), e, transposed(kept), JQJ),
          product<Mat<T, N>>(F, 1, earlier.x),
          Diffuse<T, E, N>(Small<T, E, N>::from(e, unknown.cols(), joint.basis()))};
}

/// The link across a jump: the later state says nothing of the earlier.
template <class T, int E, int N>
Link<T, E, N> broken_link(const Belief<T, E>& earlier, const Small<T, E, N>& unknown, int n) {
  return {earlier.x, Mat<T, E, N>(earlier.x.rows(), n), earlier.P, Mat<T, N>(n), Diffuse<T, E, N>(unknown)};
}

/// A smoothed state on its way back through the links. Its mean is a deviation from the filter's at that step.
template <class T, int N>
struct Hindsight {
  Belief<T, N> belief;
  Diffuse<T, N> unknown;
  Diffuse<T, N> hidden{};  // unknown directions that a later step dropped, and so no sample shows

  /// Returns the whole of the earlier vector, which starts with the state.
  template <int E>
  Belief<T, E> step_back(const Link<T, E, N>& link) {
    const int n = link.unknown.basis().cols();
    auto earlier = link.back(belief);
    belief = {Mat<T, N>::from(n, earlier.x), Mat<T, N, N>::from(n, n, earlier.P)};
    const auto gain = [&] { return Mat<T, N, N>::from(n, link.J.cols(), link.J); };
    if (unknown.any() || n != link.J.cols()) unknown = unknown.carried(gain());
    auto dropped = Small<T, N, N>::from(n, n, link.unknown.basis());
    if (hidden.any()) dropped = dropped + hidden.carried(gain()).basis();
    hidden = Diffuse<T, N>(dropped);
    return earlier;
  }
};

}  // namespace hvkf::detail
