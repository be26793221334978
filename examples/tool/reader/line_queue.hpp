#pragma once

#include <deque>
#include <optional>
#include <string>

#include "tool/reader/lines.hpp"

namespace tool {

struct Line {
  std::string text;
  long number = 0;
};

/// Lines that can be looked at ahead of their turn, and read in rehearsal.
class LineQueue {
 public:
  LineQueue(Source& source, const std::string& encoding, bool allows_zeros) : lines_(source, encoding, allows_zeros) {}

  const std::string& name() const { return lines_.name(); }

  /// The line that next() will give after `index` others, or null beyond the end.
  const Line* peek(std::size_t index) {
    index += rehearsed_.value_or(0);
    while (ahead_.size() <= index) {
      const auto text = lines_.next();
      if (!text) return nullptr;
      ahead_.push_back({std::string(*text), lines_.number()});
    }
    return &ahead_[index];
  }

  bool next(Line& line) {
    if (rehearsed_) return *rehearsed_ < ahead_.size() && (line = ahead_[(*rehearsed_)++], true);
    if (!ahead_.empty()) {
      line = std::move(ahead_.front());
      ahead_.pop_front();
      return true;
    }
    const auto text = lines_.next();
    if (text) line.text = *text;
    line.number = lines_.number();
    return text.has_value();
  }

  /// Not in a rehearsal.
  void put_back(const Line& line) { ahead_.push_front(line); }
  void drop(std::size_t count) {
    for (Line line; count > 0 && next(line);) --count;
  }

  /// Until it ends, next() gives only the lines that are at hand now, and leaves them to be read again.
  void begin_rehearsal(std::size_t most_lines) {
    constexpr std::size_t kMostBytes = 1 << 24;
    for (std::size_t k = 0, bytes = 0; k < most_lines && bytes < kMostBytes; ++k) {
      const Line* line = k > 0 && k >= ahead_.size() && has_waited_enough() ? nullptr : peek(k);
      if (line == nullptr) break;
      bytes += line->text.size();
    }
    rehearsed_ = 0;
  }
  void end_rehearsal() { rehearsed_.reset(); }

  /// Whether the log is being written as it is read: the next line is not there, and waits have come to 0.3 s.
  bool is_live() { return ahead_.empty() && has_waited_enough(); }

 private:
  bool has_waited_enough() {
    constexpr int kSlice = 2;
    constexpr int kPatience = 300;
    for (; lines_.stays_idle(waited_ < kPatience ? kSlice : 0); waited_ += kSlice) {
      if (waited_ >= kPatience) return true;
    }
    return false;
  }

  Lines lines_;
  std::deque<Line> ahead_;
  std::optional<std::size_t> rehearsed_;
  int waited_ = 0;
};

}  // namespace tool
