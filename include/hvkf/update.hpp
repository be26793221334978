#pragma once

#include <cmath>
#include <concepts>
#include <numbers>

#include "hvkf/detail/factor.hpp"
#include "hvkf/detail/inlining.hpp"
#include "hvkf/status.hpp"
#include "hvkf/types.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// What an update leaves behind. The statistics are worked out from it only if they are asked for.
template <class T, int M>
struct UpdateReport {
  Small<T, M> innovation{};     // y - h(x⁻); 0 where missing
  Small<T, M> whitened{};       // the innovation as the solver saw it; 0 where missing
  Small<T, M, M> covariance{};  // the covariance of `whitened` at the predicted scales
  Small<T, M> unit{};           // these multiply to the determinant of the whitening's inverse
  Small<T, M> scale{};          // τ²⁻
  Small<T, M> variance{};       // λ
  Small<T, M> outlier{};        // probabilities
  Buffer<bool, M> seen{0, false};
  int passes = 0;
  bool started = false;
  bool jumped = false;
  bool lacked_room = false;

  static UpdateReport unset() {
    return {{M, 1, {}}, {M, 1, {}}, {M, M, {}}, {M, 1, {}}, {M, 1, {}}, {M, 1, {}}, {M, 1, {}}, Buffer<bool, M>(M)};
  }

  void open(const Small<T, M>& raw, const Small<T, M>& as_solved, const Small<T, M>& units,
            const Buffer<bool, M>& present) {
    innovation = raw;
    whitened = as_solved;
    unit = units;
    seen = present;
    outlier = Small<T, M>(raw.rows());
  }
  /// For a filter that takes one pass.
  template <class Predict>
  void expect(const Predict& predict) {
    auto residual = predict();
    whitened = std::move(residual.innovation);
    covariance = std::move(residual.covariance);
    passes = 1;
  }
};

/// For a caller that reads none of it.
template <class T, int M>
struct NoReport : UpdateReport<T, M> {
  template <class Predict>
  void expect(const Predict& /*predict*/) {}
};

}  // namespace detail

/// What one update did. It is a value: later steps do not change it. Its figures are zero or empty unless ok().
template <int M, class T = double>
class [[nodiscard]] Update : public Result {
 public:
  Update(Status status) : Result(status) {}
  explicit Update(Result refusal) : Result(refusal) {}
  /// For the filters: fill(report) makes the update, and returns its status.
  template <std::invocable<detail::UpdateReport<T, M>&> Fill>
  explicit Update(const Fill& fill) {
    fill_by(fill);
  }

  /// The same, unless usual(report) has filled all of it, which it tells.
  template <class Usual, class Fill>
  Update(const Usual& usual, const Fill& fill) : report_(detail::UpdateReport<T, M>::unset()) {
    if (!usual(report_)) [[unlikely]]
      detail::fused_apart([this, fill] { fill_by(fill); });
  }

  /// The same update with a run-time size.
  template <int Size>
  requires(M == Dynamic && Size != Dynamic) Update(const Update<Size, T>& fixed) : Result(fixed) {
    const auto& from = fixed.report_;
    const auto column = [](const auto& values) { return detail::Small<T, M>::of(values); };
    if (!ok()) return;
    report_ = {column(from.innovation),
               column(from.whitened),
               detail::Small<T, M, M>::of(from.covariance),
               column(from.unit),
               column(from.scale),
               column(from.variance),
               column(from.outlier),
               {Size, false},
               from.passes,
               from.started,
               from.jumped,
               from.lacked_room};
    for (int i = 0; i < Size; ++i) report_.seen[i] = from.seen[i];
  }

  /// The measurement less its prediction; NaN where it was missing.
  Vector<M, T> innovation() const { return with_gaps(to_eigen(report_.innovation)); }

  /// The innovation with its predicted covariance divided out: white, of variance 1, where the model fits.
  Vector<M, T> normalised_innovation() const {
    return with_gaps(to_eigen(normalised(detail::cholesky(report_.covariance))).transpose());
  }

  /// How many entries of the measurement were present: the degrees of freedom of nis().
  int observed() const {
    int count = 0;
    for (int i = 0; ok() && i < report_.innovation.rows(); ++i) count += seen(i) ? 1 : 0;
    return count;
  }

  /// rᵀ S⁻¹ r, with S at the scales that were predicted before this measurement was seen.
  T nis() const {
    const auto z = normalised(detail::cholesky(report_.covariance));
    T sum = 0;
    for (int i = 0; i < z.cols(); ++i) sum += z(0, i) * z(0, i);
    return sum;
  }

  /// log N(r; 0, S), with the S of nis().
  T log_likelihood() const {
    if (!ok() || started()) return 0;
    const auto factor = detail::cholesky(report_.covariance);
    T sum = -(nis() + T(observed()) * std::log(2 * std::numbers::pi_v<T>)) / 2;
    for (int i = 0; i < factor.rows(); ++i) sum -= seen(i) ? std::log(factor(i, i) * report_.unit(i)) : T(0);
    return sum;
  }

  /// τ² / λ for each channel: about 1 for a sample that was believed, near 0 for an outlier, 0 where missing.
  Vector<M, T> weights() const {
    return to_eigen(detail::Small<T, M>::from(
        report_.scale.rows(), [&](int i) { return ok() && seen(i) ? report_.scale(i) / report_.variance(i) : T(0); }));
  }

  /// For each channel, the probability that this sample was an outlier. Only the self-tuning filter has one.
  Vector<M, T> outlier_probabilities() const { return to_eigen(report_.outlier); }

  /// How many linear solves it took.
  int passes() const { return report_.passes; }

  /// Whether the measurement went to fix a state that had no prior. Then nis() and log_likelihood() are 0.
  bool started() const { return report_.started; }

  /// Whether the self-tuning filter concluded, with this measurement, that the state had jumped.
  bool jumped() const { return report_.jumped; }

  /// Whether the self-tuning filter had no room for a channel's slow error, and took it for white. See AutoWithRoom.
  bool lacked_room() const { return report_.lacked_room; }

 private:
  template <int, class>
  friend class Update;

  template <class Fill>
  void fill_by(const Fill& fill) {
    if (const Status status = fill(report_); status != Status::ok) *this = status;
  }

  bool seen(int i) const { return report_.seen[i]; }

  Vector<M, T> with_gaps(Vector<M, T> values) const {
    for (int i = 0; ok() && i < values.size(); ++i) {
      if (!seen(i)) values[i] = detail::non_finite<T>();
    }
    return values;
  }

  detail::Small<T, 1, M> normalised(const detail::Small<T, M, M>& factor) const {
    auto z = detail::Small<T, 1, M>::from(1, factor.rows(), [&](int /*i*/, int j) { return report_.whitened(j); });
    divide_by_transposed(z, factor);
    return z;
  }

  detail::UpdateReport<T, M> report_;
};

}  // namespace hvkf::inline HVKF_LAYOUT
