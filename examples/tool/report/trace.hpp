#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "support/chart.hpp"

namespace tool {

/// Points along a curve, thinned as they come so that there are never many. Each stretch of the curve keeps its lowest
/// and highest point, so that no spike is lost.
class Trace {
 public:
  struct Point {
    double x = 0;
    double y = 0;
    double spread = 0;
  };

  void add(const Point& point) {
    if (!std::isfinite(point.x) || !std::isfinite(point.y)) return;
    const Stretch single{{point, count_}, {point, count_}};
    count_++ % width_ == 0 ? stretches_.push_back(single) : stretches_.back().take(single);
    if (stretches_.size() < kMostStretches || count_ % width_ != 0) return;
    for (std::size_t i = 0; i < kMostStretches / 2; ++i) {
      stretches_[i] = stretches_[2 * i];
      stretches_[i].take(stretches_[2 * i + 1]);
    }
    stretches_.resize(kMostStretches / 2);
    width_ *= 2;
  }

  /// In the order in which they came.
  std::vector<Point> points() const {
    std::vector<Point> kept;
    for (const auto& [low, high] : stretches_) {
      kept.push_back((low.index < high.index ? low : high).point);
      if (low.index != high.index) kept.push_back((low.index < high.index ? high : low).point);
    }
    return kept;
  }

 private:
  static constexpr std::size_t kMostStretches = 500;

  struct Numbered {
    Point point;
    long index = 0;
  };
  struct Stretch {
    Numbered low;
    Numbered high;

    void take(const Stretch& other) {
      if (other.low.point.y < low.point.y) low = other.low;
      if (other.high.point.y > high.point.y) high = other.high;
    }
  };

  std::vector<Stretch> stretches_;
  long count_ = 0;
  long width_ = 1;
};

/// A band holds 95%, if the spreads are standard deviations.
inline support::Series series_of(const Trace& trace, support::Style style, const std::string& label,
                                 const char* colour) {
  constexpr double kNormal95 = 1.96;
  support::Series series{style, label, colour};
  for (const auto& [x, y, spread] : trace.points()) {
    if (style != support::Style::band) series.add(x, y);
    if (style == support::Style::band && spread > 0) series.add(x, y - kNormal95 * spread, y + kNormal95 * spread);
  }
  return series;
}

}  // namespace tool
