//! Operators and solvers on spaces with one wall axis or none.

use std::f64::consts::PI;

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayD, Axis, Slice, s};
use num_complex::Complex64;
use serde_json::Value;
use shen::{
    Basis, BasisSpec, Boundary, Communicator, ErrorKind, Family, FormOptions, Matrix, Nyquist,
    Operator, Quadrature, Side, Solver, Space, ViewMut,
};

use crate::common::oracle::*;
use crate::common::problems::*;

fn apply(test: &Space, trial: &Space, form: &str, u: &Field) -> Field {
    let mut products = zeros(test, Side::Spectral);
    let operator = Operator::new(test, trial, form, &FormOptions::default()).unwrap();
    operator.apply(u.into(), (&mut products).into()).unwrap();
    products
}

#[test]
fn solves_match_shenfun() {
    let numbers = |value: &Value| serde_json::from_value::<Vec<f64>>(value.clone()).unwrap();
    let mut worst = 0.0f64;
    for line in include_str!("../data/shenfun/solves.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let wall = &case["axes"][0];
        let family =
            if wall["family"] == "legendre" { Family::Legendre } else { Family::Chebyshev };
        let boundary = match wall["boundary"].as_str().unwrap() {
            "dirichlet" => Boundary::Dirichlet,
            "neumann" => Boundary::Neumann,
            _ => Boundary::Clamped,
        };
        let real = Basis::new(&BasisSpec::new(Family::FourierReal, 4)).unwrap();
        let space = serial(&[homogeneous(family, 13, boundary.clone()), fourier(5), real]);
        let direct = match boundary {
            Boundary::Clamped => Solver::biharmonic(&space, 1.0, -3.0, 2.0),
            _ => Solver::helmholtz(&space, 1.0, -2.0),
        };
        let f = ArrayD::from_shape_vec(vec![13, 5, 4], numbers(&case["f"]["re"])).unwrap();
        let parts = numbers(&case["u_hat"]["re"]).into_iter().zip(numbers(&case["u_hat"]["im"]));
        let expected: Vec<_> = parts.map(|(re, im)| Complex64::new(re, im)).collect();
        for solver in [direct, solver(&space, case["form"].as_str().unwrap())] {
            let mut u = zeros(&space, Side::Spectral);
            let view = ViewMut::from(&mut u);
            space.inner((&f).into(), None, view).unwrap();
            solver.unwrap().solve(view.into(), view).unwrap();
            worst = worst.max(misfit(&u, &expected));
        }
    }
    println!("largest misfit {worst:e}");
    assert!(worst < 1e-11);
}

#[test]
fn wall_values_hold_with_the_wall_axis_anywhere() {
    for (family, wall) in
        FAMILIES.into_iter().flat_map(|family| [0, 1, 2].map(|wall| (family, wall)))
    {
        let (mut bases, mut waves) = ([5, 8, 6].map(fourier), [1.0, 2.0, 1.0].map(Wave::periodic));
        waves[wall] = Wave::new(2.0, 0.4);
        let mut with = |boundary| {
            bases[wall] = wall_basis(family, 30, boundary, |spec| {
                (spec.domain, spec.quadrature) = (Some([1.0, 4.0]), Quadrature::Lobatto);
                with_walls(spec);
            });
            serial(&bases)
        };
        let slip = conditions(&[[1.0, -0.2, 0.0, 0.0]], &[[1.0, 0.0, 0.0, 0.0]]);
        assert!(poisson_error(&with(Boundary::Dirichlet), &waves) < 1e-12);
        assert!(poisson_error(&with(slip), &waves) < 1e-12);
        let clamped = with(Boundary::Clamped);
        let solver = Solver::biharmonic(&clamped, 1.0, 0.0, 0.0).unwrap();
        assert!(solve_error(&clamped, &solver, &waves, |x| bilaplacian(&waves, x).into()) < 1e-12);
    }
}

