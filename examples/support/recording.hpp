#pragma once

#include <cmath>
#include <cstdlib>
#include <fstream>
#include <hvkf/hvkf.hpp>
#include <limits>
#include <map>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

namespace support {

/// The columns of a clean CSV file, by name. An empty cell is NaN.
using Columns = std::map<std::string, std::vector<double>>;

inline std::optional<Columns> read_columns(const std::string& path) {
  std::ifstream file(path);
  std::string line;
  if (!std::getline(file, line)) return std::nullopt;
  Columns columns;
  std::vector<std::vector<double>*> order;
  std::istringstream header(line);
  for (std::string name; std::getline(header, name, ',');) order.push_back(&columns[name]);
  while (std::getline(file, line)) {
    std::istringstream row(line);
    for (auto* column : order) {
      std::string cell;
      std::getline(row, cell, ',');
      column->push_back(cell.empty() ? std::numeric_limits<double>::quiet_NaN() : std::stod(cell));
    }
  }
  return columns;
}

/// A file in the folder that HVKF_DATA_DIR names.
inline std::optional<Columns> read_data(const std::string& name) {
  const char* folder = std::getenv("HVKF_DATA_DIR");
  return folder != nullptr ? read_columns(std::string(folder) + "/" + name + ".csv") : std::nullopt;
}

/// A real run in the plane: position fixes, or ranges to anchors.
struct Recording {
  struct Row {
    double time = 0;
    hvkf::Vector<2> truth;
    hvkf::Vector<2> fix;
    hvkf::RangeSample<2> range;
    int anchor = 0;
  };

  std::string name;
  double sd = 1;
  bool ranges = false;
  std::vector<Row> rows;

  /// At the first fix, or for ranges at the truth, with the sensor's variance on position and 100 on velocity.
  hvkf::Prior<4> prior() const {
    const auto& start = ranges ? rows.front().truth : rows.front().fix;
    return {.x = {start[0], start[1], 0, 0}, .P = hvkf::Vector<4>(sd * sd, sd * sd, 100, 100).asDiagonal()};
  }
};

inline std::optional<Recording> read_recording(const std::string& name, double sd) {
  auto columns = read_data(name);
  if (!columns) return std::nullopt;
  Recording recording{name, sd, columns->contains("range"), {}};
  const std::string x = columns->contains("e") ? "e" : "x";
  const std::string y = columns->contains("n") ? "n" : "y";
  constexpr double kTagHeight = 1;
  for (std::size_t k = 0; k < columns->at("t").size(); ++k) {
    const auto cell = [&](const std::string& column, double otherwise = 0) {
      return columns->contains(column) ? columns->at(column)[k] : otherwise;
    };
    recording.rows.push_back(
        {cell("t"),
         {cell("truth_" + x), cell("truth_" + y)},
         {cell(x), cell(y)},
         {{{cell("anchor_x"), cell("anchor_y")}, cell("anchor_z", kTagHeight) - kTagHeight}, cell("range")},
         static_cast<int>(cell("anchor_id"))});
  }
  return recording;
}

/// Those of the scoreboard's recordings that are at hand.
inline std::vector<Recording> read_recordings() {
  std::vector<Recording> found;
  for (const auto& [name, sd] : {std::pair{"fix_nagoya_2024", 3.0},
                                 {"fix_berlin_potsdamer", 3.0},
                                 {"fix_hanyang_nlos_b3", 0.5},
                                 {"range_hanyang_los_a1", 0.1},
                                 {"range_hanyang_nlos_b3", 0.1},
                                 {"range_labyrinth_uwb", 0.1}}) {
    if (auto recording = read_recording(name, sd)) found.push_back(*recording);
  }
  return found;
}

/// The horizontal RMSE under constant velocity. A sample whose NIS is over `gate` for each entry is left out.
template <class Policy>
double replay(const Recording& recording, double density = 1, double gate = 0) {
  const hvkf::ConstantVelocity<2> motion{.density = density};
  hvkf::Filter<4, 4, Policy> filter(recording.prior());
  auto fixes = hvkf::make_sensor<Policy>(motion.position(recording.sd));
  using Ranger = hvkf::Sensor<hvkf::NonlinearSensor<4, 1, hvkf::Range<2>>, Policy>;
  std::map<int, Ranger> anchors;
  double sum = 0;
  int count = 0;
  for (const auto& row : recording.rows) {
    if (!filter.predict_to(motion, row.time).ok()) continue;
    const auto update = [&](auto& sensor, const auto& y) {
      const auto before = gate > 0 ? std::optional(filter) : std::nullopt;
      const auto step = filter.update(sensor, y);
      if (before && step.nis() > gate * step.observed()) filter = *before;
    };
    if (recording.ranges) {
      if (!anchors.contains(row.anchor)) anchors.emplace(row.anchor, Ranger({.h = row.range.to, .D = recording.sd}));
      update(anchors.at(row.anchor), row.range.range);
    } else if (&row != &recording.rows.front()) {
      update(fixes, row.fix);
    }
    if (!row.truth.allFinite()) continue;
    sum += (filter.state().template head<2>() - row.truth).squaredNorm();
    ++count;
  }
  return std::sqrt(sum / count);
}

}  // namespace support
