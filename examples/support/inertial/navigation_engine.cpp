#include <hvkf/inertial/navigation_smoother.hpp>
#include <hvkf/saving.hpp>

#include "support/inertial/engine.hpp"

namespace support {
namespace {

template <class Filter>
class NavigationEngine final : public InertialEngine {
 public:
  explicit NavigationEngine(const hvkf::NavigationOptions<>& options) : filter_(options) {}

  hvkf::Result status() const override { return filter_.status(); }
  hvkf::Result add_imu(double dt, const Eigen::Vector3d& gyro, const Eigen::Vector3d& accel,
                       const Eigen::Vector3d& field) override {
    return filter_.add_imu(dt, gyro, accel, field);
  }
  hvkf::Result add_fix(const hvkf::Fix<>& fix) override { return filter_.add_fix(fix); }
  hvkf::Result add_aiding(const Aiding& sample) override {
    const auto add = [&](auto... sd) {
      switch (sample.kind) {
        case Aiding::Kind::barometer:
          return filter_.add_barometer(sample.value, sd...);
        case Aiding::Kind::wheel_speed:
          return filter_.add_wheel_speed(sample.value, sd...);
        case Aiding::Kind::airspeed:
          return filter_.add_airspeed(sample.value, sd...);
        case Aiding::Kind::zero_velocity:
          return filter_.add_zero_velocity(sd...);
        case Aiding::Kind::range:
          return filter_.add_range(sample.anchor, sample.value, sd...);
        default:
          return filter_.add_heading(sample.value, sd...);
      }
    };
    return sample.sd == 0 ? add() : add(sample.sd);
  }
  Estimate estimate() const override { return filter_.estimate(); }
  hvkf::AidingCalibration<> calibration() const override { return filter_.calibration(); }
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
      for (const Estimate& estimate : filter_.smooth()) visit(estimate);
    }
  }

 private:
  Filter filter_;
};

}  // namespace

std::unique_ptr<InertialEngine> make_navigation_engine(const hvkf::NavigationOptions<>& options, bool remember) {
  if (remember) return std::make_unique<NavigationEngine<hvkf::NavigationSmoother<>>>(options);
  return std::make_unique<NavigationEngine<hvkf::NavigationFilter<>>>(options);
}

}  // namespace support
