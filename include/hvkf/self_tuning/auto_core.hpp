#pragma once

#include <concepts>
#include <tuple>
#include <type_traits>
#include <utility>

#include "hvkf/self_tuning/group_scores.hpp"
#include "hvkf/self_tuning/jump_test.hpp"
#include "hvkf/self_tuning/process_channels.hpp"
#include "hvkf/self_tuning/scalar_update.hpp"
#include "hvkf/update.hpp"

namespace hvkf::detail {

/// The self-tuning filter: an IMM over the state and the slow errors of up to `Room` sensor channels, with a test for
/// jumps beside it. docs/auto.md has the model. The modes' means are deviations from the filter's.
template <class T, int N, int P, int Room>
class AutoCore {
  using Modes = Imm<T, N, Room>;
  using Square = Mat<T, N, N>;
  template <int M>
  using Sensor = AutoChannels<T, M>;
  template <int M>
  using Outcomes = Buffer<RowOutcome<T>, M>;

 public:
  using Process = ProcessChannels<T, P>;
  static constexpr bool kFuses = packet_width<T>(4) == 4;  // Only then do the modes' values stay in registers.
  template <class AnyChannels>
  static constexpr bool kServes = requires(const AnyChannels& channels) {
    channels.noises();
  };

  template <class Solver>
  Status configure(const AutoProcessOptions<P, T>& options, const Solver& /*unused*/, int noises) {
    const Status status = process_.configure(options, noises);
    first_scale_ = ProcessScale<T>(status == Status::ok ? options : AutoProcessOptions<P, T>{});
    const int samples = clamped(options.jump_samples, 0, 1 << 24) * (options.trust_model ? kTuning.trusted_jump : 1);
    jump_test_.configure(samples, options.trust_model);
    const bool can_jump = options.jump_samples == 0 || options.jump_samples > 1;
    return first_fault(status, can_jump ? Status::ok : Status::invalid_window);
  }

  void begin(const Belief<T, N>& prior, const Diffuse<T, N>& unknown) {
    mean_ = prior.x;
    imm_.process = first_scale_;
    imm_.intervals = imm_.updates = imm_.mixed_at = imm_.jumped_at = 0;
    imm_.mixing = {};
    imm_.slow = {};
    imm_.restart(prior.P);
    drive_ = {};
    repeats_only_ = 0;
    restart_process(Small<T, P>::constant(process_.count(), 1));
    const auto variances = unknown.covariance(prior.P);
    jump_test_.restart(Mat<T, N>::from(states(), [&](int i) { return at_most(variances(i, i), kHuge<T>); }));
  }

  const Mat<T, N>& mean() const { return mean_; }
  void set_mean(const Mat<T, N>& x) { mean_ = x; }
  Belief<T, N> belief() const { return {mean_, up_to_date(imm_.modes.covariance(imm_.probabilities()))}; }
  /// The covariance for users, which allows for the offsets that no sample shows.
  Square covariance() const { return up_to_date(imm_.slow.widened(imm_.modes.covariance(imm_.probabilities()))); }

  const Process& process() const { return process_; }
  Small<T, P> process_scales() const { return process_.scales(imm_.process); }

  /// The modes are merged first, so that neither the mean nor the covariance moves.
  Status set_process_scales(const Small<T, P>& scales) {
    if (!process_.accepts(scales)) return Status::invalid_scale;
    imm_.modes.mix(imm_.probabilities(), T(0));
    if (interval_.steps > 0) imm_.propagate(interval_, imm_.process.forecast(), Clock<T>::earliest());
    restart_process(scales);
    return Status::ok;
  }

  template <class Recorder>
  Status predict(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Clock<T>& /*now*/, Recorder& recorder) {
    auto mean = step.mean(mean_, drive);
    auto next = process_.extend(interval_, step, imm_.process);
    if (!all_finite(mean) || !is_finite(next.variance_bound(magnitude_, imm_.process.scales()[kLeapt])))
      return Status::overflow;
    if constexpr (Recorder::kRecords) recorder.predicted(step, process_.expected(imm_.process), process_);
    mean_ = std::move(mean);
    interval_ = std::move(next);
    drive_.note(step, drive);
    if (step.dt > 0) process_.review(step.B, [&](int i) { return imm_.modes.variance(i)[kSettled]; });
    if (process_.group_count() > 1) apart([&] { scores_.predict(step.A, step.B, process_, process_scales()); });
    return Status::ok;
  }

  /// A step with no process noise of its own.
  template <class Recorder>
  Status transform(const Transition<T, N, P>& step, const Clock<T>& now, Recorder& recorder) {
    if constexpr (N == kDynamic) {
      if (step.A.rows() != step.A.cols()) return resize(step, now, recorder);
    }
    return predict(step, step.drive, now, recorder);
  }

