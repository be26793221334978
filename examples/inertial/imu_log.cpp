#include "inertial/imu_log.hpp"

#include "tool/reader/time_choice.hpp"
#include "tool/report/figures.hpp"

namespace inertial {
namespace {

using tool::fail;

Names both(Names first, const Names& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace

ImuLog::ImuLog(tool::Source& source, const Request& request)
    : request_(request),
      table_(source, both(request.gyro, request.accel), request.table),
      gyro_(find(request.gyro)),
      accel_(find(request.accel)),
      field_(find(request.field)),
      gyro_unit_(request.gyro_unit),
      accel_unit_(request.accel_unit) {
  const Names usual{"mx", "my", "mz"};
  if (field_.empty() && table_.header().count_of(usual) > 0) field_ = find(usual);
  if (request.ignores_field) field_.clear();
  const std::string rate = tool::folded(table_.unit(gyro_[0]));
  if (!gyro_unit_ && (rate.starts_with("deg") || rate.starts_with("°") || rate == "dps")) gyro_unit_ = kDegree;
  if (!accel_unit_ && tool::folded(table_.unit(accel_[0])) == "g") accel_unit_ = 9.80665;
  if (!request.step) {
    auto choice = choose_time(table_, {request.time_column, request.time});
    if (!choice.times)
      fail("{} has no column of times; name it with --time, or give the step with --dt", table_.name());
    if (choice.newest_first) fail("{} has its newest row first; reverse it", table_.name());
    times_ = choice.times;
    notes_ = choice.notes;
  }
  check_first_rows();
}

std::vector<int> ImuLog::find(const Names& names) const {
  std::vector<int> columns;
  for (const std::string& name : names) columns.push_back(table_.column(name));
  return columns;
}

Eigen::Vector3d ImuLog::triad(const std::vector<int>& columns) {
  if (columns.empty()) return Eigen::Vector3d::Zero();
  return {table_.number(columns[0]), table_.number(columns[1]), table_.number(columns[2])};
}

void ImuLog::read(ImuRow& row, std::optional<tool::TimeColumn>& times) {
  row.gyro = triad(gyro_) * gyro_unit_.value_or(1);
  row.accel = triad(accel_) * accel_unit_.value_or(1);
  row.field = triad(field_);
  row.time = times ? times->read() : latest_ ? *latest_ + *request_.step : tool::Timestamp{};
}

void ImuLog::refuse_degrees(const DegreeWatch& watch) const {
  if (!gyro_unit_ && watch.is_sure())
    fail("{}: the gyro's rates look like deg/s; settle it with --gyro-unit deg/s or rad/s", table_.name());
}

void ImuLog::check_first_rows() {
  auto times = times_;
  DegreeWatch watch;
  tool::Median forces;
  tool::Median steps;
  ImuRow row;
  table_.rehearse([&] {
    read(row, times);
    const double dt = latest_ ? row.time.since(*latest_) : std::nan("");
    latest_ = row.time;
    steps.add(dt);
    forces.add(row.accel.norm());
    if (!watch.is_sure()) watch.add(dt, row.gyro, row.accel);
  });
  latest_.reset();
  const double force = forces.value();
  if (forces.count() > 0 && !request_.accel_unit && (force < 3 || force > 50)) {
    fail("{}: the usual specific force is {}, where gravity gives 9.8 m/s2{}; settle it with --accel-unit g or m/s2",
         table_.name(), tool::rounded(force),
         force > 0.6 && force < 1.8 ? ", so it looks like g" : ": it must include gravity, and not be in raw counts");
  }
  if (steps.count() > 3 && steps.value() == 0)
    fail("{}: most rows have the time of the one before; give the step with --dt", table_.name());
  if (steps.value() > 0.5 && !request_.time.exponent && !request_.step)
    fail("{}: the usual step is {} s, which is long for an IMU; settle it with --time-unit s, ms, us or ns",
         table_.name(), tool::rounded(steps.value()));
  refuse_degrees(watch);
}

bool ImuLog::next(ImuRow& row) {
  if (!table_.next([&] { read(row, times_); })) return false;
  if (latest_) watch_.add(row.time.since(*latest_), row.gyro, row.accel);
  latest_ = row.time;
  refuse_degrees(watch_);
  return true;
}

Names ImuLog::notes() const {
  Names notes = both(table_.notes(), notes_);
  if (times_ && !times_->note().empty()) notes.push_back(times_->note());
  return notes;
}

}  // namespace inertial
