//! FFTW's eight real-to-real transforms: `y_k = Σ_j w_j x_j cos(π (j + α)(k + β)/m)`, or the same
//! with sines. The weight `w_j` is 2, or 1 where `j + α` is 0 or `m`.
//!
//! Each shift is a half, or else 0 for cosines and 1 for sines, whose term 0 would vanish. A sum of
//! sines is one of cosines with one end reversed and signs that alternate at the other.

use super::{GaussCosine, Line, LobattoCosine, PairRule, Planner, Sign, unit_root};
use crate::error::Result;

/// The functions of a sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parity {
    Cosine,
    Sine,
}

/// The fraction of `j + α`, or of `k + β`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shift {
    Whole,
    Half,
}

enum Sums {
    /// Both shifts are whole.
    OnNodes(LobattoCosine),
    Staggered(GaussCosine),
}

/// A transform and its inverse, which has the two shifts exchanged.
pub(crate) struct RealToReal {
    parity: Parity,
    len: usize,
    sums: Sums,
}

impl RealToReal {
    /// Plans for `m` cells, with these two shifts in either order.
    pub fn new(parity: Parity, shifts: [Shift; 2], m: usize) -> Result<Self> {
        if shifts != [Shift::Whole; 2] {
            return Ok(Self { parity, len: m, sums: Sums::Staggered(GaussCosine::new(m)?) });
        }
        let len = if parity == Parity::Cosine { m + 1 } else { m - 1 };
        Ok(Self { parity, len, sums: Sums::OnNodes(LobattoCosine::new(m + 1)?) })
    }

    /// The number of terms, and of sums.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Writes `scale` times the sums over `from` to `to`. Each line comes with its shift.
    pub fn sum(
        &self,
        plan: &mut Planner,
        [(from, alpha), (to, beta)]: [(&Line, Shift); 2],
        scale: f64,
    ) -> Result<()> {
        let n = self.len;
        let reversed = |line: &Line| line.select(n, |j| Some(n - 1 - j));
        let (inner, at_wall) = (2.0 * scale, scale);
        match (&self.sums, self.parity, [alpha, beta]) {
            (Sums::OnNodes(nodes), Parity::Cosine, _) => {
                let weight = |j: usize| if j == 0 || j == n - 1 { at_wall } else { inner };
                let work = plan.scratch(n)?;
                nodes.sum(plan, [from, &work, to], &weight)
            }
            (Sums::OnNodes(nodes), Parity::Sine, _) => {
                let [from, to] = [from, to].map(|line| line.select(n + 1, |j| j.checked_sub(1)));
                nodes.sum_sines(plan, [&from?, &to?], inner)
            }
            (Sums::Staggered(gauss), Parity::Cosine, [Shift::Half, Shift::Whole]) => {
                gauss.analyse(plan, from, Some(to.clone()), [inner; 2]).map(drop)
            }
            (Sums::Staggered(gauss), Parity::Sine, [Shift::Half, Shift::Whole]) => {
                let signed = plan.scratch(n)?;
                alternate(plan, from, &signed)?;
                gauss.analyse(plan, &signed, Some(reversed(to)?), [inner; 2]).map(drop)
            }
            (Sums::Staggered(gauss), Parity::Cosine, [Shift::Whole, _]) => {
                let work = plan.scratch(n)?;
                gauss.synthesise(plan, [from, &work, to], [at_wall, inner])
            }
            (Sums::Staggered(gauss), Parity::Sine, [Shift::Whole, _]) => {
                let work = plan.scratch(n)?;
                gauss.sum_sines(plan, [&reversed(from)?, &work, to], [at_wall, inner])
            }
            (Sums::Staggered(gauss), parity, _) => {
                let from = if parity == Parity::Sine { reversed(from)? } else { from.clone() };
                gauss.sum_quarter_waves(plan, [&from, to], parity, scale)
            }
        }
    }
}

/// `to_j = (-1)^j from_j`.
fn alternate(plan: &mut Planner, from: &Line, to: &Line) -> Result<()> {
    (0..from.len()).try_for_each(|j| plan.sum([(from.at(j), sign(j))], to.at(j)))
}

