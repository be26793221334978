#include "support/scenario.hpp"

#include <cmath>
#include <numbers>

#include "support/random.hpp"

namespace support {
namespace {

/// Position and velocity under white acceleration, with the position measured.
System tracking(double dt) {
  return {{.A = {{1, dt}, {0, 1}}, .B = {dt * dt / 2, dt}, .dt = dt}, Matrix{{1, 0}}, Matrix{{1}}};
}

/// Two axes, where one sample's entries fail together.
System planar(double dt, double density, double sd) {
  const hvkf::ConstantVelocity<Dynamic> motion{density, 2};
  return {motion.discretise(dt), motion.position(sd).C, motion.position(sd).D};
}

/// A torsion load, whose last process channel is a disturbance of rank 1.
System torsion() {
  Matrix B = 0.1 * Matrix::Identity(4, 5);
  B.col(4) = std::sqrt(0.1) * Vector{{0.0031, 0.2076, 1.2100, 38.7470}};
  const Matrix A{{0.9205, 0.0795, 0.0085, 0.0003},
                 {0.2045, 0.7955, 0.0007, 0.0085},
                 {-14.3468, 14.3468, 0.6872, 0.0746},
                 {37.5370, -37.5370, 0.1863, 0.6405}};
  return {{.A = A, .B = B, .dt = 0.01}, Matrix::Identity(4, 4), Matrix::Identity(4, 4)};
}

}  // namespace

Profile always(double scale) {
  return [=](double /*share*/) { return scale; };
}

Profile between(double from, double to, double scale) {
  return [=](double share) { return share >= from && share < to ? scale : 1.0; };
}

Profile bursts(double scale) {
  return [=](double share) { return (share >= 0.1 && share < 0.4) || (share >= 0.6 && share < 0.9) ? scale : 1.0; };
}

Run Scenario::simulate(std::uint64_t seed) const {
  Random random(seed);
  Run run;
  const auto& [A, B, drive, dt] = system.process;
  Vector x = Vector::Zero(A.rows());
  bool outlier = false;
  for (int k = 0; k < length; ++k) {
    const double share = static_cast<double>(k) / length;
    outlier = random.chance(outlier && outlier_stay >= 0 ? outlier_stay : outlier_rate);
    const Vector sensor = Vector::Constant(system.D.cols(), sensor_scale(share) * (outlier ? outlier_scale : 1));
    Vector process(B.cols());
    for (int i = 0; i < process.size(); ++i) process[i] = process_active.contains(i) ? process_scale(share) : 1;
    x = Vector(A * x) + B * random.scaled_normal(process);
    run.push_back({x, system.C * x + system.D * random.scaled_normal(sensor), process, sensor});
  }
  return run;
}

std::vector<Run> Scenario::simulate_runs(int count, std::uint64_t first_seed) const {
  std::vector<Run> runs(static_cast<std::size_t>(count));
  for (Run& run : runs) run = simulate(first_seed++);
  return runs;
}

std::vector<Scenario> main_scenarios() {
  const System system = tracking(0.1);
  const auto drift = [](double share) { return std::pow(10, 1 - std::cos(4 * std::numbers::pi * share)); };
  return {{"sensor-steps", tracking(0.01), false, true, always(1), bursts(100)},
          {.name = "torsion", .system = torsion(), .process_active = {4}, .process_scale = bursts(100), .length = 1000},
          {"drift", system, false, true, always(1), drift},
          {"outliers", system, false, true, always(1), always(1), 0.05},
          {"steps-and-outliers", tracking(0.01), false, true, always(1), bursts(100), 0.05},
          {"manoeuvre", system, true, false, bursts(400)},
          {"mistuned", system, true, true, always(100), always(0.01)},
          {"everything", system, true, true, between(0.1, 0.4, 400), between(0.3, 0.7, 100), 0.02},
          {"well-tuned", system, true, true}};
}

std::vector<Scenario> further_scenarios() {
  const System system = tracking(0.1);
  const auto parked = [](double share) { return std::fmod(share, 0.5) < 0.35 ? 1e-6 : 100; };
  const auto turns = [](double share) { return std::fmod(share, 0.1) < 0.02 ? 100.0 : 1.0; };
  return {{"outlier-bursts", system, true, true, always(1), always(1), 0.01, 0.8, 2500},
          {"mild-outliers", system, true, true, always(1), always(1), 0.1, -1, 50},
          {"many-outliers", system, true, true, always(1), always(1), 0.25},
          {"short-turns", system, true, true, turns},
          {"violent-manoeuvre", system, true, true, bursts(5000)},
          {"q-far-too-small", system, true, true, always(3e4)},
          {"q-far-too-large", system, true, true, always(1e-2)},
          {"r-far-too-small", system, true, true, always(1), always(2000)},
          {"both-too-small", system, true, true, always(8), always(8)},
          {"slow-sampling", tracking(1), true, true, bursts(30), between(0.3, 0.7, 10), 0.02},
          {"parked", system, true, true, parked},
          {"parked-slow-sampling", tracking(1), true, true, parked},
          {"planar-car", planar(1, 0.2, 3), true, true, between(0.2, 0.5, 50), between(0.4, 0.8, 25), 0.03, 0.3, 900},
          {"planar-drone", planar(0.02, 0.5, 0.2), true, true, bursts(100), always(3), 0.01, 0.5, 2500}};
}

Scenario scenario_named(const std::string& name) {
  for (const auto& list : {main_scenarios(), further_scenarios()}) {
    for (const Scenario& scenario : list) {
      if (scenario.name == name) return scenario;
    }
  }
  throw std::invalid_argument("there is no scenario " + name);
}

}  // namespace support
