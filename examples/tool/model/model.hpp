#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "support/engine.hpp"

namespace tool {

using support::Matrix;
using support::Vector;
using Names = std::vector<std::string>;

struct SensorSpec {
  Names columns;
  support::SensorModel model;
  Names sd_columns{};
  bool measures_position = false;
  bool measures_velocity = false;
  Names anchor_columns{};  ///< A range sensor has these, or a fixed `anchor`.
  Vector anchor{};
  std::optional<double> height{};
  std::string id{};
  std::string place{};  ///< In the model file.

  // For what a geographic file says of itself, where no model does.
  bool is_extra = false;  ///< It has no columns in the output.
  bool is_polar = false;  ///< Speed, and course in degrees.
  double unit = 1;        ///< Of a velocity, in m/s. NaN leaves it out.
  Vector sd_unit{};       ///< What the sd columns are multiplied by.
  Vector usual_sd{};      ///< Where they have none, or their unit is 0.

  /// The state that this entry measures as it is, or -1.
  Eigen::Index state_of(Eigen::Index entry) const;
  bool is_range() const { return model.C.size() == 0; }
  /// How many leading states a range depends on.
  Eigen::Index range_axes() const {
    return std::max(anchor.size(), static_cast<Eigen::Index>(anchor_columns.size())) - (height ? 1 : 0);
  }
};

/// A kinematic process, whose step follows the time.
struct Motion {
  int order = 2;
  Vector densities;  ///< One for each axis.

  int axes() const { return static_cast<int>(densities.size()); }
  support::Process discretise(double dt) const;
};

/// Which two axes of the motion are a place on the earth.
struct Geography {
  int latitude = 0;
  int longitude = 1;
  double degree = 1;  ///< In the log's unit.
};

struct Model {
  support::Settings settings;
  hvkf::OfflineOptions<> offline;
  std::string time;  ///< The column, or empty.
  std::optional<Motion> motion;
  support::Process step;  ///< Where there is no motion.
  Matrix G;
  Names inputs;
  std::optional<support::Prior> prior;
  std::optional<support::Active> adapt;
  std::vector<int> groups;  ///< Of the process channels.
  std::vector<SensorSpec> sensors;
  std::map<std::string, std::string> places;  ///< Of the keys in the model file.
  std::optional<Geography> geography;
  std::string by;        ///< The column that tells tracks apart, or empty.
  bool shows_by = true;  ///< False where that is the file's own doing.
  Names angles;          ///< Columns that wrap,
  double turn = 360;     ///< at this.
  bool join = false;
  bool skip_bad = false;
  double first_process_scale = 1;  ///< Under 1 where the density was guessed from an event, and not from the calm.

  bool follows_time() const { return motion || !time.empty(); }
  bool is_angle(const SensorSpec& sensor, Eigen::Index entry) const {
    return std::ranges::count(angles, sensor.columns[static_cast<std::size_t>(entry)]) > 0;
  }
  Eigen::Index states() const { return motion ? Eigen::Index{motion->order} * motion->axes() : step.A.rows(); }
  int noises() const { return static_cast<int>(motion ? states() : step.B.cols()); }
  support::Start start(const support::Prior& from) const {
    return {from, noises(), adapt.value_or(settings.kind == support::Kind::self_tuning), groups};
  }
};

/// In the order of hvkf::Penalty.
inline const Names& penalty_names() {
  static const Names names{"two-pass", "l2", "l1", "l0"};
  return names;
}

/// Throws an Error, with the key's place, for what the library refuses.
void check(const Model& model);

/// Spells each angle as its sensor does. Throws an Error for one that is no linear sensor's column.
void settle_angles(Model& model);

}  // namespace tool
