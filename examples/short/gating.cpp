// Three targets in clutter. Each track scores every detection against one prediction, and takes the likeliest that
// passes its gate.
#include <algorithm>
#include <cstdio>
#include <hvkf/hvkf.hpp>
#include <random>
#include <vector>

int main() {
  using hvkf::policy::Auto;
  const hvkf::ConstantVelocity<2> motion{.density = 0.01};
  const double gate = hvkf::chi_square_threshold(0.999, 2);
  struct Track {
    Eigen::Vector4d truth;
    hvkf::Filter<4, 4, Auto> filter;
    hvkf::Sensor<hvkf::LinearSensor<4, 2>, Auto> radar;  // Each track learns the noise of its own detections.
  };
  std::vector<Track> tracks;
  for (const Eigen::Vector4d& start : {Eigen::Vector4d(0, 0, 2, 1), {0, 100, 2, -0.5}, {200, 50, -1, 0}}) {
    tracks.push_back({start, hvkf::Filter<4, 4, Auto>({.x = start, .P = Eigen::Matrix4d::Identity()}),
                      hvkf::make_sensor<Auto>(motion.position(1), {.white = true})});
  }

  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::uniform_real_distribution<double> uniform;
  double worst = 0;
  for (int scan = 0; scan < 100; ++scan) {
    std::vector<Eigen::Vector2d> detections(20);
    for (auto& clutter : detections) clutter = {200 * uniform(random), 100 * uniform(random)};
    for (Track& track : tracks) {
      track.truth.head<2>() += track.truth.tail<2>();
      if (uniform(random) < 0.9)
        detections.push_back({track.truth[0] + normal(random), track.truth[1] + normal(random)});
    }
    for (Track& track : tracks) {
      if (!track.filter.predict(motion, 1).ok()) return 1;
      const auto expected = track.filter.expect(track.radar);
      auto best = detections.end();
      double least = gate;
      for (auto candidate = detections.begin(); candidate != detections.end(); ++candidate) {
        if (const double nis = expected.score(*candidate).nis; nis < least) least = nis, best = candidate;
      }
      if (best != detections.end()) {
        if (!track.filter.update(track.radar, *best).ok()) return 1;
        detections.erase(best);
      }
      worst = std::max(worst, (track.filter.state() - track.truth).head<2>().norm());
    }
  }
  std::printf("Among 20 false detections a scan, the largest error of three tracks was %.1f m.\n", worst);
  return worst < 5 ? 0 : 1;
}
