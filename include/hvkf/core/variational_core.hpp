#pragma once

#include <utility>

#include "hvkf/core/channels.hpp"
#include "hvkf/core/recorder.hpp"
#include "hvkf/core/reweighting.hpp"
#include "hvkf/update.hpp"

namespace hvkf::detail {

/// A core holds the belief and the process channels, and takes steps that are already linear and whitened.
/// This one is the paper's filter: reweight, update, then feed the trackers. It commits only a finite result.
template <class T, int N, int P, class PolicyType, class Solver>
class VariationalCore {
 public:
  using Process = Channels<T, P, PolicyType>;
  static constexpr bool kTakesWhiteMeasurements = !Solver::kMeanField;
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
    restart(prior);
  }
  void restart(const Belief<T, N>& belief) {
    belief_ = belief;
    close();
  }
  /// Ends the reweighting of the latest predict's noise.
  void close() {
    open_ = Buffer<bool, P>(process_.count(), false);
    any_open_ = false;
  }

  const Mat<T, N>& mean() const { return belief_.x; }
  void set_mean(const Mat<T, N>& x) { belief_.x = x; }
  const Belief<T, N>& belief() const { return belief_; }
  const Mat<T, N, N>& covariance() const { return belief_.P; }
  Small<T, P> process_scales() const { return process_.scales(); }
  Status set_process_scales(const Small<T, P>& scales) {
    const Status status = process_.set_scales(scales);
    if (status == Status::ok) close();
    return status;
  }
  Process& process() { return process_; }
  const Process& process() const { return process_; }

  template <class Recorder>
  HVKF_INLINE Status predict(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Clock<T>& now,
                             Recorder& recorder) {
    if (!Recorder::kRecords && process_.nominal()) [[likely]]
      return advance(step, drive, step.nominal);
    return predict_scaled(step, drive, now, recorder);
  }

  /// The change of the mean that correct() would make.
  template <int M, class SensorChannels>
  Mat<T, N> preview(const Measurement<T, N, M>& z, const SensorChannels& sensor, const Clock<T>& now) {
    belief_.make_whole();
    auto v = sensor_fit<true, M>(z, sensor, now);
    auto w = process_fit<true>(now);
    auto solver = reweighting<M>(z, v, w);
    solver.solve();
    return solver.shift();
  }

  /// The short path for the common update. False, with nothing changed, where correct() is needed.
  template <int M, class Z, class SensorChannels>
  HVKF_INLINE bool correct_white(const Z& z, SensorChannels& sensor, const Clock<T>& now, UpdateReport<T, M>& report) {
    if (!is_plain(solver_) || (kProcessAdapts && any_open_) || !sensor.simple()) [[unlikely]]
      return false;
    belief_.make_whole();
    auto v = sensor_fit<false, M>(z, sensor, now);
    NoProcessFit w;
    auto solver = reweighting<M>(z, v, w);
    const bool definite = solver.solve();
    auto form = solver.short_form();
    auto x = belief_.x + solver.shift();
    auto covariance = solver.covariance(form);
    if (!definite || form.cancels || !is_finite_belief(x, covariance)) [[unlikely]]
      return false;
    describe(report, z, v, solver);
    sensor.template learn<false>(v.predicted, form.errors, v.seen, now);
    commit(std::move(x), std::move(covariance));
    return true;
  }

  template <int M, class Curve, class SensorChannels, class Recorder>
  HVKF_OUTLINE Status correct(const Measurement<T, N, M>& z, const Curve& /*curve*/, SensorChannels& sensor,
                              const Clock<T>& now, Recorder& recorder, UpdateReport<T, M>& report) {
    if (sensor.learns() && check_solver(solver_, true) != Status::ok) return Status::invalid_solver;
    belief_.make_whole();
    auto v = sensor_fit<true, M>(z, sensor, now);
    auto w = process_fit<true>(now);
    auto solver = reweighting<M>(z, v, w);
    if (!solver.solve()) [[unlikely]]
      return Status::not_positive_definite;
    const auto shift = solver.shift();
    auto x = belief_.x + shift;
    auto covariance = solver.covariance();
    if (!is_finite_belief(x, covariance)) [[unlikely]]
      return Status::overflow;

    describe(report, z, v, solver);
    auto errors = sensor.learns() ? solver.sensor_errors() : v.scale;
    auto process_outcome = ChannelOutcome<T, P>::unseen(process_.count());
    if constexpr (!std::is_same_v<decltype(w), NoProcessFit>) {
      if (any_open_) {
        process_outcome = {w.scale, w.variance, process_.learns() ? solver.process_errors() : w.scale, w.seen};
        learn_process(w.predicted, process_outcome, now);
      }
    }
    sensor.template learn<true>(v.predicted, errors, v.seen, now);
    commit(std::move(x), std::move(covariance));
    if constexpr (Recorder::kRecords) {
      recorder.corrected(Correction<T, N, P, M>{z, {v.scale, v.variance, errors, v.seen}, process_outcome, shift},
                         sensor);
    }
    return Status::ok;
  }

