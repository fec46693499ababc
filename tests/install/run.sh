#!/usr/bin/env bash
# Uses shen in each of the ways that docs/installing.md describes. CTest runs `run.sh NAME` in the
# build tree, beside settings.sh.
# shellcheck disable=SC2154 # the lower-case variables come from settings.sh
set -euxo pipefail
# shellcheck source=/dev/null
source ./settings.sh

here=$source_dir/tests/install
prefix=$PWD/package/moved
work=$PWD/$1
rm -rf "$work"
mkdir -p "$work"
cd "$work"

our_cargo=(-DSHEN_CARGO_PROFILE="$cargo_profile" -DSHEN_CARGO_TARGET_DIR="$cargo_target_dir")
our_mpi=(-DMPI_C_COMPILER="$mpicc" -DMPI_Fortran_COMPILER="$mpifort" -DMPIEXEC_EXECUTABLE="$mpiexec")
installed=(-DCMAKE_PREFIX_PATH="$prefix" "${our_mpi[@]}")

strict_flags="-DCMAKE_Fortran_FLAGS=-Wall -Werror -std=f2008"

skip_without() { command -v "$1" || exit 77; }
with_fortran() { [[ $fortran == ON ]]; }

# consume PROJECT [CMAKE OPTION...]: builds a project of this folder and runs its tests.
consume() {
  cmake -S "$here/$1" -B "$1" --no-warn-unused-cli "${@:2}"
  cmake --build "$1"
  ctest --test-dir "$1" --output-on-failure --no-tests=error
}

# refused MESSAGE SOURCE [CMAKE OPTION...]: configuring must fail, and say this.
refused() {
  rm -rf refused
  if cmake -S "$2" -B refused "${@:3}" >refused.log 2>&1; then return 1; fi
  tr -s ' \n' ' ' <refused.log | grep -F "$1"
}

# links PROGRAM LIBRARY, and its opposite.
links() { [[ $(ldd "$1") == *"$2"* ]]; }
lacks() { [[ $(ldd "$1") != *"$2"* ]]; }

# solves_the_slab PREFIX MPIEXEC: the installed shen_run gets one of its examples right.
solves_the_slab() {
  "$2" -n 2 "$1/bin/shen_run" "$1/share/shen/problems/heated_slab.toml" |
    awk '$1 == "error" { good += $3 < 1e-12 } END { exit good != 1 }'
}

test_package() {
  cpack --config "$build_dir/CPackConfig.cmake" -B .
  mkdir "$prefix"
  tar -xzf shen-"$version"-*.tar.gz --strip-components 1 -C "$prefix"
  rm -r _CPack_Packages
  readelf -d "$prefix/$libdir"/libshen*.so >dynamic
  grep -F "soname: [libshen.so.${version%%.*}]" dynamic
  if grep -rIF -e "$source_dir" -e "$build_dir" "$prefix" <(grep PATH dynamic); then return 1; fi
  nm -D --defined-only "$prefix/$libdir/libshen.so" >symbols
  grep -q ' shen_space_create_fint$' symbols
  if grep -v ' shen_' symbols; then return 1; fi
  solves_the_slab "$prefix" "$mpiexec"
}

test_find_package() {
  consume c_project "${installed[@]}"
  links c_project/from_c "$prefix/$libdir/libshen.so"
  lacks c_project/from_c_static libshen
}

test_fortran_only() {
  cmake -S "$here/fortran_project" -B strict "${installed[@]}" "$strict_flags"
  consume fortran_project "${installed[@]}"
  lacks fortran_project/with_mpi_f08_static libshen
}

test_examples() {
  cp -r "$source_dir"/examples_{c,fortran} .
  for folder in examples_c examples_fortran; do
    cmake -S $folder -B $folder/build --no-warn-unused-cli -DCMAKE_BUILD_TYPE=Debug "${installed[@]}"
    cmake --build $folder/build
  done
  for program in examples_c/build/bin/poisson_c examples_fortran/build/bin/poisson_f; do
    "$mpiexec" -n 2 $program | awk '$1 == "max_error" { good = $3 < 1e-12 } END { exit !good }'
  done
}

