//! Problems
//!
//! A problem is fields, equations and wall conditions in the language of `docs/problems.md`. Its
//! state is one array of the caller's, with the coefficients of all components. A list is one
//! string, with semicolons or line ends between its items.

use num_complex::Complex64;

use super::array::shen_array;
use super::call::{collective, local};
use super::form::shen_parameter;
use super::guarded::Guarded;
use super::handle::{shen_eigenproblem, shen_problem, shen_space};
use super::integrator::shen_scheme;
use super::pointer::{In, List, Out, Tagged, Text};
use super::registry::Handle;
use super::status::shen_status;
use super::value::{Coded, size};
use crate::error::{Result, error};
use crate::{Eigenproblem, FieldKind, Problem, ProblemOptions, Progress, Scheme, Stepping};

/// The choices in making a problem. All of it is copied.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_problem_options {
    /// `sizeof(shen_problem_options)`.
    pub struct_size: i64,
    /// The method of time stepping. 0 means `SHEN_SCHEME_IMEX3`.
    pub scheme: shen_scheme,
    /// The number of `parameters`.
    pub parameter_count: i32,
    /// The named constants.
    pub parameters: List<shen_parameter>,
    /// A list of named expressions, such as `w = curl(u); e = dot(u, u)/2`, or null.
    pub definitions: Text,
    /// The names and kinds of the caller's own arrays, listed as the fields are, or null.
    pub arrays: Text,
}

// SAFETY: the struct starts with its size, and holds only integers and raw pointers.
unsafe impl Tagged for shen_problem_options {}

impl shen_problem_options {
    fn decode(&self) -> Result<ProblemOptions> {
        let mut options = ProblemOptions::default();
        if self.scheme != 0 {
            options = options.scheme(Scheme::decode("scheme", self.scheme)?);
        }
        for (name, value) in self.parameters.named(self.parameter_count)? {
            options = options.parameter(name, value);
        }
        for item in items(self.definitions.or_empty("definitions")?) {
            let (name, text) = item.split_once('=').ok_or_else(|| {
                error!(Argument, "a definition is {item:?}; expected name = expression")
            })?;
            options = options.define(name.trim(), text.trim());
        }
        let arrays = kinds(self.arrays.or_empty("arrays")?)?;
        Ok(arrays.into_iter().fold(options, |options, (name, kind)| options.array(name, kind)))
    }
}

/// The choices in advancing a problem.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_advance_options {
    /// `sizeof(shen_advance_options)`.
    pub struct_size: i64,
    /// The CFL number that sets the step, up to `dt`. 0 keeps the step fixed.
    pub cfl: f64,
    /// Stops after this many steps, even if that is early. 0 sets no limit.
    pub max_steps: i64,
}

// SAFETY: the struct starts with its size, and holds only numbers.
unsafe impl Tagged for shen_advance_options {}

/// What one call of `shen_problem_advance` did.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_progress {
    /// `sizeof(shen_progress)`, which the caller sets.
    pub struct_size: i64,
    /// The number of steps.
    pub steps: i64,
    /// The latest step, before it was shortened to land on the end.
    pub dt: f64,
}

// SAFETY: the struct starts with its size, and holds only numbers.
unsafe impl Tagged for shen_progress {}

/// The items of a list, without the blank ones.
fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split([';', '\n']).map(str::trim).filter(|item| !item.is_empty())
}

/// The names and kinds in a list such as `u: vector; p`, which may have commas too.
fn kinds(list: &str) -> Result<Vec<(&str, FieldKind)>> {
    let named = |item| {
        let (name, kind) = str::split_once(item, ':').unwrap_or((item, "scalar"));
        let kind = FieldKind::named(kind.trim()).map_err(|error| error.within(name.trim()))?;
        Ok((name.trim(), kind))
    };
    list.split(',').flat_map(items).map(named).collect()
}

/// Plans a problem on `grid`, a scalar space with plain bases and no padding. If it has Fourier
/// axes, one of them is real.
///
/// `fields` lists names with their kinds, as in `u: vector; p; T`. A kind is `scalar`, which is the
/// default, `vector`, `complex` or `number`. `equations` lists one for each field, and `walls` the
/// conditions, such as `u = 0 at y = 1`. `walls` and `options` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_create(
    grid: Handle<shen_space>,
    fields: Text,
    equations: Text,
    walls: Text,
    options: In<shen_problem_options>,
    created: Out<Handle<shen_problem>>,
) -> shen_status {
    collective(grid, |grid| {
        let fields = kinds(fields.read("fields")?)?;
        let equations: Vec<_> = items(equations.read("equations")?).collect();
        let walls: Vec<_> = items(walls.or_empty("walls")?).collect();
        let (options, slot) = (options.or_default("options")?.decode()?, created.slot("created")?);
        let problem = Problem::new(grid, &fields, &equations, &walls, &options);
        Ok(slot.issue(Guarded::new(problem, Problem::space)))
    })
}

/// A new handle for the space of the state, which the caller destroys. It has all components in the
/// order of the fields, and a complex field is two real ones.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_space(
    problem: Handle<shen_problem>,
    created: Out<Handle<shen_space>>,
) -> shen_status {
    local(|| {
        let space = problem.get("problem")?.read(|problem| Ok(problem.space().clone()));
        created.slot("created")?.issue(space)
    })
}

