#pragma once

#include <benchmark/benchmark.h>

#include <map>
#include <string>
#include <vector>

namespace bench {

/// Prints, at the end, each filter's time over plain Eigen's, with its limit. Each time is the best of its repetitions.
class RatioReporter final : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& /*context*/) override { return true; }
  void ReportRuns(const std::vector<Run>& runs) override;
  void Finalize() override;

 private:
  void print_table(const std::string& suffix, const std::vector<std::string>& sizes) const;
  void print_models() const;
  void print_growth() const;
  /// Nanoseconds for one item; NaN if it was not run.
  double time(const std::string& name) const;

  std::map<std::string, double> times_;
  std::map<std::string, double> bytes_;
};

}  // namespace bench