#[test]
fn the_constant_of_a_singular_mean_mode_is_zero() {
    let waves = [Wave::NEUMANN, Wave::periodic(1.0)];
    let [chebyshev, legendre] = FAMILIES.map(|family| homogeneous(family, 28, Boundary::Neumann));
    let mut periodic = BasisSpec::new(Family::Fourier, 8);
    periodic.domain = Some([-1.0, 1.0]);
    for basis in [chebyshev, legendre, Basis::new(&periodic).unwrap()] {
        let space = serial(&[basis, fourier(4)]);
        let mut exact = coefficients(&space, |_, x| derivative(&waves, &[], x).into());
        // No solution balances the 1, and the equation of the constant takes it up.
        let f = |_, x: &[f64]| (laplacian(&waves, &[], x) + 1.0).into();
        let u = solution(&space, &solver(&space, LAPLACIAN).unwrap(), &exact, f);
        exact[[0, 0, 0]] = Complex64::ZERO;
        assert!(u[[0, 0, 0]] == Complex64::ZERO && distance(&u, &exact) < 1e-13);
        let nearly = solution(&space, &Solver::helmholtz(&space, 1.0, -1e-12).unwrap(), &exact, f);
        assert!((nearly[[0, 0, 0]].re / -1e12 - 1.0).abs() < 1e-10);
    }
}

#[test]
fn polynomial_coefficients_and_profiles_solve() {
    let waves = [Wave::periodic(2.0), Wave::new(2.0, 0.4)];
    for family in FAMILIES {
        let space = serial(&[fourier(6), wall_basis(family, 32, Boundary::Dirichlet, with_walls)]);
        let form = "inner(v, (2 + y^2)*div(grad(u)) - 30*(1 - y^2)*Dx(u, x, 1) + y*Dx(u, y, 1))";
        let f = |x: &[f64]| {
            let (y, slope) = (x[1], |axis| derivative(&waves, &[axis], x));
            (2.0 + y * y) * laplacian(&waves, &[], x) - 30.0 * (1.0 - y * y) * slope(0)
                + y * slope(1)
        };
        assert!(
            solve_error(&space, &solver(&space, form).unwrap(), &waves, |x| f(x).into()) < 1e-12
        );

        let options = with_profile(space.basis(0, 1), "y", |y| (0.5 * y).exp());
        let solver = Solver::new(&space, "inner(v, nu*div(grad(u)) - u)", &options).unwrap();
        let f =
            |x: &[f64]| (0.5 * x[1]).exp() * laplacian(&waves, &[], x) - derivative(&waves, &[], x);
        assert!(solve_error(&space, &solver, &waves, |x| f(x).into()) < 1e-12);
    }
}

/// Options in which `nu` is a profile along the axis of `basis`.
fn with_profile(basis: &Basis, axis: &str, profile: impl Fn(f64) -> f64) -> FormOptions {
    FormOptions::default().profile(
        "nu",
        axis,
        &basis.points().iter().map(|&x| profile(x)).collect::<Vec<_>>(),
    )
}

#[test]
fn matrices_with_variable_coefficients_equal_quadrature() {
    for (family, quadrature) in
        FAMILIES.into_iter().flat_map(|f| [(f, Quadrature::Gauss), (f, Quadrature::Lobatto)])
    {
        for (boundary, size) in
            [(Boundary::Dirichlet, 21), (Boundary::Clamped, 26), (Boundary::Neumann, 4)]
        {
            let basis = wall_basis(family, size, boundary, |spec| {
                (spec.quadrature, spec.domain) = (quadrature, Some([-0.5, 2.0]));
                with_walls(spec);
            });
            let options = with_profile(&basis, "x", f64::cos);
            for (n, m, power) in
                [(0, 0, 1), (0, 1, 2), (0, 2, 5), (1, 1, 2), (2, 0, 3), (2, 3, 1), (0, 3, 2)]
            {
                for (name, profile) in [("1", (|_| 1.0) as fn(f64) -> f64), ("nu", f64::cos)] {
                    let form = format!("inner(Dx(v, x, {n}), {name}*x^{power}*Dx(u, x, {m}))");
                    let matrix = Matrix::from_form(&basis, &basis, &form, &options).unwrap();
                    let expected =
                        by_quadrature((&basis, n), (&basis, m), |x| profile(x) * x.powi(power));
                    let mut found = Array2::<f64>::zeros(expected.dim());
                    matrix
                        .multiply(0, (&Array2::<f64>::eye(size)).into(), (&mut found).into())
                        .unwrap();
                    assert!(misfit(&found, &expected) < 1e-12, "{form} on {basis:?}");
                }
            }
        }
    }
}

