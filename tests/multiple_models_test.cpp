#include <array>
#include <numbers>

#include "support/helpers.hpp"

namespace test {
namespace {

using Straight = hvkf::Filter<4, 4, policy::Mmap>;
using Turning = hvkf::Filter<5, 5, policy::Mmap>;
using Imm = hvkf::ImmFilter<4, Straight, Turning>;
const hvkf::ConstantVelocity<2> kStraight{.density = 0.01};
const auto kTurning = hvkf::coordinated_turn(1, 1e-3);
const auto kModes = hvkf::switching({.mean_durations = {100, 20}}, kStraight, kTurning);

template <class AnyImm = Imm>
AnyImm from_nothing() {
  return AnyImm(Straight(), Turning({.P = column({kInf, kInf, kInf, kInf, 0.01}).asDiagonal()}));
}
auto radar(bool robust = false) { return hvkf::make_sensor<policy::Mmap>(kStraight.position(10), {.active = robust}); }

/// At 120 m/s, with a turn of 0.1 rad/s for the last 16 s of every 150, to each side in turn.
struct Flight {
  std::vector<Eigen::Vector2d> truth;
  std::vector<Eigen::Vector2d> fixes;

  static bool turns(std::size_t k) { return k % 150 >= 134; }
  explicit Flight(std::size_t seconds) {
    Random random(10);
    Eigen::Vector2d place(0, 0);
    double heading = 0;
    for (std::size_t k = 0; k < seconds; ++k) {
      const double rate = !turns(k) ? 0 : k % 300 < 150 ? 0.1 : -0.1;
      place += 120 * Eigen::Vector2d(std::cos(heading + rate / 2), std::sin(heading + rate / 2));
      heading += rate;
      truth.push_back(place), fixes.emplace_back(place + 10 * random.normal(2));
    }
  }

