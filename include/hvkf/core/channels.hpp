#pragma once

#include <cmath>
#include <type_traits>

#include "hvkf/core/recorder.hpp"
#include "hvkf/detail/clock.hpp"
#include "hvkf/detail/matrix.hpp"
#include "hvkf/policy.hpp"
#include "hvkf/status.hpp"
#include "hvkf/tracker/ewma.hpp"

namespace hvkf::detail {

/// The checked settings of a set of channels, and how its loss and tracker act on their states.
/// The states are kept apart, so that a batch of tracks shares one set of rules.
template <class T, int Size, class LossType, class TrackerType>
class ChannelRules {
 public:
  using LossPolicy = Rebind<LossType, T>;
  using TrackerPolicy = Rebind<TrackerType, T>;
  static constexpr bool kWeighs = !std::is_same_v<LossType, Gaussian>;
  static constexpr bool kTracks = !std::is_same_v<TrackerType, Fixed>;

  template <class U>
  using State = decltype(std::declval<const TrackerPolicy&>().start(std::declval<U>(), std::declval<U>()));
  template <class U>
  using States = Buffer<State<U>, Size>;

  template <class Options>
  HVKF_COLD Status configure(const Options& options, int count) {
    loss_ = options.loss;
    tracker_ = options.tracker;
    floor_ = options.min_scale;
    ceiling_ = options.max_scale;
    refill(channels_, count, Channel{});
    any_active_ = linked_ = false;
    if (!options.rho.fits(count) || !options.groups.fits(count) || !options.blocks.fits(count)) {
      return Status::wrong_size;
    }
    if (!options.active.fits(count)) return Status::invalid_channel;
    if (!is_positive(floor_) || !(ceiling_ >= floor_)) return Status::invalid_scale;
    ceiling_ = at_most(ceiling_, kHuge<T>);
    if constexpr (requires { loss_.valid(); }) {
      if (!loss_.valid()) return Status::invalid_loss;
    }
    for (int i = 0; i < count; ++i) {
      const T rho = options.rho[i];
      if (!(rho > 0 && rho <= 1)) return Status::invalid_forgetting;
      if (!(kWeighs || kTracks) || !options.active.contains(i) || rho == 1) continue;
      if constexpr (requires { tracker_.check(rho); }) {
        if (const Status status = tracker_.check(rho); status != Status::ok) return status;
      }
      channels_[i] = {rho, options.groups[i], options.blocks[i], true};
      any_active_ = true;
      linked_ = linked_ || options.groups[i] >= 0 || options.blocks[i] >= 0;
    }
    return alike_in_groups([&](int i) HVKF_LAMBDA { return rho(i); }) ? Status::ok : Status::invalid_forgetting;
  }

  int count() const { return channels_.size(); }
  bool active(int i) const { return (kWeighs || kTracks) && channels_[i].active; }
  bool any_active() const { return (kWeighs || kTracks) && any_active_; }
  /// Whether any channels share a scale or a weight.
  bool linked() const { return (kWeighs || kTracks) && linked_; }
  T rho(int i) const { return channels_[i].rho; }
  bool same_group(int i, int j) const {
    return i == j || (channels_[i].group >= 0 && channels_[i].group == channels_[j].group);
  }
  const TrackerPolicy& tracker() const { return tracker_; }

  template <class U>
  HVKF_SHARED HVKF_INLINE U bounded(const U& scale) const {
    return at_most(at_least(scale, U(floor_)), U(ceiling_));
  }

  template <class Value>
  bool alike_in_groups(const Value& value) const {
    for (int i = 0; linked_ && i < count(); ++i) {
      for (int j = 0; j < i; ++j) {
        if (same_group(i, j) && value(i) != value(j)) return false;
      }
    }
    return true;
  }

  template <class U, class Scales>
  States<U> start(const Scales& scales) const {
    States<U> states(count());
    for (int i = 0; i < count(); ++i) {
      states[i] = tracker_.start(U(kTracks && active(i) ? bounded(scales(i)) : scales(i)), U(rho(i)));
    }
    return states;
  }

