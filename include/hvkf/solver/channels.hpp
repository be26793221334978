#pragma once

#include "hvkf/core/policy_parts.hpp"
#include "hvkf/core/recorder.hpp"
#include "hvkf/detail/clock.hpp"
#include "hvkf/solver/channel_rules.hpp"

namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// The noise channels of one sensor, or of the process, under a loss and a tracker.
template <class T, int Size, class LossType, class TrackerType>
class Channels<T, Size, Policy<LossType, TrackerType>> {
 public:
  using Rules = ChannelRules<T, Size, LossType, TrackerType>;
  using States = typename Rules::template States<T>;

  template <class Options>
  Status configure(const Options& options, int count) {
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
  int group_head(int i) const {
    int first = 0;
    while (!rules_.same_group(i, first)) ++first;
    return rules_.active(i) ? first : -1;
  }
  Small<T, Size> scales() const { return rules_.template scales<T>(states_); }
  bool learns() const { return Rules::kTracks && rules_.any_active(); }
  /// Whether every channel is fixed at a scale of 1.
  bool nominal() const { return nominal_; }

  /// Whether the rules are, and every channel forgets by the sample.
  bool are_usual() const { return !timed() && rules_.are_usual(); }

  /// τ²⁻ and ν⁻, as of `now`.
  States predict(const Clock<T>& now) const {
    if (timed()) [[unlikely]]
      return apart([&] { return rules_.template predict<T>(states_, [&](int i) { return forgetting(i, now); }); });
    return rules_.template predict<T>(states_, [&](int i) { return rules_.rho(i); });
  }

  T forgetting(int i, const Clock<T>& now) const {
    if (!last_seen_[i].ever) return rules_.rho(i);
    const T rho = decay(at_least(now.since(last_seen_[i].time), T(0)) / time_constant_);
    // However long the gap, one sample's worth of memory stays: Student's t has no meaning at ν = 0.
    if constexpr (requires { states_[i].dof; }) return at_most(at_least(rho, 1 / states_[i].dof), T(1));
    return rho;
  }

  void learn(const States& predicted, Small<T, Size>& errors, Buffer<bool, Size> seen, const Clock<T>& now) {
    rules_.learn(states_, predicted, errors, seen);
    if (!timed()) [[likely]]
      return;
    each<Size>(count(), [&](int i) {
      if (seen[i]) last_seen_[i] = {now, true};
    });
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(time_constant_);
    archive(rules_, nominal_);
    for (int i = 0; i < count(); ++i) {
      archive.tracker_state(states_[i]);
      archive(last_seen_[i].time, last_seen_[i].ever);
    }
    if constexpr (Archive::kReads) trail_ = {};
  }

 private:
  struct Sighting {
    Clock<T> time;
    bool ever = false;
  };

  bool timed() const { return Rules::kTracks && time_constant_ > 0; }

  void restart(const Small<T, Size>& scales) {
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

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
