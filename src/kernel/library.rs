//! Transforms by `rustfft`: of lengths with a large prime factor, and of single long lines.

use std::sync::Arc;

use num_complex::Complex;
use rustfft::FftPlanner;

use super::Sign;
use super::pass::OrderedRows;
use crate::error::{Result, reserved};
use crate::simd::{Real, complex_numbers, complexes_per_vector};
use crate::strip::with_scratch;

pub(crate) struct LibraryFft<T> {
    forward: Arc<dyn rustfft::Fft<T>>,
    backward: Arc<dyn rustfft::Fft<T>>,
}

impl<T: Real> LibraryFft<T> {
    pub fn new(n: usize) -> Result<Self> {
        // The planner aborts if memory runs out, so first see that there is room for its tables.
        drop(reserved::<Complex<T>>(n.saturating_mul(16))?);
        let mut planner = FftPlanner::new();
        Ok(Self { forward: planner.plan_fft_forward(n), backward: planner.plan_fft_inverse(n) })
    }

    pub fn plan(&self, sign: Sign) -> &dyn rustfft::Fft<T> {
        if sign == Sign::Negative { &*self.forward } else { &*self.backward }
    }

    /// The complex numbers of scratch that a transform needs.
    pub fn scratch(&self) -> usize {
        self.forward.get_inplace_scratch_len().max(self.backward.get_inplace_scratch_len())
    }

    /// Copies the columns into lines, transforms those, and copies them back times `scale`.
    ///
    /// # Safety
    /// Both ends must list a row for each point, and have the same number of vectors.
    pub(super) unsafe fn run_rows(
        &self,
        from: OrderedRows<T>,
        to: OrderedRows<T>,
        scale: T,
    ) -> Result<()> {
        let (n, per_vector) = (self.forward.len(), complexes_per_vector::<T>());
        let len = n * per_vector * from.rows.columns.len();
        with_scratch::<T, _>((len + self.scratch()).div_ceil(T::LANES), |memory| {
            let (lines, scratch) = complex_numbers(memory).split_at_mut(len);
            // Calls `visit` with the place of each element in the lines, and its address.
            #[inline(always)]
            fn each<T: Real>(
                end: OrderedRows<T>,
                per_vector: usize,
                mut visit: impl FnMut(usize, *mut Complex<T>),
            ) {
                for (j, &row) in end.order.iter().enumerate() {
                    for (i, &offset) in end.rows.columns.iter().enumerate() {
                        let vector = end.rows.row(row).wrapping_offset(offset).cast::<Complex<T>>();
                        for lane in 0..per_vector {
                            visit(
                                (i * per_vector + lane) * end.order.len() + j,
                                vector.wrapping_add(lane),
                            );
                        }
                    }
                }
            }
            // SAFETY: the rows have these vectors.
            each(from, per_vector, |at, element| lines[at] = unsafe { *element });
            for line in lines.chunks_exact_mut(n) {
                let is_real = line.iter().all(|x| x.im == T::default());
                self.forward.process_with_scratch(line, scratch);
                // The mean of a real line must be exactly real. A time step keeps its imaginary
                // part, as a caller may store a second field there, and so would let a rounding
                // error grow.
                if is_real {
                    line[0].im = T::default();
                }
            }
            // SAFETY: as above.
            each(to, per_vector, |at, element| unsafe { *element = lines[at] * scale });
            Ok(())
        })
    }
}
