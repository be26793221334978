#pragma once

#include "hvkf/inertial/attitude.hpp"
#include "hvkf/inertial/navigation_model.hpp"

namespace hvkf::detail {

/// Finds the heading from any start, by comparing the force that the IMU feels with the motion of the fixes.
///
/// An AttitudeFilter keeps a level frame of arbitrary heading. In complex numbers, the horizontal acceleration is
/// z f + t, where f is the force in that frame, z = cos ψ + i sin ψ its heading, and t what its tilt leaks of gravity.
/// An error b in its gyro bias turns both, in proportion to d = z b. All of that is linear in z, t and d, so a plain
/// Kalman filter finds them with no guess.
template <class T>
class Aligner {
  using Vector3 = Vector<3, T>;
  static constexpr int kVelocity = 3;  // after the position
  static constexpr int kLeak = 6;      // t, and the vertical's error
  static constexpr int kHeading = 9;   // z
  static constexpr int kDrift = 11;    // d, for each of the gyro's axes
  static constexpr int kStates = 17;
  using Square = Matrix<kStates, kStates, T>;
  using Column = Vector<kStates, T>;

 public:
  explicit Aligner(const NavigationOptions<T>& options)
      : level_({.gyro_bias_sd = options.gyro_bias_sd, .sway = kTravelSway}),
        sensor_({Matrix<3, kStates, T>::Zero(), Matrix<3, 3, T>::Identity()}),
        gravity_(options.gravity) {}

  const AttitudeFilter<T>& level() const { return level_; }

  /// The sample is then level().latest().
  Status add_imu(T dt, const Vector3& gyro, const Vector3& accel) {
    level_.may_rest_ = placed_ && stands_;
    level_.motion_.noise.options.sway = level_.at_rest() ? T(0.3) : kTravelSway;
    const long restarts = level_.faults().restarts;
    const Status status = level_.add_imu(dt, gyro, accel).status();
    moved_.add(level_.latest());
    placed_ = placed_ && level_.faults().restarts == restarts;
    if (moved_.dt >= T(0.25) || !placed_) take_step();
    return status;
  }

  /// The first needs a horizontal position.
  Status add_fix(const Fix<T>& fix) {
    if (!level_.started() || (!placed_ && !is_finite(fix.position.x() + fix.position.y()))) return Status::not_started;
    take_step();
    if (!placed_) placed_ = filter_.reset(first_belief(fix.position)).ok();
    Matrix<3, kStates, T> acceleration = Matrix<3, kStates, T>::Zero();
    acceleration.template middleCols<3>(kLeak).setIdentity();
    acceleration.template block<2, 2>(0, kHeading) = times(force_.x(), force_.y());
    const auto velocity = Square::Identity().template middleRows<3>(kVelocity);
    const auto position = Square::Identity().template topRows<3>();
    measure(velocity - acceleration * fix.age, fix.velocity, fix.velocity_sd, velocity_misfit_);
    const bool far_out = measure(position - (velocity - acceleration * (fix.age / 2)) * fix.age, fix.position,
                                 fix.position_sd, position_misfit_);
    far_outs_ = far_out ? far_outs_ + 1 : 0;
    if (far_outs_ == 3 && filter_.reset_states({0, 1, 2}, first_belief(fix.position)).ok()) position_misfit_ = 1;
    stands_ = filter_.state().template segment<2>(kVelocity).squaredNorm() <
              T(0.2 * 0.2) + 4 * at_most(filter_.covariance()(kVelocity, kVelocity), T(0.1));
    if (heading_variance() < kSure && !found()) {
      (void)filter_.reset_states({6, 7, 9, 10, 11, 12, 13, 14, 15, 16}, first_belief(Vector3::Zero()));
    }
    return Status::ok;
  }

  /// Whether the heading is good enough for a filter that is linear in its error.
  bool found() const { return placed_ && heading_variance() < kSure && std::abs(heading().norm() - 1) < T(0.4); }

