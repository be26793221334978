#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>

namespace support {

/// Seeded draws that are the same under every standard library, whose distributions are not.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// In (0, 1).
  double uniform() { return (static_cast<double>(engine_() >> 11U) + 0.5) * 0x1p-53; }
  /// Uniform in the logarithm.
  double between(double low, double high) { return low * std::pow(high / low, uniform()); }
  bool chance(double probability) { return uniform() < probability; }

  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  Eigen::MatrixXd normal(Eigen::Index rows, Eigen::Index cols) {
    Eigen::MatrixXd draws(rows, cols);
    for (Eigen::Index i = 0; i < draws.size(); ++i) draws(i) = normal();
    return draws;
  }
  Eigen::VectorXd normal(Eigen::Index size) { return normal(size, 1); }

  /// Independent draws with these variances.
  template <class Variances>
  Variances scaled_normal(Variances variances) {
    for (Eigen::Index i = 0; i < variances.size(); ++i) variances[i] = std::sqrt(variances[i]) * normal();
    return variances;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace support
