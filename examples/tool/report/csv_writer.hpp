#pragma once

#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>

#include "tool/report/output_file.hpp"
#include "tool/tracker.hpp"

namespace tool {

/// One line for each row, with numbers in the fewest digits that read back the same.
class CsvWriter {
 public:
  CsvWriter(OutputFile& file, bool diagnostics) : file_(file), diagnostics_(diagnostics) {}

  void add(const Row& row, const Outcome& outcome) {
    if (!std::exchange(begun_, true)) add_header(outcome);
    row.time.write(text_);
    for (const double value : outcome.estimate.x) add_number(value);
    for (const double variance : outcome.estimate.P.diagonal()) add_number(std::sqrt(std::max(variance, 0.0)));
    for (const double scale : outcome.process_scales) add_number(scale);
    for (const Channel& channel : outcome.channels) add_number(channel.scale);
    text_.append(",").append(hvkf::name(outcome.status));
    if (diagnostics_) {
      for (const Channel& channel : outcome.channels) add_number(channel.normalised);
      for (const Channel& channel : outcome.channels) add_number(channel.outlier);
    }
    text_ += '\n';
    if (text_.size() > kBufferBytes) flush();
  }

  void flush() {
    file_.write(text_);
    text_.clear();
  }

 private:
  static constexpr std::size_t kBufferBytes = 1 << 16;

  void add_header(const Outcome& outcome) {
    const auto add_names = [&](const std::string& stem, Eigen::Index count) {
      for (Eigen::Index i = 0; i < count; ++i) text_ += "," + stem + std::to_string(i);
    };
    text_ += "t";
    add_names("x", outcome.estimate.x.size());
    add_names("sd", outcome.estimate.x.size());
    add_names("scale_w", outcome.process_scales.size());
    add_names("scale_v", std::ssize(outcome.channels));
    text_ += ",status";
    add_names("innovation", diagnostics_ ? std::ssize(outcome.channels) : 0);
    add_names("outlier", diagnostics_ ? std::ssize(outcome.channels) : 0);
    text_ += '\n';
  }

  void add_number(double value) {
    if (std::bit_cast<std::uint64_t>(value) != std::bit_cast<std::uint64_t>(latest_)) {  // Scales often repeat.
      const char* end = std::isnan(value) ? cell_ + 1 : std::to_chars(cell_ + 1, std::end(cell_), value).ptr;
      cell_size_ = static_cast<std::size_t>(end - cell_);
      latest_ = value;
    }
    text_.append(cell_, cell_size_);
  }

  OutputFile& file_;
  std::string text_;
  double latest_ = 0;  // the number that cell_ holds, after its comma
  char cell_[32] = ",0";
  std::size_t cell_size_ = 2;
  bool diagnostics_;
  bool begun_ = false;
};

}  // namespace tool
