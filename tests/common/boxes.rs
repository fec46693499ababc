//! Problems with cosines and sines, wall values on the grid, and finite differences in a space. They
//! run alike on any number of ranks.

use std::f64::consts::PI;

use ndarray::{Array3, Array4, Axis, Dimension, s};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, Equation, ErrorKind, Family, FormOptions, Integrator,
    LineSolver, Matrix, Nyquist, Padding, Points, Projection, Quadrature, Scheme, Side, Solver,
    Space, SpaceOptions, View, ViewMut,
};

use super::direct::Field;
use super::fields::{
    assert_refused, coefficients_of, distance, largest, local_shape, named_space, on_grid, project,
    through, values_of,
};
use super::oracle::{wall_basis, with_walls};
use super::trials::basis;

/// The spaces of a velocity and a pressure in a box whose first `slipping` axes have no stress.
fn free_slip(comm: &Communicator, bases: &[Basis], slipping: usize) -> (Space, Space) {
    let pressure = named_space(comm, &"xyz"[..bases.len()], bases);
    let component = |own: usize| {
        let mut bases = bases.to_vec();
        if own < slipping {
            let mut spec = bases[own].spec().clone();
            spec.family = Family::Sine;
            bases[own] = Basis::new(&spec).unwrap();
        }
        pressure.derive(&bases).unwrap()
    };
    let components: Vec<_> = (0..bases.len()).map(component).collect();
    (Space::vector(&components.iter().collect::<Vec<_>>()).unwrap(), pressure)
}

/// Derivatives, a Stokes solve, a product and time steps in a box of cosines and sines.
pub fn try_free_slip_box(comm: &Communicator) {
    for quadrature in [Quadrature::Gauss, Quadrature::Lobatto] {
        let cosine = |n| basis(Family::Cosine, n, |spec| spec.quadrature = quadrature);
        let (velocity, pressure) = free_slip(comm, &[cosine(9), cosine(10), cosine(7)], 3);
        let options = FormOptions::default();
        let flow = |[x, y, z]: [f64; 3], c: usize| {
            let parts = [2.0 * x.sin() * (2.0 * y).cos(), -x.cos() * (2.0 * y).sin(), 0.0];
            parts[c] * z.cos()
        };
        let head = |[x, y, z]: [f64; 3], _| x.cos() * (3.0 * z).cos() + y.cos() + 2.0;
        let gradient = |[x, y, z]: [f64; 3], c: usize| {
            [-x.sin() * (3.0 * z).cos(), -y.sin(), -3.0 * x.cos() * (3.0 * z).sin()][c]
        };
        let [u, p] = [coefficients_of(&velocity, flow), coefficients_of(&pressure, head)];
        let slope = project(&pressure, &velocity, "grad(u)", &options, &p);
        assert!(distance(&velocity, &slope, gradient) < 1e-13);
        assert!(largest(&project(&velocity, &pressure, "div(u)", &options, &u)) < 1e-13);
        assert!(largest(&(project(&pressure, &pressure, "u", &options, &p) - &p)) < 1e-15);

        let mixed = Space::mixed(&[&velocity, &pressure]).unwrap();
        let stokes = "inner(v, grad(p) - div(grad(u))) + inner(q, div(u))";
        let force =
            on_grid(&mixed, |x, c| if c < 3 { 6.0 * flow(x, c) + gradient(x, c) } else { 0.0 });
        let solver = Solver::new(&mixed, stokes, &options).unwrap();
        let solution = through((Side::Physical, &force), (&mixed, Side::Spectral), |f, u| {
            mixed.inner(f, None, u).and_then(|()| solver.solve(u.into(), u))
        });
        let exact = |x, c| if c < 3 { flow(x, c) } else { head(x, 0) - 2.0 };
        assert!(distance(&mixed, &solution, exact) < 1e-13);

        // The square of the highest sine has a mode that would alias without padding.
        let [source, target] = [velocity.component(0).unwrap(), pressure.clone()]
            .map(|space| space.padded(&[Padding::Dealiased; 3]).unwrap());
        let square = |points: &mut Points| {
            let (inputs, mut outputs) = points.values::<Complex64>()?;
            outputs.zip_mut_with(&inputs, |square, x| *square = x * x);
            Ok(())
        };
        let wave = coefficients_of(&source, |[x, ..], _| (7.0 * x).sin());
        let mean = through((Side::Spectral, &wave), (&target, Side::Spectral), |u, w| {
            source.product(&target, Projection::Forward, &square, u, w)
        });
        assert!(distance(&pressure, &mean, |_, _| 0.5) < 1e-14);

        let heat = Equation::new(&velocity, "inner(v, u)", "-inner(grad(v), grad(u))", &options);
        let mut state = u.clone();
        let mut integrator = Integrator::new(Scheme::Etdrk4, &[heat]).unwrap();
        integrator.step_linear(0.1, &[(&mut state).into()]).unwrap();
        assert!(distance(&velocity, &state, |x, c| flow(x, c) * (-0.6f64).exp()) < 1e-14);
        let odd = Solver::new(&pressure, "inner(v, u + Dx(u, y))", &options);
        assert_refused(odd, ErrorKind::Unsupported, "along y: a term has a sine against a cosine");
    }
}

