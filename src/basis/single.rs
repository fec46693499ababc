//! Fourier transforms of one long contiguous line, which would leave a strip's other columns empty.
//! They go to `rustfft`, which vectorises within the line.

use std::sync::OnceLock;

use num_complex::Complex;

use super::{Basis, Family, Step};
use crate::array::{View, ViewMut};
use crate::error::Result;
use crate::kernel::{LibraryFft, Sign, unit_root};
use crate::simd::{Real, Table, as_complex, complex_numbers, dispatch, get_or_make};
use crate::strip::with_scratch;

/// Shorter lines take too little time to plan a second transform for.
const SHORTEST: usize = 64;

/// The plans of one basis, each made at first use.
#[derive(Default)]
pub(super) struct SinglePlans {
    single: OnceLock<(LibraryFft<f32>, Table)>,
    double: OnceLock<(LibraryFft<f64>, Table)>,
}

impl Basis {
    /// Whether two checked arrays are one line that [`Basis::transform_single`] can do.
    pub(crate) fn is_single(&self, step: Step, input: &View, output: &View) -> bool {
        let n = self.physical_len();
        matches!(step, Step::Analyse(_) | Step::Backward)
            && self.fourier().is_some_and(|basis| basis.is_bare())
            && n >= SHORTEST
            && (self.family() == Family::Fourier || n.is_multiple_of(2))
            && input.is_single_line()
            && output.is_single_line()
    }

    /// Fails only before it writes.
    pub(crate) fn transform_single<T: Real>(
        &self,
        step: Step,
        input: View,
        output: ViewMut,
    ) -> Result<()> {
        let basis = self.fourier().expect("only Fourier lines are single");
        let (real, forward) = (self.family() == Family::FourierReal, step != Step::Backward);
        let len = self.physical_len() >> usize::from(real);
        let plan: &OnceLock<(LibraryFft<T>, Table)> =
            T::either(&basis.single.single, &basis.single.double);
        let (fft, twiddles) = get_or_make(plan, || {
            // `-i exp(-2πi k/n)` for `k` up to `n/4`, as two numbers.
            let twiddle = |i: usize| {
                let (cos, sin) = unit_root(i / 2, 2 * len);
                [-sin, -cos][i % 2]
            };
            Ok((LibraryFft::new(len)?, Table::from_fn(usize::from(real) * (len + 2), twiddle)?))
        })?;
        // Untangling doubles the modes of a real line.
        let scale = T::of(self.fourier_scale(step) / if real && forward { 2.0 } else { 1.0 });
        with_scratch::<T, _>(fft.scratch().div_ceil(T::LANES), |scratch| {
            let (fft, scratch) = (
                fft.plan(if forward { Sign::Negative } else { Sign::Positive }),
                complex_numbers(scratch),
            );
            let twiddles = twiddles.get::<T>().as_chunks().0;
            let last = input.last_real_part::<T>() * scale;
            output.with_copy(&input, 2 * len, scale, |line| {
                let line = as_complex(line);
                if real && !forward {
                    line[0] = Complex::new(line[0].re + last, line[0].re - last);
                    untangle(&mut line[..len], twiddles, T::of(-1.0));
                }
                fft.process_with_scratch(&mut line[..len], scratch);
                if real && forward {
                    let (Complex { re, im }, two) = (line[0], T::of(2.0));
                    (line[0], line[len]) = (((re + im) * two).into(), ((re - im) * two).into());
                    untangle(&mut line[..len], twiddles, T::of(1.0));
                }
            });
            Ok(())
        })
    }
}

/// The step between the modes of a real line and those of its packed half, for all
/// but the mean. `sign` is that of the twiddles' imaginary parts.
fn untangle<T: Real>(line: &mut [Complex<T>], twiddles: &[[T; 2]], sign: T) {
    let (pairs, two) = ((line.len() - 1) / 2, T::of(2.0));
    let (low, rest) = line[1..].split_at_mut(pairs);
    let (middle, high) = rest.split_at_mut(rest.len() - pairs);
    middle.iter_mut().for_each(|mode| *mode = mode.conj() * two);
    dispatch!(_simd => for ((a, b), &[re, im]) in low.iter_mut().zip(high.iter_mut().rev()).zip(&twiddles[1..]) {
        let (sum, turned) = (*a + b.conj(), (*a - b.conj()) * Complex::new(re, im * sign));
        (*a, *b) = (sum + turned, (sum - turned).conj());
    });
}
