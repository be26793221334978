#pragma once

#include <hvkf/saving.hpp>

#include "support/inertial/engine.hpp"

namespace support {

/// The calls that the attitude and navigation filters answer alike.
template <class Filter>
class FilterEngine : public InertialEngine {
 public:
  template <class Options>
  explicit FilterEngine(const Options& options) : filter_(options) {}

  hvkf::Result status() const final { return filter_.status(); }
  hvkf::Result add_imu(double dt, const Eigen::Vector3d& gyro, const Eigen::Vector3d& accel,
                       const Eigen::Vector3d& field) final {
    return filter_.add_imu(dt, gyro, accel, field);
  }
  hvkf::FieldCalibration<> field_calibration() const final { return filter_.field_calibration(); }
  std::vector<std::byte> to_bytes() const final { return hvkf::to_bytes(filter_); }
  hvkf::Result restart_from(std::span<const std::byte> bytes) final {
    const hvkf::Result result = hvkf::restore(bytes, filter_);
    if (result.ok()) filter_.restart();
    return result;
  }
  hvkf::ImuFaults faults() const final { return filter_.faults(); }

 protected:
  Filter& filter() { return filter_; }
  const Filter& filter() const { return filter_; }

 private:
  Filter filter_;
};

}  // namespace support
