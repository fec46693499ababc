//! Problems that are posed as text, with answers that are known, for any number of ranks.

use std::f64::consts::{PI, TAU};

use ndarray::{Array1, Array2, ArrayD};
use num_complex::{Complex, Complex64};
use shen::{
    Basis, BasisSpec, Communicator, EigenOptions, EigenOrder, ErrorKind, Family, FieldKind,
    Problem, ProblemOptions, Progress, Scheme, Side, Space, SpaceOptions, Stepping, ViewMut,
};

use super::fields::{assert_refused, local_shape};

/// A name, a family, a size and an interval.
pub type Axis = (&'static str, Family, usize, [f64; 2]);

pub fn periodic(name: &'static str, n: usize) -> Axis {
    (name, Family::FourierReal, n, [0.0, TAU])
}

pub fn between_walls(name: &'static str, n: usize) -> Axis {
    (name, Family::Chebyshev, n, [-1.0, 1.0])
}

pub fn grid_with(comm: &Communicator, axes: &[Axis], threads: usize) -> Space {
    let mut options = SpaceOptions::default();
    options.names = axes.iter().map(|axis| axis.0.into()).collect();
    options.threads = threads;
    let basis = |&(_, family, n, domain): &Axis| {
        let mut spec = BasisSpec::new(family, n);
        spec.domain = Some(domain);
        Basis::new(&spec).unwrap()
    };
    Space::new(comm, &axes.iter().map(basis).collect::<Vec<_>>(), &options).unwrap()
}

pub fn grid(comm: &Communicator, axes: &[Axis]) -> Space {
    grid_with(comm, axes, 1)
}

fn list(text: &str) -> Vec<&str> {
    text.split(';').map(str::trim).filter(|item| !item.is_empty()).collect()
}

/// The lists have semicolons between. A field that is no scalar starts with `>`, `~` or `#`, for a
/// vector, a complex scalar or a number.
pub fn pose(
    grid: &Space,
    fields: &str,
    equations: &str,
    walls: &str,
    options: &ProblemOptions,
) -> shen::Result<Problem> {
    let field = |name| match str::split_at(name, 1) {
        (">", rest) => (rest, FieldKind::Vector),
        ("~", rest) => (rest, FieldKind::Complex),
        ("#", rest) => (rest, FieldKind::Number),
        _ => (name, FieldKind::Scalar),
    };
    let fields: Vec<_> = list(fields).into_iter().map(field).collect();
    Problem::new(grid, &fields, &list(equations), &list(walls), options)
}

#[derive(Clone, PartialEq, Debug)]
pub enum State {
    Real(ArrayD<f64>),
    Complex(ArrayD<Complex64>),
    Single(ArrayD<Complex<f32>>),
}

impl State {
    pub fn view(&mut self) -> ViewMut<'_> {
        match self {
            Self::Real(array) => array.into(),
            Self::Complex(array) => array.into(),
            Self::Single(array) => array.into(),
        }
    }
}

/// A problem with its state and its time.
pub struct Run {
    pub problem: Problem,
    pub state: State,
    pub time: f64,
}

pub fn stepping(dt: f64, cfl: f64, max_steps: usize) -> Stepping {
    let mut stepping = Stepping::default();
    (stepping.dt, stepping.cfl, stepping.max_steps) = (dt, cfl, max_steps);
    stepping
}

impl Run {
    #[track_caller]
    pub fn new(problem: shen::Result<Problem>) -> Self {
        let problem = problem.unwrap();
        let shape = local_shape(problem.space(), Side::Spectral);
        let state = match problem.space().element(Side::Spectral, shen::Precision::Double) {
            shen::Element::F64 => State::Real(ArrayD::zeros(shape)),
            _ => State::Complex(ArrayD::zeros(shape)),
        };
        Self { problem, state, time: 0.0 }
    }

    #[track_caller]
    pub fn start(mut self, formulas: &str) -> Self {
        self.problem.start(&list(formulas), self.time, self.state.view()).unwrap();
        self
    }

    pub fn try_advance(&mut self, until: f64, stepping: Stepping) -> shen::Result<Progress> {
        let progress = self.problem.advance(self.time, until, &stepping, self.state.view())?;
        self.time = progress.time;
        Ok(progress)
    }

    #[track_caller]
    pub fn advance(mut self, until: f64, dt: f64) -> Self {
        self.try_advance(until, stepping(dt, 0.0, 0)).unwrap();
        self
    }

