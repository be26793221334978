#pragma once

#include <cmath>
#include <concepts>
#include <numbers>
#include <type_traits>

#include "hvkf/types.hpp"

namespace hvkf {

/// The same angle in (-half_turn, half_turn]. Give 180 for degrees.
template <std::floating_point T>
T wrap_angle(T angle, std::type_identity_t<T> half_turn = std::numbers::pi_v<T>) {
  return angle - 2 * half_turn * std::ceil((angle - half_turn) / (2 * half_turn));
}

/// A hook for `wrap_state` or `wrap_residual`: the entries at these indices are angles in radians.
template <int... Indices>
inline constexpr auto angles_at = [](auto& vector) {  // NOLINT(readability-identifier-naming): called like a function
  static_assert(((Indices >= 0 && (std::remove_cvref_t<decltype(vector)>::RowsAtCompileTime == Dynamic ||
                                   Indices < std::remove_cvref_t<decltype(vector)>::RowsAtCompileTime)) &&
                 ...),
                "hvkf: angles_at names an index that the vector does not have");
  ((Indices < vector.size() ? void(vector[Indices] = wrap_angle(vector[Indices])) : void()), ...);
};

}  // namespace hvkf
