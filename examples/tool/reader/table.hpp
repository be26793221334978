#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "tool/reader/cells.hpp"
#include "tool/reader/header.hpp"
#include "tool/reader/lines.hpp"
#include "tool/reader/number.hpp"

namespace tool {

struct TableOptions {
  std::string encoding{};
  Decimal decimal = Decimal::unknown;
  std::vector<std::string> header{};  ///< The names of the columns of a file that has none.
};

/// The rows of a delimited text file, one at a time. The header is the last line before the data that has all the
/// `wanted` names. What cannot be read beyond doubt is an Error that says where.
class Table {
 public:
  Table(Source& source, const std::vector<std::string>& wanted, const TableOptions& options = {});

  const Header& header() const { return header_; }
  /// The one column of this name.
  int column(const std::string& name) const;
  /// What the header, or a row of units below it, gives as the column's unit.
  std::string unit(int column) const;

  /// In a file with no times, a row of empty cells between others is a step with nothing measured.
  void keep_empty_rows() { keeps_empty_rows_ = true; }

  bool next();
  bool stays_idle(int milliseconds) { return ahead_.empty() && lines_.stays_idle(milliseconds); }

  std::string_view text(int column) const { return cells_[static_cast<std::size_t>(column)]; }
  /// NaN where it is missing.
  double number(int column);
  /// The cell as plain_number() leaves it, under the file's decimal mark. Valid until the next call.
  std::string_view plain(int column);
  [[noreturn]] void fail_at(int column, const std::string& cause) const;

  /// What the user should know of how the file was read.
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  struct Line {
    std::string text;
    long number = 0;
  };

  bool read_line(Line& line);
  void find_header();
  void name_columns(const std::vector<std::string>& names);
  [[noreturn]] void report_no_header(const Header& closest) const;
  [[noreturn]] void report_too_wide() const;
  bool is_repeated_header() const;
  void split_row();
  bool has_right_size() const;
  Decimal look_for_mark();

  Lines lines_;
  std::vector<std::string> wanted_;
  Header header_;
  std::vector<std::string> units_;
  std::vector<std::string> notes_;
  std::deque<Line> ahead_;
  Line line_;
  Cells cells_;
  std::string plain_;
  Decimal mark_;
  bool mark_given_;
  bool keeps_empty_rows_ = false;
  long empty_rows_ = 0;  // that have yet to be handed out
};

}  // namespace tool
