#include "tool/reader/layout.hpp"

#include <algorithm>
#include <set>

#include "tool/error.hpp"
#include "tool/limits.hpp"
#include "tool/reader/loose.hpp"

namespace tool {
namespace {

using Names = std::vector<std::string>;

bool has_number(const Cells& cells) {
  return std::ranges::any_of(cells, [](auto cell) { return starts_like_number(cell) || number_among_words(cell); });
}

/// Joins to a line those after it, if that closes a quoted name.
void close_quotes(Line& line, LineQueue& lines) {
  constexpr std::size_t kMostLines = 20;
  Cells cells;
  const auto is_open = [&](const std::string& text) {
    return std::count(text.begin(), text.end(), '"') % 2 == 1 && std::ranges::any_of(kSeparators, [&](char separator) {
             return split(text, separator, cells) == Split::open_quote;
           });
  };
  std::string text = line.text;
  std::size_t taken = 0;
  while (is_open(text) && taken < kMostLines && text.size() < limits::kLineBytes && lines.peek(taken) != nullptr)
    text += ' ' + lines.peek(taken++)->text;
  if (is_open(text)) return;
  line.text = text;
  lines.drop(taken);
}

/// The names of two rows, joined: nose and x give nose_x. An empty cell above continues the one before it.
std::optional<Header> under(const std::string& above, Header header) {
  Cells cells;
  if (split(above, header.separator, cells) != Split::done || cells.size() != header.names.size() || cells.size() < 2)
    return std::nullopt;
  std::string_view group;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    group = cells[i].empty() ? group : cells[i];
    if (!group.empty()) header.names[i] = as_utf8(group) + "_" + header.names[i];
  }
  return header;
}

/// A line whose names repeat is joined with the rows above it, until the wanted ones are told apart.
Header with_rows_above(const Header& own, const Names& above, const Names& wanted) {
  const auto repeats = [](const Header& header) {
    return std::set(header.names.begin(), header.names.end()).size() < header.names.size();
  };
  const auto serves = [&](const Header& header) {
    return std::ranges::all_of(wanted, [&](const auto& name) { return header.matches(name).size() == 1; });
  };
  Header best = own;
  std::optional<Header> joined = own;
  if (std::ranges::any_of(own.names, starts_like_number)) return best;
  for (auto row = above.rbegin(); row != above.rend() && !serves(best) && (joined = under(*row, *joined)); ++row) {
    if (repeats(best) || serves(*joined)) best = *joined;
  }
  return best;
}

/// Numbers among words, if the labels are the wanted names and the next lines have the same words.
std::optional<Layout> labelled_layout(const Line& line, LineQueue& lines, const Names& wanted) {
  const LooseLine loose = read_loosely(line.text);
  Layout layout{{{}, ' ', line.number}, {}, loose.wording, {"the words before the numbers were taken for their names"}};
  for (const std::string_view label : loose.labels) layout.header.names.push_back(as_utf8(label));
  if (loose.values.size() > limits::kColumns || layout.header.count_of(wanted) < wanted.size()) return std::nullopt;
  for (std::size_t k = 0; k < 2; ++k) {
    const Line* next = lines.peek(k);
    if (next == nullptr ? k == 0 : read_loosely(next->text).wording != loose.wording) return std::nullopt;
  }
  lines.put_back(line);
  return layout;
}

[[noreturn]] void report_no_header(const LineQueue& lines, const Header& closest, const Names& wanted) {
  if (closest.line == 0) fail("{} is empty", lines.name());
  const auto numbers = std::count_if(closest.names.begin(), closest.names.end(), starts_like_number);
  if (closest.count_of(wanted) == 0 && 2 * static_cast<std::size_t>(numbers) > closest.names.size()) {
    fail("{}:{}: no header names the column {}; if the file has none, name its columns with --header", lines.name(),
         closest.line, in_quotes(wanted.front()));
  }
  const auto absent =
      std::find_if(wanted.begin(), wanted.end(), [&](const auto& name) { return closest.matches(name).empty(); });
  fail("{}:{}: there is no column {}{}", lines.name(), closest.line, in_quotes(*absent),
       suggestion(*absent, closest.names));
}

Layout first_header(LineQueue& lines, const Names& wanted) {
  constexpr std::size_t kMostAbove = 3;
  const auto rank = [&](const Header& any) {
    const bool is_text = std::ranges::none_of(any.names, starts_like_number);
    return std::tuple(any.count_of(wanted), any.separator == ' ' ? 1 : any.names.size(),
                      is_text ? std::set(any.names.begin(), any.names.end()).size() : 0);
  };
  Header closest;
  Names above;
  Cells cells;
  for (Line line; lines.next(line) && line.number <= limits::kLinesBeforeHeader;) {
    if (trimmed(line.text).empty()) continue;
    for (const char separator : kSeparators) {
      if (split(line.text, separator, cells) == Split::too_many) report_too_wide(lines, line.number);
    }
    if (auto labelled = labelled_layout(line, lines, wanted)) return *labelled;
    close_quotes(line, lines);
    Header header = with_rows_above(read_as_header(line.text, line.number, wanted), above, wanted);
    if (header.count_of(wanted) == wanted.size()) return {header};
    if (closest.line == 0 || rank(header) > rank(closest)) closest = std::move(header);
    if (above.size() == kMostAbove) above.erase(above.begin());
    above.push_back(line.text);
  }
  report_no_header(lines, closest, wanted);
}

}  // namespace

