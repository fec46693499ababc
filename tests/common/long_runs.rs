//! What rounding seeds must not grow: trials over many growth times, on any number of ranks.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use ndarray::Axis;
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, Equation, Family, FormOptions, Integrator, Nyquist, Padding,
    Points, Precision, Projection, Projector, Scheme, Side, Space, Stage,
};

use super::direct::Field;
use super::fields::{
    coefficients_of, largest, local_shape, named_space, project, values_of, with_basis,
};
use super::oracle::wall_basis;
use super::stepping::SCHEMES;
use super::stored::{Stored, local};
use super::trials::{basis, random_space};

/// Compares `enforce_symmetry` with its definition, for any bases, blocks and layout.
pub fn try_symmetry(seed: u64, comm: &Communicator) {
    let mut rng = Rng::with_seed(seed);
    let (space, bases) = random_space(&mut rng, comm);
    let shape = [space.shape(Side::Spectral), &[2]].concat();
    // Small whole numbers keep their means exact in both precisions.
    let mut number = || f64::from(rng.i8(..));
    let given = Field::from_shape_fn(shape, |_| Complex64::new(number(), number()));
    let family = |axis: usize| bases[axis].spec().family;
    let opposite = |axis: usize, index: usize| match family(axis) {
        Family::FourierReal => (2 * index).is_multiple_of(bases[axis].spec().n).then_some(index),
        Family::Fourier | Family::FourierCentred => {
            let k = bases[axis].wavenumbers();
            Some(k.iter().position(|&other| other == -k[index]).unwrap_or(index))
        }
        _ => Some(index),
    };
    let axes = || 0..space.rank();
    let is_real = axes().any(|axis| family(axis) == Family::FourierReal);
    let expected = Field::from_shape_fn(given.shape(), |index| {
        let mut periodic = axes().filter(|&d| super::direct::is_fourier(&bases[d]));
        let field = Some(index[space.rank()]);
        let other: Option<Vec<_>> = axes().map(|d| opposite(d, index[d])).chain([field]).collect();
        match other.filter(|_| {
            is_real && periodic.any(|axis| bases[axis].wavenumbers()[index[axis]] != 0.0)
        }) {
            Some(other) => (given[&index] + given[&other[..]].conj()) / 2.0,
            None => given[&index],
        }
    });

    let block = space.block(Side::Spectral);
    let element =
        space.element(Side::Spectral, [Precision::Single, Precision::Double][seed as usize % 2]);
    let stored = |whole: &Field| {
        let (own, mut rng) = (local(whole, &block), Rng::with_seed(seed + comm.rank() as u64));
        Stored::random(&mut rng, element, own.shape()).with(&own)
    };
    let mut array = stored(&given);
    space.enforce_symmetry(array.output()).unwrap();
    assert_eq!(array.field(), stored(&expected).field(), "seed {seed}");
}

/// In `u_t = u - u³ + ν∇²u` with a small `ν`, the linear part makes every mode grow, the mean and
/// the Nyquist modes too. A state near 1 must still settle there, with zeros in its unused modes.
pub fn try_growing_modes(comm: &Communicator) {
    let [ring, real] = [Family::Fourier, Family::FourierReal].map(|f| move |n| basis(f, n, |_| {}));
    let cut = basis(Family::Fourier, 8, |spec| spec.retained = Some(5));
    let neumann = wall_basis(Family::Legendre, 5, Boundary::Neumann, |_| {});
    // A transform of 107 points is a convolution, which treats the mean like any other mode.
    let cases: [(&str, &[Basis]); 5] = [
        ("xy", &[ring(107), real(4)]),
        ("xyz", &[ring(6), real(4), cut]),
        ("xyz", &[neumann, ring(5), real(6)]),
        ("x", &[real(6)]),
        ("x", &[real(107)]),
    ];
    let cube = |points: &mut Points| {
        let (u, mut term) = points.values::<f64>()?;
        term.zip_mut_with(&u, |term, u| *term = -u * u * u);
        Ok(())
    };
    for (case, (names, bases)) in cases.into_iter().enumerate() {
        let space = named_space(comm, names, bases);
        let linear = "inner(v, u + 1e-4*div(grad(u)))";
        let equation = Equation::new(&space, "inner(v, u)", linear, &FormOptions::default());
        for scheme in SCHEMES.into_iter().filter(|&scheme| case != 2 || scheme != Scheme::Etdrk4) {
            let rough =
                |[x, y, z]: [f64; 3], _| 1.0 + 0.1 * (7.3 * x * x + 3.1 * y * y + z * z).sin();
            let mut state = coefficients_of(&space, rough);
            let start = space.block(Side::Spectral).start;
            for (index, value) in state.indexed_iter_mut() {
                let is_at = |axis: usize, at: usize| start[axis] + index[axis] == at;
                match case {
                    1 if is_at(2, 3) || is_at(2, 5) => *value = f64::NAN.into(),
                    2 if is_at(0, 4) => *value = f64::NAN.into(),
                    3 if is_at(0, 3) => value.im = 1e-16,
                    _ => {}
                }
            }
            let mut integrator = Integrator::new(scheme, std::slice::from_ref(&equation)).unwrap();
            let routine = |stage: &Stage| {
                space.product(&space, Projection::Inner, &cube, stage.state(0), stage.term(0))
            };
            for _ in 0..60 {
                integrator.step(0.0, 0.5, &[(&mut state).into()], routine).unwrap();
            }
            let error = largest(&(state - coefficients_of(&space, |_, _| 1.0)));
            assert!(error < 1e-13, "{scheme:?} in case {case}: {error:e}");
        }
    }
}

