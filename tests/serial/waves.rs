//! Cosine and sine bases, and centred Fourier modes.

use std::f64::consts::PI;

use fastrand::Rng;
use ndarray::{Array1, Array2, arr0, arr1};
use num_complex::Complex64;
use shen::{
    Basis, BasisSpec, Boundary, Communicator, EigenOptions, Eigenproblem, ErrorKind, Family,
    FormOptions, Nyquist, Padding, Quadrature, ReadOptions, Scaling, Side, Solver, ViewMut,
};

use crate::common::boxes::{try_free_slip_box, try_free_slip_sides, try_walls_on_the_grid};
use crate::common::direct::Field;
use crate::common::fields::{
    assert_refused, coefficients_of, distance, largest, local_shape, named_space, on_grid, through,
    values_of,
};
use crate::common::files::folder;
use crate::common::oracle::{misfit, noise, wall_basis};
use crate::common::standing::{KINDS, fftw_entry};
use crate::common::trials::basis;

#[test]
fn each_kind_equals_its_direct_sum() {
    let mut rng = Rng::with_seed(1);
    for (kind, inverse) in KINDS.into_iter().zip([0, 2, 1, 3, 4, 6, 5, 7].map(|i| KINDS[i])) {
        for n in (1..=36).chain([63, 64, 65, 100, 101, 127, 128, 129, 211, 255, 257]) {
            if (kind, n) == (Family::Redft00, 1) {
                continue;
            }
            let basis = basis(kind, n, |spec| spec.scaling = Scaling::None);
            let sums = |kind| Array2::from_shape_fn((n, n), |(k, j)| fftw_entry(kind, n, k, j));
            let lines = Array2::from_shape_fn((n, 11), |_| rng.f64() - 0.5);
            let (mut strided, mut contiguous) =
                (lines.clone(), lines.t().as_standard_layout().to_owned());
            basis.forward(0, (&lines).into(), None, (&mut strided).into()).unwrap();
            assert!(misfit(&strided, &sums(kind).dot(&lines)) < 3e-15, "{kind:?} of {n}");
            let view = ViewMut::from(&mut contiguous);
            basis.backward(1, view.into(), view).unwrap();
            assert!(misfit(contiguous.t(), &sums(inverse).dot(&lines)) < 3e-15, "{kind:?} of {n}");
        }
    }
}

/// Each family on each of its grids, on an interval of length 3.
fn every_basis(n: usize) -> impl Iterator<Item = Basis> {
    let on_nodes = [Family::Cosine, Family::Sine].map(|family| (family, Quadrature::Lobatto));
    let families = KINDS.into_iter().chain([Family::Cosine, Family::Sine]);
    families.map(|family| (family, Quadrature::Gauss)).chain(on_nodes).map(move |(family, grid)| {
        basis(family, n, |spec| (spec.quadrature, spec.domain) = (grid, Some([1.0, 4.0])))
    })
}

#[test]
fn points_wavenumbers_integrals_and_derivatives_belong_together() {
    for line in every_basis(9) {
        let space = named_space(&Communicator::serial(), "x", std::slice::from_ref(&line));
        let is_sine = format!("{:?}", line.spec().family).starts_with(['S'])
            || KINDS[4..].contains(&line.spec().family);
        let (k, shift) = (line.wavenumbers()[3], if is_sine { PI / 2.0 } else { 0.0 });
        let wave = |x: f64, order: i32| {
            k.powi(order) * (k * (x - 1.0) - shift + f64::from(order) * PI / 2.0).cos()
        };
        let u = coefficients_of(&space, |[x, ..], _| wave(x, 0));
        assert!(
            largest(&(&u - &Array1::from_shape_fn(9, |i| f64::from(i == 3)))) < 1e-14,
            "{line:?}"
        );

        let (values, mut found) =
            (values_of(&space, &u), [arr0(Complex64::ZERO), arr0(Complex64::ZERO)]);
        space.integrate((&values).into(), (&mut found[0]).into()).unwrap();
        assert!((found[0][()] - (wave(4.0, -1) - wave(1.0, -1))).norm() < 1e-14, "{line:?}");
        let mut norm = arr0(0.0);
        space.norm((&values).into(), (&mut norm).into()).unwrap();
        assert!((norm[()] - 1.5f64.sqrt()).abs() < 1e-14, "{line:?}");
        let mut value = arr1(&[Complex64::ZERO]);
        space.evaluate((&u).into(), (&arr1(&[2.2])).into(), (&mut value).into()).unwrap();
        assert!((value[0] - wave(2.2, 0)).norm() < 1e-14, "{line:?}");

        let mut derivative = u.clone();
        line.differentiate(0, 2, (&u).into(), (&mut derivative).into()).unwrap();
        assert!(distance(&space, &derivative, |[x, ..], _| wave(x, 2)) < 1e-12);
        let odd = line.differentiate(0, 1, (&u).into(), (&mut derivative).into());
        match line.spec().family {
            Family::Rodft00 | Family::Rodft10 => {
                assert_refused(odd, ErrorKind::Argument, "use Sine")
            }
            _ => assert!((derivative[3] - if is_sine { k } else { -k }).norm() < 1e-13),
        }
    }
}

