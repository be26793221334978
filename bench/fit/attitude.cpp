// Fits the attitude filter's constants to the recordings and to simulated vehicles. Then fits them from plain guesses
// to two thirds of the sources and scores the rest, three times over.
#include <future>
#include <map>
#include <numbers>

#include "search.hpp"
#include "support/inertial/simulation.hpp"

namespace {

using hvkf::detail::AttitudeTuning;
using support::Carrier;
using Runs = std::vector<support::InertialRun>;

// NOLINTNEXTLINE(bugprone-macro-parentheses): a member's name
#define HVKF_CONSTANT(name) #name, &AttitudeTuning::name

// BROAD's gyro is so good that the fit would all but ignore the field, so its constants have ceilings.
const std::vector<bench::Constant<AttitudeTuning>> kFitted{{HVKF_CONSTANT(gyro_density), 3e-4},
                                                           {HVKF_CONSTANT(gyro_per_rate), 1e-3},
                                                           {HVKF_CONSTANT(gyro_bias_sd), 0.02, 0.02},
                                                           {HVKF_CONSTANT(gyro_bias_walk), 3e-5},
                                                           {HVKF_CONSTANT(gyro_scale_sd), 0.01},
                                                           {HVKF_CONSTANT(accel_bias_sd), 0.05},
                                                           {HVKF_CONSTANT(most_force), 5},
                                                           {HVKF_CONSTANT(sway), 0.05},
                                                           {HVKF_CONSTANT(sway_per_force), 0.2},
                                                           {HVKF_CONSTANT(travel_time), 10},
                                                           {HVKF_CONSTANT(travel_per_force), 0.3},
                                                           {HVKF_CONSTANT(gentle_force), 1},
                                                           {HVKF_CONSTANT(arm_sd), 1},
                                                           {HVKF_CONSTANT(field_density), 0.05, 0.07},
                                                           {HVKF_CONSTANT(field_per_change), 1},
                                                           {HVKF_CONSTANT(field_memory), 1},
                                                           {HVKF_CONSTANT(tilt_memory), 10, 30}};

/// The means over one source's recordings.
struct Figures {
  double total = 0;
  double inclination = 0;
  double reference = 0;
  double shortfall = 0;  // of the band
  double drift = 0;
};
using Sources = std::map<std::string, Figures>;

Sources score(const Runs& runs, const AttitudeTuning& tuning) {
  hvkf::detail::kAttitudeTuning = tuning;
  Sources sources;
  for (const auto& run : runs) {
    const auto same = [&](const auto& other) { return other.source == run.source; };
    const auto count = static_cast<double>(std::count_if(runs.begin(), runs.end(), same));
    const auto score = support::score_attitude(run);
    Figures& sums = sources[run.source];
    sums = {sums.total + score.total / count, sums.inclination + score.inclination / count,
            sums.reference + run.reference / count, sums.shortfall + std::max(0.9 - score.tilt_covered, 0.0) / count,
            sums.drift + score.heading_drift / count};
  }
  return sources;
}

/// Each source counts by its logarithm, so that none outweighs the rest. BROAD alone has a true heading.
double cost(const Sources& sources) {
  double sum = 0;
  for (const auto& [name, figures] : sources) {
    const double weight = name == "broad" ? 3 : figures.reference > 0 ? 1 : 0.3;
    sum += weight * (std::log(figures.inclination) + figures.shortfall / 2);
    sum += name == "broad" ? weight * std::log(figures.total) : weight * std::log(figures.drift + 20) / 3;
  }
  return sum / static_cast<double>(sources.size());
}

Runs vehicles() {
  Runs runs;
  const auto add = [&](const char* name, Carrier carrier, std::uint64_t seed, double seconds, double bias) {
    runs.push_back(support::simulate({.carrier = carrier,
                                      .seed = seed,
                                      .seconds = seconds,
                                      .rest = carrier == Carrier::boat ? 0.0 : 10,
                                      .imu_rate = 25,
                                      .fix_rate = 0,
                                      .gyro_bias_sd = bias,
                                      .has_magnetometer = false}));
    runs.back().source = name;
  };
  for (const std::uint64_t seed : {101U, 102U}) {
    add("boat", Carrier::boat, seed, 900, 2e-4);
    add("multirotor", Carrier::multirotor, seed, 200, 0.004);
    add("aircraft", Carrier::aircraft, seed, 200, 0.004);
    add("car", Carrier::car, seed, 200, 0.004);
  }
  return runs;
}

AttitudeTuning fit(const Runs& runs, const AttitudeTuning& from) {
  return bench::search(
      kFitted, from, [&](const AttitudeTuning& tuning) { return cost(score(runs, tuning)); }, 3e-3);
}

void report(const char* label, const Sources& sources) {
  std::printf("%s\n", label);
  for (const auto& [name, figures] : sources) {
    std::printf("  %s: inclination %.2f", name.c_str(), figures.inclination);
    if (figures.reference > 0) std::printf(", %.2f of VQF's", figures.inclination / figures.reference);
    std::printf(name == "broad" ? ", total %.2f\n" : ", heading drift %.0f\n",
                name == "broad" ? figures.total : figures.drift);
  }
  std::fflush(stdout);
}

Sources held_out(const Runs& recordings, const std::vector<std::string>& sources) {
  Runs fitted = vehicles();
  Runs scored;
  for (const auto& run : recordings)
    (std::count(sources.begin(), sources.end(), run.source) > 0 ? scored : fitted).push_back(run);
  return score(scored, fit(fitted, bench::guessed<AttitudeTuning>(kFitted)));
}

}  // namespace

int main() {
  Runs runs = support::read_platform_trials();
  for (const auto& run : support::read_attitude_trials()) runs.push_back(run);
  if (runs.empty()) {
    std::fputs("hvkf-fit-attitude needs HVKF_DATA_DIR to name the folder of the recordings\n", stderr);
    return 2;
  }
  // `raw` has the devices of `euroc` and `phone`.
  std::vector<std::future<Sources>> folds;
  for (const std::vector<std::string>& sources :
       {std::vector<std::string>{"euroc", "phone", "raw"}, {"tumvi", "upenn"}, {"crazyflie", "broad"}})
    folds.push_back(std::async(std::launch::async, held_out, runs, sources));
  for (const auto& run : vehicles()) runs.push_back(run);
  const AttitudeTuning fitted = fit(runs, {});
  bench::print_constants(kFitted, fitted);
  report("as fitted", score(runs, fitted));
  for (auto& fold : folds) report("held out", fold.get());
}
