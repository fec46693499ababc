//! Work memory, agreement and timings
//!
//! A space shares these with all objects that are made from it. Their calls run one at a time: a
//! second thread gets `SHEN_ERROR_BUSY`.

use std::ffi::c_void;

use super::array::shen_element;
use super::call::{collective, local};
use super::handle::shen_space;
use super::pointer::Out;
use super::registry::Handle;
use super::status::shen_status;
use super::value::{Coded, flag, size, within};
use crate::Precision;
use crate::error::{Result, ensure};

/// More bytes than any machine can address.
const MAX_BYTES: usize = isize::MAX as usize >> 3;

fn put_bytes(bytes: Out<i64>, value: usize) -> Result<()> {
    bytes.put("bytes", value.try_into().unwrap_or(i64::MAX))
}

/// The bytes of work memory that this rank needs for any call but a product, with up to `fields`
/// fields. That covers this space's own calls, and those of every operator, projector, solver and
/// integrator made so far on a space that shares its work memory.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_work_size(
    space: Handle<shen_space>,
    precision: shen_element,
    fields: i32,
    bytes: Out<i64>,
) -> shen_status {
    local(|| {
        let (space, precision) = (space.get("space")?, Precision::decode("precision", precision)?);
        put_bytes(bytes, space.work_size(precision, size("fields", fields)?))
    })
}

/// The bytes of work memory that this rank needs for a product of `inputs` fields that gives
/// `outputs` fields.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_product_work_size(
    space: Handle<shen_space>,
    precision: shen_element,
    inputs: i32,
    outputs: i32,
    bytes: Out<i64>,
) -> shen_status {
    local(|| {
        let (space, precision) = (space.get("space")?, Precision::decode("precision", precision)?);
        let (inputs, outputs) = (size("inputs", inputs)?, size("outputs", outputs)?);
        put_bytes(bytes, space.product_work_size(precision, inputs, outputs))
    })
}

/// The bytes of work memory that the library holds on this rank.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_work_allocated(
    space: Handle<shen_space>,
    bytes: Out<i64>,
) -> shen_status {
    local(|| put_bytes(bytes, space.get("space")?.work_allocated()?))
}

/// Allocates at least `bytes` of work memory now, rather than at first use.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_reserve_work(space: Handle<shen_space>, bytes: i64) -> shen_status {
    collective(space, |space| Ok(space.reserve_work(size("bytes", bytes)?)))
}

/// Makes the space work in the caller's memory, and frees its own. A call that needs more then
/// fails. The memory must stay valid until it is replaced or the last object that shares it is
/// destroyed; between calls it is the caller's to use. Null with 0 bytes undoes this.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_set_work(
    space: Handle<shen_space>,
    data: *mut c_void,
    bytes: i64,
) -> shen_status {
    local(|| {
        let (space, bytes) = (space.get("space")?, within("bytes", bytes, 0..=MAX_BYTES)?);
        ensure!(!data.is_null() || bytes == 0, Argument, "data is null, but bytes is {bytes}");
        // SAFETY: the header binds the caller to keep the memory valid.
        unsafe { space.set_work(data.cast(), bytes) }
    })
}

/// With 0, collective calls no longer make sure that all ranks fail if one does. That saves two
/// small reductions in each call, but a failure on one rank can then hang the others. 1 undoes it.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_set_agreement(space: Handle<shen_space>, on: i32) -> shen_status {
    collective(space, |space| Ok(space.set_agreement(flag("on", on)?)))
}

/// The seconds that this rank has spent in transforms and products, in exchanges and waiting, in
/// solvers, and in operators and projectors. Any of the four may be null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_timings(
    space: Handle<shen_space>,
    transforms: Out<f64>,
    exchanges: Out<f64>,
    solves: Out<f64>,
    operators: Out<f64>,
) -> shen_status {
    local(|| {
        let timings = space.get("space")?.timings();
        transforms.offer(timings.transforms);
        exchanges.offer(timings.exchanges);
        solves.offer(timings.solves);
        operators.offer(timings.operators);
        Ok(())
    })
}

/// Starts the timings again from zero.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_reset_timings(space: Handle<shen_space>) -> shen_status {
    local(|| space.get("space").map(|space| space.reset_timings()))
}
