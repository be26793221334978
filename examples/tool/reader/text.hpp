#pragma once

#include <iconv.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>

// Encodings, and the ways in which two names can be the same.
namespace tool {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_blank(char c) { return c == ' ' || c == '\t'; }
inline bool is_continuation(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U; }

inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string replaced(std::string text, std::string_view from, std::string_view to);

/// Turns another encoding into UTF-8.
class Decoder {
 public:
  explicit Decoder(const std::string& encoding);
  bool known() const { return handle_ != nullptr; }

  /// Moves all whole characters from `bytes` to the end of `out`. False at a sequence that is not valid.
  bool decode(std::string& bytes, std::string& out);

 private:
  std::unique_ptr<std::remove_pointer_t<iconv_t>, int (*)(iconv_t)> handle_;
};

/// Nothing if the text is not valid in that encoding.
std::optional<std::string> decoded(std::string_view text, const std::string& encoding);

bool is_utf8(std::string_view text);

/// As it is if it is UTF-8, and otherwise read as Windows-1252.
std::string as_utf8(std::string_view text);

/// In lower case, with no spaces or underscores.
std::string folded(std::string_view name);

/// "speed (m/s)" and "speed [m/s]" are "speed" and "m/s".
std::pair<std::string_view, std::string_view> name_and_unit(std::string_view name);

}  // namespace tool
