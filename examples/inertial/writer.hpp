#pragma once

#include "inertial/angles.hpp"
#include "inertial/gnss_log.hpp"
#include "tool/report/csv_text.hpp"

namespace inertial {

/// One line for each row of the IMU's log. A cell is empty until it is known.
class Writer {
 public:
  /// `gnss` is null where there are no fixes.
  Writer(tool::OutputFile& file, const Request& request, const GnssLog* gnss, bool navigates)
      : out_(file), request_(request), gnss_(gnss), navigates_(navigates) {
    const auto with_fixes = [&](const char* names) { return navigates ? names : ""; };
    out_.text() = fmt::format(
        "t,qw,qx,qy,qz,roll,pitch,yaw{},bgx,bgy,bgz{},sd_roll,sd_pitch,sd_yaw,sd_tilt,sd_heading{},sd_bgx,sd_bgy,sd_"
        "bgz{}{}",
        with_fixes(",n,e,d,vn,ve,vd"), with_fixes(",bax,bay,baz"), with_fixes(",sd_n,sd_e,sd_d,sd_vn,sd_ve,sd_vd"),
        with_fixes(",sd_bax,sd_bay,sd_baz"), gnss != nullptr && gnss->plane ? ",lat,lon,height" : "");
    out_.end_line();
  }

  void add(const tool::Timestamp& time, hvkf::NavigationEstimate<> estimate) {
    const tool::Spot spot = to_true_north(estimate);
    const Angles angles = angles_of(estimate, request_.north_east_down);
    const auto& x = estimate.x;
    time.write(out_.text());
    out_.add(angles.attitude.w());
    add(angles.attitude.vec());
    add(angles.euler / request_.angle_unit);
    for (const Eigen::Vector3d& up : {x.position, x.velocity})
      add_with_fixes({up.y(), up.x(), -up.z()}, estimate.placed);
    add(x.gyro_bias, estimate.levelled);
    add_with_fixes(x.accel_bias, estimate.aligned);
    add(angles.euler_sd / request_.angle_unit);
    for (const double sd : {angles.tilt_sd, angles.heading_sd}) out_.add(sd / request_.angle_unit);
    for (const Eigen::Matrix3d& P : {estimate.position_covariance, estimate.velocity_covariance})
      add_with_fixes(Eigen::Vector3d(P(1, 1), P(0, 0), P(2, 2)).cwiseSqrt(), estimate.placed);
    add(estimate.gyro_bias_sd, estimate.levelled);
    add_with_fixes(estimate.accel_bias_sd, estimate.aligned);
    if (gnss_ != nullptr && gnss_->plane)
      add({spot.place.latitude, spot.place.longitude, gnss_->first_height + x.position.z()}, estimate.placed);
    out_.end_line();
  }

  void flush() { out_.flush(); }

 private:
  void add(const Eigen::Vector3d& values, bool known = true) {
    for (const double value : values) out_.add(known ? value : std::nan(""));
  }
  void add_with_fixes(const Eigen::Vector3d& values, bool known) {
    if (navigates_) add(values, known);
  }

  /// Away from the first fix, north is not the plane's.
  tool::Spot to_true_north(hvkf::NavigationEstimate<>& estimate) const {
    if (gnss_ == nullptr || !gnss_->plane || !estimate.placed) return {};
    const tool::Spot spot = gnss_->plane->spot_at({estimate.x.position.y(), estimate.x.position.x()});
    const Eigen::Quaterniond turn = hvkf::rotation_of(Eigen::Vector3d(0, 0, spot.turn));
    estimate.x.attitude = turn * estimate.x.attitude;
    estimate.x.velocity = turn * estimate.x.velocity;
    return spot;
  }

  tool::CsvText out_;
  const Request& request_;
  const GnssLog* gnss_;
  bool navigates_;
};

}  // namespace inertial
