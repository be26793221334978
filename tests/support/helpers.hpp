#pragma once

#include <cmath>
#include <hvkf/hvkf.hpp>
#include <limits>
#include <tuple>
#include <vector>

#include "support/catch.hpp"
#include "support/random.hpp"
#include "support/reference.hpp"

namespace test {

using hvkf::Dynamic;
using hvkf::Status;
using support::Random;
namespace policy = hvkf::policy;

inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kInf = std::numeric_limits<double>::infinity();

/// Run-time sizes let most tests share a few instantiations.
template <class Policy, class T = double>
using Any = hvkf::Preset<Dynamic, Dynamic, Dynamic, Policy, T>;
template <class Policy>
using AnySquareRoot = hvkf::Preset<Dynamic, Dynamic, Dynamic, Policy, double, hvkf::SquareRootSolver<>>;
template <class Policy>
using AnySensor = typename Any<Policy>::OwnSensor;
using Model = hvkf::LinearModel<Dynamic, Dynamic, Dynamic>;
using Process = hvkf::LinearProcess<Dynamic, Dynamic>;
using Prior = hvkf::Prior<Dynamic>;

using EveryPolicy =
    std::tuple<policy::Kalman, policy::Mmap, policy::Hvkf, policy::HoHvkf, policy::SwHvkf, policy::Auto>;
using LearningPolicy = std::tuple<policy::Hvkf, policy::HoHvkf, policy::SwHvkf, policy::Auto>;
/// One for each core, and each way to reweigh.
using SmoothedPolicy = std::tuple<policy::Hvkf, policy::SwHvkf, policy::Auto>;

/// The options under which any filter is a Kalman filter.
template <class Filter>
typename Filter::Options gaussian() {
  typename Filter::Options options;
  options.process.active = false;
  options.sensor.active = false;
  return options;
}

inline Dense column(std::initializer_list<double> values) {
  return Eigen::Map<const Dense>(values.begin(), static_cast<Eigen::Index>(values.size()), 1);
}
inline Dense identity(int size, double scale = 1) { return scale * Dense::Identity(size, size); }

/// The largest difference, over 1 plus the largest expected entry. Infinite for another size, or for NaN.
/// An infinite entry must be met exactly, and the rest are compared as ever.
template <class Actual, class Expected>
double gap(const Actual& actual, const Expected& expected) {
  if (actual.rows() != expected.rows() || actual.cols() != expected.cols()) return kInf;
  double difference = 0;
  double size = 0;
  for (Eigen::Index j = 0; j < actual.cols(); ++j) {
    for (Eigen::Index i = 0; i < actual.rows(); ++i) {
      const auto wanted = static_cast<double>(expected(i, j));
      if (std::isinf(wanted) && static_cast<double>(actual(i, j)) == wanted) continue;
      if (std::isinf(wanted)) return kInf;
      const double miss = std::abs(static_cast<double>(actual(i, j)) - wanted);
      difference = std::isnan(miss) ? kInf : std::max(difference, miss);
      size = std::max(size, std::abs(wanted));
    }
  }
  return difference / (1 + size);
}

template <class Actual, class Expected>
double estimate_gap(const Actual& actual, const Expected& expected) {
  return std::max(gap(actual.x, expected.x), gap(actual.P, expected.P));
}

inline Model random_walk(double process_sd = 1, double sensor_sd = 1) {
  return {.A = 1, .B = process_sd, .C = 1, .D = sensor_sd};
}
inline Model constant_velocity(double dt, double density = 1) {
  const auto step = hvkf::ConstantVelocity<1>{.density = density}.discretise(dt);
  return {.A = step.A, .B = step.B, .C = {{1, 0}}, .D = 1, .dt = dt};
}
inline Prior at_origin(int states, double variance = 1) {
  return {.x = Dense::Zero(states, 1), .P = identity(states, variance)};
}

template <int N, int P, int M, class T = double>
hvkf::LinearModel<N, P, M, T> as_model(const System& system) {
  return {.A = system.A.cast<T>(),
          .B = system.B.cast<T>(),
          .C = system.C.cast<T>(),
          .D = system.D.cast<T>(),
          .drive = system.drive.cast<T>()};
}
inline Model any_model(const System& system) { return as_model<Dynamic, Dynamic, Dynamic>(system); }

/// An update that has been checked already, and so may be ignored.
template <class Update>
struct Accepted : Update {};

/// A predict and an update that must both be accepted.
template <class Filter, class Measurement>
auto step(Filter& filter, const Measurement& y) {
  const auto predicted = filter.predict();
  const auto updated = filter.update(y);
  if (!predicted.ok() || !updated.ok()) FAIL("refused: " << predicted.message() << "; " << updated.message());
  return Accepted<std::remove_const_t<decltype(updated)>>{updated};
}

/// Whether two filters hold exactly the same belief and scales.
template <class Filter>
bool same(const Filter& a, const Filter& b) {
  return estimate_gap(a.estimate(), b.estimate()) == 0 && gap(a.process_scales(), b.process_scales()) == 0 &&
         gap(a.measurement_scales(), b.measurement_scales()) == 0 && a.time() == b.time();
}

}  // namespace test
