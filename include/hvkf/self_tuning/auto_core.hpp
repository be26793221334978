#pragma once

#include <concepts>
#include <type_traits>
#include <utility>

#include "hvkf/self_tuning/challenger.hpp"
#include "hvkf/self_tuning/group_scores.hpp"
#include "hvkf/self_tuning/process_ladder.hpp"
#include "hvkf/self_tuning/rows.hpp"
#include "hvkf/update.hpp"

namespace hvkf::detail {

/// The self-tuning filter: an IMM with one Gaussian for each rung of the process ladder, over the state and the slow
/// errors of up to `Room` sensor channels.
template <class T, int N, int P, int Room>
class AutoCore {
  using All = Hypotheses<T, N, Room>;
  using Square = Mat<T, N, N>;
  template <int M>
  using Sensor = AutoChannels<T, M>;
  template <int M>
  using Outcomes = Buffer<RowOutcome<T>, M>;

 public:
  using Process = ProcessLadder<T, P>;
  static constexpr bool kFuses = kModesFillOnePacket<T>;
  template <class AnyChannels>
  static constexpr bool kServes = requires(const AnyChannels& channels) {
    channels.ladder();
  };

  template <class Solver>
  Status configure(const AutoProcessOptions<P, T>& options, const Solver& /*unused*/, int noises) {
    jump_samples_ = at_most(options.jump_samples, 1 << 24) * (options.trust_model ? kTuning.trusted_patience : 1);
    time_constant_ = options.time_constant;
    all_.trusts_model = options.trust_model;
    const Status status = process_.configure(options, noises);
    return status == Status::ok && (options.jump_samples < 0 || options.jump_samples == 1) ? Status::invalid_window
                                                                                           : status;
  }

  void begin(const Belief<T, N>& prior, const Diffuse<T, N>& unknown) {
    process_.reset();
    mean_ = prior.x;
    all_.slow.clear();
    restart(prior.P);
    const auto variances = unknown.covariance(prior.P);
    challenger_.restart(Mat<T, N>::from(states(), [&](int i) { return at_most(variances(i, i), kHuge<T>); }));
  }

  const Mat<T, N>& mean() const { return mean_; }
  void set_mean(const Mat<T, N>& x) { mean_ = x; }
  Belief<T, N> belief() const { return {mean_, brought_up_to_date(all_.mixture.covariance(all_.odds()))}; }
  /// The covariance for users, which allows for the slow errors that no sample shows.
  Square covariance() const { return brought_up_to_date(all_.slow.widened(all_.mixture.covariance(all_.odds()))); }

  const Process& process() const { return process_; }
  Small<T, P> process_scales() const { return process_.scales(all_.odds()); }

  /// The modes are merged first, so that neither the mean nor the covariance moves.
  Status set_process_scales(const Small<T, P>& scales) {
    if (!process_.accepts(scales)) return Status::invalid_scale;
    all_.mixture.merge(all_.odds());
    if (interval_.steps > 0) all_.propagate(interval_, process_.outlook(all_.odds()), Clock<T>::earliest());
    process_.set_scales(scales);
    restart_process();
    return Status::ok;
  }

  template <class Recorder>
  Status predict(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Clock<T>& /*now*/, Recorder& recorder) {
    auto mean = step.mean(mean_, drive);
    auto next = process_.uniform() && !step.has_extra ? interval_.then(step.A, step.nominal, nullptr, step.dt)
                                                      : apart([&] { return with_split_noise(step); });
    if (!all_finite(mean) || !next.keeps_finite(magnitude_, process_.rungs()[kModes - 1])) return Status::overflow;
    mean_ = std::move(mean);
    interval_ = std::move(next);
    if (process_.group_count() > 1) apart([&] { predict_scores(step); });
    if constexpr (Recorder::kRecords) recorder.predicted(step, recorded_scales(), process_);
    return Status::ok;
  }

  /// A step with no process noise of its own.
  template <class Recorder>
  Status transform(const Transition<T, N, P>& step, const Clock<T>& now, Recorder& recorder) {
    const Status status = predict(step, step.drive, now, recorder);
    if (status == Status::ok) challenger_.drop();
    return status;
  }

