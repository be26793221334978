#include <array>
#include <cmath>
#include <hvkf/hvkf.hpp>
#include <numbers>
#include <vector>

#include "plain.hpp"
#include "preset.hpp"
#include "support/random.hpp"

// The models that people really have, each beside the same thing written by hand on Eigen.
namespace bench {
namespace {

using hvkf::policy::Kalman;
using Plain = PlainFilter<4, 2>;

/// A target that circles a station, seen at uneven steps: dt, east and north, range and bearing.
const Eigen::MatrixXd& circling() {
  static const Eigen::MatrixXd samples = [] {
    support::Random random(1);
    Eigen::MatrixXd out(5, Problem::kSamples);
    for (int k = 0; k < out.cols(); ++k) {
      const double bearing = 8 * std::numbers::pi * k / Problem::kSamples;
      out.col(k) << 0.09 + 0.02 * random.uniform(), 100 * std::cos(bearing) + random.normal(),
          100 * std::sin(bearing) + random.normal(), 100 + random.normal(),
          hvkf::wrap_angle(bearing + 0.01 * random.normal());
    }
    return out;
  }();
  return samples;
}

template <class Make, class Step>
void add_circling(const std::string& name, const Make& make, const Step& step) {
  add(name + "/4x2", [=](benchmark::State& state) {
    auto filter = make();
    time_steps<5, double>(state, {.measurements = circling()}, filter, [&](const auto& sample) {
      if (!step(filter, sample)) state.SkipWithError("a step failed");
    });
  });
}

Plain plain_tracker(double second_sd) {
  return {Eigen::Matrix4d::Identity(),
          Eigen::Matrix4d::Zero(),
          Eigen::Matrix4d::Identity(),
          Eigen::Matrix<double, 2, 4>::Identity(),
          Eigen::Vector2d(1, second_sd * second_sd).asDiagonal(),
          Eigen::Vector4d(100, 0, 0, 6)};
}

void predict_by_hand(Plain& filter, double dt) {
  filter.A(0, 2) = filter.A(1, 3) = dt;
  filter.Q(0, 0) = filter.Q(1, 1) = dt * dt * dt / 3;
  filter.Q(0, 2) = filter.Q(2, 0) = filter.Q(1, 3) = filter.Q(3, 1) = dt * dt / 2;
  filter.Q(2, 2) = filter.Q(3, 3) = dt;
  filter.predict();
}

template <class Model>
auto tracker(const Model& model) {
  return std::pair(hvkf::Filter<4, 4, Kalman>({.x = {100, 0, 0, 6}, .P = Eigen::Matrix4d::Identity()}),
                   hvkf::make_sensor<Kalman>(model));
}

void add_uneven_steps() {
  add_circling(
      "uneven_by_hand", [] { return plain_tracker(1); },
      [](Plain& filter, const auto& sample) {
        predict_by_hand(filter, sample[0]);
        filter.update(sample.template segment<2>(1));
        return true;
      });
  add_circling(
      "uneven", [] { return tracker(hvkf::ConstantVelocity<2>{}.position(1)); },
      [](auto& both, const auto& sample) {
        return both.first.predict(hvkf::ConstantVelocity<2>{}, sample[0]).ok() &&
               both.first.update(both.second, sample.template segment<2>(1)).ok();
      });
}

void add_extended() {
  add_circling(
      "extended_by_hand", [] { return plain_tracker(0.01); },
      [](Plain& filter, const auto& sample) {
        predict_by_hand(filter, sample[0]);
        const double east = filter.x[0];
        const double north = filter.x[1];
        const double range = std::sqrt(east * east + north * north);
        filter.C << east / range, north / range, 0, 0, -north / (range * range), east / (range * range), 0, 0;
        filter.correct(filter.C, filter.R,
                       Eigen::Vector2d(sample[3] - range, hvkf::wrap_angle(sample[4] - std::atan2(north, east))));
        return true;
      });
  const auto sight = [](const auto& x) {
    using std::atan2, std::sqrt;
    return hvkf::vector_of(sqrt(x[0] * x[0] + x[1] * x[1]), atan2(x[1], x[0]));
  };
  const auto radar =
      hvkf::nonlinear_sensor<4, 2>(sight, Eigen::Vector2d(1, 0.01).asDiagonal(), hvkf::Extended{}, hvkf::angles_at<1>);
  add_circling(
      "extended", [=] { return tracker(radar); },
      [](auto& both, const auto& sample) {
        return both.first.predict(hvkf::ConstantVelocity<2>{}, sample[0]).ok() &&
               both.first.update(both.second, sample.template tail<2>()).ok();
      });
}

/// One of three entries is missing, in turn. By hand, the other two rows are picked out.
void add_missing_entry() {
  const auto with_gaps = [] {
    Problem problem = make_problem(6, 3);
    for (int k = 0; k < Problem::kSamples; ++k) problem.measurements(k % 3, k) = std::nan("");
    return problem;
  };
  add("missing_by_hand/6x3", [=](benchmark::State& state) {
    const Problem problem = with_gaps();
    auto filter = plain_filter<6, 3>(problem);
    time_steps<3, double>(state, problem, filter, [&](const auto& y) {
      const std::array rows{std::isnan(y[0]) ? 1 : 0, std::isnan(y[2]) ? 1 : 2};
      const Eigen::Matrix<double, 2, 6> H = filter.C(rows, Eigen::seqN(Eigen::fix<0>, Eigen::fix<6>));
      filter.predict();
      filter.correct<2>(H, filter.R(rows, rows), y(rows) - H * filter.x);
    });
  });
  add_preset<hvkf::Kalman<6, 6, 3>>("missing", 6, 3, {}, with_gaps);
}

/// An item is a predict, of which there are a hundred to each update, each with its own A and B.
template <class Filter, class Make, class Predict>
void add_predicts(const std::string& name, const Make& make, const Predict& predict) {
  add(name + "/15x6", [=](benchmark::State& state) {
    constexpr int kPredicts = 100;
    const Problem problem = make_problem(15, 6);
    const auto steps = varying_steps<15, 6>(problem);
    Filter filter = make(problem);
    time_steps<6, double>(state, problem, filter, [&](const auto& y) {
      for (std::size_t k = 0; k < kPredicts; ++k) predict(filter, steps[k % steps.size()]);
      (void)filter.update(y);
    });
    state.SetItemsProcessed(state.iterations() * kPredicts);
  });
}

template <class Filter>
void add_library_predicts(const std::string& name) {
  add_predicts<Filter>(
      name,
      [](const Problem& problem) { return Filter(model_of<15, 6, double>(problem), prior_of<15, double>(problem)); },
      [](Filter& filter, const auto& step) { (void)filter.predict({.A = step.A, .B = step.B}); });
}

const Registration model_rows([] {
  add_uneven_steps();
  add_extended();
  add_missing_entry();
  add_predicts<PlainFilter<15, 6>>("predicts_by_hand", plain_filter<15, 6>,
                                   [](auto& filter, const auto& /*step*/) { filter.predict(); });
  add_library_predicts<hvkf::Kalman<15, 15, 6>>("predicts_kalman");
  add_library_predicts<hvkf::AutoFilter<15, 15, 6>>("predicts_auto");
});

}  // namespace
}  // namespace bench
