#pragma once

#include <optional>

#include "hvkf/core/transition.hpp"
#include "hvkf/detail/belief.hpp"

namespace hvkf::detail {

/// The predicts since the latest update, as one step: x = A x + noise of covariance `fixed` + scale · `scaled`.
/// The modes meet it only at the next update, so the number of predicts changes nothing, and each costs little.
template <class T, int N>
struct Interval {
  using Square = Mat<T, N, N>;

  Square A;
  Square scaled;
  std::optional<Square> fixed{};
  T elapsed = 0;
  int steps = 0;

  static Interval none(int states) { return {Square(states, states), Square(states, states)}; }

  /// This interval and one more step, whose noise is `step_scaled` and `step_fixed`.
  Interval then(const Square& step_A, const Square& step_scaled, const std::optional<Square>& step_fixed, T dt) const {
    if (steps == 0) return {step_A, step_scaled, step_fixed, dt, 1};
    return {product<Square>(step_A, A.cols(), A), propagate_whole(step_A, scaled, step_scaled),
            fixed ? propagate_whole(step_A, *fixed, step_fixed.value_or(Square(A.rows(), A.rows()))) : step_fixed,
            elapsed + dt, at_most(steps, 1 << 30) + 1};
  }

  /// The lower triangle's entry of the noise, for one scale or for one in each lane.
  template <class U>
  U noise(const U& scale, int i, int j) const {
    return fixed ? scale * scaled(i, j) + (*fixed)(i, j) : scale * scaled(i, j);
  }

  /// A P Aᵀ plus the noise at this scale.
  Square propagated(const Square& P, T scale) const {
    return propagate_whole(A, P, fixed ? scaled * scale + *fixed : scaled * scale);
  }

  /// A bound on the variances after it, from those up to `variance` and scales up to `scale`.
  T variance_bound(T variance, T scale) const {
    T added = 0;
    each<N>(A.rows(), [&](int j) { added += noise(scale, j, j); });
    return sum_of_squares(A) * variance + added;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(A, scaled, elapsed, steps);
    archive.require(steps >= 0);
    transfer_fixed(archive);
  }
  template <class Archive>
  void transfer_fixed(Archive& archive) {
    bool has_fixed = fixed.has_value();
    archive(has_fixed);
    if constexpr (Archive::kReads) fixed = has_fixed ? std::optional(Square(A.rows(), A.rows())) : std::nullopt;
    if (fixed) archive(*fixed);
  }
};

}  // namespace hvkf::detail
