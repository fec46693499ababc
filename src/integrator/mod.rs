//! Time steps for equations `M du/dt = L u + N(u, t)`, with `M` and `L` as forms and `N` as the
//! caller's routine. A step depends on nothing but its arguments and the parameters.

mod combine;
mod exponential;
mod schemes;
mod system;

use num_complex::Complex64;

use self::system::System;
use crate::array::{Arrays, Siblings, View, ViewMut, check_apart};
use crate::error::{Error, ErrorKind, Result, catch_panic, ensure};
use crate::form::FormOptions;
use crate::pencil::signature;
use crate::space::Space;

/// The most equations of one integrator.
pub(crate) const MAX_EQUATIONS: usize = 32;

/// A method of time stepping.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// The classical Runge-Kutta method: explicit, fourth order, four stages.
    Rk4,
    /// The three stages of Spalart, Moser and Rogers: third order in `N`, and implicit and second
    /// order in `L`. It needs the least memory.
    LowStorageImex,
    /// The four stages of Ascher, Ruuth and Spiteri: third order throughout, implicit in `L`, and
    /// damping the stiffest modes fully.
    Imex3,
    /// The exponential method of Cox and Matthews: fourth order, four stages, exact in `L`. It
    /// needs diagonal `M` and `L`, so a space without wall axes.
    Etdrk4,
}

/// One equation `M du/dt = L u + N`.
#[derive(Clone, Debug)]
pub struct Equation {
    space: Space,
    mass: String,
    linear: String,
    options: FormOptions,
}

impl Equation {
    /// The equation with the forms `mass` for `M` and `linear` for `L`, which may be `0`.
    pub fn new(space: &Space, mass: &str, linear: &str, options: &FormOptions) -> Self {
        Self {
            space: space.clone(),
            mass: mass.into(),
            linear: linear.into(),
            options: options.clone(),
        }
    }
}

/// What the routine for `N` is given.
pub struct Stage<'a> {
    time: f64,
    index: usize,
    states: &'a [ViewMut<'a>],
    arrays: &'a [Option<Siblings<'a>>],
    /// Which of each equation's arrays takes `N`.
    slot: usize,
}

impl<'a> Stage<'a> {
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
        self.states.len()
    }

    /// The coefficients of one equation's unknown, in the array that was passed to the step.
    ///
    /// # Panics
    /// If there is no such equation.
    pub fn state(&self, equation: usize) -> View<'a> {
        self.states[equation].into()
    }

    /// Where the routine must write the inner products of one equation's `N` with each test
    /// function. It has the state's type, shape and order of axes, and no gaps.
    ///
    /// # Panics
    /// If there is no such equation.
    pub fn term(&self, equation: usize) -> ViewMut<'a> {
        self.arrays[equation].expect("the equation exists").get(self.slot)
    }
}

/// Advances one or several equations together.
pub struct Integrator {
    scheme: Scheme,
    systems: Vec<System>,
    arrays: Vec<Arrays>,
    /// The space on whose ranks the calls agree.
    leader: Space,
}

impl Integrator {
    /// Plans `scheme` for the `equations`. Their spaces are over the same ranks, or else over one
    /// rank each. Collective.
    pub fn new(scheme: Scheme, equations: &[Equation]) -> Result<Self> {
        let spaces = equations.iter().map(|equation| &equation.space);
        let leader = Self::leader(spaces.clone())?.clone();
        let systems = leader.team().plan(|_| {
            let (count, ranks) = (equations.len(), leader.communicator().size());
            ensure!(
                count <= MAX_EQUATIONS,
                Argument,
                "there are {count} equations; the limit is {MAX_EQUATIONS}"
            );
            ensure!(
                spaces.clone().all(|space| [1, ranks].contains(&space.communicator().size())),
                Argument,
                "the spaces have different numbers of ranks; expected {ranks} or 1 for each"
            );
            let plan = |(index, equation)| {
                System::new(scheme, equation).map_err(|e| within(index, count, e))
            };
            let systems = equations.iter().enumerate().map(plan).collect::<Result<Vec<_>>>()?;
            Ok((
                signature((scheme, systems.iter().map(System::signature).collect::<Vec<_>>())),
                systems,
            ))
        })?;
        let arrays = systems.iter().map(|_| Arrays::default()).collect();
        Ok(Self { scheme, systems, arrays, leader })
    }

