//! Transforms as dense matrices, written from their definitions.

use std::f64::consts::{PI, TAU};

use faer::prelude::SolveLstsq;
use ndarray::{Array1, Array2, ArrayD, Axis, Zip};
use num_complex::Complex64;
use shen::{Basis, Boundary, Family, Nyquist, Projection, Quadrature, Scaling};

use super::standing::{self, is_standing};

pub type Field = ArrayD<Complex64>;

pub fn is_fourier(basis: &Basis) -> bool {
    matches!(basis.spec().family, Family::Fourier | Family::FourierReal | Family::FourierCentred)
}

fn length(basis: &Basis, default: f64) -> f64 {
    basis.spec().domain.map_or(default, |[a, b]| b - a)
}

/// The integer mode in each slot of a Fourier basis.
pub fn modes(basis: &Basis) -> Vec<i64> {
    let (n, spec) = (basis.spec().n as i64, basis.spec());
    let all: Vec<i64> = match spec.family {
        Family::FourierReal => (0..=n / 2).collect(),
        Family::FourierCentred => (-(n / 2)..(n + 1) / 2).collect(),
        _ => (0..(n + 1) / 2).chain(-(n / 2)..0).collect(),
    };
    all.into_iter().filter(|k| 2 * k.abs() != n || spec.nyquist != Nyquist::Omit).collect()
}

/// `exp(ikx)` at each point (rows) for each stored mode, and zero for those not in use.
fn waves(basis: &Basis, factor: impl Fn(i64) -> f64) -> Array2<Complex64> {
    let (spec, points, modes) = (basis.spec(), basis.physical_len() as i64, modes(basis));
    let (n, retained) = (spec.n as i64, spec.retained.unwrap_or(spec.n) as i64);
    Array2::from_shape_fn((points as usize, modes.len()), |(j, slot)| {
        let k = modes[slot];
        let wave = Complex64::cis(TAU * (j as i64 * k).rem_euclid(points) as f64 / points as f64);
        match 2 * k.abs() {
            twice if twice < retained => wave * factor(k),
            twice if twice == n && retained == n && spec.nyquist == Nyquist::Keep => {
                (wave.re * factor(k)).into()
            }
            _ => 0.0.into(),
        }
    })
}

/// `P_k(x_j)` for each point (rows) and `k < n`.
fn polynomials(basis: &Basis) -> Array2<f64> {
    let (spec, m) = (basis.spec(), basis.physical_len());
    let [a, b] = spec.domain.unwrap_or([-1.0, 1.0]);
    let mut values = Array2::ones((m, spec.n));
    for (j, mut row) in values.rows_mut().into_iter().enumerate() {
        let x = (2.0 * basis.points()[j] - a - b) / (b - a);
        for k in 1..spec.n {
            let (angle, turn) = match spec.quadrature {
                Quadrature::Lobatto => (j * k, m - 1),
                _ => ((2 * j + 1) * k, 2 * m),
            };
            row[k] = match spec.family {
                Family::Chebyshev => (PI * (angle % (2 * turn)) as f64 / turn as f64).cos(),
                _ => {
                    let older = (k - 1) as f64 * row[k.saturating_sub(2)];
                    ((2 * k - 1) as f64 * x * row[k - 1] - older) / k as f64
                }
            };
        }
    }
    values
}

/// The factors of `P_k`, `P_k+2` and `P_k+4` in `φ_k`.
fn stencil(basis: &Basis, k: f64) -> Vec<f64> {
    let spec = basis.spec();
    match (&spec.boundary, spec.family) {
        (Boundary::None, _) => vec![if k == 0.0 && spec.doubled_zeroth { 0.5 } else { 1.0 }],
        (Boundary::Dirichlet, _) => vec![1.0, -1.0],
        (Boundary::Neumann, Family::Chebyshev) => vec![1.0, -(k / (k + 2.0)).powi(2)],
        (Boundary::Neumann, _) => vec![1.0, -k * (k + 1.0) / ((k + 2.0) * (k + 3.0))],
        (Boundary::Clamped, Family::Chebyshev) => {
            vec![1.0, -2.0 * (k + 2.0) / (k + 3.0), (k + 1.0) / (k + 3.0)]
        }
        (Boundary::Clamped, _) => {
            vec![1.0, -2.0 * (2.0 * k + 5.0) / (2.0 * k + 7.0), (2.0 * k + 3.0) / (2.0 * k + 7.0)]
        }
        _ => unreachable!("only the named boundaries have formulas"),
    }
}

