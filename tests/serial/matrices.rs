//! Matrices from diagonals and from bases: their entries, products and solves.

use std::f64::consts::PI;

use fastrand::Rng;
use ndarray::{Array1, Array2, Array3, Axis, array, s};
use num_complex::Complex64;
use serde_json::Value;
use shen::{Basis, BasisSpec, Boundary, ErrorKind, Family, Matrix, Quadrature, ViewMut};

use crate::common::oracle::*;

fn dense(matrix: &Matrix) -> Array2<Complex64> {
    let mut values = Array2::zeros((matrix.rows(), matrix.columns()));
    matrix.to_dense((&mut values).into()).unwrap();
    values
}

fn diagonal(matrix: &Matrix, offset: isize) -> Vec<f64> {
    let mut values = vec![0.0; matrix.rows() - offset.unsigned_abs()];
    matrix.diagonal(offset, values.as_mut_slice().into()).unwrap();
    values
}

fn boundaries() -> Vec<Boundary> {
    let (value, slope, curvature) =
        ([1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]);
    vec![
        Boundary::None,
        Boundary::Dirichlet,
        Boundary::Neumann,
        Boundary::Clamped,
        conditions(&[value], &[]),
        conditions(&[[1.0, -0.3, 0.0, 0.0]], &[slope]),
        conditions(&[value, curvature], &[value, slope]),
    ]
}

#[test]
fn the_papers_matrices_come_out() {
    let second =
        Matrix::from_diagonals(4, 4, &[(-1, &[1.0]), (0, &[-2.0; 4]), (1, &[1.0])]).unwrap();
    let printed =
        array![[-2., 1., 0., 0.], [1., -2., 1., 0.], [0., 1., -2., 1.], [0., 0., 1., -2.]];
    assert_eq!(dense(&second), printed.mapv(Complex64::from));
    assert_eq!(second.nonzeros(), 10);

    let basis = wall_basis(Family::Chebyshev, 8, Boundary::Dirichlet, |_| ());
    let mass = Matrix::galerkin(&basis, 0, &basis, 0).unwrap();
    assert_eq!(mass.offsets(), [-2, 0, 2]);
    assert!(misfit(&diagonal(&mass, 0), &[1.5 * PI, PI, PI, PI, PI, PI]) < 1e-15);
    assert!(misfit(&diagonal(&mass, -2), &[-PI / 2.0; 4]) < 1e-15);
    assert_eq!(Matrix::galerkin(&basis, 0, &basis, 2).unwrap().offsets(), [0, 2, 4]);
}

#[test]
fn matrices_match_shenfun() {
    let basis = |case: &Value| {
        let family =
            if case["family"] == "legendre" { Family::Legendre } else { Family::Chebyshev };
        let names = ["none", "dirichlet", "neumann", "clamped"];
        let boundary =
            boundaries().remove(names.iter().position(|&b| case["boundary"] == b).unwrap());
        assert_eq!(case["quadrature"], "gauss");
        wall_basis(family, case["n"].as_u64().unwrap() as usize, boundary, |_| ())
    };
    let mut worst = 0.0f64;
    for line in include_str!("../data/shenfun/matrices.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let order = |key: &str| case[key].as_u64().unwrap() as usize;
        let (test, trial) = (basis(&case["test"]), basis(&case["trial"]));
        let matrix =
            Matrix::galerkin(&test, order("test_derivative"), &trial, order("trial_derivative"));
        let expected: Vec<f64> = serde_json::from_value(case["matrix"]["re"].clone()).unwrap();
        worst = worst.max(misfit(&dense(&matrix.unwrap()), &expected));
    }
    println!("largest misfit {worst:e}");
    assert!(worst < 1e-11);
}

/// Checks the entries, and through a product the columns of the wall values too.
fn misfit_to_quadrature(test: &Basis, n: usize, trial: &Basis, m: usize) -> f64 {
    let matrix = Matrix::galerkin(test, n, trial, m).unwrap();
    let expected = by_quadrature((test, n), (trial, m), |_| 1.0);
    let mut product = Array2::<f64>::zeros(expected.dim());
    matrix
        .multiply(0, (&Array2::<f64>::eye(trial.spectral_len())).into(), (&mut product).into())
        .unwrap();
    // Where a matrix is zero, the sums are only near it.
    let largest =
        |basis, order| samples(basis, order, test.points()).fold(0.0, |max, x| x.abs().max(max));
    let floor = 1e-3 * largest(test, n) * largest(trial, m) * test.weights()[0];
    let size = expected.fold(floor.max(1e-300), |max, x| x.abs().max(max));
    let free = dense(&matrix).mapv(|x| x.re) - expected.slice(s![.., ..matrix.columns()]);
    let worse = |max: f64, x: &f64| if x.is_nan() { f64::INFINITY } else { max.max(x.abs()) };
    free.iter().chain(&(product - &expected)).fold(0.0, worse) / size
}

