#include "tool/reader/text.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdint>

namespace tool {
namespace {

/// For Latin-1, Greek and Cyrillic, whose capitals take two bytes.
unsigned lower_case(unsigned code) {
  const bool is_capital = (code >= 0xC0 && code <= 0xDE && code != 0xD7) || (code >= 0x391 && code <= 0x3A9) ||
                          (code >= 0x410 && code <= 0x42F);
  return is_capital ? code + 0x20 : code;
}

}  // namespace

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  std::string out;
  std::size_t done = 0;
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, done)) {
    out.append(text, done, at - done).append(to);
    done = at + from.size();
  }
  if (done == 0) return text;
  return out.append(text, done);
}

Decoder::Decoder(const std::string& encoding) : handle_(nullptr, iconv_close) {
  iconv_t handle = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(handle) != -1) handle_.reset(handle);
}

bool Decoder::decode(std::string& bytes, std::string& out) {
  const std::size_t start = out.size();
  std::size_t left = bytes.size();
  std::size_t room = 4 * left + 8;
  out.resize(start + room);
  char* from = bytes.data();
  char* to = out.data() + start;
  const bool valid = iconv(handle_.get(), &from, &left, &to, &room) != static_cast<std::size_t>(-1) || errno != EILSEQ;
  out.resize(out.size() - room);
  bytes.erase(0, bytes.size() - left);
  return valid;
}

std::optional<std::string> decoded(std::string_view text, const std::string& encoding) {
  Decoder decoder(encoding);
  std::string bytes(text);
  std::string out;
  if (decoder.known() && decoder.decode(bytes, out) && bytes.empty()) return out;
  return std::nullopt;
}

bool is_utf8(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](char c) { return static_cast<unsigned char>(c) < 0x80; }) ||
         decoded(text, "UTF-8").has_value();
}

std::string as_utf8(std::string_view text) {
  if (is_utf8(text)) return std::string(text);
  return decoded(text, "CP1252").value_or(decoded(text, "ISO-8859-1").value_or("?"));
}

std::string folded(std::string_view name) {
  const std::string text = replaced(replaced(std::string(name), "\u00A0", ""), "\u200B", "");
  std::string out;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const unsigned byte = static_cast<unsigned char>(text[i]);
    if ((byte & 0xE0U) == 0xC0U && i + 1 < text.size() && is_continuation(text[i + 1])) {
      const unsigned code = lower_case((byte & 0x1FU) << 6U | (static_cast<unsigned char>(text[++i]) & 0x3FU));
      out += static_cast<char>(0xC0U | code >> 6U);
      out += static_cast<char>(0x80U | (code & 0x3FU));
    } else if (!is_blank(text[i]) && byte != '_') {
      out += static_cast<char>(byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte);
    }
  }
  return out;
}

std::pair<std::string_view, std::string_view> name_and_unit(std::string_view name) {
  const std::size_t open = name.ends_with(')')   ? name.rfind('(')
                           : name.ends_with(']') ? name.rfind('[')
                                                 : std::string::npos;
  if (open == std::string::npos) return {name, {}};
  return {trimmed(name.substr(0, open)), trimmed(name.substr(open + 1, name.size() - open - 2))};
}

}  // namespace tool
