//! Short transforms `y_k = Σ x_j exp(-2πi jk/R)`, in registers.

use std::f64::consts::FRAC_1_SQRT_2;

use fearless_simd::Simd;

use crate::simd::{Complexes, Real};

/// The transform of length `R`.
pub(super) trait Butterfly<const R: usize> {
    fn dft<T: Real, S: Simd>(x: [Complexes<T, S>; R]) -> [Complexes<T, S>; R];
}

/// Has a [`Butterfly`] for each length in [`RADICES`], and for 1, which is a copy.
pub(super) struct Radix;

pub(super) const RADICES: [usize; 11] = [2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 16];

/// `with_radix!(radix, R => body, else other)` runs `body` with the radix as the constant `R` if
/// it has a butterfly.
macro_rules! with_radix {
    ($radix:expr, $name:ident => $body:expr, else $other:expr) => {
        with_radix!($radix, $name => $body, else $other, 1 2 3 4 5 6 7 8 9 10 12 16)
    };
    ($radix:expr, $name:ident => $body:expr, else $other:expr, $($value:literal)+) => {
        match $radix {
            $($value => {
                const $name: usize = $value;
                $body
            })+
            _ => $other,
        }
    };
}

pub(super) use with_radix;

macro_rules! butterflies {
    ($($radix:literal, $x:ident => $body:expr;)+) => {$(
        impl Butterfly<$radix> for Radix {
            #[inline(always)]
            fn dft<T: Real, S: Simd>(
                $x: [Complexes<T, S>; $radix],
            ) -> [Complexes<T, S>; $radix] {
                $body
            }
        }
    )+};
}

butterflies! {
    1, x => x;
    2, x => [x[0] + x[1], x[0] - x[1]];
    3, x => odd(x, [(-0.5, 0.8660254037844386)]);
    4, x => four(x);
    5, x => odd(x, [
        (0.30901699437494745, 0.9510565162951535),
        (-0.8090169943749475, 0.5877852522924731),
    ]);
    6, x => coprime::<T, S, 3, 2, 6>(x);
    7, x => odd(x, [
        (0.6234898018587335, 0.7818314824680298),
        (-0.2225209339563144, 0.9749279121818236),
        (-0.9009688679024191, 0.4338837391175581),
    ]);
    8, x => eight(x);
    9, x => nine(x);
    10, x => coprime::<T, S, 5, 2, 10>(x);
    12, x => coprime::<T, S, 3, 4, 12>(x);
    16, x => sixteen(x);
}

#[inline(always)]
fn four<T: Real, S: Simd>([a, b, c, d]: [Complexes<T, S>; 4]) -> [Complexes<T, S>; 4] {
    finish_four([a + c, a - c, b + d, b - d])
}

/// The second half of a transform of length 4, from sums and differences.
#[inline(always)]
fn finish_four<T: Real, S: Simd>([s, d, t, e]: [Complexes<T, S>; 4]) -> [Complexes<T, S>; 4] {
    [s + t, d.sub_i(e), s - t, d.add_i(e)]
}

/// `x · exp(-iθ)`, given the cosine and sine of θ.
#[inline(always)]
fn turn<T: Real, S: Simd>(x: Complexes<T, S>, cos: f64, sin: f64) -> Complexes<T, S> {
    x.times(Complexes::factor(x.simd(), T::of(cos), T::of(-sin)))
}

/// The transform of `(a, ωb, ω²c, ω³d)` with `ω = exp(-iπ/4)`.
#[inline(always)]
fn four_turned<T: Real, S: Simd>([a, b, c, d]: [Complexes<T, S>; 4]) -> [Complexes<T, S>; 4] {
    let root = T::of(FRAC_1_SQRT_2);
    let (s, m) = (a.sub_i(c), a.add_i(c));
    let (p, q) = (b.sub_i(d), b.add_i(d));
    // √2 ωp, and i√2 ωq.
    let (t, e) = (p.sub_i(p), q.add_i(q));
    [t.scale_add(root, s), e.scale_add(-root, m), t.scale_add(-root, s), e.scale_add(root, m)]
}

#[inline(always)]
fn eight<T: Real, S: Simd>(x: [Complexes<T, S>; 8]) -> [Complexes<T, S>; 8] {
    let even = four([x[0] + x[4], x[1] + x[5], x[2] + x[6], x[3] + x[7]]);
    let odd = four_turned([x[0] - x[4], x[1] - x[5], x[2] - x[6], x[3] - x[7]]);
    [even[0], odd[0], even[1], odd[1], even[2], odd[2], even[3], odd[3]]
}

