//! Scalings in solvers, and the sizes that padding rules give.

use ndarray::s;
use num_complex::Complex64;
use shen::{Boundary, Communicator, Family, Operator, Padding, Quadrature, Scaling, Solver};

use crate::common::direct::Field;
use crate::common::fields::{distance, named_space, on_grid};
use crate::common::oracle::{misfit, wall_basis};
use crate::common::problems::{LAPLACIAN, serial};
use crate::common::trials::basis;

#[test]
fn operators_and_solvers_work_with_any_scaling_and_operators_clear_the_slots() {
    for scaling in [Scaling::Forward, Scaling::Backward, Scaling::Symmetric, Scaling::None] {
        let walls = wall_basis(Family::Chebyshev, 7, Boundary::Dirichlet, |s| {
            s.wall_values = Some(vec![1.0, 3.0])
        });
        let ring = basis(Family::Fourier, 6, |s| s.scaling = scaling);
        let space = named_space(&Communicator::serial(), "xy", &[ring, walls]);
        let exact = |[x, y, _]: [f64; 3], _| 2.0 + y + (1.0 - y * y) * x.sin();
        let force = on_grid(&space, |[x, y, _], _| (y * y - 3.0) * x.sin());
        let [mut u, mut products, mut applied] = [(); 3].map(|()| Field::ones(vec![6, 7]));
        space.inner((&force).into(), None, (&mut products).into()).unwrap();
        let solver = Solver::helmholtz(&space, 1.0, 0.0).unwrap();
        solver.solve((&products).into(), (&mut u).into()).unwrap();
        let there_and_back = if scaling == Scaling::None { 6.0 } else { 1.0 };
        assert!(distance(&space, &u, |x, c| there_and_back * exact(x, c)) < 1e-13, "{scaling:?}");

        let operator = Operator::new(&space, &space, LAPLACIAN, &Default::default()).unwrap();
        operator.apply((&u).into(), (&mut applied).into()).unwrap();
        products.slice_mut(s![.., 5..]).fill(Complex64::ZERO);
        assert!(misfit(&applied, &products) < 1e-13, "{scaling:?}");
    }
}

#[test]
fn padding_rules_give_the_stated_sizes() {
    let lobatto = basis(Family::Legendre, 129, |s| s.quadrature = Quadrature::Lobatto);
    let space = serial(&[basis(Family::Fourier, 20, |_| {}), lobatto]);
    // Products of |k| <= 6 alias to |k| >= 8 on 20 points. A rule of 129 Lobatto points is exact up
    // to degree 255, which three polynomials of degree 85 reach.
    for (padding, expected) in [
        (Padding::Factor(1.15), [(23, 20), (148, 129)]),
        (Padding::Dealiased, [(28, 20), (194, 129)]),
        (Padding::TwoThirds, [(20, 13), (129, 86)]),
    ] {
        let padded = space.padded(&[padding; 2]).unwrap();
        let sizes = [0, 1]
            .map(|axis| padded.basis(0, axis))
            .map(|basis| (basis.physical_len(), basis.spec().retained.unwrap_or(basis.spec().n)));
        assert_eq!(sizes, expected, "{padding:?}");
    }
}
