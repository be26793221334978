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
  Eigen::Quaterniond attitude{};                       ///< The truth; NaN where it is not to be scored.
  Eigen::Vector3d position = Eigen::Vector3d::Zero();  ///< The truth, in a simulation.
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  std::vector<Aiding> aiding{};  ///< The samples that come with this row.
};

struct FixRow {
  double t = 0;
  hvkf::Fix<> fix;
  Eigen::Vector3d truth;  ///< This and the attitude are NaN where they are not known.
  Eigen::Quaterniond attitude{std::nan(""), 0, 0, 0};
};

struct InertialRun {
  std::string name;
  std::vector<ImuRow> imu{};
  std::string source{};
  double reference = 0;  ///< VQF's inclination error, or the most that the horizontal error should be.
  std::vector<FixRow> fixes{};
  hvkf::NavigationOptions<> options{};
  std::optional<hvkf::AttitudeOptions<>> attitude_options{};
  double scored_from = 0;
  double outage = 0;  ///< If positive, one stretch of this length in three is withheld, and scored alone.
};

/// Root mean squares in degrees, and the share of the errors that the 95% interval holds.
struct AttitudeScore {
  double total = 0;
  double inclination = 0;
  double covered = 0;
  double tilt_covered = 0;   ///< The same for the inclination alone, with 0.3° allowed for the truth's own error.
  double heading_drift = 0;  ///< The largest, from the first scored row on.
};

struct NavigationScore {
  double horizontal = 0;  ///< The root mean square, in metres.
  double covered = 0;
  double vertical = 0;
  double heading = 0;                       ///< In degrees, from 30 s on. One that is not known counts as 180.
  hvkf::AidingCalibration<> calibration{};  ///< At the end.
};

std::vector<ImuRow> imu_rows(const Columns& log);

/// These are empty without HVKF_DATA_DIR.
std::vector<InertialRun> read_attitude_trials();
std::vector<InertialRun> read_platform_trials();
std::vector<InertialRun> read_navigation_trials();

AttitudeScore score_attitude(const InertialRun& run, bool smoothed = false);
NavigationScore score_navigation(const InertialRun& run, bool smoothed = false);

}  // namespace support
