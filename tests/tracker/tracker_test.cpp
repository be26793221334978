#include "support/helpers.hpp"

namespace test {
namespace {

/// The scales that a tracker gives for these errors.
template <class Tracker, class Error>
std::vector<double> follow(const Tracker& tracker, double rho, int steps, const Error& error) {
  std::vector<double> scales;
  auto state = tracker.start(1.0, rho);
  for (int k = 0; k < steps; ++k) {
    state = tracker.update(tracker.predict(state, rho), error(k));
    scales.push_back(state.scale);
  }
  return scales;
}

TEST_CASE("The steady state is unbiased, with the variance that the analysis gives", "[tracker][paper]") {
  const auto check = [](const auto& tracker, double expected_ratio) {
    Random random(1);
    constexpr int kSteps = 300000;
    double mean = 0;
    double square = 0;
    for (const double scale :
         follow(tracker, 0.9, kSteps, [&](int /*k*/) { return 4 * std::pow(random.normal(), 2); })) {
      mean += scale / kSteps;
      square += scale * scale / kSteps;
    }
    CHECK(std::abs(mean - 4) < 0.04);
    CHECK(std::abs((square - mean * mean) / (32 * expected_ratio) - 1) < 0.04);
  };
  check(hvkf::Ewma{}, hvkf::steady_variance(0.9));
  for (const auto& tracker : {hvkf::HighOrder<>::velocity(0.5), hvkf::HighOrder<>::acceleration(0.5, 0.2)})
    check(tracker, hvkf::steady_variance(tracker, 0.9));
}

TEST_CASE("After one time constant, 1/e of a change is left", "[tracker][paper]") {
  const double rho = hvkf::rho_for_time_constant(25);
  CHECK(std::abs(hvkf::time_constant(rho) - 25) < 1e-12);
  CHECK(std::abs(follow(hvkf::Ewma{}, rho, 25, [](int /*k*/) { return 0.0; }).back() - std::exp(-1)) < 1e-12);
}

TEST_CASE("The overdamped gamma has the paper's poles, and does not overshoot", "[tracker][paper]") {
  const double rho = 0.95;
  const auto tracker = hvkf::HighOrder<>::velocity(hvkf::overdamped_gamma(rho));
  const auto poles = hvkf::poles(tracker, rho);
  CHECK(std::abs(poles[0] - rho * rho) < 1e-12);
  CHECK(std::abs(poles[1] - rho / (1 + rho)) < 1e-12);
  CHECK(std::abs(hvkf::time_constant(tracker, rho) - hvkf::time_constant(rho) / 2) < 1e-9);
  for (const double scale : follow(tracker, rho, 200, [](int /*k*/) { return 10.0; })) REQUIRE(scale <= 10);
}

TEST_CASE("Stability is decided by the polynomial", "[tracker][paper]") {
  CHECK(hvkf::HighOrder<>::velocity(0.999 / 0.9).stable(0.9));
  CHECK_FALSE(hvkf::HighOrder<>::velocity(1.001 / 0.9).stable(0.9));
  const auto passes_the_papers_rule = hvkf::HighOrder<>::acceleration(0.9, 0.8);
  CHECK_FALSE(passes_the_papers_rule.stable(0.9));
  CHECK(std::abs(std::abs(hvkf::poles(passes_the_papers_rule, 0.9)[0]) - 1.031) < 1e-3);

  Random random(2);
  for (int trial = 0; trial < 100; ++trial) {
    hvkf::HighOrder<5> tracker;
    for (double& phi : tracker.phi) phi = 0.5 * random.normal();
    CHECK(tracker.stable(0.9) == (std::abs(hvkf::poles(tracker, 0.9)[0]) < 1));
  }
}

TEST_CASE("A high-order prediction that would go negative stops at the floor", "[tracker]") {
  Any<policy::HoHvkf> filter(random_walk(0), at_origin(1, 0),
                             {.sensor = {.rho = 0.9, .min_scale = 0.01, .tracker = hvkf::HighOrder<>::velocity(0.9)}});
  double least = kInf;
  for (int k = 0; k < 200; ++k) {
    step(filter, k < 100 ? 100 : 0);
    least = std::min(least, filter.measurement_scales()[0]);
  }
  CHECK(least == 0.01);
}

TEST_CASE("Every penalty of the window follows a sensor that turns noisy", "[tracker]") {
  const auto rmse = [](auto filter) {
    Random random(3);
    double sum = 0;
    for (int k = 0; k < 600; ++k) {
      step(filter, random.normal() * (k / 100 % 2 == 1 ? 10 : 1));
      sum += filter.state().squaredNorm() / 600;
    }
    return std::sqrt(sum);
  };
  const auto penalty = GENERATE(hvkf::Penalty::two_pass, hvkf::Penalty::l2, hvkf::Penalty::l1, hvkf::Penalty::l0);
  CHECK(rmse(Any<policy::SwHvkf>(random_walk(0.1), at_origin(1),
                                 {.sensor = {.tracker = {.length = 12, .penalty = penalty}}})) <
        0.6 * rmse(Any<policy::Kalman>(random_walk(0.1), at_origin(1))));
}

struct Trimmed {
  double limit = 9;
  double weight(double u) const { return u < limit ? 1 : 0; }
};

/// The plain mean of every error so far.
struct RunningMean {
  struct State {
    double scale;
    double count;
  };
  static State start(double scale, double /*rho*/) { return {scale, 1}; }
  static State predict(State state, double /*rho*/) { return state; }
  static State update(State state, double error) {
    return {(state.count * state.scale + error) / (state.count + 1), state.count + 1};
  }
};

TEST_CASE("A loss and a tracker of one's own compose", "[tracker]") {
  hvkf::Preset<1, 1, 1, hvkf::Policy<Trimmed, RunningMean>> filter({.C = 1, .D = 1}, {.P = 0},
                                                                   {.sensor = {.loss = {.limit = 16}}});
  CHECK(step(filter, 3).weights()[0] == 1);
  CHECK(step(filter, -2).weights()[0] == 1);
  CHECK(std::abs(filter.measurement_scales()[0] - 14.0 / 3) < 1e-13);
  CHECK(step(filter, 100).weights()[0] < 1e-100);
}

}  // namespace
}  // namespace test
