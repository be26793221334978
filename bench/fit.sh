#!/usr/bin/env bash
# Refits the self-tuning filter's constants. With --folds, scores them on sources that they were not fitted to.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

{
  install_basics
  configure
  build hvkf-fit
} >&2
"$build_dir/bench/hvkf-fit" "$@"
