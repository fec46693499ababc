//! Wall conditions for which the usual stencil or the usual liftings are singular, or nearly so.

use fastrand::Rng;
use ndarray::{Array1, Array2, s};
use num_complex::Complex64;
use shen::{
    Basis, BasisSpec, Boundary, Communicator, Condition, Element, Family, Matrix, Quadrature,
    Solver, Wall,
};

use crate::common::direct::Field;
use crate::common::fields::{distance, named_space, on_grid};
use crate::common::oracle::*;
use crate::common::problems::{LAPLACIAN, Wave, laplacian, serial, solve_error, solver};
use crate::common::stencils::{functions, polynomials, wall_table};
use crate::common::stored::Stored;

/// How far from a singular weight the trials are.
const NUDGES: [f64; 7] = [0.0, 1e-15, -1e-11, 1e-7, -1e-4, 3e-3, -2e-2];

fn robin([value, slope]: [f64; 2]) -> Boundary {
    conditions(&[[value, -slope, 0.0, 0.0]], &[[value, slope, 0.0, 0.0]])
}

/// The error in double and in single precision of `u'' + shift·u = f`, or with four conditions
/// `u'''' + shift·u = f`, in the coordinate of `[-1, 1]`. The solution has every degree of the basis.
fn solve_errors(mut spec: BasisSpec, shift: Complex64) -> [f64; 2] {
    let (table, n, [a, b]) = (wall_table(&spec), spec.n, spec.domain.unwrap_or([-1.0, 1.0]));
    let order = table.nrows();
    let series =
        Array1::from_shape_fn(n, |k| (k as f64).cos() / ((k + 1) as f64).powi(order as i32));
    spec.wall_values = Some(table.mapv(|x| x.0).dot(&series).to_vec());
    let basis = Basis::new(&spec).unwrap();
    let derivative = |order| {
        let at = |x: f64| polynomials(spec.family, n, order, (2.0 * x - a - b) / (b - a));
        Field::from_shape_fn(vec![n], |j| {
            series.dot(&Array1::from(at(basis.points()[j[0]]))).into()
        })
    };
    let (space, exact) = (serial(std::slice::from_ref(&basis)), derivative(0));
    let unit = ((b - a) / 2.0).powi(order as i32);
    let solver = match order {
        2 => Solver::helmholtz(&space, unit, shift),
        _ => Solver::biharmonic(&space, unit, 0.0, shift),
    };
    let solver = solver.unwrap_or_else(|error| panic!("{error}: {spec:?}"));
    [Element::ComplexF64, Element::ComplexF32].map(|element| {
        let mut line = Stored::plain(element, &[n]).with(&(derivative(order) + &exact * shift));
        let view = line.output();
        space.inner(view.into(), None, view).unwrap();
        if solver.solve(view.into(), view).is_err() {
            return f64::INFINITY;
        }
        space.backward(view.into(), view).unwrap();
        misfit(&line.field(), &exact)
    })
}

fn spec_of(family: Family, n: usize, boundary: Boundary) -> BasisSpec {
    let mut spec = BasisSpec::new(family, n);
    spec.boundary = boundary;
    spec
}

#[test]
fn every_negative_slip_length_gives_the_parabola() {
    let mut worst = 0.0f64;
    for (family, nudge) in FAMILIES.into_iter().flat_map(|f| NUDGES.map(|nudge| (f, nudge))) {
        // With this slip length, the polynomial of that degree meets the conditions by itself.
        // Near the two highest, but not at them, the Galerkin problem itself is nearly singular.
        for slope in &polynomials(family, 20, 1, 1.0)[2..if nudge.abs() < 1e-14 { 20 } else { 18 }]
        {
            let slip = -(1.0 + nudge) / slope;
            let basis = wall_basis(family, 20, robin([1.0, slip]), |_| {});
            let space = named_space(&Communicator::serial(), "x", &[basis]);
            let mut u = on_grid(&space, |_, _| -2.0);
            let view = shen::ViewMut::from(&mut u);
            space.inner(view.into(), None, view).unwrap();
            Solver::helmholtz(&space, 1.0, 0.0).unwrap().solve(view.into(), view).unwrap();
            let error = distance(&space, &u, |[x, ..], _| 1.0 - x * x + 2.0 * slip);
            assert!(error < 1e-13, "{family:?}, slip length {slip}: {error:e}");
            worst = worst.max(error);
        }
    }
    println!("largest error: {worst:e}");
}

