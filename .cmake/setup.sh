# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the project's root. HVKF_BUILD_DIR and HVKF_JOBS override the defaults.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
build_dir=${HVKF_BUILD_DIR:-build}
jobs=${HVKF_JOBS:-$(getconf _NPROCESSORS_ONLN)}
fetch=OFF
warnings=(-Wall -Wextra -Wconversion -Wpedantic -Werror)
export warnings
huge_pages=glibc.malloc.hugetlb=1 # As GLIBC_TUNABLES, this makes a compiler a tenth faster.

# Installs those of the Debian packages that are missing. Where it cannot, CMake is told to download the libraries.
install_packages() {
  local missing=() package as_root=()
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [[ ${#missing[@]} == 0 ]] && return
  [[ $(id -u) == 0 ]] || as_root=(sudo)
  if command -v apt-get >/dev/null; then
    echo "hvkf: installing ${missing[*]}"
    # The scripts may run side by side, and apt may not.
    flock .cmake/setup.sh ${as_root[@]+"${as_root[@]}"} apt-get update -qq || true
    flock .cmake/setup.sh ${as_root[@]+"${as_root[@]}"} env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null && return
  fi
  echo "hvkf: could not install ${missing[*]} with apt; CMake will fetch the libraries that it does not find"
  fetch=ON
}

install_basics() {
  install_packages g++ make cmake pkg-config libeigen3-dev libcli11-dev libtomlplusplus-dev libfmt-dev \
    libexpat1-dev libgeographiclib-dev nlohmann-json3-dev "$@"
}

configure() {
  cmake -S . -B "$build_dir" -DHVKF_FETCH=$fetch "$@"
}

build() {
  GLIBC_TUNABLES=$huge_pages cmake --build "$build_dir" --parallel "$jobs" --target "$@"
}

eigen_flags() {
  pkg-config --cflags eigen3 | sed 's/-I/-isystem /g'
}
