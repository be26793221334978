#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "hvkf/detail/build.hpp"
#include "hvkf/detail/deque.hpp"

namespace hvkf::detail {

/// A series of frames of equal length, each kept as the entries in which it differs from the one before. A model's
/// matrices are mostly constant or zero, so that takes a small share of the memory. It is read a block at a time.
template <class T>
class PackedSeries {
 public:
  static constexpr std::size_t kBlock = 256;

  std::size_t size() const { return size_; }

  /// If this throws, the series is as it was.
  void append(const std::vector<T>& frame) {
    const bool fresh = size_ % kBlock == 0;
    const std::size_t words = words_for(frame.size());
    last_.resize(frame.size());
    starts_.resize(size_ / kBlock + 1, used_);
    masks_.resize((size_ + 1) * words);
    if (values_.size() < used_ + frame.size()) values_.resize(used_ + frame.size());
    auto value = values_.begin() + static_cast<std::ptrdiff_t>(used_);
    for (std::size_t word = 0; word < words; ++word) {
      std::uint64_t mask = 0;
      for (std::size_t i = 64 * word; i < 64 * (word + 1) && i < frame.size(); ++i) {
        if (frame[i] == (fresh ? T(0) : last_[i])) continue;
        mask |= std::uint64_t{1} << i % 64;
        *value++ = frame[i];
        ++used_;
      }
      masks_[size_ * words + word] = mask;
    }
    last_ = frame;
    ++size_;
  }

  /// Calls visit(index, frame) for each frame of a block.
  template <class Visit>
  void read(std::size_t block, const Visit& visit) const {
    if (block * kBlock >= size_) return;
    const std::size_t words = words_for(last_.size());
    std::vector<T> frame(last_.size());
    auto value = values_.begin() + static_cast<std::ptrdiff_t>(starts_[block]);
    for (std::size_t k = block * kBlock; k < (block + 1) * kBlock && k < size_; ++k) {
      for (std::size_t word = 0; word < words; ++word) {
        std::size_t i = 64 * word;
        for (std::uint64_t mask = masks_[k * words + word]; mask != 0; mask >>= 1U, ++i) {
          if ((mask & 1U) != 0) frame[i] = *value++;
        }
      }
      visit(k, frame);
    }
  }

 private:
  static std::size_t words_for(std::size_t entries) { return (entries + 63) / 64; }

  // Deques, since a vector that doubles would touch twice the memory.
  std::deque<T> values_;
  std::deque<std::uint64_t> masks_;
  std::vector<std::size_t> starts_;  // each block's first value
  std::vector<T> last_;
  std::size_t used_ = 0;
  std::size_t size_ = 0;
};

}  // namespace hvkf::detail
