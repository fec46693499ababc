//! The transform of real lines, which keeps the modes `0..=n/2`.
//!
//! For `n = 2m`, the line is read as `z_j = x_2j + i x_2j+1`. With `Z` its transform,
//! `2 X_k = (Z_k + conj Z_m-k) - i exp(-2πi k/n) (Z_k - conj Z_m-k)`. An odd line is a complex one
//! with no imaginary part. Lines are never paired, so that no error passes from one to another.

use fearless_simd::Simd;

use super::{Fft, unit_root};
use crate::array::{Cx, Pair, Real, Row, Table, dispatch};
use crate::error::Result;

pub(crate) struct RealFft {
    n: usize,
    fft: Fft,
    twiddles: Table,
}

impl RealFft {
    pub fn new(n: usize) -> Result<Self> {
        let fft = Fft::new(if n.is_multiple_of(2) { n / 2 } else { n })?;
        Ok(Self { n, fft, twiddles: Self::twiddles(n)? })
    }

    /// `-i exp(-2πi k/n)` for `k` up to `n/4`, as two numbers.
    pub fn twiddles(n: usize) -> Result<Table> {
        Table::from_fn(2 * (n / 4 + 1), |i| {
            let (cos, sin) = unit_root(i / 2, n);
            [-sin, -cos][i % 2]
        })
    }

    fn is_packed(&self) -> bool {
        self.n.is_multiple_of(2)
    }

    /// The pairs that a tile needs.
    pub fn room(&self) -> usize {
        self.fft.room() + 1
    }

    /// The real row that holds point `j`.
    pub fn slot(&self, j: usize) -> usize {
        if self.is_packed() {
            2 * self.fft.position(j / 2) + j % 2
        } else {
            2 * self.fft.position(j)
        }
    }

    /// What `forward` gives, as a multiple of the plain sums.
    pub fn gain(&self) -> f64 {
        if self.is_packed() { 2.0 } else { 1.0 }
    }

    pub fn forward<T: Real>(&self, tile: &mut [Pair<T>]) {
        if !self.is_packed() {
            tile[..self.n].iter_mut().for_each(|pair| pair.im = Row::default());
            return self.fft.forward(tile);
        }
        self.fft.forward(tile);
        let m = self.n / 2;
        tile[m] = tile[0];
        dispatch!(simd => self.untangle::<_, _, true>(simd, tile));
    }

    /// The imaginary parts of the mean and of mode `n/2` are ignored.
    pub fn backward<T: Real>(&self, tile: &mut [Pair<T>]) {
        let m = self.n / 2;
        tile[0].im = Row::default();
        if self.is_packed() {
            tile[m].im = Row::default();
            dispatch!(simd => self.untangle::<_, _, false>(simd, tile));
        } else {
            dispatch!(simd => for k in 1..m + 1 {
                let mode = tile[k].get(simd);
                tile[self.n - k].set(mode.conj());
            });
        }
        self.fft.backward(tile);
    }

    #[inline(always)]
    fn untangle<S: Simd, T: Real, const FORWARD: bool>(&self, simd: S, tile: &mut [Pair<T>]) {
        let tile = &mut tile[..self.n / 2 + 1];
        for (k, &[re, im]) in self.twiddles.get::<T>().as_chunks().0.iter().enumerate() {
            let mirror = tile.len() - 1 - k;
            let (a, b) = (tile[k].get(simd), tile[mirror].get(simd));
            let sum = Cx { re: a.re + b.re, im: a.im - b.im };
            let difference = Cx { re: a.re - b.re, im: a.im + b.im };
            let w = Cx::splat(simd, re, im);
            let turned = if FORWARD { difference.times(w) } else { difference.times_conj(w) };
            tile[mirror].set(Cx { re: sum.re - turned.re, im: turned.im - sum.im });
            tile[k].set(sum + turned);
        }
    }
}
