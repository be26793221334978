#pragma once

#include "hvkf/inertial/aiding/heading_sensor.hpp"
#include "hvkf/inertial/compass.hpp"

namespace hvkf::detail {

/// The heading of the magnetic field. What the declination is off by is learned, and changes from place to place.
template <class T>
class Magnetometer {
  using State = InsState<T>;

 public:
  explicit Magnetometer(const NavigationOptions<T>& options)
      : compass_(options.field_calibration, options.learns_field_calibration) {}

  T offset(const State& x) const { return x.error(offset_); }
  Compass<T>& compass() { return compass_; }
  const Compass<T>& compass() const { return compass_; }

  /// Takes the readings of the step that has just been taken.
  void take(Ins<T>& ins, const Increment<T>& moved) {
    constexpr T kWalk = T(2e-3);  // rad/√s
    const InsBelief<T>& best = ins.hypotheses().best();
    const auto bearing =
        compass_.finish(moved, best.x.attitude, best.P.diagonal().template segment<2>(State::kAttitude).mean());
    if (!bearing || check_room(ins, offset_, 1) != Status::ok) return;
    if (offset_ < 0) offset_ = ins.add_error({.sd = ins.options().declination_sd, .walk = kWalk, .by_heading = -1});
    life_.must_start(ins);
    if (bearing->is_new) return ins.lose_heading(), ins.restart_error(offset_);
    ins.note_heading();
    life_.fuse(ins, 0, std::nullopt, std::sqrt(bearing->variance), [&](const InsBelief<T>& belief) {
      // The field points to the declination. The further east that is, the further west the estimate sees north.
      AidingRow<T> row = heading_row(ins.options().declination + offset(belief.x), belief.x, bearing->field, -1);
      row.c[offset_] = -1;
      return row;
    });
    if (life_.must_reset()) ins.restart_error(offset_, kAnyHeading<T>, [&](const State& x) { return offset(x); });
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(compass_, life_);
    transfer_slot(archive, offset_);
  }

 private:
  Compass<T> compass_;
  Life<T, 1> life_;
  int offset_ = -1;
};

}  // namespace hvkf::detail
