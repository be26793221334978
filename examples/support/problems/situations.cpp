#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>

#include "support/problems/problem.hpp"
#include "support/random.hpp"

namespace support {
namespace {

/// A car that stands until `start`, then speeds up at `push` to 15 m/s.
struct Car {
  double start = 0;
  double push = 2;

  double speed(double time) const { return std::clamp(push * (time - start), 0.0, 15.0); }
  double position(double time) const {
    return speed(time) * std::max(time - start, 0.0) - speed(time) * speed(time) / (2 * push);
  }
};

std::string with(const std::string& name, double value) { return name + " " + std::to_string(std::lround(value)); }

/// Scored from 20 s before the start, so that the length of the calm does not dilute it.
Problem pulling_away(Random& random, double calm, double dt, double sd, bool zero_velocity) {
  Problem problem{.name = with(with("calm, s", calm) + (zero_velocity ? ", zero-velocity" : "") + ", cm", 100 * sd),
                  .sensors = {{0, sd}, {1, 0.05}}};
  const Car car{calm};
  for (int k = 0; k * dt < calm + 40; ++k) {
    const double time = k * dt;
    if (zero_velocity && time <= calm) problem.rows.push_back({time, 1});
    problem.rows.push_back({time, 0, {car.position(time) + sd * random.normal()}});
    if (time > calm - 20) problem.rows.back().truth = {car.position(time)};
  }
  return problem;
}

/// A voltage that switches by 160 times its noise within a few samples, under a density that suits the calm.
Problem edge(Random& random) {
  Problem problem{.name = "an edge", .density = 150, .sensors = {{0, 0.025}}};
  double voltage = 0;
  for (int k = 0; k < 300; ++k) {
    voltage += 0.28 * ((k >= 100 && k < 200 ? 4 : 0) - voltage);
    problem.rows.push_back({k * 0.004, 0, {0.04 * std::round((voltage + 0.02 * random.normal()) / 0.04)}, {voltage}});
  }
  return problem;
}

/// The first fixes are off by `size`: all alike, as from a cell tower, or each in its own way.
Problem wrong_start(Random& random, int coarse, bool alike, double size = 200) {
  Problem problem{.name = with(alike ? "wrong start, alike" : "wrong start, scattered", coarse), .sensors = {{0, 3}}};
  for (int k = 0; k < 100; ++k) {
    const double error = k >= coarse ? 0 : alike ? size : size * random.normal();
    problem.rows.push_back({1.0 * k, 0, {1.5 * k + error + 3 * random.normal()}, {1.5 * k}});
  }
  problem.start = problem.rows.front().y;
  problem.variances = {9, 100};
  return problem;
}

/// A box that enters at `speed`, where its prior allows for 5 px a frame. It may stop after six frames.
Problem new_track(Random& random, double speed, bool stops) {
  Problem problem{.name = with(stops ? "new track that stops" : "new track", speed),
                  .axes = 3,
                  .density = 0.25,
                  .sensors = {{0, 2}},
                  .start = {2 * random.normal(), 2 * random.normal(), 2 * random.normal()},
                  .variances = {4, 25},
                  .rows = {{0, 0, {kUnknown, kUnknown, kUnknown}}}};
  for (int k = 1; k <= 100; ++k) {
    const double at = speed * (stops ? std::min(k, 6) : k);
    problem.rows.push_back(
        {1.0 * k, 0, {at + 2 * random.normal(), 2 * random.normal(), 2 * random.normal()}, {at, 0, 0}});
  }
  return problem;
}

/// A level that is 50 sd off for `length` samples: three wild ones, or a step. It is scored once that is settled.
Problem step_after_calm(Random& random, int length) {
  const bool real = length > 3;
  Problem problem{.name = real ? "a step" : "three wild samples", .order = 1, .density = 1e-4, .sensors = {{0, 1}}};
  problem.reference = real ? 1 : 0.3;
  for (int k = -300; k < 40; ++k) {
    const double level = k >= 0 && k < length ? 50 : 0;
    problem.rows.push_back({k + 300.0, 0, {level + random.normal()}});
    if (real ? k >= 25 : k >= 0 && k < 6) problem.rows.back().truth = {real ? level : 0};
  }
  return problem;
}

/// Two random walks: one is still, and the other drifts as the model says, or at a steady rate.
Problem calm_beside_drift(Random& random, bool steady) {
  Problem problem{.name = steady ? "steady drift beside a calm" : "random drift beside a calm",
                  .order = 1,
                  .axes = 2,
                  .density = 1e-4,
                  .sensors = {{0, 1}}};
  double drift = 0;
  for (int k = 0; k < 6000; ++k) {
    drift += k < 3000 ? 0 : steady ? 1e-3 : 0.01 * random.normal();
    problem.rows.push_back({1.0 * k, 0, {random.normal(), drift + random.normal()}, {0, drift}});
  }
  return problem;
}

Problem whole_counts(Random& random, double speed) {
  Problem problem{.name = with("whole counts a second", speed), .sensors = {{0, 0.289}}, .scored = 1};
  const double phase = random.uniform();
  for (int k = 0; k < 6000; ++k)
    problem.rows.push_back({k * 1e-3, 0, {std::round(phase + speed * k * 1e-3)}, {k < 2000 ? kUnknown : speed}});
  return problem;
}

Problem held_samples(Random& random, double sd) {
  Problem problem{.name = with("held samples, cm", 100 * sd), .sensors = {{0, sd}}, .scored = 1};
  double fix = 0;
  for (int k = 0; k < 2000; ++k) {
    if (k % 20 == 0) fix = 15 * k * 0.05 + sd * random.normal();
    problem.rows.push_back({k * 0.05, 0, {fix}, {k < 400 ? kUnknown : 15}});
  }
  return problem;
}

/// An odometer at 10 Hz reads 0 from 60 s on, beside fixes at 1 Hz.
Problem dead_odometer(Random& random, double start) {
  Problem problem{.name = start < 60 ? "odometer dies in motion" : "odometer dies at a stop",
                  .sensors = {{0, 3}, {1, 0.1}}};
  const Car car{start};
  for (int k = 0; k < 2000; ++k) {
    const double time = k * 0.1;
    problem.rows.push_back({time, 1, {time < 60 ? car.speed(time) + 0.1 * random.normal() : 0}});
    if (k % 10 == 0) problem.rows.push_back({time, 0, {car.position(time) + 3 * random.normal()}});
    problem.rows.back().truth = {car.position(time)};
  }
  return problem;
}

/// Fixes good to 1 cm of a weaving car, under a density that is `times` too small. The reference is twice their sd.
Problem precise_sensor(Random& random, double times) {
  Problem problem{.name = with("precise sensor, density off by 1e", std::log10(times)),
                  .density = 1 / times,
                  .sensors = {{0, 0.01}},
                  .reference = 0.02};
  for (int k = 0; k < 1200; ++k) {
    const double time = k * 0.25;
    const double position = 40 * (1 - std::cos(time / 6)) + 3 * (1 - std::cos(time / 1.7));
    problem.rows.push_back({time, 0, {position + 0.01 * random.normal()}, {time < 20 ? kUnknown : position}});
  }
  return problem;
}

/// Ranges at 10 Hz to four anchors within `span`, from a tag that is not where the filter thinks: from the start, or
/// after a gap of 30 s. It is scored from 10 s later, against ten times the ranges' sd.
Problem wrong_place(Random& random, double span, bool after_gap) {
  Problem problem{.name = with(after_gap ? "wrong place after a gap, span" : "wrong place at the start, span", span),
                  .axes = 2,
                  .sensors = std::vector<Problem::Sensor>(4, {Problem::kRange, 0.1}),
                  .variances = {0.01, 1},
                  .reference = 1};
  const std::array<Problem::Values, 4> anchors{
      {{span / 2, span / 5, 0.5}, {0, -span / 3, 0.5}, {-span / 2, 0, 0.4}, {span / 2, -span / 3, 1}}};
  const double first = 2 * std::numbers::pi * random.uniform();
  const double second = first + 2 + 2 * random.uniform();
  problem.start = {6 * std::cos(first), 6 * std::sin(first)};
  for (int k = after_gap ? -400 : 0; k < 800; ++k) {
    const double time = k * 0.025 + (k < 0 ? 0 : 30);
    const double angle = k < 0 ? first : second + k * 5e-4;
    const Problem::Values at{6 * std::cos(angle), 6 * std::sin(angle)};
    const int sensor = (k + 400) % 4;
    const auto& anchor = anchors[static_cast<std::size_t>(sensor)];
    const double range = std::hypot(at[0] - anchor[0], at[1] - anchor[1], anchor[2]) + 0.05 * random.normal();
    problem.rows.push_back({time, sensor, {range}, k < 400 ? Problem::Values{kUnknown} : at, anchor});
  }
  return problem;
}

}  // namespace

std::vector<Problem> ordinary_situations(std::uint64_t seed) {
  Random random(seed);
  std::vector<Problem> all{edge(random), edge(random)};
  for (const bool either : {false, true}) {
    for (const double calm : {60, 3000}) all.push_back(pulling_away(random, calm, 1, 3, either));
    all.push_back(pulling_away(random, 600, 2, 0.3, either));
    all.push_back(pulling_away(random, 200, 0.1, 0.5, either));
    for (const int coarse : {3, 8}) all.push_back(wrong_start(random, coarse, either));
    all.push_back(new_track(random, 40, either));
    all.push_back(step_after_calm(random, either ? 3 : 40));
    all.push_back(calm_beside_drift(random, either));
    all.push_back(dead_odometer(random, either ? 100 : 20));
    for (const double span : {3, 3, 8, 30}) all.push_back(wrong_place(random, span, either));
  }
  all.push_back(wrong_start(random, 3, true, 20));
  for (const double speed : {2, 7, 20, 70}) all.push_back(whole_counts(random, speed));
  for (const double sd : {0.3, 1.0, 3.0}) all.push_back(held_samples(random, sd));
  for (const double times : {1e3, 1e5, 1e7}) all.push_back(precise_sensor(random, times));
  return all;
}

}  // namespace support
