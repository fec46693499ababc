//! Time steps for equations `M du/dt = L u + N(u, t)`, with `M` and `L` as forms and `N` as the
//! caller's routine. A step depends on nothing but its arguments and the parameters.

mod balance;
mod call;
mod combine;
mod multipliers;
mod routines;
mod schemes;
mod stages;
mod system;
mod tables;

use num_complex::Complex64;

use self::call::{Call, Purpose};
pub use self::routines::{Routines, Stage, WallValues};
pub use self::schemes::Scheme;
use self::system::System;
use crate::array::{View, ViewMut, WorkArrays};
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::form::{FormOptions, FormPair, Nonlinearity};
use crate::operator::{Limits, SolverInfo};
use crate::pencil::signature;
use crate::space::{Points, Space};

/// The most equations of one integrator.
pub(crate) const MAX_EQUATIONS: usize = 32;

/// One equation `M du/dt = L u + N`.
#[derive(Clone, Debug)]
pub struct Equation {
    space: Space,
    forms: Forms,
}

#[derive(Clone, Debug)]
enum Forms {
    Text { mass: String, linear: String, options: FormOptions },
    Expanded(Box<FormPair>),
}

impl Equation {
    /// The equation with the forms `mass` for `M` and `linear` for `L`, which may be `0`.
    pub fn new(space: &Space, mass: &str, linear: &str, options: &FormOptions) -> Self {
        let forms =
            Forms::Text { mass: mass.into(), linear: linear.into(), options: options.clone() };
        Self { space: space.clone(), forms }
    }

    pub(crate) fn of_forms(space: &Space, forms: FormPair) -> Self {
        Self { space: space.clone(), forms: Forms::Expanded(forms.into()) }
    }

    /// Local.
    fn expand(&self) -> Result<FormPair> {
        match &self.forms {
            Forms::Text { mass, linear, options } => {
                FormPair::new(&self.space, mass, linear, options)
            }
            Forms::Expanded(forms) => Ok(FormPair::clone(forms)),
        }
    }
}

/// The arrays that are kept for one equation.
#[derive(Default)]
struct Memory {
    work: WorkArrays,
    walls: WorkArrays,
}

