#pragma once

#include <optional>
#include <string>

#include "tool/rows.hpp"

namespace tool {

/// What the command line asks for.
struct Request {
  std::string log{};
  std::string model{};
  Names columns{};
  std::optional<support::Kind> filter{};
  std::optional<hvkf::Penalty> penalty{};
  std::string time{};
  std::string by{};
  Names angles{};
  std::optional<double> turn{};
  RowOptions rows{};
  bool join = false;
  bool smooth = false;
  bool offline = false;
  bool diagnostics = false;
  std::string out = "-";
  std::string plot{};
};

/// Filters the log, and writes the outputs and the summary.
void filter_log(const Request& request);

/// Filters simulated data, draws it to `plot`, and prints a table of errors.
void run_demo(const std::string& plot);

}  // namespace tool
