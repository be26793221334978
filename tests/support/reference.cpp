#include "support/reference.hpp"

#include <cmath>
#include <numbers>

namespace test {
namespace {

using Wide = Eigen::Matrix<long double, Eigen::Dynamic, Eigen::Dynamic>;

Wide wide(const Dense& matrix) { return matrix.cast<long double>(); }
Wide times(const Wide& a, const Wide& b) { return a.lazyProduct(b); }
Wide sandwich(const Wide& outside, const Wide& inside) { return times(times(outside, inside), outside.transpose()); }
Wide unit(Eigen::Index size) { return Wide::Identity(size, size); }

/// Gauss-Jordan elimination of a positive definite matrix. Returns the log of its determinant.
long double invert(Wide& matrix) {
  Wide inverse = unit(matrix.rows());
  long double log_determinant = 0;
  for (Eigen::Index k = 0; k < matrix.rows(); ++k) {
    const long double pivot = matrix(k, k);
    log_determinant += std::log(pivot);
    Wide elimination = unit(matrix.rows());
    for (Eigen::Index i = 0; i < matrix.rows(); ++i) elimination(i, k) = (i == k ? 1 : -matrix(i, k)) / pivot;
    matrix = times(elimination, matrix);
    inverse = times(elimination, inverse);
  }
  matrix = inverse;
  return log_determinant;
}

struct WideGaussian {
  Wide x, P;
  long double log_likelihood = 0;
  long double nis = 0;

  void observe(const Wide& all_C, const Dense& D, const Dense& y) {
    Wide present = Wide::Zero((y.array() == y.array()).count(), y.rows());
    if (present.rows() == 0) return;
    Wide values(present.rows(), 1);
    for (Eigen::Index i = 0, row = 0; i < y.rows(); ++i) {
      if (std::isnan(y(i))) continue;
      present(row, i) = 1;
      values(row++) = y(i);
    }
    const Wide C = times(present, all_C);
    const Wide R = sandwich(times(present, wide(D)), unit(D.rows()));
    const Wide r = values - times(C, x);
    Wide inverse = sandwich(C, P) + R;
    const long double log_determinant = invert(inverse);
    const Wide K = times(times(P, C.transpose()), inverse);
    x += times(K, r);
    P = sandwich(unit(x.rows()) - times(K, C), P) + sandwich(K, R);
    nis = sandwich(r.transpose(), inverse)(0);
    log_likelihood -=
        (nis + log_determinant + static_cast<long double>(r.rows()) * std::log(2 * std::numbers::pi_v<long double>)) /
        2;
  }
};

}  // namespace

System random_system(support::Random& random, int states, int noises, int measurements, double radius) {
  Dense rotation = random.normal(states, states);
  for (int j = 0; j < states; ++j) {
    for (int k = 0; k < j; ++k) rotation.col(j) -= rotation.col(k).dot(rotation.col(j)) * rotation.col(k);
    rotation.col(j).normalize();
  }
  return {radius * rotation, 0.4 * random.normal(states, noises), random.normal(measurements, states),
          Dense::Identity(measurements, measurements) + 0.15 * random.normal(measurements, measurements),
          0.1 * random.normal(states, 1)};
}

Dense simulate(const System& system, support::Random& random, int steps, double outliers) {
  Dense y(system.C.rows(), steps);
  Wide x = Wide::Zero(system.A.rows(), 1);
  for (int k = 0; k < steps; ++k) {
    x = times(wide(system.A), x) + wide(system.drive) + times(wide(system.B), wide(random.normal(system.B.cols(), 1)));
    Dense noise = random.normal(y.rows(), 1);
    for (Eigen::Index i = 0; i < y.rows(); ++i) noise(i) *= random.chance(outliers) ? 30 : 1;
    y.col(k) = (times(wide(system.C), x) + times(wide(system.D), wide(noise))).cast<double>();
  }
  return y;
}

Filtered reference_filter(const System& system, const Gaussian& prior, const Dense& y) {
  WideGaussian belief{wide(prior.x), wide(prior.P)};
  const Wide Q = sandwich(wide(system.B), unit(system.B.cols()));
  for (Eigen::Index k = 0; k < y.cols(); ++k) {
    belief.x = times(wide(system.A), belief.x) + wide(system.drive);
    belief.P = sandwich(wide(system.A), belief.P) + Q;
    belief.observe(wide(system.C), system.D, y.col(k));
  }
  return {{belief.x.cast<double>(), belief.P.cast<double>()},
          static_cast<double>(belief.log_likelihood),
          static_cast<double>(belief.nis)};
}

std::vector<Gaussian> condition(const std::vector<System>& steps, const Gaussian& prior, const Dense& y) {
  // The unknowns are the first state and every step's noise. Each state is an affine function of them.
  const Eigen::Index n = prior.x.rows();
  const Eigen::Index p = steps.front().B.cols();
  const Eigen::Index size = n + p * y.cols();
  WideGaussian causes{Wide::Zero(size, 1), unit(size)};
  causes.P.topLeftCorner(n, n) = wide(prior.P);
  Wide slope = Wide::Identity(n, size);
  Wide offset = wide(prior.x);
  std::vector<std::pair<Wide, Wide>> states;
  for (const System& now : steps) {
    const auto k = static_cast<Eigen::Index>(states.size());
    slope = times(wide(now.A), slope);
    slope.middleCols(n + p * k, p) = wide(now.B);
    offset = times(wide(now.A), offset) + wide(now.drive);
    causes.observe(times(wide(now.C), slope), now.D, y.col(k) - times(wide(now.C), offset).cast<double>());
    states.emplace_back(slope, offset);
  }
  std::vector<Gaussian> smoothed;
  smoothed.reserve(states.size());
  for (const auto& [map, shift] : states)
    smoothed.push_back({(times(map, causes.x) + shift).cast<double>(), sandwich(map, causes.P).cast<double>()});
  return smoothed;
}

}  // namespace test
