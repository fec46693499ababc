//! Forms
//!
//! A form is a string in the language of `docs/forms.md`, such as `inner(v, div(grad(u)) - a*u)`.
//! It is planned once as a matrix, an operator, a solver or a projector. Between scalar spaces, the
//! arrays of a call may have a last axis of fields.

use num_complex::Complex64;

use super::array::shen_array;
use super::call::{collective, local};
use super::guarded::Guarded;
use super::handle::{
    shen_basis, shen_matrix, shen_operator, shen_projector, shen_solver, shen_space,
};
use super::pointer::{In, List, Out, Tagged, Text};
use super::registry::Handle;
use super::status::shen_status;
use super::value::within;
use crate::error::Result;
use crate::{FormOptions, Matrix, Operator, Projector, Side, Solver, Space};

/// The most parameters, and the most profiles, that one form can be given.
const MAX_NAMES: usize = 1024;

/// A constant in a form that can be changed later.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_parameter {
    /// Its name in the form.
    pub name: Text,
    /// The real part of its value.
    pub re: f64,
    /// The imaginary part.
    pub im: f64,
}

impl List<shen_parameter> {
    /// The name and the value of each of `count` parameters.
    pub(super) fn named(&self, count: i32) -> Result<Vec<(&str, Complex64)>> {
        let given = self.read("parameters", within("parameter_count", count, 0..=MAX_NAMES)?)?;
        let names = given.iter().map(|it| it.name.read("the name of a parameter"));
        names.zip(given).map(|(name, it)| Ok((name?, Complex64::new(it.re, it.im)))).collect()
    }
}

/// A coefficient in a form that is given by its values.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_profile {
    /// Its name in the form.
    pub name: Text,
    /// The name of the axis, or several with commas between. With `*`, the profile has one value
    /// until it is set on each rank's block of the grid.
    pub axis: Text,
    /// The number of points of the test space along those axes, on all ranks together.
    pub count: i64,
    /// The value at each point, with the last of the axes fastest.
    pub values: List<f64>,
}

/// What the names in a form stand for. All of it is copied.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_form_options {
    /// `sizeof(shen_form_options)`.
    pub struct_size: i64,
    /// The number of `parameters`.
    pub parameter_count: i32,
    /// The number of `profiles`.
    pub profile_count: i32,
    /// The named constants.
    pub parameters: List<shen_parameter>,
    /// The named coefficients.
    pub profiles: List<shen_profile>,
    /// A name for each part of the test function, with commas between. By default `v` or `v,q`.
    pub test_names: Text,
    /// The same for the trial function. By default `u` or `u,p`.
    pub trial_names: Text,
    /// The terms of a coefficient's series along a wall axis are dropped below this share of its
    /// largest value, which narrows its band. By default only rounding errors are dropped.
    pub profile_tolerance: f64,
}

// SAFETY: the struct starts with its size, and holds only numbers and raw pointers.
unsafe impl Tagged for shen_form_options {}

impl In<shen_form_options> {
    pub(super) fn for_space(self, test: &Space) -> Result<FormOptions> {
        self.decode(test.shape(Side::Physical).iter().product())
    }

    /// No profile can have more than `points` values.
    fn decode(self, points: usize) -> Result<FormOptions> {
        let given = self.or_default("options")?;
        let mut options = FormOptions::default()
            .profile_tolerance(given.profile_tolerance)
            .test_names(&given.test_names.names("test_names")?)
            .trial_names(&given.trial_names.names("trial_names")?);
        for (name, value) in given.parameters.named(given.parameter_count)? {
            options = options.parameter(name, value);
        }
        let count = within("profile_count", given.profile_count, 0..=MAX_NAMES)?;
        for shen_profile { name, axis, count, values } in given.profiles.read("profiles", count)? {
            let count = within("the number of values of a profile", *count, 1..=points)?;
            options = options.profile(
                name.read("the name of a profile")?,
                axis.read("the axis of a profile")?,
                values.read("the values of a profile", count)?,
            );
        }
        Ok(options)
    }
}

