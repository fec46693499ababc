//! Operators and solvers with two and three wall axes.

use fastrand::Rng;
use num_complex::Complex64;
use shen::{Boundary, Communicator, Family, FormOptions, Operator, Side, Solver, Space, ViewMut};

use crate::common::oracle::*;
use crate::common::problems::*;

#[test]
fn poisson_solves_with_two_and_three_walls() {
    for family in FAMILIES {
        let errors = several_wall_errors(&Communicator::serial(), family);
        let large =
            serial(&[256, 256].map(|n| wall_basis(family, n, Boundary::Dirichlet, with_walls)));
        let large = poisson_error(&large, &[Wave::new(20.0, 0.4); 2]);
        println!("{family:?}: square, duct, box {errors:?}, 256² {large:e}");
        assert!(errors.iter().all(|&error| error < 1e-10) && large < 1e-10);
    }
}

#[test]
fn the_biharmonic_equation_solves_in_the_plane() {
    for (family, n) in FAMILIES.into_iter().flat_map(|family| [(family, 28), (family, 128)]) {
        let errors = plate_errors(&Communicator::serial(), family, n);
        println!("{family:?}, n = {n}: {errors:?}");
        assert!(errors.iter().all(|&error| error < 1e-10));
    }
}

/// Noise tries the roughest modes, whose eigenvalues are the least accurate.
#[test]
fn solvers_recover_noise() {
    let slip = conditions(&[[1.0, -0.2, 0.0, 0.0]], &[[1.0, 0.0, 0.0, 0.0]]);
    let supported = [[1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
    let step = "inner(v, div(grad(u)) - 1e-5*div(grad(div(grad(u)))))";
    for family in FAMILIES {
        for (boundary, n, form) in [
            (Boundary::Dirichlet, 256, LAPLACIAN),
            (Boundary::Dirichlet, 256, "inner(v, u - 1e-7*div(grad(u)))"),
            (Boundary::Dirichlet, 40, "inner(v, (40 + 3*i)*u + div(grad(u)))"),
            (Boundary::Neumann, 64, "inner(v, u - div(grad(u)))"),
            (slip.clone(), 100, LAPLACIAN),
            (Boundary::Clamped, 64, "inner(v, div(grad(div(grad(u)))))"),
            (Boundary::Clamped, 128, step),
            (conditions(&supported, &supported), 64, step),
        ] {
            let space =
                serial(&[n, n - 1].map(|n| wall_basis(family, n, boundary.clone(), with_walls)));
            let u = noise(&mut Rng::with_seed(11), zeros(&space, Side::Spectral).shape());
            let mut found = u.clone();
            let operator = Operator::new(&space, &space, form, &FormOptions::default()).unwrap();
            operator.apply((&u).into(), (&mut found).into()).unwrap();
            let free = [0, 1].map(|axis| space.basis(0, axis).dimension());
            for (index, slot) in
                found.indexed_iter_mut().filter(|(i, _)| i[0] >= free[0] || i[1] >= free[1])
            {
                *slot = u[index];
            }
            let view = ViewMut::from(&mut found);
            solver(&space, form).unwrap().solve(view.into(), view).unwrap();
            let error = misfit(&found, &u);
            let limit = if boundary.conditions().len() == 2 { 1e-11 } else { 1e-9 };
            assert!(error < limit, "{family:?}, n = {n}, {form}: {error:e}");
        }
    }
}

#[test]
fn operators_match_the_inner_products_of_derivatives() {
    let waves = [Wave::new(2.0, 0.4), Wave::periodic(1.0), Wave::new(1.5, 1.0)];
    for family in FAMILIES {
        let with = |a, b| {
            [
                wall_basis(family, 22, a, with_walls),
                fourier(4),
                wall_basis(family, 21, b, with_walls),
            ]
        };
        let trial = serial(&with(Boundary::Clamped, Boundary::Neumann));
        let test = trial.derive(&with(Boundary::Dirichlet, Boundary::Clamped)).unwrap();
        let test = Space::vector(&[&test, &trial, &test]).unwrap();
        let operator = Operator::new(
            &test,
            &trial,
            "inner(v, x*z^2*grad(Dx(u, z, 1)))",
            &FormOptions::default(),
        );
        let u = coefficients(&trial, |_, x| derivative(&waves, &[], x).into());
        let mut found = zeros(&test, Side::Spectral);
        operator.unwrap().apply((&u).into(), (&mut found).into()).unwrap();
        let exact =
            sample(&test, |c, x| (x[0] * x[2] * x[2] * derivative(&waves, &[c, 2], x)).into());
        assert!(misfit(&found, &inner(&test, &exact)) < 1e-11);
    }
}

#[test]
fn neumann_walls_all_round_give_a_zero_constant() {
    for family in FAMILIES {
        let wall = |n| homogeneous(family, n, Boundary::Neumann);
        let waves = [Wave::CLAMPED, Wave::periodic(1.0), Wave::CLAMPED, Wave::CLAMPED];
        for rank in [3, 4] {
            let (space, waves) =
                (serial(&[wall(24), fourier(4), wall(25), wall(26)][..rank]), &waves[..rank]);
            let mut exact = coefficients(&space, |_, x| derivative(waves, &[], x).into());
            let f = |_, x: &[f64]| laplacian(waves, &[], x).into();
            let u = solution(&space, &solver(&space, LAPLACIAN).unwrap(), &exact, f);
            *exact.first_mut().unwrap() = Complex64::ZERO;
            assert!(u.first() == Some(&Complex64::ZERO) && distance(&u, &exact) < 1e-12);
        }
    }
}

#[test]
fn one_axis_may_have_any_terms() {
    let waves = [Wave::new(2.0, 0.4), Wave::new(1.5, 1.0)];
    let space = serial(
        &[26, 25].map(|n| wall_basis(Family::Chebyshev, n, Boundary::Dirichlet, with_walls)),
    );
    for (axis, name) in ["x", "y"].into_iter().enumerate() {
        let form = format!("inner(v, div(grad(u)) + 3*(1 - {name}^2)*Dx(u, {name}, 1))");
        let f = |x: &[f64]| {
            laplacian(&waves, &[], x)
                + 3.0 * (1.0 - x[axis].powi(2)) * derivative(&waves, &[axis], x)
        };
        assert!(
            solve_error(&space, &solver(&space, &form).unwrap(), &waves, |x| f(x).into()) < 1e-12
        );
    }
}

#[test]
fn legendre_forms_may_be_integrated_by_parts() {
    let square = |boundary: Boundary| {
        serial(&[28, 29].map(|n| homogeneous(Family::Legendre, n, boundary.clone())))
    };
    let (space, waves) = (square(Boundary::Neumann), [Wave::NEUMANN; 2]);
    let helmholtz = solver(&space, "inner(grad(v), grad(u)) + inner(v, u)").unwrap();
    let f = |x: &[f64]| derivative(&waves, &[], x) - laplacian(&waves, &[], x);
    assert!(solve_error(&space, &helmholtz, &waves, |x| f(x).into()) < 1e-12);
    let (space, waves) = (square(Boundary::Clamped), [Wave::CLAMPED; 2]);
    let plate = solver(&space, "inner(div(grad(v)), div(grad(u)))").unwrap();
    assert!(solve_error(&space, &plate, &waves, |x| bilaplacian(&waves, x).into()) < 1e-12);
}

#[test]
fn a_plate_follows_its_parameter_for_real_fields_in_both_precisions() {
    let space =
        serial(&[24, 25].map(|n| wall_basis(Family::Chebyshev, n, Boundary::Clamped, with_walls)));
    let waves = [Wave::new(2.0, 0.4), Wave::new(1.5, 1.0)];
    let form = "inner(v, div(grad(div(grad(u)))) - b*div(grad(u)))";
    let mut plate = Solver::new(&space, form, &FormOptions::default().parameter("b", 0.0)).unwrap();
    for b in [1.0, 2.0, 1.0, 3.0, 4.0, 5.0, 6.0, 2.0] {
        plate.set_parameter("b", b).unwrap();
        let f = |x: &[f64]| bilaplacian(&waves, x) - b * laplacian(&waves, &[], x);
        assert!(solve_error(&space, &plate, &waves, |x| f(x).into()) < 1e-12);
    }

    let f = noise(&mut Rng::with_seed(12), vec![24, 25, 1]);
    let mut expected = f.clone();
    plate.solve((&f).into(), (&mut expected).into()).unwrap();
    let parts = |f: &Field| {
        ndarray::Array3::from_shape_fn((24, 25, 2), |(i, j, part)| {
            [f[[i, j, 0]].re, f[[i, j, 0]].im][part]
        })
    };
    let (mut double, mut single) = (parts(&f), parts(&f).mapv(|x| x as f32));
    for view in [ViewMut::from(&mut double), ViewMut::from(&mut single)] {
        plate.solve(view.into(), view).unwrap();
    }
    assert!(misfit(&double, &parts(&expected)) < 1e-13);
    assert!(misfit(&single.mapv(f64::from), &parts(&expected)) < 1e-4);
}
