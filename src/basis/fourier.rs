//! Fourier bases: `u(x_j) = Σ û_k exp(2πi jk/m)` on a grid of `m` points.
//!
//! Mode `k` sits in pair `k mod m` of a tile, so that padding is only a gap of zeros. On a larger
//! grid the Nyquist mode is a cosine: half of it goes to each sign, and the two are summed again.

use std::f64::consts::TAU;
use std::ops::Range;

use super::single::SinglePlans;
use super::{BasisSpec, Family, Nyquist, Scaling};
use crate::array::{Cx, Pair, Real, Row, Slots, dispatch};
use crate::error::Result;
use crate::kernel::{Ends, Fft, RealFft};

pub(crate) struct Fourier {
    n: usize,
    points: usize,
    stored: usize,
    /// The highest mode in use, apart from the Nyquist mode.
    highest: usize,
    uses_nyquist: bool,
    /// The wavenumber of mode 1.
    fundamental: f64,
    scaling: Scaling,
    transform: Transform,
    pub(super) single: SinglePlans,
    pub(super) point_slots: Slots,
    pub(super) mode_slots: Option<Slots>,
}

enum Transform {
    Complex(Fft),
    Real(RealFft),
}

impl Fourier {
    pub(super) fn new(spec: &BasisSpec) -> Result<Self> {
        let (n, points, retained) = (spec.n, spec.grid_len(), spec.retained_len());
        let real = spec.family == Family::FourierReal;
        let omitted = usize::from(n % 2 == 0 && spec.nyquist == Nyquist::Omit);
        let transform = match real {
            true => Transform::Real(RealFft::new(points)?),
            false => Transform::Complex(Fft::new(points)?),
        };
        let point_slots = Slots::new(points, |j| match &transform {
            Transform::Complex(fft) => 2 * fft.position(j),
            Transform::Real(fft) => fft.slot(j),
        })?;
        let mut basis = Self {
            n,
            points,
            stored: if real { n / 2 + 1 } else { n } - omitted,
            highest: (retained - 1) / 2,
            uses_nyquist: n % 2 == 0 && spec.nyquist == Nyquist::Keep && retained == n,
            fundamental: TAU / spec.length(),
            scaling: spec.scaling,
            transform,
            point_slots,
            mode_slots: None,
            single: SinglePlans::default(),
        };
        if !real && basis.stored != points {
            let slot = |i| 2 * basis.mode(i).rem_euclid(points as isize) as usize;
            basis.mode_slots = Some(Slots::new(basis.stored, slot)?);
        }
        Ok(basis)
    }

    fn is_real(&self) -> bool {
        matches!(self.transform, Transform::Real(_))
    }

    pub(super) fn stored(&self) -> usize {
        self.stored
    }

    /// The mode that is stored at `index`.
    pub fn mode(&self, index: usize) -> isize {
        let negative = !self.is_real() && index > (self.n - 1) / 2;
        index as isize - if negative { self.stored as isize } else { 0 }
    }

    pub fn wavenumber(&self, index: usize) -> f64 {
        self.mode(index) as f64 * self.fundamental
    }

    pub fn is_nyquist(&self, index: usize) -> bool {
        2 * self.mode(index).unsigned_abs() == self.n
    }

    /// Whether the mode at `index` is in use. The others are ignored on input and zero on output.
    pub fn is_retained(&self, index: usize) -> bool {
        self.mode(index).unsigned_abs() <= self.highest
            || self.uses_nyquist && self.is_nyquist(index)
    }

    /// Whether a transform ignores the mode at `index`. `product` says that it is part of one.
    #[inline]
    pub fn drops(&self, index: usize, product: bool) -> bool {
        self.mode(index).unsigned_abs() > self.highest && !self.has_nyquist(product)
    }

    /// Whether modes besides the Nyquist mode are stored but not in use.
    pub fn is_truncated(&self) -> bool {
        self.highest < (self.n - 1) / 2
    }

    /// What `order` derivatives multiply the mode at `index` by.
    pub fn symbol(&self, index: usize, order: usize) -> num_complex::Complex64 {
        if !self.is_retained(index) || order % 2 == 1 && self.is_nyquist(index) {
            return 0.0.into();
        }
        num_complex::Complex64::new(0.0, self.wavenumber(index)).powu(order as u32)
    }

    /// The coefficient that a forward transform gives to a mode of amplitude 1.
    pub fn forward_unit(&self) -> f64 {
        match self.scaling {
            Scaling::Forward => 1.0,
            Scaling::Symmetric => (self.n as f64).sqrt(),
            Scaling::Backward | Scaling::None => self.n as f64,
        }
    }

