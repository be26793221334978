#pragma once

#include <cmath>
#include <cstring>
#include <type_traits>
#include <utility>

#if defined(__AVX__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "hvkf/detail/loop.hpp"

// Packets are the vector types of g++ and clang, which lower to SSE2, AVX, AVX-512 or NEON.
// Any other compiler or processor, or HVKF_NO_SIMD, gets packets of one scalar through the same code.
namespace hvkf::detail {

inline constexpr int kPacketBytes = HVKF_PACKET_BYTES;
#if defined(__AVX512F__) || defined(__aarch64__)
inline constexpr int kVectorRegisters = 32;
#else
inline constexpr int kVectorRegisters = 16;
#endif

/// The packet width for a column of `rows`. Two rows are faster as scalars, which need no shuffles.
template <class T>
constexpr int packet_width(int rows) {
  if (!(std::is_same_v<T, float> || std::is_same_v<T, double>) || kPacketBytes == 0) return 1;
  if (rows != kDynamic && rows <= 2) return 1;
  const int widest = kPacketBytes / static_cast<int>(sizeof(T));
  int width = 4;
  while (width < rows) width *= 2;
  return width < widest ? width : widest;
}

/// The width for a column that is worked on entry by entry, where two rows gain from a packet too, if they fill it.
template <class T>
constexpr int short_width(int rows) {
  if (rows == 2) return std::is_same_v<T, double> && kPacketBytes > 0 ? 2 : 1;
  return is_short(rows) ? packet_width<T>(rows) : 1;
}

template <class T, int Width>
struct PacketOfWidth {
#if defined(__GNUC__)
  using Type [[gnu::vector_size(Width * sizeof(T))]] = T;
#endif
};
template <class T>
struct PacketOfWidth<T, 1> {
  using Type = T;
};
template <class T, int Width>
using Packet = typename PacketOfWidth<T, Width>::Type;

/// Keeps a packet that is `Shared` by several products in a register. With AVX2, g++ would load it again for each.
template <bool Shared, class Pack>
HVKF_INLINE Pack in_register(Pack packet) {
#if HVKF_PACKET_BYTES == 32 && !defined(__clang__)
  if constexpr (Shared) __asm__("" : "+x"(packet));
#endif
  return packet;
}

/// Has a scalar loaded on its own, as it was stored. clang would load it with its neighbour, and wait for both stores.
template <bool IsScalar, class U>
HVKF_INLINE U loaded_alone(U value) {
#if defined(__clang__) && defined(__SSE2__)
  if constexpr (IsScalar && (std::is_same_v<U, float> || std::is_same_v<U, double>)) __asm__("" : "+x"(value));
#endif
  return value;
}

/// Has a matrix read from memory, from where one load spreads an entry over a packet. From a register it takes three
/// shuffles.
template <class Matrix>
HVKF_INLINE const Matrix& in_memory(const Matrix& matrix) {
  const Matrix* address = &matrix;
#if HVKF_PACKET_BYTES >= 32
  __asm__("" : "+r"(address));
#endif
  return *address;
}

/// A narrower packet whose lanes have the same sum.
template <class T, int Width, int Narrow>
HVKF_INLINE Packet<T, Narrow> packet_folded(const Packet<T, Width>& packet) {
  if constexpr (Width == Narrow) {
    return packet;
#if defined(__aarch64__) && defined(__GNUC__)
  } else if constexpr (Width == 2 && std::is_same_v<T, double>) {
    return vpaddd_f64(packet);
#endif
  } else if constexpr (Width == 2) {
    return packet[0] + packet[1];
  } else {
    Packet<T, Width / 2> halves[2];
    __builtin_memcpy(halves, &packet, sizeof halves);
    return packet_folded<T, Width / 2, Narrow>(halves[0] + halves[1]);
  }
}

template <class T, int Width>
HVKF_INLINE T packet_sum(const Packet<T, Width>& packet) {
  return packet_folded<T, Width, 1>(packet);
}

/// These lanes of a and then b.
template <int... Lane, class Pack>
HVKF_INLINE auto shuffled(const Pack& a, const Pack& b) {
#if defined(__clang__) || __GNUC__ >= 12
  return __builtin_shufflevector(a, b, Lane...);
#else
  constexpr int kWidth = sizeof a / sizeof a[0];
  return Packet<std::remove_cvref_t<decltype(a[0])>, sizeof...(Lane)>{(Lane < kWidth ? a : b)[Lane % kWidth]...};
#endif
}

template <class Half, int... Lane>
HVKF_INLINE auto packets_joined(const Half& low, const Half& high, std::integer_sequence<int, Lane...> /*all*/) {
  return shuffled<Lane...>(low, high);
}

/// The sum of the lanes, in every lane.
template <class T, int Width>
HVKF_INLINE Packet<T, Width> packet_total(const Packet<T, Width>& packet) {
  if constexpr (Width == 4) {
    const auto pairs = packet + shuffled<1, 0, 3, 2>(packet, packet);
    return pairs + shuffled<2, 3, 0, 1>(pairs, pairs);
  } else {
    return packet_sum<T, Width>(packet) - Packet<T, Width>{};
  }
}

/// The first `Count` lanes from memory, and zeros in the rest. They are read in the pieces that copy_in_pieces()
/// writes.
template <class T, int Width, int Count>
HVKF_INLINE Packet<T, Width> packet_load(const T* from) {
  Packet<T, Width> packet{};
  if constexpr (Count == Width) {
    std::memcpy(&packet, from, sizeof packet);
  } else if constexpr (Width > 2 && Count > 0) {
    constexpr int kHalf = Width / 2;
    const auto low = packet_load<T, kHalf, (Count < kHalf ? Count : kHalf)>(from);
    const auto high = packet_load<T, kHalf, (Count < kHalf ? 0 : Count - kHalf)>(from + (Count < kHalf ? 0 : kHalf));
    packet = packets_joined(low, high, std::make_integer_sequence<int, Width>{});
  } else {
    each_unrolled<Count>([&](int i) HVKF_LAMBDA { packet[i] = from[i]; });
  }
  return packet;
}

/// Copies `Count` scalars. A processor forwards a store only to a load that lies within it.
template <int Count, class T, int Width = packet_width<T>(Count)>
HVKF_INLINE void copy_in_pieces(T* to, const T* from) {
  if constexpr (Count >= Width) {
    Packet<T, Width> packet;
    std::memcpy(&packet, from, sizeof packet);
    std::memcpy(to, &packet, sizeof packet);
    copy_in_pieces<Count - Width, T, Width>(to + Width, from + Width);
  } else if constexpr (Count > 0) {
    copy_in_pieces<Count, T, Width / 2>(to, from);
  }
}

/// std::sqrt, less the branch and the call with which it may set errno.
template <class T>
HVKF_INLINE T square_root(T value) {
#if defined(__SSE2__) && defined(__GNUC__)
  if constexpr (std::is_same_v<T, double>) return _mm_sqrt_pd(_mm_set1_pd(value))[0];
  if constexpr (std::is_same_v<T, float>) return _mm_sqrt_ss(_mm_set1_ps(value))[0];
#endif
  return std::sqrt(value);
}

/// Nor will compilers vectorise std::sqrt, so x86 gets its own instruction.
template <class T, int Width>
HVKF_INLINE Packet<T, Width> packet_sqrt(Packet<T, Width> packet) {
  [[maybe_unused]] constexpr bool kDouble = std::is_same_v<T, double>;
  if constexpr (Width == 1) {
    return square_root(packet);
#if defined(__AVX512F__)
  } else if constexpr (sizeof packet == 64 && kDouble) {
    return _mm512_maskz_sqrt_pd(0xff, packet);
  } else if constexpr (sizeof packet == 64) {
    return _mm512_maskz_sqrt_ps(0xffff, packet);
#endif
#if defined(__AVX__)
  } else if constexpr (sizeof packet == 32 && kDouble) {
    return _mm256_sqrt_pd(packet);
  } else if constexpr (sizeof packet == 32) {
    return _mm256_sqrt_ps(packet);
#endif
#if defined(__SSE2__)
  } else if constexpr (sizeof packet == 16 && kDouble) {
    return _mm_sqrt_pd(packet);
  } else if constexpr (sizeof packet == 16) {
    return _mm_sqrt_ps(packet);
#endif
  } else {
    for (int i = 0; i < Width; ++i) packet[i] = std::sqrt(packet[i]);
    return packet;
  }
}

}  // namespace hvkf::detail
