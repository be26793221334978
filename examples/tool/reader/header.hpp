#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tool {

/// A line, read as the names of the columns.
struct Header {
  std::vector<std::string> names;
  char separator = ',';
  long line = 0;

  /// The columns of this name: exactly, or else but for case, spaces and underscores, a unit, or dots.
  /// Failing that, those whose path ends in it, as position.x does in x.
  std::vector<int> matches(const std::string& name) const;
  std::size_t count_of(const std::vector<std::string>& wanted) const;
};

/// The line under whichever separator and code page give the most of the wanted names.
Header read_as_header(std::string_view line, long number, const std::vector<std::string>& wanted);

}  // namespace tool
