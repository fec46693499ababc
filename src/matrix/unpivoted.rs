//! LU without pivoting for a real band of `K` diagonals on each side, as finite differences give.
//!
//! Each row of U is stored over its pivot. While those entries stay small, exchanging columns would
//! gain nothing, so the result is as good as with pivoting. A diagonally dominant matrix passes.

use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask};

use super::pivoted::{Lists, Pivoted};
use super::system::pivot_floor;
use super::{Lanes, first_lanes};
use crate::error::{Result, tabulate};
use crate::simd::{Cx, Pair, Real, Table, Wide, dispatch};
use crate::strip::Prefetcher;

/// The values of `K` that have a kernel.
const HALF_WIDTHS: [usize; 3] = [1, 2, 4];

/// The largest entry of U over its pivot that is accepted.
const MOST_GROWTH: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Unpivoted {
    half_width: usize,
    /// Where each unknown is in the strip.
    unknowns: Vec<usize>,
    /// A row is a sum of layers. Each has a coefficient for every place, which this names...
    layers: Lists<usize>,
    /// ...and a factor.
    factors: Table,
}

impl Unpivoted {
    /// The same system as `pivoted`, if that has no tail and is narrow.
    pub fn new(pivoted: &Pivoted) -> Result<Option<Self>> {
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
        Ok(Some(Self { half_width, unknowns, layers, factors: Table::new(factors)? }))
    }

    /// Each row keeps its right-hand side and its entries of U, which are two to a pair.
    pub fn scratch(&self) -> usize {
        self.unknowns.len() * (1 + self.half_width.div_ceil(2))
    }

    /// Solves with the real parts of `c`, and returns those of the `real` lanes that need no
    /// pivoting. If that is all lanes, the solutions replace `line`. If not, `line` is unchanged
    /// and they are in `spare`.
    pub fn solve<T: Real>(
        &self,
        c: &[Pair<T>],
        real: Lanes,
        lines: [&mut [Pair<T>]; 2],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let rows = &mut scratch[..self.scratch()];
        match self.half_width {
            1 => self.solve_with::<T, 1, 3>(c, real, lines, rows),
            2 => self.solve_with::<T, 2, 5>(c, real, lines, rows),
            _ => self.solve_with::<T, 4, 9>(c, real, lines, rows),
        }
    }

    /// `W` is `2K + 1`.
    fn solve_with<T: Real, const K: usize, const W: usize>(
        &self,
        c: &[Pair<T>],
        real: Lanes,
        [line, spare]: [&mut [Pair<T>]; 2],
        rows: &mut [Pair<T>],
    ) -> Lanes {
        dispatch!(simd => {
            let safe = real & self.eliminate::<T, _, K, W>(simd, c, line, rows);
            let solutions = if safe == first_lanes(T::LANES) { &mut *line } else { &mut *spare };
            self.substitute::<T, _, K>(simd, rows, solutions);
            safe
        })
    }

    #[inline(always)]
    fn eliminate<T: Real, S: Simd, const K: usize, const W: usize>(
        &self,
        simd: S,
        c: &[Pair<T>],
        line: &[Pair<T>],
        rows: &mut [Pair<T>],
    ) -> Lanes {
        let (zero, prefetcher) = (Wide::<T, S>::splat(simd, T::default()), Prefetcher::get());
        // A pivot that is this small beside its row is left to the solver that tells singularity.
        let floor = T::of(4.0 * pivot_floor(T::EPSILON.to_f64(), self.unknowns.len()));
        let mut layers = (self.layers.items.as_chunks::<W>().0.iter())
            .zip(self.factors.get::<T>().as_chunks::<W>().0);
        // The last `K` rows of U and their right-hand sides, from the earliest.
        let (mut above, mut sides) = ([[zero; K]; K], [Cx::zero(simd); K]);
        let mut safe = zero.simd_eq(zero);
        for (i, kept) in rows.chunks_exact_mut(1 + K.div_ceil(2)).enumerate() {
            prefetcher.fetch(4);
            let mut row = [zero; W];
            for (pieces, factors) in layers.by_ref().take(self.layers.get(i).len() / W) {
                for d in 0..W {
                    row[d] = c[pieces[d]].re.get(simd).mul_add(factors[d], row[d]);
                }
            }
            let (mut f, mut size) = (line[self.unknowns[i]].get(simd), row[K].abs());
            for d in 0..K {
                size = size.max(row[d].abs());
                let multiplier = -row[d];
                for e in 0..K {
                    row[d + 1 + e] = above[d][e].mul_add(multiplier, row[d + 1 + e]);
                }
                f = sides[d].scale_add(multiplier, f);
            }
            for d in 1..K {
                (above[d - 1], sides[d - 1]) = (above[d], sides[d]);
            }
            let (inverse, mut limit) = (row[K].recip(), size * floor);
            for e in 0..K {
                above[K - 1][e] = row[K + 1 + e] * inverse;
                limit = limit.max(row[K + 1 + e].abs() * T::of(1.0 / MOST_GROWTH));
                let pair = &mut kept[1 + e / 2];
                if e % 2 == 0 { &mut pair.re } else { &mut pair.im }.set(above[K - 1][e]);
            }
            safe &= limit.simd_lt(row[K].abs());
            sides[K - 1] = f.scale(inverse);
            kept[0].set(sides[K - 1]);
        }
        safe.to_bitmask()
    }

    #[inline(always)]
    fn substitute<T: Real, S: Simd, const K: usize>(
        &self,
        simd: S,
        rows: &[Pair<T>],
        line: &mut [Pair<T>],
    ) {
        // The last unknowns found, nearest first.
        let mut known = [Cx::<Wide<T, S>>::zero(simd); K];
        for (kept, &unknown) in rows.chunks_exact(1 + K.div_ceil(2)).zip(&self.unknowns).rev() {
            let mut u = kept[0].get(simd);
            for e in (0..K).rev() {
                let pair = &kept[1 + e / 2];
                let entry = if e % 2 == 0 { &pair.re } else { &pair.im }.get(simd);
                u = known[e].scale_add(-entry, u);
            }
            line[unknown].set(u);
            for e in (1..K).rev() {
                known[e] = known[e - 1];
            }
            known[0] = u;
        }
    }
}
