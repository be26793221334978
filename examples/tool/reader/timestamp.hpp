#pragma once

#include <compare>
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
  /// Appends it as a date and time in UTC, counted from 1970.
  void write_date(std::string& out) const;

  friend auto operator<=>(const Timestamp&, const Timestamp&) = default;
  friend Timestamp operator+(const Timestamp& a, const Timestamp& b) {
    const std::int64_t fraction = a.fraction + b.fraction;
    return {a.seconds + b.seconds + fraction / kOneSecond, fraction % kOneSecond};
  }
};

/// A plain decimal number times 10^exponent. Nothing if it is not one, or is 10^18 or more.
std::optional<Timestamp> parse_seconds(std::string_view text, int exponent = 0);

/// That many days, in seconds. Nothing if it is 10^18 or more.
std::optional<Timestamp> seconds_in_days(const Timestamp& days);

/// The year that two digits stand for, as POSIX has it.
inline int full_year(int two_digits) { return two_digits + (two_digits < 69 ? 2000 : 1900); }

enum class DateOrder : std::uint8_t { unknown, day_first, month_first };

/// How a time of day is written, where its text does not tell.
enum class ClockForm : std::uint8_t { unknown, digits, minutes_seconds, hours_minutes, dotted };

/// 105830.5 as 10:58:30.5. Nothing if it is no time of day.
std::optional<Timestamp> clock_digits(const Timestamp& number);

struct CalendarTime {
  Timestamp time;  ///< Since 1970 in UTC, or since midnight where there is no date.
  bool has_date = false;
  bool has_zone = false;
};

/// A date, a time of day, or both. Sets `order` where the text shows it. Throws BadValue.
CalendarTime parse_calendar(std::string_view text, DateOrder& order, ClockForm form = ClockForm::unknown);

}  // namespace tool
