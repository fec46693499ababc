//! Projection, evaluation, integrals and time steps on several ranks.

use shen::{
    Boundary, Eigenproblem, ErrorKind, Family, FormOptions, Operator, Projector, Side, Solver,
};

use crate::common::coefficients;
use crate::common::direct::Field;
use crate::common::fields::{assert_refused, local_shape, named_space, with_basis};
use crate::common::projections::*;
use crate::common::stepping::{try_failures, try_orders, try_several_equations};
use crate::common::trials::basis;
use crate::launch::on_ranks;

#[test]
fn projections_and_measures_do_not_depend_on_the_ranks() {
    on_ranks(&[2, 3, 4], |comm| {
        for seed in 0..60 {
            try_derivative(seed, comm);
            try_evaluation(seed, comm);
        }
        try_curl(comm);
        try_wall_values(comm);
        try_measures(comm);
    });
}

#[test]
fn integrators_keep_their_order() {
    on_ranks(&[3], |comm| {
        try_orders(comm);
        try_several_equations(comm);
    });
}

#[test]
fn a_routine_that_fails_on_one_rank_hangs_none() {
    on_ranks(&[2, 3], try_failures);
}

#[test]
fn a_form_that_differs_on_one_rank_is_refused_on_all() {
    on_ranks(&[3], |comm| {
        let space = named_space(comm, "xy", &[4, 4].map(|n| basis(Family::Fourier, n, |_| {})));
        let plan = |odd| {
            Operator::new(
                &space,
                &space,
                if comm.rank() == 1 { odd } else { "inner(v, u)" },
                &FormOptions::default(),
            )
        };
        assert_refused(plan("inner(v, w)"), ErrorKind::Form, "on rank 1: column 10");
        assert_refused(plan("inner(v, Dx(u, x))"), ErrorKind::Argument, "the ranks disagree");
        assert_refused(plan("inner(v, 2*u)"), ErrorKind::Argument, "the ranks disagree");
        plan("inner(u, v)").unwrap();
    });
}

#[test]
fn profiles_and_objects_that_differ_on_one_rank_are_refused_on_all() {
    on_ranks(&[3], |comm| {
        let wall = |boundary| basis(Family::Legendre, 6, |spec| spec.boundary = boundary);
        let space =
            named_space(comm, "xy", &[basis(Family::Fourier, 6, |_| {}), wall(Boundary::None)]);
        let other = with_basis(&space, 1, wall(Boundary::Dirichlet));
        let odd = usize::from(comm.rank() == 1);
        let refused =
            |outcome| assert_refused::<()>(outcome, ErrorKind::Argument, "ranks disagree");
        let with =
            |value| FormOptions::default().profile("f", "y", &[value; 6]).parameter("a", 2.0);
        let (form, mass, own) = ("inner(v, f*u)", "inner(v, u)", with(1.0 + odd as f64));
        refused(Operator::new(&space, &space, form, &own).map(drop));
        refused(Solver::new(&space, form, &own).map(drop));
        refused(Projector::new(&space, &space, "f*u", &own).map(drop));
        refused(Eigenproblem::new(&space, form, mass, &own).map(drop));
        refused(
            Solver::new(&space, ["inner(v, a^2*u)", "inner(v, a^3*u)"][odd], &with(1.0)).map(drop),
        );
        refused(match odd {
            0 => Solver::new(&space, form, &with(1.0)).map(drop),
            _ => Operator::new(&space, &space, form, &with(1.0)).map(drop),
        });

        let input = Field::ones(local_shape(&space, Side::Spectral));
        let mut output = input.clone();
        for second in
            [("(2 + y)*u", 1.0, &space), ("(2 + f)*u", 2.0, &space), ("(2 + f)*u", 1.0, &other)]
        {
            let objects = [("(2 + f)*u", 1.0, &space), second].map(|(expression, value, trial)| {
                let (form, options) = (format!("inner(v, {expression})"), with(value));
                (
                    Operator::new(&space, trial, &form, &options).unwrap(),
                    Solver::new(trial, &form, &options).unwrap(),
                    Projector::new(trial, &space, expression, &options).unwrap(),
                )
            });
            let (operator, solver, projector) = &objects[odd];
            refused(operator.apply((&input).into(), (&mut output).into()));
            refused(solver.solve((&input).into(), (&mut output).into()));
            refused(projector.apply((&input).into(), None, (&mut output).into()));
        }
        assert_eq!(output, input);
    });
}

#[test]
fn a_parameter_that_differs_on_one_rank_is_refused_on_all() {
    on_ranks(&[3], |comm| {
        let space = named_space(comm, "xy", &[4, 4].map(|n| basis(Family::Fourier, n, |_| {})));
        let (form, options) = ("a*inner(v, u)", FormOptions::default().parameter("a", 1.0));
        let mut operator = Operator::new(&space, &space, form, &options).unwrap();
        let mut solver = Solver::new(&space, form, &options).unwrap();
        let mut projector = Projector::new(&space, &space, "a*u", &options).unwrap();
        let input = Field::ones(local_shape(&space, Side::Spectral));
        let mut output = input.clone();
        let value = if comm.rank() == 1 { 2.0 } else { 3.0 };
        operator.set_parameter("a", value).unwrap();
        solver.set_parameter("a", value).unwrap();
        projector.set_parameter("a", value).unwrap();
        for outcome in [
            operator.apply((&input).into(), (&mut output).into()),
            solver.solve((&input).into(), (&mut output).into()),
            projector.apply((&input).into(), None, (&mut output).into()),
        ] {
            assert_refused(outcome, ErrorKind::Argument, "the ranks disagree");
        }
        assert_eq!(output, input);
    });
}

#[test]
fn coefficients_vary_along_any_axes_on_any_ranks() {
    on_ranks(&[3], |comm| {
        coefficients::try_operators(comm);
        coefficients::try_grids(comm);
        coefficients::try_projection(comm);
        coefficients::try_solvers(comm);
        coefficients::try_small_spaces(comm);
        coefficients::try_steps(comm, &[shen::Scheme::Imex3]);
    });
}
