//! Problems as text, against exact solutions and published numbers.

use std::f64::consts::{PI, TAU};

use ndarray::{Array1, ArrayD};
use num_complex::Complex64;
use shen::{
    Communicator, EigenOptions, EigenOrder, ErrorKind, Family, ProblemOptions, Scheme, Side, Space,
};

use crate::common::fields::{assert_refused, local_shape};
use crate::common::posed::*;

fn serial(axes: &[Axis]) -> Space {
    grid(&Communicator::serial(), axes)
}

fn plain(grid: &Space, fields: &str, equations: &str, walls: &str) -> Run {
    Run::new(pose(grid, fields, equations, walls, &ProblemOptions::default()))
}

#[test]
fn rolls_carry_the_known_heat() {
    try_rolls(&Communicator::serial());
}

#[test]
fn a_forced_flow_between_moving_walls_converges() {
    try_manufactured_flow(&Communicator::serial(), 2);
}

#[test]
fn a_number_holds_the_flux() {
    try_constant_flux(&Communicator::serial());
}

#[test]
fn arrays_go_in_and_out() {
    try_arrays(&Communicator::serial());
    try_coefficients(&Communicator::serial());
}

#[test]
fn a_field_that_blows_up_is_named() {
    try_blow_up(&Communicator::serial());
}

#[test]
fn the_cfl_number_sets_the_step() {
    try_cfl(&Communicator::serial());
}

#[test]
fn a_soliton_keeps_its_shape_with_every_scheme() {
    let grid = serial(&[("x", Family::FourierReal, 192, [-15.0, 15.0])]);
    for (scheme, dt, tolerance) in
        [(Scheme::Etdrk4, 1e-3, 1e-7), (Scheme::Rk4, 2e-4, 1e-9), (Scheme::Imex3, 1e-3, 1e-5)]
    {
        let options = ProblemOptions::default().define("exact", "2/cosh(x - 4*t)^2").scheme(scheme);
        let problem = pose(&grid, "u", "dt(u) + Dx(u, x, 3) = -3*Dx(u^2, x)", "", &options);
        let mut run = Run::new(problem).start("u = exact").advance(0.04, dt);
        run.assert_small("u - exact", tolerance);
        assert!((run.measure("integral(u)") - 4.0).abs() < 1e-11);
    }
}

#[test]
fn complex_fields_follow_schroedinger_and_ginzburg_landau() {
    let wide = serial(&[("x", Family::FourierReal, 192, [-20.0, 20.0])]);
    for (scheme, tolerance) in [(Scheme::Etdrk4, 1e-7), (Scheme::Imex3, 1e-5)] {
        let options = ProblemOptions::default()
            .define("exact", "exp(i*(x/2 + 0.75*t))/cosh(x - t)")
            .scheme(scheme);
        let problem = pose(&wide, "~psi", "i*dt(psi) + lap(psi) = -2*abs(psi)^2*psi", "", &options);
        Run::new(problem)
            .start("psi = exact")
            .advance(0.2, 0.005)
            .assert_small("psi - exact", tolerance);
    }
    // A plane wave of wavenumber 1/2, between walls that follow it.
    let options = ProblemOptions::default()
        .parameter("b", Complex64::new(1.0, 1.0))
        .define("exact", "sqrt(0.75)*exp(i*(x/2 - (imag(b)/4 + 1.5*0.75)*t))");
    let walls = "A = exact at x = -1; Dx(A, x) = Dx(exact, x) at x = 1";
    let equation = "dt(A) - b*lap(A) - A = -(1 + 1.5i)*A*conj(A)*A";
    let mut run =
        Run::new(pose(&serial(&[between_walls("x", 16)]), "~A", equation, walls, &options));
    run.problem.set_parameter("b", Complex64::new(1.0, 2.0)).unwrap();
    run.start("A = exact").advance(0.3, 0.005).assert_small("A - exact", 1e-6);
}