  template <int M>
  Outlook<T, M> outlook(const Measurement<T, N, M>& z, const Sensor<M>& sensor, const Clock<T>& now) const {
    All all = all_;
    advance(all, now);
    auto out = all.outlook(z, sensor);
    out.spread = out.spread + z.loading().noise(sensor.white_scales());
    return out;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(3, Room, jump_samples_, time_constant_, all_.trusts_model);
    archive(process_, mean_, magnitude_, all_.mixture, all_.chain, challenger_);
    all_.slow.transfer(archive, all_.mixture);
    interval_.transfer(archive, states());
    if (process_.group_count() > 1) archive(scores_);
  }

  /// The change of the mean that correct() would make, short of a jump.
  template <int M>
  Mat<T, N> preview(const Measurement<T, N, M>& given, const Sensor<M>& sensor, const Clock<T>& now) const {
    All all = all_;
    auto memory = sensor.memory();
    advance(all, now);
    absorb_rows(all, independent_rows(given, sensor.white_scales()), sensor, memory, now, nullptr, [](auto&&...) {});
    return all.mixture.mean(all.odds());
  }

  /// `curve` is null for a linear sensor. Otherwise curve(z, shift) linearises it anew, that far from the mean.
  template <int M, class Curve, class Recorder>
  Status correct(const Measurement<T, N, M>& given, const Curve& curve, Sensor<M>& sensor, const Clock<T>& now,
                 Recorder& recorder, UpdateReport<T, M>& report) {
    report.scale = sensor.white_scales();
    const auto z = independent_rows(given, report.scale);
    const Undo<M> undo{all_, sensor.memory()};
    advance(all_, now);
    auto before = all_.outlook(z, sensor);
    each<M>(z.rows(), [&](int i) { before.spread.set(i, i, before.spread(i, i) + report.scale(i)); });
    report.whitened = std::move(before.innovation);
    report.spread = std::move(before.spread);
    report.unit = z.unit;
    report.passes = 1;
    typename Process::Groups scores = T(0);
    const auto outcomes = absorb_rows(all_, z, sensor, sensor.memory(), now, curve, [&](int i, const auto&... taken) {
      if (process_.group_count() > 1) apart([&] { scores = scores + score(z.Ct.column(i), taken...); });
    });
    if (!is_sound()) return undo.apply(all_, sensor);

    if (interval_.steps > 0) challenger_.predict(interval_, mean_rung());
    report.jumped = challenge(z, curve, sensor, outcomes);
    report.variance = Small<T, M>::from(z.r.rows(), [&](int i) { return outcomes[i].variance; });
    report.outlier = Small<T, M>::from(z.r.rows(), [&](int i) { return outcomes[i].outlier; });
    process_.learn(all_.odds());
    if (process_.group_count() > 1) apart([&] { process_.reweigh(scores.above(T(-0.5)).below(T(0.5)), all_.odds()); });
    commit(z, sensor, outcomes, report.scale, recorder);
    if (report.jumped) rarely([&] { hand_over(sensor, !std::is_null_pointer_v<Curve>, recorder); });
    if (all_.trusts_model) apart([&] { reconsider_start(sensor, recorder); });
    return Status::ok;
  }

  /// A measurement of directions of which nothing is known, which `unknown` then loses.
  template <int M, class Recorder>
  Status start(const Measurement<T, N, M>& given, Diffuse<T, N>& unknown, Sensor<M>& sensor, const Clock<T>& now,
               Recorder& recorder) {
    const auto scales = sensor.white_scales();
    const auto z = independent_rows(given, scales);
    const Undo<M> undo{all_, sensor.memory()};
    advance(all_, now);
    Outcomes<M> outcomes(z.r.rows(), {});
    for (int i = 0; i < z.r.rows(); ++i) {
      if (!z.seen[i]) continue;
      auto update = channel_update(all_, z, sensor, sensor.memory(), i);
      const Mat<T, N> c = update.prepare(now).c;
      const bool fixes = unknown.meets(c);
      const Mat<T, N> K = fixes ? unknown.resolve(c) : c;
      outcomes[i] = update.take_on_trust(fixes ? &K : nullptr);
    }
    if (!is_sound()) return undo.apply(all_, sensor);
    challenger_.drop();
    commit(z, sensor, outcomes, scales, recorder);
    return Status::ok;
  }

 private:
  /// What an update must put back if its result is not finite.
  template <int M>
  struct Undo {
    All all;
    typename Sensor<M>::Memory memory;

