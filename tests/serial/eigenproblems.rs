//! Eigenvalues against published and exact ones.

use std::f64::consts::PI;

use ndarray::{Array1, Array2, Array3, Axis};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, EigenOrder, Eigenproblem, ErrorKind, Family, FormOptions, Space,
};

use crate::common::fields::{assert_refused, distance, largest, named_space, project, with_basis};
use crate::common::oracle::{FAMILIES, misfit, wall_basis};
use crate::common::trials::basis;

const POISEUILLE: [(f64, Complex64); 2] = [
    (10000.0, Complex64::new(0.23752648882, 0.00373967062)),
    (8000.0, Complex64::new(0.24707506017, 0.00266441037)),
];

fn serial(names: &str, bases: &[Basis]) -> Space {
    named_space(&Communicator::serial(), names, bases)
}

fn channel(family: Family, n: usize, boundary: Boundary) -> Space {
    serial("xy", &[basis(Family::Fourier, 1, |_| {}), wall_basis(family, n, boundary, |_| {})])
}

/// Every eigenvalue that is found.
fn spectrum(problem: &Eigenproblem, wavenumbers: &[f64], order: EigenOrder) -> Vec<Complex64> {
    let mut values = vec![Complex64::ONE; problem.size() + 1];
    let found = problem.solve(wavenumbers, order, (&mut values[..]).into(), None).unwrap();
    assert!(values.drain(found..).all(|rest| rest == Complex64::ZERO));
    values
}

#[test]
fn orr_sommerfeld_has_one_unstable_mode() {
    for (family, n) in FAMILIES.into_iter().flat_map(|family| [(family, 96), (family, 200)]) {
        let space = channel(family, n, Boundary::Clamped);
        let a = "inner(v, (1 - y^2)*div(grad(u)) + 2*u + i/re*div(grad(div(grad(u)))))";
        let options = FormOptions::default().parameter("re", 1.0);
        let mut problem = Eigenproblem::new(&space, a, "inner(v, div(grad(u)))", &options).unwrap();
        for (re, expected) in POISEUILLE {
            problem.set_parameter("re", re).unwrap();
            let speeds = spectrum(&problem, &[1.0], EigenOrder::LargestImaginary);
            assert!((speeds[0] - expected).norm() < 1e-11, "{family:?} {n}: {}", speeds[0]);
            assert!(speeds.len() == n - 4 && speeds[1].im < -0.03, "{family:?} {n}: {}", speeds[1]);
        }
    }
}

/// Velocity and pressure in a channel, with the pressure two degrees lower.
fn stokes_space(family: Family, n: usize) -> Space {
    let velocity = channel(family, n, Boundary::Dirichlet);
    let pressure = with_basis(&velocity, 1, basis(family, n, |s| s.retained = Some(n - 2)));
    Space::mixed(&[&Space::vector(&[&velocity; 2]).unwrap(), &pressure]).unwrap()
}

#[test]
fn primitive_variables_give_the_same_mode_and_no_spurious_one() {
    for family in FAMILIES {
        let (space, (re, expected)) = (stokes_space(family, 100), POISEUILLE[0]);
        let mean: Vec<f64> = space.basis(0, 1).points().iter().map(|y| 1.0 - y * y).collect();
        let options = FormOptions::default().parameter("re", re).profile("mean", "y", &mean);
        let force = "div(grad(u))/re - mean*Dx(u, x) - [Dx(mean, y)*u.y, 0] - grad(p)";
        let a = format!("inner(v, {force}) + inner(q, div(u))");
        let problem = Eigenproblem::new(&space, &a, "inner(v, u)", &options).unwrap();
        let rates = spectrum(&problem, &[1.0], EigenOrder::LargestReal);
        assert!((rates[0] * Complex64::I - expected).norm() < 1e-11, "{family:?}: {}", rates[0]);
        assert!(
            rates.len() == 98 && rates[1].re < -0.03,
            "{family:?}: {} {}",
            rates.len(),
            rates[1]
        );

        // The eigenfunction, as mode 1 of a field, must meet both equations.
        let (mut rate, mut mode) = ([Complex64::ZERO], Array3::<Complex64>::zeros((100, 3, 1)));
        problem
            .solve(
                &[1.0],
                EigenOrder::LargestReal,
                (&mut rate[..]).into(),
                Some((&mut mode).into()),
            )
            .unwrap();
        let plain = serial("xy", &[basis(Family::Fourier, 3, |_| {}), basis(family, 100, |_| {})]);
        let [u, p] =
            [0, 2].map(|component| with_basis(&plain, 1, space.basis(component, 1).clone()));
        let [wide, equations] = [&p, &plain]
            .map(|last| Space::mixed(&[&Space::vector(&[&u; 2]).unwrap(), last]).unwrap());
        let mut field = Array3::zeros((3, 100, 3));
        field.index_axis_mut(Axis(0), 1).assign(&mode.index_axis(Axis(2), 0));
        let (field, options) = (field.into_dyn(), options.parameter("rate", rate[0]));
        let residual =
            project(&wide, &equations, &format!("{force} - rate*u, div(u)"), &options, &field);
        assert!(
            (largest(&field) - 1.0).abs() < 1e-15 && largest(&residual) < 1e-9,
            "{:e}",
            largest(&residual)
        );
    }
}

