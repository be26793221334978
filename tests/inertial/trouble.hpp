#pragma once

#include <functional>

#include "support/catch.hpp"
#include "support/inertial/simulation.hpp"

namespace test {

using support::Carrier;
using support::InertialRun;

/// A simulated journey, what happens to its sensors, and the most that the error may then be.
struct Trouble {
  const char* name;
  support::Journey journey;
  double scored_from;
  double limit;
  std::function<void(InertialRun&)> spoil = [](InertialRun& /*run*/) {};

  InertialRun run(std::uint64_t seed) const {
    auto seeded = journey;
    seeded.seed = seed;
    InertialRun run = simulate(seeded);
    spoil(run);
    run.scored_from = scored_from;
    for (auto& row : run.imu) row.attitude.w() = row.t < scored_from ? std::nan("") : row.attitude.w();
    return run;
  }
};

}  // namespace test
