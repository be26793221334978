#include "inertial/sensor_file.hpp"

#include "tool/reader/time_choice.hpp"

namespace inertial {

SensorFile::SensorFile(const std::string& path, const Request& request)
    : file_(path), table_(peeked_, wanted(request), request.table), step_(request.step) {
  std::vector<int> taken;
  for (const Sensor sensor : {kGyro, kAccel, kField}) {
    for (const std::string& name : names_[sensor]) {
      const auto [own, negated] = without_sign(table_.header(), name);
      columns_[sensor].push_back({taken.emplace_back(table_.column(own)), negated ? -1.0 : 1.0});
    }
  }
  if (table_.header().count_of({"TimeUS", "I"}) == 2) instance_column_ = table_.column("I");
  if (step_) return;
  auto choice = choose_time(table_, {request.time_column, request.time, instance_column_, taken, true, true});
  if (!choice.times)
    tool::fail("{} has no column of times; name it with --time, or give the step with --dt", table_.name());
  if (choice.newest_first) tool::fail("{} has its newest row first; reverse it", table_.name());
  times_ = choice.times;
  notes_ = choice.notes;
}

Names SensorFile::wanted(const Request& request) {
  const auto headers = possible_headers(peeked_, request.table);
  SensorColumns named = request.columns;
  if (request.ignores_field) named[kField] = {"", "", ""};
  names_ = find_sensors(headers, file_.name(), named);
  if (request.ignores_field) names_[kField].clear();
  for (const Sensor sensor : {kGyro, kAccel, kField}) {  // The table then says which name it lacks.
    if (request.imu.size() == 1 && !request.columns[sensor].empty() && !(sensor == kField && request.ignores_field))
      names_[sensor] = request.columns[sensor];
  }
  Names all;
  for (const Names& names : names_) {
    for (const std::string& name : names) {
      const auto has_it = [&](const tool::Header& header) { return !header.matches(name).empty(); };
      all.push_back(name.starts_with('-') && std::ranges::none_of(headers, has_it) ? name.substr(1) : name);
    }
  }
  if (!all.empty()) return all;
  try {
    const tool::Table table(peeked_, {"gx"}, request.table);
  } catch (const tool::Error& fault) {
    tool::fail("{}. No gyro or accelerometer was recognised; name their columns with --gyro X,Y,Z and --accel X,Y,Z",
               fault.what());
  }
  tool::fail("{} lacks some of the gyro's columns; name them with --gyro X,Y,Z", file_.name());
}

std::string SensorFile::unit(Sensor sensor) const {
  const int column = columns_[sensor].front().index;
  const std::string given = table_.unit(column);
  if (!given.empty() && !tool::is_digit(given.front())) return tool::folded(given);
  const std::string name(tool::name_and_unit(table_.name_of(column)).first);
  const std::size_t cut = name.find_last_of("_ ");
  const std::string whole = tool::folded(name);
  if (whole.starts_with("gf")) return "g";
  for (const char* inside : {"dps", "deg", "rad", "ms2"}) {
    if (whole.find(inside) != std::string::npos) return inside;
  }
  return cut == std::string::npos ? "" : tool::folded(name.substr(cut + 1));
}

void SensorFile::read(ImuRow& row) {
  for (const Sensor sensor : {kGyro, kAccel, kField}) {
    for (Eigen::Index axis = 0; const auto& [index, sign] : columns_[sensor])
      row.values[sensor][axis++] = sign * table_.number(index);
  }
  row.time = times_ ? times_->read() : latest_ ? *latest_ + *step_ : tool::Timestamp{};
  latest_ = row.time;
}

bool SensorFile::next(ImuRow& row) {
  for (bool taken = false; !taken;) {
    const auto read_own = [&] {
      if (instance_column_ >= 0 && !instance_) instance_ = table_.text(instance_column_);
      taken = instance_column_ < 0 || table_.text(instance_column_) == *instance_;
      taken ? read(row) : void(++other_instances_);
    };
    if (!table_.next(read_own)) return false;
  }
  return true;
}

Names SensorFile::notes() const {
  Names notes = table_.notes();
  notes.insert(notes.end(), notes_.begin(), notes_.end());
  if (times_ && !times_->note().empty()) notes.push_back(times_->note());
  if (other_instances_ > 0)
    notes.push_back(tool::counted(other_instances_, "row") + " of other IMUs than the first were left out");
  return notes;
}

}  // namespace inertial
