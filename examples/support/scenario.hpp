#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "support/engine.hpp"

namespace support {

/// One step of a simulated run, with its true noise scales.
struct Step {
  Vector truth;
  Vector y;
  Vector process_scales{};
  Vector sensor_scales{};  ///< With outliers.
  Vector drive{};          ///< Empty: none.
};
using Run = std::vector<Step>;

/// A true scale, from the share of the run that has passed.
using Profile = std::function<double(double)>;

Profile always(double scale);
Profile between(double from, double to, double scale);
/// `scale` over 10-40% and 60-90% of the run.
Profile bursts(double scale);

struct System {
  Process process;
  Matrix C;
  Matrix D;
};

/// A linear model whose noise departs from nominal. Every filter is told the model and scales of 1.
struct Scenario {
  std::string name;
  System system;
  Active process_active = false;
  bool sensor_active = false;
  Profile process_scale = always(1);  ///< Of the active channels.
  Profile sensor_scale = always(1);
  double outlier_rate = 0;
  double outlier_stay = -1;  ///< The chance that an outlier follows another. Negative: outlier_rate.
  double outlier_scale = 1e4;
  int length = 2000;

  Run simulate(std::uint64_t seed) const;
  std::vector<Run> simulate_runs(int count, std::uint64_t first_seed = 1) const;

  /// A filter at x = 0, P = I, with the active channels and the one sensor.
  std::unique_ptr<Engine> filter(const Settings& settings) const;
};

/// The nine scenarios of the scoreboard. sensor-steps and torsion are the paper's first two examples.
std::vector<Scenario> main_scenarios();
/// Other sizes and kinds of fault, which keep the defaults from fitting those nine alone.
std::vector<Scenario> further_scenarios();
Scenario scenario_named(const std::string& name);

}  // namespace support
