//! What a caller says about a basis, and the checks on it.

use std::f64::consts::{PI, TAU};

use super::WaveLayout;
use crate::error::{Result, ensure};
use crate::kernel::is_fast_length;

/// The most points along one axis.
const MAX_POINTS: usize = 1 << 28;

/// The most conditions that a basis can have.
pub(crate) const MAX_CONDITIONS: usize = 4;

/// The functions that a basis is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// `exp(ikx)` for complex values, with the modes in FFT order.
    Fourier,
    /// `exp(ikx)` for real values, with the modes from 0 to `n/2`.
    FourierReal,
    /// Chebyshev polynomials of the first kind.
    Chebyshev,
    /// Legendre polynomials.
    Legendre,
    /// No functions: values pass through transforms as they are.
    Untransformed,
    /// `exp(ikx)` for complex values, with the modes in rising order from `-n/2`.
    FourierCentred,
    /// Cosines, whose slope is zero at both walls. Slot `k` has `k` half waves.
    Cosine,
    /// Sines, which are zero at both walls. They have the points and the slots of the cosines, so
    /// a derivative turns one into the other. Slot 0 is not in use.
    Sine,
    /// FFTW's `REDFT00`: cosines at the nodes, both walls included.
    Redft00,
    /// FFTW's `REDFT10`: cosines at the centres of cells.
    Redft10,
    /// FFTW's `REDFT01`: cosines that are zero at the upper wall, at all other nodes.
    Redft01,
    /// FFTW's `REDFT11`: the same functions at the centres of cells.
    Redft11,
    /// FFTW's `RODFT00`: sines at the nodes between the walls.
    Rodft00,
    /// FFTW's `RODFT10`: sines at the centres of cells.
    Rodft10,
    /// FFTW's `RODFT01`: sines that are flat at the upper wall, at all nodes but the lower wall.
    Rodft01,
    /// FFTW's `RODFT11`: the same functions at the centres of cells.
    Rodft11,
}

impl Family {
    pub(crate) fn is_fourier(self) -> bool {
        matches!(self, Self::Fourier | Self::FourierReal | Self::FourierCentred)
    }

    pub(crate) fn is_polynomial(self) -> bool {
        matches!(self, Self::Chebyshev | Self::Legendre)
    }
}

/// The points of a polynomial, cosine or sine basis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quadrature {
    /// The zeros of a polynomial, or the centres of equal cells. They exclude the walls.
    #[default]
    Gauss,
    /// The extrema of a polynomial, or the nodes between equal cells, and the walls.
    Lobatto,
}

/// An end of the interval `[a, b]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wall {
    /// At `a`.
    Lower,
    /// At `b`.
    Upper,
}

/// A linear condition at one wall, on `w₀u + w₁u' + w₂u'' + w₃u'''`. Derivatives are along the
/// coordinate, in the true domain's units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Condition {
    /// Where it holds.
    pub wall: Wall,
    /// The factor of each derivative.
    pub weights: [f64; 4],
}

/// The conditions that every function of a polynomial basis meets.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Boundary {
    /// None: the plain polynomials.
    #[default]
    None,
    /// `u(a), u(b)`.
    Dirichlet,
    /// `u'(a), u'(b)`.
    Neumann,
    /// `u(a), u'(a), u(b), u'(b)`.
    Clamped,
    /// Up to four conditions. Their wall values come in this order.
    Conditions(Vec<Condition>),
}

impl Boundary {
    /// The conditions, in the order of their wall values.
    pub fn conditions(&self) -> Vec<Condition> {
        let orders: &[usize] = match self {
            Self::None => &[],
            Self::Dirichlet => &[0],
            Self::Neumann => &[1],
            Self::Clamped => &[0, 1],
            Self::Conditions(conditions) => return conditions.clone(),
        };
        let at = |wall| {
            let weights = |order| std::array::from_fn(|m| f64::from(m == order));
            orders.iter().map(move |&order| Condition { wall, weights: weights(order) })
        };
        at(Wall::Lower).chain(at(Wall::Upper)).collect()
    }
}

/// Where the factor `1/n` of a Fourier transform goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scaling {
    /// In the forward transform, so that coefficients are amplitudes.
    #[default]
    Forward,
    /// In the backward transform.
    Backward,
    /// `1/√n` in each.
    Symmetric,
    /// In neither, as in FFTW: there and back multiplies by `n`.
    None,
}

/// What becomes of mode `n/2` of an even Fourier axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Nyquist {
    /// It is stored and used.
    #[default]
    Keep,
    /// It is stored, but ignored on input and zero on output.
    Zero,
    /// It is not stored.
    Omit,
}

/// How a derived basis guards against aliasing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Padding {
    /// The basis stays as it is.
    #[default]
    None,
    /// This many points.
    Points(usize),
    /// `floor(factor · n)` points.
    Factor(f64),
    /// The smallest fast grid on which a product of two functions has no aliasing. The Nyquist
    /// mode is taken as zero.
    Dealiased,
    /// The same grid, retaining the modes whose products have no aliasing on it.
    TwoThirds,
}