/// Sets one weight of the last condition on `[-1, 1]` so that the usual stencil has no `φ_k`, and
/// nudges it.
fn make_singular(spec: &mut BasisSpec, order: usize, (k, nudge): (usize, f64)) {
    let mut with_weight = |weight: f64| {
        let mut all = spec.boundary.conditions();
        all.last_mut().unwrap().weights[order] = weight;
        spec.boundary = Boundary::Conditions(all.clone());
        let longest = spec_of(spec.family, k + all.len() + 1, spec.boundary.clone());
        determinant(wall_table(&longest).slice(s![.., k + 1..]).to_owned())
    };
    let (at_zero, at_one) = (with_weight(0.0), with_weight(1.0));
    with_weight((at_zero / (at_zero - at_one)).0 * (1.0 + nudge));
}

fn determinant(matrix: Array2<qd::Quad>) -> qd::Quad {
    let n = matrix.nrows();
    let term = |j: usize| {
        let others: Vec<_> = (0..n).filter(|&other| other != j).collect();
        matrix[[0, j]] * determinant(matrix.slice(s![1.., ..]).select(ndarray::Axis(1), &others))
    };
    (0..n).rev().map(term).reduce(|later, term| term - later).unwrap_or(qd::Quad::ONE)
}

/// Slip at walls that are alike or not, for equations of second and of fourth order.
fn slipping_walls(family: Family, n: usize, (k, nudge): (usize, f64)) -> [BasisSpec; 4] {
    let [slopes, bends] = [1, 2].map(|order| polynomials(family, k + 5, order, 1.0));
    let (fixed, slip) = ([1.0, 0.0, 0.0, 0.0], -(1.0 + nudge) / slopes[k + 2]);
    let plates =
        |slip: f64| conditions(&[fixed, [0.0, 1.0, -slip, 0.0]], &[fixed, [0.0, 1.0, slip, 0.0]]);
    let bend = -(1.0 + nudge) * (slopes[k + 4] - slopes[k + 2]) / (bends[k + 4] - bends[k + 2]);
    let mut specs = [robin([1.0, slip]), plates(bend), robin([1.0, 0.3]), plates(1.1 * bend)]
        .map(|boundary| spec_of(family, n, boundary));
    make_singular(&mut specs[2], 1, (k, nudge));
    make_singular(&mut specs[3], 2, (k, nudge));
    specs
}

#[test]
fn a_function_of_the_highest_degrees_alone_leaves_equations_solvable() {
    for (family, k) in FAMILIES.into_iter().flat_map(|family| [(family, 24), (family, 25)]) {
        let (second, fourth) =
            (slipping_walls(family, 28, (k, 0.0)), slipping_walls(family, 28, (k - 2, 0.0)));
        for mut spec in [&second[0], &fourth[1], &second[2], &fourth[3]].map(Clone::clone) {
            with_walls(&mut spec);
            let (order, waves) = (spec.boundary.conditions().len(), [Wave::new(2.0, 0.4)]);
            let space = serial(&[Basis::new(&spec).unwrap()]);
            let solver = solver(&space, &format!("inner(v, Dx(u, x, {order}))")).unwrap();
            let error =
                solve_error(&space, &solver, &waves, |x| waves[0].derivative(order, x[0]).into());
            assert!(error < 1e-11, "{spec:?}: {error:e}");
        }
    }
}

#[test]
fn solvers_are_right_at_and_near_singular_stencils() {
    let mut worst = [0.0f64; 2];
    for (family, nudge) in FAMILIES.into_iter().flat_map(|f| NUDGES.map(|nudge| (f, nudge))) {
        for spec in (0..14).flat_map(|k| slipping_walls(family, 18, (k, nudge))) {
            // Negative slip has growing modes, which an imaginary shift stays clear of.
            let errors = solve_errors(spec.clone(), Complex64::new(0.0, 30.0));
            worst = [0, 1].map(|i| worst[i].max(errors[i]));
        }
    }
    println!("largest errors: {worst:?}");
    assert!(worst[0] < 1e-12 && worst[1] < 2e-4);
}

