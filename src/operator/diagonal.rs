//! The entries of a form whose matrices are all diagonal, in double precision.

use num_complex::Complex64;

use super::Term;
use super::products::{Product, expand};
use crate::array::Index;
use crate::error::Result;
use crate::space::Space;

pub(crate) struct TensorDiagonal(Vec<Product>);

impl TensorDiagonal {
    /// For a space without wall axes, and `terms` that couple no components. Local.
    pub fn new(space: &Space, terms: &[Term]) -> Result<Self> {
        expand(space, space, terms, &[]).map(Self)
    }

    /// What the terms times `scales` multiply one component's mode at the global `index` by. A sum
    /// that cancels to rounding is exactly zero.
    pub fn entry(&self, scales: &[Complex64], component: usize, index: &Index) -> Complex64 {
        let (mut sum, mut size) = (Complex64::ZERO, 0.0);
        for product in self.0.iter().filter(|product| product.test == component) {
            let factors = product.factors.iter().zip(index);
            let factor: f64 = factors.map(|(matrix, &i)| matrix.diagonals[0].values[i]).product();
            let term = scales[product.term] * product.unit * factor;
            (sum, size) = (sum + term, size + term.l1_norm());
        }
        if sum.l1_norm() < 4.0 * f64::EPSILON * size { Complex64::ZERO } else { sum }
    }
}
