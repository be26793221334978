#pragma once

#include <type_traits>

#include "hvkf/detail/loop.hpp"

// Packets are the vector types of g++ and clang, which lower to SSE2, AVX, AVX-512 or NEON.
// Any other compiler or processor, or HVKF_NO_SIMD, gets packets of one scalar through the same code.
namespace hvkf::detail {

#if !defined(__GNUC__) || defined(HVKF_NO_SIMD)
inline constexpr int kPacketBytes = 0;
#elif defined(__AVX512F__)
inline constexpr int kPacketBytes = 64;
#elif defined(__AVX__)
inline constexpr int kPacketBytes = 32;
#elif defined(__SSE2__) || defined(__aarch64__)
inline constexpr int kPacketBytes = 16;
#else
inline constexpr int kPacketBytes = 0;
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

template <class T, int Width>
HVKF_INLINE T packet_sum(const Packet<T, Width>& packet) {
  if constexpr (Width == 1) {
    return packet;
  } else if constexpr (Width == 2) {
    return packet[0] + packet[1];
  } else {
    Packet<T, Width / 2> halves[2];
    __builtin_memcpy(halves, &packet, sizeof halves);
    return packet_sum<T, Width / 2>(halves[0] + halves[1]);
  }
}

}  // namespace hvkf::detail
