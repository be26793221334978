#pragma once

#include "inertial/gnss_log.hpp"
#include "inertial/imu_log.hpp"
#include "support/inertial/engine.hpp"

namespace inertial {

/// Hands a filter the IMU's rows, and each fix after the first row from its time on. It counts what became of them.
class Feeder {
 public:
  /// `gnss` is null for attitude alone.
  Feeder(const Request& request, const ImuLog& imu, const GnssLog* gnss);

  /// False if the row was not used.
  bool take(const ImuRow& row);
  const support::InertialEngine& engine() const { return *engine_; }
  long rows() const { return rows_; }
  double since_first(const tool::Timestamp& time) const { return time.since(first_); }

  /// Throws an Error if most rows were lost, or the logs do not overlap.
  std::string summary() const;

 private:
  void take_fixes();
  Names findings() const;
  [[noreturn]] void report_clocks() const;

  const ImuLog& imu_;
  const GnssLog* gnss_;
  std::unique_ptr<support::InertialEngine> engine_;
  tool::Timestamp first_;
  tool::Timestamp latest_;
  tool::Timestamp before_longest_;
  std::optional<tool::Timestamp> aligned_;
  std::size_t next_fix_ = 0;
  double longest_step_ = 0;
  long rows_ = 0;
  long used_ = 0;
  long late_ = 0;
  long late_in_a_row_ = 0;
  long absurd_ = 0;
  long fixes_used_ = 0;
};

}  // namespace inertial
