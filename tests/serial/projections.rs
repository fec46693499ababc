//! Projection, evaluation at points, and integrals.

use fastrand::Rng;
use ndarray::{Array1, Array2, arr1, s};
use num_complex::Complex64;
use shen::{Boundary, Communicator, ErrorKind, Family, FormOptions, Projector};

use crate::common::fields::{assert_refused, named_space, with_basis};
use crate::common::oracle::{FAMILIES, misfit, noise, wall_basis};
use crate::common::projections::*;
use crate::common::trials::basis;

#[test]
fn derivatives_of_white_noise_equal_dense_matrices() {
    (0..300).for_each(|seed| try_derivative(seed, &Communicator::serial()));
}

#[test]
fn curl_is_right_for_every_order_of_the_axes() {
    try_curl(&Communicator::serial());
}

#[test]
fn wall_values_hold_through_projection() {
    try_wall_values(&Communicator::serial());
}

#[test]
fn projection_into_a_long_clamped_basis_keeps_its_digits() {
    for family in FAMILIES {
        let space = named_space(
            &Communicator::serial(),
            "x",
            &[wall_basis(family, 1024, Boundary::Clamped, |_| {})],
        );
        let mut given = noise(&mut Rng::with_seed(1), 1024);
        given.slice_mut(s![1020..]).fill(Complex64::ZERO);
        let mut found = given.clone();
        let projector = Projector::new(&space, &space, "u", &FormOptions::default()).unwrap();
        projector.apply((&given).into(), None, (&mut found).into()).unwrap();
        // A solve with the mass matrix leaves 1e-8.
        assert!(misfit(&found, &given) < 1e-10, "{:e}", misfit(&found, &given));
    }
}

#[test]
fn refused_projections_leave_the_output() {
    let duct = named_space(
        &Communicator::serial(),
        "xy",
        &[6, 5].map(|n| basis(Family::Legendre, n, |_| {})),
    );
    let line = named_space(
        &Communicator::serial(),
        "xy",
        &[basis(Family::Legendre, 6, |_| {}), basis(Family::Untransformed, 5, |_| {})],
    );
    for space in [duct, line] {
        let target =
            with_basis(&space, 0, wall_basis(Family::Legendre, 6, Boundary::Dirichlet, |_| {}));
        let (input, mut output) = (Array2::<f64>::ones((6, 5)), Array2::from_elem((6, 5), 7.0));
        let plan = |text| Projector::new(&space, &target, text, &FormOptions::default()).unwrap();
        assert_refused(
            plan("i*u").apply((&input).into(), None, (&mut output).into()),
            ErrorKind::Array,
            "complex",
        );
        let walls = Some((&input).into());
        assert_refused(
            plan("u").apply((&input).into(), walls, (&mut output).into()),
            ErrorKind::Argument,
            "no basis has wall values",
        );
        assert_refused(
            plan("u").apply(input.t().into(), None, (&mut output).into()),
            ErrorKind::Array,
            "shape [5, 6]",
        );
        assert!(output.iter().all(|&x| x == 7.0));
    }
}

#[test]
fn evaluation_on_the_grid_is_the_backward_transform() {
    (0..300).for_each(|seed| try_evaluation(seed, &Communicator::serial()));
}

#[test]
fn values_and_integrals_match_formulas() {
    try_measures(&Communicator::serial());
}

#[test]
fn evaluation_ignores_unused_slots_and_refuses_bad_points() {
    let space = named_space(
        &Communicator::serial(),
        "y",
        &[wall_basis(Family::Chebyshev, 3, Boundary::Dirichlet, |_| {})],
    );
    let (series, mut value) = (arr1(&[1.0, f64::NAN, f64::NAN]), Array1::<f64>::zeros(1));
    let mut at = |y: f64| space.evaluate((&series).into(), (&[y][..]).into(), (&mut value).into());
    at(0.5).unwrap();
    assert_refused(
        at(1.01),
        ErrorKind::Argument,
        "y of point 0 (counting from 0): it is 1.01; expected -1 to 1",
    );
    assert_refused(at(f64::NAN), ErrorKind::Argument, "finite");
    assert_eq!(value[0], 1.5);
    assert_refused(
        space.plane_average(1, (&series).into(), (&mut value).into()),
        ErrorKind::Argument,
        "axis is 1",
    );
    assert_refused(
        space.plane_average(0, (&series).into(), (&mut value).into()),
        ErrorKind::Array,
        "expected [3]",
    );
}
