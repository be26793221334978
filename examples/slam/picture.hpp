#pragma once

#include <fmt/core.h>

#include <cmath>
#include <hvkf/types.hpp>
#include <map>
#include <string>

#include "support/chart.hpp"
#include "support/columns.hpp"

namespace slam {

/// Scores a run against the truth, and draws its map.
class Picture {
 public:
  /// The landmark at this place in the state is truly at x, y.
  void sighted(Eigen::Index mark, double x, double y) { surveyed_[mark] = {x, y}; }

  void add(double time, const hvkf::Estimate<hvkf::Dynamic>& estimate, double truth_x, double truth_y) {
    constexpr double kDrawnEvery = 0.5;  // s
    const double error = std::hypot(estimate.x[0] - truth_x, estimate.x[1] - truth_y);
    last_ = estimate;
    if (!std::isnan(error)) squares_ += error * error, ++scored_;
    if (!error_.x.empty() && time < error_.x.back() + kDrawnEvery) return;
    path_.add(estimate.x[0], estimate.x[1]);
    error_.add(time, error);
    band_.add(time, 0, 2 * std::sqrt(estimate.P(0, 0) + estimate.P(1, 1)));
  }

  std::string summary() const {
    double squares = 0;
    for (const auto& [mark, place] : surveyed_) squares += (last_.x.segment<2>(mark) - place).squaredNorm();
    return fmt::format("{} landmarks, {:.2f} m off; the robot {:.2f} m (RMSE)", surveyed_.size(),
                       std::sqrt(squares / static_cast<double>(surveyed_.size())), std::sqrt(squares_ / scored_));
  }

  std::string svg() const {
    support::Series mapped{support::Style::marks, "mapped landmarks", support::colour(1)};
    support::Series surveyed{support::Style::crosses, "surveyed landmarks", support::kBlack};
    for (const auto& [mark, place] : surveyed_)
      mapped.add(last_.x[mark], last_.x[mark + 1]), surveyed.add(place[0], place[1]);
    return support::draw("EKF-SLAM, with the landmarks unknown",
                         {{.title = summary(),
                           .x_label = "x, m",
                           .series = {path_, mapped, surveyed},
                           .same_scale = true,
                           .large = true},
                          {.title = "The robot's error, m", .x_label = "time, s", .series = {band_, error_}}},
                         1);
  }

 private:
  support::Series path_{support::Style::line, "the robot's estimate", support::colour(0)};
  support::Series error_{support::Style::line, "error", support::colour(0)};
  support::Series band_{support::Style::band, "twice the filter's own RMSE", support::colour(4)};
  std::map<Eigen::Index, Eigen::Vector2d> surveyed_;
  hvkf::Estimate<hvkf::Dynamic> last_;
  double squares_ = 0;
  int scored_ = 0;
};

}  // namespace slam
