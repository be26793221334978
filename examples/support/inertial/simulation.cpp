#include "support/inertial/simulation.hpp"

#include <hvkf/manifold/space.hpp>

#include "support/random.hpp"

namespace support {
namespace {

using Eigen::Quaterniond;
using Eigen::Vector3d;

constexpr double kTurnRadius = 441.5;

/// The IMU's true motion. Its own time runs from a standstill up to the clock's rate.
struct Path {
  Journey journey;
  Quaterniond heading;
  Quaterniond mounting;
  double phase = static_cast<double>(journey.seed);  // of the waves

  double own_time(double t) const {
    const double moving = std::max(t - journey.rest, 0.0);
    const double ramp = journey.carrier == Carrier::hand ? 1 : 6;
    return journey.rest > 0 ? moving - ramp * std::tanh(moving / ramp) : t;
  }
  Vector3d place_at(double s) const {
    switch (journey.carrier) {
      case Carrier::hand:
        return 0.3 * Vector3d(std::sin(3.1 * s), std::sin(2.3 * s), std::sin(1.9 * s));
      case Carrier::rover:
        return heading * Vector3d(8 * std::sin(0.03 * s), 3 * std::sin(0.06 * s), 0);
      case Carrier::multirotor:
        return {6 * std::sin(0.5 * s) + 0.8 * std::sin(1.3 * s), 8 * std::sin(0.37 * s + 1), std::sin(0.2 * s)};
      case Carrier::aircraft:
        return heading * Vector3d(std::sin(s * 50 / kTurnRadius), 1 - std::cos(s * 50 / kTurnRadius), 0) * kTurnRadius;
      case Carrier::boat:
        return heading * Vector3d(0.45 * std::sin(1.1 * s) + 0.4 * std::sin(0.7 * s + phase),
                                  0.9 * std::sin(0.7 * s + 2 * phase), 1.4 * std::cos(0.7 * s));
      default:
        return heading * Vector3d(150 * std::sin(0.06 * s), 60 * std::sin(0.12 * s), 3 * std::sin(0.05 * s));
    }
  }
  Vector3d position(double t) const { return place_at(own_time(t)); }

  Quaterniond attitude(double t) const {
    const double s = own_time(t);
    const Vector3d wobble(std::sin(1.3 * s), std::sin(0.9 * s + 1), std::sin(0.7 * s + 2));
    const Vector3d ahead = place_at(s + 1e-3) - place_at(s - 1e-3);
    const Quaterniond course = hvkf::rotation_of(Vector3d(0, 0, std::atan2(ahead.y(), ahead.x())));
    const auto force = [&] {
      return Vector3d((position(t + 0.05) - 2 * position(t) + position(t - 0.05)) / 0.0025 + Vector3d(0, 0, 9.80665));
    };
    switch (journey.carrier) {
      case Carrier::hand:
        return hvkf::rotation_of(1.5 * wobble) * mounting;
      case Carrier::drone:
        return hvkf::turned(hvkf::rotation_of(Vector3d(0, 0, 0.2 * s)), 0.2 * wobble) * mounting;
      case Carrier::multirotor: {
        const Vector3d thrust = force().normalized();
        return Quaterniond(1 + thrust.z(), -thrust.y(), thrust.x(), 0).normalized() *
               hvkf::turned(heading, Vector3d(0, 0, std::sin(0.1 * s))) * mounting;
      }
      case Carrier::aircraft:
        return hvkf::turned(course, Vector3d(-std::atan2((course.conjugate() * force()).y(), 9.80665), 0, 0)) *
               mounting;
      case Carrier::boat:
        return hvkf::turned(heading, Vector3d(0.2 * std::sin(0.7 * s), 0.1 * std::sin(1.1 * s + phase),
                                              0.05 * std::sin(0.7 * s + 1))) *
               mounting;
      default:
        return hvkf::turned(course, Vector3d(0, -std::atan2(ahead.z(), ahead.head<2>().norm()), 0)) * mounting;
    }
  }
  Vector3d antenna(double t) const { return position(t) + attitude(t) * journey.lever_arm; }
};

template <class Function>
Vector3d rate_of(const Function& f, double t) {
  return (f(t + 1e-4) - f(t - 1e-4)) / 2e-4;
}

}  // namespace

InertialRun simulate(const Journey& journey) {
  Random random(journey.seed);
  const auto noise = [&](double sd) { return Vector3d(sd * random.normal(3)); };
  Path path{journey, hvkf::rotation_of(Vector3d(0, 0, 7 * random.uniform())), hvkf::rotation_of(noise(2))};
  if (journey.mounted_squarely) path.mounting.setIdentity();
  const auto velocity = [&](double t) { return rate_of([&](double at) { return path.position(at); }, t); };
  const Vector3d gyro_bias = noise(journey.gyro_bias_sd);
  const Vector3d accel_bias = noise(0.03);
  const Vector3d earth_field(0, 20, -42);

  InertialRun run{"simulated"};
  run.options.lever_arm = journey.lever_arm;
  run.options.gnss_delay = journey.delay;
  for (double t = 0; t < journey.seconds;) {
    const double dt = (1 + journey.jitter * (2 * random.uniform() - 1)) / journey.imu_rate;
    t += dt;
    const Quaterniond attitude = path.attitude(t);
    const Vector3d force = (velocity(t) - velocity(t - dt)) / dt + Vector3d(0, 0, 9.80665);
    const Vector3d rate = hvkf::minus(attitude, path.attitude(t - dt)) / dt;
    run.imu.push_back({t, rate + gyro_bias + noise(2e-4 / std::sqrt(dt)),
                       path.attitude(t - dt / 2).conjugate() * force + accel_bias + noise(4e-3 / std::sqrt(dt)),
                       attitude.conjugate() * earth_field + noise(0.5), attitude, path.position(t), velocity(t)});
    if (!journey.has_magnetometer) run.imu.back().field.setZero();
  }
  for (int k = 1; k < journey.seconds * journey.fix_rate; ++k) {
    const double t = (k + 0.013) / journey.fix_rate;
    const double then = t - journey.delay;
    run.fixes.push_back({t,
                         {path.antenna(then) + noise(journey.position_sd),
                          rate_of([&](double at) { return path.antenna(at); }, then) + noise(journey.velocity_sd),
                          Vector3d::Constant(journey.position_sd), Vector3d::Constant(journey.velocity_sd)},
                         path.antenna(t),
                         path.attitude(t)});
  }
  return run;
}

}  // namespace support
