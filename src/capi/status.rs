//! Statuses
//!
//! Every call that can fail returns `SHEN_OK` or the kind of the failure, and leaves a message for
//! its thread. A refused call leaves its outputs untouched. A collective call is made by all ranks
//! of a communicator, in the same order; if it fails on one of them, it fails on all.

use std::ffi::c_char;

use super::call::{message, refuse_next};
use super::pointer::Text;
use super::value::{Coded, codes};
use crate::error::{Error, ErrorKind};
use crate::simd::{SimdLevel, simd_level};

/// The outcome of a call. Later versions may add kinds of failure.
pub type shen_status = i32;
/// The call succeeded.
pub const SHEN_OK: shen_status = 0;
/// A value is out of range, or does not fit the others.
pub const SHEN_ERROR_ARGUMENT: shen_status = 1;
/// An array has the wrong type, rank or shape, or overlaps another.
pub const SHEN_ERROR_ARRAY: shen_status = 2;
/// A handle is null, destroyed or of another kind.
pub const SHEN_ERROR_HANDLE: shen_status = 3;
/// A form cannot be read or expanded.
pub const SHEN_ERROR_FORM: shen_status = 4;
/// A matrix or operator has no inverse.
pub const SHEN_ERROR_SINGULAR: shen_status = 5;
/// The request makes sense, but this version does not cover it.
pub const SHEN_ERROR_UNSUPPORTED: shen_status = 6;
/// Memory could not be allocated.
pub const SHEN_ERROR_MEMORY: shen_status = 7;
/// Another call is using the object or its work memory.
pub const SHEN_ERROR_BUSY: shen_status = 8;
/// MPI is not running, the communicator is unfit, or an MPI call failed.
pub const SHEN_ERROR_MPI: shen_status = 9;
/// A file cannot be written or read, or holds something else.
pub const SHEN_ERROR_FILE: shen_status = 10;
/// The caller's routine reported a failure.
pub const SHEN_ERROR_CALLBACK: shen_status = 11;
/// A fault in the library itself.
pub const SHEN_ERROR_INTERNAL: shen_status = 12;
/// A field or a formula of a problem has a value that is not finite.
pub const SHEN_ERROR_NOT_FINITE: shen_status = 13;
/// An iteration has not reached its tolerance.
pub const SHEN_ERROR_NOT_CONVERGED: shen_status = 14;

codes! { ErrorKind:
    SHEN_ERROR_ARGUMENT => Argument,
    SHEN_ERROR_ARRAY => Array,
    SHEN_ERROR_HANDLE => Handle,
    SHEN_ERROR_FORM => Form,
    SHEN_ERROR_SINGULAR => Singular,
    SHEN_ERROR_UNSUPPORTED => Unsupported,
    SHEN_ERROR_MEMORY => Memory,
    SHEN_ERROR_BUSY => Busy,
    SHEN_ERROR_MPI => Mpi,
    SHEN_ERROR_FILE => File,
    SHEN_ERROR_CALLBACK => Callback,
    SHEN_ERROR_INTERNAL => Internal,
    SHEN_ERROR_NOT_FINITE => NotFinite,
    SHEN_ERROR_NOT_CONVERGED => NotConverged,
}

/// The message of this thread's latest failure, or an empty string. The next failure overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn shen_error_message() -> *const c_char {
    message()
}

/// Makes this thread's next call that returns a status fail with `status` and `message`. If that
/// call is collective, it fails on all ranks. A language binding reports its own checks this way.
#[unsafe(no_mangle)]
pub extern "C" fn shen_refuse_next_call(status: shen_status, message: Text) {
    let refusal = ErrorKind::decode("the status of a refusal", status)
        .and_then(|kind| Ok(Error::new(kind, message.read("the message of a refusal")?)));
    refuse_next(refusal.unwrap_or_else(|error| error));
}

/// The version of the library that is running, as `major.minor.patch`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The instruction set in use: `avx512`, `avx2`, `neon` or `baseline`. The environment variable
/// `SHEN_SIMD` can name a lower one than the processor has.
#[unsafe(no_mangle)]
pub extern "C" fn shen_simd_level() -> *const c_char {
    let name = match simd_level() {
        SimdLevel::Baseline => c"baseline",
        SimdLevel::Avx2 => c"avx2",
        SimdLevel::Avx512 => c"avx512",
        SimdLevel::Neon => c"neon",
    };
    name.as_ptr()
}