fn random_singular_spec(rng: &mut Rng, n: usize) -> BasisSpec {
    let count = rng.usize(1..=4);
    let first = rng.usize(..2);
    let condition = |i: usize| Condition {
        wall: if i % 2 == first { Wall::Lower } else { Wall::Upper },
        weights: std::array::from_fn(|order| (rng.f64() - 0.5) * 0.03f64.powi(order as i32)),
    };
    let all = Boundary::Conditions((0..count).map(condition).collect());
    let mut spec = spec_of(FAMILIES[rng.usize(..2)], n, all);
    spec.quadrature = if rng.bool() { Quadrature::Gauss } else { Quadrature::Lobatto };
    make_singular(&mut spec, rng.usize(..2), (rng.usize(3..n - count), NUDGES[rng.usize(..7)]));
    spec
}

#[test]
fn transforms_and_matrices_are_right_at_and_near_singular_stencils() {
    let (mut rng, n) = (Rng::with_seed(1), 16);
    let mut specs: Vec<_> = (0..150).map(|_| random_singular_spec(&mut rng, n)).collect();
    specs.extend((0..12).flat_map(|k| slipping_walls(FAMILIES[k % 2], n, (k, NUDGES[k % 7]))));
    for spec in specs {
        let basis = Basis::new(&spec).unwrap();
        let (free, grid) = (basis.dimension(), samples(&basis, 0, basis.points()));
        // Nineteen lines fill whole vectors, and leave a remainder.
        let mut modes = Array2::from_shape_simple_fn((n, 19), || rng.f64() - 0.5);
        modes.slice_mut(s![free.., ..]).fill(0.0);
        let mut found = modes.clone();
        let view = shen::ViewMut::from(&mut found);
        basis.backward(0, view.into(), view).unwrap();
        assert!(misfit(&found, &grid.dot(&modes)) < 1e-13, "{spec:?}");

        let values = Array2::from_shape_simple_fn((n, 19), || rng.f64() - 0.5);
        let tests = &grid.t() * &Array1::from(basis.weights().to_vec());
        basis.inner(0, (&values).into(), None, (&mut found).into()).unwrap();
        assert!(misfit(&found, &tests.dot(&values)) < 1e-13, "{spec:?}");
        basis.forward(0, (&values).into(), None, (&mut found).into()).unwrap();
        let error = misfit(&tests.dot(&grid.dot(&found)), &tests.dot(&values));
        assert!(error < 1e-12, "{spec:?}: {error:e}");

        let other =
            wall_basis(spec.family, n, Boundary::Dirichlet, |s| s.quadrature = spec.quadrature);
        for (test, trial) in [(&basis, &basis), (&basis, &other), (&other, &basis)] {
            for (i, j) in [(0, 0), (0, 1), (0, 2), (1, 1), (2, 0), (0, 4), (2, 2)] {
                let expected = by_quadrature((test, i), (trial, j), |_| 1.0);
                let mut dense = Array2::<f64>::zeros((test.dimension(), trial.dimension()));
                Matrix::galerkin(test, i, trial, j).unwrap().to_dense((&mut dense).into()).unwrap();
                let error = misfit(&dense, expected.slice(s![.., ..trial.dimension()]));
                assert!(error < 1e-12, "orders {i} and {j} of {spec:?}: {error:e}");
            }
        }
    }
}

/// Conditions that a polynomial of low degree meets when `small` is zero.
fn nearly_blind(small: f64) -> [Boundary; 6] {
    let (fixed, bend) = ([1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]);
    [
        robin([small, 1.0]),
        conditions(&[[0.0, 1.0, 0.0, 0.0]], &[[small, 1.0, 0.0, 0.0]]),
        robin([1.0, small - 1.0]),
        conditions(&[fixed], &[[1.0, small - 2.0, 0.0, 0.0]]),
        conditions(&[bend, [small, 0.0, 0.0, 1.0]], &[bend, [-small, 0.0, 0.0, 1.0]]),
        conditions(&[fixed, bend], &[[0.0, small, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]]),
    ]
}

#[test]
fn wall_values_cost_no_digits_where_a_low_polynomial_nearly_meets_the_conditions() {
    let mut worst = [0.0f64; 2];
    for small in [0.0, 1e-30, 1e-15, 1e-12, 1e-8, 1e-5, 1e-3, 4e-3, 1e-2, 0.1] {
        for (family, boundary) in
            FAMILIES.into_iter().flat_map(|f| nearly_blind(small).map(|b| (f, b)))
        {
            let errors =
                solve_errors(spec_of(family, 12, boundary.clone()), Complex64::new(0.0, 7.0));
            worst = [0, 1].map(|i| worst[i].max(errors[i]));
        }
    }
    println!("largest errors: {worst:?}");
    assert!(worst[0] < 1e-12 && worst[1] < 2e-4);
}

