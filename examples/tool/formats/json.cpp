#include "tool/formats/json.hpp"

#include "tool/error.hpp"
#include "tool/limits.hpp"
#include "tool/reader/text.hpp"

namespace tool {

bool JsonValues::take(char c) {
  if (c == '\0') return false;  // What is left of UTF-16 is ASCII.
  line_ += c == '\n' ? 1 : 0;
  in_comment_ = c != '\n' && (in_comment_ || (text_.empty() && (c == '#' || c == '%' || c == '/')));
  if (in_comment_) return false;
  if (text_.empty() && (c == '\n' || c == '\r' || c == ',' || c == '\x1E' || is_blank(c) || (c & 0x80) != 0))
    return false;
  if (text_.empty()) first_line_ = line_;
  if (c == '\n' && by_lines_ == true) return true;
  text_ += c;
  const std::size_t most = by_lines_ == true ? limits::kLineBytes : limits::kJsonBytes;
  if (text_.size() > most || ++token_ > limits::kLineBytes) {
    fail("{}:{}: a JSON value is longer than the limit of {} bytes", source_.name(), line_,
         text_.size() > most ? most : limits::kLineBytes);
  }
  if (c == '"' && !escaped_) in_string_ = !in_string_;
  escaped_ = in_string_ && c == '\\' && !escaped_;
  if (in_string_ || std::string_view("{}[],:").find(c) == std::string_view::npos) return false;
  token_ = 0;
  if (c == '{' || c == '[') keys_.push_back(0);
  if (std::ssize(keys_) > limits::kDepth)
    fail("{}:{}: the JSON is nested beyond the limit of {}", source_.name(), line_, limits::kDepth);
  if (keys_.empty()) return false;
  if (c == ':' && ++keys_.back() > limits::kJsonKeys)
    fail("{}:{}: a JSON object has more than the limit of {} keys", source_.name(), line_, limits::kJsonKeys);
  if (c == '}' || c == ']') keys_.pop_back();
  return keys_.empty();
}

std::optional<Json> JsonValues::next() {
  text_.clear();
  token_ = 0;
  keys_.clear();
  in_string_ = escaped_ = false;
  for (bool whole = false; !whole; whole = take(bytes_[done_++])) {
    if (done_ < bytes_.size()) continue;
    bytes_.clear();
    done_ = 0;
    if (!source_.read(bytes_)) break;
  }
  if (text_.empty()) return std::nullopt;
  if (!by_lines_) by_lines_ = line_ == first_line_;
  Json value = Json::parse(text_, nullptr, false);
  if (value.is_discarded())  // Python writes NaN, and Windows programs their own code page.
    value = Json::parse(as_utf8(replaced(replaced(text_, "NaN", "null"), "nan", "null")), nullptr, false);
  if (value.is_discarded()) fail<BadValue>("the JSON {}", keys_.empty() ? "is not valid" : "is cut short");
  return value;
}

bool JsonValues::stays_idle(int milliseconds) {
  return bytes_.find_first_not_of(" \r\n", done_) == std::string::npos && source_.stays_idle(milliseconds);
}

std::string text_of(const Json& value) {
  if (value.is_string()) return replaced(replaced(value.get<std::string>(), "\n", " "), "\r", " ");
  if (value.is_boolean()) return value.get<bool>() ? "1" : "0";
  return value.is_number() ? value.dump() : "";
}

}  // namespace tool
