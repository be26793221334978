#!/usr/bin/env bash
# Prints every filter's accuracy: bench/scoreboard.sh [--recordings | --ordinary | --scenarios] [RUNS [FIRST_SEED]]
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

{
  install_basics
  configure
  build hvkf-scoreboard
} >&2
"$build_dir/bench/hvkf-scoreboard" "$@"
