#pragma once

#include "hvkf/detail/number.hpp"

namespace hvkf {

/// The HVKF's tracker, an exponentially weighted mean of the realised errors:
/// ν starts at 1 / (1 - ρ); ν⁻ = ρ ν; ν = ν⁻ + 1; τ² = (ν⁻ τ²⁻ + E) / ν.
struct Ewma {
  template <class U>
  struct State {
    U scale;
    U dof;
  };

  template <class U>
  State<U> start(U scale, U rho) const {
    const detail::ScalarOf<U> one = 1;
    return {scale, one / (one - rho)};
  }
  template <class U>
  State<U> predict(const State<U>& state, U rho) const {
    return {state.scale, rho * state.dof};
  }
  template <class U>
  State<U> update(const State<U>& state, U error) const {
    const detail::ScalarOf<U> one = 1;
    const U share = one / (state.dof + one);
    return {error * share + state.scale * (state.dof * share), state.dof + one};
  }
};

}  // namespace hvkf
