//! What the caller's routines are given, and how the ranks agree on their outcome.

use super::system::{Fields, System};
use crate::array::{View, ViewMut};
use crate::error::{ErrorKind, Result, catch_panic};
use crate::form::Nonlinearity;
use crate::pencil::signature;
use crate::space::{Moment, Points, Pointwise, Space};

/// The routines of a call. Start from the default, which has `N = 0` and walls at rest.
///
/// They run on the caller's thread, and may make any call on the spaces. If one fails on some
/// rank, the call fails on all.
#[derive(Default)]
pub struct Routines<'a> {
    pub(super) nonlinear: Option<&'a mut Nonlinear<'a>>,
    pub(super) fused: Option<(&'a Nonlinearity, &'a Pointwise<'a>)>,
    pub(super) before_stage: Option<&'a mut Nonlinear<'a>>,
    pub(super) walls: Option<&'a mut Moving<'a>>,
}

type Nonlinear<'a> = dyn FnMut(&Stage) -> Result<()> + 'a;
type Moving<'a> = dyn FnMut(&WallValues) -> Result<()> + 'a;

impl<'a> Routines<'a> {
    /// Adds the routine that gives `N`.
    pub fn nonlinear(self, routine: &'a mut (impl FnMut(&Stage) -> Result<()> + 'a)) -> Self {
        Self { nonlinear: Some(routine), ..self }
    }

    /// Takes `N` from a `nonlinearity` and its pointwise `routine`, as [`Integrator::step_fused`]
    /// does. That routine runs on all of the space's threads, and can make no collective call.
    ///
    /// [`Integrator::step_fused`]: super::Integrator::step_fused
    pub fn fused(
        self,
        nonlinearity: &'a Nonlinearity,
        routine: &'a (dyn Fn(&mut Points) -> Result<()> + Sync + 'a),
    ) -> Self {
        Self { fused: Some((nonlinearity, routine)), ..self }
    }

    /// Adds a routine that sees each stage's state and time before its `N` is evaluated. It must
    /// leave the stage's terms alone.
    pub fn before_stage(self, routine: &'a mut (impl FnMut(&Stage) -> Result<()> + 'a)) -> Self {
        Self { before_stage: Some(routine), ..self }
    }

    /// Whether there is an `N`.
    pub(super) fn is_forced(&self) -> bool {
        self.nonlinear.is_some() || self.fused.is_some()
    }

    /// Adds the routine that gives the wall values at a time.
    pub fn walls(self, routine: &'a mut (impl FnMut(&WallValues) -> Result<()> + 'a)) -> Self {
        Self { walls: Some(routine), ..self }
    }
}

/// What the routine for `N` is given.
pub struct Stage<'a> {
    time: f64,
    index: usize,
    fields: &'a [Option<Fields<'a>>],
    /// Which of each equation's work arrays takes `N`.
    term_array: usize,
}

impl<'a> Stage<'a> {
    pub(super) fn new(
        moment: Moment,
        systems: &[System],
        fields: &'a [Option<Fields<'a>>],
    ) -> Self {
        let Moment { time, stage: index } = moment;
        Self { time, index, fields, term_array: systems[0].tableau.term_array(index) }
    }

    /// The time of the states.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Which stage of the step this is, from 0. The first sees the states that the step began with.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The number of equations.
    pub fn equations(&self) -> usize {
        self.fields.len()
    }

    /// The coefficients of one equation's unknown, in the array that was passed to the step.
    ///
    /// # Panics
    /// If there is no such equation.
    pub fn state(&self, equation: usize) -> View<'a> {
        self.fields[equation].expect("the equation exists").state.into()
    }

    /// Where the routine must write the inner products of one equation's `N` with each test
    /// function. It has the state's type, shape and order of axes, and no gaps.
    ///
    /// # Panics
    /// If there is no such equation.
    pub fn term(&self, equation: usize) -> ViewMut<'a> {
        self.fields[equation].expect("the equation exists").work.get(self.term_array)
    }
}

/// What the routine for wall values is given.
pub struct WallValues<'a> {
    pub(super) time: f64,
    pub(super) arrays: &'a [Option<ViewMut<'a>>],
}

impl<'a> WallValues<'a> {
    /// The time for which the values are wanted.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The number of equations.
    pub fn equations(&self) -> usize {
        self.arrays.len()
    }

    /// Where the routine writes one equation's wall values, shaped like the `walls` of
    /// [`Space::forward`]. It has the state's type and order of axes, and no gaps. It comes with
    /// the state's own values, so only those that move need writing. It is empty if the space has
    /// none.
    ///
    /// # Panics
    /// If there is no such equation.
    pub fn values(&self, equation: usize) -> ViewMut<'a> {
        self.arrays[equation].expect("the equation exists")
    }
}

/// Runs a routine of the caller's, and gives every rank the same outcome.
///
/// A rank whose routine ended early meets the others in their next collective call, which then
/// fails. It waits until they have come out too, and its failure is the one to report.
pub(super) fn run_agreed(leader: &Space, routine: impl FnOnce() -> Result<()>) -> Result<()> {
    let (team, outcome) = (leader.team(), catch_panic(routine));
    let mut was_early = false;
    while let Err(error) = team.plan(|_| Ok((signature("routine ended"), ()))) {
        if matches!(error.kind(), ErrorKind::Mpi | ErrorKind::Busy) {
            return Err(error);
        }
        was_early = true;
    }
    let agree = |outcome: Result<()>| team.plan(|_| outcome.map(|()| (0, ())));
    let cause = if was_early { outcome.clone() } else { Ok(()) };
    agree(outcome).map_err(|any| agree(cause).err().unwrap_or(any))
}