/// The description of a basis. Start from [`BasisSpec::new`], and set what differs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BasisSpec {
    /// The functions.
    pub family: Family,
    /// The size: the number of stored modes, counting both signs of a real Fourier axis.
    pub n: usize,
    /// The points of a polynomial, cosine or sine basis.
    pub quadrature: Quadrature,
    /// The conditions of a polynomial basis.
    pub boundary: Boundary,
    /// The interval. By default `[0, 2π]` for Fourier, `[0, π]` for cosines and sines, `[-1, 1]`
    /// for polynomials, and `[0, n]` for an untransformed axis.
    pub domain: Option<[f64; 2]>,
    /// A constant for each condition. With these, the last slots of a spectral line hold its wall
    /// values; without, the conditions are homogeneous and those slots are ignored.
    pub wall_values: Option<Vec<f64>>,
    /// The size of the grid, if it is larger than `n`.
    pub points: Option<usize>,
    /// How many modes are in use, counted as `n` is, if fewer than are stored. The others are
    /// ignored on input and zero on output. A Fourier axis retains `|k| < retained/2`.
    pub retained: Option<usize>,
    /// Where a Fourier, cosine or sine transform scales.
    pub scaling: Scaling,
    /// What becomes of the highest mode of an even Fourier axis.
    pub nyquist: Nyquist,
    /// Whether a plain Chebyshev series is `a₀/2 + a₁T₁ + …`.
    pub doubled_zeroth: bool,
}

impl BasisSpec {
    /// A basis of size `n`, with every option at its default.
    pub fn new(family: Family, n: usize) -> Self {
        Self {
            family,
            n,
            quadrature: Quadrature::default(),
            boundary: Boundary::default(),
            domain: None,
            wall_values: None,
            points: None,
            retained: None,
            scaling: Scaling::default(),
            nyquist: Nyquist::default(),
            doubled_zeroth: false,
        }
    }

    pub(crate) fn interval(&self) -> [f64; 2] {
        self.domain.unwrap_or(match self.family {
            family if family.is_fourier() => [0.0, TAU],
            Family::Chebyshev | Family::Legendre => [-1.0, 1.0],
            Family::Untransformed => [0.0, self.n as f64],
            _ => [0.0, PI],
        })
    }

    /// The basis of this family with a mode for each of its points, and no options.
    pub(crate) fn of_all_points(&self) -> Self {
        let Self { family, quadrature, domain, .. } = *self;
        Self { quadrature, domain, ..Self::new(family, self.grid_len()) }
    }

    /// What a line stores, if the basis is made of cosines or sines.
    pub(crate) fn waves(&self) -> Option<WaveLayout> {
        WaveLayout::of(self.family, self.quadrature)
    }

    /// Whether coefficients of the two are for the same modes, or differ only in being cosines and
    /// sines of them.
    pub(crate) fn has_modes_of(&self, other: &Self) -> bool {
        match self.waves().zip(other.waves()) {
            Some((a, b)) => (a.first_point, a.first_mode) == (b.first_point, b.first_mode),
            None => self.family == other.family,
        }
    }

    pub(crate) fn length(&self) -> f64 {
        let [a, b] = self.interval();
        b - a
    }

    pub(crate) fn grid_len(&self) -> usize {
        self.points.unwrap_or(self.n)
    }

    pub(crate) fn retained_len(&self) -> usize {
        self.retained.unwrap_or(self.n)
    }

    pub(super) fn check(&self) -> Result<()> {
        let Self { family, n, .. } = *self;
        let (points, retained, [a, b]) = (self.grid_len(), self.retained_len(), self.interval());
        ensure!((1..=MAX_POINTS).contains(&n), Argument, "n is {n}; expected 1 to {MAX_POINTS}");
        ensure!(
            (n..=MAX_POINTS).contains(&points),
            Argument,
            "points is {points}; expected n = {n} to {MAX_POINTS}"
        );
        ensure!(
            (1..=n).contains(&retained),
            Argument,
            "retained is {retained}; expected 1 to n = {n}"
        );
        ensure!(
            a < b && (b - a).is_normal(),
            Argument,
            "the domain is [{a}, {b}]; expected a finite interval that is not empty"
        );
        let (polynomial, fourier) = (family.is_polynomial(), family.is_fourier());
        let (waves, has_two_grids) =
            (self.waves(), matches!(family, Family::Cosine | Family::Sine));
        let is_transformed = family != Family::Untransformed;
        for (option, is_set, applies) in [
            ("quadrature", self.quadrature != Quadrature::Gauss, polynomial || has_two_grids),
            ("boundary", self.boundary != Boundary::None, polynomial),
            ("wall_values", self.wall_values.is_some(), polynomial),
            ("scaling", self.scaling != Scaling::Forward, fourier || waves.is_some()),
            ("nyquist", self.nyquist != Nyquist::Keep, fourier || waves.is_some()),
            ("an omitted Nyquist mode", self.nyquist == Nyquist::Omit, fourier),
            ("doubled_zeroth", self.doubled_zeroth, family == Family::Chebyshev),
            ("points", points != n, is_transformed),
            ("retained", retained != n, is_transformed),
        ] {
            ensure!(
                applies || !is_set,
                Argument,
                "{option} does not apply to the family {family:?}"
            );
        }
        let fewest = waves.map_or(1, WaveLayout::fewest_points);
        ensure!(
            n >= fewest,
            Argument,
            "too few points: n is {n}, and this basis of the family {family:?} needs {fewest}"
        );
        ensure!(
            self.quadrature == Quadrature::Gauss || points >= 2,
            Argument,
            "too few points: n is {n}, and Lobatto quadrature needs at least 2"
        );
        self.check_conditions()
    }

