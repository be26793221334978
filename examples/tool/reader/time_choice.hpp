#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tool/reader/time_column.hpp"

namespace tool {

struct TimeWish {
  std::string column{};  ///< Left out, it is guessed.
  TimeOptions options{};
  int by = -1;               ///< The column that tells tracks apart, each of which has its own clock.
  std::vector<int> taken{};  ///< Columns that hold something else.
  bool matters = true;       ///< False where the times are only copied out, so that no guess is checked.
  bool is_fast = false;      ///< The rows come at 10 Hz to 10 kHz, which tells the unit of their steps.
};

struct TimeChoice {
  std::optional<TimeColumn> times;
  bool newest_first = false;
  std::vector<std::string> notes{};
};

/// Finds the column, or the pair of columns, that holds the time, and checks it against the first rows.
TimeChoice choose_time(Table& table, const TimeWish& wish);

}  // namespace tool
