#pragma once

#include "hvkf/model/dual.hpp"
#include "hvkf/types.hpp"

namespace hvkf {

/// The Jacobian at the mean: the extended Kalman filter.
struct Extended {};

/// The Jacobian at the updated mean, found by Gauss-Newton steps. For sensors only.
template <class T = double>
struct Iterated {
  int max_iterations = 10;
  T tolerance = T(1e-3);  ///< Stop once a step moves the predicted measurement by less, in units of its nominal noise.

  bool valid() const { return max_iterations > 0 && tolerance >= 0; }
};

/// The best linear fit over the unscented transform's 2 n + 1 points, plus the noise that the fit leaves.
/// It needs no derivatives. kappa = 0 is the cubature rule.
template <class T = double>
struct SigmaPoint {
  T kappa = 1;

  bool valid() const { return kappa == 0 || detail::is_positive(kappa); }
};

namespace detail {

template <class Method>
inline constexpr bool kIsIterated = false;
template <class T>
inline constexpr bool kIsIterated<Iterated<T>> = true;
template <class Method>
inline constexpr bool kIsSigmaPoint = false;
template <class T>
inline constexpr bool kIsSigmaPoint<SigmaPoint<T>> = true;

template <class Part>
bool is_valid(const Part& part) {
  if constexpr (requires { part.valid(); }) return part.valid();
  return true;
}

/// What is wrong with a model or a part of one: by its check() where it names the fault, or else by its valid().
template <class Part>
Status fault_of_model(const Part& part) {
  if constexpr (requires { Status{part.check()}; }) {
    return part.check();
  } else {
    return is_valid(part) ? Status::ok : Status::invalid_model;
  }
}

}  // namespace detail
}  // namespace hvkf
