#pragma once

#include "hvkf/inertial/aiding/source.hpp"

namespace hvkf::detail {

/// A height with any offset, which drifts as the weather does.
template <class T>
class Barometer {
  using State = InsState<T>;

 public:
  T offset(const State& x) const { return x.error(offset_); }
  Status check(const Ins<T>& ins, T height, T sd) const {
    return first_fault(check_value(height, sd), check_room(ins, offset_, 1));
  }

  void take(Ins<T>& ins, T height, T sd) {
    constexpr T kWalk = T(0.03);  // m/√s
    if (offset_ < 0) offset_ = ins.add_error({.walk = kWalk});
    if (life_.must_start(ins)) start(ins, height, sd);
    life_.fuse(ins, 0, height, sd, [&](const InsBelief<T>& belief) {
      AidingRow<T> row{height - belief.x.position().z(), State::Column::Unit(State::kPosition + 2)};
      row.add_error(belief.x, offset_, 1);
      return row;
    });
    if (life_.must_reset()) start(ins, height, sd);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(life_);
    transfer_slot(archive, offset_);
  }

 private:
  /// The offset is so loose that the first sample says nothing of the height.
  void start(Ins<T>& ins, T height, T sd) {
    constexpr T kLoose = 100;
    const T variance = ins.hypotheses().best().P(State::kPosition + 2, State::kPosition + 2) + sd * sd;
    ins.restart_error(offset_, kLoose * variance, [&](const State& x) { return height - x.position().z(); });
  }

  Life<T, 1> life_;
  int offset_ = -1;
};

}  // namespace hvkf::detail