Split Layout::split(std::string_view line, Cells& cells) const {
  if (wording.empty()) return tool::split(line, header.separator, cells);
  LooseLine loose = read_loosely(line);
  cells = loose.wording == wording ? std::move(loose.values) : Cells();
  return Split::done;
}

bool Layout::fits(const Cells& cells) const {
  const auto& names = header.names;
  for (std::size_t i = std::min(names.size(), cells.size()); i < std::max(names.size(), cells.size()); ++i) {
    if (i < names.size() ? !names[i].empty() : !cells[i].empty()) return false;
  }
  return true;
}

Layout find_layout(LineQueue& lines, const Names& wanted) {
  Layout layout = first_header(lines, wanted);
  std::vector<Line> doubtful;  // These are bad rows, unless a later line turns out to be the header.
  Cells cells;
  for (Line line; layout.wording.empty() && lines.next(line);) {
    if (line.number - layout.header.line > limits::kLinesBeforeHeader) {
      doubtful.push_back(line);
      break;
    }
    if (trimmed(line.text).empty()) continue;
    Header header = read_as_header(line.text, line.number, wanted);
    const bool only_mentions = is_comment(line.text) && header.separator == ' ' && layout.header.separator != ' ';
    if (header.count_of(wanted) == wanted.size() && !only_mentions) {
      layout = {std::move(header)};
      doubtful.clear();
    } else if (!is_comment(line.text)) {
      const bool fits = layout.split(line.text, cells) == Split::done && layout.fits(cells);
      const bool has_word = std::ranges::any_of(cells, [](auto cell) { return cell == "-" || !is_missing(cell); });
      if (fits && !has_number(cells) && has_word && layout.units.empty()) {
        layout.units.assign(cells.begin(), cells.end());
        continue;
      }
      if (line.text.find_first_not_of("-=+| \t") == std::string::npos && line.text.size() > 3) continue;  // A rule.
      doubtful.push_back(line);
      const auto first = static_cast<std::size_t>(layout.header.matches(wanted.front()).front());
      if (fits && first < cells.size() && starts_like_number(cells[first])) break;
      if (fits && layout.header.separator != ' ' && !all_empty(cells)) break;
    }
  }
  if (!layout.units.empty()) layout.notes.emplace_back("the row of text under the header was taken for units");
  for (; !doubtful.empty(); doubtful.pop_back()) lines.put_back(doubtful.back());
  return layout;
}

Layout layout_of_names(LineQueue& lines, const Names& names) {
  Cells cells;
  for (Line line; lines.next(line) && line.number <= limits::kLinesBeforeHeader;) {
    if (is_comment(line.text)) continue;
    const auto fits = [&](const Layout& layout) {
      return layout.split(line.text, cells) == Split::done && layout.fits(cells);
    };
    std::vector<Layout> layouts;
    for (const char separator : kSeparators) layouts.push_back({{names, separator, line.number}});
    auto chosen = std::ranges::find_if(layouts, fits);
    const Layout worded{{names, ' ', line.number}, {}, read_loosely(line.text).wording};
    const bool lacks_numbers = chosen == layouts.end() || std::ranges::any_of(cells, [](auto cell) {
                                 return read_loosely(cell).values.size() > 1;
                               });
    if (lacks_numbers && fits(worded) && lines.peek(0) != nullptr &&
        read_loosely(lines.peek(0)->text).wording == worded.wording)
      chosen = layouts.insert(layouts.end(), worded);
    if (chosen == layouts.end() || !fits(*chosen) || !has_number(cells)) continue;
    if (line.number > 1) chosen->notes.push_back(fmt::format("the data was taken to start on line {}", line.number));
    lines.put_back(line);
    return *chosen;
  }
  fail("{}: no line has numbers in the {} columns that --header names", lines.name(), names.size());
}

void report_too_wide(const LineQueue& lines, long line) {
  fail("{}:{}: more than the limit of {} columns", lines.name(), line, limits::kColumns);
}

}  // namespace tool
