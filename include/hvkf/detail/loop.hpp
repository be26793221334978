#pragma once

#include <Eigen/Core>

#include "hvkf/detail/build.hpp"

namespace hvkf::detail {

inline constexpr int kDynamic = Eigen::Dynamic;

constexpr int size_product(int a, int b) { return a == kDynamic || b == kDynamic ? kDynamic : a * b; }
constexpr int size_sum(int a, int b) { return a == kDynamic || b == kDynamic ? kDynamic : a + b; }
constexpr int size_blocks(int size, int block) { return size == kDynamic ? kDynamic : (size + block - 1) / block; }
constexpr int size_or_zero(int size) { return size == kDynamic ? 0 : size; }
constexpr bool sizes_agree(int a, int b) { return a == kDynamic || b == kDynamic || a == b; }

/// Hides a loop's length from the compiler, which would write the loop out and spill what it hoists.
HVKF_INLINE int opaque(int count) {
#if defined(__GNUC__)
  __asm__("" : "+r"(count));
#endif
  return count;
}

/// Whether a loop of this length is written out.
constexpr bool is_short(int size) { return size != kDynamic && size <= 8; }

template <int Size, class Body>
HVKF_LAMBDA inline void each_unrolled(Body&& body) {
  HVKF_UNROLL
  for (int i = 0; i < Size; ++i) body(i);
}

/// Calls body(0) to body(count - 1). `Size` is the count where it is known at compile time.
template <int Size, class Body>
HVKF_LAMBDA inline void each(int count, Body&& body) {
  if constexpr (is_short(Size)) {
    HVKF_UNROLL
    for (int i = 0; i < Size; ++i) body(i);
  } else {
    HVKF_ROLLED
    for (int i = 0; i < count; ++i) body(i);
  }
}

/// The same for a long body, of which there is one copy. Marked HVKF_LAMBDA, it would hide the body from g++'s flatten.
template <class Body>
void each_in_turn(int count, const Body& body) {
  HVKF_ROLLED
  for (int i = 0; i < count; ++i) body(i);
}

/// The same for a body of a few instructions, which is worth writing out over a longer loop.
template <int Size, class Body>
HVKF_LAMBDA inline void each_briefly(int count, Body&& body) {
  if constexpr (kFavoursSpeed && Size != kDynamic && Size <= 32) {
    each_unrolled<Size>(body);
  } else {
    each<Size>(count, body);
  }
}

/// Calls body(i, j) for every i >= j.
template <int Size, class Body>
HVKF_LAMBDA inline void each_lower(int count, Body&& body) {
  if constexpr (is_short(Size)) {
    HVKF_UNROLL
    for (int j = 0; j < Size; ++j) {
      HVKF_UNROLL
      for (int i = 0; i < Size; ++i) {
        if (i >= j) body(i, j);
      }
    }
  } else {
    HVKF_ROLLED
    for (int j = 0; j < count; ++j) {
      HVKF_ROLLED
      for (int i = j; i < count; ++i) body(i, j);
    }
  }
}

}  // namespace hvkf::detail
