#include <cstdio>
#include <cstdlib>
#include <map>
#include <sstream>
#include <string_view>

#include "measures.hpp"
#include "search.hpp"

// hvkf-fit refits the self-tuning filter's constants to the recordings and the simulations, from those that it has.
// hvkf-fit --folds fits them afresh to two thirds of the recordings' sources, and scores the rest, three times over.
// hvkf-fit --try NAME=VALUE,... ... gives the measures under each of those changes, and the trials over their limits.
namespace bench {
namespace {

// NOLINTNEXTLINE(bugprone-macro-parentheses): a member's name
#define HVKF_CONSTANT(name) #name, [](Tuning & tuning) -> double& { return tuning.name; }

const std::vector<Constant<Tuning>> kConstants{{HVKF_CONSTANT(step), 10, 30},
                                               {HVKF_CONSTANT(leap), 100},
                                               {HVKF_CONSTANT(leap_chance), 1e-5},
                                               {HVKF_CONSTANT(process_change), 1e-3},
                                               {HVKF_CONSTANT(sensor_fall), 3e-3},
                                               {HVKF_CONSTANT(least_white), 0.2, 0.3},
                                               {HVKF_CONSTANT(first_chance), 0.05, 0.2},
                                               {HVKF_CONSTANT(young_leap), 0.1, 0.3},
                                               {HVKF_CONSTANT(tail), 5, 10},
                                               {HVKF_CONSTANT(outlier_stay), 0.5, 0.7},
                                               {HVKF_CONSTANT(outlier_held), 0.3, 0.7},
                                               {HVKF_CONSTANT(held_again), 0.5, 0.7},
                                               {HVKF_CONSTANT(slow_samples), 100},
                                               {HVKF_CONSTANT(slow_clip), 3},
                                               {HVKF_CONSTANT(slow_margin), 1},
                                               {HVKF_CONSTANT(memory), 100},
                                               {HVKF_CONSTANT(long_memory), 1000},
                                               {HVKF_CONSTANT(manoeuvring.occam), 3e-3},
                                               {HVKF_CONSTANT(manoeuvring.calm_scale), 0.1, 0.5},
                                               {HVKF_CONSTANT(manoeuvring.sensor_rise), 3e-3},
                                               {HVKF_CONSTANT(manoeuvring.slow_share), 0.5},
                                               {HVKF_CONSTANT(manoeuvring.unseen), 1},
                                               {HVKF_CONSTANT(manoeuvring.jump_alarm), 20},
                                               {HVKF_CONSTANT(steady.leap_factor), 0.01, 1},
                                               {HVKF_CONSTANT(steady.sensor_rise), 0.03, 0.2},
                                               {HVKF_CONSTANT(steady.slow_share), 1},
                                               {HVKF_CONSTANT(steady.hidden_slow), 1},
                                               {HVKF_CONSTANT(steady.unseen), 0.3},
                                               {HVKF_CONSTANT(steady.jump_alarm), 100}};
/// Set by design, so only --try changes them.
const std::vector<Constant<Tuning>> kDesigned{{HVKF_CONSTANT(negligible)},   {HVKF_CONSTANT(outlier_shared)},
                                              {HVKF_CONSTANT(slow_least)},   {HVKF_CONSTANT(all_white)},
                                              {HVKF_CONSTANT(short_memory)}, {HVKF_CONSTANT(jump_margin)}};

Measures measured(const std::vector<Trial>& trials, const Tuning& tuning) {
  Measures measures;
  measures.add(trials, run_trials(trials, tuning));
  return measures;
}

Tuning fit(const std::vector<Trial>& trials, const Tuning& from) {
  return search(
      kConstants, from, [&](const Tuning& tuning) { return measured(trials, tuning).cost(); }, 1e-3);
}

/// The sources go to the folds in turn, in alphabetical order.
void cross_validate(const std::vector<Trial>& recordings, const std::vector<Trial>& simulated) {
  constexpr int kFolds = 3;
  std::map<std::string, int> folds;
  for (const Trial& trial : recordings) folds[trial.source] = 0;
  for (int k = 0; auto& entry : folds) entry.second = k++ % kFolds;
  Measures all;
  for (int fold = 0; fold < kFolds; ++fold) {
    std::vector<Trial> fitted = simulated;
    std::vector<Trial> held_out;
    for (const Trial& trial : recordings) (folds[trial.source] == fold ? held_out : fitted).push_back(trial);
    std::string label = "held out";
    for (const auto& [source, own] : folds) label += own == fold ? " " + source : "";
    const Tuning tuning = fit(fitted, guessed<Tuning>(kConstants));
    measured(held_out, tuning).print(label);
    all.add(held_out, run_trials(held_out, tuning));
  }
  all.print("all held-out runs");
}

/// False if a name is not known.
bool try_changes(const std::vector<Trial>& trials, const std::string& changes) {
  Tuning tuning;
  std::istringstream list(changes);
  for (std::string name, value; std::getline(list, name, '=') && std::getline(list, value, ',');) {
    double* found = nullptr;
    for (const auto* constants : {&kConstants, &kDesigned}) {
      for (const auto& constant : *constants) found = name == constant.name ? &constant.in(tuning) : found;
    }
    if (found == nullptr) return std::fprintf(stderr, "there is no constant %s\n", name.c_str()), false;
    *found = std::atof(value.c_str());
  }
  const std::vector<Outcome> outcomes = run_trials(trials, tuning);
  Measures measures;
  measures.add(trials, outcomes);
  measures.print(changes);
  for (std::size_t k = 0; k < trials.size(); ++k) {
    if (outcomes[k].ratio > trials[k].limit) std::printf("  %s %.2f", trials[k].name.c_str(), outcomes[k].ratio);
  }
  return std::printf("\n") > 0;
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  constexpr std::uint64_t kSeed = 100000;  // Not those of the scoreboard, or of the tests.
  const auto append = [](auto& to, const auto& more) { to.insert(to.end(), more.begin(), more.end()); };
  const std::string_view mode = argc > 1 ? argv[1] : "";
  auto recordings = bench::recording_trials();
  append(recordings, bench::driven_recording_trials());
  if (!(mode.empty() || mode == "--folds" || mode == "--try") || recordings.empty()) {
    std::fputs("usage: hvkf-fit [--folds | --try NAME=VALUE,...], with HVKF_DATA_DIR naming the recordings' folder\n",
               stderr);
    return 2;
  }
  const int runs = mode == "--folds" ? 4 : 12;
  auto trials = bench::simulated_trials(kSeed, runs);
  append(trials, bench::simulated_driven_trials(kSeed, 10 * runs));
  if (mode == "--folds") return bench::cross_validate(recordings, trials), 0;
  append(trials, recordings);
  for (int k = 2; k < argc; ++k) {
    if (!bench::try_changes(trials, argv[k])) return 2;
  }
  if (mode == "--try") return 0;
  const bench::Tuning fitted = bench::fit(trials, {});
  bench::print_constants(bench::kConstants, fitted);
  bench::measured(trials, fitted).print("as fitted");
}
