#include "support/inertial/recorded.hpp"
#include "tables.hpp"

namespace bench {
namespace {

void print_platforms() {
  print_head({"inclination, degrees", "VQF", "filtered", "covered", "smoothed"});
  for (const auto& trial : support::read_platform_trials()) {
    const auto forward = support::score_attitude(trial);
    fmt::print("| {} | {:.2f} | {:.2f} | {:.0f}% | {:.2f} |\n", trial.name, trial.reference, forward.inclination,
               100 * forward.tilt_covered, support::score_attitude(trial, true).inclination);
  }
  fmt::print("\n");
}

}  // namespace

void print_inertial() {
  const auto trials = support::read_attitude_trials();
  if (trials.empty()) return fmt::print("The inertial recordings are SKIPPED: HVKF_DATA_DIR does not name them.\n\n");
  print_head({"attitude, degrees", "total", "inclination", "covered", "smoothed", "inclination", "covered"});
  Eigen::Array<double, 6, 1> mean = Eigen::Array<double, 6, 1>::Zero();
  const auto print = [](const std::string& name, const auto& row) {
    fmt::print("| {} | {:.2f} | {:.2f} | {:.0f}% | {:.2f} | {:.2f} | {:.0f}% |\n", name, row[0], row[1], 100 * row[2],
               row[3], row[4], 100 * row[5]);
  };
  for (const auto& trial : trials) {
    const auto forward = support::score_attitude(trial);
    const auto smoothed = support::score_attitude(trial, true);
    const Eigen::Array<double, 6, 1> row{forward.total,  forward.inclination,  forward.covered,
                                         smoothed.total, smoothed.inclination, smoothed.covered};
    print(trial.name, row);
    mean += row / static_cast<double>(trials.size());
  }
  print("mean", mean);
  fmt::print("\n");
  print_platforms();
  print_head(
      {"navigation, metres", "at most", "horizontal", "covered", "heading", "no forward axis", "smoothed", "covered"});
  for (auto& trial : support::read_navigation_trials()) {
    const auto forward = support::score_navigation(trial);
    const auto smoothed = support::score_navigation(trial, true);
    trial.options.finds_forward_axis = false;
    fmt::print("| {} | {:.2f} | {:.3f} | {:.0f}% | {} | {:.3f} | {:.3f} | {:.0f}% |\n", trial.name, trial.reference,
               forward.horizontal, 100 * forward.covered,
               std::isnan(forward.heading) ? "" : fmt::format("{:.1f}", forward.heading),
               support::score_navigation(trial).horizontal, smoothed.horizontal, 100 * smoothed.covered);
  }
  fmt::print("\n");
}

}  // namespace bench
