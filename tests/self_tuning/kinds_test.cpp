#include <cmath>

#include "support/catch.hpp"
#include "support/random.hpp"
#include "support/replay.hpp"

// What the process noise stands for, and events in the process.
namespace test::kinds {
namespace {

using hvkf::ProcessKind;
using support::Kind;
using support::Matrix;
using support::Random;
using support::require;
using support::Settings;
using support::Vector;

std::unique_ptr<support::Engine> on_a_line(const Settings& settings, double sd) {
  auto filter = make_engine(settings, {{.x = {0, 0}, .P = Matrix::Identity(2, 2)}, 2, true});
  require(filter->add_sensor({Matrix{{1, 0}}, Matrix{{sd}}}));
  return filter;
}

support::Process accelerated(double density, double dt, double acceleration) {
  support::Process step = hvkf::ConstantVelocity<hvkf::Dynamic>{density, 1}.discretise(dt);
  step.drive = Vector{{acceleration * dt * dt / 2, acceleration * dt}};
  return step;
}

/// A good accelerometer beside a barometer whose error wanders.
double climb_rate_rmse(const Settings& settings) {
  constexpr double kDt = 0.02;
  Random random(1);
  const auto filter = on_a_line(settings, 0.3);
  double wander = 0;
  double squares = 0;
  for (int k = 1; k <= 6000; ++k) {
    const double time = k * kDt;
    wander = 0.98 * wander + 0.06 * random.normal();
    require(filter->predict(accelerated(4e-4, kDt, std::cos(time - kDt / 2) + 0.14 * random.normal())));
    require(filter->update(0, {Vector{{1 - std::cos(time) + wander + 0.05 * random.normal()}}}));
    squares += k > 1000 ? std::pow(filter->estimate().x[1] - std::sin(time), 2) / 5000 : 0;
  }
  return std::sqrt(squares);
}

TEST_CASE("A drive that varies makes the process steady, unless the user says otherwise", "[situations]") {
  const double inferred = climb_rate_rmse({});
  CHECK(inferred < 0.8 * climb_rate_rmse({.kind = Kind::kalman}));
  CHECK(std::abs(climb_rate_rmse({.process_kind = ProcessKind::steady}) / inferred - 1) < 0.05);
  CHECK(climb_rate_rmse({.process_kind = ProcessKind::manoeuvring}) > 3 * inferred);
}

TEST_CASE("Gravity is no measured input, and bounces overturn a drive that seemed to be one", "[situations]") {
  const double noise = GENERATE(0.0, 0.01);
  const auto rmse = [&](const Settings& settings) {
    Random random(2);
    const auto filter = on_a_line(settings, 0.01);
    double squares = 0;
    for (int k = 0; k < 3000; ++k) {
      const double flight = std::fmod(k * 0.01, 0.8);
      const double height = 9.81 * flight * (0.8 - flight) / 2;
      require(filter->predict(accelerated(0.01, 0.01, -9.81 + noise * random.normal())));
      require(filter->update(0, {Vector{{height + 0.01 * random.normal()}}}));
      squares += k >= 1000 ? std::pow(filter->estimate().x[0] - height, 2) / 2000 : 0;
    }
    return std::sqrt(squares);
  };
  const double manoeuvring = rmse({.process_kind = ProcessKind::manoeuvring});
  CHECK(manoeuvring < 0.2 * rmse({.kind = Kind::kalman}));
  CHECK((noise == 0 ? rmse({}) == manoeuvring : rmse({}) < 1.5 * manoeuvring));
}

TEST_CASE("On random driven problems it seldom does harm, and mostly good", "[situations]") {
  int harmed = 0;
  double logs = 0;
  for (std::uint64_t seed = 7000; seed < 7080; ++seed) {
    const support::DrivenProblem problem = support::ordinary_driven_problem(seed);
    const double ratio = replay(problem, true).rmse() / replay(problem, false).rmse();
    harmed += ratio > 1.5 ? 1 : 0;
    logs += std::log(ratio) / 80;
  }
  CHECK(harmed <= 6);
  CHECK(std::exp(logs) < 0.85);
}

TEST_CASE("A calm of the other states leaves a bias its noise", "[situations]") {
  const auto rmse = [](const Settings& settings) {
    Random random(3);
    const auto filter = make_engine(settings, {{.x = {0, 0, 0}, .P = Vector{{100, 1, 100}}.asDiagonal()}, 3, true});
    require(filter->add_sensor({Matrix{{1, 0, 1}}, Matrix{{0.3}}}));
    require(filter->add_sensor({Matrix{{1, 0, 0}}, Matrix{{3}}}));
    Matrix B = Matrix::Zero(3, 3);
    B.topLeftCorner(2, 2) = accelerated(0.1, 0.1, 0).B;
    B(2, 2) = 0.03 * std::sqrt(0.1);
    const support::Process step{.A = {{1, 0.1, 0}, {0, 1, 0}, {0, 0, 1}}, .B = B, .dt = 0.1};
    double squares = 0;
    for (int k = 1; k <= 18000; ++k) {
      require(filter->predict(step));
      require(filter->update(0, {Vector{{3 + k / 2400.0 + 0.3 * random.normal()}}}));
      if (k % 10 == 0) require(filter->update(1, {Vector{{3 * random.normal()}}}));
      squares += k > 3000 ? std::pow(filter->estimate().x[0], 2) : 0;
    }
    return std::sqrt(squares);
  };
  CHECK(rmse({}) < 1.5 * rmse({.kind = Kind::kalman}));
}

TEST_CASE("The smoother believes the first samples of an event that the filter doubted", "[situations]") {
  const auto pulse = [](int k) { return k < 0 ? 0 : 40 * k * std::exp(-k / 3.0); };
  Random random(GENERATE(1U, 2U, 3U));
  const auto filter = on_a_line({.remember = true}, 1);
  double forward = 0;
  for (int k = -500; k < 60; ++k) {
    require(filter->predict(accelerated(0.1, 1, 0)));
    require(filter->update(0, {Vector{{pulse(k) + random.normal() + (k == -200 ? 40 : 0)}}}));
    forward = std::max(forward, std::abs(filter->estimate().x[0] - pulse(k)));
  }
  CHECK(forward > 15);
  for (int k = -500; const auto& estimate : filter->smooth()) CHECK(std::abs(estimate.x[0] - pulse(k++)) < 6);
}

TEST_CASE("The learned scales settle near the true ones, with no jump", "[situations]") {
  const auto [q, r] = GENERATE(std::pair(1.0, 1.0), std::pair(1.0, 10.0), std::pair(6.0, 2.0), std::pair(40.0, 30.0),
                               std::pair(0.2, 3.0));
  Random random(4);
  const auto filter = on_a_line({}, 1);
  const support::Process step = accelerated(1, 0.2, 0);
  Vector truth = Vector::Zero(2);
  double process_near = 0;
  double sensor_near = 0;
  for (int k = 0; k < 4000; ++k) {
    truth = Vector(step.A * truth) + step.B * random.normal(2) * std::sqrt(q);
    require(filter->predict(step));
    REQUIRE_FALSE(filter->update(0, {Vector{{truth[0] + std::sqrt(r) * random.normal()}}}).jumped());
    process_near += k >= 1000 && std::abs(std::log(filter->process_scales()[0] / q)) < std::log(2) ? 1 / 3000.0 : 0;
    sensor_near += k >= 1000 && std::abs(std::log(filter->sensor_scales(0)[0] / r)) < std::log(1.5) ? 1 / 3000.0 : 0;
  }
  CAPTURE(q, r);
  CHECK(process_near > 0.75);
  CHECK(sensor_near > 0.95);
}

}  // namespace
}  // namespace test::kinds
