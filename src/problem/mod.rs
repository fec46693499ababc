//! Problems: fields, equations and wall conditions as text.
//!
//! Each equation is `left = right`. The terms under `dt` give `M` and the rest of the left side
//! gives `-L`, for `M du/dt = L u + N`. The right sides become the factors and the pointwise routine
//! of a fused step, and the conditions become the bases.

mod advance;
mod arrays;
mod compile;
mod context;
mod courant;
mod evaluate;
mod forcing;
mod instant;
mod linearise;
mod matching;
mod model;
mod options;
mod sampler;
mod spaces;
mod start;
mod structure;
mod tape;
mod walls;

use num_complex::Complex64;

pub use self::advance::{Progress, Stepping};
use self::arrays::Arrays;
use self::context::Context;
use self::courant::Courant;
use self::evaluate::Planned;
use self::forcing::Forcing;
use self::instant::Instant;
use self::model::Model;
pub use self::options::ProblemOptions;
use self::sampler::Samples;
use self::walls::Walls;
use crate::array::{View, ViewMut};
use crate::error::{ErrorKind, Result, ensure};
use crate::form::{Depends, FieldKind, FormPair};
use crate::integrator::{Equation, Integrator, Scheme};
use crate::operator::{Limits, SolverInfo};
use crate::pencil::signature;
use crate::space::Space;

/// Equations as they are written on paper, ready to be stepped, solved or linearised.
///
/// The *state* is the caller's array of coefficients in [`Problem::space`], in either precision. The
/// problem keeps neither it nor the time.
///
/// ```
/// use ndarray::Array2;
/// use shen::{Basis, BasisSpec, Communicator, Family, FieldKind, Problem, Space, Stepping};
///
/// let basis = Basis::new(&BasisSpec::new(Family::Chebyshev, 24))?;
/// let grid = Space::new(&Communicator::serial(), &[basis], &Default::default())?;
/// let (fields, walls) = ([("T", FieldKind::Scalar)], ["T = 0 at x = -1", "T = 0 at x = 1"]);
/// let mut heat = Problem::new(&grid, &fields, &["dt(T) - lap(T) = 0"], &walls, &Default::default())?;
///
/// let mut coefficients = Array2::<f64>::zeros((24, 1));
/// let state = shen::ViewMut::from(&mut coefficients);
/// let mut stepping = Stepping::default();
/// stepping.dt = 1e-3;
/// heat.start(&["T = sin(pi*x)"], 0.0, state)?;
/// heat.advance(0.0, 0.1, &stepping, state)?;
/// assert!(heat.measure("max(abs(T - exp(-pi^2*t)*sin(pi*x)))", 0.1, state.into())? < 1e-7);
/// # Ok::<(), shen::Error>(())
/// ```
pub struct Problem {
    context: Context,
    scheme: Scheme,
    /// The arguments of the latest [`Problem::set_tolerance`].
    tolerance: (f64, usize),
    forcing: Option<Forcing>,
    walls: Option<Walls>,
    /// A steady problem has none.
    integrator: Option<Integrator>,
    /// These are planned when they are first needed.
    instant: Option<Instant>,
    courant: Option<Courant>,
    expressions: Vec<Planned>,
    samples: Samples,
    /// Whether an equation without `dt` has changed since a state last met it.
    is_unsettled: bool,
}

impl Problem {
    /// Plans the problem with one of the `equations` for each of the `fields`. Collective.
    ///
    /// `grid` is a scalar space of plain bases, which gives the axes their names and sizes, and the
    /// problem its ranks and threads. If it has Fourier axes, one is real. `walls` are conditions
    /// such as `u = 0 at y = 1`.
    pub fn new(
        grid: &Space,
        fields: &[(&str, FieldKind)],
        equations: &[&str],
        walls: &[&str],
        options: &ProblemOptions,
    ) -> Result<Self> {
        let scheme = options.scheme.unwrap_or(Scheme::Imex3);
        let model = grid.team().plan(|_| {
            spaces::check_grid(grid)?;
            let model = Model::new(grid, fields, [equations, walls], options)?;
            ensure!(
                scheme != Scheme::Rk4 || model.is_steady() || !model.has_constraints(),
                Unsupported,
                "RK4 needs dt in every equation; choose an IMEX scheme"
            );
            Ok((signature((fields, equations, walls, format!("{options:?}"))), model))
        })?;
        let [grid, space] = spaces::derive(grid, &model)?;
        let context = Context { arrays: Arrays::new(&grid, &model.arrays), model, grid, space };
        let (integrator, instant) = plan_left_sides(&context, scheme)?;
        Ok(Self {
            forcing: Forcing::new(&context)?,
            walls: context.agree("walls", || Walls::new(&context))?,
            context,
            scheme,
            tolerance: (0.0, 0),
            integrator,
            instant,
            courant: None,
            expressions: Vec::new(),
            samples: Samples::default(),
            is_unsettled: false,
        })
    }

    /// The space of the state. It has a part for each field, in their order. That of a complex
    /// field has two components: its real and its imaginary part.
    pub fn space(&self) -> &Space {
        &self.context.space
    }

    /// Whether no equation has `dt`.
    pub fn is_steady(&self) -> bool {
        self.integrator.is_none()
    }

