//! One pass of an FFT over a strip: butterflies of one radix, each on whole rows.
//!
//! The loop over columns is innermost, so rows are read in long runs and a twiddle serves a whole
//! run. Twiddles follow the butterflies, as in a decimation in frequency.

use fearless_simd::Simd;

use super::butterfly::{Butterfly, Radix, with_radix};
use super::unit_root;
use crate::error::Result;
use crate::simd::{Complexes, Real, Table, dispatch, unrolled};
use crate::strip::{Prefetcher, RowBlock, Rows, Upcoming};

/// Rows, and the order in which a kernel takes them.
#[derive(Clone, Copy)]
pub(super) struct OrderedRows<'a, T> {
    pub rows: Rows<'a, T>,
    /// If it is empty, the rows are the pass's own scratch, and it works in place.
    pub order: &'a [u32],
}

impl<T: Real> OrderedRows<'_, T> {
    /// The row of `turn`, whose place in the scratch is `own`.
    #[inline(always)]
    pub fn row(&self, turn: usize, own: usize) -> *mut T {
        self.order.get(turn).map_or(self.rows.block.row(own), |&j| self.rows.row(j))
    }
}

/// Butterflies on rows `span` apart, in each block of `radix · span` of the `n` rows.
pub(super) struct RadixPass {
    pub n: usize,
    pub radix: usize,
    pub span: usize,
    /// `exp(-2πi jk/(radix·span))` for each `j` below the span and each `k` from 1, as two numbers.
    pub twiddles: Table,
    /// The cosine and sine of `2πk/radix`.
    pub roots: Table,
}

impl RadixPass {
    pub fn new(n: usize, radix: usize, span: usize) -> Result<Self> {
        let twiddle = |i: usize| {
            let (j, k) = (i / 2 / (radix - 1), i / 2 % (radix - 1) + 1);
            let (cos, sin) = unit_root(j * k, radix * span);
            [cos, -sin][i % 2]
        };
        let twiddles = Table::from_fn(2 * (radix - 1) * span, twiddle)?;
        let roots =
            Table::from_fn(2 * radix, |i| <[f64; 2]>::from(unit_root(i / 2, radix))[i % 2])?;
        Ok(Self { n, radix, span, twiddles, roots })
    }

    /// Runs any pass but the last. Its twiddles take the factor `scale` along.
    ///
    /// # Safety
    /// As for [`super::Fft::run`].
    #[inline]
    pub unsafe fn to_work<T: Real>(&self, from: OrderedRows<T>, work: RowBlock<T>, scale: T) {
        // SAFETY: as the caller promises.
        unsafe {
            with_radix!(self.radix, R => dispatch!(simd => self.twiddled::<T, _, R>(simd, from, work, scale)),
                else self.prime(Some(from), work, None, scale))
        }
    }

    /// Runs the last pass, whose span is 1.
    ///
    /// # Safety
    /// As for [`super::Fft::run`].
    #[inline]
    pub unsafe fn out_of_work<T: Real>(&self, work: RowBlock<T>, to: OrderedRows<T>) {
        // SAFETY: as the caller promises.
        unsafe {
            with_radix!(self.radix, R => dispatch!(simd => self.plain::<T, _, R>(simd, work, to)),
                else self.prime(None, work, Some(to), T::of(1.0)))
        }
    }

    #[inline(always)]
    unsafe fn twiddled<T: Real, S: Simd, const R: usize>(
        &self,
        simd: S,
        from: OrderedRows<T>,
        work: RowBlock<T>,
        scale: T,
    ) where
        Radix: Butterfly<R>,
    {
        let (span, columns) = (self.span, from.rows.columns);
        let table = self.twiddles.get::<T>().as_chunks::<2>().0;
        let (mut upcoming, mut first, mut j) = (Upcoming::new(work.start), 0, 0);
        let prefetcher = Prefetcher::get();
        for turn in (0..self.n / R).map(|butterfly| butterfly * R) {
            let outputs = RowBlock { start: work.row(first), pitch: span * work.pitch };
            let (mut inputs, table) = ([work.start; R], &table[j * (R - 1)..][..R - 1]);
            if from.order.is_empty() {
                unrolled!(k < R => { inputs[k] = outputs.row(k) });
            } else {
                inputs = from.rows.butterfly(from.order, turn);
            }
            let mut twiddles = [[Complexes::zero(simd); 2]; R];
            unrolled!(k < R => {
                if let Some(&[re, im]) = table.get(k.wrapping_sub(1)) {
                    twiddles[k] = Complexes::factor(simd, re * scale, im * scale);
                }
            });
            upcoming.look_at::<R>(&from.rows, from.order, turn + R);
            for (i, &offset) in columns.iter().enumerate() {
                prefetcher.fetch_for(R * size_of::<Complexes<T, S>>());
                upcoming.fetch::<S, R>(i, offset);
                let mut x = [Complexes::<T, S>::zero(simd); R];
                // SAFETY: these are the butterfly's own rows, which have this vector.
                unsafe {
                    unrolled!(k < R => { x[k] = Complexes::read(simd, inputs[k].offset(offset)) });
                    let y = Radix::dft(x);
                    unrolled!(k < R => {
                        let output = if k == 0 { y[k].scale(scale) } else { y[k].times(twiddles[k]) };
                        output.write(outputs.row(k).add(i * Complexes::<T, S>::REALS));
                    });
                }
            }
            (first, j) = if j + 1 < span { (first + 1, j + 1) } else { (turn + R, 0) };
        }
    }

    #[inline(always)]
    unsafe fn plain<T: Real, S: Simd, const R: usize>(
        &self,
        simd: S,
        work: RowBlock<T>,
        to: OrderedRows<T>,
    ) where
        Radix: Butterfly<R>,
    {
        let (columns, mut upcoming) = (to.rows.columns, Upcoming::new(work.start));
        let prefetcher = Prefetcher::get();
        for turn in (0..self.n / R).map(|butterfly| butterfly * R) {
            let (inputs, outputs) = (work.skip(turn), to.rows.butterfly::<R>(to.order, turn));
            upcoming.look_at::<R>(&to.rows, to.order, turn + R);
            for (i, &offset) in columns.iter().enumerate() {
                prefetcher.fetch_for(R * size_of::<Complexes<T, S>>());
                upcoming.fetch::<S, R>(i, offset);
                let (mut x, at) =
                    ([Complexes::<T, S>::zero(simd); R], i * Complexes::<T, S>::REALS);
                // SAFETY: these are the butterfly's own rows, which have this vector.
                unsafe {
                    unrolled!(k < R => { x[k] = Complexes::read(simd, inputs.row(k).add(at)) });
                    let y = Radix::dft(x);
                    unrolled!(k < R => { y[k].write(outputs[k].offset(offset)) });
                }
            }
        }
    }
}
