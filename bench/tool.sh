#!/usr/bin/env bash
# Prints hvkf-filter's rows a second and its memory, on position logs of two axes and two lengths.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

{
  install_basics time
  configure
  build hvkf-filter
} >&2
log=$(mktemp)
trap 'rm -f "$log"' EXIT
for rows in 100000 1000000; do
  awk -v rows=$rows 'function noise() { return 2 * sqrt(-2 * log(1 - rand())) * cos(6.2832 * rand()) }
    BEGIN {
      print "t,e,n"
      for (k = 0; k < rows; ++k) printf "%.1f,%.3f,%.3f\n", k / 10, 99 * sin(k / 200) + noise(), k / 3 + noise()
    }' >"$log"
  for filter in auto hvkf kalman; do
    command time -f '%e %M' "$build_dir/examples/hvkf-filter" "$log" --columns e,n --filter $filter 2>&1 >/dev/null |
      awk -v rows=$rows -v filter=$filter \
        'END { printf "%-7s %8d rows %6.2f s %8d rows/s %5.1f MB\n", filter, rows, $1, rows / $1, $2 / 1024 }'
  done
done
