#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "tool/model/model.hpp"
#include "tool/reader/table.hpp"
#include "tool/reader/time_column.hpp"

namespace tool {

/// What one line of the log holds for the model.
struct Row {
  struct Sample {
    support::Measurement measurement;
    std::string id;
  };

  Timestamp time;
  std::vector<Sample> samples;  ///< One for each sensor.
  Vector inputs;
  Vector truth;
};

struct RowOptions {
  TableOptions table{};
  TimeOptions time{};
  std::optional<Timestamp> step{};  ///< Between rows, in place of a column of times.
  Names truth{};
};

/// A log, read for one model.
class Rows {
 public:
  Rows(Source& source, const Model& model, const RowOptions& options);

  bool next(Row& row);
  /// A row that next() has yet to give, or null beyond the end.
  const Row* peek(std::size_t index);
  /// Whether the log is being written as it is read: waits for rows have come to this long.
  bool is_live(int milliseconds);

  const std::string& name() const { return name_; }
  /// Whether the rows' times are the log's own, or those of a step that was given.
  bool timed() const { return timed_; }
  Names notes() const;

 private:
  struct SensorColumns {
    std::vector<int> values;
    std::vector<int> sd;
    std::vector<int> anchor;
    int id = -1;
  };

  std::vector<int> find(const Names& names) const;
  void read_numbers(const std::vector<int>& columns, Vector& values);
  bool read(Row& row);
  Timestamp read_time();

  const Model& model_;
  std::string name_;
  Table table_;
  std::optional<TimeColumn> times_;
  std::vector<SensorColumns> sensors_;
  std::vector<int> inputs_;
  std::vector<int> truth_;
  std::deque<Row> ahead_;
  Vector numbers_;
  Timestamp step_;
  Timestamp counted_;
  bool timed_ = false;
  int waited_ = 0;
};

}  // namespace tool
