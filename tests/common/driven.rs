//! Trials of walls that move and of pressures, against exact solutions, on any number of ranks.

use fastrand::Rng;
use ndarray::Dimension;
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, Element, Equation, Error, ErrorKind, Family, FormOptions,
    Integrator, Precision, Routines, Scheme, Side, Space, SpaceOptions, Stage, ViewMut, WallValues,
};

use super::direct::Field;
use super::fields::{
    assert_refused, coefficients_of, largest, local_shape, on_grid, through, values_of, with_basis,
};
use super::oracle::{wall_basis, with_walls};
use super::stepping::{read, write};
use super::stored::Stored;
use super::trials::{basis, random_block};

pub const IMPLICIT: [(Scheme, f64); 3] =
    [(Scheme::LowStorageImex, 2.0), (Scheme::Imex2, 2.0), (Scheme::Imex3, 3.0)];

/// A space with two threads. With a seed, its spectral blocks may split any axis.
fn space_of(comm: &Communicator, bases: &[Basis], seed: Option<u64>) -> Space {
    let (mut options, shape) = (SpaceOptions::default(), bases.iter().map(Basis::spectral_len));
    let shape: Vec<_> = shape.collect();
    options.threads = if comm.size() == 1 { 2 } else { 1 };
    options.spectral_block = seed.map(|seed| random_block(&mut Rng::with_seed(seed), comm, &shape));
    Space::new(comm, bases, &options).unwrap()
}

/// A polynomial function of the point and the component, with its own wall values.
fn series(space: &Space, formula: impl Fn([f64; 3], usize) -> f64) -> Field {
    let plain = |component: usize| {
        let unconditioned = |axis| {
            let mut spec = space.basis(component, axis).spec().clone();
            (spec.boundary, spec.wall_values) = (Boundary::None, None);
            Basis::new(&spec).unwrap()
        };
        space.derive(&(0..space.rank()).map(unconditioned).collect::<Vec<_>>()).unwrap()
    };
    let mut parts: Vec<_> = (0..space.components()).map(plain).collect();
    let plain = match parts.len() {
        1 => parts.remove(0),
        _ => Space::mixed(&parts.iter().collect::<Vec<_>>()).unwrap(),
    };
    let coefficients = coefficients_of(&plain, formula);
    through((Side::Spectral, &coefficients), (space, Side::Spectral), |a, u| space.from_plain(a, u))
}

/// Gives `walls` the wall values of `series`. A single wall axis is axis 1, with two conditions.
fn write_walls(space: &Space, series: &Field, walls: ViewMut) {
    if walls.shape() == series.shape() && space.basis(0, 0).spec().wall_values.is_some() {
        return write(series, walls);
    }
    let (start, first) = (space.block(Side::Spectral).start[1], space.shape(Side::Spectral)[1] - 2);
    for (mut index, &value) in series.indexed_iter().filter(|(index, _)| start + index[1] >= first)
    {
        index[1] = start + index[1] - first;
        walls.set(index.slice(), value);
    }
}

fn write_inner(space: &Space, values: &Field, term: ViewMut) {
    let inner = |f: shen::View, n: ViewMut| space.inner(f, None, n);
    write(&through((Side::Physical, values), (space, Side::Spectral), inner), term);
}

/// The norm over all ranks of each component of `series - formula`.
fn errors(space: &Space, series: &Field, formula: impl Fn([f64; 3], usize) -> f64) -> Vec<f64> {
    let errors = (values_of(space, series) - on_grid(space, formula)).mapv(|error| error.norm());
    let norm = |component| {
        let last = ndarray::Axis(space.rank());
        let own = if space.parts().is_empty() {
            errors.view()
        } else {
            errors.index_axis(last, component)
        };
        let mut norm = [0.0];
        space.component(component).unwrap().norm(own.into(), (&mut norm[..]).into()).unwrap();
        norm[0]
    };
    (0..space.components()).map(norm).collect()
}

fn walled_spaces(comm: &Communicator) -> [Space; 3] {
    let wall = |family, n, boundary| wall_basis(family, n, boundary, with_walls);
    let one =
        [basis(Family::FourierReal, 4, |_| {}), wall(Family::Chebyshev, 6, Boundary::Dirichlet)];
    let two = [wall(Family::Legendre, 5, Boundary::Neumann), one[1].clone()];
    let split = (0..).find(|&seed| {
        let block = random_block(&mut Rng::with_seed(seed), comm, &[3, 6]);
        comm.size() == 1 || block.count[1] < 6
    });
    [space_of(comm, &one, None), space_of(comm, &two, None), space_of(comm, &one, split)]
}

