//! What the caller's routines have in common.

use std::ffi::c_void;

use crate::error::{Result, ensure};

/// The caller's pointer, which is only ever passed back.
pub(super) struct Context(*mut c_void);

// SAFETY: the library never follows the pointer, and the header says on which threads a routine runs.
unsafe impl Sync for Context {}

impl Context {
    pub fn new(pointer: *mut c_void) -> Self {
        Self(pointer)
    }

    pub fn get(&self) -> *mut c_void {
        self.0
    }
}

/// Turns what a routine returned into a result.
pub(super) fn outcome(code: i32) -> Result<()> {
    ensure!(code == 0, Callback, "the routine reported the failure {code}");
    Ok(())
}
