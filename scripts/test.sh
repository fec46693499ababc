#!/usr/bin/env bash
# Installs what is missing, then runs the linters and every test.
#
#   scripts/test.sh [lint] [rust] [semver] [ctest]     only the parts named
#
# Cargo's tests and the CMake build share one profile and one target directory, so the dependencies
# are compiled once.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

parts=("$@")
((${#parts[@]})) || parts=(lint rust semver ctest)
for part in "${parts[@]}"; do
  [[ $part =~ ^(lint|rust|semver|ctest)$ ]] ||
    die "unknown part '$part': expected lint, rust, semver or ctest"
done

want_build_tools
want g++ have c++
want git have git
want pkg-config have pkg-config
want shellcheck have shellcheck
want valgrind have valgrind
want "libfftw3-dev libfftw3-mpi-dev" have_header fftw3-mpi.h
install_missing

# Tests of a second MPI and other Fortran compilers are skipped without them, except in CI.
want "mpich libmpich-dev" have mpicc.mpich
want flang-19 have flang-new-19
want gfortran-11 have gfortran-11
install_missing || [[ -z ${CI:-} ]]
use_python_tools

generator=(--manifest-path bindings/generate/Cargo.toml)

run_lint() {
  cargo fmt --all --check
  cargo fmt --check "${generator[@]}"
  cargo clippy --workspace --all-targets --locked -- -D warnings
  cargo clippy --all-targets --locked "${generator[@]}" -- -D warnings
  RUSTDOCFLAGS="-D warnings" cargo doc --no-deps --locked
  shellcheck -x .ci/run scripts/*.sh tests/install/*.sh
  fortitude check
  scripts/check_fortran.py
  ruff format --check
  ruff check
  mypy
  scripts/check_samples.py
}

run_rust() {
  cargo test --locked --test '*'
  cargo test --locked --doc
  # The unit tests need the crate compiled once more, which is quick without optimisation.
  cargo test --locked --lib --config profile.dev.package.shen.opt-level=0
  cargo test --locked "${generator[@]}"
}

# The public items of the Rust API must all stay, and the Rust programs of the first release must
# still compile. Those are taken from Git, so an archive of the sources checks only the items.
run_semver() {
  local release=3041c7d old=${CARGO_TARGET_DIR:-$PWD/target}/released
  cargo test --locked "${generator[@]}" baseline
  if ! git cat-file -e "$release^{commit}" 2>/dev/null; then
    echo "Commit $release is not here, so its programs were not compiled." >&2
    return
  fi
  rm -rf "$old"
  mkdir -p "$old"
  git archive "$release" tests benches | tar -x -C "$old"
  cp -rp Cargo.lock src "$old"
  # With the same version, Cargo would take the results for the present tests as those for these.
  sed 's/^version = .*/version = "0.0.0"/' Cargo.toml >"$old/Cargo.toml"
  cargo check --manifest-path "$old/Cargo.toml" --target-dir "$old/.." \
    --test '*' --bench long_line
}

run_ctest() {
  build build-test -DSHEN_FORTRAN=ON -DSHEN_TESTS=ON -DSHEN_BENCHMARKS=ON -DSHEN_STRICT=ON \
    -DSHEN_CARGO_PROFILE=dev -DSHEN_CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$PWD/target}" \
    -DPython3_EXECUTABLE="$PWD/.venv/bin/python3"
  ctest --test-dir build-test --output-on-failure --no-tests=error -j "$CMAKE_BUILD_PARALLEL_LEVEL"
}

for part in "${parts[@]}"; do
  say "$part"
  "run_$part"
  say "$part passed, $SECONDS s from the start"
done
