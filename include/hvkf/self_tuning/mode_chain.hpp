#pragma once

#include "hvkf/self_tuning/constants.hpp"
#include "hvkf/self_tuning/mixture.hpp"
#include "hvkf/self_tuning/pace.hpp"

namespace hvkf::detail {

/// Mode 1 has the nominal process noise, mode 0 less, and each of the others more than the one before.
inline constexpr int kNominalMode = 1;

/// The chance of a move from each mode to each other, in one usual interval.
template <class T>
class ModeRates {
 public:
  ModeRates() {
    T leap = T(kTuning.mode_leap);
    const auto leaps =
        Modes<T>::from([&](int to) { return leap *= to > kNominalMode + 1 ? T(kTuning.mode_leap_fall) : T(1); });
    for (int from = 0; from < kModes; ++from) {
      rates_[from] = leaps;
      rates_[from].set(0, 0);
      if (from > 0) rates_[from].set(from - 1, rates_[from][from - 1] + T(kTuning.mode_down));
      if (from + 1 < kModes) rates_[from].set(from + 1, rates_[from][from + 1] + T(kTuning.mode_up));
      rates_[from].set(from, 0);
      own_[from] = T(0);
      own_[from].set(from, 1);
      leaving_.set(from, rates_[from].sum());
    }
  }

  const Modes<T>& from(int mode) const { return rates_[mode]; }
  /// 1 in the mode's lane, and 0 in the others.
  const Modes<T>& own(int mode) const { return own_[mode]; }
  const Modes<T>& leaving() const { return leaving_; }

 private:
  Buffer<Modes<T>, kModes> rates_;
  Buffer<Modes<T>, kModes> own_;
  Modes<T> leaving_ = T(0);
};

/// The modes' probabilities, as a Markov chain that learns how restless it is.
template <class T>
class ModeChain {
 public:
  explicit ModeChain(int likeliest = kNominalMode) : odds_(T(kTuning.mode_doubt)) {
    odds_.set(kModes - 1, T(kTuning.mode_doubt / 100));  // The top rung would take any early outlier for motion.
    odds_.set(likeliest, 1);
    odds_ = odds_ / odds_.sum();
  }

  const Modes<T>& odds() const { return odds_; }

  /// Moves on by an interval. Motion is judged on the filter's own time scale: the more a sample pulls the state, the
  /// more an interval counts.
  Origins<T> advance(const ModeRates<T>& rates, T elapsed, T time_constant) {
    const T usual_steps = pace_.count(elapsed) * 5 * pull_ / (1 + pull_);
    const T steps = time_constant > 0 ? elapsed / (time_constant * rates.leaving()[kNominalMode]) : usual_steps;
    // Each mode's history has switched more or less often than expected, and the ratio scales its rates.
    const Modes<T> expected = rates.leaving() * steps;
    const Modes<T> staying = odds_ * exposure_ / (exposure_ + expected * switches_);
    const Modes<T> moving = staying * switches_ * steps / exposure_;
    const Modes<T> exposed = exposure_ + expected.below(T(1));
    Origins<T> from;
    Modes<T> arriving = T(0);
    Modes<T> switches = T(0);
    Modes<T> exposure = T(0);
    each_mode<T>([&](int mode) {
      const Modes<T> moved = rates.from(mode) * moving[mode];
      from[mode] = moved + rates.own(mode) * staying;
      arriving = arriving + from[mode];
      switches = switches + from[mode] * switches_[mode] + moved;
      exposure = exposure + from[mode] * exposed[mode];
    });
    const Modes<T> inverse = T(1) / arriving;
    each_mode<T>([&](int mode) { from[mode] = from[mode] * inverse; });
    switches_ = switches * inverse;
    exposure_ = exposure * inverse;
    odds_ = arriving;
    return from;
  }

  /// Takes the posterior after a sample whose prediction had `pull` times the variance of its noise.
  /// No mode dies out, and no probability sinks to where arithmetic is slow.
  void learn(const Modes<T>& posterior, T pull) {
    odds_ = posterior.above(T(1e-20));
    pull_ = at_least(pull_ + T(0.05) * (at_most(pull, 4 * pull_) - pull_), T(1e-6));
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(odds_, switches_, exposure_, pace_, pull_);
  }

 private:
  Modes<T> odds_;
  Modes<T> switches_ = T(kTuning.switch_memory);
  Modes<T> exposure_ = T(kTuning.switch_memory);
  Pace<T> pace_;
  T pull_ = T(0.2);
};

}  // namespace hvkf::detail
