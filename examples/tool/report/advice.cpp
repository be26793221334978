#include "tool/report/advice.hpp"

#include <cmath>
#include <span>

#include "tool/error.hpp"
#include "tool/model/guess.hpp"
#include "tool/reader/text.hpp"
#include "tool/report/figures.hpp"

namespace tool {
namespace {

constexpr std::size_t kStretchRows = 1000;
constexpr std::size_t kFewestRows = 60;
constexpr Eigen::Index kMostStates = 12;
constexpr std::size_t kMostFittedColumns = 8;

/// A variance over nominal, and its standard error over itself. Infinite where it was not fitted.
struct Level {
  double scale = 1;
  double error = std::numeric_limits<double>::infinity();
};

struct Levels {
  std::vector<Level> columns;
  std::vector<Level> process;
};

bool has_one_density(const Model& model) {
  return model.motion && model.motion->densities.minCoeff() == model.motion->densities.maxCoeff();
}

/// Leaves out what the self-tuning filter takes for outliers, whichever filter the run had.
std::vector<Row> without_outliers(const Model& model, std::vector<Row> rows, const support::Prior& prior) {
  Tracker tracker(model, {}, prior);
  Outcome outcome;
  for (Row& row : rows) {
    tracker.advance(row, outcome);
    const Channel* channel = outcome.channels.data();
    for (Row::Sample& sample : row.samples) {
      for (double& y : sample.measurement.y) y = channel++->is_outlier() ? std::nan("") : y;
    }
  }
  return rows;
}

/// Each column has one level, whatever its anchors.
Levels fit(const Model& model, std::span<const Row> rows, const support::Prior& prior) {
  Tracker tracker(model, {.kind = support::Kind::kalman, .remember = true}, prior);
  std::vector<int> column_of;  // each fitted channel
  std::vector<bool> met;
  Outcome outcome;
  for (const Row& row : rows) {
    tracker.advance(row, outcome);
    const std::vector<bool> before = met;
    for (std::size_t i = 0; i < outcome.channels.size(); ++i) {
      if (outcome.channels[i].sensor < 0) continue;
      const auto sensor = static_cast<std::size_t>(outcome.channels[i].sensor);
      if (sensor < before.size() && before[sensor]) continue;
      met.resize(std::max(met.size(), sensor + 1));
      met[sensor] = true;
      column_of.push_back(static_cast<int>(i));
    }
  }
  std::vector<int> groups(static_cast<std::size_t>(model.noises()));
  for (int i = 0; !has_one_density(model) && i < model.noises(); ++i)
    groups[static_cast<std::size_t>(i)] = model.motion ? i % model.motion->axes() : i;
  const auto result = tracker.engine().fit_noise({{.groups = groups}, {.groups = column_of}, 1e-3, 30});
  Levels levels{std::vector<Level>(outcome.channels.size()), {}};
  if (!result.ok() || !result.settled) return levels;
  const auto level = [](const auto& of, Eigen::Index i) {
    return Level{of.scales[i], of.standard_errors[i] / of.scales[i]};
  };
  auto column = column_of.begin();
  for (const auto& sensor : result.sensors) {
    for (Eigen::Index i = 0; i < sensor.scales.size(); ++i)
      levels.columns[static_cast<std::size_t>(*column++)] = level(sensor, i);
  }
  for (int i = 0; i <= std::ranges::max(groups); ++i) levels.process.push_back(level(result.process, i));
  return levels;
}

std::string line(const std::string& label, const std::string& figure) {
  return fmt::format("  {:<32} {}\n", label, figure);
}

bool mostly_repeats(const std::vector<Row>& rows, const SensorSpec& sensor, const Model& model, Eigen::Index entry) {
  const auto index = static_cast<std::size_t>(&sensor - model.sensors.data());
  const auto value = [&](std::size_t k) { return rows[k].samples[index].measurement.y[entry]; };
  std::size_t repeats = 0;
  for (std::size_t k = 1; k < rows.size(); ++k) repeats += value(k) == value(k - 1) ? 1U : 0U;
  return 2 * repeats > rows.size();
}

/// A figure is given if it is sure to 15%, and the first half of the stretch agrees with it.
std::string sensor_lines(const Model& model, const std::vector<Row>& rows, const Levels& whole, const Levels& half) {
  std::string out;
  std::size_t column = 0;
  for (const SensorSpec& sensor : model.sensors) {
    for (Eigen::Index i = 0; i < std::ssize(sensor.columns) && !sensor.is_extra; ++i, ++column) {
      const Level& level = whole.columns[column];
      const double sd = std::sqrt(level.scale) * sensor.model.D.row(i).norm();
      const double disagreement = std::abs(std::log(half.columns[column].scale / level.scale)) / 2;
      const std::string name = as_utf8(sensor.columns[static_cast<std::size_t>(i)]);
      out +=
          line((sensor.sd_columns.empty() ? "sd of " : "factor on the given sd of ") + name,
               mostly_repeats(rows, sensor, model, i) ? "no figure: its values mostly repeat, so its error is not white"
               : !(level.error < 0.3)                 ? "no figure: the rows do not tell it from the motion"
               : disagreement > 0.25                  ? "no figure: it changes along the rows"
                                                      : fmt::format("{}  (to {:.0f}%)", rounded(sd), 50 * level.error));
    }
  }
  return out;
}

std::string process_lines(const Model& model, const Levels& levels) {
  std::string out;
  for (std::size_t i = 0; i < levels.process.size(); ++i) {
    const auto& [scale, error] = levels.process[i];
    const double nominal = model.motion ? model.motion->densities[static_cast<Eigen::Index>(i)] : 1;
    out += line(has_one_density(model) ? "process density"
                : model.motion         ? fmt::format("process density on axis {}", i)
                                       : fmt::format("variance of process channel {}", i),
                error < 0.7 ? fmt::format("{}  (to {:.0f}%)", rounded(nominal * scale), 100 * error)
                            : "no figure: too small to show in these rows");
  }
  return out;
}

}  // namespace

void Advice::add(const Row& row, Rows& rows) {
  if (closed_ || (!stretch_.empty() && row.track != stretch_.front().track)) return;
  if (row.begins && stretch_.size() < kFewestRows) stretch_.clear();
  closed_ = (row.begins && !stretch_.empty()) || stretch_.size() == kStretchRows;
  if (closed_) return;
  if (stretch_.empty()) start_ = find_start(model_, row, rows);
  stretch_.push_back(row);
}

std::string Advice::text(bool has_other_tracks) const {
  std::size_t columns = 0;
  for (const SensorSpec& sensor : model_.sensors) columns += sensor.columns.size();
  if (stretch_.size() < kFewestRows)
    return fmt::format("There is no advice on the noise: that needs a track of {} rows or more.\n", kFewestRows);
  if (model_.states() > kMostStates || model_.noises() > kMostStates || columns > kMostFittedColumns)
    return "There is no advice on the noise: the model is too large to fit quickly.\n";
  Model model = model_;
  model.adapt.reset();
  model.groups.clear();
  model.settings = {};
  model.first_process_scale = 1;
  const std::vector<Row> clean = without_outliers(model, stretch_, start_);
  const Levels whole = fit(model, clean, start_);
  const Levels half = fit(model, std::span(clean).first(clean.size() / 2), start_);
  return fmt::format("Noise levels for your own code: the likeliest white and constant ones over {} rows{}.\n",
                     clean.size(), has_other_tracks ? " of the first track" : "") +
         sensor_lines(model, stretch_, whole, half) + process_lines(model, whole);
}

}  // namespace tool
