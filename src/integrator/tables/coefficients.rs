//! The coefficients of a scheme for one mode, from its `M` and `dt L`.
//!
//! Those of ETDRK4 come from `φ_k(z) = Σ_j zʲ/(j + k)!` at `z = dt L/M`.

use num_complex::Complex64;

use super::reduction::{Reduction, pairs, sum};
use super::square::Square;
use crate::error::Result;
use crate::integrator::schemes::Tableau;

/// What multiplies the state or `dt N` in the stages of ETDRK4.
#[derive(Clone, Copy)]
pub(super) enum Exponential {
    /// `exp(z)`.
    Whole,
    /// `exp(z/2)`.
    Half,
    /// The factor of `dt N` in a half step.
    HalfSource,
    /// The factors of `dt N` of the first stage, the two in the middle and the last, in the step.
    First,
    Middle,
    Last,
}

const EXPONENTIALS: usize = 6;

/// The place of the matrix that a stage of an implicit scheme applies to the state.
pub(super) fn explicit(stage: usize) -> usize {
    2 * stage
}

/// The place of the inverse that it solves with.
pub(super) fn inverse(stage: usize) -> usize {
    2 * stage + 1
}

/// The weights of `φ_1`, `φ_2` and `φ_3` in the last three coefficients.
const STEP_WEIGHTS: [[f64; 3]; 3] = [[1.0, -3.0, 4.0], [0.0, 1.0, -2.0], [0.0, -1.0, 4.0]];
/// The weights of those stages in `dt N'` at the end of the step. The middle one counts four times.
const RATE_WEIGHTS: [f64; 3] = [1.0, -1.0, 3.0];

/// Room to work out the coefficients of some coupled components.
pub(super) struct Coefficients {
    tableau: &'static Tableau,
    reduction: Reduction,
    /// `φ_0 - I`, which keeps the digits of slow components beside stiff ones, and `φ_1` to `φ_3`.
    phi: [Square; 4],
    spare: [Square; 2],
    values: Vec<Square>,
}

