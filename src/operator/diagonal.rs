//! The entries of a form that couples no modes, in double precision.

use num_complex::Complex64;

use super::Term;
use super::products::{Product, expand};
use crate::array::Index;
use crate::error::Result;
use crate::space::Space;

pub(crate) struct TensorDiagonal(Vec<Product>);

impl TensorDiagonal {
    /// For a space without wall axes. Local.
    pub fn new(space: &Space, terms: &[Term]) -> Result<Self> {
        expand(space, space, terms, &[]).map(Self)
    }

    /// The entry of the terms times `scales` for a test and a trial component, in the mode at the
    /// global `index`. A sum that cancels to rounding is exactly zero.
    pub fn entry(&self, scales: &[Complex64], components: [usize; 2], index: &Index) -> Complex64 {
        let (mut sum, mut size) = (Complex64::ZERO, 0.0);
        for product in self.0.iter().filter(|product| [product.test, product.trial] == components) {
            let factors = product.factors.iter().zip(index);
            let factor: f64 = factors.map(|(matrix, &i)| matrix.diagonals[0].values[i]).product();
            let term = scales[product.term] * product.unit * factor;
            (sum, size) = (sum + term, size + term.l1_norm());
        }
        if sum.l1_norm() < 4.0 * f64::EPSILON * size { Complex64::ZERO } else { sum }
    }
}
