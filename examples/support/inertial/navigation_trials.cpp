#include <numbers>

#include "support/columns.hpp"
#include "support/inertial/recorded.hpp"

namespace support {
namespace {

InertialRun navigation_trial(const std::string& name, const std::string& of, const std::string& gnss) {
  InertialRun run{name, imu_rows(read_data("inertial/" + of + "_imu").value())};
  run.options.gyro_density = 0.0038 * std::numbers::pi / 180;
  run.options.accel_density = 70e-6 * 9.80665;
  const Columns log = read_data("inertial/" + gnss + "_gnss").value();
  const Columns truth = read_data("inertial/" + of + "_truth").value();
  const auto upward = [](const Columns& from, const std::string& prefix, std::size_t k) {
    return Eigen::Vector3d(from.at(prefix + "e")[k], from.at(prefix + "n")[k], -from.at(prefix + "d")[k]);
  };
  std::size_t next = 0;
  for (std::size_t k = 0; k < truth.at("t").size(); ++k) {
    FixRow& row = run.fixes.emplace_back(FixRow{truth.at("t")[k], {}, upward(truth, "", k)});
    while (next < log.at("t").size() && log.at("t")[next] < row.t - 1e-3) ++next;
    if (next == log.at("t").size() || log.at("t")[next] > row.t + 1e-3) continue;
    row.fix = {upward(log, "", next), upward(log, "v", next), upward(log, "sd_", next).cwiseAbs(),
               upward(log, "sd_v", next).cwiseAbs()};
  }
  return run;
}

struct Misses {
  double squares = 0;
  double covered = 0;
  double count = 0;
};

/// The truth is compared with the estimate of the first IMU sample from its time on, moved back to that time.
void add_misses(const InertialRun& run, bool smoothed, int phase, Misses& misses) {
  const auto is_scored = [&](double t) {
    return t >= run.scored_from &&
           (run.outage == 0 || static_cast<int>((t - run.scored_from) / run.outage) % 3 == phase);
  };
  const auto score = [&](const FixRow& row, const hvkf::NavigationEstimate<>& estimate, double age) {
    const Eigen::Vector2d miss = (estimate.x.position - estimate.x.velocity * age - row.truth).head<2>();
    if (!is_scored(row.t) || miss.hasNaN()) return;
    misses.squares += miss.squaredNorm();
    misses.covered += miss.dot(estimate.position_covariance.topLeftCorner<2, 2>().inverse() * miss) < 5.991 ? 1 : 0;
    ++misses.count;
  };
  const auto engine = make_navigation_engine(run.options, smoothed);
  std::vector<double> times;
  auto next = run.fixes.begin();
  for (const ImuRow& row : run.imu) {
    if (!engine->add_imu(times.empty() ? 0 : row.t - times.back(), row.gyro, row.accel, row.field).ok()) continue;
    for (times.push_back(row.t); next != run.fixes.end() && next->t <= row.t; ++next) {
      hvkf::Fix<> fix = next->fix;
      fix.age = row.t - next->t;
      if (run.outage == 0 || !is_scored(next->t)) (void)engine->add_fix(fix);
      if (!smoothed) score(*next, engine->estimate(), fix.age);
    }
  }
  next = run.fixes.begin();
  engine->smooth([&, time = times.begin()](const auto& estimate) mutable {
    for (; next != run.fixes.end() && next->t <= *time; ++next) score(*next, estimate, *time - next->t);
    ++time;
  });
}

}  // namespace

std::vector<InertialRun> read_navigation_trials() {
  if (!read_data("inertial/walk_truth")) return {};
  std::vector<InertialRun> runs;
  const auto add = [&](InertialRun run, double from, double outage) {
    run.scored_from = from;
    run.outage = outage;
    runs.push_back(std::move(run));
  };
  add(navigation_trial("drive", "drive", "drive"), 60.5, 15);
  add(navigation_trial("walk", "walk", "walk"), 23, 10);
  add(navigation_trial("urban_a", "drive", "drive_urban_a"), 61, 0);
  add(navigation_trial("urban_b", "drive", "drive_urban_b"), 61, 0);
  add(navigation_trial("drive, every fix", "drive", "drive"), 60.5, 0);
  add(navigation_trial("walk, every fix", "walk", "walk"), 23, 0);
  return runs;
}

NavigationScore score_navigation(const InertialRun& run, bool smoothed) {
  Misses misses;
  for (int phase = 0; phase < (run.outage > 0 ? 3 : 1); ++phase) add_misses(run, smoothed, phase, misses);
  return {std::sqrt(misses.squares / misses.count), misses.covered / misses.count};
}

}  // namespace support
