//! Solving `form(v, u) = rhs` on any space, by the fastest method that covers the form.

use std::sync::{Mutex, MutexGuard, PoisonError};

use num_complex::Complex64;

use super::composite::Composite;
use super::direct::DirectSolver;
use super::products::Scales;
use super::{Limits, Profile, SolverInfo, SolverMethod, Term};
use crate::array::{View, ViewMut, check_pair};
use crate::error::{ErrorKind, Result};
use crate::pencil::{Work, signature};
use crate::simd::with_precision;
use crate::space::{Side, Space};

/// The inverse of a form whose test and trial functions are of one space.
pub(crate) struct TensorSolver {
    space: Space,
    pub(super) scales: Scales,
    limits: Limits,
    plan: Plan,
}

enum Plan {
    Direct(Box<DirectSolver>),
    Composite(Box<Mutex<Composite>>),
}

fn lock(composite: &Mutex<Composite>) -> MutexGuard<'_, Composite> {
    composite.lock().unwrap_or_else(PoisonError::into_inner)
}

impl TensorSolver {
    /// Plans the inverse of the sum of `terms` times `scales`. Local, and may fail on one rank
    /// only.
    pub fn new(
        space: &Space,
        terms: &[Term],
        scales: &[Complex64],
        profiles: &[Profile],
    ) -> Result<Self> {
        let scales = Scales::new([space; 2], terms, scales, profiles)?;
        let plan = match DirectSolver::new(space, terms, &scales, profiles) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                Plan::Composite(Box::new(Composite::new(space, terms, &scales, profiles)?.into()))
            }
            direct => Plan::Direct(Box::new(direct?)),
        };
        Ok(Self { space: space.clone(), scales, limits: Limits::default(), plan })
    }

    /// Gives each term a new scale. Local.
    pub fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.scales.set(scales)?;
        match &mut self.plan {
            Plan::Direct(direct) => direct.set_scales(scales),
            Plan::Composite(composite) => lock(composite).set_scales(scales),
        }
    }

    /// Says when an iteration stops. Local; all ranks must give the same.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// The method, and how the latest solve went.
    pub fn info(&self) -> SolverInfo {
        let all = match &self.plan {
            Plan::Direct(direct) => direct.info(),
            Plan::Composite(composite) => lock(composite).info(),
        };
        SolverInfo { cost: all.cost / self.space.components() as f64, ..all }
    }

    /// The solver of lines, if that is all there is to it.
    pub(super) fn direct(&self) -> Option<&DirectSolver> {
        if let Plan::Direct(direct) = &self.plan { Some(direct) } else { None }
    }

    /// Lets the next solve, and no other, start its iteration from the checked array `guess`.
    /// Collective.
    pub fn suggest(&self, guess: View) -> Result<()> {
        let (space, Plan::Composite(composite)) = (&self.space, &self.plan) else { return Ok(()) };
        if self.info().method != SolverMethod::PressureIteration {
            return Ok(());
        }
        let guess = space.input(Side::Spectral, guess);
        let check = |_: &mut Work| Ok((signature("guess"), ()));
        space.team().collective(check, |work, ()| lock(composite).suggest(guess, work))
    }

    /// Solves for inner products in `rhs`, whose wall slots pass to `solution`. The two may be the
    /// same array, and for a scalar space may hold several fields. Collective.
    pub fn solve(&self, rhs: View, solution: ViewMut) -> Result<()> {
        let (space, element) = (&self.space, rhs.element());
        let check = |work: &mut Work| {
            let fields = space.check_array("input", &rhs, Side::Spectral, element, None)?;
            space.check_array("output", &solution, Side::Spectral, element, Some(fields))?;
            self.scales.check_fit("input", &rhs)?;
            check_pair(&rhs, &solution, None)?;
            match &self.plan {
                Plan::Direct(direct) => direct.reserve(element, fields, work)?,
                Plan::Composite(composite) => lock(composite).reserve(element, work)?,
            }
            Ok((signature(("solve", element, fields, &self.scales, self.limits)), ()))
        };
        // An iteration fails on all ranks at once, and before it writes that field's solution.
        space.team().collective(check, |work, ()| {
            let ends = [space.input(Side::Spectral, rhs), space.output(Side::Spectral, solution)];
            match &self.plan {
                Plan::Direct(direct) => {
                    with_precision!(element.precision(), T => direct.run::<T>(ends, work)).map(Ok)
                }
                Plan::Composite(composite) => match lock(composite).run(ends, self.limits, work) {
                    Err(error) if ends[0].fields() > space.components() => Err(error),
                    outcome => Ok(outcome),
                },
            }
        })?
    }
}
