//! Trials of the integrators, which run alike on any number of ranks.

use fastrand::Rng;
use ndarray::Dimension;
use num_complex::Complex64;
use shen::{
    Boundary, Communicator, Element, Equation, Error, ErrorKind, Family, FormOptions, Integrator,
    Scheme, Side, Space, Stage, View, ViewMut,
};

use super::direct::Field;
use super::fields::{
    assert_refused, coefficients_of, distance, local_shape, named_space, on_grid, through,
    values_of,
};
use super::oracle::wall_basis;
use super::stored::Stored;
use super::trials::basis;

pub const SCHEMES: [Scheme; 4] =
    [Scheme::Rk4, Scheme::LowStorageImex, Scheme::Imex3, Scheme::Etdrk4];

/// `(1 - β∇²) u_t = ν∇²u - u² + f`, with the solution `u = base + cos(2t)·shape`.
pub struct Problem {
    pub space: Space,
    parts: Parts,
    pub nu: f64,
}

/// The base, the shape and the shape's Laplacian at a point. The base has none.
type Parts = fn([f64; 3]) -> [f64; 3];

const BETA: f64 = 0.1;

impl Problem {
    /// With no wall axis, one or two. The walls have values.
    pub fn new(comm: &Communicator, walls: usize) -> Self {
        let ring = |n| basis(Family::Fourier, n, |_| {});
        let couette = wall_basis(Family::Chebyshev, 6, Boundary::Dirichlet, |s| {
            s.wall_values = Some(vec![0.0, 2.0])
        });
        let (bases, parts): (_, Parts) = match walls {
            0 => ([ring(5), ring(6)], |[x, y, _]| [1.0, (x + y).sin(), -2.0 * (x + y).sin()]),
            1 => ([ring(5), couette], |[x, y, _]| {
                [1.0 + y, (1.0 - y * y) * x.cos(), (y * y - 3.0) * x.cos()]
            }),
            _ => (
                [wall_basis(Family::Legendre, 5, Boundary::Neumann, |_| {}), couette],
                |[x, y, _]| {
                    let (across, along) = (1.0 - y * y, x * x * x / 3.0 - x);
                    [1.0 + y, across * along, 2.0 * x * across - 2.0 * along]
                },
            ),
        };
        Self { space: named_space(comm, "xy", &bases), parts, nu: 0.3 }
    }

    fn exact(&self, at: [f64; 3], t: f64) -> f64 {
        let [base, shape, _] = (self.parts)(at);
        base + (2.0 * t).cos() * shape
    }

    pub fn start(&self) -> Field {
        coefficients_of(&self.space, |at, _| self.exact(at, 0.0))
    }

    pub fn equation(&self) -> Equation {
        let options = FormOptions::default().parameter("nu", self.nu).parameter("beta", BETA);
        Equation::new(
            &self.space,
            "inner(v, u - beta*div(grad(u)))",
            "nu*inner(v, div(grad(u)))",
            &options,
        )
    }

    pub fn nonlinear(&self, stage: &Stage, equation: usize) -> shen::Result<()> {
        let (space, t) = (&self.space, stage.time());
        let forcing = on_grid(space, |at, _| {
            let [_, shape, laplacian] = (self.parts)(at);
            let linear = -2.0 * (2.0 * t).sin() * (shape - BETA * laplacian)
                - self.nu * (2.0 * t).cos() * laplacian;
            linear + self.exact(at, t).powi(2)
        });
        let values = forcing - values_of(space, &read(stage.state(equation))).mapv(|u| u * u);
        write(
            &through((Side::Physical, &values), (space, Side::Spectral), |f, n| {
                space.inner(f, None, n)
            }),
            stage.term(equation),
        );
        Ok(())
    }

    /// The largest error at `t = 1`, after steps that are alternately short and long.
    pub fn error(&self, scheme: Scheme, steps: usize, element: Element) -> f64 {
        let (start, mut rng) =
            (self.start(), Rng::with_seed((steps + self.space.communicator().rank()) as u64));
        let mut state = Stored::random(&mut rng, element, start.shape()).with(&start);
        let (mut integrator, mut t) = (Integrator::new(scheme, &[self.equation()]).unwrap(), 0.0);
        for dt in (0..steps).map(|step| [0.8, 1.2][step % 2] / steps as f64) {
            integrator.step(t, dt, &[state.output()], |stage| self.nonlinear(stage, 0)).unwrap();
            t += dt;
        }
        let errors = values_of(&self.space, &state.field())
            - on_grid(&self.space, |at, _| self.exact(at, 1.0));
        let mut norm = [0.0];
        self.space.norm((&errors).into(), (&mut norm[..]).into()).unwrap();
        norm[0]
    }
}

pub fn read(view: View) -> Field {
    Field::from_shape_fn(view.shape(), |index| view.get(index.slice()))
}

pub fn write(field: &Field, view: ViewMut) {
    field.indexed_iter().for_each(|(index, &value)| view.set(index.slice(), value));
}