#[test]
fn every_pair_of_bases_and_orders_equals_quadrature() {
    let mut worst = 0.0f64;
    for family in FAMILIES {
        for (size, quadrature, domain) in [
            (15, Quadrature::Gauss, [-1.0, 1.0]),
            (18, Quadrature::Lobatto, [0.5, 3.5]),
            (6, Quadrature::Lobatto, [-1.0, 1.0]),
            (5, Quadrature::Gauss, [-2.0, -1.25]),
        ] {
            let basis = |boundary| {
                wall_basis(family, size, boundary, |spec| {
                    (spec.quadrature, spec.domain) = (quadrature, Some(domain));
                    if spec.boundary != Boundary::None {
                        with_walls(spec);
                    }
                })
            };
            let bases: Vec<_> = boundaries().into_iter().map(basis).collect();
            for (test, trial) in bases.iter().flat_map(|a| bases.iter().map(move |b| (a, b))) {
                for (n, m) in (0..25).map(|k| (k / 5, k % 5)).chain([(0, 6), (8, 1), (0, 8)]) {
                    let error = misfit_to_quadrature(test, n, trial, m);
                    assert!(
                        error < 1e-11,
                        "{error:e} for orders {n}, {m} of {test:?} and {trial:?}"
                    );
                    worst = worst.max(error);
                }
            }
        }
    }
    println!("largest misfit {worst:e}");
}

#[test]
fn padded_and_truncated_bases_equal_quadrature() {
    for family in FAMILIES {
        let test = wall_basis(family, 12, Boundary::None, |spec| {
            (spec.quadrature, spec.retained, spec.points) =
                (Quadrature::Lobatto, Some(10), Some(18));
        });
        let trial = wall_basis(family, 12, Boundary::Dirichlet, |spec| {
            spec.quadrature = Quadrature::Lobatto
        });
        for (n, m) in [(0, 0), (0, 1), (1, 0), (2, 3)] {
            assert!(misfit_to_quadrature(&test, n, &trial, m) < 1e-12);
            assert!(misfit_to_quadrature(&trial, n, &test, m) < 1e-12);
        }
    }
}

#[test]
fn fourier_matrices_are_diagonal_and_drop_an_odd_nyquist_mode() {
    let mut spec = BasisSpec::new(Family::Fourier, 4);
    spec.domain = Some([0.0, PI]);
    let basis = Basis::new(&spec).unwrap();
    let of = |n, m| dense(&Matrix::galerkin(&basis, n, &basis, m).unwrap()).diag().mapv(|x| x / PI);
    assert!(misfit(&of(0, 1), &array![0.0, 2.0, 0.0, -2.0].mapv(|k| Complex64::I * k)) < 1e-15);
    assert!(misfit(&of(1, 1), &[0.0, 4.0, 16.0, 4.0]) < 1e-15);
    assert!(misfit(&of(0, 2), &[0.0, -4.0, -16.0, -4.0]) < 1e-15);
}

