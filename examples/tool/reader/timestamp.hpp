#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace tool {

/// A time in seconds, exact to 18 decimals, where a double would lose the nanoseconds of an epoch time.
struct Timestamp {
  static constexpr std::int64_t kOneSecond = 1'000'000'000'000'000'000;
  static constexpr std::int64_t kDay = 86400;  ///< In seconds.

  std::int64_t seconds = 0;
  std::int64_t fraction = 0;  ///< From 0 to below kOneSecond.

  double since(const Timestamp& earlier) const;
  /// Appends it in decimals.
  void write(std::string& out) const;
};

/// A plain decimal number times 10^exponent. Nothing if it is not one, or is 10^18 or more.
std::optional<Timestamp> parse_seconds(std::string_view text, int exponent = 0);

/// That many days, in seconds. Nothing if it is 10^18 or more.
std::optional<Timestamp> seconds_in_days(const Timestamp& days);

enum class DateOrder : std::uint8_t { unknown, day_first, month_first };

struct CalendarTime {
  Timestamp time;  ///< Since 1970 in UTC, or since midnight where there is no date.
  bool has_date = false;
  bool has_zone = false;
};

/// A date, a time of day, or both. Sets `order` where the text shows it. Throws BadValue.
CalendarTime parse_calendar(std::string_view text, DateOrder& order);

}  // namespace tool
