#include <hvkf/inertial.hpp>

#include "support/helpers.hpp"

namespace test {
namespace {

TEMPLATE_TEST_CASE("An attitude filter finds a still sensor's tilt, north and bias", "[inertial]", float, double) {
  using T = TestType;
  using Vector3 = hvkf::Vector<3, T>;
  const auto truth = hvkf::rotation_of(Vector3(2, -1, 1));
  const Vector3 bias(T(0.01), T(-0.02), T(0.005));
  const Vector3 force = truth.conjugate() * Vector3(0, 0, T(9.8));
  hvkf::AttitudeFilter<T> filter;
  CHECK(filter.add_imu(0, bias, {0, 0, 0}).status() == Status::not_started);
  for (int k = 0; k < 200; ++k)
    REQUIRE(filter.add_imu(T(0.05), bias, force, truth.conjugate() * Vector3(0, 20, -40)).ok());
  CHECK(filter.attitude().angularDistance(truth) < 2e-3);
  CHECK((filter.gyro_bias() - bias).norm() < 2e-4);
  CHECK((filter.at_rest() && filter.knows_north() && !filter.field_disturbed()));

  const auto before = filter.attitude();
  CHECK(filter.add_imu(-1, bias, force).status() == Status::too_late);
  CHECK(filter.add_imu(T(kNaN), bias, force).status() == Status::non_finite);
  CHECK(filter.add_imu(1, {250, 0, 0}, force).status() == Status::out_of_range);
  CHECK(filter.add_imu(1, bias, {kInf, 0, 0}).status() == Status::out_of_range);
  CHECK(filter.attitude().coeffs() == before.coeffs());
  CHECK(hvkf::AttitudeFilter<T>({.sway = 0}).add_imu(0, bias, force).status() == Status::invalid_model);
}

TEST_CASE("In float, a navigation filter aligns, and takes a user's own sensor", "[inertial]") {
  using Eigen::Vector3f;
  hvkf::NavigationFilter<float> filter;
  auto barometer = hvkf::navigation_sensor<1, float>([](const auto& x) { return x.position.z(); }, 0.1F);
  CHECK(filter.add_fix({.position = {0, 0, 0}}).status() == Status::not_started);
  CHECK(filter.update(barometer, 7).status() == Status::not_started);
  // It is upside down and at a height of 7, and swings along east by 3 sin t. Its fixes have no height.
  const auto mounting = hvkf::rotation_of(Vector3f(2.4F, 2, 0));
  for (int k = 0; k <= 300; ++k) {
    const float t = static_cast<float>(k) / 20;
    const Vector3f force(-3 * std::sin(t - 0.025F), 0, 9.80665F);
    REQUIRE(filter.add_imu(0.05F, {0, 0, 0}, mounting.conjugate() * force).ok());
    if (k % 10 != 0) continue;
    REQUIRE(filter.add_fix({.position = {3 * std::sin(t), 0, kNaN}, .velocity = {3 * std::cos(t), 0, kNaN}}).ok());
    if (filter.aligned()) REQUIRE(filter.update(barometer, 7 + 0.01 * std::sin(k)).ok());
  }
  const auto estimate = filter.estimate();
  REQUIRE(estimate.aligned);
  CHECK(estimate.x.attitude.angularDistance(mounting) < 0.03);
  CHECK((estimate.x.position - Vector3f(3 * std::sin(15.0F), 0, 7)).norm() < 0.2);

  CHECK(filter.add_fix({}).status() == Status::missing);
  CHECK(filter.add_fix({.position = {kInf, 0, 0}}).status() == Status::non_finite);
  CHECK(filter.add_fix({.position = {0, 0, 0}, .position_sd = {1, 0, 1}}).status() == Status::singular_noise);
  CHECK(filter.add_fix({.position = {0, 0, 0}, .age = 2}).status() == Status::beyond_horizon);
  CHECK(filter.estimate().x.position == estimate.x.position);
}

TEST_CASE("The navigation model's Jacobian is that of its motion", "[inertial]") {
  using State = hvkf::NavigationState<>;
  Random random(1);
  const State x = State().plus(0.3 * random.normal(State::kDimension));
  auto moved = hvkf::detail::Increment<double>().next(x.gyro_bias, x.accel_bias);
  for (int k = 0; k < 5; ++k) moved.add({0.01, {0.3, -0.2, 0.1}, {1, 2, 9}});
  const hvkf::detail::NavigationMotion<double> motion;
  const State next = motion(x, 0, moved);
  Dense slope(State::kDimension, State::kDimension);
  for (int j = 0; j < State::kDimension; ++j)
    slope.col(j) = motion(x.plus(hvkf::ErrorOf<State>::Unit(j) * 1e-6), 0, moved).minus(next) / 1e-6;
  CHECK(gap(motion.jacobian(x, 0, moved), slope) < 0.01);
}

}  // namespace
}  // namespace test
