//! The block of physical values that a product hands to the caller's routine.

use std::marker::PhantomData;

use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder};

use super::Space;
use crate::array::{Element, Index, Scalar};
use crate::error::{Result, ensure};
use crate::simd::Real;
use crate::strip::{Columns, Segment};

/// Which points follow each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PointOrder {
    /// Those of one line.
    AlongLines,
    /// The same point of each line.
    AcrossLines,
}

impl PointOrder {
    /// Whole lines of `len` values, of `parts` real numbers each, in this order.
    pub fn lay_out<T: Real>(
        self,
        numbers: &mut [T],
        columns: Columns,
        len: usize,
        parts: usize,
    ) -> Segment<'_, T> {
        match self {
            Self::AlongLines => Segment::line_by_line(numbers, columns, len, parts),
            Self::AcrossLines => Segment::row_by_row(numbers, columns, len, parts),
        }
    }
}

/// The caller's pointwise routine.
pub(crate) type Pointwise<'a> = dyn Fn(&mut Points) -> Result<()> + Sync + 'a;

/// When a non-linear term is evaluated.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moment {
    pub time: f64,
    /// The stage of a time step.
    pub stage: usize,
}

/// Some points of the grid, in an order of the library's choosing, with the value of each input
/// field and room for each output field. Over one product, every point comes exactly once.
pub struct Points<'a> {
    pub(super) space: &'a Space,
    pub(crate) element: Element,
    /// The first value of the first input and of the first output. A field's values are contiguous.
    pub(crate) data: [*mut u8; 2],
    /// The numbers of inputs and of outputs.
    pub(crate) fields: [usize; 2],
    /// The elements from one field to the next.
    pub(crate) stride: usize,
    pub(super) thread: usize,
    pub(crate) moment: Moment,
    /// The axis of the lines, which are whole, and the index of each line.
    pub(super) axis: usize,
    pub(super) lines: &'a [Index],
    pub(super) order: PointOrder,
    pub(super) values: PhantomData<&'a mut u8>,
}

impl Points<'_> {
    /// The number of points, which is never 0.
    pub fn count(&self) -> usize {
        self.line_len() * self.lines.len()
    }

    /// Which of the space's threads this is, from 0. Calls with one number never run at once.
    pub fn thread(&self) -> usize {
        self.thread
    }

    /// The time of the state that a [`Nonlinearity`](crate::Nonlinearity) is evaluated for. In a
    /// plain product it is 0.
    pub fn time(&self) -> f64 {
        self.moment.time
    }

    /// Which stage of a fused step this is, from 0. Outside a step it is 0.
    pub fn stage(&self) -> usize {
        self.moment.stage
    }

    /// The inputs and the outputs, each indexed by field and then by point. The outputs hold
    /// arbitrary values. `T` must be the space's physical type, in the precision of the call.
    pub fn values<T: Scalar>(&mut self) -> Result<(ArrayView2<'_, T>, ArrayViewMut2<'_, T>)> {
        ensure!(
            T::ELEMENT == self.element,
            Array,
            "the values are {}, not {}",
            self.element,
            T::ELEMENT
        );
        let shape = |fields: usize| (fields, self.count()).strides((self.stride, 1));
        // SAFETY: the product laid out separate inputs and outputs of this type, shape and stride.
        Ok(unsafe {
            (
                ArrayView2::from_shape_ptr(shape(self.fields[0]), self.data[0].cast()),
                ArrayViewMut2::from_shape_ptr(shape(self.fields[1]), self.data[1].cast()),
            )
        })
    }

    /// Each point's global index along `axis` of the product's grid, counting from 0.
    pub fn indices(&self, axis: usize) -> Result<impl Iterator<Item = usize>> {
        self.space.check_axis(axis)?;
        let (len, lines) = (self.line_len(), self.lines.len());
        let [outer, inner] =
            if self.order == PointOrder::AlongLines { [lines, len] } else { [len, lines] };
        Ok((0..outer).flat_map(move |i| {
            (0..inner).map(move |j| {
                let (line, point) =
                    if self.order == PointOrder::AlongLines { (i, j) } else { (j, i) };
                if axis == self.axis { point } else { self.lines[line][axis] }
            })
        }))
    }

    fn line_len(&self) -> usize {
        self.space.basis(0, self.axis).physical_len()
    }

    /// Each point's coordinate along `axis`.
    pub fn coordinates(&self, axis: usize) -> Result<impl Iterator<Item = f64>> {
        let points = self.grid_along(axis)?;
        Ok(self.indices(axis)?.map(|index| points[index]))
    }

    /// The coordinates of the whole grid along `axis`.
    pub(crate) fn grid_along(&self, axis: usize) -> Result<&[f64]> {
        self.space.check_axis(axis).map(|()| self.space.basis(0, axis).points())
    }

    /// Writes `value(index)` for each point's index along an `axis` of the grid. That is several
    /// times faster than taking the [`Points::indices`] one by one.
    pub(crate) fn fill<T: Copy>(&self, axis: usize, list: &mut [T], value: impl Fn(usize) -> T) {
        let is_along = self.order == PointOrder::AlongLines;
        let inner = if is_along { self.line_len() } else { self.lines.len() };
        let own =
            |place: usize| value(if axis == self.axis { place } else { self.lines[place][axis] });
        for (outer, chunk) in list.chunks_mut(inner).enumerate() {
            if is_along == (axis == self.axis) {
                chunk.iter_mut().enumerate().for_each(|(place, entry)| *entry = own(place));
            } else {
                chunk.fill(own(outer));
            }
        }
    }
}
