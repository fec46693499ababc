//! Copying between patches with any strides.

use super::Sweep;
use crate::array::{MAX_RANK, Patch};
use crate::error::Result;
use crate::simd::Real;

/// Copies the elements that both patches hold, for each field that both have.
pub(crate) fn copy<T: Real>(from: &Patch, to: &Patch) -> Result<()> {
    let (from, to) = (from.within(&to.region), to.within(&from.region));
    assert!(to.writable && from.element == to.element);
    if from.region.is_empty() {
        return Ok(());
    }
    let (axis, fields) = (from.fastest_axis().unwrap_or(0), from.fields.min(to.fields));
    if from.has_plain_lines(axis) && to.has_plain_lines(axis) {
        (0..fields).for_each(|field| copy_lines(&from.field(field), &to.field(field)));
        return Ok(());
    }
    Sweep::new(axis, &[&[from], &[to]]).run::<T>(from.region.end(axis), &|strip, rows| {
        for field in 0..fields {
            strip.load(0, field, rows);
            strip.store(1, field, rows);
        }
        Ok(())
    })
}

/// Copies patches of one region that are contiguous along one axis, in pieces as long as can be.
fn copy_lines(from: &Patch, to: &Patch) {
    let mut order: [usize; MAX_RANK] = std::array::from_fn(|d| d);
    order.sort_unstable_by_key(|&d| from.strides[d].unsigned_abs());
    let (mut starts, mut bytes) = (from.region, from.element.size());
    for d in order {
        if from.strides[d] == bytes as isize && to.strides[d] == bytes as isize {
            bytes *= std::mem::replace(&mut starts.count[d], 1);
        }
    }
    // The pieces along one axis take a plain loop.
    let inner = order.into_iter().find(|&d| starts.count[d] > 1).unwrap_or(0);
    let pieces = std::mem::replace(&mut starts.count[inner], 1) as isize;
    for index in starts.indices(order) {
        let [source, target] =
            [from, to].map(|patch| patch.re.wrapping_offset(patch.offset(&index, MAX_RANK)));
        for piece in 0..pieces {
            // SAFETY: both patches hold this piece. They are apart, or the very same memory.
            unsafe {
                let source = source.offset(piece * from.strides[inner]);
                target.offset(piece * to.strides[inner]).copy_from(source, bytes);
            }
        }
    }
}