test_pkg_config() {
  export PKG_CONFIG_PATH=$prefix/$libdir/pkgconfig
  [[ $(pkg-config --modversion shen) == "$version" ]]
  programs=(from_c from_c_static)
  if with_fortran; then programs+=(with_mpi_f08 from_sources); fi
  make -f "$here/Makefile" VPATH="$here" CC="$mpicc" FC="$mpifort" "${programs[@]}"
  for program in "${programs[@]}"; do "$mpiexec" -n 2 "./$program"; done
  lacks from_c_static libshen
}

test_refusals() {
  mkdir asks
  ask() { printf 'cmake_minimum_required(VERSION 3.21)\nproject(P C)\n%s\n' "$1" >asks/CMakeLists.txt; }
  ask 'find_package(Shen 99 REQUIRED)'
  refused 'compatible with requested version "99"' asks "${installed[@]}"
  ask 'find_package(Shen REQUIRED COMPONENTS python)'
  refused "the only component is 'fortran'" asks "${installed[@]}"
  ask 'find_package(Shen REQUIRED COMPONENTS fortran)'
  refused "The component 'fortran' is unusable" asks "${installed[@]}"
}

test_mpi_mismatch() {
  other=$([[ $family == MPICH ]] && echo openmpi || echo mpich)
  skip_without "mpicc.$other"
  message="MPI mismatch: shen is built with $family"
  refused "$message" "$here/c_project" "${installed[@]}" -DMPI_C_COMPILER="mpicc.$other"
  with_fortran || return 0
  mixed=(-DMPI_Fortran_COMPILER="mpifort.$other")
  refused "$message" "$here/fortran_project" "${installed[@]}" "${mixed[@]}" "$strict_flags"
  refused "$message" "$source_dir" "${our_mpi[@]}" "${mixed[@]}"
}

# Also the build with no Fortran compiler.
test_add_subdirectory() {
  FC=/no/such/compiler consume subdirectory_project -DSHEN_SOURCE_DIR="$source_dir" \
    "${our_cargo[@]}" "${our_mpi[@]}"
  [[ ! -e subdirectory_project/shen/modules ]]
}

test_fetch_content() {
  git -C "$source_dir" rev-parse || exit 77
  git init --quiet --initial-branch main origin
  git -C "$source_dir" ls-files -z | tar -C "$source_dir" --null -T - -cf - | tar -xf - -C origin
  git -C origin add --all
  git -C origin -c user.name=test -c user.email=test@example.invalid commit --quiet -m Snapshot
  # A crate in a new place is compiled anew; unoptimised, that is quick.
  consume fetching_project -DSHEN_URL="file://$PWD/origin" "${our_cargo[@]}" "${our_mpi[@]}" \
    -DSHEN_CARGO_FLAGS="--config;profile.$cargo_profile.package.shen.opt-level=0"
}

# Cargo gets an empty home, so the archive must hold every crate. Compiling them all again takes
# minutes, and is done only if SHEN_TEST_FULL is set.
test_source_archive() {
  git -C "$source_dir" rev-parse || exit 77
  tar -xzf "$("$source_dir/scripts/source-archive.sh")" --strip-components 1
  export CARGO_HOME=$PWD/empty
  cargo metadata --locked --offline --format-version 1 >metadata.json
  grep -qF "$PWD/vendor/mpi-sys" metadata.json
  cmake -S . -B build "${our_mpi[@]}"
  if [[ -n ${SHEN_TEST_FULL:-} ]]; then
    cmake --build build
    "$mpiexec" -n 2 build/bin/poisson_c
  fi
}

test_flang() {
  skip_without flang-new-19
  export FC=flang-new-19
  cmake -S "$source_dir" -B shen -DSHEN_FORTRAN=ON -DSHEN_EXAMPLES=OFF -DCMAKE_BUILD_TYPE=Debug \
    "${our_cargo[@]}" "${our_mpi[@]}"
  cmake --build shen
  cmake --install shen --prefix "$PWD/prefix"
  consume fortran_project -DCMAKE_PREFIX_PATH="$PWD/prefix" "${our_mpi[@]}"
  FC=gfortran refused "its modules were compiled by LLVMFlang" "$here/fortran_project" \
    -DCMAKE_PREFIX_PATH="$PWD/prefix" "${our_mpi[@]}"
}

