#pragma once

#include "hvkf/core/policy_parts.hpp"
#include "hvkf/core/recorder.hpp"
#include "hvkf/self_tuning/noise_ladder.hpp"
#include "hvkf/self_tuning/outliers.hpp"
#include "hvkf/self_tuning/pace.hpp"
#include "hvkf/self_tuning/policy.hpp"
#include "hvkf/self_tuning/repeats.hpp"
#include "hvkf/self_tuning/slow_errors.hpp"

namespace hvkf::detail {

/// What the options say of one channel.
template <class T>
struct AutoChannelRule {
  int leader = -1;  // the first channel that shares its white level, or -1 if it is fixed
  bool learns_slow = false;
  T known_slow = 0;  // a variance, in the measurement's units
  T slow_time_constant = 0;

  bool has_slot() const { return learns_slow || known_slow > 0; }
  int lowest_level() const { return NoiseLadder<T>::lowest(learns_slow); }
};

/// How many samples of a channel in a row have been far out, in the challenge of that number.
template <class T>
struct Streak {
  unsigned challenge = 0;
  int samples = 0;
  T excess = 0;  // what the channel had shown of a slow error before it
};

/// What one channel has learned.
template <class T>
struct ChannelMemory {
  WhiteLevel<T> white;
  T whole = 1;  // the scale that is reported
  Outliers<T> outliers{};
  SlowEvidence<T> evidence{};
  T slow_variance = 0;
  T slow_value = 0;
  Repeats<T> repeats{};
  Pace<T> pace{};
  Clock<T> seen{};
  bool ever_seen = false;
  Ticket ticket{};
  Streak<T> streak{};

  template <class Archive>
  void transfer(Archive& archive) {
    archive(white.odds, white.scale, whole, outliers, slow_variance, slow_value, repeats, pace, seen, ever_seen);
    archive(evidence.low_pass, evidence.excess, evidence.shown, evidence.white_share, evidence.samples);
    archive(ticket.slot, ticket.stamp, streak.challenge, streak.samples, streak.excess);
  }
};

/// The channels of a self-tuning sensor.
template <class T, int Size>
class AutoChannels {
 public:
  using Memory = Buffer<ChannelMemory<T>, Size>;

  Status configure(const AutoSensorOptions<Size, T>& options, int count) {
    return rarely([&] {
      rules_ = Buffer<AutoChannelRule<T>, Size>(count, {});
      Status status = check_ladder(options, count);
      if (!options.slow_sd.fits(count) || !options.slow_time_constant.fits(count)) status = Status::wrong_size;
      if (status == Status::ok && !options.white.fits(count)) status = Status::invalid_channel;
      for (int i = 0; status == Status::ok && i < count; ++i) status = read_rule(options, i);
      time_constant_ = options.time_constant;
      status == Status::ok ? ladder_.configure(options.min_scale, options.max_scale) : ladder_.configure(1, 1);
      reset();
      return status;
    });
  }

  void reset() { set_scales(Small<T, Size>::constant(count(), 1)); }

  Status set_scales(const Small<T, Size>& scales) {
    for (int i = 0; i < count(); ++i) {
      if (leader(i) >= 0 && scales(i) != scales(leader(i))) return Status::invalid_scale;
    }
    refill(memory_, count(), {});
    for (int i = 0; i < count(); ++i) memory_[i] = {ladder_.around(scales(i), rules_[i].lowest_level()), scales(i)};
    trail_ = {};
    return Status::ok;
  }

  /// A model that is set anew for each sample, to be measured as 0, holds the sample in itself: that 0 is no repeat.
  void note_new_model() {
    for (int i = 0; i < count(); ++i) {
      if (memory_[i].repeats.value() == 0) memory_[i].repeats.forget_value();
    }
  }

