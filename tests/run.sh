#!/usr/bin/env bash
# Installs what is missing, builds the tests and runs them. Arguments go to CMake.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

install_basics catch2 libxsimd-dev git
configure "$@"
build hvkf-tests
ctest --test-dir "$build_dir" --parallel "$jobs" --output-on-failure
