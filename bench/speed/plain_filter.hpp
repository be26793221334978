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

  void update(const Eigen::Matrix<T, M, 1>& y) { correct(C, R, Eigen::Matrix<T, M, 1>(y - C * x)); }

  template <int Rows>
  void correct(const Eigen::Matrix<T, Rows, N>& H, const Eigen::Matrix<T, Rows, Rows>& noise,
               const Eigen::Matrix<T, Rows, 1>& innovation) {
    const Eigen::Matrix<T, Rows, Rows> S = H * P * H.transpose() + noise;
    const Eigen::Matrix<T, N, Rows> K = P * H.transpose() * S.inverse();
    x += K * innovation;
    P -= K * H * P;
  }
};

/// The same by someone who knows Eigen: P Cᵀ is formed once, and every product is lazy.
template <int N, int M, class T = double>
struct TidyFilter : PlainFilter<N, M, T> {
  void predict() {
    const Eigen::Matrix<T, N, N> AP = this->A.lazyProduct(this->P);
    this->x = this->A.lazyProduct(this->x).eval();
    this->P = AP.lazyProduct(this->A.transpose()) + this->Q;
  }

  void update(const Eigen::Matrix<T, M, 1>& y) {
    const Eigen::Matrix<T, N, M> PCt = this->P.lazyProduct(this->C.transpose());
    const Eigen::Matrix<T, M, M> S = this->C.lazyProduct(PCt) + this->R;
    const Eigen::Matrix<T, M, M> inverse = S.inverse();
    const Eigen::Matrix<T, N, M> K = PCt.lazyProduct(inverse);
    const Eigen::Matrix<T, M, 1> innovation = y - this->C.lazyProduct(this->x);
    this->x += K.lazyProduct(innovation);
    this->P -= K.lazyProduct(PCt.transpose());
  }
};

}  // namespace bench
