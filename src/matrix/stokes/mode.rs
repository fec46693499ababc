//! The real system of each Fourier mode, from the complex coefficients of the pieces.

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask};

use super::table::{MatrixKind, Velocity};
use super::{ROUNDINGS, Stokes, splat};
use crate::matrix::Lanes;
use crate::simd::{Cx, Pair, Real};

/// The coefficients of the real system in each lane.
pub(super) struct Mode<V> {
    /// Those of the mass and the stiffness matrix. They sum to 1.
    pub normal: [V; 2],
    pub tangential: [V; 2],
    pub k: V,
    /// 1 where the constant of the pressure is pinned, and else 0.
    pub gauge: V,
    /// The factor of each component's equation, in the order of `places`.
    pub equations: [V; 4],
    /// The direction of the wave vector in the divergence, and in the gradient. They differ if the
    /// components have different units, but their dot product is 1.
    pub along: [V; 2],
    pub back: [V; 2],
    /// The unit of `p`.
    pub pressure: V,
}

/// The derivative that joins a tangential velocity to the pressure has a factor `i`.
#[derive(Clone, Copy, PartialEq)]
enum Orientation {
    Normal,
    Tangential,
}

/// The coefficients of one velocity component, with its equation divided by its size.
#[derive(Clone, Copy)]
struct Coefficients<V> {
    per_size: V,
    mass: V,
    stiffness: V,
    gradient: V,
    divergence: V,
}

impl Stokes {
    /// The coefficients of the real system, and the lanes that have one.
    #[inline(always)]
    pub(super) fn mode<T: Real, S: Simd>(
        &self,
        simd: S,
        c: &[Pair<T>],
        lane: usize,
    ) -> (Mode<T::Native<S>>, Lanes) {
        let [zero, one] = [splat::<T, S>(simd, 0.0), splat::<T, S>(simd, 1.0)];
        let (v, mut fits) = self.normal.coefficients(simd, c, lane, Orientation::Normal);
        let (first, own) = self.tangential[0].coefficients(simd, c, lane, Orientation::Tangential);
        fits &= own;
        let mut second = Coefficients { gradient: zero, divergence: zero, ..first };
        if let Some(velocity) = self.tangential.get(1) {
            let own;
            (second, own) = velocity.coefficients(simd, c, lane, Orientation::Tangential);
            fits &= own & is_close::<T, S>(first.mass, second.mass);
            fits &= is_close::<T, S>(first.stiffness, second.stiffness);
        }
        for &t in &self.other_gauges {
            fits &= c[t].re.part(simd, lane).simd_eq(zero).to_bitmask();
        }

        let (per_gradient, per_divergence) = (v.gradient.recip(), v.divergence.recip());
        let g = [first.gradient * per_gradient, second.gradient * per_gradient];
        let d = [first.divergence * per_divergence, second.divergence * per_divergence];
        let squares = [g[0] * d[0], g[1] * d[1]];
        let (k, gauge) = ((squares[0] + squares[1]).sqrt(), c[self.gauge].re.part(simd, lane));
        let is_mean = (g[0].abs() + g[1].abs() + d[0].abs() + d[1].abs()).simd_eq(zero);
        let is_wave = squares[0].simd_ge(zero) & squares[1].simd_ge(zero) & k.simd_gt(zero);
        let is_pinned = gauge.simd_gt(zero);
        fits &= ((is_mean & is_pinned) | (is_wave & !is_pinned)).to_bitmask();
        let mode = Mode {
            normal: [v.mass, v.stiffness],
            tangential: [first.mass, first.stiffness],
            k,
            gauge,
            equations: [v.per_size, first.per_size, second.per_size, per_divergence],
            along: [is_mean.select(one, d[0] / k), is_mean.select(zero, d[1] / k)],
            back: [is_mean.select(one, g[0] / k), is_mean.select(zero, g[1] / k)],
            pressure: per_gradient,
        };
        (mode, fits)
    }
}

impl Velocity {
    /// Its coefficients, and the lanes in which they have the right phases, and make `H` definite.
    #[inline(always)]
    fn coefficients<T: Real, S: Simd>(
        &self,
        simd: S,
        c: &[Pair<T>],
        lane: usize,
        orientation: Orientation,
    ) -> (Coefficients<T::Native<S>>, Lanes) {
        let zero = splat::<T, S>(simd, 0.0);
        let (mut values, mut fits) = ([zero; 4], zero.simd_eq(zero));
        for (kind, piece) in self.pieces.iter().enumerate() {
            let &Some((t, sign)) = piece else { continue };
            let Cx { re, im } = c[t].part(simd, lane);
            let is_real =
                orientation == Orientation::Normal || kind < MatrixKind::Gradient as usize;
            let (value, other) = if is_real { (re, im) } else { (im, re) };
            values[kind] = value * T::of(sign);
            fits &= other.simd_eq(zero);
        }
        let [mass, stiffness, gradient, divergence] = values;
        let per_size = (mass + stiffness).recip();
        let (mass, stiffness) = (mass * per_size, stiffness * per_size);
        fits &= mass.simd_ge(zero) & stiffness.simd_ge(zero);
        let gradient = gradient * per_size;
        (Coefficients { per_size, mass, stiffness, gradient, divergence }, fits.to_bitmask())
    }
}

#[inline(always)]
fn is_close<T: Real, S: Simd>(a: T::Native<S>, b: T::Native<S>) -> Lanes {
    (a - b).abs().simd_le(a * T::of(ROUNDINGS * T::EPSILON.to_f64())).to_bitmask()
}
