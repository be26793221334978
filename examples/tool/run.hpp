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
  RowOptions rows{};
  bool smooth = false;
  bool offline = false;
  bool diagnostics = false;
  std::string out = "-";
  std::string plot{};
};

/// Filters the log, writes the outputs, and returns the summary.
std::string filter_log(const Request& request);

/// Filters simulated data, draws it to `plot`, and returns the table of errors.
std::string run_demo(const std::string& plot);

}  // namespace tool
