//! A basis away from its transforms: its functions at any point, and the weights of a plain
//! integral.

use num_complex::Complex64;

use super::{Basis, BasisSpec, Boundary, Family, Kind, Polynomial, Scaling, Waves};
use crate::array::ViewMut;
use crate::error::{Result, ensure, error, tabulate};
use crate::simd::get_or_make;

impl Basis {
    /// This basis without its conditions.
    pub(crate) fn plain(&self) -> Result<Self> {
        let spec = self.spec().clone();
        let plain = BasisSpec {
            boundary: Boundary::None,
            wall_values: None,
            doubled_zeroth: false,
            ..spec
        };
        if plain == *self.spec() { Ok(self.clone()) } else { Self::new(&plain) }
    }

    /// The functions of this family that take any values at this basis's points.
    pub(crate) fn interpolant(&self) -> Result<&Self> {
        let spec = self.spec().of_all_points();
        if spec == *self.spec() {
            return Ok(self);
        }
        get_or_make(&self.0.interpolant, || Self::new(&spec))
    }

    /// The basis whose series give the derivatives of a coefficient: this one, or for sines the
    /// cosines, as a coefficient must be even to keep a term's parity.
    pub(crate) fn for_coefficients(&self) -> Result<Self> {
        match self.family() {
            Family::Sine => Self::new(&BasisSpec { family: Family::Cosine, ..self.spec().clone() }),
            family if family == Family::Cosine || self.waves().is_none() => Ok(self.clone()),
            family => Err(error!(
                Unsupported,
                "a profile has no derivative along an axis of the family {family:?}; use Cosine or Sine"
            )),
        }
    }

    /// What a backward and then a forward transform multiply by.
    pub(crate) fn round_trip_gain(&self) -> f64 {
        match self.spec().waves() {
            _ if self.spec().scaling != Scaling::None => 1.0,
            Some(waves) => (2 * waves.cells(self.spec().n)) as f64,
            None => self.spec().n as f64,
        }
    }

    /// The weights of `∫ u dx`, for the function of this family through the values: those of its
    /// inner product, times `Σ_k φ_k(x_j) ∫φ_k / h_k`. For Chebyshev polynomials these are the
    /// rules of Fejér and of Clenshaw and Curtis.
    pub(crate) fn integration_weights(&self) -> Result<&[f64]> {
        let has_constant = |basis: &Waves| basis.integral(0) == self.spec().length();
        if self.family() != Family::Chebyshev && self.waves().is_none_or(has_constant) {
            return Ok(self.weights());
        }
        if let Some(weights) = self.0.integration_weights.get() {
            return Ok(weights);
        }
        let basis = self.interpolant()?;
        let coefficient = |k: usize| match &basis.0.kind {
            Kind::Waves(waves) => waves.integral(k) / waves.mass(k),
            Kind::Polynomial(basis) if k.is_multiple_of(2) => {
                self.spec().length() / (1.0 - (k as f64).powi(2)) / basis.norms()[k].0
            }
            _ => 0.0,
        };
        let mut weights = tabulate(self.physical_len(), coefficient)?;
        let line = ViewMut::from(&mut weights[..]);
        basis.backward(0, line.into(), line)?;
        weights.iter_mut().zip(self.weights()).for_each(|(weight, own)| *weight *= own);
        Ok(self.0.integration_weights.get_or_init(|| weights))
    }

    /// The weights of `∫ |u|² dx`. The square of a series of sines is one of cosines.
    pub(crate) fn norm_weights(&self) -> Result<&[f64]> {
        if self.waves().is_some() { Ok(self.weights()) } else { self.integration_weights() }
    }

    /// Checks that the basis has values at `x`, which is known to a relative `precision`.
    pub(crate) fn check_point(&self, x: f64, precision: f64) -> Result<()> {
        let [a, b] = self.spec().interval();
        let slack = 4.0 * precision * a.abs().max(b.abs());
        ensure!(x.is_finite(), Argument, "it is {x}; expected a finite number");
        match self.0.kind {
            Kind::Fourier(_) => {}
            Kind::Polynomial(_) | Kind::Waves(_) => {
                ensure!(
                    a - slack <= x && x <= b + slack,
                    Argument,
                    "it is {x}; expected {a} to {b}"
                );
            }
            Kind::Untransformed => {
                ensure!(
                    (self.points()[self.nearest_point(x)] - x).abs() <= slack,
                    Argument,
                    "it is {x}; expected one of the points, as the axis is untransformed"
                );
            }
        }
        Ok(())
    }

    fn nearest_point(&self, x: f64) -> usize {
        let (spec, len) = (self.spec(), self.physical_len());
        (((x - spec.interval()[0]) / spec.length() * len as f64).round() as usize).min(len - 1)
    }

    /// What each element of a spectral line adds to the value at `x`. For a real Fourier axis, the
    /// value is the real part of the sum.
    pub(crate) fn sample(&self, x: f64, line: &mut [Complex64]) {
        let (start, length) = (self.spec().interval()[0], self.spec().length());
        match &self.0.kind {
            Kind::Fourier(basis) => {
                let phase = (x - start).rem_euclid(length);
                for (index, value) in line.iter_mut().enumerate() {
                    let wave = Complex64::from_polar(
                        basis.backward_unit(),
                        basis.wavenumber(index) * phase,
                    );
                    *value = match index {
                        _ if !basis.is_retained(index) => Complex64::ZERO,
                        _ if basis.is_nyquist(index) => wave.re.into(),
                        1.. if self.family() == Family::FourierReal => 2.0 * wave,
                        _ => wave,
                    };
                }
            }
            Kind::Waves(basis) => {
                for (index, value) in line.iter_mut().enumerate() {
                    *value = if self.is_free(index) { basis.sample(index, x - start) } else { 0.0 }
                        .into();
                }
            }
            Kind::Polynomial(basis) => {
                self.sample_polynomial(basis, 2.0 * (x - start) / length - 1.0, line)
            }
            Kind::Untransformed => {
                line.fill(Complex64::ZERO);
                line[self.nearest_point(x)] = Complex64::ONE;
            }
        }
    }

    /// The imaginary parts hold the plain polynomials at `x` in `[-1, 1]` meanwhile.
    fn sample_polynomial(&self, basis: &Polynomial, x: f64, line: &mut [Complex64]) {
        let (mut before, mut current) = (0.0, 1.0);
        for (k, value) in line.iter_mut().enumerate() {
            *value = Complex64::new(0.0, current);
            let k = k as f64;
            let next = match self.family() {
                Family::Legendre => ((2.0 * k + 1.0) * x * current - k * before) / (k + 1.0),
                _ => (k + 1.0).min(2.0) * x * current - before,
            };
            (before, current) = (current, next);
        }
        let stencil = basis.stencil();
        for k in 0..stencil.dimension() {
            line[k].re = stencil.terms(k).map(|(degree, factor)| factor.0 * line[degree].im).sum();
        }
        for (slot, series) in basis.wall_slots().zip(stencil.liftings()) {
            line[slot].re = series.iter().zip(&*line).map(|(factor, p)| factor.0 * p.im).sum();
        }
        line.iter_mut().for_each(|value| value.im = 0.0);
    }
}
