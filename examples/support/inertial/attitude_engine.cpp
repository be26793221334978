#include <hvkf/inertial/attitude_smoother.hpp>

#include "support/inertial/filter_engine.hpp"

namespace support {
namespace {

template <class Filter>
class AttitudeEngine final : public FilterEngine<Filter> {
  using FilterEngine<Filter>::filter;
  using Estimate = InertialEngine::Estimate;

 public:
  AttitudeEngine(const hvkf::AttitudeOptions<>& options, const Eigen::Vector3d& forward)
      : FilterEngine<Filter>(options), forward_(forward) {}

  hvkf::Result add_fix(const hvkf::Fix<>& /*fix*/) override { return hvkf::Status::invalid_model; }
  /// A speed is along the forward axis.
  hvkf::Result add_aiding(const Aiding& sample) override {
    const bool is_speed = sample.kind == Aiding::Kind::airspeed || sample.kind == Aiding::Kind::wheel_speed;
    return is_speed ? filter().add_velocity(forward_ * sample.value) : hvkf::Status::invalid_model;
  }
  Estimate estimate() const override { return widened(filter().estimate()); }
  hvkf::AidingCalibration<> calibration() const override { return {}; }
  void smooth([[maybe_unused]] const InertialEngine::Visit& visit) const override {
    if constexpr (requires(const Filter& any) { any.smooth(); }) {
      for (const auto& estimate : filter().smooth()) visit(widened(estimate));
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
    out.levelled = out.aligned = filter().started();
    return out;
  }

  Eigen::Vector3d forward_;
};

}  // namespace

std::unique_ptr<InertialEngine> make_attitude_engine(const hvkf::AttitudeOptions<>& options, bool remember,
                                                     const Eigen::Vector3d& forward) {
  if (remember) return std::make_unique<AttitudeEngine<hvkf::AttitudeSmoother<>>>(options, forward);
  return std::make_unique<AttitudeEngine<hvkf::AttitudeFilter<>>>(options, forward);
}

}  // namespace support
