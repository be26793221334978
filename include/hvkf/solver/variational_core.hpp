#pragma once

#include <utility>

#include "hvkf/core/recorder.hpp"
#include "hvkf/core/start.hpp"
#include "hvkf/solver/channels.hpp"
#include "hvkf/solver/mmap.hpp"
#include "hvkf/solver/usual_rules.hpp"
#include "hvkf/update.hpp"

namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// The paper's filter: reweight, update, then feed the trackers. It commits only a finite result.
template <class T, int N, int P, class PolicyType, class Solver>
class VariationalCore {
 public:
  using Process = Channels<T, P, PolicyType>;
  static constexpr bool kFuses = true;
  static constexpr bool kHasUsualSteps = true;
  template <class AnyChannels>
  static constexpr bool kServes = requires(const AnyChannels& channels) {
    channels.rules();
  };

  template <class Options>
  Status configure(const Options& options, const Solver& solver, int noises) {
    solver_ = solver;
    const Status status = process_.configure(options, noises);
    return status == Status::ok ? check_solver(solver, process_.learns()) : status;
  }

  void begin(const Belief<T, N>& prior, const Diffuse<T, N>& /*unknown*/) {
    process_.reset();
    belief_ = prior;
    B_ = Mat<T, N, P>(prior.x.rows(), process_.count());
    close();
  }

  const Mat<T, N>& mean() const { return belief_.x; }
  void set_mean(const Mat<T, N>& x) { belief_.x = x; }
  const Belief<T, N>& belief() const { return belief_; }
  const Mat<T, N, N>& covariance() const { return belief_.P; }
  Process& process() { return process_; }
  const Process& process() const { return process_; }
  Small<T, P> process_scales() const { return process_.scales(); }
  Status set_process_scales(const Small<T, P>& scales) {
    const Status status = process_.set_scales(scales);
    if (status == Status::ok) close();
    return status;
  }

  /// x⁻ = A x + drive,  P⁻ = A P Aᵀ + B diag(τ²⁻) Bᵀ.
  template <class Recorder>
  Status predict(const Transition<T, N, P>& step, const Mat<T, N>& drive, Clock<T> now, Recorder& recorder) {
    const auto nominal = [&] { return advance(step.A, step.mean(belief_.x, drive), step.nominal); };
    return usually(!Recorder::kRecords && process_.nominal(), nominal, [&, now] {
      const auto scales = process_.rules().template scales<T>(process_.predict(now));
      const Status status = advance(step.A, step.mean(belief_.x, drive), step.noise(scales));
      if (status != Status::ok) return status;
      any_open_ = process_.rules().any_active();
      for (int i = 0; i < process_.count(); ++i) open_[i] = process_.rules().active(i);
      if (any_open_) B_ = step.B;
      if constexpr (Recorder::kRecords) recorder.predicted(step, scales, process_);
      return Status::ok;
    });
  }

  /// A step with no process noise of its own.
  template <class Recorder>
  Status transform(const Transition<T, N, P>& step, const Clock<T>& /*now*/, Recorder& recorder) {
    if (const Status status = advance(step.A, step.drive, step.nominal); status != Status::ok) return status;
    if constexpr (N == kDynamic) B_ = step.B;
    close();
    if constexpr (Recorder::kRecords) recorder.predicted(step, process_.scales(), process_);
    return Status::ok;
  }

  /// A deviation from the mean becomes G times what it was, within the present step.
  void project(const Mat<T, N, N>& G) {
    belief_.P = belief_.propagated(G, Mat<T, N, N>(G.rows(), G.rows()));
    belief_.whole = true;
    close();
  }

  template <int M, class SensorChannels, class Curve, class Recorder>
  Status correct(const Measurement<T, N, M>& z, const Curve& /*curve*/, SensorChannels& sensor, const Clock<T>& now,
                 Recorder& recorder, UpdateReport<T, M>& report) {
    if (solver_.believes_weights() && check_solver(solver_, sensor.learns()) != Status::ok)
      return Status::invalid_solver;
    belief_.make_whole();
    return regress(belief_, z, sensor, now, [&](auto& regression, [[maybe_unused]] const auto& rows) {
      report.passes = solver_.solve(regression);
      if (!regression.definite) return Status::not_positive_definite;
      auto [shift, covariance, errors] = regression.posterior(solver_.believes_weights());
      auto x = belief_.x + shift;
      if (!is_finite_belief(x, covariance)) return Status::overflow;

      const auto& v = regression.v;
      describe(regression, report);
      sensor.learn(v.predicted, errors, v.seen, now);
      [[maybe_unused]] const auto process_outcome = learn_process(regression, now);

      belief_.x = std::move(x);
      belief_.set_lower(std::move(covariance));
      if constexpr (Recorder::kRecords)
        recorder.corrected(Correction<T, N, P, M>{rows, {v.tau2, v.lambda, errors, v.seen}, process_outcome, shift},
                           sensor);
      return Status::ok;
    });
  }

  // predict() and correct() for usual_step.hpp: the process noise is nominal, and the sensor's are each on their own.

  template <class Map>
  bool usual_predict(const Map& A, const Mat<T, N>& drive, const Mat<T, N, N>& Q) {
    return advance(A, product<Mat<T, N>>(A, 1, belief_.x, drive), Q) == Status::ok;
  }

