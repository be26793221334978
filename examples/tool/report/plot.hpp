#pragma once

#include <optional>
#include <string>
#include <vector>

#include "support/chart.hpp"
#include "tool/report/map.hpp"
#include "tool/report/trace.hpp"
#include "tool/tracker.hpp"

namespace tool {

/// A picture of a run, in constant memory. The map has up to 200 tracks, and the other panels the first.
class Plot {
 public:
  explicit Plot(const Model& model);

  void add(const Row& row, const Outcome& outcome);
  std::string svg(const std::string& title, bool timed) const;

 private:
  /// Measurements beside the estimate.
  struct View {
    Trace measured;
    Trace outliers;
    Trace estimate;
    Trace truth;

    void measure(double x, double y, bool is_outlier) { (is_outlier ? outliers : measured).add({x, y}); }
    support::Panel panel(const std::string& title, const std::string& x_label) const;
  };
  struct Column {
    std::string name;
    bool is_range = false;
    bool is_place = false;
    View values;
    View residuals;
    Trace noise;
  };

  void add_to_map(const Row& row, const Outcome& outcome);

  const Model& model_;
  std::vector<Column> columns_;
  std::vector<View> states_;
  std::vector<std::pair<int, Trace>> process_;  // by channel
  std::optional<Map> map_;
  Trace speed_;
  std::optional<Timestamp> latest_;
  std::vector<std::size_t> runs_;  // each track's number on the map
  std::size_t begun_ = 0;
  double elapsed_ = 0;
  bool has_other_tracks_ = false;
};

}  // namespace tool
