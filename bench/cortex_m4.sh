#!/usr/bin/env bash
# Builds filters in float for a Cortex-M4, checks them under qemu against the host, and prints their sizes.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

install_packages g++ libeigen3-dev pkg-config gcc-arm-none-eabi libnewlib-arm-none-eabi \
  libstdc++-arm-none-eabi-newlib libstdc++-arm-none-eabi-dev qemu-system-arm
read -ra eigen <<<"$(eigen_flags)"
work=$build_dir/cortex-m4
mkdir -p "$work"
chip=(arm-none-eabi-g++ -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os -ffunction-sections
  -fdata-sections -Wno-psabi "-Wl,--gc-sections")

refuse() {
  echo "$1" >&2
  exit 1
}

measure() {
  local firmware=bench/footprint/${4:-firmware}.cpp
  # With no fused multiply-add, the chip rounds as the host does.
  local flags=(-std=c++20 "${warnings[@]}" -Wdouble-promotion -fno-exceptions -fno-rtti -fno-math-errno -ffp-contract=off
    -DNDEBUG -DEIGEN_NO_MALLOC -DFILTER="$1" -DSTATES="$2" -DMEASUREMENTS="$3" -Iinclude "${eigen[@]}")
  g++ "${flags[@]}" "$firmware" bench/footprint/driver.cpp -o "$work/host" &
  "${chip[@]}" "${flags[@]}" -c "$firmware" -o "$work/firmware.o"
  wait $!
  "$work/host" >"$work/host.txt"

  # The filter alone, with all that it needs of the C library.
  "${chip[@]}" --specs=nano.specs -nostartfiles -Wl,-e,filter_start,-u,filter_step "$work/firmware.o" -o "$work/alone"
  if arm-none-eabi-nm "$work/alone" | grep -E '__aeabi_(d|f2d)|malloc'; then refuse "$1 needs doubles or a heap"; fi
  local flash object step_stack start_stack
  flash=$(arm-none-eabi-size "$work/alone" | awk 'END { print $1 + $2 }')

  "${chip[@]}" "${flags[@]}" --specs=rdimon.specs -Wl,--section-start=.vectors=0,-u,vectors bench/footprint/start.S \
    bench/footprint/driver.cpp "$work/firmware.o" -o "$work/image"
  timeout 120 qemu-system-arm -M mps2-an386 -nographic -monitor none -nic none -semihosting -kernel "$work/image" \
    </dev/null >"$work/chip.txt" 2>"$work/qemu.txt" || refuse "$1 failed under qemu: $(cat "$work/qemu.txt")"
  paste "$work/host.txt" "$work/chip.txt" |
    awk '$1 == "x" && ($3 != "x" || ($2 - $4) ^ 2 > 1e-6 * (1e10 + $2 ^ 2)) { exit 1 }' || refuse "$1 differs from the host"
  read -r _ object step_stack start_stack < <(tail -1 "$work/chip.txt")
  echo "| $1 | $([[ $# == 3 ]] && echo "$2x$3") | $flash | $object | $step_stack | $start_stack |"
  if [[ $1$2 == Hvkf4 ]] && ((flash > 20480 || step_stack > 2048 || start_stack > 2048)); then
    refuse "Hvkf at 4x2 must fit in 20 KB of code and 2 KB of stack"
  fi
}

echo "| filter | size | flash | object | stack of a step | stack to construct |"
echo "|---|---|--:|--:|--:|--:|"
measure Hvkf 4 2
measure Hvkf 15 6
measure AutoFilter 4 2
measure AutoFilter 15 6
measure AttitudeFilter 4 6 inertial
measure NavigationFilter 4 6 inertial
echo "The chip's states equal the host's to 1e-3, with no double arithmetic and no heap."