/// `u_t = ν∇²u + f` with `u = cos(2t + 1) X(x) (1 + y + y³)`, after an equation with walls at rest.
pub fn try_moving_walls(comm: &Communicator) {
    const NU: f64 = 0.1;
    for (case, space) in walled_spaces(comm).iter().enumerate() {
        let shape_and_laplacian = |[x, y, _]: [f64; 3]| {
            let [along, curved] =
                if case == 1 { [x * x * x + x, 6.0 * x] } else { [1.0 + x.sin(), -x.sin()] };
            let across = 1.0 + y + y * y * y;
            [along * across, curved * across + 6.0 * y * along]
        };
        let exact = |t: f64| move |at, _| (2.0 * t + 1.0).cos() * shape_and_laplacian(at)[0];
        let shape = series(space, |at, _| shape_and_laplacian(at)[0]);
        let at_time = |t: f64| &shape * Complex64::from((2.0 * t + 1.0).cos());
        let options = FormOptions::default().parameter("nu", NU);
        let equation = Equation::new(space, "inner(v, u)", "nu*inner(v, div(grad(u)))", &options);
        let mut nonlinear = |stage: &Stage| {
            let phase = 2.0 * stage.time() + 1.0;
            let force = on_grid(space, |at, _| {
                let [shape, laplacian] = shape_and_laplacian(at);
                -2.0 * phase.sin() * shape - NU * phase.cos() * laplacian
            });
            write(&Field::zeros(shape.shape()), stage.term(0));
            write_inner(space, &force, stage.term(1));
            Ok(())
        };
        let mut walls = |walls: &WallValues| {
            write_walls(space, &at_time(walls.time()), walls.values(1));
            Ok(())
        };
        for (scheme, order) in IMPLICIT.into_iter().chain([(Scheme::Rk4, 4.0)]) {
            let mut integrator =
                Integrator::new(scheme, &[equation.clone(), equation.clone()]).unwrap();
            let steps = if scheme == Scheme::Imex2 { 48 } else { 16 };
            let [coarse, fine] = [steps, 2 * steps].map(|steps| {
                let (mut rng, dt) = (Rng::with_seed(steps), 0.25 / steps as f64);
                let mut state = Stored::random(&mut rng, Element::ComplexF64, shape.shape())
                    .with(&at_time(0.0));
                let mut resting = series(space, |[_, y, _], _| 3.0 - y);
                for time in (0..steps).map(|step| step as f64 * dt) {
                    let routines = Routines::default().nonlinear(&mut nonlinear).walls(&mut walls);
                    integrator
                        .step_with(time, dt, &[(&mut resting).into(), state.output()], routines)
                        .unwrap();
                }
                assert!(errors(space, &resting, |[_, y, _], _| 3.0 - y)[0] < 1e-12);
                errors(space, &state.field(), exact(0.25))[0]
            });
            let found = (coarse / fine).log2();
            println!(
                "{scheme:?} with moving walls in case {case}: order {found:.2}, error {fine:.1e}"
            );
            assert!(found > order - 0.2 && fine < 1e-5, "{scheme:?} in case {case}");
        }

        let mut integrator = Integrator::new(Scheme::Imex3, &[equation]).unwrap();
        let mut stuck = |_: &WallValues| match comm.rank() {
            0 => Err(Error::new(ErrorKind::Callback, "stuck")),
            _ => Ok(()),
        };
        let routines = Routines::default().walls(&mut stuck);
        let outcome = integrator.step_with(0.0, 0.1, &[(&mut at_time(0.0)).into()], routines);
        assert_refused(outcome, ErrorKind::Callback, "the routine for wall values failed");
    }
}

