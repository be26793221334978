#include <numbers>

#include "support/helpers.hpp"

// Ways in which a call can look right and be silently wrong.
namespace test {
namespace {

using Planar = hvkf::Filter<2, 2, policy::Kalman>;

TEST_CASE("A matrix that is filled in place counts as given, even with zeros", "[traps]") {
  hvkf::Prior<2> prior;
  prior.x << 5, 1;
  prior.P.setIdentity();
  Planar filter(prior);
  hvkf::LinearProcess<2, 2> process;
  process.A << 1, 1, 0, 1;
  process.B.col(0) << 1, 1;
  process.drive[0] = 10;
  REQUIRE(filter.predict(process).ok());
  CHECK(estimate_gap(filter.estimate(), Gaussian{column({16, 1}), Dense{{3, 2}, {2, 2}}}) == 0);

  hvkf::LinearSensor<2, 1> model;
  model.C << 1, 0;
  model.D << 100;
  hvkf::Sample<1> sample;
  sample.sd << 1;
  auto sensor = hvkf::make_sensor<policy::Kalman>(model);
  REQUIRE(filter.update(sensor, 20, sample).ok());
  CHECK(filter.state()[0] == 19);

  process = {};
  process.A.setZero();
  REQUIRE(filter.predict(process).ok());
  CHECK(filter.state().isZero());
  prior = {};
  prior.P.setZero();
  CHECK(Planar(prior).started());
  Prior sized;
  sized.P.setIdentity(2, 2);
  CHECK(Any<policy::Kalman>(constant_velocity(1), sized).started());
}

TEST_CASE("A list of bools is a mask, and an infinite sd is a missing entry", "[traps]") {
  const auto observed = [](const hvkf::Sample<Dynamic>& sample) {
    const auto update =
        Any<policy::Kalman>({.B = 1, .C = {1, 1}, .D = identity(2)}, at_origin(1)).update({1, 2}, sample);
    return std::pair(update.observed(), update.ok() && !std::isnan(update.innovation()[0]));
  };
  CHECK(observed({.missing = {false, false}}) == std::pair(2, true));
  CHECK(observed({.missing = {true, false}}) == std::pair(1, false));
  CHECK(observed({.missing = std::vector<bool>{false, true}}) == std::pair(1, true));
  CHECK(observed({.missing = {false}}).first == 0);
  CHECK(observed({.sd = {kInf, 1}}) == std::pair(1, false));
  CHECK(observed({.R = {{1, kNaN}, {kNaN, kInf}}}) == std::pair(1, true));
}

TEST_CASE("A filter takes back its own estimate: singular, or in part unknown", "[traps]") {
  Random random(1);
  for (int trial = 0; trial < 100; ++trial) {
    const Dense G = random.normal(4, 2);
    Any<policy::Kalman> filter(
        {.A = random.normal(4, 4) / 2, .B = Dense::Zero(4, 1), .C = random.normal(1, 4), .D = 0.1},
        {.P = G * G.transpose()});
    for (int k = 0; k < 5; ++k) step(filter, 0.1 * random.normal());
    REQUIRE(filter.reset({.x = filter.state(), .P = filter.covariance()}).ok());
  }
  Any<policy::Kalman> filter(constant_velocity(1));
  REQUIRE(filter.update(3).ok());
  const auto estimate = filter.estimate();
  REQUIRE(filter.reset({.x = estimate.x, .P = estimate.P}).ok());
  CHECK(estimate_gap(filter.estimate(), estimate) == 0);
  CHECK(estimate_gap(Gaussian{estimate.x, Dense{{2, 0}, {0, kInf}}}, estimate) > 0.1);
}

TEST_CASE("A filter's own time is not late, nor is the same time but for rounding", "[traps]") {
  const hvkf::ConstantVelocity<1> motion;
  Planar filter({.P = identity(2), .time = 0.0});
  for (int k = 1; k <= 100; ++k) {
    REQUIRE(filter.predict(motion, 0.1).ok());
    auto copy = filter;
    CHECK(copy.predict_to(motion, copy.time()).ok());
    CHECK(estimate_gap(copy.estimate(), filter.estimate()) == 0);
    CHECK(copy.predict_to(motion, k / 10.0).ok());
  }
  CHECK(filter.predict_to(motion, 10 - 1e-12).status() == Status::too_late);
}

TEST_CASE("A float filter keeps the digits of its prior's time, and says when its noise is too fine", "[traps]") {
  const hvkf::ConstantVelocity<1, float> motion;
  const double start = GENERATE(1700000050.0, 1700000070.0);
  hvkf::Filter<2, 2, policy::Kalman, float> filter({.x = {0, 1}, .P = {{1, 0}, {0, 1}}, .time = start});
  REQUIRE(filter.predict_to(motion, start + 0.1).ok());
  CHECK(std::abs(filter.state()[0] - 0.1F) < 1e-4F);
  CHECK(std::abs(filter.time<double>() - (start + 0.1)) < 1e-4);
  CHECK(filter.predict_to(motion, filter.time()).ok());

  const auto refusals = [&](float origin, float sd) {
    auto sensor = hvkf::make_sensor<policy::Kalman>(motion.position(sd));
    REQUIRE(filter.reset({.x = {origin, 1}, .P = {{1, 0}, {0, 1}}}).ok());
    int count = 0;
    for (int k = 1; k <= 200; ++k) {
      REQUIRE(filter.predict(motion, 0.01F).ok());
      count +=
          filter.update(sensor, origin + 0.01F * static_cast<float>(k)).status() == Status::below_resolution ? 1 : 0;
    }
    return count;
  };
  CHECK(refusals(5.4e6F, 0.05F) > 100);
  CHECK(refusals(5.4e6F, 3) == 0);
  CHECK(refusals(1000, 0.05F) == 0);
}

TEST_CASE("Sigma points start from an unknown state as the tangent does", "[traps]") {
  const auto move = [](const auto& x, double dt) { return hvkf::vector_of(x[0] + dt * x[1], x[1]); };
  const auto process = hvkf::nonlinear_process<2, 2>(move, Eigen::Matrix2d::Identity() / 100, hvkf::SigmaPoint<>{});
  auto cube = hvkf::make_sensor<policy::Kalman>(hvkf::nonlinear_sensor<2, 1>(
      [](const auto& x) { return x[0] + 1e-9 * std::pow(x[0], 3); }, 1, hvkf::SigmaPoint<>{}));
  Planar filter;
  for (int k = 0; k < 10; ++k)
    REQUIRE((filter.predict(process, 1).ok() &&
             filter.update(cube, cube.model().h(Eigen::Vector2d(1000 + 5 * k, 0))).ok()));
  CHECK(gap(filter.state(), column({1045, 5})) < 1e-6);
}

TEST_CASE("Sigma points keep the variance of an angle that may be anywhere", "[traps]") {
  const double variance = GENERATE(1.0, 9.87, 19.7, 400.0);
  const auto heading = [](const auto& x, auto... /*dt*/) { return hvkf::wrap_angle(x[0]); };
  Any<policy::Kalman> filter(random_walk(), {.x = 0, .P = variance}, {.wrap_state = hvkf::angles_at<0>});
  REQUIRE(filter.predict(hvkf::nonlinear_process<Dynamic, Dynamic>(heading, 0.0, hvkf::SigmaPoint<>{}), 1).ok());
  CHECK(gap(filter.covariance(), column({variance})) < 1e-12);
  auto compass = hvkf::make_sensor<policy::Kalman>(
      hvkf::nonlinear_sensor<Dynamic, Dynamic>(heading, 1, hvkf::SigmaPoint<>{}, hvkf::angles_at<0>));
  REQUIRE(filter.update(compass, 2).ok());
  CHECK(gap(filter.state(), column({2 * variance / (variance + 1)})) < 1e-12);
}

TEMPLATE_LIST_TEST_CASE("A step of no length between two sensors changes no smoothed estimate", "[traps]",
                        SmoothedPolicy) {
  const auto run = [](auto filter, bool pause) {
    const hvkf::RandomWalk<Dynamic> motion{.axes = 2};
    AnySensor<TestType> second({.C = {{0, 1}}, .D = 1});
    Random random(2);
    for (int k = 1; k <= 12; ++k) {
      REQUIRE((filter.predict_to(motion, k).ok() && filter.update(5 * random.normal()).ok()));
      if (pause) REQUIRE(filter.predict_to(motion, k).ok());
      REQUIRE(filter.update(second, 5 * random.normal()).ok());
    }
    return filter;
  };
  const Model model{.B = identity(2), .C = {{1, 0}}, .D = 1};
  const typename Any<TestType>::Options options{.process = {.active = true}};
  const hvkf::Smoother<Any<TestType>> whole(model, at_origin(2), options);
  const auto expected = run(whole, false).smooth();
  const auto paused = run(whole, true).smooth();
  REQUIRE(paused.size() == 2 * expected.size());
  for (std::size_t k = 0; k < paused.size(); ++k) CHECK(estimate_gap(paused[k], expected[k / 2]) == 0);
  const hvkf::FixedLagSmoother<Any<TestType>, 4> lagged(model, at_origin(2), options);
  CHECK(estimate_gap(run(lagged, true).smoothed(4).value(), run(lagged, false).smoothed(2).value()) == 0);
}

}  // namespace
}  // namespace test
