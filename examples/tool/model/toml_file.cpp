#include "tool/model/toml_file.hpp"

#include <algorithm>

#include "tool/error.hpp"
#include "tool/limits.hpp"
#include "tool/reader/lines.hpp"

namespace tool {
namespace {

/// The length of the string or the comment that the text starts with.
std::size_t length_of_text(std::string_view text) {
  if (text[0] == '#') return std::min(text.find('\n'), text.size());
  const std::string quotes(text.starts_with(std::string(3, text[0])) ? 3 : 1, text[0]);
  std::size_t at = quotes.size();
  while (at < text.size() && !text.substr(at).starts_with(quotes)) at += text[0] == '"' && text[at] == '\\' ? 2U : 1U;
  at = std::min(at + quotes.size(), text.size());
  return quotes.size() == 1 ? at : std::min(text.find_first_not_of(text[0], at), text.size());
}

bool has_accent_after_backslash(std::string_view text) {
  for (auto at = text.find('\\'); at != std::string_view::npos; at = text.find('\\', at + 2)) {
    const auto next = text.find_first_not_of(" \t\r\n", at + 1);
    if (next != std::string_view::npos && static_cast<unsigned char>(text[next]) >= 0x80U) return true;
  }
  return false;
}

/// The parser recurses on each part of a key, and its behaviour is undefined where it tests an accented letter for a
/// space: outside a string, or after a line that a backslash continues.
void refuse_unsafe(std::string_view text, const std::string& name) {
  constexpr long kMostDots = 8;
  long dots = 0;
  for (std::size_t at = 0; at < text.size();) {
    const char c = text[at];
    const auto piece = text.substr(at, c == '#' || c == '"' || c == '\'' ? length_of_text(text.substr(at)) : 1);
    const auto line = [&] { return 1 + std::ranges::count(text.substr(0, at), '\n'); };
    dots = c == ',' || c == '=' || c == '\n' ? 0 : dots + (c == '.' ? 1 : 0);
    if (dots > kMostDots) fail("{}:{}: a key has more than {} parts", name, line(), kMostDots);
    if (piece.starts_with(R"(""")") && has_accent_after_backslash(piece))
      fail("{}:{}: a backslash comes before a character beyond ASCII; write the string on one line", name, line());
    at += piece.size();
  }
}

/// UTF-8 with a question mark for each character beyond ASCII.
std::string masked(std::string text) {
  std::erase_if(text, [](unsigned char c) { return (c & 0xC0U) == 0x80U; });
  std::ranges::replace_if(
      text, [](unsigned char c) { return c >= 0x80U; }, '?');
  return text;
}

}  // namespace

toml::table read_toml(Source& source) {
  Lines lines(source);
  std::string text;
  while (const auto line = lines.next()) {
    text += as_utf8(*line) + '\n';
    if (text.size() > limits::kModelBytes)
      fail("{} is larger than the limit of {} bytes for a model", source.name(), limits::kModelBytes);
  }
  refuse_unsafe(text, source.name());
  try {
    (void)toml::parse(masked(text));  // Refuses an accented letter outside a string.
    return toml::parse(text);
  } catch (const toml::parse_error& fault) {
    fail("{}:{}:{}: {}", source.name(), fault.source().begin.line, fault.source().begin.column, fault.description());
  }
}

}  // namespace tool
