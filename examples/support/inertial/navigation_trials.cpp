#include <algorithm>
#include <numbers>

#include "support/columns.hpp"
#include "support/inertial/recorded.hpp"

namespace support {
namespace {

/// What the log lacks is NaN.
Eigen::Vector3d upward(const Columns& from, const std::string& prefix, std::size_t k) {
  const auto cell = [&](const char* axis) {
    return from.contains(prefix + axis) ? from.at(prefix + axis)[k] : std::nan("");
  };
  return {cell("e"), cell("n"), -cell("d")};
}

InertialRun navigation_trial(const std::string& name, const std::string& of, const std::string& gnss) {
  InertialRun run{name, imu_rows(read_data("inertial/" + of + "_imu").value())};
  const Columns log = read_data("inertial/" + gnss + "_gnss").value();
  const Columns truth = read_data("inertial/" + of + "_truth").value();
  for (std::size_t k = 0; k < log.at("t").size(); ++k) {
    run.fixes.push_back(
        {log.at("t")[k],
         {upward(log, "", k), upward(log, "v", k), upward(log, "sd_", k).cwiseAbs(), upward(log, "sd_v", k).cwiseAbs()},
         Eigen::Vector3d::Constant(std::nan(""))});
  }
  for (std::size_t k = 0; k < truth.at("t").size(); ++k) {
    run.fixes.push_back({truth.at("t")[k],
                         {},
                         upward(truth, "", k),
                         {truth.at("qw")[k], truth.at("qx")[k], truth.at("qy")[k], truth.at("qz")[k]}});
  }
  std::ranges::sort(run.fixes, {}, [](const FixRow& row) { return std::pair(row.t, !row.fix.position.given()); });
  return run;
}

struct Misses {
  double squares = 0;
  double covered = 0;
  double count = 0;
  double vertical = 0;
  double heading = 0;
  double headings = 0;
  hvkf::AidingCalibration<> calibration{};
};

void add_heading_miss(const FixRow& row, const hvkf::NavigationEstimate<>& estimate, Misses& misses) {
  constexpr double kScoredFrom = 30;
  const Eigen::Quaterniond e = row.attitude * estimate.x.attitude.conjugate();
  if (row.t < kScoredFrom || e.coeffs().hasNaN()) return;
  const bool known = estimate.attitude_covariance(2, 2) < kKnownHeadingSd * kKnownHeadingSd;
  misses.heading += std::pow(known ? std::remainder(std::atan2(e.z(), e.w()) * 360 / std::numbers::pi, 360) : 180, 2);
  ++misses.headings;
}

/// The truth is compared with the estimate of the first IMU sample from its time on, moved back to that time.
void add_misses(const InertialRun& run, bool smoothed, int phase, Misses& misses) {
  const auto is_scored = [&](double t) {
    return t >= run.scored_from &&
           (run.outage == 0 || static_cast<int>((t - run.scored_from) / run.outage) % 3 == phase);
  };
  const auto score = [&](const FixRow& row, const hvkf::NavigationEstimate<>& estimate, double age) {
    const Eigen::Vector2d miss = (estimate.x.position - estimate.x.velocity * age - row.truth).head<2>();
    if (!is_scored(row.t) || miss.hasNaN()) return;
    add_heading_miss(row, estimate, misses);
    misses.vertical += std::pow(estimate.x.position.z() - estimate.x.velocity.z() * age - row.truth.z(), 2);
    misses.squares += miss.squaredNorm();
    misses.covered += miss.dot(estimate.position_covariance.topLeftCorner<2, 2>().inverse() * miss) < 5.991 ? 1 : 0;
    ++misses.count;
  };
  const auto engine = make_navigation_engine(run.options, smoothed);
  std::vector<double> times;
  auto next = run.fixes.begin();
  for (const ImuRow& row : run.imu) {
    if (!engine->add_imu(times.empty() ? 0 : row.t - times.back(), row.gyro, row.accel, row.field).ok()) continue;
    for (const Aiding& sample : row.aiding) (void)engine->add_aiding(sample);
    for (times.push_back(row.t); next != run.fixes.end() && next->t <= row.t; ++next) {
      hvkf::Fix<> fix = next->fix;
      fix.age = row.t - next->t;
      if (run.outage == 0 || !is_scored(next->t)) (void)engine->add_fix(fix);
      if (!smoothed) score(*next, engine->estimate(), fix.age);
    }
  }
  misses.calibration = engine->calibration();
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
  const auto add = [&](InertialRun run, double from, double outage, double most) {
    run.scored_from = from;
    run.outage = outage;
    run.reference = most;
    runs.push_back(std::move(run));
  };
  add(navigation_trial("drive", "drive", "drive"), 60.5, 15, 2.247);
  add(navigation_trial("walk", "walk", "walk"), 23, 10, 1.26);
  add(navigation_trial("urban_a", "drive", "drive_urban_a"), 61, 0, 2.614);
  add(navigation_trial("urban_b", "drive", "drive_urban_b"), 61, 0, 1.648);
  add(navigation_trial("drive, every fix", "drive", "drive"), 60.5, 0, 0.05);
  add(navigation_trial("walk, every fix", "walk", "walk"), 23, 0, 0.05);
  for (const auto& [name, most] :
       {std::pair("comma", 0.53), {"comma_slow", 1.32}, {"flight_v102", 1.35}, {"flight_v102_raw", 1.49}})
    add(navigation_trial(name, name, name), 5, 0, most);
  return runs;
}

NavigationScore score_navigation(const InertialRun& run, bool smoothed) {
  Misses misses;
  for (int phase = 0; phase < (run.outage > 0 ? 3 : 1); ++phase) add_misses(run, smoothed, phase, misses);
  return {std::sqrt(misses.squares / misses.count), misses.covered / misses.count,
          std::sqrt(misses.vertical / misses.count), std::sqrt(misses.heading / misses.headings), misses.calibration};
}

}  // namespace support
