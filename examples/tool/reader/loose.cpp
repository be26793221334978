#include "tool/reader/loose.hpp"

#include <algorithm>

#include "tool/reader/text.hpp"

namespace tool {
namespace {

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || (c & 0x80) != 0; }

bool digit_at(std::string_view text, std::size_t at) { return at < text.size() && is_digit(text[at]); }

/// The length of the number, date or time that the text starts with.
std::size_t value_length(std::string_view text) {
  std::size_t at = text.starts_with('-') || text.starts_with('+') ? 1 : 0;
  if (text.substr(at).starts_with('.')) ++at;
  if (!digit_at(text, at)) return 0;
  for (;; ++at) {
    const std::string_view rest = text.substr(at);
    const bool signed_exponent = rest.size() > 2 && (rest[0] == 'e' || rest[0] == 'E') &&
                                 (rest[1] == '-' || rest[1] == '+') && is_digit(rest[2]);
    const bool joins = digit_at(rest, 1) && std::string_view(".,:/-TeE").find(rest[0]) != std::string_view::npos;
    if (!digit_at(rest, 0) && !joins && !signed_exponent) return at;
  }
}

/// Digits within it, as in x1 or m/s2, are no numbers.
std::size_t word_length(std::string_view text) {
  const auto in_word = [](char c) { return is_letter(c) || is_digit(c) || c == '^' || c == '/'; };
  return static_cast<std::size_t>(std::find_if_not(text.begin(), text.end(), in_word) - text.begin());
}

bool is_clock(std::string_view value) { return value.find(':') != std::string_view::npos; }
bool is_date(std::string_view value) {
  return std::ranges::any_of(std::string_view("/-."),
                             [&](char mark) { return std::count(value.begin() + 1, value.end(), mark) == 2; });
}

}  // namespace

LooseLine read_loosely(std::string_view line) {
  LooseLine out;
  std::string_view label;
  for (std::string_view rest = line; !rest.empty();) {
    std::size_t length = value_length(rest);
    const std::string_view word = rest.substr(0, length == 0 && is_letter(rest[0]) ? word_length(rest) : 0);
    if (word == "nan" || word == "NaN") length = word.size();
    if (length > 0) {
      const std::string_view after = trimmed(rest.substr(length));
      if (is_date(rest.substr(0, length)) && is_clock(after.substr(0, value_length(after))))
        length = static_cast<std::size_t>(after.data() - rest.data()) + value_length(after);
      const std::string_view value = rest.substr(0, length);
      out.values.push_back(value);
      out.labels.push_back(is_clock(value) && label.empty() ? "time" : label);
      out.wording += '\n';
      label = {};
    } else {
      length = std::max<std::size_t>(word.size(), 1);
      if (!word.empty()) label = word;
      if (!is_blank(rest[0])) out.wording += rest.substr(0, length);
    }
    rest.remove_prefix(length);
  }
  return out;
}

std::optional<WordedNumber> number_among_words(std::string_view cell) {
  LooseLine line = read_loosely(cell);
  if (line.values.size() != 1 || line.wording.size() < 2) return std::nullopt;
  const std::size_t place = line.wording.find('\n');
  if (place + 1 < line.wording.size() && !is_letter(line.wording[place + 1]) && line.wording[place + 1] != '%')
    return std::nullopt;
  const bool labelled = place == 0 || line.wording[place - 1] == ':' || line.wording[place - 1] == '=';
  return labelled ? std::optional(WordedNumber{line.values.front(), std::move(line.wording)}) : std::nullopt;
}

}  // namespace tool
