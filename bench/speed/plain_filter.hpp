#pragma once

#include <Eigen/Dense>

namespace bench {

/// The Kalman filter as people write it by hand on Eigen: the baseline of every speed figure.
template <int N, int M, class T = double>
struct PlainFilter {
  Eigen::Matrix<T, N, N> A, Q, P;
  Eigen::Matrix<T, M, N> C;
  Eigen::Matrix<T, M, M> R;
  Eigen::Matrix<T, N, 1> x;

  void predict() {
    x = A * x;
    P = A * P * A.transpose() + Q;
  }

  void update(const Eigen::Matrix<T, M, 1>& y) {
    const Eigen::Matrix<T, M, M> S = C * P * C.transpose() + R;
    const Eigen::Matrix<T, N, M> K = P * C.transpose() * S.inverse();
    x += K * (y - C * x);
    P -= K * C * P;
  }
};

}  // namespace bench
