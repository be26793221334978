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
  } else if constexpr (Wanted != Part::whole && kHasBorder<Out>) {
    return bordered_product<Out, Subtracts>(left, right, addend);
  } else if constexpr (!kFavoursSpeed || kInlines<Out>) {
    return tiled_product<Out, Wanted, Subtracts>(left, cols, right, addend);
  } else {
    return outlined_product<Out, Wanted, Subtracts>(left, cols, right, addend);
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

/// addend + factor * diag(variances) * factorᵀ.
template <class U, int Rows, int Cols, int Width, class Variances, class Addend = NoAddend>
Mat<U, Rows, Rows, Width> gram(const Mat<U, Rows, Cols, Width>& factor, const Variances& variances,
                               const Addend& addend = {}) {
  return product<Mat<U, Rows, Rows, Width>, Part::symmetric>(scale_columns(factor, variances), factor.rows(),
                                                             transposed(factor), addend);
}

/// Column i of `a` times column j of `b`.
template <class A, class B>
HVKF_INLINE typename B::Number dot(const A& a, int i, const B& b, int j) {
  if (B::kRows <= 0 && b.rows() == 0) return typename B::Number(ScalarOf<typename B::Number>(0));
  typename B::Pack sum = operand<B>(a, 0, i) * b.packet(0, j);
  each<(B::kPackets > 0 ? B::kPackets - 1 : B::kPackets)>(
      b.packets() - 1, [&](int p) HVKF_LAMBDA { sum = sum + operand<B>(a, p + 1, i) * b.packet(p + 1, j); });
  return packet_sum<typename B::Number, B::kWidth>(sum);
}

}  // namespace hvkf::detail
