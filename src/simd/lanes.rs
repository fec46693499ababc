//! Numbers with one line in each lane, and real and imaginary parts apart.
//!
//! Solvers and operators work on these, because each line has its own coefficients. Such a kernel
//! is a scalar algorithm on the vectors that it reads from rows of 64 bytes.

use std::ops::{Add, Deref, DerefMut, Neg, Sub};

use fearless_simd::{Simd, SimdBase, SimdFloat};
use num_complex::Complex;

use super::{Real, dispatch};

/// A vector with one value for each line of a strip.
pub(crate) type Wide<T, S> = <T as Real>::Wide<S>;

/// One real value for each line of a strip. It derefs to the slice of its lanes.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(crate) struct Row<T: Real>(T::Array);

impl<T: Real> Row<T> {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Wide<T, S> {
        SimdBase::from_slice(simd, self)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: impl SimdFloat<S, Element = T>) {
        value.store_slice(self);
    }

    /// One register's worth of lanes, from `lane` on.
    #[inline(always)]
    pub fn part<S: Simd>(&self, simd: S, lane: usize) -> T::Native<S> {
        SimdBase::from_slice(simd, &self[lane..][..T::Native::<S>::LEN])
    }

    #[inline(always)]
    pub fn set_part<S: Simd>(&mut self, lane: usize, value: T::Native<S>) {
        value.store_slice(&mut self[lane..][..T::Native::<S>::LEN]);
    }
}

impl<T: Real> Deref for Row<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.0.as_ref()
    }
}

impl<T: Real> DerefMut for Row<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.as_mut()
    }
}

/// One complex value for each line of a solver's strip, which is a slice of these. Scratch memory
/// is also counted in pairs, of 128 bytes each.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Pair<T: Real> {
    pub re: Row<T>,
    pub im: Row<T>,
}

impl<T: Real> Pair<T> {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Cx<Wide<T, S>> {
        Cx { re: self.re.get(simd), im: self.im.get(simd) }
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: Cx<impl SimdFloat<S, Element = T>>) {
        self.re.set(value.re);
        self.im.set(value.im);
    }

    /// As [`Row::part`]. Kernels with many live values take a strip in such parts, to spill none.
    #[inline(always)]
    pub fn part<S: Simd>(&self, simd: S, lane: usize) -> Cx<T::Native<S>> {
        Cx { re: self.re.part(simd, lane), im: self.im.part(simd, lane) }
    }

    #[inline(always)]
    pub fn set_part<S: Simd>(&mut self, lane: usize, value: Cx<T::Native<S>>) {
        self.re.set_part::<S>(lane, value.re);
        self.im.set_part::<S>(lane, value.im);
    }

    /// Multiplies by `factor`, outside a kernel.
    pub fn scale(&mut self, factor: T) {
        self.re.iter_mut().chain(self.im.iter_mut()).for_each(|x| *x *= factor);
    }
}

/// `sum += weight · line`.
pub(crate) fn add_scaled<T: Real>(weight: T, line: &[Pair<T>], sum: &mut [Pair<T>]) {
    dispatch!(simd => for (sum, pair) in sum.iter_mut().zip(line) {
        sum.set(pair.get(simd).scale_add(weight, sum.get(simd)));
    });
}

/// The first lane of each register in a row.
#[inline(always)]
pub(crate) fn parts<S: Simd, T: Real>(_: S) -> impl Iterator<Item = usize> + Clone {
    (0..T::LANES / T::Native::<S>::LEN).map(|part| part * T::Native::<S>::LEN)
}

/// The memory of a strip as registers.
#[inline(always)]
pub(crate) fn registers<S: Simd, T: Real>(_: S, strip: &mut [Pair<T>]) -> &mut [T::Native<S>] {
    let len = size_of_val(strip) / size_of::<T::Native<S>>();
    // SAFETY: a vector is plain numbers and a token, which the caller has. Rows are aligned for it.
    unsafe { std::slice::from_raw_parts_mut(strip.as_mut_ptr().cast(), len) }
}

/// The memory of a strip as plain real numbers.
pub(crate) fn real_numbers<T: Real>(strip: &mut [Pair<T>]) -> &mut [T] {
    // SAFETY: a `Pair` is `2 * LANES` numbers with no padding.
    unsafe { std::slice::from_raw_parts_mut(strip.as_mut_ptr().cast(), 2 * T::LANES * strip.len()) }
}

/// The memory of a strip as plain complex numbers.
pub(crate) fn complex_numbers<T: Real>(strip: &mut [Pair<T>]) -> &mut [Complex<T>] {
    as_complex(real_numbers(strip))
}

/// Real numbers as half as many complex ones.
pub(crate) fn as_complex<T: Real>(numbers: &mut [T]) -> &mut [Complex<T>] {
    // SAFETY: a `Complex` is two numbers with no padding.
    unsafe { std::slice::from_raw_parts_mut(numbers.as_mut_ptr().cast(), numbers.len() / 2) }
}

/// A complex vector in registers.
#[derive(Clone, Copy)]
pub(crate) struct Cx<V> {
    pub re: V,
    pub im: V,
}

impl<V: Copy> Cx<V> {
    #[inline(always)]
    pub fn splat<S: Simd>(simd: S, re: V::Element, im: V::Element) -> Self
    where
        V: SimdFloat<S>,
    {
        Self { re: V::splat(simd, re), im: V::splat(simd, im) }
    }

    #[inline(always)]
    pub fn zero<S: Simd>(simd: S) -> Self
    where
        V: SimdFloat<S>,
    {
        Self::splat(simd, Default::default(), Default::default())
    }

    /// `self * a` for a real `a`, which is a vector or a number.
    #[inline(always)]
    pub fn scale<A: Copy>(self, a: A) -> Self
    where
        V: std::ops::Mul<A, Output = V>,
    {
        Self { re: self.re * a, im: self.im * a }
    }

    /// `self * a + b` for a real `a`, which is a vector or a number.
    #[inline(always)]
    pub fn scale_add<S: Simd>(self, a: impl fearless_simd::SimdInto<V, S> + Copy, b: Self) -> Self
    where
        V: SimdFloat<S>,
    {
        Self { re: self.re.mul_add(a, b.re), im: self.im.mul_add(a, b.im) }
    }

    /// `self * w`.
    #[inline(always)]
    pub fn times<S: Simd>(self, w: Self) -> Self
    where
        V: SimdFloat<S>,
    {
        Self {
            re: self.re.mul_sub(w.re, self.im * w.im),
            im: self.re.mul_add(w.im, self.im * w.re),
        }
    }
}

impl<V: Add<Output = V>> Add for Cx<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Sub<Output = V>> Sub for Cx<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<V: Neg<Output = V>> Neg for Cx<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}
