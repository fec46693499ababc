//! One strip of a sweep: which lines it has, and where they lie in each array.

use std::marker::PhantomData;

use super::walk::Walk;
use super::{Columns, Direction, Segment, Sweep};
use crate::array::{Index, Patch};
use crate::simd::{Pair, Real};

/// How many strips ahead the lines of a solver are prefetched. They are too narrow to wait for one.
const NARROW_STRIPS_AHEAD: usize = 2;

/// One field of one of a sweep's ports.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    pub port: usize,
    pub index: usize,
}

/// Neighbouring lines: some from one run, or several whole runs.
pub(crate) struct Strip<'a, T> {
    pub(super) sweep: &'a Sweep<'a>,
    pub(super) walk: &'a Walk,
    /// The global index of the first line.
    pub(super) index: Index,
    /// The first line's place in its run.
    pub(super) first: usize,
    /// The lines in each run.
    pub(super) lines: usize,
    pub(super) runs: usize,
    pub(super) thread: usize,
    pub(super) real: PhantomData<T>,
}

impl<T: Real> Strip<'_, T> {
    /// The number of lines. The lanes past them load as zero and are not stored.
    pub fn lanes(&self) -> usize {
        self.lines * self.runs
    }

    pub fn columns(&self) -> Columns {
        Columns { lines: self.lines, runs: self.runs }
    }

    /// The lines of a strip with one run, as strips of `T::LANES`.
    pub fn narrow_strips(&self) -> impl Iterator<Item = Self> {
        assert!(self.runs == 1);
        self.indices().enumerate().step_by(T::LANES).map(|(skipped, index)| Self {
            index,
            first: self.first + skipped,
            lines: T::LANES.min(self.lines - skipped),
            ..*self
        })
    }

    /// Which of the sweep's threads has this strip.
    pub fn thread(&self) -> usize {
        self.thread
    }

    /// The global index of each line, with 0 along the sweep's axis.
    #[inline]
    pub fn indices(&self) -> impl Iterator<Item = Index> + Clone {
        let step = move |index: &Index| self.walk.cell.after(index, self.walk.axes());
        std::iter::successors(Some(self.index), step).take(self.lanes())
    }

    /// The index of the first line, and the axis along which the others follow it, if they all do.
    #[inline]
    pub fn single_row(&self) -> Option<(Index, usize)> {
        let axis = self.walk.run_axis();
        let fits = self.runs == 1 && self.index[axis] + self.lines <= self.walk.cell.end(axis);
        fits.then_some((self.index, axis))
    }

    /// The axis along which lines `2i` and `2i + 1` of each run are neighbours, if there is one.
    #[inline]
    pub fn axis_of_pairs(&self) -> Option<usize> {
        let (axis, count) = (self.walk.run_axis(), self.walk.cell.count[self.walk.run_axis()]);
        (self.lines > 1 && (count.is_multiple_of(2) || count == self.walk.run_len)).then_some(axis)
    }

    /// Where the lines of one field lie: one segment for each patch that they cross.
    #[inline]
    pub fn segments(&self, field: Field) -> impl Iterator<Item = Segment<'_, T>> + Clone {
        let patches = self.sweep.patches(field.port, &self.index);
        patches.map(move |patch| self.segment(patch, field.index, 1))
    }

    /// Loads element `j` of one field's lines into `rows[j]`. Real data gets zero imaginary parts.
    pub fn load(&self, port: usize, field: usize, rows: &mut [Pair<T>]) {
        // SAFETY: the rows are ours to write.
        unsafe { self.transfer(Direction::Load, port, field, rows) }
    }

    /// Has the memory of one field fetched for a coming strip, as a load or a store does.
    pub fn expect_next(&self, port: usize, field: usize) {
        for patch in self.sweep.patches(port, &self.index) {
            self.segment(patch, field, NARROW_STRIPS_AHEAD).expect_next(self.columns());
        }
    }

    /// Stores `rows[j]` as element `j` of one field's lines. Real data takes the real parts.
    pub fn store(&self, port: usize, field: usize, rows: &[Pair<T>]) {
        // SAFETY: a store only reads the rows.
        unsafe { self.transfer(Direction::Store, port, field, std::ptr::from_ref(rows).cast_mut()) }
    }

    /// # Safety
    /// The rows must be valid to read, and for a load to write.
    #[inline]
    unsafe fn transfer(
        &self,
        direction: Direction,
        port: usize,
        field: usize,
        rows: *mut [Pair<T>],
    ) {
        for patch in self.sweep.patches(port, &self.index) {
            let segment = self.segment(patch, field, NARROW_STRIPS_AHEAD);
            // SAFETY: as the caller promises.
            unsafe { segment.transfer_lanes(direction, self.columns(), rows) };
        }
    }

    #[inline]
    fn segment<'b>(&self, patch: &'b Patch, field: usize, strips_ahead: usize) -> Segment<'b, T> {
        assert!(field < patch.fields && patch.element.precision() == T::PRECISION);
        let listed;
        let (is_near, (patch, field)) = (
            patch.stays_in_cache(),
            match patch.is_list() {
                true => {
                    listed = patch.field(field);
                    (&listed, 0)
                }
                false => (patch, field),
            },
        );
        let (axis, size) = (self.sweep.axis, size_of::<T>() as isize);
        let offset = patch.offset(&self.index, axis) + field as isize * patch.field_stride;
        let at = |part: *mut u8| if part.is_null() { part } else { part.wrapping_offset(offset) };
        let line_step = patch.strides[self.walk.run_axis()] / size;
        let run_step = self.walk.next_axis.map(|axis| patch.strides[axis] / size);
        let lines_ahead = strips_ahead * self.lines;
        let ahead = match run_step {
            _ if is_near => None,
            Some(run_step) if self.first + lines_ahead >= self.walk.run_len => {
                let past = (self.first + lines_ahead - self.walk.run_len) as isize;
                Some(self.runs as isize * run_step + (past - self.first as isize) * line_step)
            }
            _ => Some(lines_ahead as isize * line_step),
        };
        // The patch holds the strip's first line, and so the whole cell. The walk keeps the strip
        // within the cell and evenly spaced.
        Segment {
            re: at(patch.re).cast(),
            im: at(patch.im).cast(),
            writable: patch.writable,
            first: patch.region.start[axis],
            len: patch.region.count[axis],
            step: patch.strides[axis] / size,
            line_step,
            run_step: run_step.unwrap_or(0),
            ahead,
            memory: PhantomData,
        }
    }
}
