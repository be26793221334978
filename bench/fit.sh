#!/usr/bin/env bash
# Refits the self-tuning filter's constants. With --folds, scores them on sources that they were not fitted to.
# With --attitude, does both for the attitude filter.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

program=hvkf-fit
[[ ${1:-} == --attitude ]] && program=hvkf-fit-attitude
{
  install_basics
  configure
  build "$program"
} >&2
"$build_dir/bench/$program" "$@"
