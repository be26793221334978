#pragma once

#include <cstdint>
#include <functional>
#include <hvkf/self_tuning/constants.hpp>
#include <string>
#include <vector>

namespace bench {

using hvkf::detail::Tuning;

struct Outcome {
  double ratio = 1;  ///< The RMSE over the reference's.
  double coverage = 0;
};

/// One run of the self-tuning filter under the constants of its thread.
struct Trial {
  enum class Kind : std::uint8_t {
    kinematic,
    driven,
    main_scenario,
    further_scenario,
    situation,
    ordinary,
    ordinary_driven
  };

  std::string name;
  Kind kind;
  double limit;  ///< What the ratio should stay under.
  std::function<Outcome()> run;
  std::string source{};     ///< Of a recording.
  std::string family{};     ///< Of a driven one.
  bool is_nominal = false;  ///< Whether a recording has its nominal Q.
};

std::vector<Trial> recording_trials();
/// `runs` sets how many of each kind there are.
std::vector<Trial> simulated_trials(std::uint64_t seed, int runs);
std::vector<Trial> driven_recording_trials();
std::vector<Trial> simulated_driven_trials(std::uint64_t seed, int count);

/// On every core.
std::vector<Outcome> run_trials(const std::vector<Trial>& trials, const Tuning& tuning);

}  // namespace bench
