#pragma once

#include <hvkf/hvkf.hpp>

/// Takes one step with y = 3, in a file that is built for size.
bool step_for_size(hvkf::Kalman<1, 1, 1>& filter);

/// own_filters_estimate(), in a file that is built for this machine's instruction set.
double estimate_for_this_machine();

/// Each file has its own copy of this, and so a filter of its own.
[[maybe_unused]] static double own_filters_estimate() {
  hvkf::AutoFilter<2, 1, 1> filter({.A = {{1, 1}, {0, 1}}, .B = {0.05, 0.1}, .C = {1, 0}, .D = 1});
  for (int k = 0; k <= 20; ++k) {
    filter.predict();
    if (!filter.update(2.0 * k).ok()) return -1;
  }
  return filter.state()[0];
}
