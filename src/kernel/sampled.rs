//! Polynomial transforms as a matrix of samples: `f_j = Σ a_k P_k(x_j)` and
//! `a_k = Σ w_j f_j P_k(x_j) / h_k`. The points are symmetric and `P_k` has the parity of `k`,
//! which halves both sums. One table serves both ways.

use std::sync::Arc;

use super::panels::{Orientation, PanelMatrix};
use super::{Line, PairRule, Planner};
use crate::array::Precision;
use crate::error::{Result, tabulate};
use crate::simd::Table;

pub(crate) struct Sampled {
    points: usize,
    /// For even and for odd degrees: a row for each, and a column for each of the first half of the
    /// points.
    samples: [Arc<PanelMatrix>; 2],
}

impl Sampled {
    /// `sample(k, row)` writes `P_k` at the first half of the points, for each degree in turn.
    pub fn new(
        [points, degrees]: [usize; 2],
        precision: Precision,
        mut sample: impl FnMut(usize, &mut [f64]),
    ) -> Result<Self> {
        let half = points.div_ceil(2);
        let zeros = |parity: usize| PanelMatrix::zeros((degrees + 1 - parity) / 2, half, precision);
        let (mut samples, mut row) = ([zeros(0)?, zeros(1)?], tabulate(half, |_| 0.0)?);
        for k in 0..degrees {
            sample(k, &mut row);
            row.iter().enumerate().for_each(|(j, &value)| samples[k % 2].set(k / 2, j, value));
        }
        Ok(Self { points, samples: samples.map(Arc::new) })
    }

    /// Leaves the coefficients in scratch, given the weight `w_j` of each point and the norms
    /// `h_k`.
    pub fn analyse(
        &self,
        plan: &mut Planner,
        values: &Line,
        weights: &[f64],
        norms: &[f64],
    ) -> Result<Line> {
        let half = self.points.div_ceil(2);
        let folded = [plan.scratch(half)?, plan.scratch(half)?];
        for (j, &weight) in weights[..half].iter().enumerate() {
            // Folding counts a middle point twice.
            let weight = if 2 * j + 1 == self.points { weight / 2.0 } else { weight };
            let pair = [values.at(j), values.at(self.points - 1 - j)];
            plan.pair(PairRule::Fold, pair, [weight; 2], folded.each_ref().map(|line| line.at(j)))?;
        }
        let mut product = |parity: usize| {
            let len = (norms.len() + 1 - parity) / 2;
            let factors = Table::from_fn(len, |i| 1.0 / norms[2 * i + parity])?;
            plan.product(&self.samples[parity], Orientation::Plain, &folded[parity], len, factors)
        };
        Line::interleaved([&product(0)?, &product(1)?])
    }

    /// New rows of scratch for the coefficients that `synthesise` takes.
    pub fn coefficient_rows(plan: &mut Planner, degrees: usize) -> Result<Line> {
        Line::interleaved([&plan.scratch(degrees.div_ceil(2))?, &plan.scratch(degrees / 2)?])
    }

    pub fn synthesise(&self, plan: &mut Planner, coefficients: &Line, values: &Line) -> Result<()> {
        let mut product = |parity: usize| {
            let own = coefficients
                .select((coefficients.len() + 1 - parity) / 2, |i| Some(2 * i + parity))?;
            plan.product(
                &self.samples[parity],
                Orientation::Transposed,
                &own,
                self.points.div_ceil(2),
                Table::default(),
            )
        };
        let (even, odd) = (product(0)?, product(1)?);
        (0..even.len()).try_for_each(|j| {
            let pair = [values.at(j), values.at(self.points - 1 - j)];
            plan.pair(PairRule::Fold, [even.at(j), odd.at(j)], [1.0; 2], pair)
        })
    }
}
