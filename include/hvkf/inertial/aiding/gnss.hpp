#pragma once

#include "hvkf/inertial/aiding/source.hpp"

namespace hvkf::detail {

/// Fixes of the antenna's position and velocity. It learns a slow error of each axis of the position, how much later
/// than stated the fixes come, and how much later still their velocities do.
template <class T>
class Gnss {
  using Vector3 = Vector<3, T>;
  using State = InsState<T>;

 public:
  int clock_slot() const { return clock_; }

  /// Also fills in what the fix leaves out.
  static Status check(Fix<T>& fix, const NavigationOptions<T>& options) {
    bool any = false;
    const auto complete = [&](VectorArg<3, T>& values, VectorArg<3, T>& sd, T usual_sd) {
      if (!values.has_size(3, 1) || !sd.has_size(3, 1)) return Status::wrong_size;
      if (!values.given()) values = Vector3::Constant(non_finite<T>());
      if (!sd.given()) sd = Vector3::Constant(usual_sd);
      for (int i = 0; i < 3; ++i) {
        if (is_nan(sd[i])) sd[i] = usual_sd;
        if (sd[i] > 0 && !is_finite(squared(squared(sd[i])))) values[i] = non_finite<T>();
        const Status status = check_value(values[i], sd[i]);
        if (status != Status::ok && status != Status::missing) return status;
        any = any || status == Status::ok;
      }
      return Status::ok;
    };
    const Status status = first_fault(complete(fix.position, fix.position_sd, options.position_sd),
                                      complete(fix.velocity, fix.velocity_sd, options.velocity_sd));
    fix.age += options.gnss_delay;
    if (status != Status::ok || !any) return first_fault(status, Status::missing);
    if (!is_finite(fix.age) || fix.age < 0) return Status::invalid_model;
    return fix.age > RecentMotion<T>::kSpan ? Status::beyond_horizon : Status::ok;
  }

  void take(Ins<T>& ins, const Fix<T>& fix) {
    ins.open_velocity();
    if (clock_must_start(ins)) start_clock(ins);
    if (has_any(fix.velocity)) take_velocity(ins, fix);
    if (has_any(fix.position)) take_position(ins, fix);
    ins.note_misfit(has_any(fix.velocity) ? velocity_.misfit() : position_.misfit());
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(position_, velocity_, white_share_, clock_runs_);
    transfer_slot(archive, slow_, 3);
    transfer_slot(archive, clock_);
  }

 private:
  static bool has_any(const Vector3& values) { return !is_nan(values[0]) || !is_nan(values[1]) || !is_nan(values[2]); }

  /// While the heading is rough, its error would pass for an offset. A new search voids the offset, and so it starts
  /// again.
  bool clock_must_start(const Ins<T>& ins) {
    constexpr T kHeadingSd = T(0.06);  // rad
    clock_runs_ = clock_runs_ && !ins.hypotheses().searching();
    return !clock_runs_ && ins.options().clock_offset_sd > 0 && !ins.hypotheses().searching() &&
           ins.aligned_for() > T(kNavigationTuning.reset_time) && check_room(ins, clock_, 1) == Status::ok &&
           ins.merged().P(State::kHeading, State::kHeading) < squared(kHeadingSd);
  }

  /// So far the state has been that at the fixes' time, so an offset would move it along its own rate.
  void start_clock(Ins<T>& ins) {
    constexpr T kWalk = T(3e-4);  // s/√s
    const T sd = ins.options().clock_offset_sd;
    const Vector3 force = ins.recent().back(0).force;
    if (clock_ < 0) {
      clock_ = ins.add_error({.sd = sd, .walk = kWalk, .may_be_none = true});
      ins.restart_error(clock_, 0, [](const State& /*x*/) { return T(0); });
    }
    clock_runs_ = true;
    // The lag may have stood in for it.
    ins.restart_error(State::kVelocityLag, squared(T(kNavigationTuning.velocity_lag_sd)),
                      [](const State& /*x*/) { return T(0); });
    ins.widen([&](const State& x) {
      typename State::Column rate = State::Column::Unit(clock_);
      rate.template head<3>() = x.velocity();
      rate.template segment<3>(3) = x.attitude * force - Vector3(0, 0, ins.options().gravity);
      return typename State::Column(rate * sd);
    });
  }

  /// The motion since the fix, if its delay is as the likeliest hypothesis has it.
  Lookback<T> since(const Ins<T>& ins, T age, bool of_velocity) const {
    return ins.recent().back(
        clamped(age + delay(ins.hypotheses().best().x, of_velocity), T(-1), 2 * RecentMotion<T>::kSpan));
  }
  T delay(const State& x, bool of_velocity) const {
    return x.error(clock_) + (of_velocity ? x.values[State::kVelocityLag] : T(0));
  }

