//! Small square matrices, whose arithmetic allocates nothing.

use std::ops::{Index, IndexMut};

use num_complex::Complex64;

use crate::error::{Result, tabulate};

pub(super) struct Square {
    pub size: usize,
    /// Row by row.
    pub entries: Vec<Complex64>,
}

impl Square {
    /// Several matrices of zeros.
    pub fn zeros<const N: usize>(size: usize) -> Result<[Self; N]> {
        let mut all = std::array::from_fn(|_| Self { size, entries: Vec::new() });
        for square in &mut all {
            square.entries = tabulate(size * size, |_| Complex64::ZERO)?;
        }
        Ok(all)
    }

    /// `self = diagonal · I + Σ weight · matrix`.
    pub fn set_sum(&mut self, diagonal: f64, summands: &[(f64, &Self)]) {
        self.entries.fill(Complex64::ZERO);
        self.entries.iter_mut().step_by(self.size + 1).for_each(|entry| entry.re = diagonal);
        summands.iter().for_each(|&(weight, matrix)| self.add(weight, matrix));
    }

    /// `self += weight · other`.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.entries.iter_mut().zip(&other.entries).for_each(|(sum, x)| *sum += weight * x);
    }

    /// `self += weight · left · right`.
    pub fn add_product(&mut self, weight: f64, left: &Self, right: &Self) {
        let size = self.size;
        for (sums, factors) in self.entries.chunks_mut(size).zip(left.entries.chunks(size)) {
            for (factor, row) in factors.iter().zip(right.entries.chunks(size)) {
                let factor = weight * factor;
                sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += factor * x);
            }
        }
    }

    /// The largest sum of sizes in a row.
    pub fn norm(&self) -> f64 {
        let sum = |row: &[Complex64]| row.iter().map(Complex64::l1_norm).sum();
        self.entries.chunks(self.size).map(sum).fold(0.0, f64::max)
    }
}

impl Index<[usize; 2]> for Square {
    type Output = Complex64;
    fn index(&self, [row, column]: [usize; 2]) -> &Complex64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<[usize; 2]> for Square {
    fn index_mut(&mut self, [row, column]: [usize; 2]) -> &mut Complex64 {
        &mut self.entries[row * self.size + column]
    }
}
