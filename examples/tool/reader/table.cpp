#include "tool/reader/table.hpp"

#include <algorithm>
#include <limits>

#include "tool/error.hpp"
#include "tool/limits.hpp"

namespace tool {
namespace {

bool is_comment(std::string_view line) { return uncommented(line).size() != line.size(); }

bool all_empty(const Cells& cells) {
  return std::all_of(cells.begin(), cells.end(), [](std::string_view cell) { return cell.empty(); });
}

bool starts_like_number(std::string_view cell) {
  const std::size_t first = cell.find_first_not_of("+-.,\u2212");
  return first != std::string_view::npos && is_digit(cell[first]) && !cell.starts_with("1/s");
}

}  // namespace

Table::Table(Source& source, const std::vector<std::string>& wanted, const TableOptions& options)
    : lines_(source, options.encoding),
      wanted_(wanted),
      mark_(options.decimal),
      mark_given_(mark_ != Decimal::unknown) {
  options.header.empty() ? find_header() : name_columns(options.header);
  for (const std::string& name : wanted) column(name);
}

bool Table::read_line(Line& line) {
  if (!ahead_.empty()) {
    line = std::move(ahead_.front());
    ahead_.pop_front();
    return true;
  }
  const auto text = lines_.next();
  if (text) line.text = *text;
  line.number = lines_.number();
  return text.has_value();
}

void Table::find_header() {
  Header closest;
  std::deque<Line> doubtful;  // These are bad rows, unless a later line turns out to be the header.
  bool found = false;
  while (read_line(line_) && (found ? line_.number - header_.line : line_.number) <= limits::kLinesBeforeHeader) {
    if (trimmed(line_.text).empty()) continue;
    for (const char separator : kSeparators) {
      if (!found && split(line_.text, separator, cells_) == Split::too_many) report_too_wide();
    }
    Header header = read_as_header(line_.text, line_.number, wanted_);
    const std::size_t count = header.count_of(wanted_);
    const bool only_mentions = found && is_comment(line_.text) && header.separator == ' ' && header_.separator != ' ';
    if (count == wanted_.size() && !only_mentions) {
      header_ = std::move(header);
      found = true;
      doubtful.clear();
      units_.clear();
    } else if (!found) {
      const auto rank = [&](const Header& any) {
        return std::pair(any.count_of(wanted_), any.separator == ' ' ? 1 : any.names.size());
      };
      if (closest.line == 0 || rank(header) > rank(closest)) closest = std::move(header);
    } else if (!is_comment(line_.text)) {
      const bool fits = split(line_.text, header_.separator, cells_) == Split::done && has_right_size();
      const bool has_number = std::any_of(cells_.begin(), cells_.end(), starts_like_number);
      const bool has_word =
          std::any_of(cells_.begin(), cells_.end(), [](auto cell) { return cell == "-" || !is_missing(cell); });
      if (fits && !has_number && has_word && units_.empty()) {
        units_.assign(cells_.begin(), cells_.end());
        continue;
      }
      if (line_.text.find_first_not_of("-=+| \t") == std::string::npos && line_.text.size() > 3) continue;  // A rule.
      doubtful.push_back(line_);
      if (fits && starts_like_number(text(header_.matches(wanted_.front()).front()))) break;
      if (fits && header_.separator != ' ' && !all_empty(cells_)) break;
    }
  }
  if (!found) report_no_header(closest);
  if (!units_.empty()) notes_.emplace_back("the row of text under the header was taken for units");
  if (line_.number - header_.line > limits::kLinesBeforeHeader &&
      (doubtful.empty() || doubtful.back().number != line_.number))
    doubtful.push_back(line_);
  ahead_ = std::move(doubtful);
}

void Table::report_no_header(const Header& closest) const {
  if (closest.line == 0) fail("{} is empty", lines_.name());
  const auto numbers = std::count_if(closest.names.begin(), closest.names.end(), starts_like_number);
  if (closest.count_of(wanted_) == 0 && 2 * static_cast<std::size_t>(numbers) > closest.names.size()) {
    fail("{}:{}: no header names the column {}; if the file has none, name its columns with --header", lines_.name(),
         closest.line, in_quotes(wanted_.front()));
  }
  const auto absent =
      std::find_if(wanted_.begin(), wanted_.end(), [&](const auto& name) { return closest.matches(name).empty(); });
  fail("{}:{}: there is no column {}{}", lines_.name(), closest.line, in_quotes(*absent),
       suggestion(*absent, closest.names));
}

void Table::report_too_wide() const {
  fail("{}:{}: more than the limit of {} columns", lines_.name(), line_.number, limits::kColumns);
}

void Table::name_columns(const std::vector<std::string>& names) {
  header_ = {names, ';', 0};
  while (read_line(line_) && line_.number <= limits::kLinesBeforeHeader) {
    for (const char separator : kSeparators) {
      if (is_comment(line_.text) || split(line_.text, separator, cells_) != Split::done || !has_right_size()) continue;
      if (std::none_of(cells_.begin(), cells_.end(), starts_like_number)) break;
      header_.separator = separator;
      header_.line = line_.number;
      if (line_.number > 1) notes_.push_back(fmt::format("the data was taken to start on line {}", line_.number));
      return ahead_.push_back(line_);
    }
  }
  fail("{}: no line has numbers in the {} columns that --header names", lines_.name(), names.size());
}

int Table::column(const std::string& name) const {
  const auto found = header_.matches(name);
  if (found.empty())
    fail("{}:{}: there is no column {}{}", lines_.name(), header_.line, in_quotes(name),
         suggestion(name, header_.names));
  if (found.size() > 1)
    fail("{}:{}: columns {} and {} are both {}; rename one", lines_.name(), header_.line, found[0] + 1, found[1] + 1,
         in_quotes(name));
  return found.front();
}

std::string Table::unit(int column) const {
  const auto index = static_cast<std::size_t>(column);
  const std::string text = index < units_.size() ? as_utf8(units_[index]) : "";
  const std::string_view in_brackets = name_and_unit(text.empty() ? header_.names[index] : text).second;
  return in_brackets.empty() ? text : std::string(in_brackets);
}

/// A separator may end the header, a row, or both.
bool Table::has_right_size() const {
  const auto& names = header_.names;
  for (std::size_t i = std::min(names.size(), cells_.size()); i < std::max(names.size(), cells_.size()); ++i) {
    if (i < names.size() ? !names[i].empty() : !cells_[i].empty()) return false;
  }
  return true;
}

bool Table::is_repeated_header() const {
  return std::none_of(cells_.begin(), cells_.end(), starts_like_number) &&
         (read_as_header(line_.text, 0, wanted_).names == header_.names ||
          (std::equal(cells_.begin(), cells_.end(), units_.begin(), units_.end()) &&
           !std::all_of(cells_.begin(), cells_.end(), is_missing)));
}

void Table::split_row() {
  constexpr int kMostLinesInCell = 100;
  Split outcome = split(line_.text, header_.separator, cells_);
  Line more;
  for (int count = 0; outcome == Split::open_quote && count < kMostLinesInCell &&
                      line_.text.size() < limits::kLineBytes && read_line(more);
       ++count) {
    line_.text += ' ' + more.text;
    outcome = split(line_.text, header_.separator, cells_);
  }
  if (outcome == Split::open_quote)
    fail("{}:{}: column {}: a quote is never closed", lines_.name(), line_.number, cells_.size() + 1);
  if (outcome == Split::too_many) report_too_wide();
}

bool Table::next() {
  while (read_line(line_)) {
    if (is_comment(line_.text) || line_.text.find_first_not_of(" \t") == std::string::npos) continue;
    split_row();
    if (all_empty(cells_)) {
      empty_rows_ += keeps_empty_rows_ ? 1 : 0;
    } else if (!is_repeated_header()) {
      if (!has_right_size()) {
        const bool commas = header_.separator == ',' && cells_.size() > header_.names.size();
        fail("{}:{}: the row has {} cells, but the header on line {} has {}{}", lines_.name(), line_.number,
             cells_.size(), header_.line, header_.names.size(),
             commas ? "; decimal commas need quotes or another separator" : "");
      }
      if (empty_rows_ == 0) return true;
      --empty_rows_;
      ahead_.push_front(line_);
      cells_.assign(header_.names.size(), {});
      return true;
    }
  }
  return false;
}

/// Reads ahead, if it must, for a cell that leaves no doubt.
Decimal Table::look_for_mark() {
  constexpr std::size_t kMostLines = 1000;
  Cells cells = cells_;
  for (std::size_t index = 0; index < kMostLines; ++index) {
    for (const std::string_view cell : cells) {
      if (const Decimal mark = mark_shown_by(cell); mark != Decimal::unknown) return mark;
    }
    if (index == ahead_.size()) {
      const auto text = lines_.next();
      if (!text) break;
      ahead_.push_back({std::string(*text), lines_.number()});
    }
    if (is_comment(ahead_[index].text) || split(ahead_[index].text, header_.separator, cells) != Split::done)
      cells.clear();
  }
  return Decimal::unknown;
}

std::string_view Table::plain(int column) {
  const std::string_view cell = text(column);
  bool point = false;
  bool comma = false;
  bool unusual = cell.starts_with('+');
  for (const char c : cell) {
    point = point || c == '.';
    comma = comma || c == ',';
    unusual = unusual || c == ' ' || c == '\'' || static_cast<unsigned char>(c) >= 0x80;
  }
  if (mark_ == Decimal::unknown && (point || comma)) {
    const Decimal usual = !comma                                                 ? Decimal::point
                          : header_.separator == ';' && header_.names.size() > 1 ? Decimal::comma
                                                                                 : Decimal::unknown;
    const bool in_doubt = comma || header_.separator == ';';
    mark_ = in_doubt ? look_for_mark() : usual;
    if (mark_ == Decimal::unknown) mark_ = usual;
    if (mark_ == Decimal::unknown)
      fail_at(
          column,
          in_quotes(cell) +
              " may have a decimal comma or a thousands separator; settle it with --decimal comma or --decimal point");
  }
  if (!unusual && !comma && (!point || mark_ == Decimal::point)) return cell;
  try {
    return plain_ = plain_number(cell, mark_, mark_given_);
  } catch (const BadValue& fault) {
    fail_at(column, fault.what());
  }
}

double Table::number(int column) {
  double value = std::numeric_limits<double>::quiet_NaN();
  if (!is_missing(text(column)) && !parse_number(plain(column), value))
    fail_at(column, in_quotes(text(column)) + " is not a number");
  return value;
}

void Table::fail_at(int column, const std::string& cause) const {
  fail("{}:{}: column {} ({}): {}", lines_.name(), line_.number, column + 1,
       in_quotes(header_.names[static_cast<std::size_t>(column)]), cause);
}

}  // namespace tool
