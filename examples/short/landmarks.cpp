// A robot with noisy odometry, which measures the range and bearing of known landmarks. They are all one sensor.
#include <array>
#include <cmath>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>

int main() {
  using hvkf::policy::Auto;
  using std::atan2, std::cos, std::hypot, std::sin;
  // The state is x, y and the heading. Written for any number type, a model is differentiated automatically.
  const auto drive = [](const auto& s, const auto& speed, const auto& turn) {
    return hvkf::vector_of(speed * cos(s[2]), speed * sin(s[2]), turn);
  };
  const auto sight = [](const auto& s, const Eigen::Vector2d& mark) {
    return hvkf::vector_of(hypot(mark[0] - s[0], mark[1] - s[1]), atan2(mark[1] - s[1], mark[0] - s[0]) - s[2]);
  };
  const auto motion = hvkf::continuous_process<3>(drive, hvkf::input_density(0.05, 0.02));  // m/s and rad/s, per √Hz
  auto filter =
      hvkf::make_filter<Auto>(motion, {.P = 0.01 * Eigen::Matrix3d::Identity()}, {.wrap_state = hvkf::angles_at<2>});
  auto camera = hvkf::make_sensor<Auto>(
      hvkf::nonlinear_sensor<3, 2>(sight, {{0.1, 0}, {0, 0.02}}, hvkf::Extended{}, hvkf::angles_at<1>));

  // Six circles of radius 5 m, at 2 m/s.
  const std::array marks{Eigen::Vector2d(15, 0), Eigen::Vector2d(-10, 12), Eigen::Vector2d(2, -6)};
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  double worst_position = 0;
  double worst_heading = 0;
  for (std::size_t k = 1; k <= 1000; ++k) {
    const double heading = 0.04 * static_cast<double>(k);
    const Eigen::Vector3d truth(5 * sin(heading), 5 - 5 * cos(heading), heading);
    const double speed = 2 + 0.05 / std::sqrt(0.1) * normal(random);
    const double turn = 0.4 + 0.02 / std::sqrt(0.1) * normal(random);
    const Eigen::Vector2d& mark = marks[k % 3];
    Eigen::Vector2d y = sight(truth, mark);
    y = {y[0] + 0.1 * normal(random), hvkf::wrap_angle(y[1] + 0.02 * normal(random))};

    if (!filter.predict(motion, 0.1, speed, turn).ok() || !filter.update(camera.with(mark), y).ok()) return 1;
    worst_position = std::fmax(worst_position, (filter.state() - truth).head<2>().norm());
    worst_heading = std::fmax(worst_heading, std::abs(hvkf::wrap_angle(filter.state()[2] - heading)));
  }
  std::printf("Over six turns, the largest errors were %.2f m and %.3f rad.\n", worst_position, worst_heading);
  return worst_position < 0.3 && worst_heading < 0.06 ? 0 : 1;
}
