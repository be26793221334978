#!/usr/bin/env bash
# Fuzzes the log reader under the address and undefined-behaviour sanitizers: tests/fuzz.sh [SECONDS]
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

install_packages clang-14 libclang-rt-14-dev libfmt-dev
work=$build_dir/fuzz
mkdir -p "$work/corpus"
printf '\1t,e,n\n0,1.5,-2\n0.5,NA,"1,234.25"\n' >"$work/corpus/plain"
printf '\1# log\r\nTime (ms);e;n\r\nms;m;m\r\n1700000000123;1,5;1.234,5\r\n' >"$work/corpus/european"
printf '\1t\te\tn\n2024-02-29T23:59:60.5+01:00\t1,234\t2\n03/14/2024 1:02:03 PM UTC\t\t\n' >"$work/corpus/dates"
printf '\1\377\376e\0 \0n\0\n\0001\0 \0002\0\n\0' >"$work/corpus/wide"
printf '#include "%s"\n' examples/tool/error.cpp examples/tool/reader/*.cpp tests/tool/fuzz.cpp |
  clang++-14 -std=c++20 -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -I. -Iexamples -Itests \
    -x c++ - -lfmt -o "$work/fuzz"
"$work/fuzz" -max_total_time="${1:-60}" -max_len=600 -timeout=10 -verbosity=0 -print_final_stats=1 \
  -artifact_prefix="$work/" "$work/corpus"
