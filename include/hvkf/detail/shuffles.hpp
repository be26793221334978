#pragma once

#include <bit>
#include <limits>
#include <utility>

#include "hvkf/detail/packet.hpp"

// What works across the lanes of packets. Once the loops around them are written out, each is an instruction or a few.
namespace hvkf::detail {

template <class Pack>
using LaneOf = std::remove_cvref_t<decltype(std::declval<Pack>()[0])>;
template <class Pack>
inline constexpr int kLanes = sizeof(Pack) / sizeof(LaneOf<Pack>);
template <class Pack>
using EachLane = std::make_integer_sequence<int, kLanes<Pack>>;

template <class Pack, int... Lane>
HVKF_INLINE Pack packet_of_lanes(const LaneOf<Pack>* lanes, std::integer_sequence<int, Lane...> /*all*/) {
  return Pack{lanes[Lane]...};
}

/// `inside` in the lanes from `first` up to `end`, and `outside` in the rest.
template <class Pack>
HVKF_INLINE Pack blended(int first, int end, const Pack& inside, const Pack& outside) {
  decltype(inside < outside) source{};
#if defined(__clang__) || !defined(__GNUC__)
  each_unrolled<kLanes<Pack>>([&](int lane) HVKF_LAMBDA { source[lane] = lane >= first && lane < end ? -1 : 0; });
  return source ? inside : outside;
#else
  each_unrolled<kLanes<Pack>>(
      [&](int lane) HVKF_LAMBDA { source[lane] = lane >= first && lane < end ? lane + kLanes<Pack> : lane; });
  return __builtin_shuffle(outside, inside, source);
#endif
}

/// A packet or a scalar with the value that is in every lane of `all`.
template <class To, class Pack>
HVKF_INLINE To same_lanes(const Pack& all) {
  if constexpr (std::is_same_v<To, Pack>) return all;
  if constexpr (!std::is_same_v<To, Pack>) return all[0] - To{};
}

/// Whether a comparison of packets holds in any lane.
template <class Flags>
HVKF_INLINE bool any_lane(const Flags& flags) {
#if defined(__AVX512F__)
  if constexpr (sizeof flags == 64) return _mm512_cmpneq_epi32_mask(reinterpret_cast<__m512i>(flags), __m512i{}) != 0;
#endif
#if defined(__AVX__)
  if constexpr (sizeof flags == 32) return _mm256_movemask_ps(reinterpret_cast<__m256>(flags)) != 0;
#endif
#if defined(__SSE2__)
  if constexpr (sizeof flags == 16) return _mm_movemask_ps(reinterpret_cast<__m128>(flags)) != 0;
#endif
#if defined(__aarch64__) && defined(__GNUC__)
  if constexpr (sizeof flags == 16) return vmaxvq_u32(reinterpret_cast<uint32x4_t>(flags)) != 0;
#endif
  return packet_sum<LaneOf<Flags>, kLanes<Flags>>(flags) != 0;
}

/// Reads the exponent bits, as is_finite() does.
template <class Pack>
HVKF_INLINE bool all_lanes_finite(const Pack& packet) {
  using T = LaneOf<Pack>;
  using Bits = decltype(packet < Pack{});
  constexpr auto kExponent = std::bit_cast<LaneOf<Bits>>(std::numeric_limits<T>::infinity());
  const auto power = reinterpret_cast<Pack>(as_computed(reinterpret_cast<Bits>(packet)) & kExponent);
  return !any_lane(as_computed((std::numeric_limits<T>::max)()) < power);
}

/// Lane i is the sum of a's lanes i and i ± Step where i lies in an even run of Step lanes, and otherwise that of b's.
template <int Step, class Pack, int... Lane>
HVKF_INLINE Pack paired_sums(const Pack& a, const Pack& b, std::integer_sequence<int, Lane...> /*all*/) {
  constexpr int kInB = sizeof...(Lane);
#if defined(__aarch64__) && defined(__GNUC__)
  if constexpr (kInB == 2 && std::is_same_v<LaneOf<Pack>, double>) return vpaddq_f64(a, b);
#endif
  return shuffled<((Lane & Step) == 0 ? Lane : kInB + Lane)...>(a, b) +
         shuffled<((Lane & Step) == 0 ? Lane + Step : kInB + Lane - Step)...>(a, b);
}

/// Lane i is the sum of the lanes of term(i).
template <class Pack, int Count = kLanes<Pack>, class Term>
HVKF_INLINE Pack lane_sums(const Term& term, int first = 0) {
  if constexpr (Count == 1) {
    return term(first);
  } else {
    return paired_sums<Count / 2>(lane_sums<Pack, Count / 2>(term, first),
                                  lane_sums<Pack, Count / 2>(term, first + Count / 2), EachLane<Pack>{});
  }
}

/// Transposes a square of packets, by swapping ever larger blocks across its diagonal.
template <int Step = 1, class Pack, int... Lane>
HVKF_INLINE void transpose_square(Pack* columns, std::integer_sequence<int, Lane...> all) {
  constexpr int kWidth = sizeof...(Lane);
  each_unrolled<kWidth>([&](int j) HVKF_LAMBDA {
    if ((j & Step) != 0) return;
    const Pack a = columns[j];
    const Pack b = columns[j + Step];
    columns[j] = shuffled<((Lane & Step) == 0 ? Lane : kWidth + Lane - Step)...>(a, b);
    columns[j + Step] = shuffled<((Lane & Step) == 0 ? Lane + Step : kWidth + Lane)...>(a, b);
  });
  if constexpr (2 * Step < kWidth) transpose_square<2 * Step>(columns, all);
}

}  // namespace hvkf::detail
