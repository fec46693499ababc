//! Looking for infinities and NaNs.

use super::{Precision, Region, View};

impl View<'_> {
    /// Whether all elements are finite. The array must be no list.
    pub(crate) fn is_finite(&self) -> bool {
        match self.precision() {
            Precision::Single => self.all_parts(f32::is_finite),
            Precision::Double => self.all_parts(f64::is_finite),
        }
    }

    /// Whether every real number passes `test`. `T` is the type of those.
    fn all_parts<T: Copy>(&self, test: impl Fn(T) -> bool) -> bool {
        assert!(self.list.is_none() && size_of::<T>() == self.precision().size());
        let (order, whole) = (self.order(), Region::whole(self.shape()));
        let (len, stride) = (self.shape[order[0]], self.strides[order[0]]);
        let parts = 1 + usize::from(self.element.is_complex());
        let is_dense = stride == self.element.size() as isize
            && (parts == 1 || self.im == self.re.wrapping_add(size_of::<T>()));
        self.is_empty()
            || whole.with(order[0], 0, 1).indices(order).all(|index| {
                let start: isize =
                    index.iter().zip(self.strides()).map(|(&i, stride)| i as isize * stride).sum();
                if is_dense {
                    // SAFETY: the line is contiguous, and a view's elements are aligned and readable.
                    let line = unsafe {
                        std::slice::from_raw_parts(self.re.offset(start).cast::<T>(), parts * len)
                    };
                    // Without an early exit, the loop takes whole vectors.
                    return line.iter().fold(true, |all, &x| all & test(x));
                }
                // SAFETY: as above, for one element of the line.
                let read = |part: *mut u8, k: usize| unsafe {
                    part.offset(start + k as isize * stride).cast::<T>().read()
                };
                [self.re, self.im][..parts]
                    .iter()
                    .all(|&part| (0..len).all(|k| test(read(part, k))))
            })
    }
}
