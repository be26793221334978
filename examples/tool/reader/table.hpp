#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "tool/error.hpp"
#include "tool/reader/layout.hpp"
#include "tool/reader/number.hpp"

namespace tool {

struct TableOptions {
  std::string encoding{};
  Decimal decimal = Decimal::unknown;
  std::vector<std::string> header{};  ///< The names of the columns of a file that has none.
  bool skip_bad = false;
};

/// The rows of a text file, one at a time. What cannot be read beyond doubt is an Error that says where.
class Table {
 public:
  Table(Source& source, const std::vector<std::string>& wanted, const TableOptions& options = {});

  const std::string& name() const { return lines_.name(); }
  const Header& header() const { return header_; }
  const std::string& name_of(int column) const { return header().names[static_cast<std::size_t>(column)]; }
  /// The one column of this name.
  int column(const std::string& name) const;
  /// What the header, a row of units below it, or every cell gives as the column's unit.
  std::string unit(int column) const;

  /// If the column's cells are pairs of numbers, such as "47.1,8.2" or POINT(8.2 47.1), adds a column for each, and
  /// returns their names. They end in lat and lon if the pairs look like places, and otherwise in x and y.
  std::vector<std::string> split_pairs(int column);

  /// In a file with no times, a row of empty cells between others is a step with nothing measured.
  void keep_empty_rows() { keeps_empty_rows_ = true; }

  bool next();
  /// next(), and then read(). A BadRow from either is skipped and counted, if the options say so.
  bool next(const std::function<void()>& read);
  /// Calls read() for the rows of the next 2,000 lines, or of those that a live log has; they then come again.
  /// Returns how many of them were bad.
  long rehearse(const std::function<void()>& read);
  bool is_live() { return lines_.is_live(); }

  std::string_view text(int column) const { return cells_[static_cast<std::size_t>(column)]; }
  /// NaN where it is missing.
  double number(int column);
  /// The cell as plain_number() leaves it, under the file's decimal mark. Valid until the next call.
  std::string_view plain(int column) { return plain(column, text(column)); }

  template <class Kind = BadRow>
  [[noreturn]] void fail_at(int column, const std::string& cause) const {
    fail<Kind>("{}:{}: column {} ({}): {}", name(), line_.number, column + 1, in_quotes(name_of(column)), cause);
  }

  long skipped() const { return skipped_; }
  /// What the user should know of how the file was read.
  std::vector<std::string> notes() const;

 private:
  bool is_repeated_header() const;
  void split_row();
  [[noreturn]] void report_size() const;
  Decimal look_for_mark();
  std::string_view plain(int column, std::string_view cell);
  std::string_view without_wording(int column);

  LineQueue lines_;
  std::vector<std::string> wanted_;
  Layout layout_;
  Header header_;  // the layout's, and then the halves of pairs
  std::vector<int> paired_;
  Line line_;
  Cells cells_;
  std::string plain_;
  std::map<int, std::string> wordings_;  // of the columns whose cells all repeat a unit or a label
  std::string first_skipped_;
  Decimal mark_;
  bool mark_given_;
  bool skips_bad_;
  bool keeps_empty_rows_ = false;
  bool has_read_row_ = false;
  long empty_rows_ = 0;  // that have yet to be handed out
  long skipped_ = 0;
};

}  // namespace tool
