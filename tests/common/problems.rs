//! Manufactured problems for operators and solvers, on any number of ranks.

use std::f64::consts::{FRAC_PI_2, PI};

use ndarray::{ArrayD, Axis, Dimension, IxDyn};
use num_complex::Complex64;
use shen::{
    Basis, BasisSpec, Boundary, Communicator, Family, FormOptions, Side, Solver, Space,
    SpaceOptions, ViewMut,
};

use super::oracle::{wall_basis, with_walls};

pub type Field = ArrayD<Complex64>;

pub const LAPLACIAN: &str = "inner(v, div(grad(u)))";
pub const STOKES: &str = "inner(v, div(grad(u)) - grad(p)) + inner(q, div(u))";

/// A function of one coordinate: `constant + cos(k x + phase)`.
#[derive(Clone, Copy)]
pub struct Wave {
    pub constant: f64,
    pub k: f64,
    pub phase: f64,
}

impl Wave {
    /// These vanish at ±1 in their value, in their slope, and in both.
    pub const DIRICHLET: Self = Self::new(PI, FRAC_PI_2);
    pub const NEUMANN: Self = Self::new(PI, 0.0);
    pub const CLAMPED: Self = Self { constant: 1.0, ..Self::NEUMANN };

    pub const fn new(k: f64, phase: f64) -> Self {
        Self { constant: 0.0, k, phase }
    }

    /// A periodic one with a mean.
    pub const fn periodic(k: f64) -> Self {
        Self { constant: 0.5, k, phase: 0.3 }
    }

    pub fn derivative(&self, order: usize, x: f64) -> f64 {
        let wave = (self.k * x + self.phase + order as f64 * FRAC_PI_2).cos();
        self.k.powi(order as i32) * wave + if order == 0 { self.constant } else { 0.0 }
    }
}

/// A derivative at `x` of a product of waves, which has one order for each axis that is listed.
pub fn derivative(waves: &[Wave], axes: &[usize], x: &[f64]) -> f64 {
    let order = |axis| axes.iter().filter(|&&other| other == axis).count();
    waves.iter().enumerate().map(|(axis, wave)| wave.derivative(order(axis), x[axis])).product()
}

/// The Laplacian of that derivative.
pub fn laplacian(waves: &[Wave], axes: &[usize], x: &[f64]) -> f64 {
    (0..waves.len()).map(|axis| derivative(waves, &[axes, &[axis; 2]].concat(), x)).sum()
}

pub fn bilaplacian(waves: &[Wave], x: &[f64]) -> f64 {
    (0..waves.len()).map(|axis| laplacian(waves, &[axis; 2], x)).sum()
}

pub fn fourier(n: usize) -> Basis {
    Basis::new(&BasisSpec::new(Family::Fourier, n)).unwrap()
}

pub fn homogeneous(family: Family, n: usize, boundary: Boundary) -> Basis {
    wall_basis(family, n, boundary, |_| ())
}

pub fn space(comm: &Communicator, bases: &[Basis]) -> Space {
    Space::new(comm, bases, &SpaceOptions::default()).unwrap()
}

pub fn serial(bases: &[Basis]) -> Space {
    space(&Communicator::serial(), bases)
}

pub fn solver(space: &Space, form: &str) -> shen::Result<Solver> {
    Solver::new(space, form, &FormOptions::default())
}

/// This rank's block of zeros, with a last axis for the components.
pub fn zeros(space: &Space, side: Side) -> Field {
    Field::zeros([space.block(side).count, vec![space.components()]].concat())
}

/// This rank's values of `f(component, x)`.
pub fn sample(space: &Space, f: impl Fn(usize, &[f64]) -> Complex64) -> Field {
    let rank = space.rank();
    Field::from_shape_fn(zeros(space, Side::Physical).shape(), |index| {
        let x: Vec<_> = (0..rank).map(|axis| space.points(axis).unwrap()[index[axis]]).collect();
        f(index[rank], &x)
    })
}

pub fn inner(space: &Space, values: &Field) -> Field {
    let mut products = zeros(space, Side::Spectral);
    space.inner(values.into(), None, (&mut products).into()).unwrap();
    products
}

