#include <hvkf/manifold.hpp>
#include <numbers>

#include "support/helpers.hpp"

namespace test {
namespace {

using Eigen::Quaterniond;
using Eigen::Vector3d;

template <class T>
struct Spinner {
  Eigen::Quaternion<T> attitude;
  hvkf::Vector<3, T> bias;

  auto parts() { return std::tie(attitude, bias); }
};

/// A user's own manifold, with no derivatives: a direction in the plane.
struct Bearing {
  using Scalar = double;
  static constexpr int kDimension = 1;
  double east = 1;
  double north = 0;

  double angle() const { return std::atan2(north, east); }
  Bearing plus(const hvkf::Vector<1>& e) const { return {std::cos(angle() + e[0]), std::sin(angle() + e[0])}; }
  hvkf::Vector<1> minus(const Bearing& from) const { return hvkf::vector_of(hvkf::wrap_angle(angle() - from.angle())); }
};

struct Spin {
  template <class State>
  State operator()(const State& x, double dt, const Vector3d& rate) const {
    return {hvkf::turned(x.attitude, (rate - x.bias) * dt), x.bias};
  }
};

struct SeesUp {
  template <class State>
  auto operator()(const State& x) const {
    return hvkf::rotated(x.attitude.conjugate(), Vector3d::UnitZ());
  }
};

Eigen::Matrix3d exp_matrix(const Vector3d& v) { return Eigen::AngleAxisd(v.norm(), v.normalized()).toRotationMatrix(); }

/// The right Jacobian as its series.
Eigen::Matrix3d series_jacobian(const Vector3d& v) {
  Eigen::Matrix3d sum = Eigen::Matrix3d::Zero();
  Eigen::Matrix3d term = Eigen::Matrix3d::Identity();
  for (int k = 2; k < 30; ++k) {
    sum += term;
    term = (term * hvkf::cross_matrix(v) / -k).eval();
  }
  return sum;
}

TEMPLATE_TEST_CASE("Plus and minus undo each other, and rotations are Eigen's", "[manifold]", float, double) {
  using T = TestType;
  using State = std::tuple<hvkf::Pose<T>, hvkf::Vector<1, T>>;
  static_assert(hvkf::kDimensionOf<State> == 7 && !hvkf::Manifold<int>);
  const double tolerance = 30 * std::numeric_limits<T>::epsilon();
  Random random(1);
  State x{hvkf::Pose<T>(), hvkf::Vector<1, T>::Zero()};
  for (const double size : {1e-9, 1e-4, 0.05, 0.07, 0.7}) {
    const hvkf::ErrorOf<State> e = (size * random.normal(7)).cast<T>();
    const State y = hvkf::plus(x, e);
    CHECK(gap(hvkf::minus(y, x), e) < tolerance);
    const hvkf::Vector<3, T> angles = e.template head<3>();
    CHECK(gap(hvkf::rotation_of(angles).toRotationMatrix(), exp_matrix(angles.template cast<double>())) < tolerance);
    const hvkf::Pose<T>& pose = std::get<0>(x = y);
    CHECK(gap(hvkf::minus(pose * pose.inverse(), hvkf::Pose<T>{}), Dense::Zero(6, 1)) < tolerance);
  }
}

TEST_CASE("A filter on a manifold is the error-state filter written out by hand", "[manifold]") {
  using Square = hvkf::Matrix<6, 6>;
  const Square B = Square::Identity() * 0.01;
  hvkf::ManifoldFilter<Spinner<double>, 6, policy::Kalman> filter({.P = Square::Identity() * 0.1});
  auto by_differences = filter;
  const auto process = hvkf::nonlinear_process<6, 6>(Spin{}, B);
  const auto plain_process = hvkf::nonlinear_process<6, 6>(
      [](const Spinner<double>& x, double dt, const Vector3d& rate) { return Spin{}(x, dt, rate); }, B);
  auto level = hvkf::make_sensor<policy::Kalman>(hvkf::nonlinear_sensor<6, 3>(SeesUp{}, identity(3, 0.1)));
  Eigen::Matrix3d R = Eigen::Matrix3d::Identity();
  Vector3d bias = Vector3d::Zero();
  Square P = Square::Identity() * 0.1;
  Random random(2);
  for (int k = 0; k < 20; ++k) {
    const Vector3d rate = 3 * random.normal(3);
    const Vector3d turn = (rate - bias) * 0.1;
    Square A = Square::Identity();
    A.topRows<3>() << exp_matrix(-turn), -0.1 * series_jacobian(turn);
    R *= exp_matrix(turn);
    P = A * P * A.transpose() + B * B;
    const Vector3d y = R.row(2).transpose() + 0.2 * random.normal(3);
    hvkf::Matrix<3, 6> C;
    C << hvkf::cross_matrix(R.row(2)), Eigen::Matrix3d::Zero();
    const hvkf::Matrix<6, 3> K = P * C.transpose() * (C * P * C.transpose() + identity(3, 0.01)).inverse();
    const hvkf::Vector<6> e = K * (y - R.row(2).transpose());
    R *= exp_matrix(e.head<3>());
    bias += e.tail<3>();
    Square reset = Square::Identity();
    reset.topLeftCorner<3, 3>() = series_jacobian(e.head<3>());
    P = reset * (P - K * C * P) * reset.transpose();
    REQUIRE((filter.predict(process, 0.1, rate).ok() && filter.update(level, y).ok()));
    REQUIRE((by_differences.predict(plain_process, 0.1, rate).ok() && by_differences.update(level, y).ok()));
  }
  CHECK(gap(filter.state().attitude.toRotationMatrix(), R) < 1e-12);
  CHECK(gap(filter.state().bias, bias) < 1e-12);
  CHECK(gap(filter.covariance(), P) < 1e-12);
  CHECK(gap(by_differences.covariance(), P) < 1e-9);

  const auto before = filter.covariance();
  CHECK(filter.predict(process, 0.1, Vector3d(kNaN, 0, 0)).status() == Status::non_finite);
  CHECK(filter.set_state({{0, 0, 0, 0}, bias}).status() == Status::non_finite);
  CHECK(gap(filter.covariance(), before) == 0);
  REQUIRE(filter.reset_states({0, 1, 2}, {Spinner<double>{{0, 1, 0, 0}, bias}, Square::Identity()}).ok());
  CHECK(filter.state().attitude.angularDistance(Quaterniond(0, 1, 0, 0)) < 1e-12);
  CHECK(gap(filter.covariance().topLeftCorner<3, 3>(), identity(3)) < 1e-12);
}

TEMPLATE_LIST_TEST_CASE("On a circle, a filter and its smoothers are those of the unwrapped angle", "[manifold]",
                        SmoothedPolicy) {
  using Round = hvkf::ManifoldFilter<Bearing, 1, TestType>;
  const auto turning = hvkf::nonlinear_process<1, 1>(
      [](const Bearing& x, double dt) { return x.plus(hvkf::vector_of(dt)); }, hvkf::Matrix<1, 1>(0.05));
  auto compass = hvkf::make_sensor<TestType>(hvkf::manifold_sensor<Bearing>([](const Bearing& x) { return x; }, 0.1));
  auto lagged_compass = compass;
  hvkf::Smoother<Round> round({.P = 1});
  hvkf::FixedLagSmoother<Round, 3> lagged({.P = 1});
  auto late = hvkf::reordering<4>(Round({.P = 1, .time = 0}), turning, 10.0, compass);
  hvkf::Smoother<Any<TestType>> flat({.A = 1, .B = 0.05, .C = 1, .D = 0.1, .drive = 1}, at_origin(1));
  Random random(3);
  std::vector<Bearing> seen;
  for (int k = 1; k <= 20; ++k) {
    const double angle = k + 0.1 * random.normal();
    seen.push_back({std::cos(angle), std::sin(angle)});
    step(flat, angle);
    REQUIRE((round.predict(turning, 1).ok() && hvkf::observe(round, compass, seen.back()).ok()));
    REQUIRE((lagged.predict(turning, 1).ok() && hvkf::observe(lagged, lagged_compass, seen.back()).ok()));
  }
  const auto distance = [](const auto& on_circle, const auto& unwrapped) {
    return std::abs(hvkf::wrap_angle(on_circle.x.angle() - unwrapped.x[0])) + gap(on_circle.P, unwrapped.P);
  };
  CHECK(distance(round.estimate(), flat.estimate()) < 1e-7);
  CHECK(distance(round.smooth()[5], flat.smooth()[5]) < 1e-7);
  CHECK(distance(lagged.smoothed().value(), flat.smooth()[16]) < 1e-7);

  for (std::size_t k = 0; k < seen.size(); ++k) {
    const std::size_t swapped = k ^ 1U;
    const auto model = hvkf::observing(compass.model(), seen[swapped]);
    REQUIRE(late.template update_with<0>(model, static_cast<double>(swapped + 1), 0).ok());
  }
  CHECK(distance(late.filter().estimate(), flat.estimate()) < 1e-7);

  Round restored({.P = 1});
  REQUIRE(hvkf::restore(hvkf::to_bytes(round, compass), restored, lagged_compass).ok());
  CHECK(restored.state().north == round.state().north);
  CHECK(gap(restored.covariance(), round.covariance()) == 0);
}

TEST_CASE("A pose that is not known starts from its first measurement, however far", "[manifold]") {
  using Pose = hvkf::Pose<>;
  hvkf::ManifoldFilter<Pose, 6, policy::Kalman> filter;
  const Pose seen{{4, 5, 6}, hvkf::rotation_of(Vector3d(1, 2, -1))};
  auto camera =
      hvkf::make_sensor<policy::Kalman>(hvkf::manifold_sensor<Pose>([](const auto& x) { return x; }, identity(6, 0.1)));
  REQUIRE(hvkf::observe(filter, camera, seen).started());
  CHECK(hvkf::minus(filter.state(), seen).norm() < 1e-6);
  CHECK(gap(filter.covariance(), identity(6, 0.01)) < 1e-6);
}

TEST_CASE("A model that names its quaternion is differentiated by differences", "[manifold]") {
  const auto spin = [](const Quaterniond& q, double dt, const Vector3d& rate) {
    return hvkf::turned(q, Vector3d(rate * dt));
  };
  const auto sees_up = [](const Quaterniond& q) { return Vector3d(q.conjugate() * Vector3d::UnitZ()); };
  const auto process = hvkf::nonlinear_process<3, 3>(spin, 0.01 * Eigen::Matrix3d::Identity());
  auto level =
      hvkf::make_sensor<policy::Kalman>(hvkf::nonlinear_sensor<3, 3>(sees_up, 0.05 * Eigen::Matrix3d::Identity()));
  hvkf::ManifoldFilter<Quaterniond, 3, policy::Kalman> filter({.P = 0.1 * Eigen::Matrix3d::Identity()});
  const Quaterniond truth(Eigen::AngleAxisd(0.2, Vector3d::UnitX()));
  for (int k = 0; k < 100; ++k)
    REQUIRE((filter.predict(process, 0.01, Vector3d(0, 0, 0)).ok() && filter.update(level, sees_up(truth)).ok()));
  CHECK(filter.state().angularDistance(truth) < 1e-3);
}

}  // namespace
}  // namespace test
