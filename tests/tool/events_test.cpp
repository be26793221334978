#include <fmt/format.h>

#include <cmath>

#include "tool/helpers.hpp"

// Logs with a real event after a calm, filtered with no model file. Each has its truth beside it.
namespace test::events {
namespace {

Call run_column(const std::string& log, const std::string& column, const std::string& options) {
  Call call = Folder().run(fmt::format("'{}/tests/logs/{}.csv' --columns {} --truth true_{} --join {}", HVKF_SOURCE_DIR,
                                       log, column, column, options));
  REQUIRE(call.code == 0);
  return call;
}

TEST_CASE("An event after a calm is followed, and the smoother misses none of it", "[events]") {
  struct Case {
    std::string log;
    std::string column;
    double tolerance;
    int forward;  // rows that may be further off
    int smoothed;
  };
  const Case wanted = GENERATE(values<Case>({{"storm_peak", "level", 0.15, 6, 0},
                                             {"storm_peak_early", "level", 0.15, 6, 0},
                                             {"cruise_then_descent", "altitude", 50, 2, 0},
                                             {"battery_knee", "voltage", 0.07, 2, 0},
                                             {"flat_level", "level", 0.006, 2, 2},
                                             {"thrust_curve", "thrust", 12, 4, 0}}));
  const bool smooth = GENERATE(false, true);
  const auto columns = run_column(wanted.log, wanted.column, smooth ? "--smooth" : "").columns();
  int off = 0;
  for (std::size_t k = 0; const double truth : columns.at("true_" + wanted.column))
    off += std::abs(columns.at(wanted.column + "_estimate")[k++] - truth) <= wanted.tolerance ? 0 : 1;
  CAPTURE(wanted.log, smooth);
  CHECK(off <= (smooth ? wanted.smoothed : wanted.forward));
}

TEST_CASE("Fixes that a faster log holds count once", "[events]") {
  CHECK(run_column("held_fixes", "east", "").rmse() < 1.2);
  CHECK(run_column("held_fixes", "east", "--smooth").rmse() < 0.6);
}

TEST_CASE("A value that stands for missing is found, named or kept", "[faults]") {
  const Call found = run_column("sentinel", "temp", "");
  CHECK(has(found.err, "-200 in column \"temp\" was taken for a missing value"));
  CHECK(found.rmse() < 7);
  CHECK(run_column("sentinel", "temp", "--smooth").rmse() < 3);
  CHECK(run_column("sentinel", "temp", "--missing 7,-200").out == found.out);
  CHECK_FALSE(has(run_column("sentinel", "temp", "--missing none").err, "missing value"));

  const Folder folder;
  const auto says_missing = [&](const char* low, const char* high) {
    std::string log = "t,x\n";
    for (int k = 0; k < 60; ++k)
      log += k % 30 < 5 ? fmt::format("{},{}\n", k, low) : fmt::format("{},{}{}\n", k, high, k % 7);
    folder.write("log.csv", log);
    return has(folder.run("log.csv --columns x").err, "missing value");
  };
  CHECK(says_missing("-9999", "20."));  // The log begins with it.
  CHECK(says_missing("999.9", "1"));
  CHECK_FALSE(says_missing("0", "230."));  // Off and on.
  CHECK_FALSE(says_missing("-1", ""));
}

}  // namespace
}  // namespace test::events
