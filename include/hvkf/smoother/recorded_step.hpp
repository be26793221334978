#pragma once

#include "hvkf/core/linearise.hpp"
#include "hvkf/core/recorder.hpp"
#include "hvkf/smoother/link.hpp"

namespace hvkf::detail {

template <class T, int P>
void reweigh(Small<T, P>& variances, const ChannelOutcome<T, P>& process) {
  for (int i = 0; i < variances.rows(); ++i) variances.set(i, process.seen[i] ? process.variance(i) : variances(i));
}

/// One predict, as a smoother needs it. A smoother runs a plain Kalman filter with the variances λ that the user's
/// filter settled on. Its means are deviations from that filter's, so it needs neither models nor control inputs.
template <class T, int N, int P, class Chart>
struct RecordedStep {
  static constexpr int kStates = N;

  Mat<T, N, N> A;
  Mat<T, N, P> B;
  Mat<T, N, N> extra;
  Small<T, P> variances;
  Mat<T, N> shift;      // what the step's updates added to the filter's mean
  Mat<T, N> origin;     // the filter's mean at the end of the step
  Mat<T, N, N> unseen;  // what slow errors add to the covariance
  Mat<T, N> jump;       // of a jump that had begun before this step, but was not believed yet
  Mat<T, N> forgotten;  // 1 for each state that this step makes unknown
  Chart chart;          // at the end of the step
  int copies = 1;       // how many of the user's steps this is: predicts of no length add to it
  bool broken = false;  // whether a jump began in this step

  /// The step after `last`.
  static RecordedStep of(const Transition<T, N, P>& step, const Small<T, P>& scales, const RecordedStep& last) {
    const Mat<T, N> zero(step.A.rows());
    RecordedStep next{step.A, step.B, step.extra, scales, zero, zero, last.unseen, zero, zero, last.chart};
    if (step.A.rows() != step.A.cols()) next.unseen = propagate(step.A, last.unseen, step.extra * T(0));
    return next;
  }
  /// The step that holds the updates before any predict. It is none of the user's until there is one.
  static RecordedStep first(const Mat<T, N>& origin, const Chart& chart, int noises) {
    const int n = origin.rows();
    const Mat<T, N, N> zero(n, n);
    return {Mat<T, N, N>::identity(n),
            Mat<T, N, P>(n, noises),
            zero,
            Small<T, P>(noises),
            Mat<T, N>(n),
            origin,
            zero,
            Mat<T, N>(n),
            Mat<T, N>(n),
            chart,
            0};
  }

  /// Makes room for a step from `before` states to `after`.
  void reshape(int after, int before) {
    if (after == A.rows() && before == A.cols()) return;
    *this = first(Mat<T, N>(after), chart, B.cols());
    A = Mat<T, N, N>(after, before);
  }

  template <int M>
  void note(const Correction<T, N, P, M>& correction) {
    shift = shift + correction.shift;
    if (correction.unseen) unseen = *correction.unseen;
    copies = at_least(copies, 1);
  }

  /// The estimate for users, from the smoothed state at this step.
  typename Chart::Estimate estimate(const Hindsight<T, N>& smoothed) const {
    const auto mean = wrapped(chart.wrap, origin + smoothed.belief.x);
    typename Chart::Estimate out{chart.state(mean), chart.covariance(mean, smoothed.belief.P + unseen)};
    smoothed.unknown.mark(out.P);
    smoothed.hidden.mark(out.P);
    return out;
  }

  /// Whether all that each_packed() lists is the same.
  bool has_model_of(const RecordedStep& other) const {
    return Chart::kIsFlat && A == other.A && B == other.B && extra == other.extra && unseen == other.unseen &&
           forgotten == other.forgotten;
  }

