#pragma once

#include <cmath>

#include "hvkf/solver/least_squares.hpp"
#include "hvkf/solver/square_root_regression.hpp"
#include "hvkf/solver/variational_core.hpp"

namespace hvkf {

/// MmapSolver, in a filter that holds a factor of its covariance. That keeps twice the digits, at some times the cost.
/// The process noise is fixed.
template <class T = double>
struct SquareRootSolver : MmapSolver<T> {
  static constexpr bool kNeedsFactor = true;
};

namespace detail {

/// VariationalCore, with P = L Lᵀ.
template <class T, int N, int P, class PolicyType>
class SquareRootCore {
  using Square = Mat<T, N, N>;

 public:
  using Process = Channels<T, P, PolicyType>;
  static constexpr bool kFuses = false;
  static constexpr bool kHasFactor = true;
  template <class AnyChannels>
  static constexpr bool kServes = VariationalCore<T, N, P, PolicyType, MmapSolver<T>>::template kServes<AnyChannels>;

  template <class Options>
  Status configure(const Options& options, const MmapSolver<T>& solver, int noises) {
    solver_ = solver;
    const Status status = first_fault(process_.configure(options, noises), check_solver(solver, false));
    return first_fault(status, process_.rules().any_active() ? Status::unsupported : Status::ok);
  }

  void begin(const Belief<T, N>& prior, const Diffuse<T, N>& unknown) {
    const int n = prior.x.rows();
    process_.reset();
    mean_ = prior.x;
    L_ = factor_of(Square::from(
        n, n, [&](int i, int j) { return unknown.touches(i) || unknown.touches(j) ? T(0) : prior.P(i, j); }));
    at_rest_.begin(mean_, L_, unknown);
    started_ = !unknown.any();
  }

  const Mat<T, N>& mean() const { return mean_; }
  void set_mean(const Mat<T, N>& x) {
    if (!is_zero(x - mean_)) at_rest_.end();
    mean_ = x;
  }
  Square covariance() const { return mirrored(product<Square>(L_, L_.rows(), transposed(L_))); }
  Belief<T, N> belief() const { return {mean_, covariance()}; }
  const Process& process() const { return process_; }
  Small<T, P> process_scales() const { return process_.scales(); }
  Status set_process_scales(const Small<T, P>& scales) { return process_.set_scales(scales); }

  /// L⁻ is a square factor of [A L, B τ, extra^½].
  template <class Recorder>
  Status predict(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Clock<T>& /*now*/, Recorder& recorder) {
    const int n = step.A.rows();
    const int before = L_.cols();
    const auto scales = process_.scales();
    const auto AL = product<Square>(step.A, before, L_);
    const auto B = scale_columns(step.B, [&](int j) { return std::sqrt(scales(j)); });
    auto L = square_factor<T, N, size_sum(N, P)>(
        n, before + B.cols(), [&](int i, int j) { return j < before ? AL(i, j) : B(i, j - before); });
    if (step.has_extra) L = joined<N>(L, factor_of(step.extra));
    const auto mean = step.mean(mean_, drive);
    const bool moves =
        n != before || !is_zero(step.A - Square::identity(n)) || !is_zero(step.nominal) || !is_zero(mean - mean_);
    if (const Status status = commit(mean, L); status != Status::ok) return status;
    if (moves) at_rest_.end();
    if constexpr (Recorder::kRecords) recorder.predicted(step, scales, process_);
    return Status::ok;
  }

  template <class Recorder>
  Status transform(const Transition<T, N, P>& step, const Clock<T>& now, Recorder& recorder) {
    const Status status = predict(step, step.drive, now, recorder);
    if (status == Status::ok) at_rest_.end();
    return status;
  }
  void project(const Square& G) {
    L_ = product<Square>(G, L_.cols(), L_);
    at_rest_.end();
  }

  template <int M, class SensorChannels, class Curve, class Recorder>
  Status correct(const Measurement<T, N, M>& z, const Curve& /*curve*/, SensorChannels& sensor, const Clock<T>& now,
                 Recorder& recorder, UpdateReport<T, M>& report) {
    if (check_solver(solver_, sensor.learns()) != Status::ok) return Status::invalid_solver;
    auto regression = regress(z, sensor, now);
    report.passes = solver_.solve(regression);
    report.covariance = regression.predicted_covariance();
    const auto& v = regression.v;
    const auto before = mean_;
    auto errors = regression.errors(solver_.believes_weights());
    if (const Status status = commit(mean_ + regression.shift(), regression.factor(solver_.believes_weights()));
        status != Status::ok)
      return status;
    if (!solver_.believes_weights() && !is_zero(v.lambda - v.tau2)) at_rest_.end();
    refine(z, v.lambda, before);
    report.scale = v.tau2;
    report.variance = v.lambda;
    sensor.learn(v.predicted, errors, v.seen, now);
    record(recorder, sensor, z, {v.tau2, v.lambda, errors, v.seen}, mean_ - before);
    return Status::ok;
  }