#[test]
fn stokes_flow_is_accurate_and_free_of_divergence() {
    for (family, n) in FAMILIES.into_iter().flat_map(|family| [(family, 27), (family, 96)]) {
        let errors = stokes_errors(&Communicator::serial(), family, n);
        println!("{family:?}, n = {n}: velocity, pressure, divergence {errors:?}");
        assert!(errors.iter().all(|&error| error < 1e-10));
    }
}

#[test]
fn stokes_flow_solves_with_one_mode_fewer_across_the_walls() {
    for (family, n) in FAMILIES.into_iter().flat_map(|family| [(family, 28), (family, 29)]) {
        let wall = |boundary, missing| {
            [fourier(6), wall_basis(family, n, boundary, |spec| spec.retained = Some(n - missing))]
        };
        let along = serial(&wall(Boundary::Neumann, 0));
        let [across, pressure] = [wall(Boundary::Dirichlet, 1), wall(Boundary::None, 2)]
            .map(|bases| along.derive(&bases).unwrap());
        let space =
            Space::mixed(&[&Space::vector(&[&along, &across]).unwrap(), &pressure]).unwrap();
        let exact = |c: usize, x: &[f64]| {
            let ((sin_x, cos_x), (sin_y, cos_y)) = (x[0].sin_cos(), (PI * x[1]).sin_cos());
            Complex64::from([PI * sin_x * cos_y, -cos_x * sin_y, x[1]][c])
        };
        let f = |c, x: &[f64]| match c {
            2 => Complex64::ZERO,
            _ => -(1.0 + PI * PI) * exact(c, x) - c as f64,
        };
        let none = zeros(&space, Side::Spectral);
        let u = solution(&space, &solver(&space, STOKES).unwrap(), &none, f);
        assert!(distance(&backward(&space, &u), &sample(&space, exact)) < 1e-11, "{family:?}, {n}");
    }
}

#[test]
fn a_periodic_mode_that_every_term_misses_is_zero() {
    let space = serial(&[fourier(4)]);
    let (f, mut u) = (Field::ones(vec![4]), Field::ones(vec![4]));
    solver(&space, "inner(v, Dx(u, x))").unwrap().solve((&f).into(), (&mut u).into()).unwrap();
    let expected = [0.0, -1.0, 0.0, 1.0].map(|sign| Complex64::I * sign / (2.0 * PI));
    assert!(misfit(&u, &expected) < 1e-15);
}

#[test]
fn coupled_components_may_retain_different_fourier_modes() {
    let wall = homogeneous(Family::Legendre, 8, Boundary::Dirichlet);
    let mut fewer = BasisSpec::new(Family::Fourier, 8);
    fewer.retained = Some(5);
    let first = serial(&[fourier(8), wall.clone()]);
    let second = first.derive(&[Basis::new(&fewer).unwrap(), wall]).unwrap();
    let space = Space::mixed(&[&first, &second]).unwrap();
    let form = "inner(v, u + p) + inner(q, p - u)";
    let exact = |[x, y, _]: [f64; 3], c: usize| (1.0 - y * y) * ((3 - c) as f64 * x).sin();
    let mut u = crate::common::fields::coefficients_of(&space, exact);
    let (view, options) = (ViewMut::from(&mut u), FormOptions::default());
    shen::Operator::new(&space, &space, form, &options).unwrap().apply(view.into(), view).unwrap();
    view.set(&[3, 0, 1], f64::NAN.into());
    solver(&space, form).unwrap().solve(view.into(), view).unwrap();
    assert!(crate::common::fields::distance(&space, &u, exact) < 1e-14);
}

#[test]
fn stokes_steps_solve_at_any_scale_and_in_single_precision() {
    for (family, (mass, nu)) in
        FAMILIES.into_iter().flat_map(|f| [(f, (1e6, 1e-6)), (f, (0.0, 1e6)), (f, (1.0, 0.01))])
    {
        let space = stokes_space(&Communicator::serial(), family, 128, 2);
        let form = format!("inner(v, {mass}*u - {nu}*div(grad(u)) + grad(p)) + inner(q, div(u))");
        let f = apply(
            &space,
            &space,
            &form,
            &coefficients(&space, |c, x| (x[0] + x[1] * c as f64).cos().into()),
        );
        let (solver, mut u) = (solver(&space, &form).unwrap(), f.clone());
        solver.solve((&f).into(), (&mut u).into()).unwrap();
        let residual = misfit(&apply(&space, &space, &form, &u), &f);
        let mut single = f.mapv(narrow);
        let view = ViewMut::from(&mut single);
        solver.solve(view.into(), view).unwrap();
        let velocity = |u: &Field| u.slice_axis(Axis(3), Slice::from(..3)).to_owned();
        let widened = single.mapv(widen);
        let error = misfit(&velocity(&widened), &velocity(&u));
        assert!(residual < 1e-14 && error < 1e-4, "{family:?}, {form}: {residual:e}, {error:e}");
    }
}

