#pragma once

#include <cstdint>

#include "support/inertial/recorded.hpp"

namespace support {

enum class Carrier : std::uint8_t {
  hand,        ///< Swung and turned about one place.
  car,         ///< On a winding road.
  drone,       ///< On the same track, turning as it likes.
  rover,       ///< On a track of a few metres, too slowly for fixes to show its heading.
  multirotor,  ///< Darting about one place, tilted as its thrust must be.
  aircraft,    ///< In a long turn at 50 m/s, banked by 30°.
  boat,        ///< Holding its course in waves.
};

struct Journey {
  Carrier carrier = Carrier::car;
  std::uint64_t seed = 1;  ///< It draws the mounting, the heading, the biases and the noise.
  double seconds = 120;
  double rest = 10;  ///< At the start. With none, it starts in motion.
  double imu_rate = 100;
  double jitter = 0;  ///< The share by which the IMU's steps are uneven.
  double fix_rate = 2;
  double position_sd = 0.5;
  double velocity_sd = 0.05;
  Eigen::Vector3d lever_arm = Eigen::Vector3d::Zero();
  double delay = 0;
  double gyro_bias_sd = 0.004;
  bool mounted_squarely = false;  ///< With x forward and z up.
  bool has_magnetometer = true;
};

/// A MEMS IMU with a magnetometer, and fixes.
InertialRun simulate(const Journey& journey);

}  // namespace support
