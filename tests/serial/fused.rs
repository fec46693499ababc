//! Nonlinearities and fused steps.

use shen::Communicator;

use crate::common::fused::{try_cases, try_mistakes, try_parameters};

#[test]
fn fused_steps_equal_separate_calls_on_any_threads() {
    [1, 3].into_iter().for_each(|threads| try_cases(&Communicator::serial(), threads));
}

#[test]
fn parameters_change_and_vary_by_mode() {
    try_parameters(&Communicator::serial());
}

#[test]
fn mistakes_are_refused() {
    try_mistakes(&Communicator::serial());
}
