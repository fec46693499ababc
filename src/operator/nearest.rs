//! The few eigenvalues of `A x = λ B x` that are nearest to a shift `σ`, with no dense matrix.
//!
//! They give the largest eigenvalues `1/(λ - σ)` of `(A - σB)⁻¹B`, which a block Krylov space
//! finds first. A block of several vectors also finds every copy of a multiple eigenvalue.

use faer::{Col, Mat};
use ndarray::ArrayD;
use num_complex::Complex64;

use super::eigen::Spectrum;
use super::{Profile, TensorOperator, TensorSolver, Term};
use crate::array::{Index, ViewMut};
use crate::basis::{Basis, BasisSpec, Family};
use crate::error::{ErrorKind, Result, ensure, error, tabulate};
use crate::matrix::{check_headroom, zeros};
use crate::pencil::Communicator;
use crate::space::{Side, Space, SpaceOptions};

/// The most vectors of a block, which is the highest multiplicity that is sure to be found.
const MAX_BLOCK: usize = 6;
/// The vectors of the Krylov space: this many, and a number for each wanted eigenvalue.
const MAX_VECTORS: [usize; 2] = [200, 12];
/// The residual of an eigenvector, relative to its inverse eigenvalue, at which it counts as found.
const TOLERANCE: f64 = 1e-10;
/// A vector that orthogonalising shrinks by this factor was in the space already.
const DEPENDENT: f64 = 1e-12;

/// The terms of a form, with their scales and the profiles that they refer to.
pub(crate) type FormParts<'a> = (&'a [Term], &'a [Complex64], &'a [Profile]);

/// `(A - σB)⁻¹B` for one Fourier mode, on vectors of the free functions.
struct Inverse {
    mass: TensorOperator,
    shifted: TensorOperator,
    solver: TensorSolver,
    /// Where each unknown is in the two arrays of coefficients.
    places: Vec<Vec<usize>>,
    arrays: [ArrayD<Complex64>; 2],
}

/// Checks that there is memory for `count` eigenvalues of a problem with `size` unknowns.
pub(crate) fn check_krylov_memory(size: usize, count: usize) -> Result<()> {
    let vectors = size.min(MAX_VECTORS[1].saturating_mul(count).saturating_add(MAX_VECTORS[0]));
    // The vectors and their images are each kept as a list, and gathered in a matrix.
    check_headroom::<Complex64>(size.saturating_mul(vectors).isqrt(), 4)
        .map_err(|error| error.within(format_args!("an eigenproblem with {size} unknowns")))
}

/// The space of one mode on this rank alone. An axis with wavenumbers shrinks to a single point.
fn space_of_mode(space: &Space) -> Result<Space> {
    let point = Basis::new(&BasisSpec::new(Family::Untransformed, 1))?;
    let bases = |component| -> Vec<_> {
        let own = space.bases_of(component).iter();
        own.map(|basis| if basis.polynomial().is_some() { basis } else { &point }.clone()).collect()
    };
    let options = SpaceOptions { names: space.names().into(), ..SpaceOptions::default() };
    let first = Space::new(&Communicator::serial(), &bases(0), &options)?;
    let components = (0..space.components()).map(|c| first.derive(&bases(c)));
    Space::mixed(&components.collect::<Result<Vec<_>>>()?.iter().collect::<Vec<_>>())
}

/// The terms of a form for the space of one mode, whose wavenumbers go into the scales.
fn terms_of_mode(
    space: &Space,
    (terms, scales, profiles): FormParts,
    wavenumbers: &[f64],
) -> Result<(Vec<Term>, Vec<Complex64>)> {
    let of_mode = |(term, &scale): (&Term, &Complex64)| {
        term.check_one_mode(space, profiles)?;
        let (factor, mut term) = (term.factor_of_mode(space, space, wavenumbers)?, term.clone());
        for axis in (0..space.rank()).filter(|axis| !space.wall_axes().contains(axis)) {
            (term.test.orders[axis], term.trial.orders[axis], term.means[axis]) = (0, 0, false);
        }
        Ok((term, scale * factor))
    };
    terms.iter().zip(scales).map(of_mode).collect()
}