  Eigen::Quaternion<T> attitude() const {
    const Column x = filter_.state();
    return rotation_of(Vector3(-x[kLeak + 1], x[kLeak], 0) / gravity_) *
           turn_about_up(std::atan2(x[kHeading + 1], x[kHeading])) * level_.attitude();
  }

  /// With the level frame's heading.
  NavigationEstimate<T> estimate() const {
    const auto level = level_.estimate();
    NavigationEstimate<T> out;
    out.x.attitude = level.attitude;
    out.x.gyro_bias = level.gyro_bias;
    out.attitude_covariance = level.covariance;
    out.attitude_covariance(2, 2) = kAnyHeading<T>;
    out.gyro_bias_sd = level.gyro_bias_sd;
    out.levelled = level_.started();
    out.placed = placed_;
    if (!placed_) return out;
    const auto [x, P] = filter_.estimate();
    out.x.velocity = x.template segment<3>(kVelocity);
    out.x.position = x.template head<3>() + out.x.velocity * moved_.dt;
    out.velocity_covariance = P.template block<3, 3>(kVelocity, kVelocity);
    out.position_covariance = P.template topLeftCorner<3, 3>() + out.velocity_covariance * (moved_.dt * moved_.dt);
    return out;
  }

  /// The start of the navigation filter, once found(). Its variances are doubled, since their ties are dropped.
  ManifoldPrior<NavigationState<T>> prior(const NavigationOptions<T>& options) const {
    constexpr T kLagVariance = T(0.005);
    const Column variance = filter_.covariance().diagonal();
    const Vector<6, T> drift = filter_.state().template tail<6>();
    NavigationState<T> x = estimate().x;
    x.attitude = attitude();
    x.position -= x.attitude * Vector3(options.lever_arm);
    x.gyro_bias += Matrix<2, 3, T>::Map(drift.data()).transpose() * heading() / heading().squaredNorm();
    const T bias = options.accel_bias_sd * options.accel_bias_sd / 2;
    const T tilt = (variance[kLeak] + 2 * bias) / (gravity_ * gravity_);
    const T arm = options.lever_arm.squaredNorm();
    Vector<16, T> variances;
    variances << variance.template head<3>().array() + arm * kSure,
        variance.template segment<3>(kVelocity).array() + arm * moved_.rate.squaredNorm(), tilt, tilt,
        heading_variance(), variance[kDrift], variance[kDrift + 2], variance[kDrift + 4], bias, bias, bias,
        kLagVariance;
    return {x, (2 * variances).asDiagonal()};
  }

 private:
  static constexpr T kSure = T(0.15 * 0.15);
  static constexpr T kTravelSway = 20;  // so that long accelerations are not taken for a bias

  /// The matrix that multiplies by a complex number.
  static Matrix<2, 2, T> times(T real, T imaginary) {
    return (Matrix<2, 2, T>() << real, -imaginary, imaginary, real).finished();
  }

  Vector<2, T> heading() const { return filter_.state().template segment<2>(kHeading); }
  T heading_variance() const { return filter_.covariance().diagonal().template segment<2>(kHeading).maxCoeff(); }

  Prior<kStates, T> first_belief(const Vector3& position) const {
    const auto level = level_.estimate();
    const T leak = level.covariance(0, 0) * gravity_ * gravity_ + 1;
    const T drift = 4 * level.gyro_bias_sd.squaredNorm();
    Column x = Column::Zero();
    x.template head<3>() << position.x(), position.y(), is_nan(position.z()) ? T(0) : position.z();
    Column variances;
    variances << Vector3::Constant(1e6), Vector3::Constant(1e3), leak, leak, 1, 1, 1, Vector<6, T>::Constant(drift);
    return {x, variances.asDiagonal()};
  }