test_gfortran_11() {
  skip_without gfortran-11
  printf '#!/bin/sh\nexec gfortran-11 "$@" -U__GNUC__ -D__GNUC__=10\n' >gfortran-10
  chmod +x gfortran-10
  FC=$PWD/gfortran-10 refused "needs gfortran 11 or later" "$source_dir"

  FC=gfortran-11 cmake -G "Unix Makefiles" -S "$source_dir" -B shen -DSHEN_TESTS=ON \
    -DCMAKE_BUILD_TYPE=None -DPython3_EXECUTABLE="$python" "${our_cargo[@]}" "${our_mpi[@]}"
  for folder in tests/fortran examples_fortran; do make -C "shen/$folder"; done
  ctest --test-dir shen --output-on-failure --no-tests=error -L '^fortran$'
}

# No flag hides what another would break, so each compiler gets them all at once.
test_old_flags() {
  skip_without gfortran
  flags="-fno-automatic -fcheck=all -fdefault-real-8"
  build() {
    rm -rf legacy_project
    FC=$1 consume legacy_project -DSHEN_SOURCE_DIR="$source_dir" -DCMAKE_Fortran_FLAGS="$2" \
      "${our_cargo[@]}" "${our_mpi[@]}"
    # Some variables become static even in a recursive procedure, and threads would share them.
    find legacy_project/shen -name '*.[fF]90.o' -exec nm -A {} + >symbols
    grep -q ' T ' symbols
    if grep ' b ' symbols | grep -v is_recursive; then return 1; fi
  }
  build gfortran "$flags -fdefault-integer-8"
  if command -v gfortran-11; then build gfortran-11 "$flags"; fi
}

# without_libclang COMMAND...: runs a build with the system's libclang hidden, where the system lets
# a process have mounts of its own. Either way, only the one from PyPI may be loaded.
without_libclang() {
  hidden=()
  if unshare --map-root-user --mount true; then
    # shellcheck disable=SC2016 # the inner shell expands these
    hidden=(unshare --map-root-user --mount sh -ec '
      for file in /usr/lib*/libclang*.so* /usr/lib*/*/libclang*.so* /usr/lib/llvm*/lib/libclang*.so*
      do if [ -f "$file" ]; then mount --bind /dev/null "$file"; fi; done
      exec "$@"' sh)
  fi
  LD_DEBUG=files LD_DEBUG_OUTPUT=$PWD/loaded "${hidden[@]}" "$@"
  grep -h 'calling init: .*libclang' loaded.* >libclangs
  rm loaded.*
  if grep -vF "$PWD/pypi" libclangs; then return 1; fi
}

# Another MPI makes Cargo read mpi.h again, so this is also the build with no libclang installed.
test_mpich() {
  [[ $family != MPICH ]] || exit 77
  skip_without mpicc.mpich
  mpich=(-DMPI_EXECUTABLE_SUFFIX=.mpich)
  "$python" -m pip install --quiet --target pypi libclang==18.1.1
  LIBCLANG_PATH='' PYTHONPATH=$PWD/pypi cmake -S "$source_dir" -B shen -DSHEN_FORTRAN="$fortran" \
    -DSHEN_TESTS=ON -DPython3_EXECUTABLE="$python" "${our_cargo[@]}" "${mpich[@]}"
  # Cargo must read mpi.h even if the last run of this test left its result.
  cargo clean --manifest-path "$source_dir/Cargo.toml" --target-dir "$cargo_target_dir" \
    --profile "$cargo_profile" --package mpi-sys
  without_libclang cmake --build shen --target shen_cargo
  cmake --build shen
  links shen/lib/libshen.so libmpich
  lacks shen/lib/libshen.so libmpi.so
  ctest --test-dir shen --output-on-failure --no-tests=error -L '^(c|fortran)$' -E valgrind
  ctest --test-dir shen --output-on-failure --no-tests=error -R 'programs.(Manufactured|Restart)'
  cmake --install shen --prefix "$PWD/prefix"
  solves_the_slab prefix mpiexec.mpich
  consume c_project -DCMAKE_PREFIX_PATH="$PWD/prefix" "${mpich[@]}"
  with_fortran || return 0
  cmake -S "$here/fortran_project" -B strict -DCMAKE_PREFIX_PATH="$PWD/prefix" "${mpich[@]}" \
    "$strict_flags"
}

"test_$1"
