#include "inertial/imu_log.hpp"

namespace inertial {

using tool::fail;

ImuLog::ImuLog(const Request& request) : request_(request) {
  constexpr std::size_t kFirstRows = 50000;
  for (const std::string& path : request.imu) files_.push_back(std::make_unique<SensorFile>(path, request));
  find_streams();
  for (ImuRow row; ahead_.size() < kFirstRows && (ahead_.empty() || !file().table().is_live()) && read(row);)
    ahead_.push_back(row);
  check_steps();
  settle_accel_unit();
  settle_gyro_unit();
  physics_.emplace(streams_[kGyro].unit == kDegree);
}

void ImuLog::find_streams() {
  for (const Sensor sensor : {kGyro, kAccel, kField}) {
    for (const auto& each : files_) {
      if (!each->has(sensor)) continue;
      if (streams_[sensor].file != nullptr)
        fail("both {} and {} have the {}; give one of them", streams_[sensor].file->table().name(),
             each->table().name(), kSensorNames[sensor]);
      streams_[sensor].file = each.get();
    }
    if (streams_[sensor].file == nullptr &&
        (sensor != kField || (!request_.columns[sensor].empty() && !request_.ignores_field)))
      fail("{} has no {}; name its columns with {} X,Y,Z, or give its file too", tool::joined(request_.imu, " and "),
           kSensorNames[sensor], kSensorOptions[sensor]);
  }
  if (streams_[kField].file == streams_[kAccel].file && streams_[kAccel].file != streams_[kGyro].file)
    fail("{} has two sensors but not the gyro; give each a file, or add --no-mag",
         streams_[kField].file->table().name());
}

bool ImuLog::read(ImuRow& row) {
  if (!file().next(row)) return false;
  for (const Sensor sensor : {kAccel, kField}) {
    if (streams_[sensor].file != nullptr && streams_[sensor].file != &file())
      row.values[sensor] = value_at(sensor, row.time);
  }
  return true;
}

/// The mean of a faster sensor's samples since the row before. A slower one is interpolated.
Eigen::Vector3d ImuLog::value_at(Sensor sensor, const tool::Timestamp& time) {
  constexpr double kLongestSpan = 0.5;  // s
  auto& [own, before, after, ended, unit, unit_name] = streams_[sensor];
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  double count = 0;
  while (!ended && (!after || after->time <= time)) {
    if (after && time.since(after->time) < kLongestSpan) sum += after->values[sensor], ++count;
    before = std::exchange(after, ImuRow());
    if ((ended = !own->next(*after))) after.reset();
  }
  if (count > 1) return sum / count;
  const double since = before ? time.since(before->time) : kLongestSpan;
  const double until = after ? after->time.since(time) : kLongestSpan;
  if (since < kLongestSpan && until < kLongestSpan)
    return (before->values[sensor] * until + after->values[sensor] * since) / (since + until);
  if (std::min(since, until) < kLongestSpan / 5) return (since < until ? before : after)->values[sensor];
  return Eigen::Vector3d::Constant(std::nan(""));
}

ImuRow ImuLog::converted(ImuRow row) const {
  for (const Sensor sensor : {kGyro, kAccel}) row.values[sensor] *= streams_[sensor].unit;
  return row;
}

void ImuLog::check_steps() const {
  tool::Median steps;
  for (std::size_t k = 1; k < ahead_.size(); ++k) steps.add(ahead_[k].time.since(ahead_[k - 1].time));
  const std::string& name = file().table().name();
  if (steps.count() > 3 && steps.value() == 0)
    fail("{}: most rows have the time of the one before; give the step with --dt", name);
  if (steps.value() > 0.51 && !request_.time.exponent && !request_.step)
    fail("{}: the usual step is {} s, which is long for an IMU; settle it with --time-unit s, ms, us or ns", name,
         tool::rounded(steps.value()));
  const auto has_force = [](const ImuRow& row) { return row.values[kAccel].allFinite(); };
  if (streams_[kAccel].file != &file() && streams_[kAccel].ended && std::ranges::none_of(ahead_, has_force))
    fail("the clocks of {} and {} do not overlap; put them on one clock, or name it with --time", name,
         streams_[kAccel].file->table().name());
}

/// Gravity shows the unit, if the force keeps near one size.
void ImuLog::settle_accel_unit() {
  Stream& stream = streams_[kAccel];
  const std::string stated = stream.file->unit(kAccel);
  tool::Median forces;
  for (const ImuRow& row : ahead_) forces.add(row.values[kAccel].norm());
  const double force = forces.value();
  const auto is_usual = [&](const ImuRow& row) { return std::abs(row.values[kAccel].norm() - force) < 0.2 * force; };
  const bool is_steady = 2 * std::ranges::count_if(ahead_, is_usual) > forces.count();
  const auto shows = [&](double size) {
    return is_steady && !stated.starts_with("m/s") && std::abs(force / size - 1) < 0.015 + (size == 1 ? 0.15 : 0);
  };
  if (request_.accel_unit) {
    stream.unit = *request_.accel_unit, stream.unit_name = "the given unit";
  } else if (stated == "g" || shows(1)) {
    stream.unit = kStandardGravity, stream.unit_name = stated == "g" ? "g" : "g, as its size shows";
  } else if (stated == "mg" || shows(1000)) {
    stream.unit = kStandardGravity / 1000, stream.unit_name = "thousandths of g";
  } else {
    stream.unit_name = "m/s2";
  }
  const std::string& name = stream.file->table().name();
  if (request_.accel_unit || forces.count() == 0 || (force * stream.unit >= 3 && force * stream.unit <= 50)) return;
  if (force * stream.unit > 50) {
    fail(
        "{}: the usual specific force is {}, so these look like raw counts; scale them with --accel-counts (for one g, "
        "perhaps {:g}) and "
        "--gyro-counts (for one deg/s, as 131 at a range of 250)",
        name, tool::rounded(force), std::exp2(std::round(std::log2(force))));
  }
  fail(
      "{}: the usual specific force is {}, so there is no gravity in it, as in a linear acceleration; use the total "
      "one, or "
      "settle it with --accel-unit g or m/s2",
      name, tool::rounded(force));
}

void ImuLog::settle_gyro_unit() {
  Stream& stream = streams_[kGyro];
  const std::string stated = file().unit(kGyro);
  const bool in_degrees = stated.starts_with("deg") || stated.starts_with("°") || stated == "dps";
  stream.unit = request_.gyro_unit.value_or(in_degrees           ? kDegree
                                            : stated == "mdps"   ? kDegree / 1000
                                            : stated == "mrad/s" ? 1e-3
                                                                 : 1);
  stream.unit_name = request_.gyro_unit ? "the given unit" : stream.unit == 1 ? "rad/s" : in_degrees ? "deg/s" : stated;
  guessed_gyro_unit_ = !request_.gyro_unit && stream.unit == 1 && !stated.starts_with("rad");
  if (!guessed_gyro_unit_) return;
  Physics trial(false);
  for (std::size_t k = 1; k < ahead_.size(); ++k)
    trial.add(ahead_[k].time.since(ahead_[k - 1].time), converted(ahead_[k]));
  if (!trial.has_other_unit()) return;
  stream.unit = kDegree;
  stream.unit_name = "deg/s, as its turns show";
  guessed_gyro_unit_ = false;
}

bool ImuLog::next(ImuRow& row) {
  constexpr long kRowsBetweenChecks = 500;
  if (ahead_.empty() && !read(row)) return false;
  if (!ahead_.empty()) row = ahead_.front(), ahead_.pop_front();
  row = converted(row);
  if (latest_) physics_->add(row.time.since(*latest_), row);
  latest_ = std::max(row.time, latest_.value_or(row.time));
  if (guessed_gyro_unit_ && ahead_.empty() && ++rows_ % kRowsBetweenChecks == 0 && physics_->has_other_unit())
    fail("{}: the gyro's rates look like deg/s; settle it with --gyro-unit deg/s or rad/s", file().table().name());
  return true;
}

Names ImuLog::notes() const {
  Names notes;
  for (const Sensor sensor : {kGyro, kAccel, kField}) {
    const Stream& stream = streams_[sensor];
    if (stream.file == nullptr) continue;
    Names names;
    for (const std::string& name : stream.file->names(sensor)) names.push_back(tool::in_quotes(name));
    notes.push_back(fmt::format("the {} is {}{}{}", kSensorNames[sensor], tool::joined(names),
                                files_.size() > 1 ? " of " + stream.file->table().name() : "",
                                stream.unit_name.empty() ? "" : ", in " + stream.unit_name));
  }
  for (const auto& each : files_) {
    for (const std::string& note : each->notes())
      notes.push_back(files_.size() > 1 ? "in " + each->table().name() + ", " + note : note);
  }
  return notes;
}

}  // namespace inertial
