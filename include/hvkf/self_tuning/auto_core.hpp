#pragma once

#include <type_traits>

#include "hvkf/core/variational_core.hpp"
#include "hvkf/self_tuning/challenger.hpp"
#include "hvkf/self_tuning/process_ladder.hpp"

namespace hvkf::detail {

/// The self-tuning filter: one Gaussian for each rung of the process ladder, mixed before each predict as in an IMM.
template <class T, int N, int P>
class AutoCore {
 public:
  using Process = ProcessLadder<T, P>;
  static constexpr bool kTakesWhiteMeasurements = true;

  template <class Solver>
  Status configure(const AutoProcessOptions<P, T>& options, const Solver& /*unused*/, int noises) {
    jump_samples_ = options.jump_samples;
    const Status status = process_.configure(options, noises);
    return status == Status::ok && (jump_samples_ < 0 || jump_samples_ == 1) ? Status::invalid_window : status;
  }

  HVKF_COLD void restart(Belief<T, N> belief) {
    belief.make_whole();
    mean_ = std::exchange(belief.x, Mat<T, N>(belief.P.rows()));
    for (auto& mode : mixture_.modes) mode = belief;
    mixture_.count = process_.modes();
    close();
  }
  /// Takes up the process ladder's probabilities.
  HVKF_COLD void close() {
    mixture_.odds = process_.learned().odds;
    mean_ = mean_ + mixture_.recentre();
    challenger_.drop();
  }

  const Mat<T, N>& mean() const { return mean_; }
  void set_mean(const Mat<T, N>& x) { mean_ = x; }
  Belief<T, N> belief() const { return {mean_, mixture_.merged(mixture_.odds).P}; }
  Process& process() { return process_; }
  const Process& process() const { return process_; }

  template <class Recorder>
  HVKF_OUTLINE Status predict(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Clock<T>& /*now*/,
                              Recorder& recorder) {
    const Mixture<T, N> next = mixture_.predicted(step, process_);
    const auto mean = step.mean(mean_, drive);
    if (!next.finite() || !all_finite(mean)) [[unlikely]]
      return Status::overflow;
    if (next.count > 1) process_.advance(next.odds, step.dt, mixture_.pull);
    mixture_ = next;
    mean_ = mean;
    if (challenger_.running()) [[unlikely]]
      challenger_.predict(step, process_);
    if constexpr (Recorder::kRecords) recorder.predicted(step, process_.scales_at(mean_scale()), process_);
    return Status::ok;
  }

  template <class Sensor>
  bool takes_white(const Sensor& /*sensor*/) const {
    return true;
  }

  /// The change of the mean that correct() would make, short of a jump.
  template <int M, class Sensor>
  Mat<T, N> preview(const Measurement<T, N, M>& z, const Sensor& sensor, const Clock<T>& now) const {
    return attempt<M>(independent_rows(z, sensor.scales()), sensor, now).mixture.recentre();
  }

  template <class Z, int M, class Sensor, class Recorder>
  HVKF_OUTLINE Status correct(const Z& z, Sensor& sensor, const Clock<T>& now, Recorder& recorder,
                              UpdateReport<T, M>& report) {
    static_assert(std::is_same_v<Sensor, Channels<T, M, policy::Auto>>,
                  "hvkf: a filter with policy::Auto takes only sensors with policy::Auto; to keep a sensor's noise "
                  "fixed, set its option active to false");
    report.scale = sensor.scales();
    if constexpr (Z::kGeneral) {
      if (z.coupled) {
        const auto rows = independent_rows(z, report.scale);
        report.unit = rows.unit;
        return correct(rows, sensor, now, recorder, report);
      }
    }
    const Belief<T, N> prior = mixture_.merged(mixture_.odds);
    auto next = attempt<M>(z, sensor, now);
    const auto shift = next.mixture.recentre();
    if (!next.mixture.finite() || !all_finite(mean_ + shift)) [[unlikely]]
      return Status::overflow;

    describe(report, z, prior, next.outcomes);
    report.jumped = challenge(z, sensor, prior, next);
    sensor.learned() = next.learned;
    mixture_ = next.mixture;
    mean_ = mean_ + shift;
    process_.learned().odds = mixture_.odds;
    if (challenger_.running() || report.jumped) [[unlikely]]
      challenger_.follow(shift);
    if constexpr (Recorder::kRecords) {
      const auto scales = process_.scales_at(mean_scale());
      recorder.corrected(Correction<T, N, P, M>{z,
                                                {report.scale, report.variance, report.variance, z.seen},
                                                {scales, scales, scales, Buffer<bool, P>(scales.rows(), true)},
                                                shift},
                         sensor);
    }
    if (report.jumped) [[unlikely]] {
      mixture_ = challenger_.mixture();
      process_.learned().odds = mixture_.odds;
      close();
      take_up_winner(sensor, sensor.learned());
      if constexpr (Recorder::kRecords) recorder.jumped(belief());
    }
    retire_winner(sensor);
    return Status::ok;
  }

