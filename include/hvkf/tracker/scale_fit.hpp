#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "hvkf/detail/buffer.hpp"
#include "hvkf/detail/number.hpp"

namespace hvkf {

/// How a run of realised errors E is turned into scales. The last three minimise ½ Σ (τ² - E)² + (λ / 2) R(τ²).
enum class Penalty : std::uint8_t {
  two_pass,  ///< The EWMA forward, then backward. Away from the ends it is l2 with λ = ρ / (1 - ρ)².
  l2,        ///< R sums the squared steps: for noise that drifts.
  l1,        ///< R sums the absolute steps.
  l0,        ///< R counts the steps: for noise that switches between levels.
};

namespace detail {

// Each fit works in place on `count` values, with scratch space for `Capacity` of them.

template <class T>
void backward_pass(T* values, int count, T rho) {
  for (int k = count - 2; k >= 0; --k) values[k] = (1 - rho) * values[k] + rho * values[k + 1];
}

/// The Thomas algorithm, arranged as running means so that no large λ cancels.
template <int Capacity, class T>
void solve_l2(T* values, int count, T strength) {
  Buffer<T, Capacity> carried(count);
  T weight = 0;
  for (int k = 0; k < count; ++k) {
    if (k > 0) values[k] = (values[k] + weight * values[k - 1]) / (1 + weight);
    carried[k] = strength / (1 + weight + strength);
    weight = (1 + weight) * carried[k];
  }
  for (int k = count - 2; k >= 0; --k) values[k] += carried[k] * (values[k + 1] - values[k]);
}

/// Johnson's dynamic programme (2013). The derivative of the best cost so far is piecewise linear in the latest value,
/// and is clipped to ±λ/2 at each step. Each knot is added once and removed at most once, so the time is linear.
template <int Capacity, class T>
void solve_l1(T* values, int count, T strength) {
  struct Knot {
    T at;
    T slope;
    T offset;
  };
  Buffer<Knot, size_product(Capacity, 2)> knots(2 * count);
  Buffer<T, Capacity> upper(count);
  const T clip = strength / 2;
  int first = count;
  int last = count - 1;
  for (int k = 0; k < count; ++k) {
    const T edge = k > 0 ? clip : T(0);
    const T target = k + 1 < count ? -clip : T(0);
    Knot left{0, 1, -values[k] - edge};
    Knot right{0, 1, -values[k] + edge};
    for (; first <= last && left.slope * knots[first].at + left.offset <= target; ++first) {
      left = {0, left.slope + knots[first].slope, left.offset + knots[first].offset};
    }
    values[k] = (target - left.offset) / left.slope;
    if (k + 1 == count) break;
    for (; first <= last && right.slope * knots[last].at + right.offset >= clip; --last) {
      right = {0, right.slope - knots[last].slope, right.offset - knots[last].offset};
    }
    upper[k] = (clip - right.offset) / right.slope;
    knots[--first] = {values[k], left.slope, left.offset + clip};
    knots[++last] = {upper[k], -right.slope, clip - right.offset};
  }
  for (int k = count - 2; k >= 0; --k) values[k] = at_most(at_least(values[k + 1], values[k]), upper[k]);
}

/// Optimal partitioning with functional pruning (Maidstone, Hocking, Rigaill and Fearnhead, 2017). A start of the last
/// segment is kept only for the levels at which it is the best, so few survive even where nothing changes.
template <int Capacity, class T>
void solve_l0(T* values, int count, T strength) {
  struct Piece {  // For levels μ up to `end`, the best cost is cost + (k - start) (μ - mean)².
    T end;
    T mean;
    T cost;
    int start;
  };
  constexpr T kEdge = detail::kLargest<T>;
  const int room = 2 * count + 2;
  Buffer<Piece, size_sum(size_product(Capacity, 4), 4)> store(2 * room);
  Buffer<int, Capacity> starts(count);
  Piece* pieces = store.data();
  Piece* next = store.data() + room;
  int size = 1;
  pieces[0] = {kEdge, 0, 0, 0};
  for (int k = 0; k < count; ++k) {
    Piece best = {0, 0, kEdge, 0};
    for (int i = 0; i < size; ++i) {
      Piece& piece = pieces[i];
      const T deviation = values[k] - piece.mean;
      piece.mean += deviation / T(k + 1 - piece.start);
      piece.cost += deviation * (values[k] - piece.mean);
      if (piece.cost < best.cost) best = piece;
    }
    values[k] = best.mean;
    starts[k] = best.start;
    const T ceiling = best.cost + strength;
    int kept = 0;
    T covered = -kEdge;
    for (int i = 0; i < size && kept + 3 <= room; ++i) {
      const Piece& piece = pieces[i];
      if (!(piece.cost < ceiling)) continue;
      const T reach = std::sqrt((ceiling - piece.cost) / T(k + 1 - piece.start));
      const T from = at_least(piece.mean - reach, i > 0 ? pieces[i - 1].end : -kEdge);
      const T to = at_most(piece.mean + reach, piece.end);
      if (from > to) continue;
      if (from > covered) next[kept++] = {from, 0, ceiling, k + 1};
      next[kept++] = {to, piece.mean, piece.cost, piece.start};
      covered = to;
    }
    next[kept++] = {kEdge, 0, ceiling, k + 1};
    std::swap(pieces, next);
    size = kept;
  }
  for (int end = count - 1; end >= 0; end = starts[end] - 1) {
    for (int k = starts[end]; k < end; ++k) values[k] = values[end];
  }
}

/// The λ at which l2 matches the two passes.
template <class T>
T l2_strength(T rho) {
  return rho / ((1 - rho) * (1 - rho));
}

template <class T>
int count_of(const std::vector<T>& values) {
  return static_cast<int>(values.size());
}

}  // namespace detail

/// The two passes, with the forward one started at `start`. Zero phase: a step is spread evenly before and after.
template <class T>
std::vector<T> fit_two_pass(std::vector<T> errors, std::type_identity_t<T> rho, std::type_identity_t<T> start = 1) {
  for (T& value : errors) start = value = rho * start + (1 - rho) * value;
  detail::backward_pass(errors.data(), detail::count_of(errors), rho);
  return errors;
}

/// The exact minimiser of Σ (τ² - E)² + strength Σ (Δτ²)², in linear time. `strength` must not be negative.
template <class T>
std::vector<T> fit_l2(std::vector<T> errors, std::type_identity_t<T> strength) {
  detail::solve_l2<detail::kDynamic>(errors.data(), detail::count_of(errors), strength);
  return errors;
}

/// The exact minimiser of Σ (τ² - E)² + strength Σ |Δτ²|, in linear time. `strength` must not be negative.
template <class T>
std::vector<T> fit_l1(std::vector<T> errors, std::type_identity_t<T> strength) {
  detail::solve_l1<detail::kDynamic>(errors.data(), detail::count_of(errors), strength);
  return errors;
}

/// The exact minimiser of Σ (τ² - E)² + strength · (the number of steps), in close to linear time.
template <class T>
std::vector<T> fit_l0(std::vector<T> errors, std::type_identity_t<T> strength) {
  detail::solve_l0<detail::kDynamic>(errors.data(), detail::count_of(errors), strength);
  return errors;
}

}  // namespace hvkf
