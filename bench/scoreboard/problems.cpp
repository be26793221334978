#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "support/replay.hpp"
#include "tables.hpp"

namespace bench {
namespace {

double quantile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values[static_cast<std::size_t>(std::ceil(share * static_cast<double>(values.size()))) - 1];
}

double geometric_mean(const std::vector<double>& values) {
  const auto add_log = [](double sum, double value) { return sum + std::log(value); };
  return std::exp(std::accumulate(values.begin(), values.end(), 0.0, add_log) / static_cast<double>(values.size()));
}

support::Errors replay_by_name(const support::Problem& problem, const std::string& name) {
  using support::Kind;
  if (name == "wolf") return support::replay_wolf(problem);
  const std::map<std::string, Kind> kinds{{"kalman", Kind::kalman}, {"mmap", Kind::mmap}, {"hvkf", Kind::hvkf}};
  return replay(problem,
                {.kind = kinds.contains(name) ? kinds.at(name) : Kind::self_tuning, .remember = name == "smoothed"});
}

/// One filter's figures over all runs, and over those at the nominal density.
struct Figures {
  std::vector<double> ratios;
  std::vector<double> nominal;
  std::vector<double> coverages;
  std::vector<double> honest_coverages;
};

}  // namespace

void print_recordings() {
  const auto recordings = support::read_recordings();
  if (recordings.empty()) return fmt::print("SKIPPED: HVKF_DATA_DIR names no folder with the recordings.\n\n");
  const std::vector<std::string> filters{"kalman", "mmap", "hvkf", "wolf", "auto", "smoothed"};
  std::map<std::string, Figures> all;
  fmt::print(
      "Recordings: RMSE over that of a filter tuned on the truth, at 1/30, 1 and 30 times the nominal density.\n\n");
  print_head({"recording", "kalman", "mmap", "hvkf", "wolf", "auto", "smoothed", "95% holds"});
  for (const support::Recording& recording : recordings) {
    fmt::print("| {} ", recording.name);
    for (const std::string& filter : filters) {
      Figures& figures = all[filter];
      fmt::print("|");
      for (const double factor : support::kDensityFactors) {
        support::Problem problem = recording;
        problem.density *= factor;
        const support::Errors errors = replay_by_name(problem, filter);
        fmt::print(" {:.2f}", figures.ratios.emplace_back(errors.rmse() / recording.reference));
        if (recording.honest_sd) figures.honest_coverages.push_back(errors.coverage());
        if (factor != 1) continue;
        figures.nominal.push_back(figures.ratios.back());
        figures.coverages.push_back(errors.coverage());
      }
      fmt::print(" ");
    }
    fmt::print("| {:.0f}% |\n", 100 * all["auto"].coverages.back());
  }
  fmt::print("\n");
  print_head(
      {"filter", "geometric mean", "at the nominal density", "worst", "95% holds, median", "least, of an honest sd"});
  for (const std::string& filter : filters) {
    const Figures& figures = all[filter];
    fmt::print("| {} | {:.3f} | {:.3f} | {:.2f} | {:.0f}% | {:.0f}% |\n", filter, geometric_mean(figures.ratios),
               geometric_mean(figures.nominal), quantile(figures.ratios, 1), 100 * quantile(figures.coverages, 0.5),
               100 * quantile(figures.honest_coverages, 1e-9));
  }
  std::vector<double> gains = all["smoothed"].ratios;
  std::transform(gains.begin(), gains.end(), all["auto"].ratios.begin(), gains.begin(), std::divides<>());
  fmt::print("\nSmoothed over its own forward run: {:.2f} at worst.\n\n", quantile(gains, 1));
}

void print_driven_recordings() {
  std::map<std::string, std::array<Figures, 2>> families;  // the Kalman filter's, and the self-tuning filter's
  for (support::DrivenProblem& problem : support::read_driven_recordings()) {
    for (const double factor : support::kDensityFactors) {
      problem.process_scale = factor;
      for (const bool learns : {false, true}) {
        const support::Errors errors = replay(problem, learns);
        Figures& figures = families[problem.family][learns ? 1 : 0];
        figures.ratios.push_back(errors.rmse() / problem.reference);
        if (factor == 1) figures.coverages.push_back(errors.coverage());
      }
    }
  }
  if (families.empty()) return;
  fmt::print(
      "Driven models: RMSE over that of a filter tuned on the truth, with Q at 1/30, 1 and 30 times nominal.\n\n");
  print_head({"family", "recordings", "kalman", "auto", "its worst", "95% holds, kalman", "auto"});
  const auto print_row = [](const std::string& name, const std::array<Figures, 2>& both, double worst) {
    fmt::print("| {} | {} | {:.2f} | {:.2f} | {:.2f} | {:.0f}% | {:.0f}% |\n", name, both[0].coverages.size(),
               geometric_mean(both[0].ratios), geometric_mean(both[1].ratios), worst,
               100 * quantile(both[0].coverages, 0.5), 100 * quantile(both[1].coverages, 0.5));
  };
  std::array<Figures, 2> overall;
  double worst = 0;
  for (const auto& [name, both] : families) {
    print_row(name, both, quantile(both[1].ratios, 1));
    worst = std::max(worst, quantile(both[1].ratios, 1));
    for (std::size_t k = 0; k < 2; ++k) {
      overall[k].ratios.push_back(geometric_mean(both[k].ratios));
      overall[k].coverages.insert(overall[k].coverages.end(), both[k].coverages.begin(), both[k].coverages.end());
    }
  }
  print_row("overall", overall, worst);
  fmt::print("\n");
}

void print_ordinary(int count, std::uint64_t first_seed) {
  fmt::print("{} ordinary problems of each kind: auto's RMSE over a Kalman filter's, with the same nominal model.\n\n",
             count);
  print_head({"kind", "geometric mean", "median", "90%", "99%", "worst", "its seed"});
  const auto print_row = [&](const char* kind, const auto& ratio_of) {
    std::vector<double> ratios(static_cast<std::size_t>(count));
    for (std::uint64_t seed = first_seed; double& ratio : ratios) ratio = ratio_of(seed++);
    fmt::print("| {} | {:.2f} | {:.2f} | {:.2f} | {:.2f} | {:.2f} | {} |\n", kind, geometric_mean(ratios),
               quantile(ratios, 0.5), quantile(ratios, 0.9), quantile(ratios, 0.99), quantile(ratios, 1),
               first_seed + static_cast<std::uint64_t>(std::ranges::max_element(ratios) - ratios.begin()));
  };
  print_row("kinematic", [](std::uint64_t seed) { return relative_error(support::ordinary_problem(seed)); });
  print_row("driven", [](std::uint64_t seed) {
    const support::DrivenProblem problem = support::ordinary_driven_problem(seed);
    return replay(problem, true).rmse() / replay(problem, false).rmse();
  });
  fmt::print("\n");
}

}  // namespace bench
