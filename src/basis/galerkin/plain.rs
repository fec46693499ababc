//! Inner products of plain polynomials, from two recurrences:
//!
//! `ξ P_k = up_k P_k+1 + down_k P_k-1` and `P'_k = carry_k P'_k-2 + gain_k P_k-1`.
//!
//! All four factors are positive, so derivatives of any order bring no cancellation.

use qd::Quad;

use super::Tracked;
use crate::basis::quadrature::norm;
use crate::basis::{BasisSpec, Family, Quadrature};
use crate::error::{Result, tabulate};

pub(super) fn whole(n: usize) -> Quad {
    Quad::from(n as f64)
}

/// The entries of a square matrix that are at most `width` from the diagonal.
pub(super) struct Band {
    len: usize,
    pub width: usize,
    entries: Vec<Tracked>,
}

impl Band {
    fn zero(len: usize, width: usize) -> Result<Self> {
        Ok(Self { len, width, entries: tabulate(len * (2 * width + 1), |_| Tracked::ZERO)? })
    }

    fn columns(&self, a: usize) -> std::ops::Range<usize> {
        a.saturating_sub(self.width)..self.len.min(a + self.width + 1)
    }

    /// Zero outside the band, and for indices that wrapped below 0.
    pub fn get(&self, a: usize, b: usize) -> Tracked {
        if a < self.len && self.columns(a).contains(&b) {
            self.entries[2 * self.width * a + self.width + b]
        } else {
            Tracked::ZERO
        }
    }

    fn set(&mut self, a: usize, b: usize, value: Tracked) {
        self.entries[2 * self.width * a + self.width + b] = value;
    }

    /// The product with a series, which may be short.
    pub fn multiply(&self, series: &[Tracked]) -> Result<Vec<Tracked>> {
        tabulate(self.len, |a| {
            let terms = self.columns(a).filter_map(|b| Some((self.get(a, b), *series.get(b)?)));
            terms.map(|(entry, c)| entry * c).sum()
        })
    }
}

/// The polynomials `P_0` to `P_len-1` of one family, with a grid and an interval.
pub(super) struct Plain<'a> {
    spec: &'a BasisSpec,
    /// `x = middle + half * ξ`.
    pub middle: Quad,
    pub half: Quad,
    /// `carry` and `gain` for each degree, for derivatives in `x`.
    slopes: Vec<[Quad; 2]>,
}

impl<'a> Plain<'a> {
    pub fn new(spec: &'a BasisSpec, len: usize) -> Result<Self> {
        let [a, b] = spec.interval();
        let half = Quad::from(spec.length() / 2.0);
        let slopes = tabulate(len, |k| {
            let [carry, gain] = match (spec.family, k) {
                (_, 0) => [Quad::ZERO; 2],
                (Family::Legendre, _) => [Quad::ONE, whole(2 * k - 1)],
                (_, 1 | 2) => [Quad::ZERO, whole(k * k)],
                _ => [whole(k) / whole(k - 2), whole(2 * k)],
            };
            [carry, gain / half]
        })?;
        Ok(Self { spec, middle: Quad::from(a.midpoint(b)), half, slopes })
    }

    pub fn len(&self) -> usize {
        self.slopes.len()
    }

    pub fn is_legendre(&self) -> bool {
        self.spec.family == Family::Legendre
    }

    /// `up_k` and `down_k`.
    pub fn neighbours(&self, k: usize) -> [Quad; 2] {
        match k {
            0 => [Quad::ONE, Quad::ZERO],
            _ if self.is_legendre() => [k + 1, k].map(|n| whole(n) / whole(2 * k + 1)),
            _ => [Quad::from(0.5); 2],
        }
    }

    /// The band of `(P_a, x^power P_b)` on the grid.
    pub fn weight(&self, power: usize) -> Result<Band> {
        let BasisSpec { family, quadrature, .. } = *self.spec;
        let points = self.spec.grid_len();
        let mut band = Band::zero(self.len(), power)?;
        let [mut series, mut next] = [(); 2].map(|()| vec![Tracked::ZERO; 2 * power + 3]);
        for b in 0..self.len() {
            // The series of x^p P_b, with the coefficient of P_k at `place(k)`.
            let place = |k: usize| k + power + 1 - b;
            series.fill(Tracked::ZERO);
            series[place(b)] = Quad::ONE.into();
            for p in 0..power {
                next.fill(Tracked::ZERO);
                for k in b.saturating_sub(p)..points.min(b + p + 1) {
                    let (c, [up, down]) = (series[place(k)], self.neighbours(k));
                    // On the grid, the first polynomial too many is zero or the last but one.
                    let aliased = k + 1 == points && quadrature == Quadrature::Lobatto;
                    let higher = if aliased { place(k) - 1 } else { place(k) + 1 };
                    next[higher] = next[higher] + c * (up * self.half);
                    next[place(k)] = next[place(k)] + c * self.middle;
                    next[place(k) - 1] = next[place(k) - 1] + c * (down * self.half);
                }
                std::mem::swap(&mut series, &mut next);
            }
            for a in band.columns(b) {
                band.set(
                    a,
                    b,
                    series[place(a)] * (norm(family, quadrature, points, a) * self.half),
                );
            }
        }
        Ok(band)
    }

