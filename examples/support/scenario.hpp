#pragma once

#include <cstdint>
#include <functional>
#include <hvkf/hvkf.hpp>
#include <string>
#include <vector>

#include "support/random.hpp"

namespace support {

/// A simulated run whose true noise scales are known.
template <int N, int P, int M>
struct Run {
  struct Step {
    hvkf::Vector<N> truth;
    hvkf::Vector<M> y;
    hvkf::Vector<P> process_scales;
    hvkf::Vector<M> sensor_scales;  ///< With outliers.
  };
  std::vector<Step> steps;
};

/// A true scale, from the share of the run that has passed.
using Profile = std::function<double(double)>;

inline Profile always(double scale) {
  return [=](double /*share*/) { return scale; };
}

/// A linear model whose noise departs from nominal. Every filter is told the model and scales of 1.
template <int N, int P, int M>
struct Scenario {
  std::string name;
  hvkf::LinearModel<N, P, M> model;
  hvkf::Subset<P> process_active = false;
  bool sensor_active = false;
  Profile process_scale = always(1);  ///< Of the active channels.
  Profile sensor_scale = always(1);
  double outlier_rate = 0;
  double outlier_stay = -1;  ///< The chance that an outlier follows another. Negative: outlier_rate.
  double outlier_scale = 1e4;
  int length = 2000;

  hvkf::Prior<N> prior() const { return {.x = hvkf::Vector<N>::Zero(), .P = hvkf::Matrix<N, N>::Identity()}; }

  Run<N, P, M> simulate(std::uint64_t seed) const {
    Random random(seed);
    Run<N, P, M> run;
    hvkf::Vector<N> x = hvkf::Vector<N>::Zero();
    bool outlier = false;
    for (int k = 0; k < length; ++k) {
      const double share = static_cast<double>(k) / length;
      typename Run<N, P, M>::Step step;
      outlier = random.chance(outlier && outlier_stay >= 0 ? outlier_stay : outlier_rate);
      step.sensor_scales.setConstant(sensor_scale(share) * (outlier ? outlier_scale : 1));
      for (int i = 0; i < P; ++i) step.process_scales[i] = process_active.contains(i) ? process_scale(share) : 1;
      x = model.A * x + model.B * random.scaled_normal(step.process_scales);
      step.truth = x;
      step.y = model.C * x + model.D * random.scaled_normal(step.sensor_scales);
      run.steps.push_back(step);
    }
    return run;
  }
};

using Tracking = Scenario<2, 1, 1>;
using Torsion = Scenario<4, 5, 4>;

inline Profile between(double from, double to, double scale) {
  return [=](double share) { return share >= from && share < to ? scale : 1.0; };
}

/// `scale` over 10-40% and 60-90% of the run.
inline Profile bursts(double scale) {
  return [=](double share) { return between(0.1, 0.4, scale)(share) * between(0.6, 0.9, scale)(share); };
}

/// Position and velocity under white acceleration, with the position measured.
inline hvkf::LinearModel<2, 1, 1> tracking_model(double dt) {
  return {.A = {{1, dt}, {0, 1}}, .B = {dt * dt / 2, dt}, .C = {1, 0}, .D = 1, .dt = dt};
}

/// The paper's first example.
inline Tracking sensor_steps() {
  return {.name = "sensor-steps", .model = tracking_model(0.01), .sensor_active = true, .sensor_scale = bursts(100)};
}

/// The paper's second example: a torsion load, whose last process channel is a disturbance of rank 1.
inline Torsion torsion() {
  const hvkf::Vector<4> disturbance = std::sqrt(0.1) * hvkf::Vector<4>(0.0031, 0.2076, 1.2100, 38.7470);
  hvkf::Matrix<4, 5> B;
  B << 0.1 * hvkf::Matrix<4, 4>::Identity(), disturbance;
  return {.name = "torsion",
          .model = {.A = {{0.9205, 0.0795, 0.0085, 0.0003},
                          {0.2045, 0.7955, 0.0007, 0.0085},
                          {-14.3468, 14.3468, 0.6872, 0.0746},
                          {37.5370, -37.5370, 0.1863, 0.6405}},
                    .B = B,
                    .C = hvkf::Matrix<4, 4>::Identity(),
                    .D = hvkf::Matrix<4, 4>::Identity(),
                    .dt = 0.01},
          .process_active = {4},
          .process_scale = bursts(100),
          .length = 1000};
}

/// The one-axis scenarios of the scoreboard.
inline std::vector<Tracking> tracking_scenarios() {
  const auto model = tracking_model(0.1);
  const auto drift = [](double share) { return std::pow(10, 1 - std::cos(4 * std::numbers::pi * share)); };
  return {sensor_steps(),
          {"drift", model, false, true, always(1), drift},
          {"outliers", model, false, true, always(1), always(1), 0.05},
          {"steps-and-outliers", tracking_model(0.01), false, true, always(1), bursts(100), 0.05},
          {"manoeuvre", model, true, false, bursts(400)},
          {"mistuned", model, true, true, always(100), always(0.01)},
          {"everything", model, true, true, between(0.1, 0.4, 400), between(0.3, 0.7, 100), 0.02},
          {"well-tuned", model, true, true}};
}

/// Other sizes and kinds of fault, which keep the defaults from fitting the scenarios above alone.
inline std::vector<Tracking> further_scenarios() {
  const auto model = tracking_model(0.1);
  const auto turns = [](double share) { return std::fmod(share, 0.1) < 0.02 ? 100.0 : 1.0; };
  return {{"outlier-bursts", model, true, true, always(1), always(1), 0.01, 0.8, 2500},
          {"mild-outliers", model, true, true, always(1), always(1), 0.1, -1, 50},
          {"many-outliers", model, true, true, always(1), always(1), 0.25},
          {"short-turns", model, true, true, turns},
          {"violent-manoeuvre", model, true, true, bursts(5000)},
          {"q-far-too-small", model, true, true, always(3e4)},
          {"q-far-too-large", model, true, true, always(1e-2)},
          {"r-far-too-small", model, true, true, always(1), always(2000)},
          {"both-too-small", model, true, true, always(8), always(8)},
          {"slow-sampling", tracking_model(1), true, true, bursts(30), between(0.3, 0.7, 10), 0.02}};
}

using Planar = Scenario<4, 4, 2>;

/// Two axes, where one sample's entries fail together.
inline std::vector<Planar> planar_scenarios() {
  const auto model = [](double dt, double density, double sd) -> hvkf::LinearModel<4, 4, 2> {
    const hvkf::ConstantVelocity<2> motion{.density = density};
    const auto step = motion.discretise(dt);
    return {.A = step.A, .B = step.B, .C = motion.position(sd).C, .D = motion.position(sd).D, .dt = dt};
  };
  return {{"planar-car", model(1, 0.2, 3), true, true, between(0.2, 0.5, 50), between(0.4, 0.8, 25), 0.03, 0.3, 900},
          {"planar-drone", model(0.02, 0.5, 0.2), true, true, bursts(100), always(3), 0.01, 0.5, 2500}};
}

}  // namespace support
