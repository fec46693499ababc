//! Trials of projection, evaluation and integrals, which run alike on any number of ranks.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, s};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, Element, Family, FormOptions, Precision, Projection, Projector,
    Quadrature, Side, Space,
};

use super::direct::{self, Field};
use super::fields::{
    coefficients_of, distance, largest, named_space, on_grid, project, through, with_basis,
};
use super::oracle::{FAMILIES, misfit, noise, samples, wall_basis, with_walls};
use super::standing::is_standing;
use super::stored::{Stored, local};
use super::trials::{BOUNDARIES, basis, block_misfit, random_space};

/// The matrix that projects a derivative from one basis into another.
fn derivative_matrix(from: &Basis, to: &Basis, order: usize) -> Array2<Complex64> {
    if is_standing(from.spec().family) {
        let functions = direct::backward_matrix(from);
        let entry = |k: usize| match functions.column(k).iter().any(|x| x.norm() > 1e-9) {
            true => (Complex64::I * from.wavenumbers()[k]).powu(order as u32),
            false => Complex64::ZERO,
        };
        return Array2::from_diag(
            &(0..functions.ncols()).map(entry).collect::<ndarray::Array1<_>>(),
        );
    }
    let (spec, len) = (from.spec(), from.spectral_len());
    if !FAMILIES.contains(&spec.family) {
        let used = direct::backward_matrix(from)
            .map_axis(Axis(0), |wave| wave.iter().any(|x| x.norm() > 0.0));
        let symbol = |slot: usize| {
            let is_nyquist =
                order % 2 == 1 && 2 * direct::modes(from)[slot].unsigned_abs() as usize == spec.n;
            Complex64::new(0.0, from.wavenumbers()[slot]).powu(order as u32)
                * f64::from(used[slot] && !is_nyquist)
        };
        return Array2::from_diag(&Array1::from_shape_fn(len, symbol));
    }
    let grid = basis(spec.family, from.physical_len(), |s| {
        (s.quadrature, s.domain) = (spec.quadrature, spec.domain)
    });
    let plain =
        direct::forward_matrix(&grid, Projection::Forward).dot(&direct::backward_matrix(from));
    let values = samples(&grid, order, grid.points()).mapv(Complex64::from).dot(&plain);
    direct::forward_matrix(to, Projection::Forward).dot(&values)
}

/// A derivative of white noise in a random space, projected into other wall bases.
pub fn try_derivative(seed: u64, comm: &Communicator) {
    let mut rng = Rng::with_seed(seed);
    let (from, bases) = random_space(&mut rng, comm);
    let other = |old: &Basis| {
        let (mut spec, boundary) = (old.spec().clone(), BOUNDARIES[rng.usize(..4)].clone());
        if FAMILIES.contains(&spec.family) && spec.retained.unwrap_or(spec.n) > 4 {
            (spec.boundary, spec.doubled_zeroth) = (boundary, false);
        }
        Basis::new(&spec).unwrap()
    };
    let targets: Vec<Basis> = bases.iter().map(other).collect();
    let (to, axis) = (from.derive(&targets).unwrap(), rng.usize(..bases.len()));
    let order = match bases[axis].spec().family {
        Family::Untransformed => 0,
        family if is_standing(family) => 2,
        _ => rng.usize(1..3),
    };
    let shape: Vec<_> =
        from.shape(Side::Spectral).iter().copied().chain(rng.bool().then_some(2)).collect();
    let modes = noise(&mut rng, shape);
    let term = |order: usize| {
        let matrix =
            |d: usize| derivative_matrix(&bases[d], &targets[d], if d == axis { order } else { 0 });
        (0..bases.len()).fold(modes.clone(), |field, d| direct::along(&matrix(d), d, &field))
    };
    let expected = term(order) * 0.25 - term(0) * Complex64::I;

    let expression = format!("a*Dx(u, {}, {order}) - i*u", from.names()[axis]);
    let mut projector =
        Projector::new(&from, &to, &expression, &FormOptions::default().parameter("a", 7.0))
            .unwrap();
    projector.set_parameter("a", 0.25).unwrap();
    let (element, tolerance) = if rng.usize(..3) == 0 {
        (Element::ComplexF32, 2e-4)
    } else {
        (Element::ComplexF64, 1e-10)
    };
    let (block, mut own) = (from.block(Side::Spectral), Rng::with_seed(seed + comm.rank() as u64));
    let given = local(&modes, &block);
    let [mut input, mut output] =
        [(); 2].map(|()| Stored::random(&mut own, element, given.shape()).with(&given));
    let before = input.numbers();
    projector.apply(input.input(), None, output.output()).unwrap();
    let error = block_misfit(&output.field(), &expected, &block);
    assert!(
        error < tolerance && input.numbers() == before,
        "seed {seed}: {error:e} in {expression} to {to:?}"
    );
    let both = input.output();
    projector.apply(both.into(), None, both).unwrap();
    assert!(block_misfit(&input.field(), &expected, &block) < tolerance, "seed {seed}, in place");
}

