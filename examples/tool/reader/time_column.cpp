#include "tool/reader/time_column.hpp"

#include <algorithm>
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
    for (const std::string& form :
         {letter + "s", letter + "sec", letter + "secs", word + "sec", word + "second", word + "seconds", word + "s"}) {
      if (name == form) return exponent;
    }
    exponent -= 3;
  }
  return std::nullopt;
}

/// Whether a first cell is a date or a time of day, and no number. 20240131120000 is one, and 20240131 under "date".
bool is_calendar(std::string_view cell, const std::string& name) {
  const bool compact = (cell.size() == 14 || (cell.size() == 8 && folded(name) == "date")) &&
                       (cell.starts_with("19") || cell.starts_with("20")) && std::ranges::all_of(cell, is_digit);
  const bool dotted = std::ranges::count(cell, '.') >= 2 && cell.find('.') <= 4 && cell[cell.find('.') + 1] != '.' &&
                      cell.find('.', cell.find('.') + 1) <= cell.find('.') + 3;
  const bool dashed = cell.find('-', 1) != std::string_view::npos && cell.find_first_of("eE") == std::string_view::npos;
  return compact || dotted || dashed || cell.find_first_of(":/TADFJMNOS") != std::string_view::npos;
}

}  // namespace

std::pair<std::string_view, std::optional<int>> stem_and_exponent(std::string_view name) {
  const std::size_t cut = name.find_last_of("_ ./");
  const auto exponent = exponent_of(cut == std::string_view::npos ? name : name.substr(cut + 1));
  if (exponent) return {name.substr(0, cut), exponent};
  if (folded(name).starts_with("time")) {
    if (const auto attached = exponent_of(folded(name).substr(4))) return {"time", attached};
  }
  return {name, std::nullopt};
}

TimeColumn::TimeColumn(Table& table, int column, const TimeOptions& options)
    : table_(&table), column_(column), options_(options) {
  const std::string unit = folded(table.unit(column));
  if (!options_.exponent && (unit == "days" || unit == "d")) options_.in_days = true;
  if (options_.in_days) options_.exponent = 0;
  if (!options_.exponent) options_.exponent = exponent_of(unit);
  if (!options_.exponent)
    options_.exponent = stem_and_exponent(table.header().names[static_cast<std::size_t>(column)]).second;
  if (options_.clock == ClockForm::digits) options_.exponent = 0;
  unit_stated_ = options_.exponent.has_value();
}

Timestamp TimeColumn::read() {
  const std::string_view cell = table_->text(column_);
  try {
    if (!parts_.empty()) return *(latest_ = read_parts());
    if (is_missing(cell)) fail<BadValue>("the time is missing");
    const bool calendar = latest_ ? first_calendar_.has_value() : is_calendar(cell, table_->name_of(column_));
    Timestamp time = calendar ? read_calendar() : read_number();
    if (fraction_column_ >= 0) time = time + read_fraction();
    if (!calendar && !unit_stated_ && may_be_clock_) check_clock_digits(time);
    if (latest_ && !calendar && !unit_stated_ && !step_checked_) check_first_step(*latest_, time);
    latest_ = time;
    return time;
  } catch (const InDoubt& fault) {
    table_->fail_at<Error>(column_, fault.what());
  } catch (const BadValue& fault) {
    table_->fail_at(column_, fault.what());
  }
}

Timestamp TimeColumn::read_number() {
  if (!options_.exponent) options_.exponent = unit_by_size(table_->number(column_));
  auto time = parse_seconds(table_->plain(column_), *options_.exponent);
  if (time && options_.in_days) time = seconds_in_days(*time);
  if (!time) fail<BadValue>("{} is not a time as a number, below 1e18 seconds", in_quotes(table_->text(column_)));
  if (options_.clock != ClockForm::digits) return *time;
  const auto of_day = clock_digits(*time);
  if (!of_day) fail<BadValue>("{} is not a time of day as hhmmss", in_quotes(table_->text(column_)));
  return on_nearest_day(*of_day, Timestamp::kDay);
}

