#pragma once

#include "hvkf/self_tuning/interval.hpp"
#include "hvkf/self_tuning/process_scale.hpp"

namespace hvkf::detail {

inline constexpr int kMostGroups = 8;

/// How the scale q is shared out among the process channels. An active channel's scale is
///   weight · q + (1 - weight) · (the lowest q),
/// where the weight is that of the channel's group, and 1 for the group that needs the most noise.
template <class T, int Size>
class ProcessChannels {
 public:
  /// One number for each group.
  using Groups = Buffer<T, kMostGroups>;

  Status configure(const AutoProcessOptions<Size, T>& options, int count) {
    Status status = check_scale_options(options, count);
    groups_ = Buffer<int, Size>(count, -1);
    group_count_ = 0;
    for (int i = 0; status == Status::ok && !options.trust_model && i < count; ++i) {
      const int first = first_of_group(options, i);
      if (first == i && group_count_ == kMostGroups) status = Status::too_many_groups;
      if (first >= 0 && status == Status::ok) groups_[i] = first == i ? group_count_++ : groups_[first];
    }
    return status;
  }

  int count() const { return groups_.size(); }
  int group(int i) const { return groups_[i]; }
  int group_count() const { return Size == 1 ? at_most(group_count_, 1) : group_count_; }
  /// The first channel that shares channel i's scale, or -1 for a fixed channel.
  int group_head(int i) const {
    int first = 0;
    while (groups_[first] != groups_[i]) ++first;
    return groups_[i] < 0 ? -1 : first;
  }

  bool accepts(const Small<T, Size>& scales) const {
    for (int i = 0; i < count(); ++i) {
      if (groups_[i] >= 0 && scales(i) != scales(group_head(i))) return false;
    }
    return true;
  }

  /// Returns the q that goes with these scales.
  T set_scales(const Small<T, Size>& scales) {
    given_ = scales;
    T level = group_count_ > 0 ? T(0) : T(1);
    for (int i = 0; i < count(); ++i) level = groups_[i] < 0 ? level : at_least(level, scales(i));
    for (int i = 0; i < count(); ++i) {
      if (groups_[i] >= 0) weights_[groups_[i]] = scales(i) / level;
    }
    refill(unseen_, count(), false);
    review_in_ = 0;
    note_uniform();
    return level;
  }

  /// The scales that users are shown.
  Small<T, Size> scales(const ProcessScale<T>& q) const {
    if (!q.has_learned()) return given_;
    return Small<T, Size>::from(count(), [&](int i) { return weight(i) * q.reported() + unscaled(i, q); });
  }
  /// The scales at which a Kalman filter has the same predicted covariance as the modes together.
  Small<T, Size> expected(const ProcessScale<T>& q) const {
    return Small<T, Size>::from(count(), [&](int i) { return weight(i) * q.expected() + fixed_part(i, q); });
  }

  /// `interval` and one more step.
  template <int N>
  Interval<T, N> extend(const Interval<T, N>& interval, const Transition<T, N, Size>& step,
                        const ProcessScale<T>& q) const {
    if (uniform_ && !step.has_extra) return interval.then(step.A, step.nominal, std::nullopt, step.dt);
    return apart([&] {
      const auto fixed = step.noise([&](int i) { return fixed_part(i, q); });
      return interval.then(step.A, gram(step.B, [&](int i) { return weight(i); }), fixed, step.dt);
    });
  }

  /// A calm says nothing of a channel that renews its states far more slowly than the others do theirs, such as a
  /// bias's. That channel keeps its nominal noise. variance(i) is state i's.
  template <int N, class Variance>
  void review(const Mat<T, N, Size>& B, const Variance& variance) {
    if (group_count_ != 1 || count() == 1 || --review_in_ > 0) return;
    rarely([&] {
      Small<T, Size> rates(count());
      T fastest = 0;
      for (int j = 0; j < count(); ++j) {
        for (int i = 0; groups_[j] >= 0 && i < B.rows(); ++i)
          rates.set(j, rates(j) + (variance(i) > 0 ? B(i, j) * B(i, j) / variance(i) : T(0)));
        fastest = at_least(fastest, rates(j));
      }
      for (int j = 0; j < count(); ++j) unseen_[j] = rates(j) > 0 && rates(j) < T(kTuning.negligible) * fastest;
      review_in_ = static_cast<int>(kTuning.memory);
      note_uniform();
    });
  }

  /// Moves each group's weight along the slope of the log-likelihood. None falls below the lowest q's share.
  void follow(const Groups& slopes, const ProcessScale<T>& q) {
    T largest = 0;
    for (int g = 0; g < group_count_; ++g) {
      const T change = clamped(slopes[g], T(-1), T(1));
      largest = at_least(largest, weights_[g] *= (4 + change) / (4 - change));
    }
    for (int g = 0; g < group_count_; ++g) weights_[g] = clamped(weights_[g] / largest, q.lowest() / q.level(), T(1));
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(count());
    for (int i = 0; i < count(); ++i) archive.setting(groups_[i]);
    archive(given_, unseen_, review_in_);
    for (int g = 0; g < group_count_; ++g) archive(weights_[g]);
    if constexpr (Archive::kReads) note_uniform();
  }
  Groups& weights() { return weights_; }

 private:
  T weight(int i) const { return groups_[i] < 0 ? T(0) : weights_[groups_[i]]; }
  T unscaled(int i, const ProcessScale<T>& q) const {
    return groups_[i] < 0 ? given_(i) : (1 - weight(i)) * q.lowest();
  }
  T fixed_part(int i, const ProcessScale<T>& q) const {
    return unscaled(i, q) +
           (unseen_[i] && q.has_learned() ? at_least(at_most(T(1), q.ceiling()) - q.level(), T(0)) : 0);
  }
  void note_uniform() {
    uniform_ = group_count_ == 1;
    for (int i = 0; i < count(); ++i) uniform_ = uniform_ && groups_[i] == 0 && !unseen_[i];
  }

  Groups weights_{kMostGroups, 1};
  Small<T, Size> given_;
  Buffer<int, Size> groups_{0, -1};
  Buffer<bool, Size> unseen_{0, false};
  int group_count_ = 0;
  int review_in_ = 0;     // predicts
  bool uniform_ = false;  // whether every channel's scale is q
};

/// Tells whether a process is driven: by inputs, or by a drive that varies, unlike gravity.
template <class T>
class DriveWatch {
 public:
  bool driven() const { return driven_; }

  template <int N, int P>
  void note(const Transition<T, N, P>& step, const Mat<T, N>& drive) {
    driven_ = driven_ || step.has_inputs;
    if (driven_ || step.drive_is_mean || dot(drive, 0, drive, 0) == 0 || !(step.dt > 0)) return;
    T rate = 0;
    for (int i = 0; i < drive.rows(); ++i) rate = at_least(rate, std::abs(drive(i)) / step.dt);
    first_rate_ = first_rate_ > 0 ? first_rate_ : rate;
    driven_ = std::abs(rate - first_rate_) > std::sqrt(T(kEpsilon<float>)) * rate;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(first_rate_, driven_);
  }

 private:
  T first_rate_ = 0;  // of the first drive's largest entry
  bool driven_ = false;
};

}  // namespace hvkf::detail
