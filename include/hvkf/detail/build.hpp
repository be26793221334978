#pragma once

#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ < 11
#error "hvkf: this library needs g++ 11 or later"
#elif __cplusplus < 202002L && !defined(_MSC_VER)
#error "hvkf: this library needs C++20; compile with -std=c++20"
#endif

// These marks are for the kernels in this folder. Algorithms elsewhere use inlining.hpp.
// HVKF_INLINE, and HVKF_LAMBDA on a loop or its body, keep a kernel's operands in registers. HVKF_OUTLINE keeps a rare
// path out of the way of the common one. HVKF_COLD marks set-up code, which is compiled quickly and for size.
// HVKF_SHARED marks what a build for size keeps one copy of. No build mode changes a type, so the modes may be linked.
#if defined(__GNUC__) && defined(__OPTIMIZE_SIZE__)
#define HVKF_INLINE inline
#define HVKF_LAMBDA __attribute__((always_inline))
#define HVKF_SHARED [[gnu::noinline]]
#define HVKF_OUTLINE
#define HVKF_COLD [[gnu::noinline]]
#define HVKF_FUSED
#define HVKF_UNROLL
#define HVKF_ROLLED _Pragma("GCC unroll 1")
#elif defined(__GNUC__) && defined(__OPTIMIZE__)
#if defined(__clang__)  // Its flatten goes only one call deep, so each kernel passes it on.
#define HVKF_INLINE [[gnu::always_inline, gnu::flatten]] inline
#define HVKF_LAMBDA __attribute__((always_inline, flatten))
#else
#define HVKF_INLINE [[gnu::always_inline]] inline
#define HVKF_LAMBDA __attribute__((always_inline))
#endif
#define HVKF_SHARED
#define HVKF_OUTLINE [[gnu::noinline]]
#define HVKF_COLD [[gnu::noinline, gnu::cold]]
#define HVKF_FUSED [[gnu::flatten]]
#define HVKF_UNROLL _Pragma("GCC unroll 36")
#define HVKF_ROLLED _Pragma("GCC unroll 1")
#else
#define HVKF_INLINE inline
#define HVKF_LAMBDA
#define HVKF_SHARED
#define HVKF_OUTLINE
#define HVKF_COLD
#define HVKF_FUSED
#define HVKF_UNROLL
#define HVKF_ROLLED
#endif

// g++ would pack a step's scalars into vectors, at the cost of more shuffles than that saves.
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12 && defined(__OPTIMIZE__)
#define HVKF_SCALAR [[gnu::optimize("no-tree-slp-vectorize")]]
#else
#define HVKF_SCALAR
#endif

// The files that a step runs through are enclosed in these, which carry HVKF_FUSED down to the kernels under clang.
#if defined(__clang__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define HVKF_STEP_CODE_BEGIN _Pragma("clang attribute push(__attribute__((flatten)), apply_to = function)")
#define HVKF_STEP_CODE_END _Pragma("clang attribute pop")
#else
#define HVKF_STEP_CODE_BEGIN
#define HVKF_STEP_CODE_END
#endif

// g++ cannot always see that a loop over packets has written them all, and would warn in the user's build.
#if defined(__GNUC__) && !defined(__clang__)
#define HVKF_ALL_WRITTEN_BEGIN \
  _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wmaybe-uninitialized\"")
#define HVKF_ALL_WRITTEN_END _Pragma("GCC diagnostic pop")
#else
#define HVKF_ALL_WRITTEN_BEGIN
#define HVKF_ALL_WRITTEN_END
#endif

#if !defined(__GNUC__) || defined(HVKF_NO_SIMD)
#define HVKF_PACKET_BYTES 0
#elif defined(__AVX512F__)
#define HVKF_PACKET_BYTES 64
#elif defined(__AVX__)
#define HVKF_PACKET_BYTES 32
#elif defined(__SSE2__) || defined(__aarch64__)
#define HVKF_PACKET_BYTES 16
#else
#define HVKF_PACKET_BYTES 0
#endif

// Whatever holds a matrix is laid out by the instruction set, and so lives in a namespace named for that. Files built
// for different sets then share no code, and fail to link if they share a filter.
#define HVKF_JOINED(a, b) a##b
#define HVKF_NAMED(a, b) HVKF_JOINED(a, b)
#define HVKF_LAYOUT HVKF_NAMED(packets_, HVKF_PACKET_BYTES)

namespace hvkf::inline HVKF_LAYOUT::detail {

/// A build for size leaves out the paths that only add speed.
#if defined(__OPTIMIZE_SIZE__)
inline constexpr bool kFavoursSpeed = false;
#else
inline constexpr bool kFavoursSpeed = true;
#endif

/// The value, of which a compiler under -ffast-math may then assume nothing: not that it is finite, nor how it arose.
template <class Value>
HVKF_INLINE Value as_computed(Value value) {
#if defined(__GNUC__) && (defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__)
  __asm__("" : "+m"(value));
#endif
  return value;
}

}  // namespace hvkf::inline HVKF_LAYOUT::detail
