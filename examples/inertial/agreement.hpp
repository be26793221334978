#pragma once

#include <Eigen/Geometry>
#include <optional>
#include <string>
#include <vector>

namespace inertial {

/// A way to read a gyro's three columns.
struct GyroReading {
  Eigen::Matrix3d axes = Eigen::Matrix3d::Identity();  ///< A permutation with signs.
  double unit = 1;

  /// The names in this order, with their signs.
  std::string arranged(const std::vector<std::string>& names) const;
};

/// Checks a gyro against a vector that is fixed in the world, as gravity and the magnetic field are. Turned back by the
/// gyro, the vector's mean must stay the same from one window to the next. It tries every other order, sign and unit as
/// well.
class Agreement {
 public:
  /// `other_unit` is what the rates may have to be multiplied by. The window is in seconds.
  Agreement(double other_unit, double window);

  /// A vector of zeros or NaN is none.
  void add(double dt, const Eigen::Vector3d& gyro, const Eigen::Vector3d& vector);

  /// The RMS angle, in radians, between those means.
  double miss() const { return miss_of(0); }
  /// The simplest reading that agrees far better than the given one, if there is one.
  std::optional<GyroReading> better() const;

 private:
  struct Trial {
    GyroReading reading;
    int changes = 0;
    Eigen::Quaterniond turn = Eigen::Quaterniond::Identity();
    Eigen::Vector3d sum = Eigen::Vector3d::Zero();
    Eigen::Vector3d before = Eigen::Vector3d::Zero();
    double squares = 0;
  };

  double miss_of(std::size_t trial) const { return std::sqrt(trials_[trial].squares / std::max(count_, 1.0)); }
  void take_piece();
  void end_window();

  std::vector<Trial> trials_;  // The first is as given, and the last has no gyro.
  Eigen::Vector3d angles_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d sum_ = Eigen::Vector3d::Zero();
  double piece_ = 0;
  double window_ = 0;
  double window_length_;
  double count_ = 0;
};

}  // namespace inertial
