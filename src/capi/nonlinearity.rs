//! Non-linear terms
//!
//! A nonlinearity is the `N` of an equation, in three parts: *factors* that are linear in the state,
//! a routine that makes *results* from their values at each point of a padded grid, and *terms*
//! that test the results. `shen_integrator_step_fused` runs all three within a time step.

use std::ffi::c_void;

use num_complex::Complex64;

use super::array::shen_array;
use super::call::{collective, local};
use super::form::shen_form_options;
use super::guarded::Guarded;
use super::handle::{shen_nonlinearity, shen_space};
use super::pointer::{In, List, Out, Text};
use super::product::{pointwise, shen_product_routine};
use super::registry::Handle;
use super::space::{paddings_of, shen_padding};
use super::status::shen_status;
use super::value::within;
use crate::Nonlinearity;
use crate::space::MAX_COMPONENTS;

/// Plans a term for states of `space`, on a grid with `paddings` as in `shen_space_create_padded`.
///
/// `factors` are expressions in the state with commas between, such as `u, curl(u)`, which have
/// `factor_count` components in all. `terms` is a bilinear form in the test function and the
/// `result_count` results `h1`, `h2` and so on, such as `inner(v, [h1, h2, h3])`. The trial names
/// in `options` are those of the state.
#[unsafe(no_mangle)]
pub extern "C" fn shen_nonlinearity_create(
    space: Handle<shen_space>,
    padding_count: i32,
    paddings: List<shen_padding>,
    factor_count: i32,
    factors: Text,
    result_count: i32,
    terms: Text,
    options: In<shen_form_options>,
    created: Out<Handle<shen_nonlinearity>>,
) -> shen_status {
    collective(space, |space| {
        let padding = paddings_of(space, padding_count, paddings)?;
        let factor_count = within("factor_count", factor_count, 0..=MAX_COMPONENTS)?;
        let result_count = within("result_count", result_count, 1..=MAX_COMPONENTS)?;
        let factors = (factors.read("factors")?, factor_count);
        let terms = (terms.read("terms")?, result_count);
        let (options, slot) = (options.for_space(space)?, created.slot("created")?);
        let nonlinearity = Nonlinearity::new(space, &padding, factors, terms, &options);
        Ok(slot.issue(Guarded::new(nonlinearity, Nonlinearity::space)))
    })
}

/// The inner products of `N` with each test function, for the state in `input`. Wall slots get
/// zeros. `routine` gets the factors and writes the results as in `shen_space_product`, and finds
/// `time` in its points.
#[unsafe(no_mangle)]
pub extern "C" fn shen_nonlinearity_apply(
    nonlinearity: Handle<shen_nonlinearity>,
    time: f64,
    routine: shen_product_routine,
    context: *mut c_void,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(nonlinearity, |nonlinearity| {
        let routine = pointwise(routine, context)?;
        let (input, output) = (input.input("input")?, output.output("output")?);
        Ok(nonlinearity.read(|nonlinearity| nonlinearity.apply(time, input, &routine, output)))
    })
}

/// Changes a parameter to `re + i im`, without planning again. All ranks must give one value.
#[unsafe(no_mangle)]
pub extern "C" fn shen_nonlinearity_set_parameter(
    nonlinearity: Handle<shen_nonlinearity>,
    name: Text,
    re: f64,
    im: f64,
) -> shen_status {
    local(|| {
        let (name, value) = (name.read("name")?, Complex64::new(re, im));
        nonlinearity.get("nonlinearity")?.change(|it| it.set_parameter(name, value))
    })
}

/// Gives a parameter its own value in each Fourier mode, which makes it an operator such as the
/// inverse of the Laplacian along the walls. `values` is real or complex, and is shaped like this
/// rank's coefficients of a scalar, with one element along the wall axis. It is copied. The space
/// needs Fourier axes and one wall axis.
#[unsafe(no_mangle)]
pub extern "C" fn shen_nonlinearity_set_parameter_by_mode(
    nonlinearity: Handle<shen_nonlinearity>,
    name: Text,
    values: In<shen_array>,
) -> shen_status {
    local(|| {
        let (name, values) = (name.read("name")?, values.input("values")?);
        nonlinearity.get("nonlinearity")?.change(|it| it.set_parameter_by_mode(name, values))
    })
}

/// Gives a profile new values, as `shen_solver_set_profile` does.
#[unsafe(no_mangle)]
pub extern "C" fn shen_nonlinearity_set_profile(
    nonlinearity: Handle<shen_nonlinearity>,
    name: Text,
    values: In<shen_array>,
) -> shen_status {
    collective(nonlinearity, |nonlinearity| {
        let (name, values) = (name.read("name")?, values.input("values")?);
        Ok(nonlinearity.change(|it| it.set_profile(name, values)))
    })
}

/// Releases the handle. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn shen_nonlinearity_destroy(
    nonlinearity: Handle<shen_nonlinearity>,
) -> shen_status {
    local(|| nonlinearity.destroy())
}
