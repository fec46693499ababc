# shellcheck shell=bash
# What demo.sh, test.sh and bench.sh share: finding or installing tools, building, and mpirun.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
PATH=$PATH:${CARGO_HOME:-${HOME:-}/.cargo}/bin
CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}
export PATH CMAKE_BUILD_PARALLEL_LEVEL

say() { printf '\n==> %s\n' "$*"; }
die() { printf '%s: %s\n' "$0" "$*" >&2; exit 1; }
have() { command -v "$1" >/dev/null; }
have_header() { echo "#include <$1>" | mpicc -E -x c - >/dev/null 2>&1; }

have_libclang() {
  [[ -n ${LIBCLANG_PATH:-} ]] && return
  python3 -c 'import clang.native' 2>/dev/null && return
  local directory
  for directory in /usr/lib/llvm*/lib /usr/lib64 /usr/lib /Library/Developer/*/usr/lib; do
    compgen -G "$directory/libclang.*" >/dev/null && return
  done
  return 1
}

# want PACKAGES CHECK...: notes the Debian packages as missing unless the check succeeds.
missing=()
want() {
  local packages
  read -ra packages <<<"$1"
  "${@:2}" >/dev/null 2>&1 || missing+=("${packages[@]}")
}

want_build_tools() {
  have cargo || die "cargo is missing. Install Rust from https://rustup.rs and run this again."
  want build-essential have cc
  want make have make
  want cmake have cmake
  want gfortran have "${FC:-gfortran}"
  want "libopenmpi-dev openmpi-bin" have mpicc
  want libclang-dev have_libclang
}

# Installs the noted packages. Where that is not possible, names them and fails.
install_missing() {
  ((${#missing[@]})) || return 0
  local packages=("${missing[@]}") apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
  missing=()
  if ((EUID != 0)); then
    apt=(sudo "${apt[@]}")
  fi
  if ! have apt-get || { ((EUID != 0)) && ! { have sudo && { [[ -t 0 ]] || sudo -n true; }; }; }; then
    echo "Missing, and apt-get is not usable here. Debian's names are: ${packages[*]}" >&2
    [[ ${packages[*]} != *libclang* ]] || echo "'pip install libclang' needs no root." >&2
    return 1
  fi
  say "Installing with apt-get: ${packages[*]}"
  "${apt[@]}" update || echo "apt-get update failed; trying the package lists at hand" >&2
  "${apt[@]}" install -y --no-install-recommends "${packages[@]}" >/dev/null
}

# Puts the Python tools of scripts/requirements.txt on the PATH, from .venv/.
use_python_tools() {
  if ! cmp -s scripts/requirements.txt .venv/requirements.txt; then
    want "python3 python3-venv" python3 -c 'import ensurepip'
    install_missing
    say "Installing Python tools into .venv/"
    python3 -m venv .venv
    .venv/bin/pip install --quiet -r scripts/requirements.txt
    cp scripts/requirements.txt .venv/
  fi
  PATH=$PWD/.venv/bin:$PATH
}

# build DIRECTORY [CMAKE OPTION...]
build() {
  say "Building in $1/"
  cmake -S . -B "$@"
  cmake --build "$1"
}

# Lets Open MPI start as root, as in a container, and with more ranks than cores.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
