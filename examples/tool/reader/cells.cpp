#include "tool/reader/cells.hpp"

#include <algorithm>
#include <array>

#include "tool/limits.hpp"
#include "tool/reader/number.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

/// Where the quote that opens at `open` is closed. Two quotes in a row stand for one.
std::size_t closing_quote(std::string_view line, std::size_t open) {
  std::size_t at = line.find(line[open], open + 1);
  while (at != std::string_view::npos && at + 1 < line.size() && line[at + 1] == line[open])
    at = line.find(line[open], at + 2);
  return at;
}

/// Whether a spreadsheet would work it out.
bool is_formula(std::string_view cell) {
  const bool has_sign = cell.starts_with('+') || cell.starts_with('-');
  double number = 0;
  return cell.starts_with('=') || cell.starts_with('@') ||
         (has_sign && cell.find_first_of("(|!+*", 1) != std::string_view::npos && !is_missing(cell) &&
          !parse_number(cell.substr(1), number));
}

}  // namespace

Split split(std::string_view line, char separator, Cells& cells) {
  cells.clear();
  if (separator == ' ') line = trimmed(line);
  const auto separates = [&](char c) { return c == separator || (separator == ' ' && c == '\t'); };
  for (std::size_t at = 0; at <= line.size(); ++at) {
    if (cells.size() == limits::kColumns) return Split::too_many;
    while (at < line.size() && is_blank(line[at]) && (separator == ' ' || line[at] != separator)) ++at;
    const std::size_t begin = at;
    if (at < line.size() && line[at] == '"') at = closing_quote(line, at);
    if (at == std::string_view::npos) return Split::open_quote;
    while (at < line.size() && !separates(line[at])) ++at;
    std::string_view cell = trimmed(line.substr(begin, at - begin));
    if (cell.starts_with("=\"")) cell.remove_prefix(1);  // How a spreadsheet is told to keep every digit.
    const bool quoted =
        cell.size() >= 2 && cell.front() == cell.back() && (cell.front() == '"' || cell.front() == '\'');
    cells.push_back(quoted ? trimmed(cell.substr(1, cell.size() - 2)) : cell);
  }
  return Split::done;
}

void append_cell(std::string& line, std::string_view cell) {
  const bool needs_quotes = cell.find_first_of(",\"") != std::string_view::npos;
  if (is_formula(cell) && !needs_quotes) return void(line.append("=\"").append(cell) += '"');
  if (!needs_quotes) return void(line += cell);
  line.append(is_formula(cell) ? "\"'" : "\"")
      .append(replaced(replaced(std::string(cell), "\"\"", "\""), "\"", "\"\"")) += '"';
}

std::string_view uncommented(std::string_view line) {
  const std::string_view text = trimmed(line);
  const bool marked = text.starts_with('#') || text.starts_with('%') || text.starts_with("//");
  if (!marked) return line;
  for (const char* spreadsheet_error : {"#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"}) {
    if (text.starts_with(spreadsheet_error)) return line;
  }
  return text.substr(std::min(text.find_first_not_of("#%/ "), text.size()));
}

std::optional<std::pair<std::string_view, std::string_view>> pair_in(std::string_view cell) {
  if (cell.ends_with(')') || cell.ends_with(']')) {
    cell.remove_suffix(1);
    cell = trimmed(cell.substr(cell.find_first_of("([") + 1));
  }
  const std::size_t cut = cell.find_first_of(",; ");
  const std::size_t next = cell.find_first_not_of(",; ", cut);
  if (next == std::string_view::npos) return std::nullopt;
  const auto is_decimal = [](std::string_view text) {
    double value = 0;
    return text.find('.') != std::string_view::npos && parse_number(text, value);
  };
  const std::pair pair(cell.substr(0, cut), cell.substr(next));
  return is_decimal(pair.first) && is_decimal(pair.second) ? std::optional(pair) : std::nullopt;
}

bool all_empty(const Cells& cells) {
  return std::all_of(cells.begin(), cells.end(), [](std::string_view cell) { return cell.empty(); });
}

bool starts_like_number(std::string_view cell) {
  const std::size_t first = cell.find_first_not_of("+-.,\u2212");
  return first != std::string_view::npos && is_digit(cell[first]) && !cell.starts_with("1/s");
}

bool is_missing(std::string_view cell) {
  static constexpr std::array<std::string_view, 16> kWords = {"",     "na",   "n/a",         "#n/a",   "<na>", "nan",
                                                              "-nan", "+nan", "-nan(ind)",   "null",   "none", "nat",
                                                              "\\n",  "-",    "unavailable", "unknown"};
  if (!cell.empty() && is_digit(cell.back())) return false;
  return cell.size() < 12 && std::find(kWords.begin(), kWords.end(), folded(cell)) != kWords.end();
}

}  // namespace tool
