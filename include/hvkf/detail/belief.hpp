#pragma once

#include "hvkf/detail/definite.hpp"

namespace hvkf::detail {

/// A P Aᵀ + Q. With run-time sizes, A need not be square.
template <class Transition, class Entries, class Noise, class Square = Entries>
HVKF_INLINE Square propagate_whole(const Transition& A, const Entries& P, const Noise& Q) {
  if constexpr (Square::kWidth > 1) {
    return product<Square, Part::symmetric>(product<Square>(A, A.cols(), P), A.rows(), transposed(in_memory(A)), Q);
  } else {
    auto next = product<Square, Part::lower>(product<Square>(A, A.cols(), P), A.rows(), transposed(A), Q);
    mirror(next);
    return next;
  }
}

/// The same from P's lower triangle.
template <class Transition, class Square, class Noise>
HVKF_INLINE Square propagate(const Transition& A, const Square& P, const Noise& Q) {
  if constexpr (kUnrolls<Square, Transition>) {
    const auto lower = [&](int k, int j) HVKF_LAMBDA { return loaded_alone<Square::kWidth == 1>(P.lower(k, j)); };
    return propagate_whole<Transition, decltype(lower), Noise, Square>(A, lower, Q);
  } else {
    return propagate_whole(A, mirrored(P), Q);
  }
}

/// |Pᵢⱼ|² <= Pᵢᵢ Pⱼⱼ, so the mean and the packets on the diagonal speak for all of it.
template <class U, int N>
HVKF_INLINE Mask<U> is_finite_belief(const Mat<U, N>& x, const Mat<U, N, N>& P) {
  using Column = Mat<U, N>;
  auto sum = x.packet(0);
  each<Column::kPackets>(x.packets(), [&](int p) HVKF_LAMBDA {
    if (p > 0) sum = sum + x.packet(p);
  });
  auto even = P.packet(0, 0);
  each_briefly<N>(x.rows(), [&](int j) HVKF_LAMBDA {
    auto& half = j % 2 == 0 ? even : sum;
    if (j > 0) half = half + P.packet(Column::packet_of(j), j);
  });
  if constexpr (Column::kWidth > 2) return all_lanes_finite(sum + even);
  if constexpr (Column::kWidth <= 2) return is_finite(packet_sum<U, Column::kWidth>(sum + even));
}

/// A Gaussian over the state. P is its lower triangle. The upper one is written only where `whole` says so: a predict
/// reads the lower alone, which makes P exactly symmetric without a transpose between an update and the next predict.
template <class U, int N>
struct Belief {
  Mat<U, N> x;
  Mat<U, N, N> P;
  bool whole = true;

  HVKF_INLINE void make_whole() {
    if (Mat<U, N, N>::kWidth > 1 && !whole) [[unlikely]]
      fill_upper();
  }

  /// A P Aᵀ + Q.
  template <class Transition, class Noise>
  HVKF_INLINE Mat<U, N, N> propagated(const Transition& A, const Noise& Q) {
    if constexpr (kUnrolls<Mat<U, N, N>, Transition> || requires { Transition::kIsSparse; }) {
      return propagate(A, P, Q);
    } else {
      make_whole();
      return propagate_whole(A, P, Q);
    }
  }

  /// Stores a result of which only the lower triangle counts.
  HVKF_INLINE void set_lower(Mat<U, N, N>&& lower) {
    P = std::move(lower);
    if constexpr (Mat<U, N, N>::kWidth == 1) {
      mirror(P);
    } else {
      whole = false;
    }
  }

  HVKF_INLINE Mask<U> finite() const { return is_finite_belief(x, P); }

  template <class Archive>
  void transfer(Archive& archive) {
    auto full = whole ? P : mirrored(P);
    archive(x, full);
    if constexpr (Archive::kReads) *this = {x, full};
  }

