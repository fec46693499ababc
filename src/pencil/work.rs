//! Field-sized work memory, and the first failure of the call that is using it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::traffic::Traffic;
use crate::array::{Buffer, Element, Patch, ViewMut};
use crate::error::{Error, Result, catch_panic, ensure};

/// The most complex numbers of work memory that the operators and solvers made so far ask for.
#[derive(Default)]
pub(crate) struct Demand {
    /// For one function of any space.
    pub once: AtomicUsize,
    /// For each field of a call between scalar spaces.
    pub per_field: AtomicUsize,
    /// Whether one of them works in double precision, whatever its arrays have.
    pub is_double: AtomicBool,
}

impl Demand {
    /// The complex numbers that suffice for a call with up to `fields` fields.
    pub fn of(&self, fields: usize) -> usize {
        self.once.load(Relaxed).max(self.per_field.load(Relaxed).saturating_mul(fields))
    }
}

#[derive(Default)]
pub(crate) struct Work {
    memory: Memory,
    /// Whole arrays for the calls that need them, which are those with several wall axes.
    spare: Option<Buffer>,
    /// The exchanges before and after the present pass.
    pub(super) traffic: [Traffic; 2],
    /// The patches that a pass reads and writes. They dangle between passes.
    pub(super) patches: [Vec<Patch<'static>>; 2],
    pub(super) failure: Option<Error>,
}

#[derive(Default)]
enum Memory {
    #[default]
    None,
    Own(Buffer),
    /// The caller's, from its first cache line on.
    Lent {
        data: Address,
        bytes: usize,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Address(pub *mut u8);

// SAFETY: work memory is used by one call at a time, whose threads take separate parts.
unsafe impl Send for Address {}
// SAFETY: as above.
unsafe impl Sync for Address {}

impl Work {
    /// What lent memory may lose to alignment.
    pub const SLACK: usize = 64;

    /// The bytes that the library has allocated.
    pub fn allocated(&self) -> usize {
        let own = if let Memory::Own(buffer) = &self.memory { buffer.size() } else { 0 };
        own + self.spare.as_ref().map_or(0, Buffer::size)
    }

    pub(super) fn memory(&self) -> (Address, usize) {
        match &self.memory {
            Memory::None => (Address(std::ptr::dangling_mut()), 0),
            Memory::Own(buffer) => (Address(buffer.as_ptr()), buffer.size()),
            Memory::Lent { data, bytes } => (*data, *bytes),
        }
    }

    /// Whether there are `bytes` of memory, or more may be allocated.
    pub fn can_hold(&self, bytes: usize) -> bool {
        !matches!(self.memory, Memory::Lent { bytes: held, .. } if held < bytes)
    }

    /// Makes sure of `bytes` of memory.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        let (_, held) = self.memory();
        if held < bytes {
            ensure!(
                self.can_hold(bytes),
                Memory,
                "the work memory that was supplied has {held} usable bytes; this call needs \
                 {bytes}. Ask for the work size after making all operators and solvers"
            );
            self.memory = Memory::None;
            self.memory = Memory::Own(Buffer::new(bytes).map_err(|e| e.within("work memory"))?);
        }
        Ok(())
    }

    /// Uses the caller's memory from now on. A null pointer returns to the library's own.
    ///
    /// # Safety
    /// The memory must stay valid, and be left alone during calls, until it is replaced.
    pub unsafe fn lend(&mut self, data: *mut u8, bytes: usize) {
        let skipped = data.align_offset(Self::SLACK).min(bytes);
        self.memory = match data.is_null() {
            true => Memory::None,
            false => {
                Memory::Lent { data: Address(data.wrapping_add(skipped)), bytes: bytes - skipped }
            }
        };
    }

    /// A row-major array of arbitrary contents, apart from the memory that transforms use. An
    /// extra first axis is the way to get several.
    ///
    /// # Safety
    /// The view must not outlive the collective call, nor the next call to `spare`.
    pub unsafe fn spare<'a>(&mut self, element: Element, shape: &[usize]) -> Result<ViewMut<'a>> {
        let (mut strides, mut bytes) = ([0; crate::array::MAX_RANK], element.size());
        for (stride, &n) in strides.iter_mut().zip(shape).rev() {
            (*stride, bytes) = (bytes as isize, bytes.saturating_mul(n));
        }
        let buffer = match self.spare.take().filter(|buffer| buffer.size() >= bytes) {
            Some(buffer) => buffer,
            None => Buffer::new(bytes).map_err(|error| error.within("work memory"))?,
        };
        let data = self.spare.insert(buffer).as_ptr();
        // SAFETY: the buffer holds the array, for as long as the caller promises to use it.
        unsafe {
            ViewMut::from_raw(data, std::ptr::null_mut(), element, shape, &strides[..shape.len()])
        }
    }

    /// The first failure of this rank in the present call.
    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    /// Runs a local step of a collective call, unless an earlier one failed. A failure is kept for
    /// the end of the call, so that this rank still takes part in every exchange.
    pub fn attempt(&mut self, step: impl FnOnce() -> Result<()>) {
        if self.failure.is_none() {
            self.failure = catch_panic(step).err();
        }
    }
}
