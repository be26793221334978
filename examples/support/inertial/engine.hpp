#pragma once

#include <cstdint>
#include <functional>
#include <hvkf/inertial/attitude_model.hpp>
#include <hvkf/inertial/imu_screen.hpp>
#include <hvkf/inertial/navigation_model.hpp>
#include <memory>
#include <span>
#include <vector>

namespace support {

/// A heading counts as known once its sd is under this, in radians.
inline constexpr double kKnownHeadingSd = 0.7;

/// A sample of one of the navigation filter's ready sources. An sd of 0 is the source's usual one.
struct Aiding {
  enum class Kind : std::uint8_t { barometer, wheel_speed, airspeed, zero_velocity, range, heading };
  Kind kind{};
  double value = 0;
  double sd = 0;
  Eigen::Vector3d anchor = Eigen::Vector3d::Zero();
};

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
  virtual hvkf::Result add_aiding(const Aiding& sample) = 0;
  virtual Estimate estimate() const = 0;
  virtual hvkf::AidingCalibration<> calibration() const = 0;
  virtual hvkf::FieldCalibration<> field_calibration() const = 0;
  virtual std::vector<std::byte> to_bytes() const = 0;
  /// Takes up what a filter saved, as a device does that was switched off since.
  virtual hvkf::Result restart_from(std::span<const std::byte> bytes) = 0;
  virtual hvkf::ImuFaults faults() const = 0;
  /// For each accepted IMU sample in turn, if it was made to remember.
  virtual void smooth(const Visit& visit) const = 0;
};

std::unique_ptr<InertialEngine> make_attitude_engine(const hvkf::AttitudeOptions<>& options, bool remember,
                                                     const Eigen::Vector3d& forward = Eigen::Vector3d::UnitX());
std::unique_ptr<InertialEngine> make_navigation_engine(const hvkf::NavigationOptions<>& options, bool remember);

}  // namespace support
