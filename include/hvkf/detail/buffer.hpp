#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>

#include "hvkf/detail/loop.hpp"

namespace hvkf::detail {

/// An array whose size is fixed at compile time, or at construction. Elements of a trivial type start unset.
template <class Element, int Size>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(int /*size*/) {}
  Buffer(int /*size*/, const Element& value) {
    each<Size>(Size, [&](int i) HVKF_LAMBDA { elements_[i] = value; });
  }

  static constexpr int size() { return Size; }
  Element* data() { return elements_; }
  const Element* data() const { return elements_; }
  Element& operator[](int i) { return elements_[i]; }
  const Element& operator[](int i) const { return elements_[i]; }

 private:
  Element elements_[Size > 0 ? static_cast<unsigned>(Size) : 1U];
};

/// A Buffer of packets, copied one by one. A compiler would copy the whole through narrow registers or memcpy.
template <class Element, int Size>
class WideBuffer : public Buffer<Element, Size> {
 public:
  explicit WideBuffer(int /*size*/) {}
  HVKF_INLINE WideBuffer(const WideBuffer& other) noexcept : Buffer<Element, Size>(Size) { *this = other; }
  ~WideBuffer() = default;

  HVKF_SHARED HVKF_INLINE WideBuffer& operator=(const WideBuffer& other) noexcept {
    if constexpr (Size <= 32) {
      each_unrolled<Size>([&](int i) HVKF_LAMBDA { (*this)[i] = other[i]; });
    } else {
      Buffer<Element, Size>::operator=(other);
    }
    return *this;
  }
};

/// Small run-time sizes stay off the heap, since a step makes many short-lived matrices.
template <class Element>
class Buffer<Element, kDynamic> {
 public:
  Buffer() : Buffer(0) {}
  explicit Buffer(int size) { resize(size); }
  Buffer(int size, const Element& value) : Buffer(size) { std::fill_n(data_, size_, value); }
  Buffer(const Buffer& other) : Buffer(other.size_) { std::copy_n(other.data_, size_, data_); }
  Buffer(Buffer&& other) noexcept { take(other); }
  ~Buffer() = default;

  Buffer& operator=(const Buffer& other) {
    if (this == &other) return *this;
    if (size_ != other.size_) resize(other.size_);
    std::copy_n(other.data_, size_, data_);
    return *this;
  }
  Buffer& operator=(Buffer&& other) noexcept {
    if (this != &other) take(other);
    return *this;
  }

  int size() const { return size_; }
  Element* data() { return data_; }
  const Element* data() const { return data_; }
  Element& operator[](int i) { return data_[i]; }
  const Element& operator[](int i) const { return data_[i]; }

 private:
  static constexpr std::size_t kBytes = sizeof(Element);
  static constexpr std::size_t kLocal = kBytes <= 16 ? 256 / kBytes : kBytes <= 32 ? 16 : 255 / kBytes + 1;

  HVKF_OUTLINE void spill(std::size_t size) {
    heap_.reset(new Element[size]);
    data_ = heap_.get();
  }
  void resize(int size) {
    size_ = size;
    data_ = local_;
    if (static_cast<std::size_t>(size) > kLocal) spill(static_cast<std::size_t>(size));
  }
  HVKF_OUTLINE void take(Buffer& other) noexcept {
    size_ = std::exchange(other.size_, 0);
    if (other.data_ == other.local_) {
      data_ = local_;
      std::move(other.local_, other.local_ + size_, local_);
    } else {
      heap_ = std::move(other.heap_);
      data_ = std::exchange(other.data_, other.local_);
    }
  }

  Element local_[kLocal];
  std::unique_ptr<Element[]> heap_;
  Element* data_ = local_;
  int size_ = 0;
};

/// buffer = Buffer(size, value), with no copy where the size is fixed.
template <class Element, int Size>
void refill(Buffer<Element, Size>& buffer, int size, const Element& value) {
  if constexpr (Size == kDynamic) buffer = Buffer<Element, Size>(size);
  for (int i = 0; i < buffer.size(); ++i) buffer[i] = value;
}

}  // namespace hvkf::detail
