//! Keeping numbers within the range of single precision, whatever the units.
//!
//! A matrix is stored free of units, so they all lie in its coefficient. That is computed in double
//! precision, and held as `value · gain`, where the gain is a power of two. Multiplying by a power
//! of two is exact, so none of this changes a result that was in range without it.

use num_complex::Complex64;

use crate::array::Precision;
use crate::simd::{Pair, Real, Row, dispatch};

/// The lanes of a strip, in the precision that has the most.
pub(crate) const MOST_LANES: usize = <f32 as Real>::LANES;

/// One number in double precision for each line of a strip.
pub(crate) type PerLane = [f64; MOST_LANES];

/// A coefficient between this and its reciprocal leaves room for the entries of any matrix.
pub(super) const MODERATE: f64 = (1u64 << 32) as f64;

/// The largest power of two that is not above `|x|`, or 1 if `x` is zero or not a normal number.
pub(crate) fn power_of_two(x: f64) -> f64 {
    const EXPONENT: u64 = f64::INFINITY.to_bits();
    if x.is_normal() { f64::from_bits(x.to_bits() & EXPONENT) } else { 1.0 }
}

/// What goes with the coefficients `c` of one matrix in the lines of a strip. It is stored as a
/// [`Pair`], so that it fits in a strip's scratch.
pub(crate) trait Annex<T: Real> {
    /// Zero where the matrix is absent from a line's equation. It is not zero where the coefficient
    /// merely cancels, which is a resonance and not a free constant.
    fn presence(&self) -> &Row<T>;
    /// The true coefficient is `c` times this, which is 1 unless the coefficient is extreme.
    fn gain(&self) -> &Row<T>;
}

impl<T: Real> Annex<T> for Pair<T> {
    fn presence(&self) -> &Row<T> {
        &self.re
    }

    fn gain(&self) -> &Row<T> {
        &self.im
    }
}

/// Rounds the coefficients `re + i im` to a value and its [`Annex`]. `sizes` has the size of what
/// was summed to make each.
#[inline]
pub(crate) fn round_coefficients<T: Real>([re, im, sizes]: &[PerLane; 3]) -> [Pair<T>; 2] {
    let [mut value, mut annex] = [Pair::<T>::default(); 2];
    for lane in 0..T::LANES {
        (value.re[lane], value.im[lane]) = (T::of(re[lane]), T::of(im[lane]));
        (annex.re[lane], annex.im[lane]) = ((sizes[lane] != 0.0).into(), T::of(1.0));
    }
    let is_extreme = |size: f64| (size > MODERATE) | ((size < 1.0 / MODERATE) & (size != 0.0));
    // Most strips have no extreme lane, which a test without branches finds faster.
    if T::PRECISION == Precision::Single && sizes.iter().fold(false, |any, &s| any | is_extreme(s))
    {
        for lane in (0..T::LANES).filter(|&lane| is_extreme(sizes[lane])) {
            let least = f64::from(f32::MIN_POSITIVE);
            let gain = power_of_two(sizes[lane].sqrt()).clamp(least, 1.0 / least);
            (value.re[lane], value.im[lane]) = (T::of(re[lane] / gain), T::of(im[lane] / gain));
            annex.im[lane] = T::of(gain);
        }
    }
    [value, annex]
}

/// The same coefficient in every lane, as a value and its [`Annex`].
pub(crate) fn in_all_lanes<T: Real>(c: Complex64) -> [Pair<T>; 2] {
    round_coefficients(&[c.re, c.im, c.l1_norm()].map(|part| [part; MOST_LANES]))
}

/// Multiplies each line by its factor, a power of two that need not be in range itself.
pub(crate) fn rescale<T: Real>(factors: &PerLane, rows: &mut [Pair<T>]) {
    if factors[..T::LANES].iter().all(|&factor| factor == 1.0) {
        return;
    }
    let [mut first, mut second] = [Row::<T>::default(); 2];
    for (lane, &factor) in factors[..T::LANES].iter().enumerate() {
        let root = power_of_two(factor.sqrt());
        (first[lane], second[lane]) = (T::of(root), T::of(factor / root));
    }
    dispatch!(simd => for row in rows.iter_mut() {
        row.set(row.get(simd).scale(first.get(simd)).scale(second.get(simd)));
    });
}
