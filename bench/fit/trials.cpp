#include "trials.hpp"

#include <algorithm>
#include <atomic>
#include <memory>
#include <thread>

#include "support/problems/errors.hpp"
#include "support/scenario.hpp"

// The filters have fixed sizes here, which makes a fit five times as fast.
namespace bench {
namespace {

using hvkf::policy::Auto;
using hvkf::policy::Kalman;
using support::Problem;

template <class Policy, int Order, int Axes>
support::Errors errors_with_sizes(const Problem& problem, bool with_covariance) {
  constexpr int kStates = Order * Axes;
  using Range = hvkf::NonlinearSensor<kStates, 1, hvkf::Range<2>>;
  constexpr bool kHasRanges = Order == 2 && Axes == 2;
  hvkf::Filter<kStates, kStates, Policy> filter(support::prior_of<kStates>(problem));
  std::vector<hvkf::Sensor<hvkf::LinearSensor<kStates, Axes>, Policy>> linear;
  std::vector<hvkf::Sensor<Range, Policy>> ranges;
  for (const Problem::Sensor& sensor : problem.sensors) {
    if (sensor.derivative == Problem::kRange) ranges.emplace_back(Range{{}, sensor.sd});
    if (sensor.derivative != Problem::kRange) linear.emplace_back(support::model_of<kStates, Axes>(problem, sensor));
  }
  support::Errors errors(problem);
  hvkf::Estimate<kStates> estimate{filter.state(), filter.covariance()};
  for (const Problem::Row& row : problem.rows) {
    const auto index = static_cast<std::size_t>(row.sensor);
    (void)filter.predict_to(hvkf::Kinematic<Order, Axes>{problem.density}, row.time);
    if (ranges.empty()) {
      (void)filter.update(linear[index], hvkf::Vector<Axes>::Map(row.y.data()));
    } else if constexpr (kHasRanges) {
      (void)ranges[index].set_model({{{row.anchor[0], row.anchor[1]}, row.anchor[2]}, problem.sensors[index].sd});
      (void)filter.update(ranges[index], row.y[0]);
    }
    estimate.x = filter.state();
    if (with_covariance) estimate.P = filter.covariance();
    errors.add(row.truth, estimate);
  }
  return errors;
}

template <class Policy>
support::Errors errors_on(const Problem& problem, bool with_covariance = false) {
  const auto run = problem.order == 1
                       ? (problem.axes == 1 ? errors_with_sizes<Policy, 1, 1> : errors_with_sizes<Policy, 1, 2>)
                   : problem.axes == 1 ? errors_with_sizes<Policy, 2, 1>
                   : problem.axes == 2 ? errors_with_sizes<Policy, 2, 2>
                                       : errors_with_sizes<Policy, 2, 3>;
  return run(problem, with_covariance);
}

Trial trial_of(const Problem& problem, Trial::Kind kind, double limit) {
  const double reference = problem.reference > 0 ? problem.reference : errors_on<Kalman>(problem).rmse();
  return {problem.name, kind, limit, [shared = std::make_shared<Problem>(problem), reference, kind] {
            const support::Errors errors = errors_on<Auto>(*shared, kind == Trial::Kind::kinematic);
            return Outcome{errors.rmse() / reference, errors.coverage()};
          }};
}

/// Over all states. Under Kalman, the filter is told every true variance.
template <class Policy, int N, int M>
double rmse(const support::Scenario& scenario, const std::vector<support::Run>& runs) {
  const auto& [process, C, D] = scenario.system;
  hvkf::Matrix<N, N> B = hvkf::Matrix<N, N>::Zero();
  B.leftCols(process.B.cols()) = process.B;
  double sum = 0;
  for (const support::Run& run : runs) {
    hvkf::Preset<N, N, M, Policy> filter({.A = process.A, .B = B, .C = C, .D = D, .dt = process.dt},
                                         {.P = hvkf::Matrix<N, N>::Identity()},
                                         {.sensor = {.min_scale = scenario.name == "mistuned" ? 1.0 / 256 : 1}});
    for (const support::Step& now : run) {
      if constexpr (std::is_same_v<Policy, Kalman>) {
        (void)filter.set_process_scales(hvkf::Vector<N>::Constant(now.process_scales[0]));
        (void)filter.sensor().set_scales(now.sensor_scales);
      }
      filter.predict();
      (void)filter.update(now.y);
      sum += (filter.state() - hvkf::Vector<N>::Map(now.truth.data())).squaredNorm();
    }
  }
  return std::sqrt(sum);
}

void add_scenarios(std::vector<Trial>& trials, const std::vector<support::Scenario>& scenarios, Trial::Kind kind,
                   double limit, std::uint64_t seed, int count) {
  for (const support::Scenario& scenario : scenarios) {
    if (scenario.name == "torsion") continue;  // Any constants get it right.
    const auto runs = std::make_shared<std::vector<support::Run>>(
        scenario.simulate_runs(scenario.outlier_rate > 0 ? 4 * count : count, seed));
    const bool planar = scenario.system.C.rows() == 2;
    const double ideal = planar ? rmse<Kalman, 4, 2>(scenario, *runs) : rmse<Kalman, 2, 1>(scenario, *runs);
    trials.push_back({scenario.name, kind, scenario.name == "well-tuned" ? 1.025 : limit, [=] {
                        return Outcome{
                            (planar ? rmse<Auto, 4, 2>(scenario, *runs) : rmse<Auto, 2, 1>(scenario, *runs)) / ideal};
                      }});
  }
}

}  // namespace

std::vector<Trial> recording_trials() {
  std::vector<Trial> trials;
  for (const support::Recording& recording : support::read_recordings()) {
    for (const double factor : support::kDensityFactors) {
      Problem problem = recording;
      problem.density *= factor;
      trials.push_back(trial_of(problem, Trial::Kind::kinematic, 1.5));
      trials.back().is_nominal = factor == 1;
      trials.back().source = recording.source();
    }
  }
  return trials;
}

std::vector<Trial> simulated_trials(std::uint64_t seed, int runs) {
  constexpr double kNoHarm = 1.35;
  std::vector<Trial> trials;
  add_scenarios(trials, support::main_scenarios(), Trial::Kind::main_scenario, 1.2, seed, runs);
  add_scenarios(trials, support::further_scenarios(), Trial::Kind::further_scenario, 1.4, seed, runs);
  std::vector<support::Scenario> starts(2, support::scenario_named("r-far-too-small"));
  starts[0].name += ", start", starts[1].name = "outliers, start";
  starts[0].length = starts[1].length = 200;
  starts[1].sensor_scale = support::always(1), starts[1].outlier_rate = 0.1;
  add_scenarios(trials, starts, Trial::Kind::further_scenario, 2, seed, 10 * runs);
  for (std::uint64_t k = 0; k < static_cast<std::uint64_t>(runs) / 2; ++k) {
    for (const Problem& problem : support::ordinary_situations(seed + k))
      trials.push_back(trial_of(problem, Trial::Kind::situation, problem.reference > 0 ? 0.9 : kNoHarm));
  }
  for (std::uint64_t k = 0; k < 20 * static_cast<std::uint64_t>(runs); ++k)
    trials.push_back(trial_of(support::ordinary_problem(seed + k), Trial::Kind::ordinary, kNoHarm));
  return trials;
}

std::vector<Outcome> run_trials(const std::vector<Trial>& trials, const Tuning& tuning) {
  std::vector<Outcome> outcomes(trials.size());
  std::atomic<std::size_t> next = 0;
  std::vector<std::thread> workers(std::max(1U, std::thread::hardware_concurrency()));
  for (std::thread& worker : workers) {
    worker = std::thread([&] {
      hvkf::detail::kTuning = tuning;
      for (std::size_t k = next++; k < trials.size(); k = next++) {
        outcomes[k] = trials[k].run();
        outcomes[k].ratio = std::fmin(outcomes[k].ratio, 1e3);
      }
    });
  }
  for (std::thread& worker : workers) worker.join();
  return outcomes;
}

}  // namespace bench
