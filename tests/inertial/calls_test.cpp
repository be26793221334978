#include <hvkf/inertial.hpp>
#include <hvkf/saving.hpp>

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
  using State = hvkf::detail::InsState<double>;
  constexpr int kMoving = State::kGyroBias;
  constexpr int kCauses = State::kVelocityLag;
  Random random(1);
  const State x = State().plus(0.3 * random.normal(State::kDimension));
  hvkf::detail::InsMotion<double> motion{hvkf::detail::Increment<double>().next(x.calibration())};
  for (int k = 0; k < 5; ++k) motion.moved.add({0.01, {0.3, -0.2, 0.1}, {1, 2, 9}});
  State next = x;
  const auto step = motion.advance(next, {}, {}, kCauses);
  Dense slope(kMoving, kCauses);
  for (int j = 0; j < kCauses; ++j) {
    State beside = x.plus(State::Column::Unit(j) * 1e-6);
    motion.advance(beside, {}, {}, kCauses);
    slope.col(j) = beside.minus(next).head<kMoving>() / 1e-6;
  }
  CHECK(gap(step.A, slope) < 0.002);

  // The sparse step is the dense one.
  const Dense factor = random.normal(State::kDimension, State::kDimension);
  hvkf::Matrix<State::kDimension, State::kDimension> P = factor * factor.transpose();
  auto decaying = step;
  decaying.revert(20, 5, 1, 3, 2);
  Dense A = decaying.keep.asDiagonal();
  Dense Q = decaying.walk.asDiagonal();
  A.topLeftCorner(kMoving, kCauses) = step.A;
  Q.topLeftCorner(kMoving, kMoving) = Dense(step.Q.selfadjointView<Eigen::Lower>());
  const Dense expected = A * Dense(P) * A.transpose() + Q;
  decaying.propagate(P, State::kDimension);
  CHECK(gap(P, expected) < 1e-12);
}

/// It swings along east and north, level and with x to the east. Every source has a sample at each step.
struct Swing {
  using Filter = hvkf::NavigationFilter<float>;
  using Vector3 = Eigen::Vector3f;

  static Vector3 position(float t) { return {3 * std::sin(t), 2 * std::sin(0.7F * t), 1}; }
  static Vector3 velocity(float t) { return {3 * std::cos(t), 1.4F * std::cos(0.7F * t), 0}; }

  static void step(Filter& filter, int k) {
    const float t = static_cast<float>(k) / 10;
    const Vector3 force = (velocity(t) - velocity(t - 0.1F)) * 10 + Vector3(0, 0, 9.80665F);
    const Vector3 anchor(k % 2 == 0 ? 9 : -9, k % 4 < 2 ? 9 : -9, static_cast<float>(k % 4));
    REQUIRE(filter.add_imu(0.1F, {0, 0, 0}, force, {0, 20, -40}).ok());
    REQUIRE(filter.add_fix({.position = position(t)}).ok());
    REQUIRE(filter.add_barometer(400 + 0.01F * std::sin(9 * t)).ok());
    REQUIRE(filter.add_range(anchor, (position(t) - anchor).norm()).ok());
    REQUIRE(filter.add_wheel_speed(velocity(t).norm()).ok());
    REQUIRE(filter.add_heading(1.5708F + 0.001F * std::sin(7 * t)).ok());
  }
};