    #[track_caller]
    pub fn solve(mut self) -> Self {
        self.problem.solve(self.state.view()).unwrap();
        self
    }

    #[track_caller]
    pub fn measure(&mut self, expression: &str) -> f64 {
        self.problem.measure(expression, self.time, self.state.view().into()).unwrap()
    }

    /// Checks that `expression` is at most `tolerance` in size everywhere.
    #[track_caller]
    pub fn assert_small(&mut self, expression: &str, tolerance: f64) {
        let size = self.measure(&format!("max(abs({expression}))"));
        assert!(size <= tolerance, "{expression} is {size:e}");
    }

    /// The resolved eigenvalue with the largest real part.
    #[track_caller]
    pub fn growth_rate(&mut self, wavenumbers: &[f64]) -> Complex64 {
        let linear = self.problem.linearise(self.time, self.state.view().into()).unwrap();
        let (mut options, mut values) = (EigenOptions::default(), Array1::<Complex64>::zeros(1));
        (options.order, options.tolerance) = (EigenOrder::LargestReal, 1e-3);
        assert_eq!(
            linear.solve_with(wavenumbers, &options, (&mut values).into(), None, None).unwrap(),
            1
        );
        values[0]
    }
}

pub const NO_SLIP: &str = "u = 0 at y = -1; u = 0 at y = 1";

pub fn convection(grid: &Space, options: ProblemOptions) -> shen::Result<Problem> {
    let equations = "dt(u) - lap(u) + grad(p) - [0, Ra*T] = -dot(grad(u), u); div(u) = 0;
                     dt(T) - lap(T) = -dot(u, grad(T))";
    let walls = "u = 0 at y = 0; u = 0 at y = 1; T = 1 at y = 0; T = 0 at y = 1";
    pose(grid, ">u; p; T", equations, walls, &options)
}

/// Steady rolls, whose Nusselt number Dedalus 3.0.5 gives as 1.474516.
pub fn try_rolls(comm: &Communicator) {
    let axes = [
        ("x", Family::FourierReal, 16, [0.0, TAU / 3.16128]),
        ("y", Family::Chebyshev, 20, [0.0, 1.0]),
    ];
    let options = ProblemOptions::default().parameter("Ra", 2500.0).scheme(Scheme::Imex2);
    let run = Run::new(convection(&grid(comm, &axes), options));
    let mut run = run.start("T = 1 - y + 0.1*cos(3.16128*x)*sin(pi*y)").advance(2.0, 0.01);
    assert!((run.measure("1 + mean(u.y*T)") - 1.474516).abs() < 1e-5);

    // The flux of heat is the same through every plane.
    let mut profile = Array2::<f64>::zeros((20, 2));
    for weight in [0.25, 0.75] {
        let (flux, state) = ("[u.y*T - Dx(T, y), y]", run.state.view().into());
        run.problem.add_profile(flux, weight, run.time, state, (&mut profile).into()).unwrap();
    }
    for (row, y) in profile.rows().into_iter().zip(run.problem.space().basis(0, 1).points()) {
        assert!((row[0] - 1.474516).abs() < 1e-4 && (row[1] - y).abs() < 1e-15, "{row}");
    }
}

/// A decaying flow in three dimensions with all velocities moving at both walls, and a forcing that
/// the problem itself works out from the solution.
pub fn try_manufactured_flow(comm: &Communicator, threads: usize) {
    let axes = [("x", Family::Fourier, 6, [0.0, TAU]), between_walls("y", 14), periodic("z", 6)];
    let grid = grid_with(comm, &axes, threads);
    let options = ProblemOptions::default()
        .define("shape", "curl([sin(z)*y^3, cos(x + z)*y^2, sin(x)*exp(y/2)])")
        .define("U", "cos(t)*shape")
        .define("P", "y*cos(x - t)")
        .define("F", "-sin(t)*shape - lap(U)/2 + grad(P) + dot(grad(U), U)");
    let equations = "div(u) = 0; dt(u) - lap(u)/2 + grad(p) = F - dot(grad(u), u)";
    for (scheme, order) in
        [(Scheme::Imex2, 1.8), (Scheme::LowStorageImex, 1.8), (Scheme::Imex3, 2.0)]
    {
        let errors = [0.02, 0.01].map(|dt| {
            let problem = pose(
                &grid,
                ">u; p",
                equations,
                "u = U at y = 1; u = U at y = -1",
                &options.clone().scheme(scheme),
            );
            let mut run = Run::new(problem).start("u = U");
            run.assert_small("grad(p - P)", 1e-6);
            run = run.advance(0.2, dt);
            run.assert_small("grad(p - P)", 0.02);
            run.measure("max(abs(u - U))")
        });
        assert!(
            errors[1] < 1e-4 && (errors[0] / errors[1]).log2() > order,
            "{scheme:?}: {errors:?}"
        );
    }
}

