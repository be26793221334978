// A car with GNSS: fixes at 1 Hz, each with the receiver's own standard deviation, and Doppler velocities at 10 Hz.
// Between tall buildings the fixes are far worse than the receiver says, and in a tunnel there is nothing.
#include <cmath>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>

int main() {
  using hvkf::policy::Auto;
  const hvkf::ConstantVelocity<2> motion{.density = 0.5};  // The state is east, north, and their velocities.
  hvkf::Filter<4, 4, Auto> filter;                         // With no prior, it starts from its first measurements.
  auto fixes = hvkf::make_sensor<Auto>(motion.position(1.0));
  auto doppler = hvkf::make_sensor<Auto>(motion.velocity(0.1));

  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto noise = [&](double sd) { return Eigen::Vector2d{sd * normal(random), sd * normal(random)}; };
  double fix_squares = 0;
  double filter_squares = 0;
  for (int tick = 0; tick < 3000; ++tick) {
    const double t = tick * 0.1;
    const Eigen::Vector2d position(200 * std::sin(t / 20), 100 * std::sin(t / 15));
    const Eigen::Vector2d velocity(10 * std::cos(t / 20), 100 * std::cos(t / 15) / 15);
    const bool downtown = t > 100 && t < 200;
    if (t > 240 && t < 250) continue;

    if (!filter.predict_to(motion, t).ok() || !filter.update(doppler, velocity + noise(0.1)).ok()) return 1;
    if (tick % 10 != 0) continue;
    const Eigen::Vector2d fix = position + noise(downtown ? 20 : 2);
    if (const auto step = filter.update(fixes, fix, {.sd = {2.0, 2.0}}); !step.ok()) std::puts(step.message());

    fix_squares += (fix - position).squaredNorm();
    filter_squares += (filter.state().head<2>() - position).squaredNorm();
    if (tick % 500 == 400)
      std::printf("t = %3.0f s: the fixes are %4.1f times as noisy as stated\n", t, std::sqrt(fixes.scales()[0]));
  }
  std::printf("The filter's error is %.0f%% of the fixes'.\n", 100 * std::sqrt(filter_squares / fix_squares));
  return filter_squares < fix_squares / 25 ? 0 : 1;
}
