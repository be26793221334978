#pragma once

#if __cplusplus < 202002L && !defined(_MSC_VER)
#error "hvkf: this library needs C++20; compile with -std=c++20"
#endif

#include <Eigen/Core>

// HVKF_INLINE, and HVKF_LAMBDA on a loop or its body, keep a kernel's operands in registers. HVKF_OUTLINE keeps a rare
// path out of the way of the common one. HVKF_COLD marks set-up code, which is compiled quickly and for size.
// HVKF_SHARED marks what a build for size keeps one copy of.
#if defined(__GNUC__) && defined(__OPTIMIZE_SIZE__)
#define HVKF_INLINE inline
#define HVKF_LAMBDA __attribute__((always_inline))
#define HVKF_SHARED [[gnu::noinline]]
#define HVKF_OUTLINE
#define HVKF_COLD
#define HVKF_UNROLL
#define HVKF_ROLLED _Pragma("GCC unroll 1")
#elif defined(__GNUC__) && defined(__OPTIMIZE__)
#define HVKF_INLINE [[gnu::always_inline]] inline
#define HVKF_LAMBDA __attribute__((always_inline))
#define HVKF_SHARED
#define HVKF_OUTLINE [[gnu::noinline]]
#define HVKF_COLD [[gnu::noinline, gnu::cold]]
#define HVKF_UNROLL _Pragma("GCC unroll 16")
#define HVKF_ROLLED _Pragma("GCC unroll 1")
#else
#define HVKF_INLINE inline
#define HVKF_LAMBDA
#define HVKF_SHARED
#define HVKF_OUTLINE
#define HVKF_COLD
#define HVKF_UNROLL
#define HVKF_ROLLED
#endif

namespace hvkf::detail {

/// A build for size leaves out the paths that only add speed.
#if defined(__OPTIMIZE_SIZE__)
inline constexpr bool kFavoursSpeed = false;
#else
inline constexpr bool kFavoursSpeed = true;
#endif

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

/// Calls body(i, j) for every i >= j.
template <int Size, class Body>
HVKF_LAMBDA inline void each_lower(int count, Body&& body) {
  each<Size>(count, [&](int j) HVKF_LAMBDA {
    if constexpr (is_short(Size)) {
      each<Size>(count, [&](int i) HVKF_LAMBDA {
        if (i >= j) body(i, j);
      });
    } else {
      HVKF_ROLLED
      for (int i = j; i < count; ++i) body(i, j);
    }
  });
}

}  // namespace hvkf::detail
