#include <map>

#include "inertial/trouble.hpp"

namespace test {
namespace {

auto imu_gap(double from, double to) {
  return [=](InertialRun& run) { std::erase_if(run.imu, [&](const auto& row) { return row.t > from && row.t < to; }); };
}

auto magnet(double from, double to) {
  return [=](InertialRun& run) {
    for (auto& row : run.imu) {
      if (row.t > from && row.t < to) row.field += row.attitude.conjugate() * Eigen::Vector3d(25, 0, 15);
    }
  };
}

void add_spikes(InertialRun& run) {
  run.imu[4000].gyro.x() = 35;
  run.imu[4100].accel.y() = 160;
}

void thin_out(InertialRun& run) {
  for (std::size_t k = 0; k < run.imu.size(); ++k) {
    if (k % 100 == 50) run.imu[k].gyro.x() = std::nan("");
    if (k % 4 != 0) run.imu[k].accel.x() = std::nan("");
    if (k % 20 != 3) run.imu[k].field.x() = std::nan("");
  }
}

TEST_CASE("The attitude filter withstands what happens to real sensors", "[inertial]") {
  constexpr Carrier kHand = Carrier::hand;
  const Trouble trouble = GENERATE_COPY(values<Trouble>({
      {"nothing", {.carrier = kHand}, 10, 0.7},
      {"a start in motion", {.carrier = kHand, .rest = 0}, 20, 1},
      {"10 Hz", {.carrier = kHand, .imu_rate = 10}, 10, 0.7},
      {"uneven steps at 1 kHz", {.carrier = kHand, .seconds = 30, .imu_rate = 1000, .jitter = 0.9}, 10, 0.7},
      {"a short gap", {.carrier = kHand}, 45, 2, imu_gap(40, 40.5)},
      {"a long gap", {.carrier = kHand}, 50, 1, imu_gap(40, 45)},
      {"spikes", {.carrier = kHand}, 10, 0.7, add_spikes},
      {"sensors at three rates", {.carrier = kHand}, 10, 0.7, thin_out},
      {"a magnet", {.carrier = kHand}, 10, 0.7, magnet(40, 50)},
      {"a field that changes for good", {.carrier = kHand}, 60, 0.7, magnet(0, 20)},
  }));
  const InertialRun run = trouble.run(GENERATE(11U, 12U));
  const auto score = score_attitude(run);
  CAPTURE(trouble.name);
  CHECK(score.total < trouble.limit);
  CHECK(score.covered > 0.9);
  CHECK(score_attitude(run, true).total < trouble.limit);
}

TEST_CASE("The navigation filter withstands what happens to real sensors", "[inertial]") {
  const auto each_fix = [](auto change) {
    return [=](InertialRun& run) { std::for_each(run.fixes.begin(), run.fixes.end(), change); };
  };
  const auto outages = [](InertialRun& run) { run.outage = 15; };
  const Trouble trouble = GENERATE_COPY(values<Trouble>({
      {"nothing", {}, 40, 0.3},
      {"a start in motion", {.carrier = Carrier::drone, .rest = 0}, 40, 0.3},
      {"an arm and a delay",
       {.carrier = Carrier::drone, .position_sd = 0.01, .lever_arm = {1, -0.5, 0.7}, .delay = 0.3},
       40,
       0.02},
      {"no velocities", {.fix_rate = 1, .position_sd = 2}, 60, 2.3, each_fix([](auto& row) { row.fix.velocity = {}; })},
      {"a car's outages", {.seconds = 200}, 60, 1.5, outages},
      {"a drone's outages", {.carrier = Carrier::drone, .seconds = 200}, 60, 1.5, outages},
      {"a long gap", {}, 80, 0.4, imu_gap(50, 60)},
      {"spikes", {}, 40, 0.3, add_spikes},
      {"outliers from the first fix on", {}, 40, 0.3, each_fix([k = 0](auto& row) mutable {
         row.fix.position.x() += k++ % 13 == 0 ? 300 : 0;
       })},
      {"a jump of the fixes", {}, 75, 1, each_fix([](auto& row) {
         row.fix.position.x() += row.t > 60 ? 50 : 0;
         row.truth.x() += row.t > 60 ? 50 : 0;
       })},
  }));
  const auto score = score_navigation(trouble.run(GENERATE(11U, 12U)));
  CAPTURE(trouble.name);
  CHECK(score.horizontal < trouble.limit);
  CHECK(score.covered > 0.8);
}

TEST_CASE("Smoothing bridges an outage", "[inertial]") {
  const InertialRun run = Trouble{"", {.seconds = 160}, 60, 0, [](InertialRun& own) { own.outage = 15; }}.run(11);
  CHECK(score_navigation(run, true).horizontal < score_navigation(run).horizontal / 2);
}

TEST_CASE("The inertial filters meet their limits on real recordings", "[data]") {
  if (!has_data()) return;
  const auto trials = support::read_attitude_trials();
  REQUIRE(trials.size() == 8);
  Eigen::Array<double, 5, 1> mean = Eigen::Array<double, 5, 1>::Zero();
  for (const auto& trial : trials) {
    const auto forward = score_attitude(trial);
    const auto smoothed = score_attitude(trial, true);
    mean +=
        decltype(mean){forward.total, forward.inclination, smoothed.total, smoothed.inclination, forward.covered} / 8;
  }
  CAPTURE(mean);
  CHECK((mean.head<4>() < Eigen::Array4d(2.6, 0.72, 2.54, 0.61)).all());
  CHECK(mean[4] >= 0.8);

  for (const auto& run : support::read_navigation_trials()) {
    const auto score = score_navigation(run);
    CAPTURE(run.name);
    CHECK(score.horizontal < run.reference);
    CHECK_FALSE(score.heading > 10);
    CHECK(score.covered >= 0.8);
  }
}

TEST_CASE("On each platform the attitude filter is ahead of VQF, with a band that holds", "[data]") {
  if (!has_data()) return;
  std::map<std::string, Eigen::Array2d> sums;
  std::vector<double> bands;
  for (const auto& run : support::read_platform_trials()) {
    const auto score = score_attitude(run);
    CAPTURE(run.name);
    CHECK(score.inclination < 1.5 * run.reference + 0.3);
    CHECK(score_attitude(run, true).inclination < score.inclination);
    sums.try_emplace(run.source, 0, 0).first->second += Eigen::Array2d(score.inclination, run.reference);
    bands.push_back(score.tilt_covered);
  }
  REQUIRE(sums.size() == 6);
  for (const auto& [source, sum] : sums) CHECK(sum[0] < (source == "raw" ? 0.3 : 0.85) * sum[1]);
  std::ranges::sort(bands);
  CHECK(bands[bands.size() / 2] >= 0.8);
}

}  // namespace
}  // namespace test
