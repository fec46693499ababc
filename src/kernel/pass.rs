//! One pass of an in-place FFT: butterflies of one radix over a tile, with their twiddles.

use fearless_simd::{Simd, SimdBase};

use super::butterfly::{Butterfly, Radix};
use super::unit_root;
use crate::array::{Cx, Pair, Real, Table, dispatch, read, write};
use crate::error::Result;

/// The largest prime that has a pass. Its cost for each point grows with the prime.
pub(super) const MAX_PRIME: usize = 97;

/// Butterflies on elements `stride` apart, in each block of `radix · stride` elements.
pub(super) struct Pass {
    pub radix: usize,
    pub stride: usize,
    /// `exp(-2πi jk/(radix·stride))` for each column `j` and each `k` from 1, as two numbers.
    twiddles: Table,
    /// The cosine and sine of `2πk/radix`.
    roots: Table,
}

/// Where a pass multiplies by its twiddles.
const NEVER: u8 = 0;
const BEFORE: u8 = 1;
const AFTER: u8 = 2;

/// Some butterflies of a pass. Distances count real numbers.
#[derive(Clone, Copy)]
struct Columns<T> {
    re: *mut T,
    im: *mut T,
    count: usize,
    /// From one butterfly to the next.
    step: usize,
    /// From one input of a butterfly to the next.
    stride: usize,
    twiddles: *const T,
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

    /// Runs over whole blocks. Forward is a decimation in time. Backward is a decimation in
    /// frequency, with the parts swapped to turn the sign of the exponent.
    pub fn run<T: Real>(&self, blocks: &mut [Pair<T>], forward: bool) {
        let span = self.radix * self.stride;
        let (pair, first) = (2 * T::LANES, blocks.as_mut_ptr().cast::<T>());
        let second = first.wrapping_add(T::LANES);
        let (re, im) = if forward { (first, second) } else { (second, first) };
        let twiddles = self.twiddles.get::<T>()[2 * (self.radix - 1)..].as_ptr();
        let (count, stride) = (blocks.len() / span, self.stride * pair);
        // SAFETY: the butterflies lie within the `count` whole blocks, and the table has twiddles
        // for each column after the first.
        unsafe {
            self.butterflies::<T, NEVER>(Columns {
                re,
                im,
                count,
                step: span * pair,
                stride,
                twiddles,
            });
            for block in 0..if self.stride > 1 { count } else { 0 } {
                let (re, im) =
                    (re.add((block * span + 1) * pair), im.add((block * span + 1) * pair));
                let columns =
                    Columns { re, im, count: self.stride - 1, step: pair, stride, twiddles };
                if forward {
                    self.butterflies::<T, BEFORE>(columns);
                } else {
                    self.butterflies::<T, AFTER>(columns);
                }
            }
        }
    }

    /// # Safety
    /// `columns` must describe butterflies of this radix within a tile, and their twiddles.
    unsafe fn butterflies<T: Real, const TWIDDLE: u8>(&self, columns: Columns<T>) {
        macro_rules! by_radix {
            ($($radix:literal)+) => {
                match self.radix {
                    $($radix => dispatch!(simd => columns.fixed::<_, $radix, TWIDDLE>(simd)),)+
                    _ => dispatch!(simd => columns.prime(simd, self.roots.get(), TWIDDLE)),
                }
            };
        }
        // SAFETY: as the caller promises.
        unsafe { by_radix!(2 3 4 5 6 7 8 9 10 12 16) }
    }
}

impl<T: Real> Columns<T> {
    #[inline(always)]
    unsafe fn get<S: Simd>(self, simd: S, at: usize) -> Cx<T::Native<S>> {
        // SAFETY: `at` is a vector's place in one of the butterflies.
        unsafe { Cx { re: read(simd, self.re.add(at)), im: read(simd, self.im.add(at)) } }
    }

