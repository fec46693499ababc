//! A real matrix as diagonals plus tails of rank one,
//!
//! `A_ij = d_{j-i}(i) + Σ_r p_r(i) q_r(j) [j - i at or beyond the offset of tail r]`,
//!
//! with extra columns for the functions that carry wall values. A product costs O(N).

use super::power_of_two;
use crate::error::{Result, tabulate};

/// The entries `(i, i + offset)`, with one value for each row `i`, and zeros outside the matrix.
#[derive(Debug)]
pub(crate) struct Diagonal {
    pub offset: isize,
    pub values: Vec<f64>,
}

/// The entries `left[i] * right[j]` on the diagonal `offset` and all those further out. The offset
/// is positive for an upper tail and negative for a lower one.
#[derive(Debug)]
pub(crate) struct Tail {
    pub offset: isize,
    pub left: Vec<f64>,
    pub right: Vec<f64>,
}

impl Tail {
    pub fn is_upper(&self) -> bool {
        self.offset > 0
    }

    pub fn covers(&self, offset: isize) -> bool {
        if self.is_upper() { offset >= self.offset } else { offset <= self.offset }
    }
}

/// The leading entries of the column that multiplies the wall value in `slot` of a line.
#[derive(Debug)]
pub(crate) struct WallColumn {
    pub slot: usize,
    pub values: Vec<f64>,
}

/// The one structure that holds every matrix.
#[derive(Debug, Default)]
pub(crate) struct Structured {
    pub rows: usize,
    pub columns: usize,
    /// In order of their offsets, which differ.
    pub diagonals: Vec<Diagonal>,
    pub tails: Vec<Tail>,
    pub walls: Vec<WallColumn>,
}

impl Structured {
    pub fn zero(rows: usize, columns: usize) -> Self {
        Self { rows, columns, ..Self::default() }
    }

    /// The square matrix with these values on its main diagonal.
    pub fn diagonal(values: Vec<f64>) -> Self {
        let zero = Self::zero(values.len(), values.len());
        Self { diagonals: vec![Diagonal { offset: 0, values }], ..zero }
    }

    /// The rows that the diagonal `offset` meets.
    pub fn rows_of(&self, offset: isize) -> std::ops::Range<usize> {
        let end = self.columns.saturating_add_signed(-offset).min(self.rows);
        offset.min(0).unsigned_abs().min(end)..end
    }

    /// Appends the diagonal of `entry(i, i + offset)`, unless it is zero.
    pub fn push_diagonal(
        &mut self,
        offset: isize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Result<()> {
        debug_assert!(self.diagonals.last().is_none_or(|last| last.offset < offset));
        let mut values = tabulate(self.rows, |_| 0.0)?;
        for i in self.rows_of(offset) {
            values[i] = entry(i, i.wrapping_add_signed(offset));
        }
        if !is_zero(&values) {
            self.diagonals.push(Diagonal { offset, values });
        }
        Ok(())
    }

    /// Adds `value(i)` to the entry `(i, i + offset)` of each row of a square matrix, with the
    /// column taken modulo its size.
    pub fn add_cyclic(&mut self, offset: isize, value: impl Fn(usize) -> f64) -> Result<()> {
        let (n, mut wrapped) = (self.rows as isize, Self::zero(self.rows, self.columns));
        for offset in [offset.rem_euclid(n) - n, offset.rem_euclid(n)] {
            wrapped.push_diagonal(offset, |i, _| value(i))?;
        }
        self.add_scaled(1.0, &wrapped)
    }

    /// The entry `(i, j)`, which is zero outside the matrix.
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        if i >= self.rows || j >= self.columns {
            return 0.0;
        }
        let offset = j as isize - i as isize;
        let found = self.diagonals.binary_search_by_key(&offset, |diagonal| diagonal.offset);
        let tails = self.tails.iter().filter(|tail| tail.covers(offset));
        let start = found.map_or(0.0, |d| self.diagonals[d].values[i]);
        tails.fold(start, |sum, tail| sum + tail.left[i] * tail.right[j])
    }