Timestamp TimeColumn::read_parts() {
  const auto part = [&](std::size_t i) {
    return i < parts_.size() ? parse_seconds(table_->plain(parts_[i])) : Timestamp{};
  };
  std::string text;
  for (std::size_t i = 0; i < 6; ++i) {
    auto value = part(i);
    if (!value || (i < 5 && value->fraction != 0)) table_->fail_at(parts_[i], "this is not a part of a date or time");
    if (i == 0 && value->seconds >= 0 && value->seconds < 100)
      value->seconds = full_year(static_cast<int>(value->seconds));
    value->write(text.append(i == 0 ? "" : i < 3 ? "-" : i == 3 ? " " : ":"));
  }
  first_calendar_ = parse_calendar(text, options_.order);
  return first_calendar_->time;
}

Timestamp TimeColumn::read_fraction() {
  const int exponent = stem_and_exponent(table_->name_of(fraction_column_)).second.value_or(0);
  const auto part = parse_seconds(table_->plain(fraction_column_), exponent);
  if (!part || part->seconds != 0) table_->fail_at(fraction_column_, "this is not a part of a second");
  return *part;
}

/// Digits such as 105859, 105900 take a step that is even on a clock, and not as numbers.
void TimeColumn::check_clock_digits(const Timestamp& time) {
  const auto now = clock_digits(time);
  const auto before = clock_digits(latest_.value_or(time));
  may_be_clock_ =
      now && before && table_->text(column_).find_first_not_of("0123456789") >= 5 && table_->text(column_).size() >= 5;
  if (!may_be_clock_ || !latest_ || time == *latest_) return;
  const double step = time.since(*latest_);
  const double usual = std::exchange(latest_step_, step);
  const double on_clock = std::remainder(now->since(*before), Timestamp::kDay);
  looks_like_clock_ =
      std::abs(step - on_clock) > 1 && on_clock / usual > 0.3 && on_clock / usual < 3 && std::abs(step - usual) > 20;
  if (looks_like_clock_)
    fail<InDoubt>("the times step as the digits of a clock do; settle it with --time-unit hhmmss or s");
}

/// A time that is over half a period behind the latest has gone round. One just short of a period ahead is late.
Timestamp TimeColumn::on_nearest_day(const Timestamp& time, std::int64_t period) {
  const std::int64_t ahead = latest_ ? time.seconds + wrapped_ - latest_->seconds : 0;
  if (ahead < -period / 2) wrapped_ += period;
  if (ahead > period - period / 24 && ahead <= period) wrapped_ -= period;
  return {time.seconds + wrapped_, time.fraction};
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
  fail<InDoubt>("the unit of {} is not clear from its size; {}", in_quotes(table_->text(column_)), kSettleUnit);
}

void TimeColumn::check_first_step(const Timestamp& first, const Timestamp& second) {
  const double step = second.since(first);
  if (!(step > 0)) return;
  step_checked_ = true;
  if (step > 900 && std::fmod(step, 60) != 0) {
    fail<InDoubt>("a first step of {} seconds leaves the unit of time in doubt; {}", step, kSettleUnit);
  }
  const bool spreadsheet_date = first.seconds >= 36526 && first.seconds < 73051;  // From 2000 to 2100.
  if (spreadsheet_date && step < 7e-4)
    fail<InDoubt>("the times may be a spreadsheet's dates, in days; settle it with --time-unit days or s");
  if (step >= 5 && note_.empty())
    note_ = fmt::format("the first step, {}, was taken for seconds; --time-unit sets another unit", step);
}

Timestamp TimeColumn::read_calendar() {
  const std::string_view text = table_->text(column_);
  const std::string whole = date_column_ < 0 ? "" : fmt::format("{} {}", table_->text(date_column_), text);
  const CalendarTime now =
      date_column_ < 0 ? parse_calendar(text, options_.order, options_.clock) : parse_calendar(whole, options_.order);
  const bool has_two_parts = !now.has_date && std::ranges::count(text, ':') == 1;
  if (has_two_parts && options_.clock == ClockForm::unknown)
    note_ = "the times were taken for hours and minutes; --time-unit mm:ss reads minutes and seconds";
  if (!first_calendar_) first_calendar_ = now;
  if (now.has_date != first_calendar_->has_date || now.has_zone != first_calendar_->has_zone) {
    fail<BadValue>("{} and the first row's time do not both have a {}", in_quotes(table_->text(column_)),
                   now.has_date != first_calendar_->has_date ? "date" : "time zone");
  }
  const bool of_hour = has_two_parts && options_.clock == ClockForm::minutes_seconds;
  return now.has_date ? now.time : on_nearest_day(now.time, of_hour ? 3600 : Timestamp::kDay);
}

}  // namespace tool
