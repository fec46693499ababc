//! Objects that a call can change, such as by setting a parameter.

use std::sync::{RwLock, TryLockError, TryLockResult};

use super::call::Collective;
use crate::Space;
use crate::array::Region;
use crate::error::{Error, Result, error};

/// An object that no call may use while another changes it. Neither waits: the second is refused.
pub(super) struct Guarded<T> {
    /// Where the object's calls agree.
    space: Space,
    object: RwLock<T>,
}

fn acquired<G>(attempt: TryLockResult<G>) -> Result<G> {
    match attempt {
        Ok(guard) => Ok(guard),
        Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => Err(error!(Busy, "another call is using the object")),
    }
}

impl<T> Guarded<T> {
    pub fn new(object: Result<T>, space: fn(&T) -> &Space) -> Result<Self> {
        object.map(|object| Self { space: space(&object).clone(), object: RwLock::new(object) })
    }

    pub fn read<R>(&self, call: impl FnOnce(&T) -> Result<R>) -> Result<R> {
        call(&*acquired(self.object.try_read())?)
    }

    pub fn change<R>(&self, call: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        call(&mut *acquired(self.object.try_write())?)
    }
}

impl<T> Collective for Guarded<T> {
    fn refuse(&self, error: Error) -> Error {
        self.space.refuse(error)
    }

    fn blocks(&self) -> [&Region; 2] {
        self.space.blocks()
    }
}