#[test]
fn solvers_and_wall_constants_work_with_any_scaling() {
    for line in every_basis(8) {
        for scaling in [Scaling::Forward, Scaling::Backward, Scaling::Symmetric] {
            let mut spec = line.spec().clone();
            spec.scaling = scaling;
            let wall = wall_basis(Family::Chebyshev, 6, Boundary::Dirichlet, |spec| {
                spec.wall_values = Some(vec![2.0; 2])
            });
            let space =
                named_space(&Communicator::serial(), "xy", &[Basis::new(&spec).unwrap(), wall]);
            let one = values_of(&space, &coefficients_of(&space, |_, _| 2.0));
            if spec.family != Family::Sine {
                assert!(largest(&(one - Complex64::from(2.0))) < 1e-13, "{spec:?}");
            }
            let values = values_of(&space, &noise(&mut Rng::with_seed(2), vec![8, 6]));
            let mass = Solver::new(&space, "inner(v, u)", &FormOptions::default()).unwrap();
            let ends = ((Side::Physical, &values), (&space, Side::Spectral));
            let solved = through(ends.0, ends.1, |f, u| {
                space.inner(f, None, u).and_then(|()| mass.solve(u.into(), u))
            });
            let forward = through(ends.0, ends.1, |f, u| space.forward(f, None, u));
            assert!(misfit(&solved, &forward) < 1e-14, "{spec:?}");
        }
    }
}

#[test]
fn padding_gives_the_least_grid_without_aliasing() {
    let space = |family, n| named_space(&Communicator::serial(), "x", &[basis(family, n, |_| {})]);
    let padded =
        |family, n, rule| space(family, n).padded(&[rule]).unwrap().basis(0, 0).spec().clone();
    assert_eq!(padded(Family::Cosine, 64, Padding::Dealiased).points, Some(96));
    assert_eq!(padded(Family::Redft00, 65, Padding::Dealiased).points, Some(97));
    assert_eq!(padded(Family::Rodft00, 63, Padding::Dealiased).points, Some(95));
    assert_eq!(padded(Family::Sine, 96, Padding::TwoThirds).retained, Some(64));
}

#[test]
fn bad_descriptions_are_refused() {
    let refused = |family, n, change: fn(&mut BasisSpec), words| {
        let mut spec = BasisSpec::new(family, n);
        change(&mut spec);
        assert_refused(Basis::new(&spec), ErrorKind::Argument, words);
    };
    refused(Family::Redft00, 1, |_| {}, "needs 2");
    refused(Family::Sine, 2, |spec| spec.quadrature = Quadrature::Lobatto, "needs 3");
    refused(
        Family::Redft10,
        8,
        |spec| spec.quadrature = Quadrature::Lobatto,
        "quadrature does not apply",
    );
    refused(Family::Cosine, 8, |spec| spec.nyquist = Nyquist::Omit, "does not apply");
    refused(Family::Cosine, 8, |spec| spec.boundary = Boundary::Neumann, "does not apply");
    let space = named_space(&Communicator::serial(), "x", &[basis(Family::Cosine, 8, |_| {})]);
    assert_refused(
        space.derive(&[basis(Family::Rodft10, 8, |_| {})]),
        ErrorKind::Argument,
        "family",
    );
}

