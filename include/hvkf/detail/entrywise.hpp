#pragma once

#include <cmath>

#include "hvkf/detail/matrix.hpp"

// Kernels on the entries of a column, and on the diagonal of a square.
namespace hvkf::detail {

/// The entries' magnitudes.
template <class Column>
HVKF_INLINE Column magnitudes(const Column& column) {
  using Pack = typename Column::Pack;
  return column.zip(column, [](const Pack& a, const Pack& /*same*/) HVKF_LAMBDA {
    if constexpr (Column::kWidth == 1) {
      using std::abs;
      return abs(a);
    } else {
      using Bits = decltype(a < a);
      return reinterpret_cast<Pack>(reinterpret_cast<Bits>(a) & kLargest<LaneOf<Bits>>);
    }
  });
}

/// Whether any entry of a is less than that of b.
template <class Column>
HVKF_INLINE Mask<typename Column::Number> any_less(const Column& a, const Column& b) {
  auto less = Column::zero() < Column::zero();
  each<Column::kPackets>(a.packets(), [&](int p) HVKF_LAMBDA { less = either(less, a.packet(p) < b.packet(p)); });
  if constexpr (Column::kWidth > 1) return any_lane(less);
  if constexpr (Column::kWidth == 1) return less;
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
template <class Matrix, class Pack = typename Matrix::Pack>
HVKF_INLINE Pack in_rows(int p, int first, int end, const Pack& inside, const Pack& outside) {
  if constexpr (Matrix::kWidth == 1) return p >= first && p < end ? inside : outside;
  if constexpr (Matrix::kWidth > 1)
    return blended(first - p * Matrix::kWidth, end - p * Matrix::kWidth, inside, outside);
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
HVKF_INLINE Mat<U, Size, Size, Width> plus_diagonal(Mat<U, Size, Size, Width> square,
                                                    const Mat<U, Size, 1, Width>& added) {
  using Column = Mat<U, Size, 1, Width>;
  each<Size>(square.rows(), [&](int j) HVKF_LAMBDA {
    const int p = Column::packet_of(j);
    square.packet(p, j) = square.packet(p, j) + in_rows<Column>(p, j, j + 1, added.packet(p), Column::zero());
  });
  return square;
}

}  // namespace hvkf::detail
