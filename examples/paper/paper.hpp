#pragma once

#include <map>
#include <string>
#include <vector>

#include "support/chart.hpp"
#include "support/score.hpp"

// The simulations of "Hierarchical Variational Kalman Filtering" (Li, Shi, Zheng and Shi, arXiv 2607.00877).
namespace paper {

struct Report {
  std::string text;                              ///< Markdown.
  std::map<std::string, std::string> figures{};  ///< SVG, by file name.
  std::map<std::string, double> results{};       ///< The main figure of each row of the table.
};

/// Example 1. Its results are the gains over the Kalman filter, in percent.
Report measurement_noise(int runs);
/// Example 1 offline. Its results are the RMS errors of log R.
Report penalties(int runs);
/// Example 2. Its results are the overall RMSEs.
Report torsion_load(int runs);
/// Example 3. Its results are the RMSEs of the disturbance.
Report manipulator(int runs);
/// Its results are the means and the variances of x.
Report cavi_against_mmap();
Report speed_against_variance();

/// A scale as each filter learns it over one run, beside the truth.
support::Panel scale_tracking(const support::Scenario& scenario,
                              const std::vector<std::pair<std::string, support::Settings>>& filters);

/// Adds a filter's errors over runs to a panel of boxes.
void add_box(support::Panel& panel, const std::string& name, const std::vector<double>& errors);

}  // namespace paper
