#!/usr/bin/env bash
# Prints the paper's tables beside the library's, and draws the figures. Arguments go to hvkf-paper.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

{
  install_basics
  configure
  build hvkf-paper
} >&2
[[ " $* " == *" --out"* ]] || set -- --out "$build_dir/paper" "$@"
"$build_dir/examples/hvkf-paper" "$@"
