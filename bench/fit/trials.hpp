#pragma once

#include <cstdint>
#include <functional>
#include <hvkf/self_tuning/constants.hpp>
#include <string>
#include <vector>

namespace bench {

using hvkf::detail::Tuning;

/// One run of the self-tuning filter that the constants are judged on.
struct Trial {
  enum class Kind : std::uint8_t { recording, main_scenario, further_scenario, situation, ordinary };

  std::string name;
  Kind kind;
  double limit;                   ///< A ratio over this costs extra.
  std::function<double()> ratio;  ///< The RMSE over the reference, under this thread's constants.
  std::string source{};           ///< Of a recording.
};

std::vector<Trial> recording_trials();
/// Scenarios, ordinary situations and ordinary problems, from this seed on. Each scenario has `runs` runs.
std::vector<Trial> simulated_trials(std::uint64_t seed, int runs);

/// Each trial's ratio, on all cores.
std::vector<double> run_trials(const std::vector<Trial>& trials, const Tuning& tuning);

}  // namespace bench