impl Inverse {
    fn new(
        space: &Space,
        [a, b]: [FormParts; 2],
        wavenumbers: &[f64],
        shift: Complex64,
        unknowns: &[(usize, Index)],
    ) -> Result<Self> {
        let mode = space_of_mode(space)?;
        let (mut terms, mut scales) = terms_of_mode(space, a, wavenumbers)?;
        let (mass_terms, mass_scales) = terms_of_mode(space, b, wavenumbers)?;
        terms.extend(mass_terms.iter().map(|term| term.after_profiles(a.2.len())));
        scales.extend(mass_scales.iter().map(|scale| -shift * scale));
        let profiles = [a.2, b.2].concat();
        let shape = [mode.shape(Side::Spectral), &[mode.components()]].concat();
        let place = |&(component, index): &(usize, Index)| {
            let mut along_walls = index.into_iter();
            let own = |axis| {
                mode.wall_axes().contains(&axis).then(|| along_walls.next()).flatten().unwrap_or(0)
            };
            (0..mode.rank()).map(own).chain([component]).collect()
        };
        Ok(Self {
            mass: TensorOperator::new(&mode, &mode, &mass_terms, &mass_scales, b.2)?,
            shifted: TensorOperator::new(&mode, &mode, &terms, &scales, &profiles)?,
            solver: TensorSolver::new(&mode, &terms, &scales, &profiles)?,
            places: unknowns.iter().map(place).collect(),
            arrays: [0; 2].map(|_| ArrayD::zeros(&shape[..])),
        })
    }

    fn apply(&mut self, vector: &Col<Complex64>) -> Result<Col<Complex64>> {
        let [side, solution] = &mut self.arrays;
        solution.fill(Complex64::ZERO);
        self.places.iter().zip(vector.iter()).for_each(|(place, &x)| solution[&place[..]] = x);
        self.mass.apply((&*solution).into(), (&mut *side).into())?;
        self.solver.solve((&*side).into(), (&mut *solution).into())?;
        Ok(Col::from_fn(self.places.len(), |k| solution[&self.places[k][..]]))
    }

    /// Checks the latest solve. A solver drops the equation of a constant that it is blind to,
    /// which would hide the eigenvalue at the shift.
    fn check_solve(&mut self) -> Result<()> {
        let [side, solution] = &mut self.arrays;
        let view = ViewMut::from(&mut *solution);
        self.shifted.apply(view.into(), view)?;
        let rows = side.iter().zip(&*solution).filter(|(wanted, _)| **wanted != Complex64::ZERO);
        let [error, size] =
            rows.fold([0.0f64; 2], |[e, s], (b, ax)| [e.max((b - ax).norm()), s.max(b.norm())]);
        ensure!(error <= 1e-4 * size, Singular, "the operator is singular");
        Ok(())
    }
}

/// An orthonormal basis, and what the inverse makes of each of its vectors.
struct Krylov {
    /// 1 for the unknowns that `B` has, and 0 for the others, which follow from those.
    weights: Vec<f64>,
    vectors: Vec<Col<Complex64>>,
    images: Vec<Col<Complex64>>,
}

impl Krylov {
    fn weighted(&self, vector: &Col<Complex64>) -> Col<Complex64> {
        Col::from_fn(vector.nrows(), |k| vector[k] * self.weights[k])
    }

    /// Adds the part of `vector` that is new, if there is any.
    fn extend(&mut self, inverse: &mut Inverse, vector: &Col<Complex64>) -> Result<()> {
        let mut new = self.weighted(vector);
        let size = new.norm_l2();
        // The second pass removes what rounding left in the first.
        for known in self.vectors.iter().chain(&self.vectors) {
            let overlap: Complex64 = known.adjoint() * &new;
            new.iter_mut().zip(known.iter()).for_each(|(x, v)| *x -= overlap * v);
        }
        let length = new.norm_l2();
        if length > DEPENDENT * size {
            new.iter_mut().for_each(|x| *x /= length);
            self.images.push(inverse.apply(&new)?);
            self.vectors.push(new);
        }
        Ok(())
    }

