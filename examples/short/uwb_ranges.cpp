// A tag with an accelerometer, which ranges to UWB anchors in turn. Each anchor learns its own noise, by its id.
#include <array>
#include <cmath>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>
#include <vector>

int main() {
  using Eigen::Vector2d;
  using hvkf::policy::Auto;
  const auto fly = [](const auto& x, const auto& a) { return hvkf::vector_of(x[2], x[3], a[0], a[1]); };
  const auto range = [](const auto& x, const Vector2d& anchor) { return (x.head(2) - anchor).norm(); };
  const auto motion = hvkf::continuous_process<4>(fly, hvkf::input_density(0.1, 0.1));  // m/s²/√Hz, in the world's axes
  auto anchors = hvkf::by_id<8>(hvkf::make_sensor<Auto>(hvkf::nonlinear_sensor<4, 1>(range, 0.1)));

  // Anchor 2 is eight times as noisy as the rest, and one range in fifty is a reflection.
  const std::array places{Vector2d(0, 0), Vector2d(20, 0), Vector2d(20, 15), Vector2d(0, 15)};
  const auto place = [&](int id) { return places[static_cast<std::size_t>(id)]; };
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto position = [](double t) { return Vector2d(10 + 6 * std::cos(t / 5), 7 + 4 * std::sin(t / 3)); };
  const auto measure = [&](int id, double t) {
    const double reflection = random() % 50 == 0 ? 5 : 0;
    return range(position(t), place(id)) + (id == 2 ? 0.8 : 0.1) * normal(random) + reflection;
  };

  std::vector<hvkf::RangeSample<2>> first;
  first.reserve(12);
  for (int k = 0; k < 12; ++k) first.push_back({{place(k % 4)}, measure(k % 4, 0)});
  const auto fix = hvkf::trilaterate(first, 0.1);
  if (!fix) return 1;
  auto filter = hvkf::make_filter<Auto>(motion, {.x = {fix->x[0], fix->x[1], 0, 0}, .P = Eigen::Matrix4d::Identity()});

  constexpr int kSamples = 4000;
  constexpr double kDt = 0.025;
  double mean_square = 0;
  for (int k = 1; k <= kSamples; ++k) {
    const double t = k * kDt;
    const int id = k % 4;
    Vector2d acceleration(-0.24 * std::cos(t / 5), -4.0 / 9 * std::sin(t / 3));
    for (double& axis : acceleration) axis += 0.1 / std::sqrt(kDt) * normal(random);

    if (!filter.predict(motion, kDt, acceleration).ok()) return 1;
    if (!filter.update(anchors[id].with(place(id)), measure(id, t)).ok()) return 1;
    mean_square += (filter.state().head<2>() - position(t)).squaredNorm() / kSamples;
  }
  for (int id = 0; id < 4; ++id)
    std::printf("Anchor %d's learned noise: %.2f m\n", id, std::sqrt(anchors[id].covariance()(0, 0)));
  std::printf("RMSE %.2f m\n", std::sqrt(mean_square));
  return std::sqrt(mean_square) < 0.15 ? 0 : 1;
}
