#pragma once

#include "hvkf/detail/product_kernels.hpp"

namespace hvkf::detail {

/// addend + left * right, where right(k, j) gives the entries of the right factor, which has `cols` columns.
/// Each result column is a sum of left's columns, so nothing is transposed or summed across a packet.
template <class Out, Part Wanted = Part::whole, bool Subtracts = false, class Left, class Right,
          class Addend = NoAddend>
HVKF_INLINE Out product(const Left& left, int cols, const Right& right, const Addend& addend = {}) {
  using U = typename Out::Number;
  if constexpr (kUnrolls<Out, Left>) {
    return unrolled_product<Out, Wanted, Subtracts>(left, right, addend);
  } else if constexpr (!kFavoursSpeed && kIsArray<U, Out> && kIsArray<U, Left> && kIsArray<U, Right> &&
                       kIsArray<U, Addend>) {
    return array_product<Out, Subtracts>(left, right, addend);
  } else if constexpr (!kFavoursSpeed || kInlines<Out>) {
    return large_product<Out, Wanted, Subtracts>(left, cols, right, addend);
  } else {
    return outlined_product<Out, Wanted, Subtracts>(left, cols, right, addend);
  }
}

/// An Eigen matrix as the left factor of a product, read where it lies.
template <class Padded>
struct InPlace {
  static constexpr int kRows = Padded::kRows;
  static constexpr int kCols = Padded::kCols;
  static constexpr int kWidth = Padded::kWidth;
  using T = typename Padded::Number;
  const T* entries;

