//! A register of complex numbers, as they lie in memory: `re, im, re, im, …`.

use std::ops::{Add, Sub};

use fearless_simd::{ExtractToken, Select, Simd, SimdBase, SimdFloat, SimdMask};

use super::{Real, Target, target};

/// The most complex numbers in a register of any instruction set.
pub(crate) const MAX_COMPLEXES: usize = 8;

/// Runs `body` for each `k` below a constant of up to 16, unrolled so that arrays stay in
/// registers.
macro_rules! unrolled {
    ($k:ident < $limit:expr => $body:block) => {
        $crate::simd::unrolled!($k < $limit => $body 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($k:ident < $limit:expr => $body:block $($value:literal)+) => {$(
        if const { $value < $limit } {
            let $k: usize = $value;
            $body
        }
    )+};
}

pub(crate) use unrolled;

/// Makes `body` a function of its own, which the compiler reduces to a few instructions once and
/// then inlines. Expanding it anew at each use would take minutes.
macro_rules! primitive {
    ($simd:expr, $body:expr) => {
        $simd.vectorize(
            #[inline(always)]
            move || $body,
        )
    };
}

/// How many complex numbers a register of the instruction set in use holds.
#[inline]
pub(crate) fn complexes_per_vector<T: Real>() -> usize {
    fn len<T: Real, S: Simd>(_: S) -> usize {
        Complexes::<T, S>::LEN
    }
    match target() {
        #[cfg(target_arch = "x86_64")]
        Target::Avx512(simd) => len::<T, _>(simd),
        #[cfg(target_arch = "x86_64")]
        Target::Avx2(simd) => len::<T, _>(simd),
        Target::Baseline(simd) => len::<T, _>(simd),
    }
}

type Register<T, S> = <T as fearless_simd::SimdFloatElement>::Native<S>;

#[derive(Clone, Copy)]
pub(crate) struct Complexes<T: Real, S: Simd>(pub Register<T, S>);

impl<T: Real, S: Simd> Complexes<T, S> {
    /// The number of complex numbers.
    pub const LEN: usize = Self::REALS / 2;
    /// The number of real numbers.
    pub const REALS: usize = Register::<T, S>::LEN;

    /// The vector whose real number `i` is `number(i)`.
    #[inline(always)]
    pub fn from_fn(simd: S, number: impl FnMut(usize) -> T) -> Self {
        primitive!(simd, Self(Register::<T, S>::from_fn(simd, number)))
    }

    /// The register with `a` in every place. The library's own `splat` goes through a shorter
    /// vector, whose unused part the compiler carries through a loop in memory.
    #[inline(always)]
    fn broadcast(a: T) -> Register<T, S> {
        // SAFETY: no register is larger than this array, and any bits are a register.
        unsafe { std::mem::transmute_copy(&[a; 2 * MAX_COMPLEXES]) }
    }

    /// `re + i im` in every place.
    #[inline(always)]
    pub fn splat(simd: S, re: T, im: T) -> Self {
        // SAFETY: as for `broadcast`.
        primitive!(simd, Self(unsafe { std::mem::transmute_copy(&[[re, im]; MAX_COMPLEXES]) }))
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        primitive!(simd, Self(Self::broadcast(T::default())))
    }

    /// # Safety
    /// `from` must point to `LEN` complex numbers.
    #[inline(always)]
    pub unsafe fn read(_: S, from: *const T) -> Self {
        // SAFETY: as the caller promises.
        Self(unsafe { from.cast::<Register<T, S>>().read_unaligned() })
    }

    /// # Safety
    /// `to` must point to room for `LEN` complex numbers.
    #[inline(always)]
    pub unsafe fn write(self, to: *mut T) {
        // SAFETY: as the caller promises.
        unsafe { to.cast::<Register<T, S>>().write_unaligned(self.0) }
    }

    /// Reads real and imaginary parts that are stored apart. Without `im`, those are zero.
    ///
    /// # Safety
    /// Each pointer must point to `LEN` real numbers.
    #[inline(always)]
    pub unsafe fn read_parts(simd: S, re: *const T, im: Option<*const T>) -> Self {
        let (mut re_parts, mut im_parts) = (Self::zero(simd).0, Self::zero(simd).0);
        // SAFETY: as the caller promises, and a register has room for twice as many.
        unsafe {
            re.copy_to_nonoverlapping(re_parts.as_mut_slice().as_mut_ptr(), Self::LEN);
            if let Some(im) = im {
                im.copy_to_nonoverlapping(im_parts.as_mut_slice().as_mut_ptr(), Self::LEN);
            }
        }
        Self(re_parts.zip_low(im_parts))
    }

    /// Writes the real parts (0) or the imaginary parts (1).
    ///
    /// # Safety
    /// `to` must point to room for `LEN` real numbers.
    #[inline(always)]
    pub unsafe fn write_part<const PART: usize>(self, to: *mut T) {
        let parts = if PART == 0 { self.0.unzip_low(self.0) } else { self.0.unzip_high(self.0) };
        // SAFETY: as the caller promises.
        unsafe { to.copy_from_nonoverlapping(parts.as_slice().as_ptr(), Self::LEN) }
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.0.token()
    }

    /// Real number `i`.
    #[inline(always)]
    pub fn number(self, i: usize) -> T {
        self.0.as_slice()[i]
    }

    /// Sets the imaginary parts to zero, whatever they hold.
    #[inline(always)]
    pub fn real_parts(self) -> Self {
        let zero = T::default();
        Self::from_fn(
            self.simd(),
            #[inline(always)]
            move |i| if i % 2 == 0 { self.number(i) } else { zero },
        )
    }

    /// A function that takes the real parts from one vector and the imaginary parts from another.
    /// Its mask is hidden from the compiler, which would else move the numbers one by one.
    #[inline(always)]
    pub fn blender(simd: S) -> impl Fn(Self, Self) -> Self {
        let bits = std::hint::black_box(0x5555);
        let is_real = <Register<T, S> as SimdBase<S>>::Mask::from_bitmask(simd, bits);
        #[inline(always)]
        move |re, im| Self(is_real.select(re.0, im.0))
    }

    /// `self * a` for a real `a`.
    #[inline(always)]
    pub fn scale(self, a: T) -> Self {
        primitive!(self.simd(), Self(self.0 * Self::broadcast(a)))
    }

    /// `self * a + b` for a real `a`.
    #[inline(always)]
    pub fn scale_add(self, a: T, b: Self) -> Self {
        primitive!(self.simd(), Self(self.0.mul_add(Self::broadcast(a), b.0)))
    }

    /// Multiplies the real parts by `re` and the imaginary parts by `im`, and adds `b`.
    #[inline(always)]
    pub fn scale_parts_add(self, re: T, im: T, b: Self) -> Self {
        primitive!(self.simd(), Self(self.0.mul_add(Self::splat(self.simd(), re, im).0, b.0)))
    }

    /// `conj(self) * a` for a real `a`.
    #[inline(always)]
    pub fn conj_scale(self, a: T) -> Self {
        primitive!(self.simd(), Self(self.0 * Self::splat(self.simd(), a, -a).0))
    }

    /// `self + i * other`.
    #[inline(always)]
    pub fn add_i(self, other: Self) -> Self {
        // Some processors have adders besides their multipliers, and this gives both some work.
        #[cfg(target_arch = "x86_64")]
        if const { size_of::<Self>() == 32 } {
            // SAFETY: only AVX has registers of this size, and each cast is between two of them.
            return primitive!(self.simd(), unsafe {
                use std::{arch::x86_64::*, mem::transmute_copy as cast};
                match const { size_of::<T>() } {
                    8 => cast(&_mm256_addsub_pd(cast(&self), cast(&other.swapped()))),
                    _ => cast(&_mm256_addsub_ps(cast(&self), cast(&other.swapped()))),
                }
            });
        }
        primitive!(self.simd(), other.swapped().scale_parts_add(T::of(-1.0), T::of(1.0), self))
    }

    /// `self - i * other`.
    #[inline(always)]
    pub fn sub_i(self, other: Self) -> Self {
        // The constant is that of `add_i` and `factor`, which spares a register.
        primitive!(
            self.simd(),
            Self(-other.swapped().0).scale_parts_add(T::of(-1.0), T::of(1.0), self)
        )
    }

    /// `self * w`, from the [`Complexes::factor`] of `w`.
    #[inline(always)]
    pub fn times(self, [re, im]: [Self; 2]) -> Self {
        primitive!(self.simd(), Self(self.0.mul_add(re.0, self.swapped().0 * im.0)))
    }

    /// The number `re + i im`, made ready for [`Complexes::times`].
    #[inline(always)]
    pub fn factor(simd: S, re: T, im: T) -> [Self; 2] {
        primitive!(
            simd,
            [Self(Self::broadcast(re)), Self::splat(simd, T::of(-1.0), T::of(1.0)).scale(im)]
        )
    }

    /// Transposes the square of complex numbers in the first `LEN` vectors.
    #[inline(always)]
    pub fn transposed(square: [Self; MAX_COMPLEXES]) -> [Self; MAX_COMPLEXES] {
        Self::exchange::<1>(Self::exchange::<2>(Self::exchange::<4>(square)))
    }

    /// Exchanges the two blocks of side `SIDE` off the diagonal of each block twice that size.
    #[inline(always)]
    fn exchange<const SIDE: usize>(mut square: [Self; MAX_COMPLEXES]) -> [Self; MAX_COMPLEXES] {
        if const { SIDE < Self::LEN } {
            for pair in 0..Self::LEN / 2 {
                let upper = pair / SIDE * 2 * SIDE + pair % SIDE;
                [square[upper], square[upper + SIDE]] =
                    Self::exchanged::<SIDE>(square[upper], square[upper + SIDE]);
            }
        }
        square
    }
}

impl<T: Real, S: Simd> Add for Complexes<T, S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        primitive!(self.simd(), Self(self.0 + other.0))
    }
}

impl<T: Real, S: Simd> Sub for Complexes<T, S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        primitive!(self.simd(), Self(self.0 - other.0))
    }
}
