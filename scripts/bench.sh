#!/usr/bin/env bash
# Builds the benchmarks in build/, runs them, and prints the tables of docs/performance.md.
# Arguments go to benches/report.py; try --help.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

{
  want_build_tools
  want "libfftw3-dev libfftw3-mpi-dev" have_header fftw3-mpi.h
  install_missing
  use_python_tools
  build build -DSHEN_FORTRAN=ON -DSHEN_EXAMPLES=ON -DSHEN_BENCHMARKS=ON
} >&2
python3 benches/report.py --bin build/bin "$@"
