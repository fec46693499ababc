//! Galerkin matrices by direct sums over the grid, and other plain tools to check solvers with.

use fastrand::Rng;
use ndarray::{Array, Array1, Array2, Dimension, ShapeBuilder};
use num_complex::{Complex32, Complex64};
use shen::{Basis, BasisSpec, Boundary, Condition, Family, Wall};

use super::stencils::{functions, polynomials};

pub const FAMILIES: [Family; 2] = [Family::Chebyshev, Family::Legendre];

/// A polynomial basis on Gauss points and `[-1, 1]`, unless `change` says otherwise.
pub fn wall_basis(
    family: Family,
    n: usize,
    boundary: Boundary,
    change: impl FnOnce(&mut BasisSpec),
) -> Basis {
    let mut spec = BasisSpec::new(family, n);
    spec.boundary = boundary;
    change(&mut spec);
    Basis::new(&spec).unwrap()
}

/// Makes the slots of wall values live.
pub fn with_walls(spec: &mut BasisSpec) {
    spec.wall_values = Some(vec![0.0; spec.boundary.conditions().len()]);
}

pub fn conditions(lower: &[[f64; 4]], upper: &[[f64; 4]]) -> Boundary {
    let at =
        |wall, all: &[[f64; 4]]| all.iter().map(|&weights| Condition { wall, weights }).collect();
    let (lower, upper): (Vec<_>, Vec<_>) = (at(Wall::Lower, lower), at(Wall::Upper, upper));
    Boundary::Conditions([lower, upper].concat())
}

pub fn noise<D: Dimension>(
    rng: &mut Rng,
    shape: impl ShapeBuilder<Dim = D>,
) -> Array<Complex64, D> {
    Array::from_shape_simple_fn(shape, || Complex64::new(rng.f64() - 0.5, rng.f64() - 0.5))
}

pub fn narrow(x: Complex64) -> Complex32 {
    Complex32::new(x.re as f32, x.im as f32)
}

pub fn widen(x: Complex32) -> Complex64 {
    Complex64::new(x.re.into(), x.im.into())
}

/// The largest difference, over the largest expected value. NaN counts as infinite.
pub fn misfit<'a, E: Into<Complex64> + Copy + 'a, F: Into<Complex64> + Copy + 'a>(
    found: impl IntoIterator<Item = &'a E>,
    expected: impl IntoIterator<Item = &'a F>,
) -> f64 {
    let found: Vec<Complex64> = found.into_iter().map(|&x| x.into()).collect();
    let expected: Vec<Complex64> = expected.into_iter().map(|&x| x.into()).collect();
    assert_eq!(found.len(), expected.len());
    let largest = |max: f64, x: f64| if x.is_nan() { f64::INFINITY } else { max.max(x) };
    let error = found.iter().zip(&expected).map(|(a, b)| (a - b).norm()).fold(0.0, largest);
    error / expected.iter().map(|x| x.norm()).fold(f64::MIN_POSITIVE, largest)
}

/// A derivative at `x` of the function of each slot (columns), wall values included.
pub fn samples(basis: &Basis, order: usize, x: &[f64]) -> Array2<f64> {
    let (n, spec) = (basis.spectral_len(), basis.spec());
    let [a, b] = spec.domain.unwrap_or([-1.0, 1.0]);
    let mut plain = Array2::<f64>::zeros((x.len(), n));
    for (mut row, x) in plain.rows_mut().into_iter().zip(x) {
        row.assign(&Array1::from(polynomials(spec.family, n, order, (2.0 * x - a - b) / (b - a))));
    }
    plain.dot(&functions(spec)) * (2.0 / (b - a)).powi(order as i32)
}

/// `Σ w φ_i⁽ⁿ⁾ c ψ_j⁽ᵐ⁾` with a row for each free test function and a column for each slot.
pub fn by_quadrature(
    (test, n): (&Basis, usize),
    (trial, m): (&Basis, usize),
    coefficient: impl Fn(f64) -> f64,
) -> Array2<f64> {
    let x = test.points();
    let weights: Array1<f64> =
        x.iter().zip(test.weights()).map(|(&x, w)| w * coefficient(x)).collect();
    let weighted = samples(test, n, x).reversed_axes() * weights;
    weighted.slice(ndarray::s![..test.dimension(), ..]).dot(&samples(trial, m, x))
}
