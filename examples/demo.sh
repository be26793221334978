#!/usr/bin/env bash
# Installs what is missing, builds hvkf-filter and runs it: the demo, or with these arguments.
set -euo pipefail
caller=$PWD
source "$(dirname "$0")/../.cmake/setup.sh"

{
  install_basics
  configure
  build hvkf-filter
} >&2
tool=$(cd "$build_dir" && pwd)/examples/hvkf-filter
cd "$caller"
"$tool" "$@"
