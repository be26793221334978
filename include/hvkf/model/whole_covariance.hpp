#pragma once

#include "hvkf/detail/belief.hpp"
#include "hvkf/detail/factor.hpp"
#include "hvkf/model/linear.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// The same predict, with its whole covariance A P Aᵀ + B Bᵀ as N noise channels, along its Cholesky factor.
/// A loss or tracker on those channels then acts on all of P⁻, as in the STKF and in VBKFs that adapt P⁻ and not Q.
/// `from` is the filter's current estimate. The step forgets the state before it, so it cannot be smoothed across.
template <int N, int P, class T>
LinearProcess<N, N, T> whole_covariance(const LinearProcess<N, P, T>& step, const Estimate<N, T>& from) {
  using Square = detail::Mat<T, N, N>;
  const int n = static_cast<int>(from.x.size());
  const auto fits = [](const auto& given, auto rows, auto cols) {
    return !given.given() || given.has_size(rows, cols);
  };
  if (!fits(step.A, n, n) || !fits(step.B, n, step.B.cols()) || !fits(step.drive, n, 1)) {
    return {.A = Matrix<Dynamic, Dynamic, T>()};  // predict() reports wrong_size
  }
  const auto A = step.A.given() ? Square::of(step.A) : Square::identity(n);
  const auto Q = step.B.given() ? gram(detail::Mat<T, N, P>::of(step.B), [](int /*j*/) { return T(1); }) : Square(n, n);
  const auto drive = step.drive.given() ? detail::Mat<T, N>::of(step.drive) : detail::Mat<T, N>(n);
  const auto predicted = propagate(A, Square::of(from.P), Q);
  return {.A = Matrix<N, N, T>::Zero(n, n),
          .B = all_finite(predicted) ? to_eigen(cholesky(predicted)) : to_eigen(predicted),
          .drive = to_eigen(detail::product<detail::Mat<T, N>>(A, 1, from.x, drive)),
          .dt = step.dt};
}

}  // namespace hvkf::inline HVKF_LAYOUT
