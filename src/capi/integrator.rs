//! Integrators
//!
//! An integrator advances equations `M du/dt = L u + N(u, t)`, with `M` and `L` as forms and `N` as
//! the caller's routine. The step may change at any call.

use std::ffi::c_void;

use num_complex::Complex64;

use super::array::shen_array;
use super::call::{collective, collective_of, local};
use super::environment::as_caller;
use super::form::shen_form_options;
use super::guarded::Guarded;
use super::handle::{shen_integrator, shen_nonlinearity, shen_space};
use super::pointer::{In, List, Out, Tagged, Text, required};
use super::product::{pointwise, shen_product_routine};
use super::registry::Handle;
use super::routine::outcome;
use super::status::shen_status;
use super::value::{Coded, codes, within};
use crate::error::Result;
use crate::integrator::MAX_EQUATIONS;
use crate::space::Pointwise;
use crate::{
    Equation, Integrator, Nonlinearity, Routines, Scheme, Space, Stage, ViewMut, WallValues,
};

/// The most arrays that hold the states of a step.
const MAX_STATES: usize = 2 * MAX_EQUATIONS;

/// A method of time stepping.
pub type shen_scheme = i32;
/// The classical Runge-Kutta method: explicit, fourth order, four stages.
pub const SHEN_SCHEME_RK4: shen_scheme = 131;
/// Three stages: third order in `N`, and implicit and second order in `L`. It needs least memory.
pub const SHEN_SCHEME_LOW_STORAGE_IMEX: shen_scheme = 132;
/// Four stages: third order in both `N` and `L`, and implicit in `L`.
pub const SHEN_SCHEME_IMEX3: shen_scheme = 133;
/// Exponential: fourth order, four stages, exact in `L`. It needs a space without wall axes.
pub const SHEN_SCHEME_ETDRK4: shen_scheme = 134;
/// Two stages: second order in both `N` and `L`, and implicit in `L`.
pub const SHEN_SCHEME_IMEX2: shen_scheme = 135;

codes! { Scheme:
    SHEN_SCHEME_RK4 => Rk4,
    SHEN_SCHEME_LOW_STORAGE_IMEX => LowStorageImex,
    SHEN_SCHEME_IMEX3 => Imex3,
    SHEN_SCHEME_ETDRK4 => Etdrk4,
    SHEN_SCHEME_IMEX2 => Imex2,
}

/// One equation.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_equation {
    /// The space of its unknown.
    pub space: Handle<shen_space>,
    /// The form of `M`.
    pub mass: Text,
    /// The form of `L`, which may be `"0"`.
    pub linear: Text,
    /// The names in both forms, or null.
    pub options: In<shen_form_options>,
}

impl shen_equation {
    fn decode(&self) -> Result<Equation> {
        let space = self.space.get("the space of an equation")?;
        let options = self.options.for_space(&space)?;
        Ok(Equation::new(&space, self.mass.read("mass")?, self.linear.read("linear")?, &options))
    }
}

/// What the routine for `N` is given. The views last until it returns.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_stage {
    /// `sizeof(shen_stage)` in the library's version.
    pub struct_size: i64,
    /// The time of the states.
    pub time: f64,
    /// Which stage of the step this is. The first sees the states that the step began with.
    pub index: i32,
    /// The number of equations.
    pub equations: i32,
    /// For each equation, the coefficients of its unknown, which must not be changed.
    pub states: *const shen_array,
    /// For each equation, where to write the inner products of `N` with each test function. A term
    /// has its state's type, shape and order of axes, and no gaps.
    pub terms: *const shen_array,
}

// SAFETY: the struct starts with its size, and holds only numbers and raw pointers.
unsafe impl Tagged for shen_stage {}

/// The caller's part of a step. It runs on the caller's thread, and may make any call on the
/// spaces. It returns 0, or anything else to make the step fail.
pub type shen_stage_routine =
    Option<extern "C" fn(stage: *const shen_stage, context: *mut c_void) -> i32>;

