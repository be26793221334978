#pragma once

#include "hvkf/inertial/aiding/source.hpp"

namespace hvkf::detail {

/// The user's word that the IMU stands still. A false one is an outlier, so this source is never reset.
template <class T>
class ZeroVelocity {
  using State = InsState<T>;

 public:
  void take(Ins<T>& ins, T sd) {
    ins.open_velocity();
    life_.must_start(ins);
    for (int i = 0; i < 3; ++i) {
      life_.fuse(ins, i, std::nullopt, sd, [&](const InsBelief<T>& belief) {
        return AidingRow<T>{-belief.x.velocity()[i], State::Column::Unit(State::kVelocity + i)};
      });
    }
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(life_);
  }

 private:
  Life<T, 3> life_;
};

}  // namespace hvkf::detail
