//! The caller's floating-point environment.
//!
//! Kernels compute on lanes that hold no line, and checks rely on NaN and infinity. Neither may trap
//! in a program that has turned traps on, or leave an exception flag for it to report.

use std::cell::Cell;
use std::ffi::c_int;

/// Room for a `fenv_t`, which is at most 32 bytes on the platforms that have MPI.
#[repr(C, align(16))]
#[derive(Clone, Copy)]
struct Environment([u8; 64]);

unsafe extern "C" {
    fn feholdexcept(saved: *mut Environment) -> c_int;
    fn fesetenv(saved: *const Environment) -> c_int;
}

thread_local! {
    /// What the innermost call in progress will give back to its caller.
    static CALLERS: Cell<Environment> = const { Cell::new(Environment([0; 64])) };
}

/// Turns traps off, and gives the environment from before.
fn hold() -> Environment {
    let mut saved = Environment([0; 64]);
    // SAFETY: `saved` has room, and Rust code expects traps to be off.
    unsafe { feholdexcept(&mut saved) };
    saved
}

fn restore(saved: &Environment) {
    // SAFETY: `hold` filled `saved`, and only the caller's code computes under it.
    unsafe { fesetenv(saved) };
}

/// Runs `body`, which must not unwind, with traps off.
pub(super) fn without_traps<R>(body: impl FnOnce() -> R) -> R {
    let outer = CALLERS.replace(hold());
    let result = body();
    restore(&CALLERS.replace(outer));
    result
}

/// Within [`without_traps`], runs the caller's `routine` in the caller's environment.
pub(super) fn as_caller<R>(routine: impl FnOnce() -> R) -> R {
    restore(&CALLERS.get());
    let result = routine();
    CALLERS.set(hold());
    result
}