fn sign(j: usize) -> f64 {
    if j.is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl GaussCosine {
    /// As [`GaussCosine::synthesise`], with `sin(π (n - j)(k + ½)/n)` in term `j`.
    fn sum_sines(
        &self,
        plan: &mut Planner,
        [from, work, to]: [&Line; 3],
        weights: [f64; 2],
    ) -> Result<()> {
        let cosines = self.unpermuted(&Planner::in_place(&self.0, Sign::Positive, work)?)?;
        self.synthesise(plan, [from, work, &cosines], weights)?;
        alternate(plan, &cosines, to)
    }

    /// `to_k = 2 scale Σ_j from_j cos(π (j + ½)(k + ½)/n)`, times `(-1)^k` for sines.
    ///
    /// Let `U` be the FFT of the permuted points times `exp(-iπj/n)`, with the odd points negated.
    /// Then the sum is `w U_k + conj(w) U_n-1-k`, where `w = exp(-iπ (k + ½)/2n)`.
    fn sum_quarter_waves(
        &self,
        plan: &mut Planner,
        [from, to]: [&Line; 2],
        parity: Parity,
        scale: f64,
    ) -> Result<()> {
        let n = self.0.len();
        let (points, work) = (self.permuted(from)?, plan.scratch(n)?);
        for j in 0..=n / 2 {
            let (cos, sin) = unit_root(j, 2 * n);
            let [from, to] = [&points, &work].map(|line| [line.at(j), line.at((n - j) % n)]);
            plan.pair(PairRule::Twiddle, from, [cos, if 2 * j < n { -sin } else { sin }], to)?;
        }
        let modes = Planner::in_place(&self.0, Sign::Negative, &work)?;
        plan.fft(&self.0, Sign::Negative, [&work, &work, &modes], scale)?;
        for k in 0..n.div_ceil(2) {
            let ((cos, sin), other) = (unit_root(2 * k + 1, 8 * n), n - 1 - k);
            let signs = [k, other].map(|k| if parity == Parity::Sine { sign(k) } else { 1.0 });
            // Exchanging the two modes and negating the sine negates the second result alone.
            let (from, sin) =
                if signs[0] == signs[1] { ([k, other], sin) } else { ([other, k], -sin) };
            let (from, to) = (from.map(|k| modes.at(k)), [to.at(k), to.at(other)]);
            plan.pair(PairRule::CosinesFromModes, from, [signs[0] * cos, signs[0] * sin], to)?;
        }
        Ok(())
    }
}

impl LobattoCosine {
    /// `to_k = weight Σ_j from_j sin(πjk/m)`, for `j` and `k` from 1. It halves the problem as for
    /// cosines, but the odd outputs take the sums `x_j + x_m-j`.
    fn sum_sines(&self, plan: &mut Planner, [from, to]: [&Line; 2], weight: f64) -> Result<()> {
        let (work, mut sums) = (plan.scratch(self.m / 2)?, Vec::new());
        let (mut m, mut from, mut weight) = (self.m, from, weight);
        for _ in &self.halvings {
            let (half, odd) = (m / 2, plan.scratch(m / 2)?);
            for j in 1..half {
                let (pair, to) = ([from.at(j), from.at(m - j)], [odd.at(half - j), work.at(j)]);
                plan.pair(PairRule::Fold, pair, [weight; 2], to)?;
            }
            plan.sum([(from.at(half), weight)], odd.at(0))?;
            sums.push(odd);
            (m, from, weight) = (half, &work, 1.0);
        }
        // The odd extension times `i` has twice the sums as its transform.
        let own = plan.scratch(2 * m)?;
        for j in 1..m {
            let to = [own.at(j), own.at(2 * m - j)];
            plan.pair(PairRule::Twiddle, [from.at(j); 2], [0.0, weight / 2.0], to)?;
        }
        [0, m].into_iter().try_for_each(|end| plan.sum([], own.at(end)))?;
        for (level, (gauss, odd)) in self.halvings.iter().zip(&sums).enumerate() {
            let outputs = to.select(odd.len(), |k| Some((2 * k + 1) << level))?;
            gauss.sum_sines(plan, [odd, odd, &outputs], [1.0; 2])?;
        }
        let outputs = to.select(2 * m, |k| (k < m).then_some(k << self.halvings.len()))?;
        plan.fft(&self.rest, Sign::Negative, [&own, &own, &outputs], 1.0)
    }
}
