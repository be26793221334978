#include <cmath>
#include <hvkf/hvkf.hpp>
#include <numbers>

#include "plain.hpp"
#include "support/random.hpp"

// What trackers run, each beside the same thing written by hand on dense Eigen.
namespace bench {
namespace {

using hvkf::policy::Auto;
using hvkf::policy::Kalman;

/// A target that circles a station, seen at uneven steps: dt, east, north and up, range and bearing.
const Eigen::MatrixXd& circling() {
  static const Eigen::MatrixXd samples = [] {
    support::Random random(1);
    Eigen::MatrixXd out(6, Problem::kSamples);
    for (int k = 0; k < out.cols(); ++k) {
      const double bearing = 8 * std::numbers::pi * k / Problem::kSamples;
      out.col(k) << 0.09 + 0.02 * random.uniform(), 100 * std::cos(bearing) + random.normal(),
          100 * std::sin(bearing) + random.normal(), random.normal(), 100 + random.normal(),
          hvkf::wrap_angle(bearing + 0.01 * random.normal());
    }
    return out;
  }();
  return samples;
}

template <class Make, class Step>
void add_circling(const std::string& name, const Make& make, const Step& step) {
  add(name, [=](benchmark::State& state) {
    auto filter = make();
    time_steps<6, double>(state, {.measurements = circling()}, filter, [&](const auto& sample) {
      if (!step(filter, sample)) state.SkipWithError("a step failed");
    });
  });
}

template <int Axes>
hvkf::Vector<2 * Axes> start() {
  return 100 * hvkf::Vector<2 * Axes>::Unit(0) + 6 * hvkf::Vector<2 * Axes>::Unit(Axes + 1);
}

template <int Axes>
PlainFilter<2 * Axes, Axes> plain_tracker(double second_sd) {
  using Square = hvkf::Matrix<2 * Axes, 2 * Axes>;
  PlainFilter<2 * Axes, Axes> filter{Square::Identity(),
                                     Square::Zero(),
                                     Square::Identity(),
                                     hvkf::Matrix<Axes, 2 * Axes>::Identity(),
                                     hvkf::Matrix<Axes, Axes>::Identity(),
                                     start<Axes>()};
  filter.R(1, 1) = second_sd * second_sd;
  return filter;
}

template <int N, int Axes>
void predict_by_hand(PlainFilter<N, Axes>& filter, double dt) {
  for (int i = 0; i < Axes; ++i) {
    filter.A(i, Axes + i) = dt;
    filter.Q(i, i) = dt * dt * dt / 3;
    filter.Q(i, Axes + i) = filter.Q(Axes + i, i) = dt * dt / 2;
    filter.Q(Axes + i, Axes + i) = dt;
  }
  filter.predict();
}

template <class Policy = Kalman, class Model>
auto tracker(const Model& model) {
  constexpr int kStates = Model::kStates;
  return std::pair(hvkf::Filter<kStates, kStates, Policy>(
                       {.x = start<kStates / 2>(), .P = hvkf::Matrix<kStates, kStates>::Identity()}),
                   hvkf::make_sensor<Policy>(model));
}

template <int Axes>
void add_uneven_steps() {
  using Motion = hvkf::ConstantVelocity<Axes>;
  add_circling(
      label("uneven_by_hand", 2 * Axes, Axes), [] { return plain_tracker<Axes>(1); },
      [](auto& filter, const auto& sample) {
        predict_by_hand(filter, sample[0]);
        filter.update(sample.template segment<Axes>(1));
        return true;
      });
  const auto step = [](auto& both, const auto& sample) {
    return both.first.predict(Motion{}, sample[0]).ok() &&
           both.first.update(both.second, sample.template segment<Axes>(1)).ok();
  };
  add_circling(
      label("uneven", 2 * Axes, Axes), [] { return tracker(Motion{}.position(1)); }, step);
  add_circling(
      label("uneven_auto", 2 * Axes, Axes), [] { return tracker<Auto>(Motion{}.position(1)); }, step);
}

void add_extended() {
  add_circling(
      "extended_by_hand/4x2", [] { return plain_tracker<2>(0.01); },
      [](PlainFilter<4, 2>& filter, const auto& sample) {
        predict_by_hand(filter, sample[0]);
        const double east = filter.x[0];
        const double north = filter.x[1];
        const double range = std::sqrt(east * east + north * north);
        filter.C << east / range, north / range, 0, 0, -north / (range * range), east / (range * range), 0, 0;
        filter.correct(filter.C, filter.R,
                       Eigen::Vector2d(sample[4] - range, hvkf::wrap_angle(sample[5] - std::atan2(north, east))));
        return true;
      });
  const auto sight = [](const auto& x) {
    using std::atan2, std::sqrt;
    return hvkf::vector_of(sqrt(x[0] * x[0] + x[1] * x[1]), atan2(x[1], x[0]));
  };
  const auto radar =
      hvkf::nonlinear_sensor<4, 2>(sight, Eigen::Vector2d(1, 0.01).asDiagonal(), hvkf::Extended{}, hvkf::angles_at<1>);
  add_circling(
      "extended/4x2", [=] { return tracker(radar); },
      [](auto& both, const auto& sample) {
        return both.first.predict(hvkf::ConstantVelocity<2>{}, sample[0]).ok() &&
               both.first.update(both.second, sample.template tail<2>()).ok();
      });
}

const Registration kinematic_rows([] {
  add_uneven_steps<2>();
  add_uneven_steps<3>();
  add_extended();
});

}  // namespace
}  // namespace bench
