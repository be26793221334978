#pragma once

#include <array>

#include "hvkf/inertial/constants.hpp"
#include "hvkf/inertial/navigation_model.hpp"

namespace hvkf::detail {

/// A NavigationState, in the same order, and after it the errors of the aiding sensors, as they are needed.
template <class T>
struct InsState {
  using Scalar = T;
  using Public = NavigationState<T>;
  static constexpr int kDimension = 32;
  static constexpr int kPosition = Public::kPosition;
  static constexpr int kVelocity = Public::kVelocity;
  static constexpr int kAttitude = Public::kAttitude;
  static constexpr int kHeading = kAttitude + 2;
  static constexpr int kGyroBias = Public::kGyroBias;
  static constexpr int kAccelBias = Public::kAccelBias;
  static constexpr int kVelocityLag = Public::kVelocityLag;
  using Column = Vector<kDimension, T>;

  Eigen::Quaternion<T> attitude = Eigen::Quaternion<T>::Identity();
  Column values = Column::Zero();  // the rest, at their errors' places

  Vector<3, T> part(int first) const { return values.template segment<3>(first); }
  Vector<3, T> position() const { return part(kPosition); }
  Vector<3, T> velocity() const { return part(kVelocity); }
  ImuCalibration<T> calibration() const { return {part(kGyroBias), Vector<3, T>::Zero(), part(kAccelBias)}; }
  /// An aiding sensor's, or 0 if it has no slot.
  T error(int slot) const { return slot < 0 ? T(0) : values[slot]; }

  InsState plus(const Column& e) const {
    InsState out{unit(rotation_of(e.template segment<3>(kAttitude)) * attitude), values + e};
    out.values.template segment<3>(kAttitude).setZero();
    return out;
  }
  Column minus(const InsState& x) const {
    Column e = values - x.values;
    e.template segment<3>(kAttitude) = rotation_vector(attitude * x.attitude.conjugate());
    return e;
  }

  /// Strapdown motion over a flat earth that does not turn. Another calibration is allowed for to first order.
  Public after(const Increment<T>& moved, T gravity) const {
    const T dt = moved.dt;
    const Vector<3, T> overturned = moved.by_bias.lazyProduct(part(kGyroBias) - moved.calibration.gyro_bias);
    const Vector<3, T> overgained = moved.by_bias.lazyProduct(part(kAccelBias) - moved.calibration.accel_bias) +
                                    overturned.cross(moved.velocity) / 2;
    const Vector<3, T> fallen(0, 0, gravity * dt);
    return {position() + (velocity() - fallen / 2) * dt + attitude * (moved.position - overgained * (dt / 2)),
            velocity() - fallen + attitude * (moved.velocity - overgained),
            attitude * rotation_of(-overturned) * moved.turn,
            part(kGyroBias),
            part(kAccelBias),
            values.template segment<1>(kVelocityLag)};
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(attitude.coeffs(), values);
  }
};

template <class T>
using InsBelief = ErrorState<InsState<T>>;

/// The model of an aiding sensor's error.
template <class T>
struct AidingError {
  T sd = 0;             // at the start
  T time_constant = 0;  // If positive, it is a Gauss-Markov process of that sd.
  T walk = 0;           // Otherwise, per √s.
  bool may_be_none = false;
  T by_heading = 0;  // how it must change for a sample to fit as before, when the heading turns anticlockwise

  template <class Archive>
  void transfer(Archive& archive) {
    archive(sd, time_constant, walk, may_be_none, by_heading);
  }
};

/// For each slot of the state.
template <class T>
using AidingErrors = std::array<AidingError<T>, InsState<T>::kDimension>;

/// All that decides one step of the navigation filter.
template <class T>
struct InsMotion {
  using State = InsState<T>;
  using Step = ErrorStep<T, State::kDimension, State::kGyroBias, State::kVelocityLag>;

  Increment<T> moved;
  T scale = 1;  // on the noise of the gyro and the accelerometer
  bool searching = false;

  /// Moves x on, and returns what that does to the errors.
  Step advance(State& x, const NavigationOptions<T>& options, const AidingErrors<T>& errors, int size) const {
    const T dt = moved.dt;
    const Matrix<3, 3, T> R = x.attitude.toRotationMatrix();
    const Matrix<3, 3, T> by_bias = R.lazyProduct(moved.by_bias);
    const Matrix<3, 3, T> push = cross_matrix(R.lazyProduct(moved.velocity));
    Step step;
    const auto block = [&](int row, int col) { return step.A.template block<3, 3>(row, col); };
    block(State::kPosition, State::kVelocity).diagonal().setConstant(dt);
    block(State::kPosition, State::kAttitude) = -cross_matrix(R.lazyProduct(moved.position));
    block(State::kPosition, State::kAccelBias) = by_bias * (-dt / 2);
    block(State::kVelocity, State::kAttitude) = -push;
    block(State::kVelocity, State::kGyroBias) = push.lazyProduct(by_bias) / 2;
    block(State::kVelocity, State::kAccelBias) = -by_bias;
    block(State::kAttitude, State::kGyroBias) = -by_bias;
    add_imu_noise(step, R, options);
    for (int slot = State::kVelocityLag; slot < size; ++slot) {
      const AidingError<T>& error = errors[static_cast<std::size_t>(slot)];
      step.walk[slot] = squared(error.walk) * dt * (error.may_be_none ? scale : T(1));  // It may have been misled.
      if (error.time_constant > 0) step.revert(slot, 1, dt, error.time_constant, error.sd);
    }

    const auto next = x.after(moved, options.gravity);
    x.values = x.values.cwiseProduct(step.keep);
    x.values.template head<6>() << next.position, next.velocity;
    x.attitude = unit(next.attitude);
    return step;
  }

