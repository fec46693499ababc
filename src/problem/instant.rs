//! The equations that hold at every instant: those without `dt`.
//!
//! For `M du/dt + G p + … = …` with `C u = S`, this solves `M u + G λ = M u₀`, `C u = S`. That is the
//! limit of a short step: it gives the nearest state that meets the constraints, with the unknowns
//! that follow from it. If no equation has `dt`, it is the whole problem.

use num_complex::Complex64;

use super::context::{Context, copy_components, reserve};
use super::forcing::Forcing;
use super::walls::Walls;
use crate::array::{PackedArray, ViewMut};
use crate::error::{ErrorKind, Result};
use crate::form::{Depends, Form, Sum};
use crate::operator::{TensorOperator, TensorSolver};
use crate::space::Side;

pub(super) struct Instant {
    /// The forms of `M` and of the whole system.
    forms: [Form; 2],
    mass: TensorOperator,
    pub solver: TensorSolver,
    /// The components that are not multipliers.
    is_unknown: Vec<bool>,
    /// A source may need an unknown that an earlier solve gives.
    solves: usize,
    /// The right-hand side, and the right sides of all equations.
    side: PackedArray,
    sources: PackedArray,
}

impl Instant {
    /// Plans for the present parameters. Collective.
    pub fn new(context: &Context) -> Result<Self> {
        let Context { model, space, .. } = context;
        let [mass, linear] = model.mass_and_linear();
        let is_unknown: Vec<_> = (0..model.rows.len()).map(|c| !model.is_multiplier(c)).collect();
        let row = |index: usize| {
            let mut sum: Sum = linear[index].map(|term, number| {
                let is_force = term.trial.is_some_and(|function| !is_unknown[function.component]);
                if is_force || !model.rows[index].evolves() { -number } else { 0.0.into() }
            });
            sum.0.extend(mass[index].0.clone());
            sum
        };
        let system = (0..mass.len()).map(row).collect();
        let forms = context.forms([mass, system])?;
        let (mass, solver) = context.agree("instant", || {
            let [m, a] = &forms;
            let mass = TensorOperator::new(space, space, &m.terms, &m.scales, &m.profiles)?;
            Ok((mass, TensorSolver::new(space, &a.terms, &a.scales, &a.profiles)?))
        })?;
        let atoms = &model.language.algebra.atoms;
        let instant = model.rows.iter().filter(|row| !row.evolves());
        let solves = 1 + instant
            .filter(|row| {
                atoms.functions_in(&row.right).iter().any(|f| !model.has_rate(f.component))
            })
            .count();
        let (side, sources) = Default::default();
        Ok(Self { forms, mass, solver, is_unknown, solves, side, sources })
    }

    /// The same, unless a constraint says nothing at one instant, as one on a position does. The
    /// steps then meet it by themselves.
    pub fn if_regular(context: &Context) -> Result<Option<Self>> {
        match Self::new(context) {
            Err(error) if error.kind() == ErrorKind::Singular => Ok(None),
            planned => planned.map(Some),
        }
    }

    /// Local.
    pub fn set_parameter(&mut self, name: &str, value: Complex64) -> Result<()> {
        let [mass, system] = &mut self.forms;
        mass.set_parameter(name, value, |scales| self.mass.set_scales(scales))?;
        system.set_parameter(name, value, |scales| self.solver.set_scales(scales))
    }

    /// Whether the steps meet the equations without `dt` only to their own order, as their right
    /// sides change.
    pub fn lags(context: &Context) -> bool {
        let changing = Depends::FIELDS | Depends::TIME;
        context.model.depends_of_right(|row| !row.evolves()).meets(changing)
    }

    /// Changes all but the multipliers of `state`. The forcing must be prepared. Collective.
    pub fn solve(
        &mut self,
        context: &Context,
        forcing: Option<&Forcing>,
        mut walls: Option<&mut Walls>,
        time: f64,
        state: ViewMut,
    ) -> Result<()> {
        let Context { model, space, .. } = context;
        let forcing =
            forcing.filter(|_| model.rows.iter().any(|row| !row.evolves() && !row.right.is_zero()));
        let (count, precision, rank) = (space.components(), state.precision(), space.rank());
        context.agree("room", || {
            reserve(&mut self.side, space, Side::Spectral, precision, count)?;
            reserve(
                &mut self.sources,
                space,
                Side::Spectral,
                precision,
                forcing.map_or(0, |_| count),
            )
        })?;
        let (side, sources) = (self.side.view(), self.sources.view());
        for _ in 0..self.solves {
            // A steady problem does not read the state, which may hold anything.
            let known = if model.is_steady() { side } else { state };
            if model.is_steady() {
                side.fill(0.0.into());
            } else {
                self.mass.apply(state.into(), side)?;
            }
            if let Some(forcing) = forcing {
                forcing.apply(&model.parameters, time, known.into(), sources)?;
                context.agree("copy", || {
                    copy_components(sources.into(), side, rank, |c| !model.rows[c].evolves())
                })?;
            }
            if let Some(walls) = &mut walls {
                walls.write(context, time, side)?;
            }
            self.solver.solve(side.into(), side)?;
            context
                .check_finite(&side, format_args!("after the equations without dt are solved"))?;
            context.agree("copy", || {
                copy_components(side.into(), state, rank, |c| self.is_unknown[c])
            })?;
        }
        Ok(())
    }
}
