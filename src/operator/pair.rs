//! A dense pair `A x = λ B x`, in units in which its entries are of like size, and without the
//! unknowns that have no effect.
//!
//! Rows of `B` that are zero are constraints, and columns that are zero belong to multipliers such
//! as a pressure.

use std::ops::Range;

use faer::{Mat, MatRef};
use num_complex::Complex64;

use crate::matrix::{Balance, Link, power_of_two};

/// The size of a block is judged by this many of its first columns, which are the smooth functions.
const SMOOTH: usize = 6;
/// The sweeps over rows and columns. Each halves the logarithm of what is out of balance.
const SWEEPS: usize = 8;
/// A column depends on others if less than this share of it is left beside them.
const DEPENDENT: f64 = 1e-12;

pub(super) struct MatrixPair {
    pub a: Mat<Complex64>,
    pub b: Mat<Complex64>,
    /// The equations and the unknowns that are in use.
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    /// The unit of each unknown.
    pub units: Vec<f64>,
    /// The share of that which is common to its component.
    pub component_units: Vec<f64>,
}

impl MatrixPair {
    /// Balances the blocks, whose rows and columns begin at `starts`. Also gives a guess at the
    /// size of the lower eigenvalues.
    pub fn new(a: Mat<Complex64>, b: Mat<Complex64>, starts: &[usize]) -> (Self, f64) {
        let spans: Vec<Range<usize>> = starts.windows(2).map(|ends| ends[0]..ends[1]).collect();
        let mut links = Vec::new();
        for (matrix, has_eigenvalue) in [(&a, false), (&b, true)] {
            for (test, rows) in spans.iter().enumerate() {
                for (trial, columns) in spans.iter().enumerate() {
                    let block = matrix.get(rows.clone(), columns.clone());
                    let smooth = block.subcols(0, SMOOTH.min(columns.len())).norm_max();
                    let size = if smooth > 0.0 { smooth } else { block.norm_max() };
                    links.extend((size > 0.0).then_some(Link {
                        test,
                        trial,
                        size,
                        has_eigenvalue,
                    }));
                }
            }
        }
        let balance = Balance::new(spans.len(), links);
        let spread = |scale: fn(&Balance, usize) -> f64| -> Vec<f64> {
            let each = spans.iter().enumerate();
            each.flat_map(|(c, span)| vec![scale(&balance, c); span.len()]).collect()
        };
        let (all, component_units) = (Vec::from_iter(0..a.nrows()), spread(Balance::unknown));
        let units = vec![1.0; all.len()];
        let mut pair = Self { a, b, rows: all.clone(), columns: all, units, component_units };
        pair.scale(&spread(Balance::equation), &spread(Balance::unknown));

        // As in a solver, a constant that no term acts on is zero, and its own equation is dropped.
        for first in spans.iter().filter(|span| !span.is_empty()).map(|span| span.start) {
            let is_idle = pair.is_multiplier(first) && pair.a.col(first).norm_max() == 0.0;
            if is_idle && pair.is_constraint(first) {
                pair.rows.retain(|&i| i != first);
                pair.columns.retain(|&j| j != first);
            }
        }
        (pair, balance.eigenvalue())
    }

    pub fn is_constraint(&self, row: usize) -> bool {
        self.b.row(row).iter().all(|entry| *entry == Complex64::ZERO)
    }

    pub fn is_multiplier(&self, column: usize) -> bool {
        self.b.col(column).iter().all(|entry| *entry == Complex64::ZERO)
    }

    /// Scales rows and columns until the largest entry of `|A| + size·|B|` in each is about 1.
    pub fn equilibrate(&mut self, size: f64) {
        for _ in 0..SWEEPS {
            let [mut rows, mut columns] = [(); 2].map(|()| vec![0.0f64; self.units.len()]);
            for &j in &self.columns {
                for &i in &self.rows {
                    let entry = self.a[(i, j)].l1_norm() + size * self.b[(i, j)].l1_norm();
                    (rows[i], columns[j]) = (rows[i].max(entry), columns[j].max(entry));
                }
            }
            for largest in rows.iter_mut().chain(&mut columns) {
                *largest = power_of_two((2.0 * *largest).sqrt()).recip();
            }
            self.scale(&rows, &columns);
        }
    }

    fn scale(&mut self, rows: &[f64], columns: &[f64]) {
        for (j, column) in columns.iter().enumerate() {
            self.units[j] *= column;
            for matrix in [&mut self.a, &mut self.b] {
                let entries = matrix.col_as_slice_mut(j).iter_mut();
                entries.zip(rows).for_each(|(entry, row)| *entry *= row * column);
            }
        }
    }

    /// Drops the multipliers whose effect others have, and the constraints that follow from others,
    /// if there are as many of each. Tells whether it dropped any.
    pub fn drop_dependent(&mut self) -> bool {
        let constraints: Vec<_> =
            self.rows.iter().copied().filter(|&i| self.is_constraint(i)).collect();
        let multipliers: Vec<_> =
            self.columns.iter().copied().filter(|&j| self.is_multiplier(j)).collect();
        let rows = dependent(self.a.transpose(), &self.columns, &constraints);
        let columns = dependent(self.a.as_ref(), &self.rows, &multipliers);
        if rows.is_empty() || rows.len() != columns.len() {
            return false;
        }
        self.rows.retain(|i| !rows.contains(i));
        self.columns.retain(|j| !columns.contains(j));
        true
    }
}

/// A copy of some rows and columns.
pub(super) fn select(
    matrix: MatRef<Complex64>,
    rows: &[usize],
    columns: &[usize],
) -> Mat<Complex64> {
    Mat::from_fn(rows.len(), columns.len(), |i, j| matrix[(rows[i], columns[j])])
}

/// Those of the `columns` that are combinations of the others, within the `rows`.
fn dependent(matrix: MatRef<Complex64>, rows: &[usize], columns: &[usize]) -> Vec<usize> {
    let part = select(matrix, rows, columns);
    if part.norm_max() == 0.0 {
        return columns.to_vec();
    }
    let factors = part.col_piv_qr();
    let r = factors.thin_R();
    let rank =
        (0..r.nrows()).take_while(|&k| r[(k, k)].norm() > DEPENDENT * r[(0, 0)].norm()).count();
    factors.P().arrays().0[rank..].iter().map(|&j| columns[j]).collect()
}
