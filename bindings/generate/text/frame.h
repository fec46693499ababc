// shen: the spectral Galerkin method for simulation codes. C99 or C++.
//
// Written by bindings/generate, with cbindgen, from src/capi. Do not edit.
//
// Arguments come in one order: handle, settings, inputs, outputs. A test space comes before a trial
// space, as in `inner(v, u)`, and a source before a target. Axes, components and indices count from
// 0. A struct with a `struct_size` can grow in later versions, and zero is the default of each of
// its fields.

#ifndef SHEN_H
#define SHEN_H

#include <stddef.h>
#include <stdint.h>

// Only the calls that take an MPI_Comm need mpi.h. Define SHEN_NO_MPI to keep it out.
#if !defined(SHEN_NO_MPI) && defined(__has_include)
#if __has_include(<mpi.h>)
#include <mpi.h>
#endif
#endif

@VERSION@

#ifdef __cplusplus
extern "C" {
#endif

@DECLARATIONS@
// Conveniences ===================================================================================

@CONVENIENCES@

#ifdef __cplusplus
}
#endif

#endif
