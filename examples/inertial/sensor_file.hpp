#pragma once

#include "inertial/request.hpp"

namespace inertial {

/// NaN is missing, and a field of zeros is none.
struct ImuRow {
  tool::Timestamp time;
  std::array<Eigen::Vector3d, 3> values{Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero()};
};

/// One file with one, two or all of an IMU's sensors, in its own units.
class SensorFile {
 public:
  SensorFile(const std::string& path, const Request& request);

  bool has(Sensor sensor) const { return !names_[sensor].empty(); }
  const Names& names(Sensor sensor) const { return names_[sensor]; }
  /// What the header says of the unit, in lower case.
  std::string unit(Sensor sensor) const;
  bool next(ImuRow& row);

  tool::FileSource& source() { return file_; }
  tool::Table& table() { return table_; }
  const tool::Table& table() const { return table_; }
  Names notes() const;

 private:
  struct Column {
    int index = 0;
    double sign = 1;
  };

  Names wanted(const Request& request);
  void read(ImuRow& row);

  tool::FileSource file_;
  tool::PeekedSource peeked_{file_};
  SensorColumns names_;
  tool::Table table_;
  std::array<std::vector<Column>, 3> columns_;
  std::optional<tool::TimeColumn> times_;
  std::optional<tool::Timestamp> step_;
  std::optional<tool::Timestamp> latest_;
  int instance_column_ = -1;  // that tells several IMUs apart
  std::optional<std::string> instance_;
  long other_instances_ = 0;
  Names notes_;
};

}  // namespace inertial
