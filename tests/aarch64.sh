#!/usr/bin/env bash
# Runs the core's and the batch's tests on NEON, under qemu-user.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

install_packages g++-aarch64-linux-gnu qemu-user libeigen3-dev catch2 libxsimd-dev pkg-config
read -ra eigen <<<"$(eigen_flags)"
work=$build_dir/aarch64
mkdir -p "$work"
compile() {
  aarch64-linux-gnu-g++ -std=c++20 "${warnings[@]}" -Wno-psabi -Iinclude -Iexamples -Itests "${eigen[@]}" \
    -DHVKF_GOLDEN_DIR="\"$PWD/tests/golden\"" "$@"
}
compile -c tests/support/main.cpp -o "$work/main.o" &
printf '#include "%s"\n' support/reference.cpp golden_test.cpp core/kernel_test.cpp eigen_traps_test.cpp batch_test.cpp |
  compile -c -x c++ - -o "$work/tests.o"
wait $!
compile -static "$work/main.o" "$work/tests.o" -o "$work/tests"
qemu-aarch64 "$work/tests"
