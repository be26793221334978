#include <hvkf/inertial/smoothing.hpp>

#include "support/inertial/engine.hpp"

namespace support {
namespace {

template <class Filter>
class AttitudeEngine final : public InertialEngine {
 public:
  explicit AttitudeEngine(const hvkf::AttitudeOptions<>& options) : filter_(options) {}

  hvkf::Result status() const override { return filter_.status(); }
  hvkf::Result add_imu(double dt, const Eigen::Vector3d& gyro, const Eigen::Vector3d& accel,
                       const Eigen::Vector3d& field) override {
    return filter_.add_imu(dt, gyro, accel, field);
  }
  hvkf::Result add_fix(const hvkf::Fix<>& /*fix*/) override { return hvkf::Status::invalid_model; }
  Estimate estimate() const override { return widened(filter_.estimate()); }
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
    out.attitude_covariance = estimate.covariance;
    out.gyro_bias_sd = estimate.gyro_bias_sd;
    out.levelled = out.aligned = filter_.started();
    return out;
  }

  Filter filter_;
};

}  // namespace

std::unique_ptr<InertialEngine> make_attitude_engine(const hvkf::AttitudeOptions<>& options, bool remember) {
  if (remember) return std::make_unique<AttitudeEngine<hvkf::AttitudeSmoother<>>>(options);
  return std::make_unique<AttitudeEngine<hvkf::AttitudeFilter<>>>(options);
}

}  // namespace support