#[test]
fn padding_follows_the_degree() {
    // On 8 points, the modes up to 3 are in use. Each power of cos 3x has the one that is expected.
    let grid = serial(&[periodic("x", 8)]);
    for (right, rate) in [
        ("u^2", "0.5"),
        ("u^3", "0.75*u"),
        ("u*u*abs(u)^2", "0.375"),
        ("u^5", "0.625*u"),
        ("cos(3*x)*u", "0.5"),
    ] {
        let mut run = plain(&grid, "u; v", &format!("dt(u) = 0; dt(v) = {right}"), "");
        run = run.start("u = cos(3*x)").advance(1.0, 1.0);
        run.assert_small(&format!("v - {rate}"), 1e-14);
    }
    // T₇³ is (3 T₇ + T₂₁)/4.
    let run = plain(&serial(&[between_walls("x", 8)]), "u; v", "dt(u) = 0; dt(v) = u^3", "");
    run.start("u = 64*x^7 - 112*x^5 + 56*x^3 - 7*x")
        .advance(1.0, 1.0)
        .assert_small("v - 0.75*u", 1e-13);
}

#[test]
fn functions_and_their_derivatives_have_their_values() {
    let grid = serial(&[("x", Family::Legendre, 40, [0.25, 1.25])]);
    let options = ProblemOptions::default().parameter("a", 1.5);
    let mut run = Run::new(pose(&grid, "u", "dt(u) = 0", "", &options)).start("u = x");
    type Exact = fn(Complex64) -> Complex64;
    let cases: [(&str, Exact); 16] = [
        ("sin(z)", Complex64::sin),
        ("cos(z)", Complex64::cos),
        ("tan(z)", Complex64::tan),
        ("sinh(z)", Complex64::sinh),
        ("cosh(z)", Complex64::cosh),
        ("tanh(z)", Complex64::tanh),
        ("exp(-z^2)", |z| (-z * z).exp()),
        ("log(z)", Complex64::ln),
        ("sqrt(z)", Complex64::sqrt),
        ("abs(-z)", |z| z.norm().into()),
        ("abs([z, 2*z])", |z| (5f64.sqrt() * z.norm()).into()),
        ("conj(z)/z^3", |z| z.conj() / z.powi(3)),
        ("real(z^2) + imag(z^2)", |z| ((z * z).re + (z * z).im).into()),
        ("z^a", |z| z.powf(1.5)),
        ("z^z", |z| z.powc(z)),
        ("2^z", |z| z.expf(2.0)),
    ];
    let mut values = ArrayD::<f64>::zeros(vec![40, 4]);
    for (formula, exact) in cases {
        for (z, turn) in [("x", 0.0), ("u", 0.0), ("(u + 0.5i*x)", 0.5)] {
            let f = formula.replace('z', z);
            let all = format!("[real({f}), imag({f}), real(Dx({f}, x)), imag(Dx({f}, x))]");
            run.problem.evaluate(&all, 0.0, run.state.view().into(), (&mut values).into()).unwrap();
            for (row, &x) in values.rows().into_iter().zip(grid.points(0).unwrap()) {
                let at = |x: f64| exact(Complex64::new(x, turn * x));
                let slope = (at(x + 1e-6) - at(x - 1e-6)) / 2e-6;
                assert!(
                    (Complex64::new(row[0], row[1]) - at(x)).norm() < 1e-12 * at(x).norm(),
                    "{f}"
                );
                assert!(
                    (Complex64::new(row[2], row[3]) - slope).norm() < 1e-7 * (1.0 + slope.norm()),
                    "{f}'"
                );
            }
        }
    }
    // erf(1.25) - erf(0.25), from tables.
    let difference = 0.922_900_128_256_458 - 0.276_326_390_168_237;
    assert!((run.measure("integral(Dx(erf(u), x))") - difference).abs() < 1e-12);
    assert!((run.measure("mean(erf(x) - erf(u))")).abs() < 1e-14);
    assert!((run.measure("mean((u - mean(u))^2)") - 1.0 / 12.0).abs() < 1e-14);
    let points = Array1::from(grid.points(0).unwrap().to_vec());
    assert_eq!([run.measure("min(x)"), run.measure("max(x)")], [points[39], points[0]]);
    assert!(run.measure("max(sqrt(u - 1))").is_nan());
}

