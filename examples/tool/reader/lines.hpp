#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "tool/reader/source.hpp"
#include "tool/reader/text.hpp"

namespace tool {

/// The lines of a text, whatever their endings. UTF-16 and UTF-32 are recognised and turned into UTF-8, as is an
/// `encoding` that is named. Other bytes pass as they are, since the numbers in them are ASCII.
class Lines {
 public:
  explicit Lines(Source& source, std::string encoding = "", bool allows_zeros = false)
      : source_(source), encoding_(std::move(encoding)), allows_zeros_(allows_zeros) {}

  /// Valid until the next call. Nothing at the end.
  std::optional<std::string_view> next();

  /// Of the latest line, from 1.
  long number() const { return number_ > 1 ? number_ - source_.added_lines() : number_; }
  const std::string& name() const { return source_.name(); }

  /// Whether next() would wait for longer than this.
  bool stays_idle(int milliseconds);

 private:
  bool fill();
  void recognise();

  Source& source_;
  std::string encoding_;
  bool allows_zeros_;
  std::optional<Decoder> decoder_;
  std::string bytes_;
  std::string text_;
  std::size_t begin_ = 0;
  long number_ = 0;
  bool recognised_ = false;
  bool ended_ = false;
  bool undecodable_ = false;
  bool after_return_ = false;
};

}  // namespace tool
