#include <algorithm>
#include <cmath>
#include <map>

#include "support/catch.hpp"
#include "support/replay.hpp"
#include "support/score.hpp"

namespace test {
namespace {

TEST_CASE("The self-tuning filter comes close to the ideal one, with honest intervals", "[accuracy]") {
  double logs = 0;
  for (const auto& scenario : support::main_scenarios()) {
    const auto runs = scenario.simulate_runs(scenario.name == "everything" ? 100 : 40, 5000);
    const auto result = score(scenario, runs, support::self_tuning(true));
    const double ratio = result.rmse() / score(scenario, runs, support::ideal()).rmse();
    CAPTURE(scenario.name);
    CHECK(ratio <= (scenario.name == "well-tuned" ? 1.03 : 1.25));
    CHECK(result.coverage >= 0.9);
    CHECK(result.coverage <= 0.99);
    logs += std::log(ratio) / 9;
  }
  CHECK(std::exp(logs) <= 1.1);
}

TEST_CASE("No harder scenario takes it far from the ideal one", "[accuracy]") {
  for (const auto& scenario : support::further_scenarios()) {
    const auto runs = scenario.simulate_runs(scenario.name.starts_with("planar") ? 60 : 15, 5000);
    CAPTURE(scenario.name);
    CHECK(score(scenario, runs, support::self_tuning(true)).rmse() <=
          1.5 * score(scenario, runs, support::ideal()).rmse());
  }
}

TEST_CASE("On the recordings it is near a filter tuned on the truth, forward and smoothed", "[data]") {
  if (!has_data()) return;
  const auto recordings = support::read_recordings();
  REQUIRE(recordings.size() >= 20);
  const auto runs = static_cast<double>(recordings.size() * support::kDensityFactors.size());
  double forward_logs = 0;
  double smoothed_logs = 0;
  std::vector<double> coverages;
  for (const auto& recording : recordings) {
    for (const double factor : support::kDensityFactors) {
      support::Problem problem = recording;
      problem.density *= factor;
      const auto forward = replay(problem, {});
      const auto smoothed = replay(problem, {.remember = true});
      CAPTURE(recording.name, factor);
      CHECK(forward.rmse() <= 2 * recording.reference);
      CHECK(smoothed.rmse() <= 1.1 * forward.rmse());
      if (recording.honest_sd) CHECK(forward.coverage() >= 0.85);
      if (factor == 1) coverages.push_back(forward.coverage());
      forward_logs += std::log(forward.rmse() / recording.reference) / runs;
      smoothed_logs += std::log(smoothed.rmse() / recording.reference) / runs;
    }
  }
  CHECK(std::exp(forward_logs) <= 1.05);
  CHECK(std::exp(smoothed_logs) <= 0.95);
  std::sort(coverages.begin(), coverages.end());
  CHECK(coverages[coverages.size() / 2] >= 0.88);
  CHECK(coverages[coverages.size() / 2] <= 0.98);
}

TEST_CASE("On the recordings with driven models it is near a filter tuned on the truth", "[data]") {
  if (!has_data()) return;
  std::map<std::string, std::vector<double>> logs;
  std::vector<double> coverages;
  for (support::DrivenProblem& problem : support::read_driven_recordings()) {
    for (const double factor : support::kDensityFactors) {
      problem.process_scale = factor;
      const support::Errors errors = replay(problem, true);
      logs[problem.family].push_back(std::log(errors.rmse() / problem.reference));
      if (factor == 1) coverages.push_back(errors.coverage());
    }
  }
  REQUIRE(logs.size() == 8);
  double overall = 0;
  for (const auto& entry : logs) {
    const double mean = support::spread_of(entry.second).mean;
    CAPTURE(entry.first);
    CHECK(std::exp(mean) <= (entry.first == "climb" ? 1.8 : 1.25));
    overall += mean / 8;
  }
  CHECK(std::exp(overall) <= 1.12);
  std::sort(coverages.begin(), coverages.end());
  CHECK(coverages[coverages.size() / 2] >= 0.88);
  CHECK(coverages[coverages.size() / 2] <= 0.99);
}

}  // namespace
}  // namespace test
