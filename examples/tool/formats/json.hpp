#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <vector>

#include "tool/reader/source.hpp"

namespace tool {

using Json = nlohmann::ordered_json;

/// The JSON values of a text, one after another: a document, or one on each line. The limits on size and nesting are
/// kept as the bytes arrive, before a value is parsed.
class JsonValues {
 public:
  explicit JsonValues(Source& source) : source_(source) {}

  /// Nothing at the end. Throws BadValue for one that is not valid; the next can then be read.
  std::optional<Json> next();
  /// On which the latest value began.
  long line() const { return first_line_; }
  bool stays_idle(int milliseconds);

 private:
  /// Whether this byte ends the value.
  bool take(char c);

  Source& source_;
  std::string bytes_;
  std::string text_;
  std::size_t done_ = 0;
  std::size_t token_ = 0;          // bytes since the latest comma or bracket
  std::vector<std::size_t> keys_;  // of each object or list that is open
  std::optional<bool> by_lines_;
  long line_ = 1;
  long first_line_ = 1;
  bool in_comment_ = false;  // a line between values, as a table may have
  bool in_string_ = false;
  bool escaped_ = false;
};

/// A number, a string or a truth value as a cell's text. Anything else is empty.
std::string text_of(const Json& value);

}  // namespace tool