  int count() const { return rules_.size(); }
  int leader(int i) const { return rules_[i].leader; }
  /// The channel that keeps channel i's white level.
  int keeper(int i) const { return leader(i) < 0 ? i : leader(i); }
  const AutoChannelRule<T>& rule(int i) const { return rules_[i]; }
  const NoiseLadder<T>& ladder() const { return ladder_; }
  T time_constant() const { return time_constant_; }
  Memory& memory() { return memory_; }
  const Memory& memory() const { return memory_; }
  Trail& trail() { return trail_; }

  Small<T, Size> scales() const {
    return Small<T, Size>::from(count(), [&](int i) { return memory_[keeper(i)].whole; });
  }
  Small<T, Size> white_scales() const {
    return Small<T, Size>::from(count(), [&](int i) { return memory_[keeper(i)].white.scale; });
  }

  /// The nominal noise, or what the channel has shown as white over the long run if that is less.
  T usual_noise(int i) const {
    return at_least(ladder_.floor(), T(1)) * at_least(memory_[i].evidence.white_share, T(kTuning.least_white));
  }

  /// `units` are the channels' nominal standard deviations.
  SensorErrors<Size, T> errors(const Small<T, Size>& units) const {
    const auto each_channel = [&](const auto& entry) { return to_eigen(Small<T, Size>::from(count(), entry)); };
    const auto slow_unit = [&](int i) { return rules_[i].learns_slow ? units(i) : T(1); };
    return {each_channel([&](int i) { return units(i) * std::sqrt(white_scales()(i)); }), each_channel([&](int i) {
              return slow_unit(i) * std::sqrt(rules_[i].learns_slow ? memory_[i].slow_variance : rules_[i].known_slow);
            }),
            each_channel([&](int i) { return slow_unit(i) * memory_[i].slow_value; })};
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(-count(), ladder_.floor(), ladder_.count(), time_constant_);
    for (int i = 0; i < count(); ++i)
      archive.setting(rules_[i].leader, rules_[i].learns_slow, rules_[i].known_slow, rules_[i].slow_time_constant);
    archive(memory_);
    if constexpr (Archive::kReads) trail_ = {};
  }

 private:
  Status read_rule(const AutoSensorOptions<Size, T>& options, int i) {
    const T sd = options.slow_sd[i];
    const T time_constant = options.slow_time_constant[i];
    const bool known = is_positive(sd) && is_positive(sd * sd);
    if (!(time_constant == 0 || is_positive(time_constant)) ||
        !(sd == 0 || (known && time_constant > 0 && !options.white.contains(i))))
      return Status::invalid_slow_error;
    const int first = leader_of(options, i);
    rules_[i] = {first, first >= 0 && !known && !options.white.contains(i), sd * sd, time_constant};
    return first < 0 || rules_[first].learns_slow == rules_[i].learns_slow ? Status::ok : Status::invalid_slow_error;
  }

  NoiseLadder<T> ladder_;
  Memory memory_;
  Buffer<AutoChannelRule<T>, Size> rules_{0, {}};
  T time_constant_ = 0;
  Trail trail_;
};

/// Makes a channel unlearn the noise that it took a jump of the state for. A young one has seen nothing else.
template <class T, int Size>
void forget_jump(const AutoChannels<T, Size>& sensor, const AutoChannelRule<T>& rule, ChannelMemory<T>& own,
                 ChannelMemory<T>& keeper, bool slow_too) {
  slow_too = slow_too || own.evidence.samples < T(kTuning.slow_young);
  keeper.whole = at_least(sensor.ladder().floor(), T(1));
  keeper.white = sensor.ladder().around(keeper.whole, rule.lowest_level());
  own.outliers.latest = own.evidence.low_pass = 0;
  if (std::exchange(own.streak.samples, 0) > 0 || slow_too) own.evidence.excess = slow_too ? T(0) : own.streak.excess;
  own.evidence.shown = at_most(own.evidence.shown, at_least(own.evidence.excess, T(0)));
}

template <class T, int Size, std::derived_from<policy::Auto> PolicyType>
class Channels<T, Size, PolicyType> : public AutoChannels<T, Size> {};

}  // namespace hvkf::detail
