#include <hvkf/inertial.hpp>

#include "problem.hpp"
#include "support/inertial/simulation.hpp"

// An item is one IMU sample at 100 Hz, with the state read after it. The filters' own steps fall among those.
namespace bench {
namespace {

template <class Step>
void time_samples(benchmark::State& state, const support::InertialRun& run, std::size_t first, const Step& step) {
  std::size_t k = first;
  for ([[maybe_unused]] auto _ : state) {
    benchmark::DoNotOptimize(step(run.imu[k], k == first));
    k = k + 1 < run.imu.size() ? k + 1 : first;
  }
  state.SetItemsProcessed(state.iterations());
}

void time_attitude(benchmark::State& state) {
  hvkf::AttitudeFilter filter;
  time_samples(state, support::simulate({.carrier = support::Carrier::hand}), 0, [&](const auto& row, bool again) {
    if (again) filter = hvkf::AttitudeFilter();
    if (!filter.add_imu(0.01, row.gyro, row.accel, row.field).ok()) state.SkipWithError("a sample was refused");
    return filter.attitude();
  });
}

/// Outages of 15 s, from a filter that has had a minute of fixes.
void time_navigation(benchmark::State& state) {
  constexpr std::size_t kAided = 6000;
  const auto run = support::simulate({.seconds = 75});
  hvkf::NavigationFilter aided;
  auto next = run.fixes.begin();
  for (std::size_t k = 0; k < kAided; ++k) {
    (void)aided.add_imu(0.01, run.imu[k].gyro, run.imu[k].accel);
    if (next->t <= run.imu[k].t) (void)aided.add_fix(next++->fix);
  }
  auto filter = aided;
  time_samples(state, run, kAided, [&](const auto& row, bool again) {
    if (again) filter = aided;
    if (!filter.add_imu(0.01, row.gyro, row.accel).ok() || !filter.aligned()) state.SkipWithError("it is lost");
    return filter.state();
  });
}

const Registration inertial_rows([] {
  add("attitude", time_attitude);
  add("navigation", time_navigation);
});

}  // namespace
}  // namespace bench
