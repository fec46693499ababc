//! A strip as kernels see it: rows of complex numbers, one for each line, in vectors.
//!
//! Vector `i` of row `j` lies at `row(j) + columns[i]`. So permuting, padding and dropping rows
//! only change a table, and so do messages that each hold some rows, and gaps between short runs.

use fearless_simd::Simd;

use super::prefetch::{CACHE_LINE, prefetch};
use crate::simd::{Complexes, Pair, Real, unrolled};

/// The widest row of a strip. It holds the 65 modes of 128 real points in double precision.
pub(crate) const MAX_ROW_BYTES: usize = 1088;

/// The lines of a strip.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Columns {
    /// The lines in each run.
    pub lines: usize,
    pub runs: usize,
}

impl Columns {
    /// The vectors in a row, if each holds `per_vector` lines.
    pub fn vectors(self, per_vector: usize) -> usize {
        self.lines.div_ceil(per_vector) * self.runs
    }

    /// Writes where each vector starts. The last of a run steps back to end with the run, so some
    /// lines are in two vectors. Both get the same result, and no lane is ever idle or masked.
    #[inline]
    pub fn offsets(
        self,
        per_vector: usize,
        [line_step, run_step]: [isize; 2],
        table: &mut [isize],
    ) {
        let (last, mut run, mut line) = (self.lines.saturating_sub(per_vector), 0, 0);
        for offset in table {
            *offset = run + line.min(last) as isize * line_step;
            (run, line) = if line < last { (run, line + per_vector) } else { (run + run_step, 0) };
        }
    }

    /// The same for vectors that follow each other.
    #[inline]
    pub fn packed_offsets(per_vector: usize, table: &mut [isize]) {
        table
            .iter_mut()
            .enumerate()
            .for_each(|(i, offset)| *offset = (2 * per_vector * i) as isize);
    }
}

/// Evenly spaced rows whose vectors follow each other.
#[derive(Clone, Copy)]
pub(crate) struct RowBlock<T> {
    pub start: *mut T,
    /// The real numbers from one row to the next.
    pub pitch: usize,
}

impl<T: Copy> RowBlock<T> {
    #[inline(always)]
    pub fn row(self, j: usize) -> *mut T {
        self.start.wrapping_add(j * self.pitch)
    }

    /// The rows from `first` on.
    #[inline(always)]
    pub fn skip(self, first: usize) -> Self {
        Self { start: self.row(first), ..self }
    }
}

/// Evenly spaced rows of neighbouring real numbers, for kernels that take each as a line of its own.
#[derive(Clone, Copy)]
pub(crate) struct RealRows<T> {
    pub start: *mut T,
    pub step: isize,
    pub columns: usize,
    /// From these rows to those of the next strip, if they are worth prefetching.
    pub ahead: Option<isize>,
}

impl<T: Real> RealRows<T> {
    /// How many rows ahead a kernel prefetches.
    pub const AHEAD: usize = 6;

    /// Each pair as one row.
    pub fn of(pairs: &mut [Pair<T>]) -> Self {
        let columns = 2 * T::LANES;
        Self { start: pairs.as_mut_ptr().cast(), step: columns as isize, columns, ahead: None }
    }

    #[inline(always)]
    pub fn row(&self, j: usize) -> *mut T {
        self.start.wrapping_offset(j as isize * self.step)
    }

    /// The row to prefetch at `turn` of an `order`. Past the end, that is in the next strip.
    #[inline(always)]
    pub fn coming(&self, turn: usize, order: &[usize]) -> *mut T {
        match order.get(turn + Self::AHEAD) {
            Some(&j) => self.row(j),
            None => self
                .row(order[(turn + Self::AHEAD) % order.len()])
                .wrapping_offset(self.ahead.unwrap_or(0)),
        }
    }
}

/// Rows at any addresses. Offsets count real numbers.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, T> {
    /// Where each row starts. If it is empty, they are evenly spaced as in `block`.
    pub starts: &'a [*mut T],
    pub block: RowBlock<T>,
    pub columns: &'a [isize],
    /// From these rows to those of the next strip, if they are worth prefetching.
    pub ahead: Option<isize>,
}

impl<T: Real> Rows<'_, T> {
    #[inline(always)]
    pub fn row(&self, j: u32) -> *mut T {
        self.starts.get(j as usize).copied().unwrap_or(self.block.row(j as usize))
    }

    /// The row that a kernel takes at `turn` of its `order`. Past the end, the order starts again
    /// in the next strip.
    #[inline(always)]
    pub fn row_at(&self, order: &[u32], turn: usize) -> *mut T {
        match order.get(turn) {
            Some(&j) => self.row(j),
            None => {
                let j = order[(turn - order.len()).min(order.len() - 1)];
                self.row(j).wrapping_offset(self.ahead.unwrap_or(0))
            }
        }
    }

    /// The `R` rows of one butterfly, from `turn` of a kernel's `order`.
    #[inline(always)]
    pub fn butterfly<const R: usize>(&self, order: &[u32], turn: usize) -> [*mut T; R] {
        let (order, mut rows) = (&order[turn..][..R], [self.block.start; R]);
        if self.starts.is_empty() {
            unrolled!(k < R => { rows[k] = self.block.row(order[k] as usize) });
        } else {
            unrolled!(k < R => { rows[k] = self.starts[order[k] as usize] });
        }
        rows
    }
}

/// The rows of the next butterfly, which the present one prefetches.
pub(crate) struct Upcoming<T> {
    rows: [*mut T; 16],
    /// From these rows to the ones that are meant, if there are any.
    shift: Option<isize>,
}

impl<T: Real> Upcoming<T> {
    /// Rows that are all at `address`, which is in cache.
    #[inline(always)]
    pub fn new(address: *mut T) -> Self {
        Self { rows: [address; _], shift: None }
    }

    /// Moves on to the `R` rows after the first `done` of `order`, if they are worth prefetching.
    #[inline(always)]
    pub fn look_at<const R: usize>(&mut self, rows: &Rows<T>, order: &[u32], done: usize) {
        if let Some(ahead) = rows.ahead {
            let (turn, shift) = if done < order.len() { (done, 0) } else { (0, ahead) };
            self.rows[..R].copy_from_slice(&rows.butterfly::<R>(order, turn));
            self.shift = Some(shift);
        }
    }

    /// Prefetches a part of the `R` rows, at the offset of vector `i`. Where several vectors share
    /// a cache line they take turns, so each line is asked for once.
    #[inline(always)]
    pub fn fetch<S: Simd, const R: usize>(&self, i: usize, offset: isize) {
        let Some(shift) = self.shift else { return };
        let sharing = CACHE_LINE / size_of::<Complexes<T, S>>();
        for k in 0..R.div_ceil(CACHE_LINE / size_of::<Complexes<T, S>>()) {
            prefetch(self.rows[k * sharing + i % sharing].wrapping_offset(offset + shift));
        }
    }
}