#[test]
fn periodic_stokes_flow_drops_the_gradient() {
    let scalar = serial(&[fourier(6), fourier(8)]);
    let space = Space::mixed(&[&Space::vector(&[&scalar; 2]).unwrap(), &scalar]).unwrap();
    let exact =
        |c: usize, x: &[f64]| [x[1].sin(), (2.0 * x[0]).cos(), (x[0] + x[1]).sin()][c].into();
    let f = |c: usize, x: &[f64]| {
        [-1.0, -4.0, 0.0][c] * exact(c, x) - f64::from(c < 2) * (x[0] + x[1]).cos()
    };
    let exact = coefficients(&space, exact);
    assert!(
        distance(&solution(&space, &solver(&space, STOKES).unwrap(), &exact, f), &exact) < 1e-14
    );
}

#[test]
fn singular_operators_are_refused() {
    let refused = |result: shen::Result<Solver>, text: &str| {
        let error = result.err().expect("an error");
        assert!(error.kind() == ErrorKind::Singular && error.to_string().contains(text), "{error}");
    };
    for family in FAMILIES {
        let equal_orders = stokes_space(&Communicator::serial(), family, 16, 0);
        refused(solver(&equal_orders, STOKES), "coupled system is singular");
        let stokes = stokes_space(&Communicator::serial(), family, 16, 2);
        refused(solver(&stokes, "inner(v, div(grad(u))) + inner(q, div(u))"), "component 3");
        refused(solver(&serial(&[homogeneous(family, 16, Boundary::None)]), LAPLACIAN), "singular");
        let neumann = serial(&[homogeneous(family, 16, Boundary::Neumann), fourier(8)]);
        refused(Solver::helmholtz(&neumann, 1.0, 9.0), "3 along y");
    }
    let mut spec = BasisSpec::new(Family::Fourier, 8);
    spec.domain = Some([0.0, 0.7]);
    let periodic = serial(&[Basis::new(&spec).unwrap(), fourier(4)]);
    refused(Solver::helmholtz(&periodic, 1.0, 1.0 + (2.0 * PI / 0.7).powi(2)), "singular");
    refused(Solver::helmholtz(&periodic, 0.0, 0.0), "no term");
}

#[test]
fn derivatives_of_noise_keep_the_nyquist_mode_only_at_even_orders() {
    let (space, u) =
        (serial(&[fourier(6), fourier(5)]), noise(&mut Rng::with_seed(7), vec![6, 5, 1]));
    for (axis, order) in [(0, 1), (0, 2), (0, 3), (1, 1), (1, 2)] {
        let form = format!("inner(v, Dx(u, {}, {order}))", ["x", "y"][axis]);
        let modes: [&[f64]; 2] =
            [&[0.0, 1.0, 2.0, [3.0, 0.0][order % 2], -2.0, -1.0], &[0.0, 1.0, 2.0, -2.0, -1.0]];
        let factor =
            |index: usize| (Complex64::I * modes[axis][index]).powu(order as u32) * 4.0 * PI * PI;
        let expected = Field::from_shape_fn(u.shape(), |index| factor(index[axis]) * u[&index]);
        assert!(misfit(&apply(&space, &space, &form, &u), &expected) < 1e-14);
    }
}

