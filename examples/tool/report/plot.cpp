#include "tool/report/plot.hpp"

#include "tool/error.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

using support::Panel;
using support::Series;
using support::Style;

constexpr std::size_t kMostColumns = 6;

/// The range of a band's usual width and of most of the measurements, which one wild value must not squash.
support::Range usual_range(const Panel& panel) {
  double reach = 0;
  for (const Series& series : panel.series) {
    if (series.style == Style::crosses || series.y.empty()) continue;
    std::vector<double> sizes;
    for (const double y : series.y) sizes.push_back(std::isfinite(y) ? std::abs(y) : 0);
    std::sort(sizes.begin(), sizes.end());
    reach = std::max(reach, 1.5 * sizes[sizes.size() * (series.style == Style::band ? 25 : 97) / 100]);
  }
  return {-reach, reach};
}

/// A band that is wide at the start or in a gap is clipped.
Panel fitted_to_lines(Panel panel) {
  support::Range range{HUGE_VAL, -HUGE_VAL};
  for (const Series& series : panel.series) {
    for (const double y : series.y) {
      if (series.style != Style::band && std::isfinite(y)) range = {std::min(range.low, y), std::max(range.high, y)};
    }
  }
  if (range.low < range.high) panel.y_range = range;
  return panel;
}

}  // namespace

Plot::Plot(const Model& model) : model_(model) {
  for (const SensorSpec& sensor : model.sensors) {
    for (int i = 0; i < std::ssize(sensor.columns) && !sensor.is_extra && columns_.size() < kMostColumns; ++i) {
      const auto& axes = model.geography;
      const bool is_place = axes && sensor.measures_position && (i == axes->latitude || i == axes->longitude);
      const std::string name = as_utf8(sensor.columns[static_cast<std::size_t>(i)]);
      const std::string own = model.is_angle(sensor, i) ? name + ", unwrapped" : name;
      columns_.push_back({!is_place             ? own
                          : i == axes->latitude ? "North"
                                                : "East",
                          sensor.is_range(),
                          is_place,
                          {},
                          {},
                          {}});
    }
    if (sensor.is_range()) states_.resize(static_cast<std::size_t>(std::min<Eigen::Index>(sensor.range_axes(), 3)));
  }
  if (model.motion && model.motion->axes() >= 2) map_.emplace();
  const auto start = model.start({});
  for (int i = 0; i < start.noises; ++i) {
    const bool shared = model.settings.kind == support::Kind::self_tuning && !process_.empty();
    if (start.active.contains(i) && !shared && process_.size() < kMostColumns) process_.push_back({i, {}});
  }
  if (process_.empty()) process_.push_back({0, {}});
}

void Plot::add(const Row& row, const Outcome& outcome) {
  if (row.begins) {
    runs_.resize(std::max(runs_.size(), row.track + 1));
    runs_[row.track] = begun_++;
  }
  if (!outcome.estimated) return;
  if (map_) add_to_map(row, outcome);
  has_other_tracks_ = has_other_tracks_ || row.track > 0;
  if (row.track > 0) return;
  elapsed_ += latest_ ? std::max(row.time.since(*latest_), 0.0) : 0;  // It goes on across a restart.
  latest_ = row.time;
  const double t = elapsed_;
  const auto& [x, P] = outcome.estimate;
  const bool has_positions = model_.sensors.front().measures_position;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const Channel& channel = outcome.channels[i];
    Column& column = columns_[i];
    column.values.measure(t, channel.y, channel.is_outlier());
    if (!std::isfinite(channel.fitted_sd)) continue;
    column.values.estimate.add({t, channel.fitted, channel.fitted_sd});
    column.residuals.measure(t, channel.y - channel.fitted, channel.is_outlier());
    column.residuals.estimate.add({t, 0, channel.fitted_sd});
    if (!std::isnan(channel.y)) column.noise.add({t, channel.sd});
    const auto state = static_cast<Eigen::Index>(i);
    if (has_positions && i < model_.sensors.front().columns.size() && state < row.truth.size()) {
      column.residuals.truth.add({t, row.truth[state] - channel.fitted});
    }
  }
  for (Eigen::Index i = 0; i < std::ssize(states_); ++i) {
    View& view = states_[static_cast<std::size_t>(i)];
    view.estimate.add({t, x[i], std::sqrt(P(i, i))});
    if (i < row.truth.size()) view.truth.add({t, row.truth[i]});
  }
  for (auto& [channel, trace] : process_) trace.add({t, outcome.process_scales[channel]});
  if (const auto& axes = model_.geography; axes && model_.motion->order > 1) {
    const int first = model_.motion->axes();
    speed_.add({t, std::hypot(x[first + axes->latitude], x[first + axes->longitude])});
  }
}

