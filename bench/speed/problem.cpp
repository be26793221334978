#include "problem.hpp"

#include <cmath>

#include "support/random.hpp"

namespace bench {

Problem make_problem(int states, int measurements) {
  support::Random random(2026);
  Problem problem;
  Eigen::MatrixXd rotation = random.normal(states, states);
  for (int j = 0; j < states; ++j) {
    for (int k = 0; k < j; ++k) rotation.col(j) -= rotation.col(k).dot(rotation.col(j)) * rotation.col(k);
    rotation.col(j).normalize();
  }
  problem.A = 0.98 * rotation;
  problem.B = random.normal(states, states) * (0.2 / std::sqrt(states));
  problem.C = random.normal(measurements, states) / std::sqrt(states);
  problem.D = Eigen::MatrixXd::Identity(measurements, measurements) * 0.7;
  problem.measurements.resize(measurements, Problem::kSamples);
  Eigen::VectorXd x = Eigen::VectorXd::Zero(states);
  for (int k = 0; k < Problem::kSamples; ++k) {
    x = problem.A * x;
    x += problem.B * random.normal(states);
    problem.measurements.col(k) = problem.C * x + problem.D * random.normal(measurements);
  }
  return problem;
}

}  // namespace bench
