//! LU without pivoting for a real band of `K` diagonals on each side, as finite differences give.
//!
//! Each row of U is stored over its pivot. While those entries stay small, exchanging columns would
//! gain nothing, so the result is as good as with pivoting. A diagonally dominant matrix passes.
//!
//! Real and imaginary parts are separate systems, so the kernels see only columns of real numbers.
//! Their loop over columns is innermost, and they can work on the caller's rows where those lie.

use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask};

use super::pivoted::{Lists, Pivoted};
use super::system::pivot_floor;
use super::{Lanes, first_lanes};
use crate::error::{Result, tabulate};
use crate::simd::{Complexes, Pair, Real, Table, dispatch, real_numbers};
use crate::strip::{Prefetcher, RealRows, prefetch};

/// The values of `K` that have a kernel.
const HALF_WIDTHS: [usize; 3] = [1, 2, 4];

/// The largest entry of U over its pivot that is accepted.
const MOST_GROWTH: f64 = 2.0;

#[derive(Debug)]
pub(crate) struct Unpivoted {
    half_width: usize,
    /// Where each unknown is in the strip.
    unknowns: Vec<usize>,
    /// A row is a sum of layers. Each has a coefficient for every place, which this names...
    layers: Lists<usize>,
    /// ...and a factor.
    factors: Table,
    /// The number of coefficients.
    coefficients: usize,
}

impl Unpivoted {
    /// The same system as `pivoted`, if that has no tail and is narrow.
    pub(super) fn new(pivoted: &Pivoted) -> Result<Option<Self>> {
        let fits = |&k: &usize| pivoted.half_width().is_some_and(|half_width| half_width <= k);
        let Some(half_width) = HALF_WIDTHS.into_iter().find(fits) else { return Ok(None) };
        let (n, width) = (pivoted.unknowns().len(), 2 * half_width + 1);
        let in_place = |row: usize, place: usize| {
            pivoted.entries(row).filter(move |(column, ..)| column + half_width == row + place)
        };
        let depth = |row| (0..width).map(|place| in_place(row, place).count()).max().unwrap_or(0);
        let most = (0..n).map(depth).max().unwrap_or(0) * width;
        let (mut layers, mut factors) = (Lists::new(n, most)?, crate::error::reserved(n * most)?);
        for row in 0..n {
            // An empty place takes 0 times a coefficient that the row has anyway.
            let empty = pivoted.entries(row).next().map_or(0, |(_, piece, _)| piece);
            for (layer, place) in (0..depth(row) * width).map(|at| (at / width, at % width)) {
                let (_, piece, factor) = in_place(row, place).nth(layer).unwrap_or((0, empty, 0.0));
                layers.items.push(piece);
                factors.push(factor);
            }
            layers.close();
        }
        let unknowns = tabulate(n, |i| pivoted.unknowns()[i])?;
        let coefficients = layers.items.iter().max().map_or(0, |last| last + 1);
        Ok(Some(Self { half_width, unknowns, layers, factors: Table::new(factors)?, coefficients }))
    }

    /// The pairs of scratch for rows of this many `pairs`. Each row keeps its right-hand side and
    /// its entries of U, and there are `K` rows of zeros on each side.
    pub fn scratch(&self, pairs: usize) -> usize {
        (self.unknowns.len() + 2 * self.half_width) * (1 + self.half_width) * pairs
    }

    /// Solves with the real parts of `c`, and returns those of the `real` lanes that need no
    /// pivoting. If that is all lanes, the solutions replace `line`. If not, `line` is unchanged
    /// and they are in `spare`.
    pub(super) fn solve<T: Real>(
        &self,
        c: &[Pair<T>],
        real: Lanes,
        [line, spare]: [&mut [Pair<T>]; 2],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        assert!(self.coefficients <= c.len());
        let n = self.unknowns.len();
        let [line, spare] = [line, spare].map(|rows| RealRows::of(&mut rows[..n]));
        // Both halves of a row take the real parts.
        let c = RealRows { start: c.as_ptr().cast::<T>().cast_mut(), columns: T::LANES, ..line };
        // SAFETY: the rows are as many as the unknowns and the coefficients.
        unsafe {
            let safe = real & !self.eliminate(c, line, scratch);
            self.substitute(scratch, if safe == first_lanes(T::LANES) { line } else { spare });
            safe
        }
    }

