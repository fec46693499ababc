//! Putting the pieces of a file into the caller's array, a box at a time.

use num_complex::Complex64;

use super::resample::Run;
use crate::array::{Buffer, Element, MAX_RANK, Patch, Precision, Region, ViewMut};
use crate::error::Result;
use crate::pencil::Packed;
use crate::simd::{Real, dispatch, with_precision};
use crate::strip::{Sweep, reorder};

/// How the elements of a file become those of the array. Later kinds cover the earlier ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mapping {
    /// Each is the one at its own index.
    Verbatim,
    /// Each is zero, or a multiple of one element.
    Resampled,
    /// Some are sums. Their terms may nearly cancel, so they are added in double precision.
    Converted,
}

/// What one rank takes from a file.
pub(super) struct Selection {
    /// For each group of fields that have the same bases: the runs along each axis of the array.
    pub groups: Vec<Vec<Vec<Run>>>,
    pub mapping: Mapping,
}

impl Selection {
    /// The smallest box of the file that holds all of it.
    pub fn bounds(&self) -> Region {
        let mut bounds = Region::whole(&[0]);
        for axis in 0..self.groups.first().map_or(0, Vec::len) {
            let runs = || self.groups.iter().flat_map(|group| &group[axis]);
            let start = runs().map(|run| run.saved).min().unwrap_or(0);
            let end = runs().map(|run| run.saved + run.len).max().unwrap_or(0);
            bounds = bounds.with(axis, start, end - start);
        }
        bounds
    }
}

/// The state of one read.
pub(super) struct Scatter<'a> {
    selection: &'a Selection,
    array: ViewMut<'a>,
    /// The array in double precision, while a conversion sums it.
    sums: Option<Buffer>,
    /// Room for a piece, or for the sums, in the other precision.
    rounded: Buffer,
}

impl<'a> Scatter<'a> {
    /// Reserves the memory for pieces of up to `piece_len` elements. It writes nothing yet.
    pub fn new(
        selection: &'a Selection,
        array: ViewMut<'a>,
        (element, piece_len): (Element, usize),
    ) -> Result<Self> {
        let len = array.shape().iter().product::<usize>();
        let (sums, room) = match selection.mapping {
            Mapping::Converted => (Some(len), len.max(piece_len)),
            _ if element.precision() == array.precision() => (None, 0),
            _ => (None, piece_len),
        };
        let buffer = |len: usize| Buffer::new(len * size_of::<Complex64>());
        Ok(Self { selection, array, sums: sums.map(buffer).transpose()?, rounded: buffer(room)? })
    }

    /// Puts the selected elements of a piece in their places.
    pub fn take(&self, piece: &Packed) -> Result<()> {
        match self.sums() {
            Some(sums) => {
                // SAFETY: the buffer holds the sums.
                self.place(piece, std::iter::once(unsafe { sums.patch() }), Precision::Double)
            }
            None => self.place(piece, self.array.boxes(), self.array.precision()),
        }
    }

    fn place<'b>(
        &self,
        piece: &Packed,
        targets: impl Iterator<Item = Patch<'b>>,
        precision: Precision,
    ) -> Result<()> {
        let (source, targets) = (self.in_precision(piece, precision), targets.collect::<Vec<_>>());
        for group in &self.selection.groups {
            let counts: Vec<_> = group.iter().map(Vec::len).collect();
            for choice in Region::whole(&counts).indices(piece.order) {
                let (mut saved, mut local, mut factor) = (Region::whole(&[]), [0; MAX_RANK], 1.0);
                for (axis, runs) in group.iter().enumerate() {
                    let run = runs[choice[axis]];
                    saved = saved.with(axis, run.saved, run.len);
                    (local[axis], factor) = (run.local, factor * run.factor);
                }
                // The same elements, at their indices in the array.
                let mut from = source.within(&saved);
                from.region.start =
                    std::array::from_fn(|d| local[d] + from.region.start[d] - saved.start[d]);
                for to in targets.iter().map(|target| target.within(&from.region)) {
                    if !to.region.is_empty() {
                        with_precision!(precision, T => self.put::<T>(from.within(&to.region), to, factor))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Writes zeros, if the pieces will leave elements out.
    pub fn start(&self) -> Result<()> {
        if self.selection.mapping != Mapping::Resampled {
            return Ok(());
        }
        with_precision!(self.array.precision(), T => self.array.boxes().try_for_each(clear::<T>))
    }

    /// Gives the array the sums of a conversion.
    pub fn finish(&self) -> Result<()> {
        let Some(sums) = self.sums() else { return Ok(()) };
        let sums = self.in_precision(&sums, self.array.precision());
        with_precision!(self.array.precision(), T => self.array.boxes().try_for_each(|own| reorder::<T>(&sums, &own)))
    }

    fn sums(&self) -> Option<Packed> {
        self.sums.as_ref().map(|buffer| Packed {
            data: buffer.as_ptr(),
            element: Element::new(Precision::Double, self.array.element().is_complex()),
            region: Region::whole(self.array.shape()),
            order: self.array.order(),
        })
    }

    /// The numbers of a piece, or of the sums, in `precision`.
    fn in_precision(&self, packed: &Packed, precision: Precision) -> Patch<'_> {
        let element = Element::new(precision, packed.element.is_complex());
        let (from, to) = (packed.data, self.rounded.as_ptr());
        let len = packed.region.len() << usize::from(element.is_complex());
        // SAFETY: the packed memory holds its box, and `rounded` has room for as many numbers.
        unsafe {
            match precision {
                _ if element == packed.element => return packed.patch(),
                Precision::Single => convert(from, to, len, |x: f64| x as f32),
                Precision::Double => convert(from, to, len, |x: f32| f64::from(x)),
            }
            Packed { data: to, element, ..*packed }.patch()
        }
    }

    /// Stores or adds `factor` times one box to another of the same shape.
    fn put<T: Real>(&self, mut from: Patch, mut to: Patch, factor: f64) -> Result<()> {
        (from.region.start, to.region.start) = ([0; MAX_RANK], [0; MAX_RANK]);
        let is_added = self.sums.is_some();
        if from.element == to.element && factor == 1.0 && !is_added {
            return reorder::<T>(&from, &to);
        }
        let axis = from.fastest_axis().unwrap_or(0);
        let len = from.region.count[axis];
        Sweep::new(axis, &[&[from], &[to]]).run::<T>(2 * len, &|strip, rows| {
            let (rows, earlier) = rows.split_at_mut(len);
            strip.load(0, 0, rows);
            rows.iter_mut().for_each(|row| row.scale(T::of(factor)));
            if is_added {
                strip.load(1, 0, earlier);
                for (row, earlier) in rows.iter_mut().zip(earlier) {
                    dispatch!(simd => row.set(row.get(simd) + earlier.get(simd)));
                }
            }
            strip.store(1, 0, rows);
            Ok(())
        })
    }
}

fn clear<T: Real>(array: Patch) -> Result<()> {
    if array.region.is_empty() {
        return Ok(());
    }
    let axis = array.fastest_axis().unwrap_or(0);
    Sweep::new(axis, &[&[array]]).clear::<T>(0, 0)
}

/// # Safety
/// `from` and `to` must be apart, and each must hold `len` numbers of its type.
unsafe fn convert<A: Copy, B>(from: *const u8, to: *mut u8, len: usize, rule: impl Fn(A) -> B) {
    // SAFETY: as the caller promises.
    let (from, to) = unsafe {
        (
            std::slice::from_raw_parts(from.cast(), len),
            std::slice::from_raw_parts_mut(to.cast(), len),
        )
    };
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = rule(from));
}
