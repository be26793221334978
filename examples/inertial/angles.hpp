#pragma once

#include <algorithm>

#include "support/inertial/engine.hpp"

namespace inertial {

/// An attitude in the frame that the user asked for. In radians; NaN where it is not known.
struct Angles {
  Eigen::Quaterniond attitude;
  Eigen::Vector3d euler;  ///< Roll, pitch and yaw: the attitude is Rz(yaw) Ry(pitch) Rx(roll).
  Eigen::Vector3d euler_sd;
  double tilt_sd = 0;  ///< About each horizontal axis.
  double heading_sd = 0;
};

inline Angles angles_of(const hvkf::NavigationEstimate<>& estimate, bool north_east_down) {
  const double unknown = std::nan("");
  const Eigen::Quaterniond frame =
      north_east_down ? Eigen::Quaterniond(0, std::sqrt(0.5), std::sqrt(0.5), 0) : Eigen::Quaterniond::Identity();
  Angles out{frame * estimate.x.attitude, {}, {}};
  const Eigen::Matrix3d R = out.attitude.toRotationMatrix();
  const double level = std::max(std::hypot(R(2, 1), R(2, 2)), 1e-9);
  out.euler = {std::atan2(R(2, 1), R(2, 2)), std::atan2(-R(2, 0), level), std::atan2(R(1, 0), R(0, 0))};
  const double c = std::cos(out.euler.z());
  const double s = std::sin(out.euler.z());
  Eigen::Matrix3d slope;  // of the angles, along turns about the frame's axes
  slope << c / level, s / level, 0, -s, c, 0, -R(2, 0) * c / level, -R(2, 0) * s / level, 1;
  slope *= frame.toRotationMatrix();
  const Eigen::Matrix3d& P = estimate.attitude_covariance;
  out.euler_sd = (slope * P * slope.transpose()).diagonal().cwiseMax(0).cwiseSqrt();
  out.tilt_sd = std::sqrt((P(0, 0) + P(1, 1)) / 2);
  out.heading_sd = std::sqrt(P(2, 2));
  if (!estimate.levelled || !(estimate.aligned || out.heading_sd < support::kKnownHeadingSd)) {
    out.attitude.coeffs().setConstant(unknown);
    out.euler.z() = out.euler_sd.z() = out.heading_sd = unknown;
  }
  if (!estimate.levelled) {
    out.euler = out.euler_sd = Eigen::Vector3d::Constant(unknown);
    out.tilt_sd = unknown;
  }
  return out;
}

}  // namespace inertial
