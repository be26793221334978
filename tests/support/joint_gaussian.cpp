#include "support/joint_gaussian.hpp"

#include <cmath>

namespace test {
namespace {

using Numbers = std::vector<long double>;

/// Row i of `matrix`, times the entries of `values` from `first` on.
long double along(const Dense& matrix, Eigen::Index i, const Numbers& values, std::size_t first) {
  long double sum = 0;
  for (Eigen::Index k = 0; k < matrix.cols(); ++k) sum += matrix(i, k) * values[first++];
  return sum;
}

}  // namespace

void JointGaussian::append(const Dense& A, const Dense& drive, const Dense& B) {
  const std::size_t last = steps() == 0 ? 0 : starts_[steps() - 1];
  const std::size_t first = x_.size();
  for (Eigen::Index i = 0; i < A.rows(); ++i) {
    x_.push_back(along(A, i, x_, last) + drive(i));
    Numbers row;
    for (const Numbers& other : P_) row.push_back(along(A, i, other, last));
    row.push_back(along(A, i, row, last));
    for (Eigen::Index j = 0; j <= i; ++j) {
      for (Eigen::Index k = 0; k < B.cols(); ++k)
        row[first + static_cast<std::size_t>(j)] += static_cast<long double>(B(i, k)) * B(j, k);
    }
    for (std::size_t k = 0; k < P_.size(); ++k) P_[k].push_back(row[k]);
    P_.push_back(row);
  }
  starts_.push_back(x_.size());
}

/// The measurement is appended as a step, conditioned on an entry at a time, and dropped.
double JointGaussian::observe(const Dense& C, const Dense& D, const Dense& y) {
  const std::size_t first = x_.size();
  append(C, Dense::Zero(C.rows(), 1), D);
  long double nis = 0;
  for (std::size_t k = first; k < x_.size(); ++k) {
    const long double residual = y(static_cast<Eigen::Index>(k - first)) - x_[k];
    const Numbers own = P_[k];
    if (std::isnan(residual)) continue;
    nis += residual * residual / own[k];
    for (std::size_t i = 0; i < own.size(); ++i) {
      const long double gain = own[i] / own[k];
      x_[i] += gain * residual;
      long double* row = P_[i].data();
      for (const long double shared : own) *row++ -= gain * shared;
    }
  }
  starts_.pop_back();
  x_.resize(first), P_.resize(first);
  for (Numbers& row : P_) row.resize(first);
  return static_cast<double>(nis);
}

Gaussian JointGaussian::at(std::size_t step) const {
  const std::size_t first = starts_[step];
  const auto n = static_cast<Eigen::Index>(starts_[step + 1] - first);
  Gaussian out{Dense(n, 1), Dense(n, n)};
  for (Eigen::Index i = 0; i < n; ++i) {
    const std::size_t row = first + static_cast<std::size_t>(i);
    out.x(i) = static_cast<double>(x_[row]);
    for (Eigen::Index j = 0; j < n; ++j)
      out.P(i, j) = static_cast<double>(P_[row][first + static_cast<std::size_t>(j)]);
  }
  return out;
}

}  // namespace test