/// The curl of a known field, and the two identities, for every order of the axes.
pub fn try_curl(comm: &Communicator) {
    let options = FormOptions::default();
    for (names, family) in
        ["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"].into_iter().zip(FAMILIES.into_iter().cycle())
    {
        let axis = |name| match name {
            'x' => basis(Family::FourierReal, 8, |_| {}),
            'y' => basis(family, 9, |s| s.domain = Some([0.0, 3.0])),
            _ => basis(Family::Fourier, 6, |s| s.domain = Some([0.0, PI])),
        };
        let scalar = named_space(comm, names, &names.chars().map(axis).collect::<Vec<_>>());
        let dirichlet = wall_basis(family, 9, Boundary::Dirichlet, |s| s.domain = Some([0.0, 3.0]));
        let walled = with_basis(&scalar, names.find('y').unwrap(), dirichlet);
        let (mixed, plain) = (
            Space::vector(&[&scalar, &walled, &scalar]).unwrap(),
            Space::vector(&[&scalar; 3]).unwrap(),
        );
        let u = coefficients_of(&mixed, |[x, y, z], c| {
            [y * y * (2.0 * z).sin(), y * (3.0 - y) * (x + 2.0 * z).cos(), y * x.sin()][c]
        });
        let curl = |[x, y, z]: [f64; 3], c: usize| {
            let wave = y * (3.0 - y) * (x + 2.0 * z).sin();
            [
                x.sin() + 2.0 * wave,
                2.0 * y * y * (2.0 * z).cos() - y * x.cos(),
                -wave - 2.0 * y * (2.0 * z).sin(),
            ][c]
        };
        let omega = project(&mixed, &plain, "curl(u)", &options, &u);
        assert!(distance(&plain, &omega, curl) < 1e-12, "{names}");
        let normal = project(&mixed, &scalar, "curl(u).y", &options, &u);
        assert!(distance(&scalar, &normal, |at, _| curl(at, 1)) < 1e-12, "{names}");
        let both = Space::mixed(&[&scalar, &plain]).unwrap();
        let listed = project(&mixed, &both, "u.z, curl(u)", &options, &u);
        let expected =
            |at: [f64; 3], c: usize| if c == 0 { at[1] * at[0].sin() } else { curl(at, c - 1) };
        assert!(distance(&both, &listed, expected) < 1e-12, "{names}");

        let global = noise(&mut Rng::with_seed(5), [scalar.shape(Side::Spectral), &[3]].concat());
        let white = local(&global, &scalar.block(Side::Spectral));
        let omega = project(&mixed, &plain, "curl(u)", &options, &white);
        assert!(largest(&project(&plain, &scalar, "div(u)", &options, &omega)) < 1e-12, "{names}");
        let gradient =
            project(&walled, &plain, "grad(u)", &options, &white.index_axis(Axis(3), 0).to_owned());
        assert!(
            largest(&project(&plain, &plain, "curl(u)", &options, &gradient)) < 1e-12,
            "{names}"
        );
    }
}