  /// Replaces each number of the step's model by change(number).
  template <class Change>
  void each_packed(Change&& change) {
    const auto entries = [&](auto& matrix) {
      for (int j = 0; j < matrix.cols(); ++j) {
        for (int i = 0; i < matrix.rows(); ++i) matrix.set(i, j, change(matrix(i, j)));
      }
    };
    entries(A);
    entries(B);
    entries(extra);
    entries(unseen);
    entries(forgotten);
    chart.each_number(change);
  }

  Hindsight<T, N> predict(Hindsight<T, N> from) const { return advance(from), from; }
  void advance(Hindsight<T, N>& now) const {
    now.belief = {product<Mat<T, N>>(A, 1, now.belief.x), now.belief.propagated(A, gram(B, variances, extra))};
    if (now.unknown.any() || A.rows() != A.cols() || sum_of(forgotten) != 0)
      rarely([&] { now.unknown = with_forgotten(now.unknown.carried(A)); });
  }
  Diffuse<T, N> with_forgotten(const Diffuse<T, N>& unknown) const {
    return sum_of(forgotten) == 0 ? unknown : unknown.with([&](int i) { return forgotten(i) != 0; });
  }

  /// later.step_back(link(from)), by the shortest way where every state is known and the prediction's covariance is far
  /// from singular. Otherwise false.
  bool usual_step_back(const Belief<T, N>& from, Hindsight<T, N>& later) const {
    using Square = Mat<T, N, N>;
    const int n = A.rows();
    if (broken || later.unknown.any() || later.hidden.any() || n != A.cols() || dot(jump, 0, jump, 0) != 0)
      return false;
    const Square P_before = mirrored(from.P);
    const auto Q = gram(B, variances, extra);
    const auto PAt = product<Square>(P_before, n, transposed(A));
    const auto predicted = Small<T, N, N>::of(product<Square, Part::lower>(A, n, PAt, Q));
    auto inverse = predicted;
    if (!invert_definite(inverse)) return false;
    T conditioning = 0;
    each<N>(n, [&](int i) { conditioning += predicted(i, i) * inverse(i, i); });
    if (!(conditioning < kMildRatio<T>)) return false;
    // Joseph's form, as in make_link().
    const auto J = product<Square>(PAt, n, inverse);
    const auto kept = less_product(Square::identity(n), J, A);
    later.belief = {product<Mat<T, N>>(J, 1, later.belief.x + shift - product<Mat<T, N>>(A, 1, from.x), from.x),
                    propagate(J, later.belief.P + Q, propagate_whole(kept, P_before, NoAddend{})), false};
    return true;
  }

  /// The link back to the state before this step, and with `WithNoise`, to the step's process noise after it.
  /// While a jump was not believed yet, the filter's belief was wrong, so it is taken as far wider than the jump.
  template <bool WithNoise = false>
  auto link(const Hindsight<T, N>& from) const {
    constexpr int kEarlier = WithNoise ? size_sum(N, P) : N;
    const int n = A.cols();
    const int e = WithNoise ? n + B.cols() : n;
    const Belief<T, kEarlier> earlier{Mat<T, kEarlier>::from(e, [&](int i) { return i < n ? from.belief.x(i) : T(0); }),
                                      Mat<T, kEarlier, kEarlier>::from(e, e, [&](int i, int j) {
                                        if (i >= n || j >= n) return i == j ? variances(i - n) : T(0);
                                        return from.belief.P.lower(i, j) +
                                               (i == j && i < A.rows() ? T(1e4) * jump(i) * jump(i) : T(0));
                                      })};
    const auto unknown =
        Small<T, kEarlier, N>::from(e, n, [&](int i, int j) { return i < n ? from.unknown.basis()(i, j) : T(0); });
    if (broken) return broken_link(earlier, unknown, A.rows());
    const auto F = Mat<T, N, kEarlier>::from(A.rows(), e, [&](int i, int j) { return j < n ? A(i, j) : B(i, j - n); });
    auto out = make_link(earlier, unknown, F, WithNoise ? extra : gram(B, variances, extra));
    out.predicted = out.predicted - shift;
    return out;
  }
};

}  // namespace hvkf::detail
