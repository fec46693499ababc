//! Arrays that are one contiguous line.

use super::{Real, View, ViewMut, dispatch};

impl View<'_> {
    /// Whether the array is a single line of several elements, with no gaps.
    pub(crate) fn is_run(&self) -> bool {
        let part = self.precision().size();
        let mut long = self.shape().iter().zip(self.strides()).filter(|(n, _)| **n != 1);
        matches!((long.next(), long.next()), (Some((_, &step)), None) if step == self.element().size() as isize)
            && (self.im.is_null() || self.im == self.re.wrapping_add(part))
    }

    /// The real numbers in a run.
    fn numbers<T: Real>(&self) -> usize {
        assert!(self.is_run() && self.precision() == T::PRECISION);
        self.shape().iter().product::<usize>() * self.element().size() / size_of::<T>()
    }

    /// The real part of a run's last element.
    pub(crate) fn run_end<T: Real>(&self) -> T {
        let last = self.numbers::<T>() - self.element().size() / size_of::<T>();
        // SAFETY: the run has this number.
        unsafe { *self.re.cast::<T>().add(last) }
    }
}

impl ViewMut<'_> {
    /// Fills the start of this run with `len` real numbers of the run `from`, times `scale`, and
    /// hands all its numbers to `body`. The two runs must start together or be apart.
    pub(crate) fn with_copy<T: Real>(
        &self,
        from: &View,
        len: usize,
        scale: T,
        body: impl FnOnce(&mut [T]),
    ) {
        assert!(len <= from.numbers::<T>());
        // SAFETY: the run has these numbers, and no other view is used while the slice lives,
        // but for a run that is apart.
        let line =
            unsafe { std::slice::from_raw_parts_mut(self.re.cast::<T>(), self.numbers::<T>()) };
        if from.re != self.re {
            // SAFETY: `from` has `len` numbers, apart from this run.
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