#[test]
fn slots_and_modes_out_of_use_are_ignored_and_zeroed() {
    let truncated = |n, retained| {
        let mut spec = BasisSpec::new(Family::Fourier, n);
        (spec.retained, spec.nyquist) = (retained, Nyquist::Zero);
        Basis::new(&spec).unwrap()
    };
    let wall =
        wall_basis(Family::Chebyshev, 14, Boundary::Dirichlet, |spec| spec.retained = Some(11));
    let form = "inner(v, u - div(grad(u)))";
    for bases in [
        [wall.clone(), truncated(24, Some(7)), truncated(4, None)],
        [truncated(12, Some(5)), truncated(24, Some(7)), truncated(4, None)],
        [wall.clone(), truncated(24, Some(7)), wall],
    ] {
        let space = serial(&bases);
        let mut u = zeros(&space, Side::Spectral);
        let values = noise(&mut Rng::with_seed(8), zeros(&space, Side::Physical).shape());
        space.forward((&values).into(), None, (&mut u).into()).unwrap();
        let spoil =
            |field: &Field| field.mapv(|x| if x == Complex64::ZERO { f64::NAN.into() } else { x });
        let mut found = spoil(&apply(&space, &space, form, &spoil(&u)));
        assert_eq!(found.mapv(Complex64::is_nan), u.mapv(|x| x == Complex64::ZERO));
        let view = ViewMut::from(&mut found);
        solver(&space, form).unwrap().solve(view.into(), view).unwrap();
        assert!(misfit(&found, &u) < 1e-12);
    }
}

#[test]
fn fields_components_and_single_precision_solve_alike() {
    let with = |boundary| [fourier(20), homogeneous(Family::Chebyshev, 17, boundary)];
    let first = serial(&with(Boundary::Dirichlet));
    let second = first.derive(&with(Boundary::Neumann)).unwrap();
    let f = noise(&mut Rng::with_seed(9), vec![20, 17, 2]);
    let solve = |space: &Space| {
        let mut u = f.clone();
        Solver::helmholtz(space, 0.1, -1.0).unwrap().solve((&f).into(), (&mut u).into()).unwrap();
        u
    };
    let (vector, alone) =
        (solve(&Space::vector(&[&first, &second]).unwrap()), [solve(&first), solve(&second)]);
    for (c, alone) in alone.iter().enumerate() {
        assert_eq!(vector.index_axis(Axis(2), c), alone.index_axis(Axis(2), c));
    }
    let mut single = f.slice_axis(Axis(2), Slice::from(1..)).mapv(narrow);
    let view = ViewMut::from(&mut single);
    Solver::helmholtz(&first, 0.1, -1.0).unwrap().solve(view.into(), view).unwrap();
    let widened = single.mapv(widen);
    assert!(misfit(&widened, alone[0].slice(s![.., .., 1])) < 1e-6);
}

#[test]
fn every_tiny_space_inverts_its_operator() {
    let mut rng = Rng::with_seed(10);
    for (family, walls) in
        FAMILIES.into_iter().flat_map(|family| [1, 2].map(|walls| (family, walls)))
    {
        for (boundary, form) in [
            (Boundary::None, "inner(v, u)"),
            (Boundary::Dirichlet, LAPLACIAN),
            (Boundary::Neumann, "inner(v, u - div(grad(u)))"),
            (Boundary::Clamped, "inner(v, div(grad(div(grad(u)))))"),
        ] {
            let least = boundary.conditions().len() + 1;
            for (n, other) in (least..least + 5).flat_map(|n| (0..4).map(move |other| (n, other))) {
                let wall = |n| homogeneous(family, n, boundary.clone());
                let space = serial(&[
                    wall(n),
                    if walls == 2 { wall(least + other) } else { fourier(1 + other) },
                ]);
                let f = inner(&space, &noise(&mut rng, zeros(&space, Side::Physical).shape()));
                let mut u = f.clone();
                solver(&space, form).unwrap().solve((&f).into(), (&mut u).into()).unwrap();
                assert!(misfit(&apply(&space, &space, form, &u), &f) < 1e-12, "{space:?}");
            }
        }
    }
}

#[test]
fn a_real_array_cannot_take_a_complex_coefficient() {
    let space = serial(&[homogeneous(Family::Legendre, 8, Boundary::Dirichlet)]);
    let solver = solver(&space, "inner(v, div(grad(u)) + 2*i*u)").unwrap();
    let (f, mut u) = (Array1::<f64>::ones(8), Array1::from_elem(8, 7.0));
    let error = solver.solve((&f).into(), (&mut u).into()).unwrap_err();
    assert!(error.to_string().contains("expected a complex array") && u.iter().all(|&x| x == 7.0));
}
