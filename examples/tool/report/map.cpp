#include "tool/report/map.hpp"

#include <fmt/format.h>

#include <Eigen/Core>
#include <numbers>

namespace tool {
namespace {

using support::Series;
using support::Style;

constexpr std::size_t kMostPoints = 5000;
constexpr std::size_t kMostRuns = 200;

Place place_of(const Map::Point& point) { return point.plane->spot_at({point.up, point.across}).place; }

/// The direction of the places' mean from the earth's centre.
class Middle {
 public:
  void add(const Place& place) {
    const double latitude = place.latitude * kDegree;
    const double longitude = place.longitude * kDegree;
    sum_ += Eigen::Vector3d(std::cos(latitude) * std::cos(longitude), std::cos(latitude) * std::sin(longitude),
                            std::sin(latitude));
  }
  Place place() const {
    return {std::atan2(sum_.z(), sum_.head<2>().norm()) / kDegree, std::atan2(sum_.y(), sum_.x()) / kDegree};
  }

 private:
  static constexpr double kDegree = std::numbers::pi / 180;
  Eigen::Vector3d sum_ = Eigen::Vector3d::Zero();
};

void title_with_places(support::Panel& panel, const Place& middle) {
  double reach = 0;
  for (const Series& series : panel.series) {
    for (std::size_t i = 0; series.style == Style::line && i < series.x.size(); ++i)
      reach = std::fmax(reach, std::hypot(series.x[i], series.y[i]));
  }
  const bool is_wide = reach > 3000;
  for (Series& series : panel.series) {
    for (auto* values : {&series.x, &series.y}) {
      for (double& value : *values) value /= is_wide ? 1000 : 1;
    }
  }
  panel.title = "The track, with north up";
  panel.x_label = fmt::format("{} east and north of {:.5f}° {}, {:.5f}° {}", is_wide ? "kilometres" : "metres",
                              std::abs(middle.latitude), middle.latitude < 0 ? 'S' : 'N', std::abs(middle.longitude),
                              middle.longitude < 0 ? 'W' : 'E');
}

}  // namespace

void Map::Path::add(std::size_t run, const Point& point) {
  if (run >= kMostRuns || !std::isfinite(point.across + point.up)) return;
  if (run >= runs_.size()) runs_.resize(run + 1);
  runs_[run].last = point;
  if (runs_[run].count++ % stride_ != 0) return;
  runs_[run].points.push_back(point);
  if (++kept_ < kMostPoints) return;
  kept_ = 0;
  stride_ *= 2;
  for (Run& each : runs_) {
    for (std::size_t i = 0; 2 * i < each.points.size(); ++i) each.points[i] = each.points[2 * i];
    each.points.resize((each.points.size() + 1) / 2);
    kept_ += each.points.size();
  }
}

support::Panel Map::panel(const std::string& title, const std::string& x_label) const {
  std::optional<Middle> middle;
  for (const auto& run : estimates_.runs()) {
    for (const Point& point : run.points) {
      if (point.plane && !middle) middle.emplace();
      if (point.plane) middle->add(place_of(point));
    }
  }
  const Plane view{{middle ? middle->place() : Place{}}};
  const auto draw = [&](Series& series, const Point& point) {
    const NorthEast at = point.plane ? view.spot_of(place_of(point)).at : NorthEast{point.up, point.across};
    series.add(at.east, at.north);
  };
  support::Panel panel{.title = title, .x_label = x_label, .same_scale = true};
  const auto add = [&](const Path& path, Style style, const char* label, const char* colour) {
    for (std::size_t k = 0; k < path.runs().size(); ++k) {
      const auto& run = path.runs()[k];
      Series& series =
          panel.series.emplace_back(Series{style, k == 0 ? label : "", colour ? colour : support::colour(k)});
      for (const Point& point : run.points) draw(series, point);
      if (style == Style::line && run.count > 0) draw(series, run.last);
    }
  };
  add(measured_, Style::dots, "measured", support::kGrey);
  add(truths_, Style::line, "truth", estimates_.runs().size() > 1 ? support::kBlack : support::colour(1));
  add(estimates_, Style::line, estimates_.runs().size() > 1 ? "estimates, a colour for each track" : "estimate",
      nullptr);
  add(rejected_, Style::crosses, "outlier", support::kRed);
  if (estimates_.runs().size() == 1 && estimates_.runs().front().count > 0) {
    draw(panel.series.emplace_back(Series{Style::marks, "start", support::colour(2)}), estimates_.runs()[0].points[0]);
    draw(panel.series.emplace_back(Series{Style::marks, "end", support::kBlack}), estimates_.runs()[0].last);
  }
  if (middle) title_with_places(panel, middle->place());
  return panel;
}

}  // namespace tool
