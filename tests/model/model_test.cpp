#include <algorithm>

#include "support/helpers.hpp"

namespace test {
namespace {

TEST_CASE("Kinematic models have the textbook matrices", "[model]") {
  const double t = 0.7;
  const auto step = hvkf::ConstantAcceleration<1>{.density = 3}.discretise(t);
  const Dense Q{{std::pow(t, 5) / 20, std::pow(t, 4) / 8, std::pow(t, 3) / 6},
                {std::pow(t, 4) / 8, std::pow(t, 3) / 3, t * t / 2},
                {std::pow(t, 3) / 6, t * t / 2, t}};
  CHECK(gap(step.A, Dense{{1, t, t * t / 2}, {0, 1, t}, {0, 0, 1}}) < 1e-15);
  CHECK(gap(step.B.lazyProduct(step.B.transpose()), 3 * Q) < 1e-15);
  CHECK(gap(hvkf::RandomWalk<2>{.density = 4}.discretise(9).B, identity(2, 6)) < 1e-15);
  CHECK(gap(hvkf::ConstantVelocity<2>{}.velocity(1).C, Dense{{0, 0, 1, 0}, {0, 0, 0, 1}}) == 0);
}

TEST_CASE("A model that derives from a kinematic one is stepped by its own discretise()", "[model]") {
  struct Falling : hvkf::ConstantVelocity<1> {
    hvkf::LinearProcess<2, 2> discretise(double dt) const {
      auto step = hvkf::ConstantVelocity<1>::discretise(dt);
      step.drive = {-5 * dt * dt, -10 * dt};
      return step;
    }
  };
  hvkf::Filter<2, 2, policy::Kalman> filter({.x = {0, 0}, .P = identity(2)});
  REQUIRE(filter.predict(Falling{}, 2).ok());
  CHECK(gap(filter.state(), column({-20, -20})) == 0);
}

TEST_CASE("Automatic derivatives equal finite differences", "[model]") {
  const auto f = [](auto x) {
    using std::clamp;
    return clamp(x, 0.2, 0.8) + fmax(x, 0.5) * fmin(x, 0.3) + std::floor(3 * hvkf::value_of(x)) * x +
           sin(x) * cos(2 * x) / exp(x) + log(x) * sqrt(x) - tan(x) + asin(x) * acos(x) + atan2(x, 1 - x) + pow(x, x) +
           tanh(x) * sinh(x) / cosh(x) + hypot(x, 3 * x) + cbrt(x) * log10(x) - atan(x) * fabs(-x);
  };
  for (const double x : {0.1, 0.45, 0.9}) {
    const auto dual = f(hvkf::detail::Dual<double>::along(0, x));
    CHECK(std::abs(dual.value - f(x)) < 1e-14);
    CHECK(std::abs(dual.slopes[0] - (f(x + 1e-6) - f(x - 1e-6)) / 2e-6) < 1e-7);
  }
}

constexpr auto kSquare = [](const auto& x) { return x[0] * x[0]; };

template <class Policy, class Function, class Method = hvkf::Extended>
auto any_nonlinear(Function h, const Dense& D, Method method = {}) {
  return hvkf::make_sensor<Policy>(hvkf::nonlinear_sensor<Dynamic, Dynamic>(h, D, method), {.active = false});
}

TEMPLATE_LIST_TEST_CASE("Each linearisation of a square gives its own closed form", "[model]", SmoothedPolicy) {
  using Filter = Any<TestType>;
  Filter filter(random_walk(), {.x = 2, .P = 0.25}, gaussian<Filter>());
  SECTION("extended") {
    auto sensor = any_nonlinear<TestType>(kSquare, identity(1));
    REQUIRE(filter.update(sensor, 9).ok());
    CHECK(estimate_gap(filter.estimate(), Gaussian{column({3}), column({0.05})}) < 1e-14);
  }
  SECTION("iterated: the mode of the posterior") {
    auto sensor =
        any_nonlinear<TestType>(kSquare, identity(1), hvkf::Iterated<>{.max_iterations = 50, .tolerance = 1e-12});
    REQUIRE(filter.update(sensor, 9).ok());
    const double x = filter.state()[0];
    CHECK(std::abs((x - 2) / 0.25 - 2 * x * (9 - x * x)) < 1e-9);
  }
  SECTION("sigma points: the exact moments") {
    auto sensor = any_nonlinear<TestType>(kSquare, identity(1), hvkf::SigmaPoint<>{.kappa = 2});
    REQUIRE(filter.update(sensor, 9).ok());
    const double S = 4 + 2 * 0.25 * 0.25 + 1;
    CHECK(estimate_gap(filter.estimate(), Gaussian{column({2 + (9 - 4.25) / S}), column({0.25 - 1 / S})}) < 1e-14);
  }
}

TEST_CASE("A Jacobian of one's own is the one used", "[model]") {
  Any<policy::Hvkf> filter(random_walk(), {.x = 2, .P = 1});
  auto sensor =
      any_nonlinear<policy::Hvkf>(hvkf::with_jacobian(kSquare, [](const auto& /*x*/) { return 1.0; }), identity(1));
  REQUIRE(filter.update(sensor, 6).ok());
  CHECK(gap(filter.state(), column({3})) < 1e-14);
}

TEMPLATE_LIST_TEST_CASE("A nonlinear process moves the mean and the covariance", "[model]", SmoothedPolicy) {
  using Filter = Any<TestType>;
  const auto f = [](const auto& x, double dt, double push) { return x[0] * x[0] + dt * push; };
  Filter extended(random_walk(), {.x = 2, .P = 0.25}, gaussian<Filter>());
  Filter unscented = extended;
  REQUIRE(extended.predict(hvkf::nonlinear_process<Dynamic, Dynamic>(f, identity(1)), 0.5, 2.0).ok());
  CHECK(estimate_gap(extended.estimate(), Gaussian{column({5}), column({5})}) < 1e-14);
  const auto noise = [](const auto& x, double dt) { return x[0] * dt; };
  REQUIRE(unscented.predict(hvkf::nonlinear_process<Dynamic, Dynamic>(f, noise, hvkf::SigmaPoint<>{2}), 0.5, 2.0).ok());
  CHECK(estimate_gap(unscented.estimate(), Gaussian{column({5.25}), column({5.125})}) < 1e-14);
  CHECK(extended.predict(hvkf::nonlinear_process<Dynamic, Dynamic>(f, identity(1)), 0.5, kNaN).status() ==
        Status::non_finite);
}

TEMPLATE_LIST_TEST_CASE("An angle is met the short way round", "[model]", EveryPolicy) {
  const auto degrees = [](Eigen::VectorXd& angle) { angle[0] = hvkf::wrap_angle(angle[0], 180); };
  typename Any<TestType>::Options options;
  options.wrap_state = degrees;
  Any<TestType> filter({.B = 0, .C = 1, .D = 2, .wrap_residual = degrees}, {.x = 179, .P = 4}, options);
  Any<TestType> unwrapped({.B = 0, .C = 1, .D = 2}, {.x = -1, .P = 4});
  const auto update = filter.update(-179);
  const auto expected = unwrapped.update(1);
  CHECK(gap(update.innovation(), column({2})) < 1e-13);
  CHECK(std::abs(update.nis() - 0.5) < 1e-13);
  CHECK(std::abs(hvkf::wrap_angle(filter.state()[0] - 180 - unwrapped.state()[0], 180)) < 1e-12);
  CHECK(std::abs(filter.state()[0]) <= 180);
  CHECK(gap(update.weights(), expected.weights()) < 1e-12);
  CHECK(gap(filter.measurement_scales(), unwrapped.measurement_scales()) < 1e-12);
  if (!std::is_same_v<TestType, policy::Auto>) {  // Its first sample also weighs the chance of a far noisier sensor.
    CHECK(std::abs(filter.state()[0]) > 179.9);
    CHECK(update.weights()[0] >= 1);
    CHECK(std::abs(filter.measurement_scales()[0] - 1) < 0.01);
  }
}

TEST_CASE("Sigma points that straddle the cut average to the angle between them", "[model]") {
  Any<policy::Hvkf> filter(random_walk(), {.x = 3.1, .P = 0.04}, {.wrap_state = hvkf::angles_at<0>});
  const auto heading = [](const auto& x) { return hvkf::wrap_angle(x[0]); };
  auto sensor = hvkf::make_sensor<policy::Hvkf>(
      hvkf::nonlinear_sensor<Dynamic, Dynamic>(heading, 0.2, hvkf::SigmaPoint<>{}, hvkf::angles_at<0>),
      {.active = false});
  REQUIRE(filter.update(sensor, 3.3 - 2 * std::numbers::pi).ok());
  CHECK(estimate_gap(filter.estimate(), Gaussian{column({3.2 - 2 * std::numbers::pi}), column({0.02})}) < 1e-13);
}

TEST_CASE("Trilateration finds a position from ranges, one of them wrong", "[model]") {
  Random random(5);
  for (int trial = 0; trial < 10; ++trial) {
    const Eigen::Vector2d truth = 10 * random.normal(2);
    std::vector<hvkf::RangeSample<2>> samples;
    for (int k = 0; k < 12; ++k) {
      const hvkf::Range<2> to{.anchor = {k % 2 * 6, k / 2 % 2 * 5}, .offset = 1};
      samples.push_back({to, to(truth) + (k == 5 ? 20 : 0.01 * random.normal())});
    }
    CHECK((hvkf::trilaterate(samples, 0.01).value().x - truth).norm() < 0.15);
    samples.resize(1);
    CHECK_FALSE(hvkf::trilaterate(samples, 0.01).has_value());
  }
}

}  // namespace
}  // namespace test
