#!/usr/bin/env bash
# Counts the instructions of a step under qemu, on aarch64 and a Cortex-M4. These are counts, and not times.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

install_packages libeigen3-dev pkg-config g++-aarch64-linux-gnu qemu-user gcc-arm-none-eabi libnewlib-arm-none-eabi \
  libstdc++-arm-none-eabi-newlib libstdc++-arm-none-eabi-dev qemu-system-arm
read -ra eigen <<<"$(eigen_flags)"
work=$build_dir/counts
mkdir -p "$work"
flags=(-std=c++20 "${warnings[@]}" -Wno-psabi -DNDEBUG -fno-math-errno -Iinclude "${eigen[@]}" bench/footprint/counted.cpp)
trace=(-singlestep -d "exec,nochain" -D "$work/trace")

# The trace has a line for each instruction, which ends with the name of its function.
report() {
  awk -v machine="$1" '
    $NF == "mark" && last != "mark" && (counting = !counting) { ++runs }
    counting { counts[runs] += 1 / 50 }
    { last = $NF }
    END {
      split("2x1 4x2 6x3", sizes)
      for (k = 1; k <= runs; k += 3)
        printf "| %s | %s | %.0f | %.2f | %.2f |\n", machine, sizes[(k + 2) / 3], counts[k], counts[k + 1] / counts[k], counts[k + 2] / counts[k]
    }' "$work/trace"
  rm "$work/trace"
}

echo "| machine | size | plain Eigen, instructions | Kalman | Hvkf |"
echo "|---|---|--:|--:|--:|"
aarch64-linux-gnu-g++ "${flags[@]}" -O3 -static -o "$work/aarch64"
qemu-aarch64 "${trace[@]}" "$work/aarch64"
report "aarch64, double, -O3"

for level in -O2 -Os; do
  arm-none-eabi-g++ "${flags[@]}" "$level" -DSCALAR=float -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 \
    -fno-exceptions --specs=rdimon.specs -Wl,--section-start=.vectors=0,-u,vectors bench/footprint/start.S -o "$work/m4"
  timeout 300 qemu-system-arm -M mps2-an386 -nographic -monitor none -nic none -semihosting "${trace[@]}" \
    -kernel "$work/m4" </dev/null 2>"$work/qemu.txt"
  report "Cortex-M4, float, $level"
done
