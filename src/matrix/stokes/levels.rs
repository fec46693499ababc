//! Eliminating the levels from the highest down, and finding the unknowns from the lowest up.

use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask};

use super::mode::Mode;
use super::table::{ENTRIES, Entries};
use super::{Stokes, splat};
use crate::matrix::Lanes;
use crate::simd::{Cx, Pair, Real};
use crate::strip::Prefetcher;

/// A pivot below this share of its value before elimination means an indefinite operator.
const LEAST_PIVOT: f64 = 0.125;

impl Stokes {
    /// Fills `levels` from the highest down. Returns the lanes whose pivots were safe.
    #[inline(always)]
    pub(super) fn eliminate<T: Real, S: Simd, const Z: bool>(
        &self,
        simd: S,
        mode: &Mode<T::Native<S>>,
        (lines, lane): (&[Pair<T>], usize),
        levels: &mut [T::Native<S>],
    ) -> Lanes {
        let [zero, one] = [splat::<T, S>(simd, 0.0), splat::<T, S>(simd, 1.0)];
        let [normal, first, second, pressure] = self.places.clone().map(|place| &lines[place]);
        let (len, prefetcher, least) = (level_len(Z), Prefetcher::get(), T::of(LEAST_PIVOT));
        levels[self.levels * len..][..2 * len].fill(zero);
        let &Mode { normal: [mass_v, stiff_v], tangential: [mass_w, stiff_w], k, .. } = mode;
        let [per_normal, per_first, per_second, per_divergence] = mode.equations;
        let to_w = [mode.along[0] * per_first, mode.along[1] * per_second];
        let to_z = [mode.back[1] * per_first, -mode.back[0] * per_second];
        // For each parity, the sums of `v`, `w` and `z`, stored as a level is.
        let mut sums = [[zero; level_len(true)]; 2];
        let mut safe = zero.simd_eq(zero);
        let (table, _) = self.table.get::<T>().as_chunks::<ENTRIES>();
        for (i, table) in table.chunks_exact(2).enumerate().rev() {
            prefetcher.fetch((3 + usize::from(Z)) * size_of::<T::Native<S>>().div_ceil(32));
            let (v, w) = (Entries::of(&table[0]), Entries::of(&table[1]));
            let (own, above) = levels[i * len..][..3 * len].split_at_mut(2 * len);
            let sums = &mut sums[i % 2];
            let f = [read(simd, first, i, lane), read(simd, second, i, lane)];

            let diagonal_w = mass_w.mul_add(w.mass[1], stiff_w * w.stiffness[0]);
            let (below_w, above_w) = (mass_w * w.mass[0], mass_w * w.mass[2]);
            let tail_w = stiff_w * w.stiffness[1];
            if Z && i < first.len() {
                let (next, sum) = (Affine::read_z(above), Affine::read_z(sums));
                let pivot = sum.0.mul_add(tail_w, next.0.mul_add(above_w, diagonal_w));
                let known = f[0].scale_add(to_z[0], f[1].scale(to_z[1]));
                let rest = sum.1.scale_add(tail_w, next.1.scale_add(above_w, -known));
                safe &= pivot.simd_gt(diagonal_w.abs() * least);
                let inverse = -pivot.recip();
                let (z, share) = ((below_w * inverse, rest.scale(inverse)), sum.0 + w.weight);
                Affine::write_z(z, own);
                Affine::write_z((z.0 * share, z.1.scale_add(share, sum.1)), sums);
            } else if Z {
                Affine::write_z((zero, Cx::zero(simd)), own);
            }

            let mut diagonal_v = mass_v.mul_add(v.mass[1], stiff_v * v.stiffness[0]);
            let (mut g, mut d) = (one * v.gradient[0], one * v.divergence[1]);
            let (mut kb, mut kc) = (k * w.gradient[0], k * w.divergence[1]);
            if i == 0 {
                // This level has no `v`. That is set to zero, or in the mean mode takes up the
                // equation that the pinned pressure leaves over.
                (diagonal_v, g, d) = (one - mode.gauge, mode.gauge, -mode.gauge);
            } else if i == first.len() {
                // This level has `v` alone, and these set the others to zero.
                (kb, kc) = (one, one);
            }

            // The three equations in this level's `v` and `w`, without its `p` and the level below.
            let (sum_v, sum_w) = (Affine::read(sums, V), Affine::read(sums, W));
            let known = read(simd, normal, i.wrapping_sub(1), lane).scale(-per_normal);
            let row_v = Affine { v: diagonal_v, w: zero, rest: known }
                .plus(Affine::read(above, V), mass_v * v.mass[2])
                .plus(sum_v, stiff_v * v.stiffness[1]);
            let mut known = f[0].scale(to_w[0]);
            if Z {
                known = f[1].scale_add(to_w[1], known);
            }
            let row_w = Affine { v: zero, w: diagonal_w, rest: Cx { re: known.im, im: -known.re } }
                .plus(Affine::read(above, W), above_w)
                .plus(sum_w, tail_w)
                .plus(Affine::read(above, P), -k * w.gradient[1]);
            let known = read(simd, pressure, i, lane).scale(-per_divergence);
            let continuity = Affine { v: d, w: kc, rest: known }.plus(sum_v, one * v.divergence[2]);
            let (below_v, below_c) = (mass_v * v.mass[0], k * w.divergence[0]);

            // A rotation of the first two gives one equation without the pressure, and one for it.
            let curl = row_v.scale(kb).plus(row_w, g);
            let norm = g.mul_add(g, kb * kb).recip();
            let (share_v, share_w) = (-g * norm, kb * norm);
            let for_p = row_v.scale(share_v).plus(row_w, share_w);
            let pivot = curl.v.mul_sub(continuity.w, curl.w * continuity.v);
            let before = (kb * kc).mul_sub(diagonal_v, g * d * diagonal_w);
            safe &= pivot.simd_gt(before.abs() * least) & (norm * T::default()).simd_eq(zero);

            // From here on, each is a function of the level below.
            let inverse = pivot.recip();
            let curl_rest = Affine { v: kb * below_v, w: g * below_w, rest: curl.rest };
            let continuity_rest = (below_c, continuity.rest);
            let new_v =
                curl_rest.scale(-continuity.w * inverse).plus_w(continuity_rest, curl.w * inverse);
            let new_w =
                curl_rest.scale(continuity.v * inverse).plus_w(continuity_rest, -curl.v * inverse);
            new_v.write(own, V);
            new_w.write(own, W);
            let new_p = Affine { v: share_v * below_v, w: share_w * below_w, rest: for_p.rest };
            new_p.plus(new_v, for_p.v).plus(new_w, for_p.w).write(own, P);
            let (sum_v, sum_w) = (Affine::read(sums, V), Affine::read(sums, W));
            Affine { v: sum_v.v + v.weight, ..sum_v }.through(new_v, new_w).write(sums, V);
            Affine { w: sum_w.w + w.weight, ..sum_w }.through(new_v, new_w).write(sums, W);
        }
        safe.to_bitmask()
    }

