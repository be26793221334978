#include <sys/resource.h>

#include "support/helpers.hpp"

namespace test {
namespace {

long peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

template <class Filter>
void check_long_run(int steps) {
  const auto model = hvkf::ConstantVelocity<1, float>{.density = 1e-6F}.discretise(0.01F);
  Filter filter({.A = model.A, .B = model.B, .C = {1, 0}, .D = 0.1}, {.P = {{1e8F, 0}, {0, 1e8F}}});
  Random random(1);
  const Eigen::VectorXf noise = 0.1F * random.normal(4099).cast<float>();
  const long memory_before = peak_memory();
  int faults = 0;
  for (int k = 0; k < steps; ++k) {
    faults += filter.predict().ok() && filter.update(noise[k % 4099]).ok() ? 0 : 1;
    if (k > 1000 && k % 97 != 0) continue;
    const auto P = filter.covariance();
    faults +=
        P(0, 1) == P(1, 0) && P(0, 0) >= 0 && P(1, 1) >= 0 && P(0, 1) * P(0, 1) <= 1.0001F * P(0, 0) * P(1, 1) ? 0 : 1;
  }
  CHECK(faults == 0);
  CHECK(std::abs(filter.state()[0]) < 0.05F);
  CHECK(peak_memory() < memory_before + memory_before / 10);
}

TEST_CASE("Millions of steps in float stay finite and semi-definite, in constant memory", "[long]") {
  check_long_run<hvkf::Kalman<2, 2, 1, float>>(10'000'000);
  check_long_run<hvkf::Hvkf<2, 2, 1, float>>(10'000'000);
  check_long_run<hvkf::AutoFilter<2, 2, 1, float>>(10'000'000);
}

TEST_CASE("On a well-tuned model, NEES and NIS lie within their chi-square bounds", "[long]") {
  constexpr int kRuns = 4000;
  constexpr int kSteps = 30;
  constexpr std::size_t kProbe = 20;  // One step of each run, so that the samples are independent.
  const auto model = hvkf::ConstantVelocity<1>{}.discretise(0.5);
  Random random(2);
  const auto nees = [](const hvkf::Estimate<2>& estimate, const Eigen::Vector2d& truth) {
    const Eigen::Vector2d e = estimate.x - truth;
    const auto& P = estimate.P;
    return (P(1, 1) * e[0] * e[0] - 2 * P(0, 1) * e[0] * e[1] + P(0, 0) * e[1] * e[1]) /
           (P(0, 0) * P(1, 1) - P(0, 1) * P(0, 1));
  };
  double filter_nees = 0;
  double smoother_nees = 0;
  double nis = 0;
  for (int run = 0; run < kRuns; ++run) {
    hvkf::Smoother<hvkf::Kalman<2, 2, 1>> filter({.A = model.A, .B = model.B, .C = {1, 0}, .D = 1}, {.P = identity(2)});
    std::vector<Eigen::Vector2d> truth;
    Eigen::Vector2d x(random.normal(), random.normal());
    while (truth.size() < kSteps) {
      x = model.A * x + model.B * Eigen::Vector2d(random.normal(), random.normal());
      const auto update = step(filter, x[0] + random.normal());
      nis += truth.size() == kProbe ? update.nis() : 0;
      filter_nees += truth.size() == kProbe ? nees(filter.estimate(), x) : 0;
      truth.push_back(x);
    }
    smoother_nees += nees(filter.smooth()[kProbe], truth[kProbe]);
  }
  const auto within_99_percent = [](double sum, double dof) {
    return std::abs(sum - dof) < 2.576 * std::sqrt(2 * dof);
  };
  CAPTURE(nis, filter_nees, smoother_nees);
  CHECK(within_99_percent(nis, kRuns));
  CHECK(within_99_percent(filter_nees, 2 * kRuns));
  CHECK(within_99_percent(smoother_nees, 2 * kRuns));
}

}  // namespace
}  // namespace test
