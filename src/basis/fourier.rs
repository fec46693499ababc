//! Fourier bases: `u(x_j) = Σ û_k exp(2πi jk/m)` on a grid of `m` points.
//!
//! Mode `k` is input `k mod m` of the FFT, so that padding is only a gap of zeros. On a larger
//! grid the Nyquist mode is a cosine: half of it goes to each sign, and the two are summed again.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::contiguous::ContiguousPlans;
use super::single::SinglePlans;
use super::{BasisSpec, Family, Nyquist, Purpose, Scaling};
use crate::error::Result;
use crate::kernel::{Fft, Line, PairRule, Planner, Program, RealFft, Sign};

pub(crate) struct Fourier {
    pub(super) n: usize,
    pub(super) points: usize,
    stored: usize,
    /// Where mode 0 is stored, which is in the middle if the modes are centred.
    origin: usize,
    /// The highest mode in use, apart from the Nyquist mode.
    highest: usize,
    uses_nyquist: bool,
    /// The wavenumber of mode 1.
    fundamental: f64,
    scaling: Scaling,
    transform: Transform,
    pub(super) single: SinglePlans,
    pub(super) contiguous: ContiguousPlans,
}

enum Transform {
    Complex(Arc<Fft>),
    Real(RealFft),
}

impl Fourier {
    pub(super) fn new(spec: &BasisSpec) -> Result<Self> {
        let (n, points, retained) = (spec.n, spec.grid_len(), spec.retained_len());
        let real = spec.family == Family::FourierReal;
        let omitted = usize::from(n % 2 == 0 && spec.nyquist == Nyquist::Omit);
        let transform = match real {
            true => Transform::Real(RealFft::new(points)?),
            false => Transform::Complex(Arc::new(Fft::new(points)?)),
        };
        let stored = if real { n / 2 + 1 } else { n } - omitted;
        Ok(Self {
            n,
            points,
            stored,
            origin: if spec.family == Family::FourierCentred { stored / 2 } else { 0 },
            highest: (retained - 1) / 2,
            uses_nyquist: n % 2 == 0 && spec.nyquist == Nyquist::Keep && retained == n,
            fundamental: TAU / spec.length(),
            scaling: spec.scaling,
            transform,
            single: SinglePlans::default(),
            contiguous: ContiguousPlans::default(),
        })
    }

    pub(super) fn is_real(&self) -> bool {
        matches!(self.transform, Transform::Real(_))
    }

    pub(super) fn stored(&self) -> usize {
        self.stored
    }

    /// The mode that is stored at `index`.
    pub fn mode(&self, index: usize) -> isize {
        let mode = index as isize - self.origin as isize;
        let wraps = !self.is_real() && mode > (self.n as isize - 1) / 2;
        mode - if wraps { self.stored as isize } else { 0 }
    }