/// Makes the matrix of a form on two bases, whose axis is called `x`. Rows belong to `test`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_create(
    test: Handle<shen_basis>,
    trial: Handle<shen_basis>,
    form: Text,
    options: In<shen_form_options>,
    created: Out<Handle<shen_matrix>>,
) -> shen_status {
    local(|| {
        let (test, trial, form) = (test.get("test")?, trial.get("trial")?, form.read("form")?);
        let options = options.decode(test.physical_len())?;
        created.slot("created")?.issue(Matrix::from_form(&test, &trial, form, &options))
    })
}

/// Plans `form` as an operator. The spaces have the same sizes and spectral blocks, and may differ
/// in their wall bases and components.
#[unsafe(no_mangle)]
pub extern "C" fn shen_operator_create(
    test: Handle<shen_space>,
    trial: Handle<shen_space>,
    form: Text,
    options: In<shen_form_options>,
    created: Out<Handle<shen_operator>>,
) -> shen_status {
    collective(test, |test| {
        let (trial, options, slot) =
            (trial.get("trial")?, options.for_space(test)?, created.slot("created")?);
        let op = Operator::new(test, &trial, form.read("form")?, &options);
        Ok(slot.issue(Guarded::new(op, Operator::space)))
    })
}

/// The form's value for each test function, where `input` has the coefficients of the trial
/// function. Wall slots get zeros.
#[unsafe(no_mangle)]
pub extern "C" fn shen_operator_apply(
    op: Handle<shen_operator>,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(op, |op| {
        let (input, output) = (input.input("input")?, output.output("output")?);
        Ok(op.read(|op| op.apply(input, output)))
    })
}

/// Changes a parameter to `re + i im`, without planning again. All ranks must give one value.
#[unsafe(no_mangle)]
pub extern "C" fn shen_operator_set_parameter(
    op: Handle<shen_operator>,
    name: Text,
    re: f64,
    im: f64,
) -> shen_status {
    local(|| {
        let (name, value) = (name.read("name")?, Complex64::new(re, im));
        op.get("operator")?.change(|op| op.set_parameter(name, value))
    })
}

/// Gives a profile new real `values`, which are copied. They have an axis for each of the
/// profile's, or for `*` the shape of this rank's block of the test space's grid. If they are
/// refused, nothing changes.
#[unsafe(no_mangle)]
pub extern "C" fn shen_operator_set_profile(
    op: Handle<shen_operator>,
    name: Text,
    values: In<shen_array>,
) -> shen_status {
    collective(op, |op| {
        let (name, values) = (name.read("name")?, values.input("values")?);
        Ok(op.change(|it| it.set_profile(name, values)))
    })
}

/// Releases the handle. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn shen_operator_destroy(op: Handle<shen_operator>) -> shen_status {
    local(|| op.destroy())
}

/// Plans the inverse of `form`, whose test and trial functions are of one space.
#[unsafe(no_mangle)]
pub extern "C" fn shen_solver_create(
    space: Handle<shen_space>,
    form: Text,
    options: In<shen_form_options>,
    created: Out<Handle<shen_solver>>,
) -> shen_status {
    collective(space, |space| {
        let (form, options, slot) =
            (form.read("form")?, options.for_space(space)?, created.slot("created")?);
        Ok(slot.issue(Guarded::new(Solver::new(space, form, &options), Solver::space)))
    })
}

/// Plans a solver of `a div(grad(u)) + b u = f` for each component, with parameters `a` and `b`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_solver_create_helmholtz(
    space: Handle<shen_space>,
    a: f64,
    b: f64,
    created: Out<Handle<shen_solver>>,
) -> shen_status {
    collective(space, |space| {
        Ok(created
            .slot("created")?
            .issue(Guarded::new(Solver::helmholtz(space, a, b), Solver::space)))
    })
}

/// Plans a solver of `a div(grad(div(grad(u)))) + b div(grad(u)) + c u = f` for each component,
/// with parameters `a`, `b` and `c`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_solver_create_biharmonic(
    space: Handle<shen_space>,
    a: f64,
    b: f64,
    c: f64,
    created: Out<Handle<shen_solver>>,
) -> shen_status {
    collective(space, |space| {
        let slot = created.slot("created")?;
        Ok(slot.issue(Guarded::new(Solver::biharmonic(space, a, b, c), Solver::space)))
    })
}