/// 1 if no equation has a time derivative, and else 0.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_is_steady(
    problem: Handle<shen_problem>,
    is_steady: Out<i32>,
) -> shen_status {
    local(|| problem.get("problem")?.read(|it| is_steady.put("is_steady", it.is_steady().into())))
}

/// Writes the state at `time` from a list of `formulas`, such as `T = 1 - y`. Other fields are
/// zero.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_start(
    problem: Handle<shen_problem>,
    formulas: Text,
    time: f64,
    state: In<shen_array>,
) -> shen_status {
    collective(problem, |problem| {
        let formulas: Vec<_> = items(formulas.read("formulas")?).collect();
        let state = state.output("state")?;
        Ok(problem.change(|problem| problem.start(&formulas, time, state)))
    })
}

/// Changes a parameter to `re + i im`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_set_parameter(
    problem: Handle<shen_problem>,
    name: Text,
    re: f64,
    im: f64,
) -> shen_status {
    collective(problem, |problem| {
        let (name, value) = (name.read("name")?, Complex64::new(re, im));
        Ok(problem.change(|problem| problem.set_parameter(name, value)))
    })
}

/// Gives one of the `arrays` of the options its real `values` on this rank's block of the grid,
/// with any components last. They are copied.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_set_array(
    problem: Handle<shen_problem>,
    name: Text,
    values: In<shen_array>,
) -> shen_status {
    collective(problem, |problem| {
        let (name, values) = (name.read("name")?, values.input("values")?);
        Ok(problem.change(|problem| problem.set_array(name, values)))
    })
}

/// Advances `state` from `*time` to exactly `until`, in steps of at most `dt`, and gives `*time`
/// the time that was reached. `options` and `progress` may be null.
///
/// A field that stops being finite gives `SHEN_ERROR_NOT_FINITE`. The state is then undefined.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_advance(
    problem: Handle<shen_problem>,
    time: Out<f64>,
    until: f64,
    dt: f64,
    options: In<shen_advance_options>,
    state: In<shen_array>,
    progress: Out<shen_progress>,
) -> shen_status {
    collective(problem, |problem| {
        let (from, options) = (time.get("time")?, options.or_default("options")?);
        let max_steps = size("max_steps", options.max_steps)?;
        let (stepping, state) =
            (Stepping { dt, cfl: options.cfl, max_steps }, state.output("state")?);
        let is_wanted = progress.is_wanted("progress")?;
        Ok(problem.change(|problem| {
            let Progress { time: reached, steps, dt, .. } =
                problem.advance(from, until, &stepping, state)?;
            time.offer(reached);
            let done = shen_progress { struct_size: shen_progress::SIZE, steps: steps as i64, dt };
            if is_wanted { progress.put_known("progress", done) } else { Ok(()) }
        }))
    })
}

/// Writes the solution of a steady problem to `state`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_solve(
    problem: Handle<shen_problem>,
    state: In<shen_array>,
) -> shen_status {
    collective(problem, |problem| {
        let state = state.output("state")?;
        Ok(problem.change(|problem| problem.solve(state)))
    })
}

/// The values of an `expression` on this rank's block of the grid, with any components last.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_evaluate(
    problem: Handle<shen_problem>,
    expression: Text,
    time: f64,
    state: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(problem, |problem| {
        let (expression, state) = (expression.read("expression")?, state.input("state")?);
        let output = output.output("output")?;
        Ok(problem.change(|problem| problem.evaluate(expression, time, state, output)))
    })
}

/// The `value` of an `expression` that is one number, such as `1 + mean(u.y*T)`, on every rank.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_measure(
    problem: Handle<shen_problem>,
    expression: Text,
    time: f64,
    state: In<shen_array>,
    value: Out<f64>,
) -> shen_status {
    collective(problem, |problem| {
        let (expression, state) = (expression.read("expression")?, state.input("state")?);
        let slot = value.slot("value")?;
        Ok(problem.change(|it| it.measure(expression, time, state).map(|found| slot.write(found))))
    })
}

/// Adds `weight` times the mean of an `expression` over the periodic axes to `profile`. On every
/// rank, that has all the points of each wall axis, with any components last.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_add_profile(
    problem: Handle<shen_problem>,
    expression: Text,
    weight: f64,
    time: f64,
    state: In<shen_array>,
    profile: In<shen_array>,
) -> shen_status {
    collective(problem, |problem| {
        let (expression, state) = (expression.read("expression")?, state.input("state")?);
        let profile = profile.output("profile")?;
        Ok(problem.change(|it| it.add_profile(expression, weight, time, state, profile)))
    })
}

/// Makes the eigenproblem of small disturbances `exp(ikx + lambda t)` of a `state` that varies only
/// along wall axes. The caller destroys it.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_linearise(
    problem: Handle<shen_problem>,
    time: f64,
    state: In<shen_array>,
    created: Out<Handle<shen_eigenproblem>>,
) -> shen_status {
    collective(problem, |problem| {
        let (state, slot) = (state.input("state")?, created.slot("created")?);
        let linearised = problem.change(|problem| problem.linearise(time, state));
        Ok(slot.issue(Guarded::new(linearised, Eigenproblem::space)))
    })
}

/// Releases the handle. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_destroy(problem: Handle<shen_problem>) -> shen_status {
    local(|| problem.destroy())
}
