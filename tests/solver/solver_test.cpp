#include <functional>

#include "support/helpers.hpp"

namespace test {
namespace {

/// A loss of one's own. It stands for any other, so that one filter type serves them all.
struct ForwardedLoss {
  std::function<double(double)> weight;
};
using Forwarding = Any<hvkf::Policy<ForwardedLoss>>;

template <class Loss>
ForwardedLoss forwarded(Loss loss) {
  return {[loss](double u) { return loss.weight(u); }};
}

TEMPLATE_TEST_CASE("The passes are IRLS on the lifted regression, whose objective never rises", "[solver]",
                   hvkf::Gaussian, hvkf::StudentT<>, hvkf::GemanMcClure<>, hvkf::Welsch<>, hvkf::SmoothedHuber<>,
                   hvkf::Fair<>) {
  const TestType loss;
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    Random random(seed);
    const int noises = seed % 2 == 0 ? 1 : 4;
    System system = random_system(random, 3, noises, 2);
    if (seed % 3 == 0) system.A.row(1).setZero();
    const Dense y = 3 * random.normal(2, 1);
    const hvkf::LiftedRegression<> regression(any_model(system), at_origin(3), y);
    REQUIRE(regression.status().ok());
    Eigen::VectorXd chi = Eigen::VectorXd::Zero(3 + noises);
    CHECK(gap(regression.residuals(chi), regression.t()) == 0);
    CHECK(regression.W().rows() == 3 + noises + 2);
    for (int passes = 1; passes <= 6; ++passes) {
      const double before = regression.objective(chi, loss);
      chi = regression.solve(regression.weights(chi, loss));
      CHECK(regression.objective(chi, loss) <= before + 1e-12);
      Forwarding filter(any_model(system), at_origin(3),
                        {.process = {.active = true, .loss = forwarded(loss)},
                         .sensor = {.loss = forwarded(loss)},
                         .solver = {.tolerance = 0, .max_iterations = passes}});
      CHECK(step(filter, y).passes() <= passes);
      CHECK(gap(filter.state(), regression.state(chi)) < 1e-11);
    }
  }
}

TEST_CASE("A weight of zero drops the channel", "[solver]") {
  const Dense D = GENERATE(identity(2), Dense{{1, 0}, {0.5, 1}});
  const Model model{.B = 1, .C = {1, 1}, .D = D};
  Forwarding filter(model, at_origin(1), {.sensor = {.active = {1}, .loss = forwarded(hvkf::Welsch<>{})}});
  const auto update = step(filter, column({3, 1e5}));
  CHECK(update.weights()[1] < 1e-100);
  CHECK(estimate_gap(filter.estimate(), Gaussian{column({2}), column({2.0 / 3})}) < 1e-12);
}

TEST_CASE("The reweighted covariance and the start from zero are as their formulas", "[solver]") {
  Any<policy::Mmap> filter(random_walk(), at_origin(1, 3),
                           {.solver = {.max_iterations = 1, .start_from_zero = true, .reweighted_covariance = true}});
  REQUIRE(filter.update(19).ok());
  CHECK(estimate_gap(filter.estimate(), Gaussian{column({19 * 3 / 3.8}), column({3 * 0.8 / 3.8})}) < 1e-14);
}

TEST_CASE("CAVI with the EWMA is the VBKF of Sarkka and Nummenmaa", "[solver][paper]") {
  hvkf::Preset<Dynamic, Dynamic, Dynamic, policy::Hvkf, double, hvkf::CaviSolver<>> filter(
      random_walk(0.3), at_origin(1), {.sensor = {.rho = 0.9}, .solver = {.tolerance = 1e-14, .max_iterations = 200}});
  Random random(3);
  double x = 0;
  double P = 1;
  double alpha = 5;  // R is beta / alpha.
  double beta = 5;
  for (int k = 0; k < 40; ++k) {
    const double y = 4 * random.normal();
    const double predicted_x = x;
    const double predicted_P = P + 0.09;
    const double predicted_beta = beta *= 0.9;
    alpha = 0.9 * alpha + 0.5;
    for (int pass = 0; pass < 200; ++pass) {
      const double gain = predicted_P / (predicted_P + beta / alpha);
      x = predicted_x + gain * (y - predicted_x);
      P = (1 - gain) * predicted_P;
      beta = predicted_beta + ((y - x) * (y - x) + P) / 2;
    }
    step(filter, y);
  }
  CHECK(estimate_gap(filter.estimate(), Gaussian{column({x}), column({P})}) < 1e-11);
  CHECK(gap(filter.measurement_scales(), column({beta / alpha})) < 1e-11);
}

TEST_CASE("The whole covariance as noise channels is the same predict", "[solver][paper]") {
  Random random(4);
  const System system = random_system(random, 3, 3, 2);
  const Dense y = simulate(system, random, 10);
  Any<policy::Kalman> filter(any_model(system), at_origin(3));
  for (int k = 0; k < y.cols(); ++k) {
    REQUIRE(filter.predict(hvkf::whole_covariance(Process{system.A, system.B, system.drive}, filter.estimate())).ok());
    REQUIRE(filter.update(y.col(k)).ok());
  }
  CHECK(estimate_gap(filter.estimate(), reference_filter(system, {Dense::Zero(3, 1), identity(3)}, y).last) < 1e-12);
}

}  // namespace
}  // namespace test
