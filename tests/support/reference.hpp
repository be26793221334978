#pragma once

#include <Eigen/Core>
#include <vector>

#include "support/random.hpp"

// The textbook formulas in long double. Nothing here uses hvkf.
namespace test {

using Dense = Eigen::MatrixXd;

struct System {
  Dense A, B, C, D, drive;
};

struct Gaussian {
  Dense x, P;
};

/// Dense matrices, with correlated sensor noise. Every eigenvalue of A has this radius.
System random_system(support::Random& random, int states, int noises, int measurements, double radius = 0.97);

/// Measurements of the system, one in each column, with this share of wild entries.
Dense simulate(const System& system, support::Random& random, int steps, double outliers = 0);

struct Filtered {
  Gaussian last;
  double log_likelihood = 0;
  double nis = 0;  ///< Of the last step.
};

/// The Joseph-form Kalman filter over the columns of `y`, whose NaN entries are missing.
Filtered reference_filter(const System& system, const Gaussian& prior, const Dense& y);

/// Each step's state given all of `y`, from their joint Gaussian.
std::vector<Gaussian> condition(const std::vector<System>& steps, const Gaussian& prior, const Dense& y);

}  // namespace test
