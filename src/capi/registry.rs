//! The table of live handles.
//!
//! A handle looks like a pointer, but is a serial number that is never reused and never followed.
//! A stale or wild one is thus a failed look-up.

use std::any::Any;
use std::collections::BTreeMap;
use std::ffi::c_void;
use std::marker::PhantomData;
use std::sync::{Arc, PoisonError, RwLock};

use super::pointer::{List, Slot};
use crate::error::{Error, Result, error};

/// The first handle, which no small integer is taken for, and the step to the next.
const FIRST: usize = 0x5348_0000;
const STEP: usize = 16;

/// One of the opaque types of the header.
pub(super) trait Kind: Copy {
    type Object: Any + Send + Sync;
    /// The type's name without `shen_`.
    const NAME: &str;
}

/// `K *`.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(super) struct Handle<K>(*mut c_void, PhantomData<K>);

struct Registry {
    next: usize,
    /// The name of each object's kind, and the object.
    live: BTreeMap<usize, (&'static str, Arc<dyn Any + Send + Sync>)>,
}

static REGISTRY: RwLock<Registry> = RwLock::new(Registry { next: FIRST, live: BTreeMap::new() });

impl Registry {
    fn find<K: Kind>(&self, name: &str, number: usize) -> Result<Arc<K::Object>> {
        let object = self.live.get(&number).and_then(|entry| entry.1.clone().downcast().ok());
        object.ok_or_else(|| self.complaint(name, number, K::NAME))
    }

    fn complaint(&self, name: &str, number: usize, expected: &str) -> Error {
        let was_issued = (FIRST..self.next).contains(&number) && number.is_multiple_of(STEP);
        let found = match self.live.get(&number) {
            Some((kind, _)) => &format!("a shen_{kind}"),
            None if number == 0 => "a null handle",
            None if was_issued => "a destroyed handle",
            None => "not a handle",
        };
        error!(Handle, "{name} is {found}; expected a shen_{expected}")
    }
}

impl<K: Kind> Handle<K> {
    /// The object, which lives on through the call even if another thread destroys the handle.
    pub fn get(self, name: &str) -> Result<Arc<K::Object>> {
        REGISTRY.read().unwrap_or_else(PoisonError::into_inner).find::<K>(name, self.0.addr())
    }

    pub fn destroy(self) -> Result<()> {
        let mut registry = REGISTRY.write().unwrap_or_else(PoisonError::into_inner);
        let object = registry.find::<K>(K::NAME, self.0.addr())?;
        registry.live.remove(&self.0.addr());
        // Dropping the object may wait for other ranks, so other threads get the table back first.
        drop(registry);
        drop(object);
        Ok(())
    }
}

impl<K: Kind> List<Handle<K>> {
    pub fn objects(&self, name: &str, len: usize) -> Result<Vec<K::Object>>
    where
        K::Object: Clone,
    {
        let object = |(index, handle): (usize, &Handle<K>)| {
            handle.get(&format!("{name}[{index}]")).map(Arc::unwrap_or_clone)
        };
        self.read(name, len)?.iter().enumerate().map(object).collect()
    }
}

impl<K: Kind> Slot<Handle<K>> {
    /// Gives the caller a new handle, if the object was made.
    pub fn issue(self, object: Result<K::Object>) -> Result<()> {
        let object = Arc::new(object?);
        let mut registry = REGISTRY.write().unwrap_or_else(PoisonError::into_inner);
        let number = registry.next;
        registry.next = number.checked_add(STEP).ok_or_else(|| error!(Memory, "out of handles"))?;
        registry.live.insert(number, (K::NAME, object));
        self.write(Handle(std::ptr::without_provenance_mut(number), PhantomData));
        Ok(())
    }
}
