#include "support/helpers.hpp"

namespace test {
namespace {

using AutoSensor = AnySensor<policy::Auto>;

TEST_CASE("A known slow error gives the Kalman filter that has it as a state", "[auto]") {
  const double keep = std::exp(-1 / 20.0);
  const bool with_prior = GENERATE(false, true);
  const System system{Dense{{1, 0}, {0, keep}}, Dense{{0.1, 0}, {0, 3 * std::sqrt(1 - keep * keep)}}, Dense{{1, 1}},
                      column({0.5}), Dense::Zero(2, 1)};
  Random random(1);
  const Dense y = simulate(system, random, 40);
  Any<policy::Auto> filter(
      random_walk(0.1, 0.5), with_prior ? at_origin(1) : Prior{},
      {.process = {.active = false}, .sensor = {.active = false, .slow_sd = 3, .slow_time_constant = 20}});
  for (int k = 0; k < y.cols(); ++k) step(filter, y(k));
  const Gaussian expected =
      reference_filter(system, {Dense::Zero(2, 1), Dense{{with_prior ? 1 : 1e9, 0}, {0, 9}}}, y).last;
  CHECK(estimate_gap(filter.estimate(), Gaussian{expected.x.topRows(1), expected.P.topLeftCorner(1, 1)}) < 1e-7);
  const auto errors = filter.sensor().errors();
  CHECK(gap(column({errors.white_sd[0], errors.slow_sd[0], errors.slow[0]}), column({0.5, 3, expected.x(1)})) < 1e-7);
}

TEST_CASE("Sensors that disagree show their slow errors, and white ones have none", "[auto]") {
  const bool white = GENERATE(false, true);
  Any<policy::Auto> filter(random_walk(0.1), at_origin(1));
  std::vector<AutoSensor> sensors(3, AutoSensor({.C = 1, .D = 2}, {.white = white}));
  const std::vector<double> offsets{-6, 1, 5};
  Random random(2);
  for (int k = 0; k < 400; ++k) {
    filter.predict();
    for (std::size_t i = 0; i < 3; ++i) REQUIRE(filter.update(sensors[i], offsets[i] + random.normal()).ok());
  }
  for (std::size_t i = 0; i < 3; ++i) {
    const auto errors = sensors[i].errors();
    if (white) {
      CHECK(errors.slow_sd[0] == 0);
      CHECK(errors.white_sd[0] >= 2);
    } else {
      CHECK(std::abs(errors.slow[0] + filter.state()[0] - offsets[i]) < 1);
      CHECK(std::abs(std::log(errors.white_sd[0])) < 0.4);
      CHECK(std::abs(std::log(errors.slow_sd[0] / 4)) < 0.7);
    }
  }
  if (!white) CHECK(std::abs(filter.state()[0]) < 2);
}

TEST_CASE("Filter and smoothers allow for the part of the nominal error that no sample shows", "[auto]") {
  const bool white = GENERATE(false, true);
  const Any<policy::Auto>::Options options{.sensor = {.white = white}};
  hvkf::Smoother<Any<policy::Auto>> whole(random_walk(0.01), at_origin(1), options);
  hvkf::FixedLagSmoother<Any<policy::Auto>, 4> lagged(random_walk(0.01), at_origin(1), options);
  Random random(3);
  for (int k = 0; k < 200; ++k) {
    const double y = 0.9 + 0.3 * random.normal();  // The truth is 0.
    step(whole, y);
    step(lagged, y);
  }
  for (const auto& estimate : {whole.estimate(), whole.smooth()[100], lagged.smoothed().value()})
    CHECK((estimate.x[0] < 1.96 * std::sqrt(estimate.P(0, 0))) == !white);
}

TEST_CASE("Channels beyond the room are white, and a sensor that falls silent gives up its slot", "[auto]") {
  hvkf::Filter<Dynamic, Dynamic, policy::AutoWithRoom<2>> filter(at_origin(1));
  std::vector<AutoSensor> sensors(3, AutoSensor({.C = 1, .D = 1}));
  const std::array offsets{8.0, 0.0, 4.0};  // The last is the last to show, as it lies between the others.
  Random random(4);
  const auto run = [&](std::size_t first) {
    for (int k = 0; k < 500; ++k) {
      REQUIRE(filter.predict(Process{.B = 0.1}).ok());
      for (std::size_t i = first; i < 3; ++i) REQUIRE(filter.update(sensors[i], offsets.at(i) + random.normal()).ok());
    }
  };
  run(0);
  CHECK(filter.update(sensors[2], 4).lacked_room());
  CHECK_FALSE(filter.update(sensors[1], 0).lacked_room());
  CHECK(sensors[2].errors().slow[0] == 0);
  CHECK(sensors[2].errors().slow_sd[0] > 0.5);
  run(1);
  CHECK(sensors[2].errors().slow[0] > 0);
}

TEST_CASE("A filter copied with its sensors goes on alike, and a sensor may serve two filters", "[auto]") {
  Any<policy::Auto> filter({.B = 0.1, .C = {1, 1}, .D = identity(2)}, at_origin(1));
  Any<policy::Auto> other = filter;
  AutoSensor shared({.C = 1, .D = 1});
  Random random(5);
  for (int k = 0; k < 100; ++k) step(filter, column({3 + random.normal(), -3 + random.normal()}));
  auto copy = filter;
  for (int k = 0; k < 100; ++k) {
    const Dense y = column({3 + random.normal(), -3 + random.normal()});
    step(filter, y);
    step(copy, y);
  }
  CHECK(same(filter, copy));
  copy = other;
  for (int k = 0; k < 200; ++k) {
    copy.predict();
    other.predict();
    REQUIRE((copy.update(shared, 20 + random.normal()).ok() && other.update(shared, -20 + random.normal()).ok()));
  }
  CHECK(std::abs(copy.state()[0] - 20) < 1);
  CHECK(std::abs(other.state()[0] + 20) < 1);
}

TEST_CASE("A slow error that cannot be is refused by name", "[auto]") {
  const auto fault = [](const AutoSensor::Options& options) {
    return AutoSensor({.C = 1, .D = 1}, options).status().status();
  };
  CHECK(fault({.slow_sd = 1}) == Status::invalid_slow_error);
  CHECK(fault({.slow_sd = -1, .slow_time_constant = 1}) == Status::invalid_slow_error);
  CHECK(fault({.white = true, .slow_sd = 1, .slow_time_constant = 1}) == Status::invalid_slow_error);
  CHECK(fault({.slow_sd = {1, 1}, .slow_time_constant = 1}) == Status::wrong_size);
  CHECK(fault({.slow_time_constant = 10}) == Status::ok);
}

}  // namespace
}  // namespace test
