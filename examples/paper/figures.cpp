#include "paper/paper.hpp"

namespace paper {

support::Panel scale_tracking(const support::Scenario& scenario,
                              const std::vector<std::pair<std::string, support::Settings>>& filters) {
  const bool of_sensor = scenario.sensor_active;
  support::Panel panel{
      .title = of_sensor ? "Scale of the measurement noise, in one run" : "Scale of the disturbance, in one run",
      .x_label = "step",
      .log_y = true};
  const support::Run run = scenario.simulate(1);
  const auto last = [](const support::Vector& scales) { return scales[scales.size() - 1]; };
  for (const auto& [name, settings] : filters) {
    const auto filter = scenario.filter(settings);
    support::Series learned{support::Style::line, name, support::colour(panel.series.size())};
    for (const support::Step& now : run) {
      advance(*filter, scenario.system.process, now);
      learned.add(static_cast<double>(learned.x.size()),
                  last(of_sensor ? filter->sensor_scales(0) : filter->process_scales()));
    }
    panel.series.push_back(learned);
  }
  support::Series truth{support::Style::dashes, "true", support::kBlack};
  for (const support::Step& now : run)
    truth.add(static_cast<double>(truth.x.size()), last(of_sensor ? now.sensor_scales : now.process_scales));
  panel.series.push_back(truth);
  return panel;
}

void add_box(support::Panel& panel, const std::string& name, const std::vector<double>& errors) {
  panel.series.push_back(
      {support::Style::box, "", support::colour(0), {static_cast<double>(panel.names.size())}, errors});
  panel.names.push_back(name);
}

}  // namespace paper