    /// Calls `visit(i, j, value)` with parts that sum to the entries. A tail takes O(N²).
    pub fn for_each_part(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for Diagonal { offset, values } in &self.diagonals {
            for i in self.rows_of(*offset) {
                visit(i, i.wrapping_add_signed(*offset), values[i]);
            }
        }
        for tail in &self.tails {
            for (j, &right) in tail.right.iter().enumerate().filter(|(_, right)| **right != 0.0) {
                for i in (0..self.rows).filter(|&i| tail.covers(j as isize - i as isize)) {
                    visit(i, j, tail.left[i] * right);
                }
            }
        }
    }

    pub fn column_is_zero(&self, j: usize) -> bool {
        let row = |diagonal: &Diagonal| j.wrapping_add_signed(-diagonal.offset);
        if self.tails.is_empty() {
            self.diagonals.iter().all(|diagonal| self.entry(row(diagonal), j) == 0.0)
        } else {
            (0..self.rows).all(|i| self.entry(i, j) == 0.0)
        }
    }

    /// Every stored number.
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        let diagonals = self.diagonals.iter().flat_map(|diagonal| &diagonal.values);
        let tails = self.tails.iter().flat_map(|tail| tail.left.iter().chain(&tail.right));
        diagonals.chain(tails).chain(self.walls.iter().flat_map(|wall| &wall.values)).copied()
    }

    pub fn is_zero(&self) -> bool {
        self.numbers().all(|x| x == 0.0)
    }

    /// Divides every entry by `unit`, which is a power of two.
    pub fn divide(&mut self, unit: f64) {
        let divide = |values: &mut [f64], by: f64| values.iter_mut().for_each(|x| *x /= by);
        let root = power_of_two(unit.sqrt());
        self.diagonals.iter_mut().for_each(|diagonal| divide(&mut diagonal.values, unit));
        self.walls.iter_mut().for_each(|wall| divide(&mut wall.values, unit));
        for tail in &mut self.tails {
            divide(&mut tail.left, unit / root);
            divide(&mut tail.right, root);
        }
    }

    /// Adds `scale` times a matrix of the same shape.
    pub fn add_scaled(&mut self, scale: f64, other: &Self) -> Result<()> {
        if scale == 0.0 {
            return Ok(());
        }
        for &Diagonal { offset, ref values } in &other.diagonals {
            let at = self.diagonals.partition_point(|diagonal| diagonal.offset < offset);
            if self.diagonals.get(at).is_none_or(|diagonal| diagonal.offset != offset) {
                self.diagonals.insert(at, Diagonal { offset, values: Vec::new() });
            }
            add_to(&mut self.diagonals[at].values, scale, values)?;
        }
        for &Tail { offset, ref left, ref right } in &other.tails {
            let same = |tail: &Tail| tail.offset == offset && tail.right == *right;
            let at = self.tails.iter().position(same).unwrap_or(self.tails.len());
            if at == self.tails.len() {
                let right = tabulate(right.len(), |j| right[j])?;
                self.tails.push(Tail { offset, left: Vec::new(), right });
            }
            add_to(&mut self.tails[at].left, scale, left)?;
        }
        for &WallColumn { slot, ref values } in &other.walls {
            let at = self.walls.iter().position(|w| w.slot == slot).unwrap_or(self.walls.len());
            if at == self.walls.len() {
                self.walls.push(WallColumn { slot, values: Vec::new() });
            }
            add_to(&mut self.walls[at].values, scale, values)?;
        }
        self.diagonals.retain(|diagonal| !is_zero(&diagonal.values));
        self.tails.retain(|tail| !is_zero(&tail.left));
        Ok(())
    }
}

fn is_zero(values: &[f64]) -> bool {
    values.iter().all(|&x| x == 0.0)
}

/// `sum += scale * values`, where a short `sum` goes on with zeros.
fn add_to(sum: &mut Vec<f64>, scale: f64, values: &[f64]) -> Result<()> {
    let at = |vector: &[f64], i: usize| vector.get(i).copied().unwrap_or(0.0);
    *sum = tabulate(sum.len().max(values.len()), |i| at(sum, i) + scale * at(values, i))?;
    Ok(())
}