  /// A deviation from the mean becomes G times what it was, within the present step.
  void project(const Square& G) {
    auto map = Interval<T, N>::none(states());
    map.A = G;
    if (interval_.steps > 0) {
      const int steps = interval_.steps;
      interval_ = interval_.then(G, map.scaled, std::nullopt, T(0));
      interval_.steps = steps;
    } else {
      imm_.propagate(map, T(0), Clock<T>::earliest());
      if (jump_test_.running()) jump_test_.predict(map, T(0));
      magnitude_ = imm_.modes.magnitude();
    }
  }

  template <int M>
  PredictedResidual<T, M> predicted_residual(const Measurement<T, N, M>& z, const Sensor<M>& sensor,
                                             const Clock<T>& now) const {
    Modes imm = imm_;
    predict_modes(imm, now);
    return imm.predicted_residual(z, sensor, sensor.white_scales());
  }

  /// The change of the mean that correct() would make, short of a jump.
  template <int M>
  Mat<T, N> preview(const Measurement<T, N, M>& given, const Sensor<M>& sensor, const Clock<T>& now) const {
    Modes imm = imm_;
    auto noises = sensor.noises();
    predict_modes(imm, now);
    take_rows(imm, independent_rows(given, sensor.white_scales()), nullptr, sensor, noises, now, [](auto&&...) {});
    return imm.mean();
  }

  /// `curve` is null for a linear sensor. Otherwise curve(z, shift) linearises it anew, that far from the mean.
  template <int M, class Curve, class Recorder, class Report>
  Status correct(const Measurement<T, N, M>& given, const Curve& curve, Sensor<M>& sensor, const Clock<T>& now,
                 Recorder& recorder, Report& report) {
    report.scale = sensor.white_scales();
    const auto z = independent_rows<Recorder::kAllocates>(given, report.scale);
    Undo<M> undo;
    if (may_overflow(z, sensor)) undo.keep(imm_, sensor);
    predict_modes(imm_, now);
    report.expect([&] { return imm_.predicted_residual(given, sensor, report.scale); });
    typename Process::Groups slopes(kMostGroups, 0);
    const auto outcomes =
        take_rows(imm_, z, curve, sensor, sensor.noises(), now, [&](int i, const auto& update, const auto& outcome) {
          if (process_.group_count() > 1)
            apart([&] { scores_.observe(slopes, z.Ct.column(i), update.gain(), outcome); });
        });
    if (!is_sound()) return undo.apply(imm_, sensor);

    imm_.process.settle();
    if (process_.group_count() > 1) apart([&] { process_.follow(slopes, imm_.process); });
    report.jumped = test_for_jump(z, curve, sensor, outcomes);
    report.variance = Small<T, M>::from(z.rows(), [&](int i) { return outcomes[i].noise; });
    report.outlier = Small<T, M>::from(z.rows(), [&](int i) { return outcomes[i].outlier; });
    each<M>(z.rows(), [&](int i) { report.lacked_room = report.lacked_room || outcomes[i].lacked_room; });
    commit(z, sensor, outcomes, report.scale, recorder);
    if (report.jumped) rarely([&] { follow_jump(recorder); });
    return Status::ok;
  }

  /// A measurement of directions of which nothing is known, which `unknown` then loses.
  template <int M, class Recorder>
  Status start(const Measurement<T, N, M>& given, Diffuse<T, N>& unknown, Sensor<M>& sensor, const Clock<T>& now,
               Recorder& recorder) {
    const auto scales = sensor.white_scales();
    const auto z = independent_rows<Recorder::kAllocates>(given, scales);
    Undo<M> undo;
    undo.keep(imm_, sensor);
    predict_modes(imm_, now);
    Outcomes<M> outcomes(z.rows(), {});
    for (int i = 0; i < z.rows(); ++i) {
      if (!z.seen[i]) continue;
      const Mat<T, N> c = z.Ct.column(i);
      const bool fixes = unknown.meets(c);
      const Mat<T, N> K = fixes ? unknown.resolve(c) : c;
      ScalarUpdate(imm_, sensor, sensor.noises(), z, i, now, outcomes[i]).take_on_trust(fixes ? &K : nullptr);
    }
    if (!is_sound()) return undo.apply(imm_, sensor);
    jump_test_.stop();
    commit(z, sensor, outcomes, scales, recorder);
    return Status::ok;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(3, Room);
    archive(process_, mean_, magnitude_, imm_, interval_, jump_test_, drive_, repeats_only_);
    if (process_.group_count() > 1) archive(scores_);
  }
  /// For the reader of an earlier format.
  auto parts() { return std::tie(process_, mean_, magnitude_, imm_, interval_, jump_test_); }

