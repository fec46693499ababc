//! An array of the library's own with some fields of a block, one after the other and without gaps.

use ndarray::{ArrayView2, ArrayViewMut2};

use super::{Buffer, Element, Index, MAX_RANK, Region, Scalar, View, ViewMut};
use crate::error::Result;
use crate::simd::Real;

/// It keeps its memory from call to call, and starts as zeros.
#[derive(Default)]
pub(crate) struct PackedArray {
    buffer: Option<Buffer>,
    element: Option<Element>,
    /// The axes of the block, and then that of the fields.
    rank: usize,
    shape: Index,
    strides: [isize; MAX_RANK],
}

impl PackedArray {
    /// Gives the array `fields` of the shape of `block`, whose axes lie in `order` from the fastest
    /// to the slowest. It holds what it held if nothing changes, or if this fails.
    pub fn reserve(
        &mut self,
        element: Element,
        block: &Region,
        order: &[usize],
        fields: usize,
    ) -> Result<()> {
        let (mut shape, mut strides, mut bytes) = (block.count, [0; MAX_RANK], element.size());
        shape[order.len()] = fields;
        for axis in order.iter().copied().chain([order.len()]) {
            (strides[axis], bytes) = (bytes as isize, bytes.saturating_mul(shape[axis]));
        }
        if self.buffer.as_ref().is_none_or(|buffer| buffer.size() < bytes) {
            self.buffer = Some(Buffer::new(bytes)?);
        }
        (self.element, self.rank, self.shape, self.strides) =
            (Some(element), order.len() + 1, shape, strides);
        Ok(())
    }

    fn data(&self) -> (*mut u8, Element) {
        self.buffer.as_ref().map(Buffer::as_ptr).zip(self.element).expect("the array was reserved")
    }

    pub fn view(&mut self) -> ViewMut<'_> {
        ViewMut(self.as_view())
    }

    pub fn as_view(&self) -> View<'_> {
        let ((data, element), rank) = (self.data(), self.rank);
        // SAFETY: the array lies within the buffer, which is initialised and borrowed.
        let view = unsafe {
            View::from_raw(
                data,
                std::ptr::null_mut(),
                element,
                &self.shape[..rank],
                &self.strides[..rank],
            )
        };
        view.expect("the array is aligned, and fits its buffer")
    }

    /// All real numbers in the order of memory, two for each complex value.
    pub fn numbers<T: Real>(&mut self) -> &mut [T] {
        let (data, element) = self.data();
        assert_eq!(element.precision(), T::PRECISION);
        let len =
            self.shape[..self.rank].iter().product::<usize>() * element.size() / size_of::<T>();
        // SAFETY: as for `view`, and the numbers have this type.
        unsafe { std::slice::from_raw_parts_mut(data.cast(), len) }
    }

    /// The address and the shape of the table that has a row for each field.
    fn table<T: Scalar>(&self) -> (*mut T, (usize, usize)) {
        let ((data, element), last) = (self.data(), self.rank - 1);
        assert_eq!(element, T::ELEMENT);
        (data.cast(), (self.shape[last], self.shape[..last].iter().product()))
    }

    /// A row for each field, with its values in the order of memory.
    pub fn rows<T: Scalar>(&self) -> ArrayView2<'_, T> {
        let (data, shape) = self.table();
        // SAFETY: as for `view`, and the elements have this type.
        unsafe { ArrayView2::from_shape_ptr(shape, data) }
    }

    pub fn rows_mut<T: Scalar>(&mut self) -> ArrayViewMut2<'_, T> {
        let (data, shape) = self.table();
        // SAFETY: as for `rows`.
        unsafe { ArrayViewMut2::from_shape_ptr(shape, data) }
    }
}
