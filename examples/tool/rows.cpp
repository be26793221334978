#include "tool/rows.hpp"

#include <algorithm>
#include <cmath>

#include "tool/error.hpp"
#include "tool/geo/names.hpp"
#include "tool/limits.hpp"
#include "tool/model/sentinel.hpp"
#include "tool/reader/time_choice.hpp"

namespace tool {
namespace {

bool names_tracks(std::string_view name) {
  return ends_in(
      name, {"id",  "track",      "mmsi", "icao", "callsign", "vehicle", "device", "tag",     "name",     "particle",
             "mac", "identifier", "trip", "run",  "subject",  "object",  "sensor", "trackid", "deviceid", "node"});
}

}  // namespace

Names wanted_columns(const Model& model, const Names& truth) {
  Names wanted;
  const auto add = [&](const Names& names) {
    for (const std::string& name : names) {
      if (!name.empty() && std::find(wanted.begin(), wanted.end(), name) == wanted.end()) wanted.push_back(name);
    }
  };
  for (const SensorSpec& sensor : model.sensors) {
    for (const Names& names : {sensor.columns, sensor.sd_columns, sensor.anchor_columns, {sensor.id}}) add(names);
  }
  for (const Names& names : {{model.time, model.by}, model.inputs, truth}) add(names);
  return wanted;
}

Rows::Rows(Table& table, const Model& model, const RowOptions& options)
    : model_(model),
      table_(table),
      inputs_(find(model.inputs)),
      truth_(find(options.truth)),
      step_(options.step.value_or(Timestamp{1, 0})),
      by_(model.by.empty() ? -1 : table.column(model.by)) {
  for (const SensorSpec& sensor : model.sensors) {
    sensors_.push_back({find(sensor.columns), find(sensor.sd_columns), find(sensor.anchor_columns),
                        sensor.id.empty() ? -1 : table_.column(sensor.id)});
    sensors_.back().missing.assign(sensor.columns.size(), options.missing.value_or(std::vector<double>()));
  }
  const std::vector<int> taken = find(wanted_columns(model, options.truth));
  const Names& names = table.header().names;
  for (int i = 0; by_ < 0 && id_ < 0 && i < std::ssize(names); ++i)
    id_ = names_tracks(table.name_of(i)) && std::ranges::count(taken, i) == 0 ? i : -1;
  if (model.geography) height_ = index_of_any(names, {"ele", "height", "altitude", "alt", "elevation"});

  TimeChoice choice;
  if (!options.step) choice = choose_time(table, {model.time, options.time, by_, taken, model.follows_time()});
  times_ = choice.times;
  notes_ = choice.notes;
  timed_ = times_ || options.step;
  if (!times_ && !(options.step && choose_time(table, {.matters = false}).times)) table_.keep_empty_rows();
  if (!options.missing && !model.geography) find_missing_values();
  if (!choice.newest_first || !model.follows_time()) return;
  while (peek(ahead_.size()) != nullptr) continue;
  std::reverse(ahead_.begin(), ahead_.end());
  for (Track& track : tracks_) std::reverse(track.ahead.begin(), track.ahead.end());
  notes_.emplace_back("the log has its newest row first; it was filtered, and is written, in order of time");
}

std::vector<int> Rows::find(const Names& names) const {
  std::vector<int> columns;
  for (const std::string& name : names) columns.push_back(table_.column(name));
  return columns;
}

void Rows::read_numbers(const std::vector<int>& columns, Vector& values) {
  values.resize(std::ssize(columns));
  double* value = values.data();
  for (const int column : columns) *value++ = table_.number(column);
}

void Rows::read_sample(std::size_t sensor, Row::Sample& sample) {
  const SensorSpec& spec = model_.sensors[sensor];
  const SensorColumns& columns = sensors_[sensor];
  support::Measurement& measurement = sample.measurement;
  read_numbers(columns.values, measurement.y);
  for (double* y = measurement.y.data(); const auto& missing : columns.missing) {
    if (std::ranges::count(missing, *y) > 0) *y = std::nan("");
    ++y;
  }
  if (model_.geography && spec.measures_position) {
    for (const int axis : {model_.geography->latitude, model_.geography->longitude}) {
      const int column = columns.values[static_cast<std::size_t>(axis)];
      const std::string_view cell = table_.text(column);
      measurement.y[axis] /= model_.geography->degree;
      if (cell.ends_with('S') || cell.ends_with('W')) measurement.y[axis] *= -1;
      if (std::abs(measurement.y[axis]) > (axis == model_.geography->latitude ? 90 : 360))
        table_.fail_at(column, in_quotes(cell) + " is out of range for a place in degrees");
    }
    check_place(measurement.y);
  }
  if (model_.geography || !model_.angles.empty()) sample.as_read = measurement.y;
  if (!columns.sd.empty()) {
    read_numbers(columns.sd, numbers_read_);
    measurement.sample.sd = numbers_read_;
  }
  if (!spec.is_range()) return;
  read_numbers(columns.anchor, numbers_read_);
  const Vector& anchor = columns.anchor.empty() ? spec.anchor : numbers_read_;
  measurement.range = {anchor.head(spec.range_axes()), spec.height ? anchor[spec.range_axes()] - *spec.height : 0};
  if (columns.id >= 0) sample.id = table_.text(columns.id);
}

void Rows::find_missing_values() {
  constexpr std::size_t kRowsThatShowIt = 20000;
  for (std::size_t s = 0; s < sensors_.size(); ++s) {
    for (std::size_t i = 0; i < sensors_[s].values.size(); ++i) {
      const auto entry = static_cast<Eigen::Index>(i);
      std::vector<double> values;
      for (std::size_t k = 0; k < kRowsThatShowIt && peek_at_hand(k) != nullptr; ++k)
        values.push_back(peek(k)->samples[s].measurement.y[entry]);
      const auto sentinel = find_sentinel(std::move(values));
      if (!sentinel) continue;
      sensors_[s].missing[i] = {*sentinel};
      for (Row& row : ahead_) {
        for (Vector* y : {&row.samples[s].measurement.y, &row.samples[s].as_read}) {
          if (entry < y->size() && (*y)[entry] == *sentinel) (*y)[entry] = std::nan("");
        }
      }
      notes_.push_back(fmt::format("{} in column {} was taken for a missing value; --missing none keeps it", *sentinel,
                                   in_quotes(table_.name_of(sensors_[s].values[i]))));
    }
  }
}

/// Half a place is none, and receivers write 0, 0 when they have no fix.
void Rows::check_place(Vector& position) {
  double& latitude = position[model_.geography->latitude];
  double& longitude = position[model_.geography->longitude];
  const bool null_island = latitude == 0 && longitude == 0;
  null_islands_ += null_island ? 1 : 0;
  if (null_island || std::isnan(latitude + longitude)) latitude = longitude = std::nan("");
}

std::size_t Rows::read_track() {
  constexpr std::size_t kMostIds = 2000;
  if (id_ >= 0 && ids_.size() < kMostIds) repeated_ids_ += ids_.emplace(table_.text(id_)).second ? 0 : 1;
  if (by_ < 0 && !tracks_.empty()) return 0;
  const auto [entry, is_new] = numbers_.try_emplace(by_ < 0 ? "" : std::string(table_.text(by_)), tracks_.size());
  if (is_new && tracks_.size() == limits::kTracks)
    table_.fail_at<Error>(by_, fmt::format("there are more than the limit of {} tracks", limits::kTracks));
  if (is_new) tracks_.push_back({entry->first});
  return entry->second;
}

void Rows::read_cells(Row& row) {
  row.samples.resize(sensors_.size());
  for (std::size_t s = 0; s < sensors_.size(); ++s) read_sample(s, row.samples[s]);
  read_numbers(inputs_, row.inputs);
  read_numbers(truth_, row.truth);
  if (const auto& axes = model_.geography; axes && row.truth.size() > std::max(axes->latitude, axes->longitude)) {
    for (const int axis : {axes->latitude, axes->longitude}) row.truth[axis] /= axes->degree;
  }
  if (times_) row.time = times_->read();
  row.track = read_track();
  row.track_name = tracks_[row.track].name;
  if (!times_) row.time = std::exchange(tracks_[row.track].counted, tracks_[row.track].counted + step_);
  if (height_ < 0 || !parse_number(table_.text(height_), row.height)) row.height = std::nan("");
  row.cells.clear();
  for (int i = 0; model_.join && i < std::ssize(table_.header().names); ++i)
    append_cell(row.cells.append(i > 0 ? "," : ""), table_.text(i));
}

bool Rows::read(Row& row) {
  return table_.next([&] { read_cells(row); });
}

/// A row that is earlier than its track is late, unless the next ones go on from it.
bool Rows::starts_again(const Row& row) {
  constexpr std::size_t kWitnesses = 3;
  while (tracks_[row.track].ahead.size() < kWitnesses && ahead_.size() < 4 * kWitnesses * tracks_.size() &&
         peek(ahead_.size()) != nullptr)
    continue;
  const Track& track = tracks_[row.track];
  const auto last = track.ahead.begin() + static_cast<long>(std::min(track.ahead.size(), kWitnesses));
  return track.ahead.size() > 1 && std::all_of(track.ahead.begin(), last, [&](const Timestamp& time) {
           return time >= row.time && time < track.latest;
         });
}

bool Rows::next(Row& row) {
  if (ahead_.empty() && !read(row)) return false;
  if (!ahead_.empty()) {
    row = std::move(ahead_.front());
    ahead_.pop_front();
    tracks_[row.track].ahead.pop_front();
  }
  const auto latest = tracks_[row.track].latest;
  const bool again = latest && row.time < *latest && model_.follows_time() && starts_again(row);
  if (again && restarts_++ == 0) first_restart_ = *latest;
  row.begins = again || !latest;
  if (row.begins || row.time > latest) tracks_[row.track].latest = row.time;
  return true;
}

const Row* Rows::peek(std::size_t index) {
  for (Row row; ahead_.size() <= index && read(row);) {
    ahead_.push_back(row);
    tracks_[row.track].ahead.push_back(row.time);
  }
  return index < ahead_.size() ? &ahead_[index] : nullptr;
}

const Row* Rows::peek_at_hand(std::size_t index) {
  return index >= ahead_.size() && table_.is_live() ? nullptr : peek(index);
}

std::string Rows::likely_tracks() const {
  return ids_.size() > 1 && repeated_ids_ >= std::ssize(ids_) ? table_.name_of(id_) : "";
}

Names Rows::notes() const {
  Names notes = table_.notes();
  notes.insert(notes.end(), notes_.begin(), notes_.end());
  if (times_ && !times_->note().empty()) notes.push_back(times_->note());
  if (!timed_ && model_.motion)
    notes.emplace_back(
        "no column looks like a time, so each row is a step of 1; name the column with --time, or give --dt");
  if (restarts_ > 0) {
    std::string when;
    first_restart_.write(when);
    notes.push_back(fmt::format("the time went back {}, first after {}; each restart began a new track",
                                counted(restarts_, "time"), when));
  }
  if (null_islands_ > 0) notes.push_back(counted(null_islands_, "row") + " at latitude 0 and longitude 0 had no fix");
  if (const std::string column = likely_tracks(); !column.empty()) {
    notes.push_back(
        fmt::format("column {} has {}{} values, but the rows were filtered as one track; --by {} filters each",
                    in_quotes(column), ids_.size(), ids_.size() > 1000 ? " or more" : "", column));
  }
  return notes;
}

}  // namespace tool
