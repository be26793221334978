#pragma once

#include "hvkf/inertial/aiding/source.hpp"

namespace hvkf::detail {

/// The speed over the ground, with an error of scale. Where the forward axis is given, the velocity across it is also
/// measured as zero, and the two angles by which that axis is off are learned. Otherwise only the speed's size counts.
template <class T>
class WheelSpeed {
  using Vector3 = Vector<3, T>;
  using State = InsState<T>;

 public:
  T scale(const State& x) const { return x.error(scale_); }
  Status check(const Ins<T>& ins, T speed, T sd) const {
    return first_fault(check_value(speed, sd), check_room(ins, scale_, ins.options().forward_axis.given() ? 3 : 1));
  }

  void take(Ins<T>& ins, T speed, T sd) {
    const bool has_axis = ins.options().forward_axis.given();
    if (scale_ < 0) {
      scale_ = ins.add_error({kScaleSd, kMemory});
      for (int k = 0; has_axis && k < 2; ++k) ins.add_error({kMountingSd, kMemory});
    }
    life_.must_start(ins);
    has_axis ? take_along_axis(ins, speed, sd) : take_size(ins, std::abs(speed), sd);
    if (life_.must_reset()) ins.restart_error(scale_);
  }

  template <class Archive>
  void transfer(Archive& archive, bool has_axis) {
    archive(life_);
    transfer_slot(archive, scale_, has_axis ? 3 : 1);
  }

 private:
  static constexpr T kScaleSd = T(0.03);
  static constexpr T kMountingSd = T(0.03);  // rad
  static constexpr T kMemory = T(1e5);       // s, of those errors
  static constexpr T kArm = 1;               // m, that the IMU may be from the point whose speed it is
  static constexpr T kSlip = T(0.02);        // rad
  static constexpr T kSlipTime = 1;          // s, for which those two last

  /// The variance that an error of this size, lasting kSlipTime, adds to each sample.
  T lasting(T size) const { return size * size * kSlipTime / clamped(life_.elapsed(), kSlipTime / 1000, kSlipTime); }

  void take_along_axis(Ins<T>& ins, T speed, T sd) {
    ins.open_velocity();
    const Vector3 forward = ins.options().forward();
    const Vector3 side = forward.unitOrthogonal();
    for (int i = 0; const Vector3& axis : {forward, side, Vector3(forward.cross(side))}) {
      life_.fuse(ins, i, i == 0 && speed != 0 ? std::optional(speed) : std::nullopt, sd,
                 [&](const InsBelief<T>& belief) {
                   AidingRow<T> row = body_velocity_row(i == 0 ? speed : T(0), belief.x, axis);
                   row.add_error(belief.x, scale_ + i, (belief.x.attitude * forward).dot(belief.x.velocity()));
                   row.extra = lasting(ins.rate().cross(axis).norm() * (i == 0 ? kArm / 2 : kArm)) +
                               (i == 0 ? T(0) : lasting(kSlip * speed));
                   return row;
                 });
      ++i;
    }
  }

  /// The size says nothing until the direction is known, except that 0 has none.
  void take_size(Ins<T>& ins, T speed, T sd) {
    constexpr T kKnown = 3;  // standard deviations
    for (int i = 0; speed == 0 && i < 3; ++i) {
      ins.open_velocity();
      life_.fuse(ins, i, std::nullopt, sd,
                 [&](const auto& belief) { return body_velocity_row<T>(0, belief.x, Vector3::Unit(i)); });
    }
    const InsBelief<T>& best = ins.hypotheses().best();
    const T variance = best.P.diagonal().template segment<3>(State::kVelocity).sum();
    if (speed == 0 || at_most(best.x.velocity().squaredNorm(), speed * speed) < squared(kKnown) * variance) return;
    life_.fuse(ins, 0, speed, sd, [&](const InsBelief<T>& belief) {
      AidingRow<T> row = AidingRow<T>::of_length(speed, belief.x.velocity(), belief, State::kVelocity);
      row.add_error(belief.x, scale_, belief.x.velocity().norm());
      row.extra += lasting(ins.rate().norm() * kArm / 2);
      return row;
    });
  }

  Life<T, 3> life_;
  int scale_ = -1;  // The two angles follow it.
};

}  // namespace hvkf::detail