 private:
  /// What an update must put back if its result is not finite.
  template <int M>
  class Undo {
   public:
    void keep(const Modes& imm, const Sensor<M>& sensor) {
      apart([&] { kept_.resize(1), kept_[0].imm = imm, kept_[0].noises = sensor.noises(); });
    }
    Status apply(Modes& imm, Sensor<M>& sensor) const {
      if (kept_.size() > 0) rarely([&] { imm = kept_[0].imm, sensor.noises() = kept_[0].noises; });
      return Status::overflow;
    }

   private:
    struct Copy {
      Modes imm;
      typename Sensor<M>::Noises noises;
    };
    Stack<Copy, std::is_trivially_destructible_v<Copy> ? 1 : kDynamic> kept_;
  };

  int states() const { return mean_.rows(); }
  bool is_sound() const { return is_finite(imm_.modes.magnitude()) && all_finite(mean_ + imm_.mean()); }

  /// False where all that an update starts from is so far within range that its result must be finite too.
  template <int M>
  bool may_overflow(const Measurement<T, N, M>& z, const Sensor<M>& sensor) const {
    T size = magnitude_ + interval_.variance_bound(magnitude_, imm_.process.ceiling()) + sensor.ceiling();
    each<M>(z.rows(), [&](int i) {
      size += dot(z.Ct, i, z.Ct, i) + z.r(i) * z.r(i) + (sensor.rule(i).known_slow > 0 ? kHuge<T> : T(0));
    });
    return !(size < std::sqrt(std::sqrt(kHuge<T>)));
  }

  void restart_process(const Small<T, P>& scales) {
    imm_.process.restart(process_.set_scales(scales));
    interval_ = Interval<T, N>::none(states());
    magnitude_ = imm_.modes.magnitude();
    jump_test_.stop();
    if (process_.group_count() > 1) scores_.restart(states(), process_.group_count());
  }

  /// A step that keeps some states, and appends others. The modes first meet the predicts so far.
  template <class Recorder>
  Status resize(const Transition<T, N, P>& step, const Clock<T>& now, Recorder& recorder) {
    if constexpr (Recorder::kRecords) recorder.predicted(step, process_.expected(imm_.process), process_);
    predict_modes(imm_, now);
    imm_.modes.select(step.A, step.extra);
    imm_.slow.carry(step.A);
    jump_test_.select(step.A, step.extra);
    mean_ = step.drive;
    interval_ = Interval<T, N>::none(states());
    magnitude_ = imm_.modes.magnitude();
    if (process_.group_count() > 1) scores_.restart(states(), process_.group_count());
    return Status::ok;
  }

  /// The covariance of the latest update, carried through the predicts since.
  Square up_to_date(const Square& covariance) const {
    return interval_.steps == 0 ? covariance : interval_.propagated(covariance, imm_.process.forecast());
  }

  /// One copy of this serves every sensor.
  void predict_modes(Modes& imm, const Clock<T>& now) const {
    const auto predict = [&] { imm.predict(interval_, now, drive_.driven()); };
    if (interval_.steps > 0) apart([&] { fused<kFuses && N != kDynamic>(predict); });
  }

  /// Takes in the rows one at a time, and calls after(i, update, outcome) for each.
  template <int M, class Curve, class After>
  Outcomes<M> take_rows(Modes& imm, const Measurement<T, N, M>& z, const Curve& curve, const Sensor<M>& sensor,
                        typename Sensor<M>::Noises& noises, const Clock<T>& now, const After& after) const {
    Outcomes<M> outcomes(z.rows(), {});
    SampleFault<T> fault;
    each_in_turn(z.rows(), [&](int i) {
      if (!z.seen[i]) return;
      ScalarUpdate update(imm, sensor, noises, z, i, now, outcomes[i]);
      update.take(interval_.scaled, fault, curvature_of(z, curve, i));
      if (outcomes[i].is_new) noises[i].outliers.add_to(fault);
      after(i, update, outcomes[i]);
    });
    return outcomes;
  }

  /// How far a nonlinear sensor's residual departs from row i, at a shift of the mean. Sigma points have seen to that.
  template <int M, class Curve>
  static auto curvature_of(const Measurement<T, N, M>& z, const Curve& curve, int i) {
    if constexpr (std::is_null_pointer_v<Curve>) {
      return nullptr;
    } else {
      return [&z, &curve, i](const Mat<T, N>& shift) {
        Measurement<T, N, M> there = z;
        if (z.was_coupled || apart([&] { return curve(there, shift); }) != Status::ok) return T(0);
        return (there.r(i) - dot(there.Ct, i, shift, 0)) - (z.r(i) - dot(z.Ct, i, shift, 0));
      };
    }
  }