/// Stokes flow between walls at rest, with free slip at the two sides.
pub fn try_free_slip_sides(comm: &Communicator) {
    let wall = |boundary, retained| {
        wall_basis(Family::Legendre, 14, boundary, |spec| spec.retained = Some(retained))
    };
    let [cosine, sine] = [Family::Cosine, Family::Sine].map(|family| basis(family, 6, |_| {}));
    let pressure = named_space(comm, "xy", &[cosine.clone(), wall(Boundary::None, 12)]);
    let [u, v] =
        [sine, cosine].map(|side| pressure.derive(&[side, wall(Boundary::Dirichlet, 14)]).unwrap());
    let mixed = Space::mixed(&[&Space::vector(&[&u, &v]).unwrap(), &pressure]).unwrap();
    // The stream function is sin x (1 - y²)², and the pressure y cos 2x + y.
    let exact = |[x, y, _]: [f64; 3], c: usize| {
        let gap = 1.0 - y * y;
        [-4.0 * y * gap * x.sin(), -gap * gap * x.cos(), y * (2.0 * x).cos() + y][c]
    };
    let force = on_grid(&mixed, |point @ [x, y, _], c| match c {
        0 => exact(point, 0) - 24.0 * y * x.sin() - 2.0 * y * (2.0 * x).sin(),
        1 => exact(point, 1) + (12.0 * y * y - 4.0) * x.cos() + (2.0 * x).cos() + 1.0,
        _ => 0.0,
    });
    let form = "inner(v, grad(p) - div(grad(u))) + inner(q, div(u))";
    let solver = Solver::new(&mixed, form, &FormOptions::default()).unwrap();
    let solution = through((Side::Physical, &force), (&mixed, Side::Spectral), |f, u| {
        mixed.inner(f, None, u).and_then(|()| solver.solve(u.into(), u))
    });
    assert!(distance(&mixed, &solution, exact) < 1e-13);
}

/// Gives `coefficients` the values of `formula` on the Dirichlet walls across `axis`.
fn put_walls(
    space: &Space,
    axis: usize,
    formula: impl Fn([f64; 3], usize) -> f64,
    output: &mut Field,
) {
    let mut shape = local_shape(space, Side::Physical);
    shape[axis] = 2;
    let values = Field::from_shape_fn(shape, |index| {
        let coordinate = |d: usize| match d {
            _ if d == axis => [-1.0, 1.0][index[d]],
            _ if d < space.rank() => space.points(d).unwrap()[index[d]],
            _ => 0.0,
        };
        let component = index.slice().get(space.rank()).copied().unwrap_or(0);
        formula([0, 1, 2].map(coordinate), component).into()
    });
    let real = values.mapv(|x| x.re);
    let is_real = (0..space.rank()).any(|d| space.basis(0, d).spec().family == Family::FourierReal);
    space
        .forward_walls(axis, if is_real { (&real).into() } else { (&values).into() }, output.into())
        .unwrap();
}

