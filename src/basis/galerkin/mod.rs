//! Galerkin matrices: `A_ij = Σ_q w_q conj(φ_i⁽ⁿ⁾) c ψ_j⁽ᵐ⁾` at the points `x_q` of the test basis.
//!
//! For polynomials this is `S (Dᵀ)ⁿ W Dᵐ Tᵀ`, with the stencils `S` and `T`, the derivative `D`,
//! and the band `W` of `(P_a, c P_b)`. Its band and tails are built in O(N) in extended precision.

mod plain;
mod profile;
mod tails;
mod tracked;

use num_complex::Complex64;

use self::plain::{Band, Plain};
use self::tracked::Tracked;
use super::{Basis, BasisSpec, Family, Stencil, Waves};
use crate::error::{Result, ensure, tabulate};
use crate::matrix::{Gauge, LineLayout, Matrix, Structured, Tail, WallColumn, power_of_two};

/// The highest derivative on each side of a term.
const MAX_ORDER: usize = 8;
/// The highest power of a coordinate.
const MAX_POWER: usize = 16;

/// What stands in an inner product along one axis, besides the two bases.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Integrand {
    pub test_order: usize,
    pub trial_order: usize,
    /// The power of the coordinate.
    pub power: usize,
    /// A factor at each point.
    pub profile: Option<Vec<f64>>,
    /// The share of the profile's size below which the terms of its series are dropped.
    pub tolerance: f64,
    /// Whether all but the test function is replaced by its mean along the axis.
    pub is_mean: bool,
    /// Whether each cosine or sine that tests is scaled to the mass of a Fourier mode.
    pub has_even_mass: bool,
}

impl Integrand {
    pub fn new(test_order: usize, trial_order: usize) -> Self {
        Self { test_order, trial_order, ..Self::default() }
    }

    /// The sign, or the power of `i`, that the derivatives give along an axis with wavenumbers.
    pub fn phase(&self, test: &Basis, trial: &Basis) -> Complex64 {
        let sign = |basis: &Waves, order| basis.layout.derivative(order).1;
        match test.waves().zip(trial.waves()) {
            Some((a, b)) => (sign(a, self.test_order) * sign(b, self.trial_order)).into(),
            None => Complex64::I.powu((3 * self.test_order + self.trial_order) as u32),
        }
    }

    /// The power of two that holds the units of the matrix.
    fn unit(&self, basis: &Basis) -> f64 {
        let largest = |values: &[f64]| values.iter().fold(0.0, |largest, x| x.abs().max(largest));
        let order = (self.test_order + self.trial_order) as i32;
        if basis.has_wavenumbers() {
            // Powers of this wavenumber lie midway between those of the lowest and the highest.
            let lowest = std::f64::consts::TAU / basis.spec().length();
            let middle = (lowest * largest(basis.wavenumbers())).sqrt().max(lowest);
            return basis.unit_length() * power_of_two(middle).powi(order);
        }
        let coordinate = power_of_two(largest(&basis.spec().interval()));
        let profile = self.profile.as_deref().map_or(1.0, |values| power_of_two(largest(values)));
        basis.unit_length().powi(1 - order) * coordinate.powi(self.power as i32) * profile
    }

    /// The matrix, as a number times a real matrix that is free of units. Along a wall axis, the
    /// number is a power of two.
    pub fn matrix(&self, test: &Basis, trial: &Basis) -> Result<(Complex64, Structured)> {
        self.check(test, trial)?;
        let (unit, mut matrix) = (self.unit(test), self.real_matrix(test, trial)?);
        matrix.divide(unit);
        ensure!(
            unit.is_normal() && matrix.numbers().all(f64::is_finite),
            Argument,
            "the matrix overflows: the interval is too short or long for these orders and powers"
        );
        Ok((
            if test.has_wavenumbers() { self.phase(test, trial) * unit } else { unit.into() },
            matrix,
        ))
    }

