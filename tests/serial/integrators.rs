//! Time stepping.

use ndarray::s;
use num_complex::Complex64;
use shen::{
    Boundary, Communicator, Element, Equation, ErrorKind, Family, FormOptions, Integrator, Scheme,
    Space,
};

use crate::common::direct::Field;
use crate::common::fields::{assert_refused, coefficients_of, distance, named_space, with_basis};
use crate::common::oracle::wall_basis;
use crate::common::stepping::*;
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
        "diagonal",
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
