#pragma once

#include <string>
#include <vector>

#include "support/columns.hpp"
#include "support/inertial/engine.hpp"

// Runs of an IMU with their truth, recorded or simulated, and how a filter is scored on them.
namespace support {

struct ImuRow {
  double t = 0;
  Eigen::Vector3d gyro;
  Eigen::Vector3d accel;
  Eigen::Vector3d field = Eigen::Vector3d::Zero();
  Eigen::Quaterniond attitude{};  ///< The truth; NaN where it is not to be scored.
};

struct FixRow {
  double t = 0;
  hvkf::Fix<> fix;
  Eigen::Vector3d truth;
};

struct InertialRun {
  std::string name;
  std::vector<ImuRow> imu{};
  std::vector<FixRow> fixes{};
  hvkf::NavigationOptions<> options{};
  double scored_from = 0;
  double outage = 0;  ///< If positive, one stretch of this length in three is withheld, and scored alone.
};

/// Root mean squares in degrees, and the share of the errors that the 95% interval holds.
struct AttitudeScore {
  double total = 0;
  double inclination = 0;
  double covered = 0;
};

struct NavigationScore {
  double horizontal = 0;  ///< The root mean square, in metres.
  double covered = 0;
};

std::vector<ImuRow> imu_rows(const Columns& log);

/// These are empty without HVKF_DATA_DIR.
std::vector<InertialRun> read_attitude_trials();
std::vector<InertialRun> read_navigation_trials();

AttitudeScore score_attitude(const InertialRun& run, bool smoothed = false);
NavigationScore score_navigation(const InertialRun& run, bool smoothed = false);

}  // namespace support
