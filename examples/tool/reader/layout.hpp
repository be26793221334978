#pragma once

#include <string>
#include <vector>

#include "tool/reader/cells.hpp"
#include "tool/reader/header.hpp"
#include "tool/reader/line_queue.hpp"

namespace tool {

/// How a file's rows are cut into cells, and what those are called.
struct Layout {
  Header header;
  std::vector<std::string> units{};
  std::string wording{};  ///< If not empty, the rows are numbers among these words, and have no separator.
  std::vector<std::string> notes{};

  /// A row with other words has no cells.
  Split split(std::string_view line, Cells& cells) const;
  /// A separator may end the header, a row, or both.
  bool fits(const Cells& cells) const;
};

/// Takes the lines up to the first row. The header is the last of them that has all the `wanted` names.
Layout find_layout(LineQueue& lines, const std::vector<std::string>& wanted);

/// The same for a file with no header, whose columns have these names.
Layout layout_of_names(LineQueue& lines, const std::vector<std::string>& names);

[[noreturn]] void report_too_wide(const LineQueue& lines, long line);

}  // namespace tool