  /// The noise is taken for as much more than stated as the residuals show, this one's included if it is far out.
  /// Returns whether it is.
  bool measure(const Matrix<3, kStates, T>& C, const Vector3& y, const Vector3& sd, T& misfit) {
    constexpr T kFarOut = 9;
    (void)sensor_.set_model({.C = C});
    const auto score = filter_.expect(sensor_, {.sd = sd * std::sqrt(misfit)}).score(y);
    if (!score.ok()) return false;
    const T surprise = score.nis / T(score.observed);
    (void)filter_.update(sensor_, y, {.sd = sd * std::sqrt(misfit * at_least(surprise / kFarOut, T(1)))});
    misfit = at_least(misfit * (T(0.8) + T(0.2) * at_most(surprise, kFarOut)), T(1));
    return surprise > kFarOut;
  }

  void take_step() {
    const auto now = level_.attitude();
    if (placed_ && moved_.dt > 0) {
      placed_ = filter_.predict(process(now)).ok();
      force_ = frame_ * moved_.velocity / moved_.dt;
    }
    frame_ = now;
    moved_ = moved_.next(level_.gyro_bias());
  }

  /// What the level filter has corrected in this step moves t, z and d by as much the other way.
  LinearProcess<kStates, kStates, T> process(const Eigen::Quaternion<T>& now) const {
    const T dt = moved_.dt;
    const Vector3 gained = frame_ * moved_.velocity;
    const Vector3 moved = frame_ * moved_.position;
    const Vector3 corrected = rotation_vector(now * (frame_ * moved_.turn).conjugate());
    const Matrix<3, 3, T> exposure = moved_.exposure(frame_);
    const bool at_rest = level_.at_rest();  // The level filter then knows its bias best.
    Square A = Square::Identity();
    const auto block = [&](int row, int col) { return A.template block<2, 2>(row, col); };
    A.template block<6, 6>(0, kVelocity).diagonal().setConstant(dt);
    A.template block<3, 3>(0, kLeak).diagonal().setConstant(dt * dt / 2);
    block(0, kHeading) = times(moved.x(), moved.y());
    block(kVelocity, kHeading) = times(gained.x(), gained.y());
    block(kLeak, kHeading) = times(-corrected.y(), corrected.x()) * gravity_;
    block(kHeading, kHeading) = times(std::cos(corrected.z()), -std::sin(corrected.z()));
    for (int j = 0, drift = kDrift; j < 3; ++j, drift += 2) {
      block(kLeak, drift) = times(-exposure(1, j), exposure(0, j)) * gravity_;
      block(kHeading, drift) = times(0, -exposure(2, j));
      block(drift, drift) = block(kHeading, kHeading) * T(at_rest ? 0 : 1);
      block(drift, kHeading) = times(at_rest ? 0 : moved_.gyro_bias[j] - level_.gyro_bias()[j], 0);
    }
    Column drive = Column::Zero();
    drive[2] = moved.z() - gravity_ * dt * dt / 2;
    drive[kVelocity + 2] = gained.z() - gravity_ * dt;

    // Generous, since nothing is learned here.
    const T speed = moved_.speed_noise(T(0.05));
    const T angle = moved_.angle_noise(T(2e-3), T(3e-3));
    const T drift = at_rest ? T(1e-3) : T(1e-4) * std::sqrt(dt);
    Column sd;
    sd << Vector3::Constant(speed * dt / 2), Vector3::Constant(speed), Vector3::Constant(gravity_ * angle), 2 * angle,
        2 * angle, Vector<6, T>::Constant(drift);
    return {A, sd.asDiagonal(), drive, dt};
  }

  AttitudeFilter<T> level_;
  Filter<kStates, kStates, policy::Kalman, T> filter_;
  Sensor<LinearSensor<kStates, 3, T>, policy::Kalman> sensor_;
  Increment<T> moved_;
  Eigen::Quaternion<T> frame_ = Eigen::Quaternion<T>::Identity();  // the level attitude from which `moved_` counts
  Vector3 force_ = Vector3::Zero();
  T position_misfit_ = 1;
  T velocity_misfit_ = 1;
  T gravity_;
  int far_outs_ = 0;  // positions, in a row
  bool stands_ = false;
  bool placed_ = false;
};

}  // namespace hvkf::detail
