#pragma once

#include <cmath>

#include "hvkf/constraint/constraint.hpp"
#include "hvkf/core/diffuse.hpp"
#include "hvkf/core/linearise.hpp"

namespace hvkf::detail {

/// Finds the likeliest state that meets a constraint: the nearest, in the metric of the covariance.
///
/// A belief that lies in a curved surface has no variance across it, and its nearest point would be where the two
/// touch, which undoes each update. So across a curved surface, the metric allows for a share of the variance along it.
/// The same serves where there is no variance across a flat one.
template <class T, int N, int M>
class Projection {
  using Column = Mat<T, N>;
  using Square = Mat<T, N, N>;
  using Fit = LinearFit<T, N, M>;
  using Sides = Buffer<int, M>;  // for each row: -1 at its lower bound, 1 at its upper, and 0 where it is free

 public:
  Column mean;
  Diffuse<T, N> unknown;
  bool moved = false;
  // The rest are of an equality.
  Square G;               // takes the error before to the error after
  Mat<T, N, M> Ct;        // the rows
  Small<T, M> residual;   // about the mean before
  Small<T, M> allowance;  // each row's added variance

  /// g takes the coordinates of `belief`, whose covariance is whole.
  template <class Function, class AnyConstraint>
  Status solve(const Function& g, const AnyConstraint& constraint, const Belief<T, N>& belief,
               const Diffuse<T, N>& unknown_before) {
    constexpr int kMostPasses = 40;
    mean = belief.x;
    for (int pass = 0; pass < kMostPasses; ++pass) {
      const Fit fit = tangent<M>(g, mean, constraint.size());
      if (!fit.fits) return Status::wrong_size;
      if (!all_finite(fit.value) || !all_finite(fit.slope)) return pass == 0 ? Status::non_finite : Status::infeasible;
      // On a manifold the coordinates do not tell the state's rounding, so the last passes ask for less.
      const T rounding = pass < kMostPasses / 2 ? 4 * kEpsilon<T> : std::sqrt(kEpsilon<T>) / 8;
      slack_ = Small<T, M>::from(fit.value.rows(), [&](int i) { return rounding * size_of(fit, i, pass, belief.P); });
      if ((pass > 0 || !constraint.is_equality) && holds(constraint, fit.value)) return Status::ok;

      if (pass == 0) note_curved_rows(g, fit, belief.P);
      for (int i = 0; i < fit.value.rows(); ++i) {
        if (curved_[i] && unknown_before.meets(fit.slope.column(i))) return Status::not_started;
      }
      const Belief<T, N> metric{Column(mean.rows()), widened(belief.P, fit.slope)};
      const Sides sides =
          constraint.is_equality ? Sides(constraint.size(), 1) : active_bounds(constraint, fit, metric, unknown_before);
      const Step step = onto(constraint, fit, sides, metric, unknown_before);
      Ct = fit.slope;
      residual =
          Small<T, M>::from(constraint.size(), [&](int i) { return dot(Ct, i, mean + step.shift - belief.x, 0); });
      mean = mean + step.shift;
      G = step.G;
      unknown = step.unknown;
      moved = true;
    }
    return Status::infeasible;
  }

 private:
  static constexpr T kCurvedShare = T(0.25);  // With less, a large update loses variance along the surface.

  struct Step {
    Column shift;
    Square G;
    Diffuse<T, N> unknown;
  };

  /// The size of the terms that row i sums.
  T size_of(const Fit& fit, int i, int pass, const Square& P) const {
    T size = std::abs(fit.value(i));
    for (int k = 0; k < mean.rows(); ++k)
      size += std::abs(fit.slope(k, i)) * (std::abs(mean(k)) + (pass > 0 ? std::sqrt(at_least(P(k, k), T(0))) : T(0)));
    return size;
  }

  template <class AnyConstraint>
  bool holds(const AnyConstraint& constraint, const Small<T, M>& value) const {
    for (int i = 0; i < value.rows(); ++i) {
      const T slack = constraint.is_equality ? slack_(i) : T(0);
      if (value(i) < constraint.lower[i] - slack || value(i) > constraint.upper[i] + slack) return false;
    }
    return true;
  }

