#pragma once

#include <type_traits>

#include "hvkf/detail/matrix.hpp"

namespace hvkf::detail {

/// Which packets of a product are wanted. `lower` skips those wholly above the diagonal, and leaves them zero.
enum class Part { whole, lower };

struct NoAddend {};

/// What the result's packet p of column j reads from `matrix`. A scalar matrix may feed a result of batches.
template <class Out, class In>
HVKF_INLINE decltype(auto) operand(const In& matrix, int p, int j) {
  if constexpr (Out::kWidth == 1) {
    return matrix(p, j);
  } else {
    return matrix.packet(p, j);
  }
}

/// addend + left * right, where right(k, j) gives the entries of the right factor, which has `cols` columns.
/// Each result column is a sum of left's columns, so nothing is transposed or summed across a packet.
template <class Out, Part Wanted = Part::whole, class Left, class Right, class Addend = NoAddend>
HVKF_INLINE Out product(const Left& left, int cols, const Right& right, const Addend& addend = {}) {
  using Pack = typename Out::Pack;
  constexpr bool kAdds = !std::is_same_v<Addend, NoAddend>;
  // A long loop needs several independent sums to hide their latency; an unrolled one has them already.
  constexpr int kTile = Out::kCols == kDynamic || Out::kCols > 8 ? 4 : 1;
  Out out(left.rows(), cols, {});
  each<size_blocks(Out::kCols, kTile)>(size_blocks(cols, kTile), [&](int tile) HVKF_LAMBDA {
    const auto column = [&](int t) HVKF_LAMBDA { return tile * kTile + t < cols ? tile * kTile + t : cols - 1; };
    each<Out::kPackets>(out.packets(), [&](int p) HVKF_LAMBDA {
      Pack sums[kTile];
      each<kTile>(kTile, [&](int t) HVKF_LAMBDA { sums[t] = Out::zero(); });
      if (Wanted == Part::whole || (p + 1) * Out::kWidth > tile * kTile) {
        if constexpr (kAdds)
          each<kTile>(kTile, [&](int t) HVKF_LAMBDA { sums[t] = Pack(operand<Out>(addend, p, column(t))); });
        each<Left::kCols>(left.cols(), [&](int k) HVKF_LAMBDA {
          each<kTile>(kTile, [&](int t) HVKF_LAMBDA {
            const Pack term(operand<Out>(left, p, k) * right(k, column(t)));
            sums[t] = !kAdds && Left::kCols != kDynamic && Left::kCols <= 16 && k == 0 ? term : sums[t] + term;
          });
        });
      }
      each<kTile>(kTile, [&](int t) HVKF_LAMBDA { out.packet(p, column(t)) = sums[t]; });
    });
  });
  return out;
}

template <class Matrix>
HVKF_INLINE auto transposed(const Matrix& matrix) {
  return [&matrix](int i, int j) HVKF_LAMBDA { return matrix(j, i); };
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

/// addend + factor * diag(variances) * factorᵀ.
template <class U, int Rows, int Cols, int Width, class Variances, class Addend = NoAddend>
Mat<U, Rows, Rows, Width> gram(const Mat<U, Rows, Cols, Width>& factor, const Variances& variances,
                               const Addend& addend = {}) {
  return product<Mat<U, Rows, Rows, Width>>(scale_columns(factor, variances), factor.rows(), transposed(factor),
                                            addend);
}

/// Column i of `a` times column j of `b`.
template <class A, class B>
HVKF_INLINE typename B::Number dot(const A& a, int i, const B& b, int j) {
  if (B::kRows <= 0 && b.rows() == 0) return typename B::Number(ScalarOf<typename B::Number>(0));
  typename B::Pack sum = operand<B>(a, 0, i) * b.packet(0, j);
  each<B::kPackets>(b.packets(), [&](int p) HVKF_LAMBDA {
    if (p > 0) sum = sum + operand<B>(a, p, i) * b.packet(p, j);
  });
  return packet_sum<typename B::Number, B::kWidth>(sum);
}

}  // namespace hvkf::detail
