#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <type_traits>
#include <utility>

#include "hvkf/detail/loop.hpp"

namespace hvkf::detail {

HVKF_ALL_WRITTEN_BEGIN
/// to = from. A small struct of plain data goes a word at a time: a compiler would load it in wider pieces than it was
/// stored in, and a processor cannot forward those stores.
template <class Value>
HVKF_INLINE void assign_narrowly(Value& to, const Value& from) {
  if constexpr (kFavoursSpeed && std::is_class_v<Value> && std::is_trivially_copyable_v<Value> && sizeof(Value) <= 64 &&
                (alignof(Value) == 4 || alignof(Value) == 8)) {
    using Word = std::conditional_t<alignof(Value) == 4, std::uint32_t, std::uint64_t>;
    constexpr int kBytes = sizeof(Value);
    each_unrolled<kBytes / int{sizeof(Word)}>([&](int i) HVKF_LAMBDA {
      Word word = 0;
      std::memcpy(&word, reinterpret_cast<const char*>(&from) + i * int{sizeof word}, sizeof word);
      std::memcpy(reinterpret_cast<char*>(&to) + i * int{sizeof word}, &word, sizeof word);
    });
  } else {
    to = from;
  }
}
HVKF_ALL_WRITTEN_END

/// An array whose size is fixed at compile time, or at construction. Elements of a trivial type start unset.
/// It is copied an element at a time, for the reason above.
template <class Element, int Size>
class Buffer {
 public:
  Buffer() noexcept {}  // NOLINT(modernize-use-equals-default): that would let Buffer{} clear the elements
  explicit Buffer(int /*size*/) {}
  Buffer(int /*size*/, const Element& value) {
    each<Size>(Size, [&](int i) HVKF_LAMBDA { elements_[i] = value; });
  }
  HVKF_INLINE Buffer(const Buffer& other) noexcept(std::is_nothrow_copy_assignable_v<Element>) { *this = other; }
  ~Buffer() = default;

  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): an element may be assigned to itself
  HVKF_INLINE Buffer& operator=(const Buffer& other) noexcept(std::is_nothrow_copy_assignable_v<Element>) {
    if constexpr (kFavoursSpeed && Size <= 36 && sizeof(Element) <= 64) {
      each_unrolled<Size>([&](int i) HVKF_LAMBDA { assign_narrowly(elements_[i], other[i]); });
    } else if constexpr (std::is_trivially_copyable_v<Element>) {
      // The C library's copy is faster than the string instruction that g++ gives a known size.
      const auto count = static_cast<std::size_t>(kFavoursSpeed ? opaque(Size) : Size);
      if (this != &other) std::memcpy(elements_, other.elements_, count * sizeof(Element));
    } else {
      each<kDynamic>(Size, [&](int i) HVKF_LAMBDA { elements_[i] = other[i]; });
    }
    return *this;
  }

  static constexpr int size() { return Size; }
  Element* data() { return elements_; }
  const Element* data() const { return elements_; }
  Element& operator[](int i) { return elements_[i]; }
  const Element& operator[](int i) const { return elements_[i]; }

 private:
  Element elements_[Size > 0 ? static_cast<unsigned>(Size) : 1U];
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
