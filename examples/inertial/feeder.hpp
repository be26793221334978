#pragma once

#include "inertial/aiding_log.hpp"
#include "inertial/gnss_log.hpp"
#include "inertial/imu_log.hpp"
#include "support/inertial/engine.hpp"

namespace inertial {

/// Hands a filter the IMU's rows, and each fix or aiding sample after the first row from its time on. It counts what
/// became of them.
class Feeder {
 public:
  /// `gnss` is null where there are no fixes.
  Feeder(const Request& request, const ImuLog& imu, const GnssLog* gnss, const AidingLog& aiding);

  /// Or gives the attitude alone, which can take a speed but no other aiding.
  bool navigates() const { return navigates_; }

  /// False if the row was not used.
  bool take(const ImuRow& row);
  const support::InertialEngine& engine() const { return *engine_; }
  long rows() const { return rows_; }
  double since_first(const tool::Timestamp& time) const { return time.since(first_); }

  /// Throws an Error if most rows were lost, or the logs do not overlap.
  std::string summary() const;

 private:
  void take_fixes();
  void take_aiding();
  Names learned() const;
  Names findings() const;
  [[noreturn]] void report_clocks() const;

  const ImuLog& imu_;
  const GnssLog* gnss_;
  const AidingLog& aiding_;
  bool navigates_;
  bool uses_field_;
  std::unique_ptr<support::InertialEngine> engine_;
  tool::Timestamp first_;
  tool::Timestamp latest_;
  tool::Timestamp before_longest_;
  std::optional<tool::Timestamp> aligned_;
  std::size_t next_fix_ = 0;
  std::size_t next_sample_ = 0;
  long samples_used_ = 0;
  hvkf::Result refusal_;  // the latest, of an aiding sample
  double longest_step_ = 0;
  long rows_ = 0;
  long used_ = 0;
  long late_ = 0;
  long late_in_a_row_ = 0;
  long absurd_ = 0;
  long fixes_used_ = 0;
};

}  // namespace inertial
