#!/usr/bin/env bash
# Installs what is missing, builds hvkf-inertial and runs it: the demo, or with these arguments.
set -euo pipefail
caller=$PWD
source "$(dirname "$0")/../.cmake/setup.sh"

{
  install_basics
  configure
  build hvkf-inertial
} >&2
tool=$(cd "$build_dir" && pwd)/examples/hvkf-inertial
cd "$caller"
"$tool" "$@"
