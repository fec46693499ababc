#!/usr/bin/env bash
# Installs what is missing, builds in build/, and runs the examples under mpirun.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

want_build_tools
install_missing
build build -DSHEN_FORTRAN=ON -DSHEN_EXAMPLES=ON

run() {
  say "mpirun -n 2 build/bin/$*"
  mpirun -n 2 "build/bin/$1" "${@:2}"
}

mkdir -p build/demo
run channel_f examples_fortran/channel/cases/retau180.nml --nx 32 --ny 64 --nz 48 \
  --t-end 100 --max-seconds 30 --average-from 50 --progress-every 200 --output build/demo/channel
for program in poisson_f poisson_c biharmonic_f biharmonic_c; do
  run "$program" --n 32,33,34
done
