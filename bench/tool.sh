#!/usr/bin/env bash
# Prints hvkf-filter's rows a second and its memory, on logs of two axes: short, long, geographic, and of many tracks.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

{
  install_basics time
  configure
  build hvkf-filter
} >&2
log=$(mktemp)
trap 'rm -f "$log"' EXIT

# write_log ROWS TRACKS METRES_PER_UNIT
write_log() {
  awk -v rows="$1" -v tracks="$2" -v unit="$3" 'function noise() { return 2 * sqrt(-2 * log(1 - rand())) * cos(6.2832 * rand()) }
    BEGIN {
      print unit == 1 ? "t,id,e,n" : "t,id,lat,lon"
      for (row = 0; row < rows; ++row) {
        k = int(row / tracks)
        printf "%.1f,%d,%.8g,%.9g\n", k / 10, row % tracks, (99 * sin(k / 200) + noise()) / unit, (k / 3 + noise()) / unit
      }
    }' >"$log"
}

# measure NAME ARGUMENTS...
measure() {
  command time -f '%e %M' "$build_dir/examples/hvkf-filter" "$log" "${@:2}" 2>&1 >/dev/null |
    awk -v rows="$(($(wc -l <"$log") - 1))" -v name="$1" \
      'END { printf "%-14s %8d rows %6.2f s %8d rows/s %5.1f MB\n", name, rows, $1, rows / $1, $2 / 1024 }'
}

write_log 100000 1 1
measure auto --columns e,n
write_log 1000000 1 1
for filter in auto hvkf kalman; do measure $filter --columns e,n --filter $filter; done
write_log 1000000 1 111000
measure geographic --columns lat,lon
write_log 1000000 1000 1
measure "1,000 tracks" --columns e,n --by id