/// Runs `routine` on the C form of `stage`.
fn hand_over(
    stage: &Stage,
    states: &[shen_array],
    routine: impl FnOnce(&shen_stage) -> i32,
) -> Result<()> {
    let mut terms = [shen_array::zeroed(); MAX_EQUATIONS];
    for (equation, term) in terms[..stage.equations()].iter_mut().enumerate() {
        *term = shen_array::of(&stage.term(equation));
    }
    outcome(routine(&shen_stage {
        struct_size: shen_stage::SIZE,
        time: stage.time(),
        index: stage.index() as i32,
        equations: stage.equations() as i32,
        states: states.as_ptr(),
        terms: terms.as_ptr(),
    }))
}

/// What the routine for wall values is given. The views last until it returns.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_wall_values {
    /// `sizeof(shen_wall_values)` in the library's version.
    pub struct_size: i64,
    /// The time for which the values are wanted.
    pub time: f64,
    /// The number of equations.
    pub equations: i64,
    /// For each equation, where to write its wall values, shaped like the `walls` of
    /// `shen_space_forward`. The array has the state's type and order of axes, and no gaps. It
    /// comes with the state's own values, so only those that move need writing. It is empty if the
    /// space has none.
    pub values: *const shen_array,
}

// SAFETY: the struct starts with its size, and holds only numbers and raw pointers.
unsafe impl Tagged for shen_wall_values {}

/// The caller's wall values as a function of time. It runs on the caller's thread, and may make any
/// call on the spaces. It returns 0, or anything else to make the call fail.
pub type shen_wall_routine =
    Option<extern "C" fn(walls: *const shen_wall_values, context: *mut c_void) -> i32>;

/// Runs `routine` on the C form of `walls`.
fn hand_over_walls(
    walls: &WallValues,
    routine: impl FnOnce(&shen_wall_values) -> i32,
) -> Result<()> {
    let mut values = [shen_array::zeroed(); MAX_EQUATIONS];
    for (equation, array) in values[..walls.equations()].iter_mut().enumerate() {
        *array = shen_array::of(&walls.values(equation));
    }
    outcome(routine(&shen_wall_values {
        struct_size: shen_wall_values::SIZE,
        time: walls.time(),
        equations: walls.equations() as i64,
        values: values.as_ptr(),
    }))
}

/// The space on which the ranks agree, as far as the arguments tell.
fn leader(count: i32, equations: &List<shen_equation>) -> Result<Handle<shen_space>> {
    let first = equations.first("equations", count)?.space;
    let known = if count as usize <= MAX_EQUATIONS { count as usize } else { 1 };
    let handles = equations.read("equations", known)?.iter().map(|equation| equation.space);
    let live: Vec<_> = handles.filter_map(|handle| Some((handle, handle.get("").ok()?))).collect();
    let leader = Integrator::leader(live.iter().map(|(_, space)| &**space)).ok();
    let found =
        live.iter().find(|(_, space)| leader.is_some_and(|leader| std::ptr::eq(&**space, leader)));
    Ok(found.map_or(first, |(handle, _)| *handle))
}

/// The caller's routines.
#[derive(Clone, Copy, Default)]
struct Callbacks<'a> {
    nonlinear: shen_stage_routine,
    fused: Option<(&'a Nonlinearity, &'a Pointwise<'a>)>,
    before_stage: shen_stage_routine,
    walls: shen_wall_routine,
    context: *mut c_void,
}

