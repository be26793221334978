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
  HVKF_COLD Status configure(const AutoProcessOptions<Size, T>& options, int count) {
    const Status status = check_ladder(options, count);
    active_ = Buffer<bool, Size>(count, false);
    leader_ = -1;
    all_active_ = true;
    for (int i = count - 1; status == Status::ok && i >= 0; --i) {
      active_[i] = options.active.contains(i);
      all_active_ = all_active_ && active_[i];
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
    const T doubt = T(tuning::kModeDoubt);
    given_ = scales;
    odds_ = {doubt, 1 - 3 * doubt, doubt, doubt};
    home_ = leader_ < 0 ? T(1) : scales(leader_);
    pull_ = T(tuning::kUsualPull);
    time_on_top_ = 0;
    pace_ = {};
    stepped_ = false;
    trail_ = {};
    return Status::ok;
  }

  int count() const { return active_.size(); }
  bool active(int i) const { return active_[i]; }
  bool all_active() const { return all_active_; }
  int leader(int i) const { return active_[i] ? leader_ : -1; }
  Trail& trail() { return trail_; }
  const Quad<T>& odds() const { return odds_; }
  void set_odds(const Quad<T>& odds) { odds_ = odds; }

  HVKF_INLINE Quad<T> rungs() const {
    const Quad<T> beside_home{T(1 / tuning::kRungBelow), 1, T(tuning::kRungAbove), T(tuning::kRungTop)};
    return (beside_home * home_).above(floor_).below(ceiling_);
  }

  /// Every channel's scale, where the active ones have `shared`.
  Small<T, Size> scales_at(T shared) const {
    return Small<T, Size>::from(count(), [&](int i) { return active_[i] ? shared : given_(i); });
  }

  /// The geometric mean over the rungs, which a small chance of the top one does not move.
  HVKF_OUTLINE Small<T, Size> scales() const {
    if (!stepped_ || leader_ < 0) return given_;
    const Quad<T> rung = rungs();
    const Quad<T> logs{std::log(rung[0]), std::log(rung[1]), std::log(rung[2]), std::log(rung[3])};
    return scales_at(std::exp((odds_ * logs).sum()));
  }

  /// The expected scales.
  Small<T, Size> mean_scales() const { return scales_at((odds_ * rungs()).sum()); }

  /// Entry i is the probability of being on rung i and moving to each rung, in a step of length dt.
  /// Motion is judged on the filter's own time scale: the more a sample pulls the state, the more a step counts.
  HVKF_INLINE Buffer<Quad<T>, 4> moves(const Quad<T>& odds, T dt) const {
    const T up = T(tuning::kModeUp);
    const T down = T(tuning::kModeDown);
    const T leap = T(tuning::kModeLeap);
    const Quad<T> rates[] = {{0, T(tuning::kModeRise), leap, leap},
                             {T(tuning::kModeSink), 0, up, leap},
                             {leap, down, 0, up},
                             {leap, T(tuning::kModeFall), down, 0}};
    const T steps = steps_in(dt) * at_most(std::sqrt(pull_ * T(1 / tuning::kUsualPull)), T(tuning::kFastestPace));
    const Quad<T> staying =
        odds / (T(1) + steps * Quad<T>(rates[0].sum(), rates[1].sum(), rates[2].sum(), rates[3].sum()));
    Buffer<Quad<T>, 4> moves;
    each_unrolled<4>([&](int i) HVKF_LAMBDA {
      moves[i] = staying[i] * (Quad<T>(T(i == 0), T(i == 1), T(i == 2), T(i == 3)) + steps * rates[i]);
    });
    return moves;
  }

  /// Completes a step of length dt, after which the rungs have these probabilities. `pull` is that of the step before.
  HVKF_INLINE void advance(const Quad<T>& odds, T dt, T pull) {
    if (pull > 0) pull_ = at_least(pull_ + T(0.1) * (at_most(pull, 4 * pull_) - pull_), T(1e-9));
    time_on_top_ += T(0.02) * (odds[3] - time_on_top_);
    const bool raised = home_ > 1;
    const T stuck = time_on_top_ > T(0.5) ? bell(time_on_top_) : T(0);
    const T up = T(tuning::kSlideUp) * odds[3] + T(tuning::kSlideFast) * stuck +
                 (raised ? T(0) : T(tuning::kSlideBack) * odds[2]);
    const T down = (raised ? T(tuning::kSlideBack) : T(tuning::kSlideDown)) * odds[0];
    home_ = at_most(at_least(home_ * (1 + at_most(steps_in(dt), T(4)) * (up - down)), floor_), ceiling_);
    odds_ = odds;
    pace_.note(dt);
    stepped_ = true;
  }

 private:
  T steps_in(T dt) const {
    return pace_.steps(dt, time_constant_, T(tuning::kModeUp + tuning::kModeDown + tuning::kModeFall));
  }

  Quad<T> odds_ = T(0.25);
  T home_ = 1;         // the second rung
  T pull_ = 1;         // a running mean of Mixture::pull
  T time_on_top_ = 0;  // a running mean of the top rung's probability
  Pace<T> pace_;
  Small<T, Size> given_;
  Buffer<bool, Size> active_{0, false};
  int leader_ = -1;
  T floor_ = 1;
  T ceiling_ = 1;
  T time_constant_ = 0;
  Trail trail_;
  bool all_active_ = false;
  bool stepped_ = false;
};

}  // namespace hvkf::detail
