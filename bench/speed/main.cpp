#include <benchmark/benchmark.h>

#include <string_view>

#include "ratios.hpp"

// Takes Google Benchmark's flags, and --ratios for the table of ratios in place of its report.
int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  const bool ratios = argc == 2 && std::string_view(argv[1]) == "--ratios";
  if (!ratios && benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  bench::RatioReporter reporter;
  ratios ? benchmark::RunSpecifiedBenchmarks(&reporter) : benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  return 0;
}
