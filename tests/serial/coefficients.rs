//! Coefficients that vary in space: their bands, their changes, and those that multiply on the grid.

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use shen::{
    Boundary, Communicator, EigenOrder, Eigenproblem, Equation, ErrorKind, Family, FormOptions,
    Integrator, Matrix, Nonlinearity, Operator, Padding, Points, ProblemOptions, Quadrature,
    Scheme, Side, Solver,
};

use crate::common::coefficients::*;
use crate::common::direct::Field;
use crate::common::fields::*;
use crate::common::oracle::*;
use crate::common::posed::{Run, between_walls, grid, periodic, pose};
use crate::common::trials::basis;

fn serial(names: &str, bases: &[shen::Basis]) -> shen::Space {
    named_space(&Communicator::serial(), names, bases)
}

#[test]
fn operators_take_coefficients_along_any_axes() {
    try_operators(&Communicator::serial());
    try_grids(&Communicator::serial());
    try_projection(&Communicator::serial());
}

#[test]
fn solvers_take_coefficients_along_any_axes() {
    try_solvers(&Communicator::serial());
    try_small_spaces(&Communicator::serial());
}

#[test]
fn profiles_change_between_steps() {
    try_steps(&Communicator::serial(), &[Scheme::Rk4, Scheme::LowStorageImex, Scheme::Imex3]);
}

fn entries(matrix: &Matrix, (rows, n): (usize, usize)) -> Array2<f64> {
    let mut found = Array2::<f64>::zeros((rows, n));
    matrix.multiply(0, (&Array2::<f64>::eye(n)).into(), (&mut found).into()).unwrap();
    found
}

#[test]
fn smooth_profiles_are_bands_that_equal_quadrature() {
    let n = 56;
    for family in [Family::Chebyshev, Family::Legendre] {
        for (boundary, quadrature, domain, retained) in [
            (Boundary::Dirichlet, Quadrature::Gauss, [-1.0, 1.0], n),
            (Boundary::Clamped, Quadrature::Lobatto, [0.0, 2.0], n),
            (Boundary::Neumann, Quadrature::Lobatto, [2.0, 3.0], n - 5),
        ] {
            let line = wall_basis(family, n, boundary, |spec| {
                (spec.quadrature, spec.domain) = (quadrature, Some(domain));
                spec.retained = Some(retained);
                with_walls(spec);
            });
            let options = FormOptions::default().profile("nu", "x", &along(&line, f64::cos));
            let matrix = |form: &str, options| {
                entries(
                    &Matrix::from_form(&line, &line, form, options).unwrap(),
                    (line.dimension(), n),
                )
            };
            for (test, trial) in [(0, 0), (0, 1), (0, 2), (1, 1), (2, 0), (0, 4)] {
                let form = format!("inner(Dx(v, x, {test}), nu*Dx(u, x, {trial}))");
                let expected = by_quadrature((&line, test), (&line, trial), f64::cos);
                let error = misfit(&matrix(&form, &options), &expected);
                assert!(error < 1e-12, "{error:e} for {form} on {line:?}");
            }
            let below = |matrix: Array2<f64>| {
                let used = matrix.indexed_iter().filter(|(_, entry)| **entry != 0.0);
                used.map(|((i, j), _)| i.saturating_sub(j)).max().unwrap()
            };
            let (form, rough) =
                ("inner(v, div(nu*grad(u)) + nu*u)", options.clone().profile_tolerance(1e-4));
            let widths = [&options, &rough].map(|options| below(matrix(form, options)));
            assert!(widths[0] <= 18 && widths[1] <= 9, "{widths:?} on {line:?}");
        }
    }
}

/// More matrices than a solver keeps come in turn, each twice.
#[test]
fn dense_factors_follow_the_parameters() {
    let wall = wall_basis(Family::Chebyshev, 40, Boundary::Dirichlet, |_| {});
    let options = FormOptions::default().profile("nu", "y", &along(&wall, |y| 1.0 + y.abs()));
    let space = serial("xy", &[basis(Family::Fourier, 5, |_| {}), wall]);
    let form = "inner(v, nu*lap(u) - a*u)";
    let mut solver = Solver::new(&space, form, &options.parameter("a", 0.0)).unwrap();
    let exact = |[x, y, _]: [f64; 3], _| (1.0 - y * y) * (1.0 + x.sin() + (2.0 * x).cos());
    for a in (0..30).map(|turn| f64::from(turn / 2 % 9)) {
        let force = on_grid(&space, |p @ [x, y, _], _| {
            let curvature = (1.0 - y * y) * (x.sin() + 4.0 * (2.0 * x).cos());
            -(1.0 + y.abs()) * (curvature + 2.0 * exact([x, 0.0, 0.0], 0)) - a * exact(p, 0)
        });
        solver.set_parameter("a", a).unwrap();
        let u = through((Side::Physical, &force), (&space, Side::Spectral), |f, u| {
            space.inner(f, None, u)?;
            solver.solve(u.into(), u)
        });
        assert!(distance(&space, &u, exact) < 1e-11);
    }
}

