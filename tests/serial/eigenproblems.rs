//! Eigenvalues against published and exact ones.

use std::f64::consts::PI;

use ndarray::{Array1, Array2, Array3, Axis};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, EigenOptions, EigenOrder, Eigenproblem, ErrorKind, Family,
    FormOptions, Space,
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

const FORCES: &str =
    "inner(v, div(grad(u)) - grad(p)) + inner(q, div(u)) + inner(s, div(grad(T)) + u.y)";

/// Velocity, pressure and temperature in a layer of depth 1. The velocity has the condition `along`
/// on its part along the walls, and `missing` modes fewer across them.
fn convection(
    family: Family,
    n: usize,
    along: Boundary,
    missing: usize,
    [a, b]: [&str; 2],
) -> Eigenproblem {
    let wall = |boundary, missing| {
        wall_basis(family, n, boundary, |s| {
            (s.domain, s.retained) = (Some([0.0, 1.0]), Some(n - missing))
        })
    };
    let heat = serial("xy", &[basis(Family::Fourier, 1, |_| {}), wall(Boundary::Dirichlet, 0)]);
    let [along, across, pressure] =
        [(along, 0), (Boundary::Dirichlet, missing), (Boundary::None, 2)]
            .map(|(boundary, missing)| with_basis(&heat, 1, wall(boundary, missing)));
    let space = Space::mixed(&[&Space::vector(&[&along, &across]).unwrap(), &pressure, &heat]);
    let names = FormOptions::default().test_names(&["v", "q", "s"]).trial_names(&["u", "p", "T"]);
    Eigenproblem::new(&space.unwrap(), a, b, &names.parameter("Ra", 0.0)).unwrap()
}

fn onset(family: Family, n: usize, along: Boundary, missing: usize) -> Eigenproblem {
    convection(family, n, along, missing, [FORCES, "-inner(v.y, T)"])
}

fn growth(family: Family, n: usize, missing: usize) -> Eigenproblem {
    let a = format!("{FORCES} + inner(v.y, Ra*T)");
    convection(family, n, Boundary::Neumann, missing, [&a, "inner(v, u) + inner(s, T)"])
}

#[test]
fn convection_sets_in_at_the_known_rayleigh_number_at_any_size() {
    for (family, n) in FAMILIES.into_iter().flat_map(|f| [24, 65, 192].map(|n| (f, n))) {
        let problem = onset(family, n, Boundary::Dirichlet, 0);
        let lowest = spectrum(&problem, &[3.116323], EigenOrder::SmallestMagnitude)[0];
        assert!((lowest - 1707.761777).norm() < 1e-6, "{family:?}, n = {n}: {lowest}");
    }
}

#[test]
fn convection_between_stress_free_walls_sets_in_as_it_should_at_any_wavenumber() {
    for (family, n) in FAMILIES.into_iter().flat_map(|family| [(family, 32), (family, 49)]) {
        let problem = onset(family, n, Boundary::Neumann, 1);
        for k in [1e-4f64, 1e-2, 2.2, 100.0, 1e4] {
            let lowest = spectrum(&problem, &[k], EigenOrder::SmallestMagnitude)[0];
            let exact = (k * k + PI * PI).powi(3) / (k * k);
            assert!(misfit(&[lowest], &[exact]) < 1e-10, "{family:?}, {n}, {k}: {lowest}, {exact}");
        }
    }
}

#[test]
fn long_waves_between_no_slip_walls_set_in_as_the_sixth_order_equation_says() {
    for family in FAMILIES {
        // As k goes to 0, the equations become T⁽⁶⁾ = -k² Ra T, with T = T'' = T''' = 0 at the walls.
        let wall = |boundary| wall_basis(family, 32, boundary, |s| s.domain = Some([0.0, 1.0]));
        let heat = serial("y", &[wall(Boundary::Dirichlet)]);
        let space = Space::mixed(&[&with_basis(&heat, 0, wall(Boundary::Clamped)), &heat]).unwrap();
        let a = "inner(v, Dx(u, y, 4)) + inner(q, Dx(p, y, 2) + u)";
        let limit = Eigenproblem::new(&space, a, "inner(v, p)", &FormOptions::default()).unwrap();
        let limit = spectrum(&limit, &[], EigenOrder::SmallestMagnitude)[0];
        for (n, k) in [(32, 1e-6), (33, 1e-6), (64, 1e-9)] {
            let problem = onset(family, n, Boundary::Dirichlet, 1);
            let lowest = spectrum(&problem, &[k], EigenOrder::SmallestMagnitude)[0] * k * k;
            assert!(misfit(&[lowest], &[limit]) < 1e-9, "{family:?}, {n}, {k}: {lowest}, {limit}");
        }
    }
}

