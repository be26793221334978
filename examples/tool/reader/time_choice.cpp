#include "tool/reader/time_choice.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "tool/geo/names.hpp"

namespace tool {
namespace {

/// A way to read the times, and how the first rows fared under it.
struct Reading {
  TimeColumn times;
  std::string note{};
  long rises = 0;
  long falls = 0;
  long stays = 0;
  bool readable = false;
  bool in_doubt = false;
  bool like_clock = false;
  bool dated = false;

  bool newest_first() const { return falls >= 2 && falls >= 9 * rises; }
  bool is_steady() const { return readable && (rises >= 2 * falls || falls < 2 || newest_first()); }
  bool is_coarse() const { return 4 * stays > rises + falls; }
  bool is_finer_than(const Reading& other) const {
    return is_steady() && 2 * stays < other.stays && std::min(rises, falls) <= std::min(other.rises, other.falls);
  }
};

Reading try_out(Table& table, const TimeColumn& times, int by, const std::string& note = "") {
  Reading out{times, note};
  TimeColumn trial = times;
  std::map<std::string, Timestamp> latest;
  long good = 0;
  const long bad = table.rehearse([&] {
    out.in_doubt = false;
    try {
      const Timestamp now = trial.read();
      const auto [entry, is_new] = latest.emplace(by < 0 ? "" : table.text(by), now);
      if (!is_new) ++(now > entry->second ? out.rises : now < entry->second ? out.falls : out.stays);
      entry->second = now;
      ++good;
    } catch (const Error& fault) {
      out.in_doubt = dynamic_cast<const BadRow*>(&fault) == nullptr;
      throw;
    }
  });
  out.readable = good > bad && !out.in_doubt;
  out.like_clock = trial.looks_like_clock();
  out.dated = trial.has_dates();
  return out;
}

std::string stem_of(const std::string& name) { return folded(stem_and_exponent(name_and_unit(name).first).first); }

/// 18.00.00 is written as 18.10.24 is. It is a time of day if it is not named a date, and some cell is no date.
bool is_dotted_clock(Table& table, int column) {
  if (stem_of(table.name_of(column)).starts_with("dat")) return false;
  bool all_dotted = true;
  bool all_dates = true;
  table.rehearse([&] {
    const std::string_view cell = table.text(column);
    const std::size_t dot = cell.find('.');
    all_dotted = all_dotted && dot <= 2 && cell.size() >= dot + 6 && cell[dot + 3] == '.' &&
                 (cell.size() == dot + 6 || cell[dot + 6] == '.' || cell[dot + 6] == ',');
    all_dates = all_dates && all_dotted && cell.substr(dot + 1, 2) > "00" && cell.substr(dot + 1, 2) <= "12";
  });
  return all_dotted && (!all_dates || index_of_any(table.header().names, {"date", "datum"}) >= 0);
}

/// Columns for the year, the month and the day, and for as many of the hour, minute and second as there are.
std::optional<Reading> reading_of_parts(Table& table, const TimeWish& wish) {
  std::vector<int> parts;
  const auto add = [&](std::initializer_list<std::string_view> spellings) {
    const int column = index_of_any(table.header().names, spellings);
    if (column >= 0) parts.push_back(column);
    return column >= 0;
  };
  if (!add({"year", "yr", "yyyy", "yy"}) || !add({"month", "mon", "mo", "mm"}) || !add({"day", "dy", "dd"}))
    return std::nullopt;
  const bool has_both_mm = table.header().matches("MM") != table.header().matches("mm");  // As buoys write them.
  if (has_both_mm) parts[1] = table.header().matches("MM").front();
  if (add({"hour", "hr", "hh"})) {
    if (has_both_mm) parts.push_back(table.header().matches("mm").front());
    if (has_both_mm || add({"minute", "min", "mn"})) add({"second", "sec", "ss", "seconds"});
  }
  TimeColumn times(table, parts.front(), wish.options);
  times.join_parts(parts);
  std::vector<std::string> others;
  for (std::size_t i = 1; i < parts.size(); ++i) others.push_back(in_quotes(table.name_of(parts[i])));
  const Reading reading = try_out(table, times, wish.by, " with " + joined(others));
  return reading.is_steady() && !reading.is_coarse() ? std::optional(reading) : std::nullopt;
}

/// Tries the columns that may complete this one: its date, or its parts of a second.
Reading best_reading(Table& table, int column, const TimeWish& wish) {
  Reading best = try_out(table, {table, column, wish.options}, wish.by);
  const auto try_clock = [&](ClockForm form, const char* note) {
    TimeOptions options = wish.options;
    options.clock = form;
    const Reading clock = try_out(table, {table, column, options}, wish.by, note);
    if (clock.is_steady()) best = clock;
  };
  if (best.like_clock) try_clock(ClockForm::digits, ", as the digits hhmmss of a clock");
  if (is_dotted_clock(table, column)) try_clock(ClockForm::dotted, "");
  for (int other = 0; other < std::ssize(table.header().names) && best.readable; ++other) {
    const std::string& name = table.name_of(other);
    const std::string stem = stem_of(name);
    TimeColumn joined = best.times;
    if (other != column && !best.dated &&
        (stem.find("date") != std::string::npos || stem == "day" || stem == "datum")) {
      joined.join_date(other);
      const Reading both = try_out(table, joined, wish.by, " with the date of " + in_quotes(name));
      if ((both.readable && both.dated) || both.in_doubt) best = both;
    } else if (other != column && best.is_coarse() && stem_and_exponent(name).second.value_or(0) < 0) {
      joined.join_fraction(other);
      const Reading both = try_out(table, joined, wish.by, best.note + " plus " + in_quotes(name));
      if (both.is_finer_than(best)) best = both;
    }
  }
  return best;
}

std::vector<int> columns_with_usual_names(const Header& header) {
  std::vector<int> found;
  for (const char* usual : {"t", "time", "timestamp", "datetime", "stamp", "ts", "epoch", "unixtime", "utc", "seconds",
                            "sec", "millis", "micros", "elapsed", "date"}) {
    for (std::size_t i = 0; i < header.names.size(); ++i) {
      if (stem_of(header.names[i]) == usual) found.push_back(static_cast<int>(i));
    }
  }
  return found;
}

/// Those with a time's word in their name, a time's unit, or a clock in their first cell.
std::vector<int> columns_that_may_be_times(Table& table) {
  constexpr std::size_t kMost = 12;
  std::vector<int> found;
  bool first = true;
  table.rehearse([&] {
    for (int i = 0; first && i < std::ssize(table.header().names) && found.size() < kMost; ++i) {
      const std::string name = folded(table.name_of(i));
      const auto has = [&](const char* word) { return name.find(word) != std::string::npos; };
      const bool named = std::ranges::any_of(std::array{"time", "stamp", "elapsed", "second", "zeit", "clock"}, has) ||
                         name.ends_with(".t");
      const bool in_seconds = stem_and_exponent(table.unit(i)).second || name == "ms" || name == "secs";
      const bool has_clock = starts_like_number(table.text(i)) && std::ranges::count(table.text(i), ':') >= 2;
      if (named || (in_seconds && table.unit(i).find('/') == std::string::npos) || has_clock) found.push_back(i);
    }
    first = false;
  });
  return found;
}

std::optional<Reading> guess(Table& table, const TimeWish& wish) {
  constexpr std::size_t kMostTried = 20;
  std::vector<int> columns = columns_with_usual_names(table.header());
  if (!wish.matters) return columns.empty() ? std::nullopt : std::optional(Reading{{table, columns[0], wish.options}});
  std::erase_if(columns, [&](int column) { return std::ranges::count(wish.taken, column) > 0; });
  const bool has_own =
      std::ranges::any_of(columns, [&](int i) { return !stem_of(table.name_of(i)).starts_with("sec"); });
  if (auto parts = has_own ? std::nullopt : reading_of_parts(table, wish)) return parts;
  const std::size_t usual = columns.size();
  for (const int column : columns_that_may_be_times(table)) {
    if (std::ranges::count(columns, column) + std::ranges::count(wish.taken, column) == 0) columns.push_back(column);
  }
  std::optional<Reading> first;
  std::optional<Reading> best;
  for (std::size_t k = 0; k < columns.size() && k < kMostTried && (!best || best->is_coarse()); ++k) {
    const Reading reading = best_reading(table, columns[k], wish);
    if (k < usual && reading.in_doubt && !best) return reading;
    if (k < usual && !first) first = reading;
    const bool is_clear =
        k < usual || std::max(reading.rises, reading.falls) > 9 * std::min(reading.rises, reading.falls);
    if (is_clear && (best ? reading.is_finer_than(*best) : reading.is_steady())) best = reading;
  }
  if (!best && first && first->readable) {
    fail(
        "{}: column {} is named like a time, but falls {} times and rises {}; name the time with --time, the tracks "
        "with --by, or a fixed step with --dt",
        table.name(), in_quotes(table.name_of(first->times.column())), first->falls, first->rises);
  }
  return best ? best : first;
}

/// A clock that counts from the boot shows its unit by its step, where the rate is known roughly. PX4's timestamp
/// counts microseconds.
std::optional<int> unit_since_boot(Table& table, const Reading& reading, const TimeWish& wish) {
  constexpr double kFirstEpochMilliseconds = 9.4e11;
  const int column = reading.times.column();
  if (reading.times.has_stated_unit() || reading.dated || !reading.note.empty() || !wish.matters) return std::nullopt;
  std::vector<double> steps;
  double latest = std::nan("");
  const long bad = table.rehearse([&] {
    const double now = table.number(column);
    if (now > std::exchange(latest, now) && steps.size() < 2) steps.push_back(now);
  });
  if (steps.size() < 2 || bad > 1 || latest > kFirstEpochMilliseconds) return std::nullopt;
  const double step = steps[1] - steps[0];
  const bool is_odd_in_seconds = step > 900 && step <= 2e6 && std::fmod(step, 60) != 0;
  const bool has_px4_names = table.header().count_of({"timestamp_sample", "eph", "xy_valid", "fix_type"}) > 0;
  if (table.name_of(column) == "timestamp" && steps[0] > 1e6 && (is_odd_in_seconds || (has_px4_names && step >= 100)) &&
      (has_px4_names || steps[0] < kFirstEpochMilliseconds / 1000))
    return -6;
  if (!wish.is_fast || step < 1.5 || step > 1.5e8) return std::nullopt;
  return step <= 150 ? -3 : step <= 1.5e5 ? -6 : -9;
}

}  // namespace

TimeChoice choose_time(Table& table, const TimeWish& wish) {
  auto chosen = wish.column.empty() ? guess(table, wish) : best_reading(table, table.column(wish.column), wish);
  if (!chosen) return {};
  if (const auto exponent = unit_since_boot(table, *chosen, wish)) {
    TimeOptions options = wish.options;
    options.exponent = exponent;
    const char* unit = *exponent == -3 ? "milli" : *exponent == -6 ? "micro" : "nano";
    chosen = try_out(table, {table, chosen->times.column(), options}, wish.by,
                     fmt::format(", in {}seconds since the boot", unit));
  }
  TimeChoice choice{chosen->times, chosen->readable && chosen->newest_first()};
  if (wish.matters && (wish.column.empty() || !chosen->note.empty())) {
    choice.notes.push_back(fmt::format("the time is column {}{}{}", in_quotes(table.name_of(chosen->times.column())),
                                       chosen->note, wish.column.empty() ? "; --time names another" : ""));
  }
  return choice;
}

}  // namespace tool
