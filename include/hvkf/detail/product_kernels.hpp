#pragma once

#include <type_traits>

#include "hvkf/detail/matrix.hpp"

// The ways to multiply, among which product() chooses by size and build.
namespace hvkf::detail {

/// Which entries of a product are wanted. All but the first are for a result that is symmetric. `lower` may skip the
/// entries above the diagonal, and leave them zero. `half` is as much as a symmetric product reads of its addend.
enum class Part { whole, symmetric, lower, half };

/// Whether a symmetric product works out only the packets on and above the diagonal. Those are the fewer, as the last
/// packet of a column may be nearly empty.
template <class Out>
inline constexpr bool kHalves = kFavoursSpeed&& Out::kWidth > 1 && Out::kPackets > 1 && Out::kRows <= 16;

template <class Out, Part Wanted>
constexpr bool is_wanted(int p, int j) {
  if (Wanted == Part::lower || (Wanted == Part::half && Out::kWidth == 1)) return (p + 1) * Out::kWidth > j;
  return Wanted == Part::whole || !kHalves<Out> || p * Out::kWidth <= j;
}

struct NoAddend {};

template <class Matrix>
struct Transposed {
  const Matrix& matrix;

  HVKF_INLINE auto operator()(int i, int j) const { return matrix(j, i); }
};

template <class Matrix>
HVKF_INLINE Transposed<Matrix> transposed(const Matrix& matrix) {
  return {matrix};
}

/// What the result's packet p of column j reads from `matrix`. A scalar matrix may feed a result of batches.
template <class Out, class In>
HVKF_INLINE decltype(auto) operand(const In& matrix, int p, int j) {
  if constexpr (Out::kWidth == 1) {
    return matrix(p, j);
  } else {
    return matrix.packet(p, j);
  }
}

template <class Out, class Addend>
HVKF_INLINE typename Out::Pack first_term(const Addend& addend, int p, int j) {
  if constexpr (std::is_same_v<Addend, NoAddend>) {
    return Out::zero();
  } else {
    return typename Out::Pack(operand<Out>(addend, p, j));
  }
}

/// Copies the packets above the diagonal's over those below them.
template <class Square>
HVKF_INLINE void mirror_upper_packets(Square& square) {
  using Pack = typename Square::Pack;
  constexpr int kWidth = Square::kWidth;
  each_lower<Square::kPackets>(Square::kPackets, [&](int p, int q) HVKF_LAMBDA {
    if (p == q) return;
    Pack block[static_cast<unsigned>(kWidth)];
    each_unrolled<kWidth>([&](int k) HVKF_LAMBDA {
      block[k] = p * kWidth + k < Square::kCols ? square.packet(q, p * kWidth + k) : Square::zero();
    });
    transpose_square(block, EachLane<Pack>{});
    each_unrolled<kWidth>([&](int k) HVKF_LAMBDA { square.packet(p, q * kWidth + k) = block[k]; });
  });
}

/// A small product, written out so that it stays in registers.
template <class Out, Part Wanted, bool Subtracts, class Left, class Right, class Addend>
HVKF_INLINE Out unrolled_product(const Left& left, const Right& right, const Addend& addend) {
  using Pack = typename Out::Pack;
  // Two sums wait half as long as one, where there are too few columns to hide that.
  constexpr int kSplit = Left::kCols >= 4 && Out::kWidth > 1 && Out::kPackets == 1 ? Left::kCols / 2 : Left::kCols;
  Out out(Out::kRows, Out::kCols, {});
  HVKF_UNROLL
  for (int j = 0; j < Out::kCols; ++j) {
    HVKF_UNROLL
    for (int p = 0; p < Out::kPackets; ++p) {
      Pack sum = Out::zero();
      if (is_wanted<Out, Wanted>(p, j)) {
        sum = first_term<Out>(addend, p, j);
        Pack second = sum;
        HVKF_UNROLL
        for (int k = 0; k < Left::kCols; ++k) {
          const Pack term(operand<Out>(left, p, k) * right(k, j));
          if (kSplit < Left::kCols && k >= kSplit) {
            second = k == kSplit ? term : second + term;
          } else {
            sum = Subtracts ? sum - term : std::is_same_v<Addend, NoAddend> && k == 0 ? term : sum + term;
          }
        }
        if constexpr (kSplit < Left::kCols) sum = Subtracts ? sum - second : sum + second;
      }
      out.packet(p, j) = sum;
    }
  }
  if constexpr (Wanted == Part::symmetric && kHalves<Out>) mirror_upper_packets(out);
  return out;
}

/// A result this small is worth inlining: a call would send it through memory.
template <class Out>
inline constexpr bool kInlines = Out::kWidth > 1 && Out::kPackets > 0 && Out::kCols > 0 &&
                                 size_product(Out::kPackets, Out::kCols) <= 32;

/// The length of the fewest equal tiles, of at most `longest`, that cover `size`.
constexpr int tile_length(int size, int longest) {
  return size == kDynamic ? longest : size == 0 ? 1 : size_blocks(size, size_blocks(size, longest));
}

/// Entry `offset` of the tile at `start`. The last tile repeats the last index where it overhangs.
template <int Size, int Tile>
HVKF_INLINE int tile_index(int start, int offset, int size) {
  return (Size != kDynamic && Size % Tile == 0) || start + offset < size ? start + offset : size - 1;
}

/// A large product, a tile at a time: enough independent sums to hide their latency, and few enough for the registers.
template <class Out, Part Wanted, bool Subtracts, class Left, class Right, class Addend>
HVKF_INLINE Out tiled_product(const Left& left, int cols, const Right& right, const Addend& addend) {
  using Pack = typename Out::Pack;
  constexpr bool kOneTile = kVectorRegisters == 32 && kInlines<Out> && Out::kPackets * Out::kCols <= 20;
  constexpr int kSums = !kFavoursSpeed                                         ? 1
                        : sizeof(Pack) > (kPacketBytes > 8 ? kPacketBytes : 8) ? 6
                        : kOneTile                                             ? 20
                                                                               : 12;
  constexpr int kDown = tile_length(Out::kPackets, !kFavoursSpeed ? 1 : Out::kPackets == kDynamic ? 2 : 3);
  constexpr int kAcross = tile_length(Out::kCols, Out::kCols == kDynamic && kSums > 8 ? 4 : kSums / kDown);
  Out out(left.rows(), cols, {});
  const int inner = opaque(left.cols());
  for (int j0 = 0; j0 < out.cols(); j0 += kAcross) {
    for (int p0 = 0; p0 < out.packets(); p0 += kDown) {
      Pack sums[static_cast<unsigned>(kDown * kAcross)];
      const auto over_tile = [&](const auto& body) HVKF_LAMBDA {
        each_unrolled<kAcross>([&](int b) HVKF_LAMBDA {
          each_unrolled<kDown>([&](int a) HVKF_LAMBDA {
            body(sums[b * kDown + a], tile_index<Out::kPackets, kDown>(p0, a, out.packets()),
                 tile_index<Out::kCols, kAcross>(j0, b, out.cols()));
          });
        });
      };
      if (Wanted != Part::lower || (p0 + kDown) * Out::kWidth > j0) {
        over_tile([&](Pack& sum, int p, int j) HVKF_LAMBDA { sum = first_term<Out>(addend, p, j); });
        HVKF_ROLLED
        for (int k = 0; k < inner; ++k) {
          over_tile([&](Pack& sum, int p, int j) HVKF_LAMBDA {
            constexpr bool kShared = Out::kWidth > 1 && kAcross > 1;
            const Pack term(in_register<kShared>(operand<Out>(left, p, k)) * right(k, j));
            sum = Subtracts ? sum - term : sum + term;
          });
        }
      } else {
        over_tile([&](Pack& sum, int /*p*/, int /*j*/) HVKF_LAMBDA { sum = Out::zero(); });
      }
      over_tile([&](Pack& sum, int p, int j) HVKF_LAMBDA { out.packet(p, j) = sum; });
    }
  }
  return out;
}

/// The places of a result's wanted packets, column by column.
template <class Out, Part Wanted>
struct WantedPackets {
  int count = 0;
  int packet[static_cast<unsigned>(Out::kPackets * Out::kCols)]{};
  int column[static_cast<unsigned>(Out::kPackets * Out::kCols)]{};

