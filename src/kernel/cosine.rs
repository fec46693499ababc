//! Chebyshev transforms in O(n log n): between values `f_j = Σ a_k T_k(x_j)` and coefficients.

use fearless_simd::Simd;

use super::{Ends, Fft, unit_root};
use crate::array::{Cx, Direct, Pair, Real, Table, dispatch};
use crate::error::{Result, tabulate};

/// On Gauss points, `T_k(x_j) = cos(πk(2j + 1)/2n)`.
///
/// Let `V` be the FFT of the even points followed by the odd ones in reverse, and
/// `w = exp(-iπ/2n)`. Then `n a_k = w^k V_k + conj(w^k) V_n-k` for `k > 0` (Makhoul).
pub(crate) struct GaussCosine {
    fft: Fft,
    /// The cosine and sine of `πk/2n`, for `k` from 1 to `n/2`.
    twiddles: Table,
}

impl GaussCosine {
    pub fn new(n: usize) -> Result<Self> {
        let twiddle = |i: usize| <[f64; 2]>::from(unit_root(i / 2 + 1, 4 * n))[i % 2];
        Ok(Self { fft: Fft::new(n)?, twiddles: Table::from_fn(n / 2 * 2, twiddle)? })
    }

    /// The pairs that a tile needs.
    pub fn room(&self) -> usize {
        self.fft.room()
    }

    /// The pair that holds point `j`.
    pub fn position(&self, j: usize) -> usize {
        self.fft.position(if j.is_multiple_of(2) { j / 2 } else { self.fft.len() - 1 - j / 2 })
    }

    pub fn can_be_direct(&self) -> bool {
        self.fft.can_be_direct()
    }

    /// The values are in `points` if that is given, and else in the tile.
    pub fn analyse<T: Real>(&self, points: Option<&Direct<T>>, tile: &mut [Pair<T>]) {
        self.fft.run(tile, true, Ends { points, modes: None });
        let line = &mut tile[..self.fft.len()];
        let scale = T::of(1.0 / line.len() as f64);
        dispatch!(simd => {
            let mean = line[0].get(simd);
            line[0].set(mean.scale(scale));
            for (k, &[cos, sin]) in (1..).zip(self.twiddles.get::<T>().as_chunks().0) {
                let (cos, sin, mirror) = (cos * scale, sin * scale, line.len() - k);
                let (a, b) = (line[k].get(simd), line[mirror].get(simd));
                // The sum, and -i times the difference.
                let (sum, turned) = (a + b, Cx { re: a.im - b.im, im: b.re - a.re });
                line[mirror].set(turned.scale_add(-cos, sum.scale(sin)));
                line[k].set(turned.scale_add(sin, sum.scale(cos)));
            }
        });
    }

    pub fn synthesise<T: Real>(&self, tile: &mut [Pair<T>], points: Option<&Direct<T>>) {
        let line = &mut tile[..self.fft.len()];
        let half = T::of(0.5);
        dispatch!(simd => for (k, &[cos, sin]) in (1..).zip(self.twiddles.get::<T>().as_chunks().0) {
            let mirror = line.len() - k;
            let (a, b) = (line[k].get(simd), line[mirror].get(simd));
            let w = Cx::splat(simd, cos * half, sin * half);
            line[mirror].set(a.add_i(b).times_conj(w));
            line[k].set(a.sub_i(b).times(w));
        });
        self.fft.run(tile, false, Ends { points, modes: None });
    }
}

/// On Lobatto points, `T_k(x_j) = cos(πjk/m)` with `m = n - 1`, which is symmetric in `j` and `k`.
///
/// For even `m`, the odd outputs are a Gauss transform of the differences `x_j - x_m-j`, and the
/// even ones the same problem for the sums, at half the size. What is left in the end is the FFT
/// of an even extension. Unlike the shorter route through one FFT of length `m`, this loses no
/// digits.
pub(crate) struct LobattoCosine {
    halvings: Vec<(usize, GaussCosine)>,
    rest: Fft,
    /// Where the even extension's points go in `rest`.
    rest_positions: Vec<usize>,
    /// Where in the scratch each output ends up.
    sources: Vec<usize>,
}

impl LobattoCosine {
    pub fn new(n: usize) -> Result<Self> {
        let (mut m, mut halvings) = (n - 1, Vec::new());
        while m % 2 == 0 && m > 8 {
            m /= 2;
            halvings.push((m, GaussCosine::new(m)?));
        }
        let rest = Fft::new(2 * m)?;
        let source = |mut k: usize| {
            let mut start = 0;
            for (len, gauss) in &halvings {
                if k % 2 == 1 {
                    return start + gauss.position(k / 2);
                }
                (start, k) = (start + len, k / 2);
            }
            start + k
        };
        let (sources, rest_positions) =
            (tabulate(n, source)?, tabulate(2 * m, |j| rest.position(j))?);
        Ok(Self { halvings, rest, rest_positions, sources })
    }

    /// The pairs that a tile needs.
    pub fn room(&self) -> usize {
        let longest = self.halvings.iter().map(|(len, gauss)| gauss.room() - len).max();
        2 * self.sources.len() + self.rest.room() + longest.unwrap_or(0)
    }

    pub fn analyse<T: Real>(&self, tile: &mut [Pair<T>]) {
        let m = self.sources.len() - 1;
        let halve_ends = |line: &mut [Pair<T>]| [0, m].map(|end| line[end].scale(T::of(0.5)));
        halve_ends(tile);
        self.sum(tile, T::of(2.0 / m as f64));
        halve_ends(tile);
    }

    pub fn synthesise<T: Real>(&self, tile: &mut [Pair<T>]) {
        self.sum(tile, T::of(1.0));
    }

    /// Replaces `x` by `scale · Σ_j x_j cos(πjk/m)`.
    fn sum<T: Real>(&self, tile: &mut [Pair<T>], scale: T) {
        let (line, scratch) = tile.split_at_mut(self.sources.len());
        let mut start = 0;
        for (len, gauss) in &self.halvings {
            dispatch!(simd => fold(simd, &mut line[..2 * len + 1], &mut scratch[start..][..*len]));
            gauss.synthesise(&mut scratch[start..], None);
            start += len;
        }
        let (extension, m) = (&mut scratch[start..], self.rest.len() / 2);
        dispatch!(simd => for (j, &position) in self.rest_positions.iter().enumerate() {
            let weight = T::of(if j == 0 || j == m { 1.0 } else { 0.5 });
            extension[position].set(line[j.min(2 * m - j)].get(simd).scale(weight));
        });
        self.rest.forward(extension);
        dispatch!(simd => for (pair, &source) in line.iter_mut().zip(&self.sources) {
            pair.set(scratch[source].get(simd).scale(scale));
        });
    }
}

/// Leaves the sums of mirrored points in the first half of `line`.
#[inline(always)]
fn fold<S: Simd, T: Real>(simd: S, line: &mut [Pair<T>], differences: &mut [Pair<T>]) {
    for (j, difference) in differences.iter_mut().enumerate() {
        let (a, b) = (line[j].get(simd), line[line.len() - 1 - j].get(simd));
        line[j].set(a + b);
        difference.set(a - b);
    }
}
