//! The shuffles of complex numbers in a register, which portable vectors do not offer.
//!
//! On x86-64 the size of a register tells its instruction set, so having one proves that the
//! processor has these instructions.

#[cfg(target_arch = "x86_64")]
use std::{arch::x86_64::*, mem::transmute_copy as cast};

use fearless_simd::{Simd, SimdBase};

use super::{Complexes, Real};

#[cfg(target_arch = "x86_64")]
impl<T: Real, S: Simd> Complexes<T, S> {
    const IS_DOUBLE: bool = size_of::<T>() == size_of::<f64>();

    /// Exchanges real and imaginary parts.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        // SAFETY: each cast is between registers of one size.
        unsafe {
            match () {
                () if const { size_of::<Self>() == 64 && Self::IS_DOUBLE } => {
                    cast(&_mm512_permute_pd::<0x55>(cast(&self)))
                }
                () if const { size_of::<Self>() == 64 } => {
                    cast(&_mm512_permute_ps::<0xb1>(cast(&self)))
                }
                () if const { size_of::<Self>() == 32 && Self::IS_DOUBLE } => {
                    cast(&_mm256_permute_pd::<0b0101>(cast(&self)))
                }
                () if const { size_of::<Self>() == 32 } => {
                    cast(&_mm256_permute_ps::<0xb1>(cast(&self)))
                }
                () if const { Self::IS_DOUBLE } => {
                    cast(&_mm_shuffle_pd::<0b01>(cast(&self), cast(&self)))
                }
                () => cast(&_mm_shuffle_ps::<0xb1>(cast(&self), cast(&self))),
            }
        }
    }

    /// The complex numbers in the opposite order.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        // SAFETY: each cast is between registers of one size.
        unsafe {
            match () {
                () if const { size_of::<Self>() == 64 } => {
                    let words: [i64; 8] = if Self::IS_DOUBLE {
                        [6, 7, 4, 5, 2, 3, 0, 1]
                    } else {
                        [7, 6, 5, 4, 3, 2, 1, 0]
                    };
                    cast(&_mm512_permutexvar_pd(cast(&words), cast(&self)))
                }
                () if const { size_of::<Self>() == 32 && Self::IS_DOUBLE } => {
                    cast(&swap_halves(cast(&self)))
                }
                () if const { size_of::<Self>() == 32 } => {
                    cast(&_mm256_permute4x64_pd::<0x1b>(cast(&self)))
                }
                () if const { Self::IS_DOUBLE } => self,
                () => cast(&_mm_shuffle_pd::<0b01>(cast(&self), cast(&self))),
            }
        }
    }

    /// Exchanges each second group of `GROUP` numbers in `a` with the group before it in `b`.
    #[inline(always)]
    pub(super) fn exchanged<const GROUP: usize>(a: Self, b: Self) -> [Self; 2] {
        // SAFETY: each cast is between registers of one size.
        unsafe {
            match () {
                () if const { size_of::<Self>() == 64 } => {
                    // The 64-bit words of `a` are 0 to 7, and those of `b` 8 to 15.
                    let words: [[i64; 8]; 2] = match const { GROUP * 2 * size_of::<T>() } {
                        8 => [[0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]],
                        16 => [[0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]],
                        _ => [[0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]],
                    };
                    let (a, b) = (cast(&a), cast(&b));
                    cast(&[
                        _mm512_permutex2var_pd(a, cast(&words[0]), b),
                        _mm512_permutex2var_pd(a, cast(&words[1]), b),
                    ])
                }
                () if const { size_of::<Self>() == 32 && 2 * GROUP == Self::LEN } => {
                    let (a, b) = (cast(&a), cast(&b));
                    cast(&[
                        _mm256_permute2f128_pd::<0x20>(a, b),
                        _mm256_permute2f128_pd::<0x31>(a, b),
                    ])
                }
                () if const { size_of::<Self>() == 32 } => {
                    let (a, b) = (cast(&a), cast(&b));
                    cast(&[_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b)])
                }
                () => {
                    let (a, b) = (cast(&a), cast(&b));
                    cast(&[_mm_unpacklo_pd(a, b), _mm_unpackhi_pd(a, b)])
                }
            }
        }
    }
}

impl<T: Real, S: Simd> Complexes<T, S> {
    /// The real parts of two vectors, and their imaginary parts.
    #[inline(always)]
    pub fn parted(a: Self, b: Self) -> [Self; 2] {
        #[cfg(target_arch = "x86_64")]
        if const { size_of::<Self>() == 32 && Self::IS_DOUBLE } {
            // SAFETY: each cast is between registers of one size.
            unsafe {
                let [a, b] = exchange_halves(cast(&a), cast(&b));
                return cast(&[_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b)]);
            }
        }
        let (re, im) = a.0.deinterleave(b.0);
        [Self(re), Self(im)]
    }

    /// The inverse of [`Complexes::parted`].
    #[inline(always)]
    pub fn joined(re: Self, im: Self) -> [Self; 2] {
        #[cfg(target_arch = "x86_64")]
        if const { size_of::<Self>() == 32 && Self::IS_DOUBLE } {
            // SAFETY: each cast is between registers of one size.
            unsafe {
                let (re, im) = (cast(&re), cast(&im));
                return cast(&exchange_halves(
                    _mm256_unpacklo_pd(re, im),
                    _mm256_unpackhi_pd(re, im),
                ));
            }
        }
        let (a, b) = re.0.interleave(im.0);
        [Self(a), Self(b)]
    }
}

/// The lower halves of two registers, and their upper halves. See [`swap_halves`].
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx")]
#[inline]
fn exchange_halves(a: __m256d, b: __m256d) -> [__m256d; 2] {
    let (low, high);
    // SAFETY: the instructions change only the two results.
    unsafe {
        std::arch::asm!(
            "vperm2f128 {low}, {a}, {b}, 0x20",
            "vperm2f128 {high}, {a}, {b}, 0x31",
            a = in(ymm_reg) a,
            b = in(ymm_reg) b,
            low = out(ymm_reg) low,
            high = lateout(ymm_reg) high,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    [low, high]
}

/// The compiler would turn the intrinsic into a general permutation, which takes twice as long on
/// AMD's processors.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx")]
#[inline]
fn swap_halves(mut x: __m256d) -> __m256d {
    // SAFETY: the instruction changes only this register.
    unsafe {
        std::arch::asm!(
            "vperm2f128 {0}, {0}, {0}, 1",
            inout(ymm_reg) x,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    x
}

#[cfg(not(target_arch = "x86_64"))]
impl<T: Real, S: Simd> Complexes<T, S> {
    /// Exchanges real and imaginary parts.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self::from_fn(self.simd(), |i| self.number(i ^ 1))
    }

    /// The complex numbers in the opposite order.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self::from_fn(self.simd(), |i| self.number(i ^ (Self::REALS - 2)))
    }

    /// Exchanges each second group of `GROUP` numbers in `a` with the group before it in `b`.
    #[inline(always)]
    pub(super) fn exchanged<const GROUP: usize>(a: Self, b: Self) -> [Self; 2] {
        let bit = 2 * GROUP;
        [
            Self::from_fn(a.simd(), |i| if i & bit == 0 { a.number(i) } else { b.number(i ^ bit) }),
            Self::from_fn(a.simd(), |i| if i & bit == 0 { a.number(i ^ bit) } else { b.number(i) }),
        ]
    }
}
