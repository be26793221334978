#include <algorithm>
#include <map>

#include "support/columns.hpp"
#include "support/problems/problem.hpp"

namespace support {
namespace {

/// Row k of a table, in which a column that is not there is unknown.
struct Cells {
  const Columns& columns;
  std::size_t k;

  double operator[](const std::string& name) const { return columns.contains(name) ? columns.at(name)[k] : kUnknown; }
  Problem::Values along(const std::vector<std::string>& axes, const std::string& prefix) const {
    Problem::Values values{};
    std::transform(axes.begin(), axes.end(), values.begin(), [&](const auto& axis) { return (*this)[prefix + axis]; });
    return values;
  }
};

Recording recording_of(const std::string& name, const Cells& entry, const Columns& log) {
  std::vector<std::string> axes;
  for (const std::string axis : {"e", "n", "x", "y"}) {
    if (log.contains("truth_" + axis)) axes.push_back(axis);
  }
  const bool ranges = log.contains("range");
  const bool speeds = entry["velocity_sd"] > 0;
  Recording recording{{.name = name,
                       .axes = static_cast<int>(axes.size()),
                       .density = entry["density"],
                       .start = Cells{log, 0}.along(axes, ranges ? "truth_" : ""),
                       .variances = {entry["sd"] * entry["sd"], 100 * std::max(1.0, entry["density"])},
                       .reference = entry["tuned"]}};
  if (!ranges) recording.sensors.push_back({0, entry["sd"]});
  if (speeds) recording.sensors.push_back({1, entry["velocity_sd"]});
  std::map<double, int> anchors;
  for (Cells row{log, 0}; row.k < log.at("t").size(); ++row.k) {
    if (ranges) {
      const auto [anchor, is_new] = anchors.emplace(row["anchor_id"], static_cast<int>(anchors.size()));
      if (is_new) recording.sensors.push_back({Problem::kRange, entry["sd"]});
      const double above = log.contains("anchor_z") ? row["anchor_z"] - entry["height"] : 0;
      recording.rows.push_back({row["t"], anchor->second, {row["range"]}});
      recording.rows.back().anchor = {row["anchor_x"], row["anchor_y"], above};
    } else {
      recording.rows.push_back({row["t"], 0, row.along(axes, "")});
      if (speeds) recording.rows.push_back({row["t"], 1, row.along(axes, "v")});
    }
    recording.rows.back().truth = row.along(axes, "truth_");
  }
  return recording;
}

}  // namespace

std::string Recording::source() const {
  const auto begin = name.find('_') + 1;
  return name.substr(begin, name.find('_', begin) - begin);
}

std::vector<Recording> read_recordings() {
  std::vector<Recording> found;
  const auto entries = read_data("recordings");
  std::ifstream lines(data_path("recordings"));
  std::string line;
  std::getline(lines, line);
  for (std::size_t k = 0; std::getline(lines, line); ++k) {
    const std::string name = line.substr(0, line.find(','));
    found.push_back(recording_of(name, {entries.value(), k}, read_data(name).value()));
    found.back().honest_sd = line.find(",yes,") != std::string::npos;
  }
  return found;
}

}  // namespace support