/// `φ_k(x_j)` for each point (rows) and slot, with homogeneous conditions.
fn functions(basis: &Basis) -> Array2<f64> {
    let (plain, spec) = (polynomials(basis), basis.spec());
    let mut values = Array2::zeros(plain.dim());
    for k in 0..spec.retained.unwrap_or(spec.n) - spec.boundary.conditions().len() {
        for (l, factor) in stencil(basis, k as f64).into_iter().enumerate() {
            values.column_mut(k).scaled_add(factor, &plain.column(k + 2 * l));
        }
    }
    values
}

/// The matrix of `backward`. For a real basis, take the real part of what it gives.
pub fn backward_matrix(basis: &Basis) -> Array2<Complex64> {
    let (spec, n) = (basis.spec(), basis.spec().n as f64);
    let scale = match spec.scaling {
        Scaling::Backward => 1.0 / n,
        Scaling::Symmetric => 1.0 / n.sqrt(),
        _ => 1.0,
    };
    let has_partner = |k: i64| k > 0 && 2 * k != spec.n as i64;
    match spec.family {
        family if is_standing(family) => standing::backward_matrix(basis).mapv(Complex64::from),
        Family::Fourier | Family::FourierCentred => waves(basis, |_| scale),
        Family::FourierReal => waves(basis, |k| if has_partner(k) { 2.0 * scale } else { scale }),
        Family::Untransformed => Array2::eye(spec.n),
        _ => functions(basis).mapv(Complex64::from),
    }
}

/// The matrix of `forward` or `inner`.
pub fn forward_matrix(basis: &Basis, projection: Projection) -> Array2<Complex64> {
    let (spec, points) = (basis.spec(), basis.physical_len());
    if spec.family == Family::Untransformed {
        return Array2::eye(spec.n);
    }
    if is_standing(spec.family) {
        return standing::forward_matrix(basis, projection).mapv(Complex64::from);
    }
    if is_fourier(basis) {
        let unit = match spec.scaling {
            Scaling::Forward => 1.0,
            Scaling::Symmetric => (spec.n as f64).sqrt(),
            _ => spec.n as f64,
        };
        let mass = if projection == Projection::Inner { length(basis, TAU) } else { 1.0 };
        let folded = |k: i64| {
            if 2 * k.unsigned_abs() as usize == spec.n && points > spec.n { 2.0 } else { 1.0 }
        };
        return waves(basis, |k| folded(k) * unit * mass / points as f64).t().mapv(|x| x.conj());
    }
    let (values, weights) = (functions(basis), Array1::from(basis.weights().to_vec()));
    if projection == Projection::Inner {
        return (values.reversed_axes() * weights).mapv(Complex64::from);
    }
    // Weighted least squares, by QR.
    let (roots, free) = (weights.sqrt(), basis.dimension());
    let system = faer::Mat::from_fn(points, free, |j, k| roots[j] * values[[j, k]]);
    let sides = faer::Mat::from_fn(points, points, |i, j| if i == j { roots[j] } else { 0.0 });
    let inverse = system.qr().solve_lstsq(sides);
    Array2::from_shape_fn((spec.n, points), |(k, j)| {
        if k < free { inverse[(k, j)] } else { 0.0 }.into()
    })
}

/// Multiplies every line along `axis` by `matrix`.
pub fn along(matrix: &Array2<Complex64>, axis: usize, field: &Field) -> Field {
    let mut shape = field.shape().to_vec();
    shape[axis] = matrix.nrows();
    let mut result = Field::zeros(shape);
    Zip::from(result.lanes_mut(Axis(axis)))
        .and(field.lanes(Axis(axis)))
        .for_each(|mut to, from| to.assign(&matrix.dot(&from)));
    result
}

pub fn real_part(field: &Field) -> Field {
    field.mapv(|x| x.re.into())
}

pub fn forward(bases: &[Basis], projection: Projection, values: &Field) -> Field {
    let step = |field, (axis, basis)| along(&forward_matrix(basis, projection), axis, &field);
    bases.iter().enumerate().fold(values.clone(), step)
}

pub fn backward(bases: &[Basis], coefficients: &Field) -> Field {
    let step = |field, (axis, basis)| along(&backward_matrix(basis), axis, &field);
    let values = bases.iter().enumerate().fold(coefficients.clone(), step);
    let real = bases.iter().any(|basis| basis.spec().family == Family::FourierReal);
    if real { real_part(&values) } else { values }
}
