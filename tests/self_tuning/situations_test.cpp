#include <cmath>
#include <numbers>

#include "support/catch.hpp"
#include "support/columns.hpp"
#include "support/random.hpp"
#include "support/replay.hpp"
#include "support/score.hpp"

namespace test {
namespace {

using support::Kind;
using support::Matrix;
using support::require;
using support::Vector;

const hvkf::ConstantVelocity<hvkf::Dynamic> kLine{.axes = 1};

std::unique_ptr<support::Engine> line_filter(const support::Settings& settings, double sd, double variance = 100) {
  auto filter = make_engine(settings, {{.x = {0, 0}, .P = variance * Matrix::Identity(2, 2)}, 2, true});
  require(filter->add_sensor({Matrix{{1, 0}}, Matrix{{sd}}}));
  return filter;
}

TEST_CASE("In each ordinary situation it is within 1.5 times the Kalman filter", "[situations]") {
  for (const auto& problem : support::ordinary_situations(GENERATE(1U, 2U, 3U))) {
    CAPTURE(problem.name);
    CHECK(relative_error(problem) <= (problem.reference > 0 ? 1 : 1.5));
  }
}

TEST_CASE("On random ordinary problems it seldom does harm, and mostly good", "[situations]") {
  int harmed = 0;
  double logs = 0;
  for (std::uint64_t seed = 7000; seed < 7100; ++seed) {
    const double ratio = relative_error(support::ordinary_problem(seed));
    harmed += ratio > 1.5 ? 1 : 0;
    logs += std::log(ratio) / 100;
  }
  CHECK(harmed <= 3);  // At the aim of 1%, a hundred have more once in fifty.
  CHECK(std::exp(logs) < 0.8);
}

TEST_CASE("The number of predicts between fixes changes nothing", "[situations]") {
  const auto run = [](int predicts, bool smooth) {
    support::Random random(1);
    const auto filter = line_filter({.remember = smooth}, 3);
    const support::Process step = kLine.discretise(1.0 / predicts);
    Vector truth = Vector::Zero(2);
    for (int k = 0; k < 100; ++k) {
      const support::Process whole = kLine.discretise(1);
      truth = Vector(whole.A * truth) + whole.B * random.normal(2) * (k % 50 >= 40 ? 10 : 1);
      for (int i = 0; i < predicts; ++i) require(filter->predict(step));
      require(filter->update(0, {Vector{{truth[0] + 3 * random.normal()}}}));
    }
    return smooth ? filter->smooth()[static_cast<std::size_t>(45 * predicts - 1)] : filter->estimate();
  };
  const bool smooth = GENERATE(false, true);
  const auto once = run(1, smooth);
  const auto often = run(smooth ? 50 : 1000, smooth);
  CHECK((once.x - often.x).norm() < 1e-6);
  CHECK((once.P - often.P).norm() < 1e-6);
}

TEST_CASE("With no measurements, predicts add up and teach nothing", "[situations]") {
  support::Random random(2);
  const auto many = line_filter({}, 1);
  for (int k = 0; k < 200; ++k) advance(*many, kLine.discretise(0.01), {{}, random.normal(1)});
  const auto one = many->clone();
  const Vector scales = many->process_scales();
  for (int k = 0; k < 12000; ++k) require(many->predict(kLine.discretise(0.01)));
  require(one->predict(kLine.discretise(120)));
  CHECK((many->estimate().P - one->estimate().P).norm() < 1e-9 * one->estimate().P.norm());
  CHECK(many->process_scales() == scales);
}

TEST_CASE("After a gap, or under a wide prior, the estimate is the fix, with about its sd", "[situations]") {
  const double gap = GENERATE(0, 600, 86400);
  support::Random random(3);
  const auto filter = line_filter({}, 0.02, gap > 0 ? 100 : 1e8);
  for (int k = 0; gap > 0 && k < 50; ++k) advance(*filter, kLine.discretise(1), {{}, 0.02 * random.normal(1)});
  const auto estimate = advance(*filter, kLine.discretise(gap), {{}, Vector{{500}}});
  CHECK(std::abs(estimate.x[0] - 500) < 0.01);
  CHECK(std::abs(std::log(std::sqrt(estimate.P(0, 0)) / 0.02)) < std::log(2));
}

/// Tilt and gyro bias at rest, in degrees, seen by an accelerometer that also feels `force`.
template <class Force>
std::pair<double, double> tilt_rmse_and_largest_bias(const support::Settings& settings, const Force& force) {
  constexpr double kDt = 0.005;
  constexpr double kDegree = std::numbers::pi / 180;
  support::Random random(4);
  const auto filter =
      make_engine(settings, {{.x = {0, 0}, .P = Vector{{1e-2, kDegree * kDegree}}.asDiagonal()}, 2, true});
  require(filter->add_sensor({Matrix{{9.81, 0}}, Matrix{{0.04}}}));
  const support::Process step{
      .A = {{1, -kDt}, {0, 1}}, .B = (std::sqrt(kDt) * Vector{{1e-4, 1e-5}}).asDiagonal(), .dt = kDt};
  double squares = 0;
  double bias = 0;
  for (int k = 0; k < 12000; ++k) {
    const Vector x = advance(*filter, step, {{}, Vector{{force(k * kDt) + 0.04 * random.normal()}}}).x / kDegree;
    squares += x[0] * x[0] / 12000;
    bias = k * kDt > 5 ? std::max(bias, std::abs(x[1])) : 0;
  }
  return {std::sqrt(squares), bias};
}

TEST_CASE("A trusted model takes a sway for the sensor's error", "[situations]") {
  const double start = GENERATE(0, 10);
  const auto sway = [&](double time) { return time < start ? 0 : std::sin(2 * std::numbers::pi * time); };
  CHECK(tilt_rmse_and_largest_bias({.trust_model = true}, sway).first <=
        1.5 * tilt_rmse_and_largest_bias({.kind = Kind::kalman}, sway).first);
}

TEST_CASE("A jump does not throw a state that the sensor does not see", "[situations]") {
  const double size = GENERATE(0.3, 5);
  const auto knocks = [&](double time) { return time > 5 && std::fmod(time, 2) < 0.5 ? size : 0; };
  CHECK(tilt_rmse_and_largest_bias({.trust_model = GENERATE(false, true)}, knocks).second < 3);
}

TEST_CASE("Real fixes good to 1 cm are followed under a process noise that is far too small", "[data]") {
  if (!has_data()) return;
  const auto log = support::read_data("inertial/drive_gnss").value();
  support::Problem problem{.name = "drive", .axes = 2, .density = GENERATE(1e-3, 1e-6), .sensors = {{0, 0.01}}};
  for (std::size_t k = 0; k < log.at("t").size(); ++k)
    problem.rows.push_back({log.at("t")[k], 0, {log.at("n")[k], log.at("e")[k]}, {log.at("n")[k], log.at("e")[k]}});
  CHECK(replay(problem, {}).rmse() < 0.05);
}

}  // namespace
}  // namespace test
