#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "hvkf/detail/build.hpp"

// A matrix that was left out holds negative zeros. They read as zeros, yet any entry that is set in place shows, even
// one that is set to 0. They are handled as bits, since -ffast-math has no signed zeros.
namespace hvkf::detail {

template <class T>
using BitsOf = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
template <class T>
inline constexpr BitsOf<T> kSignBit = BitsOf<T>{1} << (8 * sizeof(BitsOf<T>) - 1);

template <class T>
HVKF_INLINE void make_blank(T* entries, std::ptrdiff_t count) {
  const BitsOf<T> blank = as_computed(kSignBit<T>);
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    if constexpr (sizeof(T) == sizeof blank) {
      std::memcpy(entries + i, &blank, sizeof blank);
    } else {
      entries[i] = -T(0);
    }
  }
}

template <class T>
HVKF_INLINE bool is_blank(const T* entries, std::ptrdiff_t count) {
  BitsOf<T> others = 0;
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    BitsOf<T> bits = 0;
    if constexpr (sizeof(T) == sizeof bits) {
      std::memcpy(&bits, entries + i, sizeof bits);
    } else {
      bits = entries[i] == 0 && std::signbit(entries[i]) ? kSignBit<T> : 0;
    }
    others |= bits ^ kSignBit<T>;
  }
  return others == 0;
}

}  // namespace hvkf::detail
