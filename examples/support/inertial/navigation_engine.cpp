#include <hvkf/inertial/navigation_smoother.hpp>

#include "support/inertial/filter_engine.hpp"

namespace support {
namespace {

template <class Filter>
class NavigationEngine final : public FilterEngine<Filter> {
  using FilterEngine<Filter>::filter;
  using Estimate = InertialEngine::Estimate;

 public:
  explicit NavigationEngine(const hvkf::NavigationOptions<>& options) : FilterEngine<Filter>(options) {}

  hvkf::Result add_fix(const hvkf::Fix<>& fix) override { return filter().add_fix(fix); }
  hvkf::Result add_aiding(const Aiding& sample) override {
    const auto add = [&](auto... sd) {
      switch (sample.kind) {
        case Aiding::Kind::barometer:
          return filter().add_barometer(sample.value, sd...);
        case Aiding::Kind::wheel_speed:
          return filter().add_wheel_speed(sample.value, sd...);
        case Aiding::Kind::airspeed:
          return filter().add_airspeed(sample.value, sd...);
        case Aiding::Kind::zero_velocity:
          return filter().add_zero_velocity(sd...);
        case Aiding::Kind::range:
          return filter().add_range(sample.anchor, sample.value, sd...);
        default:
          return filter().add_heading(sample.value, sd...);
      }
    };
    return sample.sd == 0 ? add() : add(sample.sd);
  }
  Estimate estimate() const override { return filter().estimate(); }
  hvkf::AidingCalibration<> calibration() const override { return filter().calibration(); }
  void smooth([[maybe_unused]] const InertialEngine::Visit& visit) const override {
    if constexpr (requires(const Filter& any) { any.smooth(); }) {
      for (const Estimate& estimate : filter().smooth()) visit(estimate);
    }
  }
};

}  // namespace

std::unique_ptr<InertialEngine> make_navigation_engine(const hvkf::NavigationOptions<>& options, bool remember) {
  if (remember) return std::make_unique<NavigationEngine<hvkf::NavigationSmoother<>>>(options);
  return std::make_unique<NavigationEngine<hvkf::NavigationFilter<>>>(options);
}

}  // namespace support
