#pragma once

#include "inertial/agreement.hpp"
#include "inertial/sensor_file.hpp"
#include "tool/report/figures.hpp"

namespace inertial {

/// Checks an IMU's rows, in rad/s and m/s², against what any real one must do.
class Physics {
 public:
  /// `in_degrees`: the gyro's rates have been converted, so the other unit to try is rad/s.
  explicit Physics(bool in_degrees) : other_unit_(in_degrees ? 1 / kDegree : kDegree) {}

  void add(double dt, const ImuRow& row);

  /// Whether the rates, as they were given, are plainly in the other unit.
  bool has_other_unit() const;
  /// What is wrong, with the option that mends it. `gyro` names its columns.
  Names complaints(const Names& gyro, bool uses_field) const;

 private:
  bool is_slow() const { return time_ > 0.2 * count_; }

  double other_unit_;
  Agreement gravity_{other_unit_, 1};
  Agreement lasting_gravity_{other_unit_, 3};  // Over longer, a wrong unit stands out from a violent motion.
  Agreement field_{other_unit_, 1};
  tool::Median forces_;
  tool::Median rates_;
  Eigen::Vector3d latest_rate_ = Eigen::Vector3d::Zero();
  double latest_step_ = 0;
  bool has_field_ = false;
  double unseen_squares_ = 0;  // of the turns between the samples
  double count_ = 0;
  double time_ = 0;
};

}  // namespace inertial
