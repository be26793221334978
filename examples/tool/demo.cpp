#include <cmath>

#include "support/chart.hpp"
#include "support/score.hpp"
#include "tool/error.hpp"
#include "tool/report/output_file.hpp"
#include "tool/run.hpp"

namespace tool {
namespace {

using support::colour;
using support::Kind;
using support::Series;
using support::Style;

std::string error_table() {
  constexpr int kRuns = 10;
  std::vector<support::Contender> contenders;
  for (const Kind kind : {Kind::kalman, Kind::mmap, Kind::hvkf, Kind::hohvkf, Kind::swhvkf})
    contenders.push_back(support::contender(name_of(kind), {.kind = kind}));
  contenders.insert(contenders.end(), {support::self_tuning(), support::ideal()});
  std::string out = fmt::format(
      "RMSE on simulated tracks, over {} runs. Only \"ideal\" is told the true noise.\n\n{:<14}", kRuns, "");
  for (const auto& contender : contenders) out += fmt::format("{:>9}", contender.name);
  for (const char* name : {"well-tuned", "sensor-steps", "outliers", "manoeuvre", "everything"}) {
    const auto scenario = support::scenario_named(name);
    const auto runs = scenario.simulate_runs(kRuns);
    out += fmt::format("\n{:<14}", name);
    for (const auto& contender : contenders) out += fmt::format("{:>9.3f}", score(scenario, runs, contender).rmse());
  }
  return out + "\n";
}

std::string picture() {
  auto scenario = support::scenario_named("everything");
  scenario.length = 1000;
  const auto kalman = scenario.filter({.kind = Kind::kalman});
  const auto filter = scenario.filter({});
  support::Panel velocity{"Velocity, which is not measured",
                          "seconds",
                          {{Style::line, "Kalman filter", colour(1)},
                           {Style::line, "AutoFilter", colour(0)},
                           {Style::dashes, "truth", support::kBlack}}};
  support::Panel error{"Position, less the truth",
                       "seconds",
                       {{Style::dots, "measured", support::kGrey},
                        {Style::line, "Kalman filter", colour(1)},
                        {Style::band, "95% band", colour(0)},
                        {Style::line, "AutoFilter", colour(0)},
                        {Style::crosses, "outlier", support::kRed}}};
  error.y_range = {-35, 35};
  const std::vector<Series> learned{{Style::line, "learned", colour(0)}, {Style::dashes, "true", support::kBlack}};
  support::Panel sensor{"Sensor noise R, over nominal", "seconds", learned, true};
  support::Panel process{"Process noise Q, over nominal", "seconds", learned, true};
  double steps = 0;
  for (const support::Step& now : scenario.simulate(1)) {
    const double t = steps * scenario.system.process.dt;
    const Vector plain = advance(*kalman, scenario.system.process, now).x;
    support::require(filter->predict(scenario.system.process));
    const bool outlier = filter->update(0, {now.y}).outlier_probabilities()[0] > 0.5;
    const auto [x, P] = filter->estimate();
    const double miss = x[0] - now.truth[0];
    velocity.series[0].add(t, plain[1]);
    velocity.series[1].add(t, x[1]);
    velocity.series[2].add(t, now.truth[1]);
    error.series[outlier ? 4 : 0].add(t, now.y[0] - now.truth[0]);
    error.series[1].add(t, plain[0] - now.truth[0]);
    error.series[2].add(t, miss - 1.96 * std::sqrt(P(0, 0)), miss + 1.96 * std::sqrt(P(0, 0)));
    error.series[3].add(t, miss);
    sensor.series[0].add(t, filter->sensor_scales(0)[0]);
    sensor.series[1].add(t, scenario.sensor_scale(steps++ / scenario.length));
    process.series[0].add(t, filter->process_scales()[0]);
    process.series[1].add(t, now.process_scales[0]);
  }
  return support::draw("A manoeuvre, a sensor turned noisy and outliers, with no tuning",
                       {error, velocity, sensor, process}, 2);
}

}  // namespace

void run_demo(const std::string& plot) {
  OutputFile file(plot);
  file.write(picture());
  file.finish();
  write_standard_output(error_table() + "\nThe plot is in " + plot +
                        ". For your own log: hvkf-filter LOG.csv --columns x,y\n");
  file.commit();
}

}  // namespace tool
