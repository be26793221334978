#include <cmath>

#include "support/catch.hpp"
#include "support/score.hpp"

namespace test {
namespace {

support::Offline fit_offline(const support::Scenario& scenario, const hvkf::OfflineOptions<>& options,
                             std::uint64_t seed = 1) {
  const auto filter = scenario.filter({.kind = support::Kind::hvkf, .remember = true});
  for (const auto& now : scenario.simulate(seed)) advance(*filter, scenario.system.process, now);
  return filter->smooth_offline(options);
}

TEST_CASE("Each penalty's default finds the levels of either noise, with no lag", "[offline]") {
  const auto penalty = GENERATE(hvkf::Penalty::two_pass, hvkf::Penalty::l2, hvkf::Penalty::l1, hvkf::Penalty::l0);
  const auto scenario = support::scenario_named(GENERATE("sensor-steps", "torsion"));
  const auto result = fit_offline(scenario, {.penalty = penalty});
  CAPTURE(scenario.name, static_cast<int>(penalty));
  REQUIRE(result.ok());
  CHECK(result.settled);
  const auto scale = [&](int k) {
    const auto index = static_cast<std::size_t>(k);
    return scenario.sensor_active ? result.sensor_scales[index][0] : result.process_scales[index][4];
  };
  const int length = scenario.length;
  CHECK(std::abs(std::log(scale(length / 4) / 100)) < 0.5);
  CHECK(std::abs(std::log(scale(length / 2))) < (scenario.sensor_active ? 0.5 : 2));
  double moment = 0;
  double mass = 0;
  for (int k = length / 2; k < length; ++k) {
    moment += scale(k) > 30 ? k : 0;
    mass += scale(k) > 30 ? 1 : 0;
  }
  CHECK(std::abs(moment / mass - 0.75 * length) < 12);  // The forward tracker's burst is centred 25 steps late.
}

TEST_CASE("With a nu, outliers do not lift the offline scales", "[offline]") {
  const auto scenario = support::scenario_named("outliers");
  CHECK(fit_offline(scenario, {.nu = 4}).sensor_scales[1000][0] < 2);
  CHECK(fit_offline(scenario, {}).sensor_scales[1000][0] > 20);
}

TEST_CASE("Bad offline options are refused by name", "[offline]") {
  const auto scenario = support::scenario_named("outliers");
  CHECK(fit_offline(scenario, {.rho = 1}).status() == hvkf::Status::invalid_forgetting);
  CHECK(fit_offline(scenario, {.min_scale = 0}).status() == hvkf::Status::invalid_scale);
}

}  // namespace
}  // namespace test
