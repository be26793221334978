#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include "tool/error.hpp"
#include "tool/rows.hpp"

namespace tool {

/// Notices a column that wraps as an angle does, and was not said to: it keeps within one turn, and jumps by nearly a
/// whole one more often than by half.
class AngleWatch {
 public:
  explicit AngleWatch(const Model& model) {
    for (std::size_t s = 0; s < model.sensors.size(); ++s) {
      const SensorSpec& sensor = model.sensors[s];
      for (int i = 0; i < std::ssize(sensor.columns) && !sensor.is_range() && !sensor.is_extra; ++i) {
        const bool is_place = model.geography && (i == model.geography->latitude || i == model.geography->longitude);
        if (!is_place && !model.is_angle(sensor, i))
          columns_.push_back({sensor.columns[static_cast<std::size_t>(i)], s, i});
      }
    }
  }

  void add(const Row& row) {
    for (Column& column : columns_) {
      const double value = row.samples[column.sensor].measurement.y[column.entry];
      if (!std::isfinite(value)) continue;
      if (row.track >= column.latest.size()) column.latest.resize(row.track + 1, std::nan(""));
      const double jump = std::abs(value - std::exchange(column.latest[row.track], value));
      column.low = std::fmin(column.low, value);
      column.high = std::fmax(column.high, value);
      for (std::size_t k = 0; k < kTurns.size() && !row.begins; ++k)
        column.evidence[k] += jump > 0.85 * kTurns[k] ? 1 : jump > 0.3 * kTurns[k] && jump < 0.7 * kTurns[k] ? -1 : 0;
    }
  }

  Names notes() const {
    Names notes;
    for (const Column& column : columns_) {
      for (std::size_t k = 0; k < kTurns.size(); ++k) {
        if (column.evidence[k] <= 0 || column.high - column.low > 1.01 * kTurns[k] || column.low < -0.51 * kTurns[k] ||
            column.high > 1.01 * kTurns[k])
          continue;
        notes.push_back(
            fmt::format("{0} jumps by nearly {1}, as an angle does; if it is one, this result is wrong, "
                        "and needs --angle {0}{2}",
                        column.name, k == 0 ? "360" : "2 pi", k == 0 ? "" : " --angle-unit rad"));
      }
    }
    return notes;
  }

 private:
  static constexpr std::array kTurns{360.0, 2 * std::numbers::pi};

  struct Column {
    std::string name;
    std::size_t sensor;
    Eigen::Index entry;
    std::vector<double> latest{};  // of each track
    std::array<long, 2> evidence{};
    double low = std::nan("");
    double high = std::nan("");
  };

  std::vector<Column> columns_;
};

}  // namespace tool
