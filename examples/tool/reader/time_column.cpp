#include "tool/reader/time_column.hpp"

#include <cmath>

#include "tool/error.hpp"

namespace tool {
namespace {

constexpr const char* kSettleUnit = "settle it with --time-unit s, ms, us or ns";

std::optional<int> exponent_of(std::string_view unit) {
  const std::string name = replaced(replaced(folded(unit), "\u00B5", "u"), "\u03BC", "u");
  int exponent = 0;
  for (const auto& [letter, word] :
       {std::pair<std::string, std::string>{"", ""}, {"m", "milli"}, {"u", "micro"}, {"n", "nano"}}) {
    for (const std::string& form : {letter + "s", letter + "sec", word + "seconds", word + "s"}) {
      if (name == form) return exponent;
    }
    exponent -= 3;
  }
  return std::nullopt;
}

/// As in time_ms.
std::pair<std::string_view, std::optional<int>> stem_and_exponent(std::string_view name) {
  const std::size_t cut = name.find_last_of("_ ./");
  const auto exponent = exponent_of(cut == std::string_view::npos ? name : name.substr(cut + 1));
  if (exponent) return {name.substr(0, cut), exponent};
  if (folded(name).starts_with("time")) {
    if (const auto attached = exponent_of(folded(name).substr(4))) return {"time", attached};
  }
  return {name, std::nullopt};
}

}  // namespace

std::optional<int> find_time_column(const Header& header) {
  for (const char* usual : {"t", "time", "timestamp", "datetime", "stamp", "ts", "epoch", "unixtime", "utc", "seconds",
                            "sec", "millis", "micros", "elapsed", "date"}) {
    for (std::size_t i = 0; i < header.names.size(); ++i) {
      if (folded(stem_and_exponent(name_and_unit(header.names[i]).first).first) == usual) return static_cast<int>(i);
    }
  }
  return std::nullopt;
}

TimeColumn::TimeColumn(Table& table, int column, const TimeOptions& options)
    : table_(table), column_(column), options_(options) {
  const std::string unit = folded(table.unit(column));
  if (!options_.exponent && (unit == "days" || unit == "d")) options_.in_days = true;
  if (options_.in_days) options_.exponent = 0;
  if (!options_.exponent) options_.exponent = exponent_of(unit);
  if (!options_.exponent)
    options_.exponent = stem_and_exponent(table.header().names[static_cast<std::size_t>(column)]).second;
  unit_stated_ = options_.exponent.has_value();
}

Timestamp TimeColumn::read() {
  const std::string_view cell = table_.text(column_);
  try {
    if (is_missing(cell)) fail<BadValue>("the time is missing");
    const bool dotted_date = cell.size() == 10 && cell[2] == '.' && cell[5] == '.';
    const bool dashed =
        cell.find('-', 1) != std::string_view::npos && cell.find_first_of("eE") == std::string_view::npos;
    const bool calendar = latest_ ? first_calendar_.has_value()
                                  : dotted_date || dashed || cell.find_first_of(":/T") != std::string_view::npos;
    const Timestamp time = calendar ? read_calendar() : read_number();
    if (latest_ && !calendar && !unit_stated_ && !step_checked_) check_first_step(*latest_, time);
    latest_ = time;
    return time;
  } catch (const BadValue& fault) {
    table_.fail_at(column_, fault.what());
  }
}

Timestamp TimeColumn::read_number() {
  if (!options_.exponent) options_.exponent = unit_by_size(table_.number(column_));
  auto time = parse_seconds(table_.plain(column_), *options_.exponent);
  if (time && options_.in_days) time = seconds_in_days(*time);
  if (!time) fail<BadValue>("{} is not a time as a number, below 1e18 seconds", in_quotes(table_.text(column_)));
  return *time;
}

/// A date from 2000 to 2100 has a size of its own in each unit.
int TimeColumn::unit_by_size(double first) {
  if (!(std::abs(first) >= 1e10)) return 0;
  for (const auto& [exponent, name] : {std::pair{-3, "milliseconds"}, {-6, "microseconds"}, {-9, "nanoseconds"}}) {
    const double seconds = first * std::pow(10, exponent);
    if (seconds < 9.4e8 || seconds > 4.1e9) continue;
    note_ = fmt::format("by their size, the times were taken for {} since 1970; --time-unit sets another unit", name);
    return exponent;
  }
  fail<BadValue>("the unit of {} is not clear from its size; {}", in_quotes(table_.text(column_)), kSettleUnit);
}

void TimeColumn::check_first_step(const Timestamp& first, const Timestamp& second) {
  const double step = second.since(first);
  if (!(step > 0)) return;
  step_checked_ = true;
  if (step > 900 && std::fmod(step, 60) != 0) {
    fail<BadValue>("a first step of {} seconds leaves the unit of time in doubt; {}", step, kSettleUnit);
  }
  const bool spreadsheet_date = first.seconds >= 36526 && first.seconds < 73051;  // From 2000 to 2100.
  if (spreadsheet_date && step < 7e-4)
    fail<BadValue>("the times may be a spreadsheet's dates, in days; settle it with --time-unit days or s");
  if (step >= 5 && note_.empty())
    note_ = fmt::format("the first step, {}, was taken for seconds; --time-unit sets another unit", step);
}

Timestamp TimeColumn::read_calendar() {
  const CalendarTime now = parse_calendar(table_.text(column_), options_.order);
  if (!first_calendar_) first_calendar_ = now;
  if (now.has_date != first_calendar_->has_date || now.has_zone != first_calendar_->has_zone) {
    fail<BadValue>("{} and the first row's time do not both have a {}", in_quotes(table_.text(column_)),
                   now.has_date != first_calendar_->has_date ? "date" : "time zone");
  }
  if (!now.has_date && latest_ &&
      latest_->seconds - (now.time.seconds + days_passed_ * Timestamp::kDay) > Timestamp::kDay / 2)
    ++days_passed_;
  return {now.time.seconds + days_passed_ * Timestamp::kDay, now.time.fraction};
}

}  // namespace tool
