//! The complex transform `X_k = Σ x_j exp(-2πi jk/n)` down the columns of a strip.
//!
//! The first pass reads rows wherever they lie, and the last writes them, with one block of scratch
//! between. Which rows those are is a table. So permuting, padding and dropping cost nothing, and
//! the inverse is the same transform with its outputs in reverse.

use std::f64::consts::FRAC_PI_2;

use super::LibraryFft;
use super::butterfly::RADICES;
use super::pass::{OrderedRows, RadixPass};
use super::prime::MAX_PRIME;
use crate::error::Result;
use crate::simd::Real;
use crate::strip::Rows;

/// The cosine and sine of `2πk/n`, to the last bit or so, from an angle of at most π/4.
pub(crate) fn unit_root(k: usize, n: usize) -> (f64, f64) {
    let (quadrant, rest) = (4 * (k % n) / n, 4 * (k % n) % n);
    let (sin, cos) = (FRAC_PI_2 * (rest.min(n - rest) as f64 / n as f64)).sin_cos();
    let (cos, sin) = if 2 * rest > n { (sin, cos) } else { (cos, sin) };
    [(cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos)][quadrant]
}

/// Whether `n` has no prime factor above 7.
pub(crate) fn is_fast_length(n: usize) -> bool {
    without_factors(n, 7) == 1
}

fn without_factors(mut n: usize, largest: usize) -> usize {
    for factor in 2..=largest {
        while n > 1 && n.is_multiple_of(factor) {
            n /= factor;
        }
    }
    n
}

/// The sign of a transform's exponent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    /// From values to modes.
    Negative,
    /// From modes to values.
    Positive,
}

impl Sign {
    /// The output of a transform of length `n` that is output `k` of one with the negative sign.
    pub(super) fn output(self, k: usize, n: usize) -> usize {
        if self == Self::Negative { k } else { (n - k) % n }
    }
}

/// At least `fewest` radices whose product is `n`: as few as can be, and then as even as can be.
/// They rise, because the last pass has no twiddles and so the most registers to spare.
pub(super) fn radices(n: usize, fewest: usize) -> Vec<usize> {
    fn best(n: usize, largest: usize, passes: usize) -> Option<Vec<usize>> {
        if passes == 0 || largest.saturating_pow(passes as u32) < n {
            return (n == 1).then(Vec::new);
        }
        let mut candidates =
            RADICES.iter().filter(|&&radix| radix <= largest && n.is_multiple_of(radix));
        candidates.find_map(|&radix| {
            best(n / radix, radix, passes - 1).map(|rest| [rest, vec![radix]].concat())
        })
    }
    let (mut rough, mut primes) = (without_factors(n, 7), Vec::new());
    let smooth = n / rough;
    for prime in 11..=MAX_PRIME {
        while rough.is_multiple_of(prime) {
            primes.push(prime);
            rough /= prime;
        }
    }
    let largest = RADICES[RADICES.len() - 1];
    let mut tries = (fewest.saturating_sub(primes.len())..usize::BITS as usize).chain(0..fewest);
    let radices = tries.find_map(|passes| best(smooth, largest, passes)).expect("it is smooth");
    let copies = vec![1; fewest.saturating_sub(radices.len() + primes.len())];
    [copies, radices, primes].concat()
}

pub(crate) struct Fft {
    n: usize,
    method: Method,
}

enum Method {
    /// From the pass whose butterflies reach furthest to the one with neighbouring rows.
    Passes(Vec<RadixPass>),
    /// For lengths with a large prime factor.
    Library(LibraryFft<f32>, LibraryFft<f64>),
}

impl Fft {
    /// A transform from rows to rows. It has two passes or more, so its ends may be the same rows.
    pub fn new(n: usize) -> Result<Self> {
        if Self::has_passes(n) {
            return Self::with_radices(&radices(n, 2));
        }
        Ok(Self { n, method: Method::Library(LibraryFft::new(n)?, LibraryFft::new(n)?) })
    }

    pub(super) fn with_radices(radices: &[usize]) -> Result<Self> {
        let n = radices.iter().product();
        let mut span = n;
        let passes = radices.iter().map(|&radix| {
            span /= radix;
            RadixPass::new(n, radix, span)
        });
        Ok(Self { n, method: Method::Passes(passes.collect::<Result<_>>()?) })
    }

    /// Whether this length has kernels of our own.
    pub fn has_passes(n: usize) -> bool {
        without_factors(n, MAX_PRIME) == 1
    }

    pub fn len(&self) -> usize {
        self.n
    }

    /// The input that the first pass takes at its `turn`.
    pub(super) fn input_at(&self, turn: usize) -> usize {
        match &self.method {
            Method::Passes(passes) => {
                turn / passes[0].radix + turn % passes[0].radix * passes[0].span
            }
            Method::Library(..) => turn,
        }
    }

    /// The turn at which the last pass gives output `k`. It is also the row of scratch that the
    /// output replaces.
    pub(super) fn turn_of_output(&self, k: usize) -> usize {
        let Method::Passes(passes) = &self.method else { return k };
        let digit =
            |(rest, at), pass: &RadixPass| (rest / pass.radix, at + rest % pass.radix * pass.span);
        passes.iter().fold((k, 0), digit).1
    }

    /// Transforms `from`, and writes the result times `scale`.
    ///
    /// # Safety
    /// Each end must list a row for each turn, and have as many vectors as the `n` rows of `work`.
    /// An end may be `work` itself only with each row in the place that the passes have it in.
    pub(super) unsafe fn run<T: Real>(
        &self,
        from: OrderedRows<T>,
        work: Rows<T>,
        to: OrderedRows<T>,
        scale: T,
    ) -> Result<()> {
        // SAFETY: as the caller promises.
        unsafe {
            match &self.method {
                Method::Passes(passes) => {
                    passes[0].to_work(from, work.block, scale);
                    finish(&passes[1..], work, to);
                    Ok(())
                }
                Method::Library(single, double) => {
                    T::either::<LibraryFft<T>>(single, double).run_rows(from, to, scale)
                }
            }
        }
    }

    /// As [`Fft::run`] for a transform made from its radices, whose input is in `work` already.
    ///
    /// # Safety
    /// As for `run`.
    #[inline]
    pub(super) unsafe fn run_from_work<T: Real>(&self, work: Rows<T>, to: OrderedRows<T>) {
        let Method::Passes(passes) = &self.method else { unreachable!("the radices were given") };
        // SAFETY: as the caller promises.
        unsafe { finish(passes, work, to) }
    }
}

/// Runs all `passes` but the last in place.
#[inline]
unsafe fn finish<T: Real>(passes: &[RadixPass], work: Rows<T>, to: OrderedRows<T>) {
    let (last, middle) = passes.split_last().expect("there is a last pass");
    // SAFETY: as for `Fft::run`.
    unsafe {
        for pass in middle {
            pass.to_work(OrderedRows { rows: work, order: &[] }, work.block, T::of(1.0));
        }
        last.out_of_work(work.block, to);
    }
}
