//! Polynomial transforms as matrices of samples: `f_j = Σ a_k P_k(x_j)` and
//! `a_k = Σ w_j f_j P_k(x_j) / h_k`. The points are symmetric and `P_k` has the parity of `k`,
//! which halves both sums.

use super::Dense;
use crate::array::{Pair, Real, dispatch};
use crate::error::Result;

pub(crate) struct Sampled {
    points: usize,
    /// For even and for odd degrees.
    analysis: [Dense; 2],
    synthesis: [Dense; 2],
}

impl Sampled {
    /// `sample(k, j)` is `P_k(x_j)`, for each norm `h_k` and the first half of the points.
    pub fn new(
        weights: &[f64],
        norms: &[f64],
        sample: impl Fn(usize, usize) -> f64,
    ) -> Result<Self> {
        let (points, half) = (weights.len(), weights.len().div_ceil(2));
        let degrees = |parity: usize| (norms.len() + 1 - parity) / 2;
        let analysis = |parity| {
            Dense::new(degrees(parity), half, |i, j| {
                // Folding counts a middle point twice.
                let weight = if 2 * j + 1 == points { weights[j] / 2.0 } else { weights[j] };
                weight * sample(2 * i + parity, j) / norms[2 * i + parity]
            })
        };
        let synthesis =
            |parity| Dense::new(half, degrees(parity), |j, i| sample(2 * i + parity, j));
        Ok(Self {
            points,
            analysis: [analysis(0)?, analysis(1)?],
            synthesis: [synthesis(0)?, synthesis(1)?],
        })
    }

    /// The pairs that a tile needs.
    pub fn room(points: usize) -> usize {
        2 * points + 1
    }

    pub fn analyse<T: Real>(&self, tile: &mut [Pair<T>]) {
        let (line, even, odd) = self.split(tile);
        dispatch!(simd => for (j, (even, odd)) in even.iter_mut().zip(&mut *odd).enumerate() {
            let (a, b) = (line[j].get(simd), line[line.len() - 1 - j].get(simd));
            even.set(a + b);
            odd.set(a - b);
        });
        self.analysis[0].multiply(even, 1, line, 2);
        self.analysis[1].multiply(odd, 1, &mut line[1..], 2);
    }

    pub fn synthesise<T: Real>(&self, tile: &mut [Pair<T>]) {
        let (line, even, odd) = self.split(tile);
        self.synthesis[0].multiply(line, 2, even, 1);
        self.synthesis[1].multiply(&line[1..], 2, odd, 1);
        dispatch!(simd => for (j, (even, odd)) in even.iter().zip(&*odd).enumerate() {
            let (even, odd) = (even.get(simd), odd.get(simd));
            line[self.points - 1 - j].set(even - odd);
            line[j].set(even + odd);
        });
    }

    fn split<'a, P>(&self, tile: &'a mut [P]) -> (&'a mut [P], &'a mut [P], &'a mut [P]) {
        let half = self.points.div_ceil(2);
        let (line, scratch) = tile.split_at_mut(self.points);
        let (even, odd) = scratch[..2 * half].split_at_mut(half);
        (line, even, odd)
    }
}
