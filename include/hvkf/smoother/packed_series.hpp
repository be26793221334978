#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "hvkf/detail/build.hpp"
#include "hvkf/detail/deque.hpp"

namespace hvkf::detail {

/// A series of frames, each kept as the entries in which it differs from the one before. A model's matrices are mostly
/// constant or zero, so that takes a small share of the memory. It is read a block at a time.
template <class T>
class PackedSeries {
 public:
  static constexpr std::size_t kBlock = 256;

  std::size_t size() const { return size_; }

  /// If this throws, the series is as it was.
  void append(const std::vector<T>& frame) {
    const bool fresh = size_ % kBlock == 0 || frame.size() != runs_.back().length;
    const std::size_t words = words_for(frame.size());
    last_.reserve(frame.size());
    masks_.resize(masks_used_ + words);
    if (values_.size() < used_ + frame.size()) values_.resize(used_ + frame.size());
    if (fresh) runs_.push_back({size_, frame.size(), used_, masks_used_});
    auto value = values_.begin() + static_cast<std::ptrdiff_t>(used_);
    for (std::size_t word = 0; word < words; ++word) {
      std::uint64_t mask = 0;
      for (std::size_t i = 64 * word; i < 64 * (word + 1) && i < frame.size(); ++i) {
        if (frame[i] == (fresh ? T(0) : last_[i])) continue;
        mask |= std::uint64_t{1} << i % 64;
        *value++ = frame[i];
        ++used_;
      }
      masks_[masks_used_++] = mask;
    }
    last_ = frame;
    ++size_;
  }

  /// Calls visit(index, frame) for each frame of a block.
  template <class Visit>
  void read(std::size_t block, const Visit& visit) const {
    if (block * kBlock >= size_) return;
    auto run = runs_.begin() + static_cast<std::ptrdiff_t>(block);
    while (run->first < block * kBlock) ++run;
    std::vector<T> frame;
    auto value = values_.begin() + static_cast<std::ptrdiff_t>(run->value);
    auto masks = masks_.begin() + static_cast<std::ptrdiff_t>(run->mask);
    for (std::size_t k = block * kBlock; k < (block + 1) * kBlock && k < size_; ++k) {
      if (run != runs_.end() && run->first == k) frame.assign((run++)->length, T(0));
      for (std::size_t word = 0; word < words_for(frame.size()); ++word) {
        for (std::uint64_t mask = *masks++; mask != 0; mask &= mask - 1)
          frame[64 * word + static_cast<std::size_t>(std::countr_zero(mask))] = *value++;
      }
      visit(k, frame);
    }
  }

 private:
  /// Frames of one length within a block, the first of which is kept as it differs from zeros.
  struct Run {
    std::size_t first, length, value, mask;
  };

  static std::size_t words_for(std::size_t entries) { return (entries + 63) / 64; }

  // Deques, since a vector that doubles would touch twice the memory.
  std::deque<T> values_;
  std::deque<std::uint64_t> masks_;
  std::vector<Run> runs_;
  std::vector<T> last_;
  std::size_t used_ = 0;
  std::size_t masks_used_ = 0;
  std::size_t size_ = 0;
};

}  // namespace hvkf::detail
