//! Points, integrals and averages
//!
//! Every rank gets the whole result. Where the input has a last axis of fields or components, so
//! does the output.

use super::array::shen_array;
use super::call::collective;
use super::handle::shen_space;
use super::pointer::In;
use super::registry::Handle;
use super::status::shen_status;
use super::value::index;

/// The values at `points` of the series in `input`. `points` is real and the same on all ranks,
/// with a row for each point and a column for each axis. `output` has the type of a physical array,
/// and an element for each point. Each point costs a sum over all coefficients.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_evaluate(
    space: Handle<shen_space>,
    input: In<shen_array>,
    points: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        Ok(space.evaluate(input.input("input")?, points.input("points")?, output.output("output")?))
    })
}

/// The integral over the domain of the values in `input`. For one field, `output` has rank 0.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_integrate(
    space: Handle<shen_space>,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| Ok(space.integrate(input.input("input")?, output.output("output")?)))
}

/// The square root of the integral of `|u|^2`, for the values in `input`. `output` is real.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_norm(
    space: Handle<shen_space>,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| Ok(space.norm(input.input("input")?, output.output("output")?)))
}

/// The mean of the values in `input` over all axes but `axis`. `output` has an element for each
/// point of that axis, on all ranks together.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_plane_average(
    space: Handle<shen_space>,
    axis: i32,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        Ok(space.plane_average(
            index("axis", axis)?,
            input.input("input")?,
            output.output("output")?,
        ))
    })
}
