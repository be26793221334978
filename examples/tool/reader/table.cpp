#include "tool/reader/table.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "tool/limits.hpp"
#include "tool/reader/loose.hpp"

namespace tool {

Table::Table(Source& source, const std::vector<std::string>& wanted, const TableOptions& options)
    : lines_(source, options.encoding, options.skip_bad),
      wanted_(wanted),
      layout_(options.header.empty() ? find_layout(lines_, wanted) : layout_of_names(lines_, options.header)),
      header_(layout_.header),
      mark_(options.decimal),
      mark_given_(mark_ != Decimal::unknown),
      skips_bad_(options.skip_bad) {
  for (const std::string& name : wanted) column(name);
}

int Table::column(const std::string& name) const {
  const auto found = header().matches(name);
  if (found.empty())
    fail("{}:{}: there is no column {}{}", lines_.name(), header().line, in_quotes(name),
         suggestion(name, header().names));
  if (found.size() > 1 && name_of(found[0]).ends_with("." + name))
    fail("{}: {} may be {} or {}; give the whole name", lines_.name(), in_quotes(name), in_quotes(name_of(found[0])),
         in_quotes(name_of(found[1])));
  if (found.size() > 1)
    fail("{}:{}: columns {} and {} are both {}; rename one", lines_.name(), header().line, found[0] + 1, found[1] + 1,
         in_quotes(name));
  return found.front();
}

std::string Table::unit(int column) const {
  if (const auto own = wordings_.find(column); own != wordings_.end())
    return as_utf8(own->second.substr(own->second.find('\n') + 1));
  const auto index = static_cast<std::size_t>(column);
  const std::string text = index < layout_.units.size() ? as_utf8(layout_.units[index]) : "";
  const std::string_view in_brackets = name_and_unit(text.empty() ? name_of(column) : text).second;
  return in_brackets.empty() ? text : std::string(in_brackets);
}

std::vector<std::string> Table::split_pairs(int column) {
  constexpr std::size_t kDecimalsOfPlaces = 4;
  long balance = 0;
  bool in_degrees = true;
  bool is_fine = false;
  const std::string name = name_of(column);
  bool east_first = folded(name).find("lat") != std::string::npos &&
                    std::min(folded(name).find("lon"), folded(name).find("lng")) < folded(name).find("lat");
  rehearse([&] {
    const auto pair = pair_in(text(column));
    balance += pair ? 1 : is_missing(text(column)) ? 0 : -1;
    double north = 0;
    double east = 0;
    if (!pair || !parse_number(pair->first, north) || !parse_number(pair->second, east)) return;
    east_first = east_first || text(column).starts_with("POINT");
    if (east_first) std::swap(north, east);
    in_degrees = in_degrees && std::abs(north) <= 90 && std::abs(east) <= 180;
    is_fine = is_fine || pair->first.size() - pair->first.find('.') > kDecimalsOfPlaces;
  });
  if (balance <= 0) return {};
  const bool is_place = in_degrees && is_fine;
  std::vector<std::string> halves{name + (is_place ? "_lat" : "_x"), name + (is_place ? "_lon" : "_y")};
  if (is_place && east_first) std::swap(halves[0], halves[1]);
  header_.names.insert(header_.names.end(), halves.begin(), halves.end());
  paired_.push_back(column);
  layout_.notes.push_back(fmt::format("each cell of {} was read as {}", in_quotes(name), joined(halves, " and ")));
  return halves;
}

std::vector<std::string> Table::notes() const {
  std::vector<std::string> notes = layout_.notes;
  for (const auto& [column, wording] : wordings_) {
    notes.push_back(fmt::format("each cell of {} was read as the N in {}", in_quotes(name_of(column)),
                                in_quotes(replaced(wording, "\n", "N "))));
  }
  if (skipped_ > 0)
    notes.push_back(fmt::format("skipped {}; the first: {}", counted(skipped_, "bad row"), first_skipped_));
  return notes;
}

bool Table::is_repeated_header() const {
  const auto& units = layout_.units;
  return layout_.wording.empty() && std::none_of(cells_.begin(), cells_.end(), starts_like_number) &&
         (read_as_header(line_.text, 0, wanted_).names == layout_.header.names ||
          (std::equal(cells_.begin(), cells_.end(), units.begin(), units.end()) &&
           !std::all_of(cells_.begin(), cells_.end(), is_missing)));
}

void Table::split_row() {
  constexpr std::size_t kMostLinesInCell = 100;
  Split outcome = layout_.split(line_.text, cells_);
  std::size_t taken = 0;
  while (outcome == Split::open_quote && taken < kMostLinesInCell && line_.text.size() < limits::kLineBytes &&
         lines_.peek(taken) != nullptr) {
    line_.text += ' ' + lines_.peek(taken++)->text;
    outcome = layout_.split(line_.text, cells_);
  }
  if (outcome == Split::open_quote)
    fail<BadRow>("{}:{}: column {}: a quote is never closed", name(), line_.number, cells_.size() + 1);
  if (outcome == Split::too_many) report_too_wide(lines_, line_.number);
  if (layout_.fits(cells_)) lines_.drop(taken);
}

void Table::report_size() const {
  if (!layout_.wording.empty())
    fail<BadRow>("{}:{}: the line has other words than line {}", name(), line_.number, header().line);
  const bool longer = cells_.size() > layout_.header.names.size();
  const bool commas = longer && header().separator == ',' && !has_read_row_;
  fail<BadRow>("{}:{}: the row has {} cells, but the header on line {} has {}{}", name(), line_.number, cells_.size(),
               header().line, layout_.header.names.size(),
               commas           ? "; decimal commas need quotes or another separator"
               : !has_read_row_ ? ""
               : longer         ? ": a torn line may have run into the next"
                                : ": the line may be torn or cut short");
}

bool Table::next() {
  while (lines_.next(line_)) {
    if (is_comment(line_.text) || line_.text.find_first_not_of(" \t") == std::string::npos) continue;
    split_row();
    if (all_empty(cells_) && layout_.wording.empty()) {
      empty_rows_ += keeps_empty_rows_ ? 1 : 0;
    } else if (!is_repeated_header()) {
      if (!layout_.fits(cells_) || cells_.empty()) report_size();
      has_read_row_ = true;
      cells_.resize(layout_.header.names.size());
      for (const int column : paired_) {
        const auto [first, second] = pair_in(text(column)).value_or(std::pair(text(column), text(column)));
        cells_.insert(cells_.end(), {first, second});
      }
      if (empty_rows_ == 0) return true;
      --empty_rows_;
      lines_.put_back(line_);
      cells_.assign(header().names.size(), {});
      return true;
    }
  }
  return false;
}

bool Table::next(const std::function<void()>& read) {
  for (;;) {
    try {
      if (!next()) return false;
      read();
      return true;
    } catch (const BadRow& fault) {
      if (!skips_bad_) fail("{}; --skip-bad skips such rows", fault.what());
      if (skipped_++ == 0) first_skipped_ = fault.what();
    }
  }
}

long Table::rehearse(const std::function<void()>& read) {
  constexpr std::size_t kMostLines = 2000;
  constexpr long kMostBad = 200;
  long bad = 0;
  lines_.begin_rehearsal(kMostLines);
  for (bool more = true; more && bad < kMostBad;) {
    try {
      more = next() && (read(), true);
    } catch (const BadRow&) {
      ++bad;
    } catch (const Error&) {  // The reading proper reports it.
      more = false;
    }
  }
  lines_.end_rehearsal();
  has_read_row_ = false;
  return bad;
}

/// Reads ahead, if it must, for a cell that leaves no doubt.
Decimal Table::look_for_mark() {
  constexpr std::size_t kMostLines = 1000;
  Cells cells = cells_;
  for (std::size_t index = 0; index < kMostLines; ++index) {
    for (const std::string_view cell : cells) {
      const auto worded = number_among_words(cell);
      if (const Decimal mark = mark_shown_by(worded ? worded->number : cell); mark != Decimal::unknown) return mark;
    }
    const Line* line = lines_.peek(index);
    if (line == nullptr) break;
    if (is_comment(line->text) || layout_.split(line->text, cells) != Split::done) cells.clear();
  }
  return Decimal::unknown;
}

std::string_view Table::plain(int column, std::string_view cell) {
  bool point = false;
  bool comma = false;
  bool unusual = cell.starts_with('+');
  for (const char c : cell) {
    point = point || c == '.';
    comma = comma || c == ',';
    unusual = unusual || c == ' ' || c == '\'' || static_cast<unsigned char>(c) >= 0x80;
  }
  if (mark_ == Decimal::unknown && (point || comma)) {
    const bool semicolons = header().separator == ';';
    const Decimal usual = !comma                                    ? Decimal::point
                          : semicolons && header().names.size() > 1 ? Decimal::comma
                                                                    : Decimal::unknown;
    mark_ = comma || semicolons ? look_for_mark() : usual;
    if (mark_ == Decimal::unknown) mark_ = usual;
    if (mark_ == Decimal::unknown)
      fail_at<Error>(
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

/// A unit or a label is the column's own if it is in the first cell that is read and in the next row's.
std::string_view Table::without_wording(int column) {
  const std::string_view cell = text(column);
  const auto worded = number_among_words(cell);
  if (!worded) return cell;
  if (const auto own = wordings_.find(column); own != wordings_.end())
    return own->second == worded->wording ? worded->number : cell;
  Cells cells;
  const Line* line = lines_.peek(0);
  if (line == nullptr || layout_.split(line->text, cells) != Split::done || std::ssize(cells) <= column) return cell;
  const auto next = number_among_words(cells[static_cast<std::size_t>(column)]);
  if (!next || next->wording != worded->wording) return cell;
  wordings_[column] = worded->wording;
  return worded->number;
}

double Table::number(int column) {
  double value = std::numeric_limits<double>::quiet_NaN();
  const std::string_view cell = text(column);
  if (is_missing(cell)) return value;
  const bool is_bare = is_digit(cell.back()) && (is_digit(cell.front()) || cell.front() == '-');
  const std::string_view number = is_bare ? cell : without_wording(column);
  if (!parse_number(plain(column, number), value) || (!wordings_.empty() && is_bare && wordings_.contains(column)))
    fail_at(column, in_quotes(cell) +
                        (wordings_.contains(column) ? " has other words than the rows before" : " is not a number"));
  return value;
}

}  // namespace tool
