#pragma once

#include <hvkf/inertial/attitude_model.hpp>
#include <hvkf/inertial/navigation_model.hpp>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include "inertial/sensor_columns.hpp"
#include "tool/reader/time_column.hpp"

namespace inertial {

using Names = std::vector<std::string>;

inline constexpr double kDegree = std::numbers::pi / 180;
inline constexpr double kStandardGravity = 9.80665;

/// What the command line asks for.
struct Request {
  Names imu{};
  std::string gnss{};
  Names aiding{};
  SensorColumns columns{};  ///< Those left out are found by their names.
  bool navigates_by_field = false;
  bool ignores_field = false;
  std::optional<double> gyro_unit{};  ///< In rad/s.
  std::optional<double> accel_unit{};
  std::string time_column{};
  std::optional<tool::Timestamp> step{};
  tool::TimeOptions time{};
  tool::TableOptions table{};
  hvkf::AttitudeOptions<> attitude{};
  hvkf::NavigationOptions<> navigation{};
  bool smooth = false;
  bool north_east_down = false;
  double angle_unit = kDegree;  ///< Of the output.
  std::string out = "-";
  std::string plot{};
  std::string calibration{};  ///< To start from.
  std::string saved_calibration{};
};

/// Filters the logs, and writes the outputs and the summary.
void filter_logs(const Request& request);

/// Filters simulated data, draws it to `plot`, and prints a table of errors.
void run_demo(const std::string& plot);

}  // namespace inertial
