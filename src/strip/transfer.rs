//! Copying between a segment and scratch rows, for storage that kernels cannot use in place.

use super::mover::Mover;
use super::prefetch::{CACHE_LINE, Prefetcher, Stream};
use super::{Columns, MAX_ROW_BYTES, RowBlock, Segment};
use crate::simd::{Pair, Real, complexes_per_vector};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    /// From the array to the scratch rows.
    Load,
    /// From the scratch rows to the array.
    Store,
}

/// The most vectors in a row: those of the narrowest instruction set.
const MAX_VECTORS: usize = MAX_ROW_BYTES / 16;

impl<T: Real> Segment<'_, T> {
    /// Copies element `j` of each line to or from row `j` of `rows`, as complex numbers in the
    /// order of [`Columns::offsets`]. Real data has zero imaginary parts.
    ///
    /// # Safety
    /// The segment must have these columns, and `rows` a row of that many vectors for each element.
    pub unsafe fn transfer(&self, direction: Direction, columns: Columns, rows: RowBlock<T>) {
        assert!(self.writable || direction == Direction::Load);
        let per_vector = complexes_per_vector::<T>();
        let mut offsets = [0; MAX_VECTORS];
        let offsets = &mut offsets[..columns.vectors(per_vector)];
        columns.offsets(per_vector, [self.line_step, self.run_step], offsets);
        let lines = |_| columns.lines;
        let mover = Mover { segment: *self, rows: rows.skip(self.first), offsets };
        // SAFETY: as the caller promises.
        unsafe { mover.run::<1>(direction, lines) };
        self.expect_next(columns);
    }

    /// Copies element `j` of each line to or from `rows[j]`, with one line in each lane.
    ///
    /// # Safety
    /// The segment must have these columns. The rows must be valid to read, and for a load to
    /// write.
    #[inline]
    pub(super) unsafe fn transfer_lanes(
        &self,
        direction: Direction,
        columns: Columns,
        rows: *mut [Pair<T>],
    ) {
        assert!(self.writable || direction == Direction::Load);
        assert!(self.end() <= rows.len() && columns.runs == 1 && columns.lines <= T::LANES);
        let per_vector = complexes_per_vector::<T>();
        let offsets: [_; 8] = std::array::from_fn(|i| (i * per_vector) as isize * self.line_step);
        let rows = RowBlock { start: rows.cast::<T>(), pitch: 2 * T::LANES }.skip(self.first);
        let mover = Mover { segment: *self, rows, offsets: &offsets[..T::LANES / per_vector] };
        // SAFETY: there is a pair for each element, and only the segment's own lines are moved.
        unsafe { mover.run::<2>(direction, |i| columns.lines.saturating_sub(i * per_vector)) };
        self.expect_next(columns);
    }

    /// Copies real element `j` to or from part `j % 2` of the complex numbers in row `j / 2`. It
    /// serves the segments that cannot be [`Segment::paired`].
    ///
    /// # Safety
    /// As for [`Segment::transfer`], with half as many rows.
    pub unsafe fn transfer_halves(
        &self,
        direction: Direction,
        columns: Columns,
        rows: RowBlock<T>,
    ) {
        assert!(self.writable || direction == Direction::Load);
        let (per_vector, mut offsets) = (complexes_per_vector::<T>(), [0; MAX_VECTORS]);
        columns.offsets(per_vector, [self.line_step, self.run_step], &mut offsets);
        for j in self.first..self.end() {
            for column in 0..columns.vectors(per_vector) * per_vector {
                let (vector, line) = (column / per_vector, column % per_vector);
                let offset = (j - self.first) as isize * self.step + line as isize * self.line_step;
                // SAFETY: only the segment's own elements and their places in the rows are touched.
                unsafe {
                    let element = self.re.wrapping_offset(offsets[vector] + offset);
                    let place = rows.row(j / 2).add(2 * column + j % 2);
                    match direction {
                        Direction::Load if line < columns.lines => *place = *element,
                        Direction::Load => *place = T::default(),
                        Direction::Store if line < columns.lines => *element = *place,
                        Direction::Store => {}
                    }
                }
            }
        }
    }

    /// Has the coming strip fetched while kernels run.
    #[inline]
    pub(super) fn expect_next(&self, columns: Columns) {
        let Some(ahead) = self.ahead else { return };
        let unit = 1 + isize::from(self.is_interleaved());
        let bytes = |numbers: isize| numbers * size_of::<T>() as isize;
        let (row_bytes, line_bytes) =
            (bytes(columns.lines as isize * unit), bytes(self.len as isize * unit));
        let (count, step, bytes) = match () {
            () if self.line_step == unit => (self.len, bytes(self.step), row_bytes),
            () if self.step == unit => (columns.lines, bytes(self.line_step), line_bytes),
            () => return,
        };
        let parts = [self.re, self.im].into_iter().take(if unit == 2 { 1 } else { 2 });
        for part in parts.filter(|part| !part.is_null()) {
            // If rows straddle cache lines, the strip before has asked for their starts.
            let start = part.wrapping_offset(ahead).cast::<u8>().wrapping_add(CACHE_LINE - 1);
            Prefetcher::get().expect(Stream::new(start, step, count, bytes as usize));
        }
    }
}
