//! Time stepping.

use std::f64::consts::{E, TAU};

use ndarray::s;
use num_complex::Complex64;
use shen::{
    Boundary, Communicator, Element, Equation, Error, ErrorKind, Family, FormOptions, Integrator,
    Operator, Scheme, Space, SpaceOptions,
};

use crate::common::direct::Field;
use crate::common::fields::{
    assert_refused, coefficients_of, distance, largest, named_space, with_basis,
};
use crate::common::oracle::wall_basis;
use crate::common::stepping::*;
use crate::common::stored::Stored;
use crate::common::trials::basis;

#[test]
fn each_scheme_shows_its_order() {
    try_orders(&Communicator::serial());
}

#[test]
fn single_precision_steps_too() {
    for (scheme, walls) in SCHEMES.into_iter().zip([1, 1, 2, 0]) {
        assert!(
            Problem::new(&Communicator::serial(), walls).error(scheme, 100, Element::ComplexF32)
                < 1e-4,
            "{scheme:?}"
        );
    }
}

#[test]
fn equations_advance_together() {
    try_several_equations(&Communicator::serial());
}

#[test]
fn failures_leave_the_integrator_usable() {
    try_failures(&Communicator::serial());
}

#[test]
fn a_new_integrator_continues_bit_for_bit_and_wall_values_stay() {
    for (scheme, walls) in
        SCHEMES.into_iter().zip([1, 1, 1, 0]).chain(SCHEMES.into_iter().zip([2; 3]))
    {
        let mut problem = Problem::new(&Communicator::serial(), walls);
        let step = |integrator: &mut Integrator, problem: &Problem, state: &mut Field| {
            integrator
                .step(0.0, 0.01, &[state.into()], |stage| problem.nonlinear(stage, 0))
                .unwrap();
        };
        let (mut old, mut state) =
            (Integrator::new(scheme, &[problem.equation()]).unwrap(), problem.start());
        state[[1, 5]] = Complex64::new(0.1, 0.3);
        let start = state.clone();
        step(&mut old, &problem, &mut state.mapv(|_| f64::NAN.into()));
        step(&mut old, &problem, &mut state);
        problem.nu = 0.7;
        old.set_parameter("nu", 0.7).unwrap();
        let mut restarted = state.clone();
        step(&mut old, &problem, &mut state);
        step(
            &mut Integrator::new(scheme, &[problem.equation()]).unwrap(),
            &problem,
            &mut restarted,
        );
        assert!(state == restarted && state != start, "{scheme:?}");
        assert!(walls == 0 || state.slice(s![.., 4..]) == start.slice(s![.., 4..]), "{scheme:?}");
    }
}

#[test]
fn the_exponential_scheme_is_exact_for_a_constant_source_at_any_stiffness() {
    let space = named_space(
        &Communicator::serial(),
        "x",
        &[basis(Family::Fourier, 1, |s| s.domain = Some([0.0, 1.0]))],
    );
    let equation = Equation::new(
        &space,
        "inner(v, 2*u)",
        "inner(v, 2*z*u)",
        &FormOptions::default().parameter("z", 0.0),
    );
    let mut integrator = Integrator::new(Scheme::Etdrk4, &[equation]).unwrap();
    for z in [0.0, 1e-12, -1e-5, 0.999, -1.001, 1.999, -30.0, -1e9] {
        let mut u = [Complex64::ONE];
        integrator.set_parameter("z", z).unwrap();
        let source = |stage: &shen::Stage| {
            stage.term(0).set(&[0], 6.0.into());
            Ok(())
        };
        integrator.step(0.0, 1.0, &[(&mut u[..]).into()], source).unwrap();
        let exact = f64::exp(z) + 3.0 * if z == 0.0 { 1.0 } else { z.exp_m1() / z };
        assert!((u[0] - exact).norm() < 1e-14 * exact, "z = {z}: {} against {exact}", u[0]);
    }
}

