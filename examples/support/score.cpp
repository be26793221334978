#include "support/score.hpp"

#include <cmath>

namespace support {
namespace {

Process driven(Process process, const Step& now) {
  if (now.drive.size() > 0) process.drive = now.drive;
  return process;
}

}  // namespace

std::unique_ptr<Engine> Scenario::filter(const Settings& settings) const {
  const auto states = system.C.cols();
  auto engine = make_engine(settings, {{.x = Vector::Zero(states), .P = Matrix::Identity(states, states)},
                                       static_cast<int>(system.process.B.cols()),
                                       process_active});
  require(engine->status());
  require(engine->add_sensor({system.C, system.D, sensor_active}));
  return engine;
}

Estimate advance(Engine& filter, const Process& process, const Step& now) {
  require(filter.predict(process));
  require(filter.update(0, {now.y}));
  return filter.estimate();
}

Contender contender(const std::string& name, const Settings& settings) {
  return {name, [=](const Scenario& scenario) -> Stepper {
            return [filter = std::shared_ptr(scenario.filter(settings)), process = scenario.system.process](
                       const Step& now) { return advance(*filter, driven(process, now), now); };
          }};
}

Contender ideal() {
  return {"ideal", [](const Scenario& scenario) -> Stepper {
            return [filter = std::shared_ptr(scenario.filter({.kind = Kind::kalman})),
                    process = scenario.system.process](const Step& now) {
              require(filter->set_process_scales(now.process_scales));
              require(filter->set_sensor_scales(0, now.sensor_scales));
              return advance(*filter, driven(process, now), now);
            };
          }};
}

Contender on_whole_covariance(const std::string& name, const Settings& settings) {
  return {name, [=](Scenario scenario) -> Stepper {
            const Process process = scenario.system.process;
            scenario.system.process.B = process.A;  // One channel for each state.
            scenario.process_active = true;
            return [filter = std::shared_ptr(scenario.filter(settings)), process](const Step& now) {
              return advance(*filter, hvkf::whole_covariance(driven(process, now), filter->estimate()), now);
            };
          }};
}

Contender self_tuning(bool all_active) {
  return {all_active ? "auto, all" : "auto", [=](Scenario scenario) {
            Settings settings;
            if (scenario.name == "mistuned") settings.min_scale = 1.0 / 256;
            if (all_active && scenario.name != "torsion") {
              scenario.process_active = true;
              scenario.sensor_active = true;
            }
            return contender("", settings).start(scenario);
          }};
}

Spread spread_of(const std::vector<double>& values) {
  const auto count = static_cast<double>(values.size());
  Spread spread;
  for (const double value : values) spread.mean += value / count;
  for (const double value : values) spread.sd += std::pow(value - spread.mean, 2) / std::max(count - 1, 1.0);
  spread.sd = std::sqrt(spread.sd);
  return spread;
}

double Score::rmse() const {
  double sum = 0;
  for (const Vector& run : squares) sum += run.mean();
  return std::sqrt(sum / static_cast<double>(squares.size()));
}

std::vector<double> Score::by_run(int state) const {
  std::vector<double> errors;
  errors.reserve(squares.size());
  for (const Vector& run : squares) errors.push_back(std::sqrt(state < 0 ? run.mean() : run[state]));
  return errors;
}

Score score(const Scenario& scenario, const std::vector<Run>& runs, const Contender& contender) {
  constexpr double kChiSquare95 = 3.8415;
  Score result;
  for (const Run& run : runs) {
    const Stepper step = contender.start(scenario);
    const double share = 1 / static_cast<double>(run.size());
    Vector& sum = result.squares.emplace_back(Vector::Zero(scenario.system.C.cols()));
    for (const Step& now : run) {
      const Estimate estimate = step(now);
      sum += share * (estimate.x - now.truth).cwiseAbs2();
      const bool covered = std::pow(estimate.x[0] - now.truth[0], 2) <= kChiSquare95 * estimate.P(0, 0);
      result.coverage += covered ? share / static_cast<double>(runs.size()) : 0;
    }
  }
  return result;
}

}  // namespace support
