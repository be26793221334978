#pragma once

#include <functional>
#include <hvkf/inertial/attitude_model.hpp>
#include <hvkf/inertial/imu_screen.hpp>
#include <hvkf/inertial/navigation_model.hpp>
#include <memory>

namespace support {

/// The inertial filters and their smoothers behind one interface, so that they are compiled once.
class InertialEngine {
 public:
  using Estimate = hvkf::NavigationEstimate<>;
  using Visit = std::function<void(const Estimate&)>;

  virtual ~InertialEngine() = default;

  virtual hvkf::Result status() const = 0;
  virtual hvkf::Result add_imu(double dt, const Eigen::Vector3d& gyro, const Eigen::Vector3d& accel,
                               const Eigen::Vector3d& field) = 0;
  virtual hvkf::Result add_fix(const hvkf::Fix<>& fix) = 0;
  virtual Estimate estimate() const = 0;
  virtual hvkf::ImuFaults faults() const = 0;
  /// For each accepted IMU sample in turn, if it was made to remember.
  virtual void smooth(const Visit& visit) const = 0;
};

std::unique_ptr<InertialEngine> make_attitude_engine(const hvkf::AttitudeOptions<>& options, bool remember);
std::unique_ptr<InertialEngine> make_navigation_engine(const hvkf::NavigationOptions<>& options, bool remember);

}  // namespace support