#[test]
fn the_mean_stokes_mode_ignores_the_constant_of_the_pressure() {
    let (a, b) = ("inner(v, grad(p) - div(grad(u))) + inner(q, div(u))", "inner(v, u)");
    let problem =
        Eigenproblem::new(&stokes_space(Family::Legendre, 24), a, b, &FormOptions::default())
            .unwrap();
    let values = spectrum(&problem, &[0.0], EigenOrder::SmallestMagnitude);
    assert!(
        misfit(&values[..4], &[1.0, 2.0, 3.0, 4.0].map(|k: f64| (k * PI / 2.0).powi(2))) < 1e-12
    );
}

#[test]
fn an_auxiliary_unknown_is_eliminated() {
    let scalar = serial("x", &[wall_basis(Family::Chebyshev, 24, Boundary::Dirichlet, |_| {})]);
    let a = "inner(v, div(grad(p))) + inner(q, p - div(grad(u)))";
    let problem = Eigenproblem::new(
        &Space::mixed(&[&scalar; 2]).unwrap(),
        a,
        "inner(v, u)",
        &FormOptions::default(),
    );
    let values = spectrum(&problem.unwrap(), &[], EigenOrder::SmallestMagnitude);
    assert!(
        values.len() == 22
            && misfit(&values[..3], &[1.0, 2.0, 3.0].map(|k: f64| (k * PI / 2.0).powi(4))) < 1e-12
    );
}

#[test]
fn the_clamped_plate_has_its_lowest_eigenvalue() {
    for family in FAMILIES {
        let space =
            serial("xy", &[26, 25].map(|n| wall_basis(family, n, Boundary::Clamped, |_| {})));
        let problem = Eigenproblem::new(
            &space,
            "inner(v, div(grad(div(grad(u)))))",
            "inner(v, u)",
            &FormOptions::default(),
        );
        let values = spectrum(&problem.unwrap(), &[], EigenOrder::SmallestMagnitude);
        println!("{family:?}: {:e}", misfit(&values[..1], &[80.9333737246]));
        assert!(misfit(&values[..1], &[80.9333737246]) < 1e-8, "{family:?}: {}", values[0]);
        assert!(values.iter().all(|value| value.re > 80.0));
    }
}

#[test]
fn eigenfunctions_of_a_rectangle_include_the_constant() {
    let bases = [
        wall_basis(Family::Legendre, 18, Boundary::Neumann, |_| {}),
        wall_basis(Family::Chebyshev, 16, Boundary::Neumann, |s| s.domain = Some([0.0, 1.5])),
    ];
    let space = serial("xy", &bases);
    let problem = Eigenproblem::new(
        &space,
        "-inner(v, div(grad(u)))",
        "inner(v, u)",
        &FormOptions::default(),
    )
    .unwrap();
    let (mut values, mut functions) =
        (Array1::<Complex64>::zeros(3), Array3::<Complex64>::zeros((18, 16, 3)));
    problem
        .solve(&[], EigenOrder::default(), (&mut values).into(), Some((&mut functions).into()))
        .unwrap();
    assert!(misfit(&values, &[0.0, (PI / 2.0).powi(2), (PI / 1.5).powi(2)]) < 1e-13);
    let third = functions.index_axis(Axis(2), 2).to_owned().into_dyn();
    let mut corner = [Complex64::ZERO];
    space
        .evaluate((&third).into(), (&Array2::<f64>::zeros((1, 2))).into(), (&mut corner[..]).into())
        .unwrap();
    assert!(distance(&space, &third, |[_, y, _], _| corner[0] * (PI * y / 1.5).cos()) < 1e-11);
    assert!(corner[0].norm() > 0.5);
}

#[test]
fn bad_problems_are_refused() {
    let (space, options) = (stokes_space(Family::Legendre, 8), FormOptions::default());
    let mut values = [Complex64::ONE; 2];
    let mut solve = |a, b, wavenumbers: &[f64]| {
        Eigenproblem::new(&space, a, b, &options)?.solve(
            wavenumbers,
            EigenOrder::default(),
            (&mut values[..]).into(),
            None,
        )
    };
    assert_refused(
        solve("inner(v, u)", "inner(v, w)", &[1.0]),
        ErrorKind::Form,
        "the second form: column 10",
    );
    assert_refused(
        solve("inner(v, u)", "0", &[1.0]),
        ErrorKind::Singular,
        "the second form is zero",
    );
    assert_refused(
        solve("inner(v, u)", "inner(v, u)", &[]),
        ErrorKind::Argument,
        "one for each Fourier axis",
    );
    assert_refused(
        solve("inner(v, grad(p))", "inner(v, u)", &[1.0]),
        ErrorKind::Singular,
        "pair of forms is singular",
    );
    assert_eq!(values, [Complex64::ONE; 2]);
    let huge = serial("xyz", &[(); 3].map(|()| basis(Family::Chebyshev, 1024, |_| {})));
    assert_refused(
        Eigenproblem::new(&huge, "inner(v, u)", "inner(v, u)", &options),
        ErrorKind::Memory,
        "1073741824 unknowns",
    );
}