    /// The amplitude that a backward transform gives to a coefficient of 1.
    pub fn backward_unit(&self) -> f64 {
        if self.scaling == Scaling::None { 1.0 } else { 1.0 / self.forward_unit() }
    }

    /// The factor that turns what `analyse` gives into coefficients.
    pub(super) fn analysis_scale(&self) -> f64 {
        let gain = if let Transform::Real(fft) = &self.transform { fft.gain() } else { 1.0 };
        self.forward_unit() / (gain * self.points as f64)
    }

    pub(super) fn room(&self) -> usize {
        match &self.transform {
            Transform::Complex(fft) => fft.room(),
            Transform::Real(fft) => fft.room(),
        }
    }

    /// Whether a transform is a bare FFT, with nothing padded, dropped or moved.
    pub(super) fn is_bare(&self) -> bool {
        self.points == self.n && !self.is_truncated() && (self.uses_nyquist || self.n % 2 == 1)
    }

    /// Whether the Nyquist mode takes part. A product on a padded grid drops it.
    fn has_nyquist(&self, product: bool) -> bool {
        self.uses_nyquist && !(product && self.points > self.n)
    }

    /// Whether transforms can use values, and coefficients, where they lie.
    pub(super) fn can_be_direct(&self, product: bool) -> [bool; 2] {
        let direct = matches!(&self.transform, Transform::Complex(fft) if fft.can_be_direct());
        [direct, direct && !(self.has_nyquist(product) && self.points > self.n)]
    }

    /// The pairs of a complex basis that hold no mode in use, when modes can be direct.
    pub(super) fn unused(&self, product: bool) -> Range<usize> {
        if self.has_nyquist(product) { 0..0 } else { self.highest + 1..self.points - self.highest }
    }

    /// Zeroes the pairs of all modes above `highest`.
    fn clear_above<T: Real>(&self, tile: &mut [Pair<T>], highest: usize, real_end: usize) {
        let end = if self.is_real() { real_end } else { self.points - highest };
        if let Some(gap) = tile.get_mut(highest + 1..end).filter(|gap| !gap.is_empty()) {
            dispatch!(simd => for pair in gap {
                pair.set(Cx::<T::Wide<_>>::zero(simd));
            });
        }
    }

    /// From values to modes, which lack `analysis_scale`.
    pub(super) fn analyse<T: Real>(&self, product: bool, ends: Ends<T>, tile: &mut [Pair<T>]) {
        match &self.transform {
            Transform::Complex(fft) => fft.run(tile, true, ends),
            Transform::Real(fft) => fft.forward(tile),
        }
        match ends.modes {
            Some(modes) => modes.clear(self.unused(product)),
            None => self.truncate(tile, product),
        }
    }

    /// From modes to values, which lack `backward_unit`.
    pub(super) fn synthesise<T: Real>(&self, product: bool, ends: Ends<T>, tile: &mut [Pair<T>]) {
        if ends.modes.is_none() {
            self.pad(tile, product);
        }
        match &self.transform {
            Transform::Complex(fft) => fft.run(tile, false, ends),
            Transform::Real(fft) => fft.backward(tile),
        }
    }

    fn truncate<T: Real>(&self, tile: &mut [Pair<T>], product: bool) {
        let (half, points) = (self.n / 2, self.points);
        if !self.has_nyquist(product) {
            if self.is_real() || self.is_truncated() {
                self.clear_above(tile, self.highest, self.stored);
            } else if self.n.is_multiple_of(2) {
                tile[points - half] = Pair::default();
            }
        } else if points > self.n && self.is_real() {
            tile[half].scale(T::of(2.0));
            tile[half].im = Row::default();
        } else if points > self.n {
            dispatch!(simd => {
                let sum = tile[half].get(simd) + tile[points - half].get(simd);
                tile[points - half].set(sum);
            });
        }
    }

    fn pad<T: Real>(&self, tile: &mut [Pair<T>], product: bool) {
        let (half, points) = (self.n / 2, self.points);
        let has_nyquist = self.has_nyquist(product);
        if has_nyquist && points > self.n && self.is_real() {
            tile[half].scale(T::of(0.5));
            tile[half].im = Row::default();
        } else if has_nyquist && points > self.n {
            tile[points - half].scale(T::of(0.5));
            tile[half] = tile[points - half];
        }
        self.clear_above(tile, if has_nyquist { half } else { self.highest }, points / 2 + 1);
    }
}
