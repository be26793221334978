#pragma once

#include <cmath>

#include "hvkf/detail/matrix.hpp"

// Kernels on the entries of a column, and on the diagonal of a square.
namespace hvkf::detail {

/// The column of operation(entries...). It must map zeros to zero.
template <class Operation, class Column, class... Others>
HVKF_INLINE Column entrywise(const Operation& operation, const Column& first, const Others&... others) {
  Column out(first.rows(), 1, {});
  each<Column::kPackets>(out.packets(),
                         [&](int p) HVKF_LAMBDA { out.packet(p) = operation(first.packet(p), others.packet(p)...); });
  return out;
}

/// Whether test(entries...) holds in any row. It must fail for zeros.
template <class Test, class Column, class... Others>
HVKF_INLINE Mask<typename Column::Number> any_entry(const Test& test, const Column& first, const Others&... others) {
  const auto zero = Column::zero();
  auto holds = zero < Column::zero();
  each<Column::kPackets>(first.packets(),
                         [&](int p) HVKF_LAMBDA { holds = either(holds, test(first.packet(p), others.packet(p)...)); });
  if constexpr (Column::kWidth > 1) return any_lane(holds);
  if constexpr (Column::kWidth == 1) return holds;
}

/// The absolute value of any number.
template <class U>
HVKF_INLINE U magnitude_of(const U& value) {
  if constexpr (std::is_class_v<U> || std::is_floating_point_v<U>) {
    using std::abs;
    return abs(value);
  } else {
    using Bits = Mask<U>;
    return reinterpret_cast<U>(reinterpret_cast<Bits>(value) & kLargest<LaneOf<Bits>>);
  }
}

/// For entries that are not negative. False for NaN, and it may be for entries that only add up to more.
template <class Column>
HVKF_INLINE bool all_at_most(const Column& column, typename Column::Number limit) {
  auto sum = column.packet(0);
  each<Column::kPackets - 1>(column.packets() - 1, [&](int p) HVKF_LAMBDA { sum += column.packet(p + 1); });
  if constexpr (Column::kWidth > 1) return !any_lane(~(sum <= limit));
  if constexpr (Column::kWidth == 1) return sum <= limit;
}

/// `inside` in the rows from `first` up to `end`, and `outside` in the rest, for packet p of a column.
template <class Matrix, class Pack>
HVKF_INLINE Pack in_rows(int p, int first, int end, const Pack& inside, const Pack& outside) {
  if constexpr (Matrix::kWidth == 1) return p >= first && p < end ? inside : outside;
  if constexpr (Matrix::kWidth > 1)
    return blended(first - p * Matrix::kWidth, end - p * Matrix::kWidth, inside, outside);
}

/// The same with zeros outside. Of a blend with zeros, g++ may make a form of vmovq that valgrind 3.19 cannot run.
template <class Matrix, class Pack = typename Matrix::Pack>
HVKF_INLINE Pack only_rows(int p, int first, int end, const Pack& inside) {
  if constexpr (Matrix::kWidth == 1) {
    return in_rows<Matrix>(p, first, end, inside, Matrix::zero());
  } else {
    using Bits = Mask<Pack>;
    return reinterpret_cast<Pack>(reinterpret_cast<Bits>(inside) & in_rows<Matrix>(p, first, end, ~Bits{}, Bits{}));
  }
}

/// The first rows of a matrix.
template <class Out, class Tall>
HVKF_INLINE Out top_of(const Tall& tall) {
  if constexpr (Out::kWidth > 1 && Out::kWidth == Tall::kWidth) {
    Out out(Out::kRows, Out::kCols, {});
    each<Out::kCols>(Out::kCols, [&](int j) HVKF_LAMBDA {
      each<Out::kPackets>(Out::kPackets, [&](int p) HVKF_LAMBDA {
        out.packet(p, j) = only_rows<Out>(p, 0, Out::kRows, tall.packet(p, j));
      });
    });
    return out;
  } else {
    return Out::from(Out::kRows, Out::kCols, tall);
  }
}

template <class U, int Size, int Width>
HVKF_INLINE Mat<U, Size, 1, Width> diagonal_of(const Mat<U, Size, Size, Width>& square) {
  using Column = Mat<U, Size, 1, Width>;
  Column out(square.rows(), 1, {});
  each<Size>(square.rows(), [&](int j) HVKF_LAMBDA {
    const int p = Column::packet_of(j);
    out.packet(p) =
        j == p * Width ? square.packet(p, j) : in_rows<Column>(p, j, j + 1, square.packet(p, j), out.packet(p));
  });
  return out;
}

/// square + diag(added).
template <class U, int Size, int Width>
HVKF_INLINE Mat<U, Size, Size, Width> plus_diagonal(const Mat<U, Size, Size, Width>& square,
                                                    const Mat<U, Size, 1, Width>& added) {
  using Column = Mat<U, Size, 1, Width>;
  Mat<U, Size, Size, Width> out(square.rows(), square.rows(), {});
  each<Size>(square.rows(), [&](int j) HVKF_LAMBDA {
    each<Column::kPackets>(square.packets(), [&](int p) HVKF_LAMBDA {
      const auto& own = square.packet(p, j);
      out.packet(p, j) = p == Column::packet_of(j) ? own + only_rows<Column>(p, j, j + 1, added.packet(p)) : own;
    });
  });
  return out;
}

}  // namespace hvkf::detail