/// `set_walls` against a trip to the grid and back.
pub fn try_set_walls(comm: &Communicator) {
    let [one, two, _] = walled_spaces(comm);
    let clamped =
        with_basis(&one, 1, wall_basis(Family::Chebyshev, 6, Boundary::Clamped, with_walls));
    let plain = with_basis(&one, 1, basis(Family::Chebyshev, 6, |_| {}));
    let mixed = Space::mixed(&[&one, &plain, &clamped]).unwrap();
    let cut = with_basis(&one, 0, basis(Family::FourierReal, 4, |spec| spec.retained = Some(1)));
    for (space, conditions) in [(one, Some(2)), (mixed, Some(4)), (cut, Some(2)), (two, None)] {
        let old = series(&space, |[x, y, _], c| (x * y + c as f64).cos());
        let mut shape = local_shape(&space, Side::Spectral);
        shape[1] = conditions.unwrap_or(shape[1]);
        let walls = Field::from_shape_fn(shape, |index| {
            (1.0 + index.slice().iter().sum::<usize>() as f64).sin().into()
        });
        let forward = |f: shen::View, u: ViewMut| space.forward(f, Some((&walls).into()), u);
        let mut expected =
            through((Side::Physical, &values_of(&space, &old)), (&space, Side::Spectral), forward);
        if space.basis(0, 0).spec().retained.is_some() {
            let start = space.block(Side::Spectral).start[0];
            let dropped = expected.indexed_iter_mut().filter(|(index, _)| start + index[0] > 0);
            dropped.for_each(|(_, value)| *value = Complex64::ZERO);
        }
        for (element, limit) in [(Element::ComplexF64, 1e-13), (Element::ComplexF32, 1e-5)] {
            let stored = |seed, field: &Field| {
                Stored::random(&mut Rng::with_seed(seed), element, field.shape()).with(field)
            };
            let mut state = stored(1, &old);
            space.set_walls(stored(2, &walls).input(), state.output()).unwrap();
            let error = largest(&(state.field() - &expected));
            assert!(error < limit, "{space:?}: {error:e}");
        }
    }
}

/// `u_t = ∇²u - ∇p - u + f`, `div u = 0`. The stream function is `cos(2t + 1) Y(y) sin(x)`, and
/// `p = sin(3t + 1) y cos(x)`. The friction `-u` is in `N`.
pub struct StokesFlow {
    pub space: Space,
    /// Whether the walls move, along themselves and across. If not, `Y = (1 - y²)²`.
    moves: bool,
    /// The coefficients of the velocity for an amplitude of 1.
    shape: Field,
}

impl StokesFlow {
    pub fn new(comm: &Communicator, moves: bool) -> Self {
        let across = wall_basis(Family::Chebyshev, 8, Boundary::Dirichlet, with_walls);
        let velocity = space_of(comm, &[basis(Family::FourierReal, 6, |_| {}), across], None);
        let pressure =
            with_basis(&velocity, 1, basis(Family::Chebyshev, 8, |s| s.retained = Some(6)));
        let space = Space::mixed(&[&Space::vector(&[&velocity; 2]).unwrap(), &pressure]).unwrap();
        let mut flow = Self { space, moves, shape: Field::zeros(vec![0]) };
        flow.shape = series(&flow.space, |at, c| flow.velocity(at, c)[0]);
        flow
    }

    pub fn integrator(&self, scheme: Scheme) -> Integrator {
        let linear = "inner(v, div(grad(u)) - grad(p)) + inner(q, div(u))";
        let equation = Equation::new(&self.space, "inner(v, u)", linear, &FormOptions::default());
        Integrator::new(scheme, &[equation]).unwrap()
    }

    /// The velocity for an amplitude of 1, and its Laplacian.
    fn velocity(&self, [x, y, _]: [f64; 3], component: usize) -> [f64; 2] {
        let (w, odd) = (1.0 - y * y, f64::from(self.moves));
        let stream = [
            w * w + odd * y.powi(3),
            -4.0 * y * w + odd * 3.0 * y * y,
            12.0 * y * y - 4.0 + odd * 6.0 * y,
            24.0 * y + odd * 6.0,
        ];
        let (first, wave) = if component == 0 { (1, x.sin()) } else { (0, -x.cos()) };
        [stream[first] * wave, (stream[first + 2] - stream[first]) * wave]
    }

    fn exact(&self, t: f64) -> impl Fn([f64; 3], usize) -> f64 {
        move |at, component| match component {
            2 => (3.0 * t + 1.0).sin() * at[1] * at[0].cos(),
            _ => (2.0 * t + 1.0).cos() * self.velocity(at, component)[0],
        }
    }