    Status apply(All& to, Sensor<M>& sensor) const {
      return rarely([&] {
        to = all;
        sensor.memory() = memory;
        return Status::overflow;
      });
    }
  };

  int states() const { return mean_.rows(); }
  T mean_rung() const { return (all_.odds() * process_.rungs()).sum(); }
  Small<T, P> recorded_scales() const { return process_.scales_at(mean_rung()); }

  void restart(const Square& covariance) {
    all_.mixture.restart(covariance);
    restart_process();
  }
  void restart_process() {
    all_.chain = ModeChain<T>(process_.likeliest_mode());
    interval_ = {};
    magnitude_ = all_.mixture.magnitude();
    challenger_.drop();
    if (process_.group_count() > 1) scores_.restart(states(), process_.group_count());
  }

  /// The covariance of the latest update, carried through the predicts since.
  Square brought_up_to_date(const Square& covariance) const {
    if (interval_.steps == 0) return covariance;
    const T scale = process_.outlook(all_.odds());
    return propagate_whole(interval_.A, covariance, Square::from(states(), states(), [&](int i, int j) {
                             return interval_.noise(scale, i, j);
                           }));
  }

  Interval<T, N> with_split_noise(const Transition<T, N, P>& step) const {
    const Square fixed = step.noise([&](int i) { return process_.fixed_part(i); });
    return interval_.then(step.A, gram(step.B, [&](int i) { return process_.scaled_part(i); }), &fixed, step.dt);
  }

  /// Mixes the modes, and takes them across the interval.
  void advance(All& all, const Clock<T>& now) const {
    if (interval_.steps == 0) return;
    const auto cross = [&] {
      all.mixture.mix(all.chain.advance(rates_, interval_.elapsed, time_constant_));
      all.propagate(interval_, process_.rungs(), now);
    };
    apart([&] { fused<kFuses && N != kDynamic>(cross); });  // One copy serves every sensor.
  }

  bool is_sound() const {
    const auto mean = mean_ + all_.mixture.mean(all_.odds());
    return is_finite(all_.mixture.magnitude()) && all_finite(mean);
  }

  /// Lets the challenger see the rows, and tells whether it has won.
  template <int M, class Curve>
  bool challenge(const Measurement<T, N, M>& z, const Curve& curve, Sensor<M>& sensor, const Outcomes<M>& outcomes) {
    const auto nominal = [&](int i) { return sensor.usual_noise(i); };
    const auto alarms = [&](int i) {
      return outcomes[i].fresh && Challenger<T, N>::is_alarming(z.r(i), outcomes[i].spread, nominal(i));
    };
    bool alarmed = challenger_.running();
    for (int i = 0; jump_samples_ > 0 && i < z.r.rows(); ++i) alarmed = alarmed || alarms(i);
    return alarmed && rarely([&] {
             bool won = false;
             for (int i = 0; !won && i < z.r.rows(); ++i) {
               if (!challenger_.running() && alarms(i)) begin_challenge<Curve>(z.Ct.column(i), z.y(i) / z.unit(i));
               if (!challenger_.running() || !z.seen[i]) continue;
               const auto own = as_challenger_sees(z, curve, sensor);
               if (sensor.leader(i) < 0) challenger_.observe(own.Ct.column(i), own.r(i), sensor.white_scales()(i));
               won = outcomes[i].fresh &&
                     challenger_.contest(own.Ct.column(i), own.r(i), z.r(i), nominal(i), sensor.memory()[i].streak,
                                         jump_samples_, all_.trusts_model);
               if (auto& memory = sensor.memory()[i]; memory.streak.samples <= 1)
                 memory.streak.excess = memory.evidence.excess;
             }
             return won;
           });
  }

  template <class Curve>
  void begin_challenge(const Mat<T, N>& c, T value) {
    const auto shift = all_.mixture.mean(all_.odds());
    auto centred = all_.mixture;
    centred.move_back(shift);
    challenger_.begin({shift, centred.covariance(all_.odds())});
    if (!std::is_null_pointer_v<Curve>) challenger_.throw_aside(c, value);
  }

  template <int M, class Curve>
  Measurement<T, N, M> as_challenger_sees(const Measurement<T, N, M>& z, const Curve& curve, const Sensor<M>& sensor) {
    Measurement<T, N, M> there = z;
    if constexpr (!std::is_null_pointer_v<Curve>) {
      if (curve(there, challenger_.belief().x) != Status::ok) return z;
    }
    return independent_rows(there, sensor.white_scales());
  }

