//! The dense factors that a solver keeps, so that a line is not factorised at each solve.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use faer::MatRef;
use num_complex::Complex64;

use crate::error::{Result, reserved};

/// The most memory that one system keeps factors in.
const MAX_BYTES: usize = 256 << 20;
/// The matrices that a line has in turn: three stages of a step, and its multipliers.
const TURNS: usize = 4;

/// `L` and `U` of a matrix whose rows were scaled and then put in the order of `rows`.
pub(super) struct Factors<'a> {
    pub entries: MatRef<'a, Complex64>,
    pub row_scales: &'a [f64],
    pub rows: &'a [usize],
}

impl Factors<'_> {
    #[inline(always)]
    pub fn column(&self, j: usize) -> &[Complex64] {
        self.entries.col(j).try_as_col_major().expect("columns are contiguous").as_slice()
    }
}

/// Factors in slots, each known by the coefficients of its pieces. The memory is reserved at once,
/// and touched as slots fill.
#[derive(Default)]
pub(super) struct Kept {
    n: usize,
    slots: usize,
    coefficients: Vec<Complex64>,
    entries: Vec<Complex64>,
    row_scales: Vec<f64>,
    rows: Vec<usize>,
    /// How many factors were offered so far, and how many when each slot was last used.
    offers: usize,
    last_uses: Vec<AtomicUsize>,
    /// A slot is given up after this many offers without a use. Solves take their lines in a cycle,
    /// so if not all fit, giving up the oldest at once would lose each just before its turn.
    patience: usize,
}

impl Kept {
    /// Room for the factors of `lines` with `n` unknowns and this many `pieces`, or for none if
    /// there is no memory.
    pub fn new(n: usize, pieces: usize, lines: usize) -> Self {
        let (patience, numbers) = (lines.saturating_mul(TURNS), n * n + n + pieces + 1);
        let slots = patience.min(MAX_BYTES / size_of::<Complex64>() / numbers);
        let reserve = || -> Result<Self> {
            Ok(Self {
                n,
                slots,
                coefficients: reserved(slots * pieces)?,
                entries: reserved(slots * n * n)?,
                row_scales: reserved(slots * n)?,
                rows: reserved(slots * n)?,
                offers: 0,
                last_uses: reserved(slots)?,
                patience,
            })
        };
        reserve().unwrap_or_default()
    }

    pub fn find(
        &self,
        coefficients: impl ExactSizeIterator<Item = Complex64> + Clone,
    ) -> Option<Factors<'_>> {
        let (n, mut known) = (self.n, self.coefficients.chunks(coefficients.len()));
        let slot = known.position(|known| coefficients.clone().eq(known.iter().copied()))?;
        self.last_uses[slot].store(self.offers, Relaxed);
        Some(Factors {
            entries: MatRef::from_column_major_slice(&self.entries[slot * n * n..][..n * n], n, n),
            row_scales: &self.row_scales[slot * n..][..n],
            rows: &self.rows[slot * n..][..n],
        })
    }

    /// Keeps a copy of the `factors`, if a slot is free or has been given up.
    pub fn offer(&mut self, coefficients: &[Complex64], factors: &Factors) {
        self.offers += 1;
        if self.last_uses.len() < self.slots {
            self.last_uses.push(AtomicUsize::new(self.offers));
            return self.write(self.last_uses.len() - 1, coefficients, factors);
        }
        let is_given_up = |last: &AtomicUsize| self.offers - last.load(Relaxed) >= self.patience;
        if let Some(slot) = self.last_uses.iter().position(is_given_up) {
            self.last_uses[slot].store(self.offers, Relaxed);
            self.write(slot, coefficients, factors);
        }
    }

    fn write(&mut self, slot: usize, coefficients: &[Complex64], factors: &Factors) {
        put(&mut self.coefficients, slot, coefficients);
        (0..self.n).for_each(|j| put(&mut self.entries, slot * self.n + j, factors.column(j)));
        put(&mut self.row_scales, slot, factors.row_scales);
        put(&mut self.rows, slot, factors.rows);
    }
}

/// Writes the `run` at its `place` in a list of such runs, which may be just past the last.
fn put<E: Copy>(list: &mut Vec<E>, place: usize, run: &[E]) {
    match list.get_mut(place * run.len()..(place + 1) * run.len()) {
        Some(old) => old.copy_from_slice(run),
        None => list.extend_from_slice(run),
    }
}
