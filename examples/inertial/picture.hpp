#pragma once

#include <array>

#include "inertial/angles.hpp"
#include "inertial/request.hpp"
#include "tool/report/map.hpp"
#include "tool/report/trace.hpp"

namespace inertial {

/// A picture of a run, in constant memory.
class Picture {
 public:
  explicit Picture(bool north_east_down) : north_east_down_(north_east_down) {}

  void add(double t, const hvkf::NavigationEstimate<>& estimate) {
    const Angles angles = angles_of(estimate, north_east_down_);
    for (int i = 0; i < 3 && estimate.levelled; ++i) {
      euler_[static_cast<std::size_t>(i)].add({t, angles.euler[i] / kDegree});
      bias_[static_cast<std::size_t>(i)].add({t, estimate.x.gyro_bias[i] / kDegree});
    }
    tilt_sd_.add({t, angles.tilt_sd / kDegree});
    if (angles.heading_sd > 1e-4) heading_sd_.add({t, angles.heading_sd / kDegree});
    if (!estimate.placed) return;
    placed_ = true;
    map_.add_estimate(0, {estimate.x.position.x(), estimate.x.position.y()});
    speed_.add({t, estimate.x.velocity.norm()});
    position_sd_.add({t, std::sqrt(estimate.position_covariance.topLeftCorner<2, 2>().trace() / 2)});
  }
  void add_input(double t, const Eigen::Vector3d& gyro, const Eigen::Vector3d& accel) {
    for (int i = 0; i < 3; ++i) {
      rates_[static_cast<std::size_t>(i)].add({t, gyro[i] / kDegree});
      forces_[static_cast<std::size_t>(i)].add({t, accel[i]});
    }
  }
  void add_fix(const Eigen::Vector3d& position) { map_.add_measured({position.x(), position.y()}, false); }
  void add_truth(const Eigen::Vector3d& position) { map_.add_truth(0, {position.x(), position.y()}); }

  std::string svg(const std::string& title) const {
    using support::Style;
    const std::string time = "seconds from the first row";
    const auto panel = [&](const char* name, bool log,
                           std::initializer_list<std::pair<const tool::Trace*, const char*>> traces,
                           Style style = Style::line) {
      support::Panel out{.title = name, .x_label = time, .log_y = log};
      for (const auto& [trace, label] : traces)
        out.series.push_back(series_of(*trace, style, label, support::colour(out.series.size())));
      return out;
    };
    std::vector<support::Panel> panels;
    if (placed_) {
      panels = {map_.panel("The track, with north up", "metres east and north"),
                panel("Speed, in m/s", false, {{&speed_, ""}}),
                panel("Horizontal position: standard deviation, in metres", true, {{&position_sd_, ""}})};
      panels.front().large = true;
    }
    panels.insert(
        panels.end(),
        {panel("Roll and pitch, in degrees", false, {{euler_.data(), "roll"}, {&euler_[1], "pitch"}}, Style::dots),
         panel("Yaw, in degrees", false, {{&euler_[2], ""}}, Style::dots),
         panel("Attitude: standard deviation, in degrees", true, {{&tilt_sd_, "tilt"}, {&heading_sd_, "heading"}}),
         panel("Gyro bias, in degrees a second", false, {{bias_.data(), "x"}, {&bias_[1], "y"}, {&bias_[2], "z"}}),
         panel("Rates as read, in degrees a second", false,
               {{rates_.data(), "x"}, {&rates_[1], "y"}, {&rates_[2], "z"}}),
         panel("Forces as read, in m/s²", false, {{forces_.data(), "x"}, {&forces_[1], "y"}, {&forces_[2], "z"}})});
    return support::draw(tool::as_utf8(title), panels, 2);
  }

 private:
  std::array<tool::Trace, 3> euler_;
  std::array<tool::Trace, 3> bias_;
  std::array<tool::Trace, 3> rates_;
  std::array<tool::Trace, 3> forces_;
  tool::Trace tilt_sd_;
  tool::Trace heading_sd_;
  tool::Trace speed_;
  tool::Trace position_sd_;
  tool::Map map_;
  bool north_east_down_;
  bool placed_ = false;
};

}  // namespace inertial
