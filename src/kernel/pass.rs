//! One pass of an in-place FFT: butterflies of one radix over a tile, with their twiddles.
//!
//! Forward is a decimation in time, with twiddles before the butterflies. Backward is a decimation
//! in frequency, with twiddles after them, and with real and imaginary parts swapped to turn the
//! sign of the exponent.

use fearless_simd::Simd;

use super::butterfly::{Butterfly, Radix};
use super::unit_root;
use crate::array::{Ahead, Cx, Direct, Pair, Real, Row, Rows, Table, dispatch, parts, read, write};
use crate::error::Result;

/// The largest prime that has a pass. Its cost for each point grows with the prime.
pub(super) const MAX_PRIME: usize = 97;

/// A larger butterfly needs AVX-512's 32 registers. With 16, it spills more than a pass stores.
const LARGEST_SMALL_RADIX: usize = 8;

const fn has_large_radices<S: Simd>() -> bool {
    size_of::<S::f64s>() == size_of::<Row<f64>>()
}

/// The largest radix for the instruction set in use.
pub(super) fn largest_radix() -> usize {
    fn largest<S: Simd>(_: S) -> usize {
        if has_large_radices::<S>() { 16 } else { LARGEST_SMALL_RADIX }
    }
    dispatch!(simd => largest(simd))
}

/// Butterflies on elements `stride` apart, in each block of `radix · stride` elements.
pub(super) struct Pass {
    pub radix: usize,
    pub stride: usize,
    /// `exp(-2πi jk/(radix·stride))` for each column `j` and each `k` from 1, as two numbers.
    twiddles: Table,
    /// The cosine and sine of `2πk/radix`.
    roots: Table,
}

/// Where a pass multiplies by its twiddles. The pass with stride 1 has none.
const NEVER: u8 = 0;
const BEFORE: u8 = 1;
const AFTER: u8 = 2;

/// Which end of a pass is an array, rather than the tile.
const NEITHER: u8 = 0;
const INPUT: u8 = 1;
const OUTPUT: u8 = 2;

