#include "tool/reader/lines.hpp"

#include <algorithm>
#include <utility>

#include "tool/error.hpp"
#include "tool/limits.hpp"

namespace tool {
namespace {

using namespace std::string_view_literals;

/// By the byte-order mark, or else by where the zeros of ASCII characters fall.
std::string wide_encoding(std::string_view start) {
  for (const auto& [mark, name] : {std::pair{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                   {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                   {"\xFF\xFE"sv, "UTF-16LE"},
                                   {"\xFE\xFF"sv, "UTF-16BE"}}) {
    if (start.starts_with(mark)) return name;
  }
  const std::size_t size = std::min<std::size_t>(start.size(), 256) / 4 * 4;
  bool mostly_zero[4] = {};
  for (std::size_t phase = 0; phase < 4; ++phase) {
    std::size_t zeros = 0;
    for (std::size_t i = phase; i < size; i += 4) zeros += start[i] == 0 ? 1U : 0U;
    mostly_zero[phase] = zeros > size / 8;
  }
  if (mostly_zero[0] == mostly_zero[3]) return "";
  return std::string(mostly_zero[1] && mostly_zero[2] ? "UTF-32" : "UTF-16") + (mostly_zero[3] ? "LE" : "BE");
}

}  // namespace

void Lines::recognise() {
  recognised_ = true;
  const auto has_enough = [&] {
    return bytes_.size() >= 256 || (bytes_.size() >= 4 && bytes_.find_first_of("\r\n") != std::string::npos);
  };
  while (!has_enough() && !ended_) ended_ = !source_.read(bytes_);
  if (bytes_.starts_with("\x1F\x8B")) fail("{} is compressed; unpack it first, or pipe it through zcat", name());
  if (bytes_.starts_with("PK\x03\x04") || bytes_.starts_with("\xD0\xCF\x11\xE0")) {
    fail("{} is a spreadsheet or an archive, not text; save it as CSV", name());
  }
  if (encoding_.empty()) encoding_ = wide_encoding(bytes_);
  if (!encoding_.empty() && !decoder_.emplace(encoding_).known())
    fail("--encoding: {} is not one that iconv -l lists", in_quotes(encoding_));
}

bool Lines::fill() {
  if (undecodable_ || (ended_ && !bytes_.empty()))
    fail("{}:{}: this is not valid {}; name the right encoding with --encoding", name(), number_ + 1, encoding_);
  if (ended_) return false;
  text_.erase(0, std::exchange(begin_, 0));
  recognised_ ? void(ended_ = !source_.read(bytes_)) : recognise();
  if (decoder_) {
    undecodable_ = !decoder_->decode(bytes_, text_);
  } else {
    text_ += bytes_;
    bytes_.clear();
  }
  return true;
}

std::optional<std::string_view> Lines::next() {
  std::size_t length = 0;
  for (;;) {
    if (begin_ < text_.size() && std::exchange(after_return_, false) && text_[begin_] == '\n') ++begin_;
    const auto ends = [this](char c) { return c == '\n' || c == '\r' || (c == 0 && !allows_zeros_); };
    while (begin_ + length < text_.size() && !ends(text_[begin_ + length])) ++length;
    if (length > limits::kLineBytes)
      fail("{}:{}: the line is longer than the limit of {} bytes", name(), number_ + 1, limits::kLineBytes);
    if (begin_ + length < text_.size() || !fill()) break;
  }
  if (begin_ == text_.size()) return std::nullopt;
  ++number_;
  std::string_view line(text_.data() + begin_, length);
  begin_ += length;
  if (begin_ < text_.size()) {
    if (text_[begin_] == 0)
      fail("{}:{}: a zero byte: the file is not text, needs --encoding, or is damaged and needs --skip-bad", name(),
           number_);
    after_return_ = text_[begin_++] == '\r';
  }
  while (line.starts_with("\xEF\xBB\xBF")) line.remove_prefix(3);  // Files that were joined have a mark each.
  if (line.ends_with('\x1A')) line.remove_suffix(1);               // The end of a DOS file.
  return line;
}

bool Lines::stays_idle(int milliseconds) {
  const std::size_t first = text_.find_first_not_of("\r\n", begin_);
  return !ended_ && text_.find_first_of("\r\n", first) == std::string::npos && source_.stays_idle(milliseconds);
}

}  // namespace tool