/// The plain coefficients of each slot's function, as the library has them.
fn series_of(spec: &BasisSpec) -> Array2<f64> {
    let mut series = Array2::<f64>::eye(spec.n);
    let view = shen::ViewMut::from(&mut series);
    Basis::new(spec).unwrap().to_plain(0, view.into(), view).unwrap();
    series
}

#[test]
fn units_only_rescale_the_functions_and_most_liftings_are_the_lowest() {
    let cases =
        [1e-9, 0.02, 1.0].into_iter().flat_map(|small| nearly_blind(small).map(|b| (small, b)));
    for (small, boundary) in cases.chain([(1.0, robin([1.0, -0.01])), (1.0, Boundary::Clamped)]) {
        let mut spec = spec_of(Family::Chebyshev, 14, boundary.clone());
        with_walls(&mut spec);
        let (expected, free) = (series_of(&spec), 14 - boundary.conditions().len());
        assert_eq!(misfit(&expected, &functions(&spec)) < 1e-13, small > 0.01, "{spec:?}");
        for (length, unit) in [(1e-10, 1.0), (1e10, 1.0), (1.0, 1e200), (1e-10, 1e-200)] {
            let rescaled = |Condition { wall, weights }| Condition {
                wall,
                weights: std::array::from_fn(|m| weights[m] * unit * f64::powi(length, m as i32)),
            };
            spec.domain = Some([-length, length]);
            spec.boundary =
                Boundary::Conditions(boundary.conditions().into_iter().map(rescaled).collect());
            let mut found = series_of(&spec);
            found.slice_mut(s![.., free..]).mapv_inplace(|x| x * unit);
            assert!(misfit(&found, &expected) < 1e-12, "{spec:?}");
            let [error, _] = solve_errors(spec.clone(), Complex64::new(0.0, 7.0));
            assert!(error < 1e-12, "{spec:?}: {error:e}");
        }
    }
}

#[test]
fn two_wall_axes_take_such_conditions() {
    for family in FAMILIES {
        let slip = -1.0 / polynomials(family, 8, 1, 1.0)[7];
        let axes = [robin([1.0, slip]), robin([1e-9, 1.0])];
        let space = serial(&axes.map(|boundary| wall_basis(family, 22, boundary, with_walls)));
        let (solver, waves) = (solver(&space, LAPLACIAN).unwrap(), [Wave::new(1.0, 0.4); 2]);
        let error = solve_error(&space, &solver, &waves, |x| laplacian(&waves, &[], x).into());
        assert!(error < 1e-11, "{family:?}: {error:e}");

        // The constant has a free part where the liftings leave out `P_0`.
        let warm = |biot: f64| {
            wall_basis(family, 9, robin([biot, 1.0]), |s| s.wall_values = Some(vec![3.0 * biot; 2]))
        };
        let space = named_space(&Communicator::serial(), "xy", &[warm(1.0), warm(1e-4)]);
        let mut u = on_grid(&space, |_, _| 3.0);
        let view = shen::ViewMut::from(&mut u);
        space.forward(view.into(), None, view).unwrap();
        assert!(distance(&space, &u, |_, _| 3.0) < 1e-13);
    }
}

/// Rounding the input of `from_plain` to single precision already costs the wall values of high
/// derivatives every digit, with all arithmetic in double precision. The library adds no more.
#[test]
fn high_derivatives_at_the_wall_are_ill_conditioned_in_the_plain_coefficients() {
    let (n, free) = (256, [[0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]]);
    let basis = wall_basis(Family::Chebyshev, n, conditions(&free, &free), with_walls);
    let plain = wall_basis(Family::Chebyshev, n, Boundary::None, |_| {});
    let mut series = Array1::from_iter(plain.points().iter().map(|x| f64::from(x.exp() as f32)));
    let view = shen::ViewMut::from(&mut series);
    plain.forward(0, view.into(), None, view).unwrap();
    let (single, mut found) = (series.mapv(|x| x as f32), Array1::<f32>::zeros(n));
    basis.from_plain(0, (&single).into(), (&mut found).into()).unwrap();
    let terms = wall_table(basis.spec()).mapv(|x| x.0) * single.mapv(f64::from);
    assert!((terms.row(3).sum() - 1f64.exp()).abs() > 1e3);
    for (terms, &found) in terms.rows().into_iter().zip(found.slice(s![n - 4..])) {
        assert!((f64::from(found) - terms.sum()).abs() < 1e-6 * terms.abs().sum());
    }
}
