#pragma once

#include "hvkf/core/channels.hpp"
#include "hvkf/self_tuning/noise_ladder.hpp"
#include "hvkf/self_tuning/policy.hpp"

namespace hvkf::detail {

/// A channel as the challenger sees it. It holds for the challenge of that number alone.
template <class T>
struct RivalNoise {
  NoiseBelief<T> noise;
  unsigned challenge = 0;
  int samples = 0;  // since this channel surprised the filter; 0 if it has not
};

/// The channels of a self-tuning sensor.
template <class T, int Size>
class Channels<T, Size, policy::Auto> {
 public:
  /// What an update changes.
  struct Learned {
    Buffer<NoiseBelief<T>, Size> noise;
    Pace<T> pace;
    Clock<T> last_seen;
    bool ever_seen = false;
  };

  HVKF_COLD Status configure(const AutoSensorOptions<Size, T>& options, int count) {
    leaders_ = Buffer<int, Size>(count, -1);
    const Status status = options.groups.fits(count) ? check_ladder(options, count) : Status::wrong_size;
    for (int i = 0; status == Status::ok && i < count; ++i) {
      for (int j = i; options.active.contains(i) && j >= 0; --j) {
        const bool shares = options.groups[i] >= 0 && options.groups[i] == options.groups[j];
        if (j == i || (shares && options.active.contains(j))) leaders_[i] = j;
      }
    }
    time_constant_ = options.time_constant;
    status == Status::ok ? ladder_.configure(options.min_scale, options.max_scale) : ladder_.configure(1, 1);
    reset();
    return status;
  }

  void reset() { set_scales(Small<T, Size>::constant(count(), 1)); }

  HVKF_COLD Status set_scales(const Small<T, Size>& scales) {
    for (int i = 0; i < count(); ++i) {
      if (leader(i) >= 0 && scales(i) != scales(leader(i))) return Status::invalid_scale;
    }
    learned_ = {Buffer<NoiseBelief<T>, Size>(count(), {}), {}, {}, false};
    rivals_ = Buffer<RivalNoise<T>, Size>(count(), {});
    for (int i = 0; i < count(); ++i) learned_.noise[i] = {ladder_.around(scales(i)), scales(i)};
    trail_ = {};
    return Status::ok;
  }

  int count() const { return leaders_.size(); }
  /// The first channel that shares channel i's scale, or -1 for a fixed channel.
  int leader(int i) const { return leaders_[i]; }
  Small<T, Size> scales() const {
    return Small<T, Size>::from(count(), [&](int i) { return learned_.noise[leader(i) < 0 ? i : leader(i)].scale; });
  }
  Trail& trail() { return trail_; }
  const NoiseLadder<T>& ladder() const { return ladder_; }
  Learned& learned() { return learned_; }
  const Learned& learned() const { return learned_; }
  Buffer<RivalNoise<T>, Size>& rivals() { return rivals_; }
  const Buffer<RivalNoise<T>, Size>& rivals() const { return rivals_; }

  /// Moves `learned` on to `now`, and returns the number of usual steps since the last sample.
  T steps_until(const Clock<T>& now, Learned& learned) const {
    const T elapsed = learned.ever_seen ? now.since(learned.last_seen) : T(0);
    const T steps = learned.pace.steps(elapsed, time_constant_, ladder_.rate());
    learned.pace.note(elapsed);
    learned.last_seen = now;
    learned.ever_seen = true;
    return steps;
  }

 private:
  NoiseLadder<T> ladder_;
  Learned learned_;
  Buffer<RivalNoise<T>, Size> rivals_;
  Buffer<int, Size> leaders_{0, -1};
  T time_constant_ = 0;
  Trail trail_;
};

}  // namespace hvkf::detail
