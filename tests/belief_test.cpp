#include <numbers>

#include "support/helpers.hpp"

// Looking at the belief without changing it, and changing it without a step.
namespace test {
namespace {

/// A filter that has learned something, just after a predict.
template <class Policy>
Any<Policy> seasoned(const System& system, Random& random) {
  Any<Policy> filter(any_model(system), at_origin(3));
  const Dense y = 3 * simulate(system, random, 30, 0.05);
  for (int k = 0; k < y.cols(); ++k) step(filter, y.col(k));
  filter.predict();
  return filter;
}

TEMPLATE_LIST_TEST_CASE("A candidate's score is what its update would give, and changes nothing", "[belief]",
                        EveryPolicy) {
  Random random(1);
  const System system = random_system(random, 3, 2, 2);
  const auto filter = seasoned<TestType>(system, random);
  const auto before = hvkf::to_bytes(filter);
  const hvkf::Sample<Dynamic> sample = GENERATE(hvkf::Sample<Dynamic>{}, hvkf::Sample<Dynamic>{.sd = {2, 3}},
                                                hvkf::Sample<Dynamic>{.R = {{1, 0.9}, {0.9, 2}}});
  const auto expected = filter.expect(sample);
  for (const Dense& y : {column({1, -2}), column({40, 3}), column({kNaN, 3})}) {
    auto copy = filter;
    const auto update = copy.update(y, sample);
    const auto score = expected.score(y);
    CHECK(std::abs(score.nis / update.nis() - 1) < 1e-9);
    CHECK(std::abs(score.log_likelihood / update.log_likelihood() - 1) < 1e-9);
    CHECK(score.observed == update.observed());
  }
  CHECK(expected.score({kNaN, kNaN}).status() == Status::missing);
  CHECK(expected.score({kInf, 0}).status() == Status::non_finite);
  CHECK(expected.score(1).nis > 1e300);
  CHECK((hvkf::to_bytes(filter) == before));
}

TEMPLATE_LIST_TEST_CASE("The expected measurement is C x, with C P C' + R", "[belief]", EveryPolicy) {
  Random random(2);
  const System system = random_system(random, 3, 2, 2);
  const Dense x = random.normal(3, 1);
  Any<TestType> filter(any_model(system), {.x = x, .P = identity(3, 2)}, gaussian<Any<TestType>>());
  const auto expected = filter.expect();
  CHECK(gap(expected.measurement(), Dense(system.C * x)) < 1e-13);
  CHECK(gap(expected.covariance(), Dense(2 * system.C * system.C.transpose() + system.D * system.D.transpose())) <
        1e-13);
  CHECK(Any<TestType>(any_model(system)).expect().status() == Status::not_started);
}

TEST_CASE("The chi-square threshold has the published values", "[belief]") {
  for (const auto& [probability, size, value] : {std::tuple{0.95, 1, 3.841459},
                                                 {0.99, 2, 9.210340},
                                                 {0.999, 3, 16.266236},
                                                 {0.05, 10, 3.940299},
                                                 {0.95, 100, 124.342113}})
    CHECK(std::abs(hvkf::chi_square_threshold(probability, size) - value) < 1e-6);
  CHECK(std::abs(hvkf::chi_square_threshold(0.99F, 2) - 9.21034F) < 1e-4F);
  CHECK((std::isnan(hvkf::chi_square_threshold(1.5, 1)) && std::isnan(hvkf::chi_square_threshold(0.5, 0))));
}

TEMPLATE_LIST_TEST_CASE("A forecast is the predict, and leaves the filter alone", "[belief]", EveryPolicy) {
  const hvkf::ConstantVelocity<Dynamic> motion{.axes = 1};
  Any<TestType> filter(constant_velocity(1), {.x = {0, 2}, .P = identity(2), .time = 5});
  const auto forecast = filter.forecast_to(motion, 6);
  CHECK(estimate_gap(forecast, Gaussian{column({2, 2}), Dense{{7.0 / 3, 1.5}, {1.5, 2}}}) < 1e-14);
  CHECK(estimate_gap(filter.forecast(motion, 1), forecast) == 0);
  CHECK(filter.forecast_to(motion, 4).status() == Status::too_late);
  CHECK(filter.time() == 5);
  for (int k = 0; k < 20; ++k) step(filter, 30.0 * (k % 3));
  const auto ahead = filter.forecast(Process{.B = identity(2)});
  REQUIRE(filter.predict(Process{.B = identity(2)}).ok());
  CHECK(estimate_gap(ahead, filter.estimate()) == 0);
}

TEMPLATE_LIST_TEST_CASE("The belief can be set or transformed, and the clock and scales stay", "[belief]",
                        EveryPolicy) {
  Random random(3);
  auto filter = seasoned<TestType>(random_system(random, 3, 2, 2), random);
  const auto before = filter;
  const auto [x, P] = filter.estimate();
  SECTION("by an affine map") {
    Dense G = random.normal(3, 3);
    G.row(1).setZero();
    REQUIRE(filter.transform(G, {1, 2, 3}).ok());
    CHECK(estimate_gap(filter.estimate(), Gaussian{G * x + column({1, 2, 3}), G * P * G.transpose()}) < 1e-12);
  }
  SECTION("to a covariance") {
    REQUIRE(filter.set_covariance(identity(3, 7)).ok());
    CHECK(estimate_gap(filter.estimate(), Gaussian{x, identity(3, 7)}) < 1e-14);
  }
  SECTION("for some states alone") {
    const bool known = GENERATE(false, true);
    REQUIRE(filter.reset_states({1}, known ? Prior{.x = {9, 5, 9}, .P = identity(3, 4)} : Prior{}).ok());
    Gaussian expected{x, P};
    expected.P.row(1).setZero();
    expected.P.col(1).setZero();
    expected.P(1, 1) = known ? 4 : kInf;
    expected.x(1) = known ? 5 : x[1];
    CHECK(estimate_gap(filter.estimate(), expected) < 1e-12);
    CHECK(filter.started() == known);
  }
  SECTION("or the call is refused") {
    CHECK(filter.transform(identity(2)).status() == Status::wrong_size);
    CHECK(filter.transform({}, {kNaN, 0, 0}).status() == Status::non_finite);
    CHECK(filter.transform(identity(3, 1e200)).status() == Status::overflow);
    CHECK(filter.set_covariance(identity(3, -1)).status() == Status::indefinite_covariance);
    CHECK(filter.reset_states({3}).status() == Status::invalid_channel);
    CHECK((hvkf::to_bytes(filter) == hvkf::to_bytes(before)));
  }
  CHECK(filter.time() == before.time());
  CHECK(gap(filter.process_scales(), before.process_scales()) == 0);
  CHECK(gap(filter.measurement_scales(), before.measurement_scales()) == 0);
  step(filter, column({1, 2}));
  CHECK(filter.covariance().allFinite());
}

TEMPLATE_LIST_TEST_CASE("A smoother takes a change of frame in its stride", "[belief]", SmoothedPolicy) {
  using Smoother = hvkf::Smoother<Any<TestType>>;
  Smoother moved(random_walk(), at_origin(1), gaussian<Smoother>());
  Smoother plain = moved;
  for (int k = 0; k < 6; ++k) {
    if (k == 3) REQUIRE(moved.transform(-1, 100).ok());
    step(plain, k * k);
    step(moved, k < 3 ? k * k : 100 - k * k);
  }
  REQUIRE(moved.smooth().size() == 7);
  CHECK(estimate_gap(moved.smooth()[1], plain.smooth()[1]) < 1e-12);
}

TEMPLATE_LIST_TEST_CASE("Noise may be given as covariances", "[belief]", EveryPolicy) {
  using Filter = Any<TestType>;
  Random random(4);
  const System system = random_system(random, 3, 2, 2);
  const Dense Q = system.B * system.B.transpose();
  const Dense R = system.D * system.D.transpose();
  Dense y = simulate(system, random, 8);
  y(0, 3) = kNaN;
  Filter by_model({system.A, hvkf::from_covariance(Q), system.C, hvkf::from_covariance(R), system.drive}, at_origin(3),
                  gaussian<Filter>());
  Filter by_sample({system.A, system.B, Dense::Zero(2, 3), identity(2, 9), system.drive}, at_origin(3),
                   gaussian<Filter>());
  REQUIRE(by_sample.sensor().set_model({.C = system.C}).ok());
  CHECK(gap(by_sample.measurement_covariance(), identity(2, 81)) == 0);
  for (int k = 0; k < y.cols(); ++k) {
    step(by_model, y.col(k));
    by_sample.predict();
    REQUIRE(by_sample.update(y.col(k), {.R = R}).ok());
  }
  const Gaussian expected = reference_filter(system, {Dense::Zero(3, 1), identity(3)}, y).last;
  CHECK(estimate_gap(by_model.estimate(), expected) < 1e-12);
  CHECK(estimate_gap(by_sample.estimate(), expected) < 1e-12);

  CHECK(by_model.predict(Process{.B = hvkf::from_covariance(identity(3, -1))}).status() ==
        Status::indefinite_covariance);
  CHECK(by_model.sensor().set_model({.D = hvkf::from_covariance(Dense{{1, 0.5}, {0, 1}})}).status() ==
        Status::asymmetric_covariance);
  CHECK(by_model.update({1, 1}, {.R = {{1, 1}, {1, 1}}}).status() == Status::singular_noise);
  CHECK(by_model.update({1, 1}, {.R = {{1, 2}, {2, 1}}}).status() == Status::indefinite_covariance);
}

TEMPLATE_LIST_TEST_CASE("Options that every policy has are written once", "[belief]", LearningPolicy) {
  const hvkf::NoiseOptions noise{.active = {0, 1}, .min_scale = 4, .time_constant = 10, .groups = {0, 0, -1}};
  Any<TestType> filter({.B = 0.1, .C = {1, 1, 1}, .D = identity(3)}, at_origin(1), {.sensor = noise});
  const typename AnySensor<TestType>::Options converted = noise;
  CHECK(converted.max_scale == typename AnySensor<TestType>::Options{}.max_scale);
  Random random(5);
  for (int k = 0; k < 50; ++k) step(filter, 0.1 * random.normal(3, 1));
  CHECK(gap(filter.measurement_scales(), column({4, 4, 1})) < 1e-9);
}

TEST_CASE("A preset's forecast is what its predict would give", "[belief]") {
  Random random(3);
  auto filter = seasoned<policy::Hvkf>(random_system(random, 3, 2, 2), random);
  const auto plain = filter.forecast();
  const Dense drive = column({1, 2, 3});
  const auto driven = filter.forecast(drive);
  auto copy = filter;
  REQUIRE((plain.ok() && driven.ok() && filter.predict().ok() && copy.predict(drive).ok()));
  CHECK(estimate_gap(plain, filter.estimate()) < 1e-14);
  CHECK(estimate_gap(driven, copy.estimate()) < 1e-14);
}

}  // namespace
}  // namespace test
