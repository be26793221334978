#pragma once

#include <type_traits>
#include <utility>

#include "hvkf/detail/inlining.hpp"
#include "hvkf/policy.hpp"
#include "hvkf/status.hpp"
#include "hvkf/tracker/ewma.hpp"

namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// The checked settings of a set of channels, and how its loss and tracker act on their states.
/// The states are kept apart, so that a batch of tracks shares one set of rules.
template <class T, int Size, class LossType, class TrackerType>
class ChannelRules {
 public:
  using LossPolicy = Rebind<LossType, T>;
  using TrackerPolicy = Rebind<TrackerType, T>;
  static constexpr bool kWeighs = !std::is_same_v<LossType, Gaussian>;
  static constexpr bool kTracks = !std::is_same_v<TrackerType, Fixed>;

  template <class Number>
  using State = decltype(std::declval<const TrackerPolicy&>().start(std::declval<Number>(), std::declval<Number>()));
  template <class Number>
  using States = Buffer<State<Number>, Size>;
  template <class Number>
  using Values = Small<Number, Size>;

  template <class Options>
  Status configure(const Options& options, int count) {
    loss_ = options.loss;
    tracker_ = options.tracker;
    floor_ = options.min_scale;
    ceiling_ = options.max_scale;
    refill(channels_, count, Channel{});
    any_active_ = any_group_ = any_block_ = are_usual_ = false;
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
      any_group_ = any_group_ || options.groups[i] >= 0;
      any_block_ = any_block_ || options.blocks[i] >= 0;
    }
    are_usual_ = !any_group_ && !any_block_;
    for (int i = 0; i < count; ++i) are_usual_ = are_usual_ && active(i);
    return alike_in_groups([&](int i) { return rho(i); }) ? Status::ok : Status::invalid_forgetting;
  }

  int count() const { return channels_.size(); }
  bool active(int i) const { return (kWeighs || kTracks) && channels_[i].active; }
  bool any_active() const { return (kWeighs || kTracks) && any_active_; }
  /// Whether any channels share a scale.
  bool any_group() const { return (kWeighs || kTracks) && any_group_; }
  /// Whether any share a weight.
  bool any_block() const { return kWeighs && any_block_; }
  /// Whether every channel is on its own, under the policy.
  bool are_usual() const { return !(kWeighs || kTracks) || are_usual_; }
  T rho(int i) const { return channels_[i].rho; }
  bool same_group(int i, int j) const {
    return i == j || (channels_[i].group >= 0 && channels_[i].group == channels_[j].group);
  }
  const TrackerPolicy& tracker() const { return tracker_; }

  template <class Number>
  Number bounded(const Number& scale) const {
    return clamped(scale, all_of<Number>(floor_), all_of<Number>(ceiling_));
  }

  // What the policy does with one active channel.

  template <class Number>
  State<Number> predicted(const State<Number>& state, const Number& rho) const {
    auto next = tracker_.predict(state, rho);
    if constexpr (kTracks && !kPredictsSameScale) next.scale = bounded(next.scale);
    return next;
  }
  template <class Number>
  Number variance(const State<Number>& state, const Number& square) const {
    if constexpr (kWeighs) return loss_variance(loss_, residual_of(state, square));
    return state.scale;
  }
  template <class Number>
  State<Number> updated(const State<Number>& state, const Number& error) const {
    auto next = tracker_.update(state, error);
    next.scale = bounded(next.scale);
    return next;
  }

  template <class Value>
  bool alike_in_groups(const Value& value) const {
    for (int i = 0; any_group_ && i < count(); ++i) {
      for (int j = 0; j < i; ++j) {
        if (same_group(i, j) && value(i) != value(j)) return false;
      }
    }
    return true;
  }

  template <class Number, class Scales>
  States<Number> start(const Scales& scales) const {
    States<Number> states(count());
    for (int i = 0; i < count(); ++i) {
      states[i] = tracker_.start(Number(kTracks && active(i) ? bounded(scales(i)) : scales(i)), Number(rho(i)));
    }
    return states;
  }

  template <class Number, class Forgetting>
  States<Number> predict(const States<Number>& states, const Forgetting& rho) const {
    States<Number> next(count());
    each<Size>(count(), [&](int i) {
      if (!kTracks || !active(i)) return assign_narrowly(next[i], states[i]);
      assign_narrowly(next[i], predicted(states[i], Number(rho(i))));
    });
    return next;
  }

  template <class Number>
  Small<Number, Size> scales(const States<Number>& states) const {
    return Small<Number, Size>::from(count(), [&](int i) { return states[i].scale; });
  }

  /// Each channel's λ, given the squared residuals.
  template <class Number>
  Small<Number, Size> variances(const States<Number>& states, const Small<Number, Size>& squares,
                                const Buffer<Mask<Number>, Size>& seen) const {
    return any_block() ? block_variances(states, squares, seen) : separate_variances(states, squares, seen);
  }

  /// The same where there are no blocks.
  template <class Number>
  Small<Number, Size> separate_variances(const States<Number>& states, const Small<Number, Size>& squares,
                                         const Buffer<Mask<Number>, Size>& seen) const {
    return Small<Number, Size>::from(
        count(), [&](int i) { return variance_if_seen(i, residual_of(states[i], squares(i)), seen[i]); });
  }

  /// Gives each channel of a group the mean error of the group's observed channels.
  template <class Number>
  void pool(Small<Number, Size>& errors, Buffer<Mask<Number>, Size>& seen) const {
    const auto own = errors;
    const auto own_seen = seen;
    for (int i = 0; i < count(); ++i) {
      Number sum(T(0));
      Number members(T(0));
      for (int j = 0; j < count(); ++j) {
        if (!same_group(i, j)) continue;
        sum = select(own_seen[j], sum + own(j), sum);
        members = select(own_seen[j], members + T(1), members);
      }
      seen[i] = Number(T(0)) < members;
      errors.set(i, sum / at_least(members, Number(T(1))));
    }
  }

  /// Feeds the tracker. A channel that was not seen is left as it was. `errors` and `seen` are pooled on the way.
  template <class Number>
  void learn(States<Number>& states, const States<Number>& before, Small<Number, Size>& errors,
             Buffer<Mask<Number>, Size>& seen) const {
    if (any_group()) [[unlikely]] {
      auto pooled = std::pair(errors, seen);
      apart([&] { pool(pooled.first, pooled.second); });
      errors = pooled.first;
      seen = pooled.second;
    }
    each<Size>(count(), [&](int i) {
      if (!kTracks || !active(i) || !any(seen[i])) [[unlikely]]
        return;
      assign_narrowly(states[i], select_members<Number>(seen[i], updated(before[i], errors(i)), states[i]));
    });
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(count(), floor_, ceiling_, kWeighs, kTracks);
    for (int i = 0; i < count(); ++i) archive.setting(active(i), rho(i), channels_[i].group, channels_[i].block);
    archive.model(response());
  }

 private:
  /// What the loss and the tracker make of a few residuals. It tells their options apart, and a user's too.
  T response() const {
    constexpr T kRho = T(0.9);
    State<T> state = tracker_.start(T(1), kRho);
    T sum = 0;
    for (const T square : {T(9), T(0.25), T(25), T(4)}) {
      state = tracker_.predict(state, kRho);
      if constexpr (kWeighs) sum += 1 / loss_variance(loss_, residual_of<T>(state, square));
      state = tracker_.update(state, square);
      sum += state.scale;
    }
    return sum;
  }

  template <class Number>
  static ChannelResidual<Number> residual_of(const State<Number>& state, const Number& square) {
    ChannelResidual<Number> residual{square, state.scale, all_of<Number>(T(0)), all_of<Number>(T(1))};
    if constexpr (requires { state.dof; }) residual.dof = state.dof;
    return residual;
  }

  template <class Number>
  Number variance_if_seen(int i, const ChannelResidual<Number>& residual, const Mask<Number>& seen) const {
    if constexpr (!kWeighs) return residual.scale;
    const Number weighed = select(seen, loss_variance(loss_, residual), residual.scale);
    return active(i) ? weighed : residual.scale;
  }

  /// The channels of a block take one weight, from their summed squares.
  template <class Number>
  Small<Number, Size> block_variances(const States<Number>& states, const Small<Number, Size>& squares,
                                      const Buffer<Mask<Number>, Size>& seen) const {
    return Small<Number, Size>::from(count(), [&](int i) {
      auto residual = residual_of(states[i], squares(i));
      for (int j = 0; channels_[i].block >= 0 && j < count(); ++j) {
        if (j == i || channels_[j].block != channels_[i].block) continue;
        residual.square = residual.square + squares(j) * (states[i].scale / states[j].scale);
        residual.count = select(seen[j], residual.count + T(1), residual.count);
      }
      return variance_if_seen(i, residual, seen[i]);
    });
  }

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
  bool any_group_ = false;
  bool any_block_ = false;
  bool are_usual_ = false;
};

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
