#pragma once

#include <cmath>

#include "hvkf/self_tuning/mode_chain.hpp"
#include "hvkf/self_tuning/policy.hpp"

namespace hvkf::detail {

/// The scales of the process channels. Each mode has a rung. Under it, an active channel's scale is
///   weight · rung + (1 - weight) · (the lowest rung),
/// where the weight is that of the channel's group, and 1 for the group that needs the most noise.
template <class T, int Size>
class ProcessLadder {
 public:
  /// One number for each group.
  using Groups = Octet<T>;

  Status configure(const AutoProcessOptions<Size, T>& options, int count) {
    Status status = check_ladder(options, count);
    groups_ = Buffer<int, Size>(count, -1);
    group_count_ = 0;
    for (int i = 0; status == Status::ok && !options.trust_model && i < count; ++i) {
      const int first = leader_of(options, i);
      if (first == i && group_count_ == Groups::kLanes) status = Status::too_many_groups;
      if (first >= 0 && status == Status::ok) groups_[i] = first == i ? group_count_++ : groups_[first];
    }
    uniform_ = group_count_ == 1;
    for (int i = 0; i < count; ++i) uniform_ = uniform_ && groups_[i] == 0;
    floor_ = options.min_scale;
    ceiling_ = at_most(options.max_scale, kHuge<T>);
    reset();
    return status;
  }

  void reset() { set_scales(Small<T, Size>::constant(count(), 1)); }

  bool accepts(const Small<T, Size>& scales) const {
    for (int i = 0; i < count(); ++i) {
      if (leader(i) >= 0 && scales(i) != scales(leader(i))) return false;
    }
    return true;
  }

  void set_scales(const Small<T, Size>& scales) {
    given_ = scales;
    level_ = group_count_ > 0 ? T(0) : T(1);
    for (int i = 0; i < count(); ++i) level_ = groups_[i] < 0 ? level_ : at_least(level_, scales(i));
    place_rungs(T(kTuning.rung_ratio));
    weights_ = T(1);
    for (int i = 0; i < count(); ++i) {
      if (groups_[i] >= 0) weights_.set(groups_[i], scales(i) / level_);
    }
    learned_ = false;
  }

  int count() const { return groups_.size(); }
  int group(int i) const { return groups_[i]; }
  int group_count() const { return group_count_; }
  /// Whether every channel's scale is the rung.
  bool uniform() const { return uniform_; }
  /// The first channel that shares channel i's scale, or -1 for a fixed channel.
  int leader(int i) const {
    int first = 0;
    while (groups_[first] != groups_[i]) ++first;
    return groups_[i] < 0 ? -1 : first;
  }
  const Modes<T>& rungs() const { return rungs_; }

  /// The mode whose rung is nearest to the scales that were set.
  int likeliest_mode() const {
    int mode = 0;
    while (mode + 1 < kModes && level_ / rungs_[mode] > rungs_[mode + 1] / level_) ++mode;
    return rungs_[mode] == rungs_[kNominalMode] ? kNominalMode : mode;
  }

  /// The part of channel i's scale that is in proportion to the rung, and the rest.
  T scaled_part(int i) const { return groups_[i] < 0 ? T(0) : weights_[groups_[i]]; }
  T fixed_part(int i) const { return groups_[i] < 0 ? given_(i) : (1 - weights_[groups_[i]]) * rungs_[0]; }
  Small<T, Size> scales_at(T rung) const {
    return Small<T, Size>::from(count(), [&](int i) { return scaled_part(i) * rung + fixed_part(i); });
  }

  /// The geometric mean over the rungs, which a small chance of a high one does not move.
  T level(const Modes<T>& odds) const { return learned_ ? std::exp((odds * logs_).sum()) : level_; }
  Small<T, Size> scales(const Modes<T>& odds) const { return learned_ ? scales_at(level(odds)) : given_; }
  /// The level until the next sample: nothing says that a calm lasts.
  T outlook(const Modes<T>& odds) const { return learned_ ? at_least(level(odds), rungs_[kNominalMode]) : level_; }

  /// The ladder stretches while its top is much in use, so that a nominal Q that is far out does no lasting harm.
  void learn(const Modes<T>& odds) {
    const T top = odds[kModes - 1];
    learned_ = true;
    if (top < T(0.1) && ratio_ == T(kTuning.rung_ratio)) return;
    const T growth = rungs_[kModes - 1] < ceiling_ ? top / 50 : T(0);
    rarely([&] { place_rungs(at_least(ratio_ * (T(0.9998) + growth), T(kTuning.rung_ratio))); });
  }

  /// Moves each group's weight by about this share. A calm leaves no group behind: no weight is less than the lowest
  /// rung's share of the level.
  void reweigh(const Groups& change, const Modes<T>& odds) {
    weights_ = weights_ * (T(2) + change) / (T(2) - change);
    T most = 0;
    for (int g = 0; g < group_count_; ++g) most = at_least(most, weights_[g]);
    weights_ = (weights_ / most).above(rungs_[0] / level(odds)).below(T(1));
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(count(), floor_, ceiling_);
    for (int i = 0; i < count(); ++i) archive.setting(groups_[i]);
    archive(rungs_, logs_, weights_, given_, level_, ratio_, learned_);
  }

 private:
  void place_rungs(T ratio) {
    const T lowest = at_most(T(kTuning.calm_scale), level_);
    T rung = at_least(at_most(T(1), ceiling_), floor_);
    ratio_ = ratio;
    rungs_ = Modes<T>::from([&](int mode) {
      rung = at_most(rung * (mode > kNominalMode ? ratio : T(1)), ceiling_);
      return at_most(at_least(mode < kNominalMode ? lowest : rung, floor_), ceiling_);
    });
    logs_ = Modes<T>::from([&](int mode) { return std::log(rungs_[mode]); });
  }

  Modes<T> rungs_ = T(1);
  Modes<T> logs_ = T(0);
  Groups weights_ = T(1);
  Small<T, Size> given_;
  Buffer<int, Size> groups_{0, -1};
  int group_count_ = 0;
  T level_ = 1;  // the largest active scale that was set
  T ratio_ = 1;  // of each rung above nominal to the one below
  T floor_ = 1;
  T ceiling_ = 1;
  bool uniform_ = false;
  bool learned_ = false;
};

}  // namespace hvkf::detail
