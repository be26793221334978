#pragma once

#include "hvkf/detail/product.hpp"

namespace hvkf::detail {

/// One step of the process in linear form: x = A x + drive + B w, plus noise of covariance `extra`.
/// A nonlinear model gives its mean f(x) as the drive, and A then acts on deviations alone.
template <class T, int N, int P>
struct Transition {
  Mat<T, N, N> A;
  Mat<T, N, P> B;
  Mat<T, N> drive;
  Mat<T, N, N> extra;    // what a sigma-point fit leaves unexplained
  Mat<T, N, N> nominal;  // B Bᵀ + extra
  T dt = 1;
  bool drive_is_mean = false;

  template <class Column>
  HVKF_INLINE Column mean(const Column& x, const Mat<T, N>& input) const {
    if constexpr (std::is_same_v<Column, Mat<T, N>>) {
      if (drive_is_mean) [[unlikely]]
        return input;
    }
    return product<Column>(A, 1, x, input);
  }

  template <class Variances>
  Mat<T, N, N> noise(const Variances& variances) const {
    return gram(B, variances, extra);
  }

  void complete() {
    nominal = noise([](int /*channel*/) { return T(1); });
  }
};

}  // namespace hvkf::detail
