#include "inertial/feeder.hpp"

namespace inertial {
namespace {

using tool::counted;

std::string text_of(const tool::Timestamp& time) {
  std::string text;
  time.write(text);
  return text;
}

}  // namespace

Feeder::Feeder(const Request& request, const ImuLog& imu, const GnssLog* gnss)
    : imu_(imu),
      gnss_(gnss),
      engine_(gnss != nullptr ? support::make_navigation_engine(request.navigation, request.smooth)
                              : support::make_attitude_engine(request.attitude, request.smooth)) {
  if (!engine_->status().ok())
    tool::fail("densities and standard deviations must be positive and finite, and --gnss-delay from 0 to 1 s");
}

bool Feeder::take(const ImuRow& row) {
  constexpr long kMostLateInARow = 100;
  if (rows_++ == 0) first_ = latest_ = row.time;
  if (rows_ == 1 && gnss_ != nullptr && gnss_->fixes.back().time < first_) report_clocks();
  const double dt = row.time.since(latest_);
  late_in_a_row_ = dt < 0 ? late_in_a_row_ + 1 : 0;
  if (late_in_a_row_ > kMostLateInARow)
    imu_.table().fail_at<tool::Error>(
        imu_.time_column(), "the time went back after " + text_of(latest_) + ", for good; split the log there");
  if (dt < 0) return ++late_, false;
  constexpr double kLongest = 1e6;  // A gap of any more loses just as much.
  hvkf::Result result = engine_->add_imu(std::min(dt, kLongest), row.gyro, row.accel, row.field);
  if (result.status() == hvkf::Status::out_of_range) {
    const Eigen::Vector3d missing = Eigen::Vector3d::Constant(std::nan(""));
    ++absurd_;
    result = engine_->add_imu(std::min(dt, kLongest), missing, missing, row.field);
  }
  if (dt > longest_step_) before_longest_ = latest_;
  longest_step_ = std::max(longest_step_, dt);
  latest_ = row.time;
  if (gnss_ != nullptr) take_fixes();
  used_ += result.ok() ? 1 : 0;
  return result.ok();
}

void Feeder::take_fixes() {
  for (; next_fix_ < gnss_->fixes.size() && gnss_->fixes[next_fix_].time <= latest_; ++next_fix_) {
    hvkf::Fix<> fix = gnss_->fixes[next_fix_].fix;
    fix.age = latest_.since(gnss_->fixes[next_fix_].time);
    fixes_used_ += engine_->add_fix(fix).ok() ? 1 : 0;
    if (!aligned_ && engine_->estimate().aligned) aligned_ = latest_;
  }
}

void Feeder::report_clocks() const {
  tool::fail("the clocks do not overlap: {} runs from {} s{}, and {} from {} to {} s; put them on one clock",
             imu_.table().name(), text_of(first_), rows_ > 1 ? " to " + text_of(latest_) + " s" : "", gnss_->name,
             text_of(gnss_->fixes.front().time), text_of(gnss_->fixes.back().time));
}

Names Feeder::findings() const {
  const hvkf::ImuFaults faults = engine_->faults();
  Names notes;
  const auto say = [&](long count, const char* noun, const std::string& rest) {
    if (count > 0) notes.push_back(counted(count, noun) + rest);
  };
  say(faults.gaps, "gap",
      fmt::format(" in the IMU's rows, the longest of {:.3g} s after {}", longest_step_, text_of(before_longest_)));
  say(faults.missing - absurd_, "row", " had a NaN or an empty cell, where the last value was held");
  say(absurd_, "row", " held a value beyond any IMU, and counted as missing");
  say(faults.clipped, "row", " looked saturated or leapt, and counted for less");
  say(faults.restarts, "time", " the attitude was lost, and started anew");
  say(late_, "row", " went back in time, and got empty cells");
  if (gnss_ == nullptr && !imu_.has_field())
    notes.emplace_back("with no magnetometer, the yaw counts from the start and drifts");
  if (gnss_ == nullptr) return notes;
  if (imu_.has_field()) notes.emplace_back("with --gnss, the magnetometer is not used");
  notes.insert(notes.end(), gnss_->notes.begin(), gnss_->notes.end());
  notes.push_back(aligned_ ? fmt::format("the heading was found at {}, {:.1f} s after the first row",
                                         text_of(*aligned_), since_first(*aligned_))
                           : "the heading was never found, so its cells are empty: that takes acceleration, or a turn, "
                             "while there are fixes on the IMU's clock");
  return notes;
}

std::string Feeder::summary() const {
  const std::string& name = imu_.table().name();
  const long all = rows_ + imu_.table().skipped();
  if (all == 0) tool::fail("{} has no rows under its header", name);
  if (2 * (used_ - absurd_) < all)
    tool::fail("{}: only {} of {} rows could be used", name, std::max(used_ - absurd_, 0L), all);
  if (gnss_ != nullptr && next_fix_ == 0) report_clocks();
  if (gnss_ != nullptr && fixes_used_ == 0) tool::fail("{} has no fix that could be used", gnss_->name);
  std::string out = fmt::format("{}: {} over {:g} s", name, counted(rows_, "row"), since_first(latest_));
  if (gnss_ != nullptr)
    out += fmt::format(", with {} of the {} fixes of {}", fixes_used_, gnss_->fixes.size(), gnss_->name);
  out += '\n';
  for (const Names& notes : {imu_.notes(), findings()}) {
    for (const std::string& note : notes) out += "Note: " + note + ".\n";
  }
  return out;
}

}  // namespace inertial
