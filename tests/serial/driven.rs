//! Walls that move, and unknowns without a time derivative.

use num_complex::Complex64;
use shen::{
    Communicator, Equation, ErrorKind, Family, FormOptions, Integrator, Routines, Scheme, Space,
    Stage, WallValues,
};

use crate::common::direct::Field;
use crate::common::driven::*;
use crate::common::fields::{assert_refused, named_space};
use crate::common::trials::basis;

#[test]
fn moving_walls_keep_each_scheme_s_order() {
    try_moving_walls(&Communicator::serial());
}

#[test]
fn new_wall_values_keep_the_interior() {
    try_set_walls(&Communicator::serial());
}

#[test]
fn the_pressure_converges() {
    [false, true].into_iter().for_each(|moves| try_pressure_orders(&Communicator::serial(), moves));
}

#[test]
fn the_pressure_is_right_after_any_step() {
    try_slivers(&Communicator::serial());
}

/// An integrator for three numbers `a`, `b` and `c`, whose test functions are `f`, `g` and `h`.
fn three_numbers(scheme: Scheme, mass: &str, linear: &str) -> (Integrator, Field) {
    let point = basis(Family::Fourier, 1, |spec| spec.domain = Some([0.0, 1.0]));
    let space = Space::mixed(&[&named_space(&Communicator::serial(), "x", &[point]); 3]).unwrap();
    let names = FormOptions::default().test_names(&["f", "g", "h"]).trial_names(&["a", "b", "c"]);
    let equation = Equation::new(&space, mass, linear, &names);
    (Integrator::new(scheme, &[equation]).unwrap(), Field::zeros(vec![1, 3]))
}

fn write_three(stage: &Stage, values: [f64; 3]) -> shen::Result<()> {
    (0..3).for_each(|component| stage.term(0).set(&[0, component], values[component].into()));
    Ok(())
}

/// `a' = b + c`, `0 = a - t`, `0 = 2a - c + 1`, so that `c = 2t + 1` and `b = -2t`.
#[test]
fn constraints_may_have_sources() {
    let linear = "inner(f, b + c) + inner(g, a) + inner(h, 2*a - c)";
    for (scheme, _) in IMPLICIT {
        let (mut integrator, mut state) = three_numbers(scheme, "inner(f, a)", linear);
        let mut steady = |stage: &Stage| write_three(stage, [0.0, 0.0, 1.0]);
        let routines = Routines::default().nonlinear(&mut steady);
        integrator.solve_multipliers(0.0, 1.0, &[(&mut state).into()], routines).unwrap();
        assert_eq!(state.as_slice().unwrap(), [0.0, -1.0, 1.0].map(Complex64::from));

        let mut driven = |stage: &Stage| write_three(stage, [0.0, -stage.time(), 1.0]);
        for step in 0..1000 {
            integrator.step(f64::from(step) * 1e-3, 1e-3, &[(&mut state).into()], driven).unwrap();
        }
        let mut errors = state.iter().zip([1.0, -2.0, 3.0]).map(|(found, exact)| found - exact);
        assert!(errors.all(|error| error.norm() < 2e-3), "{scheme:?}: {state}");

        let (before, routines) = (state.clone(), Routines::default().nonlinear(&mut driven));
        let outcome = integrator.solve_multipliers(1.0, 1.0, &[(&mut state).into()], routines);
        assert_refused(
            outcome,
            ErrorKind::Unsupported,
            "a source in the constraint of component 1",
        );
        assert_eq!(state, before);
    }
}

/// `a' = b`, `b' = c + 1`, `0 = a`: the force `c = -1` holds a mass in its place.
#[test]
fn a_constraint_on_a_position_keeps_the_force_of_the_last_stage() {
    let (mass, linear) = ("inner(f, a) + inner(g, b)", "inner(f, b) + inner(g, c) + inner(h, a)");
    let (mut integrator, mut state) = three_numbers(Scheme::Imex3, mass, linear);
    integrator.step(0.0, 0.1, &[(&mut state).into()], |s| write_three(s, [0.0, 1.0, 0.0])).unwrap();
    assert!((state[[0, 2]] + 1.0).norm() < 1e-13, "{state}");
    let view = (&mut state).into();
    let outcome = integrator.solve_multipliers(0.0, 0.1, &[view], Routines::default());
    assert_refused(outcome, ErrorKind::Singular, "singular");

    let mut walls = |_: &WallValues| Ok(());
    let outcome = integrator.step_with(0.0, 0.1, &[view], Routines::default().walls(&mut walls));
    assert_refused(outcome, ErrorKind::Argument, "no basis has wall values");

    let (mut integrator, _) = three_numbers(Scheme::Etdrk4, mass, "inner(h, c)");
    let outcome = integrator.solve_multipliers(0.0, 0.1, &[view], Routines::default());
    assert_refused(outcome, ErrorKind::Unsupported, "only an IMEX scheme");
}
