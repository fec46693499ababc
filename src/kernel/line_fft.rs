//! The complex transform of contiguous lines, with its vectors along each line.
//!
//! A line of `n = A·M` points is a matrix of `A` rows. One pass transforms its columns, multiplies
//! by the twiddles, and transposes them in registers. What is left is a transform of length `M`
//! down the columns of a strip, with `A` columns for each line.

use fearless_simd::Simd;

use super::butterfly::{Butterfly, RADICES, Radix, with_radix};
use super::fft::radices;
use super::pass::OrderedRows;
use super::{Fft, Sign, unit_root};
use crate::error::{Result, tabulate};
use crate::simd::{
    Complexes, MAX_COMPLEXES, Pair, Real, Table, complexes_per_vector, dispatch, unrolled,
};
use crate::strip::{Columns, RowBlock, Rows, prefetch};

/// Longer lines are left to strips, as the twiddles would no longer stay in cache.
const LONGEST: usize = 4096;

/// Evenly spaced lines of neighbouring complex numbers. Steps count real numbers.
#[derive(Clone, Copy)]
pub(crate) struct Lines<T> {
    pub start: *mut T,
    pub step: isize,
    /// From these lines to the coming ones, if those are worth prefetching.
    pub ahead: Option<isize>,
}

impl<T> Lines<T> {
    #[inline(always)]
    pub fn line(&self, line: usize) -> *mut T {
        self.start.wrapping_offset(line as isize * self.step)
    }

    /// The batch of `len` lines from `first` on, of a strip that has `count`.
    #[inline(always)]
    pub fn batch(&self, first: usize, len: usize, count: usize) -> Self {
        let ahead = self.ahead.map(|next_strip| match first + len < count {
            true => len as isize * self.step,
            false => next_strip - first as isize * self.step,
        });
        Self { start: self.line(first), step: self.step, ahead }
    }
}

/// A plan for one precision, one sign, one factor, and the instruction set in use.
pub(crate) struct LineFft {
    sign: Sign,
    scale: f64,
    /// `A`.
    radix: usize,
    /// The transform of length `M`, and the row of the line that each of its turns gives.
    rest: Fft,
    order: Vec<u32>,
    /// For each vector of a row and each row but the first, the two vectors of its twiddles.
    twiddles: Table,
}

impl LineFft {
    /// A plan whose results are times `scale`, unless `n` has no two factors that each fill a
    /// vector.
    pub fn new<T: Real>(n: usize, sign: Sign, scale: f64) -> Result<Option<Self>> {
        let per_vector = complexes_per_vector::<T>();
        let fits = |&radix: &usize| n.is_multiple_of(radix) && radix.min(n / radix) >= per_vector;
        let cost = |&radix: &usize| {
            let (rest, whole) =
                (radices(n / radix, 1), |len: usize| len.next_multiple_of(per_vector));
            // Vectors that overlap are wasted. Then come even radices, the larger one last.
            let vectors = radix * whole(n / radix) + rest.len() * whole(radix) * (n / radix);
            (vectors, rest.into_iter().fold(radix, usize::max), radix)
        };
        let candidates = RADICES.into_iter().filter(|_| n <= LONGEST && Fft::has_passes(n));

        let Some(radix) = candidates.filter(fits).min_by_key(cost) else { return Ok(None) };

        let rest = Fft::with_radices(&radices(n / radix, 1))?;
        let (len, reals) = (rest.len(), 2 * per_vector);
        let mut order = tabulate(len, |_| 0)?;
        (0..len).for_each(|k| order[rest.turn_of_output(k)] = sign.output(k, len) as u32);
        let twiddle = |at: usize| {
            let (lane, part, row) = (at % reals, at / reals % 2, at / (2 * reals));
            let (vector, k) = (row / (radix - 1), row % (radix - 1) + 1);
            let j = (vector * per_vector).min(len - per_vector) + lane / 2;
            let (cos, sin) = unit_root(sign.output(j * k % n, n), n);
            [cos, if lane % 2 == 0 { sin } else { -sin }][part] * scale
        };
        let twiddles = Table::from_fn(len.div_ceil(per_vector) * (radix - 1) * 2 * reals, twiddle)?;
        Ok(Some(Self { sign, scale, radix, rest, order, twiddles }))
    }

    /// The vectors in a row of scratch, the real numbers from one row to the next, and the pairs
    /// that the rows take.
    #[inline]
    fn layout<T: Real>(&self, lines: usize) -> (usize, usize, usize) {
        let per_vector = complexes_per_vector::<T>();
        let vectors = lines * self.radix.div_ceil(per_vector);
        let pitch = (2 * per_vector * vectors).next_multiple_of(T::LANES) | T::LANES;
        (vectors, pitch, (self.rest.len() * pitch).div_ceil(2 * T::LANES))
    }

    /// The pairs of scratch that a transform of this many lines needs.
    pub fn scratch_len<T: Real>(&self, lines: usize) -> usize {
        let (vectors, _, rows) = self.layout::<T>(lines);
        rows + (2 * vectors * size_of::<isize>()).div_ceil(size_of::<Pair<T>>())
    }

