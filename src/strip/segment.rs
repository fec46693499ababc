//! The part of a strip's lines that one array or one message holds.

use std::marker::PhantomData;

use super::{Columns, RealRows};
use crate::simd::{Pair, Real};

/// Where some elements of each line of a strip lie. Steps count real numbers.
#[derive(Clone, Copy)]
pub(crate) struct Segment<'a, T> {
    /// The real part of the first element of the first line.
    pub re: *mut T,
    /// Its imaginary part. Null for real numbers.
    pub im: *mut T,
    pub writable: bool,
    /// The global index of the first element, and the number of elements.
    pub first: usize,
    pub len: usize,
    /// From one element to the next, from one line to the next, and from one run to the next.
    pub step: isize,
    pub line_step: isize,
    pub run_step: isize,
    /// From here to a coming strip, if the memory is far enough away to be worth prefetching.
    pub ahead: Option<isize>,
    pub(super) memory: PhantomData<&'a mut T>,
}

impl<'a, T: Real> Segment<'a, T> {
    /// Whole lines of `len` elements of `parts` real numbers each, one line after the other.
    pub fn line_by_line(numbers: &'a mut [T], columns: Columns, len: usize, parts: usize) -> Self {
        let line_step = len * parts;
        Self::packed(numbers, columns, len, parts, [parts, line_step, line_step * columns.lines])
    }

    /// The same with the first element of all lines first, then the second, and so on.
    pub fn row_by_row(numbers: &'a mut [T], columns: Columns, len: usize, parts: usize) -> Self {
        let run_step = parts * columns.lines;
        Self::packed(numbers, columns, len, parts, [run_step * columns.runs, parts, run_step])
    }

    fn packed(
        numbers: &'a mut [T],
        columns: Columns,
        len: usize,
        parts: usize,
        steps: [usize; 3],
    ) -> Self {
        assert!(len * parts * columns.lines * columns.runs <= numbers.len());
        let (re, [step, line_step, run_step]) = (numbers.as_mut_ptr(), steps.map(|s| s as isize));
        let im = if parts == 2 { re.wrapping_add(1) } else { std::ptr::null_mut() };
        let (ahead, memory) = (None, PhantomData);
        Self { re, im, writable: true, first: 0, len, step, line_step, run_step, ahead, memory }
    }

    /// Rows with one line in each lane, to be read. Each row counts as `T::LANES` complex numbers.
    pub fn of_lanes(rows: &'a [Pair<T>]) -> Self {
        let (re, step) = (rows.as_ptr().cast::<T>().cast_mut(), 2 * T::LANES as isize);
        let (im, len, ahead, memory) = (re.wrapping_add(1), rows.len(), None, PhantomData);
        Self {
            re,
            im,
            writable: false,
            first: 0,
            len,
            step,
            line_step: 2,
            run_step: 0,
            ahead,
            memory,
        }
    }

    /// The first `len` rows of lines like those of [`Segment::of_lanes`], as one run for each
    /// `pitch` rows.
    pub fn of_lane_runs(rows: &'a mut [Pair<T>], pitch: usize, len: usize) -> Self {
        assert!(len <= pitch && rows.len().is_multiple_of(pitch));
        let (re, run_step) = (rows.as_mut_ptr().cast::<T>(), (2 * T::LANES * pitch) as isize);
        Self { re, im: re.wrapping_add(1), writable: true, len, run_step, ..Self::of_lanes(&[]) }
    }

    /// The elements before the global index `end`.
    pub fn within(&self, end: usize) -> Self {
        Self { len: self.len.min(end.saturating_sub(self.first)), ..*self }
    }

    /// The rows of its `lines`, if neighbouring lines are neighbouring numbers.
    pub fn real_rows(&self, lines: usize) -> Option<RealRows<T>> {
        let parts = if self.im.is_null() { 1 } else { 2 };
        let is_plain = self.line_step == parts && (parts == 1 || self.is_interleaved());
        let Self { re: start, step, ahead, .. } = *self;
        is_plain.then_some(RealRows { start, step, columns: lines * parts as usize, ahead })
    }

    /// One past the global index of the last element.
    pub fn end(&self) -> usize {
        self.first + self.len
    }

    /// Whether each imaginary part follows its real part.
    #[inline]
    pub fn is_interleaved(&self) -> bool {
        self.im == self.re.wrapping_add(1)
    }

    /// The same elements of real lines, without the first `count` lines.
    pub fn skip_lines(self, count: usize) -> Self {
        Self { re: self.re.wrapping_offset(count as isize * self.line_step), ..self }
    }

    /// Real lines `2i` and `2i + 1` as the complex line `i`.
    pub fn paired_lines(self) -> Self {
        Self { im: self.re.wrapping_offset(self.line_step), line_step: 2 * self.line_step, ..self }
    }

    /// Real elements `2j` and `2j + 1` as the complex element `j`, unless an end cuts such a pair.
    pub fn paired(self) -> Option<Self> {
        let im = self.re.wrapping_offset(self.step);
        let (first, len, step) = (self.first / 2, self.len / 2, 2 * self.step);
        (self.first | self.len).is_multiple_of(2).then_some(Self { im, first, len, step, ..self })
    }
}
