//! Transforms
//!
//! The arrays are this rank's blocks. Those of a scalar space may have a last axis of fields, which
//! then share their exchanges.

use super::array::shen_array;
use super::call::collective;
use super::handle::shen_space;
use super::pointer::In;
use super::registry::Handle;
use super::status::shen_status;
use super::value::index;

/// The coefficients of the function nearest to the values in `input`.
///
/// `walls` holds wall values, as Fourier coefficients along periodic axes. It is shaped like
/// `output`, but with one element along the wall axis for each condition. With several wall axes it
/// is a whole array of coefficients, whose wall slots are read. If it is null, the wall values of
/// the bases are used.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_forward(
    space: Handle<shen_space>,
    input: In<shen_array>,
    walls: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        Ok(space.forward(
            input.input("input")?,
            walls.optional_input("walls")?,
            output.output("output")?,
        ))
    })
}

/// The inner products of `input` with each test function. Wall values go to the last slots as in
/// `shen_space_forward`, ready for a solver.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_inner(
    space: Handle<shen_space>,
    input: In<shen_array>,
    walls: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        Ok(space.inner(
            input.input("input")?,
            walls.optional_input("walls")?,
            output.output("output")?,
        ))
    })
}

/// The values on the grid of the series in `input`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_backward(
    space: Handle<shen_space>,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| Ok(space.backward(input.input("input")?, output.output("output")?)))
}

/// The same series in plain polynomials along each wall axis.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_to_plain(
    space: Handle<shen_space>,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| Ok(space.to_plain(input.input("input")?, output.output("output")?)))
}

/// A series of plain polynomials in this space, as in `shen_basis_from_plain`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_from_plain(
    space: Handle<shen_space>,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| Ok(space.from_plain(input.input("input")?, output.output("output")?)))
}

/// Turns values on the grid of the walls across `axis` into wall values.
///
/// `values` is shaped like this rank's physical block, but with one element along `axis` for each
/// condition. `output` is the `walls` of `shen_space_forward`, or a whole array of coefficients. Of
/// the latter, only the wall slots along `axis` are written.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_forward_walls(
    space: Handle<shen_space>,
    axis: i32,
    values: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        let axis = index("axis", axis)?;
        Ok(space.forward_walls(axis, values.input("values")?, output.output("output")?))
    })
}

/// Gives the series in `coefficients` the wall values in `walls`, which is shaped as for
/// `shen_space_forward`. The result is the nearest function that has them, as from a backward
/// transform and a forward one with `walls`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_set_walls(
    space: Handle<shen_space>,
    walls: In<shen_array>,
    coefficients: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        Ok(space.set_walls(walls.input("walls")?, coefficients.output("coefficients")?))
    })
}

/// Makes the `coefficients` of a real field conjugate-symmetric where both modes of a pair are
/// stored, which leaves its values as they are. The mean mode keeps its imaginary part, and a space
/// without a real axis has nothing to change.
///
/// Rounding breaks the symmetry, and a growing linear term amplifies the error without limit.
/// Integrators make this call after each step; make it in a time loop of your own.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_enforce_symmetry(
    space: Handle<shen_space>,
    coefficients: In<shen_array>,
) -> shen_status {
    collective(space, |space| Ok(space.enforce_symmetry(coefficients.output("coefficients")?)))
}