#[test]
fn free_slip_needs_no_polynomials() {
    try_free_slip_box(&Communicator::serial());
    try_free_slip_sides(&Communicator::serial());
}

#[test]
fn wall_values_can_be_given_on_the_grid() {
    try_walls_on_the_grid(&Communicator::serial());
}

#[test]
fn an_eigenproblem_takes_the_wavenumber_of_a_sine() {
    let wall = wall_basis(Family::Legendre, 20, Boundary::Dirichlet, |_| {});
    let space = named_space(&Communicator::serial(), "xy", &[basis(Family::Sine, 4, |_| {}), wall]);
    let options = FormOptions::default();
    let problem =
        Eigenproblem::new(&space, "inner(v, div(grad(u)))", "inner(v, u)", &options).unwrap();
    let mut values = arr1(&[Complex64::ZERO]);
    let mut solve = |k: f64| {
        problem.solve_with(&[k], &EigenOptions::default(), (&mut values).into(), None, None)
    };
    assert_refused(solve(0.0), ErrorKind::Argument, "no sine has that");
    solve(3.0).unwrap();
    assert!((values[0] + 9.0 + PI * PI / 4.0).norm() < 1e-11, "{values}");
}

#[test]
fn centred_modes_rise_and_keep_their_symmetry() {
    let centred = |n, nyquist| basis(Family::FourierCentred, n, |spec| spec.nyquist = nyquist);
    assert_eq!(centred(4, Nyquist::Keep).wavenumbers(), [-2.0, -1.0, 0.0, 1.0]);
    assert_eq!(centred(4, Nyquist::Omit).wavenumbers(), [-1.0, 0.0, 1.0]);
    assert_eq!(centred(5, Nyquist::Keep).wavenumbers(), [-2.0, -1.0, 0.0, 1.0, 2.0]);
    for (n, nyquist) in [(6, Nyquist::Keep), (6, Nyquist::Omit), (7, Nyquist::Keep)] {
        let bases = [basis(Family::FourierReal, 8, |_| {}), centred(n, nyquist)];
        let space = named_space(&Communicator::serial(), "xy", &bases);
        let mut u = noise(&mut Rng::with_seed(3), local_shape(&space, Side::Spectral));
        u[[0, space.shape(Side::Spectral)[1] / 2]].im = 0.0;
        let values = values_of(&space, &u);
        space.enforce_symmetry((&mut u).into()).unwrap();
        let forward = through((Side::Physical, &values), (&space, Side::Spectral), |f, u| {
            space.forward(f, None, u)
        });
        assert!(misfit(&u, &forward) < 1e-14);
    }
}

#[test]
fn files_change_the_order_of_modes_and_the_resolution() {
    let comm = Communicator::serial();
    let path = folder("waves", &comm).join("u.npy");
    let space = |family, m, n, quadrature| {
        let cosine = basis(Family::Cosine, n, |spec| {
            (spec.scaling, spec.quadrature) = (Scaling::Backward, quadrature)
        });
        named_space(&comm, "xy", &[basis(family, m, |_| {}), cosine])
    };
    let formula = |[x, y, _]: [f64; 3], _| {
        Complex64::cis(-2.0 * x) * (1.0 + (5.0 * y).cos()) + (3.0 * x).cos()
    };
    let spaces = [
        space(Family::FourierCentred, 6, 6, Quadrature::Lobatto),
        space(Family::Fourier, 6, 6, Quadrature::Gauss),
        space(Family::FourierCentred, 9, 10, Quadrature::Gauss),
    ];
    let mut options = ReadOptions::default();
    options.resize = true;
    for (from, to) in [(0, 1), (1, 0), (0, 2), (1, 2)].map(|(a, b)| (&spaces[a], &spaces[b])) {
        let saved = coefficients_of(from, formula);
        from.write(&path, Side::Spectral, (&saved).into(), &Default::default()).unwrap();
        let mut read = Field::zeros(local_shape(to, Side::Spectral));
        to.read(&path, Side::Spectral, (&mut read).into(), &options).unwrap();
        assert!(largest(&(values_of(to, &read) - on_grid(to, formula))) < 1e-13);
    }
}