    /// Finds the unknowns from the lowest level up, and turns the velocity back.
    #[inline(always)]
    pub(super) fn substitute<T: Real, S: Simd, const Z: bool>(
        &self,
        simd: S,
        mode: &Mode<T::Native<S>>,
        levels: &[T::Native<S>],
        (lines, lane): (&mut [Pair<T>], usize),
    ) {
        let [normal, first, second, pressure] =
            lines.get_disjoint_mut(self.places.clone()).expect("each component has its own line");
        let (&Mode { along, back, .. }, zeros) = (mode, [Cx::zero(simd); 3]);
        let (mut below, mut other_parity) = (zeros, zeros);
        for (i, level) in levels.chunks_exact(level_len(Z)).take(self.levels).enumerate() {
            let v = Affine::read(level, V).at(below[0], below[1]);
            let w = Affine::read(level, W).at(below[0], below[1]);
            let p = Affine::read(level, P).at(below[0], below[1]);
            write::<T, S>(normal, i.wrapping_sub(1), lane, v);
            write::<T, S>(pressure, i, lane, p.scale(mode.pressure));
            let (turned, mut z) = (Cx { re: w.im, im: -w.re }, zeros[0]);
            if Z {
                let (factor, rest) = Affine::read_z(level);
                z = below[2].scale_add(factor, rest);
                write::<T, S>(first, i, lane, z.scale_add(along[1], turned.scale(back[0])));
                write::<T, S>(second, i, lane, z.scale_add(-along[0], turned.scale(back[1])));
            } else {
                write::<T, S>(first, i, lane, turned.scale(back[0]));
            }
            (below, other_parity) = (other_parity, [v, w, z]);
        }
    }
}

