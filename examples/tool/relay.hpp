#pragma once

#include <cstddef>
#include <functional>
#include <future>
#include <vector>

#include "tool/tracker.hpp"

namespace tool {

/// Hands rows to another thread in batches, in order, so that they are written while the next are filtered.
class Relay {
 public:
  explicit Relay(std::function<void(const Row&, Outcome&)> take) : take_(std::move(take)) {}

  /// The two are swapped with ones that have been written, whose memory then serves again.
  void add(Row& row, Outcome& outcome) {
    if (count_ == filling_.size()) filling_.emplace_back();
    std::swap(filling_[count_].first, row);
    std::swap(filling_[count_].second, outcome);
    if (++count_ < kBatch) return;
    wait();
    filling_.swap(taken_);
    count_ = 0;
    work_ = std::async(std::launch::async, [this] {
      for (auto& entry : taken_) take_(entry.first, entry.second);
    });
  }

  /// Returns once every row has been taken, and throws what the taking threw.
  void drain() {
    wait();
    for (std::size_t k = 0; k < count_; ++k) take_(filling_[k].first, filling_[k].second);
    count_ = 0;
  }

 private:
  static constexpr std::size_t kBatch = 1024;

  void wait() {
    if (work_.valid()) work_.get();
  }

  std::function<void(const Row&, Outcome&)> take_;
  std::vector<std::pair<Row, Outcome>> filling_;
  std::vector<std::pair<Row, Outcome>> taken_;
  std::size_t count_ = 0;
  std::future<void> work_;  // last, so that it ends before the rest is destroyed
};

}  // namespace tool
