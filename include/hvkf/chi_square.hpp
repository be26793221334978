#pragma once

#include <cmath>
#include <concepts>

#include "hvkf/detail/number.hpp"

namespace hvkf {

/// The NIS that a good measurement of `size` entries stays under with this probability: the gate for a candidate.
/// It is NaN for a probability outside [0, 1] or a size below 1. It takes microseconds, so keep it.
template <std::floating_point T>
T chi_square_threshold(T probability, int size) {
  if (!(probability >= 0 && probability <= 1) || size < 1) return detail::non_finite<T>();
  if (probability == 0 || probability == 1) return probability == 0 ? T(0) : detail::non_finite<T>(true);
  // The tail beyond 2 h is Σ hᵃ e⁻ʰ / Γ(a + 1) over a = size / 2 - 1, size / 2 - 2, ..., plus erfc √h for an odd size.
  const auto tail = [&](T h) {
    T sum = size % 2 == 1 ? std::erfc(std::sqrt(h)) : T(0);
    for (int twice = size - 2; twice >= 0; twice -= 2)
      sum += std::exp(T(twice) / 2 * std::log(h) - h - std::lgamma(T(twice) / 2 + 1));
    return sum;
  };
  T low = 0;
  T high = T(size) + 100;
  for (int halving = 0; halving < 100; ++halving) {
    const T middle = (low + high) / 2;
    (tail(middle) > 1 - probability ? low : high) = middle;
  }
  return low + high;
}

}  // namespace hvkf
