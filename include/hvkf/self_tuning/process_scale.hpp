#pragma once

#include <utility>

#include "hvkf/detail/inlining.hpp"
#include "hvkf/self_tuning/policy.hpp"
#include "hvkf/self_tuning/scale_chain.hpp"

namespace hvkf::detail {

/// The scale q of the process noise. Its chain's hypotheses are the modes of the IMM. It also judges the kind of
/// process, where the user has not stated it.
template <class T>
class ProcessScale {
 public:
  ProcessScale() = default;
  template <int Size>
  explicit ProcessScale(const AutoProcessOptions<Size, T>& options)
      : floor_(options.min_scale),
        ceiling_(at_most(options.max_scale, kHuge<T>)),
        time_constant_(options.time_constant),
        stated_(options.trust_model ? ProcessKind::steady : options.kind),
        steady_(stated_ == ProcessKind::steady) {}

  /// Starts to learn afresh from this level.
  void restart(T level) {
    level_ = reported_ = given_ = level;
    set_range();
    chain_ = ScaleChain<T>(level, range_, prior().leap_factor);
    learned_ = false;
  }
  /// As if it had learned the level.
  void resume(T level) {
    restart(1);
    chain_ = ScaleChain<T>(level_ = reported_ = level, range_, prior().leap_factor);
    learned_ = true;
  }

  const ProcessPrior<T>& prior() const { return process_prior<T>(steady_); }
  const Quad<T>& probabilities() const { return chain_.probabilities(); }
  Quad<T> scales() const { return chain_.scales(); }
  T expected() const { return (probabilities() * scales()).sum(); }
  bool has_learned() const { return learned_; }
  T level() const { return level_; }
  T reported() const { return clamped(reported_, floor_, ceiling_); }
  T lowest() const { return from_root(range_.lowest); }
  T floor() const { return floor_; }
  T time_constant() const { return time_constant_; }
  T ceiling() const { return ceiling_; }
  T usual_interval() const { return interval_.length(); }
  /// The scale to assume until the next sample. Of a process that manoeuvres, nothing says that a calm lasts.
  T forecast() const { return learned_ && !steady_ ? at_least(level_, from_root(range_.nominal())) : level_; }

  /// Moves on by an interval. The chances go by the filter's own time scale: the smaller its gain, the more samples
  /// it takes to show a change, and the less each interval counts. A leap is likelier at a low `age`, in intervals, and
  /// less likely from a high scale.
  Mixing<T> predict(T elapsed, T age, bool driven) {
    recent_jumps_ = recent_jumps_ > T(kTuning.negligible) ? recent_jumps_ * T(1 - 1 / kTuning.long_memory) : T(0);
    judge_kind(driven);
    const T change = T(kTuning.process_change);
    steps_ = interval_.count(elapsed) * T(kTuning.tail) * gain_ratio_ / (1 + gain_ratio_);
    if (time_constant_ > 0) steps_ = at_most(elapsed / (time_constant_ * 2 * change), kHuge<T>);
    const T leap = (T(kTuning.leap_chance) + T(kTuning.young_leap) / ((1 + age) * (1 + age))) * prior().leap_factor /
                   square_root(at_least(level_, T(1)));
    const Mixing<T> mixing = chain_.predict(ScaleChain<T>::moves(change, change, leap, steps_), range_);
    if (steady_) chain_.relax(at_most(steps_ * T(1 / kTuning.long_memory), T(1)), range_);
    // Occam's razor: of scales that explain the samples alike, the lower one wins. A root's square is the 8th root.
    if (!std::exchange(has_evidence_, false)) return mixing;
    const Quad<T> mean = (mixing.before * chain_.roots()).total();
    const T penalty = 8 * prior().occam * at_most(steps_, T(kTuning.short_memory));
    chain_.discount(mean * mean + chain_.roots() * chain_.roots() * penalty);
    return mixing;
  }

  /// Takes the modes' posterior after a value whose prediction had `gain_ratio` times the variance of its noise.
  void learn(const Quad<T>& posterior, T gain_ratio) {
    chain_.set_probabilities(posterior);
    note_evidence();
    gain_ratio_ += T(1 / kTuning.short_memory) * (at_most(gain_ratio, T(kTuning.tail) * gain_ratio_) - gain_ratio_);
    gain_ratio_ = at_least(gain_ratio_, T(kEpsilon<float>));
  }
  void note_evidence() { has_evidence_ = true; }
  /// Ends an update.
  void settle() {
    level_ = chain_.mean();
    const T rate = at_most(std::exchange(steps_, T(0)) * T(1 / kTuning.memory), T(1));
    reported_ = kept_near(reported_ + rate * (at_most(expected(), T(1.5) * level_) - reported_), level_);
    learned_ = true;
  }

  /// A leap has no one size: its chance falls as the inverse of its scale.
  void extend_leap(T scale) {
    chain_.reweight(Quad<T>(1, 1, 1, scales()[kLeapt] / scale));
    chain_.set_scale(kLeapt, scale);
  }

  /// After a jump the scale is uncertain again. Jumps in quick succession are motion that it has been too low for.
  void note_jump() {
    const T rise = recent_jumps_ > 1 - T(kTuning.memory / kTuning.long_memory) ? T(kTuning.leap) : T(1);
    chain_ = ScaleChain<T>(at_most(level_ * rise, ceiling_), range_, prior().leap_factor);
    recent_jumps_ += 1;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(floor_, ceiling_, time_constant_, static_cast<int>(stated_));
    archive(chain_, interval_, gain_ratio_, steps_, level_, reported_, given_, recent_jumps_, steady_, learned_,
            has_evidence_);
    if constexpr (Archive::kReads) set_range();
  }

 private:
  /// A driven process is steady, unless it needs far more noise than any input has, or keeps jumping.
  void judge_kind(bool driven) {
    if (stated_ != ProcessKind::inferred || !driven) return;
    const bool steady = level_ < T(kTuning.leap * kTuning.leap) && (steady_ ? recent_jumps_ < 2 : recent_jumps_ == 0);
    if (steady == steady_) return;
    rarely([&] {
      const T before = prior().leap_factor;
      steady_ = steady;
      chain_.reweight(Quad<T>(1, 1, 1, at_most(prior().leap_factor / before, T(1))));
      set_range();
    });
  }

  void set_range() { range_ = {clamped(at_most(prior().calm_scale, given_), floor_, ceiling_), ceiling_}; }

  ScaleChain<T> chain_;
  ScaleRange<T> range_;
  UsualInterval<T> interval_;
  T gain_ratio_ = T(1 / kTuning.tail);  // the mean of cᵀPc over the white variance
  T steps_ = 0;                         // of the latest interval, until it is settled
  T level_ = 1;                         // the chain's mean at the latest update
  T reported_ = 1;
  T given_ = 1;
  T recent_jumps_ = 0;
  T floor_ = 1;
  T ceiling_ = 1;
  T time_constant_ = 0;
  ProcessKind stated_ = ProcessKind::inferred;
  bool steady_ = false;
  bool learned_ = false;
  bool has_evidence_ = false;  // since the latest predict; a held value is none
};

}  // namespace hvkf::detail
