#include "tool/reader/number.hpp"

#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "tool/error.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

/// Whether this is 1 to 3 digits, then groups of 3 with `separator` before each.
bool is_grouped(std::string_view whole, char separator) {
  if (whole.starts_with('-') || whole.starts_with('+')) whole.remove_prefix(1);
  if (whole.size() < 5 || whole.size() % 4 == 0 || whole.front() == '0') return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    if ((whole.size() - i) % 4 == 0 ? whole[i] != separator : !is_digit(whole[i])) return false;
  }
  return true;
}

}  // namespace

Decimal mark_shown_by(std::string_view cell) {
  const std::size_t last = cell.find_last_of(".,");
  if (last == std::string_view::npos || cell.find_first_not_of("0123456789+-.,eE") != std::string_view::npos)
    return Decimal::unknown;
  const bool repeated = cell.find(cell[last]) != last;
  if (is_grouped(cell, cell[last]) != repeated) return Decimal::unknown;
  return (cell[last] == ',') != repeated ? Decimal::comma : Decimal::point;
}

std::string plain_number(std::string_view cell, Decimal mark, bool certain) {
  std::string text = replaced(std::string(cell), "\u2212", "-");
  for (const char* space : {"\u00A0", "\u202F", "\xA0"}) text = replaced(text, space, " ");
  text = std::string(trimmed(text));
  const char decimal = mark == Decimal::comma ? ',' : '.';
  const char other = mark == Decimal::comma ? '.' : ',';
  const std::string whole = text.substr(0, text.find(decimal));
  const bool doubtful = !certain && mark == Decimal::comma && mark_shown_by(text) == Decimal::unknown;
  for (const char separator : {' ', '\'', other}) {
    if (is_grouped(whole, separator) && !(separator == other && doubtful)) std::erase(text, separator);
  }
  double ignored = 0;
  if (text.find(other) != std::string::npos && parse_number(replaced(text, ",", "."), ignored)) {
    fail<BadValue>("{} has a {}, but the decimal mark here is a {}; if that is wrong, set it with --decimal",
                   in_quotes(cell), other == ',' ? "comma" : "point", other == ',' ? "point" : "comma");
  }
  if (mark == Decimal::comma) std::replace(text.begin(), text.end(), ',', '.');
  return text.starts_with('+') && !text.starts_with("+-") ? text.substr(1) : text;
}

bool parse_number(std::string_view text, double& value) {
#if defined(__cpp_lib_to_chars)
  const auto [end, fault] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (fault == std::errc::result_out_of_range) value = std::strtod(std::string(text).c_str(), nullptr);
  return end == text.data() + text.size() && fault != std::errc::invalid_argument;
#else  // libc++ before 20 reads no double that way.
  const std::string copy(text);
  char* end = nullptr;
  value = std::strtod(copy.c_str(), &end);
  return !copy.empty() && end == copy.c_str() + copy.size() && copy.find_first_of("xX \t") == std::string::npos;
#endif
}

}  // namespace tool
