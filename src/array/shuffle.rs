//! Moving numbers between memory and the lanes of vectors.
//!
//! AVX2 shuffles cheaply only within each half of a register. So there, loads and stores of half a
//! register do the part of each permutation that crosses the middle.

use fearless_simd::{Simd, SimdBase, SimdFloat};

use super::{Cx, Real};

/// Reads a vector that need not be aligned.
///
/// # Safety
/// `from` must point to `V::LEN` numbers.
#[inline(always)]
pub(crate) unsafe fn read<S: Simd, V: SimdFloat<S>>(simd: S, from: *const V::Element) -> V {
    // SAFETY: as the caller promises.
    V::load_array(simd, unsafe { from.cast::<V::Array>().read() })
}

/// Writes a vector that need not be aligned.
///
/// # Safety
/// `to` must point to room for `V::LEN` numbers.
#[inline(always)]
pub(crate) unsafe fn write<S: Simd, V: SimdFloat<S>>(to: *mut V::Element, vector: V) {
    // SAFETY: as the caller promises.
    unsafe { to.cast::<V>().write_unaligned(vector) }
}

/// Reads one complex number for each lane.
///
/// # Safety
/// `from` must point to that many.
#[inline(always)]
pub(super) unsafe fn read_complex<S: Simd, T: Real>(simd: S, from: *const T) -> Cx<T::Native<S>> {
    let len = T::Native::<S>::LEN;
    // SAFETY: as the caller promises.
    let (re, im) = unsafe {
        match () {
            #[cfg(target_arch = "x86_64")]
            () if const { halves::apply::<S, T>() } => {
                let part = |at| halves::read::<S, T>(from.add(at), from.add(at + len));
                halves::unzip::<S, T>(part(0), part(len / 2))
            }
            () => read::<S, T::Native<S>>(simd, from)
                .deinterleave(read::<S, T::Native<S>>(simd, from.add(len))),
        }
    };
    Cx { re, im }
}

/// Writes one complex number for each lane.
///
/// # Safety
/// `to` must point to room for that many.
#[inline(always)]
pub(super) unsafe fn write_complex<S: Simd, T: Real>(to: *mut T, Cx { re, im }: Cx<T::Native<S>>) {
    let len = T::Native::<S>::LEN;
    // SAFETY: as the caller promises.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        if const { halves::apply::<S, T>() } {
            let (first, second) = halves::zip::<S, T>(re, im);
            halves::write::<S, T>(to, to.add(len), first);
            let to = halves::apart(to.add(len / 2));
            return halves::write::<S, T>(to, to.add(len), second);
        }
        let (low, high) = re.interleave(im);
        write(to, low);
        write(to.add(len), high);
    }
}

/// A square of numbers in its first `LEN` vectors.
pub(super) type Square<T, S> = [<T as fearless_simd::SimdFloatElement>::Native<S>; 16];

/// Reads a vector from each `line(i)`, and transposes them.
///
/// # Safety
/// Each line must hold a vector.
#[inline(always)]
pub(super) unsafe fn read_transposed<S: Simd, T: Real>(
    simd: S,
    line: impl Fn(usize) -> *mut T,
) -> Square<T, S> {
    let mut square = [T::Native::<S>::splat(simd, T::default()); 16];
    let len = T::Native::<S>::LEN;
    for (i, vector) in square.iter_mut().enumerate().take(len) {
        // SAFETY: as the caller promises.
        *vector = unsafe {
            match () {
                #[cfg(target_arch = "x86_64")]
                () if const { halves::apply::<S, T>() } => {
                    let (low, at) = (i % (len / 2), i - i % (len / 2));
                    halves::read::<S, T>(line(low).add(at), line(low + len / 2).add(at))
                }
                () => read(simd, line(i)),
            }
        };
    }
    shuffled::<S, T>(square)
}

/// Transposes a square, and writes a vector to each `line(i)`.
///
/// # Safety
/// Each line must have room for a vector.
#[inline(always)]
pub(super) unsafe fn write_transposed<S: Simd, T: Real>(
    square: Square<T, S>,
    line: impl Fn(usize) -> *mut T,
) {
    let len = T::Native::<S>::LEN;
    for (i, &vector) in shuffled::<S, T>(square).iter().enumerate().take(len) {
        // SAFETY: as the caller promises.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            if const { halves::apply::<S, T>() } {
                let (low, at) = (i % (len / 2), i - i % (len / 2));
                let to = |i| if at == 0 { line(i) } else { halves::apart(line(i).add(at)) };
                halves::write::<S, T>(to(low), to(low + len / 2), vector);
                continue;
            }
            write(line(i), vector);
        }
    }
}