    /// The largest `count` inverse eigenvalues within the space, their eigenvectors, and the worst
    /// of their residuals.
    fn approximations(&self, count: usize) -> Result<(Vec<Complex64>, Mat<Complex64>, f64)> {
        let [vectors, images] = [&self.vectors, &self.images].map(|columns| {
            let mut matrix = zeros(self.weights.len(), columns.len())?;
            columns.iter().enumerate().for_each(|(k, column)| matrix.col_mut(k).copy_from(column));
            Ok::<Mat<Complex64>, crate::Error>(matrix)
        });
        let (vectors, images) = (vectors?, images?);
        let small = (vectors.adjoint() * &images).eigen();
        let small =
            small.map_err(|_| error!(Singular, "the projected eigenproblem has no solution"))?;
        let (values, mixes) = (small.S().column_vector(), small.U());
        let mut order: Vec<_> = (0..values.nrows()).collect();
        order.sort_by(|&a, &b| values[b].norm().total_cmp(&values[a].norm()));
        let largest = values[order[0]].norm();
        order.retain(|&k| values[k].norm() > TOLERANCE * largest);
        order.truncate(count);
        let chosen = Mat::from_fn(mixes.nrows(), order.len(), |i, j| mixes[(i, order[j])]);
        // The images meet the constraints, and have the multipliers.
        let (before, after) = (&vectors * &chosen, &images * &chosen);
        let residual = |(j, &k): (usize, &usize)| {
            let difference =
                Col::from_fn(before.nrows(), |i| after[(i, j)] - values[k] * before[(i, j)]);
            self.weighted(&difference).norm_l2() / (values[k].norm() * before.col(j).norm_l2())
        };
        let worst = order.iter().enumerate().map(residual).fold(0.0, f64::max);
        Ok((order.iter().map(|&k| values[k]).collect(), after, worst))
    }
}

/// The `count` eigenvalues of the two `forms` that are nearest to `shift`. The `unknowns` are the
/// component of each free function, and its index along the wall axes. Local.
pub(crate) fn nearest(
    space: &Space,
    forms: [FormParts; 2],
    wavenumbers: &[f64],
    (shift, count): (Complex64, usize),
    unknowns: &[(usize, Index)],
) -> Result<Spectrum> {
    check_krylov_memory(unknowns.len(), count)?;
    let has_mass = |component| forms[1].0.iter().any(|term| term.trial.component == component);
    let weights = tabulate(unknowns.len(), |k| f64::from(has_mass(unknowns[k].0)))?;
    let units = weights.iter().map(|weight| weight.recip()).collect();
    let mut krylov = Krylov { weights, vectors: Vec::new(), images: Vec::new() };
    let at_shift = |error: crate::Error| match error.kind() {
        ErrorKind::Singular => {
            error.within(format_args!("the shift {shift} is an eigenvalue, or too near one"))
        }
        _ => error,
    };
    let mut inverse = Inverse::new(space, forms, wavenumbers, shift, unknowns).map_err(at_shift)?;
    for column in 0..count.clamp(1, MAX_BLOCK) {
        // These numbers have no symmetry that an eigenfunction could be orthogonal to.
        let rough = |k: usize| Complex64::cis(((k + 1) * (k + 3 + 7 * column)) as f64);
        let smooth = inverse.apply(&Col::from_fn(unknowns.len(), rough)).map_err(at_shift)?;
        inverse.check_solve().map_err(at_shift)?;
        krylov.extend(&mut inverse, &smooth)?;
    }
    ensure!(!krylov.vectors.is_empty(), Singular, "the second form is zero");
    let (mut used, most) = (0, MAX_VECTORS[0] + MAX_VECTORS[1] * count);
    loop {
        // A test costs more than a vector, so the space grows by a quarter between two.
        let goal = (krylov.vectors.len() * 5 / 4).max(2 * count).max(used + MAX_BLOCK + 1);
        while used < krylov.images.len() && krylov.vectors.len() <= goal {
            krylov.extend(&mut inverse, &krylov.images[used].clone())?;
            used += 1;
        }
        let (inverses, vectors, residual) = krylov.approximations(count)?;
        if residual <= TOLERANCE || used == krylov.images.len() {
            let values = inverses.iter().map(|inverse| shift + inverse.finv()).collect();
            return Ok(Spectrum { values, vectors, units });
        }
        ensure!(
            krylov.vectors.len() < most,
            Singular,
            "the eigenvalues near {shift} still have the residual {residual:.1e} after {most} solves; \
             ask for fewer, or move the shift nearer to them"
        );
    }
}
