#pragma once

#include "hvkf/inertial/aligner.hpp"
#include "hvkf/inertial/forward_axis.hpp"
#include "hvkf/inertial/persistence.hpp"
#include "hvkf/inertial/recent_motion.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

template <class T>
using NavigationCore = ManifoldFilter<NavigationState<T>, NavigationNoise<T>::kChannels, policy::Auto>;

}  // namespace detail

/// A sensor for NavigationFilter::update(), such as wheel speed or a barometer: y = h(NavigationState) + D v.
template <int M, class T = double, class Function>
auto navigation_sensor(Function h, const std::type_identity_t<MatrixArg<M, M, T>>& D,
                       const AutoSensorOptions<M, T>& options = {}) {
  return make_sensor<policy::Auto>(nonlinear_sensor<NavigationState<T>::kDimension, M, T>(std::move(h), D), options);
}

/// Position, velocity, attitude and both biases from an IMU, mounted in any way, and GNSS fixes. It finds its heading
/// once it has been accelerated, and learns the noise of both. It uses no heap. `Core` is for NavigationSmoother.
template <class T = double, class Core = detail::NavigationCore<T>>
class NavigationFilter {
  using Vector3 = Vector<3, T>;
  using State = NavigationState<T>;
  using Noise = detail::NavigationNoise<T>;
  using Aid = Sensor<NonlinearSensor<State::kDimension, 3, detail::NavigationAid<T>, Extended, T>, policy::Auto>;

 public:
  explicit NavigationFilter(const NavigationOptions<T>& options = {})
      : core_({.P = Matrix<State::kDimension, State::kDimension, T>::Identity()}, core_options()),
        motion_{{options.gravity}, {options}},
        position_(aid(true)),
        velocity_(aid(true)),
        slip_(aid(false)),
        aligner_(options),
        status_(options.valid() ? Status::ok : Status::invalid_model) {}

  /// Whether the options are sound. If not, every call returns this status.
  [[nodiscard]] Result status() const { return status_; }

  /// As AttitudeFilter::add_imu().
  [[nodiscard]] Result add_imu(std::type_identity_t<T> dt, const VectorArg<3, T>& gyro, const VectorArg<3, T>& accel) {
    const Status fault = detail::first_fault(status_, detail::ImuScreen<T>::check(dt, gyro, accel));
    if (fault != Status::ok) return fault;
    const Status status = aligner_.add_imu(dt, gyro, accel);
    aligned_ = aligned_ && !aligner_.level().lost_track();
    if (aligned_) moved_.add(aligner_.level().latest());
    if (aligned_ && moved_.dt >= kStep) take_step();
    return status;
  }

  /// A fix that is more than 1.2 s old gives Status::beyond_horizon.
  [[nodiscard]] Result add_fix(const Fix<T>& given) {
    Fix<T> fix = given;
    const Status fault = detail::first_fault(status_, detail::complete(fix, options()));
    if (fault != Status::ok) return fault;
    if (fix.age > detail::RecentMotion<T>::kSpan) return Status::beyond_horizon;
    take_step();
    const T elapsed = std::exchange(since_fix_, T(0));
    const Status status = aligner_.add_fix(fix);
    if (aligner_.found() && (!aligned_ || has_wrong_heading(elapsed))) return take_over();
    if (!aligned_) return status;
    unaided_ = 0;
    const Status first = measure(velocity_, true, fix.velocity, fix.velocity_sd, fix.age + anchor_.velocity_lag[0]);
    const Status second = measure(position_, false, fix.position, fix.position_sd, fix.age);
    if (second == Status::ok) follow_jump(fix, elapsed);
    return first == Status::ok || second == Status::missing ? first : second;
  }

  /// A sample of a navigation_sensor(), at the latest IMU sample's time. Until aligned() it gives Status::not_started.
  template <class Model>
  Update<Model::kSize, T> update(Sensor<Model, policy::Auto>& sensor,
                                 const std::type_identity_t<VectorArg<Model::kSize, T>>& y,
                                 const std::type_identity_t<Sample<Model::kSize, T>>& sample = {}) {
    take_step();
    if (!aligned_) return detail::first_fault(status_, Status::not_started);
    auto result = core_.update(sensor, y, sample);
    anchor();
    return result;
  }

  /// Whether the heading has been found. A long gap in the IMU's samples loses it again.
  bool aligned() const { return aligned_; }

  /// The IMU's own, at its latest sample.
  State state() const { return aligned_ ? motion_.f(anchor_, moved_.dt, moved_) : aligner_.estimate().x; }
  /// The antenna's, with its covariances.
  NavigationEstimate<T> estimate() const {
    return aligned_ ? detail::navigation_estimate(anchor_, core_.covariance(), moved_, options()) : aligner_.estimate();
  }

  /// Whether the body has been found to move along one of its own axes.
  bool has_forward_axis() const { return forward_.holds(); }
  const ImuFaults& faults() const { return aligner_.level().faults(); }
  const NavigationOptions<T>& options() const { return motion_.noise.options; }

 protected:
  const Core& core() const { return core_; }
  const detail::Increment<T>& moved() const { return moved_; }
  /// How many the core has taken.
  long steps() const { return steps_; }

