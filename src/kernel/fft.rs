//! The complex transform `X_k = Σ x_j exp(-2πi jk/n)` of a tile, and its unscaled inverse.
//!
//! It works in place. Modes are in their natural order, and point `j` is at `position(j)`: a
//! tile's load and store permute for free, so no pass has to.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use num_complex::Complex;
use rustfft::FftPlanner;

use super::butterfly::RADICES;
use super::pass::{MAX_PRIME, Pass};
use crate::array::{Pair, Real, complex_numbers};
use crate::error::{Result, reserved};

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
        while n > 1 && n % factor == 0 {
            n /= factor;
        }
    }
    n
}

/// Radices whose product is `n`: as few as can be, and then as even as can be. Primes without a
/// butterfly of their own come last, where they need no twiddles.
fn radices(n: usize) -> Vec<usize> {
    fn best(n: usize, largest: usize, passes: usize) -> Option<Vec<usize>> {
        if passes == 0 || largest.saturating_pow(passes as u32) < n {
            return (n == 1).then(Vec::new);
        }
        let mut candidates = RADICES.iter().filter(|&&radix| radix <= largest && n % radix == 0);
        candidates.find_map(|&radix| {
            best(n / radix, radix, passes - 1).map(|rest| [rest, vec![radix]].concat())
        })
    }
    let mut rough = without_factors(n, 7);
    let mut radices = (0..).find_map(|passes| best(n / rough, 16, passes)).expect("n is smooth");
    for prime in 11..=MAX_PRIME {
        while rough % prime == 0 {
            radices.push(prime);
            rough /= prime;
        }
    }
    radices
}

/// A block of up to this many pairs stays in the first-level cache from pass to pass.
const CACHED: usize = 128;

pub(crate) struct Fft {
    n: usize,
    method: Method,
}

enum Method {
    /// From the pass with the longest stride to the one with stride 1.
    Lanes(Vec<Pass>),
    /// For lengths with a large prime factor.
    Library(LibraryFft<f32>, LibraryFft<f64>),
}

impl Fft {
    pub fn new(n: usize) -> Result<Self> {
        if !Self::has_lane_kernel(n) {
            let method = Method::Library(LibraryFft::new(n)?, LibraryFft::new(n)?);
            return Ok(Self { n, method });
        }
        let mut stride = n;
        let passes = radices(n).into_iter().map(|radix| {
            stride /= radix;
            Pass::new(radix, stride)
        });
        Ok(Self { n, method: Method::Lanes(passes.collect::<Result<_>>()?) })
    }

    pub fn has_lane_kernel(n: usize) -> bool {
        without_factors(n, MAX_PRIME) == 1
    }

    pub fn len(&self) -> usize {
        self.n
    }

    /// The pairs that a tile needs: the line, then scratch.
    pub fn room(&self) -> usize {
        match &self.method {
            Method::Lanes(_) => self.n,
            Method::Library(single, double) => {
                2 * self.n + single.scratch().max(double.scratch()).div_ceil(f64::LANES)
            }
        }
    }

    /// The pair that holds point `j`.
    pub fn position(&self, j: usize) -> usize {
        let Method::Lanes(passes) = &self.method else { return j };
        let digit =
            |(rest, at), pass: &Pass| (rest / pass.radix, at + rest % pass.radix * pass.stride);
        passes.iter().fold((j, 0), digit).1
    }

    pub fn forward<T: Real>(&self, tile: &mut [Pair<T>]) {
        self.run(tile, true);
    }

    pub fn backward<T: Real>(&self, tile: &mut [Pair<T>]) {
        self.run(tile, false);
    }

    fn run<T: Real>(&self, tile: &mut [Pair<T>], forward: bool) {
        let (line, scratch) = tile.split_at_mut(self.n);
        match &self.method {
            Method::Lanes(passes) => run_passes(passes, line, forward),
            Method::Library(single, double) => {
                let library: &LibraryFft<T> = T::either(single, double);
                library.run_tile(line, complex_numbers(scratch), forward);
            }
        }
    }
}

/// Goes depth first through a long line, so that most passes run in cache.
fn run_passes<T: Real>(passes: &[Pass], line: &mut [Pair<T>], forward: bool) {
    let Some((outer, inner)) = passes.split_first() else { return };
    if !forward {
        outer.run(line, forward);
    }
    let together = if line.len() <= CACHED || inner.len() < 2 { line.len() } else { outer.stride };
    line.chunks_exact_mut(together).for_each(|blocks| run_passes(inner, blocks, forward));
    if forward {
        outer.run(line, forward);
    }
}

/// Transforms of single lines, by `rustfft`.
pub(crate) struct LibraryFft<T> {
    forward: Arc<dyn rustfft::Fft<T>>,
    backward: Arc<dyn rustfft::Fft<T>>,
}

impl<T: Real> LibraryFft<T> {
    pub fn new(n: usize) -> Result<Self> {
        // The planner aborts if memory runs out, so first see that there is room for its tables.
        drop(reserved::<Complex<T>>(n.saturating_mul(16))?);
        let mut planner = FftPlanner::new();
        Ok(Self { forward: planner.plan_fft_forward(n), backward: planner.plan_fft_inverse(n) })
    }

    pub fn plan(&self, forward: bool) -> &dyn rustfft::Fft<T> {
        if forward { &*self.forward } else { &*self.backward }
    }

    /// The complex numbers of scratch that a transform needs.
    pub fn scratch(&self) -> usize {
        self.forward.get_inplace_scratch_len().max(self.backward.get_inplace_scratch_len())
    }

    fn run_tile(&self, tile: &mut [Pair<T>], scratch: &mut [Complex<T>], forward: bool) {
        let n = tile.len();
        let (lines, scratch) = scratch.split_at_mut(n * T::LANES);
        for (lane, line) in lines.chunks_exact_mut(n).enumerate() {
            for (value, pair) in line.iter_mut().zip(&*tile) {
                *value = Complex::new(pair.re[lane], pair.im[lane]);
            }
        }
        self.plan(forward).process_with_scratch(lines, scratch);
        for (lane, line) in lines.chunks_exact(n).enumerate() {
            for (value, pair) in line.iter().zip(&mut *tile) {
                (pair.re[lane], pair.im[lane]) = (value.re, value.im);
            }
        }
    }
}
