// A loss and a tracker of one's own, with no change to the library.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>

/// Huber's loss. u is the squared residual over the scale.
struct Huber {
  double c = 1.345;

  double weight(double u) const { return u < c * c ? 1 : c / std::sqrt(u); }
};

/// An exponentially weighted mean in which no one error counts for more than `limit` times the scale.
struct ClippedMean {
  double limit = 9;

  struct State {
    double scale;
    double rho;
  };
  State start(double scale, double rho) const { return {scale, rho}; }
  State predict(const State& state, double rho) const { return {state.scale, rho}; }
  State update(const State& state, double error) const {
    return {state.rho * state.scale + (1 - state.rho) * std::min(error, limit * state.scale), state.rho};
  }
};

int main() {
  hvkf::Preset<1, 1, 1, hvkf::Policy<Huber, ClippedMean>> filter({.A = 1, .B = 0.05, .C = 1, .D = 1}, {.x = 0, .P = 1},
                                                                 {.sensor = {.rho = 0.99}});

  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  double truth = 0;
  for (int k = 0; k < 2000; ++k) {
    truth += 0.05 * normal(random);
    filter.predict();
    if (!filter.update(truth + 3 * normal(random) + (k % 100 == 50 ? 1000 : 0)).ok()) return 1;
  }
  const double sd = std::sqrt(filter.measurement_covariance()(0, 0));
  std::printf("Through outliers of 1000, it learned a noise of %.1f. The truth is 3.\n", sd);
  return sd > 2 && sd < 4.5 ? 0 : 1;
}
