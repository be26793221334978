#include <hvkf/inertial/attitude_smoother.hpp>
#include <hvkf/saving.hpp>

#include "support/inertial/engine.hpp"

namespace support {
namespace {

template <class Filter>
class AttitudeEngine final : public InertialEngine {
 public:
  AttitudeEngine(const hvkf::AttitudeOptions<>& options, const Eigen::Vector3d& forward)
      : filter_(options), forward_(forward) {}

  hvkf::Result status() const override { return filter_.status(); }
  hvkf::Result add_imu(double dt, const Eigen::Vector3d& gyro, const Eigen::Vector3d& accel,
                       const Eigen::Vector3d& field) override {
    return filter_.add_imu(dt, gyro, accel, field);
  }
  hvkf::Result add_fix(const hvkf::Fix<>& /*fix*/) override { return hvkf::Status::invalid_model; }
  /// A speed is along the forward axis.
  hvkf::Result add_aiding(const Aiding& sample) override {
    const bool is_speed = sample.kind == Aiding::Kind::airspeed || sample.kind == Aiding::Kind::wheel_speed;
    return is_speed ? filter_.add_velocity(forward_ * sample.value) : hvkf::Status::invalid_model;
  }
  Estimate estimate() const override { return widened(filter_.estimate()); }
  hvkf::AidingCalibration<> calibration() const override { return {}; }
  hvkf::FieldCalibration<> field_calibration() const override { return filter_.field_calibration(); }
  std::vector<std::byte> to_bytes() const override { return hvkf::to_bytes(filter_); }
  hvkf::Result restart_from(std::span<const std::byte> bytes) override {
    const hvkf::Result result = hvkf::restore(bytes, filter_);
    if (result.ok()) filter_.restart();
    return result;
  }
  hvkf::ImuFaults faults() const override { return filter_.faults(); }
  void smooth([[maybe_unused]] const Visit& visit) const override {
    if constexpr (requires { filter_.smooth(); }) {
      for (const auto& estimate : filter_.smooth()) visit(widened(estimate));
    }
  }

 private:
  Estimate widened(const hvkf::AttitudeEstimate<>& estimate) const {
    Estimate out;
    out.x.attitude = estimate.attitude;
    out.x.gyro_bias = estimate.gyro_bias;
    out.x.accel_bias = estimate.accel_bias;
    out.attitude_covariance = estimate.covariance;
    out.gyro_bias_sd = estimate.gyro_bias_sd;
    out.levelled = out.aligned = filter_.started();
    return out;
  }

  Filter filter_;
  Eigen::Vector3d forward_;
};

}  // namespace

std::unique_ptr<InertialEngine> make_attitude_engine(const hvkf::AttitudeOptions<>& options, bool remember,
                                                     const Eigen::Vector3d& forward) {
  if (remember) return std::make_unique<AttitudeEngine<hvkf::AttitudeSmoother<>>>(options, forward);
  return std::make_unique<AttitudeEngine<hvkf::AttitudeFilter<>>>(options, forward);
}

}  // namespace support