#[test]
fn steady_problems_are_solved_once_and_follow_their_parameters() {
    let grid = serial(&[periodic("x", 8), ("y", Family::Legendre, 24, [0.0, 1.0])]);
    let options = ProblemOptions::default()
        .parameter("a", 1.0)
        .parameter("h", 2.0)
        .define("exact", "sin(a*y)*cos(2*x)");
    let walls = "T = 0 at y = 0; Dx(T, y) + h*T = Dx(exact, y) + h*exact at y = 1";
    let mut run = Run::new(pose(
        &grid,
        "T",
        "div(exp(a*y)*grad(T)) = div(exp(a*y)*grad(exact))",
        walls,
        &options,
    ));
    for a in [1.0, -2.0] {
        run.problem.set_parameter("a", a).unwrap();
        run = run.solve();
        run.assert_small("T - exact", 1e-12);
    }
    assert_refused(
        run.problem.set_parameter("h", 1.0),
        ErrorKind::Unsupported,
        "needs a new problem",
    );
    assert_refused(
        run.problem.set_parameter("a", 1e4),
        ErrorKind::Argument,
        "expected a finite real number",
    );
    run.solve().assert_small("T - sin(-2*y)*cos(2*x)", 1e-12);

    let grid = serial(&[periodic("x", 8), between_walls("y", 16)]);
    for (fields, equations, walls, error) in [
        (
            ">u; p",
            "grad(p) - lap(u) = [2, cos(x)*y] + [-sin(x)*y^2/2, 0]; div(u) = 0",
            NO_SLIP,
            "u - [1 - y^2, 0]",
        ),
        ("q; u", "Dx(q, y) = 6*y; q - Dx(u, y) = 0", "u = -1 at y = -1; u = 1 at y = 1", "u - y^3"),
        (
            "u",
            "lap(lap(u)) = 24",
            "u = 0 at y = -1; u = 0 at y = 1; Dx(u, y) = 0 at y = 1; Dx(u, y) = 0 at y = -1",
            "u - (1 - y^2)^2",
        ),
        ("u", "Dx(u, y) - u = 0", "u = 1 at y = -1", "u - exp(y + 1)"),
    ] {
        plain(&grid, fields, equations, walls).solve().assert_small(error, 1e-12);
    }
}

#[test]
fn unknowns_without_a_rate_are_right_at_the_start_and_after_each_call() {
    let torus = serial(&[periodic("x", 16), ("y", Family::Fourier, 8, [0.0, TAU])]);
    let equations =
        "lap(psi) + w = 0; dt(w) - lap(w)/10 = -dot(curl(psi) + [1, 0], grad(w)); m + psi = w^3";
    for scheme in [Scheme::Imex3, Scheme::LowStorageImex, Scheme::Etdrk4] {
        let options =
            ProblemOptions::default().define("exact", "exp(-t/5)*sin(x - t)*sin(y)").scheme(scheme);
        let mut run =
            Run::new(pose(&torus, "w; psi; m", equations, "", &options)).start("w = 2*exact");
        for until in [0.0, 0.2] {
            run = run.advance(until, 0.01);
            run.assert_small("psi - exact", 1e-6);
            run.assert_small("m + psi - w^3", 1e-13);
        }
    }
    // The starting velocity is projected.
    let run = plain(&torus, ">u; p", "dt(u) + grad(p) = 0; div(u) = 0", "");
    run.start("u = [sin(x) + cos(y), 0]").assert_small("u - [cos(y), 0]", 1e-14);
}

#[test]
fn waves_take_conditions_on_the_displacement_or_on_both() {
    let (grid, fixed) = (serial(&[between_walls("y", 20)]), "u = 0 at y = -1; u = 0 at y = 1");
    for walls in [fixed.into(), format!("{fixed}; v = 0 at y = -1; v = 0 at y = 1")] {
        let run = plain(&grid, "u; v", "dt(u) - v = 0; dt(v) - lap(u) = 0", &walls);
        run.start("u = sin(pi*y); v = 0*u")
            .advance(0.3, 0.002)
            .assert_small("u - sin(pi*y)*cos(pi*t)", 1e-7);
    }
}

