#pragma once

#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>

#include "tool/report/output_file.hpp"

namespace tool {

/// Lines on their way to a file, with numbers in the fewest digits that read back the same.
class CsvText {
 public:
  explicit CsvText(OutputFile& file) : file_(file) {}

  std::string& text() { return text_; }

  /// After a comma. NaN is an empty cell.
  void add(double value) {
    if (std::bit_cast<std::uint64_t>(value) != std::bit_cast<std::uint64_t>(latest_)) {  // Scales often repeat.
      const char* end = std::isnan(value) ? cell_ + 1 : std::to_chars(cell_ + 1, std::end(cell_), value).ptr;
      cell_size_ = static_cast<std::size_t>(end - cell_);
      latest_ = value;
    }
    text_.append(cell_, cell_size_);
  }

  void end_line() {
    text_ += '\n';
    if (text_.size() > kBufferBytes) flush();
  }
  void flush() {
    file_.write(text_);
    text_.clear();
  }

 private:
  static constexpr std::size_t kBufferBytes = 1 << 16;

  OutputFile& file_;
  std::string text_;
  double latest_ = 0;  // the number that cell_ holds, after its comma
  char cell_[32] = ",0";
  std::size_t cell_size_ = 2;
};

}  // namespace tool
