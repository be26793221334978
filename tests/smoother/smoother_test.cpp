#include "support/columns.hpp"
#include "support/helpers.hpp"

namespace test {
namespace {

template <class Policy>
using AnySmoother = hvkf::Smoother<Any<Policy>>;

template <class Filter>
Filter run_through(const std::vector<System>& systems, const Prior& prior, const Dense& y,
                   const typename Filter::Options& options = gaussian<Filter>()) {
  Filter filter(any_model(systems.front()), prior, options);
  Eigen::Index k = 0;
  for (const System& now : systems) {
    REQUIRE(filter.predict(Process{now.A, now.B, now.drive}).ok());
    REQUIRE(filter.sensor().set_model({now.C, now.D}).ok());
    const auto update = filter.update(y.col(k++));
    REQUIRE((update.ok() || update.status() == Status::missing));
  }
  return filter;
}

System scalar_system(double A, double drive = 0) {
  return {identity(1, A), identity(1), identity(1), identity(1), column({drive})};
}

TEMPLATE_LIST_TEST_CASE("The smoother uses each step's own model and drive", "[smoother]", SmoothedPolicy) {
  const auto changing = run_through<AnySmoother<TestType>>({scalar_system(1), scalar_system(2), scalar_system(0.5)},
                                                           at_origin(1), Dense{{1, 2, 1}})
                            .smooth();
  const auto driven =
      run_through<AnySmoother<TestType>>({3, scalar_system(1, 10)}, at_origin(1), Dense{{10, 20, 30}}).smooth();
  const std::vector<double> means{0.861789, 1.869919, 0.967480};
  const std::vector<double> variances{0.276423, 0.715447, 0.544715};
  REQUIRE(changing.size() == 3);
  for (std::size_t k = 0; k < 3; ++k) {
    CHECK(estimate_gap(changing[k], Gaussian{column({means[k]}), column({variances[k]})}) < 1e-6);
    CHECK(std::abs(driven[k].x[0] - 10 * static_cast<double>(k + 1)) < 1e-12);
  }
}

TEMPLATE_LIST_TEST_CASE("With singular A and Q, in any units, it equals direct conditioning", "[smoother]",
                        SmoothedPolicy) {
  const double unit = GENERATE(1e-4, 1.0, 1e4);
  const System system{Dense{{1, 1}, {0, 0}}, column({unit, 0}), Dense{{1, 0}}, column({unit}), Dense::Zero(2, 1)};
  const Dense y = unit * Dense{{1, 2, 3}};
  const auto filter = run_through<AnySmoother<TestType>>({3, system}, at_origin(2, unit * unit), y);
  const auto expected = condition({3, system}, {Dense::Zero(2, 1), identity(2, unit * unit)}, y);
  const auto smoothed = filter.smooth();
  const auto in_units = [&](const auto& estimate) { return Gaussian{estimate.x / unit, estimate.P / (unit * unit)}; };
  CHECK(estimate_gap(in_units(filter.estimate()), in_units(expected[2])) < 1e-12);
  for (std::size_t k = 0; k < 3; ++k) CHECK(estimate_gap(in_units(smoothed[k]), in_units(expected[k])) < 1e-12);
}

TEST_CASE("Both smoothers equal direct conditioning on random systems with gaps", "[smoother]") {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    Random random(seed);
    std::vector<System> systems(8);
    for (System& system : systems) system = random_system(random, 3, 1 + static_cast<int>(seed % 4), 2);
    systems[2].A.col(0).setZero();
    Dense y = random.normal(2, 8);
    y(0, 1) = y(0, 5) = y(1, 5) = kNaN;
    const auto expected = condition(systems, {Dense::Zero(3, 1), identity(3)}, y);
    const auto whole = run_through<AnySmoother<policy::Hvkf>>(systems, at_origin(3), y).smooth();
    const auto lagged = run_through<hvkf::FixedLagSmoother<Any<policy::Hvkf>, 4>>(systems, at_origin(3), y);
    for (std::size_t k = 0; k < 8; ++k) CHECK(estimate_gap(whole[k], expected[k]) < 1e-10);
    for (int lag = 0; lag <= 4; ++lag)
      CHECK(estimate_gap(lagged.smoothed(lag).value(), expected[static_cast<std::size_t>(7 - lag)]) < 1e-10);
    CHECK_FALSE(lagged.smoothed(5).has_value());
  }
}

TEMPLATE_TEST_CASE("Under learned scales, the fixed lag equals the whole run's end", "[smoother]", policy::Hvkf,
                   policy::Auto) {
  Random random(7);
  const System system = random_system(random, 3, 2, 2);
  const Dense y = simulate(system, random, 40, 0.1);
  typename Any<TestType>::Options options;
  options.process.active = true;
  const auto whole = run_through<AnySmoother<TestType>>({40, system}, {}, y, options).smooth();
  const auto lagged = run_through<hvkf::FixedLagSmoother<Any<TestType>, 4>>({40, system}, {}, y, options);
  CHECK(estimate_gap(lagged.smoothed().value(), whole[35]) < 1e-9);
}

TEMPLATE_LIST_TEST_CASE("The smoother keeps the filter's weights, and fills in an unknown start", "[smoother]",
                        SmoothedPolicy) {
  AnySmoother<TestType> filter(constant_velocity(1, 1e-4));
  for (int k = 0; k < 60; ++k) step(filter, 1000 + 2 * k + (k == 30 ? 500 : 0));
  const auto smoothed = filter.smooth();
  CHECK(std::abs(smoothed[30].x[0] - 1060) < 0.1);
  CHECK(std::abs(smoothed[0].x[1] - 2) < 0.01);
  CHECK(smoothed[0].P.allFinite());
}

TEST_CASE("The Nile's published log-likelihood is met", "[smoother][data]") {
  if (!has_data()) return;
  const auto volumes = support::read_data("nile").value().at("volume");
  Any<policy::Kalman> filter(random_walk(std::sqrt(1469.1), std::sqrt(15099)), at_origin(1, 1e7));
  REQUIRE(filter.update(volumes[0]).ok());
  double sum = 0;
  for (std::size_t k = 1; k < volumes.size(); ++k) sum += step(filter, volumes[k]).log_likelihood();
  CHECK(std::abs(sum + 632.54421) < 1e-5);
}

TEST_CASE("KFAS's predictions, smoothed states and log-likelihood are met", "[smoother][data]") {
  if (!has_data()) return;
  const auto data = support::read_data("kfas_macro_missing").value();
  const auto row = [&](const std::string& stem, std::size_t k) {
    return column({data.at(stem + "1")[k], data.at(stem + "2")[k], data.at(stem + "3")[k]});
  };
  using Filter = AnySmoother<policy::Hvkf>;
  Filter filter({.B = identity(3), .C = identity(3), .D = identity(3)}, at_origin(3, 1e6), gaussian<Filter>());
  double sum = 0;
  for (std::size_t k = 0; k < data.at("t").size(); ++k) {
    if (k > 0) filter.predict();
    sum += filter.update(row("y", k)).log_likelihood();
    REQUIRE((filter.state() - row("kfas_a", k)).norm() < 1e-6);
  }
  CHECK(std::abs(sum + 205310.9767) < 1e-3);
  const auto smoothed = filter.smooth();
  REQUIRE(smoothed.size() == data.at("t").size());
  for (std::size_t k = 0; k < smoothed.size(); ++k) REQUIRE((smoothed[k].x - row("kfas_alphahat", k)).norm() < 1e-6);
}

TEMPLATE_LIST_TEST_CASE("A state that is made unknown costs the smoothers nothing of the others", "[smoother]",
                        SmoothedPolicy) {
  // The first state is measured, the second is reset, and the third is never known.
  const Model walks{.A = identity(3), .B = identity(3, 0.1), .C = {{1, 0, 0}}, .D = 1};
  const Prior prior{.P = identity(3), .unknown = {2}};
  const auto options = gaussian<Any<TestType>>();
  AnySmoother<TestType> plain(walks, prior, options);
  AnySmoother<TestType> whole(walks, prior, options);
  hvkf::FixedLagSmoother<Any<TestType>, 4> lagged(walks, prior, options);
  for (int k = 0; k < 8; ++k) {
    step(plain, std::sin(k)), step(whole, std::sin(k)), step(lagged, std::sin(k));
    if (k == 5) REQUIRE((whole.reset_states({1, 2}).ok() && lagged.reset_states({1, 2}).ok()));
  }
  const auto expected = plain.smooth();
  for (std::size_t k = 0; k <= 5; ++k) CHECK(estimate_gap(whole.smooth()[k], expected[k]) < 1e-12);
  CHECK(estimate_gap(lagged.smoothed(4).value(), expected[4]) < 1e-12);

  REQUIRE(lagged.reset_states({0}).ok());
  if (GENERATE(false, true)) lagged.predict();
  REQUIRE(lagged.update(100).ok());
  CHECK(estimate_gap(lagged.smoothed(0).value(), lagged.estimate()) < 1e-12);
}

}  // namespace
}  // namespace test
