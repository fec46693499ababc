//! A form as one dense matrix, for one Fourier mode.

use std::ops::Range;

use faer::Mat;
use num_complex::Complex64;

use super::{GridValues, Profile, TensorOperator, Term};
use crate::basis::Integrand;
use crate::error::{Result, ensure};
use crate::matrix::{Structured, zeros};
use crate::space::Space;

impl TensorOperator {
    /// The matrix of the mode with these `wavenumbers`, one for each axis; those of axes that
    /// have none are ignored. Rows and columns are the free functions, component by component,
    /// with the last wall axis fastest. Local.
    pub fn dense(
        test: &Space,
        trial: &Space,
        terms: &[Term],
        scales: &[Complex64],
        profiles: &[Profile],
        wavenumbers: &[f64],
    ) -> Result<Mat<Complex64>> {
        let [rows, columns] = [test, trial].map(component_starts);
        let mut sum = zeros(rows[test.components()], columns[trial.components()])?;
        let mut add = |term: &Term, scale: Complex64, profiles: &[Profile]| -> Result<()> {
            let (mut scale, mut factors) =
                (scale * term.factor_of_mode(test, trial, wavenumbers)?, Vec::new());
            for axis in (0..test.rank()).filter(|axis| test.wall_axes().contains(axis)) {
                let [own, other] = [
                    test.basis(term.test.component, axis),
                    trial.basis(term.trial.component, axis),
                ];
                let (unit, matrix) = term.integrand(axis, profiles)?.matrix(own, other)?;
                scale *= unit;
                factors.push(matrix);
            }
            let (top, left) = (rows[term.test.component], columns[term.trial.component]);
            for_each_entry(&factors, (0, 0, 1.0), &mut |i, j, x| {
                sum[(top + i, left + j)] += scale * x
            });
            Ok(())
        };
        for (term, &scale) in terms.iter().zip(scales) {
            let Some(grid) = term.on_grid(profiles).and_then(|it| it.grid.as_deref()) else {
                add(term, scale, profiles)?;
                continue;
            };
            term.check_one_mode(test, profiles)?;
            let term = Term { profiles: (0..grid.axes.len()).collect(), ..term.clone() };
            slices(grid).try_for_each(|profiles| add(&term, scale, &profiles))?;
        }
        Ok(sum)
    }
}

/// Products of a profile for each axis, whose sum is the coefficient. Each is one of its lines.
fn slices(grid: &GridValues) -> impl Iterator<Item = Vec<Profile>> {
    let ((last, points), others) = grid.axes.split_last().expect("a coefficient varies");
    grid.values.chunks(points.len()).enumerate().map(move |(line, values)| {
        let pick = |(axis, others): &(usize, Range<usize>)| {
            let own = line * points.len() / grid.stride(*axis) % others.len();
            Profile::along(*axis, others.clone().map(|q| f64::from(q == own)).collect(), 0.0)
        };
        others.iter().map(pick).chain([Profile::along(*last, values.into(), 0.0)]).collect()
    })
}

impl Term {
    /// Checks that its coefficient mixes no modes, and that this rank has all of it.
    pub(super) fn check_one_mode(&self, space: &Space, profiles: &[Profile]) -> Result<()> {
        let grid = self.on_grid(profiles).and_then(|profile| profile.grid.as_ref());
        for (axis, points) in grid.iter().flat_map(|grid| &grid.axes) {
            let (name, basis) = (&space.names()[*axis], space.basis(0, *axis));
            ensure!(
                basis.polynomial().is_some(),
                Unsupported,
                "a coefficient varies along {name}, which has no walls, so it mixes the modes"
            );
            ensure!(
                points.len() == basis.physical_len(),
                Unsupported,
                "a profile is shared out over the ranks; give it whole, by naming its axes"
            );
        }
        Ok(())
    }

    /// What the axes without walls contribute for the mode with these `wavenumbers`.
    pub(super) fn factor_of_mode(
        &self,
        test: &Space,
        trial: &Space,
        wavenumbers: &[f64],
    ) -> Result<Complex64> {
        let mut factor = Complex64::ONE;
        for axis in (0..test.rank()).filter(|axis| !test.wall_axes().contains(axis)) {
            let [own, other] =
                [test.basis(self.test.component, axis), trial.basis(self.trial.component, axis)];
            let integrand =
                Integrand::new(self.test.orders[axis].into(), self.trial.orders[axis].into());
            // The matrix checks the orders and the bases.
            integrand.matrix(own, other)?;
            if self.means[axis] && wavenumbers[axis] != 0.0 {
                factor = Complex64::ZERO;
            } else if own.has_wavenumbers() {
                let order = integrand.test_order + integrand.trial_order;
                factor *= integrand.phase(own, other)
                    * own.spec().length()
                    * wavenumbers[axis].powi(order as i32);
            }
        }
        Ok(factor)
    }
}

/// Where the free functions of each component start, and where the last ones end.
pub(super) fn component_starts(space: &Space) -> Vec<usize> {
    let mut starts = vec![0usize];
    for component in 0..space.components() {
        let dimension = |&axis: &usize| space.basis(component, axis).dimension();
        let count = space.wall_axes().iter().map(dimension).product();
        starts.push(starts[component].saturating_add(count));
    }
    starts
}

/// Visits parts that sum to the entries of a Kronecker product, inside the entry `outer`.
fn for_each_entry(
    factors: &[Structured],
    outer: (usize, usize, f64),
    visit: &mut dyn FnMut(usize, usize, f64),
) {
    let (row, column, value) = outer;
    let Some((first, rest)) = factors.split_first() else { return visit(row, column, value) };
    first.for_each_part(|i, j, part| {
        if part != 0.0 {
            for_each_entry(
                rest,
                (row * first.rows + i, column * first.columns + j, value * part),
                visit,
            );
        }
    });
}
