#!/usr/bin/env bash
# Fuzzes the readers of logs, models and saved filters, under the address and undefined-behaviour sanitizers:
# tests/fuzz.sh [SECONDS [SEED]]. With no seed, each run tries other inputs.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

install_basics clang-14 libclang-rt-14-dev
seconds=${1:-60}
seed=${2:-0}
optimisation=-O$((seconds > 60)) # Only a long run repays the time that it takes to compile.
work=$build_dir/fuzz
mkdir -p "$work/corpus"
printf '\1t,e,n\n0,1.5,-2\n0.5,NA,"1,234.25"\n' >"$work/corpus/plain"
printf '\1# log\r\nTime (ms);e;n\r\nms;m;m\r\n1700000000123;1,5;1.234,5\r\n' >"$work/corpus/european"
printf '\1t\te\tn\n2024-02-29T23:59:60.5+01:00\t1,234\t2\n03/14/2024 1:02:03 PM UTC\t\t\n' >"$work/corpus/dates"
printf '\1\377\376e\0 \0n\0\n\0001\0 \0002\0\n\0' >"$work/corpus/wide"
for log in track.gpx track.nmea rtklib.pos serial_monitor.txt deeplabcut.csv run.tcx glider.igc split_date.csv; do
  { printf '\1' && head -c 560 "tests/logs/$log"; } >"$work/corpus/$log"
done
printf '\1{"t":1,"a":{"x":2,"y":[3,null]}}\n{"t":2,"a":{"x":NaN},"s":"\\""}\n' >"$work/corpus/lines"
printf '\1{"features":[{"properties":{"times":[1e9]},"geometry":{"type":"LineString","coordinates":[[8,47]]}}]}' \
  >"$work/corpus/geojson"
printf '\1<kml><Placemark><gx:Track><when>2024-06-15</when><gx:coord>8 47</gx:coord></gx:Track><LineString><coordinates>8,47 9,47</coordinates></LineString></Placemark></kml>' \
  >"$work/corpus/kml"
for model in tests/golden/*.toml; do { printf '\2' && cat "$model"; } >"$work/corpus/${model##*/}"; done
printf '\2by="id"\nangle=["e"]\ngeographic=true\n[process]\nmodel="constant-velocity"\naxes=2\n[[sensor]]\nmodel="position"\ncolumns=["e","n"]\nsd=1\n' \
  >"$work/corpus/named.toml"
mkdir -p "$work/saved-corpus"
cp tests/saved/*.bin "$work/saved-corpus"
read -ra eigen <<<"$(eigen_flags)"

# fuzz NAME MOST_BYTES CORPUS SOURCES...
fuzz() {
  printf '#include "%s"\n' "${@:4}" |
    clang++-14 -std=c++20 "$optimisation" -gline-tables-only -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
      -I. -Iinclude -Iexamples -Itests "${eigen[@]}" -x c++ - -lfmt -lexpat -lGeographicLib -o "$work/$1"
  "$work/$1" -max_total_time="$seconds" -seed="$seed" -max_len="$2" -timeout=20 -verbosity=0 -print_funcs=0 \
    -print_final_stats=1 -artifact_prefix="$work/" "$3"
}
fuzz saved 20000 "$work/saved-corpus" tests/saved/fuzz.cpp &
fuzz readers 600 "$work/corpus" examples/tool/{error.cpp,reader/*.cpp,formats/*.cpp,model/{model_file,section,toml_file}.cpp} \
  tests/tool/fuzz.cpp
wait $!