 private:
  /// The noise has the shape of the vibration that the samples show.
  void add_imu_noise(Step& step, const Matrix<3, 3, T>& R, const NavigationOptions<T>& options) const {
    const NavigationTuning& tuning = kNavigationTuning;
    const T dt = moved.dt;
    const auto noise = [&](T density, T least_in_search, const Vector<3, T>& vibration, T fixed) {
      const T white = squared(searching ? at_least(density, least_in_search) : density) * dt;
      const Matrix<3, 3, T> shaped = R * ((vibration.array() + white) * scale + fixed).matrix().asDiagonal();
      return Matrix<3, 3, T>(shaped.lazyProduct(R.transpose()));
    };
    const auto speed =
        noise(options.accel_density, T(tuning.search_accel_density), moved.speed_vibration, moved.speed_fault);
    const auto block = [&](int row, int col) { return step.Q.template block<3, 3>(row, col); };
    block(State::kPosition, State::kPosition) = speed * (dt * dt / 3);
    block(State::kVelocity, State::kPosition) = speed * (dt / 2);
    block(State::kVelocity, State::kVelocity) = speed;
    block(State::kAttitude, State::kAttitude) =
        noise(options.gyro_density, T(tuning.search_gyro_density), moved.angle_vibration * T(tuning.aliased_share),
              squared(T(tuning.gyro_per_rate)) * moved.spin + moved.angle_fault);
    step.walk.template segment<3>(State::kGyroBias).setConstant(squared(options.gyro_bias_walk) * dt);
    step.walk.template segment<3>(State::kAccelBias).setConstant(squared(options.accel_bias_walk) * dt);
  }
};

/// An error that may be none at all has a spike at 0 beside its Gaussian prior. The filter runs with the Gaussian
/// alone, and this gives the mean and covariance under both. The spike's probability is by the Savage-Dickey ratio.
template <class T>
void allow_for_no_error(InsBelief<T>& belief, const AidingErrors<T>& errors) {
  constexpr T kMostExponent = 60;
  for (int slot = InsState<T>::kVelocityLag; slot < belief.size; ++slot) {
    const AidingError<T>& error = errors[static_cast<std::size_t>(slot)];
    const T variance = belief.P(slot, slot);
    if (!error.may_be_none || !(variance > 0)) continue;
    const T square = squared(belief.x.values[slot]) / variance;
    const T chance = T(kNavigationTuning.no_error_chance);
    const T none = chance * error.sd * std::exp(-at_most(square / 2, kMostExponent));
    const T probability = none / (none + (1 - chance) * std::sqrt(variance));
    belief.correct({belief.P.col(slot), variance}, -probability * belief.x.values[slot] / variance,
                   probability * (1 - (1 - probability) * square) / variance);
  }
}

/// The estimate for users, `moved` on from a step's. `clock` is the clock offset's slot. A delay only ever makes a
/// sensor late, so where the offset shows that the IMU is the late one, the estimate goes on to the fixes' time.
template <class T>
NavigationEstimate<T> navigation_estimate(const InsBelief<T>& belief, const Increment<T>& moved,
                                          const NavigationOptions<T>& options, int clock) {
  using State = InsState<T>;
  const auto& P = belief.P;
  NavigationEstimate<T> out{
      .x = belief.x.after(moved, options.gravity), .levelled = true, .placed = true, .aligned = true};
  out.x.attitude = unit(out.x.attitude);
  const auto covariance = [&](int first, T span, const Vector<3, T>& offset, const Vector<3, T>& by_clock) {
    Matrix<3, 10, T> C = Matrix<3, 10, T>::Zero();
    C.template middleCols<3>(State::kVelocity).diagonal().setConstant(span);
    C.template middleCols<3>(first).diagonal().setOnes();
    C.template middleCols<3>(State::kAttitude) = -cross_matrix(offset);
    C.col(9) = by_clock;
    Matrix<10, 10, T> part = P.template topLeftCorner<10, 10>();
    if (clock >= 0) part.col(9) << P.col(clock).template head<9>(), P(clock, clock);
    part.row(9) = part.col(9).transpose().eval();
    return Matrix<3, 3, T>(C.lazyProduct(part).eval().lazyProduct(C.transpose()));
  };
  const T ahead = at_least(-belief.x.error(clock), T(0));
  const Vector<3, T> arm = out.x.attitude * Vector<3, T>(options.lever_arm);
  const Vector<3, T> swing = out.x.attitude * moved.rate.cross(options.lever_arm);
  out.x.velocity += swing;
  out.x.position += arm + out.x.velocity * ahead;
  out.position_covariance = covariance(State::kPosition, moved.dt, arm, out.x.velocity * T(ahead > 0 ? -1 : 0));
  out.velocity_covariance = covariance(State::kVelocity, 0, swing, Vector<3, T>::Zero());
  out.attitude_covariance = P.template block<3, 3>(State::kAttitude, State::kAttitude);
  out.gyro_bias_sd = P.diagonal().template segment<3>(State::kGyroBias).cwiseMax(0).cwiseSqrt();
  out.accel_bias_sd = P.diagonal().template segment<3>(State::kAccelBias).cwiseMax(0).cwiseSqrt();
  return out;
}

}  // namespace hvkf::detail