/// Poiseuille flow of bulk velocity 1 needs the force `3 nu`.
pub fn try_constant_flux(comm: &Communicator) {
    let equations =
        "dt(u) - nu*lap(u) + grad(p) - [f, 0] = cross(u, curl(u)); div(u) = 0; mean(u.x) = bulk";
    for (family, scheme) in
        [(Family::Chebyshev, Scheme::Imex3), (Family::Legendre, Scheme::LowStorageImex)]
    {
        let grid = grid(comm, &[periodic("x", 8), ("y", family, 16, [-1.0, 1.0])]);
        let options =
            ProblemOptions::default().parameter("nu", 0.7).parameter("bulk", 1.0).scheme(scheme);
        let mut run = Run::new(pose(&grid, ">u; p; #f", equations, NO_SLIP, &options));
        run = run.start("u = [1 - y^4, 0] + curl((1 - y^2)^2*cos(x))/10");
        for until in [0.0, 0.05, 3.0] {
            run = run.advance(until, 0.02);
            assert!((run.measure("mean(u.x)") - 1.0).abs() < 1e-13);
        }
        run.assert_small("u - [1.5*(1 - y^2), 0]", 1e-7);
        assert!((run.measure("f") - 2.1).abs() < 1e-6);
        run.problem.set_parameter("bulk", 2.0).unwrap();
        assert!((run.advance(3.02, 0.02).measure("integral(u.x)/(4*pi)") - 2.0).abs() < 1e-13);
    }
}

/// Arrays go in, with their derivatives and on a padded grid, and values come out.
pub fn try_arrays(comm: &Communicator) {
    let grid = grid(comm, &[periodic("x", 12), between_walls("y", 20)]);
    let (x, y) = (grid.points(0).unwrap(), grid.points(1).unwrap());
    let on_grid =
        |f: fn(f64, f64) -> f64| Array2::from_shape_fn((x.len(), y.len()), |(i, j)| f(x[i], y[j]));
    let options =
        ProblemOptions::default().array("g", FieldKind::Scalar).array("w", FieldKind::Complex);
    // `T = g` is steady.
    let equation = "dt(T) - lap(T) = -lap(g) + g^2 - T^2";
    let mut run = Run::new(pose(&grid, "T", equation, "T = 0 at y = -1; T = 0 at y = 1", &options));
    assert_refused(
        run.try_advance(1.0, stepping(0.1, 0.0, 0)),
        ErrorKind::Argument,
        "g has no values yet",
    );
    for (shape, formula) in [
        (on_grid(|x, y| (1.0 - y * y) * x.sin()), "(1 - y^2)*sin(x)"),
        (on_grid(|x, y| (PI * y).sin() * (2.0 * x).cos()), "sin(pi*y)*cos(2*x)"),
    ] {
        run.problem.set_array("g", (&shape).into()).unwrap();
        let until = run.time + 15.0;
        run = run.advance(until, 0.5);
        run.assert_small(&format!("T - {formula}"), 1e-9);
    }

    let given = on_grid(|x, y| x * y).mapv(|value| Complex::new(value as f32, 1.0));
    run.problem.set_array("W", (&given).into()).unwrap();
    let mut values = Array2::<Complex64>::zeros(given.dim());
    run.problem.evaluate("i*w + t", 2.0, run.state.view().into(), (&mut values).into()).unwrap();
    assert_eq!(values, given.mapv(|w| Complex64::new(1.0, w.re.into())));

    // One rank's mistake is every rank's error, and changes nothing.
    let mut wrong = on_grid(|_, _| 0.0);
    wrong[(0, 0)] = if comm.rank() == comm.size() - 1 { f64::NAN } else { 0.0 };
    assert_refused(run.problem.set_array("g", (&wrong).into()), ErrorKind::NotFinite, "array g");
    run.assert_small("T - g", 1e-9);
}