/// Gives `step` the state of each equation and the `routines`, without allocating. There is one of
/// the `count` arrays for each equation, or one for each component.
fn with_states(
    integrator: &Guarded<Integrator>,
    (count, states): (i32, List<shen_array>),
    Callbacks { nonlinear, fused, before_stage, walls, context }: Callbacks,
    step: impl FnOnce(&mut Integrator, &[ViewMut], Routines) -> Result<()>,
) -> Result<Result<()>> {
    let count = within("the number of states", count, 1..=MAX_STATES)?;
    let mut given = [shen_array::zeroed(); MAX_EQUATIONS];
    let equations = integrator.read(|integrator| {
        let sizes = integrator.spaces().map(Space::components);
        if count == sizes.len() || count != sizes.clone().sum::<usize>() {
            within("the number of states", count as i64, 1..=MAX_EQUATIONS)?;
            for (index, state) in given[..count].iter_mut().enumerate() {
                *state = states.at("states", index)?.read("states")?;
            }
            return Ok(count);
        }
        let mut first = 0;
        for (state, size) in given.iter_mut().zip(sizes.clone()) {
            *state = match size {
                1 => states.at("states", first)?.read("states")?,
                _ => shen_array::list(states, first, size)?,
            };
            first += size;
        }
        Ok(sizes.len())
    })?;
    let mut views = [ViewMut::from(&mut [0.0; 0][..]); MAX_EQUATIONS];
    for (view, state) in views.iter_mut().zip(&mut given[..equations]) {
        *view = state.view_or_list("states")?;
        if view.list.is_none() {
            *state = shen_array::of(view);
        }
    }
    let [mut nonlinear, mut before_stage] = [nonlinear, before_stage].map(|routine| {
        let (routine, given) = (routine?, &given);
        Some(move |stage: &Stage| hand_over(stage, given, |it| as_caller(|| routine(it, context))))
    });
    let mut walls = walls.map(|routine| {
        move |walls: &WallValues| hand_over_walls(walls, |it| as_caller(|| routine(it, context)))
    });
    let routines = nonlinear.iter_mut().fold(Routines::default(), Routines::nonlinear);
    let routines =
        fused.into_iter().fold(routines, |all, (term, routine)| all.fused(term, routine));
    let routines = before_stage.iter_mut().fold(routines, Routines::before_stage);
    let routines = walls.iter_mut().fold(routines, Routines::walls);
    Ok(integrator.change(|integrator| step(integrator, &views[..equations], routines)))
}

/// Plans `scheme` for `count` equations. Their spaces are over the same ranks, or else over one
/// rank each.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_create(
    scheme: shen_scheme,
    count: i32,
    equations: List<shen_equation>,
    created: Out<Handle<shen_integrator>>,
) -> shen_status {
    collective_of(
        || leader(count, &equations),
        |_| {
            let (scheme, slot) = (Scheme::decode("scheme", scheme)?, created.slot("created")?);
            let count = within("the number of equations", count, 1..=MAX_EQUATIONS)?;
            let equations = equations.read("equations", count)?.iter().map(shen_equation::decode);
            let integrator = Integrator::new(scheme, &equations.collect::<Result<Vec<_>>>()?);
            Ok(slot.issue(Guarded::new(integrator, Integrator::space)))
        },
    )
}

/// Advances the coefficients in `states` from `time` to `time + dt`. There are `count` arrays: one
/// for each equation, or one for each component of each. Their wall values stay as they are.
/// `routine` is called with `context` once in each stage.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_step(
    integrator: Handle<shen_integrator>,
    time: f64,
    dt: f64,
    routine: shen_stage_routine,
    context: *mut c_void,
    count: i32,
    states: List<shen_array>,
) -> shen_status {
    collective(integrator, |integrator| {
        required("routine", routine)?;
        with_states(
            integrator,
            (count, states),
            Callbacks { nonlinear: routine, context, ..Callbacks::default() },
            |it, states, routines| it.step_with(time, dt, states, routines),
        )
    })
}

/// As `shen_integrator_step`, with `N = 0`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_step_linear(
    integrator: Handle<shen_integrator>,
    dt: f64,
    count: i32,
    states: List<shen_array>,
) -> shen_status {
    collective(integrator, |integrator| {
        with_states(integrator, (count, states), Callbacks::default(), |it, states, _| {
            it.step_linear(dt, states)
        })
    })
}