/// Runs `body` for each `k` below `R`, unrolled so that arrays stay in registers.
macro_rules! unrolled {
    ($k:ident < $radix:ident => $body:block) => {
        unrolled!($k < $radix => $body 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($k:ident < $radix:ident => $body:block $($value:literal)+) => {$(
        if const { $value < $radix } {
            let $k: usize = const { $value % $radix };
            $body
        }
    )+};
}

impl Pass {
    pub fn new(radix: usize, stride: usize) -> Result<Self> {
        let twiddle = |i: usize| {
            let (column, k) = (i / 2 / (radix - 1), i / 2 % (radix - 1) + 1);
            let (cos, sin) = unit_root(column * k, radix * stride);
            [cos, -sin][i % 2]
        };
        let twiddles = Table::from_fn(2 * (radix - 1) * stride, twiddle)?;
        let roots =
            Table::from_fn(2 * radix, |i| <[f64; 2]>::from(unit_root(i / 2, radix))[i % 2])?;
        Ok(Self { radix, stride, twiddles, roots })
    }

    /// Whether this pass can read or write an array in place of the tile.
    pub fn can_be_direct(&self) -> bool {
        matches!(self.radix, 4 | 6 | 8 | 10 | 12 | 16)
    }

    /// Runs over whole blocks. The first or the last pass of several may be given an array's rows
    /// from some row on, in place of its input or its output.
    #[inline]
    pub fn run<T: Real>(
        &self,
        blocks: &mut [Pair<T>],
        forward: bool,
        direct: Option<(&Direct<T>, usize)>,
    ) {
        let (inner, len) = (self.stride == 1, blocks.len());
        let rows = direct.map(|(direct, first)| direct.rows(first, len, inner != forward));
        let tile = Blocks { pass: self, data: blocks.as_mut_ptr().cast::<T>(), len, forward };
        macro_rules! by_radix {
            ($twiddle:ident, $end:ident) => {
                by_radix!($twiddle, $end, [4 6 8 10 12 16], unreachable!("the radix has no direct pass"))
            };
            ($twiddle:ident) => {
                by_radix!($twiddle, NEITHER, [2 3 4 5 6 7 8 9 10 12 16], tile.prime())
            };
            ($twiddle:ident, $end:ident, [$($radix:literal)+], $other:expr) => {{
                let rows = rows.unwrap_or_default();
                match self.radix {
                    $($radix => dispatch!(simd => tile.fixed::<_, $radix, $twiddle, $end>(simd, rows)),)+
                    _ => $other,
                }
            }};
        }
        // SAFETY: `tile` is `blocks`, and there are as many rows, writable where they are written.
        unsafe {
            match (rows.is_some(), inner, forward) {
                (false, true, _) => by_radix!(NEVER),
                (false, false, true) => by_radix!(BEFORE),
                (false, false, false) => by_radix!(AFTER),
                (true, true, true) => by_radix!(NEVER, INPUT),
                (true, true, false) => by_radix!(NEVER, OUTPUT),
                (true, false, true) => by_radix!(BEFORE, OUTPUT),
                (true, false, false) => by_radix!(AFTER, INPUT),
            }
        }
    }
}

/// The `len` pairs that a pass runs over. Its kernels touch only whole blocks among them.
#[derive(Clone, Copy)]
struct Blocks<'a, T> {
    pass: &'a Pass,
    data: *mut T,
    len: usize,
    forward: bool,
}

/// Some lanes of a tile's pairs, with their parts swapped if the transform is backward.
#[derive(Clone, Copy)]
struct Lanes<T> {
    re: *mut T,
    im: *mut T,
}

impl<T: Real> Lanes<T> {
    /// The lanes from `lane` on, of the pairs from `first` on.
    #[inline(always)]
    fn new(data: *mut T, forward: bool, first: usize, lane: usize) -> Self {
        let re = data.wrapping_add(2 * T::LANES * first + lane);
        let im = re.wrapping_add(T::LANES);
        if forward { Self { re, im } } else { Self { re: im, im: re } }
    }

    /// # Safety
    /// The tile must have this pair.
    #[inline(always)]
    unsafe fn get<S: Simd>(self, simd: S, pair: usize) -> Cx<T::Native<S>> {
        let at = 2 * T::LANES * pair;
        // SAFETY: as the caller promises.
        unsafe { Cx { re: read(simd, self.re.add(at)), im: read(simd, self.im.add(at)) } }
    }

    /// # Safety
    /// The tile must have this pair.
    #[inline(always)]
    unsafe fn set<S: Simd>(self, pair: usize, value: Cx<T::Native<S>>) {
        let at = 2 * T::LANES * pair;
        // SAFETY: as the caller promises.
        unsafe {
            write(self.re.add(at), value.re);
            write(self.im.add(at), value.im);
        }
    }
}

#[inline(always)]
fn twiddled<S: Simd, T: Real>(
    simd: S,
    value: Cx<T::Native<S>>,
    [re, im]: [T; 2],
) -> Cx<T::Native<S>> {
    value.times(Cx::splat(simd, re, im))
}

impl<T: Real> Blocks<'_, T> {
    /// # Safety
    /// If an end is an array, `rows` must have a row for each pair.
    #[inline(always)]
    unsafe fn fixed<S: Simd, const R: usize, const TWIDDLE: u8, const END: u8>(
        self,
        simd: S,
        rows: Rows<T>,
    ) where
        Radix: Butterfly<R>,
    {
        if const { R > LARGEST_SMALL_RADIX && !has_large_radices::<S>() } {
            unreachable!("the radix is too large for the instruction set");
        }
        let forward = match (TWIDDLE, END) {
            (NEVER, NEITHER) => self.forward,
            (NEVER, _) => END == INPUT,
            _ => TWIDDLE == BEFORE,
        };
        let stride = if TWIDDLE == NEVER { 1 } else { self.pass.stride };
        let (table, ahead) = (self.pass.twiddles.get::<T>().as_chunks::<2>().0, Ahead::get());
        assert!(table.len() >= stride * (R - 1));
        let mut block = 0;
        while block + R * stride <= self.len {
            for column in 0..stride {
                // Larger radices take fewer passes, so each must ask for more.
                ahead.fetch(if has_large_radices::<S>() { R } else { R / 2 });
                for lane in parts::<S, T>(simd) {
                    let first = block + column;
                    let lanes = Lanes::new(self.data, forward, first, lane);
                    let mut x = [Cx::zero(simd); R];
                    // SAFETY: these are the butterfly's own elements and twiddles.
                    unsafe {
                        let twiddles = table.as_ptr().add(column * (R - 1));
                        unrolled!(k < R => {
                            x[k] = match const { END == INPUT } {
                                true => rows.get(simd, first + k * stride, lane).swapped_if(!forward),
                                false => lanes.get(simd, k * stride),
                            };
                            if const { TWIDDLE == BEFORE } && k > 0 {
                                x[k] = twiddled(simd, x[k], *twiddles.add(k).sub(1));
                            }
                        });
                        let mut y = Radix::dft(x);
                        unrolled!(k < R => {
                            if const { TWIDDLE == AFTER } && k > 0 {
                                y[k] = twiddled(simd, y[k], *twiddles.add(k).sub(1));
                            }
                            match const { END == OUTPUT } {
                                true => rows.set::<S>(first + k * stride, lane, y[k].swapped_if(!forward)),
                                false => lanes.set::<S>(k * stride, y[k]),
                            }
                        });
                    }
                }
            }
            block += R * stride;
        }
    }

    /// Any odd radix up to [`MAX_PRIME`].
    fn prime(self) {
        let Pass { radix, stride, .. } = *self.pass;
        let columns = self.pass.twiddles.get::<T>().as_chunks::<2>().0.chunks_exact(radix - 1);
        dispatch!(simd => {
            let mut folded = [[Cx::zero(simd); 2]; MAX_PRIME / 2];
            for block in 0..self.len / (radix * stride) {
                for (column, twiddles) in columns.clone().enumerate() {
                    let (first, twiddles) = (block * radix * stride + column, (column > 0).then_some(twiddles));
                    // SAFETY: the butterfly lies within a whole block.
                    unsafe { self.direct_sums(simd, first, twiddles, &mut folded[..radix / 2]) };
                }
            }
        });
    }

    /// One butterfly, by sums over the sums and differences of mirrored elements.
    ///
    /// # Safety
    /// The tile must have the butterfly that starts at the pair `first`.
    #[inline(always)]
    unsafe fn direct_sums<S: Simd>(
        self,
        simd: S,
        first: usize,
        twiddles: Option<&[[T; 2]]>,
        folded: &mut [[Cx<T::Native<S>>; 2]],
    ) {
        let Pass { radix, stride, .. } = *self.pass;
        let (roots, _) = self.pass.roots.get::<T>().as_chunks::<2>();
        let (before, after) = if self.forward { (twiddles, None) } else { (None, twiddles) };
        for lane in parts::<S, T>(simd) {
            let lanes = Lanes::new(self.data, self.forward, first, lane);
            // SAFETY: these are the butterfly's own elements, and a power is below the radix.
            unsafe {
                let x0 = lanes.get(simd, 0);
                let mut total = x0;
                for (j, fold) in (1..).zip(folded.iter_mut()) {
                    let (mut a, mut b) =
                        (lanes.get(simd, j * stride), lanes.get(simd, (radix - j) * stride));
                    if let Some(w) = before {
                        (a, b) = (twiddled(simd, a, w[j - 1]), twiddled(simd, b, w[radix - j - 1]));
                    }
                    *fold = [a + b, a - b];
                    total = total + fold[0];
                }
                lanes.set::<S>(0, total);
                for k in 1..radix / 2 + 1 {
                    let (mut even, mut odd, mut power) = (x0, Cx::zero(simd), 0);
                    for [sum, difference] in folded.iter() {
                        power = (power + k).min((power + k).wrapping_sub(radix));
                        let [cos, sin] = *roots.get_unchecked(power);
                        (even, odd) = (sum.scale_add(cos, even), difference.scale_add(sin, odd));
                    }
                    let (mut a, mut b) = (even.sub_i(odd), even.add_i(odd));
                    if let Some(w) = after {
                        (a, b) = (twiddled(simd, a, w[k - 1]), twiddled(simd, b, w[radix - k - 1]));
                    }
                    lanes.set::<S>(k * stride, a);
                    lanes.set::<S>((radix - k) * stride, b);
                }
            }
        }
    }
}
