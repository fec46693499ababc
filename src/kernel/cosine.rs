//! Chebyshev transforms in O(n log n): between values `f_j = Σ a_k T_k(x_j)` and coefficients.

use std::sync::Arc;

use super::{Fft, Line, PairRule, Planner, Sign, unit_root};
use crate::error::Result;

/// On Gauss points, `T_k(x_j) = cos(πk(2j + 1)/2n)`.
///
/// Let `V` be the FFT of the even points followed by the odd ones in reverse, and
/// `w = exp(-iπ/2n)`. Then `n a_k = w^k V_k + conj(w^k) V_n-k` for `k > 0` (Makhoul).
pub(crate) struct GaussCosine(pub(super) Arc<Fft>);

impl GaussCosine {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self(Arc::new(Fft::new(n)?)))
    }

    /// The points in the order of the FFT.
    pub(super) fn permuted(&self, values: &Line) -> Result<Line> {
        let n = self.0.len();
        values.select(n, |j| Some(if 2 * j < n { 2 * j } else { 2 * (n - j) - 1 }))
    }

    /// The inverse of [`GaussCosine::permuted`].
    pub(super) fn unpermuted(&self, line: &Line) -> Result<Line> {
        let n = self.0.len();
        line.select(n, |j| Some(if j % 2 == 0 { j / 2 } else { n - 1 - j / 2 }))
    }

    /// Sums the values times each `T_k`, with one of the `weights` for `k = 0` and one for the
    /// rest. Writes the sums to `output` if it is given, and else leaves them in scratch.
    pub fn analyse(
        &self,
        plan: &mut Planner,
        values: &Line,
        output: Option<Line>,
        [zeroth, weight]: [f64; 2],
    ) -> Result<Line> {
        let n = self.0.len();
        let modes =
            plan.fft_to_scratch(&self.0, Sign::Negative, &self.permuted(values)?, weight / 2.0)?;
        let coefficients = output.unwrap_or_else(|| modes.clone());
        for k in 0..=n / 2 {
            let (cos, sin) = if k == 0 { (zeroth / weight, 0.0) } else { unit_root(k, 4 * n) };
            let [from, to] = [&modes, &coefficients].map(|line| [line.at(k), line.at((n - k) % n)]);
            plan.pair(PairRule::CosinesFromModes, from, [cos, sin], to)?;
        }
        Ok(coefficients)
    }

    /// Sums the series, with `weights` as in `analyse`. `work` is `n` new rows of scratch, and the
    /// coefficients may be in those.
    pub fn synthesise(
        &self,
        plan: &mut Planner,
        [coefficients, work, values]: [&Line; 3],
        [zeroth, weight]: [f64; 2],
    ) -> Result<()> {
        let n = self.0.len();
        for k in 0..=n / 2 {
            // The mean is paired with itself, and comes through as it is.
            let (cos, sin) =
                if k == 0 { (zeroth / weight, zeroth / weight) } else { unit_root(k, 4 * n) };
            let [from, to] = [coefficients, work].map(|line| [line.at(k), line.at((n - k) % n)]);
            plan.pair(PairRule::ModesFromCosines, from, [cos / 2.0, sin / 2.0], to)?;
        }
        plan.fft(&self.0, Sign::Positive, [work, work, &self.permuted(values)?], weight)
    }
}

/// On Lobatto points, `T_k(x_j) = cos(πjk/m)` with `m = n - 1`, which is symmetric in `j` and `k`.
///
/// For even `m`, the odd outputs are a Gauss transform of the differences `x_j - x_m-j`, and the
/// even ones the same problem for the sums, at half the size. What is left in the end is the FFT
/// of an even extension. Unlike the shorter route through one FFT of length `m`, this loses no
/// digits.
pub(crate) struct LobattoCosine {
    pub(super) m: usize,
    pub(super) halvings: Vec<GaussCosine>,
    pub(super) rest: Arc<Fft>,
}

impl LobattoCosine {
    pub fn new(n: usize) -> Result<Self> {
        let (mut m, mut halvings) = (n - 1, Vec::new());
        while m % 2 == 0 && m > 8 {
            m /= 2;
            halvings.push(GaussCosine::new(m)?);
        }
        Ok(Self { m: n - 1, halvings, rest: Arc::new(Fft::new(2 * m)?) })
    }

    /// Leaves the coefficients in scratch.
    pub fn analyse(&self, plan: &mut Planner, values: &Line) -> Result<Line> {
        let (m, work) = (self.m, plan.scratch(self.m + 1)?);
        let weight = |j: usize| if j == 0 || j == m { 1.0 } else { 2.0 } / m as f64;
        let coefficients = plan.scratch(m + 1)?;
        self.sum(plan, [values, &work, &coefficients], &weight)?;
        for end in [0, m].map(|k| coefficients.at(k)) {
            plan.sum([(end, 0.5)], end)?;
        }
        Ok(coefficients)
    }

    /// `work` is `n` new rows of scratch, and the coefficients may be in those.
    pub fn synthesise(&self, plan: &mut Planner, lines: [&Line; 3]) -> Result<()> {
        self.sum(plan, lines, &|_| 1.0)
    }

    /// `to_k = Σ_j weight(j) from_j cos(πjk/m)`, for weights that are symmetric.
    pub(super) fn sum(
        &self,
        plan: &mut Planner,
        [from, work, to]: [&Line; 3],
        weight: &dyn Fn(usize) -> f64,
    ) -> Result<()> {
        let (mut m, mut from, mut weight, mut differences) = (self.m, from, weight, Vec::new());
        if self.halvings.is_empty() {
            (0..=m).try_for_each(|j| plan.sum([(from.at(j), weight(j))], work.at(j)))?;
        }
        for _ in &self.halvings {
            let odd = plan.scratch(m / 2)?;
            for j in 0..m / 2 {
                let (pair, to) = ([from.at(j), from.at(m - j)], [work.at(j), odd.at(j)]);
                plan.pair(PairRule::Fold, pair, [weight(j); 2], to)?;
            }
            plan.sum([(from.at(m / 2), weight(m / 2))], work.at(m / 2))?;
            differences.push(odd);
            (m, from, weight) = (m / 2, work, &|_| 1.0);
        }
        for (level, (gauss, odd)) in self.halvings.iter().zip(&differences).enumerate() {
            let outputs = to.select(odd.len(), |k| Some((2 * k + 1) << level))?;
            gauss.synthesise(plan, [odd, odd, &outputs], [1.0; 2])?;
        }
        // The even extension has each point twice, but for the two ends.
        [0, m].into_iter().try_for_each(|end| plan.sum([(work.at(end), 2.0)], work.at(end)))?;
        let extension = work.select(2 * m, |j| Some(j.min(2 * m - j)))?;
        let outputs = to.select(2 * m, |k| (k <= m).then_some(k << self.halvings.len()))?;
        let own = plan.scratch(2 * m)?;
        plan.fft(&self.rest, Sign::Negative, [&extension, &own, &outputs], 0.5)
    }
}