void Plot::add_to_map(const Row& row, const Outcome& outcome) {
  const auto& [x, P] = outcome.estimate;
  const int across = model_.geography ? model_.geography->longitude : 0;
  const int up = model_.geography ? model_.geography->latitude : 1;
  if (!std::isfinite(P(across, across) + P(up, up))) return;
  map_->add_estimate(runs_[row.track], {x[across], x[up], outcome.plane});
  if (row.truth.size() > std::max(across, up))
    map_->add_truth(runs_[row.track], {row.truth[across], row.truth[up], outcome.plane});
  if (!model_.sensors.front().measures_position) return;
  const Channel& first = outcome.channels[static_cast<std::size_t>(across)];
  const Channel& second = outcome.channels[static_cast<std::size_t>(up)];
  map_->add_measured({first.y, second.y, outcome.plane}, first.is_outlier() || second.is_outlier());
}

Panel Plot::View::panel(const std::string& title, const std::string& x_label) const {
  return {title,
          x_label,
          {series_of(measured, Style::dots, "measured", support::kGrey),
           series_of(estimate, Style::band, "95% band", support::colour(0)),
           series_of(truth, Style::line, "truth", support::colour(1)),
           series_of(estimate, Style::line, "estimate", support::colour(0)),
           series_of(outliers, Style::crosses, "outlier", support::kRed)}};
}

std::string Plot::svg(const std::string& title, bool timed) const {
  const std::string time =
      std::string(timed ? "seconds from the first row" : "row") + (has_other_tracks_ ? ", of the first track" : "");
  std::vector<Panel> panels;
  if (model_.geography) {
    panels.push_back(map_->panel("", ""));
    panels.back().large = true;
  }
  Panel noise{.title = "Learned sensor noise: standard deviation", .x_label = time, .log_y = true};
  for (const Column& column : columns_) {
    if (!column.is_range && !column.is_place) panels.push_back(fitted_to_lines(column.values.panel(column.name, time)));
    panels.push_back(column.residuals.panel(
        column.name + (column.is_place ? ": each fix less the estimate, in metres" : ", less its estimate"), time));
    panels.back().y_range = usual_range(panels.back());
    noise.series.push_back(series_of(column.noise, column.is_range ? Style::dots : Style::line, column.name,
                                     support::colour(noise.series.size())));
  }
  for (std::size_t i = 0; i < states_.size(); ++i)
    panels.push_back(fitted_to_lines(states_[i].panel(fmt::format("x{}", i), time)));
  Panel process{.title = "Learned process noise: variance over nominal", .x_label = time, .log_y = true};
  for (const auto& [channel, trace] : process_) {
    process.series.push_back(
        series_of(trace, Style::line, fmt::format("scale_w{}", channel), support::colour(process.series.size())));
  }
  if (!model_.geography || model_.motion->order == 1) {
    panels.insert(panels.end(), {noise, process});
  } else {
    panels.insert(panels.end(),
                  {{"Speed, in m/s", time, {series_of(speed_, Style::line, "", support::colour(0))}}, noise});
  }
  if (map_ && !model_.geography) {
    const Names axes =
        model_.sensors.front().measures_position ? Names{columns_[0].name, columns_[1].name} : Names{"x0", "x1"};
    panels.push_back(map_->panel(axes[1] + " against " + axes[0], axes[0]));
  }
  return support::draw(as_utf8(title), panels, 2);
}

}  // namespace tool
