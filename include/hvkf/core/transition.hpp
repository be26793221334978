#pragma once

#include "hvkf/detail/product.hpp"

namespace hvkf::detail {

/// A fixed size that was left out holds zeros, so only a run-time size needs to be asked.
template <class Given>
bool has_entries(const Given& given) {
  return Given::SizeAtCompileTime != kDynamic || given.given();
}

/// One step of the process in linear form: x = A x + drive + B w, plus noise of covariance `extra`.
/// A nonlinear model gives its mean f(x) as the drive, and A then acts on deviations alone.
template <class T, int N, int P>
struct Transition {
  Mat<T, N, N> A;
  Mat<T, N, P> B;
  Mat<T, N> drive;
  Mat<T, N, N> extra;    // what a sigma-point fit leaves unexplained; zero unless has_extra
  Mat<T, N, N> nominal;  // B Bᵀ + extra
  T dt = 1;
  bool drive_is_mean = false;
  bool has_extra = false;
  bool has_inputs = false;  // whether the model was given any

  Transition() = default;
  /// From a LinearProcess that has been checked.
  template <class Model>
  Transition(const Model& model, int n, int p)
      : A(model.A.given() ? Mat<T, N, N>::load(model.A) : Mat<T, N, N>::identity(n)),
        B(has_entries(model.B) ? Mat<T, N, P>::load(model.B) : Mat<T, N, P>(n, p)),
        drive(has_entries(model.drive) ? Mat<T, N>::load(model.drive) : Mat<T, N>(n)),
        extra(n, n),
        nominal(product<Mat<T, N, N>, Part::symmetric>(B, n, transposed(B))),
        dt(model.dt) {}

  /// From a kinematic model's step, which has its B Bᵀ at hand.
  template <class Chain>
  Transition(const Chain& step, T length)
      : A(step.A), B(step.B), drive(A.rows()), extra(A.rows(), A.rows()), nominal(step.nominal), dt(length) {}

  template <class Column>
  Column mean(const Column& x, const Mat<T, N>& input) const {
    if constexpr (std::is_same_v<Column, Mat<T, N>>) {
      if (drive_is_mean) return input;
    }
    return product<Column>(A, 1, x, input);
  }

  template <class Variances>
  Mat<T, N, N> noise(const Variances& variances) const {
    return gram(B, variances, extra);
  }

  /// Fills in the rest, from A, B and any `extra`.
  void complete() {
    if (!has_extra) extra = Mat<T, N, N>(A.rows(), A.rows());
    nominal = product<Mat<T, N, N>, Part::symmetric>(B, B.rows(), transposed(B));
    if (has_extra) nominal = nominal + extra;
  }

  bool finite() const { return all_finite(A) && all_finite(B) && all_finite(drive); }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(A, B, extra);
  }
};

}  // namespace hvkf::detail