    /// The band of `(P_a, c P_b)` on the grid, for the `series` of `c`.
    ///
    /// `(ξ P_a, c P_b) = (P_a, c ξ P_b)` gives each column below the diagonal from the last two.
    pub fn weight_of_series(&self, series: &[f64]) -> Result<Band> {
        let BasisSpec { family, quadrature, .. } = *self.spec;
        let (points, degree) = (self.spec.grid_len(), series.len() - 1);
        let norms = tabulate(points, |a| norm(family, quadrature, points, a) * self.half)?;
        let neighbours = tabulate(points, |k| self.neighbours(k))?;
        let size: f64 = series.iter().map(|c| c.abs()).sum();
        let mut band = Band::zero(self.len(), degree)?;
        let mut before = tabulate(points + 1, |_| Quad::ZERO)?;
        let first = |a: usize| series.get(a).map_or(Quad::ZERO, |&c| Quad::from(c) * norms[a]);
        let mut column = tabulate(points + 1, first)?;
        for b in 0..self.len() {
            for a in (b..band.columns(b).end).filter(|&a| column[a].0 != 0.0) {
                let entry = Tracked::beside(column[a], size * norms[b].0);
                band.set(a, b, entry);
                band.set(b, a, entry);
            }
            // On the grid, the first polynomial too many is zero or the last but one.
            if quadrature == Quadrature::Lobatto {
                column[points] = column[points - 2];
            }
            let (gain, behind) = (neighbours[b][0].recip(), neighbours[b][1]);
            for a in b + 1..points.min(b + degree + 2) {
                let [up, down] = neighbours[a];
                before[a] = (up * column[a + 1] + down * column[a - 1] - behind * before[a]) * gain;
            }
            std::mem::swap(&mut before, &mut column);
        }
        Ok(band)
    }

    /// At least `width` diagonals on each side of `(P_a⁽ⁿ⁾, c P_b⁽ᵐ⁾)`, from the `weight` of `c`.
    pub fn products(&self, weight: &Band, [n, m]: [usize; 2], width: usize) -> Result<Band> {
        let width = width.max(weight.width).max(2);
        // The bands with the test order at hand, and with one less, for each trial order.
        let mut bands = Vec::<Band>::new();
        for test_order in 0..=n {
            let lower = std::mem::take(&mut bands);
            for trial_order in 0..=m {
                let mut band = Band::zero(self.len(), width)?;
                for a in 0..self.len() {
                    for b in band.columns(a) {
                        // Step toward the diagonal, or else out to where all entries are zero.
                        let entry = if trial_order > 0 && (test_order == 0 || b >= a) {
                            let below = &bands[trial_order - 1];
                            self.slope(b, |k| band.get(a, k), |k| below.get(a, k))
                        } else if test_order > 0 {
                            self.slope(a, |k| band.get(k, b), |k| lower[trial_order].get(k, b))
                        } else {
                            weight.get(a, b)
                        };
                        band.set(a, b, entry);
                    }
                }
                bands.push(band);
            }
        }
        Ok(bands.swap_remove(m))
    }

    /// The value of something linear for `P'_k`, from those for earlier derivatives and
    /// polynomials.
    fn slope(
        &self,
        k: usize,
        of_derivative: impl Fn(usize) -> Tracked,
        of_polynomial: impl Fn(usize) -> Tracked,
    ) -> Tracked {
        let [carry, gain] = self.slopes[k];
        match k {
            0 => Tracked::ZERO,
            1 => of_polynomial(0) * gain,
            _ => of_derivative(k - 2) * carry + of_polynomial(k - 1) * gain,
        }
    }

    /// The values of something linear for each `P'_k`, from those for each `P_k`.
    pub fn of_derivatives(&self, values: &[Tracked]) -> Result<Vec<Tracked>> {
        let mut slopes = tabulate(values.len(), |_| Tracked::ZERO)?;
        for k in 0..values.len() {
            slopes[k] = self.slope(k, |k| slopes[k], |k| values[k]);
        }
        Ok(slopes)
    }

    /// Differentiates a series.
    pub fn differentiate(&self, series: &mut Vec<Tracked>) {
        for k in (1..series.len()).rev() {
            let [carry, gain] = self.slopes[k];
            if k >= 2 {
                series[k - 2] = series[k - 2] + series[k] * carry;
            }
            series[k] = series[k] * gain;
        }
        series.drain(..series.len().min(1));
    }
}