 private:
  template <int M>
  struct Attempt {
    Mixture<T, N> mixture;
    typename Channels<T, M, policy::Auto>::Learned learned;
    Buffer<RowOutcome<T>, M> outcomes;
    T steps = 1;
  };

  template <int M, class Z, class Sensor>
  HVKF_INLINE Attempt<M> attempt(const Z& z, const Sensor& sensor, const Clock<T>& now) const {
    Attempt<M> next{mixture_, sensor.learned(), Buffer<RowOutcome<T>, M>(sensor.count(), {})};
    take_up_winner(sensor, next.learned);
    next.steps = sensor.steps_until(now, next.learned);
    observe_rows(
        next.mixture, z, sensor, next.steps, next.outcomes,
        [&](int i) -> NoiseBelief<T>& { return next.learned.noise[i]; }, [](int /*row*/) {});
    return next;
  }

  /// After a jump, each sensor unlearns the noise that it took the jump for.
  template <class Sensor>
  void take_up_winner(const Sensor& sensor, typename Sensor::Learned& learned) const {
    for (int i = 0; i < sensor.count(); ++i) {
      if (challenger_.won_with(sensor.rivals()[i])) [[unlikely]]
        learned.noise[i] = sensor.rivals()[i].noise;
    }
  }
  template <class Sensor>
  void retire_winner(Sensor& sensor) const {
    for (int i = 0; i < sensor.count(); ++i) {
      if (challenger_.won_with(sensor.rivals()[i])) [[unlikely]]
        sensor.rivals()[i].challenge = 0;
    }
  }

  template <class Z, class Sensor, int M>
  HVKF_INLINE bool challenge(const Z& z, Sensor& sensor, const Belief<T, N>& prior, const Attempt<M>& next) {
    for (int i = 0; i < sensor.count() && jump_samples_ > 0 && !challenger_.running(); ++i) {
      if (next.outcomes[i].surprise > T(tuning::kSurprise) && sensor.leader(i) >= 0) [[unlikely]] {
        challenger_.begin(prior, mixture_.odds, mixture_.count);
      }
    }
    return challenger_.running() && challenger_.observe(z, sensor, next.steps, next.outcomes, jump_samples_);
  }

  template <class Z, int M>
  HVKF_INLINE static void describe(UpdateReport<T, M>& report, const Z& z, const Belief<T, N>& prior,
                                   const Buffer<RowOutcome<T>, M>& outcomes) {
    const int m = z.r.rows();
    const auto PCt = product<Mat<T, N, M>>(prior.P, m, z.Ct);
    report.whitened = z.r;
    report.spread = Small<T, M, M>(m, m);
    each_lower<M>(m, [&](int i, int j) HVKF_LAMBDA {
      report.spread.set(i, j, dot(z.Ct, i, PCt, j) + (i != j ? T(0) : z.seen[i] ? report.scale(i) : T(1)));
    });
    report.variance = Small<T, M>::from(m, [&](int i) { return outcomes[i].variance; });
    report.outlier = Small<T, M>::from(m, [&](int i) { return outcomes[i].outlier; });
    report.passes = 1;
  }

  T mean_scale() const {
    T sum = 0;
    for (int j = 0; j < mixture_.count; ++j) sum += mixture_.odds(j) * process_.rung(j);
    return sum;
  }

  Mixture<T, N> mixture_;
  Mat<T, N> mean_;
  Process process_;
  Challenger<T, N> challenger_;
  int jump_samples_ = 0;
};

template <class T, int N, int P, class Solver>
struct CoreFor<T, N, P, policy::Auto, Solver> {
  using Type = AutoCore<T, N, P>;
};

}  // namespace hvkf::detail
