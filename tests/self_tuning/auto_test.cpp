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

TEST_CASE("Groups of process channels find scales of their own", "[auto]") {
  const auto motion = hvkf::ConstantVelocity<2>{}.discretise(0.1);
  const auto run = [&](const hvkf::PerChannel<int, Dynamic>& groups) {
    AnyAuto filter({.A = motion.A, .B = motion.B, .C = Dense::Identity(2, 4), .D = identity(2)}, at_origin(4),
                   {.process = {.groups = groups}});
    Random random(5);
    Eigen::Vector4d truth = Eigen::Vector4d::Zero();
    Eigen::Vector4d sums = Eigen::Vector4d::Zero();  // Each axis's squared error, then its log scale.
    for (int k = 0; k < 900; ++k) {
      truth = motion.A * truth + motion.B * random.scaled_normal(Eigen::Vector4d(1000, 1, 1000, 1));
      step(filter, truth.head<2>() + random.normal(2));
      if (k < 300) continue;
      sums.head<2>() += (filter.state() - truth).tail<2>().cwiseAbs2() / 600;
      sums.tail<2>() += filter.process_scales().head<2>().array().log10().matrix() / 600;
    }
    return sums;
  };
  const Eigen::Vector4d apart = run({0, 1, 0, 1});
  const Eigen::Vector4d together = run(0);
  CHECK(std::abs(apart[2] - 3) < 0.6);
  CHECK(std::abs(apart[3]) < 0.8);
  CHECK(apart[0] < 1.1 * together[0]);
  CHECK(apart[1] < 0.2 * together[1]);
  CHECK(AnyAuto({.B = identity(9), .C = identity(9), .D = identity(9)}, {}, {.process = {.groups = -1}})
            .status()
            .status() == Status::too_many_groups);
}

TEST_CASE("Smoothers put a jump where it began", "[auto]") {
  hvkf::Smoother<AnyAuto> whole(random_walk(0.01), at_origin(1));
  hvkf::FixedLagSmoother<AnyAuto, 4> lagged(random_walk(0.01), at_origin(1));
  Random random(1);
  for (int k = 0; k < 140; ++k) {
    const double y = (k < 100 ? 0 : 50) + random.normal();
    step(whole, y);
    if (step(lagged, y).jumped()) CHECK(std::abs(lagged.smoothed()->x[0] - 50) < 2);
  }
  const auto smoothed = whole.smooth();
  for (std::size_t k = 0; k < 140; ++k) CHECK(std::abs(smoothed[k].x[0] - (k < 100 ? 0 : 50)) < 2);
}

TEST_CASE("Setting the process scales moves neither the mean nor the covariance", "[auto]") {
  AnyAuto filter(constant_velocity(1, 1e-4), at_origin(2));
  Random random(2);
  for (int k = 0; k < 80; ++k) {
    step(filter, (k > 60 ? 0.15 * (k - 60) * (k - 60) : 0) + random.normal());
    AnyAuto copy = filter;
    if (k % 2 == 0) copy.predict();
    const auto before = copy.estimate();
    REQUIRE(copy.set_process_scales({7, 7}).ok());
    CHECK(estimate_gap(copy.estimate(), before) < 1e-12);
    CHECK(gap(copy.process_scales(), column({7, 7})) == 0);
  }
}

TEST_CASE("A glitch in every entry of a sample is an outlier, even under a loose model", "[auto]") {
  const hvkf::ConstantVelocity<3> model;
  const auto process = model.discretise(5);
  for (const double size : {3e3, 3e4}) {
    AnyAuto filter({.A = process.A, .B = process.B, .C = model.position(3).C, .D = identity(3, 3)}, at_origin(6));
    Random random(4);
    Eigen::VectorXd truth = Eigen::VectorXd::Zero(6);
    for (int k = 0; k <= 60; ++k) {
      truth = process.A * truth + process.B * random.normal(6);
      step(filter, Dense(truth.head(3) + 3 * random.normal(3) + (k == 60 ? size : 0) * column({1, -0.7, 0.5})));
    }
    CHECK((filter.state() - truth).head(3).norm() < size / 20);
  }
}

TEST_CASE("A transform between the samples does not hide a jump", "[auto]") {
  Random random(1);
  const int every = GENERATE(1, 5, 11);
  AnyAuto filter = settled_walk(random);
  for (int k = 0; k < 24; ++k) {
    if (k % every == 0) REQUIRE(filter.transform(identity(1), column({1})).ok());
    const int shifts = k / every + 1;
    step(filter, 100 + shifts + random.normal());
  }
  const int all_shifts = 23 / every + 1;
  CHECK(std::abs(filter.state()[0] - 100 - all_shifts) < 3);
}

TEST_CASE("A step that is then only repeated is followed in the end", "[auto]") {
  AnyAuto filter(random_walk(0.01), at_origin(1));
  for (int k = 0; k < 350; ++k) step(filter, k < 300 ? 0 : 50);
  CHECK(std::abs(filter.state()[0] - 50) < 1);
}

TEST_CASE("With jump_samples at 0, no jump is believed", "[auto]") {
  AnyAuto filter(random_walk(0.01), at_origin(1, 0.01), {.process = {.jump_samples = 0}});
  for (int k = 0; k < 30; ++k) REQUIRE_FALSE(step(filter, 50).jumped());
}

}  // namespace
}  // namespace test
