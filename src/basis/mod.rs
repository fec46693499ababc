//! One-dimensional bases: their points, their stencils, and their transforms along any axis.

mod contiguous;
mod fourier;
mod galerkin;
mod lines;
mod polynomial;
mod quadrature;
mod recombine;
mod sample;
mod single;
mod spec;
mod stencil;
mod steps;
mod waves;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub(crate) use fourier::Fourier;
pub(crate) use galerkin::Integrand;
pub(crate) use polynomial::{Polynomial, Walls};
pub(crate) use spec::MAX_CONDITIONS;
pub use spec::{
    BasisSpec, Boundary, Condition, Family, Nyquist, Padding, Quadrature, Scaling, Wall,
};
pub(crate) use stencil::{Pivots, Stencil};
pub use steps::Projection;
pub(crate) use steps::{Method, Purpose, Step};
pub(crate) use waves::{WaveLayout, Waves};

use crate::error::{Result, tabulate};
use crate::simd::Target;

/// A set of functions on an interval, with its grid. A clone shares the plan, and any number of
/// threads may use it at once. It needs no MPI.
#[derive(Clone)]
pub struct Basis(Arc<Plan>);

struct Plan {
    spec: BasisSpec,
    kind: Kind,
    points: Vec<f64>,
    weights: Vec<f64>,
    wavenumbers: Vec<f64>,
    programs: steps::Programs,
    integration_weights: OnceLock<Vec<f64>>,
    interpolant: OnceLock<Basis>,
}

/// Some elements of a spectral line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Slots {
    /// The coefficients of the free functions that are retained.
    Free,
    /// Those, and the wall values.
    Live,
}

enum Kind {
    Fourier(Box<Fourier>),
    Waves(Box<Waves>),
    Polynomial(Box<Polynomial>),
    Untransformed,
}

impl Basis {
    /// Plans the basis that `spec` describes.
    pub fn new(spec: &BasisSpec) -> Result<Self> {
        Target::limit()?;
        spec.check()?;
        let kind = match (spec.family, spec.waves()) {
            (_, Some(layout)) => Kind::Waves(Waves::new(spec, layout)?.into()),
            (Family::Chebyshev | Family::Legendre, _) => {
                Kind::Polynomial(Polynomial::new(spec)?.into())
            }
            (Family::Untransformed, _) => Kind::Untransformed,
            _ => Kind::Fourier(Fourier::new(spec)?.into()),
        };
        let ([a, b], len, length) = (spec.interval(), spec.grid_len(), spec.length());
        let (points, weights) = match &kind {
            Kind::Polynomial(basis) => {
                let (x, w) = (&basis.rule.points, &basis.rule.weights);
                let mapped = |j: usize| match x[j] {
                    1.0 => b,
                    -1.0 => a,
                    x => a.midpoint(b) + x * length / 2.0,
                };
                (tabulate(len, mapped)?, tabulate(len, |j| w[j] * length / 2.0)?)
            }
            Kind::Waves(basis) => {
                let mapped = |j: usize| match basis.point(j).0 {
                    1.0 => b,
                    fraction => a + fraction * length,
                };
                (tabulate(len, mapped)?, tabulate(len, |j| basis.point(j).1)?)
            }
            _ => (
                tabulate(len, |j| a + length * j as f64 / len as f64)?,
                tabulate(len, |_| length / len as f64)?,
            ),
        };
        let wavenumbers = match &kind {
            Kind::Fourier(basis) => tabulate(basis.stored(), |index| basis.wavenumber(index))?,
            Kind::Waves(basis) => tabulate(spec.n, |index| basis.wavenumber(index))?,
            _ => tabulate(spec.n, |index| index as f64)?,
        };
        let spec = spec.clone();
        Ok(Self(Arc::new(Plan {
            spec,
            kind,
            points,
            weights,
            wavenumbers,
            programs: Default::default(),
            integration_weights: OnceLock::new(),
            interpolant: OnceLock::new(),
        })))
    }

    /// What the basis was made from.
    pub fn spec(&self) -> &BasisSpec {
        &self.0.spec
    }

    /// The length of a line of values.
    pub fn physical_len(&self) -> usize {
        self.0.points.len()
    }

    /// The length of a line of coefficients.
    pub fn spectral_len(&self) -> usize {
        self.0.wavenumbers.len()
    }

    /// The rows and columns of the basis's matrices: the free functions of a polynomial basis,
    /// and else the stored modes.
    pub fn dimension(&self) -> usize {
        self.polynomial().map_or(self.spectral_len(), |basis| basis.stencil().dimension())
    }

    /// The grid. Polynomial points run from the upper wall to the lower.
    pub fn points(&self) -> &[f64] {
        &self.0.points
    }

    /// The weight of each point in an inner product.
    pub fn weights(&self) -> &[f64] {
        &self.0.weights
    }

    /// For each stored Fourier mode, cosine or sine, its wavenumber on the true interval. For other
    /// families, the index.
    pub fn wavenumbers(&self) -> &[f64] {
        &self.0.wavenumbers
    }

    pub(crate) fn family(&self) -> Family {
        self.0.spec.family
    }

    pub(crate) fn polynomial(&self) -> Option<&Polynomial> {
        if let Kind::Polynomial(basis) = &self.0.kind { Some(basis) } else { None }
    }

    pub(crate) fn fourier(&self) -> Option<&Fourier> {
        if let Kind::Fourier(basis) = &self.0.kind { Some(basis) } else { None }
    }

    pub(crate) fn waves(&self) -> Option<&Waves> {
        if let Kind::Waves(basis) = &self.0.kind { Some(basis) } else { None }
    }

    /// Whether the functions are Fourier modes, cosines or sines.
    pub(crate) fn has_wavenumbers(&self) -> bool {
        matches!(self.0.kind, Kind::Fourier(_) | Kind::Waves(_))
    }

    pub(crate) fn is_nyquist(&self, index: usize) -> bool {
        self.fourier().is_some_and(|basis| basis.is_nyquist(index))
            || self.waves().is_some_and(|basis| basis.is_nyquist(index))
    }

    /// The elements of a spectral line that are not among these `slots`, as two runs in rising
    /// order. Those that are not live are ignored on input and zero on output.
    #[inline]
    pub(crate) fn gaps(&self, slots: Slots, purpose: Purpose) -> [Range<usize>; 2] {
        match &self.0.kind {
            Kind::Fourier(basis) => basis.dropped(purpose),
            Kind::Waves(basis) => basis.dropped(purpose),
            _ if slots == Slots::Free => [0..0, self.dimension()..self.spectral_len()],
            _ => [0..0, self.dimension()..self.spectral_len() - self.wall_count()],
        }
    }

    /// Whether a spectral line holds a coefficient or a wall value at `index`.
    pub(crate) fn is_live(&self, index: usize) -> bool {
        !self.gaps(Slots::Live, Purpose::Transform).iter().any(|gap| gap.contains(&index))
    }

    /// Whether the coefficient at `index` multiplies a free function that is retained.
    pub(crate) fn is_free(&self, index: usize) -> bool {
        !self.gaps(Slots::Free, Purpose::Transform).iter().any(|gap| gap.contains(&index))
    }

    /// The number of wall values that a line holds.
    pub(crate) fn wall_count(&self) -> usize {
        self.0.spec.wall_values.as_ref().map_or(0, Vec::len)
    }
}

impl std::fmt::Debug for Basis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.spec().fmt(f)
    }
}