/// Laplace's equation, with its wall values given on the grid.
pub fn try_walls_on_the_grid(comm: &Communicator) {
    let wall = |family, n| wall_basis(family, n, Boundary::Dirichlet, with_walls);
    let periodic = |family, n| basis(family, n, |spec| spec.retained = Some(n - 3));
    let harmonic = |[x, y, z]: [f64; 3], c: usize| {
        (1 + c) as f64 * x.cos() * (z + 0.3).cos() * (y * 2f64.sqrt()).exp() + y
    };
    let solve = |space: &Space, rhs: &mut Field| {
        let view = ViewMut::from(&mut *rhs);
        Solver::helmholtz(space, 1.0, 0.0).unwrap().solve(view.into(), view).unwrap();
        distance(space, rhs, harmonic)
    };
    for [first, last] in
        [[Family::FourierReal, Family::Fourier], [Family::Cosine, Family::FourierCentred]]
    {
        let bases = [periodic(first, 10), wall(Family::Chebyshev, 20), periodic(last, 8)];
        let mut options = SpaceOptions::default();
        options.grid = if comm.size() == 4 { vec![2, 2] } else { Vec::new() };
        let scalar = Space::new(comm, &bases, &options).unwrap();
        for space in [Space::vector(&[&scalar; 3]).unwrap(), scalar] {
            let mut rhs = Field::zeros(local_shape(&space, Side::Spectral));
            put_walls(&space, 1, harmonic, &mut rhs);
            let mut walls = rhs.slice_axis(Axis(1), (18..).into()).mapv(|_| f64::NAN.into());
            put_walls(&space, 1, harmonic, &mut walls);
            assert_eq!(walls, rhs.slice_axis(Axis(1), (18..).into()));
            assert!(solve(&space, &mut rhs) < 1e-13);
            let refused = space.forward_walls(0, (&rhs).into(), (&mut walls).into());
            assert_refused(refused, ErrorKind::Argument, "no basis along x has wall values");
        }
    }
    let duct =
        [wall(Family::Legendre, 18), wall(Family::Chebyshev, 20), periodic(Family::FourierReal, 8)];
    let space = named_space(comm, "xyz", &duct);
    let mut rhs = Field::zeros(local_shape(&space, Side::Spectral));
    (0..2).for_each(|axis| put_walls(&space, axis, harmonic, &mut rhs));
    assert!(solve(&space, &mut rhs) < 1e-12);
}

/// `u_xx + u_yy + δ_zz u = f`, with a periodic second difference along an untransformed axis.
pub fn try_differences_in_a_space(comm: &Communicator) {
    let (n, h) = (12, PI / 6.0);
    let bases = [
        basis(Family::FourierReal, 8, |spec| spec.nyquist = Nyquist::Zero),
        basis(Family::Rodft10, 7, |_| {}),
        basis(Family::Untransformed, n, |spec| spec.domain = Some([0.0, 2.0 * PI])),
    ];
    let mut options = SpaceOptions::default();
    options.threads = 2;
    let space = Space::new(comm, &bases, &options).unwrap();
    let (side, middle) = ([1.0 / (h * h)], [-2.0 / (h * h)]);
    let difference = Matrix::cyclic(n, &[(-1, &side), (0, &middle), (1, &side)]).unwrap();
    let solver =
        LineSolver::new(&[&difference, &Matrix::cyclic(n, &[(0, &[1.0])]).unwrap()]).unwrap();
    let [kx, ky] = [0, 1].map(|axis| space.wavenumbers(axis).unwrap());
    let coefficients = Array3::from_shape_fn([kx.len(), ky.len(), 2], |(i, j, term)| match term {
        _ if kx[i] == 4.0 => 0.0,
        0 => 1.0,
        _ => -kx[i] * kx[i] - ky[j] * ky[j],
    });
    let exact = |[x, y, z]: [f64; 3], _| (x + 2.0 * z).cos() * (3.0 * y).sin();
    let eigenvalue = -10.0 - (2.0 * h.sin() / h).powi(2);
    let f = coefficients_of(&space, |x, c| eigenvalue * exact(x, c));
    let mut fields =
        Array4::from_shape_fn([kx.len(), ky.len(), n, 2], |(i, j, k, field)| match field {
            _ if kx[i] == 4.0 => f64::NAN.into(),
            _ => f[[i, j, k]] * (field + 1) as f64,
        });
    let (view, coefficients) = (ViewMut::from(&mut fields), View::from(&coefficients));
    solver.solve_in(&space, 2, coefficients, view.into(), None, view).unwrap();
    let wrong_axis = solver.solve_in(&space, 1, coefficients, view.into(), None, view);
    assert_refused(wrong_axis, ErrorKind::Argument, "the solver has lines of 12; y has 7");
    assert!(fields.iter().all(|x| x.is_finite()));
    let second = fields.slice(s![.., .., .., 1]).to_owned().into_dyn();
    assert!(
        largest(&(values_of(&space, &second) - on_grid(&space, |x, c| 2.0 * exact(x, c)))) < 1e-13
    );
}
