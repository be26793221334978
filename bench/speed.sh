#!/usr/bin/env bash
# Prints the table of speed ratios. With --portable, for a build without -march=native.
# Further arguments go to Google Benchmark.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

target=hvkf-bench
if [[ ${1:-} == --portable ]]; then
  target=hvkf-bench-portable
  shift
fi
{
  install_basics libbenchmark-dev libxsimd-dev
  configure
  build "$target"
} >&2
"$build_dir/bench/$target" --ratios --benchmark_min_time=0.05 --benchmark_repetitions=9 \
  --benchmark_enable_random_interleaving=true "$@"
