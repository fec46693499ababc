//! `y += c A x` on a strip of lines. One pass sums a row's diagonals and upper tails in registers,
//! so a line is read once and stays in the first cache.

use std::ops::Range;

use fearless_simd::Simd;

use super::range::{Annex, power_of_two};
use super::structured::{Diagonal, Structured, Tail, WallColumn};
use super::system::times_add;
use crate::array::Precision;
use crate::simd::{Cx, Pair, Real, Wide, dispatch};
use crate::strip::Prefetcher;

/// The most tails in one pass.
const TAILS: usize = 4;

impl Structured {
    /// `y += c A x`, with one `c` for each line, as a value and its [`Annex`]. Wall values count if
    /// `x` is long enough to hold them.
    pub fn add_product<T: Real>(&self, c: [&Pair<T>; 2], x: &[Pair<T>], y: &mut [Pair<T>]) {
        let (free, y) = (&x[..self.columns], &mut y[..self.rows]);
        let (mut diagonals, all) = (&self.diagonals[..], 0..self.columns.max(self.rows));
        for alike in self.tails.chunk_by(|a, b| a.is_upper() == b.is_upper()) {
            for tails in alike.chunks(TAILS) {
                let diagonals = std::mem::take(&mut diagonals);
                match tails.len() {
                    ..=2 => {
                        dispatch!(simd => pass::<T, _, 2>(simd, diagonals, tails, c, free, y, all.clone()))
                    }
                    _ => {
                        dispatch!(simd => pass::<T, _, TAILS>(simd, diagonals, tails, c, free, y, all.clone()))
                    }
                }
            }
        }
        let done = match diagonals.len() {
            0 => all.clone(),
            1 => inner_rows::<T, 1>(diagonals, c, free, y),
            2 => inner_rows::<T, 2>(diagonals, c, free, y),
            3 => inner_rows::<T, 3>(diagonals, c, free, y),
            4 => inner_rows::<T, 4>(diagonals, c, free, y),
            5 => inner_rows::<T, 5>(diagonals, c, free, y),
            _ => 0..0,
        };
        dispatch!(simd => {
            for rows in [0..done.start, done.end..y.len()] {
                pass::<T, _, 0>(simd, diagonals, &[], c, free, y, rows);
            }
            for WallColumn { slot, values } in &self.walls {
                if let Some(wall) = x.get(*slot) {
                    add_column(simd, c, values, wall.get(simd), y);
                }
            }
        });
    }
}

/// `y += c * column * wall`.
#[inline(always)]
pub(super) fn add_column<T: Real, S: Simd>(
    simd: S,
    [c, annex]: [&Pair<T>; 2],
    column: &[f64],
    wall: Cx<Wide<T, S>>,
    y: &mut [Pair<T>],
) {
    // The column of a condition on a derivative holds a power of the length. The wall value holds
    // its reciprocal, so those two meet first.
    let unit = power_of_two(column.iter().fold(0.0, |largest, x| x.abs().max(largest)));
    let (x, shrink) = (wall.scale(T::of(unit)).scale(annex.gain().get(simd)), unit.recip());
    let x = x.times(c.get(simd));
    for (y, &value) in y.iter_mut().zip(column) {
        y.set(x.scale_add(T::of(value * shrink), y.get(simd)));
    }
}

/// Adds a band of `D` diagonals in the rows that have them all, and gives those rows. With a
/// constant width and no edges, this takes half the instructions of [`pass`].
fn inner_rows<T: Real, const D: usize>(
    diagonals: &[Diagonal],
    [c, annex]: [&Pair<T>; 2],
    x: &[Pair<T>],
    y: &mut [Pair<T>],
) -> Range<usize> {
    let first = diagonals[0].offset.min(0).unsigned_abs();
    let end = x.len().saturating_add_signed(-diagonals[D - 1].offset).min(y.len());
    if first >= end {
        return 0..0;
    }
    dispatch!(simd => {
        let (y, prefetcher, c) = (&mut y[first..end], Prefetcher::get(), c.get(simd));
        let (mut inputs, mut values) = ([&x[..0]; D], [&[0.0][..]; D]);
        for d in 0..D {
            inputs[d] = &x[first.wrapping_add_signed(diagonals[d].offset)..][..y.len()];
            values[d] = &diagonals[d].values[first..][..y.len()];
        }
        for i in 0..y.len() {
            if i % 2 == 0 {
                prefetcher.fetch(2);
            }
            let mut row = Cx::zero(simd);
            for d in 0..D {
                row = inputs[d][i].get(simd).scale_add(T::of(values[d][i]), row);
            }
            if T::PRECISION == Precision::Single {
                row = row.scale(annex.gain().get(simd));
            }
            let sum = times_add(row, c, y[i].get(simd));
            y[i].set(sum);
        }
    });
    first..end
}

/// Adds the `diagonals` and up to `R` tails on one side, in the rows of these `steps`, which with
/// tails are all. They are taken from the tails' far end, keeping for each tail the sum
/// `Σ right[j] x[j]` over the columns that the row reaches.
#[inline(always)]
fn pass<T: Real, S: Simd, const R: usize>(
    simd: S,
    diagonals: &[Diagonal],
    tails: &[Tail],
    [c, annex]: [&Pair<T>; 2],
    x: &[Pair<T>],
    y: &mut [Pair<T>],
    steps: Range<usize>,
) {
    let (prefetcher, falling) = (Prefetcher::get(), tails.first().is_some_and(Tail::is_upper));
    let tails: [(isize, &[f64], &[f64]); R] = std::array::from_fn(|r| {
        tails.get(r).map_or((0, &[][..], &[][..]), |tail| (tail.offset, &tail.left, &tail.right))
    });
    let (end, mut sums) = (steps.end, [Cx::zero(simd); R]);
    for step in steps {
        let i = if falling { end - 1 - step } else { step };
        let mut row = Cx::zero(simd);
        prefetcher.fetch(1);
        for (sum, (offset, left, right)) in sums.iter_mut().zip(tails) {
            // With a basis of even and odd functions, every other number is zero.
            let j = i.wrapping_add_signed(offset);
            if let Some(&right) = right.get(j).filter(|&&right| right != 0.0) {
                *sum = x[j].get(simd).scale_add(T::of(right), *sum);
            }
            if let Some(&left) = left.get(i).filter(|&&left| left != 0.0) {
                row = sum.scale_add(T::of(left), row);
            }
        }
        let Some(y) = y.get_mut(i) else { continue };
        for Diagonal { offset, values } in diagonals {
            if let Some(x) = x.get(i.wrapping_add_signed(*offset)) {
                row = x.get(simd).scale_add(T::of(values[i]), row);
            }
        }
        if T::PRECISION == Precision::Single {
            row = row.scale(annex.gain().get(simd));
        }
        y.set(times_add(row, c.get(simd), y.get(simd)));
    }
}
