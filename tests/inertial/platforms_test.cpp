#include <numbers>

#include "inertial/trouble.hpp"

namespace test::platforms {
namespace {

InertialRun without_field(const support::Journey& journey, double scored_from, std::uint64_t seed) {
  auto blind = journey;
  blind.has_magnetometer = false;
  return Trouble{"", blind, scored_from, 0}.run(seed);
}

TEST_CASE("Waves are not taken for a bias about the vertical", "[inertial]") {
  const auto run =
      without_field({.carrier = Carrier::boat, .seconds = 1200, .rest = 0, .imu_rate = 25, .gyro_bias_sd = 1e-4}, 30,
                    GENERATE(11U, 12U, 13U));
  const auto score = score_attitude(run);
  CHECK(score.heading_drift < 60);  // 0.05°/s; a bias that waves mislead is 3°/s off.
  CHECK(score.inclination < 2);
  CHECK(score_attitude(run, true).inclination < 2);
}

TEST_CASE("A banked circle is no worse than level, has an honest band, and is right with a speed", "[inertial]") {
  auto run = without_field({.carrier = Carrier::aircraft, .rest = GENERATE(0.0, 10.0), .mounted_squarely = true}, 20,
                           GENERATE(11U, 12U));
  const auto unaided = score_attitude(run);
  CHECK(unaided.inclination < 30);
  CHECK(unaided.tilt_covered > 0.8);
  for (std::size_t k = 0; k < run.imu.size(); k += 10)
    run.imu[k].aiding = {{support::Aiding::Kind::airspeed, run.imu[k].velocity.norm() + 0.2 * std::sin(k * k % 97)}};
  const auto aided = score_attitude(run);
  CHECK(aided.inclination < 1.5);
  CHECK(aided.tilt_covered > 0.8);
}

TEST_CASE("A gyro that clips or freezes widens the band", "[inertial]") {
  const bool clips = GENERATE(false, true);
  auto run = without_field({.carrier = Carrier::hand, .seconds = 45}, 40, 11);
  const Eigen::Matrix3d calibration{{1.002, 0.001, -0.002}, {-0.001, 0.999, 0.002}, {0.002, -0.001, 1.001}};
  for (std::size_t k = 3900; k < run.imu.size(); ++k) {
    Eigen::Vector3d& gyro = run.imu[k].gyro;
    if (clips && k >= 4000 && k < 4100) {  // A shake there and back, which loses its peak one way.
      const double shake = 8 * std::sin(2 * std::numbers::pi * static_cast<double>(k - 4000) / 100);
      gyro.x() = std::min(gyro.x() + shake, 4.4);
      gyro = calibration * gyro;
      run.imu[k].attitude.w() = std::nan("");
    }
    if (!clips && k > 3990 && k < 4100)
      gyro = k < 4000 ? Eigen::Vector3d(gyro * (k % 2 == 0 ? 1.1 : 0.9)) : Eigen::Vector3d(1.2, -1.5, 1);
  }
  const auto engine = support::make_attitude_engine({}, false);
  double widest = 0;
  for (const auto& row : run.imu) {
    REQUIRE(engine->add_imu(0.01, row.gyro, row.accel, row.field).ok());
    if (row.t < 39.8) REQUIRE(engine->faults().clipped == 0);
    if (row.t > 39.8) widest = std::max(widest, std::sqrt(engine->estimate().attitude_covariance(0, 0)));
  }
  CHECK(engine->faults().clipped > 10);
  CHECK(widest > 0.1);
}

TEST_CASE("Hard and soft iron are learned, read out and given back", "[inertial]") {
  const Eigen::Vector3d hard = GENERATE(Eigen::Vector3d(12, -8, 5), Eigen::Vector3d(-150, 90, 200));
  const Eigen::Matrix3d soft{{1.08, 0.03, -0.05}, {0.03, 0.95, 0.04}, {-0.05, 0.04, 0.97}};
  auto run = Trouble{"", {.carrier = Carrier::hand}, 60, 0}.run(GENERATE(11U, 12U));
  for (auto& row : run.imu) row.field = soft * row.field + hard;
  CHECK(score_attitude(run).total < 2.5);

  const auto engine = support::make_attitude_engine({}, false);
  for (const auto& row : run.imu) REQUIRE(engine->add_imu(0.01, row.gyro, row.accel, row.field).ok());
  const auto learned = engine->field_calibration();
  CHECK((learned.hard_iron - hard).norm() < 1);
  CHECK((learned.soft_iron - soft).norm() < 0.03);
  run.attitude_options = {.field_calibration = learned, .learns_field_calibration = false};
  const double given_back = score_attitude(run).total;
  CHECK(given_back < 1.5);
  run.attitude_options = {.learns_field_calibration = false};
  CHECK(score_attitude(run).total > 1.5 * given_back);
}

}  // namespace
}  // namespace test::platforms