#[test]
fn a_pair_may_have_no_eigenvalue_but_zero() {
    for (family, a) in
        FAMILIES.into_iter().flat_map(|f| ["0", "inner(v, Dx(u, y))"].map(|a| (f, a)))
    {
        let space = channel(family, 40, Boundary::None);
        let problem = Eigenproblem::new(&space, a, "inner(v, u)", &FormOptions::default()).unwrap();
        let values = spectrum(&problem, &[1.0], EigenOrder::LargestReal);
        assert!(
            values.len() == 40 && values.iter().all(|value| value.norm() < 1e-10),
            "{values:?}"
        );
    }
}

/// The growth rate between stress-free walls, at a Prandtl number of 1.
fn exact_growth(rayleigh: f64, k: f64) -> f64 {
    k * (rayleigh / (k * k + PI * PI)).sqrt() - (k * k + PI * PI)
}

#[test]
fn one_mode_fewer_across_stress_free_walls_leaves_no_spurious_growth() {
    for (family, n) in FAMILIES.into_iter().flat_map(|family| [(family, 32), (family, 49)]) {
        let mut problem = growth(family, n, 1);
        for (rayleigh, k) in [(1e4, 2.2), (1e14, 2.2), (1e20, 0.1), (1e10, 30.0)] {
            problem.set_parameter("Ra", rayleigh).unwrap();
            let rate = spectrum(&problem, &[k], EigenOrder::LargestReal)[0];
            let error = misfit(&[rate], &[exact_growth(rayleigh, k)]);
            assert!(error < 1e-9, "{family:?}, n = {n}, Ra = {rayleigh:e}: {rate}, {error:e}");
        }
        // The mean flow may slide, and all else decays.
        let rates = spectrum(&problem, &[0.0], EigenOrder::LargestReal);
        assert!(misfit(&rates[..3], &[0.0, -PI * PI, -PI * PI]) < 1e-9, "{:?}", &rates[..3]);
    }
}

#[test]
fn tails_tell_a_spurious_mode_and_a_tolerance_leaves_it_out() {
    let (mut problem, exact) = (growth(Family::Legendre, 48, 0), exact_growth(1e14, 2.2));
    problem.set_parameter("Ra", 1e14).unwrap();
    let solve = |tolerance| {
        let mut options = EigenOptions::default();
        (options.order, options.tolerance) = (EigenOrder::LargestReal, tolerance);
        let (mut values, mut tails) = (vec![Complex64::ONE; 99], vec![1.0; 99]);
        let outputs = ((&mut values[..]).into(), Some((&mut tails[..]).into()));
        let found = problem.solve_with(&[2.2], &options, outputs.0, None, outputs.1);
        found.map(|found| (found, values, tails))
    };
    let (all, values, tails) = solve(0.0).unwrap();
    assert!(values[0].re > 1.5 * exact && tails[0] > 0.1, "{}, {}", values[0], tails[0]);
    let (found, values, tails) = solve(1e-6).unwrap();
    assert!(misfit(&values[..1], &[exact]) < 1e-9, "{}", values[0]);
    assert!((10..all / 2).contains(&found), "{found} of {all}");
    assert!(tails[..found].iter().all(|&tail| tail > 0.0 && tail <= 1e-6) && tails[found] == 0.0);
    assert_refused(solve(-1.0), ErrorKind::Argument, "tolerance is -1");
}

