//! A dense real matrix, or its transpose, times the rows of a strip: `y_i = Σ_j a_ij x_j`.

use fearless_simd::Simd;

use crate::array::Precision;
use crate::error::{Result, out_of_memory};
use crate::simd::{Complexes, Pair, Real, Table, complexes_per_vector, dispatch};
use crate::strip::{Prefetcher, RowBlock};

/// Rows that are summed at once, each on `VECTORS` vectors. That gives eight independent chains of
/// multiply-adds.
const PANEL: usize = 4;
const VECTORS: usize = 2;

/// Which of the two products of a matrix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Orientation {
    Plain,
    Transposed,
}

pub(crate) struct PanelMatrix {
    rows: usize,
    columns: usize,
    /// Panels of rows, each stored column by column. Zeros fill both extents up to whole panels.
    entries: Table,
}

impl PanelMatrix {
    /// A matrix in both precisions.
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let entries = Table::from_fn(Self::len(rows, columns)?, |_| 0.0)?;
        let mut matrix = Self { rows, columns, entries };
        (0..rows).for_each(|i| (0..columns).for_each(|j| matrix.set(i, j, entry(i, j))));
        Ok(matrix)
    }

    /// A matrix of zeros in one precision.
    pub(super) fn zeros(rows: usize, columns: usize, precision: Precision) -> Result<Self> {
        Ok(Self { rows, columns, entries: Table::zeros(Self::len(rows, columns)?, precision)? })
    }

    fn len(rows: usize, columns: usize) -> Result<usize> {
        let len = rows.next_multiple_of(PANEL).checked_mul(columns.next_multiple_of(PANEL));
        len.ok_or_else(|| out_of_memory(usize::MAX))
    }

    pub(super) fn set(&mut self, i: usize, j: usize, value: f64) {
        let panel = i / PANEL * self.columns.next_multiple_of(PANEL);
        self.entries.set((panel + j) * PANEL + i % PANEL, value);
    }

    /// Multiplies every `x_step`-th pair of `x`, and writes every `y_step`-th pair of `y`.
    pub fn multiply<T: Real>(
        &self,
        x: &[Pair<T>],
        x_step: usize,
        y: &mut [Pair<T>],
        y_step: usize,
    ) {
        assert!(self.columns <= x.len().div_ceil(x_step) && self.rows <= y.len().div_ceil(y_step));
        let block = |start: *mut Pair<T>, step| RowBlock {
            start: start.cast::<T>(),
            pitch: step * 2 * T::LANES,
        };
        let ends = [
            (block(x.as_ptr().cast_mut(), x_step), self.columns),
            (block(y.as_mut_ptr(), y_step), self.rows),
        ];
        // SAFETY: both ends have their rows, and `x` is only read.
        unsafe {
            self.multiply_rows(
                Orientation::Plain,
                ends,
                T::LANES / complexes_per_vector::<T>(),
                &[],
            )
        }
    }

    /// Multiplies the first of `ends`, and writes row `i` of the second times `factors[i]`, if
    /// there is one. Each has its number of rows, which may leave out the matrix's last rows or
    /// columns.
    ///
    /// # Safety
    /// The two blocks must be apart, and have their rows with this many vectors.
    pub(super) unsafe fn multiply_rows<T: Real>(
        &self,
        orientation: Orientation,
        ends: [(RowBlock<T>, usize); 2],
        vectors: usize,
        factors: &[T],
    ) {
        // SAFETY: as the caller promises.
        unsafe {
            match orientation {
                Orientation::Plain => {
                    dispatch!(simd => self.panels::<T, _, false>(simd, ends, vectors, factors))
                }
                Orientation::Transposed => {
                    dispatch!(simd => self.panels::<T, _, true>(simd, ends, vectors, factors))
                }
            }
        }
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain loops keep the arrays in registers")]
    unsafe fn panels<T: Real, S: Simd, const TRANSPOSED: bool>(
        &self,
        simd: S,
        [(x, inputs), (y, outputs)]: [(RowBlock<T>, usize); 2],
        vectors: usize,
        factors: &[T],
    ) {
        let [rows, columns] = if TRANSPOSED { [inputs, outputs] } else { [outputs, inputs] };
        assert!(rows <= self.rows && columns <= self.columns);
        let (entries, reals) = (self.entries.get::<T>(), Complexes::<T, S>::REALS);
        let panel_len = PANEL * self.columns.next_multiple_of(PANEL);
        assert!(entries.len() == self.rows.div_ceil(PANEL) * panel_len);
        // The matrix is made of squares. These lead to the next one along the outputs and the
        // inputs.
        let (down, along) =
            if TRANSPOSED { (PANEL * PANEL, panel_len) } else { (panel_len, PANEL * PANEL) };
        for first in (0..outputs).step_by(PANEL) {
            for vector in (0..vectors).step_by(VECTORS) {
                Prefetcher::get().fetch_during(PANEL * VECTORS * 2 * size_of::<Complexes<T, S>>());
                let places = [vector * reals, (vector + 1).min(vectors - 1) * reals];
                let mut sums = [[Complexes::<T, S>::zero(simd); VECTORS]; PANEL];
                let mut square = entries.as_ptr().wrapping_add(first / PANEL * down);
                // SAFETY: the rows have these vectors, and the squares lie within the matrix.
                unsafe {
                    for start in (0..inputs).step_by(PANEL) {
                        for j in 0..PANEL {
                            if start + j < inputs {
                                let row = x.row(start + j);
                                let values = [
                                    Complexes::read(simd, row.add(places[0])),
                                    Complexes::read(simd, row.add(places[1])),
                                ];
                                for i in 0..PANEL {
                                    let entry = *square.add(if TRANSPOSED {
                                        i * PANEL + j
                                    } else {
                                        j * PANEL + i
                                    });
                                    sums[i] = [
                                        values[0].scale_add(entry, sums[i][0]),
                                        values[1].scale_add(entry, sums[i][1]),
                                    ];
                                }
                            }
                        }
                        square = square.wrapping_add(along);
                    }
                    for i in 0..PANEL {
                        if first + i < outputs {
                            let factor = factors.get(first + i).copied().unwrap_or(T::of(1.0));
                            sums[i][0].scale(factor).write(y.row(first + i).add(places[0]));
                            sums[i][1].scale(factor).write(y.row(first + i).add(places[1]));
                        }
                    }
                }
            }
        }
    }
}
