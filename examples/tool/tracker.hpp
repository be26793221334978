#pragma once

#include <map>
#include <memory>
#include <vector>

#include "tool/geo/plane.hpp"
#include "tool/rows.hpp"

namespace tool {

/// What became of one measured column in one row.
struct Channel {
  double y = 0;
  double scale = 1;
  double nominal_sd = 1;
  double sd = 1;          ///< With the learned scale.
  double normalised = 0;  ///< The innovation over its predicted spread. NaN where there was none.
  double outlier = 0;     ///< The self-tuning filter's probability. For the others, 1 beyond 4 standard deviations.
  double fitted = 0;      ///< What the estimate makes of y.
  double fitted_sd = 0;
  double white_sd = 0;  ///< These two are the self-tuning filter's, now and then; otherwise 0.
  double slow_sd = 0;
  int sensor = -1;   ///< The engine's number for the sensor or anchor.
  long update = -1;  ///< Among the accepted updates.

  bool is_outlier() const { return outlier > 0.5; }
};

/// What became of one row.
struct Outcome {
  hvkf::Status status = hvkf::Status::ok;
  support::Estimate estimate;
  Vector process_scales;
  std::vector<Channel> channels;
  std::optional<Plane> plane;  ///< On which the estimate of a place lies.
  std::size_t run = 0;         ///< Which filter it came from.
  long step = -1;              ///< Among that filter's accepted predicts. -1 if this row's was refused.
  bool estimated = false;      ///< False for such a row, and before a track's first measurement.
  bool jumped = false;
};

/// Runs a filter over rows.
class Tracker {
 public:
  Tracker(const Model& model, const support::Settings& settings, const support::Prior& prior);

  void advance(const Row& row, Outcome& outcome);
  /// The state that a predict would give.
  Vector prediction_at(const Timestamp& time) const;
  bool has_estimate() const { return updates_ > 0 || model_.prior; }
  const support::Engine& engine() const { return *engine_; }

 private:
  hvkf::Status predict(const Row& row);
  hvkf::Status update(std::size_t index, const Row::Sample& sample, Channel* channels, bool& jumped);
  int sensor_for(std::size_t index, const std::string& id);

  const Model& model_;
  std::unique_ptr<support::Engine> engine_;
  bool knows_outliers_;
  support::Process process_;
  std::optional<Timestamp> time_;
  std::vector<std::map<std::string, int>> numbers_;  // for each of the model's sensors, by anchor
  std::vector<Vector> scales_;                       // of each one's latest anchor
  int sensors_ = 0;
  long steps_ = 0;
  long updates_ = 0;
};

/// Sets each channel's sd and fit, from its scale and the outcome's estimate.
void describe_channels(const Model& model, const Row& row, Outcome& outcome);

}  // namespace tool
