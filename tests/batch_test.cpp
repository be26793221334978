#include <hvkf/batch.hpp>
#include <map>

#include "support/helpers.hpp"

namespace test {
namespace {

/// Steps a batch and one filter for each track through gaps, faults, arrivals and departures.
template <class Policy, class T>
void check_batch(typename hvkf::Batch<3, 2, 2, Policy, T>::Options options, int threads = 1) {
  using Single = hvkf::Preset<3, 2, 2, Policy, T>;
  const double tolerance = std::is_same_v<T, float> ? 2e-3 : 1e-8;
  options.solver = {.tolerance = static_cast<T>(tolerance / 100), .max_iterations = 40};
  Random random(1);
  const auto model = as_model<3, 2, 2, T>(random_system(random, 3, 2, 2));
  hvkf::Batch<3, 2, 2, Policy, T> batch(model, options);
  REQUIRE(batch.set_threads(threads).ok());
  std::map<int, Single> singles;
  for (int k = 0; k < 24; ++k) {
    for (int arrival = 0; arrival < (k == 0 ? 19 : k % 2); ++arrival) {
      const hvkf::Prior<3, T> prior{.x = random.normal(3).cast<T>(),
                                    .P = identity(3, 0.5 + random.uniform()).cast<T>()};
      REQUIRE(singles.emplace(batch.add(prior).track, Single(model, prior, options)).second);
    }
    if (k % 5 == 4) {
      REQUIRE(batch.remove(k / 2).ok());
      singles.erase(k / 2);
      CHECK(batch.status(k / 2).status() == Status::unknown_track);
    }
    if (k % 7 == 6) {
      const auto bytes = hvkf::to_bytes(batch);
      batch = hvkf::Batch<3, 2, 2, Policy, T>(model, options);
      REQUIRE((hvkf::restore(bytes, batch).ok() && batch.set_threads(threads).ok()));
    }
    Dense y = 2 * random.normal(batch.slots(), 2);
    y.row(k % 19).setConstant(kNaN);
    if (k % 3 == 0) y(7 * k % 19, 1) = kNaN;
    if (k % 4 == 1) y(5 * k % 19, 0) = k % 8 == 1 ? kInf : 1e300;
    const hvkf::Matrix<Dynamic, 2, T> measurements = y.cast<T>();
    if (k % 2 == 0) batch.predict();
    REQUIRE((k % 2 == 0 ? batch.update(measurements) : batch.step(measurements)).ok());
    REQUIRE(batch.size() == static_cast<int>(singles.size()));
    for (auto& entry : singles) {
      const int track = entry.first;
      Single& single = entry.second;
      CAPTURE(k, track);
      single.predict();
      REQUIRE(batch.status(track).status() == single.update(measurements.row(track)).status());
      REQUIRE(gap(batch.state(track), single.state()) < tolerance);
      REQUIRE(gap(batch.covariance(track), single.covariance()) < tolerance);
      REQUIRE(gap(batch.measurement_scales(track), single.measurement_scales()) < tolerance);
      REQUIRE(gap(batch.process_scales(track), single.process_scales()) < tolerance);
    }
  }
}

TEST_CASE("Each track of a batch equals a filter of its own", "[batch]") {
  check_batch<policy::Kalman, double>({});
  check_batch<policy::Mmap, double>({.process = {.active = {0}}, .sensor = {.blocks = 0}});
  check_batch<policy::Hvkf, double>({});
  check_batch<policy::Hvkf, double>({.process = {.active = true}, .sensor = {.groups = 0}});
  check_batch<policy::HoHvkf, float>({.sensor = {.active = {1}, .rho = 0.9F}});
  check_batch<policy::Auto, double>({});
#if defined(_OPENMP)
  check_batch<policy::Hvkf, double>({}, 2);
#endif
}

TEMPLATE_TEST_CASE("Each track may take a step of its own length", "[batch]", policy::Hvkf, policy::Auto) {
  struct Motion {
    hvkf::LinearProcess<3, 2> discretise(double dt) const {
      return {.A = {{1, dt, 0}, {0, 1, dt}, {0, 0, 1}}, .B = {{dt, 0}, {0, dt}, {0, 0.1}}, .drive = {0, 0, dt}};
    }
  };
  const hvkf::LinearModel<3, 2, 2> model{.C = Dense::Identity(2, 3), .D = identity(2)};
  const hvkf::Prior<3> prior{.P = identity(3)};
  typename hvkf::Batch<3, 2, 2, TestType>::Options options;
  options.solver.tolerance = 1e-12;
  hvkf::Batch<3, 2, 2, TestType> batch(model, options);
  std::vector singles(17, hvkf::Preset<3, 2, 2, TestType>(model, prior, options));
  for (int track = 0; track < 17; ++track) REQUIRE(batch.add(prior).ok());
  Random random(3);
  for (int k = 0; k < 12; ++k) {
    Eigen::VectorXd dt = random.normal(17).cwiseAbs();
    dt[k] = k % 3 == 0 ? 0 : k % 3 == 1 ? -1 : kNaN;
    const Dense y = random.normal(17, 2);
    REQUIRE(batch.predict(Motion{}, dt).ok());
    for (int track = 0; track < 17; ++track)
      REQUIRE(batch.status(track).status() == singles.data()[track].predict(Motion{}, dt[track]).status());
    REQUIRE(batch.update(y).ok());
    for (int track = 0; track < 17; ++track) {
      auto& single = singles.data()[track];
      REQUIRE(single.update(y.row(track)).ok());
      REQUIRE(estimate_gap(Gaussian{batch.state(track), batch.covariance(track)}, single.estimate()) < 1e-9);
    }
  }
  CHECK(batch.predict(Motion{}, Eigen::VectorXd::Ones(3)).status() == Status::wrong_size);
}

TEST_CASE("A batch names what it cannot do", "[batch]") {
  using Batch = hvkf::Batch<3, 2, 2, policy::Hvkf>;
  Random random(2);
  const auto model = as_model<3, 2, 2>(random_system(random, 3, 2, 2));
  CHECK(Batch(model, {.sensor = {.time_constant = 1}}).status().status() == Status::unsupported);
  Batch batch(model);
  CHECK(batch.add({}).status() == Status::unsupported);
  CHECK(batch.add({.P = identity(3, -1)}).status() == Status::indefinite_covariance);
  CHECK(batch.remove(0).status() == Status::unknown_track);
  CHECK(batch.step(hvkf::Matrix<Dynamic, 2>(1, 2)).status() == Status::wrong_size);
  CHECK(batch.set_process({.A = identity(3, kInf)}).status() == Status::non_finite);
  Batch other(model, {.sensor = {.rho = 0.5}});
  CHECK(hvkf::restore(hvkf::to_bytes(other), batch).status() == Status::mismatched);
  CHECK(batch.size() == 0);
}

}  // namespace
}  // namespace test
