#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>
#include <vector>

#include "hvkf/detail/loop.hpp"

namespace hvkf::detail {

/// An array that grows and shrinks within a fixed `Room`. Only the elements in use cost time to make or to copy.
template <class Element, int Room>
class Stack {
  static_assert(std::is_trivially_destructible_v<Element>);

 public:
  Stack() {}  // NOLINT: the elements stay unmade
  /// Elements of a trivial type start unset.
  explicit Stack(int size) { resize(size); }
  Stack(const Stack& other) { *this = other; }
  ~Stack() = default;

  Stack& operator=(const Stack& other) {
    if (this == &other) return *this;
    size_ = other.size_;
    const int size = size_;
    HVKF_ROLLED
    for (int i = 0; i < size; i = opaque(i + 1)) std::construct_at(elements_ + i, other.elements_[i]);
    return *this;
  }

  int size() const { return size_; }
  void resize(int size) {
    for (int i = size_; i < size; ++i) ::new (static_cast<void*>(elements_ + i)) Element;
    size_ = size;
  }
  Element& operator[](int i) { return *(elements_ + i); }
  const Element& operator[](int i) const { return *(elements_ + i); }

 private:
  union {
    Element elements_[Room > 0 ? static_cast<unsigned>(Room) : 1U];
  };
  int size_ = 0;
};

template <class Element>
class Stack<Element, kDynamic> {
 public:
  Stack() = default;
  explicit Stack(int size) { resize(size); }

  int size() const { return static_cast<int>(elements_.size()); }
  void resize(int size) { elements_.resize(static_cast<std::size_t>(size)); }
  Element& operator[](int i) { return elements_.data()[i]; }
  const Element& operator[](int i) const { return elements_.data()[i]; }

 private:
  std::vector<Element> elements_;
};

}  // namespace hvkf::detail