#[test]
fn linearised_flows_have_the_published_growth_rates() {
    let layer = serial(&[periodic("x", 4), ("y", Family::Legendre, 24, [0.0, 1.0])]);
    let mut run =
        Run::new(convection(&layer, ProblemOptions::default().parameter("Ra", 1707.7618)))
            .start("T = 1 - y");
    assert!(run.growth_rate(&[3.1163]).norm() < 1e-5);

    // Orszag's mode of plane Poiseuille flow, in three formulations.
    let (channel, orszag) = (
        serial(&[periodic("x", 4), between_walls("y", 64)]),
        Complex64::new(0.003_739_67, -0.237_526_49),
    );
    let clamped = "psi = -2/3 at y = -1; psi = 2/3 at y = 1; Dx(psi, y) = 0 at y = -1; Dx(psi, y) = 0 at y = 1";
    for (fields, equations, walls, start) in [
        (
            ">u; p; #f",
            "dt(u) - lap(u)/1e4 + grad(p) - [f, 0] = cross(u, curl(u)); div(u) = 0; mean(u.x) = 2/3",
            NO_SLIP,
            "u.x = 1 - y^2",
        ),
        (
            "psi",
            "dt(lap(psi)) - lap(lap(psi))/1e4 = -dot(curl(psi), grad(lap(psi)))",
            clamped,
            "psi = y - y^3/3",
        ),
        (
            "psi; w",
            "lap(psi) + w = 0; dt(w) - lap(w)/1e4 = -dot(curl(psi), grad(w))",
            clamped,
            "psi = y - y^3/3; w = -lap(psi)",
        ),
    ] {
        let found = plain(&channel, fields, equations, walls).start(start).growth_rate(&[1.0]);
        assert!((found - orszag).norm() < 1e-7, "{fields}: {found}");
    }

    // With no wall axis, and with a drag that has no slope at rest.
    let ring = serial(&[periodic("x", 4)]);
    let mut run = plain(&ring, "u; ~v", "dt(u) - lap(u) = sin(u); dt(v) + 9*v = -abs(v)*v", "")
        .start("u = 1");
    assert!((run.growth_rate(&[0.5]) - (1f64.cos() - 0.25)).norm() < 1e-14);
    let mut run = run.start("u = cos(x)");
    assert_refused(
        run.problem.linearise(0.0, run.state.view().into()),
        ErrorKind::Argument,
        "u varies along a periodic axis",
    );
}

#[test]
fn a_complex_field_has_its_own_modes_and_not_those_of_its_conjugate() {
    // The conjugate grows faster at this wavenumber.
    let ring = serial(&[periodic("x", 4)]);
    let equation = "dt(A) - (1 + 2i)*lap(A) - i*Dx(A, x) = (1 + 5i)*A - abs(A)^2*A";
    let found = plain(&ring, "~A", equation, "").growth_rate(&[0.5]);
    assert!((found - Complex64::new(0.25, 4.5)).norm() < 1e-14, "{found}");

    // The ground state of a damped oscillator.
    let line = serial(&[("x", Family::Legendre, 48, [-7.0, 7.0])]);
    let mut run =
        plain(&line, "~A", "(i - 1)*dt(A) + lap(A) = x^2*A", "A = 0 at x = -7; A = 0 at x = 7");
    let found = run.growth_rate(&[]);
    assert!((found - Complex64::new(-0.5, -0.5)).norm() < 1e-9, "{found}");
}

