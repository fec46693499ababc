//! Transposes
//!
//! A transpose moves an array between two sets of blocks, with no transform. The array may be real
//! or complex, and have a last axis of fields.

use super::array::shen_array;
use super::call::{collective, collective_over, local};
use super::handle::shen_transpose;
use super::pointer::{In, List, Out};
use super::registry::Handle;
use super::space::block;
use super::status::shen_status;
use super::value::within;
use crate::{MAX_AXES, Transpose};

/// Plans for a global array of `shape`, of which this rank holds first the block `from` and then
/// the block `to`. `comm` is a Fortran handle; `shen_transpose_create` takes an `MPI_Comm`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_transpose_create_fint(
    comm: i32,
    rank: i32,
    shape: List<i64>,
    from_start: List<i64>,
    from_count: List<i64>,
    to_start: List<i64>,
    to_count: List<i64>,
    created: Out<Handle<shen_transpose>>,
) -> shen_status {
    collective_over(comm, |comm| {
        let rank = within("rank", rank, 1..=MAX_AXES)?;
        let (shape, from) =
            (shape.sizes("shape", rank)?, block("from", rank, &from_start, &from_count)?);
        let to = block("to", rank, &to_start, &to_count)?;
        Ok(created.slot("created")?.issue(Transpose::new(comm, &shape, &from, &to)))
    })
}

/// Releases the handle. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn shen_transpose_destroy(transpose: Handle<shen_transpose>) -> shen_status {
    local(|| transpose.destroy())
}

/// Moves an array from the first blocks to the second.
#[unsafe(no_mangle)]
pub extern "C" fn shen_transpose_forward(
    transpose: Handle<shen_transpose>,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(transpose, |transpose| {
        Ok(transpose.forward(input.input("input")?, output.output("output")?))
    })
}

/// Moves an array from the second blocks to the first.
#[unsafe(no_mangle)]
pub extern "C" fn shen_transpose_backward(
    transpose: Handle<shen_transpose>,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(transpose, |transpose| {
        Ok(transpose.backward(input.input("input")?, output.output("output")?))
    })
}
