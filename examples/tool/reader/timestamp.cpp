#include "tool/reader/timestamp.hpp"

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cstdlib>
#include <vector>

#include "tool/error.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

constexpr int kDecimals = 18;

Timestamp negated(const Timestamp& time) {
  return time.fraction == 0 ? Timestamp{-time.seconds, 0}
                            : Timestamp{-time.seconds - 1, Timestamp::kOneSecond - time.fraction};
}

/// Reads a text from left to right.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool at_end() const { return rest_.empty(); }
  std::size_t digits_ahead() const {
    return static_cast<std::size_t>(std::find_if_not(rest_.begin(), rest_.end(), is_digit) - rest_.begin());
  }
  char after_digits() const { return digits_ahead() < rest_.size() ? rest_[digits_ahead()] : ' '; }

  std::string_view rest() const { return rest_; }
  std::string_view letters() {
    const auto is_letter = [](char c) { return (c | ' ') >= 'a' && (c | ' ') <= 'z'; };
    const std::string_view found(rest_.begin(), std::find_if_not(rest_.begin(), rest_.end(), is_letter));
    rest_.remove_prefix(found.size());
    return found;
  }

  bool take(std::string_view word) {
    const bool there = rest_.starts_with(word);
    if (there) rest_.remove_prefix(word.size());
    return there;
  }
  bool take_any(std::string_view characters) {
    return !at_end() && characters.find(rest_.front()) != std::string_view::npos && take(rest_.substr(0, 1));
  }

  std::string_view digits(std::size_t most = std::string_view::npos) {
    const std::string_view found = rest_.substr(0, std::min(digits_ahead(), most));
    rest_.remove_prefix(found.size());
    return found;
  }
  /// -1 if there is no digit.
  int integer(std::size_t most) {
    const std::string_view found = digits(most);
    int value = -1;
    std::from_chars(found.data(), found.data() + found.size(), value);
    return value;
  }

 private:
  std::string_view rest_;
};

/// "14 Mar 2024 10:00", "Thu, March 14, 2024 10:00" and "2024-Mar-14 10:00" become "2024-3-14 10:00".
std::string with_month_as_number(std::string_view text) {
  constexpr std::string_view kMonths = "janfebmaraprmayjunjulaugsepoctnovdec";
  std::vector<std::string_view> numbers;
  std::size_t month = 0;
  Scanner scan(text);
  for (int words = 0; words < 2 && (numbers.size() < 2 || month == 0) && numbers.size() < 3 && !scan.at_end();) {
    if (const std::string word = folded(scan.letters()); !word.empty()) {
      const std::size_t at = word.size() < 3 ? std::string::npos : kMonths.find(word.substr(0, 3));
      if (at != std::string::npos && at % 3 == 0) month = at / 3 + 1;
      words += month == 0 ? 1 : 0;
    } else if (scan.digits_ahead() > 0) {
      numbers.push_back(scan.digits());
    } else if (!scan.take_any(" ,-/.")) {
      break;
    }
  }
  if (month == 0 || numbers.size() != 2) return std::string(text);
  if (numbers[0].size() != 4) std::swap(numbers[0], numbers[1]);
  const std::string year =
      numbers[0].size() == 2 ? std::to_string(full_year(Scanner(numbers[0]).integer(2))) : std::string(numbers[0]);
  return fmt::format("{}-{}-{}{}", year, month, numbers[1], scan.rest());
}

/// Days since 1970, or nothing.
std::optional<std::int64_t> read_date(Scanner& scan, DateOrder& order, std::string_view text) {
  const bool year_first = scan.digits_ahead() >= 4;
  if (Scanner ordinal = scan; ordinal.digits_ahead() == 4 || ordinal.digits_ahead() == 7) {  // 2024-021, 2024021.
    const auto year = std::chrono::year(ordinal.integer(4));
    ordinal.take("-");
    if (ordinal.digits_ahead() == 3) {
      const int day = ordinal.integer(3);
      if (day < 1 || day > (year.is_leap() ? 366 : 365)) return std::nullopt;
      scan = ordinal;
      return std::chrono::sys_days(year / 1 / 1).time_since_epoch().count() + day - 1;
    }
  }
  const bool dotted = scan.after_digits() == '.';
  int parts[3] = {};
  for (int i = 0; i < 3; ++i) {
    if (i > 0) scan.take_any("-/.");
    const bool is_year = i == (year_first ? 0 : 2);
    const bool is_short = is_year && scan.digits_ahead() == 2;
    if (is_year && !is_short && scan.digits_ahead() < 4) return std::nullopt;
    parts[i] = scan.integer(is_year ? 4 : 2);
    if (is_short) parts[i] = full_year(parts[i]);
    if (parts[i] < 1) return std::nullopt;
  }
  if (!year_first && order == DateOrder::unknown && parts[0] != parts[1]) {
    if (!dotted && parts[0] <= 12 && parts[1] <= 12) {
      fail<InDoubt>("{} may give the day or the month first; settle it with --date-order dmy or --date-order mdy",
                    in_quotes(text));
    }
    order = parts[1] > 12 ? DateOrder::month_first : DateOrder::day_first;
  }
  if (!year_first) std::swap(parts[0], parts[2]);
  if (!year_first && order == DateOrder::month_first) std::swap(parts[1], parts[2]);
  const auto date = std::chrono::year(parts[0]) / parts[1] / parts[2];
  return date.ok() ? std::optional<std::int64_t>(std::chrono::sys_days(date).time_since_epoch().count()) : std::nullopt;
}

