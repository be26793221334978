#include <algorithm>

#include "support/helpers.hpp"

namespace test {
namespace {

TEMPLATE_LIST_TEST_CASE("Samples in any order give the sorted run, to the bit", "[reordering]", EveryPolicy) {
  struct Arrival {
    double time, delay, y;
    std::size_t sensor;
  };
  Random random(1);
  std::vector<Arrival> samples;
  for (std::size_t k = 0; k < 60; ++k) {
    const double time = 0.1 * static_cast<double>(k) + 0.05 * random.uniform();
    samples.push_back({time, 0.6 * random.uniform(), (k % 11 == 0 ? 50 : 3) * random.normal(), k % 3});
  }
  const hvkf::ConstantVelocity<Dynamic> motion{.axes = 1};
  Any<TestType> sorted(constant_velocity(1), at_origin(2), {.process = {.active = true}});
  AnySensor<TestType> speed(motion.velocity(1));
  std::vector<AnySensor<TestType>> places(2, AnySensor<TestType>(motion.position(1)));
  auto late = hvkf::reordering<8>(sorted, motion, 1.0, speed, places);
  for (const Arrival& one : samples)
    REQUIRE((sorted.predict_to(motion, one.time).ok() &&
             sorted.update(one.sensor == 2 ? speed : places[one.sensor], one.y).ok()));
  std::sort(samples.begin(), samples.end(),
            [](const auto& a, const auto& b) { return a.time + a.delay < b.time + b.delay; });
  for (const Arrival& one : samples) {
    REQUIRE((one.sensor == 2 ? late.template update<0>(one.time, one.y)
                             : late.template update_member<1>(one.sensor, one.time, one.y))
                .ok());
    CHECK(late.template update<0>(one.time + 0.01, kInf).status() == Status::non_finite);
  }
  CHECK(late.template update<0>(4, 0).status() == Status::beyond_horizon);
  CHECK(late.template update<0>(5, 0).status() == Status::beyond_horizon);  // Within the horizon, but not the room.
  CHECK(late.template update_member<1>(2, 7, 0).status() == Status::invalid_channel);
  CHECK((hvkf::to_bytes(late.filter(), late.template sensor<0>(), late.template sensor<1>()) ==
         hvkf::to_bytes(sorted, speed, places)));
}

TEST_CASE("Inputs and a sample's own model take their places in time", "[reordering]") {
  const auto push = [](const auto& x, double dt, double speed) { return x[0] + dt * speed; };
  const auto process = hvkf::nonlinear_process<1, 1>(push, 0.0);
  auto late = hvkf::reordering<4>(hvkf::Filter<1, 1, policy::Kalman>({.x = 0, .P = 1, .time = 0}),
                                  hvkf::with_inputs(process, 0.0), 10,
                                  hvkf::make_sensor<policy::Kalman>(hvkf::LinearSensor<1, 1>{.C = 1, .D = 1}));
  REQUIRE((late.predict_to(1, 2.0).ok() && late.predict_to(3, 5.0).ok()));
  // At time 2 the state is 4, and the sample says 8 with the same variance. The last second adds 5.
  REQUIRE(late.update_with<0>({.C = 2, .D = 2}, 2, 16).ok());
  CHECK(estimate_gap(late.filter().estimate(), Gaussian{column({11}), column({0.5})}) < 1e-14);
}

}  // namespace
}  // namespace test
