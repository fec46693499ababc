//! Aligned work memory, and each thread's scratch for tiles.

use std::alloc::{Layout, alloc, dealloc};
use std::cell::RefCell;
use std::ptr::NonNull;

use super::{Pair, Real};
use crate::error::{Result, out_of_memory};

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

/// Zeroed memory that starts on a cache line. Large buffers ask for huge pages, as strided lines
/// touch a new small page with each element.
pub(crate) struct Buffer {
    data: NonNull<u8>,
    layout: Layout,
}

// SAFETY: a buffer owns its memory.
unsafe impl Send for Buffer {}
// SAFETY: a shared buffer gives out only its address.
unsafe impl Sync for Buffer {}

impl Buffer {
    pub fn new(bytes: usize) -> Result<Self> {
        let align = if bytes >= HUGE_PAGE { HUGE_PAGE } else { CACHE_LINE };
        let layout = Layout::from_size_align(bytes.max(1), align);
        let layout = layout.map_err(|_| out_of_memory(bytes))?;
        // SAFETY: the layout's size is not zero.
        let data = NonNull::new(unsafe { alloc(layout) }).ok_or_else(|| out_of_memory(bytes))?;
        #[cfg(target_os = "linux")]
        if align == HUGE_PAGE {
            // SAFETY: the range is ours, and the advice does not change its contents.
            unsafe { libc::madvise(data.as_ptr().cast(), bytes, libc::MADV_HUGEPAGE) };
        }
        // SAFETY: the allocation has this size.
        unsafe { data.write_bytes(0, bytes) };
        Ok(Self { data, layout })
    }

    pub fn as_ptr(&self) -> *mut u8 {
        self.data.as_ptr()
    }

    pub fn size(&self) -> usize {
        self.layout.size()
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: `new` allocated this with the same layout.
        unsafe { dealloc(self.data.as_ptr(), self.layout) }
    }
}

thread_local! {
    /// A stack, because a caller's routine may call the library while a tile is in use.
    static SCRATCH: RefCell<Vec<Buffer>> = const { RefCell::new(Vec::new()) };
}

/// Runs `body` on `len` pairs of this thread's scratch, whose contents are arbitrary. The scratch
/// is kept for the next call.
pub(crate) fn with_scratch<T: Real, R>(
    len: usize,
    body: impl FnOnce(&mut [Pair<T>]) -> Result<R>,
) -> Result<R> {
    let bytes = len.saturating_mul(size_of::<Pair<T>>());
    let kept = SCRATCH.try_with(|stack| stack.borrow_mut().pop()).ok().flatten();
    let buffer = match kept.filter(|buffer| buffer.size() >= bytes) {
        Some(buffer) => buffer,
        None => Buffer::new(bytes)?,
    };
    // SAFETY: the buffer is ours alone, large enough, aligned and initialised, and any bits are
    // valid numbers.
    let result = body(unsafe { std::slice::from_raw_parts_mut(buffer.as_ptr().cast(), len) });
    // A thread that is ending has no stack left, and frees the buffer here.
    let _ = SCRATCH.try_with(|stack| stack.borrow_mut().push(buffer));
    result
}