#[test]
fn hidden_constraints_and_idle_multipliers_give_no_eigenvalues() {
    for family in FAMILIES {
        // The divergence goes through an unknown for the slope of the second component.
        let stokes = stokes_space(family, 30);
        let [velocity, pressure] = [0, 2].map(|component| stokes.component(component).unwrap());
        let space = Space::mixed(&[&Space::vector(&[&velocity; 2]).unwrap(), &pressure, &pressure]);
        let names =
            FormOptions::default().test_names(&["v", "q", "s"]).trial_names(&["u", "p", "w"]);
        let (momentum, b) = ("inner(v, div(grad(u)) - grad(p))", "inner(v, u)");
        let a = format!("{momentum} + inner(q, Dx(u.x, x) + w) + inner(s, w - Dx(u.y, y))");
        let hidden = Eigenproblem::new(&space.unwrap(), &a, b, &names).unwrap();
        let a = format!("{momentum} + inner(q, div(u))");
        let direct = Eigenproblem::new(&stokes, &a, b, &FormOptions::default()).unwrap();
        let [hidden, direct] =
            [hidden, direct].map(|p| spectrum(&p, &[1.0], EigenOrder::LargestReal));
        assert!(direct.len() == 28 && misfit(&hidden, &direct) < 1e-9);
    }
    // In a cavity, a pressure of equal order has modes that no equation sees.
    let wall = |boundary| wall_basis(Family::Legendre, 12, boundary, |_| {});
    let velocity = serial("xy", &[wall(Boundary::Dirichlet), wall(Boundary::Dirichlet)]);
    let pressure = velocity.derive(&[wall(Boundary::None), wall(Boundary::None)]).unwrap();
    let space = Space::mixed(&[&Space::vector(&[&velocity; 2]).unwrap(), &pressure]).unwrap();
    let a = "inner(v, grad(p) - div(grad(u))) + inner(q, div(u))";
    let cavity = Eigenproblem::new(&space, a, "inner(v, u)", &FormOptions::default()).unwrap();
    let values = spectrum(&cavity, &[], EigenOrder::SmallestMagnitude);
    // Each eigenfunction has a clamped stream function. The lowest is the square's buckling load.
    assert!(
        values.len() == 64 && misfit(&values[..1], &[52.344691168 / 4.0]) < 1e-6,
        "{}",
        values[0]
    );
}

#[test]
fn singular_pairs_are_refused_at_any_size_and_scale() {
    for (family, n) in FAMILIES.into_iter().flat_map(|family| [(family, 9), (family, 64)]) {
        let scalar = channel(family, n, Boundary::Dirichlet);
        let space = Space::mixed(&[&scalar; 2]).unwrap();
        for c in [1e-10, 0.3, 1e10] {
            // Only one combination of the unknowns appears.
            let a = "inner(v, div(grad(u + c*p))) + inner(q, y*Dx(u + c*p, y))";
            let options = FormOptions::default().parameter("c", c);
            let problem = Eigenproblem::new(&space, a, "inner(v + q, u + c*p)", &options).unwrap();
            let values = &mut [Complex64::ZERO][..];
            let outcome = problem.solve(&[1.0], EigenOrder::default(), values.into(), None);
            assert_refused(outcome, ErrorKind::Singular, "pair of forms is singular");
        }
    }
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
        "one for each Fourier, cosine or sine axis",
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

fn nearest_to(
    problem: &Eigenproblem,
    wavenumbers: &[f64],
    shift: Complex64,
    count: usize,
) -> shen::Result<Vec<Complex64>> {
    let (mut options, mut values) = (EigenOptions::default(), vec![Complex64::ZERO; count]);
    (options.order, options.shift, options.tolerance) = (EigenOrder::NearestShift, shift, 1e-6);
    let found = problem.solve_with(wavenumbers, &options, (&mut values[..]).into(), None, None)?;
    Ok(values[..found].into())
}

#[test]
fn eigenvalues_near_a_shift_need_no_dense_matrix() {
    // A dense solve of these 40,000 unknowns would need 360 GB. The eigenvalues are k² + m² + n².
    let square = |boundary: Boundary, n| {
        let wall = wall_basis(Family::Legendre, n, boundary, |s| s.domain = Some([0.0, PI]));
        let space = serial("xyz", &[wall.clone(), basis(Family::Fourier, 4, |_| {}), wall]);
        Eigenproblem::new(&space, "inner(v, -lap(u))", "inner(v, u)", &FormOptions::default())
            .unwrap()
    };
    let found = nearest_to(&square(Boundary::Dirichlet, 202), &[0.5], 50.1.into(), 3).unwrap();
    assert!(
        found.len() == 3 && found.iter().all(|value| (value - 50.25).norm() < 1e-9),
        "{found:?}"
    );
    let free = square(Boundary::Neumann, 20);
    assert_refused(
        nearest_to(&free, &[0.0], 0.0.into(), 1),
        ErrorKind::Singular,
        "is an eigenvalue",
    );
    assert!(nearest_to(&free, &[0.0], 0.3.into(), 1).unwrap()[0].norm() < 1e-11);

    for n in [80, 160] {
        let a = "inner(v, (1 - y^2)*lap(u) + 2*u + i/1e4*lap(lap(u)))";
        let space = channel(Family::Chebyshev, n, Boundary::Clamped);
        let problem =
            Eigenproblem::new(&space, a, "inner(v, lap(u))", &FormOptions::default()).unwrap();
        let found = nearest_to(&problem, &[1.0], 0.25.into(), 2).unwrap();
        assert!((found[0] - POISEUILLE[0].1).norm() < 1e-10 && found[1].im < -0.03, "{found:?}");
    }
}
