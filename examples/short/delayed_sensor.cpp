// A camera's fixes arrive 0.3 s late, while an odometer goes on at 50 Hz. Each fix is put back in its place in time.
#include <cmath>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>

int main() {
  using hvkf::policy::Auto;
  const hvkf::ConstantVelocity<1> motion{.density = 4};
  hvkf::Filter<2, 2, Auto> naive({.x = {0, 5}, .P = Eigen::Matrix2d::Identity()});
  auto odometer = hvkf::make_sensor<Auto>(motion.velocity(0.1));
  auto camera = hvkf::make_sensor<Auto>(motion.position(0.05));
  // Room for 32 samples, none over 0.5 s late. Sensor 0 is the odometer, and sensor 1 the camera.
  auto late = hvkf::reordering<32>(naive, motion, 0.5, odometer, camera);

  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto position = [](double time) { return 5 * std::sin(time); };
  double squares = 0;
  double naive_squares = 0;
  for (int k = 0; k < 1500; ++k) {
    const double now = k * 0.02;
    const double speed = 5 * std::cos(now) + 0.1 * normal(random);
    if (!late.update<0>(now, speed).ok()) return 1;
    if (!naive.predict_to(motion, now).ok() || !naive.update(odometer, speed).ok()) return 1;
    if (k % 10 == 0 && now > 0.3) {
      const double fix = position(now - 0.3) + 0.05 * normal(random);
      if (!late.update<1>(now - 0.3, fix).ok() || !naive.update(camera, fix).ok()) return 1;
    }
    squares += std::pow(late.filter().state()[0] - position(now), 2) / 1500;
    naive_squares += std::pow(naive.state()[0] - position(now), 2) / 1500;
  }
  std::printf("RMSE %.3f m with each fix in its place, and %.3f m with it taken as it came.\n", std::sqrt(squares),
              std::sqrt(naive_squares));
  return squares < naive_squares / 25 ? 0 : 1;
}
