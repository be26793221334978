#pragma once

#include <cstddef>
#include <vector>

#include "support/reference.hpp"

namespace test {

/// The joint Gaussian of every step's state, in long double. Nothing here uses hvkf.
/// A state of which nothing is known has the variance kVast.
class JointGaussian {
 public:
  static constexpr double kVast = 1e10;

  /// Appends the step A x + drive + B w, from the latest one.
  void append(const Dense& A, const Dense& drive, const Dense& B);
  /// Conditions on y = C x + D v at the latest step, where y is not NaN. Returns rᵀ S⁻¹ r.
  double observe(const Dense& C, const Dense& D, const Dense& y);

  std::size_t steps() const { return starts_.size() - 1; }
  Gaussian at(std::size_t step) const;

 private:
  std::vector<long double> x_;
  std::vector<std::vector<long double>> P_;
  std::vector<std::size_t> starts_{0};
};

}  // namespace test
