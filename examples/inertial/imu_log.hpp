#pragma once

#include <deque>
#include <memory>

#include "inertial/physics.hpp"

namespace inertial {

/// The rows of an IMU, from one file or one for each sensor, in rad/s and m/s². There is a row for each of the gyro's.
/// Units come from the options, the header or the first rows. Those that stay in doubt are refused.
class ImuLog {
 public:
  explicit ImuLog(const Request& request);

  bool next(ImuRow& row);

  /// The gyro's.
  SensorFile& file() { return *streams_[kGyro].file; }
  const SensorFile& file() const { return *streams_[kGyro].file; }
  bool has_field() const { return streams_[kField].file != nullptr; }
  Names notes() const;
  Names complaints(bool uses_field) const { return physics_->complaints(file().names(kGyro), uses_field); }

 private:
  /// Where a sensor's values come from. In a file of its own, they are read up to each of the gyro's times.
  struct Stream {
    SensorFile* file = nullptr;
    std::optional<ImuRow> before{};
    std::optional<ImuRow> after{};
    bool ended = false;
    double unit = 1;
    std::string unit_name{};
  };

  void find_streams();
  bool read(ImuRow& row);
  Eigen::Vector3d value_at(Sensor sensor, const tool::Timestamp& time);
  ImuRow converted(ImuRow row) const;
  void check_steps() const;
  void settle_accel_unit();
  void settle_gyro_unit();

  const Request& request_;
  std::vector<std::unique_ptr<SensorFile>> files_;
  std::array<Stream, 3> streams_;
  std::deque<ImuRow> ahead_;
  std::optional<Physics> physics_;
  std::optional<tool::Timestamp> latest_;
  bool guessed_gyro_unit_ = false;
  long rows_ = 0;
};

}  // namespace inertial
