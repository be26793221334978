#pragma once

#include "hvkf/core/recorder.hpp"
#include "hvkf/smoother/link.hpp"

namespace hvkf::detail {

/// One predict, as a smoother needs it. A smoother runs a plain Kalman filter with the variances λ that the user's
/// filter settled on. Its means are deviations from that filter's, so it needs neither models nor control inputs.
template <class T, int N, int P>
struct RecordedStep {
  Mat<T, N, N> A;
  Mat<T, N, P> B;
  Mat<T, N, N> extra;
  Small<T, P> variances;
  Mat<T, N> shift;      // what the step's updates added to the filter's mean
  Mat<T, N> origin;     // the filter's mean at the end of the step
  bool jumped = false;  // whether the filter's belief was replaced

  static RecordedStep of(const Transition<T, N, P>& step, const Small<T, P>& scales) {
    return {step.A, step.B, step.extra, scales, Mat<T, N>(step.A.rows()), Mat<T, N>(step.A.rows())};
  }
  /// A step in which nothing moves.
  static RecordedStep still(const Mat<T, N>& origin, int noises) {
    const int n = origin.rows();
    return {Mat<T, N, N>::identity(n),
            Mat<T, N, P>(n, noises),
            Mat<T, N, N>(n, n),
            Small<T, P>(noises),
            Mat<T, N>(n),
            origin};
  }

  void reweigh(const ChannelOutcome<T, P>& process) {
    for (int i = 0; i < variances.rows(); ++i) variances.set(i, process.seen[i] ? process.variance(i) : variances(i));
  }

  HVKF_OUTLINE Hindsight<T, N> predict(const Hindsight<T, N>& from) const {
    return {{product<Mat<T, N>>(A, 1, from.belief.x), propagate(A, from.belief.P, gram(B, variances, extra))},
            from.unknown.any() ? from.unknown.through(A) : from.unknown};
  }

  /// The link back to the state before this step, and with `WithNoise`, to the step's process noise after it.
  template <bool WithNoise = false>
  auto link(const Hindsight<T, N>& from) const {
    constexpr int kEarlier = WithNoise ? size_sum(N, P) : N;
    const int n = A.rows();
    const int e = WithNoise ? n + B.cols() : n;
    const Belief<T, kEarlier> earlier{
        Mat<T, kEarlier>::from(e, [&](int i) { return i < n ? from.belief.x(i) : T(0); }),
        Mat<T, kEarlier, kEarlier>::from(e, e, [&](int i, int j) {
          return i < n && j < n ? from.belief.P.lower(i, j) : i == j ? variances(i - n) : T(0);
        })};
    const auto unknown =
        Small<T, kEarlier, N>::from(e, n, [&](int i, int j) { return i < n ? from.unknown.basis()(i, j) : T(0); });
    if (jumped) return broken_link(earlier, unknown);
    const auto F = Mat<T, N, kEarlier>::from(n, e, [&](int i, int j) { return j < n ? A(i, j) : B(i, j - n); });
    auto out = make_link(earlier, unknown, F, WithNoise ? extra : gram(B, variances, extra));
    out.predicted = out.predicted - shift;
    return out;
  }
};

}  // namespace hvkf::detail
