#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "hvkf/status.hpp"
#include "hvkf/tracker/ewma.hpp"

namespace hvkf {
namespace detail {

/// Π (1 - κ²) over the reflection coefficients of the Schur-Cohn recursion, or 0 if one of them is not inside ±1.
template <class T, std::size_t Order>
T reflection_product(std::array<T, Order> a, T rho) {
  for (T& coefficient : a) coefficient *= -rho;
  T product = 1;
  for (std::size_t degree = Order; degree > 0; --degree) {
    const T reflection = a[degree - 1];
    if (!(std::abs(reflection) < 1)) return 0;
    product *= 1 - reflection * reflection;
    const auto old = a;
    for (std::size_t i = 0; i + 1 < degree; ++i) {
      a[i] = (old[i] - reflection * old[degree - 2 - i]) / (1 - reflection * reflection);
    }
  }
  return product;
}

}  // namespace detail

/// The HOHVKF's tracker: Ewma, with the scale predicted as τ²⁻ = Σ φⱼ τ²(k - j).
/// `Order` is the room for φ, whose unused entries are zero. The default is velocity(0.5).
template <int Order = 3, class T = double>
struct HighOrder {
  static_assert(Order >= 2, "hvkf: a high-order tracker needs an order of 2 or more; order 1 is Ewma");
  using Weights = std::array<T, static_cast<std::size_t>(Order)>;

  Weights phi = {T(1.5), T(-0.5)};

  /// Carries on the share γ of the scale's last change.
  static constexpr HighOrder velocity(T gamma) { return {{1 + gamma, -gamma}}; }

  /// Carries on γ₁ of the last change, and γ₂ of the change in that.
  static constexpr HighOrder acceleration(T gamma1, T gamma2) {
    static_assert(Order >= 3, "hvkf: the acceleration prior needs an order of 3 or more");
    return {{1 + gamma1 + gamma2, -(gamma1 + 2 * gamma2), gamma2}};
  }

  /// Whether every root of zᴺ - ρ Σ φⱼ zᴺ⁻ʲ lies inside the unit circle.
  bool stable(T rho) const { return detail::reflection_product(phi, rho) > 0; }

  Status check(T rho) const {
    T sum = 0;
    for (const T weight : phi) sum += weight;
    return std::abs(sum - 1) < T(1e-5) && stable(rho) ? Status::ok : Status::unstable_tracker;
  }

  template <class U>
  struct State {
    U scale;
    U dof;
    U earlier[static_cast<std::size_t>(Order - 1)];  ///< The scales before `scale`, latest first.
  };

  template <class U>
  State<U> start(U scale, U rho) const {
    State<U> state{scale, Ewma{}.start(scale, rho).dof, {}};
    for (U& earlier : state.earlier) earlier = scale;
    return state;
  }
  template <class U>
  State<U> predict(const State<U>& state, U rho) const {
    State<U> next{phi[0] * state.scale, rho * state.dof, {}};
    detail::each<Order - 1>(Order - 1, [&](int j) {
      next.scale = next.scale + phi.data()[j + 1] * state.earlier[j];
      next.earlier[j] = j == 0 ? state.scale : state.earlier[j - 1];
    });
    return next;
  }
  template <class U>
  State<U> update(State<U> state, U error) const {
    const auto updated = Ewma{}.update(Ewma::State<U>{state.scale, state.dof}, error);
    state.scale = updated.scale;
    state.dof = updated.dof;
    return state;
  }
};

}  // namespace hvkf
