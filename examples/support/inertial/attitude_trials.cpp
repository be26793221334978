#include <algorithm>
#include <filesystem>
#include <fstream>
#include <numbers>
#include <sstream>

#include "support/columns.hpp"
#include "support/inertial/recorded.hpp"

namespace support {

std::vector<ImuRow> imu_rows(const Columns& log) {
  std::vector<ImuRow> rows;
  for (std::size_t k = 0; k < log.at("t").size(); ++k) {
    const auto cell = [&](const std::string& name) { return log.contains(name) ? log.at(name)[k] : 0; };
    const auto triad = [&](const std::string& of) {
      return Eigen::Vector3d(cell(of + "x"), cell(of + "y"), cell(of + "z"));
    };
    const double w = cell("moving") == 1 ? cell("truth_qw") : std::nan("");
    const Eigen::Vector3d q = triad("truth_q");
    rows.push_back({cell("t"), triad("g"), triad("a"), triad("m"), {w, q.x(), q.y(), q.z()}});
  }
  return rows;
}

std::vector<InertialRun> read_attitude_trials() {
  std::vector<InertialRun> runs;
  std::error_code absent;
  const auto folder = std::filesystem::path(data_path("inertial/any")).parent_path();
  for (const auto& file : std::filesystem::directory_iterator(folder, absent)) {
    const std::string name = file.path().stem().string();
    if (name.starts_with("broad_")) runs.push_back({name, imu_rows(read_data("inertial/" + name).value()), "broad"});
  }
  std::sort(runs.begin(), runs.end(), [](const auto& a, const auto& b) { return a.name < b.name; });
  return runs;
}

std::vector<InertialRun> read_platform_trials() {
  std::vector<InertialRun> runs;
  std::ifstream list(data_path("inertial/platforms"));
  std::string line;
  for (std::getline(list, line); std::getline(list, line);) {
    std::istringstream cells(line);
    InertialRun& run = runs.emplace_back();
    std::getline(std::getline(cells, run.name, ','), run.source, ',') >> run.reference;
    run.imu = imu_rows(read_data("inertial/" + run.name).value());
  }
  return runs;
}

AttitudeScore score_attitude(const InertialRun& run, bool smoothed) {
  constexpr double kChiSquare95 = 7.815;
  constexpr double kPlanarChiSquare95 = 5.991;
  constexpr double kTruthSd = 0.3 * std::numbers::pi / 180;
  std::vector<const ImuRow*> taken;
  const auto engine = make_attitude_engine(run.attitude_options.value_or(hvkf::AttitudeOptions<>{}), smoothed);
  AttitudeScore sums;
  double count = 0;
  double heading = 0;
  double first_heading = 0;
  const auto score = [&](const ImuRow& row, const InertialEngine::Estimate& estimate) {
    if (row.attitude.coeffs().hasNaN()) return;
    const Eigen::Quaterniond e = (row.attitude * estimate.x.attitude.conjugate()).normalized();
    const Eigen::Vector3d error = hvkf::rotation_vector(e);
    sums.total += error.squaredNorm();
    const double inclination = std::pow(2 * std::acos(std::min(std::hypot(e.w(), e.z()), 1.0)), 2);
    const double tilt_variance = estimate.attitude_covariance.topLeftCorner<2, 2>().trace() / 2;
    sums.inclination += inclination;
    sums.tilt_covered += inclination < kPlanarChiSquare95 * (tilt_variance + kTruthSd * kTruthSd) ? 1 : 0;
    heading += std::remainder(2 * std::atan2(e.z(), e.w()) - heading, 2 * std::numbers::pi);
    first_heading = count == 0 ? heading : first_heading;
    sums.heading_drift = std::max(sums.heading_drift, std::abs(heading - first_heading) * 180 / std::numbers::pi);
    sums.covered += error.dot(estimate.attitude_covariance.inverse() * error) < kChiSquare95 ? 1 : 0;
    ++count;
  };
  for (const ImuRow& row : run.imu) {
    if (!engine->add_imu(taken.empty() ? 0 : row.t - taken.back()->t, row.gyro, row.accel, row.field).ok()) continue;
    taken.push_back(&row);
    for (const Aiding& sample : row.aiding) (void)engine->add_aiding(sample);
    if (!smoothed) score(row, engine->estimate());
  }
  engine->smooth([&, next = taken.begin()](const auto& estimate) mutable { score(**next++, estimate); });
  const auto degrees = [&](double sum) { return std::sqrt(sum / count) * 180 / std::numbers::pi; };
  return {degrees(sums.total), degrees(sums.inclination), sums.covered / count, sums.tilt_covered / count,
          sums.heading_drift};
}

}  // namespace support
