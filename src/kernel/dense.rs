//! A dense real matrix times a tile: `y_i = Σ_j a_ij x_j`.

use fearless_simd::Simd;

use crate::array::{Ahead, Cx, Pair, Real, Table, dispatch, parts};
use crate::error::{Result, out_of_memory};

/// Rows that are summed at once, which gives eight independent chains of multiply-adds.
const PANEL: usize = 4;

pub(crate) struct Dense {
    rows: usize,
    columns: usize,
    /// Panels of rows, each stored column by column.
    panels: Table,
}

impl Dense {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let len = rows.next_multiple_of(PANEL).checked_mul(columns);
        let panels = Table::from_fn(len.ok_or_else(|| out_of_memory(usize::MAX))?, |at| {
            let row = at / (PANEL * columns) * PANEL + at % PANEL;
            if row < rows { entry(row, at / PANEL % columns) } else { 0.0 }
        })?;
        Ok(Self { rows, columns, panels })
    }

    /// Multiplies every `x_step`-th pair of `x`, and writes every `y_step`-th pair of `y`.
    pub fn multiply<T: Real>(
        &self,
        x: &[Pair<T>],
        x_step: usize,
        y: &mut [Pair<T>],
        y_step: usize,
    ) {
        dispatch!(simd => self.multiply_lanes(simd, x, x_step, y, y_step));
    }

    #[inline(always)]
    fn multiply_lanes<S: Simd, T: Real>(
        &self,
        simd: S,
        x: &[Pair<T>],
        x_step: usize,
        y: &mut [Pair<T>],
        y_step: usize,
    ) {
        let (entries, _) = self.panels.get::<T>().as_chunks::<PANEL>();
        for first in (0..self.rows).step_by(PANEL) {
            let panel = &entries[first / PANEL * self.columns..][..self.columns];
            Ahead::get().fetch(2 * PANEL);
            for lane in parts::<S, T>(simd) {
                let mut sums = [Cx::<T::Native<S>>::zero(simd); PANEL];
                for (j, column) in panel.iter().enumerate() {
                    let value = x[j * x_step].part(simd, lane);
                    for (sum, &entry) in sums.iter_mut().zip(column) {
                        *sum = value.scale_add(entry, *sum);
                    }
                }
                for (i, sum) in sums.iter().enumerate() {
                    if first + i < self.rows {
                        y[(first + i) * y_step].set_part::<S>(lane, *sum);
                    }
                }
            }
        }
    }
}
