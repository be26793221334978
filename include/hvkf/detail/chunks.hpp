#pragma once

#include <cstddef>
#include <vector>

#include "hvkf/detail/build.hpp"

namespace hvkf::detail {

/// A list that grows without moving, since a vector that doubles would touch twice the memory.
/// After reserve_more(count), that many push_back() allocate nothing of their own.
template <class Element>
class Chunks {
 public:
  std::size_t size() const { return size_; }
  Element& operator[](std::size_t k) { return chunks_[k / kChunk][k % kChunk]; }
  const Element& operator[](std::size_t k) const { return chunks_[k / kChunk][k % kChunk]; }
  Element& back() { return (*this)[size_ - 1]; }
  const Element& back() const { return (*this)[size_ - 1]; }

  void reserve_more(std::size_t count) {
    if (size_ + count >= chunks_.size() * kChunk || chunks_.back().capacity() < kChunk) [[unlikely]]
      reserve_chunks((size_ + count) / kChunk + 1);
  }
  void push_back(const Element& element) {
    if (size_ / kChunk == chunks_.size()) reserve_more(1);
    chunks_[size_ / kChunk].push_back(element);
    ++size_;
  }

 private:
  static constexpr std::size_t kChunk = sizeof(Element) <= 32 ? 256 : sizeof(Element) <= 256 ? 64 : 8;

  /// A copy's chunks have no spare room. They get it in order, so the last one speaks for all.
  HVKF_OUTLINE void reserve_chunks(std::size_t count) {
    if (chunks_.size() < count) chunks_.resize(count);
    for (std::size_t chunk = size_ / kChunk; chunk < chunks_.size(); ++chunk) chunks_[chunk].reserve(kChunk);
  }

  std::vector<std::vector<Element>> chunks_;
  std::size_t size_ = 0;
};

}  // namespace hvkf::detail
