//! The complex transform `X_k = Σ x_j exp(-2πi jk/n)` of a tile, and its unscaled inverse.
//!
//! It works in place. Modes are in their natural order, and point `j` is at `position(j)`: a
//! tile's load and store permute for free, so no pass has to.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use num_complex::Complex;
use rustfft::FftPlanner;

use super::butterfly::RADICES;
use super::pass::{MAX_PRIME, Pass, largest_radix};
use crate::array::{Direct, Pair, Real, complex_numbers};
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
        while n > 1 && n.is_multiple_of(factor) {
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
        let mut candidates =
            RADICES.iter().filter(|&&radix| radix <= largest && n.is_multiple_of(radix));
        candidates.find_map(|&radix| {
            best(n / radix, radix, passes - 1).map(|rest| [rest, vec![radix]].concat())
        })
    }
    let mut rough = without_factors(n, 7);
    let mut radices =
        (0..).find_map(|passes| best(n / rough, largest_radix(), passes)).expect("n is smooth");
    // The first and the last pass may touch memory, and should do the most work for it.
    if let [smallest, .., second, _] = &mut radices[..] {
        std::mem::swap(smallest, second);
    }
    for prime in 11..=MAX_PRIME {
        while rough.is_multiple_of(prime) {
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

    /// Whether the transform can read and write arrays in place of the tile.
    pub fn can_be_direct(&self) -> bool {
        matches!(&self.method, Method::Lanes(passes)
            if matches!(&passes[..], [outer, .., inner] if outer.can_be_direct() && inner.can_be_direct()))
    }

    pub fn forward<T: Real>(&self, tile: &mut [Pair<T>]) {
        self.run(tile, true, Ends::default());
    }

    pub fn backward<T: Real>(&self, tile: &mut [Pair<T>]) {
        self.run(tile, false, Ends::default());
    }

    /// Either transform. `ends` may be given if the transform `can_be_direct`.
    pub fn run<T: Real>(&self, tile: &mut [Pair<T>], forward: bool, ends: Ends<T>) {
        let (line, scratch) = tile.split_at_mut(self.n);
        match &self.method {
            Method::Lanes(passes) => run_passes(passes, line, forward, ends, 0),
            Method::Library(single, double) => {
                let library: &LibraryFft<T> = T::either(single, double);
                library.run_tile(line, complex_numbers(scratch), forward);
            }
        }
    }
}

/// The arrays that a transform uses in place of the tile.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ends<'a, T> {
    pub points: Option<&'a Direct<'a, T>>,
    pub modes: Option<&'a Direct<'a, T>>,
}

/// Goes depth first through a long line, so that most passes run in cache. `line` starts at the
/// pair `first` of the whole.
fn run_passes<T: Real>(
    passes: &[Pass],
    line: &mut [Pair<T>],
    forward: bool,
    ends: Ends<T>,
    first: usize,
) {
    let Some((outer, inner)) = passes.split_first() else { return };
    let direct =
        if inner.is_empty() { ends.points } else { ends.modes }.map(|direct| (direct, first));
    if !forward {
        outer.run(line, forward, direct);
    }
    let ends = Ends { modes: None, ..ends };
    if line.len() <= CACHED || inner.len() < 2 {
        run_passes(inner, line, forward, ends, first);
    } else {
        for (index, block) in line.chunks_exact_mut(outer.stride).enumerate() {
            run_passes(inner, block, forward, ends, first + index * outer.stride);
        }
    }
    if forward {
        outer.run(line, forward, direct);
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
        // A long tile does not fit in the first cache, so each way is one pass over it.
        for (j, pair) in tile.iter().enumerate() {
            for lane in 0..T::LANES {
                lines[lane * n + j] = Complex::new(pair.re[lane], pair.im[lane]);
            }
        }
        self.plan(forward).process_with_scratch(lines, scratch);
        // The mean of a real line must be exactly real. A time step keeps its imaginary part, as a
        // caller may store a second field there, and so would let a rounding error grow.
        for lane in (0..T::LANES).filter(|&lane| tile.iter().all(|x| x.im[lane] == T::default())) {
            lines[lane * n].im = T::default();
        }
        for (j, pair) in tile.iter_mut().enumerate() {
            for lane in 0..T::LANES {
                Complex { re: pair.re[lane], im: pair.im[lane] } = lines[lane * n + j];
            }
        }
    }
}