/// Transposes a square. With AVX2, it transposes each quarter where it lies.
#[inline(always)]
fn shuffled<S: Simd, T: Real>(square: Square<T, S>) -> Square<T, S> {
    round::<S, T, 16>(round::<S, T, 8>(round::<S, T, 4>(round::<S, T, 2>(square))))
}

/// One perfect shuffle, if the squares to transpose have at least this `SIDE`.
#[inline(always)]
fn round<S: Simd, T: Real, const SIDE: usize>(square: Square<T, S>) -> Square<T, S> {
    let (len, mut next) = (T::Native::<S>::LEN, square);
    #[cfg(target_arch = "x86_64")]
    if const { halves::apply::<S, T>() } {
        for i in (0..len / 2).filter(|_| len / 2 >= SIDE) {
            let first = i + i / (len / 4) * (len / 4);
            (next[2 * i], next[2 * i + 1]) =
                halves::zip::<S, T>(square[first], square[first + len / 4]);
        }
        return next;
    }
    for i in (0..len / 2).filter(|_| len >= SIDE) {
        (next[2 * i], next[2 * i + 1]) = square[i].interleave(square[i + len / 2]);
    }
    next
}

/// AVX2 registers as two halves. Every function needs [`apply`] to hold.
#[cfg(target_arch = "x86_64")]
mod halves {
    use std::arch::asm;
    use std::arch::x86_64::*;
    use std::mem::transmute_copy;

    use fearless_simd::Simd;

    use super::Real;

    /// Whether `S` is AVX2, which alone has vectors of this size.
    pub const fn apply<S: Simd, T: Real>() -> bool {
        size_of::<T::Native<S>>() == size_of::<__m256>()
    }

    #[inline(always)]
    pub unsafe fn read<S: Simd, T: Real>(low: *const T, high: *const T) -> T::Native<S> {
        // SAFETY: the caller passes two half vectors.
        unsafe { transmute_copy(&_mm256_loadu2_m128(high.cast(), low.cast())) }
    }

    #[inline(always)]
    pub unsafe fn write<S: Simd, T: Real>(low: *mut T, high: *mut T, vector: T::Native<S>) {
        // SAFETY: the caller passes room for two half vectors.
        unsafe { _mm256_storeu2_m128(high.cast(), low.cast(), transmute_copy(&vector)) }
    }

    /// `address`, hidden from the compiler, which would join stores to neighbouring halves again.
    #[inline(always)]
    pub fn apart<T>(address: *mut T) -> *mut T {
        let mut number = address.addr();
        // SAFETY: there is no instruction.
        unsafe {
            asm!("/* {} */", inout(reg) number, options(pure, nomem, nostack, preserves_flags))
        };
        address.with_addr(number)
    }

    /// Interleaves each half of `a` with that of `b`.
    #[inline(always)]
    pub fn zip<S: Simd, T: Real>(a: T::Native<S>, b: T::Native<S>) -> (T::Native<S>, T::Native<S>) {
        // SAFETY: vectors of this size prove AVX2, and are plain numbers.
        unsafe {
            if size_of::<T>() == size_of::<f64>() {
                let (a, b) = (transmute_copy(&a), transmute_copy(&b));
                (
                    transmute_copy(&_mm256_unpacklo_pd(a, b)),
                    transmute_copy(&_mm256_unpackhi_pd(a, b)),
                )
            } else {
                let (a, b) = (transmute_copy(&a), transmute_copy(&b));
                (
                    transmute_copy(&_mm256_unpacklo_ps(a, b)),
                    transmute_copy(&_mm256_unpackhi_ps(a, b)),
                )
            }
        }
    }

    /// Undoes [`zip`], which is its own inverse on halves of two numbers, and has order 3 on four.
    #[inline(always)]
    pub fn unzip<S: Simd, T: Real>(
        a: T::Native<S>,
        b: T::Native<S>,
    ) -> (T::Native<S>, T::Native<S>) {
        let (a, b) = zip::<S, T>(a, b);
        if size_of::<T>() == size_of::<f64>() { (a, b) } else { zip::<S, T>(a, b) }
    }
}
