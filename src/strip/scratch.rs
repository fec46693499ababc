//! Each thread's scratch memory, which holds the strip that it is working on.

use std::cell::RefCell;

use crate::array::Buffer;
use crate::error::Result;
use crate::simd::{Pair, Real};

thread_local! {
    /// A stack, because a caller's routine may call the library while a strip is in use.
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
