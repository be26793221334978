#!/usr/bin/env bash
# Prints the table of speed ratios, for this machine, or with -march=x86-64-v3 or the like, for that instruction set.
# --portable is for the architecture's baseline. Further arguments go to Google Benchmark.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

options=()
if [[ ${1:-} == --portable ]]; then
  [[ $(uname -m) == x86_64 ]] && baseline=x86-64 || baseline=armv8-a
  set -- "-march=$baseline" "${@:2}"
fi
if [[ ${1:-} == -march=* ]]; then
  build_dir=$build_dir/${1#-march=}
  options=(-DCMAKE_CXX_FLAGS="$1")
  shift
fi
{
  install_basics libbenchmark-dev libxsimd-dev
  configure "${options[@]}"
  build hvkf-bench
} >&2
"$build_dir/bench/hvkf-bench" --ratios --benchmark_min_time=0.05 --benchmark_repetitions=9 \
  --benchmark_enable_random_interleaving=true "$@"