  /// A row is curved if its slope is another about one sd away, in no special direction.
  template <class Function>
  void note_curved_rows(const Function& g, const Fit& fit, const Square& P) {
    const auto away = Column::from(mean.rows(), [&](int k) {
      return mean(k) + at_least(std::sqrt(at_least(P(k, k), T(0))), difference_step(mean(k))) / std::sqrt(T(k + 2));
    });
    const Fit there = tangent<M>(g, away, fit.value.rows());
    const auto change = there.slope - fit.slope;
    refill(curved_, fit.value.rows(), false);
    for (int i = 0; i < fit.value.rows(); ++i)
      curved_[i] = !(dot(change, i, change, i) <= kEpsilon<T> * dot(fit.slope, i, fit.slope, i) / 1024);
  }

  /// P, and each row's allowance along its normal.
  Square widened(Square P, const Mat<T, N, M>& rows) {
    const Square before = P;
    allowance = Small<T, M>(rows.cols());
    for (int i = 0; i < rows.cols(); ++i) {
      const Column c = rows.column(i);
      T largest = 0;
      T uncorrelated = 0;
      for (int k = 0; k < c.rows(); ++k) {
        largest = c(k) != 0 ? at_least(largest, before(k, k)) : largest;
        uncorrelated += c(k) * c(k) * before(k, k);
      }
      const T square = dot(c, 0, c, 0);
      const bool has_variance = dot(c, 0, product<Column>(before, 1, c), 0) > std::sqrt(kEpsilon<T>) * uncorrelated;
      if (square == 0 || (has_variance && !curved_[i])) continue;
      const T across = largest > 0 ? kCurvedShare * largest : T(1);
      allowance.set(i, across * square);
      P = gram(
          c, [&](int /*j*/) { return across / square; }, P);
    }
    return P;
  }

  /// The Kalman update, with no noise, on the rows that have a side. A bound is aimed at from just inside.
  template <class AnyConstraint>
  Step onto(const AnyConstraint& constraint, const Fit& fit, const Sides& sides, Belief<T, N> metric,
            const Diffuse<T, N>& unknown_before) const {
    const int n = mean.rows();
    const Square before = metric.P;
    Step step{Column(n), Square::identity(n), unknown_before};
    for (int i = 0; i < fit.value.rows(); ++i) {
      if (sides[i] == 0) continue;
      const T inside = constraint.is_equality ? T(0) : slack_(i);
      const T target = sides[i] < 0 ? constraint.lower[i] + inside : constraint.upper[i] - inside;
      const Column c = fit.slope.column(i);
      const auto row = view_row(metric, c, target - fit.value(i));
      const bool fixes = step.unknown.meets(c);
      const bool is_new = row.variance > 64 * kEpsilon<T> * dot(c, 0, product<Column>(before, 1, c), 0);
      if (!fixes && !is_new) continue;
      const Column K = fixes ? step.unknown.resolve(c) : row.Pc * (1 / row.variance);
      apply_row(metric, c, row, K, Column(n));
      step.G = less_product(step.G, K, [&](int /*k*/, int j) { return dot(c, 0, step.G, j); });
    }
    for (int k = 0; k < n; ++k) step.G.set(k, k, std::abs(step.G(k, k)) < 8 * kEpsilon<T> ? T(0) : step.G(k, k));
    step.shift = metric.x;
    return step;
  }

  /// Murty's rule: the first bound that is broken is taken up, and the first that is not needed is let go.
  template <class AnyConstraint>
  Sides active_bounds(const AnyConstraint& constraint, const Fit& fit, const Belief<T, N>& metric,
                      const Diffuse<T, N>& unknown_before) const {
    const int m = fit.value.rows();
    Sides sides(m, 0);
    for (int i = 0, changes = 0; i < m && changes < 4 * m * m; ++i) {
      Sides without = sides;
      without[i] = 0;
      const T value = fit.value(i) + dot(fit.slope, i, onto(constraint, fit, without, metric, unknown_before).shift, 0);
      const int side = value < constraint.lower[i] ? -1 : value > constraint.upper[i] ? 1 : 0;
      if (side != sides[i]) sides[i] = side, ++changes, i = -1;
    }
    return sides;
  }

  Buffer<bool, M> curved_{0, false};
  Small<T, M> slack_;  // of each row's value, for rounding
};

}  // namespace hvkf::detail
