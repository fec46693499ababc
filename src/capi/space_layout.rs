//! The layout of a space
//!
//! Lists have one element for each axis of the space, unless the call says otherwise.

use std::ffi::{c_char, c_void};

use super::array::{shen_array, shen_element, shen_layout};
use super::basis::{lend, shen_side};
use super::call::local;
use super::handle::shen_space;
use super::pointer::{Out, OutList};
use super::registry::Handle;
use super::space::shen_exchange;
use super::status::shen_status;
use super::value::{Coded, index, signed};
use crate::error::Result;
use crate::{Element, Precision, Side, Space};

/// The bytes that the name of an axis can take, with its closing zero.
pub const SHEN_NAME_SIZE: i32 = 32;

fn element_of(space: &Space, side: shen_side, precision: shen_element) -> Result<Element> {
    Ok(space.element(Side::decode("side", side)?, Precision::decode("precision", precision)?))
}

/// The extents of this rank's block.
fn extents(space: &Space, side: shen_side) -> Result<&[usize]> {
    Ok(&space.region(Side::decode("side", side)?).count[..space.rank()])
}

fn short(values: &[usize]) -> impl ExactSizeIterator<Item = i32> {
    values.iter().map(|&value| value as i32)
}

/// A view of `data` as this rank's block, with no gaps. `precision` is `SHEN_F32` or `SHEN_F64`;
/// the space decides whether the elements are complex. Components are the last axis of the view,
/// and follow each other in memory in both layouts.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_view(
    space: Handle<shen_space>,
    side: shen_side,
    precision: shen_element,
    layout: shen_layout,
    data: *mut c_void,
    view: Out<shen_array>,
) -> shen_status {
    local(|| {
        let space = space.get("space")?;
        let element = element_of(&space, side, precision)?;
        let field = shen_array::dense(element, layout, extents(&space, side)?, data)?;
        view.put_view(if space.parts().is_empty() {
            field
        } else {
            field.stacked(space.components())?
        })
    })
}

/// The bytes that `data` needs for `shen_space_view`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_bytes(
    space: Handle<shen_space>,
    side: shen_side,
    precision: shen_element,
    bytes: Out<i64>,
) -> shen_status {
    local(|| {
        let space = space.get("space")?;
        let point = element_of(&space, side, precision)?.size() * space.components();
        bytes.put("bytes", signed(extents(&space, side)?).fold(point as i64, i64::saturating_mul))
    })
}

/// The type of an array on one side. A space with no Fourier axis is given as real, but also takes
/// complex arrays on both sides.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_element(
    space: Handle<shen_space>,
    side: shen_side,
    precision: shen_element,
    element: Out<shen_element>,
) -> shen_status {
    local(|| element.put("element", element_of(&*space.get("space")?, side, precision)?.encode()))
}

/// The number of axes.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_rank(space: Handle<shen_space>, rank: Out<i32>) -> shen_status {
    local(|| rank.put("rank", space.get("space")?.rank() as i32))
}

/// The number of components, which is 1 for a scalar space.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_components(
    space: Handle<shen_space>,
    components: Out<i32>,
) -> shen_status {
    local(|| components.put("components", space.get("space")?.components() as i32))
}

/// The components of each part, such as 3 and 1 for a velocity with a pressure, and the `count` of
/// parts, which is 0 for a scalar space. `parts` has room for `capacity` numbers, or is null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_parts(
    space: Handle<shen_space>,
    capacity: i64,
    parts: OutList<i32>,
    count: Out<i64>,
) -> shen_status {
    local(|| parts.put_counted(capacity, count, short(space.get("space")?.parts())))
}

/// The name of an axis. `name` has room for `SHEN_NAME_SIZE` bytes.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_name(
    space: Handle<shen_space>,
    axis: i32,
    name: OutList<c_char>,
) -> shen_status {
    local(|| {
        let (space, axis) = (space.get("space")?, index("axis", axis)?);
        space.check_axis(axis)?;
        let letters = space.names()[axis].bytes().take(SHEN_NAME_SIZE as usize - 1);
        name.put("name", letters.chain([0]).map(|byte| byte as c_char))
    })
}

/// The shape of the global array.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_shape(
    space: Handle<shen_space>,
    side: shen_side,
    shape: OutList<i64>,
) -> shen_status {
    local(|| shape.put("shape", signed(space.get("space")?.shape(Side::decode("side", side)?))))
}

/// Where this rank's block starts in the global array, and its extents. Either list may be null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_block(
    space: Handle<shen_space>,
    side: shen_side,
    start: OutList<i64>,
    count: OutList<i64>,
) -> shen_status {
    local(|| {
        let space = space.get("space")?;
        let block = space.region(Side::decode("side", side)?);
        start.offer(signed(&block.start[..space.rank()]));
        count.offer(signed(&block.count[..space.rank()]));
        Ok(())
    })
}

/// The axes in the order in which a forward transform takes them.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_order(space: Handle<shen_space>, order: OutList<i32>) -> shen_status {
    local(|| order.put("order", short(space.get("space")?.order())))
}

/// The process grid and its length `count`, which is 0 if the caller gave both blocks. `grid` has
/// room for `capacity` numbers, or is null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_grid(
    space: Handle<shen_space>,
    capacity: i64,
    grid: OutList<i32>,
    count: Out<i64>,
) -> shen_status {
    local(|| grid.put_counted(capacity, count, short(space.get("space")?.grid())))
}

/// How messages are sent.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_exchange(
    space: Handle<shen_space>,
    exchange: Out<shen_exchange>,
) -> shen_status {
    local(|| exchange.put("exchange", space.get("space")?.exchange().encode()))
}

/// The threads that this rank uses.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_threads(space: Handle<shen_space>, threads: Out<i32>) -> shen_status {
    local(|| threads.put("threads", space.get("space")?.threads() as i32))
}

/// The coordinates of this rank's points along `axis`, lent as in `shen_basis_points`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_points(
    space: Handle<shen_space>,
    axis: i32,
    values: Out<*const f64>,
    count: Out<i64>,
) -> shen_status {
    local(|| lend(space.get("space")?.points(index("axis", axis)?)?, values, count))
}

/// The weights in an inner product of this rank's points along `axis`, lent as in
/// `shen_basis_points`. For integrals with no weight function, see `shen_space_integrate`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_weights(
    space: Handle<shen_space>,
    axis: i32,
    values: Out<*const f64>,
    count: Out<i64>,
) -> shen_status {
    local(|| lend(space.get("space")?.weights(index("axis", axis)?)?, values, count))
}

/// The wavenumbers of this rank's modes along `axis`, lent as in `shen_basis_points`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_space_wavenumbers(
    space: Handle<shen_space>,
    axis: i32,
    values: Out<*const f64>,
    count: Out<i64>,
) -> shen_status {
    local(|| lend(space.get("space")?.wavenumbers(index("axis", axis)?)?, values, count))
}