/// Matrices that between them take every method of solving.
fn square_matrices(rng: &mut Rng, n: usize) -> Vec<Matrix> {
    let mut random = |offsets: &[isize]| {
        let values = |o: &isize| (0..n - o.unsigned_abs()).map(|_| rng.f64() + 0.2).collect();
        let values: Vec<Vec<f64>> = offsets.iter().map(values).collect();
        let diagonals: Vec<_> = offsets.iter().zip(&values).map(|(&o, v)| (o, &v[..])).collect();
        Matrix::from_diagonals(n, n, &diagonals).unwrap()
    };
    let far = n as isize - 1;
    let mut all = vec![random(&[0]), random(&[-1, 1]), random(&[-far, -1, 0, 1, far])];
    all.push(random(&(-far..=far).collect::<Vec<_>>()));
    all.push(random(&[-3, 0, 2]).add(&random(&[0, 1]).scaled(Complex64::I).unwrap()).unwrap());
    for family in FAMILIES {
        for boundary in boundaries().into_iter().filter(|b| b.conditions().len() == 2) {
            let basis = wall_basis(family, n + 2, boundary, |_| ());
            let term = |n, m, c: Complex64| {
                Matrix::galerkin(&basis, n, &basis, m).unwrap().scaled(c).unwrap()
            };
            for mass in [Complex64::from(-3.0), 400.0.into(), Complex64::new(1.0, 50.0)] {
                all.push(term(0, 2, Complex64::ONE).add(&term(0, 0, mass)).unwrap());
                all.push(term(1, 1, Complex64::ONE).add(&term(0, 0, mass)).unwrap());
            }
        }
    }
    all
}

#[test]
fn products_and_solves_agree_with_dense_products_along_every_axis() {
    let mut rng = Rng::with_seed(1);
    for n in [4, 22, 90] {
        for (index, matrix) in square_matrices(&mut rng, n).iter().enumerate() {
            let (axis, entries) = (index % 3, dense(matrix));
            let mut shape = [3, 5, 2];
            shape[axis] = n;
            let u = noise(&mut rng, shape);
            let times = |u: &Array3<Complex64>| {
                let mut product = u.clone();
                for mut line in product.lanes_mut(Axis(axis)) {
                    let times_line = entries.dot(&line);
                    line.assign(&times_line);
                }
                product
            };
            let (expected, mut found) = (times(&u), u.clone());
            let view = ViewMut::from(&mut found);
            matrix.multiply(axis, view.into(), view).unwrap();
            assert!(misfit(&found, &expected) < 1e-14, "product of matrix {index} of size {n}");
            matrix.solve(axis, (&expected).into(), (&mut found).into()).unwrap();
            assert!(
                misfit(&times(&found), &expected) < 1e-13,
                "solve of matrix {index} of size {n}"
            );
        }
    }
}

#[test]
fn real_and_single_precision_lines_carry_wall_values_through_a_solve() {
    let basis = wall_basis(Family::Chebyshev, 24, Boundary::Dirichlet, with_walls);
    let term = |m| Matrix::galerkin(&basis, 0, &basis, m).unwrap();
    let matrix = term(2).add(&term(0).scaled((-5.0).into()).unwrap()).unwrap();
    let u = noise(&mut Rng::with_seed(2), (19, 24));
    let mut f = u.clone();
    matrix.multiply(1, (&u).into(), (&mut f).into()).unwrap();
    assert!(f.slice(s![.., 22..]).iter().all(|&slot| slot == Complex64::ZERO));
    f.slice_mut(s![.., 22..]).assign(&u.slice(s![.., 22..]));

    let mut real = f.mapv(|x| x.re);
    matrix.solve(1, (&real.clone()).into(), (&mut real).into()).unwrap();
    assert!(misfit(&real, &u.mapv(|x| x.re)) < 1e-13);
    let mut single = f.mapv(narrow);
    matrix.solve(1, (&single.clone()).into(), (&mut single).into()).unwrap();
    assert!(misfit(&single.mapv(widen), &u) < 1e-5);
}

#[test]
fn long_lines_need_no_dense_storage() {
    let n = 200_000;
    let far = n as isize - 1;
    let sides = [-far, -1, 1, far].map(|offset| (offset, &[1.0][..]));
    let periodic = Matrix::from_diagonals(n, n, &[&sides[..], &[(0, &[-3.0])]].concat()).unwrap();
    let mut u = Array1::<f64>::ones(n);
    periodic.solve(0, (&u.clone()).into(), (&mut u).into()).unwrap();
    assert!(misfit(&u, &vec![-1.0; n]) < 1e-14);

    // (1 - x²)'' = -2, and 1 - x² is half of the first function.
    let basis = wall_basis(Family::Chebyshev, 100_000, Boundary::Dirichlet, |_| ());
    let mut u = Array1::<f64>::zeros(100_000);
    basis.inner(0, (&Array1::from_elem(100_000, -2.0)).into(), None, (&mut u).into()).unwrap();
    let stiffness = Matrix::galerkin(&basis, 0, &basis, 2).unwrap();
    stiffness.solve(0, (&u.clone()).into(), (&mut u).into()).unwrap();
    assert!((u[0] - 0.5).abs() < 1e-13 && u.iter().skip(1).all(|x| x.abs() < 1e-13));
}

