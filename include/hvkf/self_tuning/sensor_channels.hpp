#pragma once

#include <cstdint>

#include "hvkf/core/policy_parts.hpp"
#include "hvkf/core/recorder.hpp"
#include "hvkf/detail/clock.hpp"
#include "hvkf/self_tuning/outliers.hpp"
#include "hvkf/self_tuning/policy.hpp"
#include "hvkf/self_tuning/repeats.hpp"
#include "hvkf/self_tuning/slow_error.hpp"
#include "hvkf/self_tuning/white_noise.hpp"

namespace hvkf::detail {

/// What the options say of one channel.
template <class T>
struct AutoChannelRule {
  ScaleRange<T> range;  // of its white noise
  T known_slow = 0;     // a variance, in the measurement's units
  T slow_time_constant = 0;
  int group_head = -1;  // the first channel that shares its white noise, or -1 if it is fixed
  bool learns_slow = false;

  bool active() const { return group_head >= 0; }
};

/// What one channel has learned, and what it remembers of its latest sample.
template <class T>
struct ChannelNoise {
  WhiteNoise<T> white;  // A group's is in its head.
  Outliers<T> outliers{};
  SlowError<T> slow{};
  T reported = 1;  // the scale of the whole error
  Repeats<T> repeats{};
  UsualInterval<T> interval{};
  Clock<T> seen{};
  long long update = -1;  // the filter's count of them then, or -1 if there has been no sample
  int far_out = 0;        // samples in a row, in the jump test of this number
  long long jump_test = -1;
  std::uint32_t slow_key = 0;

  template <class Archive>
  void transfer(Archive& archive) {
    archive(white, outliers, slow, reported, repeats, interval, seen, update, far_out, jump_test, slow_key);
  }
};

/// The channels of a self-tuning sensor.
template <class T, int Size>
class AutoChannels {
 public:
  using Noises = Buffer<ChannelNoise<T>, Size>;

  Status configure(const AutoSensorOptions<Size, T>& options, int count) {
    return rarely([&] {
      rules_ = Buffer<AutoChannelRule<T>, Size>(count, {});
      Status status = check_scale_options(options, count);
      if (!options.slow_sd.fits(count) || !options.slow_time_constant.fits(count)) status = Status::wrong_size;
      if (status == Status::ok && !options.white.fits(count)) status = Status::invalid_channel;
      ceiling_ = status == Status::ok ? at_most(options.max_scale, kHuge<T>) : T(1);
      floor_ = status == Status::ok ? at_most(options.min_scale, ceiling_) : T(1);
      time_constant_ = options.time_constant;
      for (int i = 0; status == Status::ok && i < count; ++i) status = read_rule(options, i);
      reset();
      return status;
    });
  }

  void reset() { set_scales(Small<T, Size>::constant(count(), 1)); }

  Status set_scales(const Small<T, Size>& scales) {
    for (int i = 0; i < count(); ++i) {
      if (scales(i) != scales(white_holder(i))) return Status::invalid_scale;
    }
    refill(noises_, count(), {});
    for (int i = 0; i < count(); ++i) noises_[i].white = {noises_[i].reported = scales(i), rules_[i].range};
    trail_ = {};
    return Status::ok;
  }

  /// A model that is set anew for each sample, to be measured as 0, holds the sample in itself: that 0 is no repeat.
  void note_new_model() {
    for (int i = 0; i < count(); ++i) {
      if (noises_[i].repeats.value == 0) noises_[i].repeats.count = -1;
    }
  }

  int count() const { return rules_.size(); }
  int group_head(int i) const { return rules_[i].group_head; }
  int white_holder(int i) const { return rules_[i].active() ? group_head(i) : i; }
  const AutoChannelRule<T>& rule(int i) const { return rules_[i]; }
  T floor() const { return floor_; }
  T ceiling() const { return ceiling_; }
  T time_constant() const { return time_constant_; }
  Noises& noises() { return noises_; }
  const Noises& noises() const { return noises_; }
  Trail& trail() { return trail_; }

  Small<T, Size> scales() const {
    return Small<T, Size>::from(count(), [&](int i) { return noises_[white_holder(i)].reported; });
  }
  Small<T, Size> white_scales() const {
    return Small<T, Size>::from(count(), [&](int i) { return noises_[white_holder(i)].white.variance(); });
  }

  /// `units` are the channels' nominal standard deviations.
  SensorErrors<Size, T> errors(const Small<T, Size>& units) const {
    const auto each_channel = [&](const auto& entry) { return to_eigen(Small<T, Size>::from(count(), entry)); };
    const auto white = [&](int i) {
      const T scale = noises_[white_holder(i)].white.reported();
      return rules_[i].active() && !rules_[i].learns_slow ? noises_[white_holder(i)].reported : scale;
    };
    const auto slow_unit = [&](int i) { return rules_[i].learns_slow ? units(i) : T(1); };
    const auto slow = [&](int i) { return rules_[i].learns_slow ? noises_[i].slow.variance : rules_[i].known_slow; };
    return {each_channel([&](int i) { return units(i) * std::sqrt(white(i)); }),
            each_channel([&](int i) { return slow_unit(i) * std::sqrt(slow(i)); }),
            each_channel([&](int i) { return slow_unit(i) * noises_[i].slow.value; })};
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(-count(), floor_, ceiling_, time_constant_);
    for (int i = 0; i < count(); ++i)
      archive.setting(rules_[i].group_head, rules_[i].learns_slow, rules_[i].known_slow, rules_[i].slow_time_constant);
    archive(noises_);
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
    const int head = first_of_group(options, i);
    const bool learns = head >= 0 && !known && !options.white.contains(i);
    rules_[i] = {{learns ? T(kTuning.least_white) * floor_ : floor_, ceiling_}, sd * sd, time_constant, head, learns};
    return head < 0 || rules_[head].learns_slow == learns ? Status::ok : Status::invalid_slow_error;
  }

  Noises noises_;
  Buffer<AutoChannelRule<T>, Size> rules_{0, {}};
  T floor_ = 1;  // of the whole error
  T ceiling_ = 1;
  T time_constant_ = 0;
  Trail trail_;
};

template <class T, int Size, std::derived_from<policy::Auto> PolicyType>
class Channels<T, Size, PolicyType> : public AutoChannels<T, Size> {};

}  // namespace hvkf::detail
