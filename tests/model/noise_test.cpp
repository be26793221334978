#include "support/helpers.hpp"

namespace test {
namespace {

const auto kUnicycle = [](const auto& s, double dt, const auto& speed, const auto& turn) {
  using std::cos, std::sin;
  const auto course = s[2] + dt * turn / 2;
  return hvkf::vector_of(s[0] + dt * speed * cos(course), s[1] + dt * speed * sin(course), s[2] + dt * turn);
};

/// One predict from a known state: its P is the step's Q.
template <class Motion, class... Inputs>
auto from_rest(const Motion& motion, const Dense& x, double dt, const Inputs&... inputs) {
  using Filter = hvkf::FilterFor<Motion, policy::Kalman>;
  return Filter({.x = x, .P = identity(Filter::kStates, 0)}).forecast(motion, dt, inputs...);
}

TEST_CASE("The noise of inputs gives the B that is written by hand", "[model]") {
  const double dt = 0.2;
  const double course = 0.7 + dt * 0.5 / 2;
  Dense by_inputs(3, 2);
  by_inputs << dt * std::cos(course), -dt * dt * std::sin(course), dt * std::sin(course), dt * dt * std::cos(course), 0,
      dt;
  const Dense B = by_inputs * Eigen::Vector2d(0.02, 0.03).asDiagonal();
  const Dense x = column({1, 2, 0.7});
  const Dense walked = Eigen::Vector3d(1e-4, 4e-4, 0).asDiagonal() * dt;
  const auto relative = [](const Dense& P, const Dense& wanted) { return (P - wanted).norm() / wanted.norm(); };

  const auto dense = hvkf::nonlinear_process<3>(kUnicycle, hvkf::input_density(0.02, 0.03));
  CHECK(relative(from_rest(dense, x, dt, 2.0, 0.5).P, B * B.transpose() / dt) < 1e-14);
  const auto both = hvkf::nonlinear_process<3>(kUnicycle, hvkf::input_sd(0.02, 0.03) + hvkf::walk(0.01, 0.02, 0));
  CHECK(relative(from_rest(both, x, dt, 2, 0.5).P, B * B.transpose() + walked) < 1e-14);

  SECTION("by differences, where the function names its inputs' types") {
    const auto plain = [](const auto& s, double step, const Eigen::Vector2d& u) {
      return kUnicycle(s, step, u[0], u[1]);
    };
    const auto named = hvkf::nonlinear_process<3>(plain, hvkf::input_sd(Eigen::Vector2d(0.02, 0.03)));
    CHECK(relative(from_rest(named, x, dt, Eigen::Vector2d(2, 0.5)).P, B * B.transpose()) < 1e-5);
  }
  SECTION("and a bad figure is named") {
    for (const double bad : {-1.0, kNaN, kInf}) {
      const auto motion = hvkf::nonlinear_process<3>(kUnicycle, hvkf::input_density(0.02, bad));
      CHECK(from_rest(motion, x, dt, 2.0, 0.5).status() == Status::invalid_noise);
    }
  }
}

TEST_CASE("A linear model in continuous time is stepped exactly", "[model]") {
  using Continuous = hvkf::ContinuousLinear<Dynamic>;
  const double dt = GENERATE(1e-4, 0.3, 50.0);
  const auto matches = [](const Process& step, const Dense& A, const Dense& Q) {
    const Dense own = step.B * step.B.transpose();
    const Eigen::VectorXd sd = Q.diagonal().cwiseSqrt();
    return gap(step.A, A) < 1e-12 && (own - Q).cwiseQuotient(sd * sd.transpose()).cwiseAbs().maxCoeff() < 1e-12;
  };

  const auto kinematic = hvkf::ConstantAcceleration<1>{.density = 3}.discretise(dt);
  const Continuous chain{.F = {{0, 1, 0}, {0, 0, 1}, {0, 0, 0}}, .density = Eigen::Vector3d(0, 0, 3).asDiagonal()};
  CHECK(matches(chain.discretise(dt), kinematic.A, kinematic.B * kinematic.B.transpose()));
  CHECK(gap(chain.discretise(dt).B, kinematic.B) < 1e-12);

  const Continuous markov{.F = -0.25, .density = 2, .G = 3};
  CHECK(matches(markov.discretise(dt), column({std::exp(-dt / 4)}), column({-4 * std::expm1(-dt / 2)})));
  CHECK(gap(markov.discretise(dt, 0.5).drive, column({-6 * std::expm1(-dt / 4)})) < 1e-13);

  const long double w = 7;
  const long double t = dt;
  const long double s = std::sin(w * t);
  const long double c = std::cos(w * t);
  Eigen::Matrix<long double, 2, 2> A;
  Eigen::Matrix<long double, 2, 2> Q;
  A << c, s / w, -w * s, c;
  Q << (t - s * c / w) / (2 * w * w), s * s / (2 * w * w), s * s / (2 * w * w), (t + s * c / w) / 2;
  const Continuous oscillator{.F = {{0, 1}, {-49, 0}}, .density = {{0, 0}, {0, 1}}};
  CHECK(matches(oscillator.discretise(dt), A.cast<double>(), Q.cast<double>()));

  hvkf::Filter<Dynamic, Dynamic, policy::Kalman> filter(at_origin(1));
  CHECK(filter.predict(Continuous{.F = -1, .density = -1}, dt).status() == Status::indefinite_covariance);
  CHECK(filter.predict(Continuous{.F = kNaN, .density = 1}, dt).status() == Status::non_finite);
  CHECK(filter.predict(Continuous{.F = -1}, dt, 1.0).status() == Status::wrong_size);
}

TEST_CASE("An ODE equals the linear model that it spells out", "[model]") {
  const double dt = GENERATE(0.01, 2.0);
  const auto rate = [](const auto& x, const auto& push, double stiffness) {
    return hvkf::vector_of(x[1], x[2] - stiffness * x[0] + push, 0 * x[2]);
  };
  const auto run = [&](double stiffness, const Dense& x, const hvkf::Integration& integration = {}) {
    const hvkf::Filter<3, 3, policy::Kalman> filter({.x = x, .P = identity(3, 0.01)});
    const auto wanted = filter.forecast(hvkf::ContinuousLinear<3>{.F = {{0, 1, 0}, {-stiffness, 0, 1}, {0, 0, 0}},
                                                                  .density = Eigen::Vector3d(0, 0, 4).asDiagonal(),
                                                                  .G = {0, 1, 0}},
                                        dt, x(0));
    const auto ode = hvkf::continuous_process<3>(rate, hvkf::walk(0, 0, 2), integration);
    const auto found = filter.forecast(ode, dt, x(0), stiffness);
    return found.ok() ? estimate_gap(found, wanted) : -1;
  };
  CHECK(run(0, column({1, 2, 3})) < 1e-12);
  CHECK(std::abs(run(9, column({1, 2, 3}))) < 1e-7);
  CHECK(std::abs(run(9, column({0, 0, 0}))) < 1e-7);
  CHECK(std::abs(run(9, column({1, 2, 3}), {.max_step = 0.01})) < 1e-7);
  CHECK(run(1e12, column({1, 2, 3}), {.max_parts = 16}) == -1);
  CHECK(run(9, column({1, 2, 3}), {.max_step = dt / 100, .max_parts = 16}) == -1);
}

TEST_CASE("An orbit is tracked from ranges", "[model]") {
  constexpr double kMu = 3.986e5;  // km³/s²
  constexpr double kRadius = 7000;
  const auto gravity = [](const auto& x) {
    using std::pow;
    const auto pull = -kMu * pow(x[0] * x[0] + x[1] * x[1], -1.5);
    return hvkf::vector_of(x[2], x[3], pull * x[0], pull * x[1]);
  };
  const auto motion = hvkf::continuous_process<4>(gravity, hvkf::walk(0, 0, 1e-7, 1e-7));
  const double speed = std::sqrt(kMu / kRadius);
  auto filter = hvkf::make_filter<policy::Kalman>(
      motion, {.x = {kRadius + 1, -1, 1e-3, speed}, .P = Eigen::Vector4d(4, 4, 4e-6, 4e-6).asDiagonal(), .time = 0});
  const auto distance = [](const auto& x, const Eigen::Vector2d& station) { return (x.head(2) - station).norm(); };
  auto radar = hvkf::make_sensor<policy::Kalman>(hvkf::nonlinear_sensor<4, 1>(distance, 0.01));
  Random random(1);
  Eigen::Vector2d truth;
  for (int k = 1; k <= 24; ++k) {
    const double angle = 300.0 * k * speed / kRadius;
    truth << kRadius * std::cos(angle), kRadius * std::sin(angle);
    const Eigen::Vector2d station(6400 * std::cos(angle + 0.3 * (k % 3 - 1)),
                                  6400 * std::sin(angle + 0.3 * (k % 3 - 1)));
    REQUIRE(filter.predict_to(motion, 300.0 * k).ok());
    REQUIRE(filter.update(radar.with(station), (truth - station).norm() + 0.01 * random.normal()).ok());
  }
  const Eigen::Vector2d error = filter.state().head<2>() - truth;
  CHECK(error.norm() < 0.03);
  CHECK(error.squaredNorm() < 9 * filter.covariance().topLeftCorner<2, 2>().trace());
}

TEST_CASE("Named errors equal the state augmented by hand", "[model]") {
  // Height and climb rate; the accelerometer's offset and scale; the altimeter's offset and scale.
  const auto climb = [](const auto& x, double dt, const auto& a) {
    return hvkf::vector_of(x[0] + dt * x[1] + dt * dt / 2 * a, x[1] + dt * a);
  };
  const auto named = hvkf::with_errors(
      hvkf::nonlinear_process<2>(climb, hvkf::walk(0, 0.1)), hvkf::input_offset<0>({.sd = 0.2, .walk = 0.01}),
      hvkf::input_scale<0>({.sd = 0.05}), hvkf::sensor_offset<0>("baro", {.sd = 2, .time_constant = 30}),
      hvkf::sensor_scale<0>("baro", {.sd = 0.1}));
  const auto step = [&](const auto& x, double dt, double a) {
    const auto own = climb(x, dt, (a - x[2]) / (1 + x[3]));
    return hvkf::vector_of(own[0], own[1], x[2], x[3], std::exp(-dt / 30) * x[4], x[5]);
  };
  const auto noise = [](const auto& /*x*/, double dt) -> Dense {
    return column({0, 0.1 * std::sqrt(dt), 0.01 * std::sqrt(dt), 0, 2 * std::sqrt(1 - std::exp(-dt / 15)), 0})
        .asDiagonal();
  };
  const auto by_hand = hvkf::nonlinear_process<6, 6>(step, noise);

  using Filter = hvkf::FilterFor<decltype(named), policy::Hvkf>;
  Filter filter(named.prior({.x = {1, 0}, .P = identity(2)}));
  Filter wanted({.x = {1, 0, 0, 0, 0, 0}, .P = column({1, 1, 0.04, 0.0025, 4, 0.01}).asDiagonal()});
  const hvkf::LinearSensor<2, 1> height{.C = {1, 0}, .D = 0.3};
  auto baro = hvkf::make_sensor<policy::Hvkf>(named.sensor("baro", height));
  auto laser = hvkf::make_sensor<policy::Hvkf>(named.sensor(height));
  auto own_baro = hvkf::make_sensor<policy::Hvkf>(
      hvkf::nonlinear_sensor<6, 1>([](const auto& x) { return (1 + x[5]) * x[0] + x[4]; }, 0.3));
  auto own_laser = hvkf::make_sensor<policy::Hvkf>(hvkf::LinearSensor<6, 1>{.C = {1, 0, 0, 0, 0, 0}, .D = 0.3});
  Random random(2);
  for (int k = 0; k < 30; ++k) {
    const double a = random.normal();
    const double y = 1 + random.normal();
    REQUIRE((filter.predict(named, 0.1, a).ok() && wanted.predict(by_hand, 0.1, a).ok()));
    REQUIRE((filter.update(baro, y + 1).ok() && wanted.update(own_baro, y + 1).ok()));
    REQUIRE((filter.update(laser, y).ok() && wanted.update(own_laser, y).ok()));
  }
  CHECK(estimate_gap(filter.estimate(), wanted.estimate()) < 1e-12);

  CHECK(hvkf::make_sensor<policy::Hvkf>(named.sensor("bar", height)).status().status() == Status::unknown_name);
  CHECK(Filter(named.prior({.x = column({1, 2, 3})})).status().status() == Status::wrong_size);
  CHECK(gap(Filter(named.prior({})).covariance().diagonal(), column({kInf, kInf, 0.04, 0.0025, 4, 0.01})) < 1e-15);
}

TEST_CASE("A linear process takes named errors too", "[model]") {
  const hvkf::ContinuousLinear<2> climb{.F = {{0, 1}, {0, 0}}, .density = {{0, 0}, {0, 1}}, .G = {0, 1}};
  const auto named = hvkf::with_errors(climb, hvkf::input_offset<0>({.sd = 0.2}));
  const hvkf::ContinuousLinear<3> by_hand{
      .F = {{0, 1, 0}, {0, 0, -1}, {0, 0, 0}}, .density = Eigen::Vector3d(0, 1, 0).asDiagonal(), .G = {0, 1, 0}};
  const hvkf::Filter<3, 3, policy::Kalman> filter({.x = {1, 2, 0.1}, .P = identity(3)});
  CHECK(estimate_gap(filter.forecast(named, 0.5, 3.0), filter.forecast(by_hand, 0.5, 3.0)) < 1e-14);
  const auto both = hvkf::with_errors(climb, hvkf::input_offset<0>({.sd = 1, .walk = 1, .time_constant = 1}));
  CHECK(filter.forecast(both, 0.5, 3.0).status() == Status::invalid_noise);
}

}  // namespace
}  // namespace test
