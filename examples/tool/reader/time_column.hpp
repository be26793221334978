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
};

/// The column that is named like a time, if there is one.
std::optional<int> find_time_column(const Header& header);

/// Reads each row's time. The first row settles the form, and the unit if nothing else does.
class TimeColumn {
 public:
  TimeColumn(Table& table, int column, const TimeOptions& options);

  Timestamp read();
  /// What was assumed, or nothing.
  const std::string& note() const { return note_; }

 private:
  Timestamp read_number();
  Timestamp read_calendar();
  int unit_by_size(double first);
  void check_first_step(const Timestamp& first, const Timestamp& second);

  Table& table_;
  int column_;
  TimeOptions options_;
  bool unit_stated_;
  bool step_checked_ = false;
  std::optional<Timestamp> latest_;
  std::optional<CalendarTime> first_calendar_;
  std::int64_t days_passed_ = 0;
  std::string note_;
};

}  // namespace tool