/// As `shen_integrator_step`, with wall values that move. They follow the routine `walls`
/// through the stages, and the step ends with those of `time + dt`. Both routines get
/// `context`. A null `nonlinear` means `N = 0`, and a null `walls` keeps the wall values.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_step_with(
    integrator: Handle<shen_integrator>,
    time: f64,
    dt: f64,
    nonlinear: shen_stage_routine,
    walls: shen_wall_routine,
    context: *mut c_void,
    count: i32,
    states: List<shen_array>,
) -> shen_status {
    collective(integrator, |integrator| {
        with_states(
            integrator,
            (count, states),
            Callbacks { nonlinear, walls, context, ..Callbacks::default() },
            |it, states, routines| it.step_with(time, dt, states, routines),
        )
    })
}

/// As `shen_integrator_step_with` for one equation, whose `N` is a `nonlinearity` of its space with
/// this pointwise `routine`. With an IMEX scheme, Fourier axes and one wall axis, a stage is three
/// passes over memory.
///
/// `before_stage` sees each stage's state and time before its `N` is evaluated, and must leave the
/// stage's terms alone. It and `walls` may be null. All three routines get `context`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_step_fused(
    integrator: Handle<shen_integrator>,
    time: f64,
    dt: f64,
    nonlinearity: Handle<shen_nonlinearity>,
    routine: shen_product_routine,
    before_stage: shen_stage_routine,
    walls: shen_wall_routine,
    context: *mut c_void,
    count: i32,
    states: List<shen_array>,
) -> shen_status {
    collective(integrator, |integrator| {
        let routine = pointwise(routine, context)?;
        nonlinearity.get("nonlinearity")?.read(|nonlinearity| {
            let fused = Some((nonlinearity, &routine as &Pointwise));
            with_states(
                integrator,
                (count, states),
                Callbacks { nonlinear: None, fused, before_stage, walls, context },
                |it, states, routines| it.step_with(time, dt, states, routines),
            )
        })
    })
}

/// Gives `states` the unknowns without a time derivative, such as a pressure, that go with the
/// others at `time`. They are then as accurate as the others. The arguments are those of
/// `shen_integrator_step_with`.
///
/// `nonlinear` is called once, as a first stage. The rates of wall values that move come from their
/// values between `time - dt` and `time`, so pass a usual step as `dt`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_solve_multipliers(
    integrator: Handle<shen_integrator>,
    time: f64,
    dt: f64,
    nonlinear: shen_stage_routine,
    walls: shen_wall_routine,
    context: *mut c_void,
    count: i32,
    states: List<shen_array>,
) -> shen_status {
    collective(integrator, |integrator| {
        with_states(
            integrator,
            (count, states),
            Callbacks { nonlinear, walls, context, ..Callbacks::default() },
            |it, states, routines| it.solve_multipliers(time, dt, states, routines),
        )
    })
}

/// Changes a parameter to `re + i im` in every equation that has it. All ranks must give one
/// value.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_set_parameter(
    integrator: Handle<shen_integrator>,
    name: Text,
    re: f64,
    im: f64,
) -> shen_status {
    local(|| {
        let (name, value) = (name.read("name")?, Complex64::new(re, im));
        integrator.get("integrator")?.change(|integrator| integrator.set_parameter(name, value))
    })
}

/// Gives a profile new values in every equation that has it, as `shen_solver_set_profile` does.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_set_profile(
    integrator: Handle<shen_integrator>,
    name: Text,
    values: In<shen_array>,
) -> shen_status {
    collective(integrator, |integrator| {
        let (name, values) = (name.read("name")?, values.input("values")?);
        Ok(integrator.change(|it| it.set_profile(name, values)))
    })
}

/// Releases the handle. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_destroy(integrator: Handle<shen_integrator>) -> shen_status {
    local(|| integrator.destroy())
}
