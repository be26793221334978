#pragma once

#include <cstddef>
#include <cstdint>

#include "hvkf/detail/chunks.hpp"

namespace hvkf::detail {

/// A series of frames of numbers, each kept as the entries in which it differs from the one before. A model's matrices
/// are mostly constant or zero, so that takes a small share of the memory.
template <class T>
class PackedSeries {
 public:
  struct Place {
    std::size_t value = 0;
    std::size_t mask = 0;
  };

  Place end() const { return {values_.size(), masks_.size()}; }
  void reserve_frame(std::size_t length) { values_.reserve_more(length), masks_.reserve_more(length / kBits + 1); }

  /// Returns what takes the next frame: a call with each entry, and the same entry of the frame before.
  auto writer() {
    return [this, bit = kBits](T value, T before) mutable {
      if (bit == kBits) masks_.push_back(bit = 0);
      if (value != before) masks_.back() |= std::uint64_t{1} << bit, values_.push_back(value);
      ++bit;
    };
  }

  /// Returns what reads the frame at `place`, and moves that on: a call with each entry of the frame before.
  auto reader(Place& place) const {
    return [this, &place, bit = kBits, mask = std::uint64_t{0}](T before) mutable {
      if (bit == kBits) mask = masks_[place.mask++], bit = 0;
      return (mask >> bit++ & 1U) != 0 ? values_[place.value++] : before;
    };
  }

 private:
  static constexpr std::size_t kBits = 64;

  Chunks<T> values_;
  Chunks<std::uint64_t> masks_;
};

}  // namespace hvkf::detail
