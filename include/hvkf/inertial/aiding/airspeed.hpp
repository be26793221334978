#pragma once

#include "hvkf/inertial/aiding/source.hpp"

namespace hvkf::detail {

/// The true airspeed: the size of the velocity less the horizontal wind, with an error of scale.
template <class T>
class Airspeed {
  using State = InsState<T>;

 public:
  T scale(const State& x) const { return x.error(scale_); }
  Vector<2, T> wind(const State& x) const {
    return scale_ < 0 ? Vector<2, T>(0, 0) : x.values.template segment<2>(scale_ + 1);
  }
  Status check(const Ins<T>& ins, T speed, T sd) const {
    return first_fault(check_value(speed, sd), check_room(ins, scale_, 3));
  }

  void take(Ins<T>& ins, T speed, T sd) {
    constexpr T kKnown = 3;  // standard deviations by which the airspeed must show its direction
    if (scale_ < 0) {
      scale_ = ins.add_error({kScaleSd, kScaleMemory});
      for (int k = 0; k < 2; ++k) ins.add_error({.sd = kWindSd, .walk = kWindWalk});
    }
    life_.must_start(ins);
    const InsBelief<T>& best = ins.hypotheses().best();
    const T variance = best.P.diagonal().template segment<3>(State::kVelocity).sum() + sd * sd;
    if (at_most(through_air(best.x).norm(), speed) < kKnown * std::sqrt(variance) + kWindSd) return;
    life_.fuse(ins, 0, speed, sd, [&](const InsBelief<T>& belief) {
      const Vector<3, T> air = through_air(belief.x);
      AidingRow<T> row = AidingRow<T>::of_length(speed, air, belief, State::kVelocity);
      row.c.template segment<2>(scale_ + 1) = -row.c.template segment<2>(State::kVelocity);
      row.add_error(belief.x, scale_, air.norm());
      row.extra += squared(belief.P.diagonal().template segment<2>(scale_ + 1).sum()) / (2 * air.squaredNorm() + 1);
      return row;
    });
    if (!life_.must_reset()) return;
    for (int k = 0; k < 3; ++k) ins.restart_error(scale_ + k);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(life_);
    transfer_slot(archive, scale_, 3);
  }

 private:
  static constexpr T kScaleSd = T(0.05);
  static constexpr T kScaleMemory = T(1e4);  // s
  static constexpr T kWindSd = 7;            // m/s
  static constexpr T kWindWalk = T(0.15);    // m/s/√s

  Vector<3, T> through_air(const State& x) const { return x.velocity() - Vector<3, T>(wind(x).x(), wind(x).y(), 0); }

  Life<T, 1> life_;
  int scale_ = -1;  // The wind follows it.
};

}  // namespace hvkf::detail
