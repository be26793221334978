#include "support/helpers.hpp"

namespace test {
namespace {

TEMPLATE_TEST_CASE("A loss's weight is twice the slope of its cost, and never rises", "[loss]", hvkf::Gaussian,
                   hvkf::StudentT<>, hvkf::GemanMcClure<>, hvkf::Welsch<>, hvkf::SmoothedHuber<>, hvkf::Fair<>) {
  const TestType loss;
  const hvkf::detail::Rebind<TestType, float> narrow;
  CHECK(loss.cost(0.0) == 0);
  for (int power = -12; power < 14; ++power) {
    const double u = std::ldexp(1.0, power);
    const double slope = (loss.cost(u * (1 + 1e-4)) - loss.cost(u * (1 - 1e-4))) / (2e-4 * u);
    CHECK(std::abs(loss.weight(u) - 2 * slope) < 1e-6);
    CHECK(loss.weight(2 * u) <= loss.weight(u));
    CHECK(std::abs(static_cast<double>(narrow.weight(static_cast<float>(u))) - loss.weight(u)) < 1e-6);
  }
}

TEMPLATE_TEST_CASE("The default constants are 95% efficient on Gaussian noise", "[loss]", hvkf::GemanMcClure<>,
                   hvkf::Welsch<>, hvkf::SmoothedHuber<>, hvkf::Fair<>) {
  double pull = 0;
  double spread = 0;
  for (int i = -1000; i <= 1000; ++i) {
    const double e = 0.01 * i;
    const double mass = 0.01 * std::exp(-e * e / 2) / std::sqrt(2 * std::numbers::pi);
    const double influence = e * TestType{}.weight(e * e);
    pull += mass * e * influence;
    spread += mass * influence * influence;
  }
  CHECK(std::abs(pull * pull / spread - 0.95) < 1e-3);
}

TEST_CASE("Student's t tends to the Gaussian", "[loss][paper]") {
  Random random(2);
  const System system = random_system(random, 3, 2, 2);
  const Dense y = simulate(system, random, 30, 0.1);
  const Gaussian kalman = reference_filter(system, {Dense::Zero(3, 1), identity(3)}, y).last;
  for (const double nu : {1e6, 1e9, 1e12}) {
    Any<policy::Mmap> filter(any_model(system), at_origin(3), {.sensor = {.loss = {nu}}});
    for (int k = 0; k < y.cols(); ++k) step(filter, y.col(k));
    CHECK(estimate_gap(filter.estimate(), kalman) < 1e4 / nu);
  }
}

}  // namespace
}  // namespace test
