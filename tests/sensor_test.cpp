#include "support/helpers.hpp"

namespace test {
namespace {

TEMPLATE_LIST_TEST_CASE("Gaussian updates in turn equal the stacked one", "[sensor]", EveryPolicy) {
  using Filter = Any<TestType>;
  const Model model = constant_velocity(0.01);
  Filter in_turn(model, at_origin(2), gaussian<Filter>());
  AnySensor<TestType> speed({.C = {{0, 1}}, .D = 0.3}, {.active = false});
  Filter stacked({.A = model.A, .B = model.B, .C = identity(2), .D = {{1, 0}, {0, 0.3}}}, at_origin(2),
                 gaussian<Filter>());
  Random random(2);
  for (int k = 0; k < 300; ++k) {
    const Dense y = column({k % 100 == 99 ? random.normal() : kNaN, random.normal()});
    in_turn.predict();
    REQUIRE(in_turn.update(speed, y(1)).ok());
    if (!std::isnan(y(0))) REQUIRE(in_turn.update(y(0)).ok());
    step(stacked, y);
  }
  CHECK(estimate_gap(in_turn.estimate(), stacked.estimate()) < 1e-12);
}

TEMPLATE_LIST_TEST_CASE("Each sensor of a run-time set learns its own noise", "[sensor]", LearningPolicy) {
  Any<TestType> filter(random_walk(0.01), at_origin(1));
  const std::vector<double> sds{1, 4, 16};
  std::vector<AnySensor<TestType>> sensors(sds.size(), AnySensor<TestType>({.C = 1, .D = 1}));
  Random random(6);
  for (std::size_t k = 0; k < 900; ++k) {
    filter.predict();
    for (std::size_t i = 0; i < sds.size(); ++i) {
      if (k % (i + 1) == 0) REQUIRE(filter.update(sensors[i], sds[i] * random.normal()).ok());
    }
  }
  for (std::size_t i = 0; i < sds.size(); ++i)
    CHECK(std::abs(std::log(sensors[i].covariance()(0, 0) / (sds[i] * sds[i]))) < 0.7);

  AnySensor<TestType> heir({.C = 1, .D = 1});
  REQUIRE(heir.set_scales(sensors[2].scales()).ok());
  CHECK(gap(heir.scales(), sensors[2].scales()) == 0);
}

TEMPLATE_LIST_TEST_CASE("Channels share a scale in a group, and a missing one is left as it was", "[sensor]",
                        LearningPolicy) {
  typename Any<TestType>::Options options;
  options.sensor.groups = {0, 0, -1, -1};
  Any<TestType> filter({.B = 0.01, .C = {1, 1, 1, 1}, .D = identity(4)}, at_origin(1), options);
  Random random(7);
  for (int k = 0; k < 300; ++k) step(filter, column({8 * random.normal(), 8 * random.normal(), random.normal(), kNaN}));
  const auto scales = filter.measurement_scales();
  CHECK(scales[0] == scales[1]);
  CHECK(std::abs(std::log(scales[0] / 64)) < 0.5);
  CHECK(std::abs(std::log(scales[2])) < 0.7);
  CHECK(scales[3] == 1);
}

TEMPLATE_LIST_TEST_CASE("A stuck sensor's scale stops at its floor, and tracking resumes", "[sensor]", LearningPolicy) {
  const double floor = typename AnySensor<TestType>::Options{}.min_scale;
  Any<TestType> filter(random_walk(0.1), at_origin(1));
  Random random(9);
  double truth = 0;
  const auto track = [&](int steps) {
    double sum = 0;
    for (int k = 0; k < steps; ++k) {
      truth += 0.1 * random.normal();
      step(filter, truth + random.normal());
      sum += std::pow(filter.state()[0] - truth, 2) / steps;
    }
    return std::sqrt(sum);
  };
  track(500);
  for (int k = 0; k < 5000; ++k) step(filter, truth);
  CHECK(filter.measurement_scales()[0] >= floor);
  CHECK(filter.measurement_scales()[0] < 1.01 * std::max(floor, 1e-3));
  track(300);
  CHECK(track(300) < 0.45);
}

TEST_CASE("Each channel has its own rho, 1 is fixed, and the ceiling holds", "[sensor]") {
  Any<policy::Hvkf> filter({.B = 0, .C = {1, 1, 1}, .D = identity(3)}, at_origin(1, 0),
                           {.sensor = {.rho = {0.5, 0.9, 1}, .max_scale = 60}});
  step(filter, column({3, 3, 3}));
  CHECK(gap(filter.measurement_scales(), column({5, 1.8, 1})) < 1e-13);
  step(filter, column({30, 0, 30}));
  CHECK(gap(filter.measurement_scales(), column({60, 1.62, 1})) < 1e-13);
}

TEST_CASE("A time constant forgets at the same pace at any sample rate", "[sensor]") {
  const auto left_after_one_time_constant = [](double dt) {
    Model model = random_walk(0);
    model.dt = dt;
    Any<policy::Hvkf> filter(model, at_origin(1, 0), {.sensor = {.time_constant = 2}});
    for (int k = 0; k < std::lround(20 / dt); ++k) step(filter, 1);
    for (int k = 0; k < std::lround(2 / dt); ++k) step(filter, 0);
    return filter.measurement_scales()[0];
  };
  CHECK(std::abs(left_after_one_time_constant(0.1) - std::exp(-1)) < 1e-3);
  CHECK(std::abs(left_after_one_time_constant(0.01) - std::exp(-1)) < 1e-3);
}

TEST_CASE("A block of channels takes one weight from its summed squares", "[sensor]") {
  Any<policy::Mmap> filter({.B = 0, .C = {1, 1, 1}, .D = identity(3)}, at_origin(1, 0),
                           {.sensor = {.blocks = {0, 0, -1}}});
  CHECK(gap(filter.update({10, 2, 2}).weights(), column({6.0 / 108, 6.0 / 108, 5.0 / 8})) < 1e-13);
}

TEST_CASE("A window with no room for a step's rows says so", "[sensor]") {
  Any<policy::SwHvkf> filter(random_walk(), at_origin(1));
  filter.predict();
  for (int row = 0; row < 8; ++row) REQUIRE(filter.update(1).ok());
  CHECK(filter.update(1).status() == Status::window_full);
}

}  // namespace
}  // namespace test
