#pragma once

#include <cmath>

#include "hvkf/detail/belief.hpp"

namespace hvkf::detail {

/// Whether this is a Kinematic of N states. A class that derives from one is not, as it may have its own discretise().
template <class Model, int N, class T>
inline constexpr bool kIsKinematic = false;

/// The A of a kinematic model, which is mostly zeros and ones: each state gains dt times the next of its axis, and
/// dt² / 2 times the one after.
template <class T, int Order, int Axes>
struct IntegratorChain : Mat<T, size_product(Order, Axes), size_product(Order, Axes)> {
  static constexpr bool kIsSparse = true;
  T dt;
};

/// A P Aᵀ + Q. The second product is a few sums of columns.
template <class T, int Order, int Axes, int N>
HVKF_INLINE Mat<T, N, N> propagate(const IntegratorChain<T, Order, Axes>& A, const Mat<T, N, N>& P,
                                   const Mat<T, N, N>& Q) {
  const Mat<T, N, N>& whole = A;
  const auto AP = product<Mat<T, N, N>>(whole, N, [&](int k, int j) HVKF_LAMBDA { return P.lower(k, j); });
  auto next = AP + Q;
  each_briefly<N - Axes>(N - Axes, [&](int j) HVKF_LAMBDA {
    each<Mat<T, N, N>::kPackets>(next.packets(), [&](int p) HVKF_LAMBDA {
      next.packet(p, j) += AP.packet(p, j + Axes) * A.dt;
      if (j + 2 * Axes < N) next.packet(p, j) += AP.packet(p, j + 2 * Axes) * (A.dt * A.dt / 2);
    });
  });
  if constexpr (Mat<T, N, N>::kWidth == 1) mirror(next);
  return next;
}

/// One step of such a model, under white noise of this density on the derivative after the last.
template <class T, int Order, int Axes>
struct ChainStep {
  static constexpr int kStates = size_product(Order, Axes);
  using Square = Mat<T, kStates, kStates>;

  IntegratorChain<T, Order, Axes> A;
  Square B;
  Square nominal;  // B Bᵀ

  HVKF_INLINE static ChainStep over(T dt, T density, int axes) {
    // For a unit step, Qᵢⱼ = 1 / (a! b! (a + b + 1)) with a, b the orders above i, j. These are its Cholesky factors.
    constexpr T kUnitFactor[3][3][3] = {{{1}},
                                        {{T(0.57735026918962576451L)}, {T(0.86602540378443864676L), T(0.5)}},
                                        {{T(0.22360679774997896964L)},
                                         {T(0.55901699437494742410L), T(0.14433756729740644113L)},
                                         {T(0.74535599249992989880L), T(0.57735026918962576451L), T(1.0L / 3)}}};
    const int n = Order * axes;
    const auto on_each_axis = [&](const auto& entry) HVKF_LAMBDA {
      return Square::from(
          n, n, [&](int i, int j) HVKF_LAMBDA { return i % axes == j % axes ? entry(i / axes, j / axes) : T(0); });
    };
    const auto ones_above = [&](int by)
                                HVKF_LAMBDA { return on_each_axis([&](int i, int j) { return T(j - i == by); }); };
    const auto unit_B = on_each_axis([&](int i, int j) { return kUnitFactor[Order - 1][i][j]; });
    const auto unit_Q = on_each_axis([&](int i, int j) {
      const int a = Order - 1 - i;
      const int b = Order - 1 - j;
      return 1 / T((a == 2 ? 2 : 1) * (b == 2 ? 2 : 1) * (a + b + 1));
    });
    const auto power = [&](int i) HVKF_LAMBDA {
      return i / axes == Order - 1 ? 1 : i / axes == Order - 2 ? dt : dt * dt;
    };
    const auto at_order = [&](int above) HVKF_LAMBDA {
      return Mat<T, kStates>::from(n, [&](int i) { return T(Order - 1 - i / axes == above); });
    };
    auto lengths = at_order(0) + at_order(1) * dt;
    if constexpr (Order == 3) lengths = lengths + at_order(2) * (dt * dt);
    auto transition = ones_above(0) + ones_above(1) * dt;
    if constexpr (Order == 3) transition = transition + ones_above(2) * (dt * dt / 2);
    return {{transition, dt},
            scale_rows(unit_B, lengths * square_root(density * dt)),
            scale_columns(scale_rows(unit_Q, lengths * (density * dt)), power)};
  }
};

}  // namespace hvkf::detail