pub fn backward(space: &Space, coefficients: &Field) -> Field {
    let mut values = zeros(space, Side::Physical);
    space.backward(coefficients.into(), (&mut values).into()).unwrap();
    values
}

/// The largest difference on this rank. NaN counts as infinite.
pub fn distance(a: &Field, b: &Field) -> f64 {
    (a - b).fold(0.0, |max, x| if x.is_nan() { f64::INFINITY } else { x.norm().max(max) })
}

/// The space with no conditions and all modes.
pub fn plain(space: &Space) -> Space {
    let plain = |axis| {
        let mut spec = space.basis(0, axis).spec().clone();
        (spec.boundary, spec.wall_values, spec.retained) = (Boundary::None, None, None);
        Basis::new(&spec).unwrap()
    };
    space.component(0).unwrap().derive(&(0..space.rank()).map(plain).collect::<Vec<_>>()).unwrap()
}

/// The coefficients of `f`, with its own wall values where the space has slots for them.
pub fn coefficients(space: &Space, f: impl Fn(usize, &[f64]) -> Complex64) -> Field {
    let mut series = zeros(space, Side::Spectral);
    let view = ViewMut::from(&mut series);
    plain(space).forward((&sample(space, f)).into(), None, view).unwrap();
    space.from_plain(view.into(), view).unwrap();
    series
}

/// The solution for the forcing `f`, with the wall values of the coefficients `exact`.
pub fn solution(
    space: &Space,
    solver: &Solver,
    exact: &Field,
    f: impl Fn(usize, &[f64]) -> Complex64,
) -> Field {
    let (mut u, start) = (inner(space, &sample(space, f)), space.block(Side::Spectral).start);
    for (index, value) in u.indexed_iter_mut() {
        let basis = |axis| space.basis(index[space.rank()], axis);
        if start.iter().enumerate().any(|(axis, s)| s + index[axis] >= basis(axis).dimension()) {
            *value = exact[index.slice()];
        }
    }
    let view = ViewMut::from(&mut u);
    solver.solve(view.into(), view).unwrap();
    u
}

/// The error on this rank's grid of a solve whose solution is the product of `waves`.
pub fn solve_error(
    space: &Space,
    solver: &Solver,
    waves: &[Wave],
    f: impl Fn(&[f64]) -> Complex64,
) -> f64 {
    let exact = |_, x: &[f64]| derivative(waves, &[], x).into();
    let u = solution(space, solver, &coefficients(space, exact), |_, x| f(x));
    distance(&backward(space, &u), &sample(space, exact))
}

/// The error of a Poisson solve.
pub fn poisson_error(space: &Space, waves: &[Wave]) -> f64 {
    solve_error(space, &solver(space, LAPLACIAN).unwrap(), waves, |x| {
        laplacian(waves, &[], x).into()
    })
}

/// The errors with two walls, with two walls and a periodic axis, and with three walls.
pub fn several_wall_errors(comm: &Communicator, family: Family) -> [f64; 3] {
    let moving = |n, boundary| wall_basis(family, n, boundary, with_walls);
    let fixed = |n| homogeneous(family, n, Boundary::Dirichlet);
    let (wavy, sine) = (Wave::new(2.0, 0.4), Wave::DIRICHLET);
    let duct = [moving(24, Boundary::Dirichlet), fourier(6), moving(23, Boundary::Neumann)];
    let cube = [fixed(24), moving(22, Boundary::Dirichlet), moving(23, Boundary::Dirichlet)];
    [
        poisson_error(&space(comm, &[fixed(30), fixed(27)]), &[sine; 2]),
        poisson_error(&space(comm, &duct), &[wavy, Wave::periodic(2.0), wavy]),
        poisson_error(&space(comm, &cube), &[sine, wavy, wavy]),
    ]
}