  template <int M, class SensorChannels>
  Mat<T, N> preview(const Measurement<T, N, M>& z, const SensorChannels& sensor, const Clock<T>& now) const {
    auto regression = regress(z, sensor, now);
    solver_.solve(regression);
    return regression.shift();
  }

  template <int M, class SensorChannels>
  PredictedResidual<T, M> predicted_residual(const Measurement<T, N, M>& z, const SensorChannels& sensor,
                                             const Clock<T>& now) const {
    return {z.r, regress(z, sensor, now).predicted_covariance()};
  }

  /// A row at a time, with its gain K: L becomes a square factor of [L - K cᵀL, K τ].
  template <int M, class SensorChannels, class Recorder>
  Status start(const Measurement<T, N, M>& z, Diffuse<T, N>& unknown, SensorChannels& sensor, const Clock<T>& /*now*/,
               Recorder& recorder) {
    const auto scales = sensor.scales();
    const auto rows = independent_rows(z, scales);
    Mat<T, N> shift(mean_.rows());
    Square L = L_;
    for (int i = 0; i < z.rows(); ++i) {
      if (!rows.seen[i]) continue;
      const auto c = rows.Ct.column(i);
      const auto f = Mat<T, N>::from(L.cols(), [&](int j) { return dot(c, 0, L, j); });
      const auto K =
          unknown.meets(c) ? unknown.resolve(c) : product<Mat<T, N>>(L, 1, f) * (1 / (dot(f, 0, f, 0) + scales(i)));
      shift = shift + K * (rows.r(i) - dot(c, 0, shift, 0));
      L = joined<1>(less_product(L, K, transposed(f)), K * std::sqrt(scales(i)));
    }
    const auto before = mean_;
    if (const Status status = commit(mean_ + shift, L); status != Status::ok) return status;
    started_ = !unknown.any();
    refine(z, scales, before);
    record(recorder, sensor, z, {scales, scales, scales, z.seen}, mean_ - before);
    return Status::ok;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(4);
    archive.model(T(solver_.tolerance), T(solver_.max_iterations), T(solver_.believes_weights()),
                  T(solver_.start_from_zero));
    archive(process_, mean_, L_, at_rest_, started_);
  }

 private:
  static Square factor_of(const Square& covariance) {
    Small<T, N, N> factor;
    semi_definite_factor(Small<T, N, N>::of(covariance), factor);  // It was checked, or is so but for rounding.
    return all_finite(covariance) ? Square::of(factor) : covariance;
  }

  template <int Cols>
  static Square joined(const Square& L, const Mat<T, N, Cols>& more) {
    const int n = L.rows();
    return square_factor<T, N, size_sum(N, Cols)>(n, n + more.cols(),
                                                  [&](int i, int j) { return j < n ? L(i, j) : more(i, j - n); });
  }

  template <class Matrix>
  static bool is_zero(const Matrix& matrix) {
    return sum_of(squares(matrix)) == 0;
  }

  /// While the state is at rest, the estimate is that of least squares, once it has started.
  template <int M>
  void refine(const Measurement<T, N, M>& z, const Small<T, M>& variances, Mat<T, N> mean) {
    if (!at_rest_.holds()) return;
    at_rest_.add(z, variances, mean);
    Square L = L_;
    if (started_ && at_rest_.solve(mean, L) && commit(mean, L) != Status::ok) at_rest_.end();
  }

  Status commit(const Mat<T, N>& mean, const Square& L) {
    if (!all_finite(mean) || !is_finite(sum_of(squares(L)))) return Status::overflow;
    mean_ = mean;
    L_ = L;
    return Status::ok;
  }

  template <int M, class SensorChannels>
  auto regress(const Measurement<T, N, M>& z, const SensorChannels& sensor, const Clock<T>& now) const {
    const auto v =
        loaded_fit(sensor.rules(), sensor.predict(now), Buffer<bool, M>(z.rows(), true), z.loading().G, z.is_coupled);
    return SquareRootRegression<T, N, M, std::remove_const_t<decltype(v)>>(L_, z, v);
  }

  template <class Recorder, class SensorChannels, int M>
  void record(Recorder& recorder, SensorChannels& sensor, const Measurement<T, N, M>& z,
              const ChannelOutcome<T, M>& outcome, const Mat<T, N>& shift) const {
    if constexpr (Recorder::kRecords)
      recorder.corrected(Correction<T, N, P, M>{z, outcome, ChannelOutcome<T, P>::unseen(process_.count()), shift},
                         sensor);
  }

  Mat<T, N> mean_;
  Square L_;
  LeastSquares<T, N> at_rest_;
  Process process_;
  MmapSolver<T> solver_{};
  bool started_ = false;
};

template <class T, int N, int P, class PolicyType>
requires(!kNeedsWindow<PolicyType> && requires(const Channels<T, P, PolicyType>& channels) {
  channels.rules();
}) struct CoreFor<T, N, P, PolicyType, SquareRootSolver<T>> {
  using Type = SquareRootCore<T, N, P, PolicyType>;
};

}  // namespace detail
}  // namespace hvkf