std::optional<Timestamp> read_time_of_day(Scanner& scan, ClockForm form, std::string_view text) {
  int hours = scan.integer(form == ClockForm::minutes_seconds ? 6 : 2);
  const bool dotted = scan.take(".");
  scan.take(":");
  const int minutes = scan.integer(2);
  const bool has_seconds = scan.take(dotted ? "." : ":") || scan.digits_ahead() > 0;
  int seconds = has_seconds ? scan.integer(2) : 0;
  const bool has_fraction = scan.take_any(".,");
  auto fraction = parse_seconds(has_fraction ? "0." + std::string(scan.digits()) : "0");
  if (!has_seconds && fraction && hours >= 0 && minutes >= 0 && minutes < 60) {
    if (form == ClockForm::minutes_seconds) return Timestamp{hours * 60 + minutes, fraction->fraction};
    if (form != ClockForm::hours_minutes && (has_fraction || hours > 24)) {
      fail<InDoubt>("{} may be minutes and seconds, or hours and minutes; settle it with --time-unit mm:ss or hh:mm",
                    in_quotes(text));
    }
    constexpr std::int64_t kPerSecond = Timestamp::kOneSecond / 10;  // Six times the fraction counts tens of seconds.
    seconds = static_cast<int>(6 * fraction->fraction / kPerSecond);
    fraction->fraction = 6 * fraction->fraction % kPerSecond * 10;
  }
  scan.take(" ");
  if (const bool late = scan.take("PM") || scan.take("pm"); late || scan.take("AM") || scan.take("am")) {
    hours = hours < 1 || hours > 12 ? -1 : hours % 12 + (late ? 12 : 0);
  }
  if (hours < 0 || hours > 24 || minutes < 0 || minutes > 59 || seconds < 0 || seconds > 60 || !fraction)
    return std::nullopt;
  if (hours == 24 && minutes + seconds + fraction->fraction > 0) return std::nullopt;
  return Timestamp{hours * 3600 + minutes * 60 + seconds, fraction->fraction};
}

/// Seconds ahead of UTC, or nothing.
std::optional<int> read_zone(Scanner& scan) {
  scan.take(" ");
  if ((scan.take_any("Zz") || scan.take("UTC") || scan.take("GMT")) && scan.at_end()) return 0;
  const bool behind = scan.take("-");
  if (!behind && !scan.take("+")) return std::nullopt;
  const int hours = scan.integer(2);
  const int minutes = scan.take(":") || !scan.at_end() ? scan.integer(2) : 0;
  if (hours < 0 || hours > 23 || minutes < 0 || minutes > 59) return std::nullopt;
  return (behind ? -60 : 60) * (hours * 60 + minutes);
}

}  // namespace

double Timestamp::since(const Timestamp& earlier) const {
  Timestamp step{seconds - earlier.seconds, fraction - earlier.fraction};
  if (step.fraction < 0) step = {step.seconds - 1, step.fraction + kOneSecond};
  const Timestamp size = step.seconds < 0 ? negated(step) : step;
  const double length = static_cast<double>(size.seconds) + static_cast<double>(size.fraction) / 1e18;
  return step.seconds < 0 ? -length : length;
}

void Timestamp::write(std::string& out) const {
  const Timestamp size = seconds < 0 ? negated(*this) : *this;
  char digits[24];
  if (seconds < 0) out += '-';
  out.append(digits, std::to_chars(digits, std::end(digits), size.seconds).ptr);
  if (size.fraction == 0) return;
  char* end =
      std::to_chars(digits, std::end(digits), size.fraction + kOneSecond).ptr;  // The leading 1 keeps the zeros.
  while (end[-1] == '0') --end;
  digits[0] = '.';
  out.append(digits, end);
}

