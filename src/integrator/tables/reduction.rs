//! One mode's equations `M u' = L u + N`, whose `M` may be singular, as
//!
//! `w' = Z w + R N`, with `w = W u` and `u = U w + K N + J N'`.
//!
//! Gaussian elimination removes the algebraic unknowns, and then each constraint with its
//! multiplier. A difference that cancels to rounding is exactly zero, so no choice of a pivot
//! depends on the size of entries that it has not met.

use num_complex::Complex64;

use super::square::Square;
use crate::error::{Result, tabulate};

const ZERO: Complex64 = Complex64::ZERO;
/// A sum has cancelled if it is below this share of its terms.
const CANCELLED: f64 = 64.0 * f64::EPSILON;

// What the columns of each matrix multiply: the unknowns so far, `N`, `N'` and `u`.
const UNKNOWN: usize = 0;
const SOURCE: usize = 1;
const RATE: usize = 2;
const MASS: usize = 3;

pub(super) struct Reduction {
    /// `Z`, `R`, a matrix of zeros and `W`. On the way, a row is the equation for the rate of the
    /// unknown of its number if that evolves, and else says that its terms sum to zero.
    pub equations: [Square; 4],
    /// `U`, `K` and `J`.
    pub outputs: [Square; 3],
    evolves: Vec<bool>,
}

impl Reduction {
    pub fn new(size: usize) -> Result<Self> {
        let evolves = tabulate(size, |_| false)?;
        Ok(Self { equations: Square::zeros(size)?, outputs: Square::zeros(size)?, evolves })
    }

    /// Reduces the equations with these `entries` of `M` and `L`. Gives nothing if they do not
    /// determine `u`, or if `u` needs higher derivatives of `N`.
    pub fn reduce(&mut self, entries: impl Fn(usize, usize) -> [Complex64; 2]) -> Option<()> {
        let [linear, source, rate, mass] = &mut self.equations;
        for [row, column] in pairs(mass.size) {
            [mass[[row, column]], linear[[row, column]]] = entries(row, column);
        }
        let [unknown, of_source, of_rate] = &mut self.outputs;
        [source, unknown].into_iter().for_each(|matrix| matrix.set_sum(1.0, &[]));
        [rate, of_source, of_rate].into_iter().for_each(|matrix| matrix.set_sum(0.0, &[]));
        self.evolves.fill(false);

        self.invert_mass();
        while let Some(pivot) = self.largest(UNKNOWN, |[i, j]| !self.evolves[i] && !self.evolves[j])
        {
            self.eliminate(pivot);
        }
        while let Some(pivot) = self.largest(UNKNOWN, |[i, _]| !self.evolves[i]) {
            self.remove_constraint(pivot)?;
        }
        self.largest(UNKNOWN, |[_, j]| !self.evolves[j]).is_none().then_some(())
    }

    /// Writes the `inverse` of the matrix with these `entries`, unless that is singular.
    pub fn invert(
        &mut self,
        entries: impl Fn([usize; 2]) -> Complex64,
        inverse: &mut Square,
    ) -> Option<()> {
        if let [only] = &mut inverse.entries[..] {
            *only = entries([0, 0]).finv();
            return only.is_finite().then_some(());
        }
        self.reduce(|row, column| [ZERO, entries([row, column])])?;
        inverse.set_sum(0.0, &[(-1.0, &self.outputs[SOURCE])]);
        (self.outputs[UNKNOWN].norm() == 0.0).then_some(())
    }

    /// Makes each independent row of `M u` an unknown that evolves.
    fn invert_mass(&mut self) {
        let size = self.evolves.len();
        while let Some([row, own]) =
            self.largest(MASS, |[i, j]| !self.evolves[i] && !self.evolves[j])
        {
            let inverse = self.equations[MASS][[row, own]].finv();
            for matrix in &mut self.equations {
                for column in 0..size {
                    matrix[[row, column]] *= inverse;
                    matrix.entries.swap(row * size + column, own * size + column);
                }
            }
            self.evolves[own] = true;
            for other in (0..size).filter(|&other| other != own) {
                let factor = -self.equations[MASS][[other, own]];
                self.equations.iter_mut().for_each(|matrix| add_row(matrix, other, factor, own));
            }
        }
        for [own, other] in pairs(size) {
            if self.evolves[own] && !self.evolves[other] {
                self.add_column(other, -self.equations[MASS][[own, other]], own);
            }
        }
    }

