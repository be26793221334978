#include "tool/report/plot.hpp"

#include "tool/error.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

using support::Panel;
using support::Series;
using support::Style;

constexpr std::size_t kMostColumns = 6;
constexpr double kNormal95 = 1.96;

Series series_of(const Trace& trace, Style style, const std::string& label, const char* colour) {
  Series series{style, label, colour};
  for (const auto& [x, y, spread] : trace.points()) {
    if (style != Style::band) series.add(x, y);
    if (style == Style::band && spread > 0) series.add(x, y - kNormal95 * spread, y + kNormal95 * spread);
  }
  return series;
}

/// The range of a band's usual width and of most of the measurements, which one wild value must not squash.
support::Range usual_range(const Panel& panel) {
  double reach = 0;
  for (const Series& series : panel.series) {
    if (series.style == Style::crosses || series.y.empty()) continue;
    std::vector<double> sizes;
    for (const double y : series.y) sizes.push_back(std::isfinite(y) ? std::abs(y) : 0);
    std::sort(sizes.begin(), sizes.end());
    reach = std::max(reach, 1.5 * sizes[sizes.size() * 97 / 100]);
  }
  return {-reach, reach};
}

}  // namespace

Plot::Plot(const Model& model) : model_(model) {
  for (const SensorSpec& sensor : model.sensors) {
    for (const std::string& name : sensor.columns) {
      if (columns_.size() < kMostColumns) columns_.push_back({as_utf8(name), sensor.is_range(), {}, {}, {}});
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
  if (outcome.status == hvkf::Status::too_late) return;
  if (!first_) first_ = row.time;
  const double t = row.time.since(*first_);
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
  if (!map_ || !std::isfinite(P(0, 0) + P(1, 1))) return;
  map_->estimate.add({x[0], x[1]});
  if (row.truth.size() >= 2) map_->truth.add({row.truth[0], row.truth[1]});
  const auto& channels = outcome.channels;
  if (has_positions) map_->measure(channels[0].y, channels[1].y, channels[0].is_outlier() || channels[1].is_outlier());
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
  const std::string time = timed ? "seconds from the first row" : "row";
  std::vector<Panel> panels;
  Panel noise{.title = "Learned sensor noise: standard deviation", .x_label = time, .log_y = true};
  for (const Column& column : columns_) {
    if (!column.is_range) panels.push_back(column.values.panel(column.name, time));
    panels.push_back(column.residuals.panel(column.name + ", less its estimate", time));
    panels.back().y_range = usual_range(panels.back());
    noise.series.push_back(series_of(column.noise, column.is_range ? Style::dots : Style::line, column.name,
                                     support::colour(noise.series.size())));
  }
  for (std::size_t i = 0; i < states_.size(); ++i) panels.push_back(states_[i].panel(fmt::format("x{}", i), time));
  Panel process{.title = "Learned process noise: variance over nominal", .x_label = time, .log_y = true};
  for (const auto& [channel, trace] : process_) {
    process.series.push_back(
        series_of(trace, Style::line, fmt::format("scale_w{}", channel), support::colour(process.series.size())));
  }
  panels.insert(panels.end(), {noise, process});
  if (map_) {
    const Names axes =
        model_.sensors.front().measures_position ? Names{columns_[0].name, columns_[1].name} : Names{"x0", "x1"};
    panels.push_back(map_->panel(axes[1] + " against " + axes[0], axes[0]));
    panels.back().same_scale = true;
  }
  return support::draw(as_utf8(title), panels, 2);
}

}  // namespace tool
