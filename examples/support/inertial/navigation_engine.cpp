#include <hvkf/inertial.hpp>

#include "support/inertial/engine.hpp"

namespace support {
namespace {

template <class Filter>
class NavigationEngine final : public InertialEngine {
 public:
  explicit NavigationEngine(const hvkf::NavigationOptions<>& options) : filter_(options) {}

  hvkf::Result status() const override { return filter_.status(); }
  hvkf::Result add_imu(double dt, const Eigen::Vector3d& gyro, const Eigen::Vector3d& accel,
                       const Eigen::Vector3d& /*field*/) override {
    return filter_.add_imu(dt, gyro, accel);
  }
  hvkf::Result add_fix(const hvkf::Fix<>& fix) override { return filter_.add_fix(fix); }
  Estimate estimate() const override { return filter_.estimate(); }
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
