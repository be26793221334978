#include <algorithm>
#include <cmath>

#include "support/problems/problem.hpp"
#include "support/random.hpp"

namespace support {
namespace {

/// Motion under white acceleration, which may brake, stand still, and pull away again.
class Vehicle {
 public:
  /// `response` is the time in which the motion stands out from the noise.
  Vehicle(Random& random, double density, double response)
      : random_(random), density_(density), response_(response), stops_(random.chance(0.4)) {
    until_ = response * random.between(10, 100);
  }

  void move(double time, double dt) {
    if (stops_ && time > until_) {
      moving_ = !moving_;
      until_ = time + response_ * random_.between(10, 200);
      for (double& speed : cruise_) speed = moving_ ? 5 * std::sqrt(density_ * response_) * random_.normal() : 0;
    }
    const double pull = stops_ ? -std::expm1(-dt / (3 * response_)) : 0;
    for (std::size_t i = 0; i < cruise_.size(); ++i) {
      const double kick = moving_ ? std::sqrt(density_ * dt) : 0;
      const double change = pull * (cruise_[i] - state[1][i]) + kick * random_.normal();
      state[0][i] += dt * (state[1][i] + change / 2 + kick * random_.normal() / std::sqrt(12));
      state[1][i] += change;
    }
  }

  std::array<Problem::Values, 2> state{};  ///< Positions, and velocities.

 private:
  Random& random_;
  double density_;
  double response_;
  bool stops_;
  bool moving_ = true;
  double until_ = 0;
  Problem::Values cruise_{};
};

/// A sensor with a random choice of faults.
class Instrument {
 public:
  Instrument(Random& random, int derivative, double sd, int every)
      : random_(random), derivative_(static_cast<std::size_t>(derivative)), sd_(sd), every_(every) {
    if (random.chance(0.4)) slow_share_ = 0.9 * random.uniform();
    keep_ = std::exp(-1 / random.between(3, 100));
    heavy_ = random.chance(0.25);
    if (random.chance(0.25)) wild_rate_ = random.between(0.002, 0.05);
    if (random.chance(0.2)) step_ = sd * random.between(0.5, 5);
    held_ = every > 1 && random.chance(0.4);
    for (double& slow : slow_) slow = random.normal();
  }

  /// With the rounding, which users know of.
  double sd() const { return std::sqrt(sd_ * sd_ + step_ * step_ / 12); }

  /// False where there is no sample at this tick.
  bool read(int tick, bool after_gap, const Vehicle& vehicle, Problem::Values& y) {
    const bool fresh = after_gap || tick % every_ == 0;
    wild_ = fresh ? random_.chance(wild_ ? 0.3 : wild_rate_) : wild_;
    for (std::size_t i = 0; fresh && i < y.size(); ++i) {
      slow_[i] = keep_ * slow_[i] + std::sqrt(1 - keep_ * keep_) * random_.normal();
      const double error = std::sqrt(slow_share_) * slow_[i] + std::sqrt(1 - slow_share_) * white();
      latest_[i] = vehicle.state[derivative_][i] + sd_ * (error + (wild_ ? 30 * random_.normal() : 0));
      if (step_ > 0) latest_[i] = step_ * std::round(latest_[i] / step_);
    }
    y = latest_;
    return fresh || held_;
  }

 private:
  /// Of variance 1: Gaussian, or Student's t with 4 degrees of freedom.
  double white() {
    return random_.normal() / (heavy_ ? std::sqrt(-std::log(random_.uniform() * random_.uniform())) : 1);
  }

  Random& random_;
  std::size_t derivative_;
  double sd_;
  int every_;
  double slow_share_ = 0;
  double keep_ = 0;
  double wild_rate_ = 0;
  double step_ = 0;
  bool heavy_ = false;
  bool held_ = false;
  bool wild_ = false;
  Problem::Values slow_{};
  Problem::Values latest_{};
};

}  // namespace

Problem ordinary_problem(std::uint64_t seed) {
  constexpr int kTicks = 1200;
  Random random(seed);
  const double tick = random.between(1e-3, 2);
  const double sd = random.between(1e-3, 30);
  const double response = tick * random.between(0.7, 30);
  const double density = sd * sd * tick / std::pow(response, 4);
  Problem problem{.name = "ordinary " + std::to_string(seed),
                  .axes = 1 + static_cast<int>(3 * random.uniform()),
                  .density = density * random.between(1 / 30.0, 30),
                  .variances = {100 * sd * sd, 100 * density * response}};

  std::vector<Instrument> instruments;
  const int count = random.chance(0.6) ? 1 : random.chance(0.7) ? 2 : 3;
  for (int s = 0; s < count; ++s) {
    const int derivative = s > 0 && random.chance(0.6) ? 1 : 0;
    const double own_sd = s == 0 ? sd : random.between(0.3, 3) * (derivative == 1 ? sd / response : sd);
    instruments.emplace_back(random, derivative, own_sd,
                             random.chance(0.7) ? 1 : static_cast<int>(random.between(2, 10)));
    problem.sensors.push_back({derivative, instruments.back().sd() * std::sqrt(random.between(1 / 30.0, 30))});
  }

  Vehicle vehicle(random, density, response);
  const double jitter = random.chance(0.3) ? 0.8 : 0;
  const double gap_rate = random.chance(0.3) ? 3.0 / kTicks : 0;
  double time = 0;
  for (int k = 0; k < kTicks; ++k) {
    const int ticks = k == 0 ? 0 : random.chance(gap_rate) ? static_cast<int>(random.between(5, 300)) : 1;
    for (int i = 0; i < ticks; ++i) {
      const double dt = tick * (1 + jitter * (random.uniform() - 0.5));
      vehicle.move(time += dt, dt);
    }
    bool sampled = false;
    for (Problem::Row row{time}; row.sensor < count; ++row.sensor) {
      if (!instruments[static_cast<std::size_t>(row.sensor)].read(k, ticks > 1, vehicle, row.y)) continue;
      problem.rows.push_back(row);
      sampled = true;
    }
    if (sampled) problem.rows.back().truth = vehicle.state[0];
  }
  return problem;
}

}  // namespace support
