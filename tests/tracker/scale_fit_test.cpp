#include <algorithm>

#include "support/helpers.hpp"

namespace test {
namespace {

std::vector<double> random_errors(Random& random, std::size_t count) {
  std::vector<double> errors(count);
  for (double& error : errors) error = std::pow(random.normal() * (random.chance(0.3) ? 3 : 1), 2);
  return errors;
}

template <class StepCost>
double penalised(const std::vector<double>& fit, const std::vector<double>& errors, const StepCost& cost) {
  double sum = 0;
  for (std::size_t k = 0; k < fit.size(); ++k)
    sum += std::pow(fit[k] - errors[k], 2) + (k > 0 ? cost(fit[k] - fit[k - 1]) : 0);
  return sum;
}

/// Tries every way for the fit to rise, fall or stay at each step. Given that, each level has a closed form.
template <class StepCost>
double brute_force(const std::vector<double>& errors, double pull, const StepCost& cost) {
  double best = kInf;
  for (long pattern = 0; pattern < std::lround(std::pow(3, errors.size() - 1)); ++pattern) {
    std::vector<double> fit;
    double sum = 0;
    long digits = pattern;
    for (std::size_t k = 0; k < errors.size(); ++k, digits /= 3) {
      const bool last = k + 1 == errors.size();
      const double direction = last ? 0.0 : static_cast<double>(digits % 3 - 1);
      sum += errors[k];
      if (!last && direction == 0) continue;
      fit.resize(k + 1, (sum + direction * pull) / static_cast<double>(k + 1 - fit.size()));
      sum = -direction * pull;
    }
    best = std::min(best, penalised(fit, errors, cost));
  }
  return best;
}

TEST_CASE("The l1 and l0 fits equal brute force", "[tracker][paper]") {
  Random random(1);
  for (std::size_t trial = 0; trial < 80; ++trial) {
    auto errors = random_errors(random, 1 + trial % 8);
    if (trial % 5 == 0)
      std::transform(errors.begin(), errors.end(), errors.begin(), [](double e) { return std::round(e); });
    const double strength = trial % 11 == 0 ? 0 : std::exp(2 * random.normal());
    const auto l1 = [&](double step) { return strength * std::abs(step); };
    const auto l0 = [&](double step) { return step == 0 ? 0 : strength; };
    CHECK(std::abs(penalised(hvkf::fit_l1(errors, strength), errors, l1) - brute_force(errors, strength / 2, l1)) <
          1e-9);
    CHECK(std::abs(penalised(hvkf::fit_l0(errors, strength), errors, l0) - brute_force(errors, 0, l0)) < 1e-9);
  }
  CHECK(hvkf::fit_l0(std::vector<double>{}, 1).empty());
  CHECK(hvkf::fit_l1(std::vector<double>{}, 1).empty());
}

TEST_CASE("The l2 fit has no gradient, and equals the two passes away from the start", "[tracker][paper]") {
  Random random(2);
  const auto errors = random_errors(random, 2000);
  const double rho = 0.9;
  const double strength = rho / ((1 - rho) * (1 - rho));
  const auto fit = hvkf::fit_l2(errors, strength);
  for (std::size_t k = 0; k < fit.size(); ++k) {
    const double bend = (k > 0 ? fit[k] - fit[k - 1] : 0) + (k + 1 < fit.size() ? fit[k] - fit[k + 1] : 0);
    REQUIRE(std::abs(fit[k] - errors[k] + strength * bend) < 1e-10);
  }
  const auto two_pass = hvkf::fit_two_pass(errors, rho);
  CHECK(std::abs(two_pass[1000] - fit[1000]) < 1e-11);
  CHECK(std::abs(two_pass[0] - fit[0]) > 0.01);
}

TEST_CASE("The two passes have no lag", "[tracker][paper]") {
  std::vector<double> errors(1000, 1);
  std::fill(errors.begin() + 500, errors.end(), 101);
  const auto fit = hvkf::fit_two_pass(errors, 0.95);
  for (const std::size_t away : {0U, 5U, 50U}) CHECK(std::abs(fit[499 - away] + fit[500 + away] - 102) < 1e-6);
}

}  // namespace
}  // namespace test
