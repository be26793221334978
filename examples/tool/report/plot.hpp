#pragma once

#include <optional>
#include <string>
#include <vector>

#include "support/chart.hpp"
#include "tool/report/trace.hpp"
#include "tool/tracker.hpp"

namespace tool {

/// A picture of a run, in constant memory.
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
    View values;
    View residuals;
    Trace noise;
  };

  const Model& model_;
  std::vector<Column> columns_;
  std::vector<View> states_;
  std::vector<std::pair<int, Trace>> process_;  // by channel
  std::optional<View> map_;
  std::optional<Timestamp> first_;
};

}  // namespace tool
