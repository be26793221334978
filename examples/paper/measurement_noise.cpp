#include <fmt/format.h>

#include <cmath>

#include "paper/paper.hpp"

namespace paper {

using support::Kind;

Report measurement_noise(int runs) {
  const auto scenario = support::scenario_named("sensor-steps");
  const auto settings = [](Kind kind) {
    return support::Settings{
        .kind = kind, .rho = 0.99, .high_order = decltype(support::Settings::high_order)::velocity(0.4925)};
  };
  const auto row = [&](const char* name, Kind kind) { return support::contender(name, settings(kind)); };
  const std::vector<std::pair<support::Contender, const char*>> rows{
      {row("KF", Kind::kalman), "0.536 ± 0.072 | "},
      {row("VBKF", Kind::vbkf), "0.276 ± 0.053 | 48.6"},
      {row("MMAP", Kind::mmap), "0.349 ± 0.071 | 34.9"},
      {row("HVKF", Kind::hvkf), "0.276 ± 0.053 | 48.5"},
      {row("HOHVKF", Kind::hohvkf), "0.260 ± 0.052 | 51.5"},
      {row("SWHVKF", Kind::swhvkf), "0.257 ± 0.047 | 52.2"},
      {support::ideal(), "0.232 ± 0.057 | 56.8"},
      {support::contender("Welsch", {.kind = Kind::mmap, .loss = {hvkf::Welsch<>{}}}), " | "},
      {support::self_tuning(), " | "}};
  Report report{
      fmt::format("Example 1, measurement noise, over {} runs:\n\n| filter | RMSE | gain, % | paper's RMSE | paper's "
                  "gain |\n|---|--:|--:|--:|--:|\n",
                  runs)};
  const auto data = scenario.simulate_runs(runs);
  support::Panel errors{.title = "RMSE of each run: quartiles and extremes", .x_label = "", .log_y = true};
  double plain = 0;
  for (const auto& [contender, published] : rows) {
    const auto by_run = score(scenario, data, contender).by_run();
    const auto [mean, sd] = support::spread_of(by_run);
    plain = plain > 0 ? plain : mean;
    report.results[contender.name] = 100 * (1 - mean / plain);
    report.text += fmt::format("| {} | {:.3f} ± {:.3f} | {:.1f} | {} |\n", contender.name, mean, sd,
                               100 * (1 - mean / plain), published);
    add_box(errors, contender.name, by_run);
  }
  const auto tracking =
      scale_tracking(scenario, {{"HVKF", settings(Kind::hvkf)}, {"HOHVKF", settings(Kind::hohvkf)}, {"auto", {}}});
  report.figures["example1.svg"] = support::draw("Example 1: measurement noise that steps", {tracking, errors}, 2);
  return report;
}

Report penalties(int runs) {
  const auto scenario = support::scenario_named("sensor-steps");
  const auto data = scenario.simulate_runs(runs);
  Report report{fmt::format(
      "Example 1 offline, over {} runs:\n\n| fit | RMS error of log R | RMSE of the smoothed state |\n|---|--:|--:|\n",
      runs)};
  std::vector<support::Panel> panels;
  for (const auto& [name, penalty] : {std::pair{"two-pass", hvkf::Penalty::two_pass},
                                      {"l2", hvkf::Penalty::l2},
                                      {"l1", hvkf::Penalty::l1},
                                      {"l0", hvkf::Penalty::l0}}) {
    const double share = 1.0 / (runs * scenario.length);
    double logs = 0;
    double squares = 0;
    support::Series offline{support::Style::line, "offline", support::colour(1)};
    for (const support::Run& run : data) {
      const auto filter = scenario.filter({.kind = Kind::hvkf, .remember = true});
      for (const support::Step& now : run) advance(*filter, scenario.system.process, now);
      const support::Offline result = filter->smooth_offline({.penalty = penalty});
      support::require(result);
      for (std::size_t k = 0; k < run.size(); ++k) {
        logs += share * std::pow(std::log(result.sensor_scales[k][0] / run[k].sensor_scales[0]), 2);
        squares += share * (result.estimates[k].x - run[k].truth).cwiseAbs2().mean();
        if (&run == data.data()) offline.add(static_cast<double>(k), result.sensor_scales[k][0]);
      }
    }
    report.results[name] = std::sqrt(logs);
    report.text += fmt::format("| {} | {:.3f} | {:.3f} |\n", name, std::sqrt(logs), std::sqrt(squares));
    panels.push_back(scale_tracking(scenario, {{"HVKF, online", {.kind = Kind::hvkf}}}));
    panels.back().title = name;
    panels.back().series.push_back(offline);
  }
  report.figures["penalties.svg"] =
      support::draw("Example 1: the scale of the measurement noise, fitted to the whole run", panels, 2);
  return report;
}

}  // namespace paper