#[inline(always)]
fn nine<T: Real, S: Simd>(x: [Complexes<T, S>; 9]) -> [Complexes<T, S>; 9] {
    let a = Radix::dft([x[0], x[3], x[6]]);
    let b = Radix::dft([x[1], x[4], x[7]]);
    let c = Radix::dft([x[2], x[5], x[8]]);
    let (c1, s1) = (0.766044443118978, 0.6427876096865394);
    let (c2, s2) = (0.17364817766693036, 0.984807753012208);
    let (c4, s4) = (-0.9396926207859084, 0.3420201433256687);
    let p = Radix::dft([a[0], b[0], c[0]]);
    let q = Radix::dft([a[1], turn(b[1], c1, s1), turn(c[1], c2, s2)]);
    let r = Radix::dft([a[2], turn(b[2], c2, s2), turn(c[2], c4, s4)]);
    [p[0], q[0], r[0], p[1], q[1], r[1], p[2], q[2], r[2]]
}

#[inline(always)]
fn sixteen<T: Real, S: Simd>(x: [Complexes<T, S>; 16]) -> [Complexes<T, S>; 16] {
    let a = four([x[0], x[4], x[8], x[12]]);
    let b = four([x[1], x[5], x[9], x[13]]);
    let c = four([x[2], x[6], x[10], x[14]]);
    let d = four([x[3], x[7], x[11], x[15]]);
    let (cos, sin) = (0.9238795325112867, 0.3826834323650898);
    let root = T::of(FRAC_1_SQRT_2);

    let p = four([a[0], b[0], c[0], d[0]]);
    let (b1, c1, d1) = (turn(b[1], cos, sin), c[1].sub_i(c[1]), turn(d[1], sin, cos));
    let q = finish_four([c1.scale_add(root, a[1]), c1.scale_add(-root, a[1]), b1 + d1, b1 - d1]);
    let r = four_turned([a[2], b[2], c[2], d[2]]);
    let (b3, c3, d3) = (turn(b[3], sin, cos), c[3].add_i(c[3]), turn(d[3], cos, sin));
    let s = finish_four([c3.scale_add(-root, a[3]), c3.scale_add(root, a[3]), b3 - d3, b3 + d3]);

    let mut y = x;
    for k in 0..4 {
        (y[4 * k], y[4 * k + 1], y[4 * k + 2], y[4 * k + 3]) = (p[k], q[k], r[k], s[k]);
    }
    y
}

/// An odd length, from the sums and differences of mirrored inputs. `roots[j - 1]` holds the
/// cosine and sine of `2πj/R`.
#[inline(always)]
fn odd<T: Real, S: Simd, const R: usize, const HALF: usize>(
    x: [Complexes<T, S>; R],
    roots: [(f64, f64); HALF],
) -> [Complexes<T, S>; R] {
    let (mut sums, mut differences, mut y) = ([x[0]; HALF], [x[0]; HALF], x);
    for j in 0..HALF {
        (sums[j], differences[j]) = (x[j + 1] + x[R - 1 - j], x[j + 1] - x[R - 1 - j]);
        y[0] = y[0] + sums[j];
    }
    for k in 1..HALF + 1 {
        let mut even = sums[0].scale_add(T::of(roots[k - 1].0), x[0]);
        let mut odd = differences[0].scale(T::of(roots[k - 1].1));
        for j in 1..HALF {
            let power = (j + 1) * k % R;
            let (cos, sin) = roots[power.min(R - power) - 1];
            even = sums[j].scale_add(T::of(cos), even);
            let sin = if power > HALF { -sin } else { sin };
            odd = differences[j].scale_add(T::of(sin), odd);
        }
        (y[k], y[R - k]) = (even.sub_i(odd), even.add_i(odd));
    }
    y
}

/// A length `R = A·B` with coprime factors, which needs no twiddles (Good and Thomas).
#[inline(always)]
fn coprime<T: Real, S: Simd, const A: usize, const B: usize, const R: usize>(
    x: [Complexes<T, S>; R],
) -> [Complexes<T, S>; R]
where
    Radix: Butterfly<A> + Butterfly<B>,
{
    let mut grid = [[x[0]; B]; A];
    for b in 0..B {
        let mut column = [x[0]; A];
        for a in 0..A {
            column[a] = x[(a * B + b * A) % R];
        }
        let column = Radix::dft(column);
        for (row, value) in grid.iter_mut().zip(&column) {
            row[b] = *value;
        }
    }
    for row in &mut grid {
        *row = Radix::dft(*row);
    }
    let mut y = x;
    for (k, value) in y.iter_mut().enumerate() {
        *value = grid[k % A][k % B];
    }
    y
}
