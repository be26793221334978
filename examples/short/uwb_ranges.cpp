// A tag that ranges to UWB anchors in turn. The set of anchors is known only at run time, and each learns its own
// noise.
#include <cmath>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>
#include <vector>

int main() {
  using hvkf::policy::Auto;
  using Anchor = hvkf::Sensor<hvkf::NonlinearSensor<4, 1, hvkf::Range<2>>, Auto>;
  constexpr double kSd = 0.1;
  std::vector<Anchor> anchors;
  for (const auto& [x, y] : {std::pair{0, 0}, {20, 0}, {20, 15}, {0, 15}})
    anchors.push_back(Anchor({.h = {.anchor = {x, y}}, .D = kSd}));

  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto position = [](double t) { return Eigen::Vector2d(10 + 6 * std::cos(t / 5), 7 + 4 * std::sin(t / 3)); };
  const auto measure = [&](std::size_t anchor, double t) {
    const double reflection = random() % 50 == 0 ? 5 : 0;
    return anchors[anchor].model().h(position(t)) + (anchor == 2 ? 0.8 : kSd) * normal(random) + reflection;
  };

  std::vector<hvkf::RangeSample<2>> first;
  for (std::size_t k = 0; k < 12; ++k) first.push_back({anchors[k % 4].model().h, measure(k % 4, 0)});
  const auto fix = hvkf::trilaterate(first, kSd);
  if (!fix) return 1;

  const hvkf::ConstantVelocity<2> motion{.density = 0.1};
  hvkf::Filter<4, 4, Auto> filter({.x = {fix->x[0], fix->x[1], 0, 0}, .P = Eigen::Matrix4d::Identity()});
  constexpr int kSamples = 4000;
  double mean_square = 0;
  for (std::size_t k = 0; k < kSamples; ++k) {
    const double t = 0.025 * static_cast<double>(k);
    if (!filter.predict_to(motion, t).ok() || !filter.update(anchors[k % 4], measure(k % 4, t)).ok()) return 1;
    mean_square += (filter.state().head<2>() - position(t)).squaredNorm() / kSamples;
  }
  for (const Anchor& anchor : anchors)
    std::printf("An anchor's learned noise: %.2f m\n", std::sqrt(anchor.covariance()(0, 0)));
  std::printf("RMSE %.2f m\n", std::sqrt(mean_square));
  return std::sqrt(mean_square) < 0.2 ? 0 : 1;
}
