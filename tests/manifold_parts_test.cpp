#include <hvkf/manifold.hpp>

#include "support/helpers.hpp"

// The parts for writing models, on a state that is a rotation.
namespace test {
namespace {

using Attitude = Eigen::Quaterniond;
const Attitude kTilted = hvkf::rotation_of(Eigen::Vector3d(0.3, -0.2, 0.5));
const auto kGyro = [](const auto& q, double dt, const auto& rate) { return hvkf::turned(q, rate * dt); };
const auto kSees = [](const auto& q, const Eigen::Vector3d& star) { return hvkf::rotated(q.conjugate(), star); };
using AttitudeOnly = hvkf::ManifoldFilter<Attitude, 3, policy::Kalman>;

TEST_CASE("An ODE on rotations follows a coning motion, with the noise of many short steps", "[manifold]") {
  // The rate is constant in the world's axes, and so turns in the body's.
  const Eigen::Vector3d spin(0.4, 1, -0.5);
  const Eigen::Vector3d roll(2, 0, 0);
  const auto rate = [&](const auto& q) { return (hvkf::rotated(q.conjugate(), spin) + roll).eval(); };
  const auto motion = hvkf::continuous_process<3>(rate, hvkf::walk(0.1, 0.02, 0));
  AttitudeOnly filter({.x = kTilted, .P = identity(3, 0)});
  const auto once = filter.forecast(motion, 1);
  CHECK(once.x.angularDistance(hvkf::rotation_of(spin) * kTilted * hvkf::rotation_of(roll)) < 1e-7);
  // The error turns with the roll alone: Q is the integral of that.
  const Dense Q = Eigen::Matrix3d{{0.01, 0, 0},
                                  {0, 2e-4 + 5e-5 * std::sin(4), -1e-4 * std::pow(std::sin(2), 2)},
                                  {0, -1e-4 * std::pow(std::sin(2), 2), 2e-4 - 5e-5 * std::sin(4)}};
  CHECK(gap(once.P, Q) < 1e-9);
}

TEST_CASE("A gyro's named offsets are found from stars, which are one sensor", "[manifold]") {
  const auto motion = hvkf::with_errors(hvkf::nonlinear_process<3>(kGyro, hvkf::input_density(1e-3, 1e-3, 1e-3)),
                                        hvkf::input_offset<0, 1, 2>({.sd = 0.05}));
  using State = std::tuple<Attitude, Eigen::Vector3d>;
  hvkf::ManifoldFilter<State, decltype(motion)::kNoises, policy::Kalman> filter(
      motion.prior(hvkf::ManifoldPrior<Attitude>{.x = kTilted, .P = identity(3, 0.01)}));
  auto camera =
      hvkf::make_sensor<policy::Kalman>(motion.sensor(hvkf::nonlinear_sensor<3, 3>(kSees, identity(3, 0.01))));
  const Eigen::Vector3d offset(0.02, -0.04, 0.01);
  const Eigen::Vector3d rate(0.5, 0.1, -0.3);
  Random random(11);
  for (int k = 1; k <= 100; ++k) {
    const Eigen::Vector3d star = Eigen::Vector3d::Unit(k % 3);
    const Eigen::Vector3d y = kSees(hvkf::turned(kTilted, rate * (0.1 * k)), star) + 0.01 * random.normal(3);
    REQUIRE((filter.predict(motion, 0.1, rate + offset).ok() && filter.update(camera.with(star), y).ok()));
  }
  CHECK((std::get<1>(filter.state()) - offset).norm() < 3e-3);
}

TEST_CASE("Rotations are constrained, intersected, and mixed in an IMM", "[manifold]") {
  AttitudeOnly filter({.x = kTilted, .P = identity(3, 0.04)});
  const hvkf::ManifoldEstimate<Attitude> other{hvkf::turned(kTilted, Eigen::Vector3d(0.2, 0, 0)), filter.covariance()};
  const Attitude between = hvkf::turned(kTilted, Eigen::Vector3d(0.1, 0, 0));
  CHECK(hvkf::intersect(filter.estimate(), other).x.angularDistance(between) < 1e-12);
  CHECK((hvkf::intersect(filter, other).ok() && filter.state().angularDistance(between) < 1e-12));

  const auto nose_height = [](const auto& q) { return hvkf::rotated(q, Eigen::Vector3d::UnitX())[2]; };
  REQUIRE(hvkf::constrain(filter, hvkf::equality(nose_height, 0)).ok());
  CHECK(std::abs(nose_height(filter.state())) < 1e-12);
  CHECK(std::abs(filter.covariance().trace() - 0.08) < 0.005);

  const auto gyro = [](double density) {
    return hvkf::nonlinear_process<3>(kGyro, hvkf::input_density(density, density, density));
  };
  const auto modes = hvkf::switching({.mean_durations = {10, 10}}, gyro(1e-3), gyro(0.3));
  auto imm = hvkf::make_imm(filter, filter);
  auto camera = hvkf::make_sensor<policy::Kalman>(hvkf::nonlinear_sensor<3, 3>(kSees, identity(3, 0.01)));
  Attitude truth = filter.state();
  for (int k = 0; k < 24; ++k) {
    if (k == 18) CHECK(imm.probabilities()[0] > 0.9);
    truth = hvkf::turned(truth, Eigen::Vector3d::Constant(k < 18 ? 0.1 : 0.15));
    const Eigen::Vector3d star = Eigen::Vector3d::Unit(k % 3);
    REQUIRE((imm.predict(modes, 0.1, Eigen::Vector3d(1, 1, 1)).ok() &&
             imm.update(camera.with(star), kSees(truth, star)).ok()));
  }
  CHECK((imm.probabilities()[1] > 0.9 && imm.state().angularDistance(truth) < 0.1));
}

}  // namespace
}  // namespace test
