#pragma once

#include <cmath>
#include <optional>
#include <type_traits>
#include <utility>

#include "hvkf/detail/belief.hpp"
#include "hvkf/detail/factor.hpp"
#include "hvkf/detail/inlining.hpp"
#include "hvkf/model/linearisation.hpp"

namespace hvkf::detail {

/// f(x) ≈ value + slopeᵀ (x - mean), with an error of covariance `extra`.
template <class T, int N, int M>
struct LinearFit {
  Small<T, M> value;
  Mat<T, N, M> slope;
  std::optional<Small<T, M, M>> extra{};
  bool fits = true;  // false if the function returned another run-time size
};

/// Calls take(i, entry) for each entry of what a model returned: a vector, or one number. False if they are not `rows`.
template <int M, class Returned, class Take>
bool read_returned(const Returned& returned, int rows, const Take& take) {
  if constexpr (requires { returned.rows(); }) {
    static_assert(sizes_agree(Returned::SizeAtCompileTime, M),
                  "hvkf: the model's function returns a vector of the wrong size");
    if (returned.size() != rows) return false;
    const auto& values = returned.eval();
    each<M>(rows, [&](int i) { take(i, values(i)); });
  } else {
    static_assert(sizes_agree(1, M), "hvkf: the model's function returns one number, where a vector is needed");
    if (rows != 1) return false;
    take(0, returned);
  }
  return true;
}

template <class T, int Size, int Width>
Mat<T, Size, 1, Width> wrapped(Wrap<Size, T> wrap, const Mat<T, Size, 1, Width>& vector) {
  if (!wrap) return vector;
  auto values = to_eigen(vector);
  wrap(values);
  return values.size() == vector.rows() ? Mat<T, Size, 1, Width>::of(values) : vector;
}

/// The number that differentiates a function of N states, and how many directions it carries at once.
template <int N>
inline constexpr int kDirections = N == kDynamic ? 4
                                   : N < 16      ? N
                                                 : 16;
template <class T, int N>
using DualFor = Dual<T, kDirections<N>>;

/// Whether the function names the type of its first argument. A braced list gives a template nothing to deduce, so a
/// generic one's body is left alone. Eigen would offer to convert dual numbers to that type, and then fail deep inside.
template <class Function, class State, class... Inputs>
concept TakesPlainNumbers = requires(const Function& f, const State& x, const Inputs&... inputs) {
  f({x}, inputs...);
};

template <class Function, class Plain, class InDuals, class... Inputs>
concept TakesDuals = !TakesPlainNumbers<Function, Plain, Inputs...> &&
                     std::is_invocable_v<const Function&, const InDuals&, const Inputs&...>;

/// The tangent at x, from the function's jacobian() where it has one, and by automatic differentiation otherwise.
template <int M, class T, int N, class Function, class... Inputs>
LinearFit<T, N, M> tangent(const Function& f, const Mat<T, N>& x, int rows, const Inputs&... inputs) {
  const int n = x.rows();
  LinearFit<T, N, M> fit{Small<T, M>(rows), Mat<T, N, M>(n, rows)};
  if constexpr (requires(const Vector<N, T>& at) { f.jacobian(at, inputs...); }) {
    const Vector<N, T> at = to_eigen(x);
    const MatrixArg<M, N, T> jacobian = f.jacobian(at, inputs...);
    fit.fits = jacobian.has_size(rows, n) && read_returned<M>(f(at, inputs...), rows, [&](int i, auto value) {
                 fit.value.set(i, static_cast<T>(value));
               });
    if (fit.fits) fit.slope = Mat<T, N, M>::from(n, rows, transposed(jacobian));
  } else if constexpr (!TakesDuals<Function, Vector<N, T>, Vector<N, DualFor<T, N>>, Inputs...>) {
    static_assert(sizeof(Function*) == 0,
                  "hvkf: to be differentiated, the model's function must take `const auto& x` (then dt and the inputs, "
                  "for a process); otherwise give it a Jacobian with with_jacobian(), or use SigmaPoint");
  } else {
    using Number = DualFor<T, N>;
    Vector<N, Number> at;
    at.resize(n);
    for (int first = 0; fit.fits && first < n; first += kDirections<N>) {
      each<N>(n, [&](int i) { at[i] = Number::along(i - first, x(i)); });
      fit.fits = read_returned<M>(f(std::as_const(at), inputs...), rows, [&](int i, const Number& entry) {
        fit.value.set(i, entry.value);
        each<kDirections<N>>(kDirections<N>, [&](int k) {
          if (first + k < n) fit.slope.set(first + k, i, entry.slopes[k]);
        });
      });
    }
  }
  return fit;
}

/// value_at(distance) - centre. Where that holds angles, they may turn by more than half a turn on the way, and are
/// then followed along it.
template <class T, int M, class ValueAt>
Small<T, M> change_along(const ValueAt& value_at, const Small<T, M>& centre, T distance, Wrap<M, T> wrap) {
  constexpr int kMostPieces = 1024;
  if (!wrap) return value_at(distance) - centre;
  const auto least_piece = wrapped(wrap, value_at(distance / kMostPieces) - centre);
  const auto is_short_enough = [&](int pieces) {
    const auto piece = least_piece * (T(1.5) * kMostPieces / T(pieces));
    const auto lost = wrapped(wrap, piece) - piece;
    return dot(lost, 0, lost, 0) < T(0.25);  // A whole turn is more than that in any usual unit.
  };
  int pieces = 1;
  while (pieces < kMostPieces && !is_short_enough(pieces)) pieces *= 2;
  Small<T, M> change(centre.rows());
  for (int k = 1; k <= pieces; ++k)
    change = change + wrapped(wrap, value_at(distance * T(k) / T(pieces)) - centre - change);
  return change;
}

/// Statistical linear regression over sigma points. Values are compared with the central one through `wrap`.
template <int M, class T, int N, class Function, class... Inputs>
LinearFit<T, N, M> regress(const Function& f, const Belief<T, N>& belief, T kappa, int rows, Wrap<M, T> wrap,
                           const Inputs&... inputs) {
  const int n = belief.x.rows();
  LinearFit<T, N, M> fit{Small<T, M>(rows), Mat<T, N, M>(n, rows)};
  const auto factor = cholesky(belief.P);
  const auto along = [&](int direction) {
    return [&, direction](T distance) {
      const Vector<N, T> at =
          to_eigen(Small<T, N>::from(n, [&](int i) { return belief.x(i) + distance * factor(i, direction); }));
      Small<T, M> value(rows);
      fit.fits =
          read_returned<M>(f(at, inputs...), rows, [&](int i, auto v) { value.set(i, static_cast<T>(v)); }) && fit.fits;
      return value;
    };
  };
  const T reach = std::sqrt(T(n) + kappa);
  const T weight = 1 / (T(n) + kappa);
  const auto centre = along(0)(0);
  Small<T, M, N> bends(rows, n);
  Small<T, M> bias(rows);
  for (int j = 0; j < n; ++j) {
    const auto ahead = change_along(along(j), centre, reach, wrap);
    const auto behind = change_along(along(j), centre, -reach, wrap);
    for (int i = 0; i < rows; ++i) {
      fit.slope.set(j, i, (ahead(i) - behind(i)) / (2 * reach));
      bends.set(i, j, (ahead(i) + behind(i)) / 2);
    }
    bias = bias + bends.column(j) * weight;
  }
  for (int j = n - 1; j >= 0; --j) {  // The slopes along the factor's columns become slopes along the states.
    for (int i = 0; i < rows; ++i) {
      T rest = fit.slope(j, i);
      for (int k = j + 1; k < n; ++k) rest -= factor(k, j) * fit.slope(k, i);
      fit.slope.set(j, i, factor(j, j) > 0 ? rest / factor(j, j) : T(0));
    }
  }
  fit.value = centre + bias;
  const auto left = Small<T, M, N>::from(rows, n, [&](int i, int j) { return bends(i, j) - bias(i); });
  fit.extra = gram(
      left, [&](int /*j*/) { return weight; }, gram(bias, [&](int /*j*/) { return kappa * weight; }));
  return fit;
}

/// The step of a central difference at x.
template <class T>
T difference_step(T x) {
  return (sizeof(T) == sizeof(float) ? T(5e-3) : T(1e-5)) * at_least(std::abs(x), T(1));
}

/// f in linear form at `at`, by this method. Sigma points spread as the filter's covariance. Along a state of which
/// nothing is known they stay close, and so give the tangent.
template <int M, class Function, class Method, class Filter, class T, int N, class... Inputs>
LinearFit<T, N, M> linearise(const Function& f, const Method& method, const Filter& filter, const Mat<T, N>& at,
                             int rows, std::type_identity_t<Wrap<M, T>> wrap, const Inputs&... inputs) {
  if constexpr (kIsSigmaPoint<Method>) {
    return apart([&] {
      Belief<T, N> belief{at, filter.core.belief().P};
      for (int i = 0; i < at.rows(); ++i) {
        const T step = filter.diffuse.touches(i) ? difference_step(at(i)) : T(0);
        belief.P.set(i, i, belief.P(i, i) * (step > 0 ? 2 : 1) + step * step);
      }
      return regress<M>(f, belief, static_cast<T>(method.kappa), rows, wrap, inputs...);
    });
  } else {
    return tangent<M>(f, at, rows, inputs...);
  }
}

}  // namespace hvkf::detail
