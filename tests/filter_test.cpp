#include "support/helpers.hpp"

namespace test {
namespace {

TEMPLATE_LIST_TEST_CASE("One update has the textbook values", "[filter]", EveryPolicy) {
  using Filter = Any<TestType>;
  SECTION("with a correlated prior") {
    Filter filter({.B = {0, 0}, .C = {{1, 0}}, .D = 1}, {.P = {{4, 2}, {2, 3}}}, gaussian<Filter>());
    const auto update = filter.update(5);
    CHECK(estimate_gap(filter.estimate(), Gaussian{column({4, 2}), Dense{{0.8, 0.4}, {0.4, 2.2}}}) < 1e-14);
    CHECK(gap(update.innovation(), column({5})) == 0);
    CHECK(gap(update.normalised_innovation(), column({std::sqrt(5)})) < 1e-14);
    CHECK(gap(update.weights(), column({1})) < 1e-14);
    CHECK(std::abs(update.nis() - 5) < 1e-13);
    CHECK(update.passes() == 1);
  }
  SECTION("with singular Q and P") {
    Filter filter({.A = {{1, 1}, {0, 1}}, .B = {0.5, 1}, .C = {{1, 0}}, .D = 1}, at_origin(2, 0), gaussian<Filter>());
    step(filter, 1);
    CHECK(estimate_gap(filter.estimate(), Gaussian{column({0.2, 0.4}), Dense{{0.2, 0.4}, {0.4, 0.8}}}) < 1e-14);
    CHECK(gap(filter.process_covariance(), Dense{{0.25, 0.5}, {0.5, 1}}) < 1e-14);
  }
  SECTION("with a part missing under correlated noise") {
    const Dense D = GENERATE(Dense{{1, 0}, {0.8, 0.6}}, Dense{{0.6, 0.8}, {0, 1}});
    Filter filter({.B = {0, 0}, .C = identity(2), .D = D}, at_origin(2), gaussian<Filter>());
    Filter masked = filter;
    const auto update = filter.update({2, kNaN});
    CHECK(estimate_gap(filter.estimate(), Gaussian{column({1, 0}), Dense{{0.5, 0}, {0, 1}}}) < 1e-14);
    CHECK(std::abs(update.log_likelihood() + 2.2655) < 1e-4);
    CHECK(update.observed() == 1);
    CHECK(masked.update({2, 77}, {.missing = {1}}).ok());
    CHECK(same(masked, filter));
    CHECK(filter.update({kNaN, kNaN}).status() == Status::missing);
  }
  SECTION("with a standard deviation for the sample") {
    Filter filter(random_walk(), at_origin(1), gaussian<Filter>());
    REQUIRE(filter.sensor().set_scales(2).ok());
    REQUIRE(filter.update(19, {.sd = 3}).ok());
    CHECK(gap(filter.state(), column({1})) < 1e-14);
  }
  SECTION("with an innovation of 100 sigma") {
    Filter filter(random_walk(), at_origin(1, 0));
    const auto update = filter.update(100);
    CHECK(std::abs(update.log_likelihood() + 5000.919) < 1e-3);
    CHECK(update.outlier_probabilities().allFinite());
    CHECK(filter.process_scales().allFinite());
  }
}

TEMPLATE_LIST_TEST_CASE("Predicts add up", "[filter]", EveryPolicy) {
  using Filter = Any<TestType>;
  SECTION("with no measurements") {
    Filter filter(random_walk(), at_origin(1), gaussian<Filter>());
    for (int k = 0; k < 5; ++k) filter.predict();
    CHECK(gap(filter.covariance(), column({6})) < 1e-14);
  }
  SECTION("over uneven steps") {
    const hvkf::ConstantVelocity<Dynamic> motion{.axes = 1};
    Filter filter(constant_velocity(1), at_origin(2), gaussian<Filter>());
    REQUIRE(filter.predict(motion, 0.3).ok());
    REQUIRE(filter.predict(motion, 0.7).ok());
    CHECK(gap(filter.covariance(), Dense{{7.0 / 3, 1.5}, {1.5, 2}}) < 1e-14);
    const Filter before = filter;
    REQUIRE(filter.predict(motion, 0).ok());
    CHECK(same(filter, before));
  }
}

TEMPLATE_LIST_TEST_CASE("The model and the control input may change at every step", "[filter]", EveryPolicy) {
  using Filter = Any<TestType>;
  Random random(5);
  std::vector<System> systems;
  const Dense y = random.normal(2, 7);
  Filter filter(any_model(random_system(random, 3, 2, 2)), at_origin(3), gaussian<Filter>());
  for (int k = 0; k < y.cols(); ++k) {
    const System& now = systems.emplace_back(random_system(random, 3, 2, 2));
    REQUIRE(filter.predict(Process{now.A, now.B, now.drive}).ok());
    REQUIRE(filter.sensor().set_model({now.C, now.D}).ok());
    REQUIRE(filter.update(y.col(k)).ok());
  }
  CHECK(estimate_gap(filter.estimate(), condition(systems, {Dense::Zero(3, 1), identity(3)}, y).back()) < 1e-12);

  Filter driven(random_walk(), at_origin(1));
  REQUIRE(driven.predict(column({10})).ok());
  CHECK(gap(driven.state(), column({10})) == 0);
}

TEMPLATE_LIST_TEST_CASE("A far origin moves the estimates and nothing else", "[filter]", EveryPolicy) {
  Any<TestType> near(constant_velocity(0.1), at_origin(2));
  Any<TestType> far(constant_velocity(0.1), {.x = {6.4e6, 0}, .P = identity(2)});
  Random random(3);
  for (int k = 0; k < 200; ++k) {
    const double y = 0.1 * k + random.normal() * (k % 17 == 0 ? 20 : 2);
    step(near, y);
    step(far, y + 6.4e6);
  }
  CHECK(gap(Dense(far.state() - column({6.4e6, 0})), near.state()) < 1e-7);
  CHECK(gap(far.measurement_scales(), near.measurement_scales()) < 1e-7);
}

TEMPLATE_LIST_TEST_CASE("The results do not depend on units", "[filter]", EveryPolicy) {
  const double unit = GENERATE(1e-5, 1e6);
  const Model model = constant_velocity(0.1);
  typename Any<TestType>::Options options;
  options.process.active = true;
  Any<TestType> plain(model, at_origin(2), options);
  Any<TestType> scaled({.A = model.A, .B = model.B * unit, .C = model.C * 7, .D = 7 * unit, .dt = 100},
                       at_origin(2, unit * unit), options);
  Random random(4);
  for (int k = 0; k < 150; ++k) {
    const double y = (k > 100 ? 40 : 0) + random.normal() * (k % 23 == 0 ? 20 : 1);
    step(plain, y);
    step(scaled, 7 * unit * y);
  }
  CHECK(gap(Dense(scaled.state() / unit), plain.state()) < 1e-9);
  CHECK(gap(Dense(scaled.covariance() / (unit * unit)), plain.covariance()) < 1e-9);
  CHECK(gap(scaled.process_scales(), plain.process_scales()) < 1e-9);
}

TEMPLATE_LIST_TEST_CASE("A reset filter equals a new one, and a copy goes its own way", "[filter]", EveryPolicy) {
  typename Any<TestType>::Options options;
  options.process.active = true;
  Any<TestType> used(constant_velocity(0.5), at_origin(2), options);
  Any<TestType> fresh = used;
  const auto run = [](auto& filter, std::uint64_t seed) {
    Random random(seed);
    for (int k = 0; k < 60; ++k) step(filter, 5 * random.normal() + (k > 30 ? 500 : 0));
  };
  run(used, 1);
  CHECK_FALSE(same(used, fresh));
  used.reset();
  CHECK(same(used, fresh));
  run(used, 2);
  run(fresh, 2);
  CHECK(same(used, fresh));
  REQUIRE(used.reset({.x = {1, 2}, .P = identity(2, 3)}).ok());
  CHECK(estimate_gap(used.estimate(), Gaussian{column({1, 2}), identity(2, 3)}) < 1e-15);
}

TEMPLATE_LIST_TEST_CASE("With no prior, a filter starts from its first measurements", "[filter]", EveryPolicy) {
  Any<TestType> filter(constant_velocity(2, 0));
  CHECK(step(filter, 1000).started());
  CHECK_FALSE(filter.started());
  CHECK(std::isinf(filter.covariance()(1, 1)));
  step(filter, 1006);
  CHECK(filter.started());
  CHECK(estimate_gap(filter.estimate(), Gaussian{column({1006, 3}), Dense{{1, 0.5}, {0.5, 0.5}}}) < 1e-13);
  CHECK_FALSE(step(filter, 1012).started());
}

TEST_CASE("An unstable, dense system stays with the long-double filter", "[filter]") {
  Random random(8);
  const System system = random_system(random, 4, 4, 2, 1.02);
  const Dense y = random.normal(2, 4096);
  Any<policy::Kalman> filter(any_model(system), at_origin(4));
  for (int k = 0; k < y.cols(); ++k) step(filter, y.col(k));
  CHECK(estimate_gap(filter.estimate(), reference_filter(system, {Dense::Zero(4, 1), identity(4)}, y).last) < 1e-11);
}

}  // namespace
}  // namespace test
