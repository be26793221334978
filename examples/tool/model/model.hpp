#pragma once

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
  Names anchor_columns{};  ///< A range sensor has these, or a fixed `anchor`.
  Vector anchor{};
  std::optional<double> height{};
  std::string id{};
  std::string place{};  ///< In the model file.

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

  Eigen::Index states() const { return motion ? Eigen::Index{motion->order} * motion->axes() : step.A.rows(); }
  int noises() const { return static_cast<int>(motion ? states() : step.B.cols()); }
  support::Start start(const support::Prior& from) const {
    return {from, noises(), adapt.value_or(settings.kind == support::Kind::self_tuning), groups};
  }
};

/// In the order of hvkf::Penalty.
const Names& penalty_names();

/// Throws an Error, with the key's place, for what the library refuses.
void check(const Model& model);

}  // namespace tool
