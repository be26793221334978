#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <cstddef>

#include "hvkf/tracker/high_order.hpp"

// Once ν has settled, a tracker is the linear filter τ²(k) = ρ Σ φⱼ τ²(k - j) + (1 - ρ) E(k). These describe it.
namespace hvkf {

/// The steps after which the EWMA has 1/e of a change left to follow.
inline double time_constant(double rho) { return -1 / std::log(rho); }

/// The ρ with this time constant, in steps.
inline double rho_for_time_constant(double steps) { return std::exp(-1 / steps); }

/// The EWMA's variance in the steady state, over that of its errors. A Gaussian channel's errors have variance 2 τ⁴.
inline double steady_variance(double rho) { return (1 - rho) / (1 + rho); }

/// The paper's γ = ρ² / (1 + ρ) for HighOrder::velocity: about twice as quick as the EWMA, and with real poles,
/// so that it does not overshoot.
inline double overdamped_gamma(double rho) { return rho * rho / (1 + rho); }

/// The roots of zᴺ - ρ Σ φⱼ zᴺ⁻ʲ, largest first, by the Durand-Kerner iteration.
template <int Order>
std::array<std::complex<double>, static_cast<std::size_t>(Order)> poles(const HighOrder<Order>& tracker, double rho) {
  std::array<std::complex<double>, static_cast<std::size_t>(Order)> roots{};
  std::size_t degree = roots.size();
  while (degree > 0 && tracker.phi[degree - 1] == 0) --degree;
  for (std::size_t i = 0; i < degree; ++i)
    roots[i] = std::polar(1.1, 0.4 + 6.0 * static_cast<double>(i) / static_cast<double>(degree));
  for (int sweep = 0; sweep < 300; ++sweep) {
    for (std::size_t i = 0; i < degree; ++i) {
      std::complex<double> value = 1;
      std::complex<double> others = 1;
      for (std::size_t j = 0; j < degree; ++j) {
        value = value * roots[i] - rho * tracker.phi[j];
        if (j != i) others *= roots[i] - roots[j];
      }
      if (others != 0.0) roots[i] -= value / others;
    }
  }
  for (std::size_t i = 1; i < degree; ++i) {
    for (std::size_t j = i; j > 0 && std::abs(roots[j]) > std::abs(roots[j - 1]); --j)
      std::swap(roots[j], roots[j - 1]);
  }
  return roots;
}

/// That of the slowest pole. Infinite if the tracker is unstable.
template <int Order>
double time_constant(const HighOrder<Order>& tracker, double rho) {
  return tracker.stable(rho) ? time_constant(std::abs(poles(tracker, rho)[0])) : detail::non_finite<double>(true);
}

/// (1 - ρ)² / Π (1 - κ²) over the reflection coefficients κ. Infinite if the tracker is unstable.
template <int Order>
double steady_variance(const HighOrder<Order>& tracker, double rho) {
  const double damping = detail::reflection_product(tracker.phi, rho);
  return damping > 0 ? (1 - rho) * (1 - rho) / damping : detail::non_finite<double>(true);
}

}  // namespace hvkf