TEST_CASE("A navigation filter refuses bad aiding by name, and is saved whole", "[inertial]") {
  Swing::Filter filter;
  CHECK(filter.add_barometer(1).status() == Status::not_started);
  const int saved_at = GENERATE(5, 80);  // In the search for the heading, and after it.
  for (int k = 0; k < saved_at; ++k) Swing::step(filter, k);
  REQUIRE(filter.add_imu(0.01F, {0, 0, 0}, {0, 0, 9.8F}).ok());
  const auto bytes = hvkf::to_bytes(filter);
  const auto nan = static_cast<float>(kNaN);
  CHECK(filter.add_barometer(nan).status() == Status::missing);
  CHECK(filter.add_barometer(static_cast<float>(kInf)).status() == Status::non_finite);
  CHECK(filter.add_wheel_speed(1, 0).status() == Status::singular_noise);
  CHECK(filter.add_airspeed(1, -1).status() == Status::singular_noise);
  CHECK(filter.add_zero_velocity(nan).status() == Status::non_finite);
  CHECK(filter.add_range({0, nan, 0}, 1).status() == Status::non_finite);
  CHECK(filter.add_heading(1e30F).status() == Status::non_finite);
  auto own =
      hvkf::navigation_sensor<1, float>([](const auto& x) { return x.position.z(); }, 0.1F, {}, {.offset_sd = -1});
  CHECK(filter.update(own, 1).status() == Status::invalid_model);
  CHECK(hvkf::to_bytes(filter) == bytes);

  Swing::Filter restored;
  hvkf::AttitudeFilter<float> other;
  REQUIRE(hvkf::restore(bytes, restored).ok());
  CHECK(hvkf::restore(bytes, other).status() == Status::mismatched);
  for (int k = saved_at; k < 100; ++k) Swing::step(filter, k), Swing::step(restored, k);
  CHECK(hvkf::to_bytes(restored) == hvkf::to_bytes(filter));
  CHECK((filter.state().position - Swing::position(9.9F)).norm() < 0.2);
  CHECK(std::abs(filter.calibration().barometer_offset - 399) < 0.5);
}

TEST_CASE("A user's sensor learns an offset that it asks for, or says that there was no room", "[inertial]") {
  Swing::Filter filter;
  const auto height = [](const auto& x) { return x.position.z(); };
  auto depth = hvkf::navigation_sensor<1, float>(height, 0.1F, {}, {.offset_sd = 100, .scale_sd = 0});
  for (int k = 0; k < 60; ++k) {
    Swing::step(filter, k);
    if (filter.aligned())
      REQUIRE_FALSE(filter.update(depth, -49 + 0.01F * std::sin(static_cast<float>(k))).lacked_room());
  }
  CHECK(std::abs(depth.errors().slow[0] + 50) < 0.5);
  bool lacked_room = false;
  for (int k = 0; k < 4; ++k) {
    auto another = hvkf::navigation_sensor<1, float>(height, 0.1F);
    lacked_room = filter.update(another, 1).lacked_room();
  }
  CHECK(lacked_room);
  CHECK(filter.add_airspeed(20).status() == Status::no_room);
}

TEST_CASE("Options that cannot be are refused", "[inertial]") {
  using Options = hvkf::NavigationOptions<float>;
  const auto level = Eigen::Quaternionf::Identity();
  for (const Options& options :
       {Options{.forward_axis = {0, 0, 0}}, Options{.start_heading = 1, .start_attitude = level},
        Options{.clock_offset_sd = -1}, Options{.gyro_range = -1},
        Options{.field_calibration = {.soft_iron = Eigen::Matrix3f::Zero()}}})
    CHECK(Swing::Filter(options).status().status() == Status::invalid_model);
  CHECK(hvkf::AttitudeFilter<float>().add_velocity({kNaN, 0, 0}).status() == Status::non_finite);
}

TEST_CASE("An attitude filter is saved whole, and keeps its bias over a restart", "[inertial]") {
  const Eigen::Vector3f bias(0.01F, -0.02F, 0.005F);
  hvkf::AttitudeFilter<float> filter;
  hvkf::AttitudeFilter<float> restored;
  for (int k = 0; k < 103; ++k) REQUIRE(filter.add_imu(0.05F, bias, {0, 0, 9.8F}, {0, 20, -40}).ok());
  REQUIRE(hvkf::restore(hvkf::to_bytes(filter), restored).ok());
  for (auto* each : {&filter, &restored}) {
    for (int k = 0; k < 9; ++k) REQUIRE(each->add_imu(0.05F, {0.1F, 0, 0}, {0, 0.1F, 9.8F}, {1, 20, -40}).ok());
  }
  CHECK(hvkf::to_bytes(restored) == hvkf::to_bytes(filter));
  restored.restart();
  REQUIRE(restored.add_imu(0, bias, {9.8F, 0, 0}).ok());
  CHECK((restored.attitude() * Eigen::Vector3f::UnitX()).z() > 0.999);
  CHECK((restored.gyro_bias() - bias).norm() < 1e-3);
}

}  // namespace
}  // namespace test
