#pragma once

#include "hvkf/inertial/aiding/source.hpp"

namespace hvkf::detail {

/// A direction of the body is measured to point `clockwise` from north, with an offset.
template <class T>
AidingRow<T> heading_row(T clockwise, const InsState<T>& x, const Vector<3, T>& direction, int offset) {
  AidingRow<T> row{clockwise + west_of_north<T>(x.attitude * direction)};
  row.c[InsState<T>::kHeading] = -1;
  row.add_error(x, offset, 1);
  row.innovation = shortest(row.innovation);
  return row;
}

/// The heading of the forward axis, as from two antennas, which may be mounted a little askew.
template <class T>
class HeadingSensor {
  using State = InsState<T>;

 public:
  T offset(const State& x) const { return x.error(offset_); }
  Status check(const Ins<T>& ins, T heading, T sd) const {
    return first_fault(check_value(heading, sd), check_room(ins, offset_, 1));
  }

  void take(Ins<T>& ins, T heading, T sd) {
    constexpr T kOffsetSd = T(0.02);   // rad
    constexpr T kLeastLevel = T(0.3);  // the cosine of a pitch beyond which the axis has no heading
    if (offset_ < 0) offset_ = ins.add_error({.sd = kOffsetSd, .by_heading = 1});
    life_.must_start(ins);
    const Vector<3, T> forward = ins.options().forward();
    const Vector<3, T> world = ins.hypotheses().best().x.attitude * forward;
    if (world.template head<2>().norm() < kLeastLevel) return;
    ins.note_heading();
    life_.fuse(ins, 0, heading, sd, [&](const InsBelief<T>& belief) {
      AidingRow<T> row = heading_row(heading, belief.x, forward, offset_);
      row.c.template segment<3>(State::kAttitude) = -slope_of_west<T>(belief.x.attitude * forward);
      return row;
    });
    if (life_.must_reset()) ins.lose_heading(), ins.restart_error(offset_);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(life_);
    transfer_slot(archive, offset_);
  }

 private:
  Life<T, 1> life_;
  int offset_ = -1;
};

}  // namespace hvkf::detail
