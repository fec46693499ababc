//! Hints that fetch memory before it is needed. Nothing here affects a result.

use std::cell::Cell;

pub(super) const CACHE_LINE: usize = 64;

/// Streams are asked for in pieces of two cache lines, which is a row of a solver's strip.
const PIECE: usize = 2 * CACHE_LINE;

/// The most streams that can wait. A further one is left to the hardware.
const WAITING: usize = 32;

/// Evenly spaced pieces of memory.
#[derive(Clone, Copy)]
struct Pieces {
    /// An address in the first cache line of the first piece.
    start: *const u8,
    step: isize,
    count: usize,
}

/// Evenly spaced stretches of memory.
#[derive(Clone, Copy)]
pub(super) struct Stream {
    /// What is left of the present stretch, or of all of them if each is one piece.
    pieces: Pieces,
    /// The stretches after that one.
    later: Pieces,
    pieces_per_stretch: usize,
}

impl Stream {
    const EMPTY: Self = {
        let pieces = Pieces { start: std::ptr::null(), step: 0, count: 0 };
        Self { pieces, later: pieces, pieces_per_stretch: 0 }
    };

    /// `count` stretches of `bytes` each, that start `step` bytes apart.
    #[inline]
    pub fn new(start: *const u8, step: isize, count: usize, bytes: usize) -> Self {
        let (stretches, along) = (Pieces { start, step, count }, PIECE as isize);
        if bytes <= PIECE {
            let start = start.wrapping_sub(PIECE - bytes.next_multiple_of(CACHE_LINE));
            Self { pieces: Pieces { start, ..stretches }, ..Self::EMPTY }
        } else if (bytes..bytes + PIECE).contains(&(step as usize)) {
            let count = (count * step as usize).div_ceil(PIECE);
            Self { pieces: Pieces { start, step: along, count }, ..Self::EMPTY }
        } else {
            let later = Pieces { start: start.wrapping_offset(step), step, count: count - 1 };
            let count = bytes.div_ceil(PIECE);
            Self { pieces: Pieces { start, step: along, count }, later, pieces_per_stretch: count }
        }
    }
}

/// The memory of this thread's coming strips, where they are copied rather than used in place.
/// Asked for all at once, it would stall the copy; so kernels, which wait for nothing, each ask for
/// a little in their loops.
pub(crate) struct Prefetcher {
    pieces: Cell<Pieces>,
    later: Cell<(Pieces, usize)>,
    waiting: [Cell<Stream>; WAITING],
    len: Cell<usize>,
}

thread_local! {
    static PREFETCHER: Prefetcher = const {
        Prefetcher {
            pieces: Cell::new(Stream::EMPTY.pieces),
            later: Cell::new((Stream::EMPTY.later, 0)),
            waiting: [const { Cell::new(Stream::EMPTY) }; _],
            len: Cell::new(0),
        }
    };
}

impl Prefetcher {
    /// This thread's. A kernel takes it once, and calls `fetch` in its loop.
    #[inline(always)]
    pub fn get<'a>() -> &'a Self {
        // SAFETY: the value has no destructor, so it lasts as long as the thread, and a reference
        // to its cells cannot leave the thread.
        PREFETCHER.with(|prefetcher| unsafe { &*std::ptr::from_ref(prefetcher) })
    }

    pub(super) fn expect(&self, stream: Stream) {
        if self.pieces.get().count == 0 {
            self.start(stream);
        } else if let Some(free) = self.waiting.get(self.len.get()) {
            free.set(stream);
            self.len.set(self.len.get() + 1);
        }
    }

    #[inline(always)]
    fn start(&self, stream: Stream) {
        self.pieces.set(stream.pieces);
        self.later.set((stream.later, stream.pieces_per_stretch));
    }

    /// Asks for up to this many pieces of two cache lines, if any are due.
    #[inline(always)]
    pub fn fetch(&self, pieces: usize) {
        let Pieces { mut start, step, count } = self.pieces.get();
        if count == 0 {
            return;
        }
        for _ in 0..pieces {
            prefetch(start);
            prefetch(start.wrapping_add(CACHE_LINE));
            start = start.wrapping_offset(step);
        }
        self.pieces.set(Pieces { start, step, count: count.saturating_sub(pieces) });
        if count > pieces {
            return;
        }
        if let (later @ Pieces { count: 1.., .. }, count) = self.later.get() {
            self.pieces.set(Pieces { start: later.start, step, count });
            let start = later.start.wrapping_offset(later.step);
            self.later.set((Pieces { start, count: later.count - 1, ..later }, count));
        } else if self.len.get() > 0 {
            self.len.set(self.len.get() - 1);
            self.start(self.waiting[self.len.get() % WAITING].get());
        }
    }

    /// Asks for the share of one turn of a butterfly's loop, which works on `bytes`. The processor
    /// would drop most of the requests if a whole row's came at once.
    #[inline(always)]
    pub fn fetch_for(&self, bytes: usize) {
        self.fetch(bytes.div_ceil(PIECE));
    }

    /// Asks for as much as a kernel's work on `bytes` of a strip has time for.
    #[inline(always)]
    pub fn fetch_during(&self, bytes: usize) {
        if self.pieces.get().count > 0 {
            self.fetch_many(bytes.div_ceil(PIECE));
        }
    }

    fn fetch_many(&self, mut pieces: usize) {
        while let now @ 1.. = pieces.min(self.pieces.get().count) {
            self.fetch(now);
            pieces -= now;
        }
    }

    /// Asks for all that the kernels left.
    #[inline]
    pub(super) fn finish(&self) {
        self.fetch_during(usize::MAX);
    }
}

/// Asks for a cache line, into the second-level cache only: rows that are a multiple of 4096 bytes
/// apart would push each other out of the first. Any address will do.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