    /// Lays out the `scratch` for batches of up to this many `lines`, whose results are `step` real
    /// numbers apart.
    #[inline]
    pub fn batches<'a, T: Real>(
        &'a self,
        lines: usize,
        step: isize,
        scratch: &'a mut [Pair<T>],
    ) -> LineBatches<'a, T> {
        let ((vectors, pitch, len), per_vector) =
            (self.layout::<T>(lines), complexes_per_vector::<T>());
        let (rows, tables) = scratch[..self.scratch_len::<T>(lines)].split_at_mut(len);
        // SAFETY: the scratch has room for both tables, and any bits are an offset.
        let tables =
            unsafe { std::slice::from_raw_parts_mut(tables.as_mut_ptr().cast(), 2 * vectors) };
        let (in_work, in_output) = tables.split_at_mut(vectors);
        Columns::packed_offsets(per_vector, in_work);
        Columns { lines: self.radix, runs: lines }.offsets(per_vector, [2, step], in_output);
        let block = RowBlock { start: rows.as_mut_ptr().cast::<T>(), pitch };
        let per_line = self.radix.div_ceil(per_vector);
        LineBatches { fft: self, block, per_line, in_work, in_output }
    }

    #[inline(always)]
    unsafe fn transposing<T: Real, S: Simd, const R: usize>(
        &self,
        simd: S,
        from: Lines<T>,
        count: usize,
        work: RowBlock<T>,
    ) where
        Radix: Butterfly<R>,
    {
        let (side, reals, len) =
            (Complexes::<T, S>::LEN, Complexes::<T, S>::REALS, self.rest.len());
        if const { R < Complexes::<T, S>::LEN || R == 1 } {
            unreachable!("the radix fills a vector");
        }
        // The positive sign takes the rows after the first in reverse.
        let (base, pitch) = match self.sign {
            Sign::Negative => (0, 2 * len as isize),
            Sign::Positive => (2 * (R * len) as isize, -2 * len as isize),
        };
        let (table, scale) = (self.twiddles.get::<T>(), T::of(self.scale));
        for line in 0..count {
            let (input, place) = (from.line(line), line * R.div_ceil(side) * reals);
            for (vector, twiddles) in table.chunks_exact((R - 1) * 2 * reals).enumerate() {
                let (j, mut x) =
                    ((vector * side).min(len - side), [Complexes::<T, S>::zero(simd); R]);
                if let Some(ahead) = from.ahead {
                    // As many bytes as were read, but in the order of memory.
                    let coming = input.wrapping_offset(ahead).wrapping_add(vector * R * reals);
                    for at in (0..R * reals).step_by(T::LANES) {
                        prefetch(coming.wrapping_add(at));
                    }
                }
                // SAFETY: the vectors lie within the line, the twiddles and the scratch.
                unsafe {
                    unrolled!(k < R => {
                        let row = if k == 0 { 0 } else { base + k as isize * pitch };
                        x[k] = Complexes::read(simd, input.add(2 * j).offset(row));
                    });
                    let mut y = Radix::dft(x);
                    y[0] = y[0].scale(scale);
                    unrolled!(k < R => {
                        if k > 0 {
                            let twiddle = twiddles.as_ptr().add(k * 2 * reals).sub(2 * reals);
                            let im = Complexes::read(simd, twiddle.add(reals));
                            y[k] = y[k].times([Complexes::read(simd, twiddle), im]);
                        }
                    });
                    unrolled!(square < R.div_ceil(Complexes::<T, S>::LEN) => {
                        let mut vectors = [y[0]; MAX_COMPLEXES];
                        for k in 0..side {
                            vectors[k] = y[(square * side).min(R.saturating_sub(side)) + k];
                        }
                        let vectors = Complexes::transposed(vectors);
                        for (k, vector) in vectors.iter().enumerate().take(side) {
                            vector.write(work.row(j + k).add(place + square * reals));
                        }
                    });
                }
            }
        }
    }
}

/// A [`LineFft`] with its scratch.
pub(crate) struct LineBatches<'a, T> {
    fft: &'a LineFft,
    block: RowBlock<T>,
    /// The vectors that each line has in a row.
    per_line: usize,
    in_work: &'a [isize],
    in_output: &'a [isize],
}

impl<T: Real> LineBatches<'_, T> {
    /// Transforms one batch of `count` lines. The two ends may be the same.
    ///
    /// # Safety
    /// Both ends must have that many lines of the plan's length and precision, and `to` the step
    /// that the batches were laid out for.
    #[inline]
    pub unsafe fn run(&self, from: Lines<T>, to: Lines<T>, count: usize) {
        let (fft, block, vectors) = (self.fft, self.block, count * self.per_line);
        let work = Rows { starts: &[], block, columns: &self.in_work[..vectors], ahead: None };
        let (output, columns) =
            (RowBlock { start: to.start, pitch: 2 * fft.radix }, &self.in_output[..vectors]);
        let rows = Rows { starts: &[], block: output, columns, ahead: to.ahead };
        // SAFETY: as the caller promises, and the scratch has a row for each column of the matrix.
        unsafe {
            with_radix!(fft.radix,
                R => dispatch!(simd => fft.transposing::<T, _, R>(simd, from, count, block)),
                else unreachable!("the radix has a butterfly"));
            fft.rest.run_from_work(work, OrderedRows { rows, order: &fft.order });
        }
    }
}