  template <int M, bool Leads, class SensorChannels>
  bool usual_correct(const UsualMeasurement<T, N, M, Leads>& z, SensorChannels& sensor, UpdateReport<T, M>& report) {
    if (any_open_ || !sensor.are_usual() || solver_.believes_weights()) return false;
    const auto [PCt, CPCt] = z.under(belief_.P);
    const UsualRules<typename SensorChannels::Rules, T, M> rules(sensor.rules());
    auto fit = usual_fit(CPCt, z.r, rules, sensor.states());
    report.passes = solver_.solve(fit);
    Short<T, M> errors;
    const auto K = fit.gain(PCt);
    auto x = belief_.x + fit.shift(K);
    auto covariance = fit.covariance_by_difference(belief_.P, PCt, K, false);
    if (!both(both(fit.differences_hold(false, errors), fit.definite), is_finite_belief(x, covariance))) return false;
    describe(fit, report);
    rules.learn(sensor.states(), fit.v.predicted, errors);
    belief_.x = std::move(x);
    belief_.set_lower(std::move(covariance));
    return true;
  }
  void make_whole() { belief_.make_whole(); }

  /// The change of the mean that correct() would make.
  template <int M, class SensorChannels>
  Mat<T, N> preview(const Measurement<T, N, M>& z, const SensorChannels& sensor, const Clock<T>& now) const {
    return regress(whole_belief(), z, sensor, now, [&](auto& regression, const auto& /*rows*/) {
      solver_.solve(regression);
      return regression.shift();
    });
  }

  template <int M, class SensorChannels>
  PredictedResidual<T, M> predicted_residual(const Measurement<T, N, M>& z, const SensorChannels& sensor,
                                             const Clock<T>& now) const {
    return {z.r, regress(whole_belief(), z, sensor, now,
                         [](auto& regression, const auto& /*rows*/) { return regression.predicted_covariance(); })};
  }

  /// A measurement of directions of which nothing is known, which `unknown` then loses.
  template <int M, class SensorChannels, class Recorder>
  Status start(const Measurement<T, N, M>& z, Diffuse<T, N>& unknown, SensorChannels& sensor, const Clock<T>& /*now*/,
               Recorder& recorder) {
    const auto scales = sensor.scales();
    auto belief = after_start(belief_, unknown, z, scales);
    const auto shift = std::exchange(belief.x, belief_.x + belief.x);
    if (!belief.finite()) return Status::overflow;
    belief_ = belief;
    close();
    if constexpr (Recorder::kRecords) {
      recorder.corrected(
          Correction<T, N, P, M>{
              z, {scales, scales, scales, z.seen}, ChannelOutcome<T, P>::unseen(process_.count()), shift},
          sensor);
    }
    return Status::ok;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(1, Solver::kMeanField);
    archive.model(T(solver_.tolerance), T(solver_.max_iterations), T(solver_.believes_weights()));
    if constexpr (requires { solver_.start_from_zero; }) archive.model(T(solver_.start_from_zero));
    archive(process_, belief_, B_, open_, any_open_);
  }

 protected:
  void replace(const Belief<T, N>& belief) { belief_ = belief; }

 private:
  /// Ends the reweighting of the latest predict's noise.
  void close() {
    open_ = Buffer<bool, P>(process_.count(), false);
    any_open_ = false;
  }

  Belief<T, N> whole_belief() const { return {belief_.x, belief_.whole ? belief_.P : mirrored(belief_.P)}; }

  template <class Map>
  Status advance(const Map& A, Mat<T, N> x, const Mat<T, N, N>& Q) {
    auto covariance = belief_.propagated(A, Q);
    if (!is_finite_belief(x, covariance)) return Status::overflow;
    belief_.x = std::move(x);
    belief_.P = std::move(covariance);
    belief_.whole = true;
    return Status::ok;
  }

  template <int M, class SensorChannels, class Body>
  auto regress(const Belief<T, N>& prior, const Measurement<T, N, M>& z, const SensorChannels& sensor,
               const Clock<T>& now, const Body& body) const {
    const auto process = [&] {
      return OpenProcess<T, N, P, typename Process::Rules>{process_.rules(), process_.predict(now), open_, B_};
    };
    return with_regression(prior, z, sensor.rules(), sensor.predict(now), any_open_, process, body);
  }

  template <class Fit, int M>
  static void describe(const Fit& regression, UpdateReport<T, M>& report) {
    report.covariance = unpacked(regression.predicted_covariance());
    report.scale = unpacked(regression.v.tau2);
    report.variance = unpacked(regression.v.lambda);
  }

  /// A channel stays open until an update sees it: only then does the belief stop being independent of it.
  template <class Fit>
  ChannelOutcome<T, P> learn_process(const Fit& regression, const Clock<T>& now) {
    if constexpr (Fit::kHasProcess) {
      const auto& w = regression.w;
      ChannelOutcome<T, P> outcome{w.tau2, w.lambda, regression.errors(w, solver_.believes_weights()), w.seen};
      process_.learn(w.predicted, outcome.error, w.seen, now);
      any_open_ = false;
      for (int i = 0; i < process_.count(); ++i) {
        for (int j = 0; j < process_.count(); ++j)
          open_[i] = open_[i] && !(w.seen[j] && process_.rules().same_group(i, j));
        any_open_ = any_open_ || open_[i];
      }
      return outcome;
    } else {
      return ChannelOutcome<T, P>::unseen(process_.count());
    }
  }

  Belief<T, N> belief_;
  Mat<T, N, P> B_;
  Process process_;
  Buffer<bool, P> open_{0, false};
  Solver solver_{};
  bool any_open_ = false;
};

template <class T, int N, int P, class PolicyType, class Solver>
struct CoreFor {
  using Type = VariationalCore<T, N, P, PolicyType, Solver>;
};

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