    #[inline(always)]
    unsafe fn set<S: Simd>(self, at: usize, value: Cx<T::Native<S>>) {
        // SAFETY: as in `get`.
        unsafe {
            write(self.re.add(at), value.re);
            write(self.im.add(at), value.im);
        }
    }

    /// `value` times twiddle number `index`.
    #[inline(always)]
    unsafe fn twiddled<S: Simd>(
        self,
        simd: S,
        value: Cx<T::Native<S>>,
        index: usize,
    ) -> Cx<T::Native<S>> {
        // SAFETY: the table has `radix - 1` twiddles for each butterfly.
        let [re, im] = unsafe { self.twiddles.cast::<[T; 2]>().add(index).read() };
        value.times(Cx::splat(simd, re, im))
    }

    #[inline(always)]
    unsafe fn fixed<S: Simd, const R: usize, const TWIDDLE: u8>(self, simd: S)
    where
        Radix: Butterfly<R>,
    {
        for column in 0..self.count {
            for part in 0..T::LANES / T::Native::<S>::LEN {
                let first = column * self.step + part * T::Native::<S>::LEN;
                let mut x = [Cx::zero(simd); R];
                // SAFETY: these are the butterfly's own elements and twiddles.
                unsafe {
                    for (k, value) in x.iter_mut().enumerate() {
                        *value = self.get(simd, first + k * self.stride);
                        if TWIDDLE == BEFORE && k > 0 {
                            *value = self.twiddled(simd, *value, column * (R - 1) + k - 1);
                        }
                    }
                    for (k, value) in Radix::dft(x).iter().enumerate() {
                        let mut value = *value;
                        if TWIDDLE == AFTER && k > 0 {
                            value = self.twiddled(simd, value, column * (R - 1) + k - 1);
                        }
                        self.set::<S>(first + k * self.stride, value);
                    }
                }
            }
        }
    }

    /// Any odd radix up to [`MAX_PRIME`], by direct sums over mirrored pairs.
    #[inline(always)]
    unsafe fn prime<S: Simd>(self, simd: S, roots: &[T], twiddle: u8) {
        let (roots, _) = roots.as_chunks::<2>();
        let radix = roots.len();
        let mut folded = [[Cx::zero(simd); 2]; MAX_PRIME / 2];
        let folded = &mut folded[..radix / 2];
        for column in 0..self.count {
            for part in 0..T::LANES / T::Native::<S>::LEN {
                let first = column * self.step + part * T::Native::<S>::LEN;
                // SAFETY: these are the butterfly's own elements and twiddles.
                unsafe {
                    let twiddles = column * (radix - 1);
                    let x0 = self.get(simd, first);
                    let mut total = x0;
                    for (j, fold) in (1..).zip(folded.iter_mut()) {
                        let mut a = self.get(simd, first + j * self.stride);
                        let mut b = self.get(simd, first + (radix - j) * self.stride);
                        if twiddle == BEFORE {
                            a = self.twiddled(simd, a, twiddles + j - 1);
                            b = self.twiddled(simd, b, twiddles + radix - j - 1);
                        }
                        *fold = [a + b, a - b];
                        total = total + fold[0];
                    }
                    self.set::<S>(first, total);
                    for k in 1..radix / 2 + 1 {
                        let (mut even, mut odd, mut power) = (x0, Cx::zero(simd), 0);
                        for [sum, difference] in folded.iter() {
                            power = (power + k).min((power + k).wrapping_sub(radix));
                            let [cos, sin] = *roots.get_unchecked(power);
                            (even, odd) =
                                (sum.scale_add(cos, even), difference.scale_add(sin, odd));
                        }
                        let (mut a, mut b) = (even.sub_i(odd), even.add_i(odd));
                        if twiddle == AFTER {
                            a = self.twiddled(simd, a, twiddles + k - 1);
                            b = self.twiddled(simd, b, twiddles + radix - k - 1);
                        }
                        self.set::<S>(first + k * self.stride, a);
                        self.set::<S>(first + (radix - k) * self.stride, b);
                    }
                }
            }
        }
    }
}