  template <class U, class Forgetting>
  HVKF_INLINE States<U> predict(const States<U>& states, const Forgetting& rho) const {
    States<U> predicted(count());
    each<Size>(count(), [&](int i) HVKF_LAMBDA {
      predicted[i] = states[i];
      if (!kTracks || !active(i)) return;
      predicted[i] = tracker_.predict(states[i], U(rho(i)));
      if constexpr (!kPredictsSameScale) predicted[i].scale = bounded(predicted[i].scale);
    });
    return predicted;
  }

  template <class U>
  HVKF_INLINE Small<U, Size> scales(const States<U>& states) const {
    return Small<U, Size>::from(count(), [&](int i) HVKF_LAMBDA { return states[i].scale; });
  }

  /// Each channel's λ, given the squared residuals.
  template <bool MayBeLinked, class U>
  HVKF_INLINE Small<U, Size> variances(const States<U>& states, const Small<U, Size>& squares,
                                       const Buffer<Mask<U>, Size>& seen) const {
    return Small<U, Size>::from(count(), [&](int i) HVKF_LAMBDA -> U {
      if (!kWeighs || !active(i)) return states[i].scale;
      ChannelResidual<U> residual{squares(i), states[i].scale, U(T(0)), U(T(1))};
      if constexpr (requires { states[i].dof; }) residual.dof = states[i].dof;
      for (int j = 0; MayBeLinked && channels_[i].block >= 0 && j < count(); ++j) {
        if (j == i || channels_[j].block != channels_[i].block) continue;
        residual.square = residual.square + squares(j) * (states[i].scale / states[j].scale);
        residual.count = select(seen[j], residual.count + T(1), residual.count);
      }
      return select(seen[i], loss_variance(loss_, residual), states[i].scale);
    });
  }

  /// Gives each channel of a group the mean error of the group's observed channels.
  template <class U>
  void pool(Small<U, Size>& errors, Buffer<Mask<U>, Size>& seen) const {
    const auto own = errors;
    const auto own_seen = seen;
    for (int i = 0; i < count(); ++i) {
      U sum(T(0));
      U members(T(0));
      for (int j = 0; j < count(); ++j) {
        if (!same_group(i, j)) continue;
        sum = select(own_seen[j], sum + own(j), sum);
        members = select(own_seen[j], members + T(1), members);
      }
      seen[i] = U(T(0)) < members;
      errors.set(i, sum / at_least(members, U(T(1))));
    }
  }

  /// Feeds the tracker. A channel that was not seen is left as it was.
  template <class U>
  HVKF_INLINE void learn(States<U>& states, const States<U>& predicted, const Small<U, Size>& errors,
                         const Buffer<Mask<U>, Size>& seen) const {
    each<Size>(count(), [&](int i) HVKF_LAMBDA {
      if (!kTracks || !active(i)) return;
      auto next = tracker_.update(predicted[i], errors(i));
      next.scale = bounded(next.scale);
      states[i] = select_members<U>(seen[i], next, states[i]);
    });
  }

 private:
  static constexpr bool kPredictsSameScale = std::is_same_v<TrackerType, Ewma>;

  struct Channel {
    T rho = T(0.5);
    int group = -1;
    int block = -1;
    bool active = false;
  };

  Buffer<Channel, Size> channels_;
  LossPolicy loss_{};
  TrackerPolicy tracker_{};
  T floor_ = 1;
  T ceiling_ = 1;
  bool any_active_ = false;
  bool linked_ = false;
};

/// The noise channels of one sensor, or of the process: their rules, and what they have learned.
template <class T, int Size, class PolicyType>
class Channels {
  static_assert(sizeof(PolicyType) == 0,
                "hvkf: this is not a policy; use one from hvkf::policy, or hvkf::Policy<Loss, Tracker>");
};

template <class T, int Size, class LossType, class TrackerType>
class Channels<T, Size, Policy<LossType, TrackerType>> {
 public:
  using Rules = ChannelRules<T, Size, LossType, TrackerType>;
  using States = typename Rules::template States<T>;