/// Coefficients on the left side that vary along both axes, as a formula and as an array.
pub fn try_coefficients(comm: &Communicator) {
    let grid = grid(comm, &[periodic("x", 12), between_walls("y", 16)]);
    let options = ProblemOptions::default()
        .array("nu", FieldKind::Scalar)
        .define("exact", "(1 - y^2)*cos(x)");
    let walls = on_all_walls("T = 0", "y");
    let sides = "(2 + sin(x)*y)*T - div(nu*grad(T)) = (2 + sin(x)*y)*exact - div(nu*grad(exact))";
    let mut steady = Run::new(pose(&grid, "T", sides, &walls, &options));
    assert_refused(
        steady.problem.solve(steady.state.view()),
        ErrorKind::Argument,
        "nu has no values yet",
    );
    let mut stepped = Run::new(pose(&grid, "T", &format!("nu*dt(T) + {sides}"), &walls, &options))
        .start("T = exact");
    let mut nu = ArrayD::<f64>::zeros(grid.block(Side::Physical).count);
    for formula in ["2 + y*cos(x)", "3 + y^2*sin(2*x)"] {
        steady
            .problem
            .evaluate(formula, 0.0, steady.state.view().into(), (&mut nu).into())
            .unwrap();
        steady.problem.set_array("nu", (&nu).into()).unwrap();
        steady = steady.solve();
        steady.assert_small("T - exact", 1e-11);
        stepped.problem.set_array("nu", (&nu).into()).unwrap();
        stepped.try_advance(stepped.time + 0.1, stepping(0.1, 0.5, 0)).unwrap();
        stepped.assert_small("T - exact", 1e-11);
    }
    let exact = steady.problem.solver_info();
    steady.problem.set_tolerance(1e-4, 0).unwrap();
    steady.problem.set_array("nu", (&nu).into()).unwrap();
    let rough = steady.solve().problem.solver_info();
    assert!(
        rough.iterations < exact.iterations && (1e-9..1e-4).contains(&rough.residual),
        "{rough:?}"
    );
}

/// `du/dt = u²` from 1 is infinite at `t = 1`.
pub fn try_blow_up(comm: &Communicator) {
    let grid = grid(comm, &[periodic("x", 8), ("y", Family::Fourier, 6, [0.0, 1.0])]);
    let problem = pose(
        &grid,
        "calm; wild",
        "dt(calm) + calm = 0; dt(wild) = wild^2",
        "",
        &Default::default(),
    );
    let mut run = Run::new(problem).start("calm = 1; wild = 1");
    let outcome = run.try_advance(2.0, stepping(0.01, 0.0, 0));
    assert_refused(outcome, ErrorKind::NotFinite, "the field wild is not finite at t = 1.0");
}

/// A wave with the speeds 3 and 4, on spacings of `2π/8` and `2π/16`.
pub fn try_cfl(comm: &Communicator) {
    let grid = grid(comm, &[periodic("x", 8), ("y", Family::Fourier, 16, [0.0, TAU])]);
    let equations = "dt(u) + grad(p) = cross(u, curl(u)); div(u) = 0; 2*dt(c) = -2*div(u*c)";
    let mut run = Run::new(pose(&grid, ">u; p; c", equations, "", &Default::default()))
        .start("u = [3, -4]; c = sin(x + y)");
    let limit = 0.5 / (3.0 * 8.0 / TAU + 4.0 * 16.0 / TAU);
    let first = run.try_advance(1.0, stepping(1.0, 0.5, 2)).unwrap();
    assert!(
        first.steps == 2
            && first.time == 2.0 * first.dt
            && (0.91 * limit..=limit).contains(&first.dt),
        "{first:?}"
    );
    assert_eq!(run.try_advance(1.0, stepping(1.0, 0.5, 0)).unwrap().time, 1.0);
    assert_eq!(run.try_advance(1.1, stepping(0.01, 0.5, 0)).unwrap().steps, 10);
    run.assert_small("c - sin(x + y + t)", 1e-5);
}

/// Conditions that say `left = right` at both walls of each of the `axes`, which are at ±1.
pub fn on_all_walls(sides: &str, axes: &str) -> String {
    axes.chars().map(|axis| format!("{sides} at {axis} = -1; {sides} at {axis} = 1;")).collect()
}

