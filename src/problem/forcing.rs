//! The right sides of a problem, as a non-linear term whose routine is a tape.

use std::sync::{PoisonError, RwLock};

use super::context::{Context, form_of};
use super::options::Parameters;
use super::tape::{Mesh, Tape};
use crate::array::{View, ViewMut};
use crate::basis::{Basis, Family, Padding, Quadrature};
use crate::error::{Result, ensure};
use crate::form::{Atom, Atoms, Depends, Function, Monomial, Nonlinearity, Sum};
use crate::kernel::is_fast_length;
use crate::simd::with_precision;
use crate::space::Points;

/// The highest degree that is free of aliasing. It takes three times the points along each axis.
const MAX_DEGREE: usize = 5;

pub(super) struct Forcing {
    pub nonlinearity: Nonlinearity,
    /// The threads of a stage read it, and it changes between stages.
    tape: RwLock<Tape>,
}

impl Forcing {
    /// The right sides, unless all are zero. Collective.
    pub fn new(context: &Context) -> Result<Option<Self>> {
        let Context { model, grid, space, .. } = context;
        let (mut results, mut terms) = (Vec::new(), Vec::new());
        for row in &model.rows {
            let trial = Some(Function { component: results.len(), ..Function::default() });
            let is_forced = !row.right.is_zero();
            terms.push(Sum::term(
                Monomial { trial, ..Monomial::default() },
                f64::from(is_forced).into(),
            ));
            results.extend(is_forced.then(|| row.right.clone()));
        }
        if results.is_empty() {
            return Ok(None);
        }
        let atoms = &model.language.algebra.atoms;
        let (mut tape, factors, terms) = context.agree("right sides", || {
            let tape = Tape::new(atoms, &results, Mesh::of(grid))?;
            let form = |rows: &[Sum]| form_of(space, rows, &Atoms::default(), &Default::default());
            let factors = (form(&tape.program.factors)?, tape.program.factors.len());
            Ok((tape, factors, (form(&terms)?, results.len())))
        })?;
        let degree = degree_of(atoms, &results);
        let padding: Vec<_> = grid.bases_of(0).iter().map(|basis| padding(basis, degree)).collect();
        let nonlinearity = Nonlinearity::from_forms(space, &padding, factors, terms)?;
        if degree > 1 {
            tape = context
                .agree("padded", || Tape::new(atoms, &results, Mesh::of(nonlinearity.grid())))?;
        }
        Ok(Some(Self { nonlinearity, tape: RwLock::new(tape) }))
    }

    /// Follows the caller's arrays and the parameters, at the start of a call. Collective.
    pub fn prepare(&mut self, context: &mut Context, time: f64) -> Result<()> {
        let tape = self.tape.get_mut().unwrap_or_else(PoisonError::into_inner);
        tape.fetch_arrays(&mut context.arrays, self.nonlinearity.grid())?;
        self.set_time(&context.model.parameters, time)
    }

    /// Local, with the same outcome on all ranks.
    pub fn set_time(&self, parameters: &Parameters, time: f64) -> Result<()> {
        let mut tape = self.tape.write().unwrap_or_else(PoisonError::into_inner);
        tape.update(parameters, time, &[]);
        ensure!(
            tape.scales.iter().all(|scale| scale.is_finite()),
            NotFinite,
            "a factor on a right side is not a finite real number for these parameters, at t = {time}"
        );
        Ok(())
    }

    pub fn changes_in_time(&self) -> bool {
        self.tape.read().unwrap_or_else(PoisonError::into_inner).depends.meets(Depends::TIME)
    }

    pub fn routine(&self) -> impl Fn(&mut Points) -> Result<()> + Sync {
        |points| {
            let tape = self.tape.read().unwrap_or_else(PoisonError::into_inner);
            with_precision!(points.element.precision(), T => tape.run_points::<T>(points))
        }
    }

    /// Writes the inner products of the right sides. Collective.
    pub fn apply(
        &self,
        parameters: &Parameters,
        time: f64,
        state: View,
        output: ViewMut,
    ) -> Result<()> {
        self.set_time(parameters, time)?;
        self.nonlinearity.apply(time, state, &self.routine(), output)
    }
}

/// The highest degree of `sums` in the fields. A function of a field that is no polynomial counts
/// as of degree 2, and so does a field times anything that varies.
fn degree_of(atoms: &Atoms, sums: &[Sum]) -> usize {
    let (mut degrees, mut least) = (vec![0; atoms.len()], 0);
    let of_sum = |sum: &Sum, degrees: &[usize]| {
        let of_term = |term: &Monomial| {
            let own = usize::from(term.trial.is_some_and(|function| !function.is_uniform));
            own + term.atoms.iter().map(|&atom| degrees[atom]).sum::<usize>()
        };
        sum.0.keys().map(of_term).max().unwrap_or(0).min(MAX_DEGREE)
    };
    let used = atoms.used_by(sums);
    for &atom in used.iter().filter(|&&atom| atoms.depends(atom).meets(Depends::FIELDS)) {
        let whole =
            |sum: &Sum| sum.as_number().map(|n| n.re).filter(|n| *n > 0.0 && n.fract() == 0.0);
        degrees[atom] = match &atoms[atom] {
            Atom::Bracket(sum) => of_sum(sum, &degrees),
            Atom::Power([base, exponent]) if whole(exponent).is_some() => {
                let exponent = whole(exponent).map_or(1, |n| MAX_DEGREE.min(n as usize));
                MAX_DEGREE.min(of_sum(base, &degrees) * exponent)
            }
            _ => {
                least = 2;
                0
            }
        };
    }
    let all = || used.iter().flat_map(|&atom| atoms[atom].arguments()).chain(sums);
    let is_modulated = |term: &Monomial| {
        let depends = atoms.depends_of_term(term);
        depends.meets(Depends::FIELDS) && depends.meets(Depends::AXES | Depends::ARRAYS)
    };
    if all().flat_map(|sum| sum.0.keys()).any(is_modulated) {
        least = 2;
    }
    sums.iter().map(|sum| of_sum(sum, &degrees)).fold(least, usize::max)
}

/// The smallest fast grid on which a product of `degree` functions has no aliasing.
fn padding(basis: &Basis, degree: usize) -> Padding {
    let (spec, lobatto) =
        (basis.spec(), usize::from(basis.spec().quadrature == Quadrature::Lobatto));
    let least = match degree {
        0 | 1 => return Padding::None,
        2 => return Padding::Dealiased,
        _ if spec.family.is_fourier() => (degree + 1) * ((spec.n - 1) / 2) + 1,
        _ => ((degree + 1) * (spec.n - 1) + 1).div_ceil(2) + lobatto,
    };
    let is_fast = |&points: &usize| match spec.family {
        Family::Legendre => true,
        Family::FourierReal => points.is_multiple_of(2) && is_fast_length(points),
        _ => is_fast_length(points - lobatto),
    };
    Padding::Points((least.max(spec.n)..).find(is_fast).unwrap_or(least))
}
