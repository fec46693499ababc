//! `y += c A x` on a tile of lines. One pass sums a row's diagonals and upper tails in registers,
//! so a line is read once and stays in the first cache.

use fearless_simd::Simd;
use num_complex::Complex64;

use super::structured::{Diagonal, Structured, Tail, WallColumn};
use super::system::times_add;
use crate::array::{Ahead, Cx, Pair, Real, Wide, dispatch};

/// The most tails in one pass.
const TAILS: usize = 4;

impl Structured {
    /// `y += c A x`, with one `c` for each line. Wall values count if `x` is long enough to hold
    /// them.
    pub fn add_product<T: Real>(&self, c: &Pair<T>, x: &[Pair<T>], y: &mut [Pair<T>]) {
        let (free, y) = (&x[..self.columns], &mut y[..self.rows]);
        let mut diagonals = &self.diagonals[..];
        for alike in self.tails.chunk_by(|a, b| a.is_upper() == b.is_upper()) {
            for tails in alike.chunks(TAILS) {
                let diagonals = std::mem::take(&mut diagonals);
                match tails.len() {
                    ..=2 => dispatch!(simd => pass::<T, _, 2>(simd, diagonals, tails, c, free, y)),
                    _ => dispatch!(simd => pass::<T, _, TAILS>(simd, diagonals, tails, c, free, y)),
                }
            }
        }
        dispatch!(simd => {
            if !diagonals.is_empty() {
                pass::<T, _, 0>(simd, diagonals, &[], c, free, y);
            }
            for WallColumn { slot, values } in &self.walls {
                if let Some(wall) = x.get(*slot) {
                    add_column(simd, values, wall.get(simd).times(c.get(simd)), y);
                }
            }
        });
    }
}

/// `c` in every lane.
pub(crate) fn in_all_lanes<T: Real>(c: Complex64) -> Pair<T> {
    let mut pair = Pair::default();
    pair.re.fill(T::of(c.re));
    pair.im.fill(T::of(c.im));
    pair
}

/// `y += column * x`.
#[inline(always)]
pub(super) fn add_column<T: Real, S: Simd>(
    simd: S,
    column: &[f64],
    x: Cx<Wide<T, S>>,
    y: &mut [Pair<T>],
) {
    for (y, &value) in y.iter_mut().zip(column) {
        y.set(x.scale_add(T::of(value), y.get(simd)));
    }
}

/// Adds the `diagonals` and up to `R` tails on one side. The rows are taken from the tails' far
/// end, keeping for each tail the sum `Σ right[j] x[j]` over the columns that the row reaches.
#[inline(always)]
fn pass<T: Real, S: Simd, const R: usize>(
    simd: S,
    diagonals: &[Diagonal],
    tails: &[Tail],
    c: &Pair<T>,
    x: &[Pair<T>],
    y: &mut [Pair<T>],
) {
    let (ahead, falling) = (Ahead::get(), tails.first().is_some_and(Tail::is_upper));
    let tails: [(isize, &[f64], &[f64]); R] = std::array::from_fn(|r| {
        tails.get(r).map_or((0, &[][..], &[][..]), |tail| (tail.offset, &tail.left, &tail.right))
    });
    let (steps, mut sums) = (x.len().max(y.len()), [Cx::zero(simd); R]);
    for step in 0..steps {
        let i = if falling { steps - 1 - step } else { step };
        let mut row = Cx::zero(simd);
        ahead.fetch(1);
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
        y.set(times_add(row, c.get(simd), y.get(simd)));
    }
}
