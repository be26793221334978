#pragma once

#include <algorithm>
#include <array>

#include "hvkf/inertial/aiding/source.hpp"
#include "hvkf/model/range.hpp"

namespace hvkf::detail {

/// Ranges from the antenna to anchors, which are known by their places. Each anchor learns its noise and, while there
/// is room, a slow error. All share an offset. Until the position is placed, the latest ranges are kept to fix it.
template <class T>
class Ranges {
  using Vector3 = Vector<3, T>;
  using State = InsState<T>;

 public:
  T offset(const State& x) const { return x.error(offset_); }
  Status check(const Ins<T>& ins, const VectorArg<3, T>& place, T range, T sd) const {
    if (!place.has_size(3, 1)) return Status::wrong_size;
    if (!is_finite(place.squaredNorm())) return Status::non_finite;
    return first_fault(check_value(range, sd), check_room(ins, offset_, 1));
  }

  void take(Ins<T>& ins, const Vector3& place, T range, T sd) {
    if (offset_ < 0) offset_ = ins.add_error({kOffsetSd});
    Anchor& anchor = find(ins, place);
    const bool had_round = std::exchange(anchor.used, true);
    anchor.range = range;
    anchor.heard = ins.now();
    anchor.life.must_start(ins);
    if (!(ins.placed(0) && ins.placed(1) && ins.placed(2)) && !(had_round && fix_position(ins, sd))) return;
    ins.open_velocity();
    ins.note_position();
    anchor.life.fuse(ins, 0, range, sd, [&](const InsBelief<T>& belief) {
      const Vector3 arm = belief.x.attitude * Vector3(ins.options().lever_arm);
      AidingRow<T> row = AidingRow<T>::of_length(range, belief.x.position() + arm - place, belief, State::kPosition);
      row.c.template segment<3>(State::kAttitude) = arm.cross(row.c.template segment<3>(State::kPosition));
      row.add_error(belief.x, offset_, 1);
      row.add_error(belief.x, anchor.slow, 1);
      return row;
    });
    if (lost_.lasts(most_are_far_out(ins), ins.now().since(std::exchange(heard_, ins.now())), kLostTime) &&
        fix_position(ins, sd)) {
      ins.open_velocity(true);
      for (Anchor& each : anchors_) each.life = Life<T, 1>();
    }
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(lost_, heard_);
    transfer_slot(archive, offset_);
    for (Anchor& anchor : anchors_) {
      archive(anchor.place, anchor.range, anchor.heard, anchor.life, anchor.used);
      transfer_slot(archive, anchor.slow);
    }
  }

 private:
  static constexpr std::size_t kMostAnchors = 12;
  static constexpr T kOffsetSd = T(0.3);  // m
  static constexpr T kSlowSd = T(0.15);   // m
  static constexpr T kSlowMemory = 100;   // s
  static constexpr int kSpareRoom = 4;    // slots that are left to other sources
  static constexpr T kFresh = 2;          // s, for which a range counts towards a fix
  static constexpr T kLostTime = 3;       // s

  struct Anchor {
    Vector3 place = Vector3::Zero();
    T range = 0;  // the latest
    Clock<T> heard = Clock<T>::earliest();
    Life<T, 1> life{};
    int slow = -1;
    bool used = false;
  };

  /// A new anchor takes the place of the one that has been silent longest.
  Anchor& find(Ins<T>& ins, const Vector3& place) {
    Anchor* oldest = anchors_.data();
    for (Anchor& anchor : anchors_) {
      if (anchor.used && anchor.place == place) return anchor;
      if (oldest->used && (!anchor.used || oldest->heard.since(anchor.heard) > 0)) oldest = &anchor;
    }
    *oldest = {.place = place, .slow = oldest->slow};
    if (oldest->slow >= 0) ins.restart_error(oldest->slow);
    if (oldest->slow < 0 && ins.room() > kSpareRoom) oldest->slow = ins.add_error({kSlowSd, kSlowMemory});
    return *oldest;
  }

  static bool is_fresh(const Ins<T>& ins, const Anchor& anchor) {
    return anchor.used && ins.now().since(anchor.heard) < kFresh;
  }

  /// One anchor that is far out is blocked. If most are, the position is lost.
  bool most_are_far_out(const Ins<T>& ins) const {
    int balance = 0;
    for (const Anchor& anchor : anchors_) balance += !is_fresh(ins, anchor) ? 0 : anchor.life.is_far_out() ? 1 : -1;
    return balance > 0;
  }

  bool fix_position(Ins<T>& ins, T sd) {
    std::array<RangeSample<3, T>, kMostAnchors> samples;
    std::size_t count = 0;
    for (const Anchor& anchor : anchors_) {
      if (is_fresh(ins, anchor)) samples[count++] = {{anchor.place}, anchor.range};
    }
    const auto fix = count < 3 ? std::nullopt : best_fix<3, T>(std::span(samples).first(count), sd);
    if (!fix) return false;
    const T unsure = 1 + ins.options().lever_arm.squaredNorm();  // m², as the ranges are of different times
    for (int i = 0; i < 3; ++i) ins.place(i, fix->x[i], fix->P(i, i) + unsure);
    return true;
  }

  std::array<Anchor, kMostAnchors> anchors_{};
  Persistence<T> lost_;
  Clock<T> heard_;
  int offset_ = -1;
};

}  // namespace hvkf::detail