/// Halving the step must divide the error by two to the scheme's order.
pub fn try_orders(comm: &Communicator) {
    for walls in 0..3 {
        let mut problem = Problem::new(comm, walls);
        let cases = SCHEMES
            .into_iter()
            .zip([4.0, 2.0, 3.0, 4.0])
            .map(|(scheme, order)| (scheme, 2.0, order));
        let others = [(Scheme::LowStorageImex, 0.0, 3.0), (Scheme::Imex2, 2.0, 2.0)];
        for (scheme, nu, order) in cases.chain(others) {
            if scheme == Scheme::Etdrk4 && walls > 0 {
                continue;
            }
            problem.nu = nu;
            let steps = if (scheme, order) == (Scheme::LowStorageImex, 2.0) { 320 } else { 80 };
            let [coarse, fine] =
                [steps, 2 * steps].map(|steps| problem.error(scheme, steps, Element::ComplexF64));
            let found = (coarse / fine).log2();
            println!(
                "{scheme:?} with {walls} wall axes and nu = {nu}: order {found:.2}, error {fine:.1e}"
            );
            assert!(
                (found - order).abs() < 0.2,
                "{scheme:?} with {walls} wall axes has order {found}"
            );
        }
    }
}

/// `u_t = w`, `w_t = u_xx` on all ranks, with `m_t = -m` on each rank alone.
pub fn try_several_equations(comm: &Communicator) {
    let space = named_space(
        comm,
        "xy",
        &[basis(Family::FourierReal, 8, |_| {}), basis(Family::Fourier, 3, |_| {})],
    );
    let alone =
        named_space(&Communicator::serial(), "y", &[basis(Family::Untransformed, 2, |_| {})]);
    let options = FormOptions::default();
    let curvature = shen::Operator::new(&space, &space, "inner(v, Dx(u, x, 2))", &options).unwrap();
    let mass = shen::Operator::new(&space, &space, "inner(v, u)", &options).unwrap();
    let wave = Equation::new(&space, "inner(v, u)", "0", &options);
    let decay =
        Equation::new(&alone, "inner(v, u)", "-inner(v, rate*u)", &options.parameter("rate", 9.0));
    for scheme in SCHEMES {
        let mut integrator =
            Integrator::new(scheme, &[decay.clone(), wave.clone(), wave.clone()]).unwrap();
        integrator.set_parameter("rate", 1.0).unwrap();
        let mut u = coefficients_of(&space, |[x, y, _], _| (2.0 * x + y).cos());
        let (mut w, mut mean) = (Field::zeros(local_shape(&space, Side::Spectral)), [1.0, 2.0]);
        for _ in 0..100 {
            let states = [(&mut mean[..]).into(), (&mut u).into(), (&mut w).into()];
            let routine = |stage: &Stage| {
                write(&Field::zeros(vec![2]), stage.term(0));
                mass.apply(stage.state(2), stage.term(1))?;
                curvature.apply(stage.state(1), stage.term(2))
            };
            integrator.step(0.0, 0.01, &states, routine).unwrap();
        }
        assert!(
            distance(&space, &u, |[x, y, _], _| (2.0 * x + y).cos() * 2f64.cos()) < 1e-6,
            "{scheme:?}"
        );
        assert!((mean[1] - 2.0 * (-1f64).exp()).abs() < 1e-5, "{scheme:?}");
    }
}

/// A routine that fails on the last rank, before or after a collective call, and a bad argument
/// on that rank alone. The integrator must work afterwards.
pub fn try_failures(comm: &Communicator) {
    let (problem, is_last) = (Problem::new(comm, 1), comm.rank() + 1 == comm.size());
    let mut integrator = Integrator::new(Scheme::LowStorageImex, &[problem.equation()]).unwrap();
    let fail = |now: bool| {
        if now && is_last { Err(Error::new(ErrorKind::Callback, "blown up")) } else { Ok(()) }
    };
    for early in [true, false] {
        let (mut state, mut values) = (problem.start(), on_grid(&problem.space, |_, _| 0.0));
        let outcome = integrator.step(0.0, 0.1, &[(&mut state).into()], |stage| {
            fail(early && stage.index() == 1)?;
            problem.space.backward(stage.state(0), (&mut values).into())?;
            problem.space.inner((&values).into(), None, stage.term(0))?;
            fail(!early)
        });
        assert_refused(outcome, ErrorKind::Callback, "blown up");
    }
    let (mut state, start) = (problem.start(), problem.start());
    let outcome = integrator.step_linear(if is_last { -1.0 } else { 0.1 }, &[(&mut state).into()]);
    assert_refused(outcome, ErrorKind::Argument, "dt is -1");
    assert_eq!(state, start);
    integrator
        .step(0.0, 0.01, &[(&mut state).into()], |stage| problem.nonlinear(stage, 0))
        .unwrap();
    assert!(
        distance(&problem.space, &state, |at, _| Complex64::from(problem.exact(at, 0.01))) < 1e-6
    );
}
