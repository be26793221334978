#pragma once

#include <deque>
#include <optional>
#include <string>
#include <unordered_map>
#include <unordered_set>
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
    Vector as_read{};  ///< The values, where the filter has other coordinates.
  };

  Timestamp time;
  std::vector<Sample> samples;  ///< One for each sensor.
  Vector inputs;
  Vector truth;
  std::size_t track = 0;  ///< Tracks are numbered as they first appear.
  std::string_view track_name{};
  bool begins = false;  ///< Whether its track starts here, or starts again.
  double height = 0;    ///< Of a place, to be passed on. NaN if there is none.
  std::string cells{};  ///< The line as CSV, if the model joins it to the output.
};

struct RowOptions {
  TableOptions table{};
  TimeOptions time{};
  std::optional<Timestamp> step{};  ///< Between rows, in place of a column of times.
  Names truth{};
  /// The values that stand for "missing" in a measured column. Left out, one is looked for in each.
  std::optional<std::vector<double>> missing{};
};

/// The columns that a log must have.
Names wanted_columns(const Model& model, const Names& truth);

/// A log, read for one model.
class Rows {
 public:
  Rows(Table& table, const Model& model, const RowOptions& options);

  bool next(Row& row);
  /// A row that next() has yet to give, or null beyond the end.
  const Row* peek(std::size_t index);
  /// The same, but null where it would have to wait for a live log.
  const Row* peek_at_hand(std::size_t index);

  const Table& table() const { return table_; }
  const std::string& name() const { return table_.name(); }
  /// Whether the rows' times are the log's own, or those of a step that was given.
  bool timed() const { return timed_; }
  /// -1 if there is none.
  int time_column() const { return times_ ? times_->column() : -1; }
  long restarts() const { return restarts_; }
  std::size_t tracks() const { return tracks_.size(); }
  /// A column that is not in use, but whose name and values are those of tracks; or nothing.
  std::string likely_tracks() const;
  Names notes() const;

 private:
  struct SensorColumns {
    std::vector<int> values;
    std::vector<int> sd;
    std::vector<int> anchor;
    int id = -1;
    std::vector<std::vector<double>> missing{};  // for each value
  };
  struct Track {
    std::string_view name;  // a key of numbers_
    Timestamp counted{};
    std::optional<Timestamp> latest{};
    std::deque<Timestamp> ahead{};  // the times of its rows in ahead_
  };

  std::vector<int> find(const Names& names) const;
  void read_numbers(const std::vector<int>& columns, Vector& values);
  void read_sample(std::size_t sensor, Row::Sample& sample);
  void find_missing_values();
  void read_cells(Row& row);
  std::size_t read_track();
  void check_place(Vector& position);
  bool read(Row& row);
  bool starts_again(const Row& row);

  const Model& model_;
  Table& table_;
  std::optional<TimeColumn> times_;
  std::vector<SensorColumns> sensors_;
  std::vector<int> inputs_;
  std::vector<int> truth_;
  std::deque<Row> ahead_;
  std::vector<Track> tracks_;
  std::unordered_map<std::string, std::size_t> numbers_;
  std::unordered_set<std::string> ids_;  // the first values of the column `id_`
  Names notes_;
  Vector numbers_read_;
  Timestamp step_;
  Timestamp first_restart_;
  int by_ = -1;
  int id_ = -1;
  int height_ = -1;
  long repeated_ids_ = 0;
  long restarts_ = 0;
  long null_islands_ = 0;
  bool timed_ = false;
};

}  // namespace tool
