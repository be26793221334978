#include "inertial/feeder.hpp"

#include "tool/limits.hpp"

namespace inertial {
namespace {

using tool::counted;

std::string text_of(const tool::Timestamp& time) {
  std::string text;
  time.write(text);
  return text;
}

using Kind = support::Aiding::Kind;

std::vector<std::byte> bytes_of(const std::string& path) {
  tool::FileSource file(path);
  std::string text;
  while (file.read(text)) {
    if (text.size() > tool::limits::kModelBytes) tool::fail("{} is too large to be a calibration", file.name());
  }
  const auto bytes = std::as_bytes(std::span(text));
  return {bytes.begin(), bytes.end()};
}

std::string list_of(const Eigen::VectorXd& values) {
  Names cells;
  for (const double value : values) cells.push_back(fmt::format("{:.4g}", value));
  return tool::joined(cells, ",");
}

}  // namespace

Feeder::Feeder(const Request& request, const ImuLog& imu, const GnssLog* gnss, const AidingLog& aiding)
    : imu_(imu),
      gnss_(gnss),
      aiding_(aiding),
      navigates_(gnss != nullptr || request.navigation.start_position.given() || aiding.has(Kind::range)),
      uses_field_(imu.has_field() && (!navigates_ || request.navigates_by_field)),
      engine_(navigates_
                  ? support::make_navigation_engine(request.navigation, request.smooth)
                  : support::make_attitude_engine(request.attitude, request.smooth, request.navigation.forward())) {
  if (!engine_->status().ok() || !request.navigation.valid()) {
    tool::fail(
        "densities, standard deviations and ranges must be positive and finite, --gnss-delay from 0 to 1 s, an axis "
        "not zero, and the soft iron invertible");
  }
  if (!navigates_ && (aiding.has(Kind::barometer) || aiding.has(Kind::zero_velocity) || aiding.has(Kind::heading) ||
                      request.navigation.start_heading || request.navigation.start_attitude))
    tool::fail("a start, and aiding other than a speed, are for navigation: add --gnss, ranges or --start-position");
  if (request.calibration.empty()) return;
  if (const hvkf::Result result = engine_->restart_from(bytes_of(request.calibration)); !result.ok())
    tool::fail("{} will not do as a calibration: {}", request.calibration, result.message());
}

bool Feeder::take(const ImuRow& row) {
  constexpr long kMostLateInARow = 100;
  if (rows_++ == 0) first_ = latest_ = row.time;
  if (rows_ == 1 && gnss_ != nullptr && gnss_->fixes.back().time < first_) report_clocks();
  const double dt = row.time.since(latest_);
  late_in_a_row_ = dt < 0 ? late_in_a_row_ + 1 : 0;
  if (late_in_a_row_ > kMostLateInARow)
    tool::fail("{}: the time went back after {}, for good; split the log there", imu_.file().table().name(),
               text_of(latest_));
  if (dt < 0) return ++late_, false;
  constexpr double kLongest = 1e6;  // A gap of any more loses just as much.
  const Eigen::Vector3d field = uses_field_ ? row.values[kField] : Eigen::Vector3d::Zero();
  hvkf::Result result = engine_->add_imu(std::min(dt, kLongest), row.values[kGyro], row.values[kAccel], field);
  if (result.status() == hvkf::Status::out_of_range) {
    const Eigen::Vector3d missing = Eigen::Vector3d::Constant(std::nan(""));
    ++absurd_;
    result = engine_->add_imu(std::min(dt, kLongest), missing, missing, field);
  }
  if (dt > longest_step_) before_longest_ = latest_;
  longest_step_ = std::max(longest_step_, dt);
  latest_ = row.time;
  if (gnss_ != nullptr) take_fixes();
  take_aiding();
  if (navigates_ && !aligned_ && engine_->estimate().aligned) aligned_ = latest_;
  used_ += result.ok() ? 1 : 0;
  return result.ok();
}

void Feeder::take_fixes() {
  for (; next_fix_ < gnss_->fixes.size() && gnss_->fixes[next_fix_].time <= latest_; ++next_fix_) {
    hvkf::Fix<> fix = gnss_->fixes[next_fix_].fix;
    fix.age = latest_.since(gnss_->fixes[next_fix_].time);
    fixes_used_ += engine_->add_fix(fix).ok() ? 1 : 0;
  }
}

/// A sample that no row of the IMU follows closely is of another time.
void Feeder::take_aiding() {
  constexpr double kMostAge = 0.2;
  for (; next_sample_ < aiding_.samples.size() && aiding_.samples[next_sample_].time <= latest_; ++next_sample_) {
    const AidingLog::Entry& entry = aiding_.samples[next_sample_];
    const hvkf::Result result =
        latest_.since(entry.time) > kMostAge ? hvkf::Status::too_late : engine_->add_aiding(entry.sample);
    result.ok() ? void(++samples_used_) : void(refusal_ = result);
  }
}

Names Feeder::learned() const {
  Names notes;
  const hvkf::FieldCalibration<> iron = engine_->field_calibration();
  if (uses_field_ && !iron.hard_iron.isZero(0)) {
    notes.push_back(
        fmt::format("the magnetometer's iron, to use from the first row on, is --hard-iron={} --soft-iron={}",
                    list_of(iron.hard_iron), list_of(iron.soft_iron.transpose().reshaped())));
  }
  if (!navigates_) return notes;
  const hvkf::AidingCalibration<> errors = engine_->calibration();
  const auto say = [&](bool applies, const char* text, auto... values) {
    if (applies) notes.push_back(fmt::vformat(text, fmt::make_format_args(values...)));
  };
  say(std::abs(errors.clock_offset) > 0.005, "the fixes are {:.3f} s {} than the IMU's clock says",
      std::abs(errors.clock_offset), errors.clock_offset > 0 ? "older" : "newer");
  say(aiding_.has(Kind::barometer), "the barometer ends {:.2f} m too high", errors.barometer_offset);
  say(aiding_.has(Kind::wheel_speed), "the wheel speed reads {:.2f}% too much", 100 * errors.wheel_scale);
  say(aiding_.has(Kind::airspeed),
      "the airspeed reads {:.1f}% too much, in a wind of {:.1f} m/s to the north and {:.1f} to the east",
      100 * errors.airspeed_scale, errors.wind.y(), errors.wind.x());
  say(aiding_.has(Kind::range), "the ranges are {:.2f} m too long", errors.range_offset);
  say(aiding_.has(Kind::heading), "the heading sensor reads {:.2f}° too much", errors.heading_offset / kDegree);
  say(uses_field_, "the field points {:.1f}° east of north", errors.declination / kDegree);
  return notes;
}

void Feeder::report_clocks() const {
  tool::fail("the clocks do not overlap: {} runs from {} s{}, and {} from {} to {} s; put them on one clock",
             imu_.file().table().name(), text_of(first_), rows_ > 1 ? " to " + text_of(latest_) + " s" : "",
             gnss_->name, text_of(gnss_->fixes.front().time), text_of(gnss_->fixes.back().time));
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
  say(faults.clipped, "row", " looked saturated, froze or leapt, and counted for less");
  say(faults.restarts, "time", " the attitude was lost, and started anew");
  say(late_, "row", " went back in time, and got empty cells");
  say(static_cast<long>(next_sample_) - samples_used_, "aiding sample",
      fmt::format(" could not be used; of the last, {}", refusal_.message()));
  if (!navigates_ && !uses_field_) notes.emplace_back("with no magnetometer, the yaw counts from the start and drifts");
  if (!navigates_) return notes;
  if (imu_.has_field() && !uses_field_)
    notes.emplace_back("in navigation the magnetometer is not used, unless --use-mag says so");
  if (gnss_ != nullptr) notes.insert(notes.end(), gnss_->notes.begin(), gnss_->notes.end());
  notes.push_back(aligned_
                      ? fmt::format("the heading was found at {}, {:.1f} s after the first row", text_of(*aligned_),
                                    since_first(*aligned_))
                      : "the heading was never found, so its cells are empty: that takes acceleration, or a turn, "
                        "while there are fixes on the IMU's clock; or --start-heading, --use-mag or a heading sensor");
  return notes;
}

std::string Feeder::summary() const {
  const std::string& name = imu_.file().table().name();
  const long all = rows_ + imu_.file().table().skipped();
  if (all == 0) tool::fail("{} has no rows under its header", name);
  if (2 * (used_ - absurd_) < all)
    tool::fail("{}: only {} of {} rows could be used", name, std::max(used_ - absurd_, 0L), all);
  if (gnss_ != nullptr && next_fix_ == 0) report_clocks();
  if (gnss_ != nullptr && fixes_used_ == 0) tool::fail("{} has no fix that could be used", gnss_->name);
  if (!aiding_.samples.empty() && samples_used_ == 0)
    tool::fail("no aiding sample could be used; they must be on the clock of {}, which runs from {} to {} s", name,
               text_of(first_), text_of(latest_));
  std::string out = fmt::format("{}: {} over {:g} s", name, counted(rows_, "row"), since_first(latest_));
  if (gnss_ != nullptr)
    out += fmt::format(", with {} of the {} fixes of {}", fixes_used_, gnss_->fixes.size(), gnss_->name);
  out += '\n';
  for (const Names& notes : {imu_.notes(), aiding_.notes, findings(), learned()}) {
    for (const std::string& note : notes) out += "Note: " + note + ".\n";
  }
  const Names complaints = imu_.complaints(uses_field_);
  out += complaints.empty() ? "\nThe sensors agree with each other, and with gravity.\n"
                            : "\nWarning: do not trust this result.\n";
  for (const std::string& complaint : complaints) out += "- " + complaint + '\n';
  return out;
}

}  // namespace inertial
