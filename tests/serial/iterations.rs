//! Solvers for forms that one pass along lines does not cover.

use shen::{Communicator, Family};

use crate::common::manufactured::*;
use crate::common::oracle::*;

#[test]
fn separable_forms_are_solved_directly() {
    let comm = Communicator::serial();
    for family in FAMILIES {
        try_separable_forms(&comm, family, &[21, 20]);
        try_separable_forms(&comm, family, &[18, 4, 17]);
    }
    try_separable_forms(&comm, Family::Legendre, &[16, 17, 16]);
}

#[test]
fn other_forms_are_solved_by_iterating() {
    let comm = Communicator::serial();
    FAMILIES.into_iter().for_each(|family| try_iterated_forms(&comm, family, &[19, 18]));
    try_iterated_forms(&comm, Family::Legendre, &[16, 3, 15]);
}

#[test]
fn flow_in_cavities_ducts_and_boxes_is_accurate() {
    let comm = Communicator::serial();
    FAMILIES.into_iter().for_each(|family| try_flows(&comm, family, &[19, 18]));
    try_flows(&comm, Family::Legendre, &[17, 3, 16]);
}