#[test]
fn unsteady_stokes_flow_decays_at_its_rate() {
    let velocity = named_space(
        &Communicator::serial(),
        "xy",
        &[
            basis(Family::FourierReal, 4, |_| {}),
            wall_basis(Family::Legendre, 20, Boundary::Dirichlet, |_| {}),
        ],
    );
    let pressure = with_basis(&velocity, 1, basis(Family::Legendre, 20, |s| s.retained = Some(18)));
    let space = Space::mixed(&[&Space::vector(&[&velocity; 2]).unwrap(), &pressure]).unwrap();
    // The stream function is (cos(my)/cos(m) - cosh(y)/cosh(1)) sin(x), with m tan(m) = -tanh(1).
    let m = (0..60).fold(3.0, |m: f64, _| std::f64::consts::PI - (1f64.tanh() / m).atan());
    let mode = |[x, y, _]: [f64; 3], c: usize| {
        let (wave, hump) = (1.0 / m.cos(), 1.0 / 1f64.cosh());
        let u = -(wave * m * (m * y).sin() + hump * y.sinh()) * x.sin();
        [
            u,
            (hump * y.cosh() - wave * (m * y).cos()) * x.cos(),
            (1.0 + m * m) * hump * y.sinh() * x.cos(),
        ][c]
    };
    let linear = "inner(v, div(grad(u)) - grad(p)) + inner(q, div(u))";
    let equation = Equation::new(&space, "inner(v, u)", linear, &FormOptions::default());
    for scheme in [Scheme::LowStorageImex, Scheme::Imex3] {
        let (mut integrator, mut state) = (
            Integrator::new(scheme, std::slice::from_ref(&equation)).unwrap(),
            coefficients_of(&space, mode),
        );
        (0..100).for_each(|_| integrator.step_linear(1e-3, &[(&mut state).into()]).unwrap());
        let error = distance(&space, &state, |at, c| mode(at, c) * (-0.1 * (1.0 + m * m)).exp());
        assert!(error < 1e-5, "{scheme:?}: {error:e}");
    }
    assert_refused(Integrator::new(Scheme::Rk4, &[equation]), ErrorKind::Singular, "the mass form");
}

#[test]
fn bad_equations_and_states_are_refused() {
    let (problem, options) = (Problem::new(&Communicator::serial(), 1), FormOptions::default());
    assert_refused(Integrator::new(Scheme::Rk4, &[]), ErrorKind::Argument, "no equations");
    assert_refused(
        Integrator::new(Scheme::Etdrk4, &[problem.equation()]),
        ErrorKind::Unsupported,
        "without wall axes",
    );
    let misspelt = Equation::new(&problem.space, "inner(v, u)", "inner(v, nu*u)", &options);
    let outcome = Integrator::new(Scheme::Imex3, &[problem.equation(), misspelt]);
    assert_refused(
        outcome,
        ErrorKind::Form,
        "equation 1 (counting from 0): the linear form: column 10",
    );

    let mut pair =
        Integrator::new(Scheme::Imex3, &[problem.equation(), problem.equation()]).unwrap();
    assert_refused(
        pair.set_parameter("re", 1.0),
        ErrorKind::Argument,
        r#"no equation has a parameter "re""#,
    );
    let (mut state, mut short) = (problem.start(), Field::zeros(vec![5, 5]));
    let view = (&mut state).into();
    assert_refused(pair.step_linear(0.1, &[view]), ErrorKind::Argument, "1 states for 2 equations");
    assert_refused(pair.step_linear(0.1, &[view, view]), ErrorKind::Array, "another state");
    assert_refused(
        pair.step_linear(0.1, &[view, (&mut short).into()]),
        ErrorKind::Array,
        "state has shape [5, 5]",
    );
    assert_eq!(state, problem.start());
}