/// Heat in a duct whose walls follow an exact solution, and in a square whose walls disagree.
pub fn try_two_walls(comm: &Communicator) {
    let duct = grid(
        comm,
        &[between_walls("y", 16), periodic("x", 4), ("z", Family::Legendre, 14, [-1.0, 1.0])],
    );
    let options = ProblemOptions::default().define("exact", "exp(y - t)*(1 + cos(x))*sin(z + 1/2)");
    let walls = on_all_walls("T = exact", "y") + &on_all_walls("Dx(T, z) = Dx(exact, z)", "z");
    let problem = pose(&duct, "T", "dt(T) - lap(T) = -exact - lap(exact)", &walls, &options);
    let mut run = Run::new(problem).start("T = exact").advance(0.1, 0.002);
    run.assert_small("T - exact", 1e-6);
    let mut profile = Array2::<f32>::zeros((16, 14));
    run.problem
        .add_profile("T", 2.0, run.time, run.state.view().into(), (&mut profile).into())
        .unwrap();
    let [y, z] = [0, 2].map(|axis| duct.basis(0, axis).points());
    for ((j, k), &mean) in profile.indexed_iter() {
        assert!((f64::from(mean) - 2.0 * (y[j] - 0.1).exp() * (z[k] + 0.5).sin()).abs() < 1e-5);
    }

    // By symmetry, the mean of the solution is that of the four walls.
    let square = grid(comm, &[between_walls("x", 32), between_walls("y", 32)]);
    for (values, mean) in [([1, 2, 4, 9], 4.0), ([0, 0, 0, 1], 0.25)] {
        let [a, b, c, d] = values;
        let walls =
            format!("T = {a} at x = -1; T = {b} at x = 1; T = {c} at y = -1; T = {d} at y = 1");
        let found = Run::new(pose(&square, "T", "lap(T) = 0", &walls, &Default::default()))
            .solve()
            .measure("mean(T)");
        assert!((found / mean - 1.0).abs() < 1e-3, "{values:?}: {found}");
    }
}

/// Stokes flow along a square duct, whose flux is the sum of a Fourier series.
pub fn try_duct(comm: &Communicator) {
    let wall = |name| (name, Family::Legendre, 24, [-1.0, 1.0]);
    let (duct, walls) =
        (grid(comm, &[periodic("x", 4), wall("y"), wall("z")]), on_all_walls("u = 0", "yz"));
    let options = ProblemOptions::default();
    let mut run = Run::new(pose(
        &duct,
        ">u; p",
        "-lap(u) + grad(p) = [1, y, 0]; div(u) = 0",
        &walls,
        &options,
    ))
    .solve();
    assert!((run.measure("4*mean(u.x)") - 0.56230806).abs() < 1e-8);
    run.assert_small("grad(p) - [0, y, 0]", 1e-8);

    let equations =
        "dt(u) - lap(u) + grad(p) - [f, 0, 0] = 0; div(u) = 0; 4*mean(u.x) = 0.56230806";
    let mut run =
        Run::new(pose(&duct, ">u; p; #f", equations, &walls, &options)).start("").advance(1.0, 0.1);
    assert!((run.measure("f") - 1.0).abs() < 1e-5);
}

/// The largest error in the flow of Ethier and Steinman, Int. J. Numer. Meth. Fluids 19 (1994), in
/// a box whose six walls move with it.
pub fn ethier_steinman_error(comm: &Communicator, n: usize, dt: f64, until: f64) -> f64 {
    let wall = |name| (name, Family::Legendre, n, [-1.0, 1.0]);
    let part = |[x, y, z]: [char; 3]| {
        format!("exp(a*{x})*sin(a*{y} + d*{z}) + exp(a*{z})*cos(a*{x} + d*{y})")
    };
    let parts = [['x', 'y', 'z'], ['y', 'z', 'x'], ['z', 'x', 'y']].map(part).join(", ");
    let options = ProblemOptions::default()
        .parameter("a", PI / 4.0)
        .parameter("d", PI / 2.0)
        .define("exact", &format!("-a*exp(-d^2*t)*[{parts}]"));
    let (cube, walls) = (grid(comm, &["x", "y", "z"].map(wall)), on_all_walls("u = exact", "xyz"));
    let problem = pose(
        &cube,
        ">u; p",
        "dt(u) - lap(u) + grad(p) = -dot(grad(u), u); div(u) = 0",
        &walls,
        &options,
    );
    Run::new(problem).start("u = exact").advance(until, dt).measure("max(abs(u - exact))")
}
