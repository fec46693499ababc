//! The invariants of a state over many growth times.

use ndarray::arr1;
use num_complex::Complex64;
use shen::{Communicator, Equation, Family, FormOptions, Integrator, Scheme};

use crate::common::direct::Field;
use crate::common::fields::{largest, named_space};
use crate::common::long_runs::*;
use crate::common::stepping::SCHEMES;
use crate::common::trials::basis;

#[test]
fn symmetry_is_the_mean_of_opposite_modes() {
    (0..100).for_each(|seed| try_symmetry(seed, &Communicator::serial()));
}

#[test]
fn modes_that_no_transform_sees_do_not_grow() {
    try_growing_modes(&Communicator::serial());
}

#[test]
fn convection_rolls_stay_steady() {
    try_convection(&Communicator::serial(), Scheme::LowStorageImex, 50);
    try_convection(&Communicator::serial(), Scheme::Imex3, 6);
}

#[test]
fn a_complex_mean_and_a_complex_equation_are_left_alone() {
    let bases = [basis(Family::Fourier, 3, |_| {}), basis(Family::FourierReal, 1, |_| {})];
    let space = named_space(&Communicator::serial(), "xy", &bases);
    let options = FormOptions::default().parameter("rate", 0.0);
    let equation = Equation::new(&space, "inner(v, u)", "rate*inner(v, u)", &options);
    let (mean, wave) = (Complex64::new(1.0, 2.0), Complex64::new(0.5, 0.25));
    let start: Field = arr1(&[mean, wave, wave.conj()]).into_shape_with_order(vec![3, 1]).unwrap();
    for scheme in SCHEMES {
        let mut integrator = Integrator::new(scheme, std::slice::from_ref(&equation)).unwrap();
        for rate in [Complex64::from(-1.0), Complex64::I] {
            let mut state = start.clone();
            integrator.set_parameter("rate", rate).unwrap();
            integrator.step_linear(0.01, &[(&mut state).into()]).unwrap();
            assert!(largest(&(state - &start * (0.01 * rate).exp())) < 1e-7, "{scheme:?}");
        }
    }
}
