//! Symmetry, moving walls, pressures and fused steps on several ranks.

use shen::{ErrorKind, Integrator, Scheme};

use crate::common::driven::{try_moving_walls, try_pressure_orders, try_set_walls};
use crate::common::fields::assert_refused;
use crate::common::fused::{try_cases, try_mistakes, try_parameters};
use crate::common::long_runs::{try_convection, try_growing_modes, try_symmetry};
use crate::common::stepping::Problem;
use crate::launch::on_ranks;

#[test]
fn opposite_modes_meet_on_any_blocks() {
    on_ranks(&[2, 3, 4], |comm| (0..60).for_each(|seed| try_symmetry(seed, comm)));
}

#[test]
fn long_runs_stay_steady() {
    on_ranks(&[3], |comm| {
        try_growing_modes(comm);
        try_convection(comm, Scheme::LowStorageImex, 50);
    });
}

#[test]
fn walls_move_and_pressures_converge() {
    on_ranks(&[3], |comm| {
        try_set_walls(comm);
        try_moving_walls(comm);
        try_pressure_orders(comm, true);
    });
}

#[test]
fn fused_steps_equal_separate_calls() {
    on_ranks(&[3, 4], |comm| {
        try_cases(comm, 1);
        try_parameters(comm);
        try_mistakes(comm);
    });
}

#[test]
fn ranks_that_step_with_different_integrators_are_refused() {
    on_ranks(&[2], |comm| {
        let problem = Problem::new(comm, 0);
        let mut integrators = [Scheme::Etdrk4, Scheme::Rk4, Scheme::Etdrk4]
            .map(|scheme| Integrator::new(scheme, &[problem.equation()]).unwrap());
        integrators[2].set_parameter("nu", 0.9).unwrap();
        for other in [1, 2] {
            let mut state = problem.start();
            let outcome = integrators[other * comm.rank()].step_linear(0.1, &[(&mut state).into()]);
            assert_refused(outcome, ErrorKind::Argument, "the ranks disagree");
            assert_eq!(state, problem.start());
        }
    });
}
