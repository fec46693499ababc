//! Hints that fetch memory before it is needed. Nothing here affects a result.

use std::cell::Cell;

pub(super) const CACHE_LINE: usize = 64;

/// The most runs that can wait. A further one is left to the hardware.
const WAITING: usize = 16;

/// Evenly spaced pairs of cache lines.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// An address in the first line of the first pair.
    pub start: *const u8,
    pub step: isize,
    pub count: usize,
}

/// The memory that this thread's coming tiles need. Asked for all at once, it would stall the load
/// that asks; so kernels, which wait for nothing, each ask for a little in their loops.
pub(crate) struct Ahead {
    current: Cell<Run>,
    waiting: [Cell<Run>; WAITING],
    len: Cell<usize>,
}

thread_local! {
    static AHEAD: Ahead = const {
        const NONE: Run = Run { start: std::ptr::null(), step: 0, count: 0 };
        Ahead { current: Cell::new(NONE), waiting: [const { Cell::new(NONE) }; _], len: Cell::new(0) }
    };
}

impl Ahead {
    /// This thread's. A kernel takes it once, and calls `fetch` in its loop.
    #[inline(always)]
    pub fn get<'a>() -> &'a Self {
        // SAFETY: the value has no destructor, so it lasts as long as the thread, and a reference
        // to its cells cannot leave the thread.
        AHEAD.with(|ahead| unsafe { &*std::ptr::from_ref(ahead) })
    }

    pub(super) fn expect(&self, run: Run) {
        if self.current.get().count == 0 {
            self.current.set(run);
        } else if let Some(free) = self.waiting.get(self.len.get()) {
            free.set(run);
            self.len.set(self.len.get() + 1);
        }
    }

    /// Asks for the next `pairs` pairs of cache lines, if any are due.
    #[inline(always)]
    pub fn fetch(&self, pairs: usize) {
        let Run { mut start, step, count } = self.current.get();
        if count == 0 {
            return;
        }
        for _ in 0..pairs {
            prefetch(start);
            prefetch(start.wrapping_add(CACHE_LINE));
            start = start.wrapping_offset(step);
        }
        let mut rest = Run { start, step, count: count.saturating_sub(pairs) };
        if rest.count == 0 && self.len.get() > 0 {
            self.len.set(self.len.get() - 1);
            rest = self.waiting[self.len.get() % WAITING].get();
        }
        self.current.set(rest);
    }

    /// Asks for all that the kernels left.
    pub(super) fn finish(&self) {
        while self.current.get().count > 0 {
            self.fetch(self.current.get().count);
        }
    }
}

/// Asks for a cache line. Any address will do.
#[inline(always)]
pub(super) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
