#pragma once

#include <utility>

#include "hvkf/inertial/increment.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// How many samples an inertial filter could not take at their word, and how often it had to start anew.
struct ImuFaults {
  long gaps = 0;
  long missing = 0;  ///< With a NaN in the gyro or the accelerometer.
  long clipped = 0;  ///< With a reading that stuck at its peak, or that leapt.
  long restarts = 0;
};

namespace detail {

/// Checks the samples of an IMU, fills in what is missing, and says how far each can be trusted.
template <class T>
class ImuScreen {
  using Vector3 = Vector<3, T>;

 public:
  ImuFaults faults;

  static Status check(T dt, const VectorArg<3, T>& gyro, const VectorArg<3, T>& accel) {
    constexpr T kMostRate = 100;     // 5,700°/s
    constexpr T kMostForce = 4'000;  // 400 g
    constexpr T kLongest = T(1e7);
    if (!gyro.has_size(3, 1) || !accel.has_size(3, 1)) return Status::wrong_size;
    if (!is_finite(dt)) return Status::non_finite;
    if (dt < 0) return Status::too_late;
    bool beyond = dt > kLongest;
    for (int i = 0; i < 3; ++i) {
      beyond = beyond || (!is_nan(gyro[i]) && std::abs(gyro[i]) > kMostRate) ||
               (!is_nan(accel[i]) && std::abs(accel[i]) > kMostForce);
    }
    return beyond ? Status::out_of_range : Status::ok;
  }

  /// Whether a filter can start from this sample.
  static bool shows_gravity(const Vector3& accel) { return is_finite(accel.sum()) && accel.squaredNorm() > 1; }

  void start(const Vector3& gyro, const Vector3& accel) {
    gyro_.start(is_finite(gyro.sum()) ? gyro : Vector3::Zero());
    accel_.start(accel);
  }

  ImuSample<T> take(T dt, const Vector3& gyro, const Vector3& accel) {
    const bool gap = dt > (usual_dt_ > 0 ? 4 * usual_dt_ + T(0.02) : T(1));
    usual_dt_ += (at_most(dt, usual_dt_ > 0 ? 4 * usual_dt_ : T(1)) - usual_dt_) * (usual_dt_ > 0 ? T(0.05) : T(1));
    if (!is_finite(accel.sum())) accel_.latest = rotation_of(gyro_.latest * -dt) * accel_.latest;
    ImuSample<T> sample{dt};
    const Fault first = gyro_.take(dt, gap, gyro, {T(2), T(5), T(0.05)}, sample.gyro, sample.angle_doubt);
    const Fault second = accel_.take(dt, gap, accel, {T(19), T(100), T(0.5)}, sample.accel, sample.speed_doubt);
    sample.gyro_shake = gyro_.shake;
    sample.accel_shake = accel_.shake;
    faults.gaps += gap ? 1 : 0;
    faults.missing += first.missing || second.missing ? 1 : 0;
    faults.clipped += first.clipped || second.clipped ? 1 : 0;
    return sample;
  }

  /// Whether a stretch of bad samples has just ended, after which the attitude may be anything.
  bool has_lost_attitude() const { return gyro_.ended > T(0.5); }

 private:
  struct Fault {
    bool missing = false;
    bool clipped = false;
  };
  struct Sizes {
    T least_range;  // No sensor clips below this.
    T leap;         // Real motion seldom changes this much at once.
    T unseen;       // What may happen unseen, even after a calm.
  };

  /// One sensor's three axes.
  struct Triad {
    Vector3 latest = Vector3::Zero();
    Vector3 mean = Vector3::Zero();
    Vector3 step = Vector3::Zero();  // the latest change
    Vector3 shake = Vector3::Zero();
    T unrest = 0;  // the mean square about the mean
    T peak = 0;
    T blind = 0;  // the time since a sample that was seen
    T doubt = 0;  // of the integral, over this stretch of bad samples
    T ended = 0;  // the same, of a stretch that ended with the latest sample

    void start(const Vector3& value) { latest = mean = value; }

    /// A sample that leaps is left out, unless the one before did too.
    Fault take(T dt, bool gap, const Vector3& given, const Sizes& sizes, Vector3& used, T& added) {
      const bool missing = !is_finite(given.sum());
      const T leap = sizes.leap * (1 + 40 * dt);
      const bool leapt = !missing && !gap && (given - latest).squaredNorm() > leap * leap;
      const bool held = missing || (leapt && blind == 0);
      const Vector3 value = held ? latest : given;
      const Vector3 change = value - latest;
      const T size = value.cwiseAbs().maxCoeff();
      const bool stuck = !held && size > sizes.least_range && size >= peak * T(0.99) &&
                         ((change.array() == 0) && (value.array().abs() == size)).any();
      used = gap ? Vector3(value - change / 2) : value;
      blind = held ? blind + dt : T(0);
      if (held || gap || stuck || leapt) {
        const T unseen = (std::sqrt(unrest) + change.norm() / 2 + sizes.unseen) * at_most((gap ? dt : blind) * 3, T(1));
        added = add_doubt(dt * (stuck ? size / 4 : leapt && !held ? change.norm() : unseen));
        shake = step = Vector3::Zero();
      } else {
        ended = std::exchange(doubt, T(0));
        shake = (change - step).cwiseAbs2() / 6;
        step = change;
      }
      if (!held) {
        const T weight = weight_over(dt, T(0.5));
        unrest += weight * ((value - mean).squaredNorm() - unrest);
        mean += weight * (value - mean);
      }
      peak = at_least(peak, size);
      latest = value;
      return {missing, stuck || leapt};
    }

    /// The errors of a bad stretch add up, but a filter takes them as independent. So each adds what the square gains.
    T add_doubt(T more) {
      ended = 0;
      doubt += more;
      return std::sqrt(more * (2 * doubt - more));
    }
  };

  Triad gyro_;
  Triad accel_;
  T usual_dt_ = 0;
};

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