  static int rows() { return kRows; }
  static int cols() { return kCols; }
  HVKF_INLINE T operator()(int i, int j) const { return entries[j * kRows + i]; }
  HVKF_INLINE typename Padded::Pack packet(int p, int j) const {
    const T* from = entries + j * kRows + p * kWidth;
    return p < kRows / kWidth ? packet_load<T, kWidth, kWidth>(from) : packet_load<T, kWidth, kRows % kWidth>(from);
  }
};

/// That where a padded copy would not stay in registers, and otherwise the copy.
template <class Padded, class Plain>
HVKF_INLINE auto as_factor(const Plain& plain) {
  if constexpr (Padded::kWidth > 1 && !is_short(Padded::kRows) && Padded::kRows <= 16 && !Plain::IsRowMajor) {
    return InPlace<Padded>{plain.data()};
  } else {
    return Padded::load(plain);
  }
}

/// from - left * right.
template <Part Wanted = Part::whole, class Out, class Left, class Right>
HVKF_INLINE Out less_product(const Out& from, const Left& left, const Right& right) {
  return product<Out, Wanted, true>(left, from.cols(), right, from);
}

/// matrix * diag(factors).
template <class Matrix, class Factors>
HVKF_INLINE Matrix scale_columns(const Matrix& matrix, const Factors& factors) {
  Matrix out(matrix.rows(), matrix.cols(), {});
  each<Matrix::kCols>(matrix.cols(), [&](int j) HVKF_LAMBDA {
    each<Matrix::kPackets>(matrix.packets(),
                           [&](int p) HVKF_LAMBDA { out.packet(p, j) = matrix.packet(p, j) * factors(j); });
  });
  return out;
}

/// diag(factors) * matrix.
template <class Matrix, class Column>
HVKF_INLINE Matrix scale_rows(Matrix matrix, const Column& factors) {
  each_briefly<Matrix::kCols>(matrix.cols(), [&](int j) HVKF_LAMBDA {
    each<Matrix::kPackets>(matrix.packets(), [&](int p) HVKF_LAMBDA { matrix.packet(p, j) *= factors.packet(p); });
  });
  return matrix;
}

/// The matrix with zeros in each column that is not `kept`.
template <class Matrix, class Masks>
HVKF_INLINE Matrix keep_columns(Matrix matrix, const Masks& kept) {
  each<Matrix::kCols>(matrix.cols(), [&](int j) HVKF_LAMBDA {
    each<Matrix::kPackets>(matrix.packets(), [&](int p) HVKF_LAMBDA {
      matrix.packet(p, j) = select(kept[j], matrix.packet(p, j), Matrix::zero());
    });
  });
  return matrix;
}

template <class Column>
HVKF_INLINE Column squares(const Column& column) {
  return column.zip(column, [](const auto& a, const auto& b) HVKF_LAMBDA { return a * b; });
}

/// The sum of all entries.
template <class Matrix>
HVKF_INLINE auto sum_of(const Matrix& matrix) {
  auto sum = Matrix::zero();
  each<Matrix::kCols>(matrix.cols(), [&](int j) HVKF_LAMBDA {
    each<Matrix::kPackets>(matrix.packets(), [&](int p) HVKF_LAMBDA {
      sum = p == 0 && j == 0 ? matrix.packet(p, j) : sum + matrix.packet(p, j);
    });
  });
  return packet_sum<typename Matrix::Number, Matrix::kWidth>(sum);
}

/// The same of their squares, with a sum for each packet of a column, so that few additions wait for each other.
template <class Matrix>
HVKF_INLINE auto sum_of_squares(const Matrix& matrix) {
  auto sums = squares(matrix.column(0));
  each_briefly<Matrix::kCols>(matrix.cols(), [&](int j) HVKF_LAMBDA {
    if (j > 0) sums = sums + squares(matrix.column(j));
  });
  return sum_of(sums);
}

/// addend + factor * diag(variances) * factorᵀ.
template <class U, int Rows, int Cols, int Width, class Variances, class Addend = NoAddend>
Mat<U, Rows, Rows, Width> gram(const Mat<U, Rows, Cols, Width>& factor, const Variances& variances,
                               const Addend& addend = {}) {
  return product<Mat<U, Rows, Rows, Width>, Part::symmetric>(scale_columns(factor, variances), factor.rows(),
                                                             transposed(factor), addend);
}

/// A packet whose lanes sum to dot(a, i, b, j).
template <class A, class B>
HVKF_INLINE typename B::Pack dot_in_lanes(const A& a, int i, const B& b, int j) {
  if (B::kRows <= 0 && b.rows() == 0) return B::zero();
  typename B::Pack sum = operand<B>(a, 0, i) * b.packet(0, j);
  each<(B::kPackets > 0 ? B::kPackets - 1 : B::kPackets)>(
      b.packets() - 1, [&](int p) HVKF_LAMBDA { sum = sum + operand<B>(a, p + 1, i) * b.packet(p + 1, j); });
  return sum;
}

/// Column i of `a` times column j of `b`.
template <class A, class B>
HVKF_INLINE typename B::Number dot(const A& a, int i, const B& b, int j) {
  return packet_sum<typename B::Number, B::kWidth>(dot_in_lanes(a, i, b, j));
}

/// aᵀ b.
template <class Out, Part Wanted = Part::whole, class A, class B>
HVKF_INLINE Out dots(const A& a, const B& b) {
  if constexpr (Out::kWidth > 1 && Out::kWidth <= B::kWidth) {
    Out out(Out::kRows, Out::kCols, {});
    each<Out::kCols>(Out::kCols, [&](int j) HVKF_LAMBDA {
      each<Out::kPackets>(Out::kPackets, [&](int p) HVKF_LAMBDA {
        const auto term = [&](int i) HVKF_LAMBDA {
          if (i >= Out::kRows) return Out::zero();
          return packet_folded<typename B::Number, B::kWidth, Out::kWidth>(dot_in_lanes(a, i, b, j));
        };
        out.packet(p, j) = lane_sums<typename Out::Pack>(term, p * Out::kWidth);
      });
    });
    return out;
  } else if constexpr (Wanted == Part::symmetric) {
    Out out(a.cols(), a.cols());
    each_lower<Out::kRows>(a.cols(), [&](int i, int j) HVKF_LAMBDA { out.set(i, j, dot(a, i, b, j)); });
    mirror(out);
    return out;
  } else {
    return Out::from(a.cols(), b.cols(), [&](int i, int j) HVKF_LAMBDA { return dot(a, i, b, j); });
  }
}

}  // namespace hvkf::detail
