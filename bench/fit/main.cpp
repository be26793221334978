#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <map>
#include <string_view>

#include "search.hpp"
#include "trials.hpp"

// hvkf-fit refits the self-tuning filter's constants to the recordings and the simulations, from those that it has.
// hvkf-fit --folds fits them afresh to two thirds of the recordings' sources, and scores the rest, three times over.
namespace bench {
namespace {

constexpr std::array<Constant<Tuning>, 20> kConstants{{{"mode_up", &Tuning::mode_up, 1e-3},
                                                       {"mode_down", &Tuning::mode_down, 1e-3},
                                                       {"mode_leap", &Tuning::mode_leap, 1e-5},
                                                       {"mode_leap_fall", &Tuning::mode_leap_fall, 0.3, 1},
                                                       {"mode_doubt", &Tuning::mode_doubt, 0.01},
                                                       {"switch_memory", &Tuning::switch_memory, 0.3},
                                                       {"level_up", &Tuning::level_up, 1e-3, 0.1},
                                                       {"level_down", &Tuning::level_down, 1e-3, 0.1},
                                                       {"level_back", &Tuning::level_back, 0.01, 0.1},
                                                       {"level_leap", &Tuning::level_leap, 1e-4},
                                                       {"level_doubt", &Tuning::level_doubt, 0.03, 0.1},
                                                       {"outlier_floor", &Tuning::outlier_floor, 1e-3, 0.1},
                                                       {"outlier_doubt", &Tuning::outlier_doubt, 0.01, 0.1},
                                                       {"outlier_stay", &Tuning::outlier_stay, 0.5, 0.7},
                                                       {"outlier_width", &Tuning::outlier_width, 3},
                                                       {"slow_samples", &Tuning::slow_samples, 100},
                                                       {"slow_share", &Tuning::slow_share, 1},
                                                       {"slow_low_pass", &Tuning::slow_low_pass, 0.1, 1},
                                                       {"slow_clip", &Tuning::slow_clip, 3},
                                                       {"slow_chance", &Tuning::slow_chance, 0.3}}};

/// The mean log ratio of each kind of trial, the recordings foremost, plus what is over a limit.
double cost(const std::vector<Trial>& trials, const Tuning& tuning) {
  constexpr std::array kWeights{1.0, 0.15, 0.1, 0.0, 0.1};
  constexpr double kNearWorst = 1.9;  // No recording may be over 2.
  const std::vector<double> ratios = run_trials(trials, tuning);
  std::array<double, kWeights.size()> sums{};
  std::array<double, kWeights.size()> counts{};
  double total = 0;
  for (std::size_t k = 0; k < trials.size(); ++k) {
    const auto kind = static_cast<std::size_t>(trials[k].kind);
    sums[kind] +=
        kWeights[kind] * std::log(ratios[k]) + std::log1p(3 * std::max(std::log(ratios[k] / trials[k].limit), 0.0));
    ++counts[kind];
    if (trials[k].kind == Trial::Kind::recording) total += 0.2 * std::max(std::log(ratios[k] / kNearWorst), 0.0);
  }
  for (std::size_t kind = 0; kind < sums.size(); ++kind) total += sums[kind] / std::max(counts[kind], 1.0);
  return total;
}

Tuning fit(const std::vector<Trial>& trials, const Tuning& from) {
  return search(
      kConstants, from, [&](const Tuning& tuning) { return cost(trials, tuning); }, 3e-4);
}

/// Prints the geometric mean and the worst.
void report(const std::string& label, const std::vector<double>& ratios) {
  double logs = 0;
  for (const double ratio : ratios) logs += std::log(ratio) / static_cast<double>(ratios.size());
  std::printf("%s: %.3f over %zu runs, worst %.2f\n", label.c_str(), std::exp(logs), ratios.size(),
              *std::max_element(ratios.begin(), ratios.end()));
  std::fflush(stdout);
}

/// The sources go to the folds in turn, in alphabetical order.
void cross_validate(const std::vector<Trial>& recordings, const std::vector<Trial>& simulated) {
  constexpr int kFolds = 3;
  std::map<std::string, int> folds;
  for (const Trial& trial : recordings) folds[trial.source] = 0;
  for (int k = 0; auto& entry : folds) entry.second = k++ % kFolds;
  const auto guess = guessed<Tuning>(kConstants);
  std::vector<double> all;
  for (int fold = 0; fold < kFolds; ++fold) {
    std::vector<Trial> fitted = simulated;
    std::vector<Trial> held_out;
    for (const Trial& trial : recordings) (folds[trial.source] == fold ? held_out : fitted).push_back(trial);
    std::string label = "held out";
    for (const auto& [source, own] : folds) label += own == fold ? " " + source : "";
    const std::vector<double> ratios = run_trials(held_out, fit(fitted, guess));
    report(label, ratios);
    all.insert(all.end(), ratios.begin(), ratios.end());
  }
  report("all held-out runs", all);
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  constexpr std::uint64_t kSeed = 100000;  // Not those of the scoreboard, or of the tests.
  const bool folds = argc == 2 && std::string_view(argv[1]) == "--folds";
  const auto recordings = bench::recording_trials();
  if ((argc > 1 && !folds) || recordings.empty()) {
    std::fputs("usage: hvkf-fit [--folds], with HVKF_DATA_DIR naming the folder of the recordings\n", stderr);
    return 2;
  }
  auto trials = bench::simulated_trials(kSeed, folds ? 8 : 24);
  if (folds) return bench::cross_validate(recordings, trials), 0;
  trials.insert(trials.end(), recordings.begin(), recordings.end());
  const bench::Tuning fitted = bench::fit(trials, {});
  bench::print_constants(bench::kConstants, fitted);
  bench::report("the recordings, as fitted", bench::run_trials(recordings, fitted));
}