    /// Where a `mode` of at most `n/2` is stored. Both signs of the Nyquist mode have one place.
    pub fn index(&self, mode: isize) -> usize {
        (mode + self.origin as isize).rem_euclid(self.stored as isize) as usize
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

    /// Where the modes from 0 up that a transform uses are stored, and where the negative ones are.
    #[inline]
    pub(super) fn used(&self, purpose: Purpose) -> [Range<usize>; 2] {
        let [rising, negative] = match (self.has_nyquist(purpose), self.is_real()) {
            (true, true) => [self.stored, 0],
            (true, false) => [self.n / 2; 2],
            (false, true) => [self.highest + 1, 0],
            (false, false) => [self.highest + 1, self.highest],
        };
        let end = if self.origin > 0 { self.origin } else { self.stored };
        [self.origin..self.origin + rising, end - negative..end]
    }

    /// The other stored modes, which a transform ignores on input and zeroes on output.
    #[inline]
    pub fn dropped(&self, purpose: Purpose) -> [Range<usize>; 2] {
        let [rising, negative] = self.used(purpose);
        match self.origin {
            0 => [0..0, rising.end..negative.start],
            _ => [0..negative.start, rising.end..self.stored],
        }
    }

    /// Whether modes besides the Nyquist mode are stored but not in use.
    fn is_truncated(&self) -> bool {
        self.highest < (self.n - 1) / 2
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

    /// The factor that turns the plain sums over the points into coefficients.
    pub(super) fn analysis_scale(&self) -> f64 {
        self.forward_unit() / self.points as f64
    }

    /// Whether a transform is a bare FFT, with nothing padded, dropped or moved.
    pub(super) fn is_bare(&self) -> bool {
        let has_all_modes = !self.is_truncated() && (self.uses_nyquist || self.n % 2 == 1);
        self.points == self.n && self.origin == 0 && has_all_modes
    }

    /// Whether the Nyquist mode takes part. A product on a padded grid drops it.
    fn has_nyquist(&self, purpose: Purpose) -> bool {
        self.uses_nyquist && !(purpose == Purpose::Product && self.points > self.n)
    }

    /// Whether the Nyquist mode takes part as a cosine on a larger grid.
    pub(super) fn splits_nyquist(&self, purpose: Purpose) -> bool {
        self.has_nyquist(purpose) && self.points > self.n
    }

    /// The modes that the FFT has.
    pub(super) fn spectrum_len(&self) -> usize {
        if self.is_real() { self.points / 2 + 1 } else { self.points }
    }

    /// The modes of the FFT, as elements of a `line` of stored ones.
    fn spectrum(&self, line: &Line, purpose: Purpose) -> Result<Line> {
        let ([rising, negative], len) = (self.used(purpose), self.spectrum_len());
        line.select(len, |k| {
            rising.clone().nth(k).or_else(|| negative.clone().nth_back(len - 1 - k))
        })
    }

    fn value_rows(&self) -> usize {
        match &self.transform {
            Transform::Complex(fft) => fft.len(),
            Transform::Real(fft) => fft.rows(),
        }
    }

    /// From values to `scale` times the plain sums.
    pub(super) fn analysis(&self, purpose: Purpose, scale: f64) -> Result<Program> {
        let mut plan = Planner::new([self.value_rows(), self.stored], 0);
        let (output, half) = (plan.output()?, self.n / 2);
        let (mut modes, halves) =
            (self.spectrum(&output, purpose)?, [0, 1].map(|which| output.spare(which)));
        if self.splits_nyquist(purpose) {
            modes.replace(half, halves[0]);
            if !self.is_real() {
                modes.replace(self.points - half, halves[1]);
            }
        }
        match &self.transform {
            Transform::Real(fft) => fft.analyse(&mut plan, &modes, scale)?,
            Transform::Complex(fft) => {
                let (values, work) = (plan.input()?, plan.scratch(self.points)?);
                plan.fft(fft, Sign::Negative, [&values, &work, &modes], scale)?;
            }
        }
        if self.splits_nyquist(purpose) && self.is_real() {
            plan.pair(PairRule::RealParts, [halves[0]; 2], [2.0; 2], [output.at(half); 2])?;
        } else if self.splits_nyquist(purpose) {
            plan.sum(halves.map(|row| (row, 1.0)), output.at(self.index(half as isize)))?;
        }
        self.dropped(purpose).into_iter().flatten().try_for_each(|k| plan.sum([], output.at(k)))?;
        plan.finish()
    }

    /// From coefficients to values.
    pub(super) fn synthesis(&self, purpose: Purpose) -> Result<Program> {
        let mut plan = Planner::new([self.stored, self.value_rows()], 0);
        let (input, half, scale) = (plan.input()?, self.n / 2, self.backward_unit());
        let (mut modes, is_split) = (self.spectrum(&input, purpose)?, self.splits_nyquist(purpose));
        match &self.transform {
            Transform::Real(fft) => {
                let nyquist =
                    self.has_nyquist(purpose).then_some((half, if is_split { 0.5 } else { 1.0 }));
                fft.synthesise(&mut plan, modes, nyquist, scale)?;
            }
            Transform::Complex(fft) => {
                if is_split {
                    plan.sum([(input.at(self.index(half as isize)), 0.5)], input.spare(0))?;
                    [half, self.points - half]
                        .into_iter()
                        .for_each(|k| modes.replace(k, input.spare(0)));
                }
                let (work, values) = (plan.scratch(self.points)?, plan.output()?);
                plan.fft(fft, Sign::Positive, [&modes, &work, &values], scale)?;
            }
        }
        plan.finish()
    }
}
