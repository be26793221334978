#pragma once

#include <cmath>
#include <type_traits>

#include "hvkf/detail/belief.hpp"
#include "hvkf/detail/factor.hpp"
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

/// f(x) ≈ value + slopeᵀ (x - mean), with an error of covariance `extra`.
template <class T, int N, int M>
struct LinearFit {
  Small<T, M> value;
  Mat<T, N, M> slope;
  Small<T, M, M> extra;
  bool fits = true;  // false if the function returned another run-time size
};

/// Copies what a model returned, a vector or one number, into `out`. False if the sizes differ at run time.
template <class Returned, class Out, class Part>
bool read_returned(const Returned& returned, Out& out, const Part& part) {
  if constexpr (requires { returned.rows(); }) {
    static_assert(sizes_agree(Returned::SizeAtCompileTime, Out::kRows),
                  "hvkf: the model's function returns a vector of the wrong size");
    if (returned.size() != out.rows()) return false;
    const auto& values = returned.eval();
    for (int i = 0; i < out.rows(); ++i) out.set(i, part(values(i)));
  } else {
    static_assert(sizes_agree(1, Out::kRows),
                  "hvkf: the model's function returns one number, where a vector is needed");
    if (out.rows() != 1) return false;
    out.set(0, part(returned));
  }
  return true;
}

template <class T, int Size, int Width>
void apply_wrap(Wrap<Size, T> wrap, Mat<T, Size, 1, Width>& vector) {
  if (!wrap) return;
  auto wrapped = to_eigen(vector);
  wrap(wrapped);
  if (wrapped.size() == vector.rows()) vector = Mat<T, Size, 1, Width>::of(wrapped);
}

/// The tangent at x, from the function's jacobian() where it has one, and by automatic differentiation otherwise.
template <int M, class T, int N, class Function, class... Inputs>
LinearFit<T, N, M> tangent(const Function& f, const Mat<T, N>& x, int rows, const Inputs&... inputs) {
  const int n = x.rows();
  LinearFit<T, N, M> fit{Small<T, M>(rows), Mat<T, N, M>(n, rows), Small<T, M, M>(rows, rows)};
  if constexpr (requires(const Vector<N, T>& at) { f.jacobian(at, inputs...); }) {
    const Vector<N, T> at = to_eigen(x);
    const MatrixArg<M, N, T> jacobian = f.jacobian(at, inputs...);
    fit.fits = jacobian.has_size(rows, n) &&
               read_returned(f(at, inputs...), fit.value, [](auto v) { return static_cast<T>(v); });
    if (fit.fits) fit.slope = Mat<T, N, M>::from(n, rows, transposed(jacobian));
  } else {
    Vector<N, Dual<T>> at;
    at.resize(n);
    static_assert(
        requires { f(std::as_const(at), inputs...); },
        "hvkf: to be differentiated, the model's function must take `const auto& x` (then dt and the inputs, "
        "for a process); otherwise give it a Jacobian with with_jacobian(), or use SigmaPoint");
    Small<T, M> slopes(rows);
    for (int j = 0; fit.fits && j < n; ++j) {
      for (int i = 0; i < n; ++i) at[i] = {x(i), T(i == j ? 1 : 0)};
      const auto returned = f(std::as_const(at), inputs...);
      fit.fits = read_returned(returned, fit.value, [](const Dual<T>& v) { return v.value; }) &&
                 read_returned(returned, slopes, [](const Dual<T>& v) { return v.slope; });
      for (int i = 0; i < rows; ++i) fit.slope.set(j, i, slopes(i));
    }
  }
  return fit;
}

/// Statistical linear regression over sigma points. Values are compared with the central one through `wrap`.
template <int M, class T, int N, class Function, class... Inputs>
LinearFit<T, N, M> regress(const Function& f, const Belief<T, N>& belief, T kappa, int rows, Wrap<M, T> wrap,
                           const Inputs&... inputs) {
  const int n = belief.x.rows();
  LinearFit<T, N, M> fit{Small<T, M>(rows), Mat<T, N, M>(n, rows), Small<T, M, M>(rows, rows)};
  const auto factor = cholesky(belief.P);
  const auto value_at = [&](int direction, T distance) {
    const Vector<N, T> at =
        to_eigen(Small<T, N>::from(n, [&](int i) { return belief.x(i) + distance * factor(i, direction); }));
    Small<T, M> value(rows);
    fit.fits = read_returned(f(at, inputs...), value, [](auto v) { return static_cast<T>(v); }) && fit.fits;
    return value;
  };
  const T reach = std::sqrt(T(n) + kappa);
  const T weight = 1 / (T(n) + kappa);
  const auto centre = value_at(0, 0);
  Small<T, M, N> bends(rows, n);
  Small<T, M> bias(rows);
  for (int j = 0; j < n; ++j) {
    auto ahead = value_at(j, reach) - centre;
    auto behind = value_at(j, -reach) - centre;
    apply_wrap(wrap, ahead);
    apply_wrap(wrap, behind);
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

}  // namespace detail
}  // namespace hvkf
