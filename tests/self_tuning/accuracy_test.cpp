#include <algorithm>
#include <cmath>

#include "support/catch.hpp"
#include "support/recording.hpp"
#include "support/score.hpp"

namespace test {
namespace {

TEST_CASE("The self-tuning filter comes close to the ideal one, with honest intervals", "[accuracy]") {
  double logs = 0;
  for (const auto& scenario : support::main_scenarios()) {
    const auto runs = scenario.simulate_runs(scenario.name == "everything" ? 100 : 40, 5000);
    const double ideal = score(scenario, runs, support::ideal()).rmse();
    const auto result = score(scenario, runs, support::self_tuning());
    CAPTURE(scenario.name);
    CHECK(result.rmse() / ideal <= (scenario.name == "well-tuned" ? 1.03 : 1.15));
    CHECK(score(scenario, runs, support::self_tuning(true)).rmse() / ideal <= 1.2);
    CHECK(result.coverage >= 0.9);
    CHECK(result.coverage <= 0.99);
    logs += std::log(result.rmse() / ideal) / 9;
  }
  CHECK(std::exp(logs) <= 1.07);
}

TEST_CASE("On each recording it is near the best of the untuned filters", "[data]") {
  using support::Kind;
  if (!has_data()) return;
  const auto recordings = support::read_recordings();
  REQUIRE(recordings.size() == 6);
  for (const auto& recording : recordings) {
    const double kalman = replay(recording, {.kind = Kind::kalman});
    const double best = std::min({kalman, replay(recording, {.kind = Kind::kalman}, 9),
                                  replay(recording, {.kind = Kind::mmap}), replay(recording, {.kind = Kind::hvkf})});
    CAPTURE(recording.name);
    CHECK(replay(recording, {}) <= std::min(1.1 * best, 1.02 * kalman));
  }
}

}  // namespace
}  // namespace test