    /// Solves from `input` to `output`, with a row of `c` for each piece. It writes nothing, and
    /// tells so, if some column needs pivoting.
    ///
    /// # Safety
    /// All three must have their rows, with the same number of columns, which fills whole pairs.
    pub unsafe fn solve_rows<T: Real>(
        &self,
        c: RealRows<T>,
        [input, output]: [RealRows<T>; 2],
        scratch: &mut [Pair<T>],
    ) -> bool {
        // SAFETY: as the caller promises.
        unsafe {
            let is_safe = self.eliminate(c, input, scratch) == 0;
            if is_safe {
                self.substitute(scratch, output);
            }
            is_safe
        }
    }

    /// Gives the columns, modulo the lanes, that need pivoting. `c` repeats if it is narrower than
    /// the input, and its width is a power of two.
    unsafe fn eliminate<T: Real>(
        &self,
        c: RealRows<T>,
        input: RealRows<T>,
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let kept = real_numbers(&mut scratch[..self.scratch(input.columns / (2 * T::LANES))]);
        let zeros = self.half_width * (1 + self.half_width) * input.columns;
        let end = kept.len() - zeros;
        kept[..zeros].fill(T::default());
        kept[end..].fill(T::default());
        let kept = kept.as_mut_ptr();
        // SAFETY: as the caller promises, and the scratch has its rows.
        unsafe {
            match self.half_width {
                1 => dispatch!(simd => self.forward::<T, _, 1, 3>(simd, c, input, kept)),
                2 => dispatch!(simd => self.forward::<T, _, 2, 5>(simd, c, input, kept)),
                _ => dispatch!(simd => self.forward::<T, _, 4, 9>(simd, c, input, kept)),
            }
        }
    }

    unsafe fn substitute<T: Real>(&self, scratch: &mut [Pair<T>], output: RealRows<T>) {
        let kept =
            scratch[..self.scratch(output.columns / (2 * T::LANES))].as_mut_ptr().cast::<T>();
        // SAFETY: as for `eliminate`.
        unsafe {
            match self.half_width {
                1 => dispatch!(simd => self.backward::<T, _, 1>(simd, kept, output)),
                2 => dispatch!(simd => self.backward::<T, _, 2>(simd, kept, output)),
                _ => dispatch!(simd => self.backward::<T, _, 4>(simd, kept, output)),
            }
        }
    }

