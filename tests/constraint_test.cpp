#include <Eigen/Cholesky>

#include "support/helpers.hpp"

namespace test {
namespace {

const auto kLength = [](const auto& x) { return x.head(2).norm(); };

TEST_CASE("Bounds give the likeliest state within them", "[constraint]") {
  Random random(4);
  for (int trial = 0; trial < 30; ++trial) {
    const Dense root = random.normal(3, 3);
    const Dense P = root * root.transpose() + identity(3, 0.01);
    const Dense x = 2 * random.normal(3);
    Any<policy::Kalman> filter({.C = identity(3), .D = identity(3)}, {.x = x, .P = P});
    REQUIRE(hvkf::constrain(filter, hvkf::bounds<Dynamic>(identity(3), {-1, -1, -kInf}, {1, 1, 0})).ok());
    CHECK(gap(filter.covariance(), P) < 1e-15);
    // The Karush-Kuhn-Tucker conditions: only a bound that is touched pushes, and inwards.
    const Dense found = filter.state();
    const Dense push = P.ldlt().solve(found - x);
    for (int i = 0; i < 3; ++i) {
      const double upper = i < 2 ? 1 : 0;
      REQUIRE((found(i) <= upper && (i == 2 || found(i) >= -1)));
      CHECK((push(i) < 1e-9 || found(i) < -1 + 1e-12));
      CHECK((push(i) > -1e-9 || found(i) > upper - 1e-12));
    }
  }
}

TEMPLATE_TEST_CASE("A unit norm holds, with a covariance that can be believed", "[constraint]", policy::Kalman,
                   policy::Auto) {
  // The turn's noise is along the circle alone, so nothing but the constraint keeps the state from collapsing or
  // leaving.
  const auto turn = [](const auto& x, double dt, const auto& rate) {
    using std::cos, std::sin;
    return hvkf::vector_of(cos(rate * dt) * x[0] - sin(rate * dt) * x[1],
                           sin(rate * dt) * x[0] + cos(rate * dt) * x[1]);
  };
  const auto motion = hvkf::nonlinear_process<Dynamic>(turn, hvkf::input_sd(0.05));
  using Filter = hvkf::Filter<Dynamic, 1, TestType>;
  auto filter =
      hvkf::constrained(hvkf::Smoother<Filter>({.x = {2, 0}, .P = identity(2, 0.04)}), hvkf::equality(kLength, 1));
  AnySensor<TestType> sensor({.C = identity(2), .D = identity(2, 0.2)});
  Random random(5);
  std::vector<Eigen::Vector2d> truth;
  double angle = 0;
  double nees = 0;
  double forward = 0;
  constexpr int kSteps = 400;
  for (int k = 0; k < kSteps; ++k) {
    angle += 0.3 + 0.05 * random.normal();
    const Eigen::Vector2d& place = truth.emplace_back(std::cos(angle), std::sin(angle));
    REQUIRE((filter.predict(motion, 1, 0.3).ok() && filter.update(sensor, place + 0.2 * random.normal(2)).ok()));
    REQUIRE((filter.constraint_status().ok() && std::abs(filter.state().norm() - 1) < 1e-14));
    nees += (filter.state() - place).squaredNorm() / filter.covariance().trace() / kSteps;
    forward += (filter.state() - place).squaredNorm() / kSteps;
  }
  CHECK((nees > 0.6 && nees < 1.3));
  CHECK(forward < 1.3 * 0.0088);  // The Kalman filter on the angle itself has a variance of 0.0088.
  double smoothed = 0;
  filter.smooth_each([&](std::size_t k, const auto& estimate) {
    REQUIRE(std::abs(estimate.x.norm() - 1) < 1e-14);
    smoothed += (estimate.x - truth[k]).squaredNorm() / kSteps;
  });
  CHECK(smoothed < 0.75 * forward);
}

TEMPLATE_LIST_TEST_CASE("A charge stays between 0 and 1, in both smoothers too", "[constraint]", SmoothedPolicy) {
  const auto charge = hvkf::bounds(hvkf::states_at<0>, 0, 1);
  auto whole = hvkf::constrained(hvkf::Smoother<Any<TestType>>(random_walk(0.05, 0.3), at_origin(1)), charge);
  auto lagged =
      hvkf::constrained(hvkf::FixedLagSmoother<Any<TestType>, 3>(random_walk(0.05, 0.3), at_origin(1)), charge);
  const auto within = [](const Dense& x) { return x(0) >= 0 && x(0) <= 1; };
  Random random(6);
  int touched = 0;
  for (int k = 0; k < 120; ++k) {
    const double y = std::clamp(0.5 + std::cos(k / 20.0), 0.0, 1.0) + 0.3 * random.normal();
    step(whole, y), step(lagged, y);
    REQUIRE((within(whole.state()) && within(lagged.smoothed(std::min(k, 3))->x)));
    touched += std::abs(whole.state()[0] - 0.5) > 0.5 - 1e-12 ? 1 : 0;
  }
  CHECK(touched > 5);
  for (const auto& estimate : whole.smooth()) REQUIRE(within(estimate.x));
  for (const auto& estimate : whole.smooth_offline({.max_iterations = 2}).estimates) REQUIRE(within(estimate.x));
}

TEST_CASE("A constraint that cannot hold is refused by name, and changes nothing", "[constraint]") {
  Any<policy::Kalman> filter({.C = identity(2), .D = identity(2)}, {.x = {1, 2}, .P = identity(2)});
  const auto before = filter;
  const auto status = [&](const auto& constraint) { return hvkf::constrain(filter, constraint).status(); };
  CHECK(status(hvkf::equality(kLength, -1)) == Status::infeasible);
  CHECK(status(hvkf::equality(kLength, kNaN)) == Status::invalid_constraint);
  CHECK(status(hvkf::bounds(hvkf::states_at<0>, 1, 0)) == Status::invalid_constraint);
  CHECK(status(hvkf::bounds(hvkf::states_at<5>, 0, 1)) == Status::non_finite);
  CHECK(status(hvkf::equality<Dynamic>(identity(3), {0, 0, 0})) == Status::wrong_size);
  CHECK(status(hvkf::equality<Dynamic>(Dense(Dense::Ones(2, 2)), {0, 1})) == Status::infeasible);
  CHECK(same(filter, before));

  SECTION("and one that holds already changes nothing either") {
    const auto first = hvkf::equality<Dynamic>(Dense(column({3, 0}).transpose()), 0.3);
    REQUIRE(filter.set_covariance({{2, 1}, {1, 1}}).ok());
    for (int k = 0; k < 3; ++k) REQUIRE(status(first) == Status::ok);
    CHECK(estimate_gap(filter.estimate(), Gaussian{column({0.1, 1.55}), column({0, 0.5}).asDiagonal()}) < 1e-15);
  }
}

}  // namespace
}  // namespace test
