#include "support/helpers.hpp"

namespace test {
namespace {

using AnyAuto = Any<policy::Auto>;

AnyAuto settled_walk(Random& random) {
  AnyAuto filter(random_walk(0.01), at_origin(1));
  for (int k = 0; k < 300; ++k) step(filter, random.normal());
  return filter;
}

TEST_CASE("A jump is followed, and up to three wild samples in a row are not", "[auto]") {
  Random random(GENERATE(range(1U, 7U)));
  AnyAuto filter = settled_walk(random);
  const double before = filter.state()[0];
  for (const int wild : {1, 3}) {
    AnyAuto copy = filter;
    for (int k = 0; k < 30; ++k) {
      const auto update = step(copy, (k < wild ? 50 : 0) + random.normal());
      REQUIRE(std::abs(copy.state()[0] - before) < 0.5);
      if (k == 0) CHECK(update.outlier_probabilities()[0] > 0.5);
    }
  }
  int jumps = 0;
  for (int k = 0; k < 30; ++k) jumps += step(filter, 50 + random.normal()).jumped() ? 1 : 0;
  CHECK(std::abs(filter.state()[0] - 50) < 3);
  CHECK(jumps == 1);
  CHECK(filter.measurement_scales()[0] < 4);
}

TEST_CASE("After a blackout in which the velocity changed, it is back on track in 30 samples", "[auto]") {
  Random random(GENERATE(range(1U, 7U)));
  const bool at_once = GENERATE(false, true);
  AnyAuto filter(constant_velocity(1, 1e-4), at_origin(2));
  for (int k = 0; k < 200; ++k) step(filter, random.normal());
  for (int k = 0; k < (at_once ? 1 : 400); ++k)
    REQUIRE(filter.predict(hvkf::ConstantVelocity<Dynamic>{1e-4, 1}, at_once ? 400 : 1).ok());
  for (int k = 1; k <= 30; ++k) step(filter, 1000 + 5 * k + random.normal());
  CHECK(std::abs(filter.state()[0] - 1150) < 3);
  CHECK(std::abs(filter.state()[1] - 5) < 0.5);
}

TEST_CASE("With no prior and an outlier for a first sample, it is on track in 30 samples", "[auto]") {
  Random random(GENERATE(range(1U, 5U)));
  const double first = GENERATE(0.0, 1050.0, 1e6);
  const Model model = GENERATE(random_walk(0.01), constant_velocity(1, 1e-4), constant_velocity(0.1));
  AnyAuto filter(model);
  for (int k = 0; k < 30; ++k) step(filter, k == 0 ? first : 1000 + random.normal());
  CAPTURE(first, model.A, model.dt);
  CHECK(std::abs(filter.state()[0] - 1000) < 3);
}

TEST_CASE("A noisy sensor and a manoeuvre each move their own scale", "[auto]") {
  const bool manoeuvre = GENERATE(false, true);
  Random random(3);
  AnyAuto filter(constant_velocity(0.1), at_origin(2));
  double position = 0;
  double velocity = 0;
  double log_process = 0;
  double log_sensor = 0;
  for (int k = 0; k < 600; ++k) {
    velocity += std::sqrt(0.1) * random.normal() * (manoeuvre && k > 200 ? 10 : 1);
    position += 0.1 * velocity;
    step(filter, position + random.normal() * (!manoeuvre && k > 200 ? 10 : 1));
    log_process += k >= 400 ? std::log10(filter.process_scales()[0]) / 200 : 0;
    log_sensor += k >= 400 ? std::log10(filter.measurement_scales()[0]) / 200 : 0;
  }
  CHECK(std::abs(log_process - (manoeuvre ? 2 : 0)) < 0.7);
  CHECK(std::abs(log_sensor - (manoeuvre ? 0 : 2)) < 0.4);
}

TEST_CASE("One sensor that goes wrong does not pull the state from two that agree", "[auto]") {
  Random random(4);
  AnyAuto filter({.B = 0.01, .C = {1, 1}, .D = identity(2)}, at_origin(1));
  AnySensor<policy::Auto> faulty({.C = 1, .D = 1});
  for (int k = 0; k < 300; ++k) {
    step(filter, random.normal(2, 1));
    REQUIRE(filter.update(faulty, (k > 100 ? 50 : 0) + random.normal()).ok());
    if (k > 100) REQUIRE(std::abs(filter.state()[0]) < 1);
  }
}

TEST_CASE("With jump_samples at 0, no jump is believed", "[auto]") {
  AnyAuto filter(random_walk(0.01), at_origin(1, 0.01), {.process = {.jump_samples = 0}});
  for (int k = 0; k < 30; ++k) REQUIRE_FALSE(step(filter, 50).jumped());
}

}  // namespace
}  // namespace test
