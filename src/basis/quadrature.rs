//! Points, weights and discrete norms on `[-1, 1]`, from +1 down.
//!
//! Points are held as angles, `x = cos θ`, which keep their precision next to the walls. Legendre
//! points come from Newton's method on the three-term recurrence, written in `u = 1 - x`.

use std::f64::consts::PI;

use qd::Quad;

use super::{Family, Quadrature};
use crate::error::{Result, tabulate};
use crate::kernel::unit_root;
use crate::simd::dispatch;

pub(super) struct Rule {
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
    /// `1 - x` for the first half of the Legendre points.
    depths: Vec<f64>,
}

impl Rule {
    pub fn new(family: Family, quadrature: Quadrature, n: usize) -> Result<Self> {
        if family == Family::Legendre {
            return legendre(quadrature, n);
        }
        let lobatto = quadrature == Quadrature::Lobatto;
        let weight = |j| match lobatto {
            true if j == 0 || j == n - 1 => PI / (2 * (n - 1)) as f64,
            true => PI / (n - 1) as f64,
            false => PI / n as f64,
        };
        let points = mirrored(n, |j| chebyshev_sample(quadrature, n, 1, j))?;
        Ok(Self { points, weights: tabulate(n, weight)?, depths: Vec::new() })
    }

    /// A routine that writes `L_k` at the first half of the points, for `k = 0, 1, …` in turn.
    pub fn legendre_samples(&self) -> Result<impl FnMut(usize, &mut [f64])> {
        let half = self.depths.len();
        let (mut values, mut steps) = (tabulate(half, |_| 1.0)?, tabulate(half, |_| 0.0)?);
        Ok(move |k, row: &mut [f64]| {
            row.copy_from_slice(&values);
            raise_degree(k, &self.depths, &mut values, &mut steps);
        })
    }
}

/// `T_k(x_j)` on `n` points.
pub(super) fn chebyshev_sample(quadrature: Quadrature, n: usize, k: usize, j: usize) -> f64 {
    match quadrature {
        Quadrature::Gauss => unit_root(k * (2 * j + 1), 4 * n).0,
        Quadrature::Lobatto => unit_root(k * j, 2 * (n - 1)).0,
    }
}

/// `Σ w_j P_k(x_j)²` on `n` points. It is the exact integral, but for the last Lobatto mode.
pub(super) fn norm(family: Family, quadrature: Quadrature, n: usize, k: usize) -> Quad {
    let aliased = quadrature == Quadrature::Lobatto && k == n - 1;
    match family {
        Family::Legendre => {
            Quad::from(2.0) / Quad::from(if aliased { k } else { 2 * k + 1 } as f64)
        }
        _ if k == 0 || aliased => Quad::PI,
        _ => Quad::PI * Quad::from(0.5),
    }
}

/// Exactly antisymmetric points, from the first half.
fn mirrored(n: usize, point: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
    tabulate(n, |j| match (2 * j + 1).cmp(&n) {
        std::cmp::Ordering::Less => point(j),
        std::cmp::Ordering::Equal => 0.0,
        std::cmp::Ordering::Greater => -point(n - 1 - j),
    })
}

/// From `L_k` and `L_k - L_k-1` to those of degree `k + 1`.
#[inline(always)]
fn raise_degree(k: usize, depths: &[f64], values: &mut [f64], steps: &mut [f64]) {
    let inverse = 1.0 / (k + 1) as f64;
    let growth = (2 * k + 1) as f64 / (k + 1) as f64;
    for ((value, step), depth) in values.iter_mut().zip(steps).zip(depths) {
        *step -= inverse * *step + growth * depth * *value;
        *value += *step;
    }
}

fn legendre(quadrature: Quadrature, n: usize) -> Result<Rule> {
    /// Points that are iterated together, to fill the vector units.
    const BATCH: usize = 64;
    let lobatto = quadrature == Quadrature::Lobatto;
    let degree = n - usize::from(lobatto);
    let (nu, eigenvalue) = (degree as f64 + 0.5, degree as f64 * (degree + 1) as f64);
    // The zeros of L_n, or of L'_n-1, by their asymptotic formulas.
    let (shift, correction) = if lobatto { (0.25, -0.375) } else { (0.75, 0.125) };
    let guess = |j: usize| {
        let angle = PI * (j as f64 + shift) / nu;
        if lobatto && j == 0 { 0.0 } else { angle + correction / (nu * nu * angle.tan()) }
    };
    let depth = |angle: f64| 2.0 * (angle / 2.0).sin().powi(2);
    let mut angles = tabulate(n.div_ceil(2), guess)?;
    let mut weights = tabulate(angles.len(), |_| 2.0 / eigenvalue)?;

    let first = usize::from(lobatto);
    for (angles, weights) in
        angles[first..].chunks_mut(BATCH).zip(weights[first..].chunks_mut(BATCH))
    {
        // A weight is as good as the angle that it was computed from, so end with a tiny step.
        let mut change = f64::INFINITY;
        for _ in 0..10 {
            let depths: [f64; BATCH] =
                std::array::from_fn(|j| angles.get(j).map_or(0.0, |&t| depth(t)));
            let (mut values, mut steps) = ([1.0; BATCH], [0.0; BATCH]);
            dispatch!(_simd => for k in 0..degree {
                raise_degree(k, &depths, &mut values, &mut steps);
            });
            let converged = change < 1e-8;
            change = 0.0;
            for (j, (angle, weight)) in angles.iter_mut().zip(&mut *weights).enumerate() {
                // sin θ · dL/dθ, whose own derivative is -n(n + 1) sin θ · L.
                let flux = degree as f64 * (steps[j] - depths[j] * values[j]);
                let slope = flux / angle.sin();
                let step =
                    if lobatto { -slope / (eigenvalue * values[j]) } else { values[j] / slope };
                *weight =
                    2.0 / if lobatto { eigenvalue * values[j].powi(2) } else { slope.powi(2) };
                *angle -= step;
                change = change.max(step.abs() * nu);
            }
            if converged {
                break;
            }
        }
    }
    Ok(Rule {
        points: mirrored(n, |j| angles[j].cos())?,
        weights: tabulate(n, |j| weights[j.min(n - 1 - j)])?,
        depths: tabulate(angles.len(), |j| if 2 * j + 1 == n { 1.0 } else { depth(angles[j]) })?,
    })
}
