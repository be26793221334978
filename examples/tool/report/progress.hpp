#pragma once

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <optional>

namespace tool {

/// A line on the terminal for a run that takes more than a second. It is wiped at the end.
class Progress {
  using Clock = std::chrono::steady_clock;

 public:
  /// It stays silent where the rows themselves go to the terminal.
  explicit Progress(bool rows_on_stdout)
      : enabled_(isatty(STDERR_FILENO) == 1 && !(rows_on_stdout && isatty(STDOUT_FILENO) == 1)) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() {
    if (shown_) std::fputs("\r\x1b[K", stderr);
  }

  void show(long rows, std::optional<double> share) {
    if (!enabled_ || Clock::now() < due_) return;
    fmt::print(stderr, "\r{} rows{}\x1b[K", rows, share ? fmt::format(", {:.0f}%", 100 * *share) : "");
    due_ = Clock::now() + std::chrono::milliseconds(200);
    shown_ = true;
  }

 private:
  Clock::time_point due_ = Clock::now() + std::chrono::seconds(1);
  bool enabled_;
  bool shown_ = false;
};

}  // namespace tool
