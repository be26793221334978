#pragma once

#include <optional>
#include <vector>

#include "support/chart.hpp"
#include "tool/geo/plane.hpp"

namespace tool {

/// Tracks seen from above, at equal scales, in constant memory.
class Map {
 public:
  /// A point across and up, which are east and north if it has a plane.
  struct Point {
    double across = 0;
    double up = 0;
    std::optional<Plane> plane{};
  };

  void add_estimate(std::size_t run, const Point& point) { estimates_.add(run, point); }
  void add_truth(std::size_t run, const Point& point) { truths_.add(run, point); }
  void add_measured(const Point& point, bool rejected) { (rejected ? rejected_ : measured_).add(0, point); }

  /// Places are projected about their middle, with north up there.
  support::Panel panel(const std::string& title, const std::string& x_label) const;

 private:
  /// Every n-th point of each run, and its last; n doubles as they come.
  class Path {
   public:
    struct Run {
      std::vector<Point> points;
      Point last;
      long count = 0;
    };

    void add(std::size_t run, const Point& point);
    const std::vector<Run>& runs() const { return runs_; }

   private:
    std::vector<Run> runs_;
    std::size_t kept_ = 0;
    long stride_ = 1;
  };

  Path estimates_;
  Path truths_;
  Path measured_;
  Path rejected_;
};

}  // namespace tool
