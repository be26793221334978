#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "tool/reader/table.hpp"

// Finds the three sensors among a log's columns, by what loggers call them.
namespace inertial {

enum Sensor : std::uint8_t { kGyro, kAccel, kField };

/// For each sensor, its columns for x, y and z, or none. A minus before a name negates that column.
using SensorColumns = std::array<std::vector<std::string>, 3>;

inline constexpr std::array kSensorNames{"gyro", "accelerometer", "magnetometer"};
inline constexpr std::array kSensorOptions{"--gyro", "--accel", "--mag"};

/// The first lines of a log, each read as the names of its columns.
std::vector<tool::Header> possible_headers(tool::PeekedSource& source, const tool::TableOptions& options);

/// In whichever header has the most. The `named` columns go before any guess. Two sets that are as likely are refused.
SensorColumns find_sensors(const std::vector<tool::Header>& headers, const std::string& file,
                           const SensorColumns& named);

/// The column's own name, and whether there was a minus before it.
std::pair<std::string, bool> without_sign(const tool::Header& header, const std::string& name);

}  // namespace inertial