/// Wall values go in through the input's slots, and out through the constants or an array.
pub fn try_wall_values(comm: &Communicator) {
    let options = FormOptions::default();
    for family in FAMILIES {
        let walls = |values: [f64; 2]| {
            wall_basis(family, 8, Boundary::Dirichlet, |s| s.wall_values = Some(values.into()))
        };
        let couette =
            named_space(comm, "xy", &[basis(Family::Fourier, 5, |_| {}), walls([-1.0, 1.0])]);
        let plain = with_basis(&couette, 1, basis(family, 8, |_| {}));
        let u = coefficients_of(&couette, |[_, y, _], _| y);
        assert!(
            distance(&plain, &project(&couette, &plain, "Dx(u, y)", &options, &u), |_, _| 1.0)
                < 1e-13
        );
        let target = with_basis(&couette, 1, walls([0.0, 2.0]));
        let squared = project(&couette, &target, "y*u + u", &options, &u);
        assert!(distance(&target, &squared, |[_, y, _], _| y * y + y) < 1e-13);

        let wave = |[x, y, _]: [f64; 3], _| (y * y * y + 2.0) * x.cos();
        let mut at_walls = Field::zeros(vec![5, 2]);
        at_walls.slice_mut(s![1..;3, ..]).assign(&ndarray::arr1(&[0.5, 1.5]).mapv(Complex64::from));
        let mut block = target.block(Side::Spectral);
        block.count[1] = 2;
        let (at_walls, projector) =
            (local(&at_walls, &block), Projector::new(&plain, &target, "u", &options).unwrap());
        let moved = through(
            (Side::Spectral, &coefficients_of(&plain, wave)),
            (&target, Side::Spectral),
            |u, w| projector.apply(u, Some((&at_walls).into()), w),
        );
        assert!(distance(&target, &moved, wave) < 1e-13);

        let insulated = wall_basis(family, 7, Boundary::Neumann, with_walls);
        let duct = named_space(comm, "xy", &[insulated, walls([-1.0, 1.0])]);
        let plain = duct.derive(&[basis(family, 7, |_| {}), basis(family, 8, |_| {})]).unwrap();
        let u = coefficients_of(&plain, |[x, y, _], _| {
            y * y / 2.0 + (y - y.powi(3) / 3.0) * (x.powi(3) - 3.0 * x)
        });
        let slope = project(&plain, &duct, "Dx(u, y)", &options, &u);
        assert!(
            distance(&duct, &slope, |[x, y, _], _| y + (1.0 - y * y) * (x.powi(3) - 3.0 * x))
                < 1e-12
        );
    }
}

/// At points of the grid, evaluation is the backward transform.
pub fn try_evaluation(seed: u64, comm: &Communicator) {
    let mut rng = Rng::with_seed(seed);
    let (space, bases) = random_space(&mut rng, comm);
    let mut modes = noise(&mut rng, [space.shape(Side::Spectral), &[2]].concat());
    let (precision, tolerance) =
        if rng.bool() { (Precision::Single, 2e-5) } else { (Precision::Double, 1e-12) };
    if !space.element(Side::Spectral, precision).is_complex() {
        modes = direct::real_part(&modes);
    }
    let (count, all) = (rng.usize(..70), direct::backward(&bases, &modes));
    let places = Array2::from_shape_fn((count, bases.len()), |(_, axis)| {
        rng.usize(..bases[axis].physical_len())
    });
    let points = Array2::from_shape_fn(places.dim(), |at| bases[at.1].points()[places[at]]);
    let expected = Field::from_shape_fn(vec![count, 2], |at| {
        all[&[&places.row(at[0]).to_vec()[..], &[at[1]]].concat()[..]]
    });

    let (given, mut own) =
        (local(&modes, &space.block(Side::Spectral)), Rng::with_seed(seed + comm.rank() as u64));
    let mut input =
        Stored::random(&mut own, space.element(Side::Spectral, precision), given.shape())
            .with(&given);
    let mut values =
        Stored::random(&mut own, space.element(Side::Physical, precision), &[count, 2]);
    space.evaluate(input.input(), (&points).into(), values.output()).unwrap();
    let error = largest(&(values.field() - expected));
    assert!(error <= tolerance * largest(&all), "seed {seed}: {error:e} in {space:?}");
}

