#pragma once

#if __cplusplus < 202002L && !defined(_MSC_VER)
#error "hvkf: this library needs C++20; compile with -std=c++20"
#endif

// HVKF_INLINE, and HVKF_LAMBDA on a loop or its body, keep a kernel's operands in registers. HVKF_OUTLINE keeps a rare
// path out of the way of the common one. HVKF_COLD marks set-up code, which is compiled quickly and for size.
// HVKF_SHARED marks what a build for size keeps one copy of.
#if defined(__GNUC__) && defined(__OPTIMIZE_SIZE__)
#define HVKF_INLINE inline
#define HVKF_LAMBDA __attribute__((always_inline))
#define HVKF_SHARED [[gnu::noinline]]
#define HVKF_OUTLINE
#define HVKF_COLD
#define HVKF_FUSED
#define HVKF_UNROLL
#define HVKF_ROLLED _Pragma("GCC unroll 1")
#elif defined(__GNUC__) && defined(__OPTIMIZE__)
#define HVKF_INLINE [[gnu::always_inline]] inline
#define HVKF_LAMBDA __attribute__((always_inline))
#define HVKF_SHARED
#define HVKF_OUTLINE [[gnu::noinline]]
#define HVKF_COLD [[gnu::noinline, gnu::cold]]
#define HVKF_FUSED [[gnu::flatten, gnu::noinline]]
#define HVKF_UNROLL _Pragma("GCC unroll 32")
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

// A build for size passes matrices in another way, so its internals get names of their own for the linker.
#if defined(__OPTIMIZE_SIZE__)
namespace hvkf::inline for_size::detail {}
#endif

namespace hvkf::detail {

/// A build for size leaves out the paths that only add speed.
#if defined(__OPTIMIZE_SIZE__)
inline constexpr bool kFavoursSpeed = false;
#else
inline constexpr bool kFavoursSpeed = true;
#endif

}  // namespace hvkf::detail