/// One wave under `ν∇⁸`, which decays by `e` in the unit of time. Its other units cancel.
#[test]
fn single_precision_steps_do_not_depend_on_the_units() {
    for (length, time, density) in [(1e5, 1.0, 1.0), (1e5, 1e-10, 1e30), (1e-3, 1e10, 1e-40)] {
        let axis = |family| basis(family, 10, |s| s.domain = Some([0.0, TAU * length]));
        let bases = [Family::Fourier, Family::FourierReal].map(axis);
        let space = named_space(&Communicator::serial(), "xy", &bases);
        let nu = (length / 4.0f64).powi(8) / time;
        let options = FormOptions::default().parameter("nu", nu).parameter("rho", density);
        let linear = "-rho*nu*inner(v, div(grad(div(grad(div(grad(div(grad(u)))))))))";
        let equation = Equation::new(&space, "rho*inner(v, u)", linear, &options);
        let wave = |[x, ..]: [f64; 3], _| (4.0 * x / length).cos();
        let start = coefficients_of(&space, wave);
        for scheme in SCHEMES {
            let mut state = Stored::plain(Element::ComplexF32, start.shape()).with(&start);
            let mut integrator = Integrator::new(scheme, std::slice::from_ref(&equation)).unwrap();
            (0..50).for_each(|_| integrator.step_linear(time / 50.0, &[state.output()]).unwrap());
            let error = distance(&space, &state.field(), |at, c| wave(at, c) / E);
            assert!(error < 1e-5, "{scheme:?} in the units {length:e} and {time:e}: {error:e}");
        }
    }
}

#[test]
fn nothing_that_is_kept_outlives_a_failed_call_or_another_array() {
    let space = named_space(&Communicator::serial(), "x", &[basis(Family::Fourier, 64, |_| {})]);
    let options = FormOptions::default().parameter("tau", 1.0);
    let equation = Equation::new(&space, "inner(v, u)", "-inner(v, u)/tau", &options);
    for scheme in SCHEMES {
        let mut integrator = Integrator::new(scheme, std::slice::from_ref(&equation)).unwrap();
        let check = |integrator: &mut Integrator| {
            let mut state = Field::ones(vec![64]);
            integrator.step_linear(0.1, &[(&mut state).into()]).unwrap();
            assert!(largest(&(state - Complex64::from((-0.1f64).exp()))) < 1e-4, "{scheme:?}");
        };
        // The first failure moves the work arrays, and the others only write over them.
        for (fields, element) in
            [(9, Element::ComplexF64), (8, Element::ComplexF64), (1, Element::ComplexF32)]
        {
            check(&mut integrator);
            let mut other = Stored::plain(element, &[64, fields]);
            let outcome = integrator.step(0.0, 0.1, &[other.output()], |stage| {
                write(&Field::from_elem(vec![64, fields], f64::NAN.into()), stage.term(0));
                Err(Error::new(ErrorKind::Callback, "blown up"))
            });
            assert_refused(outcome, ErrorKind::Callback, "blown up");
        }
        check(&mut integrator);
        assert_refused(
            integrator.set_parameter("tau", 0.0),
            ErrorKind::Argument,
            "divides by zero",
        );
        check(&mut integrator);
    }
}

#[test]
fn threads_change_no_bit() {
    let wall = wall_basis(Family::Chebyshev, 24, Boundary::Dirichlet, |_| {});
    let [ring, real] = [Family::Fourier, Family::FourierReal].map(|f| basis(f, 24, |_| {}));
    for (scheme, first) in SCHEMES.into_iter().zip([&wall, &wall, &wall, &ring]) {
        let [alone, shared] = [1, 3].map(|threads| {
            let mut options = SpaceOptions::default();
            options.threads = threads;
            let bases = [first.clone(), ring.clone(), real.clone()];
            let space = Space::new(&Communicator::serial(), &bases, &options).unwrap();
            let options = FormOptions::default();
            let equation = Equation::new(&space, "inner(v, u)", "inner(v, div(grad(u)))", &options);
            let source = Operator::new(&space, &space, "inner(v, Dx(u, y))", &options).unwrap();
            let mut integrator = Integrator::new(scheme, &[equation]).unwrap();
            let mut state = coefficients_of(&space, |[x, y, z], _| (x * y + z * z).sin());
            let routine = |stage: &shen::Stage| source.apply(stage.state(0), stage.term(0));
            integrator.step(0.0, 1e-5, &[(&mut state).into()], routine).unwrap();
            state
        });
        assert!(alone == shared, "{scheme:?}");
    }
}