    fn real_matrix(&self, test: &Basis, trial: &Basis) -> Result<Structured> {
        let (n, m) = (self.test_order, self.trial_order);
        if let (Some(own), Some(other)) = (test.polynomial(), trial.polynomial()) {
            let plain = Plain::new(test.spec(), own.degrees().max(other.degrees()))?;
            let sides = [
                Side { stencil: own.stencil(), order: n },
                Side { stencil: other.stencil(), order: m },
            ];
            return match &self.profile {
                _ if self.is_mean => profile::mean(&plain, [test, trial], sides, self),
                Some(values) => profile::matrix(&plain, [test, trial], sides, self, values),
                None => banded(&plain, sides, &plain.weight(self.power)?, trial.layout()),
            };
        }
        let mass = |index: usize| match test.waves() {
            Some(basis) if !self.has_even_mass => basis.mass(index),
            _ => test.diagonal_mass(),
        };
        let entry = |index: usize| match test.wavenumbers()[index] {
            _ if !(test.is_free(index) && trial.is_free(index)) => 0.0,
            wavenumber if self.is_mean && wavenumber != 0.0 => 0.0,
            _ if test.is_nyquist(index) && (n + m) % 2 == 1 => 0.0,
            wavenumber => mass(index) * wavenumber.powi((n + m) as i32),
        };
        Ok(Structured::diagonal(tabulate(test.spectral_len(), entry)?))
    }

    fn check(&self, test: &Basis, trial: &Basis) -> Result<()> {
        let (a, b) = (test.spec(), trial.spec());
        for (what, same) in [
            ("families", a.has_modes_of(b)),
            ("sizes", (a.n, test.spectral_len()) == (b.n, trial.spectral_len())),
            ("quadrature rules", a.quadrature == b.quadrature || a.waves().is_some()),
            ("intervals", a.interval() == b.interval()),
            ("scalings", a.scaling == b.scaling),
        ] {
            ensure!(
                same,
                Argument,
                "the test and trial bases have different {what}; expected the same"
            );
        }
        let order = self.test_order.max(self.trial_order);
        ensure!(
            order <= MAX_ORDER,
            Argument,
            "a derivative has order {order}; the limit is {MAX_ORDER}"
        );
        let power = self.power;
        ensure!(
            power <= MAX_POWER,
            Argument,
            "a coordinate has power {power}; the limit is {MAX_POWER}"
        );
        ensure!(
            order == 0 || a.family != Family::Untransformed,
            Unsupported,
            "an untransformed axis has no derivative"
        );
        ensure!(
            a.family.is_polynomial() || (power == 0 && self.profile.is_none()),
            Unsupported,
            "a coefficient can vary only along a Chebyshev or Legendre axis"
        );
        let parity = |spec: &BasisSpec, order| spec.waves().map(|waves| waves.derivative(order).0);
        ensure!(
            parity(a, self.test_order) == parity(b, self.trial_order),
            Unsupported,
            "a term has a sine against a cosine: derivative {} of the family {:?} meets derivative \
             {} of {:?}, and each derivative turns one into the other",
            self.test_order,
            a.family,
            self.trial_order,
            b.family
        );
        Ok(())
    }
}

impl Basis {
    /// The power of two that is taken out of this axis's mass matrix.
    pub(crate) fn unit_length(&self) -> f64 {
        match self.polynomial() {
            Some(_) => power_of_two(self.spec().length() / std::f64::consts::SQRT_2),
            None => power_of_two(self.diagonal_mass()),
        }
    }

    /// What a spectral line holds.
    pub(crate) fn layout(&self) -> LineLayout {
        match self.polynomial() {
            Some(basis) => LineLayout {
                free: self.dimension(),
                walls: basis.wall_slots(),
                len: self.spectral_len(),
            },
            None => LineLayout::plain(self.spectral_len()),
        }
    }

    /// Which coefficients a solver sets to zero if its operator is blind to them.
    pub(crate) fn gauge(&self) -> Gauge {
        let is_constant = |stencil: &Stencil| stencil.terms(0).all(|(degree, _)| degree == 0);
        match self.polynomial() {
            Some(basis) if is_constant(basis.stencil()) => Gauge::First,
            Some(basis) => basis.stencil().highest_alone().map_or(Gauge::None, Gauge::Untested),
            None => Gauge::Any,
        }
    }
}

