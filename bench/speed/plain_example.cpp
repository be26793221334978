// The README's example on the plain Eigen filter: the baseline for compile time.
#include <iostream>

#include "plain_filter.hpp"

int main() {
  bench::PlainFilter<2, 1> filter;
  const Eigen::Vector2d B(0.005, 0.1);
  filter.A << 1, 0.1, 0, 1;
  filter.Q = B * B.transpose();
  filter.C << 1, 0;
  filter.R << 1;
  filter.x.setZero();
  filter.P.setIdentity();
  for (const double y : {0.1, -0.3, 0.4, 250.0, 0.2, 0.5}) {
    filter.predict();
    filter.update(Eigen::Matrix<double, 1, 1>(y));
    std::cout << "position " << filter.x[0] << '\n';
  }
}
