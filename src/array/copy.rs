//! Copying between patches with any strides.

use super::{MAX_RANK, Patch, Real, Sweep};
use crate::error::Result;

/// Copies the elements that both patches hold, for each field that both have.
pub(crate) fn copy<T: Real>(from: &Patch, to: &Patch) -> Result<()> {
    let (from, to) = (from.within(&to.region), to.within(&from.region));
    assert!(to.writable && from.element == to.element);
    if from.region.is_empty() {
        return Ok(());
    }
    let (axis, fields) = (from.fastest_axis().unwrap_or(0), from.fields.min(to.fields));
    let is_run = |patch: &Patch| {
        patch.is_contiguous(axis) && patch.is_interleaved() == patch.element.is_complex()
    };
    if is_run(&from) && is_run(&to) {
        copy_runs(&from, &to, axis, fields);
        return Ok(());
    }
    Sweep::new(axis, &[&[from], &[to]]).run::<T>(from.region.end(axis), &|tile, rows| {
        for field in 0..fields {
            tile.load(0, field, rows);
            tile.store(1, field, rows);
        }
        Ok(())
    })
}

/// Copies patches of one region whose lines along `axis` are contiguous.
fn copy_runs(from: &Patch, to: &Patch, axis: usize, fields: usize) {
    let (lines, bytes) =
        (from.region.with(axis, 0, 1), from.region.count[axis] * from.element.size());
    let mut order: [usize; MAX_RANK] = std::array::from_fn(|d| d);
    order.sort_unstable_by_key(|&d| from.strides[d].unsigned_abs());
    for field in 0..fields as isize {
        for index in lines.indices(order) {
            let at =
                |p: &Patch| p.re.wrapping_offset(p.offset(&index, axis) + field * p.field_stride);
            // SAFETY: both patches hold this line. They are apart, or the very same memory.
            unsafe { at(to).copy_from(at(from), bytes) };
        }
    }
}