  template <class Filter, class Motion, class AnySensor>
  double rmse(Filter& filter, const Motion& motion, AnySensor sensor) const {
    double sum = 0;
    for (std::size_t k = 0; k < truth.size(); ++k) {
      if (!filter.predict_to(motion, k).ok() || !filter.update(sensor, fixes[k]).ok()) return kInf;
      sum += (filter.state().head(2) - truth[k]).squaredNorm();
    }
    return std::sqrt(sum / static_cast<double>(truth.size()));
  }
};

TEST_CASE("The coordinated turn is an arc, and a line where it does not turn", "[imm]") {
  const Turning filter({.x = {0, 0, 2, 0, 0.5}, .P = identity(5)});
  CHECK(gap(filter.forecast(kTurning, std::numbers::pi).x, column({4, 4, 0, 2, 0.5})) < 1e-15);
  const auto line = Turning({.x = {0, 0, 2, 0, 0}, .P = column({0, 0, 0, 0, 1}).asDiagonal()}).forecast(kTurning, 3);
  CHECK(gap(line.x, column({6, 0, 2, 0, 0})) < 1e-15);
  CHECK(gap(line.P.col(4).head(4), column({0, 9, 0, 6})) < 1e-15);
  CHECK(filter.forecast(hvkf::coordinated_turn(1, -1), 1).status() == Status::invalid_noise);
}

TEST_CASE("An IMM equals the textbook's", "[imm]") {
  const Eigen::Matrix2d switches{{0.9, 0.1}, {0.3, 0.7}};
  const std::array models{kStraight, hvkf::ConstantVelocity<2>{.density = 30}};
  const auto process = hvkf::switching({.transition = switches}, models[0], models[1]);
  const Straight first({.x = {0, 0, 115, 0}, .P = identity(4, 100)});
  auto imm = hvkf::make_imm(first, first);
  auto sensor = radar();
  std::array<Gaussian, 2> modes{Gaussian{first.state(), first.covariance()}, {first.state(), first.covariance()}};
  const auto merged = [&](const Eigen::Vector2d& weights) {
    const Dense apart = modes[0].x - modes[1].x;
    return Gaussian{weights[0] * modes[0].x + weights[1] * modes[1].x,
                    weights[0] * modes[0].P + weights[1] * modes[1].P + weights.prod() * apart * apart.transpose()};
  };
  Eigen::Vector2d mu(0.5, 0.5);
  for (const auto& y : Flight(150).fixes) {
    const Eigen::Vector2d predicted = switches.transpose() * mu;
    modes = {merged(switches.col(0).cwiseProduct(mu) / predicted[0]),
             merged(switches.col(1).cwiseProduct(mu) / predicted[1])};
    for (std::size_t j = 0; j < 2; ++j) {
      const auto step = models[j].discretise(1);
      const auto run = reference_filter({step.A, step.B, sensor.model().C, sensor.model().D, step.drive}, modes[j], y);
      modes[j] = run.last;
      mu[static_cast<int>(j)] = predicted[static_cast<int>(j)] * std::exp(run.log_likelihood);
    }
    mu /= mu.sum();
    const auto ahead = imm.forecast(process, 1);
    REQUIRE(imm.predict(process, 1).ok());
    REQUIRE(estimate_gap(ahead, imm.estimate()) == 0);
    REQUIRE(gap(imm.expect(sensor).covariance(), ahead.P.topLeftCorner(2, 2) + identity(2, 100)) < 1e-12);
    REQUIRE(imm.update(sensor, y).ok());
    REQUIRE(gap(imm.probabilities(), mu) < 1e-9);
    REQUIRE(estimate_gap(imm.estimate(), merged(mu)) < 1e-9);
    REQUIRE(estimate_gap(imm.mode_estimate<1>(), modes[1]) < 1e-9);
  }
}

TEST_CASE("On a track with turns, an IMM is well under the best single model, and its smoothers under it", "[imm]") {
  const Flight flight(300);
  double best = kInf;
  for (const double density : {3, 10, 30, 100}) {
    Straight line;
    Turning arc({.P = column({kInf, kInf, kInf, kInf, 0.01}).asDiagonal()});
    auto sensor = hvkf::make_sensor<policy::Mmap>(hvkf::LinearSensor<5, 2>{Dense::Identity(2, 5), identity(2, 10)},
                                                  {.active = false});
    best = std::min({best, flight.rmse(line, hvkf::ConstantVelocity<2>{density}, radar()),
                     flight.rmse(arc, hvkf::coordinated_turn(0.1, density * 1e-5), sensor)});
  }
  auto whole = from_nothing<hvkf::Smoother<Imm>>();
  auto lagged = from_nothing<hvkf::FixedLagSmoother<Imm, 3>>();
  const double forward = flight.rmse(whole, kModes, radar());
  CAPTURE(forward, best);
  CHECK(forward < 0.8 * best);
  CHECK(whole.probabilities()[1] > 0.8);
  CHECK(std::abs(whole.mode_estimate<1>().x[4] + 0.1) < 0.03);

  const auto smoothed = whole.smooth();
  REQUIRE(smoothed.size() == 300);
  double square = 0;
  double variance = 0;
  for (std::size_t k = 0; k < 300; ++k)
    square += (smoothed[k].x.head(2) - flight.truth[k]).squaredNorm() / 300, variance += smoothed[k].P(0, 0) / 150;
  CAPTURE(square, variance);
  CHECK(std::sqrt(square) < 0.65 * forward);
  CHECK(square < 2 * variance);
  CHECK(flight.rmse(lagged, kModes, radar()) == forward);
  CHECK(estimate_gap(*lagged.smoothed(), smoothed[296]) == 0);
}

TEST_CASE("An IMM takes late and wild samples, is saved, and names bad switching", "[imm]") {
  Flight flight(36);
  flight.fixes[33][0] += 3000;
  auto sorted = from_nothing();
  REQUIRE(flight.rmse(sorted, kModes, radar(true)) < 15);
  CHECK(sorted.probabilities()[0] > 0.7);
  auto late = hvkf::reordering<4>(from_nothing(), kModes, 3, radar(true));
  for (std::size_t k = 0; k < 36; ++k) REQUIRE(late.update<0>(static_cast<double>(k ^ 1U), flight.fixes[k ^ 1U]).ok());
  auto restored = from_nothing();
  REQUIRE(hvkf::restore(hvkf::to_bytes(late.filter()), restored).ok());
  CHECK(estimate_gap(restored.estimate(), sorted.estimate()) == 0);

  CHECK(restored.predict(hvkf::switching({}, kStraight, kTurning), 1).status() == Status::invalid_switching);
  CHECK(restored.predict(hvkf::switching({.transition = identity(2, 2)}, kStraight, kTurning), 1).status() ==
        Status::invalid_switching);
  CHECK(restored.predict(hvkf::switching(kModes.switching, kStraight, hvkf::coordinated_turn(-1, 0)), 1).status() ==
        Status::invalid_noise);
  CHECK(restored.set_probabilities({0.5, 0.6}).status() == Status::invalid_switching);
  CHECK(hvkf::to_bytes(restored) == hvkf::to_bytes(sorted));
}

}  // namespace
}  // namespace test
