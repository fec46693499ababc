//! One rank runs out of memory, at each large allocation of a call in turn. A program of its own,
//! as it replaces the allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use ndarray::{Array2, ArrayD, arr0};
use num_complex::Complex64;
use shen::{
    Basis, BasisSpec, Block, Boundary, Communicator, Equation, ErrorKind, Family, FormOptions,
    Integrator, Operator, Padding, Points, Projection, Projector, Scheme, Side, Solver, Space,
    SpaceOptions, Transpose,
};

#[path = "parallel/launch.rs"]
#[allow(dead_code)]
mod launch;

/// Smaller allocations are short lists and strings, whose failure ends any Rust program.
const LARGE: usize = 8192;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);
/// The lowest limit that would have let a refused allocation through.
static WANTED: AtomicUsize = AtomicUsize::new(usize::MAX);

struct Limited;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Limited {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let wanted = IN_USE.load(SeqCst) + layout.size();
        if layout.size() >= LARGE && wanted > LIMIT.load(SeqCst) {
            WANTED.fetch_min(wanted, SeqCst);
            return std::ptr::null_mut();
        }
        IN_USE.fetch_add(layout.size(), SeqCst);
        // SAFETY: as the caller promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, data: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), SeqCst);
        // SAFETY: as the caller promises.
        unsafe { System.dealloc(data, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Limited = Limited;

type Field = ArrayD<Complex64>;

/// One run of all the calls.
struct Trial<'a> {
    comm: &'a Communicator,
    threads: usize,
    /// The rank whose memory is limited.
    victim: Option<usize>,
    /// The name of each call that failed, once for each failure.
    failures: Vec<&'static str>,
    results: Vec<Field>,
}

impl Trial<'_> {
    /// Makes a call until it works. The victim starts with no memory to spare, and after each
    /// failure gets just enough for the allocation that failed.
    fn call<R>(&mut self, name: &'static str, mut call: impl FnMut() -> shen::Result<R>) -> R {
        let mut limit = if self.victim == Some(self.comm.rank()) { 0 } else { usize::MAX };
        loop {
            LIMIT.store(limit, SeqCst);
            let outcome = call();
            LIMIT.store(usize::MAX, SeqCst);
            // The margin is for small allocations, which differ from one try to the next.
            limit = WANTED.swap(usize::MAX, SeqCst).saturating_add(LARGE / 2);
            let was_refused = launch::on_any_rank(limit != usize::MAX);
            match outcome {
                Ok(value) if !was_refused => return value,
                Ok(_) => panic!("{name} hid a failure from rank {}", self.comm.rank()),
                Err(error) => {
                    assert!(was_refused && error.kind() == ErrorKind::Memory, "{name}: {error}")
                }
            }
            self.failures.push(name);
        }
    }

    /// Makes a call that changes a copy of `start`, and keeps the result.
    fn change(
        &mut self,
        name: &'static str,
        start: &Field,
        mut call: impl FnMut(shen::ViewMut) -> shen::Result<()>,
    ) {
        let mut field = start.clone();
        self.call(name, || {
            field.assign(start);
            call((&mut field).into())
        });
        self.results.push(field);
    }

    fn space(&mut self, axes: [(Family, usize, Boundary); 2]) -> Space {
        let bases = axes.map(|(family, n, boundary)| {
            let mut spec = BasisSpec::new(family, n);
            spec.wall_values = (boundary == Boundary::Dirichlet).then(|| vec![1.0; 2]);
            spec.boundary = boundary;
            Basis::new(&spec).unwrap()
        });
        let (comm, mut options) = (self.comm, SpaceOptions::default());
        options.threads = self.threads;
        self.call("space", || Space::new(comm, &bases, &options))
    }

    fn transforms(&mut self, space: &Space) {
        let (modes, values) = (field(space, Side::Spectral), field(space, Side::Physical));
        self.change("forward", &modes, |u| space.forward((&values).into(), None, u));
        self.change("backward", &values, |f| space.backward((&modes).into(), f));
        self.change("to_plain", &modes, |u| space.to_plain(u.into(), u));
        let padded = self.call("padded", || space.padded(&[Padding::Dealiased; 2]));
        let square = |points: &mut Points| {
            let (inputs, mut outputs) = points.values::<Complex64>()?;
            outputs.zip_mut_with(&inputs, |square, x| *square = x * x);
            Ok(())
        };
        self.change("product", &modes, |u| {
            padded.product(&padded, Projection::Forward, &square, u.into(), u)
        });
    }

    fn measures(&mut self, space: &Space) {
        let (modes, values) = (field(space, Side::Spectral), field(space, Side::Physical));
        let (number, points) = (arr0(Complex64::ZERO).into_dyn(), Array2::from_elem((40, 2), 0.5));
        self.change("integrate", &number, |sum| space.integrate((&values).into(), sum));
        self.change("evaluate", &Field::zeros(vec![40]), |found| {
            space.evaluate((&modes).into(), (&points).into(), found)
        });
    }

    fn equations(&mut self, space: &Space, form: &str, scheme: Scheme) {
        let (modes, options) = (field(space, Side::Spectral), FormOptions::default());
        let operator = self.call("operator", || Operator::new(space, space, form, &options));
        self.change("apply", &modes, |u| operator.apply(u.into(), u));
        let projector =
            self.call("projector", || Projector::new(space, space, "Dx(u, x, 1)", &options));
        self.change("project", &modes, |u| projector.apply(u.into(), None, u));
        let solver = self.call("solver", || Solver::new(space, form, &options));
        self.change("solve", &modes, |u| solver.solve(u.into(), u));
        let equations = [Equation::new(space, "inner(v, u)", form, &options)];
        let mut integrator = self.call("integrator", || Integrator::new(scheme, &equations));
        self.change("step", &modes, |u| integrator.step_linear(1e-9, &[u]));
    }

    fn transposes(&mut self) {
        let (comm, n) = (self.comm, 32 * self.comm.size());
        let rows = Block { start: vec![32 * comm.rank(), 0], count: vec![32, n] };
        let columns = Block { start: vec![0, 32 * comm.rank()], count: vec![n, 32] };
        let plan = self.call("transpose", || Transpose::new(comm, &[n, n], &rows, &columns));
        let input = Field::from_elem(vec![32, n], (comm.rank() as f64).into());
        self.change("move", &Field::zeros(vec![n, 32]), |to| plan.forward((&input).into(), to));
    }

    fn tuning(&mut self) {
        let axis = Basis::new(&BasisSpec::new(Family::Fourier, 64)).unwrap();
        let (comm, bases, mut options) = (self.comm, [axis.clone(), axis], SpaceOptions::default());
        options.tune = true;
        self.call("tune", || Space::new(comm, &bases, &options));
    }

    fn run(comm: &Communicator, threads: usize, victim: Option<usize>) -> Trial<'_> {
        use {Boundary::*, Family::*};
        let mut trial = Trial { comm, threads, victim, failures: vec![], results: vec![] };
        let heat = "inner(v, div(grad(u)) - u)";
        let plate = "-inner(v, div(grad(div(grad(u)))))";
        for (axes, form, scheme) in [
            ([(Fourier, 64, None), (Fourier, 64, None)], heat, Scheme::Etdrk4),
            ([(Fourier, 2048, None), (Fourier, 4, None)], heat, Scheme::Imex3),
            ([(Chebyshev, 48, Dirichlet), (Legendre, 48, Dirichlet)], heat, Scheme::Imex3),
            ([(Legendre, 48, Clamped), (Legendre, 48, Clamped)], plate, Scheme::LowStorageImex),
            ([(Chebyshev, 1200, Dirichlet), (Fourier, 8, None)], heat, Scheme::Rk4),
        ] {
            // Each group of calls starts with no work memory.
            let spaces = [0; 3].map(|_| trial.space(axes.clone()));
            trial.transforms(&spaces[0]);
            trial.measures(&spaces[1]);
            trial.equations(&spaces[2], form, scheme);
        }
        trial.transposes();
        trial.tuning();
        trial
    }
}

fn field(space: &Space, side: Side) -> Field {
    let value = |index: ndarray::IxDyn| Complex64::cis((index[0] + 3 * index[1]) as f64);
    Field::from_shape_fn(space.block(side).count, value)
}

#[test]
fn all_ranks_get_the_error_and_can_go_on() {
    launch::on_ranks(&[3, 4], |comm| {
        let (threads, victim) = if comm.size() == 3 { (1, 2) } else { (2, 0) };
        let limited = Trial::run(comm, threads, Some(victim));
        println!("{} failures", limited.failures.len());
        let calls = "tune forward padded product evaluate operator apply solver solve integrator \
                     step move";
        for name in calls.split(' ') {
            assert!(limited.failures.contains(&name), "{name} never failed");
        }
        let free = Trial::run(comm, threads, None);
        for (index, (found, expected)) in limited.results.iter().zip(&free.results).enumerate() {
            let size = |field: &Field| field.iter().map(|x| x.norm()).sum::<f64>();
            assert!(size(&(found - expected)) <= 1e-10 * size(expected), "result {index}");
        }
    });
}
