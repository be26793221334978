#pragma once

#include <type_traits>
#include <utility>

#include "hvkf/core/variational_core.hpp"
#include "hvkf/self_tuning/challenger.hpp"
#include "hvkf/self_tuning/process_ladder.hpp"

namespace hvkf::detail {

/// The self-tuning filter: one Gaussian for each rung of the process ladder, mixed before each predict as in an IMM.
template <class T, int N, int P>
class AutoCore {
  template <int M>
  using Rows = WhiteMeasurement<T, M, const Mat<T, N, M>&>;
  template <int M>
  using Sensor = Channels<T, M, policy::Auto>;

 public:
  using Process = ProcessLadder<T, P>;
  static constexpr bool kTakesWhiteMeasurements = true;
  template <class AnyChannels>
  static constexpr bool kServes = requires(const AnyChannels& channels) {
    channels.ladder();
  };

  template <class Solver>
  Status configure(const AutoProcessOptions<P, T>& options, const Solver& /*unused*/, int noises) {
    jump_samples_ = options.jump_samples;
    const Status status = process_.configure(options, noises);
    return status == Status::ok && (jump_samples_ < 0 || jump_samples_ == 1) ? Status::invalid_window : status;
  }

  HVKF_COLD void restart(Belief<T, N> belief) {
    mean_ = std::exchange(belief.x, Mat<T, N>(belief.P.rows()));
    mixture_ = Mixture<T, N>::of(belief, process_.odds());
    challenger_.forget();
    open_ = false;
  }
  /// Takes up the process ladder's probabilities.
  HVKF_COLD void close() {
    mixture_.odds = process_.odds();
    mean_ = mean_ + mixture_.recentre();
    challenger_.drop();
  }

  const Mat<T, N>& mean() const { return mean_; }
  void set_mean(const Mat<T, N>& x) { mean_ = x; }
  Belief<T, N> belief() const { return {mean_, mixture_.merged().P}; }
  Process& process() { return process_; }
  const Process& process() const { return process_; }

  template <class Recorder>
  HVKF_OUTLINE Status predict(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Clock<T>& /*now*/,
                              Recorder& recorder) {
    Mixture<T, N> next = mixture_.predicted(step, process_);
    const auto mean = step.mean(mean_, drive);
    if (!next.finite(mean)) [[unlikely]]
      return Status::overflow;
    process_.advance(next.odds, step.dt, mixture_.pull);
    mixture_ = std::move(next);
    mean_ = mean;
    open_ = true;
    if (challenger_.running()) [[unlikely]]
      challenger_.predict(step, process_);
    if constexpr (Recorder::kRecords) recorder.predicted(step, process_.mean_scales(), process_);
    return Status::ok;
  }

  /// The change of the mean that correct() would make, short of a jump.
  template <int M>
  Mat<T, N> preview(const Measurement<T, N, M>& z, const Sensor<M>& sensor, const Clock<T>& now) const {
    const auto rows = independent_rows(z, sensor.scales());
    return attempt<M>({rows.Ct, rows.r, rows.seen}, sensor, now).mixture.mean();
  }

  template <int M>
  HVKF_INLINE bool correct_white(const Rows<M>& z, Sensor<M>& sensor, const Clock<T>& now, UpdateReport<T, M>& report) {
    report.scale = sensor.scales();
    report.whitened = z.r;
    report.spread = mixture_.spread(z.Ct);
    report.passes = 1;
    const auto outcome = absorb(z, sensor, now);
    each<M>(z.r.rows(), [&](int i) HVKF_LAMBDA {
      report.spread.set(i, i, report.spread(i, i) + (z.seen[i] ? report.scale(i) : T(1)));
    });
    report.variance = Small<T, M>::from(z.r.rows(), [&](int i) HVKF_LAMBDA { return outcome.rows[i].variance; });
    report.outlier = Small<T, M>::from(z.r.rows(), [&](int i) HVKF_LAMBDA { return outcome.rows[i].outlier; });
    report.jumped = outcome.jumped;
    return outcome.finite;
  }

