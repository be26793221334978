#include "ratios.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>

namespace bench {
namespace {

/// The multiplications and additions that a Kalman step needs, with symmetry used and no padding.
double needed_arithmetic(double n, double m) {
  const double predict = 2 * n * n + 2 * n * n * n + n * n * (n + 1);
  const double gain = 2 * n * n * m + n * m * (m + 1) + m * m * m + 2 * n * m * m;
  return predict + gain + 4 * n * m + n * (n + 1) * m;
}

void print_figure(const char* what, double value) {
  if (!std::isnan(value)) std::printf("%-66s %8.2f\n", what, value);
}

}  // namespace

void RatioReporter::ReportRuns(const std::vector<Run>& runs) {
  for (const Run& run : runs) {
    if (run.run_type != Run::RT_Iteration || !run.counters.contains("items_per_second")) continue;
    const std::string& name = run.run_name.function_name;
    times_[name] = std::fmin(time(name), 1e9 / run.counters.at("items_per_second"));
    if (run.counters.contains("bytes_per_step")) bytes_[name] = run.counters.at("bytes_per_step");
  }
}

double RatioReporter::time(const std::string& name) const {
  return times_.contains(name) ? times_.at(name) : std::nan("");
}

void RatioReporter::print_table(const std::string& suffix, const std::vector<std::string>& sizes) const {
  const std::string plain = "plain_eigen" + suffix;
  const auto has = [&](const std::string& row) {
    return std::any_of(sizes.begin(), sizes.end(), [&](const auto& size) { return times_.contains(row + "/" + size); });
  };
  if (!has(plain)) return;
  std::printf("%-22s", "");
  for (const std::string& size : sizes) std::printf("%10s", size.c_str());
  std::printf("\n%-22s", (plain + ", ns").c_str());
  for (const std::string& size : sizes) std::printf("%10.0f", time(std::string(plain).append("/").append(size)));
  for (const char* filter : {"tidy_eigen",
                             "kalman_varying",
                             "hvkf_varying",
                             "auto_varying",
                             "kalman",
                             "hvkf",
                             "auto",
                             "mmap",
                             "square_root",
                             "hohvkf",
                             "swhvkf",
                             "swhvkf_window_10",
                             "swhvkf_window_20",
                             "swhvkf_window_40",
                             "batch_kalman",
                             "batch_mmap",
                             "batch_hvkf",
                             "batch_hohvkf",
                             "batch_auto",
                             "opencv"}) {
    if (!has(filter + suffix)) continue;
    std::printf("\n%-22s", (filter + suffix).c_str());
    for (const std::string& size : sizes) {
      const std::string end = std::string(suffix).append("/").append(size);
      const double ratio = time(filter + end) / time("plain_eigen" + end);
      std::isnan(ratio) ? std::printf("%10s", "") : std::printf("%10.2f", ratio);
    }
  }
  std::printf("\n\n");
}

void RatioReporter::print_models() const {
  const auto over = [&](const char* what, const std::string& own, const std::string& baseline) {
    print_figure(what, time(own) / time(baseline));
  };
  over("ConstantVelocity<2> with uneven steps, over the same by hand", "uneven/4x2", "uneven_by_hand/4x2");
  over("the same under Auto", "uneven_auto/4x2", "uneven_by_hand/4x2");
  over("ConstantVelocity<3> with uneven steps, over the same by hand", "uneven/6x3", "uneven_by_hand/6x3");
  over("the same under Auto", "uneven_auto/6x3", "uneven_by_hand/6x3");
  over("range and bearing, automatic Jacobians over hand-written ones", "extended/4x2", "extended_by_hand/4x2");
  over("an entry missing, over the same by hand", "missing/6x3", "missing_by_hand/6x3");
  over("15 states, 100 predicts to an update: Kalman over plain Eigen", "predicts_kalman/15x6",
       "predicts_by_hand/15x6");
  over("the same: Auto over plain Eigen", "predicts_auto/15x6", "predicts_by_hand/15x6");
  over("attitude: an IMU sample over plain_eigen/4x2", "attitude", "plain_eigen/4x2");
  over("navigation: an IMU sample over a plain predict of 15 states", "navigation", "predicts_by_hand/15x6");
  over("a track of a batch under Auto, over a single AutoFilter", "batch_auto/4x2", "auto/4x2");
  over("the same over one of 1,000 in a vector", "batch_auto/4x2", "separate_auto/4x2");
  over("smoother: one of 1e5 steps, filtering included, over a plain step", "smoother/100000", "plain_eigen/4x2");
  over("the same in fresh memory", "smoother_fresh/100000", "plain_eigen/4x2");
}

void RatioReporter::print_growth() const {
  const double many = time("batch_hvkf_100000/4x2");
  print_figure("batch_hvkf/4x2: time for each track, 100,000 tracks over 1,000", many / time("batch_hvkf/4x2"));
  print_figure("batch_hvkf/4x2: speed of two threads over one", many / time("batch_hvkf_100000_two_threads/4x2"));
  for (const std::string name : {"smoother", "smoother_fresh", "fit_two_pass", "fit_l2", "fit_l1", "fit_l0"}) {
    print_figure((name + ": ns for each of 1e6 steps").c_str(), time(name + "/1000000"));
    print_figure((name + ": time for 1e6 steps over 1e5").c_str(),
                 10 * time(name + "/1000000") / time(name + "/100000"));
  }
  if (bytes_.contains("smoother/100000") && bytes_.contains("smoother/1000000")) {
    print_figure("smoother: bytes for each of 1e6 steps", bytes_.at("smoother/1000000"));
    print_figure("smoother: memory for 1e6 steps over 1e5",
                 10 * bytes_.at("smoother/1000000") / bytes_.at("smoother/100000"));
  }
  print_figure("peak arithmetic of one core, GFLOP/s", 1 / time("peak_arithmetic"));
  print_figure("kalman/15x6: needed arithmetic, in % of that peak",
               100 * needed_arithmetic(15, 6) * time("peak_arithmetic") / time("kalman/15x6"));
}

void RatioReporter::Finalize() {
  std::printf("Time for a predict and an update, over plain Eigen's.\n\n");
  print_table("", {"2x1", "4x2", "4x4", "6x3", "9x3", "15x6"});
  print_table("_float", {"4x2", "9x3"});
  print_table("_dynamic", {"4x2", "15x6", "30x10", "60x20"});
  print_models();
  print_growth();
}

}  // namespace bench
