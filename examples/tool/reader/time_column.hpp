#pragma once

#include <optional>
#include <string>

#include "tool/reader/table.hpp"
#include "tool/reader/timestamp.hpp"

namespace tool {

struct TimeOptions {
  std::optional<int> exponent{};  ///< The unit of times that are numbers, as a power of ten of a second.
  bool in_days = false;           ///< The unit is a day instead, as in a spreadsheet's dates.
  DateOrder order = DateOrder::unknown;
  ClockForm clock = ClockForm::unknown;
};

/// The unit that a name gives, as in time_ms or nanosec, and the name without it.
std::pair<std::string_view, std::optional<int>> stem_and_exponent(std::string_view name);

/// Reads each row's time. The first row settles the form, and the unit if nothing else does.
class TimeColumn {
 public:
  TimeColumn(Table& table, int column, const TimeOptions& options);

  /// The column holds times of day, and this one their dates.
  void join_date(int column) { date_column_ = column; }
  /// The column holds whole seconds, and this one the rest, in its own unit.
  void join_fraction(int column) { fraction_column_ = column; }
  /// The year, the month, the day and perhaps the hour, minute and second each have a column.
  void join_parts(std::vector<int> columns) { parts_ = std::move(columns); }

  Timestamp read();
  int column() const { return column_; }
  /// Whether read() has refused numbers that step as a clock's digits do.
  bool looks_like_clock() const { return looks_like_clock_; }
  bool has_stated_unit() const { return unit_stated_; }
  bool has_dates() const { return first_calendar_ && first_calendar_->has_date; }
  /// What was assumed, or nothing.
  const std::string& note() const { return note_; }

 private:
  Timestamp read_number();
  Timestamp read_calendar();
  int unit_by_size(double first);
  void check_first_step(const Timestamp& first, const Timestamp& second);
  void check_clock_digits(const Timestamp& time);
  Timestamp read_fraction();
  Timestamp read_parts();
  Timestamp on_nearest_day(const Timestamp& time, std::int64_t period);

  Table* table_;
  int column_;
  int date_column_ = -1;
  int fraction_column_ = -1;
  std::vector<int> parts_;
  TimeOptions options_;
  bool unit_stated_;
  bool step_checked_ = false;
  std::optional<Timestamp> latest_;
  std::optional<CalendarTime> first_calendar_;
  std::int64_t wrapped_ = 0;  // the seconds that the clock has gone round
  double latest_step_ = 0;
  bool may_be_clock_ = true;
  bool looks_like_clock_ = false;
  std::string note_;
};

}  // namespace tool
