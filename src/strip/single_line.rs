//! Arrays that are one contiguous line.

use crate::array::{View, ViewMut};
use crate::simd::{Real, dispatch};

impl View<'_> {
    /// Whether the array is a single line of several elements, with no gaps.
    pub(crate) fn is_single_line(&self) -> bool {
        let part = self.precision().size();
        let mut long = self.shape().iter().zip(self.strides()).filter(|(n, _)| **n != 1);
        matches!((long.next(), long.next()), (Some((_, &step)), None) if step == self.element().size() as isize)
            && self.list.is_none()
            && (self.im.is_null() || self.im == self.re.wrapping_add(part))
    }

    /// The real numbers in a single line.
    fn numbers<T: Real>(&self) -> usize {
        assert!(self.is_single_line() && self.precision() == T::PRECISION);
        self.shape().iter().product::<usize>() * self.element().size() / size_of::<T>()
    }

    /// The real part of a single line's last element.
    pub(crate) fn last_real_part<T: Real>(&self) -> T {
        let last = self.numbers::<T>() - self.element().size() / size_of::<T>();
        // SAFETY: the line has this number.
        unsafe { *self.re.cast::<T>().add(last) }
    }
}

impl ViewMut<'_> {
    /// Fills the start of this line with `len` real numbers of the line `from`, times `scale`, and
    /// hands all its numbers to `body`. The two lines must start together or be apart.
    pub(crate) fn with_copy<T: Real>(
        &self,
        from: &View,
        len: usize,
        scale: T,
        body: impl FnOnce(&mut [T]),
    ) {
        assert!(len <= from.numbers::<T>());
        // SAFETY: the line has these numbers, and no other view is used while the slice lives,
        // but for a line that is apart.
        let line =
            unsafe { std::slice::from_raw_parts_mut(self.re.cast::<T>(), self.numbers::<T>()) };
        if from.re != self.re {
            // SAFETY: `from` has `len` numbers, apart from this line.
            let from = unsafe { std::slice::from_raw_parts(from.re.cast::<T>(), len) };
            dispatch!(_simd => for (to, &x) in line[..len].iter_mut().zip(from) {
                *to = x * scale;
            });
        } else if scale != T::of(1.0) {
            dispatch!(_simd => for x in &mut line[..len] {
                *x *= scale;
            });
        }
        body(line);
    }
}