/// The registers of a level: an [`Affine`] for each of `V`, `W` and `P`, and perhaps three for `z`.
pub(super) const fn level_len(has_z: bool) -> usize {
    if has_z { Z_START + 3 } else { Z_START }
}

const V: usize = 0;
const W: usize = 4;
const P: usize = 8;
const Z_START: usize = 12;

/// The function `v · V + w · W + rest` of the velocities `V` and `W` of some level.
#[derive(Clone, Copy)]
struct Affine<N> {
    v: N,
    w: N,
    rest: Cx<N>,
}

impl<N: Copy> Affine<N> {
    #[inline(always)]
    fn read(level: &[N], at: usize) -> Self {
        Self { v: level[at], w: level[at + 1], rest: Cx { re: level[at + 2], im: level[at + 3] } }
    }

    #[inline(always)]
    fn write(self, level: &mut [N], at: usize) {
        (level[at], level[at + 1]) = (self.v, self.w);
        (level[at + 2], level[at + 3]) = (self.rest.re, self.rest.im);
    }

    /// `z` has one factor, of the `z` below, and a rest.
    #[inline(always)]
    fn read_z(level: &[N]) -> (N, Cx<N>) {
        (level[Z_START], Cx { re: level[Z_START + 1], im: level[Z_START + 2] })
    }

    #[inline(always)]
    fn write_z((factor, rest): (N, Cx<N>), level: &mut [N]) {
        (level[Z_START], level[Z_START + 1], level[Z_START + 2]) = (factor, rest.re, rest.im);
    }

    #[inline(always)]
    fn scale<S: Simd>(self, factor: N) -> Self
    where
        N: SimdFloat<S>,
    {
        Self { v: self.v * factor, w: self.w * factor, rest: self.rest.scale(factor) }
    }

    /// `self + factor · other`.
    #[inline(always)]
    fn plus<S: Simd>(self, other: Self, factor: N) -> Self
    where
        N: SimdFloat<S>,
    {
        Self { v: other.v.mul_add(factor, self.v), ..self.plus_w((other.w, other.rest), factor) }
    }

    /// The same for a function of `W` alone.
    #[inline(always)]
    fn plus_w<S: Simd>(self, (w, rest): (N, Cx<N>), factor: N) -> Self
    where
        N: SimdFloat<S>,
    {
        Self { v: self.v, w: w.mul_add(factor, self.w), rest: rest.scale_add(factor, self.rest) }
    }

    #[inline(always)]
    fn at<S: Simd>(self, v: Cx<N>, w: Cx<N>) -> Cx<N>
    where
        N: SimdFloat<S>,
    {
        v.scale_add(self.v, w.scale_add(self.w, self.rest))
    }

    /// The same value, for velocities that are these functions of another level.
    #[inline(always)]
    fn through<S: Simd>(self, v: Self, w: Self) -> Self
    where
        N: SimdFloat<S>,
    {
        Self {
            v: v.v.mul_add(self.v, w.v * self.w),
            w: v.w.mul_add(self.v, w.w * self.w),
            rest: self.at(v.rest, w.rest),
        }
    }
}

/// Zero outside the line.
#[inline(always)]
fn read<T: Real, S: Simd>(simd: S, line: &[Pair<T>], i: usize, lane: usize) -> Cx<T::Native<S>> {
    if let Some(pair) = line.get(i) { pair.part(simd, lane) } else { Cx::zero(simd) }
}

#[inline(always)]
fn write<T: Real, S: Simd>(line: &mut [Pair<T>], i: usize, lane: usize, value: Cx<T::Native<S>>) {
    if let Some(pair) = line.get_mut(i) {
        pair.set_part::<S>(lane, value);
    }
}
