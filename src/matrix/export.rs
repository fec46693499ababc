//! Reading a matrix back: by diagonals, dense, or in compressed sparse rows.

use num_complex::Complex64;

use super::Matrix;
use crate::array::ViewMut;
use crate::error::{Result, ensure};

impl Matrix {
    fn entry(&self, i: usize, j: usize) -> Complex64 {
        self.terms().map(|(unit, part)| unit * part.entry(i, j)).sum()
    }

    fn entries_at(&self, offset: isize) -> impl ExactSizeIterator<Item = Complex64> {
        let rows = self.parts[0].matrix.rows_of(offset);
        rows.map(move |i| self.entry(i, i.wrapping_add_signed(offset)))
    }

    /// The offsets of the diagonals that are not zero, in rising order.
    pub fn offsets(&self) -> Vec<isize> {
        let mut offsets = Vec::new();
        for (_, part) in self.terms() {
            offsets.extend(part.diagonals.iter().map(|diagonal| diagonal.offset));
            if !part.tails.is_empty() {
                let all = 1 - part.rows as isize..part.columns as isize;
                offsets.extend(all.filter(|&offset| part.tails.iter().any(|t| t.covers(offset))));
            }
        }
        offsets.sort_unstable();
        offsets.dedup();
        offsets.retain(|&offset| self.entries_at(offset).any(|entry| entry != Complex64::ZERO));
        offsets
    }

    /// Writes the diagonal at `offset`, from the top down, to an array of its length.
    pub fn diagonal(&self, offset: isize, values: ViewMut) -> Result<()> {
        let (lowest, highest) = (1 - self.rows() as isize, self.columns() as isize - 1);
        ensure!(
            (lowest..=highest).contains(&offset),
            Argument,
            "offset is {offset}; expected {lowest} to {highest}"
        );
        let entries = self.entries_at(offset);
        self.check_export(&values, &[entries.len()])?;
        entries.enumerate().for_each(|(k, entry)| values.set(&[k], entry));
        Ok(())
    }

    /// Writes every entry to an array of the matrix's shape.
    pub fn to_dense(&self, values: ViewMut) -> Result<()> {
        self.check_export(&values, &[self.rows(), self.columns()])?;
        for i in 0..self.rows() {
            (0..self.columns()).for_each(|j| values.set(&[i, j], self.entry(i, j)));
        }
        Ok(())
    }

    /// The number of entries that are not zero.
    pub fn nonzeros(&self) -> usize {
        let entries = self.offsets().into_iter().flat_map(|offset| self.entries_at(offset));
        entries.filter(|&entry| entry != Complex64::ZERO).count()
    }

    /// Writes the matrix in compressed sparse rows, counting from 0. `row_starts` has one more
    /// element than there are rows; the others have [`Matrix::nonzeros`] elements.
    pub fn to_csr(
        &self,
        row_starts: &mut [i64],
        columns: &mut [i64],
        values: ViewMut,
    ) -> Result<()> {
        let (rows, count) = (self.rows(), self.nonzeros());
        let lens = [("row_starts", row_starts.len(), rows + 1), ("columns", columns.len(), count)];
        for (name, len, expected) in lens {
            ensure!(len == expected, Array, "{name} has {len} elements; expected {expected}");
        }
        self.check_export(&values, &[count])?;
        let (offsets, mut next) = (self.offsets(), 0);
        for (i, start) in row_starts.iter_mut().enumerate() {
            *start = next as i64;
            for j in offsets.iter().map(|&offset| i.wrapping_add_signed(offset)) {
                let entry = self.entry(i, j);
                if entry != Complex64::ZERO {
                    columns[next] = j as i64;
                    values.set(&[next], entry);
                    next += 1;
                }
            }
        }
        Ok(())
    }

    fn check_export(&self, values: &ViewMut, shape: &[usize]) -> Result<()> {
        values.check("values", values.element(), shape)?;
        self.check_holds("values", values)?;
        values.check_distinct("values")
    }
}
