#pragma once

#include "hvkf/inertial/increment.hpp"

namespace hvkf::detail {

/// Tells when a sensor has lain still for a while: its rate is small, and rate and force are near their recent means.
template <class T>
class RestWatch {
  using Vector3 = Vector<3, T>;

 public:
  void start(const Vector3& force) { *this = {}, force_ = force; }

  /// A steady rate up to `most_bias` may be a bias that has not been learned.
  void add(const Increment<T>& moved, T most_bias) {
    constexpr T kMostRate = T(0.035);  // rad/s
    constexpr T kMostForce = T(0.3);   // m/s²
    const T weight = weight_over(moved.dt, kMemory);
    const Vector3 force = moved.velocity / moved.dt;
    latest_rate_ = rotation_vector(moved.turn) / moved.dt;
    rate_ += weight * (latest_rate_ - rate_);
    force_ += weight * (force - force_);
    const bool still = moved.angle_fault == 0 && (latest_rate_ - rate_).norm() < kMostRate / 2 &&
                       rate_.norm() < at_least(kMostRate, most_bias) && (force - force_).norm() < kMostForce;
    still_for_ = still ? still_for_ + moved.dt : T(0);
  }

  bool at_rest() const {
    constexpr T kLeastTime = T(1.5);  // s
    return still_for_ > kLeastTime;
  }

  /// At rest the gyro reads its bias, which the errors from `first` on stand for. bias(x) is a state's. Returns the
  /// log-likelihood.
  template <class State, class Bias>
  T measure_bias(ErrorState<State>& belief, int first, const Bias& bias, const Increment<T>& moved, T density) const {
    constexpr T kTurnTime =
        T(0.1);  // s, for which a rate that the bias does not explain counts as noise: it may be a turn
    T log_likelihood = 0;
    for (int i = 0; i < 3; ++i) {
      const T variance = noise(moved, density)[i] + rate_.squaredNorm() * kTurnTime / moved.dt;
      const T innovation = moved.calibration.gyro_bias[i] + latest_rate_[i] - bias(belief.x)[i];
      log_likelihood -= std::log(belief.P(first + i, first + i) + variance) / 2;
      log_likelihood -= belief.observe(ErrorState<State>::Column::Unit(first + i), innovation, variance) / 2;
    }
    return log_likelihood;
  }

  /// Whether the mean rate could be that bias.
  template <class State, class Bias>
  bool fits(const ErrorState<State>& belief, int first, const Bias& bias, const Increment<T>& moved, T density) const {
    constexpr T kFarOut = 12;  // a χ² of 3 degrees of freedom
    const Vector3 variances =
        belief.P.diagonal().template segment<3>(first) + noise(moved, density) * weight_over(moved.dt, kMemory);
    return (moved.calibration.gyro_bias + rate_ - bias(belief.x)).cwiseAbs2().cwiseQuotient(variances).sum() < kFarOut;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(latest_rate_, rate_, force_, still_for_);
  }

 private:
  static constexpr T kMemory = T(0.5);  // s

  /// The variances of one step's rate.
  static Vector3 noise(const Increment<T>& moved, T density) {
    constexpr T kLeastDensity = T(3e-4);  // rad/s/√Hz: nothing is quite still
    return moved.angle_vibration.array() / squared(moved.dt) + squared(at_least(density, kLeastDensity)) / moved.dt;
  }

  Vector3 latest_rate_ = Vector3::Zero();
  Vector3 rate_ = Vector3::Zero();
  Vector3 force_ = Vector3::Zero();
  T still_for_ = 0;
};

/// Tells when a tilt is too far off for a linear filter to mend. The mean force must point up, and no manoeuvre takes
/// much from its vertical part for long. At the start, the one sample that set the tilt may have been shaken.
template <class T>
class LevelWatch {
  using Vector3 = Vector<3, T>;

 public:
  void start(const Vector3& force) { *this = {}, force_ = force; }
  bool is_young() const { return age_ < kYouth; }
  T age() const { return age_; }
  /// In the sensor's axes.
  const Vector3& mean_force() const { return force_; }

  /// `attitude` is that after the motion.
  bool is_off_level(const Increment<T>& moved, const Eigen::Quaternion<T>& attitude) {
    constexpr T kMemory = 3;  // s
    constexpr T kLeastCosine = T(0.7);
    constexpr T kLeastCosineInYouth = T(0.9);
    force_ += weight_over(moved.dt, at_most(age_, kMemory)) * (moved.velocity / moved.dt - force_);
    force_ = moved.turn.conjugate() * force_;
    age_ += moved.dt;
    const T least = (is_young() ? kLeastCosineInYouth : kLeastCosine) * at_most(force_.norm(), kGravity<T>);
    return (attitude * force_).z() < least && force_.norm() > kGravity<T> / 2;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(force_, age_);
  }

 private:
  static constexpr T kYouth = 2;  // s

  Vector3 force_ = Vector3::Zero();
  T age_ = 0;
};

}  // namespace hvkf::detail