    fn check_conditions(&self) -> Result<()> {
        let conditions = self.boundary.conditions();
        let (count, retained) = (conditions.len(), self.retained_len());
        ensure!(
            count <= MAX_CONDITIONS,
            Argument,
            "too many conditions: {count}; the limit is {MAX_CONDITIONS}"
        );
        ensure!(
            count < retained,
            Argument,
            "too few points, or too many conditions: {count} conditions need at least {} modes, \
             and there are {retained}",
            count + 1
        );
        for Condition { weights, .. } in &conditions {
            ensure!(
                weights.iter().all(|w| w.is_finite()) && weights.iter().any(|&w| w != 0.0),
                Argument,
                "a condition has the weights {weights:?}; expected finite numbers, not all zero"
            );
        }
        ensure!(
            count == 0 || !self.doubled_zeroth,
            Argument,
            "doubled_zeroth applies to plain Chebyshev coefficients, but the basis has conditions"
        );
        if let Some(values) = &self.wall_values {
            ensure!(count > 0, Argument, "wall_values are given, but the basis has no conditions");
            ensure!(
                values.len() == count && values.iter().all(|value| value.is_finite()),
                Argument,
                "wall_values is {values:?}; expected {count} finite numbers"
            );
        }
        Ok(())
    }

    /// This basis with another grid, or with fewer modes in use.
    pub(crate) fn padded(&self, padding: Padding) -> Result<Self> {
        let mut spec = self.clone();
        let (n, points, retained) = (self.n, self.grid_len(), self.retained_len());
        // A rule on m points is exact up to degree 2m - 1 - 2·lobatto, and a product with a test
        // function has degree 3(retained - 1). A Fourier grid must have more than 3k points.
        let lobatto = usize::from(self.quadrature == Quadrature::Lobatto);
        match (padding, self.family) {
            (Padding::None, _)
            | (Padding::Dealiased | Padding::TwoThirds, Family::Untransformed) => {}
            (Padding::Points(points), _) => spec.points = Some(points),
            (Padding::Factor(factor), _) => {
                ensure!(
                    factor >= 1.0 && factor.is_finite(),
                    Argument,
                    "the padding factor is {factor}; expected a finite number of at least 1"
                );
                // A factor such as 1.15 is stored a little below its decimal value.
                spec.points = Some((factor * n as f64 * (1.0 + 4.0 * f64::EPSILON)) as usize);
            }
            (Padding::Dealiased | Padding::TwoThirds, _) if self.waves().is_some() => {
                self.waves().into_iter().for_each(|waves| spec.dealias_waves(waves, padding));
            }
            (Padding::Dealiased, family) if family.is_fourier() => {
                let least = n.max(3 * ((retained - 1) / 2) + 1);
                let even =
                    |m: usize| m.is_multiple_of(2) || m == 1 || family != Family::FourierReal;
                spec.points = (least..).find(|&m| is_fast_length(m) && even(m));
                if self.nyquist == Nyquist::Keep {
                    spec.nyquist = Nyquist::Zero;
                }
            }
            (Padding::Dealiased, family) => {
                let least = n.max((3 * retained - 2).div_ceil(2) + lobatto);
                let fast = |m: &usize| family == Family::Legendre || is_fast_length(m - lobatto);
                spec.points = (least..).find(fast);
            }
            (Padding::TwoThirds, family) if family.is_fourier() => {
                spec.retained = Some(retained.min((points - 1) / 3 * 2 + 1));
            }
            (Padding::TwoThirds, _) => {
                spec.retained = Some(retained.min((2 * (points - lobatto)).div_ceil(3)));
            }
        }
        Ok(spec)
    }

    /// On `m` cells, `k` half waves alias to `2m - k`. So products are safe if `3k < 2m`.
    fn dealias_waves(&mut self, waves: WaveLayout, padding: Padding) {
        let is_safe = |mode: usize, points: usize| 3 * mode < 4 * waves.cells(points);
        let modes = (0..self.retained_len()).map(|slot| waves.mode(slot));
        if padding == Padding::TwoThirds {
            self.retained =
                Some(modes.filter(|&mode| is_safe(mode, self.grid_len())).count().max(1));
            return;
        }
        let highest = modes.rev().find(|&mode| mode < 2 * waves.cells(self.n)).unwrap_or(0);
        let fits =
            |&points: &usize| is_safe(highest, points) && is_fast_length(waves.cells(points));
        (self.points, self.nyquist) = ((self.n..).find(fits), Nyquist::Zero);
    }
}