/// `exp(xy)` is the sum of `(xy)ᵏ/k!`, whose terms are products of matrices.
#[test]
fn eigenproblems_take_coefficients_along_two_wall_axes() {
    let wall = |n| wall_basis(Family::Legendre, n, Boundary::Dirichlet, |_| {});
    let space = serial("xzy", &[wall(9), basis(Family::Fourier, 4, |_| {}), wall(8)]);
    let options = FormOptions::default().parameter("a", 0.0).profile("f", "y, x", &[0.0; 72]);
    let plan = |c: &str| {
        let form = format!("inner(v, ({c})*(u + Dx(u, x)) - lap(u))");
        Eigenproblem::new(&space, &form, "inner(v, u)", &options).unwrap()
    };
    let lowest = |problem: &Eigenproblem| {
        let mut values = Array1::<Complex64>::zeros(3);
        problem.solve(&[0.5], EigenOrder::default(), (&mut values).into(), None).map(|_| values)
    };
    let series = (1..=15).rev().fold("1".into(), |rest: String, k| format!("1 + x*y/{k}*({rest})"));
    let (mut formula, mut given) = (plan("exp(a*x*y)"), plan("f"));
    formula.set_parameter("a", 1.0).unwrap();
    let [x, y] = [0, 2].map(|axis| space.basis(0, axis).points());
    let values = Array2::from_shape_fn((8, 9), |(j, i)| (x[i] * y[j]).exp());
    given.set_profile("f", (&values).into()).unwrap();
    let expected = lowest(&plan(&series)).unwrap();
    for problem in [formula, given] {
        let found = lowest(&problem).unwrap();
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).norm() < 1e-10), "{found}");
    }
    assert_refused(lowest(&plan("cos(z)")), ErrorKind::Unsupported, "along z, which has no walls");
}

#[test]
fn a_fused_step_takes_coefficients_on_the_grid() {
    let bases = [basis(Family::Fourier, 16, |_| {}), basis(Family::Legendre, 8, |_| {})];
    let (space, padding) = (serial("xy", &bases), [Padding::None; 2]);
    let options = FormOptions::default().profile("f", "x", &[0.0; 16]).profile("w", "y", &[0.0; 8]);
    let copy = |points: &mut Points| {
        points.values::<Complex64>().map(|(factors, mut results)| results.assign(&factors))
    };
    let [f, w] = [0, 1].map(|axis| Array1::from(along(&bases[axis], f64::cos)));
    for (linear, factor) in [("inner(v, cos(x)*u)", "w*u"), ("0", "(f + w)*u")] {
        let mut term =
            Nonlinearity::new(&space, &padding, (factor, 1), ("inner(v, h1)", 1), &options)
                .unwrap();
        term.set_profile("f", (&f).into()).unwrap();
        term.set_profile("w", (&w).into()).unwrap();
        let equation = Equation::new(&space, "inner(v, u)", linear, &options);
        let mut integrator = Integrator::new(Scheme::Imex3, &[equation]).unwrap();
        let mut u = coefficients_of(&space, |_, _| 1.0);
        integrator
            .step_fused(0.0, 0.01, (&mut u).into(), &term, &copy, Default::default())
            .unwrap();
        assert!(distance(&space, &u, |[x, y, _], _| (0.01 * (x.cos() + y.cos())).exp()) < 1e-7);
    }
}

#[test]
fn coefficients_that_mix_modes_are_refused_where_modes_must_stay_apart() {
    let (line, options) = (basis(Family::FourierReal, 8, |_| {}), FormOptions::default());
    let (ring, form) = (serial("x", std::slice::from_ref(&line)), "inner(v, cos(x)*u)");
    let matrix = Matrix::from_form(&line, &line, form, &options);
    assert_refused(matrix, ErrorKind::Unsupported, "mixes modes");
    let equation = Equation::new(&ring, "inner(v, u)", form, &options);
    assert_refused(Integrator::new(Scheme::Etdrk4, &[equation]), ErrorKind::Unsupported, "ETDRK4");
    let operator = Operator::new(&ring, &ring, "inner(v, i*cos(x)*u)", &options).unwrap();
    let (input, mut output) = (Field::ones(vec![5]), Field::ones(vec![5]));
    let outcome = operator.apply((&input).into(), (&mut output).into());
    assert_refused(outcome, ErrorKind::Unsupported, "use a complex one");
    assert_eq!(input, output);
}

#[test]
fn left_sides_of_problems_take_any_function_of_the_coordinates() {
    let options = ProblemOptions::default().parameter("a", 0.0);
    let layer = grid(&Communicator::serial(), &[periodic("x", 16), between_walls("y", 10)]);
    let mut run = Run::new(pose(&layer, "u", "dt(u) - sin(a*y + x)*u = 0", "", &options));
    run.problem.set_parameter("a", 0.5).unwrap();
    run.start("u = 1").advance(0.1, 0.01).assert_small("u - exp(t*sin(y/2 + x))", 1e-7);

    // The force `f cos(x)` holds one mode at its value.
    let ring = grid(&Communicator::serial(), &[periodic("x", 8)]);
    let equations = "dt(u) + u - f*cos(x) = 0; mean(cos(x)*u) = 1";
    let run = Run::new(pose(&ring, "u; #f", equations, "", &options)).start("u = 2*cos(x) + 1");
    let mut run = run.advance(0.1, 0.01);
    run.assert_small("u - 2*cos(x) - exp(-t)", 1e-7);
    run.assert_small("f - 2", 1e-7);
}