    /// Gives a parameter a new value. One in the weights or the place of a wall condition cannot
    /// change, as the bases hold it. A value that is refused changes nothing. Collective.
    pub fn set_parameter(&mut self, name: &str, value: impl Into<Complex64>) -> Result<()> {
        let (value, model) = (value.into(), &self.context.model);
        let parts = self.context.agree((name, value.re.to_bits(), value.im.to_bits()), || {
            let parts = model.parameters.find(name, value)?;
            ensure!(
                !parts.clone().any(|part| model.fixed.contains(&part)),
                Unsupported,
                "parameter {name} is on the left side of a wall condition or in its place, so a new \
                 value needs a new problem"
            );
            Ok(parts)
        })?;
        let old = self.context.model.parameters.replace(parts.clone(), value);
        let outcome = parts.clone().try_for_each(|part| self.follow_parameter(part));
        if outcome.is_err() {
            self.context.model.parameters.replace(parts.clone(), old);
            parts.clone().try_for_each(|part| self.follow_parameter(part))?;
        }
        let is_constrained =
            parts.into_iter().any(|part| self.context.model.in_constraints.contains(&part));
        self.is_unsettled |= is_constrained && outcome.is_ok();
        outcome
    }

    /// Copies the values of an array that the options named. They are on this rank's block of the
    /// grid, in either precision, with any components as a last axis. Collective.
    ///
    /// An array on a left side is a coefficient, whose matrices are made again.
    pub fn set_array(&mut self, name: &str, values: View) -> Result<()> {
        let (index, old) =
            self.context.arrays.set(name, values, &self.context.model.left_arrays)?;
        if let Some(old) = old {
            self.replan().inspect_err(|_| self.context.arrays.restore(index, old))?;
            self.is_unsettled = true;
        }
        self.is_unsettled |=
            self.context.model.depends_of_right(|row| !row.evolves()).meets(Depends::ARRAYS);
        Ok(())
    }

    /// Writes the solution of a problem without `dt` to `state`. Collective.
    pub fn solve(&mut self, state: ViewMut) -> Result<()> {
        let Self { context, forcing, walls, instant, integrator, .. } = self;
        context.agree(("solve", state.element()), || {
            ensure!(
                integrator.is_none(),
                Argument,
                "an equation has dt, so the problem must be advanced in time"
            );
            context.check_state(&state, 0.0)?;
            context.check_coefficients()?;
            state.check_distinct("state")
        })?;
        forcing.iter_mut().try_for_each(|forcing| forcing.prepare(context, 0.0))?;
        instant.iter_mut().try_for_each(|instant| {
            instant.solve(context, forcing.as_ref(), walls.as_mut(), 0.0, state)
        })
    }

    /// As [`Solver::set_tolerance`](crate::Solver::set_tolerance), for all solvers of the problem.
    pub fn set_tolerance(&mut self, tolerance: f64, max_iterations: usize) -> Result<()> {
        let limits = Limits::new(tolerance, max_iterations)?;
        self.tolerance = (tolerance, max_iterations);
        self.instant.iter_mut().for_each(|instant| instant.solver.set_limits(limits));
        self.integrator.iter_mut().try_for_each(|it| it.set_tolerance(tolerance, max_iterations))
    }

    /// As [`Solver::info`](crate::Solver::info), for the steps or else for the steady solve.
    pub fn solver_info(&self) -> SolverInfo {
        let steady = || self.instant.as_ref().map(|instant| instant.solver.info());
        self.integrator.as_ref().map(Integrator::solver_info).or_else(steady).unwrap_or_default()
    }

    /// Plans the left sides again. Collective.
    fn replan(&mut self) -> Result<()> {
        (self.integrator, self.instant) = plan_left_sides(&self.context, self.scheme)?;
        self.set_tolerance(self.tolerance.0, self.tolerance.1)
    }

    /// Brings the left sides up to date with one part of a parameter. Collective.
    fn follow_parameter(&mut self, part: usize) -> Result<()> {
        let model = &self.context.model;
        if !model.on_left.contains(&part) {
            return Ok(());
        }
        let (name, value) = &model.parameters.parts()[part];
        let stepped = self.integrator.iter_mut().try_for_each(|it| it.set_parameter(name, *value));
        match stepped.and_then(|()| {
            self.instant.iter_mut().try_for_each(|it| it.set_parameter(name, *value))
        }) {
            // The parameter is part of the matrices.
            Err(error) if error.kind() == ErrorKind::Unsupported => self.replan(),
            outcome => outcome,
        }
    }
}

/// The integrator, or else the solver of a steady problem. Collective.
fn plan_left_sides(
    context: &Context,
    scheme: Scheme,
) -> Result<(Option<Integrator>, Option<Instant>)> {
    let plan = || {
        if context.model.is_steady() {
            return Ok((None, Some(Instant::new(context)?)));
        }
        let forms = context.forms(context.model.mass_and_linear())?;
        let equation = Equation::of_forms(&context.space, FormPair::of(forms));
        Ok((Some(Integrator::new(scheme, &[equation])?), None))
    };
    plan().map_err(|error: crate::Error| error.within("the left sides"))
}
