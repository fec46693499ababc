//! Arrays that the library keeps beside one of the caller's, laid out in the same order.

use std::marker::PhantomData;

use super::{Buffer, Index, MAX_RANK, Region, View, ViewMut};
use crate::error::Result;

/// Staggers the arrays, so that the same element of each falls in another set of the cache.
const STAGGER: usize = 17 * 64;

/// Room for some arrays, kept from call to call.
#[derive(Default)]
pub(crate) struct WorkArrays(Option<Buffer>);

impl WorkArrays {
    /// Makes sure of room for `count` arrays with the type of `like`, and this `shape`.
    pub fn reserve(&mut self, count: usize, like: &View, shape: &[usize]) -> Result<()> {
        let bytes = pitch(like, shape).saturating_mul(count);
        if self.0.as_ref().is_none_or(|buffer| buffer.size() < bytes) {
            self.0 = None;
            self.0 = Some(Buffer::new(bytes)?);
        }
        Ok(())
    }

    /// The arrays that were reserved for `like` and `shape`. They hold what was last written to
    /// them.
    pub fn like<'a>(&'a mut self, like: &View<'a>, shape: &[usize]) -> WorkViews<'a> {
        let buffer = self.0.as_ref().expect("the arrays were reserved");
        let shape = Region::whole(shape).count;
        WorkViews {
            data: buffer.as_ptr(),
            size: buffer.size(),
            like: *like,
            shape,
            borrow: PhantomData,
        }
    }
}

/// Arrays without gaps, whose axes are in the order of another array's.
#[derive(Clone, Copy)]
pub(crate) struct WorkViews<'a> {
    data: *mut u8,
    size: usize,
    like: View<'a>,
    shape: Index,
    borrow: PhantomData<&'a mut Buffer>,
}

impl<'a> WorkViews<'a> {
    pub fn get(&self, index: usize) -> ViewMut<'a> {
        let (like, shape) = (&self.like, &self.shape[..self.like.rank()]);
        let pitch = pitch(like, shape);
        assert!((index + 1) * pitch <= self.size);
        let (mut strides, mut stride) = ([0; MAX_RANK], like.element().size());
        for axis in like.order().into_iter().filter(|&axis| axis < like.rank()) {
            (strides[axis], stride) = (stride as isize, stride * shape[axis]);
        }
        let (data, strides) = (self.data.wrapping_add(index * pitch), &strides[..like.rank()]);
        // SAFETY: the array lies within the buffer, which is initialised and borrowed for `'a`.
        let view = unsafe {
            ViewMut::from_raw(data, std::ptr::null_mut(), like.element(), shape, strides)
        };
        view.expect("the array is aligned, and fits its buffer")
    }
}

/// The bytes from one array to the next.
fn pitch(like: &View, shape: &[usize]) -> usize {
    (shape.iter().product::<usize>() * like.element().size()).next_multiple_of(64) + STAGGER
}