/// Advances one or several equations together.
pub struct Integrator {
    scheme: Scheme,
    systems: Vec<System>,
    memory: Vec<Memory>,
    /// The space on whose ranks the calls agree.
    leader: Space,
    ends_with_multipliers: bool,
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
                System::new(scheme.tableau(), equation).map_err(|e| within(index, count, e))
            };
            let systems = equations.iter().enumerate().map(plan).collect::<Result<Vec<_>>>()?;
            Ok((
                signature((scheme, systems.iter().map(|s| s.signature(())).collect::<Vec<_>>())),
                systems,
            ))
        })?;
        let memory = systems.iter().map(|_| Memory::default()).collect();
        Ok(Self { scheme, systems, memory, leader, ends_with_multipliers: true })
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

    /// The space of each equation.
    pub(crate) fn spaces(&self) -> impl ExactSizeIterator<Item = &Space> + Clone {
        self.systems.iter().map(|system| &system.space)
    }

    /// Whether a step ends by solving for the multipliers, as it does at first. If not, it leaves
    /// those of its last stage. Local; all ranks must give the same value.
    pub(crate) fn set_ends_with_multipliers(&mut self, on: bool) {
        self.ends_with_multipliers = on;
    }

    /// Changes a parameter in every equation that has it. Local; all ranks must give the same
    /// value.
    pub fn set_parameter(&mut self, name: &str, value: impl Into<Complex64>) -> Result<()> {
        let (value, mut old) = (value.into(), [None; MAX_EQUATIONS]);
        old.iter_mut().zip(&self.systems).for_each(|(old, system)| *old = system.parameter(name));
        ensure!(old.iter().any(Option::is_some), Argument, "no equation has a parameter {name:?}");
        if self.systems.iter().any(|system| system.forms.reshapes(name, value)) {
            let change = |it: &System| it.with_forms(it.forms.with_parameter(name, value)?);
            self.systems = self.systems.iter().map(change).collect::<Result<_>>()?;
            return Ok(());
        }
        let mut set = |new: Option<Complex64>| {
            let mut systems = self.systems.iter_mut().zip(old);
            systems.try_for_each(|(system, old)| {
                old.map_or(Ok(()), |old| system.set_parameter(name, new.unwrap_or(old)))
            })
        };
        set(Some(value)).or_else(|error| set(None).and(Err(error)))
    }

    /// As [`Solver::set_tolerance`](crate::Solver::set_tolerance), for all equations.
    pub fn set_tolerance(&mut self, tolerance: f64, max_iterations: usize) -> Result<()> {
        let limits = Limits::new(tolerance, max_iterations)?;
        self.systems.iter_mut().for_each(|system| system.set_limits(limits));
        Ok(())
    }

    /// As [`Solver::info`](crate::Solver::info), for the latest stage of the costliest equation.
    pub fn solver_info(&self) -> SolverInfo {
        let each = self.systems.iter().filter_map(System::solver_info);
        each.max_by(|a, b| a.cost.total_cmp(&b.cost)).unwrap_or_default()
    }

    /// Gives a profile new `values` in every equation that has it, as [`Solver::set_profile`] does.
    /// If they are refused, nothing changes. Collective.
    ///
    /// [`Solver::set_profile`]: crate::Solver::set_profile
    pub fn set_profile(&mut self, name: &str, values: View) -> Result<()> {
        let (team, count) = (self.leader.team(), self.systems.len());
        let chosen = team.plan(|_| {
            let has_it = |&index: &usize| self.systems[index].forms.has_profile(name);
            let chosen: Vec<_> = (0..count).filter(has_it).collect();
            ensure!(!chosen.is_empty(), Argument, "no equation has a profile {name:?}");
            Ok((signature(("profile", &chosen)), chosen))
        })?;
        let change = |&index: &usize| {
            let system = &self.systems[index];
            let changed =
                system.forms.with_profile(name, values).and_then(|it| system.with_forms(it));
            team.plan(|_| Ok((0, changed.map_err(|error| within(index, count, error))?)))
        };
        let changed = chosen.iter().map(change).collect::<Result<Vec<_>>>()?;
        chosen.into_iter().zip(changed).for_each(|(index, system)| self.systems[index] = system);
        Ok(())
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
        self.step_with(time, dt, states, Routines::default().nonlinear(&mut nonlinear))
    }

    /// As [`Integrator::step`], with `N = 0`.
    pub fn step_linear(&mut self, dt: f64, states: &[ViewMut]) -> Result<()> {
        self.step_with(0.0, dt, states, Routines::default())
    }

    /// As [`Integrator::step`], with any `routines`. With one for wall values, the walls follow
    /// it through the stages, and the step ends with those of `time + dt`.
    pub fn step_with(
        &mut self,
        time: f64,
        dt: f64,
        states: &[ViewMut],
        routines: Routines,
    ) -> Result<()> {
        Call::run(Purpose::Step, self, [time, dt], states, routines)
    }

    /// As [`Integrator::step_with`] for one equation, whose `N` is a `nonlinearity` of its space
    /// with this pointwise `routine`. The other `routines` may move the walls, and see each stage
    /// before it runs. Collective.
    ///
    /// With an IMEX scheme, Fourier axes and one wall axis, a stage is three passes over memory:
    /// the terms, the right-hand side and the solve follow the wall transform of each strip.
    pub fn step_fused<'r>(
        &mut self,
        time: f64,
        dt: f64,
        state: ViewMut,
        nonlinearity: &'r Nonlinearity,
        routine: &'r (dyn Fn(&mut Points) -> Result<()> + Sync + 'r),
        routines: Routines<'r>,
    ) -> Result<()> {
        self.step_with(time, dt, &[state], routines.fused(nonlinearity, routine))
    }

    /// Gives `states` the unknowns without a time derivative, such as a pressure, that go with the
    /// others at `time`. They are then as accurate as the others. Collective.
    ///
    /// The routine for `N` is called once, as a first stage. The rates of wall values that move
    /// come from their values between `time - dt` and `time`, so pass a usual step as `dt`.
    pub fn solve_multipliers(
        &mut self,
        time: f64,
        dt: f64,
        states: &[ViewMut],
        routines: Routines,
    ) -> Result<()> {
        Call::run(Purpose::Multipliers, self, [time, dt], states, routines)
    }
}

fn within(equation: usize, count: usize, error: Error) -> Error {
    if count == 1 {
        error
    } else {
        error.within(format_args!("equation {equation} (counting from 0)"))
    }
}