  template <class Options>
  HVKF_COLD Status configure(const Options& options, int count) {
    time_constant_ = options.time_constant;
    const Status status = rules_.configure(options, count);
    reset();
    return status == Status::ok && !(time_constant_ == 0 || is_positive(time_constant_)) ? Status::invalid_forgetting
                                                                                         : status;
  }

  void reset() { restart(Small<T, Size>::constant(count(), 1)); }

  Status set_scales(const Small<T, Size>& scales) {
    if (!rules_.alike_in_groups(scales)) return Status::invalid_scale;
    restart(scales);
    return Status::ok;
  }

  int count() const { return rules_.count(); }
  const Rules& rules() const { return rules_; }
  States& states() { return states_; }
  Trail& trail() { return trail_; }
  const Trail& trail() const { return trail_; }
  /// The first channel that shares channel i's scale, or -1 for a fixed channel.
  int leader(int i) const {
    int first = 0;
    while (!rules_.same_group(i, first)) ++first;
    return rules_.active(i) ? first : -1;
  }
  Small<T, Size> scales() const { return rules_.template scales<T>(states_); }
  bool learns() const { return Rules::kTracks && rules_.any_active(); }
  /// Whether every channel is fixed at a scale of 1.
  bool nominal() const { return nominal_; }
  /// Whether the shortest path through an update will do.
  bool simple() const { return !rules_.linked() && !timed(); }

  template <bool General>
  HVKF_INLINE States predict(const Clock<T>& now) const {
    return rules_.template predict<T>(states_,
                                      [&](int i) HVKF_LAMBDA { return General ? forgetting(i, now) : rules_.rho(i); });
  }

  T forgetting(int i, const Clock<T>& now) const {
    if (!timed() || !last_seen_[i].ever) return rules_.rho(i);
    const T rho = decay(at_least(now.since(last_seen_[i].time), T(0)) / time_constant_);
    // However long the gap, one sample's worth of memory stays: Student's t has no meaning at ν = 0.
    if constexpr (requires { states_[i].dof; }) return at_most(at_least(rho, 1 / states_[i].dof), T(1));
    return rho;
  }

  template <bool General>
  HVKF_INLINE void learn(const States& predicted, Small<T, Size>& errors, Buffer<bool, Size> seen,
                         const Clock<T>& now) {
    if (General && rules_.linked()) rules_.pool(errors, seen);
    rules_.learn(states_, predicted, errors, seen);
    for (int i = 0; General && timed() && i < count(); ++i) {
      if (seen[i]) last_seen_[i] = {now, true};
    }
  }

 private:
  struct Sighting {
    Clock<T> time;
    bool ever = false;
  };

  bool timed() const { return Rules::kTracks && time_constant_ > 0; }

  HVKF_OUTLINE void restart(const Small<T, Size>& scales) {
    states_ = rules_.template start<T>(scales);
    refill(last_seen_, count(), Sighting{});
    trail_ = {};
    nominal_ = !rules_.any_active();
    for (int i = 0; i < count(); ++i) nominal_ = nominal_ && scales(i) == 1;
  }

  States states_{0, {}};
  Rules rules_;
  Buffer<Sighting, Size> last_seen_;
  T time_constant_ = 0;
  Trail trail_;
  bool nominal_ = true;
};

/// Checks `count` scales that come from a user, and passes them to `set`.
template <int Size, class T, class Set>
Status set_checked_scales(int count, const VectorArg<Size, T>& scales, const Set& set) {
  if (!scales.has_size(count, 1)) return Status::wrong_size;
  for (int i = 0; i < count; ++i) {
    if (!is_positive(scales[i]) || scales[i] > kHuge<T>) return Status::invalid_scale;
  }
  return set(Small<T, Size>::of(scales));
}

}  // namespace hvkf::detail