#[test]
fn parameters_change_between_calls() {
    let grid = serial(&[periodic("x", 4), between_walls("y", 12)]);
    let names = [("t0", 0.0), ("k", 1.0), ("K", 0.0), ("dt", 0.0)];
    let options = names
        .iter()
        .fold(ProblemOptions::default(), |options, (name, value)| options.parameter(name, *value));
    let walls = "T = t0 at y = -1; T = t0 at y = 1";
    let mut run =
        Run::new(pose(&grid, "T", "dt(T) - exp(dt*y)*lap(T)/k = K*exp(dt*y)", walls, &options));
    for (name, value) in [("T0", 3.0), ("K", 1.0), ("k", 2.0), ("dt", 0.5)] {
        run.problem.set_parameter(name, value).unwrap();
    }
    assert_refused(run.problem.set_parameter("k", 0.0), ErrorKind::Argument, "divides by zero");
    assert_refused(
        run.problem.set_parameter("k", Complex64::I),
        ErrorKind::Argument,
        "expected a real number",
    );
    assert_refused(
        run.problem.set_parameter("nu", 0.0),
        ErrorKind::Argument,
        "no parameter \"nu\"",
    );
    run.advance(40.0, 0.5).assert_small("T - (4 - y^2)", 1e-12);
    assert!((options.value_of("2*pi/k + t0").unwrap() - 2.0 * PI).norm() < 1e-15);
}

#[test]
fn single_precision_agrees_with_double() {
    let grid = serial(&[periodic("x", 12), ("y", Family::Chebyshev, 12, [0.0, 1.0])]);
    let [double, single] = [false, true].map(|is_single| {
        let mut run =
            Run::new(convection(&grid, ProblemOptions::default().parameter("Ra", 3000.0)));
        if is_single {
            run.state =
                State::Single(ArrayD::zeros(local_shape(run.problem.space(), Side::Spectral)));
        }
        run = run.start("T = 1 - y + cos(3*x)*sin(pi*y)/10");
        run.try_advance(0.2, stepping(0.01, 0.4, 0)).unwrap();
        run.measure("mean(u.y*T)")
    });
    assert!(double > 0.1 && (single / double - 1.0).abs() < 1e-4, "{single} {double}");
}

#[test]
fn two_wall_axes_take_moving_and_conflicting_values() {
    try_two_walls(&Communicator::serial());
}

#[test]
fn a_duct_has_the_known_flux() {
    try_duct(&Communicator::serial());
}

#[test]
fn the_flow_of_ethier_and_steinman_converges() {
    let error = |n, dt, until| ethier_steinman_error(&Communicator::serial(), n, dt, until);
    let in_space = [6, 9, 12].map(|n| error(n, 1e-4, 2e-4));
    let in_time = [0.02, 0.01].map(|dt| error(12, dt, 0.04));
    println!("in space {in_space:?}; in time {in_time:?}");
    assert!(in_space[1] < in_space[0] / 50.0 && in_space[2] < in_space[1] / 50.0);
    assert!(in_time[0] / in_time[1] > 4.0);
}

#[test]
fn a_duct_is_linearised_with_and_without_dense_matrices() {
    let wall = |name| (name, Family::Legendre, 10, [-1.0, 1.0]);
    let equations = "dt(u) - lap(u)/30 + grad(p) = -dot(grad(u), u); div(u) = 0";
    let run = plain(
        &serial(&[periodic("x", 2), wall("y"), wall("z")]),
        ">u; p",
        equations,
        &on_all_walls("u = 0", "yz"),
    );
    let mut run = run.start("u.x = (1 - y^2)*(1 - z^2)*(1 + y*z/3)");
    let linear = run.problem.linearise(0.0, run.state.view().into()).unwrap();
    let (mut options, mut all, mut few) =
        (EigenOptions::default(), [Complex64::ZERO; 256], [Complex64::ZERO; 3]);
    (options.order, options.shift) = (EigenOrder::NearestShift, Complex64::new(0.0, -0.6));
    let count = linear.solve(&[1.0], EigenOrder::LargestReal, (&mut all[..]).into(), None).unwrap();
    linear.solve_with(&[1.0], &options, (&mut few[..]).into(), None, None).unwrap();
    all[..count].sort_by(|a, b| (a - options.shift).norm().total_cmp(&(b - options.shift).norm()));
    assert!(few.iter().zip(all).all(|(a, b)| (a - b).norm() < 1e-8), "{few:?} {:?}", &all[..3]);
}
