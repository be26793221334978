#include "tool/rows.hpp"

#include <algorithm>

#include "tool/error.hpp"

namespace tool {
namespace {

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
  for (const Names& names : {{model.time}, model.inputs, truth}) add(names);
  return wanted;
}

}  // namespace

Rows::Rows(Source& source, const Model& model, const RowOptions& options)
    : model_(model),
      name_(source.name()),
      table_(source, wanted_columns(model, options.truth), options.table),
      inputs_(find(model.inputs)),
      truth_(find(options.truth)),
      step_(options.step.value_or(Timestamp{1, 0})) {
  for (const SensorSpec& sensor : model.sensors) {
    sensors_.push_back({find(sensor.columns), find(sensor.sd_columns), find(sensor.anchor_columns),
                        sensor.id.empty() ? -1 : table_.column(sensor.id)});
  }
  const auto time = model.time.empty() ? find_time_column(table_.header()) : table_.column(model.time);
  if (time && !options.step) times_.emplace(table_, *time, options.time);
  if (!time) table_.keep_empty_rows();
  timed_ = time || options.step;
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

Timestamp Rows::read_time() {
  if (times_) return times_->read();
  const Timestamp now = counted_;
  const std::int64_t fraction = now.fraction + step_.fraction;
  counted_ = {now.seconds + step_.seconds + fraction / Timestamp::kOneSecond, fraction % Timestamp::kOneSecond};
  return now;
}

bool Rows::read(Row& row) {
  if (!table_.next()) return false;
  row.time = read_time();
  row.samples.resize(sensors_.size());
  for (std::size_t s = 0; s < sensors_.size(); ++s) {
    const SensorSpec& spec = model_.sensors[s];
    const SensorColumns& columns = sensors_[s];
    auto& [measurement, id] = row.samples[s];
    read_numbers(columns.values, measurement.y);
    if (!columns.sd.empty()) {
      read_numbers(columns.sd, numbers_);
      measurement.sample.sd = numbers_;
    }
    if (!spec.is_range()) continue;
    read_numbers(columns.anchor, numbers_);
    const Vector& anchor = columns.anchor.empty() ? spec.anchor : numbers_;
    measurement.range = {anchor.head(spec.range_axes()), spec.height ? anchor[spec.range_axes()] - *spec.height : 0};
    if (columns.id >= 0) id = table_.text(columns.id);
  }
  read_numbers(inputs_, row.inputs);
  read_numbers(truth_, row.truth);
  return true;
}

bool Rows::next(Row& row) {
  if (ahead_.empty()) return read(row);
  row = std::move(ahead_.front());
  ahead_.pop_front();
  return true;
}

const Row* Rows::peek(std::size_t index) {
  for (Row row; ahead_.size() <= index && read(row);) ahead_.push_back(row);
  return index < ahead_.size() ? &ahead_[index] : nullptr;
}

bool Rows::is_live(int milliseconds) {
  constexpr int kSlice = 2;
  while (waited_ < milliseconds && table_.stays_idle(kSlice)) waited_ += kSlice;
  return waited_ >= milliseconds;
}

Names Rows::notes() const {
  Names notes = table_.notes();
  if (times_ && !times_->note().empty()) notes.push_back(times_->note());
  if (!timed_ && model_.motion)
    notes.emplace_back(
        "no column looks like a time, so each row is a step of 1; name the column with --time, or give --dt");
  return notes;
}

}  // namespace tool
