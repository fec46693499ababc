//! Copying between a segment and scratch rows, for storage that kernels cannot use in place.
//!
//! If neighbouring lines are neighbours in memory, rows are read in vectors. If each line is
//! contiguous, squares are transposed in registers. Anything else goes number by number.

use fearless_simd::{Simd, SimdBase};

use super::prefetch::{CACHE_LINE, Prefetcher, Stream};
use super::{Columns, MAX_ROW_BYTES, RowBlock, Segment};
use crate::simd::{Complexes, MAX_COMPLEXES, Pair, Real, complexes_per_vector, dispatch};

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
    fn expect_next(&self, columns: Columns) {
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

/// One copy. It moves `GROUP` vectors of lines at a time: one if the scratch rows hold complex
/// numbers, and two if they are pairs, where those make one vector of real and one of imaginary
/// parts.
#[derive(Clone, Copy)]
struct Mover<'a, T> {
    segment: Segment<'a, T>,
    /// The row of the segment's first element comes first.
    rows: RowBlock<T>,
    /// Where the first line of each vector is.
    offsets: &'a [isize],
}

impl<T: Real> Mover<'_, T> {
    /// `lines(i)` is the number of lines in vector `i`, or more if it is full.
    #[inline]
    unsafe fn run<const GROUP: usize>(self, direction: Direction, lines: impl Fn(usize) -> usize) {
        let (segment, per_vector) = (self.segment, complexes_per_vector::<T>());
        let unit = 1 + isize::from(segment.is_interleaved());
        let (across, along) =
            (segment.line_step == unit, segment.step == unit && segment.len >= per_vector);
        let is_full = |&i: &usize| (across || along) && lines(i) >= per_vector;
        let full = (0..self.offsets.len()).take_while(is_full).count() / GROUP;
        let fast = Self { offsets: &self.offsets[..full * GROUP], ..self };
        macro_rules! by_storage {
            ($kernel:ident) => {
                match (direction, segment.is_interleaved()) {
                    (Direction::Load, true) => fast.$kernel::<GROUP, true, true>(),
                    (Direction::Load, false) => fast.$kernel::<GROUP, true, false>(),
                    (Direction::Store, true) => fast.$kernel::<GROUP, false, true>(),
                    (Direction::Store, false) => fast.$kernel::<GROUP, false, false>(),
                }
            };
        }
        // SAFETY: each branch moves exactly the elements of the segment's lines.
        unsafe {
            match full {
                0 => {}
                _ if across => by_storage!(across),
                _ => by_storage!(along),
            }
            for vector in full * GROUP..self.offsets.len() {
                self.gather(direction, GROUP, vector, lines(vector).min(per_vector));
            }
        }
    }

    /// Neighbouring lines are neighbours in memory.
    unsafe fn across<const GROUP: usize, const LOAD: bool, const INTERLEAVED: bool>(self) {
        // SAFETY: as the caller promises.
        dispatch!(simd => unsafe { self.row_by_row::<_, GROUP, LOAD, INTERLEAVED>(simd) });
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain loops keep the arrays in registers")]
    unsafe fn row_by_row<S: Simd, const GROUP: usize, const LOAD: bool, const INTERLEAVED: bool>(
        self,
        simd: S,
    ) {
        for j in 0..self.segment.len {
            for (group, offsets) in self.offsets.as_chunks::<GROUP>().0.iter().enumerate() {
                let at = |v: usize| j as isize * self.segment.step + offsets[v];
                // SAFETY: the vectors are full, and the row has a place for them.
                unsafe {
                    if LOAD {
                        let mut vectors = [Complexes::zero(simd); GROUP];
                        for v in 0..GROUP {
                            vectors[v] = self.read::<_, INTERLEAVED>(simd, at(v));
                        }
                        self.put(j, group, vectors);
                    } else {
                        let vectors = self.get::<_, GROUP>(simd, j, group);
                        for v in 0..GROUP {
                            self.write::<_, INTERLEAVED>(at(v), vectors[v]);
                        }
                    }
                }
            }
        }
    }

    /// Each line is contiguous, and fills a vector.
    unsafe fn along<const GROUP: usize, const LOAD: bool, const INTERLEAVED: bool>(self) {
        // SAFETY: as for `across`.
        dispatch!(simd => unsafe { self.squares::<_, GROUP, LOAD, INTERLEAVED>(simd) });
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain loops keep the arrays in registers")]
    unsafe fn squares<S: Simd, const GROUP: usize, const LOAD: bool, const INTERLEAVED: bool>(
        self,
        simd: S,
    ) {
        let (side, Segment { len, step, line_step, .. }) = (Complexes::<T, S>::LEN, self.segment);
        for (group, offsets) in self.offsets.as_chunks::<GROUP>().0.iter().enumerate() {
            for square in 0..len.div_ceil(side) {
                // The last square steps back to end with the line.
                let j = (square * side).min(len - side);
                let at = |v: usize, line: usize| {
                    offsets[v] + j as isize * step + line as isize * line_step
                };
                let mut squares = [[Complexes::<T, S>::zero(simd); MAX_COMPLEXES]; GROUP];
                // SAFETY: the squares lie within the lines, and their elements have rows.
                unsafe {
                    if LOAD {
                        for v in 0..GROUP {
                            for line in 0..side {
                                squares[v][line] = self.read::<S, INTERLEAVED>(simd, at(v, line));
                            }
                            squares[v] = Complexes::transposed(squares[v]);
                        }
                        for k in 0..side {
                            let mut vectors = [squares[0][k]; GROUP];
                            vectors[GROUP - 1] = squares[GROUP - 1][k];
                            self.put(j + k, group, vectors);
                        }
                    } else {
                        for k in 0..side {
                            let vectors = self.get::<S, GROUP>(simd, j + k, group);
                            (squares[0][k], squares[GROUP - 1][k]) =
                                (vectors[0], vectors[GROUP - 1]);
                        }
                        for (v, &square) in squares.iter().enumerate() {
                            for (line, &vector) in
                                Complexes::transposed(square)[..side].iter().enumerate()
                            {
                                self.write::<S, INTERLEAVED>(at(v, line), vector);
                            }
                        }
                    }
                }
            }
        }
    }

    /// Any strides, and a vector that may lack some lines, which load as zero.
    unsafe fn gather(self, direction: Direction, group: usize, vector: usize, lines: usize) {
        let (Segment { re, im, len, step, line_step, .. }, per_vector) =
            (self.segment, complexes_per_vector::<T>());
        // From one line to the next in a row, and from a real part to its imaginary part.
        let (spacing, to_im) = if group == 1 { (2, 1) } else { (1, T::LANES) };
        for line in 0..per_vector {
            for (data, part) in [(re, 0), (im, to_im)] {
                let element =
                    data.wrapping_offset(self.offsets[vector] + line as isize * line_step);
                let places = (0..len).map(|j| {
                    self.rows.row(j).wrapping_add((vector * per_vector + line) * spacing + part)
                });
                let pairs = places.zip((0..).map(|j| element.wrapping_offset(j * step)));
                // SAFETY: only the lines' own elements and their places in the rows are touched.
                unsafe {
                    match (direction, line < lines && !data.is_null()) {
                        (Direction::Load, true) => {
                            pairs.for_each(|(place, element)| *place = *element)
                        }
                        (Direction::Load, false) => {
                            pairs.for_each(|(place, _)| *place = T::default())
                        }
                        (Direction::Store, true) => {
                            pairs.for_each(|(place, element)| *element = *place)
                        }
                        (Direction::Store, false) => {}
                    }
                }
            }
        }
    }

    /// Reads neighbouring elements of the array, from `offset` on.
    #[inline(always)]
    unsafe fn read<S: Simd, const INTERLEAVED: bool>(
        self,
        simd: S,
        offset: isize,
    ) -> Complexes<T, S> {
        let (re, im) =
            (self.segment.re.wrapping_offset(offset), self.segment.im.wrapping_offset(offset));
        // SAFETY: the caller passes the offset of a whole vector.
        unsafe {
            if INTERLEAVED {
                Complexes::read(simd, re)
            } else if self.segment.im.is_null() {
                Complexes::read_parts(simd, re, None)
            } else {
                Complexes::read_parts(simd, re, Some(im))
            }
        }
    }

    #[inline(always)]
    unsafe fn write<S: Simd, const INTERLEAVED: bool>(
        self,
        offset: isize,
        vector: Complexes<T, S>,
    ) {
        let (re, im) =
            (self.segment.re.wrapping_offset(offset), self.segment.im.wrapping_offset(offset));
        // SAFETY: the caller passes the offset of a whole vector.
        unsafe {
            if INTERLEAVED {
                return vector.write(re);
            }
            vector.write_part::<0>(re);
            if !self.segment.im.is_null() {
                vector.write_part::<1>(im);
            }
        }
    }

    /// Writes one group of vectors to row `j`.
    #[inline(always)]
    unsafe fn put<S: Simd, const GROUP: usize>(
        self,
        j: usize,
        group: usize,
        vectors: [Complexes<T, S>; GROUP],
    ) {
        let place = self.rows.row(j).wrapping_add(group * Complexes::<T, S>::REALS);
        // SAFETY: the caller passes a place within the rows.
        unsafe {
            if GROUP == 1 {
                return vectors[0].write(place);
            }
            let (re, im) = vectors[0].0.deinterleave(vectors[GROUP - 1].0);
            Complexes::<T, S>(re).write(place);
            Complexes::<T, S>(im).write(place.add(T::LANES));
        }
    }

    #[inline(always)]
    unsafe fn get<S: Simd, const GROUP: usize>(
        self,
        simd: S,
        j: usize,
        group: usize,
    ) -> [Complexes<T, S>; GROUP] {
        let place = self.rows.row(j).wrapping_add(group * Complexes::<T, S>::REALS);
        // SAFETY: the caller passes a place within the rows.
        unsafe {
            let mut vectors = [Complexes::read(simd, place); GROUP];
            if GROUP == 2 {
                let im = Complexes::<T, S>::read(simd, place.add(T::LANES));
                (vectors[0].0, vectors[GROUP - 1].0) = vectors[0].0.interleave(im.0);
            }
            vectors
        }
    }
}
