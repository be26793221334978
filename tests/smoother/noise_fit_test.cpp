#include "support/columns.hpp"
#include "support/helpers.hpp"

namespace test {
namespace {

TEMPLATE_TEST_CASE("The fitted noise is the top of the naive likelihood, with its curvature", "[smoother]",
                   policy::Hvkf) {
  Random random(1);
  const System nominal{Dense{{0.9, 0.2}, {0, 0.8}}, identity(2), identity(2), identity(2), Dense::Zero(2, 1)};
  const auto scaled = [&](const Eigen::Vector3d& scales) {
    System system = nominal;
    system.B *= std::sqrt(scales[0]);
    system.D = scales.tail<2>().cwiseSqrt().asDiagonal();
    return system;
  };
  const Eigen::Vector3d truth(9, 4, 25);
  Dense y = simulate(scaled(truth), random, 300);
  y(1, 7) = kNaN;
  hvkf::Smoother<Any<TestType>> run(any_model(nominal), at_origin(2));
  for (int k = 0; k < y.cols(); ++k) step(run, y.col(k));
  const auto fit = run.fit_noise();
  REQUIRE((fit.ok() && fit.settled && fit.sensors.size() == 1));
  const Eigen::Vector3d best(fit.process.scales[1], fit.sensors[0].scales[0], fit.sensors[0].scales[1]);
  const Eigen::Vector3d errors(fit.process.standard_errors[0], fit.sensors[0].standard_errors[0],
                               fit.sensors[0].standard_errors[1]);
  const auto naive = [&](const Eigen::Vector3d& scales) {
    return reference_filter(scaled(scales), {Dense::Zero(2, 1), identity(2)}, y).log_likelihood;
  };
  CHECK(std::abs(fit.log_likelihood - naive(best)) < 1e-8);
  for (int i = 0; i < 3; ++i) {
    const Eigen::Vector3d step = errors[i] / 10 * Eigen::Vector3d::Unit(i);
    CHECK(std::max(naive(best + step), naive(best - step)) < naive(best));
    CHECK(std::abs(best[i] - truth[i]) < 3 * errors[i]);
    // With the others held, the error would be smaller, but not by much.
    const double held = errors[i] / 10 / std::sqrt(2 * naive(best) - naive(best + step) - naive(best - step));
    CHECK((held <= errors[i] && held > errors[i] / 2));
  }
  const auto pooled = run.fit_noise({.process = {.active = false}, .sensors = {.groups = 0}});
  CHECK((pooled.process.scales.isOnes() && pooled.sensors[0].scales[0] == pooled.sensors[0].scales[1]));
  CHECK(run.fit_noise({.sensors = {.active = {2}}}).status() == Status::invalid_channel);
  run.reset();
  CHECK(run.fit_noise().status() == Status::missing);
}

TEST_CASE("The Nile's published noise is found from nominal values 100 times off", "[smoother][data]") {
  if (!has_data()) return;
  const double Q = 1469.1 * GENERATE(0.01, 100.0);
  const double R = 15099 * GENERATE(0.01, 100.0);
  hvkf::Smoother<Any<policy::Hvkf>> run(random_walk(std::sqrt(Q), std::sqrt(R)));
  const auto nile = support::read_data("nile").value();
  for (const double volume : nile.at("volume")) step(run, volume);
  const auto fit = run.fit_noise();
  CHECK(std::abs(fit.process.scales[0] * Q / 1469.1 - 1) < 0.01);
  CHECK(std::abs(fit.sensors[0].scales[0] * R / 15099 - 1) < 0.01);
}

TEST_CASE("With no active channel, the offline fit says that it fitted nothing", "[smoother]") {
  using Smoother = hvkf::Smoother<Any<policy::Hvkf>>;
  Smoother run(random_walk(), at_origin(1), gaussian<Smoother>());
  for (int k = 0; k < 5; ++k) step(run, k);
  const auto result = run.smooth_offline();
  CHECK((result.ok() && result.fitted == 0 && !result.settled));
  CHECK(estimate_gap(result.estimates[2], run.smooth()[2]) == 0);
}

TEMPLATE_TEST_CASE("The fit's likelihood is exact with gaps in correlated noise", "[smoother]", policy::Hvkf,
                   policy::Auto) {
  Random random(2);
  const Dense D{{1, 0}, {0.9, 0.4}};
  const System nominal{identity(1), identity(1, 0.1), column({1, 1}), D, column({0})};
  System system = nominal;
  system.D = D * Eigen::Vector2d(3, 1).asDiagonal();
  Dense y = simulate(system, random, 100);
  for (int k = 0; k < y.cols(); k += 2) y(0, k) = kNaN;
  hvkf::Smoother<Any<TestType>> run(any_model(nominal), at_origin(1));
  for (int k = 0; k < y.cols(); ++k) step(run, y.col(k));
  const auto fit = run.fit_noise({.process = {.active = false}});
  REQUIRE(fit.ok());
  system.D = D * fit.sensors[0].scales.cwiseSqrt().asDiagonal();
  CHECK(std::abs(fit.log_likelihood - reference_filter(system, {column({0}), identity(1)}, y).log_likelihood) < 1e-8);
}

}  // namespace
}  // namespace test