  /// Entry i of the antenna's position or velocity at the fix's time.
  AidingRow<T> row(const Ins<T>& ins, const State& x, const Fix<T>& fix, const Lookback<T>& back, bool of_velocity,
                   int i) const {
    const Vector3 arm = ins.options().lever_arm;
    const Vector3 gravity(0, 0, ins.options().gravity);
    const Vector3 offset = rotation_of(-back.turned) * (of_velocity ? ins.rate().cross(arm) : arm);
    const Vector3 felt = x.attitude * (of_velocity ? Vector3(offset - back.gained) : Vector3(offset + back.lagged));
    const Vector3 then = of_velocity
                             ? Vector3(x.velocity() + gravity * back.age + felt)
                             : Vector3(x.position() - (x.velocity() + gravity * (back.age / 2)) * back.age + felt);
    const Vector3 rate =
        of_velocity ? Vector3(x.attitude * back.force - gravity)
                    : Vector3(x.velocity() + gravity * back.age + x.attitude * (ins.rate().cross(arm) - back.gained));
    const T measured = of_velocity ? fix.velocity[i] : fix.position[i];
    AidingRow<T> out{measured - then[i] + rate[i] * (fix.age + delay(x, of_velocity) - back.age)};
    out.c[State::kPosition + i] = of_velocity ? 0 : 1;
    out.c[State::kVelocity + i] = of_velocity ? 1 : -back.age;
    out.c.template segment<3>(State::kAttitude) = felt.cross(Vector3::Unit(i));
    if (clock_ >= 0) out.c[clock_] = -rate[i];
    if (of_velocity) out.c[State::kVelocityLag] = -rate[i];
    if (!of_velocity && slow_ >= 0) out.add_error(x, slow_ + i, fix.position_sd[i]);
    return out;
  }

  void take_velocity(Ins<T>& ins, const Fix<T>& fix) {
    velocity_.must_start(ins);
    const Lookback<T> back = since(ins, fix.age, true);
    for (int i = 0; i < 3; ++i) {
      if (is_nan(fix.velocity[i])) continue;
      velocity_.fuse(ins, i, fix.velocity[i], fix.velocity_sd[i],
                     [&](const auto& belief) { return row(ins, belief.x, fix, back, true, i); });
    }
    if (velocity_.must_reset()) ins.open_velocity(true);
  }

  void take_position(Ins<T>& ins, const Fix<T>& fix) {
    if (slow_ < 0 && ins.room() >= 3) {
      for (int i = 0; i < 3; ++i)
        slow_ = ins.add_error({T(kNavigationTuning.fix_slow_sd), T(kNavigationTuning.fix_slow_memory)}) - i;
    }
    position_.must_start(ins);
    place(ins, fix, false);
    const Lookback<T> back = since(ins, fix.age, false);
    for (int i = 0; i < 3; ++i) {
      if (is_nan(fix.position[i])) continue;
      position_.fuse(ins, i, fix.position[i], fix.position_sd[i],
                     [&](const auto& belief) { return row(ins, belief.x, fix, back, false, i); });
    }
    ins.note_position();
    if (slow_ >= 0) learn_slow_share(ins, fix);
    if (!position_.must_reset()) return;
    if (ins.hypotheses().searching() && !has_any(fix.velocity)) ins.open_velocity(true);
    place(ins, fix, true);
  }

  /// Fixes whose white noise is just as stated have no slow error. Smoother ones hide one, and rougher ones have
  /// multipath.
  void learn_slow_share(Ins<T>& ins, const Fix<T>& fix) {
    constexpr T kWeight = T(0.02);
    constexpr T kLeastShare = T(0.01);
    constexpr T kChance = T(0.3);  // by which that mean may be off
    for (int i = 0; i < 3; ++i) {
      if (is_nan(fix.position[i])) continue;
      white_share_[i] += kWeight * (at_most(squared(position_.change()[i]) / 2, T(kTuning.tail)) - white_share_[i]);
      const T share = clamped((std::abs(white_share_[i] - 1) - kChance) / kChance, kLeastShare, T(1));
      ins.set_error_sd(slow_ + i, T(kNavigationTuning.fix_slow_sd) * std::sqrt(share));
    }
  }

  /// Near the fix, and so loosely that the update decides.
  void place(Ins<T>& ins, const Fix<T>& fix, bool anew) {
    constexpr T kLoose = 30;  // standard deviations of the fix, and metres
    for (int i = 0; i < 3; ++i) {
      if (is_nan(fix.position[i]) || (ins.placed(i) && !anew)) continue;
      const T travelled = ins.hypotheses().best().x.velocity()[i] * fix.age;
      ins.place(i, fix.position[i] + travelled, squared(kLoose * (1 + fix.position_sd[i])));
    }
    position_.note_placing(ins);
  }

  Life<T, 3> position_;
  Life<T, 3> velocity_;
  Vector3 white_share_ = Vector3::Zero();
  int slow_ = -1;  // in stated standard deviations
  int clock_ = -1;
  bool clock_runs_ = false;
};

}  // namespace hvkf::detail
