#!/usr/bin/env bash
# Runs the library's tests on Eigen 5 with the newest g++, with the newest clang and libc++, and for Windows under MinGW and
# Wine: tests/platforms.sh [gcc] [clang] [windows]. It needs micromamba, for conda-forge's Eigen and compilers.
set -euo pipefail
source "$(dirname "$0")/../.cmake/setup.sh"

work=$(realpath -m "$build_dir/platforms")
tools=${HVKF_NEWEST_TOOLS:-$work/tools}
mkdir -p "$work/include"
install_packages catch2
ln -sfn /usr/include/catch2 "$work/include/catch2"
[[ -d $tools ]] || micromamba create -y -q -p "$tools" -c conda-forge 'eigen>=5' gxx clangxx libcxx-devel

sources=$(sed -n '/^hvkf_add_tests(library/,/TAGS/p' tests/CMakeLists.txt | grep -oE '[a-z_/]+\.cpp')
sources+=" manifold_test.cpp inertial/calls_test.cpp support/reference.cpp support/joint_gaussian.cpp"

# build_tests PROGRAM COMPILER FLAGS...
build_tests() {
  local compile=("${@:2}" -std=c++20 "${warnings[@]}" -Iinclude -Iexamples -Itests -isystem "$work/include"
    -isystem "$tools/include/eigen3" -DHVKF_GOLDEN_DIR='"tests/golden"')
  "$2" --version | sed -n 1p
  # shellcheck disable=SC2086 # The names have no spaces.
  printf '#include "%s"\n' $sources >"$1.cpp"
  # A Windows object has no room for a section for each template, which this flag does away with.
  local merged=()
  [[ $1 == *.exe ]] && merged=(-fwhole-program)
  "${compile[@]}" "${merged[@]}" -c "$1.cpp" -o "$1.o"
  "${compile[@]}" "$1.o" tests/support/main.cpp -o "$1"
}

platforms=("$@")
((${#platforms[@]} > 0)) || platforms=(gcc clang windows)
for platform in "${platforms[@]}"; do
  case $platform in
    gcc)
      build_tests "$work/gcc" "$tools/bin/g++"
      "$work/gcc"
      ;;
    clang)
      build_tests "$work/clang" "$tools/bin/clang++" -stdlib=libc++
      "$work/clang"
      ;;
    windows)
      install_packages g++-mingw-w64-x86-64-posix wine wine64
      # MinGW's assembler is too slow for them all.
      sources="filter_test.cpp golden_test.cpp saved/saving_test.cpp self_tuning/auto_test.cpp support/reference.cpp" \
        build_tests "$work/windows.exe" x86_64-w64-mingw32-g++-posix -static -Wl,--stack,8388608
      WINEPREFIX=$work/wine WINEDEBUG=-all wine "$work/windows.exe"
      ;;
    *) echo "hvkf: $platform is not gcc, clang or windows" >&2 && exit 2 ;;
  esac
done
