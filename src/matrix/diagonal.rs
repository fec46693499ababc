//! Diagonal systems: `u_i = f_i / Σ_t c_t d_t(i)`.

use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask};

use super::system::{magnitude, pivot_floor, reciprocal};
use super::{Lanes, Piece, Structured};
use crate::array::{Cx, Pair, Real, Wide, dispatch};

pub(super) fn covers(matrix: &Structured) -> bool {
    matrix.tails.is_empty() && matrix.diagonals.iter().all(|diagonal| diagonal.offset == 0)
}

/// Solves in place, and returns the singular lanes. `real` says that all of `c` is.
pub(super) fn solve<T: Real>(
    pieces: &[Piece],
    c: &[Pair<T>],
    real: bool,
    line: &mut [Pair<T>],
) -> Lanes {
    dispatch!(simd => divide(simd, pieces, c, real, line))
}

#[inline(always)]
fn divide<T: Real, S: Simd>(
    simd: S,
    pieces: &[Piece],
    c: &[Pair<T>],
    real: bool,
    line: &mut [Pair<T>],
) -> Lanes {
    let floor = T::of(pivot_floor(T::EPSILON.to_f64(), 1));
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
        value.set(if real { f.scale(sum.re.recip()) } else { f.times(reciprocal(sum)) });
    }
    singular
}
