// One program of files with different flags.
#include "mixed.hpp"

#include <cmath>
#include <cstdio>

int main() {
  hvkf::Kalman<1, 1, 1> shared({.B = 1, .C = 1, .D = 1}, {.P = 1});
  const bool stepped = step_for_size(shared);
  const double here = own_filters_estimate();
  const double there = estimate_for_this_machine();
  std::printf("%g should be 2; %g and %g should be 40\n", shared.state()[0], here, there);
  return stepped && std::abs(shared.state()[0] - 2) + std::abs(here - 40) + std::abs(there - 40) < 1e-6 ? 0 : 1;
}
