#include <algorithm>
#include <filesystem>
#include <numbers>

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
    if (name.starts_with("broad_")) runs.push_back({name, imu_rows(read_data("inertial/" + name).value())});
  }
  std::sort(runs.begin(), runs.end(), [](const auto& a, const auto& b) { return a.name < b.name; });
  return runs;
}

AttitudeScore score_attitude(const InertialRun& run, bool smoothed) {
  constexpr double kChiSquare95 = 7.815;
  std::vector<const ImuRow*> taken;
  const auto engine = make_attitude_engine({}, smoothed);
  AttitudeScore sums;
  double count = 0;
  const auto score = [&](const ImuRow& row, const InertialEngine::Estimate& estimate) {
    if (row.attitude.coeffs().hasNaN()) return;
    const Eigen::Quaterniond e = (row.attitude * estimate.x.attitude.conjugate()).normalized();
    const Eigen::Vector3d error = hvkf::rotation_vector(e);
    sums.total += error.squaredNorm();
    sums.inclination += std::pow(2 * std::acos(std::min(std::hypot(e.w(), e.z()), 1.0)), 2);
    sums.covered += error.dot(estimate.attitude_covariance.inverse() * error) < kChiSquare95 ? 1 : 0;
    ++count;
  };
  for (const ImuRow& row : run.imu) {
    if (!engine->add_imu(taken.empty() ? 0 : row.t - taken.back()->t, row.gyro, row.accel, row.field).ok()) continue;
    taken.push_back(&row);
    if (!smoothed) score(row, engine->estimate());
  }
  engine->smooth([&, next = taken.begin()](const auto& estimate) mutable { score(**next++, estimate); });
  const auto degrees = [&](double sum) { return std::sqrt(sum / count) * 180 / std::numbers::pi; };
  return {degrees(sums.total), degrees(sums.inclination), sums.covered / count};
}

}  // namespace support
