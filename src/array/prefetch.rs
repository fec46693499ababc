//! Hints that fetch memory before it is needed. Nothing here affects a result.

use std::cell::Cell;

const CACHE_LINE: usize = 64;

/// A run of memory that this thread's next tile needs. Asked for all at once, it would stall the
/// load that asks; so kernels, which wait for nothing, each ask for a little in their loops.
pub(crate) struct Ahead {
    next: Cell<*const u8>,
    end: Cell<*const u8>,
}

thread_local! {
    static AHEAD: Ahead = const {
        Ahead { next: Cell::new(std::ptr::null()), end: Cell::new(std::ptr::null()) }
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

    pub(super) fn expect(&self, start: *const u8, bytes: usize) {
        self.next.set(start);
        self.end.set(start.wrapping_add(bytes));
    }

    /// Asks for the next `lines` cache lines, if any are due.
    #[inline(always)]
    pub fn fetch(&self, lines: usize) {
        let next = self.next.get();
        if next < self.end.get() {
            for line in 0..lines {
                prefetch(next.wrapping_add(line * CACHE_LINE));
            }
            self.next.set(next.wrapping_add(lines * CACHE_LINE));
        }
    }
}

/// Asks for the ends of the `ROWS` rows that lie `ahead` bytes from `address`. If rows straddle
/// cache lines, an earlier tile has asked for their starts.
#[inline(always)]
pub(super) fn prefetch_rows<T, const ROWS: usize>(address: *const T, ahead: isize) {
    for row in 1..ROWS + 1 {
        prefetch(address.wrapping_byte_offset(ahead).wrapping_byte_add(row * CACHE_LINE - 1));
    }
}

/// Asks for a cache line. Any address will do.
#[inline(always)]
fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
