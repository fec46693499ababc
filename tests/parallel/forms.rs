//! Projection, evaluation, integrals and time steps on several ranks.

use shen::{ErrorKind, Family, FormOptions, Operator};

use crate::common::fields::{assert_refused, named_space};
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