std::optional<Timestamp> parse_seconds(std::string_view text, int exponent) {
  Scanner scan(text);
  const bool negative = scan.take("-");
  const std::string_view whole = scan.digits();
  const std::string_view part = scan.take(".") ? scan.digits() : "";
  if (scan.take_any("eE")) {
    const int sign = scan.take("-") ? -1 : 1;
    if (sign > 0) scan.take("+");
    if (scan.digits_ahead() == 0) return std::nullopt;
    exponent += sign * scan.integer(3);
  }
  if (!scan.at_end() || (whole.empty() && part.empty())) return std::nullopt;
  const auto digit = [&](long place) {  // Place 0 is the first that is written.
    const auto index = static_cast<std::size_t>(place);
    if (place < 0 || index >= whole.size() + part.size()) return 0;
    return (index < whole.size() ? whole[index] : part[index - whole.size()]) - '0';
  };
  const long point = static_cast<long>(whole.size()) + exponent;
  Timestamp time;
  for (long place = 0; place < point; ++place) {
    if (time.seconds >= Timestamp::kOneSecond / 10) return std::nullopt;
    time.seconds = 10 * time.seconds + digit(place);
  }
  for (long place = point; place < point + kDecimals; ++place) time.fraction = 10 * time.fraction + digit(place);
  return negative ? negated(time) : time;
}

void Timestamp::write_date(std::string& out) const {
  const auto day = std::chrono::floor<std::chrono::days>(std::chrono::sys_seconds(std::chrono::seconds(seconds)));
  const std::chrono::year_month_day date(day);
  const std::int64_t rest = seconds - std::int64_t{day.time_since_epoch().count()} * kDay;
  fmt::format_to(std::back_inserter(out), "{:04}-{:02}-{:02}T{:02}:{:02}:{}", int{date.year()}, unsigned{date.month()},
                 unsigned{date.day()}, rest / 3600, rest / 60 % 60, rest % 60 < 10 ? "0" : "");
  Timestamp{rest % 60, fraction}.write(out);
  out += 'Z';
}

std::optional<Timestamp> clock_digits(const Timestamp& number) {
  const std::int64_t all = number.seconds;
  if (all < 0 || all >= 240000 || all / 100 % 100 >= 60 || all % 100 >= 60) return std::nullopt;
  return Timestamp{all / 10000 * 3600 + all / 100 % 100 * 60 + all % 100, number.fraction};
}

std::optional<Timestamp> seconds_in_days(const Timestamp& days) {
  constexpr std::int64_t kBillion = 1'000'000'000;  // The fraction is multiplied in two halves, which cannot overflow.
  if (std::abs(days.seconds) >= Timestamp::kOneSecond / Timestamp::kDay) return std::nullopt;
  const std::int64_t low = days.fraction % kBillion * Timestamp::kDay;
  const std::int64_t high = days.fraction / kBillion * Timestamp::kDay + low / kBillion;
  return Timestamp{days.seconds * Timestamp::kDay + high / kBillion, high % kBillion * kBillion + low % kBillion};
}

CalendarTime parse_calendar(std::string_view text, DateOrder& order, ClockForm form) {
  const auto need = [&](const auto& part) {
    if (!part)
      fail<BadValue>("{} is not a time; give a number, or a date and time such as 2024-05-31T14:03:07.25",
                     in_quotes(text));
    return *part;
  };
  const bool has_words = text.substr(0, 8).find_first_of("ADFJMNOSadfjmnos") != std::string_view::npos;
  const std::string spelled = has_words ? with_month_as_number(text) : "";
  Scanner scan(has_words ? spelled : text);
  CalendarTime result{.time = {}, .has_date = scan.after_digits() != ':' && form != ClockForm::dotted};
  const std::int64_t days = result.has_date ? need(read_date(scan, order, text)) : 0;
  if (result.has_date)
    while (scan.take_any("Tt _,/")) continue;
  if (!scan.at_end())
    result.time = need(read_time_of_day(scan, result.has_date ? ClockForm::hours_minutes : form, text));
  result.has_zone = !scan.at_end();
  result.time.seconds += days * Timestamp::kDay - (result.has_zone ? need(read_zone(scan)) : 0);
  need(scan.at_end() ? std::optional(true) : std::nullopt);
  return result;
}

}  // namespace tool
