//! Trials of nonlinearities and fused steps, which run alike on any number of ranks.

use fastrand::Rng;
use ndarray::Dimension;
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, Element, Equation, Error, ErrorKind, Family, FormOptions,
    Integrator, Nonlinearity, Operator, Padding, Points, Precision, Projection, Projector,
    Routines, Scalar, Scheme, Side, Space, SpaceOptions, Stage, View, ViewMut, WallValues,
};

use super::direct::Field;
use super::fields::{
    assert_refused, coefficients_of, largest, local_shape, named_space, on_grid, through,
    with_basis,
};
use super::oracle::{narrow, wall_basis, widen};
use super::stepping::{SCHEMES, read};
use super::stored::Stored;
use super::trials::basis;

/// An equation whose `N` is that of [`products`].
pub struct Case {
    pub space: Space,
    /// The scalar space without conditions.
    plain: Space,
    padding: Vec<Padding>,
    /// Those of `M` and `L`.
    forms: [&'static str; 2],
    factors: (&'static str, usize),
    terms: (&'static str, usize),
    options: FormOptions,
    has_constraint: bool,
}

/// The number of cases.
pub const CASES: usize = 10;

impl Case {
    pub fn new(comm: &Communicator, number: usize, threads: usize) -> Self {
        let ring = |family, n| basis(family, n, |_| {});
        let (real, complex) = (ring(Family::FourierReal, 10), ring(Family::Fourier, 6));
        let wall = |family, n| wall_basis(family, n, Boundary::None, |_| {});
        let (chebyshev, legendre) = (wall(Family::Chebyshev, 12), wall(Family::Legendre, 9));
        let (names, bases): (_, Vec<Basis>) = match number {
            0 | 1 => ("xzy", vec![real, complex, chebyshev]),
            2 => ("yx", vec![legendre, complex]),
            3 | 4 => ("xy", vec![real, chebyshev]),
            5 => ("x", vec![ring(Family::FourierReal, 32)]),
            6 => ("xy", vec![real, complex]),
            7 => ("y", vec![chebyshev]),
            8 => ("xy", vec![legendre, chebyshev]),
            _ => ("xyz", vec![real, legendre, ring(Family::Untransformed, 5)]),
        };
        let mut options = SpaceOptions::default();
        (options.names, options.threads) = (names.chars().map(String::from).collect(), threads);
        if number == 0 && comm.size() == 4 {
            options.grid = vec![2, 2];
        }
        if number == 4 {
            // The wall axis is split in spectral space.
            let mut block = Space::new(comm, &bases, &options).unwrap().block(Side::Physical);
            block.count[0] = bases[0].spectral_len();
            options.spectral_block = Some(block);
        }
        let plain = Space::new(comm, &bases, &options).unwrap();
        let with = |boundary: Boundary, change: fn(&mut shen::BasisSpec)| {
            let Some(axis) = names.find('y').filter(|_| number != 6) else { return plain.clone() };
            let spec = bases[axis].spec();
            with_basis(&plain, axis, wall_basis(spec.family, spec.n, boundary, change))
        };
        let heat = Self {
            space: with(Boundary::Dirichlet, |spec| spec.wall_values = Some(vec![0.5; 2])),
            padding: vec![Padding::Factor(1.5); bases.len()],
            forms: ["inner(v, u)", "0.1*inner(v, div(grad(u)))"],
            factors: ("u, a*Dx(u, x)", 2),
            terms: ("inner(v, a*h1 + Dx(h2, x))", 2),
            options: FormOptions::default().parameter("a", 0.7),
            has_constraint: false,
            plain: plain.clone(),
        };
        match number {
            0 => {
                let velocity = Space::vector(&[&heat.space; 3]).unwrap();
                let pressure = with(Boundary::None, |spec| spec.retained = Some(spec.n - 2));
                Self {
                    space: Space::mixed(&[&velocity, &pressure, &with(Boundary::Neumann, |_| {})])
                        .unwrap(),
                    padding: vec![Padding::Dealiased, Padding::Dealiased, Padding::None],
                    forms: [
                        "inner(v, u) + inner(s, T)",
                        "inner(v, 0.1*div(grad(u)) - grad(p)) + inner(q, div(u)) \
                         + 0.2*inner(s, div(grad(T)))",
                    ],
                    factors: ("u, curl(u), a*grad(T)", 9),
                    terms: ("inner(v, [h1, h2, h3]) + inner(s, y*h4) + a*inner(Dx(s, y), h1)", 4),
                    options: heat
                        .options
                        .test_names(&["v", "q", "s"])
                        .trial_names(&["u", "p", "T"]),
                    has_constraint: true,
                    ..heat
                }
            }
            1 => Self { factors: ("", 0), terms: ("a*inner(v, Dx(h1, y))", 1), ..heat },
            // More lines before the sums than after them, on both ways.
            2 => Self { factors: ("u + a*y*Dx(u, y) + i*Dx(u, x)", 1), ..heat },
            7 => Self {
                factors: ("u, a*Dx(u, y)", 2),
                terms: ("inner(v, a*h1 + Dx(h2, y))", 2),
                ..heat
            },
            8 => Self {
                space: plain
                    .derive(&[0, 1].map(|axis| {
                        let spec = bases[axis].spec();
                        wall_basis(spec.family, spec.n, Boundary::Dirichlet, |_| {})
                    }))
                    .unwrap(),
                ..heat
            },
            9 => Self {
                padding: vec![Padding::Dealiased; 3],
                forms: ["inner(v, u)", "0.1*inner(v, Dx(u, y, 2))"],
                // One factor sums more lines than one pass takes.
                factors: ("u + Dx(u, y)/9 + Dx(u, y, 2)/99 + y*u, u, u, u", 4),
                ..heat
            },
            _ => heat,
        }
    }

    pub fn nonlinearity(&self) -> Nonlinearity {
        Nonlinearity::new(&self.space, &self.padding, self.factors, self.terms, &self.options)
            .unwrap()
    }

    pub fn integrator(&self, scheme: Scheme) -> Integrator {
        let [mass, linear] = self.forms;
        Integrator::new(scheme, &[Equation::new(&self.space, mass, linear, &self.options)]).unwrap()
    }

    pub fn start(&self) -> Field {
        coefficients_of(&self.space, |[x, y, z], c| {
            (x + c as f64).sin() * (1.0 - y * y) * 0.1 + 0.3 * (z + x.cos() + y * y.cos()).cos()
        })
    }

    /// Stores the first state in any layout.
    fn stored(&self, rng: &mut Rng, precision: Precision) -> Stored {
        let (start, element) = (self.start(), self.space.element(Side::Spectral, precision));
        Stored::random(rng, element, start.shape()).with(&start)
    }

    /// `N` from a projector, a product and an operator.
    fn by_hand(&self) -> impl Fn(f64, View, ViewMut) -> shen::Result<()> {
        let [factors, results] = [self.factors.1.max(1), self.terms.1]
            .map(|count| Space::mixed(&vec![&self.plain; count]).unwrap());
        let grid = self.plain.padded(&self.padding).unwrap();
        let (text, count) = if self.factors.1 == 0 { ("0", 0) } else { self.factors };
        let projector = Projector::new(&self.space, &factors, text, &self.options).unwrap();
        let names: Vec<_> = (1..=self.terms.1).map(|result| format!("h{result}")).collect();
        let options = self.options.clone().trial_names(&names);
        let operator = Operator::new(&self.space, &results, self.terms.0, &options).unwrap();
        move |time, state, term| {
            let [mut u, mut h] = [&factors, &results]
                .map(|space| Stored::plain(state.element(), &local_shape(space, Side::Spectral)));
            projector.apply(state, None, u.output())?;
            let routine = |points: &mut Points| products_at(points, time, Some(count));
            grid.product(&grid, Projection::Forward, &routine, u.input(), h.output())?;
            operator.apply(h.input(), term)
        }
    }

    fn has_walls(&self) -> bool {
        (0..self.space.rank()).any(|axis| self.space.basis(0, axis).spec().wall_values.is_some())
    }
}

/// Each result is another sum of products of the factors, with a source that varies.
pub fn products(points: &mut Points) -> shen::Result<()> {
    products_at(points, points.time(), None)
}

/// The same at `time`, perhaps for only the first `factors`.
fn products_at(points: &mut Points, time: f64, factors: Option<usize>) -> shen::Result<()> {
    fn of_type<T: Scalar + Copy>(
        (points, time, factors): (&mut Points, f64, Option<usize>),
        widen: fn(T) -> Complex64,
        narrow: fn(Complex64) -> T,
    ) -> shen::Result<()> {
        points.values::<T>()?;
        let first: Vec<_> = points.coordinates(0)?.collect();
        let (u, mut h) = points.values::<T>()?;
        let count = factors.unwrap_or(u.nrows());
        for ((r, point), result) in h.indexed_iter_mut() {
            let product = |f: usize| widen(u[[f, point]]) * widen(u[[(f + r) % count, point]]);
            let source = (first[point] + 3.0 * time + r as f64).sin();
            *result = narrow(0.1 * (0..count).map(product).sum::<Complex64>() + source);
        }
        Ok(())
    }
    of_type::<f64>((points, time, factors), Into::into, |z| z.re)
        .or_else(|_| of_type((points, time, factors), |x| f64::from(x).into(), |z| z.re as f32))
        .or_else(|_| of_type((points, time, factors), |z| z, |z| z))
        .or_else(|_| of_type((points, time, factors), widen, narrow))
}

/// Changes the wall values of the first component, in the modes that have any.
fn move_walls(walls: &WallValues) -> shen::Result<()> {
    let values = walls.values(0);
    for (index, &old) in read(values.into()).indexed_iter() {
        if index.ndim() < 4 || index[3] == 0 {
            let size = f64::from(old.norm() > 1e-4);
            values.set(index.slice(), (size * (1.0 + walls.time())).into());
        }
    }
    Ok(())
}

#[track_caller]
fn assert_near(found: &Field, expected: &Field, precision: Precision, what: &str) {
    let limit = if precision == Precision::Double { 1e-12 } else { 2e-4 };
    let error = largest(&(found - expected));
    assert!(error <= limit * largest(expected).max(1.0), "{what} is off by {error:e}");
}

/// A nonlinearity and its fused step give what a projector, a product and an operator do.
pub fn try_cases(comm: &Communicator, threads: usize) {
    let mut rng = Rng::with_seed((comm.rank() + 10 * threads) as u64);
    for number in 0..CASES {
        let case = Case::new(comm, number, threads);
        let (nonlinearity, by_hand) = (case.nonlinearity(), case.by_hand());
        let is_periodic = matches!(number, 5 | 6);
        for precision in [Precision::Double, Precision::Single] {
            let [mut state, mut expected] = [0; 2].map(|_| case.stored(&mut rng, precision));
            by_hand(0.3, state.input(), expected.output()).unwrap();
            let in_place = state.output();
            nonlinearity.apply(0.3, in_place.into(), &products, in_place).unwrap();
            assert_near(&state.field(), &expected.field(), precision, &format!("N of {number}"));

            let suits = |scheme: &Scheme| match scheme {
                Scheme::Etdrk4 => is_periodic,
                Scheme::Rk4 => !case.has_constraint,
                _ => true,
            };
            for scheme in SCHEMES.into_iter().filter(suits) {
                let mut integrator = case.integrator(scheme);
                let [mut fused, mut plain] = [0; 2].map(|_| case.stored(&mut rng, precision));
                let (mut times, mut expected_times) = (Vec::new(), Vec::new());
                for (time, walls_move) in [(0.2, false), (0.21, case.has_walls())] {
                    let mut note = |stage: &Stage| {
                        times.push((stage.time(), stage.index()));
                        Ok(())
                    };
                    let mut nonlinear = |stage: &Stage| {
                        expected_times.push((stage.time(), stage.index()));
                        by_hand(stage.time(), stage.state(0), stage.term(0))
                    };
                    let (mut first, mut second) = (move_walls, move_walls);
                    let mut routines = [
                        Routines::default().before_stage(&mut note),
                        Routines::default().nonlinear(&mut nonlinear),
                    ];
                    if walls_move {
                        let [own, other] = routines;
                        routines = [own.walls(&mut first), other.walls(&mut second)];
                    }
                    let [own, other] = routines;
                    integrator
                        .step_fused(time, 0.01, fused.output(), &nonlinearity, &products, own)
                        .unwrap();
                    integrator.step_with(time, 0.01, &[plain.output()], other).unwrap();
                }
                let what = format!("{scheme:?} on case {number} in {precision:?}");
                assert_near(&fused.field(), &plain.field(), precision, &what);
                assert_eq!(times, expected_times);
            }
        }
    }
}

/// For `u = (1 - y²) cos 2x + y`, the factors `-u_xx / k²` and `<u>` are its two parts.
pub fn try_parameters(comm: &Communicator) {
    let Case { space, padding, .. } = Case::new(comm, 3, 1);
    let options =
        FormOptions::default().parameter("a", 0.0).parameter("b", 0.0).parameter("c", 1.0);
    let (factors, terms) = (("-a*Dx(u, x, 2), b*u", 2), ("inner(v, h1)/c + inner(v, b*h2)", 2));
    let mut nonlinearity = Nonlinearity::new(&space, &padding, factors, terms, &options).unwrap();
    let k = ndarray::arr1(space.wavenumbers(0).unwrap()).insert_axis(ndarray::Axis(1));
    let [inverse, mean] =
        [k.mapv(|k| f64::from(k > 0.0) / (k * k).max(1.0)), k.mapv(|k| f64::from(k == 0.0))];
    nonlinearity.set_parameter_by_mode("a", (&inverse).into()).unwrap();
    nonlinearity.set_parameter_by_mode("B", (&mean).into()).unwrap();
    nonlinearity.set_parameter("c", 0.5).unwrap();

    let wave = |x: f64, y: f64| (1.0 - y * y) * (2.0 * x).cos();
    let (mut state, inner) = (Field::zeros(local_shape(&space, Side::Spectral)), |f: &Field| {
        let walls = Field::zeros(vec![k.len(), 2]);
        through((Side::Physical, f), (&space, Side::Spectral), |f, n| {
            space.inner(f, Some((&walls).into()), n)
        })
    });
    let values = on_grid(&space, |[x, y, _], _| wave(x, y) + y).mapv(|z| z.re);
    let walls =
        Field::from_shape_fn(vec![k.len(), 2], |i| (mean[[i[0], 0]] * [-1.0, 1.0][i[1]]).into());
    space.forward((&values).into(), Some((&walls).into()), (&mut state).into()).unwrap();
    // Modes that are not in use may hold anything.
    let dropped = k.iter().position(|&k| k == 5.0);
    dropped
        .inspect(|&nyquist| state.index_axis_mut(ndarray::Axis(0), nyquist).fill(f64::NAN.into()));
    let routine = |points: &mut Points| {
        let (u, mut h) = points.values::<f64>()?;
        h.row_mut(0).assign(&(&u.row(0) * &u.row(1)));
        h.row_mut(1).assign(&(&u.row(0) * &u.row(0)));
        Ok(())
    };
    let check = |nonlinearity: &Nonlinearity, size: f64| {
        let mut found = state.clone();
        nonlinearity.apply(0.0, (&state).into(), &routine, (&mut found).into()).unwrap();
        let exact = |[x, y, _]: [f64; 3], _| {
            2.0 * size * y * wave(x, y) + (size * wave(0.0, y)).powi(2) / 2.0
        };
        assert_near(&found, &inner(&on_grid(&space, exact)), Precision::Double, "N");
    };
    check(&nonlinearity, 1.0);

    assert_refused(nonlinearity.set_parameter("c", 0.0), ErrorKind::Argument, "divides by zero");
    assert_refused(nonlinearity.set_parameter("d", 1.0), ErrorKind::Argument, "no parameter");
    let zeros = 0.0 * &k;
    let outcome = nonlinearity.set_parameter_by_mode("c", (&zeros).into());
    assert_refused(outcome, ErrorKind::Argument, "divides by zero");
    assert_refused(nonlinearity.set_parameter("a", f64::NAN), ErrorKind::Argument, "finite");
    let outcome = nonlinearity.set_parameter_by_mode("a", (&state).into());
    assert_refused(outcome, ErrorKind::Array, "values has shape");
    check(&nonlinearity, 1.0);
    nonlinearity.set_parameter("a", 0.75).unwrap();
    check(&nonlinearity, 3.0);
}

/// Mistakes leave the state as it is, and a routine that fails on one rank fails on all.
pub fn try_mistakes(comm: &Communicator) {
    let [case, periodic] = [3, 6].map(|number| Case::new(comm, number, 1));
    let plan = |factors, terms| {
        Nonlinearity::new(&case.space, &case.padding, factors, terms, &case.options)
    };
    assert_refused(plan(("grad(u)", 3), case.terms), ErrorKind::Form, "the factors");
    assert_refused(plan(("u*u", 1), case.terms), ErrorKind::Form, "not linear");
    assert_refused(plan(case.factors, (case.terms.0, 1)), ErrorKind::Form, "h2");
    assert_refused(plan(case.factors, ("0", 0)), ErrorKind::Argument, "0 results");
    let cosines = named_space(comm, "x", &[basis(Family::Cosine, 8, |_| {})]);
    let outcome =
        Nonlinearity::new(&cosines, &[Padding::None], case.factors, case.terms, &case.options);
    assert_refused(outcome, ErrorKind::Unsupported, "cosines or sines");
    let outcome = periodic.nonlinearity().set_parameter_by_mode("a", (&[1.0][..]).into());
    assert_refused(outcome, ErrorKind::Unsupported, "one wall axis");

    let (own, mut integrator) = (case.nonlinearity(), case.integrator(Scheme::LowStorageImex));
    let mut state = case.start();
    let mut step = |nonlinearity, routine: &(dyn Fn(&mut Points) -> _ + Sync)| {
        let (view, none) = ((&mut state).into(), Routines::default());
        integrator.step_fused(0.0, 0.01, view, nonlinearity, routine, none).map(|()| state.clone())
    };
    let other = periodic.nonlinearity();
    assert_refused(step(&other, &products), ErrorKind::Argument, "another space");
    let is_last = comm.rank() + 1 == comm.size();
    let fails = |points: &mut Points| match points.stage() {
        1 if is_last => Err(Error::new(ErrorKind::Callback, "blown up")),
        _ => products(points),
    };
    assert_refused(step(&own, &fails), ErrorKind::Callback, "blown up");

    let mut state = case.start();
    let equation = Equation::new(&case.space, case.forms[0], case.forms[1], &case.options);
    let mut two = Integrator::new(Scheme::Imex3, &[equation.clone(), equation]).unwrap();
    let mut second = case.start();
    let states = [(&mut state).into(), (&mut second).into()];
    let outcome = two.step_with(0.0, 0.01, &states, Routines::default().fused(&own, &products));
    assert_refused(outcome, ErrorKind::Unsupported, "one equation");
    let mut term = |_: &Stage| Ok(());
    let twice = Routines::default().nonlinear(&mut term);
    let outcome = integrator.step_fused(0.0, 0.01, states[0], &own, &products, twice);
    assert_refused(outcome, ErrorKind::Argument, "given twice");
    let mut single = Stored::plain(Element::ComplexF32, state.shape());
    let outcome = own.apply(0.0, single.input(), &products, (&mut state).into());
    assert_refused(outcome, ErrorKind::Array, "output is");
    assert_eq!(state, case.start());
}