 private:
  HVKF_OUTLINE void fill_upper() {
    mirror(P);
    whole = true;
  }
};

/// The lower triangle of the Joseph form at O(n² m), for any gain K: P₁ = P - K (P Cᵀ)ᵀ, then P₁ + (K R - P₁ Cᵀ) Kᵀ.
/// The second term takes out what rounding left in P₁ along the measured directions.
template <class Square, class Rows, class Tall>
HVKF_INLINE Square joseph(const Square& P, const Rows& Ct, const Tall& PCt, const Tall& K, const Tall& KR) {
  const auto P1 = less_product(P, K, transposed(PCt));
  return product<Square, Part::lower>(less_product(KR, P1, Ct), P.rows(), transposed(K), P1);
}

/// The lower triangle of P - F S⁻¹ Fᵀ - K diag(d) Kᵀ, for K = F S⁻¹, where S() makes S. Unless `HasSecond`, d is zero.
template <bool HasSecond, class Square, class Tall, class Make, class Diagonal>
HVKF_INLINE Square less_congruence(const Square& P, const Tall& F, const Make& S, const Tall& K, const Diagonal& d) {
  using Middle = decltype(S());
  if constexpr (Middle::kRows == 1 && Tall::kWidth == 1 && is_short(Tall::kRows)) {
    const auto inverse = ScalarOf<typename Tall::Number>(1) / S()(0);
    const auto middle = HasSecond ? inverse + inverse * d(0) * inverse : inverse;
    return Square::from(P.rows(), P.rows(), [&](int i, int j) HVKF_LAMBDA { return P(i, j) - F(i) * F(j) * middle; });
  } else if constexpr (HasSecond) {
    return less_product<Part::lower>(P, F + scale_columns(K, d), transposed(K));
  } else if constexpr (kDividesLast<Tall, Middle> && Tall::kPackets == 1) {
    return P - product<Square>(times_adjugate(F, S()), P.rows(), transposed(F)) * (1 / determinant_of(S()));
  } else {
    return less_product<Part::lower>(P, K, transposed(F));
  }
}

/// What one scalar measurement cᵀx + noise has to do with a belief.
template <class U, int N>
struct RowView {
  Mat<U, N> Pc;
  U variance;    // cᵀ P c
  U innovation;  // the measurement less cᵀx
};

template <class U, int N, class Row, class Value>
HVKF_INLINE RowView<U, N> view_row(Belief<U, N>& belief, const Row& c, const Value& value) {
  belief.make_whole();
  const auto Pc = product<Mat<U, N>>(belief.P, 1, c);
  return {Pc, dot(c, 0, Pc, 0), value - dot(c, 0, belief.x, 0)};
}

/// Applies the gain K to a row, with KR the gain times the row's noise variance.
template <class U, int N, class Row>
HVKF_INLINE void apply_row(Belief<U, N>& belief, const Row& c, const RowView<U, N>& row, const Mat<U, N>& K,
                           const Mat<U, N>& KR) {
  belief.x = belief.x + K * row.innovation;
  belief.set_lower(joseph(belief.P, c, row.Pc, K, KR));
}

/// The Kalman update on one row: a difference, or Joseph's form where that would cancel.
template <class T, int N>
HVKF_OUTLINE void observe_row(Belief<T, N>& belief, const Mat<T, N>& c, T value, T noise) {
  const auto row = view_row(belief, c, value);
  const T variance = at_least(row.variance, T(0)) + noise;
  if (variance == 0) return;  // A constraint that holds already.
  const auto K = row.Pc * (1 / variance);
  if (variance > noise * kMildRatio<T>) return apply_row(belief, c, row, K, K * noise);
  belief.x = belief.x + K * row.innovation;
  if constexpr (Mat<T, N>::kPackets == 1) {
    belief.P = less_product(belief.P, K, transposed(row.Pc));  // The whole costs no more, and the next row needs it.
  } else {
    belief.set_lower(less_product<Part::lower>(belief.P, K, transposed(row.Pc)));
  }
}

}  // namespace hvkf::detail