  template <int M, class Recorder>
  Status correct(const Measurement<T, N, M>& given, Sensor<M>& sensor, const Clock<T>& now, Recorder& recorder,
                 UpdateReport<T, M>& report) {
    const auto z = independent_rows(given, sensor.scales());
    report.unit = z.unit;
    if (!correct_white<M>({z.Ct, z.r, z.seen}, sensor, now, report)) return Status::overflow;
    if constexpr (Recorder::kRecords) {
      const auto scales = process_.mean_scales();
      recorder.corrected(
          Correction<T, N, P, M>{z,
                                 {report.scale, report.variance, report.variance, z.seen},
                                 {scales, scales, scales, Buffer<bool, P>(scales.rows(), std::exchange(open_, false))},
                                 shift_},
          sensor);
      if (report.jumped) recorder.jumped(belief());
    }
    return Status::ok;
  }

 private:
  template <int M>
  struct Attempt {
    Attempt(const Mixture<T, N>& from, const Sensor<M>& sensor)
        : mixture(from), learned(sensor.learned()), rows(sensor.count(), {}) {}

    Mixture<T, N> mixture;
    typename Sensor<M>::Learned learned;
    Buffer<RowOutcome<T>, M> rows;
    T steps = 1;
  };
  template <int M>
  struct Outcome {
    Buffer<RowOutcome<T>, M> rows;
    bool finite = false;
    bool jumped = false;
  };

  template <int M>
  HVKF_INLINE Attempt<M> attempt(const Rows<M>& z, const Sensor<M>& sensor, const Clock<T>& now) const {
    Attempt<M> next(mixture_, sensor);
    take_up_winner(sensor, next.learned);
    next.steps = sensor.steps_until(now, next.learned);
    observe_rows(
        next.mixture, z, sensor, next.steps, next.rows, [&](int i) -> NoiseBelief<T>& { return next.learned.noise[i]; },
        [](int /*row*/) {});
    return next;
  }

  /// Commits an attempt, if it is finite.
  template <int M>
  HVKF_OUTLINE Outcome<M> absorb(const Rows<M>& z, Sensor<M>& sensor, const Clock<T>& now) {
    auto next = attempt(z, sensor, now);
    const auto shift = next.mixture.recentre();
    if (!next.mixture.finite(mean_ + shift)) [[unlikely]]
      return {next.rows};
    const bool jumped = challenge(z, sensor, next);
    sensor.learned() = std::move(next.learned);
    mixture_ = std::move(next.mixture);
    mean_ = mean_ + shift;
    shift_ = shift;
    if (challenger_.running() || jumped) [[unlikely]]
      challenger_.follow(shift);
    if (jumped) [[unlikely]]
      hand_over(sensor);
    process_.set_odds(mixture_.odds);
    for (int i = 0; i < sensor.count(); ++i) {
      if (challenger_.won_with(sensor.rivals()[i])) sensor.rivals()[i].challenge = 0;
    }
    return {next.rows, true, jumped};
  }

  template <int M>
  HVKF_COLD void hand_over(Sensor<M>& sensor) {
    mixture_ = challenger_.mixture();
    mean_ = mean_ + mixture_.recentre();
    take_up_winner(sensor, sensor.learned());
  }

  /// After a jump, each sensor unlearns the noise that it took the jump for.
  template <int M>
  void take_up_winner(const Sensor<M>& sensor, typename Sensor<M>::Learned& learned) const {
    for (int i = 0; i < sensor.count(); ++i) {
      if (challenger_.won_with(sensor.rivals()[i])) [[unlikely]]
        learned.noise[i] = sensor.rivals()[i].noise;
    }
  }

  template <int M>
  HVKF_INLINE bool challenge(const Rows<M>& z, Sensor<M>& sensor, const Attempt<M>& next) {
    for (int i = 0; i < sensor.count() && jump_samples_ > 0 && !challenger_.running(); ++i) {
      if (next.rows[i].surprise > T(tuning::kSurprise) && sensor.leader(i) >= 0) [[unlikely]]
        challenger_.begin(mixture_);
    }
    return challenger_.running() && challenger_.observe(z, sensor, next.steps, next.rows, jump_samples_);
  }

  Mixture<T, N> mixture_;
  Mat<T, N> mean_;
  Mat<T, N> shift_;  // of the latest update, short of a jump
  Process process_;
  Challenger<T, N> challenger_;
  int jump_samples_ = 0;
  bool open_ = false;  // whether a recorder has yet to hear of an update since the latest predict
};

template <class T, int N, int P, class Solver>
struct CoreFor<T, N, P, policy::Auto, Solver> {
  using Type = AutoCore<T, N, P>;
};

}  // namespace hvkf::detail