 private:
  static constexpr T kStep = T(0.1);
  static constexpr T kOutage = T(1.2);
  static constexpr T kHoldStep = T(0.5);

  /// The noise that the samples show is a floor. Jumps are left to follow_jump(), which knows that only a position can.
  static typename Core::Options core_options() {
    return {.process = {.active = {0, 1, 2, 3, 4, 5},
                        .min_scale = 1,
                        .jump_samples = 0,
                        .groups = {0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2},
                        .kind = ProcessKind::manoeuvring}};
  }
  static Aid aid(bool learns) { return Aid({{}, Matrix<3, 3, T>::Identity()}, {.active = learns}); }

  void anchor() {
    anchor_ = core_.state();
    moved_ = moved_.next(anchor_.gyro_bias, anchor_.accel_bias);
  }

  void take_step() {
    const T dt = moved_.dt;
    if (!aligned_ || dt == 0) return;
    aligned_ = core_.predict(motion_, dt, moved_).ok();
    if (!aligned_) return;
    ++steps_;
    const Vector3 turned = anchor_.attitude * rotation_vector(moved_.turn);
    recent_.add(dt, anchor_.attitude * moved_.velocity - Vector3(0, 0, options().gravity * dt), turned);
    anchor();
    since_fix_ += dt;
    unaided_ += dt;
    if (unaided_ < kOutage && options().finds_forward_axis)
      forward_.learn(dt, anchor_.attitude.conjugate() * anchor_.velocity, turned.z());
    if (unaided_ >= kOutage + kHoldStep && forward_.holds()) hold_to_axis();
  }

  Status measure(Aid& sensor, bool of_velocity, const Vector3& y, const Vector3& sd, T age) {
    (void)sensor.set_model({{{of_velocity, options().lever_arm, moved_.rate, recent_.back(age)}}});
    const Status status = core_.update(sensor, y, {.sd = sd}).status();
    anchor();
    return status;
  }

  /// A body that the IMU shows to have left its axis is let go, until that has been learned again.
  void hold_to_axis() {
    constexpr T kFarOut = 6;
    const Sample<3, T> across{.missing = {0}, .R = forward_.noise(kHoldStep)};
    (void)slip_.set_model({{{}, forward_.axes()}});
    const auto score = core_.expect(slip_, across).score(Vector3::Zero());
    if (score.ok() && score.nis < kFarOut && core_.update(slip_, Vector3::Zero(), across).ok()) {
      anchor();
    } else {
      forward_ = detail::ForwardAxis<T>();
    }
    unaided_ = kOutage;
  }

  /// Fixes that stay in one place, far out by their own account, are right.
  void follow_jump(const Fix<T>& fix, T elapsed) {
    const Vector3 miss = (fix.position - position_.model().h(anchor_)).unaryExpr([](T value) {
      return detail::is_nan(value) ? T(0) : value;
    });
    const bool far_out = miss.cwiseQuotient(fix.position_sd).cwiseAbs().maxCoeff() > 5;
    const bool steady = (miss - std::exchange(latest_miss_, miss)).norm() < miss.norm() / 3;
    if (!jump_.lasts(far_out && steady, elapsed, 10)) return;
    State x = anchor_;
    x.position += miss;
    Vector<State::kDimension, T> variances = Vector<State::kDimension, T>::Zero();
    variances.template head<3>() = core_.covariance().diagonal().template head<3>() + 4 * fix.position_sd.cwiseAbs2();
    steps_ += core_.reset_states({0, 1, 2}, {x, variances.asDiagonal()}).ok() ? 1 : 0;
    position_.reset();
    anchor();
  }

  /// The aligner goes on as a second opinion, since a filter that is linear in its heading cannot mend one far off.
  bool has_wrong_heading(T elapsed) {
    return disagreement_.lasts(hvkf::minus(aligner_.attitude(), anchor_.attitude).norm() > T(0.7), elapsed, 5);
  }

  Status take_over() {
    const Status status = core_.reset_states(true, aligner_.prior(options())).status();
    if (status != Status::ok) return status;
    ++steps_;
    aligned_ = true;
    (void)core_.set_process_scales(Vector<Noise::kChannels, T>::Ones());
    position_.reset();
    velocity_.reset();
    recent_.clear();
    forward_ = detail::ForwardAxis<T>();
    anchor();
    return status;
  }

  Core core_;
  NonlinearProcess<State::kDimension, Noise::kChannels, detail::NavigationMotion<T>, Noise> motion_;
  Aid position_;
  Aid velocity_;
  Aid slip_;
  detail::Aligner<T> aligner_;
  State anchor_;  // the core's state, from which `moved_` counts
  detail::Increment<T> moved_;
  detail::RecentMotion<T> recent_;
  detail::ForwardAxis<T> forward_;
  detail::Persistence<T> jump_;
  detail::Persistence<T> disagreement_;
  Vector3 latest_miss_ = Vector3::Zero();
  T since_fix_ = 0;
  T unaided_ = 0;
  long steps_ = 0;
  Status status_;
  bool aligned_ = false;
};

}  // namespace hvkf::inline HVKF_LAYOUT
