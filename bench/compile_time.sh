#!/usr/bin/env bash
# Compares the time to compile the README's example with that of a plain Eigen filter of the same size.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

install_packages g++ libeigen3-dev pkg-config
read -ra eigen <<<"$(eigen_flags)"
mkdir -p "$build_dir"
awk '/^```/ && inside { exit } inside { print } /^```cpp/ { inside = 1 }' README.md >"$build_dir/readme.cpp"

seconds() {
  local TIMEFORMAT='%U %S'
  { time "${CXX:-g++}" -std=c++20 "$@" -Iinclude "${eigen[@]}" -c -o /dev/null; } 2>&1 | awk '{ print $1 + $2 }'
}

for flags in -O0 -O2 "-O3 -march=native"; do
  read -ra options <<<"$flags"
  for _ in {1..11}; do
    echo "$(seconds "${options[@]}" "$build_dir/readme.cpp") $(seconds "${options[@]}" bench/speed/plain_example.cpp)"
  done | awk -v flags="$flags" '
    NR == 1 || $1 < own { own = $1 }
    NR == 1 || $2 < plain { plain = $2 }
    END { printf "%-18s README %.2f s, plain Eigen %.2f s, ratio %.2f\n", flags, own, plain, own / plain }'
done