/// Values between the points, integrals, norms and plane averages of formulas.
pub fn try_measures(comm: &Communicator) {
    for (family, quadrature) in
        FAMILIES.into_iter().flat_map(|f| [(f, Quadrature::Gauss), (f, Quadrature::Lobatto)])
    {
        let wall = wall_basis(family, 11, Boundary::Dirichlet, |s| {
            (s.quadrature, s.domain, s.wall_values) =
                (quadrature, Some([1.0, 4.0]), Some(vec![1.0, 16.0]));
        });
        let space = named_space(
            comm,
            "zyx",
            &[
                basis(Family::Fourier, 5, |s| s.domain = Some([1.0, 1.0 + PI])),
                wall,
                basis(Family::FourierReal, 6, |_| {}),
            ],
        );
        let formula = |[x, y, z]: [f64; 3], _| y * y + (y - 1.0) * (4.0 - y) * (x - 2.0 * z).sin();
        let points =
            ndarray::arr2(&[[0.3, 1.0, -7.1], [2.9, 2.2, 0.4], [40.0, 4.0, 1.3], [1.7, 3.9, 5.0]]);
        let mut values = Array1::<f64>::zeros(4);
        space
            .evaluate(
                (&coefficients_of(&space, formula)).into(),
                (&points).into(),
                (&mut values).into(),
            )
            .unwrap();
        assert!(
            misfit(&values, &points.map_axis(Axis(1), |p| formula([p[2], p[1], p[0]], 0))) < 1e-14
        );

        let pair = Space::vector(&[&space; 2]).unwrap();
        let fields = on_grid(&pair, |at, c| [formula(at, 0), 1.0][c]).mapv(|x| x.re);
        let (area, mut found) = (PI * TAU, [0.0; 2]);
        space.integrate((&fields).into(), (&mut found[..]).into()).unwrap();
        assert!(misfit(&found, &[21.0 * area, 3.0 * area]) < 1e-14, "{family:?} {quadrature:?}");
        pair.norm((&fields).into(), (&mut found[..]).into()).unwrap();
        assert!(misfit(&found, &[((204.6 + 4.05) * area).sqrt(), (3.0 * area).sqrt()]) < 1e-14);
        let mut profile = Array2::<f64>::zeros((11, 2));
        space.plane_average(1, (&fields).into(), (&mut profile).into()).unwrap();
        let y = space.basis(0, 1).points();
        assert!(
            misfit(&profile, &Array2::from_shape_fn((11, 2), |(j, c)| [y[j] * y[j], 1.0][c]))
                < 1e-14
        );
        let (single, mut along) = (fields.index_axis(Axis(3), 0).mapv(|x| x as f32), [0.0f32; 6]);
        space.plane_average(2, (&single).into(), (&mut along[..]).into()).unwrap();
        assert!(misfit(&along.map(f64::from), &[7.0; 6]) < 1e-6);
    }
    let ring = named_space(comm, "x", &[basis(Family::Fourier, 7, |_| {})]);
    let wave = on_grid(&ring, |[x, ..], _| Complex64::cis(x) + Complex64::new(1.0, 2.0));
    let (mut integral, mut norm) = (ndarray::arr0(Complex64::ZERO), ndarray::arr0(0.0));
    ring.integrate((&wave).into(), (&mut integral).into()).unwrap();
    ring.norm((&wave).into(), (&mut norm).into()).unwrap();
    assert!(
        misfit(&integral, &[Complex64::new(TAU, 2.0 * TAU)]) + misfit(&norm, &[(6.0 * TAU).sqrt()])
            < 1e-14
    );
}
