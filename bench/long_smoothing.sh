#!/usr/bin/env bash
# Prints the time and the memory that hvkf-inertial takes to smooth six minutes and an hour at 100 Hz.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

{
  install_basics time
  configure
  build hvkf-inertial
} >&2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A car on the flat that changes its speed and weaves, with a fix each second.
write_logs() {
  awk -v minutes="$1" -v imu="$work/imu.csv" -v gnss="$work/gnss.csv" '
    function noise(sd) { return sd * sqrt(-2 * log(1 - rand())) * cos(6.2832 * rand()) }
    BEGIN {
      print "t,gx,gy,gz,ax,ay,az" >imu
      print "t,n,e,d" >gnss
      for (k = 1; k <= minutes * 6000; ++k) {
        t = k / 100
        push = t < 5 ? 0 : sin((t - 5) / 6)
        turn = speed / 60 * sin(t / 4)
        speed += push / 100
        heading += turn / 100
        east += speed * cos(heading) / 100
        north += speed * sin(heading) / 100
        printf "%.2f,%.5f,%.5f,%.5f,%.4f,%.4f,%.4f\n", t, noise(0.001), noise(0.001), turn + noise(0.001),
          push + noise(0.01), speed * turn + noise(0.01), 9.807 + noise(0.01) >imu
        if (k % 100 == 0) printf "%.2f,%.2f,%.2f,%.2f\n", t, north + noise(1), east + noise(1), noise(1) >gnss
      }
    }'
}

# measure NAME ARGUMENTS...
measure() {
  command time -f '%e %M' "$build_dir/examples/hvkf-inertial" "$work/imu.csv" --smooth "${@:2}" 2>&1 >/dev/null |
    awk -v name="$1" 'END { printf "%-24s %6.2f s %6.0f MB\n", name, $1, $2 / 1024 }'
}

for minutes in 6 60; do
  write_logs $minutes
  measure "attitude, $minutes minutes"
  measure "navigation, $minutes minutes" --gnss "$work/gnss.csv"
done