  template <int M, class Recorder>
  void commit(const Measurement<T, N, M>& z, Sensor<M>& sensor, const Outcomes<M>& outcomes, const Small<T, M>& scales,
              Recorder& recorder) {
    const auto shift = all_.mixture.mean(all_.odds());
    all_.mixture.move_back(shift);
    challenger_.follow(shift);
    mean_ = mean_ + shift;
    magnitude_ = all_.mixture.magnitude();
    const int spanned = std::exchange(interval_.steps, 0);
    if constexpr (Recorder::kRecords) {
      // A smoother has no slow errors. It gets the values less what is known of them, and some of the rest as noise;
      // and what they may all do to an estimate, as one covariance.
      const int m = z.r.rows();
      auto bare = z;
      bare.r = Small<T, M>::from(m, [&](int i) { return z.r(i) - outcomes[i].slow; });
      const auto variances = Small<T, M>::from(m, [&](int i) { return outcomes[i].variance + outcomes[i].unseen / 3; });
      const auto process = recorded_scales();
      const Square unseen = all_.slow.widened(Square(states(), states()), true);
      recorder.corrected(
          Correction<T, N, P, M>{bare,
                                 {scales, variances, variances, z.seen},
                                 {process, process, process, Buffer<bool, P>(process.rows(), spanned > 0)},
                                 shift,
                                 spanned,
                                 &unseen},
          sensor);
    }
  }

  /// Under a nonlinear sensor a wrong place looks like slow errors, so what was learned of those goes too.
  template <int M, class Recorder>
  void hand_over(Sensor<M>& sensor, bool misled, Recorder& recorder) {
    const Belief<T, N>& winner = challenger_.belief();
    mean_ = mean_ + winner.x;
    all_.mixture.restart(winner.P);
    magnitude_ = all_.mixture.magnitude();
    all_.slow.note_jump(misled);
    for (int i = 0; i < sensor.count(); ++i) {
      if (sensor.leader(i) >= 0)
        forget_jump(sensor, sensor.rule(i), sensor.memory()[i], sensor.memory()[sensor.keeper(i)], misled);
    }
    if constexpr (Recorder::kRecords) recorder.jumped(winner, challenger_.steps());
  }

  template <int M, class Recorder>
  void reconsider_start(const Sensor<M>& sensor, Recorder& recorder) {
    T noise = 0;
    for (int i = 0; i < sensor.count(); ++i) noise = at_least(noise, sensor.leader(i) < 0 ? T(0) : sensor.scales()(i));
    if (!challenger_.doubts_start(noise, jump_samples_)) return;
    const Square covariance = challenger_.fresh_covariance(all_.mixture.covariance(all_.odds()));
    all_.mixture.restart(covariance);
    magnitude_ = all_.mixture.magnitude();
    all_.slow.forget_states();
    if constexpr (Recorder::kRecords) recorder.jumped({Mat<T, N>(states()), covariance}, 0);
  }

  void predict_scores(const Transition<T, N, P>& step) {
    const auto scales = process_scales();
    scores_.predict(step.A, step.B, [&](int group, int j) { return group == process_.group(j) ? scales(j) : T(0); });
  }

  typename Process::Groups score(const Mat<T, N>& c, const Mat<T, N>& K, const RowOutcome<T>& outcome) {
    return scores_.observe(c, K, outcome.innovation, outcome.spread + outcome.variance) * T(0.5);
  }

  All all_;
  Interval<T, N> interval_;
  Mat<T, N> mean_;
  T magnitude_ = 0;  // bounds every variance of the mixture
  Process process_;
  ModeRates<T> rates_;
  Challenger<T, N> challenger_;
  GroupScores<T, N> scores_;
  T time_constant_ = 0;
  int jump_samples_ = 0;
};

template <class PolicyType, int N>
inline constexpr int kSlowRoom = N == kDynamic ? kDynamic : 12;
template <int Channels, int N>
inline constexpr int kSlowRoom<policy::AutoWithRoom<Channels>, N> = Channels;

template <class T, int N, int P, std::derived_from<policy::Auto> PolicyType, class Solver>
struct CoreFor<T, N, P, PolicyType, Solver> {
  using Type = AutoCore<T, N, P, kSlowRoom<PolicyType, N>>;
};

}  // namespace hvkf::detail
