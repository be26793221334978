// A cell's state of charge, from a current sensor that has an offset, and the voltage. The charge stays within 0 and 1.
#include <cmath>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>

int main() {
  using hvkf::policy::Auto;
  using std::exp;
  // The states are the charge, and the voltage over an RC pair of 23 mΩ and 28 s. The cell holds 2.9 Ah.
  const auto cell = [](const auto& x, const auto& amps) {
    return hvkf::vector_of(amps / (2.9 * 3600), (0.023 * amps - x[1]) / 28);
  };
  const auto terminal = [](const auto& x, double amps) {
    return 3.4 + x[0] * (0.19 + x[0] * (0.73 - 0.16 * x[0])) - 1.1 * exp(-15 * x[0]) + x[1] + 0.031 * amps;
  };
  const auto motion =
      hvkf::with_errors(hvkf::continuous_process<2>(cell, hvkf::input_density(0.05) + hvkf::walk(0, 1e-4)),
                        hvkf::input_offset<0>({.sd = 0.05}));
  auto filter =
      hvkf::constrained(hvkf::make_filter<Auto>(motion, motion.prior({.x = {0.7, 0}, .P = {{0.09, 0}, {0, 1e-4}}})),
                        hvkf::bounds(hvkf::states_at<0>, 0, 1));
  auto voltmeter = hvkf::make_sensor<Auto>(motion.sensor(hvkf::nonlinear_sensor<2, 1>(terminal, 0.02)));

  // The cell is full. It rests for five minutes, and is then drained in pulses for over an hour.
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  Eigen::Vector2d truth(1, 0);
  double worst = 0;
  double highest = 0;
  for (int second = 0; second < 4500; ++second) {
    const double amps = second > 300 && second % 120 < 60 ? -4 : 0;
    truth += cell(truth, amps);
    const double measured = amps + 0.04 + 0.05 * normal(random);
    const double volts = terminal(truth, amps) + 0.02 * normal(random);

    if (!filter.predict(motion, 1, measured).ok() || !filter.update(voltmeter.with(measured), volts).ok()) return 1;
    highest = std::fmax(highest, filter.state()[0]);
    if (second > 60) worst = std::fmax(worst, std::abs(filter.state()[0] - truth[0]));
  }
  std::printf("After a minute, the charge was at most %.1f%% off. It was never over %.1f%%.\n", 100 * worst,
              100 * highest);
  std::printf("The current's offset: %.3f A, truly 0.040.\n", filter.state()[2]);
  return worst < 0.015 && highest <= 1 ? 0 : 1;
}
