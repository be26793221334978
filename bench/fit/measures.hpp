#pragma once

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <map>
#include <string>
#include <vector>

#include "trials.hpp"

namespace bench {

/// The figures of a set of trials, and the one cost that the fit lowers.
class Measures {
  using Kind = Trial::Kind;

 public:
  void add(const std::vector<Trial>& trials, const std::vector<Outcome>& outcomes) {
    for (std::size_t k = 0; k < trials.size(); ++k) {
      const Trial& trial = trials[k];
      (trial.kind == Kind::driven ? families_[trial.family] : kinds_[trial.kind]).add(trial, outcomes[k].ratio);
      if (trial.is_nominal) coverages_[trial.kind].push_back(outcomes[k].coverage);
    }
  }

  /// The mean log ratio of each kind of trial, the recordings foremost, plus what is over a limit.
  double cost() const {
    const std::map<Kind, std::pair<double, double>> weights{
        {Kind::kinematic, {1, 0.3}}, {Kind::main_scenario, {0.2, 1}}, {Kind::further_scenario, {0.12, 0.8}},
        {Kind::situation, {0, 3}},   {Kind::ordinary, {0.15, 1}},     {Kind::ordinary_driven, {0.15, 1}}};
    double total = 0.6 * driven_log();
    for (const auto& [kind, tally] : kinds_)
      total += weights.at(kind).first * tally.mean_log() + weights.at(kind).second * tally.excess / tally.count;
    for (const auto& [name, tally] : families_) total += 0.25 * std::max(tally.mean_log() - std::log(tally.limit), 0.0);
    if (kinds_.contains(Kind::kinematic))
      total += 0.5 * std::max(std::log(kinds_.at(Kind::kinematic).worst / 1.97), 0.0);
    for (const auto& [kind, values] : coverages_) {
      const double most = kind == Kind::driven ? 0.985 : 0.975;
      total += 1.5 * std::max(median(values) - most, 0.0) + 0.5 * std::max(0.92 - median(values), 0.0);
    }
    return total;
  }

  /// Each kind's geometric mean, worst and share over its limit.
  void print(const std::string& label) const {
    const char* names[] = {"kinematic", "", "scenarios", "harder", "situations", "ordinary", "ordinary driven"};
    std::printf("%s: cost %.4f", label.c_str(), cost());
    for (const auto& [kind, tally] : kinds_)
      std::printf("; %s %.3f, worst %.2f", names[static_cast<int>(kind)], std::exp(tally.mean_log()), tally.worst);
    if (!families_.empty()) std::printf("; driven %.3f:", std::exp(driven_log()));
    for (const auto& [name, tally] : families_) std::printf(" %s %.2f", name.c_str(), std::exp(tally.mean_log()));
    for (const auto& [kind, values] : coverages_) std::printf("; holds %.1f%%", 100 * median(values));
    std::printf("\n");
    std::fflush(stdout);
  }

 private:
  struct Tally {
    double logs = 0, excess = 0, count = 0, worst = 0, limit = 1;

    void add(const Trial& trial, double ratio) {
      logs += std::log(ratio);
      excess += std::log1p(3 * std::max(std::log(ratio / (limit = trial.limit)), 0.0));
      worst = std::max(worst, ratio);
      ++count;
    }
    double mean_log() const { return logs / count; }
  };

  static double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
  }
  double driven_log() const {
    double sum = 0;
    for (const auto& [name, tally] : families_) sum += tally.mean_log() / static_cast<double>(families_.size());
    return sum;
  }

  std::map<Kind, Tally> kinds_;
  std::map<std::string, Tally> families_;
  std::map<Kind, std::vector<double>> coverages_;
};

}  // namespace bench