/// The errors of `∇⁴u` with clamped walls, and of `∇⁴u - 30 ∇²u + 5u` with wall values.
pub fn plate_errors(comm: &Communicator, family: Family, n: usize) -> [f64; 2] {
    let clamped = [n, n + 1].map(|n| homogeneous(family, n, Boundary::Clamped));
    let (plate, waves) = (space(comm, &clamped), [Wave::CLAMPED; 2]);
    let solver = Solver::biharmonic(&plate, 1.0, 0.0, 0.0).unwrap();
    let fixed = solve_error(&plate, &solver, &waves, |x| bilaplacian(&waves, x).into());

    let moving = [(n + 1, [0.0, 1.0]), (n, [-0.5, 1.0])].map(|(n, domain)| {
        wall_basis(family, n, Boundary::Clamped, |spec| {
            spec.domain = Some(domain);
            with_walls(spec);
        })
    });
    let (cavity, waves) = (space(comm, &moving), [Wave::new(3.0, 0.4), Wave::new(2.0, 1.0)]);
    let solver = Solver::biharmonic(&cavity, 1.0, -30.0, 5.0).unwrap();
    let f = |x: &[f64]| {
        bilaplacian(&waves, x) - 30.0 * laplacian(&waves, &[], x) + 5.0 * derivative(&waves, &[], x)
    };
    [fixed, solve_error(&cavity, &solver, &waves, |x| f(x).into())]
}

/// Velocity and pressure in a channel with walls along y. The pressure has `missing` fewer modes.
pub fn stokes_space(comm: &Communicator, family: Family, n: usize, missing: usize) -> Space {
    let with = |wall| [fourier(8), wall, fourier(6)];
    let velocity = space(comm, &with(wall_basis(family, n, Boundary::Dirichlet, with_walls)));
    let pressure = wall_basis(family, n, Boundary::None, |spec| spec.retained = Some(n - missing));
    let pressure = velocity.derive(&with(pressure)).unwrap();
    Space::mixed(&[&Space::vector(&[&velocity; 3]).unwrap(), &pressure]).unwrap()
}

/// The errors of the velocity and of the pressure, and the largest coefficient of the divergence.
pub fn stokes_errors(comm: &Communicator, family: Family, n: usize) -> [f64; 3] {
    let space = stokes_space(comm, family, n, 2);
    let potential = [Wave::periodic(2.0), Wave::new(2.5, 0.7), Wave::periodic(1.0)];
    // The pressure is odd in y, so that its constant is zero in both families.
    let pressure = [Wave::periodic(1.0), Wave::new(2.0, FRAC_PI_2), Wave::periodic(2.0)];
    // The velocity is the curl of (ψ, ψ, ψ).
    let curl = |of: &dyn Fn(usize) -> f64, c: usize| of((c + 1) % 3) - of((c + 2) % 3);
    let exact = |c: usize, x: &[f64]| match c {
        3 => derivative(&pressure, &[], x).into(),
        _ => curl(&|axis| derivative(&potential, &[axis], x), c).into(),
    };
    let f = |c: usize, x: &[f64]| match c {
        3 => Complex64::ZERO,
        _ => (curl(&|axis| laplacian(&potential, &[axis], x), c) - derivative(&pressure, &[c], x))
            .into(),
    };
    let u = solution(&space, &solver(&space, STOKES).unwrap(), &coefficients(&space, exact), f);
    let errors = backward(&space, &u) - sample(&space, exact);
    let largest = |values: ndarray::ArrayViewD<Complex64>| {
        distance(&values.to_owned(), &Field::zeros(IxDyn(&[])))
    };
    let (velocity, pressure) = errors.view().split_at(Axis(3), 3);

    let mut series = u.clone();
    space.to_plain((&u).into(), (&mut series).into()).unwrap();
    let mut divergence = series.index_axis(Axis(3), 1).to_owned();
    let view = ViewMut::from(&mut divergence);
    plain(&space).basis(0, 1).differentiate(1, 1, view.into(), view).unwrap();
    for (index, value) in divergence.indexed_iter_mut() {
        for axis in [0, 2] {
            let k = space.wavenumbers(axis).unwrap()[index[axis]];
            *value += Complex64::I * k * series[[index[0], index[1], index[2], axis]];
        }
    }
    [largest(velocity), largest(pressure), largest(divergence.view())]
}
