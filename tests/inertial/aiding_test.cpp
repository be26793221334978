#include <numbers>

#include "inertial/trouble.hpp"
#include "support/random.hpp"

namespace test::aiding {
namespace {

using Eigen::Vector3d;
using support::Aiding;
using support::ImuRow;
using Kind = Aiding::Kind;

InertialRun journey(support::Journey given, double scored_from, std::uint64_t seed) {
  given.has_magnetometer = false;
  given.seed = seed;
  InertialRun run = simulate(given);
  run.scored_from = scored_from;
  return run;
}

/// At 10 Hz.
InertialRun with(InertialRun run, Kind kind, double noise, const std::function<double(const ImuRow&)>& value) {
  support::Random random(7);

  for (std::size_t k = 0; k < run.imu.size(); k += 10)
    run.imu[k].aiding.push_back({kind, value(run.imu[k]) + noise * random.normal()});
  return run;
}

double heading_of(const Eigen::Quaterniond& attitude) {
  const Vector3d forward = attitude * Vector3d::UnitX();
  return std::atan2(forward.x(), forward.y());
}

TEST_CASE("A barometer learns its offset, and its jump, and helps the height", "[inertial]") {
  const auto run = journey({.carrier = Carrier::drone, .position_sd = 2, .velocity_sd = 0.2}, 40, GENERATE(11U, 12U));
  const auto without = score_navigation(run);
  const auto steady =
      score_navigation(with(run, Kind::barometer, 0.3, [](const ImuRow& row) { return row.position.z() + 412; }));
  CHECK(steady.vertical < without.vertical);
  CHECK(std::abs(steady.calibration.barometer_offset - 412) < 1);
  const auto jumping =
      with(run, Kind::barometer, 0.3, [](const ImuRow& row) { return row.position.z() + (row.t > 60 ? 30 : 0); });
  CHECK(score_navigation(jumping).vertical < 1.3 * without.vertical);
}

TEST_CASE("A wheel speed learns its scale, and bridges outages", "[inertial]") {
  auto run = journey({.seconds = 200, .mounted_squarely = true}, 60, GENERATE(11U, 12U));
  run.outage = 20;
  run.options.finds_forward_axis = false;
  const double without = score_navigation(run).horizontal;
  const bool has_axis = GENERATE(false, true);
  if (has_axis) run.options.forward_axis = {1, 0.02, -0.01};
  const auto score = score_navigation(
      with(run, Kind::wheel_speed, 0.05, [](const ImuRow& row) { return 1.02 * row.velocity.norm(); }));
  CHECK(score.horizontal < 0.8 * without);
  CHECK(score.covered > 0.8);
  CHECK(std::abs(score.calibration.wheel_scale - 0.02) < 0.003);
}

TEST_CASE("An airspeed learns the wind and its scale, and does no harm", "[inertial]") {
  auto run = journey({.carrier = Carrier::aircraft, .seconds = 240}, 100, GENERATE(11U, 12U));
  run.outage = 30;
  run.options.finds_forward_axis = false;
  const Vector3d wind(6, -4, 0);
  const auto score = score_navigation(
      with(run, Kind::airspeed, 0.5, [&](const ImuRow& row) { return 0.96 * (row.velocity - wind).norm(); }));
  CHECK(score.horizontal < 1.1 * score_navigation(run).horizontal);
  CHECK((score.calibration.wind - wind.head<2>()).norm() < 1.5);
  CHECK(std::abs(score.calibration.airspeed_scale + 0.04) < 0.02);
}

TEST_CASE("Zero velocity holds a body that has no fixes", "[inertial]") {
  auto run = journey({.seconds = 60, .rest = 60}, 0, 11);
  run.options.start_position = run.fixes[0].truth;
  for (auto& row : run.fixes) row.fix = {};
  CHECK(score_navigation(with(run, Kind::zero_velocity, 0, [](const ImuRow&) { return 0.0; })).horizontal < 0.1);
}

TEST_CASE("Ranges alone give place and heading, with an offset and a blocked anchor", "[inertial]") {
  auto run = journey({.carrier = Carrier::multirotor, .rest = GENERATE(0.0, 10.0)}, 30, GENERATE(11U, 12U));
  const Vector3d far = GENERATE(Vector3d(0, 0, 0), Vector3d(3000, -2000, 100));
  support::Random random(3);
  for (auto& row : run.fixes) row.fix = {}, row.truth += far;
  for (std::size_t k = 0; k < run.imu.size(); k += 3) {
    const std::size_t id = k / 3 % 6;
    const Vector3d anchor(id % 2 == 0 ? 12 : -12, 12.0 * static_cast<double>(id % 3) - 12, id < 3 ? 4 : -3);
    const double blocked = id == 2 && run.imu[k].t > 50 && run.imu[k].t < 70 ? 3 : 0;
    const double range = (run.imu[k].position - anchor).norm() + 0.25 + blocked + 0.1 * random.normal();
    run.imu[k].aiding = {{Kind::range, range, 0, anchor + far}};
  }
  const auto score = score_navigation(run);
  CHECK(score.horizontal < 0.15);
  CHECK(score.vertical < 0.3);
  CHECK(score.heading < 2);
  CHECK(score.covered > 0.8);
  CHECK(std::abs(score.calibration.range_offset - 0.25) < 0.1);
}

TEST_CASE("A slow rover gets its heading from the start, a magnetometer, two antennas or its wheels", "[inertial]") {
  const std::uint64_t seed = GENERATE(11U, 12U);
  const support::Journey rover{
      .carrier = Carrier::rover, .position_sd = 1, .velocity_sd = 0.2, .mounted_squarely = true};
  const InertialRun whole = Trouble{"", rover, 0, 0}.run(seed);
  const InertialRun blind = journey(rover, 0, seed);
  CHECK(score_navigation(blind).heading > 30);
  CHECK(score_navigation(whole).heading < 5);
  CHECK(score_navigation(with(blind, Kind::heading, 0.02, [](const ImuRow& row) {
          return heading_of(row.attitude);
        })).heading < 1);

  InertialRun told = blind;
  told.options.start_heading = heading_of(whole.imu[0].attitude);
  CHECK(score_navigation(told).heading < 6);
  told.options.start_heading.reset();
  told.options.start_attitude = whole.imu[0].attitude;
  CHECK(score_navigation(told).heading < 6);

  InertialRun wheeled = with(blind, Kind::wheel_speed, 0.02, [](const ImuRow& row) { return row.velocity.norm(); });
  wheeled.options.forward_axis = {1, 0, 0};
  CHECK(score_navigation(wheeled).heading < 10);
}

TEST_CASE("A wrong heading at the start, or a turned field, gives way to the fixes", "[inertial]") {
  const double wrong = GENERATE(0.5, 3.0);
  InertialRun told = journey({.seconds = 180, .mounted_squarely = true}, 120, GENERATE(11U, 12U));
  told.options.start_heading = heading_of(told.imu[0].attitude) + wrong;
  CHECK(score_navigation(told).heading < 3);
  InertialRun turned = simulate(support::Journey{.seed = 11, .seconds = 180});
  for (auto& row : turned.imu)
    row.field = row.attitude.conjugate() * (hvkf::rotation_of(Vector3d(0, 0, wrong)) * (row.attitude * row.field));
  turned.scored_from = 120;
  CHECK(score_navigation(turned).heading < 3);
}

TEST_CASE("Fixes that come late are found out, and those that do not are not suspected", "[inertial]") {
  const double delay = GENERATE(0.0, 0.1, 0.3);
  auto run = journey({.carrier = Carrier::multirotor, .delay = delay}, 50, GENERATE(11U, 12U));
  run.options.gnss_delay = 0;
  const auto score = score_navigation(run);
  CHECK(std::abs(score.calibration.clock_offset - delay) < (delay > 0 ? 0.05 : 0.005));
  CHECK(score.horizontal < 0.3);
}

TEST_CASE("Ten minutes at rest give no heading", "[inertial]") {
  const auto run = journey({.seconds = 600, .rest = 600, .imu_rate = 20, .fix_rate = 1}, 0, GENERATE(11U, 12U, 13U));
  const auto score = score_navigation(run);
  CHECK(score.heading == 180);
  CHECK(score.horizontal < 0.4);
}

TEST_CASE("Centimetre fixes count at once after minutes of poor ones", "[inertial]") {
  auto run = journey({.seconds = 260, .position_sd = 0.01}, 243, 11);
  for (auto& row : run.fixes) {
    if (row.t < 60 || row.t > 240) continue;
    row.fix.position += Vector3d(2 + std::sin(row.t / 20), -2, 3);
    row.fix.position_sd = Vector3d::Constant(3);
  }
  CHECK(score_navigation(run).horizontal < 0.03);
}

}  // namespace
}  // namespace test::aiding