impl Coefficients {
    pub fn new(tableau: &'static Tableau, size: usize) -> Result<Self> {
        let count = if tableau.is_implicit() { 2 * tableau.times.len() } else { EXPONENTIALS };
        Ok(Self {
            tableau,
            reduction: Reduction::new(size)?,
            phi: Square::zeros(size)?,
            spare: Square::zeros(size)?,
            values: (0..count)
                .map(|_| Square::zeros(size).map(|[one]| one))
                .collect::<Result<_>>()?,
        })
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Each coefficient row by row, for these `entries` of `M` and `dt L`. There are none if the
    /// equations are singular.
    pub fn of(
        &mut self,
        entries: impl Fn(usize, usize) -> [Complex64; 2],
    ) -> Option<impl Iterator<Item = Complex64>> {
        if self.tableau.is_implicit() {
            self.of_implicit(entries)?;
        } else if self.values[0].size == 1 {
            let pairs = self.values.iter_mut().zip(of_numbers(entries(0, 0)));
            pairs.for_each(|(matrix, value)| matrix[[0, 0]] = value);
        } else {
            self.reduction.reduce(entries)?;
            self.of_matrices();
        }
        Some(self.values.iter().flat_map(|matrix| matrix.entries.iter().copied()))
    }

    fn of_implicit(&mut self, entries: impl Fn(usize, usize) -> [Complex64; 2]) -> Option<()> {
        let [mass, linear] = &mut self.spare;
        for [row, column] in pairs(mass.size) {
            [mass[[row, column]], linear[[row, column]]] = entries(row, column);
        }
        for stage in 0..self.tableau.times.len() {
            let [applied, solved] = self.tableau.blends(stage);
            self.values[explicit(stage)].set_sum(0.0, &[(applied[0], mass), (applied[1], linear)]);
            let entry = |place| sum([solved[0] * mass[place], solved[1] * linear[place]]);
            self.reduction.invert(entry, &mut self.values[inverse(stage)])?;
        }
        Some(())
    }

    /// Sums the series for `Z` over a power of two, and doubles the argument back.
    fn of_matrices(&mut self) {
        let Reduction { equations: [z, r, _, w], outputs: [u, k, j], .. } = &self.reduction;
        let Self { phi, spare: [a, b], values, .. } = self;
        let [whole, half, half_source, rest @ ..] = &mut values[..] else {
            unreachable!("ETDRK4 has six coefficients")
        };
        let halvings = (2.0 * z.norm()).log2().ceil().clamp(1.0, 1000.0) as i32;
        a.set_sum(0.0, &[(0.5f64.powi(halvings), z)]);
        sum_series(phi, a, b);
        (1..halvings).for_each(|_| double(phi, a));

        // This adds `U a right` to a coefficient.
        let mut add = |value: &mut Square, a: &Square, right: &Square| {
            b.set_sum(0.0, &[]);
            b.add_product(1.0, a, right);
            value.add_product(1.0, u, b);
        };
        a.set_sum(1.0, &[(1.0, &phi[0])]);
        half.set_sum(0.0, &[]);
        add(half, a, w);
        a.set_sum(0.0, &[(0.5, &phi[1])]);
        half_source.set_sum(0.0, &[(1.0, k)]);
        add(half_source, a, r);

        double(phi, a);
        a.set_sum(1.0, &[(1.0, &phi[0])]);
        whole.set_sum(0.0, &[]);
        add(whole, a, w);
        for (stage, value) in rest.iter_mut().enumerate() {
            let [one, two, three] = STEP_WEIGHTS[stage];
            a.set_sum(0.0, &[(one, &phi[1]), (two, &phi[2]), (three, &phi[3])]);
            value.set_sum(0.0, &[(f64::from(stage == 2), k), (RATE_WEIGHTS[stage], j)]);
            add(value, a, r);
        }
    }
}

/// The functions of a matrix `z` whose norm is at most 1/2, by `φ_k = I/k! + z φ_k+1`.
fn sum_series([phi0, phi1, phi2, phi3]: &mut [Square; 4], z: &Square, spare: &mut Square) {
    phi3.set_sum(1.0 / 6.0, &[]);
    for j in (4..=15).rev() {
        spare.set_sum(1.0 / 6.0, &[]);
        spare.add_product(1.0 / f64::from(j), z, phi3);
        std::mem::swap(phi3, spare);
    }
    let mut known = &*phi3;
    for (next, diagonal) in [(phi2, 0.5), (phi1, 1.0), (phi0, 0.0)] {
        next.set_sum(diagonal, &[]);
        next.add_product(1.0, z, known);
        known = next;
    }
}

/// `2ᵏ φ_k(2z) = φ_0 φ_k + Σ_j φ_j/(k - j)!`, over `j` from 1 to `k`.
fn double(phi: &mut [Square; 4], spare: &mut Square) {
    for k in (0..4).rev() {
        let scale = 0.5f64.powi(k as i32);
        spare.set_sum(0.0, &[(2.0 * scale, &phi[k])]);
        spare.add_product(scale, &phi[0], &phi[k]);
        // The factorials of 1 and 2 are those numbers.
        (1..k).for_each(|j| spare.add(scale / (k - j) as f64, &phi[j]));
        std::mem::swap(&mut phi[k], spare);
    }
}

/// The coefficients of a component that is coupled to no other.
fn of_numbers([mass, linear]: [Complex64; 2]) -> [Complex64; EXPONENTIALS] {
    let zero = Complex64::ZERO;
    if mass == zero {
        // The limit of a vanishing mass: `L u + N = 0`. A mode that is in neither form is zero.
        let balance = if linear == zero { zero } else { -linear.finv() };
        return [zero, zero, balance, zero, zero, balance];
    }
    let unit = mass.finv();
    let ([whole, phi1, phi2, phi3], [half, half_phi1, ..]) =
        (phi(unit * linear), phi(unit * linear / 2.0));
    let [first, middle, last] =
        STEP_WEIGHTS.map(|[a, b, c]| unit * (a * phi1 + b * phi2 + c * phi3));
    [whole, half, unit * half_phi1 / 2.0, first, middle, last]
}

/// `φ_0` to `φ_3`. The recurrence `φ_k = 1/k! + z φ_k+1` runs in the direction that is stable.
fn phi(z: Complex64) -> [Complex64; 4] {
    if z.norm_sqr() < 1.0 {
        let phi3 = (4..=20).rev().fold(Complex64::ONE, |sum, j| 1.0 + z * sum / f64::from(j)) / 6.0;
        let phi2 = 0.5 + z * phi3;
        let phi1 = 1.0 + z * phi2;
        return [1.0 + z * phi1, phi1, phi2, phi3];
    }
    let (phi0, inverse) = (z.exp(), z.finv());
    let phi1 = (phi0 - 1.0) * inverse;
    let phi2 = (phi1 - 1.0) * inverse;
    [phi0, phi1, phi2, (phi2 - 0.5) * inverse]
}
