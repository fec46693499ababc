//! Repeated calls allocate nothing, and the queries of work memory tell the truth. A program of
//! its own, as it replaces the allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::{Array3, Array4};
use num_complex::Complex64;
use shen::{
    Basis, BasisSpec, Boundary, Communicator, Equation, Family, FieldKind, FormOptions, Integrator,
    LineSolver, Nonlinearity, Operator, Padding, Points, Precision, Problem, ProblemOptions,
    Projection, Projector, Routines, Scheme, Side, Solver, Space, SpaceOptions, Stepping, ViewMut,
};

#[path = "parallel/launch.rs"]
#[allow(dead_code)]
mod launch;

struct Counting;

thread_local! {
    static BYTES: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size());
        // SAFETY: as the caller promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, data: *mut u8, layout: Layout) {
        // SAFETY: as the caller promises.
        unsafe { System.dealloc(data, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The bytes that this thread allocates in `body`.
fn allocated(body: impl FnOnce()) -> usize {
    let before = BYTES.get();
    body();
    BYTES.get() - before
}

fn channel(comm: &Communicator, family: Family, [ny, nz, nx]: [usize; 3]) -> Space {
    let mut wall = BasisSpec::new(family, ny);
    wall.boundary = Boundary::Dirichlet;
    let specs =
        [wall, BasisSpec::new(Family::Fourier, nz), BasisSpec::new(Family::FourierReal, nx)];
    Space::new(comm, &specs.map(|spec| Basis::new(&spec).unwrap()), &SpaceOptions::default())
        .unwrap()
}

fn shape(space: &Space, side: Side) -> [usize; 3] {
    space.block(side).count.try_into().unwrap()
}

fn repeat_calls(comm: &Communicator) {
    for (family, sizes) in [(Family::Chebyshev, [64, 48, 32]), (Family::Legendre, [17, 101, 9])] {
        let space = channel(comm, family, sizes);
        let padded = space.padded(&[Padding::Dealiased; 3]).unwrap();
        let options = FormOptions::default();
        let mut solver = Solver::helmholtz(&space, 1.0, -2.0).unwrap();
        let pivoted =
            Solver::new(&space, "inner(v, Dx(u, x, 2) + Dx(u, x, 1) + 50*i*u)", &options).unwrap();
        let operator = Operator::new(&space, &space, "inner(v, div(grad(u)))", &options).unwrap();
        let projector = Projector::new(&space, &space, "Dx(u, x, 1)", &options).unwrap();
        let lines = LineSolver::helmholtz(space.basis(0, 0), Default::default()).unwrap();
        let square = |points: &mut Points| {
            let (inputs, mut outputs) = points.values::<f64>()?;
            outputs.zip_mut_with(&inputs, |square, x| *square = x * x);
            Ok(())
        };
        let mut values = Array3::<f64>::ones(shape(&space, Side::Physical));
        let mut arrays = [0; 2].map(|_| Array3::<Complex64>::zeros(shape(&space, Side::Spectral)));
        let (values, [modes, more]) =
            (ViewMut::from(&mut values), arrays.each_mut().map(ViewMut::from));
        let mut calls = || {
            space.inner(values.into(), None, modes).unwrap();
            solver.set_parameter("b", -3.0).unwrap();
            solver.solve(modes.into(), modes).unwrap();
            operator.apply(modes.into(), more).unwrap();
            pivoted.solve(more.into(), more).unwrap();
            projector.apply(more.into(), None, modes).unwrap();
            padded.product(&padded, Projection::Forward, &square, modes.into(), more).unwrap();
            let list = [modes, more];
            let list = ViewMut::list(&list).unwrap();
            padded.product(&padded, Projection::Forward, &square, list.into(), list).unwrap();
            lines.solve_in(&space, 0, (&[1.0, -2.0][..]).into(), list.into(), None, list).unwrap();
            space.backward(more.into(), values).unwrap();
            space.forward(values.into(), None, modes).unwrap();
            space.basis(0, 0).backward(0, modes.into(), modes).unwrap();
        };
        assert!(allocated(&mut calls) > 0);
        assert_eq!(allocated(|| (0..3).for_each(|_| calls())), 0);
    }
}

/// A pressure iteration, a Schur form and a general iteration, with steps of changing length.
fn repeat_cavity_steps(comm: &Communicator) {
    let bases = [10, 11].map(|n| Basis::new(&BasisSpec::new(Family::Legendre, n)).unwrap());
    let grid = Space::new(comm, &bases, &Default::default()).unwrap();
    let fields = [
        ("u", FieldKind::Vector),
        ("p", FieldKind::Scalar),
        ("T", FieldKind::Scalar),
        ("c", FieldKind::Scalar),
    ];
    let equations = [
        "dt(u) - lap(u) + grad(p) - [0, T] = 0",
        "div(u) = 0",
        "dt(T) - lap(T) + Dx(T, x) + Dx(T, y) = sin(9*t + x)",
        "dt(c) - lap(c) + x*y*c = T",
    ];
    let sides = ["x = -1", "x = 1", "y = -1", "y = 1"];
    let walls: Vec<_> =
        ["u", "T", "c"].iter().flat_map(|f| sides.map(|at| format!("{f} = 0 at {at}"))).collect();
    let walls: Vec<_> = walls.iter().map(String::as_str).collect();
    let mut problem =
        Problem::new(&grid, &fields, &equations, &walls, &Default::default()).unwrap();
    let modes = grid.block(Side::Spectral).count;
    let mut state = Array3::<f64>::zeros([modes[0], modes[1], 5]);
    let (state, mut stepping) = (ViewMut::from(&mut state), Stepping::default());
    stepping.dt = 1.0;
    let mut step = |count: i32| {
        let [time, until] = [count, count + 1].map(|count| 0.01 * f64::from(count * count));
        problem.advance(time, until, &stepping, state).unwrap();
    };
    step(0);
    assert_eq!(allocated(|| (1..4).for_each(step)), 0);
}

/// With all that can change from step to step.
fn repeat_problem_steps(comm: &Communicator) {
    let specs = [BasisSpec::new(Family::FourierReal, 8), BasisSpec::new(Family::Chebyshev, 12)];
    let grid = Space::new(comm, &specs.map(|spec| Basis::new(&spec).unwrap()), &Default::default())
        .unwrap();
    let fields = [("u", FieldKind::Vector), ("p", FieldKind::Scalar), ("f", FieldKind::Number)];
    let equations = [
        "dt(u) - nu*lap(u) + grad(p) - [f, 0] = cross(u, curl(u)) + sin(x - t)*grad(g)",
        "div(u) = 0",
        "mean(u.x) = cos(t)",
    ];
    let walls = ["u = 0 at y = -1", "u = [nu*sin(x - t), 0] at y = 1"];
    let options = ProblemOptions::default().parameter("nu", 1.0).array("g", FieldKind::Scalar);
    let mut problem = Problem::new(&grid, &fields, &equations, &walls, &options).unwrap();
    let [values, modes] = [Side::Physical, Side::Spectral].map(|side| grid.block(side).count);
    let (mut g, mut profile) = (ndarray::ArrayD::<f64>::ones(values), [0.0; 12]);
    let mut state = Array3::<Complex64>::zeros([modes[0], modes[1], 4]);
    let (g, state, mut stepping) =
        (ViewMut::from(&mut g), ViewMut::from(&mut state), Stepping::default());
    (stepping.dt, stepping.cfl) = (0.01, 0.5);
    let mut step = |count: i32| {
        let (time, until) = (0.02 * f64::from(count), 0.02 * f64::from(count + 1));
        problem.set_parameter("nu", 1.0 + time).unwrap();
        problem.set_array("g", g.into()).unwrap();
        problem.advance(time, until, &stepping, state).unwrap();
        problem.measure("max(abs(u - mean(u)))", until, state.into()).unwrap();
        problem.evaluate("curl(u)", until, state.into(), g).unwrap();
        problem.add_profile("u.x", 1.0, until, state.into(), (&mut profile[..]).into()).unwrap();
    };
    (0..2).for_each(&mut step);
    assert_eq!(allocated(|| (2..4).for_each(step)), 0);
}

/// With a wall, whose passes are fused, and without one.
fn repeat_fused_steps(comm: &Communicator) {
    let walls = channel(comm, Family::Chebyshev, [16, 12, 8]);
    let bases = [1, 1, 2].map(|axis| walls.basis(0, axis).clone());
    let periodic = Space::new(comm, &bases, &SpaceOptions::default()).unwrap();
    for (space, scheme) in [
        (&walls, Scheme::LowStorageImex),
        (&walls, Scheme::Imex3),
        (&walls, Scheme::Rk4),
        (&periodic, Scheme::Imex3),
        (&periodic, Scheme::Etdrk4),
    ] {
        let options = FormOptions::default().parameter("a", 1.0);
        let (factors, terms) = (("u, Dx(u, x)", 2), ("a*inner(v, Dx(h1, y))", 1));
        let padding = [Padding::Dealiased; 3];
        let mut burgers = Nonlinearity::new(space, &padding, factors, terms, &options).unwrap();
        let heat = Equation::new(space, "inner(v, u)", "inner(v, div(grad(u)))", &options);
        let mut integrator = Integrator::new(scheme, &[heat]).unwrap();
        let square = |points: &mut Points| {
            let (u, mut h) = points.values::<f64>()?;
            h.row_mut(0).zip_mut_with(&u.row(1), |square, x| *square = x * x);
            Ok(())
        };
        let mut state = Array3::<Complex64>::zeros(shape(space, Side::Spectral));
        let mut step = |dt: f64| {
            burgers.set_parameter("a", dt).unwrap();
            let (state, none) = ((&mut state).into(), Routines::default());
            integrator.step_fused(0.0, dt, state, &burgers, &square, none).unwrap();
        };
        assert!(allocated(|| step(0.01)) > 0);
        assert_eq!(allocated(|| [0.02, 0.03].into_iter().for_each(step)), 0, "{scheme:?}");
        assert!(space.work_allocated().unwrap() <= space.work_size(Precision::Double, 1));
    }
}

fn compare_with_query(comm: &Communicator) {
    let space = channel(comm, Family::Chebyshev, [96; 3]);
    let with_fields = |side| {
        let [a, b, c] = shape(&space, side);
        [a, b, c, 2]
    };
    let mut values = Array4::<f64>::ones(with_fields(Side::Physical));
    let mut modes = Array4::<Complex64>::zeros(with_fields(Side::Spectral));
    let query = space.work_size(Precision::Double, 2);
    // The bases keep their tables and the thread its strip of scratch. Neither is work memory.
    let bases = [0, 1, 2].map(|axis| space.basis(0, axis).clone());
    let other = Space::new(comm, &bases, &SpaceOptions::default()).unwrap();
    let with_scratch = allocated(|| {
        other.reserve_work(query).unwrap();
        other.forward((&values).into(), None, (&mut modes).into()).unwrap();
        other.backward((&modes).into(), (&mut values).into()).unwrap();
    });
    assert!(with_scratch < query + (1 << 20), "took {with_scratch} bytes, and said {query}");
    let taken = allocated(|| {
        space.reserve_work(query).unwrap();
        space.forward((&values).into(), None, (&mut modes).into()).unwrap();
        space.backward((&modes).into(), (&mut values).into()).unwrap();
    });
    // Besides work memory there are only some lists.
    assert!(taken.abs_diff(query) < 40_000, "took {taken} bytes, and said {query}");
    assert!(space.work_allocated().unwrap() <= query);
}

#[test]
fn dense_coupled_and_plate_solvers_take_new_parameters() {
    let wall = |n, boundary| {
        let mut spec = BasisSpec::new(Family::Chebyshev, n);
        spec.boundary = boundary;
        Basis::new(&spec).unwrap()
    };
    let space = |bases: &[Basis]| Space::new(&Communicator::serial(), bases, &Default::default());
    let line = space(&[wall(80, Boundary::Dirichlet)]).unwrap();
    let plate = space(&[20, 21].map(|n| wall(n, Boundary::Clamped))).unwrap();
    for (space, form) in [
        (&line, "inner(grad(v), grad(u)) + a*inner(v, u)"),
        (&Space::mixed(&[&line; 2]).unwrap(), "inner(v, u - a*p) + inner(q, u + p)"),
        (&plate, "inner(v, div(grad(div(grad(u)))) + a*u)"),
        (&plate, "inner(v, lap(lap(u)) + a*exp(x*y)*u)"),
    ] {
        let options = FormOptions::default().parameter("a", 1.0);
        let mut solver = Solver::new(space, form, &options).unwrap();
        let shape = [space.shape(Side::Spectral), &[space.components()]].concat();
        let mut u = ndarray::ArrayD::<f64>::ones(shape);
        let view = ViewMut::from(&mut u);
        let mut solve = |a: i32| {
            solver.set_parameter("a", f64::from(a)).unwrap();
            solver.solve(view.into(), view).unwrap();
        };
        (1..5).for_each(&mut solve);
        assert_eq!(allocated(|| (5..9).for_each(solve)), 0, "{form}");
    }
}

#[test]
fn buoyant_flow_at_a_constant_flux_takes_new_parameters() {
    let bases = |boundary, retained: [usize; 2]| {
        let mut specs = [BasisSpec::new(Family::Fourier, 12), BasisSpec::new(Family::Legendre, 16)];
        specs[1].boundary = boundary;
        specs.iter_mut().zip(retained).for_each(|(spec, modes)| spec.retained = Some(modes));
        specs.map(|spec| Basis::new(&spec).unwrap())
    };
    let comm = Communicator::serial();
    let scalar =
        Space::new(&comm, &bases(Boundary::Dirichlet, [12, 16]), &Default::default()).unwrap();
    let [pressure, force] =
        [[12, 14], [1, 1]].map(|modes| scalar.derive(&bases(Boundary::None, modes)).unwrap());
    let space = Space::mixed(&[&Space::vector(&[&scalar; 2]).unwrap(), &pressure, &scalar, &force])
        .unwrap();
    let form = "inner(v, a*u - div(grad(u)) + grad(p) - [F, T]) + inner(q, div(u)) + inner(S, T) \
                + inner(G, u.x)";
    let options =
        FormOptions::default().test_names(&["v", "q", "S", "G"]).trial_names(&["u", "p", "T", "F"]);
    let mut solver = Solver::new(&space, form, &options.parameter("a", 1.0)).unwrap();
    let mut u = Array3::<Complex64>::ones([12, 16, 5]);
    let view = ViewMut::from(&mut u);
    let mut solve = |a: f64| {
        solver.set_parameter("a", a).unwrap();
        solver.solve(view.into(), view).unwrap();
    };
    solve(2.0);
    // The last is indefinite, and needs pivoting.
    assert_eq!(allocated(|| [3.0, 0.0, -20.0].into_iter().for_each(solve)), 0);
}

#[test]
fn other_threads_allocate_nothing_either() {
    let plain = channel(&Communicator::serial(), Family::Chebyshev, [32; 3]);
    let mut options = SpaceOptions::default();
    options.threads = 3;
    let bases = [0, 1, 2].map(|axis| plain.basis(0, axis).clone());
    let space = Space::new(&Communicator::serial(), &bases, &options).unwrap();
    let solver = Solver::helmholtz(&space, 1.0, -2.0).unwrap();
    let mut values = Array3::<f64>::ones(shape(&space, Side::Physical));
    let mut modes = Array3::<Complex64>::zeros(shape(&space, Side::Spectral));
    let (values, modes) = (ViewMut::from(&mut values), ViewMut::from(&mut modes));

    // The routine runs on each thread, and reads its count.
    let counts = [0; 3].map(AtomicUsize::new);
    let note = |points: &mut Points| {
        counts[points.thread()].store(BYTES.get(), Ordering::Relaxed);
        points.values::<f64>()?.1.fill(1.0);
        Ok(())
    };
    let after_calls = |_| {
        space.inner(values.into(), None, modes).unwrap();
        solver.solve(modes.into(), modes).unwrap();
        space.backward(modes.into(), values).unwrap();
        space.product(&space, Projection::Forward, &note, modes.into(), modes).unwrap();
        counts.each_ref().map(|count| count.load(Ordering::Relaxed))
    };
    let [_, second, _, fourth] = [0; 4].map(after_calls);
    assert!(second.iter().all(|&bytes| bytes > 0));
    assert_eq!(second, fourth);
}

/// The bytes that the first transform of two lines takes.
fn first_transform(basis: &Basis) -> usize {
    let mut lines = ndarray::Array2::<f64>::ones([basis.spectral_len(), 2]);
    let lines = ViewMut::from(&mut lines);
    allocated(|| basis.backward(0, lines.into(), lines).unwrap())
}

#[test]
fn legendre_bases_on_one_grid_share_their_table() {
    let n = 1024;
    let [dirichlet, clamped] = [Boundary::Dirichlet, Boundary::Clamped].map(|boundary| {
        let mut spec = BasisSpec::new(Family::Legendre, n);
        spec.boundary = boundary;
        Basis::new(&spec).unwrap()
    });
    // Half of a square matrix of doubles.
    assert!((4 * n * n..6 * n * n).contains(&first_transform(&dirichlet)));
    assert!(first_transform(&clamped) < n * n);
}

#[test]
fn a_few_long_lines_take_no_scratch_for_more() {
    let n = 1 << 16;
    let taken = first_transform(&Basis::new(&BasisSpec::new(Family::Chebyshev, n)).unwrap());
    assert!(taken < 400 * n, "{} bytes for each point", taken / n);
}

#[test]
fn on_one_rank() {
    repeat_calls(&Communicator::serial());
    repeat_fused_steps(&Communicator::serial());
    repeat_problem_steps(&Communicator::serial());
    repeat_cavity_steps(&Communicator::serial());
    compare_with_query(&Communicator::serial());
}

#[test]
fn on_several_ranks() {
    launch::on_ranks(&[3], |comm| {
        repeat_calls(comm);
        repeat_fused_steps(comm);
        repeat_problem_steps(comm);
        repeat_cavity_steps(comm);
        compare_with_query(comm);
    });
}