  constexpr WantedPackets() {
    for (int j = 0; j < Out::kCols; ++j) {
      for (int p = 0; p < Out::kPackets; ++p) {
        if (is_wanted<Out, Wanted>(p, j)) packet[count] = p, column[count++] = j;
      }
    }
  }
};
template <class Out, Part Wanted>
inline constexpr WantedPackets<Out, Wanted> kWantedPackets;

/// A triangle of a product whose sums do not all fit in the registers: a run of its packets at a time.
template <class Out, Part Wanted, bool Subtracts, class Left, class Right, class Addend>
HVKF_INLINE Out triangular_product(const Left& left, const Right& right, const Addend& addend) {
  using Pack = typename Out::Pack;
  constexpr int kCount = kWantedPackets<Out, Wanted>.count;
  constexpr int kRun = tile_length(kCount, kVectorRegisters - 1 - (Out::kPackets < 4 ? Out::kPackets : 4));
  Out out(Out::kRows, Out::kCols, {});
  const int inner = opaque(left.cols());
  each_unrolled<size_blocks(kCount, kRun)>([&](int run) HVKF_LAMBDA {
    Pack sums[static_cast<unsigned>(kRun)];
    const auto over_run = [&](const auto& body) HVKF_LAMBDA {
      each_unrolled<kRun>([&](int i) HVKF_LAMBDA {
        const int at = run * kRun + i;
        if (at < kCount) body(sums[i], kWantedPackets<Out, Wanted>.packet[at], kWantedPackets<Out, Wanted>.column[at]);
      });
    };
    over_run([&](Pack& sum, int p, int j) HVKF_LAMBDA { sum = first_term<Out>(addend, p, j); });
    HVKF_ROLLED
    for (int k = 0; k < inner; ++k) {
      over_run([&](Pack& sum, int p, int j) HVKF_LAMBDA {
        const Pack term = in_register<true>(left.packet(p, k)) * right(k, j);
        sum = Subtracts ? sum - term : sum + term;
      });
    }
    over_run([&](Pack& sum, int p, int j) HVKF_LAMBDA { out.packet(p, j) = sum; });
  });
  if constexpr (Wanted == Part::symmetric) {
    mirror_upper_packets(out);
  } else {
    each_unrolled<Out::kCols>([&](int j) HVKF_LAMBDA {
      each_unrolled<Out::kPackets>([&](int p) HVKF_LAMBDA {
        if (!is_wanted<Out, Wanted>(p, j)) out.packet(p, j) = Out::zero();
      });
    });
  }
  return out;
}

template <class Out, Part Wanted, bool Subtracts, class Left, class Right, class Addend>
HVKF_INLINE Out large_product(const Left& left, int cols, const Right& right, const Addend& addend) {
  if constexpr (Wanted != Part::whole && kHalves<Out>) {
    return triangular_product<Out, Wanted, Subtracts>(left, right, addend);
  } else {
    return tiled_product<Out, Wanted, Subtracts>(left, cols, right, addend);
  }
}

template <class Out, Part Wanted, bool Subtracts, class Left, class Right, class Addend>
HVKF_OUTLINE Out outlined_product(const Left& left, int cols, const Right& right, const Addend& addend) {
  return large_product<Out, Wanted, Subtracts>(left, cols, right, addend);
}

/// Whether this is an array of T with a small, fixed size, or the transpose of one.
template <class T, class Operand>
inline constexpr bool kIsArray = std::is_same_v<Operand, NoAddend>;
template <class T, int Rows, int Cols>
inline constexpr bool kIsArray<T, Small<T, Rows, Cols>> =
    std::is_floating_point_v<T>&& Rows > 0 && Rows<256 && Cols> 0 && Cols < 256;
template <class T, class Matrix>
inline constexpr bool kIsArray<T, Transposed<Matrix>> = kIsArray<T, Matrix>;

/// A build for size sends every product of arrays through this function, which takes one row at a time, or with
/// `Pairs`, two. `shape` holds a byte each for the rows, the inner size, the columns, and the flags: 1 where right is
/// transposed, and 2 to subtract. No size is 0, so the loops test last, which a compiler under -Os would not arrange.
template <bool Pairs, class T>
HVKF_SHARED void shared_product(T* out, const T* left, const T* right, const T* addend, unsigned shape) {
  const unsigned rows = shape & 255U;
  const unsigned inner = shape >> 8U & 255U;
  unsigned cols = shape >> 16U & 255U;
  const bool transposes = (shape >> 24U & 1U) != 0;
  const unsigned down = transposes ? cols : 1;
  const T sign = shape >> 25U != 0 ? -1 : 1;
  do {
    unsigned i = 0;
    do {
      T first = left[i] * *right;
      T second = Pairs ? left[i + 1] * *right : T(0);
      const T* a = left + i;
      const T* b = right;
      unsigned k = inner - 1;
      if (k != 0) {
        do {
          a += rows, b += down;
          first += a[0] * *b;
          if constexpr (Pairs) second += a[1] * *b;
        } while (--k != 0);
      }
      if (addend != nullptr) first = *addend++ + sign * first, second = Pairs ? *addend++ + sign * second : second;
      *out++ = first;
      if constexpr (Pairs) *out++ = second;
    } while ((i += Pairs ? 2 : 1) != rows);
    right += transposes ? 1 : inner;
  } while (--cols != 0);
}

template <class Out, bool Subtracts, class Left, class Right, class Addend>
HVKF_INLINE Out array_product(const Left& left, const Right& right, const Addend& addend) {
  const auto start = [](const auto& operand) HVKF_LAMBDA -> const typename Out::Number* {
    if constexpr (requires { operand.matrix; }) return &operand.matrix.packet(0);
    if constexpr (requires { operand.packet(0); }) return &operand.packet(0);
    return nullptr;
  };
  constexpr int kFlags = (requires { right.matrix; } ? 1 : 0) + (Subtracts ? 2 : 0);
  Out out(Out::kRows, Out::kCols, {});
  shared_product<Out::kRows % 2 == 0>(&out.packet(0), start(left), start(right), start(addend),
                                      Out::kRows + (Left::kCols << 8) + (Out::kCols << 16) + (kFlags << 24));
  return out;
}

template <class Out, class Left>
inline constexpr bool kUnrolls = kFavoursSpeed&& is_short(Out::kPackets) && is_short(Out::kCols) &&
                                 is_short(Left::kCols) && Out::kPackets* Out::kCols* Left::kCols <= 72;

}  // namespace hvkf::detail