#[test]
fn compressed_rows_hold_the_dense_entries() {
    let test = wall_basis(Family::Legendre, 9, Boundary::None, |_| ());
    let trial = wall_basis(Family::Legendre, 9, Boundary::Neumann, |_| ());
    let matrix = Matrix::galerkin(&test, 0, &trial, 2).unwrap();
    let count = matrix.nonzeros();
    let (mut starts, mut columns, mut values) = ([0; 10], vec![0; count], vec![0.0; count]);
    matrix.to_csr(&mut starts, &mut columns, values.as_mut_slice().into()).unwrap();
    let mut rebuilt = Array2::<Complex64>::zeros((9, 7));
    for (i, ends) in starts.windows(2).enumerate() {
        for at in ends[0] as usize..ends[1] as usize {
            rebuilt[(i, columns[at] as usize)] = values[at].into();
        }
    }
    assert_eq!(rebuilt, dense(&matrix));
    assert!(values.iter().all(|&value| value != 0.0));
}

#[test]
fn a_singular_matrix_is_an_error_and_leaves_the_output() {
    let ends = [-0.1, -0.2, -0.2, -0.2, -0.2, -0.1];
    let plain = wall_basis(Family::Chebyshev, 6, Boundary::None, |_| ());
    let ones: Vec<_> = (-79..80).map(|offset| (offset, &[0.3][..])).collect();
    for matrix in [
        Matrix::from_diagonals(6, 6, &[]),
        Matrix::from_diagonals(6, 6, &[(0, &[1.0, 2.0, 0.0, 1.0, 1.0, 1.0])]),
        Matrix::from_diagonals(6, 6, &[(-1, &[0.1]), (0, &ends), (1, &[0.1])]),
        Matrix::from_diagonals(80, 80, &ones),
        Matrix::galerkin(&plain, 0, &plain, 2),
        Matrix::galerkin(&plain, 2, &plain, 2),
    ] {
        let matrix = matrix.unwrap();
        let (f, mut u) =
            (Array1::<f64>::ones(matrix.rows()), Array1::from_elem(matrix.rows(), 7.0));
        let error = matrix.solve(0, (&f).into(), (&mut u).into()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Singular);
        assert!(u.iter().all(|&x| x == 7.0));
    }
}

#[test]
fn bad_input_is_named() {
    fn refused<T: std::fmt::Debug>(result: shen::Result<T>, text: &str) {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(text), "{message}");
    }
    refused(Matrix::from_diagonals(0, 3, &[]), "0 x 3");
    refused(Matrix::from_diagonals(3, 3, &[(3, &[1.0])]), "-2 to 2");
    refused(Matrix::from_diagonals(3, 3, &[(isize::MIN, &[1.0])]), "-2 to 2");
    refused(Matrix::from_diagonals(3, 3, &[(0, &[1.0, 2.0])]), "has 2 values; expected 3");
    refused(Matrix::from_diagonals(3, 3, &[(1, &[1.0]), (1, &[2.0])]), "twice");
    refused(Matrix::from_diagonals(3, 3, &[(0, &[f64::NAN])]), "finite");
    let [chebyshev, legendre] =
        FAMILIES.map(|family| wall_basis(family, 8, Boundary::None, |_| ()));
    refused(Matrix::galerkin(&chebyshev, 0, &legendre, 0), "different families");
    refused(Matrix::galerkin(&chebyshev, 0, &chebyshev, 9), "the limit is 8");

    let wide = Matrix::from_diagonals(2, 3, &[(0, &[1.0])]).unwrap();
    let (x, mut y) = (Array1::<f64>::ones(3), Array1::<f64>::ones(2));
    refused(wide.solve(0, (&x).into(), (&mut y).into()), "square");
    refused(wide.multiply(1, (&x).into(), (&mut y).into()), "axis is 1");
    refused(wide.multiply(0, (&y.clone()).into(), (&mut y).into()), "expected [3]");
    refused(
        wide.scaled(Complex64::I).unwrap().multiply(0, (&x).into(), (&mut y).into()),
        "complex",
    );
    refused(wide.add(&Matrix::from_diagonals(3, 3, &[]).unwrap()), "one shape");
}
