// A robot that drives in circles, and measures the range and bearing of a beacon. Its heading and the bearing both
// wrap.
#include <array>
#include <cmath>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>

int main() {
  using hvkf::policy::Auto;
  // The state is x, y and the heading. Written for any number type, a model is differentiated automatically.
  const auto drive = [](const auto& s, double dt, double speed, double turn) {
    using std::cos, std::sin;
    return hvkf::vector_of(s[0] + dt * speed * cos(s[2]), s[1] + dt * speed * sin(s[2]), s[2] + dt * turn);
  };
  const auto sight = [](double east, double north) {
    return [=](const auto& s) {
      using std::atan2, std::hypot;
      return hvkf::vector_of(hypot(east - s[0], north - s[1]), atan2(north - s[1], east - s[0]) - s[2]);
    };
  };
  const Eigen::Vector3d slip(0.02, 0.02, 0.005);
  const Eigen::Vector2d blur(0.1, 0.02);
  const auto motion = hvkf::nonlinear_process<3, 3>(drive, slip.asDiagonal());
  const auto beacon = [&](double east, double north) {
    return hvkf::make_sensor<Auto>(
        hvkf::nonlinear_sensor<3, 2>(sight(east, north), blur.asDiagonal(), hvkf::Iterated<>{}, hvkf::angles_at<1>));
  };
  std::array beacons{beacon(15, 0), beacon(-10, 12)};
  hvkf::Filter<3, 3, Auto> filter({.x = {0, 0, 0}, .P = 0.1 * Eigen::Matrix3d::Identity()},
                                  {.wrap_state = hvkf::angles_at<2>});

  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  Eigen::Vector3d truth(0, 0, 0);
  double worst_position = 0;
  double worst_heading = 0;
  for (std::size_t k = 0; k < 1000; ++k) {
    truth = drive(truth, 0.1, 2.0, 0.4);
    for (int i = 0; i < 3; ++i) truth[i] += slip[i] * normal(random);
    auto& sensor = beacons[k % 2];
    Eigen::Vector2d y = sensor.model().h(truth);
    y = {y[0] + blur[0] * normal(random), hvkf::wrap_angle(y[1] + blur[1] * normal(random))};

    if (!filter.predict(motion, 0.1, 2.0, 0.4).ok() || !filter.update(sensor, y).ok()) return 1;
    worst_position = std::fmax(worst_position, (filter.state() - truth).head<2>().norm());
    worst_heading = std::fmax(worst_heading, std::abs(hvkf::wrap_angle(filter.state()[2] - truth[2])));
  }
  std::printf("Over six turns, the largest errors were %.2f m and %.3f rad.\n", worst_position, worst_heading);
  return worst_position < 1 && worst_heading < 0.1 ? 0 : 1;
}