    /// The exact velocity, with a wrong pressure.
    pub fn start(&self, t: f64, precision: Precision) -> Stored {
        let field =
            series(&self.space, |at, c| if c == 2 { 9.0 * at[1] } else { self.exact(t)(at, c) });
        Stored::plain(self.space.element(Side::Spectral, precision), field.shape()).with(&field)
    }

    /// The errors of the velocity and of the pressure.
    pub fn errors(&self, state: &Stored, t: f64) -> [f64; 2] {
        let errors = errors(&self.space, &state.field(), self.exact(t));
        [errors[0] + errors[1], errors[2]]
    }

    pub fn with_routines<R>(&self, call: impl FnOnce(Routines) -> R) -> R {
        let space = &self.space;
        let mut nonlinear = |stage: &Stage| {
            let (phase, push) = (2.0 * stage.time() + 1.0, (3.0 * stage.time() + 1.0).sin());
            let force = on_grid(space, |at @ [x, y, _], component| {
                let [shape, laplacian] = self.velocity(at, component);
                let gradient = [-y * x.sin(), x.cos(), 0.0][component];
                (phase.cos() - 2.0 * phase.sin()) * shape - phase.cos() * laplacian
                    + push * gradient
            });
            let is_velocity = on_grid(space, |_, component| f64::from(component < 2));
            let values = (force - values_of(space, &read(stage.state(0)))) * is_velocity;
            write_inner(space, &values, stage.term(0));
            Ok(())
        };
        let mut walls = |walls: &WallValues| {
            let amplitude = Complex64::from((2.0 * walls.time() + 1.0).cos());
            write_walls(space, &(&self.shape * amplitude), walls.values(0));
            Ok(())
        };
        let routines = Routines::default().nonlinear(&mut nonlinear);
        call(if self.moves { routines.walls(&mut walls) } else { routines })
    }
}

/// A step's pressure is of second order, and that of `solve_multipliers` has the velocity's order.
pub fn try_pressure_orders(comm: &Communicator, moves: bool) {
    let flow = StokesFlow::new(comm, moves);
    for (scheme, order) in IMPLICIT {
        let mut integrator = flow.integrator(scheme);
        let [coarse, fine] = [16, 32].map(|steps| {
            let (mut state, dt) = (flow.start(0.0, Precision::Double), 0.02 / f64::from(steps));
            for time in (0..steps).map(|step| f64::from(step) * dt) {
                flow.with_routines(|all| integrator.step_with(time, dt, &[state.output()], all))
                    .unwrap();
            }
            let [velocity, stepped] = flow.errors(&state, 0.02);
            flow.with_routines(|all| {
                integrator.solve_multipliers(0.02, dt, &[state.output()], all)
            })
            .unwrap();
            let [same, solved] = flow.errors(&state, 0.02);
            assert_eq!(same, velocity);
            [velocity, stepped, solved]
        });
        let found = [0, 1, 2].map(|i| (coarse[i] / fine[i]).log2());
        println!("{scheme:?}, walls move: {moves}; orders {found:.2?}, errors {fine:?}");
        assert!(found.iter().zip([order, 2.0, order]).all(|(found, order)| *found > order - 0.2));
    }
}

/// However short a step is, the velocity stays and the pressure is right.
pub fn try_slivers(comm: &Communicator) {
    let cases = [
        (Precision::Double, [1e-11, 1e-15, 1e-300, 5e-324], [1e-12, 1e-7]),
        (Precision::Single, [1e-7, 1e-15, 1e-42, 1e-300], [1e-4, 5e-3]),
    ];
    for flow in [false, true].map(|moves| StokesFlow::new(comm, moves)) {
        for (scheme, _) in IMPLICIT {
            let mut integrator = flow.integrator(scheme);
            for (precision, steps, [near, after_rates]) in cases {
                for dt in steps {
                    let mut state = flow.start(0.7, precision);
                    flow.with_routines(|all| integrator.step_with(0.7, dt, &[state.output()], all))
                        .unwrap();
                    let [velocity, pressure] = flow.errors(&state, 0.7 + dt);
                    assert!(
                        velocity < near && pressure < if flow.moves { after_rates } else { near },
                        "{scheme:?}, dt = {dt:e}, {precision:?}: {velocity:e}, {pressure:e}"
                    );
                }
            }
        }
    }
}
