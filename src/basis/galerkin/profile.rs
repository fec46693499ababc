//! Galerkin matrices with a coefficient that is given on the grid, or with a mean.
//!
//! A smooth coefficient has a short series, and so a band. Any other is summed by quadrature.

use faer::{Accum, Mat, Par};
use qd::Quad;

use super::plain::{Plain, whole};
use super::{Integrand, Side, Tracked, banded};
use crate::array::ViewMut;
use crate::basis::Basis;
use crate::error::{Result, ensure, tabulate};
use crate::matrix::{Structured, Tail, WallColumn, prepare_products, zeros};

/// The rounding error of a coefficient in a series, over the size of the values.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// How many times larger the error of a long Legendre transform may be.
const TRANSFORM_ERROR: f64 = 1e3;

impl Basis {
    /// The plain series through `values` at the points, with zeros for the terms that are below
    /// rounding, or below `tolerance` times the largest value.
    pub(crate) fn chopped_series(&self, values: &[f64], tolerance: f64) -> Result<Vec<f64>> {
        let basis = self.interpolant()?;
        let [low, high] =
            [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick));
        let ([a, b], largest) = (self.spec().interval(), high.max(-low));
        // The points are rounded too, which counts on an interval far from the origin.
        let noise = ROUNDING * largest.max((high - low) * (a.abs().max(b.abs()) / (b - a)));
        let norms = basis.polynomial().expect("profiles are on wall axes").norms();
        let mut series = tabulate(values.len(), |_| 0.0)?;
        // The second pass expands what the first has left, which removes the transform's own error.
        for floor in [TRANSFORM_ERROR * noise, noise.max(tolerance * largest)] {
            let mut rest = tabulate(values.len(), |k| series[k])?;
            let line = ViewMut::from(&mut rest[..]);
            basis.backward(0, line.into(), line)?;
            rest.iter_mut().zip(values).for_each(|(rest, value)| *rest = value - *rest);
            let line = ViewMut::from(&mut rest[..]);
            basis.forward(0, line.into(), None, line)?;
            for ((c, change), norm) in series.iter_mut().zip(rest).zip(norms) {
                let is_small = (*c + change).abs() * (norm.0 / norms[0].0).sqrt() <= floor;
                *c = if is_small { 0.0 } else { *c + change };
            }
        }
        Ok(series)
    }
}

/// The matrix with the coefficient `x^power` times `values`.
pub(super) fn matrix(
    plain: &Plain,
    [test, trial]: [&Basis; 2],
    sides: [Side; 2],
    integrand: &Integrand,
    values: &[f64],
) -> Result<Structured> {
    let (points, slots) = (test.points(), trial.layout().walls);
    ensure!(
        values.len() == points.len() && values.iter().all(|value| value.is_finite()),
        Argument,
        "a profile has {} values; expected {} finite ones, one for each point",
        values.len(),
        points.len()
    );
    let values = tabulate(points.len(), |q| values[q] * points[q].powi(integrand.power as i32))?;
    if values.iter().all(|value| value.is_finite()) {
        let series = test.chopped_series(&values, integrand.tolerance)?;
        let degree = series.iter().rposition(|&c| c != 0.0).unwrap_or(0);
        if 2 * degree < points.len() {
            let weight = plain.weight_of_series(&series[..=degree])?;
            return banded(plain, sides, &weight, trial.layout());
        }
    }

    prepare_products()?;
    let mut weighted = sample(plain, test, sides[0], 0)?;
    for (q, value) in values.iter().enumerate() {
        let weight = test.weights()[q] * value;
        weighted.row_mut(q).iter_mut().for_each(|sample| *sample *= weight);
    }
    let samples = sample(plain, test, sides[1], slots.len())?;
    let mut dense = zeros(weighted.ncols(), samples.ncols())?;
    faer::linalg::matmul::matmul(
        &mut dense,
        Accum::Replace,
        weighted.transpose(),
        &samples,
        1.0,
        Par::Seq,
    );

    let mut matrix = Structured::zero(test.dimension(), trial.dimension());
    for offset in 1 - matrix.rows as isize..matrix.columns as isize {
        matrix.push_diagonal(offset, |i, j| dense[(i, j)])?;
    }
    for (slot, column) in slots.zip(matrix.columns..) {
        matrix
            .walls
            .push(WallColumn { slot, values: tabulate(matrix.rows, |i| dense[(i, column)])? });
    }
    Ok(matrix)
}

/// The matrix of rank one `(φ_i, 1) mean(c ψ_j⁽ᵐ⁾)`. The mean has no weight function.
pub(super) fn mean(
    plain: &Plain,
    [test, trial]: [&Basis; 2],
    [own, other]: [Side; 2],
    integrand: &Integrand,
) -> Result<Structured> {
    let (slots, weights) = (trial.layout().walls, test.integration_weights()?);
    let samples = sample(plain, test, other, slots.len())?;
    let weight = |q: usize| {
        let value = integrand.profile.as_ref().map_or(1.0, |values| values[q]);
        weights[q] * value * test.points()[q].powi(integrand.power as i32) / test.spec().length()
    };
    let means = tabulate(samples.ncols(), |j| {
        samples.col(j).iter().enumerate().map(|(q, sample)| weight(q) * sample).sum::<f64>()
    })?;
    // Only the constant part of a test function has an inner product with 1.
    let total: f64 = test.weights().iter().sum();
    let constant = |degree| Tracked::from(whole(usize::from(degree == 0 && own.order == 0)));
    let left = tabulate(test.dimension(), |i| total * own.combine(i, constant).rounded())?;

    let mut matrix = Structured::zero(test.dimension(), trial.dimension());
    let rows = left.iter().rposition(|&entry| entry != 0.0).map_or(0, |last| last + 1);
    for offset in 1 - rows as isize..=0 {
        matrix.push_diagonal(offset, |i, j| left[i] * means[j])?;
    }
    for (slot, mean) in slots.zip(&means[matrix.columns..]) {
        matrix.walls.push(WallColumn { slot, values: tabulate(rows, |i| left[i] * mean)? });
    }
    let right = tabulate(matrix.columns, |j| means[j])?;
    matrix.tails.push(Tail { offset: 1, left, right });
    Ok(matrix)
}

/// A row for each point of `grid`, with the derivative of each function and of some liftings.
fn sample(plain: &Plain, grid: &Basis, side: Side, liftings: usize) -> Result<Mat<f64>> {
    let points = &grid.polynomial().expect("profiles are on wall axes").rule.points;
    let free = side.stencil.dimension();
    let mut samples = zeros(points.len(), free + liftings)?;
    let neighbours = tabulate(plain.len(), |k| plain.neighbours(k))?;
    let mut values = tabulate(plain.len(), |_| Quad::ZERO)?;
    for (q, &point) in points.iter().enumerate() {
        // Each pass differentiates the three-term recurrence once more, over the last one's values.
        for order in 0..=side.order {
            let (mut before, mut current) = (Quad::ZERO, whole(usize::from(order == 0)));
            let gain = whole(order) / plain.half;
            for (value, &[up, down]) in values.iter_mut().zip(&neighbours) {
                let next = (Quad::from(point) * current + gain * *value - down * before) / up;
                (*value, before, current) = (current, current, next);
            }
        }
        for k in 0..free {
            samples[(q, k)] = side.combine(k, |degree| Tracked::from(values[degree])).rounded();
        }
        for (l, lifting) in side.stencil.liftings().iter().enumerate().take(liftings) {
            samples[(q, free + l)] =
                lifting.iter().zip(&values).map(|(c, value)| (c * value).0).sum();
        }
    }
    Ok(samples)
}
