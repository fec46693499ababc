//! Diagonal systems: `u_i = f_i / Σ_t c_t d_t(i)`.

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask};

use super::system::{magnitude, pivot_floor, reciprocal};
use super::{Lanes, Piece, Structured, first_lanes};
use crate::simd::{Cx, Pair, Real, Wide, dispatch};

pub(super) fn covers(matrix: &Structured) -> bool {
    matrix.tails.is_empty() && matrix.diagonals.iter().all(|diagonal| diagonal.offset == 0)
}

/// Solves in place, and returns the singular lanes. `real` has those in which all of `c` is real.
pub(super) fn solve<T: Real>(
    pieces: &[Piece],
    c: &[Pair<T>],
    real: Lanes,
    line: &mut [Pair<T>],
) -> Lanes {
    dispatch!(simd => divide(simd, pieces, c, real, line))
}

#[inline(always)]
fn divide<T: Real, S: Simd>(
    simd: S,
    pieces: &[Piece],
    c: &[Pair<T>],
    real: Lanes,
    line: &mut [Pair<T>],
) -> Lanes {
    let floor = T::of(pivot_floor(T::EPSILON.to_f64(), 1));
    let is_real = <Wide<T, S> as SimdBase<S>>::Mask::from_bitmask(simd, real);
    let mut singular = 0;
    for (i, value) in line.iter_mut().enumerate() {
        let (mut sum, mut size) = (Cx::zero(simd), Wide::<T, S>::splat(simd, T::default()));
        for (piece, c) in pieces.iter().zip(c) {
            if let Some(diagonal) = piece.matrix.diagonals.first() {
                let term = c.get(simd).scale(T::of(diagonal.values[i]));
                (sum, size) = (sum + term, size + magnitude(term));
            }
        }
        singular |= magnitude(sum).simd_le(size * floor).to_bitmask();
        let f = value.get(simd);
        let mut u = f.scale(sum.re.recip());
        if real != first_lanes(T::LANES) {
            let other = f.times(reciprocal(sum));
            u = Cx { re: is_real.select(u.re, other.re), im: is_real.select(u.im, other.im) };
        }
        value.set(u);
    }
    singular
}
