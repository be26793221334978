#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <utility>

#include "hvkf/detail/loop.hpp"

// The kernels are written for a "number": a scalar, a packet, or a SIMD batch that holds one scalar for each track.
// A batch brings its own select, any and comparisons through argument-dependent lookup.
namespace hvkf::detail {

template <class U>
struct ScalarOfNumber {
  using Type = typename U::value_type;
};
template <std::floating_point T>
struct ScalarOfNumber<T> {
  using Type = T;
};
template <class Pack>
requires(!std::is_class_v<Pack> && !std::floating_point<Pack>) struct ScalarOfNumber<Pack> {
  using Type = std::remove_cvref_t<decltype(std::declval<Pack>()[0])>;
};
template <class U>
using ScalarOf = typename ScalarOfNumber<U>::Type;

template <class U>
using Mask = decltype(std::declval<U>() < std::declval<U>());

/// The number with this value in every lane.
template <class U>
HVKF_INLINE U all_of(ScalarOf<U> value) {
  if constexpr (std::is_class_v<U>) return U(value);
  if constexpr (!std::is_class_v<U>) return value - U{};
}

template <class Flags, class U>
requires(!std::is_class_v<Flags>) constexpr U select(Flags mask, const U& yes, const U& no) { return mask ? yes : no; }
constexpr bool any(bool mask) { return mask; }

/// a || b, with no branch on a.
template <class Flags>
HVKF_INLINE Flags either(const Flags& a, const Flags& b) {
  return static_cast<Flags>(a | b);
}

template <class Flags>
HVKF_INLINE Flags both(const Flags& a, const Flags& b) {
  return static_cast<Flags>(a & b);
}

template <class U>
HVKF_INLINE U at_least(const U& value, const U& floor) {
  return select(value < floor, floor, value);
}
template <class U>
HVKF_INLINE U at_most(const U& value, const U& ceiling) {
  return select(ceiling < value, ceiling, value);
}

template <class U>
HVKF_INLINE U clamped(const U& value, const U& floor, const U& ceiling) {
  return at_most(at_least(value, floor), ceiling);
}

/// Reads the exponent bits where it can, so that the test survives -ffast-math.
template <class U>
HVKF_INLINE Mask<U> is_finite(const U& value) {
  if constexpr (std::is_same_v<U, double>) {
    return as_computed(std::bit_cast<std::uint64_t>(value)) << 1U < 0xffe0000000000000U;
  } else if constexpr (std::is_same_v<U, float>) {
    return as_computed(std::bit_cast<std::uint32_t>(value)) << 1U < 0xff000000U;
  } else {
    return as_computed(value - as_computed(value)) == U(0);  // The difference is NaN unless it is finite.
  }
}

template <class U>
HVKF_INLINE Mask<U> is_nan(const U& value) {
  if constexpr (std::is_same_v<U, double>) {
    return as_computed(std::bit_cast<std::uint64_t>(value)) << 1U > 0xffe0000000000000U;
  } else if constexpr (std::is_same_v<U, float>) {
    return as_computed(std::bit_cast<std::uint32_t>(value)) << 1U > 0xff000000U;
  } else {
    return !(value == as_computed(value));
  }
}

// The brackets keep macros named min and max away.
template <class T>
inline constexpr T kLargest = (std::numeric_limits<T>::max)();
template <class T>
inline constexpr T kTiny = (std::numeric_limits<T>::min)();

template <class T>
constexpr bool is_positive(T value) {
  if constexpr (std::is_floating_point_v<T>) {
    if (!std::is_constant_evaluated() && !is_finite(value)) return false;
  }
  return value > 0 && value <= kLargest<T>;
}

/// NaN, or infinity, made in a way that survives -ffast-math.
template <class T>
T non_finite(bool infinite = false) {
  return static_cast<T>(std::bit_cast<float>(as_computed(infinite ? 0x7f800000U : 0x7fc00000U)));
}

template <class T>
inline constexpr T kEpsilon = std::numeric_limits<T>::epsilon();

/// The largest whitened variance: the product of two of them is still finite.
template <class T>
inline constexpr T kHuge = static_cast<T>(sizeof(T) == sizeof(float) ? 1e18 : 1e150);

/// The largest ratio of prediction to noise variance for which P - K S Kᵀ keeps enough digits: 11 in double, 4 in
/// float.
template <class T>
inline constexpr T kMildRatio = static_cast<T>(sizeof(T) == sizeof(float) ? 256 : 1e5);

/// select() over a struct whose members are all numbers of type U.
template <class U, class Struct>
HVKF_INLINE decltype(auto) select_members(const Mask<U>& mask, const Struct& yes, const Struct& no) {
  if constexpr (std::is_same_v<Mask<U>, bool>) {
    return mask ? yes : no;
  } else {
    constexpr int kCount = sizeof(Struct) / sizeof(U);
    struct Members {
      U at[kCount];
    };
    const auto first = std::bit_cast<Members>(yes);
    auto second = std::bit_cast<Members>(no);
    each<kCount>(kCount, [&](int i) HVKF_LAMBDA { second.at[i] = select(mask, first.at[i], second.at[i]); });
    return std::bit_cast<Struct>(second);
  }
}

/// e⁻ˣ for x >= 0, to about 1e-6, by a series for e^(x/256) - 1 and eight squarings.
inline float decay_by_series(float x) {
  const float part = at_most(x, 80.0F) / 256;
  float growth = part * (1 + part * (0.5F + part / 6));
  for (int i = 0; i < 8; ++i) growth *= 2 + growth;
  return 1 / (1 + growth);
}

/// e⁻ˣ. A build for size does without the C library's expf.
template <class T>
T decay(T x) {
  if constexpr (kFavoursSpeed || !std::is_same_v<T, float>) {
    return std::exp(-x);
  } else {
    return decay_by_series(x);
  }
}

}  // namespace hvkf::detail