impl Matrix {
    /// The inner products of a derivative of each test function (rows) with a derivative of each
    /// trial function (columns). The bases have one family, size, quadrature and interval.
    pub fn galerkin(
        test: &Basis,
        test_order: usize,
        trial: &Basis,
        trial_order: usize,
    ) -> Result<Self> {
        let (unit, matrix) = Integrand::new(test_order, trial_order).matrix(test, trial)?;
        Self::from_sum(&[(unit, &matrix)], test.spectral_len(), trial.layout(), trial.gauge())
    }
}

/// The test or the trial functions of a polynomial matrix.
#[derive(Clone, Copy)]
struct Side<'a> {
    stencil: &'a Stencil,
    order: usize,
}

impl Side<'_> {
    /// The value for function `k` of something linear, from its value for each plain polynomial.
    fn combine(&self, k: usize, plain: impl Fn(usize) -> Tracked) -> Tracked {
        self.stencil
            .terms(k)
            .map(|(degree, entry)| plain(degree) * Tracked::beside(entry, 1.0))
            .sum()
    }

    fn combine_all(&self, plain: &[Tracked]) -> Result<Vec<Tracked>> {
        tabulate(self.stencil.dimension(), |k| self.combine(k, |degree| plain[degree]))
    }

    /// The inner products of each function's derivative with the series `plain` times a
    /// coefficient.
    fn test(&self, family: &Plain, weight: &Band, plain: &[Tracked]) -> Result<Vec<Tracked>> {
        let mut products = weight.multiply(plain)?;
        for _ in 0..self.order {
            products = family.of_derivatives(&products)?;
        }
        self.combine_all(&products)
    }

    /// How many diagonals above the main one are not part of a tail, with `self` as the test side.
    fn reach(&self, trial: &Self, degree: usize) -> usize {
        let overlap = self.stencil.conditions() + trial.stencil.lag() + degree;
        let irregular = overlap.saturating_sub(self.order + trial.order);
        // A tail would give the diagonals that are exactly zero only to rounding.
        let zero = trial.order.saturating_sub(trial.stencil.conditions() + degree + 1);
        if self.order == 0 { irregular.max(zero) } else { irregular }
    }
}

/// The matrix with a polynomial coefficient, from its `weight`.
fn banded(
    plain: &Plain,
    [test, trial]: [Side; 2],
    weight: &Band,
    layout: LineLayout,
) -> Result<Structured> {
    let mut matrix = Structured::zero(test.stencil.dimension(), trial.stencil.dimension());
    let (above, below) = (test.reach(&trial, weight.width), trial.reach(&test, weight.width));

    let width = (above + trial.stencil.conditions()).max(below + test.stencil.conditions());
    let lag = test.stencil.lag().max(trial.stencil.lag());
    let products = plain.products(weight, [test.order, trial.order], width + lag)?;
    for offset in -(below as isize)..=above as isize {
        let rows = matrix.rows_of(offset);
        let entries = tabulate(rows.len(), |k| {
            let (i, j) = (rows.start + k, (rows.start + k).wrapping_add_signed(offset));
            test.combine(i, |a| trial.combine(j, |b| products.get(a, b)))
        })?;
        if !tracked::all_vanish(&entries) {
            matrix.push_diagonal(offset, |i, _| entries[i - rows.start].rounded())?;
        }
    }

    matrix.tails = tails::upper(plain, weight, [test, trial], above + 1)?;
    for Tail { offset, left, right } in tails::upper(plain, weight, [trial, test], below + 1)? {
        matrix.tails.push(Tail { offset: -offset, left: right, right: left });
    }

    for (slot, lifting) in layout.walls.zip(trial.stencil.liftings()) {
        let mut series: Vec<_> = lifting.iter().map(|&c| Tracked::from(c)).collect();
        (0..trial.order).for_each(|_| plain.differentiate(&mut series));
        let column = test.test(plain, weight, &series)?;
        let len =
            column.iter().rposition(|entry| entry.rounded() != 0.0).map_or(0, |last| last + 1);
        matrix.walls.push(WallColumn { slot, values: tabulate(len, |i| column[i].rounded())? });
    }
    Ok(matrix)
}
