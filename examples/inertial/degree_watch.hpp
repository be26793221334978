#pragma once

#include <Eigen/Geometry>

namespace inertial {

/// Tells when rates that are taken for rad/s must be deg/s: they are too fast to be true, or gravity does not turn as
/// they say.
class DegreeWatch {
 public:
  void add(double dt, const Eigen::Vector3d& gyro, const Eigen::Vector3d& accel) {
    constexpr double kWindow = 0.25;
    if (!(dt > 0 && dt < 1) || !gyro.allFinite() || !accel.allFinite()) return;
    turn_ += gyro * dt;
    force_ += accel * dt;
    if ((elapsed_ += dt) < kWindow) return;
    const Eigen::Vector3d up = force_.normalized();
    const double said = turn_.cross(up).norm();
    const double seen = (up - latest_up_).norm();
    if (said > 0.05 && !latest_up_.isZero())
      against_ += seen < said / 15 ? 1 : seen > std::fmin(said / 4, 0.5) ? -3 : 0;
    too_fast_ = turn_.norm() > 18 * elapsed_ ? too_fast_ + 1 : 0;
    latest_up_ = up;
    turn_ = force_ = Eigen::Vector3d::Zero();
    elapsed_ = 0;
  }

  bool is_sure() const { return against_ >= 12 || too_fast_ >= 8; }

 private:
  Eigen::Vector3d turn_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d force_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d latest_up_ = Eigen::Vector3d::Zero();
  double elapsed_ = 0;
  long against_ = 0;  // windows that speak against rad/s, less three for each that speaks for it
  int too_fast_ = 0;  // windows in a row
};

}  // namespace inertial
