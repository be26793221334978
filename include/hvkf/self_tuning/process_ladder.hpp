#pragma once

#include <cmath>

#include "hvkf/core/recorder.hpp"
#include "hvkf/self_tuning/constants.hpp"
#include "hvkf/self_tuning/noise_ladder.hpp"
#include "hvkf/self_tuning/policy.hpp"

namespace hvkf::detail {

/// The scale that the active process channels share: four rungs with a probability each. The whole ladder slides,
/// slowly, towards an end that stays in use, so that a nominal Q that is far out does no lasting harm.
template <class T, int Size>
class ProcessLadder {
 public:
  using Odds = Small<T, tuning::kModes>;
  using Moves = Small<T, tuning::kModes, tuning::kModes>;

  /// What a step changes.
  struct Learned {
    Odds odds;
    T home = 1;  // the second rung
    Pace<T> pace;
    bool stepped = false;
T pull = T(0.2); T top = 0;
  };

  HVKF_COLD Status configure(const AutoProcessOptions<Size, T>& options, int count) {
    const Status status = check_ladder(options, count);
    active_ = Buffer<bool, Size>(count, false);
    leader_ = -1;
    for (int i = count - 1; status == Status::ok && i >= 0; --i) {
      active_[i] = options.active.contains(i);
      if (active_[i]) leader_ = i;
    }
    floor_ = options.min_scale;
    ceiling_ = at_most(options.max_scale, kHuge<T>);
    time_constant_ = options.time_constant;
    reset();
    return status;
  }

  void reset() { set_scales(Small<T, Size>::constant(count(), 1)); }

  HVKF_COLD Status set_scales(const Small<T, Size>& scales) {
    for (int i = 0; i < count(); ++i) {
      if (active_[i] && scales(i) != scales(leader_)) return Status::invalid_scale;
    }
    given_ = scales;
    learned_ = {{}, leader_ < 0 ? T(1) : scales(leader_), {}, false};
    const T doubt = T(tuning::kModeDoubt);
    for (int j = 0; j < modes(); ++j) learned_.odds.set(j, leader_ < 0 ? T(1) : j == 1 ? 1 - 3 * doubt : doubt);
    trail_ = {};
    return Status::ok;
  }

  int count() const { return active_.size(); }
  int modes() const { return leader_ < 0 ? 1 : tuning::kModes; }
  bool active(int i) const { return active_[i]; }
  int leader(int i) const { return active_[i] ? leader_ : -1; }
  Trail& trail() { return trail_; }
  Learned& learned() { return learned_; }
  const Learned& learned() const { return learned_; }

  T rung(int mode) const {
    const T above_home[] = {T(1 / tuning::kModeBelow), 1, T(tuning::kModeAbove), T(tuning::kModeTop)};
    return at_most(at_least(learned_.home * above_home[mode], floor_), ceiling_);
  }

  /// Every channel's scale, where the active ones have `shared`.
  Small<T, Size> scales_at(T shared) const {
    return Small<T, Size>::from(count(), [&](int i) { return active_[i] ? shared : given_(i); });
  }

  /// The geometric mean over the rungs, which a small chance of the top one does not move.
  HVKF_OUTLINE Small<T, Size> scales() const {
    if (!learned_.stepped) return given_;
    T sum = 0;
    for (int j = 0; j < modes(); ++j) sum += learned_.odds(j) * std::log(rung(j));
    return scales_at(std::exp(sum));
  }

  /// The probability of being on rung i and moving to rung j in a step of length dt, at (i, j).
  HVKF_INLINE Moves moves(const Odds& odds, T dt) const {
    using namespace tuning;
    const T rates[kModes][kModes] = {{0, T(kModeRise), T(kModeLeap), T(kModeLeap)},
                                     {T(kModeSink), 0, T(kModeUp), T(kModeLeap)},
                                     {T(kModeLeap), T(kModeDown), 0, T(kModeUp)},
                                     {T(kModeLeap), T(kModeFall), T(kModeDown), 0}};
    const T steps = steps_in(dt) * at_most(std::pow(learned_.pull / T(0.2), T(kPacePower)), T(kPaceCap));
    return Moves::from(kModes, kModes, [&](int i, int j) HVKF_LAMBDA {
      const T leaving = rates[i][0] + rates[i][1] + rates[i][2] + rates[i][3];
      return odds(i) * (i == j ? 1 : steps * rates[i][j]) / (1 + steps * leaving);
    });
  }

  /// Completes a step of length dt, after which the rungs have these probabilities.
  HVKF_INLINE void advance(const Odds& odds, T dt, T pull) {
 learned_.pull += T(0.1) * (at_most(pull, 4 * learned_.pull) - learned_.pull) * (pull > 0);
 learned_.top += T(0.02) * (odds(3) - learned_.top);
    const T steps = at_most(steps_in(dt), T(4));
    const bool raised = learned_.home > 1;
    const T up = T(tuning::kSlideUp) * odds(3) + T(tuning::kSlideFast) * bell(learned_.top) + (raised ? T(0) : T(tuning::kSlideBack) * odds(2));
    const T down = T(raised ? tuning::kSlideBack : tuning::kSlideDown) * odds(0);
    learned_.home = at_most(at_least(learned_.home * (1 + steps * (up - down)), floor_), ceiling_);
    learned_.odds = odds;
    learned_.pace.note(dt);
    learned_.stepped = true;
  }

 private:
  T steps_in(T dt) const {
    return learned_.pace.steps(dt, time_constant_,
                               T(tuning::kModeUp + tuning::kModeDown + tuning::kModeRise + tuning::kModeFall));
  }

  Learned learned_;
  Small<T, Size> given_;
  Buffer<bool, Size> active_{0, false};
  int leader_ = -1;
  T floor_ = 1;
  T ceiling_ = 1;
  T time_constant_ = 0;
  Trail trail_;
};

}  // namespace hvkf::detail
