#!/usr/bin/env bash
# Builds the benchmarks in build/, runs them, and prints the tables of docs/performance.md.
# Arguments go to benches/report.py; try --help.
#
#   scripts/bench.sh dedalus     times shen_run against Dedalus, which it compiles in build/dedalus/
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

{
  want_build_tools
  want "libfftw3-dev libfftw3-mpi-dev" have_header fftw3-mpi.h
  install_missing
  use_python_tools
  build build -DSHEN_FORTRAN=ON -DSHEN_EXAMPLES=ON -DSHEN_BENCHMARKS=ON
} >&2
if [[ ${1:-} == dedalus ]]; then
  if ! build/dedalus/bin/pip show --quiet dedalus 2>/dev/null; then
    want python3-dev have python3-config
    install_missing
    python3 -m venv build/dedalus
    CC=mpicc build/dedalus/bin/pip install --quiet dedalus==3.0.5
  fi >&2
  exec build/dedalus/bin/python3 benches/against_dedalus.py --bin build/bin "${@:2}"
fi
python3 benches/report.py --bin build/bin "$@"
