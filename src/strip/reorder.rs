//! Copying between a large array and a buffer whose axes are in another order.
//!
//! It goes in squares that are one cache line wide on both sides. So each line is used up at once,
//! and strides that map many lines to one set of the cache do no harm.

use super::{copy, prefetch};
use crate::array::{Index, MAX_RANK, Patch};
use crate::error::Result;
use crate::simd::Real;

/// As [`copy`], for patches of one field that are apart.
pub(crate) fn reorder<T: Real>(from: &Patch, to: &Patch) -> Result<()> {
    let (from, to) = (from.within(&to.region), to.within(&from.region));
    let run_axis = |patch: &Patch| patch.fastest_axis().filter(|&axis| patch.has_plain_lines(axis));
    let axes = run_axis(&from).zip(run_axis(&to)).filter(|(a, b)| a != b);
    let Some((along_from, along_to)) = axes.filter(|_| !from.region.is_empty()) else {
        return copy::<T>(&from, &to);
    };
    assert!(to.writable && from.element == to.element && from.fields == 1 && to.fields == 1);
    match from.element.size() {
        4 => copy_squares::<4, 16>(&from, &to, [along_from, along_to]),
        8 => copy_squares::<8, 8>(&from, &to, [along_from, along_to]),
        _ => copy_squares::<16, 4>(&from, &to, [along_from, along_to]),
    }
    Ok(())
}

/// Copies elements of `SIZE` bytes between patches of one region, which are contiguous along the
/// first and the second of two different axes.
fn copy_squares<const SIZE: usize, const SIDE: usize>(
    from: &Patch,
    to: &Patch,
    [a, b]: [usize; 2],
) {
    let (from_step, to_step, count) = (from.strides[b], to.strides[a], from.region.count);
    // Squares are prefetched one band ahead, so bands run along the shorter axis.
    let (inner, outer) = if count[a] < count[b] { (a, b) } else { (b, a) };
    let mut order: Index = std::array::from_fn(|axis| axis);
    order.sort_unstable_by_key(|&axis| from.strides[axis].unsigned_abs());
    let start = from.region.start;
    for plane in from.region.with(a, start[a], 1).with(b, start[b], 1).indices(order) {
        let corners = [from, to].map(|p| p.re.wrapping_offset(p.offset(&plane, MAX_RANK)));
        for (i, j) in (0..count[outer])
            .step_by(SIDE)
            .flat_map(|i| (0..count[inner]).step_by(SIDE).map(move |j| (i, j)))
        {
            let at = |side: usize, p: &Patch, i: usize| {
                corners[side]
                    .wrapping_offset(i as isize * p.strides[outer] + j as isize * p.strides[inner])
            };
            for row in 0..SIDE as isize {
                prefetch(at(0, from, i + SIDE).wrapping_offset(row * from_step));
                prefetch(at(1, to, i + SIDE).wrapping_offset(row * to_step));
            }
            let left = |axis: usize| count[axis] - if axis == inner { j } else { i };
            let (source, target) = ((at(0, from, i), from_step), (at(1, to, i), to_step));
            // SAFETY: both patches hold these elements, and they are apart.
            unsafe {
                match [left(a).min(SIDE), left(b).min(SIDE)] {
                    sides if sides == [SIDE; 2] => {
                        transpose::<SIZE, SIDE>(source, target, [SIDE; 2])
                    }
                    sides => transpose::<SIZE, SIDE>(source, target, sides),
                }
            }
        }
    }
}

/// Turns `rows` rows of `columns` elements into `columns` rows. Each side is an address and the
/// bytes from one row to the next.
///
/// # Safety
/// Both sides must hold their rows, of at most `SIDE` elements.
#[inline(always)]
unsafe fn transpose<const SIZE: usize, const SIDE: usize>(
    (from, from_step): (*mut u8, isize),
    (to, to_step): (*mut u8, isize),
    [columns, rows]: [usize; 2],
) {
    let mut square = [[[0u8; SIZE]; SIDE]; SIDE];
    for (row, elements) in square.iter_mut().enumerate().take(rows) {
        let start = from.wrapping_offset(row as isize * from_step).cast::<[u8; SIZE]>();
        for (column, element) in elements.iter_mut().enumerate().take(columns) {
            // SAFETY: as the caller promises.
            *element = unsafe { *start.wrapping_add(column) };
        }
    }
    for column in 0..columns {
        let start = to.wrapping_offset(column as isize * to_step).cast::<[u8; SIZE]>();
        for (row, elements) in square.iter().enumerate().take(rows) {
            // SAFETY: as the caller promises.
            unsafe { *start.wrapping_add(row) = elements[column] };
        }
    }
}