/// Solves for the inner products in `input`, whose wall slots pass to `output`. A form that is
/// blind to the constant gives it a zero coefficient.
#[unsafe(no_mangle)]
pub extern "C" fn shen_solver_solve(
    solver: Handle<shen_solver>,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(solver, |solver| {
        let (input, output) = (input.input("input")?, output.output("output")?);
        Ok(solver.read(|solver| solver.solve(input, output)))
    })
}

/// Changes a parameter to `re + i im`, without planning again. All ranks must give one value.
#[unsafe(no_mangle)]
pub extern "C" fn shen_solver_set_parameter(
    solver: Handle<shen_solver>,
    name: Text,
    re: f64,
    im: f64,
) -> shen_status {
    local(|| {
        let (name, value) = (name.read("name")?, Complex64::new(re, im));
        solver.get("solver")?.change(|solver| solver.set_parameter(name, value))
    })
}

/// Gives a profile new real `values`, which are copied. They have an axis for each of the
/// profile's, or for `*` the shape of this rank's block of the grid. If they are refused, nothing
/// changes.
#[unsafe(no_mangle)]
pub extern "C" fn shen_solver_set_profile(
    solver: Handle<shen_solver>,
    name: Text,
    values: In<shen_array>,
) -> shen_status {
    collective(solver, |solver| {
        let (name, values) = (name.read("name")?, values.input("values")?);
        Ok(solver.change(|it| it.set_profile(name, values)))
    })
}

/// Releases the handle. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn shen_solver_destroy(solver: Handle<shen_solver>) -> shen_status {
    local(|| solver.destroy())
}

/// Plans the projection onto `target` of a linear `expression`, such as `curl(u)`, in a function of
/// `source`. Several expressions, with commas between, fill the components of `target` in turn. The
/// ranks are those of `target`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_projector_create(
    source: Handle<shen_space>,
    target: Handle<shen_space>,
    expression: Text,
    options: In<shen_form_options>,
    created: Out<Handle<shen_projector>>,
) -> shen_status {
    collective(target, |target| {
        let (source, options, slot) =
            (source.get("source")?, options.for_space(target)?, created.slot("created")?);
        let projector = Projector::new(&source, target, expression.read("expression")?, &options);
        Ok(slot.issue(Guarded::new(projector, Projector::space)))
    })
}

/// The coefficients of the function nearest to the expression. `walls` is as in
/// `shen_space_forward`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_projector_apply(
    projector: Handle<shen_projector>,
    input: In<shen_array>,
    walls: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(projector, |projector| {
        let (input, walls) = (input.input("input")?, walls.optional_input("walls")?);
        let output = output.output("output")?;
        Ok(projector.read(|projector| projector.apply(input, walls, output)))
    })
}

/// Changes a parameter to `re + i im`, without planning again. All ranks must give one value.
#[unsafe(no_mangle)]
pub extern "C" fn shen_projector_set_parameter(
    projector: Handle<shen_projector>,
    name: Text,
    re: f64,
    im: f64,
) -> shen_status {
    local(|| {
        let (name, value) = (name.read("name")?, Complex64::new(re, im));
        projector.get("projector")?.change(|projector| projector.set_parameter(name, value))
    })
}

/// Gives a profile new real `values`, which are copied. They have an axis for each of the
/// profile's, or for `*` the shape of this rank's block of the target's grid. If they are refused,
/// nothing changes.
#[unsafe(no_mangle)]
pub extern "C" fn shen_projector_set_profile(
    projector: Handle<shen_projector>,
    name: Text,
    values: In<shen_array>,
) -> shen_status {
    collective(projector, |projector| {
        let (name, values) = (name.read("name")?, values.input("values")?);
        Ok(projector.change(|it| it.set_profile(name, values)))
    })
}

/// Releases the handle. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn shen_projector_destroy(projector: Handle<shen_projector>) -> shen_status {
    local(|| projector.destroy())
}
