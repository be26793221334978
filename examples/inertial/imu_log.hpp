#pragma once

#include "inertial/degree_watch.hpp"
#include "inertial/request.hpp"

namespace inertial {

/// In rad/s and m/s². NaN is missing.
struct ImuRow {
  tool::Timestamp time;
  Eigen::Vector3d gyro;
  Eigen::Vector3d accel;
  Eigen::Vector3d field;
};

/// The rows of an IMU's log. Units that the data contradicts are refused, with the option that settles them.
class ImuLog {
 public:
  ImuLog(tool::Source& source, const Request& request);

  bool next(ImuRow& row);

  const tool::Table& table() const { return table_; }
  int time_column() const { return times_ ? times_->column() : -1; }
  bool has_field() const { return !field_.empty(); }
  Names notes() const;

 private:
  std::vector<int> find(const Names& names) const;
  Eigen::Vector3d triad(const std::vector<int>& columns);
  void read(ImuRow& row, std::optional<tool::TimeColumn>& times);
  void check_first_rows();
  void refuse_degrees(const DegreeWatch& watch) const;

  const Request& request_;
  tool::Table table_;
  std::vector<int> gyro_;
  std::vector<int> accel_;
  std::vector<int> field_;
  std::optional<tool::TimeColumn> times_;
  std::optional<double> gyro_unit_;  // where it was stated
  std::optional<double> accel_unit_;
  std::optional<tool::Timestamp> latest_;
  DegreeWatch watch_;
  Names notes_;
};

}  // namespace inertial
