// Fits the attitude filter's constants to the BROAD trials; and from guesses to six of them, scoring the other two.
#include <array>

#include "search.hpp"
#include "support/inertial/recorded.hpp"

namespace {

using hvkf::detail::AttitudeTuning;
using Runs = std::vector<support::InertialRun>;

constexpr std::array<bench::Constant<AttitudeTuning>, 9> kFitted{
    {{"gyro_density", &AttitudeTuning::gyro_density, 1e-4},
     {"gyro_per_rate", &AttitudeTuning::gyro_per_rate, 1e-3},
     {"gyro_bias_walk", &AttitudeTuning::gyro_bias_walk, 1e-4},
     {"accel_density", &AttitudeTuning::accel_density, 1e-2},
     {"sway", &AttitudeTuning::sway, 0.1},
     {"sway_per_force", &AttitudeTuning::sway_per_force, 0.1},
     {"field_density", &AttitudeTuning::field_density, 0.1},
     {"field_per_change", &AttitudeTuning::field_per_change, 1},
     {"field_memory", &AttitudeTuning::field_memory, 1}}};

std::vector<support::AttitudeScore> scores(const Runs& runs, const AttitudeTuning& tuning) {
  hvkf::detail::kAttitudeTuning = tuning;
  std::vector<support::AttitudeScore> out;
  for (const auto& run : runs) out.push_back(support::score_attitude(run));
  return out;
}

/// Each trial counts by its logarithm, so that none outweighs the rest. A move must gain half a percent.
AttitudeTuning fit(const Runs& runs, const AttitudeTuning& from) {
  const auto cost = [&](const AttitudeTuning& tuning) {
    double sum = 0;
    for (const auto& score : scores(runs, tuning)) sum += std::log(score.total * score.inclination) / 2;
    return sum / static_cast<double>(runs.size());
  };
  return bench::search(kFitted, from, cost, 5e-3);
}

void report(const char* label, const std::vector<support::AttitudeScore>& all) {
  support::AttitudeScore mean;
  for (const auto& score : all) {
    mean.total += score.total / static_cast<double>(all.size());
    mean.inclination += score.inclination / static_cast<double>(all.size());
  }
  std::printf("%s: total %.2f, inclination %.2f degrees\n", label, mean.total, mean.inclination);
}

}  // namespace

int main() {
  constexpr std::size_t kFolds = 4;
  const Runs runs = support::read_attitude_trials();
  if (runs.empty()) {
    std::fputs("hvkf-fit-attitude needs HVKF_DATA_DIR to name the folder of the recordings\n", stderr);
    return 2;
  }
  const AttitudeTuning fitted = fit(runs, {});
  bench::print_constants(kFitted, fitted);
  report("as fitted", scores(runs, fitted));
  std::vector<support::AttitudeScore> held_out;
  for (std::size_t fold = 0; fold < kFolds; ++fold) {
    std::array<Runs, 2> parts;
    for (std::size_t k = 0; k < runs.size(); ++k) parts[k % kFolds == fold ? 1 : 0].push_back(runs[k]);
    for (const auto& score : scores(parts[1], fit(parts[0], bench::guessed<AttitudeTuning>(kFitted))))
      held_out.push_back(score);
  }
  report("held out", held_out);
}