    /// `W` is `2K + 1`. A vector's right-hand side and its `K` entries of U are kept side by side.
    #[inline(always)]
    unsafe fn forward<T: Real, S: Simd, const K: usize, const W: usize>(
        &self,
        simd: S,
        c: RealRows<T>,
        input: RealRows<T>,
        kept: *mut T,
    ) -> Lanes {
        let (len, pitch) = (Complexes::<T, S>::REALS, (1 + K) * input.columns);
        // SAFETY: the callers pass addresses within the rows.
        let read = |at: *const T| unsafe { Complexes::<T, S>::read(simd, at).0 };
        let (zero, prefetcher) = (Complexes::<T, S>::zero(simd).0, Prefetcher::get());
        // A pivot that is this small beside its row is left to the solver that tells singularity.
        let floor = T::of(4.0 * pivot_floor(T::EPSILON.to_f64(), self.unknowns.len()));
        let (mut factors, mut declined) = (self.factors.get::<T>(), 0);
        for (i, &unknown) in self.unknowns.iter().enumerate() {
            prefetcher.fetch(1);
            let pieces = self.layers.get(i).as_chunks::<W>().0;
            let own;
            (own, factors) = factors.split_at(pieces.len() * W);
            let (source, coming) = (input.row(unknown), input.coming(i, &self.unknowns));
            let mut layers = pieces.iter().zip(own.as_chunks::<W>().0);
            // The first two layers stay in registers for the whole row.
            let mut first = [[(c.start, zero); W]; 2];
            for (held, (pieces, factors)) in first.iter_mut().zip(layers.by_ref()) {
                for d in 0..W {
                    held[d] = (
                        c.row(pieces[d]),
                        Complexes::<T, S>::splat(simd, factors[d], factors[d]).0,
                    );
                }
            }
            for column in (0..input.columns).step_by(len) {
                let (at, mut row) = (kept.wrapping_add(i * pitch + (1 + K) * column), [zero; W]);
                let of_line = |c_row: *mut T| read(c_row.wrapping_add(column & (c.columns - 1)));
                for d in 0..W {
                    let [(a, x), (b, y)] = [first[0][d], first[1][d]];
                    row[d] = of_line(b).mul_add(y, of_line(a) * x);
                }
                for (pieces, factors) in layers.clone() {
                    for d in 0..W {
                        row[d] = of_line(c.row(pieces[d])).mul_add(factors[d], row[d]);
                    }
                }
                prefetch(coming.wrapping_add(column));
                let (mut f, mut size) = (read(source.wrapping_add(column)), row[K].abs());
                for d in 0..K {
                    let (above, multiplier) = (at.wrapping_add(d * pitch), -row[d]);
                    size = size.max(row[d].abs());
                    f = read(above).mul_add(multiplier, f);
                    for e in 1..=K {
                        row[d + e] =
                            read(above.wrapping_add(e * len)).mul_add(multiplier, row[d + e]);
                    }
                }
                let (inverse, mut limit) = (row[K].recip(), size * floor);
                // SAFETY: the scratch has this row.
                unsafe {
                    Complexes::<T, S>(f * inverse).write(at.add(K * pitch));
                    for e in 1..=K {
                        limit = limit.max(row[K + e].abs() * T::of(1.0 / MOST_GROWTH));
                        Complexes::<T, S>(row[K + e] * inverse).write(at.add(K * pitch + e * len));
                    }
                }
                let is_safe = limit.simd_lt(row[K].abs());
                if is_safe.any_false() {
                    declined |= (!is_safe.to_bitmask() & first_lanes(len)) << (column % T::LANES);
                }
            }
        }
        declined
    }

    /// Each unknown takes the place of its right-hand side, for the rows above.
    #[inline(always)]
    unsafe fn backward<T: Real, S: Simd, const K: usize>(
        &self,
        simd: S,
        kept: *mut T,
        output: RealRows<T>,
    ) {
        let (len, pitch) = (Complexes::<T, S>::REALS, (1 + K) * output.columns);
        let prefetcher = Prefetcher::get();
        for (i, &unknown) in self.unknowns.iter().enumerate().rev() {
            prefetcher.fetch(1);
            let target = output.row(unknown);
            let coming = output.row(self.unknowns[i.saturating_sub(RealRows::<T>::AHEAD)]);
            for column in (0..output.columns).step_by(len) {
                let at = kept.wrapping_add((i + K) * pitch + (1 + K) * column);
                prefetch(coming.wrapping_add(column));
                // SAFETY: the scratch has this row and `K` more, and the output has the columns.
                unsafe {
                    let mut u = Complexes::<T, S>::read(simd, at);
                    for e in (1..=K).rev() {
                        let entry = Complexes::<T, S>::read(simd, at.add(e * len)).0;
                        u.0 =
                            Complexes::<T, S>::read(simd, at.add(e * pitch)).0.mul_add(-entry, u.0);
                    }
                    u.write(at);
                    u.write(target.add(column));
                }
            }
        }
    }
}
