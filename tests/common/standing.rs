//! Cosines and sines as dense matrices, from the definitions in FFTW's manual.

use std::f64::consts::PI;

use ndarray::Array2;
use shen::{Basis, Family, Nyquist, Projection, Quadrature, Scaling};

pub const KINDS: [Family; 8] = [
    Family::Redft00,
    Family::Redft10,
    Family::Redft01,
    Family::Redft11,
    Family::Rodft00,
    Family::Rodft10,
    Family::Rodft01,
    Family::Rodft11,
];

pub fn is_standing(family: Family) -> bool {
    KINDS.contains(&family) || matches!(family, Family::Cosine | Family::Sine)
}

/// What element `j` adds to result `k` of FFTW's transform of size `n`.
pub fn fftw_entry(kind: Family, n: usize, k: usize, j: usize) -> f64 {
    let [size, a, b] = [n, j, k].map(|x| x as f64);
    let turn = |halves: f64, cells: f64| PI * (halves % (2.0 * cells)) / cells;
    let sign = if k.is_multiple_of(2) { 1.0 } else { -1.0 };
    match kind {
        Family::Redft00 if j == 0 => 1.0,
        Family::Redft00 if j == n - 1 => sign,
        Family::Redft00 => 2.0 * turn(a * b, size - 1.0).cos(),
        Family::Redft10 => 2.0 * turn((a + 0.5) * b, size).cos(),
        Family::Redft01 if j == 0 => 1.0,
        Family::Redft01 => 2.0 * turn(a * (b + 0.5), size).cos(),
        Family::Redft11 => 2.0 * turn((a + 0.5) * (b + 0.5), size).cos(),
        Family::Rodft00 => 2.0 * turn((a + 1.0) * (b + 1.0), size + 1.0).sin(),
        Family::Rodft10 => 2.0 * turn((a + 0.5) * (b + 1.0), size).sin(),
        Family::Rodft01 if j == n - 1 => sign,
        Family::Rodft01 => 2.0 * turn((a + 1.0) * (b + 0.5), size).sin(),
        _ => 2.0 * turn((a + 0.5) * (b + 0.5), size).sin(),
    }
}

/// Whether the functions are sines, the shifts of points and modes, and the cells less the points.
fn description(basis: &Basis) -> (bool, f64, f64, f64) {
    let on_nodes = basis.spec().quadrature == Quadrature::Lobatto;
    match basis.spec().family {
        Family::Cosine if on_nodes => (false, 0.0, 0.0, -1.0),
        Family::Sine if on_nodes => (true, 0.0, 0.0, -1.0),
        Family::Sine => (true, 0.5, 0.0, 0.0),
        Family::Redft00 => (false, 0.0, 0.0, -1.0),
        Family::Cosine | Family::Redft10 => (false, 0.5, 0.0, 0.0),
        Family::Redft01 => (false, 0.0, 0.5, 0.0),
        Family::Redft11 => (false, 0.5, 0.5, 0.0),
        Family::Rodft00 => (true, 1.0, 1.0, 1.0),
        Family::Rodft10 => (true, 0.5, 1.0, 0.0),
        Family::Rodft01 => (true, 1.0, 0.5, 0.0),
        _ => (true, 0.5, 0.5, 0.0),
    }
}

/// The function of each slot (columns) at each point, and zero for those not in use.
fn functions(basis: &Basis) -> Array2<f64> {
    let ((is_sine, alpha, beta, more), spec) = (description(basis), basis.spec());
    let (own, cells) = (spec.n as f64 + more, basis.physical_len() as f64 + more);
    Array2::from_shape_fn((basis.physical_len(), spec.n), |(j, k)| {
        let mode = k as f64 + beta;
        let lacks_nyquist = spec.nyquist == Nyquist::Zero || spec.family == Family::Sine;
        let angle = PI * (mode * (j as f64 + alpha) % (2.0 * cells)) / cells;
        match k >= spec.retained.unwrap_or(spec.n) || (mode == own && lacks_nyquist) {
            true => 0.0,
            false if is_sine => angle.sin(),
            false => angle.cos(),
        }
    })
}

/// The mass of slot `k` over the length; and the coefficient of an amplitude of 1, as a forward
/// transform gives it and as a backward one takes it.
fn units(basis: &Basis, k: usize) -> [f64; 3] {
    let (_, _, beta, more) = description(basis);
    let (mode, cells) = (k as f64 + beta, basis.spec().n as f64 + more);
    let mass = if mode == 0.0 || mode == cells { 1.0 } else { 0.5 };
    match basis.spec().scaling {
        Scaling::Forward => [mass, 1.0, 1.0],
        Scaling::Symmetric => [mass, mass * (2.0 * cells).sqrt(), mass * (2.0 * cells).sqrt()],
        Scaling::Backward => [mass, 2.0 * cells * mass, 2.0 * cells * mass],
        _ => [mass, 2.0 * cells * mass, mass],
    }
}

pub fn backward_matrix(basis: &Basis) -> Array2<f64> {
    let mut matrix = functions(basis);
    matrix.indexed_iter_mut().for_each(|((_, k), x)| *x /= units(basis, k)[2]);
    matrix
}

pub fn forward_matrix(basis: &Basis, projection: Projection) -> Array2<f64> {
    let ((_, alpha, _, more), values) = (description(basis), functions(basis));
    let is_wall =
        |j: usize| [0.0, basis.physical_len() as f64 + more].contains(&(j as f64 + alpha));
    let weight = |j: usize| if is_wall(j) { 0.5 } else { 1.0 };
    let length = basis.spec().domain.map_or(PI, |[a, b]| b - a);
    let norm = |k: usize| (0..values.nrows()).map(|j| weight(j) * values[[j, k]].powi(2)).sum();
    let norms: Vec<f64> = (0..values.ncols()).map(norm).collect();
    Array2::from_shape_fn((values.ncols(), values.nrows()), |(k, j)| {
        let [mass, unit, _] = units(basis, k);
        let factor = if projection == Projection::Inner { mass * length * unit } else { unit };
        if norms[k] < 1e-9 { 0.0 } else { factor * weight(j) * values[[j, k]] / norms[k] }
    })
}