  /// Repeats are evidence of a jump only where nothing else has come for long: they may be a sensor that has stuck.
  template <int M, class Curve>
  bool test_for_jump(const Measurement<T, N, M>& z, const Curve& curve, Sensor<M>& sensor,
                     const Outcomes<M>& outcomes) {
    const T noise = at_least(sensor.floor(), T(1));
    const T alarm = imm_.process.prior().jump_alarm * noise;
    bool any_new = false;
    bool any_far_out = false;
    each<M>(z.rows(), [&](int i) { any_new |= outcomes[i].is_new, any_far_out |= z.r(i) * z.r(i) > alarm; });
    repeats_only_ = any_new ? 0 : at_most(repeats_only_, 2 * jump_test_.samples()) + 1;
    if (jump_test_.samples() == 0 || !(any_far_out || jump_test_.running())) return false;
    return rarely([&] {
      if (jump_test_.running() && interval_.steps > 0) jump_test_.predict(interval_, imm_.process.expected());
      for (int i = 0; i < z.rows(); ++i) {
        const bool active = z.seen[i] && sensor.rule(i).active();
        const bool counts = outcomes[i].is_new || (active && repeats_only_ > 2 * jump_test_.samples());
        const T square = z.r(i) * z.r(i);
        const bool surprises = square > T(2 * kTuning.tail) * (outcomes[i].prediction_variance + noise);
        if (!jump_test_.running() && counts && square > alarm && surprises) begin_jump_test<Curve>(z, i);
        if (!jump_test_.running() || !z.seen[i]) continue;
        auto own = z;
        if constexpr (!std::is_null_pointer_v<Curve>)
          own = curve(own, jump_test_.belief().x) == Status::ok ? independent_rows(own, sensor.white_scales()) : z;
        if (!active) jump_test_.observe(own.Ct.column(i), own.r(i), sensor.white_scales()(i));
        if (counts && jump_test_.weigh(own.Ct.column(i), own.r(i), noise, z.r(i), square > alarm, sensor.noises()[i]))
          return true;
      }
      return false;
    });
  }

  template <class Curve, int M>
  void begin_jump_test(const Measurement<T, N, M>& z, int i) {
    const auto shift = imm_.mean();
    jump_test_.begin({shift, imm_.modes.covariance(imm_.probabilities(), shift)}, imm_.updates, imm_.intervals);
    if (!std::is_null_pointer_v<Curve>) jump_test_.start_elsewhere(z.Ct.column(i), z.y(i) / z.unit(i));
  }

  template <class Recorder>
  void follow_jump(Recorder& recorder) {
    const Belief<T, N>& jumped = jump_test_.belief();
    mean_ = mean_ + jumped.x;
    imm_.restart(jumped.P);
    imm_.process.note_jump();
    imm_.jumped_at = imm_.updates;
    magnitude_ = imm_.modes.magnitude();
    if constexpr (Recorder::kRecords) recorder.jumped(jumped, jump_test_.steps());
  }

  template <int M, class Recorder>
  void commit(const Measurement<T, N, M>& z, Sensor<M>& sensor, const Outcomes<M>& outcomes, const Small<T, M>& scales,
              Recorder& recorder) {
    const auto shift = imm_.mean();
    imm_.modes.move_back(shift);
    jump_test_.follow(shift);
    mean_ = mean_ + shift;
    magnitude_ = imm_.modes.magnitude();
    ++imm_.updates;
    const int spanned = std::exchange(interval_.steps, 0);
    if constexpr (Recorder::kRecords) {
      // A smoother has no slow errors. It gets the values less what is known of them, and some of the rest as noise;
      // and what they may all do to an estimate, as one covariance.
      const int m = z.rows();
      auto bare = z;
      bare.r = Small<T, M>::from(m, [&](int i) { return z.r(i) - outcomes[i].slow; });
      const auto noises = Small<T, M>::from(m, [&](int i) { return outcomes[i].noise + outcomes[i].unseen / 3; });
      const auto process = process_.expected(imm_.process);
      const Square unseen = imm_.slow.widened(Square(states(), states()), true);
      Buffer<int, M> confirmed(m);
      for (int i = 0; i < m; ++i) confirmed[i] = outcomes[i].confirmed;
      const Buffer<bool, P> seen(process.rows(), spanned > 0);
      recorder.corrected(Correction<T, N, P, M>{bare,
                                                {scales, noises, noises, z.seen},
                                                {process, process, process, seen},
                                                shift,
                                                spanned,
                                                &unseen,
                                                &confirmed},
                         sensor);
    }
  }

  Modes imm_;
  Interval<T, N> interval_;  // the predicts since the latest update
  Mat<T, N> mean_;
  T magnitude_ = 0;  // bounds every variance of the modes
  Process process_;
  ProcessScale<T> first_scale_;
  DriveWatch<T> drive_;
  JumpTest<T, N> jump_test_;
  GroupScores<T, N> scores_;
  int repeats_only_ = 0;  // updates in a row with no new value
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
