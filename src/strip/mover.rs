//! The kernels that copy between a segment and scratch rows.
//!
//! If neighbouring lines are neighbours in memory, rows are read in vectors. If each line is
//! contiguous, squares are transposed in registers. Anything else goes number by number.

use fearless_simd::Simd;

use super::{Direction, RowBlock, Segment};
use crate::simd::{Complexes, MAX_COMPLEXES, Real, complexes_per_vector, dispatch};

/// One copy. It moves `GROUP` vectors of lines at a time: one if the scratch rows hold complex
/// numbers, and two if they are pairs, where those make one vector of real and one of imaginary
/// parts.
#[derive(Clone, Copy)]
pub(super) struct Mover<'a, T> {
    pub segment: Segment<'a, T>,
    /// The row of the segment's first element comes first.
    pub rows: RowBlock<T>,
    /// Where the first line of each vector is.
    pub offsets: &'a [isize],
}

impl<T: Real> Mover<'_, T> {
    /// `lines(i)` is the number of lines in vector `i`, or more if it is full.
    #[inline]
    pub unsafe fn run<const GROUP: usize>(
        self,
        direction: Direction,
        lines: impl Fn(usize) -> usize,
    ) {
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
                _ if segment.im.is_null() && segment.len >= 2 * per_vector => match direction {
                    Direction::Load => fast.along_reals::<GROUP, true>(),
                    Direction::Store => fast.along_reals::<GROUP, false>(),
                },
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
    unsafe fn row_by_row<S: Simd, const GROUP: usize, const LOAD: bool, const INTERLEAVED: bool>(
        self,
        simd: S,
    ) {
        let side = Complexes::<T, S>::LEN;
        // SAFETY: the vectors are full, and each row has a place for them.
        unsafe {
            // The vectors of a full row of lanes follow each other, so their loop is unrolled.
            if GROUP == 2 && self.offsets.len() * side == T::LANES {
                let step = (side << usize::from(INTERLEAVED)) as isize;
                for j in 0..self.segment.len {
                    for group in 0..T::LANES / (2 * side) {
                        let first = 2 * group as isize * step;
                        self.vectors::<S, GROUP, LOAD, INTERLEAVED>(
                            simd,
                            j,
                            group,
                            &[first, first + step],
                        );
                    }
                }
                return;
            }
            for j in 0..self.segment.len {
                for (group, offsets) in self.offsets.as_chunks::<GROUP>().0.iter().enumerate() {
                    self.vectors::<S, GROUP, LOAD, INTERLEAVED>(simd, j, group, offsets);
                }
            }
        }
    }

    /// Moves one group of vectors of row `j`, which start at these `offsets`.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain loops keep the arrays in registers")]
    unsafe fn vectors<S: Simd, const GROUP: usize, const LOAD: bool, const INTERLEAVED: bool>(
        self,
        simd: S,
        j: usize,
        group: usize,
        offsets: &[isize],
    ) {
        let at = |v: usize| j as isize * self.segment.step + offsets[v];
        // SAFETY: as the caller promises.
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

    /// Each line is contiguous and real, and fills a vector. Neighbouring elements are transposed
    /// together, as complex numbers.
    unsafe fn along_reals<const GROUP: usize, const LOAD: bool>(self) {
        // SAFETY: as for `across`.
        dispatch!(simd => unsafe { self.real_squares::<_, GROUP, LOAD>(simd) });
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain loops keep the arrays in registers")]
    unsafe fn real_squares<S: Simd, const GROUP: usize, const LOAD: bool>(self, simd: S) {
        let (side, Segment { re, len, line_step, .. }) = (Complexes::<T, S>::LEN, self.segment);
        let (blend, zero) = (Complexes::<T, S>::blender(simd), Complexes::zero(simd));
        for (group, offsets) in self.offsets.as_chunks::<GROUP>().0.iter().enumerate() {
            for square in 0..len.div_ceil(2 * side) {
                let j = (square * 2 * side).min(len - 2 * side);
                let at = |v: usize, line: usize| {
                    re.wrapping_offset(offsets[v] + j as isize + line as isize * line_step)
                };
                let mut squares = [[Complexes::<T, S>::zero(simd); MAX_COMPLEXES]; GROUP];
                // SAFETY: the squares lie within the lines, and their elements have rows.
                unsafe {
                    if LOAD {
                        for v in 0..GROUP {
                            for line in 0..side {
                                squares[v][line] = Complexes::read(simd, at(v, line));
                            }
                            squares[v] = Complexes::transposed(squares[v]);
                        }
                        for k in 0..side {
                            let [mut even, mut odd] = [[Complexes::zero(simd); GROUP]; 2];
                            for v in 0..GROUP {
                                even[v] = blend(squares[v][k], zero);
                                odd[v] = blend(squares[v][k].swapped(), zero);
                            }
                            self.put(j + 2 * k, group, even);
                            self.put(j + 2 * k + 1, group, odd);
                        }
                    } else {
                        for k in 0..side {
                            let even = self.get::<S, GROUP>(simd, j + 2 * k, group);
                            let odd = self.get::<S, GROUP>(simd, j + 2 * k + 1, group);
                            for v in 0..GROUP {
                                squares[v][k] = blend(even[v], odd[v].swapped());
                            }
                        }
                        for v in 0..GROUP {
                            squares[v] = Complexes::transposed(squares[v]);
                            for line in 0..side {
                                squares[v][line].write(at(v, line));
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
            let [re, im] = Complexes::parted(vectors[0], vectors[GROUP - 1]);
            re.write(place);
            im.write(place.add(T::LANES));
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
                [vectors[0], vectors[GROUP - 1]] = Complexes::joined(vectors[0], im);
            }
            vectors
        }
    }
}
