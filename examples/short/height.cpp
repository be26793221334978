// Height and climb rate from an accelerometer that has an offset, and a barometer that drifts.
#include <cmath>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>

int main() {
  using hvkf::policy::Auto;
  const auto climb = [](const auto& x, const auto& acceleration) { return hvkf::vector_of(x[1], acceleration); };
  const auto motion = hvkf::with_errors(hvkf::continuous_process<2>(climb, hvkf::input_density(0.02)),  // m/s²/√Hz
                                        hvkf::input_offset<0>({.sd = 0.2, .walk = 0.002}),
                                        hvkf::sensor_offset<0>("barometer", {.sd = 0.5, .time_constant = 20}));
  auto filter = hvkf::make_filter<Auto>(motion, motion.prior({.x = {0, 0}, .P = {{1, 0}, {0, 0.25}}}));
  auto barometer = hvkf::make_sensor<Auto>(motion.sensor("barometer", hvkf::LinearSensor<2, 1>{.C = {1, 0}, .D = 0.2}));

  // Two minutes at 50 Hz, in which the height is 5 (1 - cos t/2).
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  constexpr int kSamples = 6000;
  constexpr double kDt = 0.02;
  double drift = 0;
  double mean_square = 0;
  for (int k = 1; k <= kSamples; ++k) {
    const double t = k * kDt;
    const double acceleration = 1.25 * std::cos((t - kDt / 2) / 2) + 0.15 + 0.02 / std::sqrt(kDt) * normal(random);
    drift += -drift * kDt / 20 + 0.5 * std::sqrt(2 * kDt / 20) * normal(random);
    const double height = 5 * (1 - std::cos(t / 2)) + drift + 0.2 * normal(random);

    if (!filter.predict(motion, kDt, acceleration).ok() || !filter.update(barometer, height).ok()) return 1;
    mean_square += std::pow(filter.state()[1] - 2.5 * std::sin(t / 2), 2) / kSamples;
  }
  const double offset = filter.state()[2];  // The errors follow the states, in the order of their naming.
  std::printf("Climb rate RMSE %.2f m/s. The accelerometer's offset: %.3f m/s², truly 0.150.\n", std::sqrt(mean_square),
              offset);
  return std::sqrt(mean_square) < 0.15 && std::abs(offset - 0.15) < 0.03 ? 0 : 1;
}
