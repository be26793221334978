#pragma once

#include <cmath>

#include "hvkf/detail/belief.hpp"
#include "hvkf/model/linear.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// The exact step of dx/dt = F x + rate + white noise: x = A x + drive + noise of covariance Q.
template <class T, int N>
struct ExactStep {
  using Square = Mat<T, N, N>;

  Square A;
  Square Q;
  Mat<T, N> drive;

  /// Taylor's series over a step so short that they converge fast, which is then doubled up to dt.
  static ExactStep over(T dt, const Square& F, const Square& density, const Mat<T, N>& rate) {
    constexpr int kMostTerms = 24;      // The last is under 1e-23 of the first.
    constexpr int kMostDoublings = 60;  // F is balanced as a rule long before.
    int doublings = 0;
    T h = dt;
    for (const T radius = spectral_bound(F); radius * h > T(0.5) && doublings < kMostDoublings; ++doublings) h /= 2;

    const int n = F.rows();
    const Square Fh = F * h;
    ExactStep term{Square::identity(n), density * h, rate * h};
    ExactStep sum = term;
    for (int k = 1; k < kMostTerms + 2 * n; ++k) {
      const auto FQ = product<Square>(Fh, n, term.Q) * (1 / T(k + 1));
      term = {product<Square>(Fh, n, term.A) * (1 / T(k)), FQ + Square::from(n, n, transposed(FQ)),
              product<Mat<T, N>>(Fh, 1, term.drive) * (1 / T(k + 1))};
      if (!sum.add(term)) break;
    }
    for (; doublings > 0; --doublings) {
      sum = {product<Square>(sum.A, n, sum.A), mirrored(propagate_whole(sum.A, sum.Q, sum.Q)),
             product<Mat<T, N>>(sum.A, 1, sum.drive, sum.drive)};
    }
    return sum;
  }

 private:
  /// ‖|F|⁸‖^⅛, which bounds the fastest rate, and unlike ‖F‖ hardly depends on the states' units.
  static T spectral_bound(const Square& F) {
    auto power = Square::from(F.rows(), F.rows(), [&](int i, int j) { return std::abs(F(i, j)); });
    T bound = 1;
    for (T root = 1; root > T(0.1) && bound > 0; root /= 2) {
      const T norm = sum_of(power);
      bound *= std::pow(norm, root);
      power = power * (1 / at_least(norm, kTiny<T>));
      power = product<Square>(power, F.rows(), power);
    }
    return bound;
  }

  /// False if the term changed nothing.
  bool add(const ExactStep& term) {
    const ExactStep next{A + term.A, Q + term.Q, drive + term.drive};
    bool changed = false;
    for (int i = 0; i < A.rows(); ++i) {
      changed = changed || next.drive(i) != drive(i);
      for (int j = 0; j < A.rows(); ++j) changed = changed || next.A(i, j) != A(i, j) || next.Q(i, j) != Q(i, j);
    }
    *this = next;
    return changed;
  }
};

/// A factor of Q to give as B: Cholesky's, or Q itself if that is not finite, so that the step is refused.
template <class T, int N>
Matrix<N, N, T> noise_factor_of(const Mat<T, N, N>& Q) {
  return all_finite(Q) ? to_eigen(cholesky(Q)) : to_eigen(Q);
}

}  // namespace detail

/// dx/dt = F x + G u + white noise, stepped exactly over any dt, with the U inputs u held through the step.
/// There is one noise channel for each state.
template <int N, int U = 1, class T = double>
struct ContinuousLinear {
  using Scalar = T;
  static constexpr int kStates = N;
  static constexpr int kNoises = N;

  MatrixArg<N, N, T> F{};
  MatrixArg<N, N, T> density{};  ///< The noise's power spectral density: a covariance per second. Left out, none.
  MatrixArg<N, U, T> G{};

  Status check() const {
    const auto fault = [&](const auto& given, auto cols) {
      return given.given() ? given.fault(F.rows(), cols) : Status::ok;
    };
    detail::Small<T, N, N> factor;
    const Status status =
        detail::first_fault(F.fault(F.rows(), F.rows()), fault(density, F.rows()), fault(G, G.cols()));
    if (status != Status::ok || !density.given()) return status;
    return detail::checked_factor(detail::Small<T, N, N>::of(density), factor);
  }

  LinearProcess<N, N, T> discretise(T dt) const { return stepped(dt, detail::Mat<T, N>(static_cast<int>(F.rows()))); }

  LinearProcess<N, N, T> discretise(T dt, const VectorArg<U, T>& u) const {
    if (!G.given() || !u.has_size(G.cols(), 1)) return {.A = Matrix<Dynamic, Dynamic, T>()};  // The wrong size.
    return stepped(dt, detail::product<detail::Mat<T, N>>(detail::Mat<T, N, U>::of(G), 1, u));
  }

 private:
  LinearProcess<N, N, T> stepped(T dt, const detail::Mat<T, N>& rate) const {
    using Square = detail::Mat<T, N, N>;
    const auto step = detail::ExactStep<T, N>::over(
        dt, Square::of(F), density.given() ? mirrored(Square::of(density)) : Square(rate.rows(), rate.rows()), rate);
    return {.A = to_eigen(step.A), .B = noise_factor_of(step.Q), .drive = to_eigen(step.drive), .dt = dt};
  }
};

}  // namespace hvkf::inline HVKF_LAYOUT