/// Rolls of convection at Ra = 5000, in a box with three axes. The buoyancy is in `L`, which makes
/// the rolls' own mode grow, and so any asymmetry in it.
pub fn try_convection(comm: &Communicator, scheme: Scheme, end: usize) {
    let (wavenumber, width) = (3.117, 0.8);
    let periodic = |family, n, length| {
        basis(family, n, |spec| (spec.domain, spec.nyquist) = (Some([0.0, length]), Nyquist::Zero))
    };
    let across = |boundary, retained| {
        wall_basis(Family::Legendre, 12, boundary, |spec| {
            (spec.domain, spec.retained) = (Some([0.0, 1.0]), retained);
        })
    };
    let bases = [
        periodic(Family::FourierReal, 3, width),
        across(Boundary::None, None),
        periodic(Family::Fourier, 8, TAU / wavenumber),
    ];
    let plain = named_space(comm, "xyz", &bases);
    let walled = with_basis(&plain, 1, across(Boundary::Dirichlet, None));
    let pressure = with_basis(&plain, 1, across(Boundary::None, Some(10)));
    let space =
        Space::mixed(&[&Space::vector(&[&walled; 3]).unwrap(), &pressure, &walled]).unwrap();
    let factors = Space::mixed(&[&plain; 9]).unwrap();
    let [padded, padded_factors] = [&space, &factors]
        .map(|s| s.padded(&[Padding::Dealiased, Padding::None, Padding::Dealiased]).unwrap());
    let names = FormOptions::default().trial_names(&["u", "p", "T"]);
    let to_factors = Projector::new(&space, &factors, "u, curl(u), grad(T)", &names).unwrap();
    let equation = Equation::new(
        &space,
        "inner(v, u) + inner(s, T)",
        "inner(v, div(grad(u)) - grad(p) + 5000*[0, T, 0]) + inner(q, div(u)) \
         + inner(s, div(grad(T)) + u.y)",
        &names.clone().test_names(&["v", "q", "s"]),
    );
    let mut integrator = Integrator::new(scheme, &[equation]).unwrap();
    space.set_agreement(false).unwrap();

    let advection = |points: &mut Points| {
        let (a, mut term) = points.values::<f64>()?;
        for (a, mut term) in a.axis_iter(Axis(1)).zip(term.axis_iter_mut(Axis(1))) {
            for (i, j, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
                term[i] = a[j] * a[3 + k] - a[k] * a[3 + j];
            }
            (term[3], term[4]) = (0.0, -(0..3).map(|i| a[i] * a[6 + i]).sum::<f64>());
        }
        Ok(())
    };
    let mut work = Field::zeros(local_shape(&factors, Side::Spectral));
    let mut routine = |stage: &Stage| {
        to_factors.apply(stage.state(0), None, (&mut work).into())?;
        padded_factors.product(
            &padded,
            Projection::Inner,
            &advection,
            (&work).into(),
            stage.term(0),
        )
    };
    let nusselt = |state: &Field| {
        let values = values_of(&space, state).mapv(|value| value.re);
        let flux = &values.index_axis(Axis(3), 1) * &values.index_axis(Axis(3), 4);
        let mut total = [0.0];
        plain.integrate((&flux).into(), (&mut total[..]).into()).unwrap();
        1.0 + total[0] * wavenumber / (TAU * width)
    };

    let mut state = coefficients_of(&space, |[x, y, z], component| {
        let waves =
            0.1 * (wavenumber * z + 0.3).cos() + 1e-3 * (TAU * x / width + wavenumber * z).sin();
        if component == 4 { waves * (PI * y).sin() } else { 0.0 }
    });
    let mut history = Vec::new();
    for _ in 0..end {
        for _ in 0..100 {
            integrator.step(0.0, 0.01, &[(&mut state).into()], &mut routine).unwrap();
        }
        history.push(nusselt(&state));
    }
    let (steady, drifts) = (history[2], history[2..].iter().map(|nusselt| nusselt - history[2]));
    let drift =
        largest(&Field::from_shape_vec(vec![end - 2], drifts.map(Into::into).collect()).unwrap());
    let divergence = largest(&project(&space, &pressure, "div(u)", &names, &state));
    println!("{scheme:?}: Nu = {steady}, which drifts by {drift:.1e}; divergence {divergence:.1e}");
    assert!((steady - 2.11).abs() < 0.05 && drift < 1e-10 && divergence < 1e-12, "{history:?}");
}
