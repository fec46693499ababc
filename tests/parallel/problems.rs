//! Problems as text on several ranks.

use shen::{ErrorKind, ProblemOptions};

use crate::common::fields::assert_refused;
use crate::common::posed::*;
use crate::launch::on_ranks;

#[test]
fn problems_give_their_known_answers() {
    on_ranks(&[3], |comm| {
        try_rolls(comm);
        try_manufactured_flow(comm, 1);
        try_constant_flux(comm);
        try_arrays(comm);
        try_coefficients(comm);
        try_blow_up(comm);
        try_cfl(comm);
        try_two_walls(comm);
        try_duct(comm);
    });
}

#[test]
fn one_axis_is_enough_and_ranks_must_agree() {
    on_ranks(&[3], |comm| {
        let (line, options) =
            (grid(comm, &[between_walls("y", 16)]), ProblemOptions::default().parameter("a", 1.0));
        let (heat, walls) = (
            "dt(u) - lap(u) = u^2 - exp(2*(y + t))",
            "u = exp(t - 1) at y = -1; u = exp(t + 1) at y = 1",
        );
        let mut run = Run::new(pose(&line, "u", heat, walls, &options)).start("u = exp(y)");
        run.try_advance(0.1, stepping(0.005, 0.5, 0)).unwrap();
        run.assert_small("u - exp(y + t)", 1e-6);

        let own = comm.rank() as f64;
        let (refused, text) = (
            |outcome| assert_refused::<()>(outcome, ErrorKind::Argument, "disagree"),
            format!("{heat} + {own}"),
        );
        refused(pose(&line, "u", &text, walls, &options).map(drop));
        refused(run.problem.set_parameter("a", own));
        refused(run.try_advance(1.0 + own, stepping(0.1, 0.0, 0)).map(drop));
        refused(run.problem.measure(&own.to_string(), 0.0, run.state.view().into()).map(drop));
    });
}
