#pragma once

#include "hvkf/detail/entrywise.hpp"
#include "hvkf/detail/product.hpp"

// Division by a small positive definite matrix, which is most of what an update waits for.
namespace hvkf::detail {

/// Inverts a symmetric matrix in place, from its lower triangle, and tells whether it was positive definite.
/// This is the sweep operator on two pivots at a time, which halves the chain of divisions that a step waits for.
template <class U, int Size>
HVKF_INLINE Mask<U> invert_definite(Small<U, Size, Size>& a) {
  const int size = a.rows();
  const U zero(ScalarOf<U>(0));
  const U one(ScalarOf<U>(1));
  Mask<U> definite = zero < one;
  const auto set = [&](int i, int j, const U& value) HVKF_LAMBDA { i >= j ? a.set(i, j, value) : a.set(j, i, value); };
  constexpr int kPivots = kFavoursSpeed ? 2 : 1;
  each<size_blocks(Size, kPivots)>(size_blocks(size, kPivots), [&](int block) HVKF_LAMBDA {
    const int p = kPivots * block;
    const bool pair = kPivots == 2 && p + 1 < size;
    const int q = pair ? p + 1 : p;
    const U pp = a(p, p);
    const U qp = a(q, p);
    const U qq = a(q, q);
    const U determinant = pair ? pp * qq - qp * qp : pp;
    definite = both(definite, zero < at_most(determinant, pp));
    const U reciprocal = one / determinant;
    const auto outside = [&](int i) HVKF_LAMBDA { return i != p && i != q; };
    const auto first = Small<U, Size>::from(size, [&](int i) HVKF_LAMBDA {
      return (pair ? a.lower(i, p) * qq - a.lower(i, q) * qp : a.lower(i, p)) * reciprocal;
    });
    const auto second = Small<U, Size>::from(
        size, [&](int i) HVKF_LAMBDA { return pair ? (a.lower(i, q) * pp - a.lower(i, p) * qp) * reciprocal : zero; });
    each_lower<Size>(size, [&](int i, int j) HVKF_LAMBDA {
      if (!outside(i) || !outside(j)) return;
      const U swept = a(i, j) - first(i) * a.lower(j, p);
      a.set(i, j, pair ? swept - second(i) * a.lower(j, q) : swept);
    });
    each<Size>(size, [&](int i) HVKF_LAMBDA {
      if (!outside(i)) return;
      set(i, p, first(i));
      if (pair) set(i, q, second(i));
    });
    a.set(p, p, pair ? -qq * reciprocal : -reciprocal);
    if (pair) a.set(q, p, qp * reciprocal);
    if (pair) a.set(q, q, -pp * reciprocal);
  });
  each_lower<Size>(size, [&](int i, int j) HVKF_LAMBDA { a.set(i, j, -a(i, j)); });
  mirror(a);
  return definite;
}

/// Gauss-Jordan elimination on the columns of a whole matrix in packets, two pivots at a time. It inverts a, and
/// divides the `others` by it from the right.
template <class Square, class... Others>
HVKF_INLINE bool eliminate(Square& a, Others&... others) {
  constexpr int kSize = Square::kRows;
  using Pack = typename Square::Pack;
  bool definite = true;
  each<size_blocks(kSize, 2)>(size_blocks(kSize, 2), [&](int block) HVKF_LAMBDA {
    const int p = 2 * block;
    const bool pair = p + 1 < kSize;
    const int q = pair ? p + 1 : p;
    const Square before = a;
    const auto everywhere = [&](int i, int j) HVKF_LAMBDA { return before(i, j) - Pack{}; };
    const Pack determinant =
        pair ? everywhere(p, p) * everywhere(q, q) - everywhere(p, q) * everywhere(q, p) : everywhere(p, p);
    definite = both(definite, 0 < at_most(determinant[0], before(p, p)));
    const Pack reciprocal = 1 / determinant;
    const auto sweep = [&](auto& matrix) HVKF_LAMBDA {
      each_briefly<std::remove_reference_t<decltype(matrix)>::kPackets>(matrix.packets(), [&](int r) HVKF_LAMBDA {
        const auto at_p = matrix.packet(r, p);
        const auto at_q = matrix.packet(r, q);
        const auto by = same_lanes<decltype(matrix.zero())>(reciprocal);
        const auto first = (pair ? at_p * before(q, q) - at_q * before(q, p) : at_p) * by;
        const auto second = (at_q * before(p, p) - at_p * before(p, q)) * by;
        each<kSize>(kSize, [&](int j) HVKF_LAMBDA {
          const auto swept = matrix.packet(r, j) - first * before(p, j);
          matrix.packet(r, j) = j == p ? first : j == q ? second : pair ? swept - second * before(q, j) : swept;
        });
      });
    };
    // The pivots' rows are done with, so their place goes to those of the identity, which become the inverse's.
    const int r = Square::packet_of(p);
    each<kSize>(kSize, [&](int j) HVKF_LAMBDA {
      a.packet(r, j) = in_rows<Square>(r, p, q + 1, in_rows<Square>(r, j, j + 1, Pack{} + 1, Pack{}), a.packet(r, j));
    });
    sweep(a);
    (sweep(others), ...);
  });
  return definite;
}

template <class T, int Size, int Width>
requires(Width > 1) HVKF_INLINE bool invert_definite(Mat<T, Size, Size, Width>& a) { return eliminate(a); }

/// Of a symmetric matrix of one or two rows.
template <class Square>
HVKF_INLINE auto determinant_of(const Square& S) {
  if constexpr (Square::kRows == 1) return S(0, 0);
  if constexpr (Square::kRows == 2) return S(0, 0) * S(1, 1) - S(1, 0) * S(1, 0);
}
/// F S⁻¹ det S, for the same.
template <class Tall, class Square>
HVKF_INLINE Tall times_adjugate(const Tall& F, const Square& S) {
  const auto adjugate = [&](int i, int j) HVKF_LAMBDA { return i == j ? S(1 - i, 1 - i) : -S(1, 0); };
  if constexpr (Square::kRows == 1) return F;
  if constexpr (Square::kRows == 2) return product<Tall>(F, 2, adjugate);
}

/// Whether a division by S is best put off, so that few operations wait for it.
template <class Tall, class Square>
inline constexpr bool kDividesLast = kFavoursSpeed&& std::is_floating_point_v<typename Tall::Number> &&
                                     (Square::kRows == 1 || Square::kRows == 2) && kUnrolls<Tall, Square> &&
                                     (Square::kWidth == 1 || Tall::kPackets == 1);

/// F S⁻¹, where invert_definite() has made `inverse` of S(). Fewer operations wait for its divisions if F is taken
/// through the same elimination, whose pivots the compiler has at hand.
template <class Tall, class Make, class Square>
HVKF_INLINE Tall right_divided(const Tall& F, [[maybe_unused]] const Make& S, const Square& inverse) {
  if constexpr (kDividesLast<Tall, Square>) {
    return times_adjugate(F, S()) * (1 / determinant_of(S()));
  } else if constexpr (kFavoursSpeed && Square::kWidth > 1 && kUnrolls<Tall, Square>) {
    Square square = S();
    Tall quotient = F;
    eliminate(square, quotient);
    return quotient;
  } else {
    return product<Tall>(F, inverse.rows(), inverse);
  }
}

}  // namespace hvkf::detail