    /// The first of the spaces with the most ranks, which is where calls agree.
    pub(crate) fn leader<'a>(spaces: impl Iterator<Item = &'a Space>) -> Result<&'a Space> {
        let leader = spaces.min_by_key(|space| std::cmp::Reverse(space.communicator().size()));
        leader.ok_or_else(|| {
            Error::new(ErrorKind::Argument, "there are no equations; expected at least one")
        })
    }

    pub(crate) fn space(&self) -> &Space {
        &self.leader
    }

    /// Changes a parameter in every equation that has it. Local; all ranks must give the same
    /// value.
    pub fn set_parameter(&mut self, name: &str, value: impl Into<Complex64>) -> Result<()> {
        let (value, mut old) = (value.into(), [None; MAX_EQUATIONS]);
        old.iter_mut().zip(&self.systems).for_each(|(old, system)| *old = system.parameter(name));
        ensure!(old.iter().any(Option::is_some), Argument, "no equation has a parameter {name:?}");
        let mut set = |new: Option<Complex64>| {
            let mut systems = self.systems.iter_mut().zip(old);
            systems.try_for_each(|(system, old)| {
                old.map_or(Ok(()), |old| system.set_parameter(name, new.unwrap_or(old)))
            })
        };
        set(Some(value)).or_else(|error| set(None).and(Err(error)))
    }

    /// Advances the coefficients in `states`, one array for each equation, from `time` to
    /// `time + dt`. Their wall values stay as they are. Collective.
    ///
    /// `nonlinear` is called once in each stage, on the caller's thread, and may make any call on
    /// the spaces. If it fails on some rank, the step fails on all.
    pub fn step(
        &mut self,
        time: f64,
        dt: f64,
        states: &[ViewMut],
        mut nonlinear: impl FnMut(&Stage) -> Result<()>,
    ) -> Result<()> {
        self.advance(time, dt, states, Some(&mut nonlinear))
    }

    /// As [`Integrator::step`], with `N = 0`.
    pub fn step_linear(&mut self, dt: f64, states: &[ViewMut]) -> Result<()> {
        self.advance(0.0, dt, states, None)
    }

    fn advance(
        &mut self,
        time: f64,
        dt: f64,
        states: &[ViewMut],
        mut nonlinear: Option<&mut Routine>,
    ) -> Result<()> {
        let Self { scheme, systems, arrays: kept, leader } = self;
        let (scheme, count) = (*scheme, systems.len());
        leader.team().plan(|_| {
            ensure!(time.is_finite(), Argument, "the time is {time}; expected a finite number");
            ensure!(dt > 0.0 && dt.is_finite(), Argument, "dt is {dt}; expected a positive number");
            ensure!(
                states.len() == count,
                Argument,
                "there are {} states for {count} equations",
                states.len()
            );
            for (index, (state, system)) in states.iter().zip(&mut *systems).enumerate() {
                let mut prepare = || {
                    system.prepare(dt, state)?;
                    states[..index]
                        .iter()
                        .try_for_each(|other| check_apart("another state", other, state))?;
                    kept[index].reserve(scheme.arrays(), state)
                };
                prepare().map_err(|error| within(index, count, error))?;
            }
            Ok((signature(("step", dt.to_bits(), nonlinear.is_some())), ()))
        })?;

        let mut arrays = [None; MAX_EQUATIONS];
        for ((arrays, kept), state) in arrays.iter_mut().zip(kept).zip(states) {
            *arrays = Some(kept.like(state));
        }
        for (index, fraction) in scheme.times().iter().enumerate() {
            let slot = scheme.slot(index);
            let stage =
                Stage { time: time + fraction * dt, index, states, arrays: &arrays[..count], slot };
            match &mut nonlinear {
                Some(routine) => agree_after_routine(leader, catch_panic(|| routine(&stage)))?,
                None => (0..count).for_each(|equation| stage.term(equation).fill(Complex64::ZERO)),
            }
            // A space over one rank can fail alone, so every equation runs before the ranks agree.
            let mut outcome = Ok(());
            for (equation, (system, arrays)) in
                systems.iter_mut().zip(arrays.iter().flatten()).enumerate()
            {
                let finished = system.finish_stage(index, dt, states[equation], arrays);
                outcome = outcome.and(finished.map_err(|error| within(equation, count, error)));
            }
            leader.team().plan(|_| outcome.map(|()| (0, ())))?;
        }
        Ok(())
    }
}

type Routine<'a> = dyn FnMut(&Stage) -> Result<()> + 'a;

fn within(equation: usize, count: usize, error: Error) -> Error {
    if count == 1 {
        error
    } else {
        error.within(format_args!("equation {equation} (counting from 0)"))
    }
}

/// Gives every rank the same outcome of the caller's routine.
///
/// A rank whose routine ended early meets the others in their next collective call, which then
/// fails. It waits until they have come out too, and its failure is the one to report.
fn agree_after_routine(leader: &Space, outcome: Result<()>) -> Result<()> {
    let team = leader.team();
    let mut was_early = false;
    while let Err(error) = team.plan(|_| Ok((signature("routine ended"), ()))) {
        if matches!(error.kind(), ErrorKind::Mpi | ErrorKind::Busy) {
            return Err(error);
        }
        was_early = true;
    }
    let agree = |outcome: Result<()>| team.plan(|_| outcome.map(|()| (0, ())));
    let cause = if was_early { outcome.clone() } else { Ok(()) };
    agree(outcome).map_err(|any| {
        let error = agree(cause).err().unwrap_or(any);
        Error::new(
            error.kind(),
            format!("the routine failed, and the states are undefined: {error}"),
        )
    })
}