 protected:
  void replace(const Belief<T, N>& belief) { belief_ = belief; }

 private:
  static constexpr bool kProcessAdapts = Process::Rules::kWeighs || Process::Rules::kTracks;

  HVKF_INLINE Status advance(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Mat<T, N, N>& Q) {
    auto x = step.mean(belief_.x, drive);
    auto covariance = belief_.propagated(step.A, Q);
    if (!is_finite_belief(x, covariance)) [[unlikely]]
      return Status::overflow;
    belief_.x = std::move(x);
    belief_.P = std::move(covariance);
    belief_.whole = true;
    return Status::ok;
  }

  HVKF_INLINE void commit(Mat<T, N>&& x, Mat<T, N, N>&& lower) {
    belief_.x = std::move(x);
    belief_.set_lower(std::move(lower));
  }

  template <int M, class Z, class Fit, class Passes>
  HVKF_INLINE static void describe(UpdateReport<T, M>& report, const Z& z, const Fit& v, const Passes& solver) {
    report.whitened = z.r;
    report.spread = solver.predicted_spread();
    report.scale = v.scale;
    report.variance = v.variance;
    report.passes = solver.passes();
  }

  template <class Recorder>
  HVKF_OUTLINE Status predict_scaled(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Clock<T>& now,
                                     Recorder& recorder) {
    const auto scales = process_.rules().template scales<T>(process_.template predict<true>(now));
    if (const Status status = advance(step, drive, step.noise(scales)); status != Status::ok) return status;
    any_open_ = process_.rules().any_active();
    for (int i = 0; i < process_.count(); ++i) open_[i] = process_.rules().active(i);
    if (any_open_) B_ = step.B;
    if constexpr (Recorder::kRecords) recorder.predicted(step, scales, process_);
    return Status::ok;
  }

  template <bool General, int M, class Z, class SensorChannels>
  HVKF_INLINE static auto sensor_fit(const Z& z, const SensorChannels& sensor, const Clock<T>& now) {
    return ChannelFit<T, M, typename SensorChannels::Rules>{sensor.rules(), sensor.template predict<General>(now),
                                                            z.seen};
  }

  template <bool General>
  HVKF_INLINE auto process_fit(const Clock<T>& now) const {
    if constexpr (General && kProcessAdapts) {
      return ProcessFit<T, N, P, typename Process::Rules>{
          {process_.rules(), process_.template predict<true>(now), open_}, B_};
    } else {
      return NoProcessFit{};
    }
  }

  template <int M, class Z, class V, class W>
  HVKF_INLINE auto reweighting(const Z& z, V& v, W& w) const {
    return Reweighting<T, N, M, Z, V, W, Solver>(belief_, z, v, any_open_ ? &w : nullptr, solver_);
  }

  /// A channel stays open until an update sees it: only then does the belief stop being independent of it.
  void learn_process(const typename Process::States& predicted, ChannelOutcome<T, P>& outcome, const Clock<T>& now) {
    process_.template learn<true>(predicted, outcome.error, outcome.seen, now);
    any_open_ = false;
    for (int i = 0; i < process_.count(); ++i) {
      for (int j = 0; j < process_.count(); ++j) {
        open_[i] = open_[i] && !(outcome.seen[j] && process_.rules().same_group(i, j));
      }
      any_open_ = any_open_ || open_[i];
    }
  }

  Belief<T, N> belief_;
  Mat<T, N, P> B_;
  Process process_;
  Buffer<bool, P> open_{0, false};
  Solver solver_{};
  bool any_open_ = false;
};

/// Which core serves a policy.
template <class T, int N, int P, class PolicyType, class Solver>
struct CoreFor {
  using Type = VariationalCore<T, N, P, PolicyType, Solver>;
};

/// Whether a sensor's policy only works in a core that keeps a window.
template <class PolicyType>
inline constexpr bool kNeedsWindow = false;

}  // namespace hvkf::detail