    /// Takes an unknown out of all rows by the algebraic equation of the pivot, which is then spent.
    fn eliminate(&mut self, [row, unknown]: [usize; 2]) {
        let (size, inverse) = (self.evolves.len(), -self.equations[UNKNOWN][[row, unknown]].finv());
        for other in 0..size {
            let factor = self.outputs[UNKNOWN][[other, unknown]] * inverse;
            for (output, equation) in self.outputs.iter_mut().zip(&self.equations) {
                (0..size).for_each(|j| add(&mut output[[other, j]], factor * equation[[row, j]]));
            }
            if other != row {
                let factor = self.equations[UNKNOWN][[other, unknown]] * inverse;
                self.equations.iter_mut().for_each(|matrix| add_row(matrix, other, factor, row));
            }
        }
        self.clear(row);
    }

    /// Removes the constraint in the pivot's row, the pivot's unknown, and a multiplier.
    fn remove_constraint(&mut self, [row, held]: [usize; 2]) -> Option<()> {
        let size = self.evolves.len();
        // The unknown becomes the sum that the constraint holds fixed.
        let inverse = self.equations[UNKNOWN][[row, held]].finv();
        for other in (0..size).filter(|&other| other != held) {
            self.add_unknown(held, self.equations[UNKNOWN][[row, other]] * inverse, other);
        }
        let Some([_, multiplier]) = self.largest(UNKNOWN, |[i, j]| i == held && !self.evolves[j])
        else {
            return self.drop_with_idle_unknown(row);
        };
        // The others become sums on which the multiplier has no effect.
        let by_multiplier = -self.equations[UNKNOWN][[held, multiplier]].finv();
        for other in (0..size).filter(|&other| other != held) {
            let factor = self.equations[UNKNOWN][[other, multiplier]] * by_multiplier;
            self.add_unknown(other, factor, held);
        }
        // Its rate is that of the constraint's source, so its equation gives the multiplier.
        for column in 0..size {
            self.equations[RATE][[held, column]] = self.equations[SOURCE][[row, column]] * inverse;
            self.equations[MASS][[held, column]] = ZERO;
        }
        self.evolves[held] = false;
        self.eliminate([row, held]);
        self.eliminate([held, multiplier]);
        Some(())
    }

    /// As in a solver, an unknown on which no term acts is zero, and an equation goes with it. That
    /// is the mean of `ψ` in `∇²ψ + ω = 0`.
    fn drop_with_idle_unknown(&mut self, row: usize) -> Option<()> {
        let size = self.evolves.len();
        let is_in = |matrix: &Square, column| (0..size).any(|i| matrix[[i, column]] != ZERO);
        let idle = (0..size).filter(|&column| !self.evolves[column]).find(|&column| {
            is_in(&self.outputs[UNKNOWN], column) && !is_in(&self.equations[UNKNOWN], column)
        })?;
        (0..size).for_each(|i| self.outputs[UNKNOWN][[i, idle]] = ZERO);
        self.clear(row);
        Some(())
    }

    /// Replaces an unknown that evolves by its sum with `factor` times another.
    fn add_unknown(&mut self, to: usize, factor: Complex64, from: usize) {
        self.equations.iter_mut().for_each(|matrix| add_row(matrix, to, factor, from));
        self.add_column(from, -factor, to);
    }

    fn add_column(&mut self, to: usize, factor: Complex64, from: usize) {
        for matrix in [&mut self.equations[UNKNOWN], &mut self.outputs[UNKNOWN]] {
            for row in 0..matrix.size {
                let term = factor * matrix[[row, from]];
                add(&mut matrix[[row, to]], term);
            }
        }
    }

    fn clear(&mut self, row: usize) {
        for matrix in &mut self.equations {
            (0..matrix.size).for_each(|column| matrix[[row, column]] = ZERO);
        }
    }

    /// The place of the largest entry among the `allowed` ones of a matrix, unless all are zero.
    fn largest(&self, which: usize, allowed: impl Fn([usize; 2]) -> bool) -> Option<[usize; 2]> {
        let size = |place: &[usize; 2]| self.equations[which][*place].l1_norm();
        let places = pairs(self.evolves.len()).filter(|place| allowed(*place) && size(place) > 0.0);
        places.max_by(|a, b| size(a).total_cmp(&size(b)))
    }
}

/// Each row and column of a matrix.
pub(super) fn pairs(size: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..size).flat_map(move |row| (0..size).map(move |column| [row, column]))
}

fn add_row(matrix: &mut Square, to: usize, factor: Complex64, from: usize) {
    for column in (0..matrix.size).filter(|_| factor != ZERO) {
        let term = factor * matrix[[from, column]];
        add(&mut matrix[[to, column]], term);
    }
}

fn add(to: &mut Complex64, term: Complex64) {
    *to = sum([*to, term]);
}

/// A sum that is exactly zero if it cancels to rounding.
pub(super) fn sum([a, b]: [Complex64; 2]) -> Complex64 {
    if (a + b).l1_norm() <= CANCELLED * b.l1_norm() { ZERO } else { a + b }
}
