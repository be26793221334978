#include <fmt/format.h>

#include "paper/paper.hpp"

namespace paper {

Report torsion_load(int runs) {
  using support::Kind;
  const auto scenario = support::scenario_named("torsion");
  const auto row = [](const char* name, Kind kind) { return support::contender(name, {.kind = kind}); };
  const std::vector<std::pair<support::Contender, const char*>> rows{
      {row("KF", Kind::kalman), "0.236, 0.236, 1.450, 1.146 | 0.939 ± 0.020"},
      {support::on_whole_covariance("STKF", {.kind = Kind::mmap, .loss = {hvkf::StudentT<>{10}}}),
       "0.305, 0.425, 1.078, 1.001 | 0.781 ± 0.013"},
      {support::on_whole_covariance("VBKF", {.kind = Kind::vbkf}), "0.288, 0.618, 0.980, 0.998 | 0.781 ± 0.031"},
      {row("HVKF", Kind::hvkf), "0.231, 0.231, 0.930, 0.998 | 0.702 ± 0.011"},
      {row("HOHVKF", Kind::hohvkf), "0.231, 0.231, 0.929, 0.998 | 0.701 ± 0.011"},
      {row("SWHVKF", Kind::swhvkf), "0.231, 0.231, 0.930, 0.998 | 0.701 ± 0.011"},
      {support::ideal(), "0.231, 0.231, 0.927, 0.997 | 0.700 ± 0.011"},
      {support::self_tuning(), " | "}};
  Report report{
      fmt::format("Example 2, the torsion load, over {} runs:\n\n| filter | RMSE by state | overall | paper's, by "
                  "state | paper's overall |\n|---|---|--:|---|--:|\n",
                  runs)};
  const auto data = scenario.simulate_runs(runs);
  support::Panel errors{"RMSE of each run: quartiles and extremes", ""};
  for (const auto& [contender, published] : rows) {
    const auto result = score(scenario, data, contender);
    const auto of_state = [&](int state) { return support::spread_of(result.by_run(state)).mean; };
    const auto [mean, sd] = support::spread_of(result.by_run());
    report.results[contender.name] = mean;
    report.text += fmt::format("| {} | {:.3f}, {:.3f}, {:.3f}, {:.3f} | {:.3f} ± {:.3f} | {} |\n", contender.name,
                               of_state(0), of_state(1), of_state(2), of_state(3), mean, sd, published);
    add_box(errors, contender.name, result.by_run());
  }
  const auto tracking =
      scale_tracking(scenario, {{"HVKF", {.kind = Kind::hvkf}}, {"HOHVKF", {.kind = Kind::hohvkf}}, {"auto", {}}});
  report.figures["example2.svg"] =
      support::draw("Example 2: a disturbance of rank 1 on a torsion load", {tracking, errors}, 2);
  return report;
}

}  // namespace paper
