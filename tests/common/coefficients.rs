//! Coefficients that vary in space, against the inner products of exact formulas.

use ndarray::{Array1, ArrayD};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, Equation, ErrorKind, Family, FormOptions, Integrator, Operator,
    Padding, Precision, Scaling, Scheme, Side, Solver, Space,
};

use super::direct::Field;
use super::fields::*;
use super::oracle::{wall_basis, with_walls};
use super::stored::Stored;
use super::trials::basis;

/// The test function `v` against the values of a formula, with zeros in the wall slots.
fn inner_of(space: &Space, formula: impl Fn([f64; 3], usize) -> f64) -> Field {
    let values = on_grid(space, formula);
    through((Side::Physical, &values), (space, Side::Spectral), |f, u| space.inner(f, None, u))
}

fn applied(operator: &Operator, test: &Space, u: &Field) -> Field {
    through((Side::Spectral, u), (test, Side::Spectral), |u, w| operator.apply(u, w))
}

pub fn real_values(space: &Space, formula: impl Fn([f64; 3]) -> f64) -> ArrayD<f64> {
    on_grid(space, |point, _| formula(point)).mapv(|value| value.re)
}

fn viscosity([x, y, z]: [f64; 3]) -> f64 {
    (0.3 * x.cos() * y + 0.2 * z.cos()).exp()
}

/// It is zero at `y = ±1`, and even in `x` and `z`.
fn bump([x, y, z]: [f64; 3], component: usize) -> f64 {
    (1 + component) as f64 * (1.0 - y * y) * (2.0 * x).cos() * z.cos()
}

/// `div(viscosity grad(bump))`.
fn diffusion(point @ [x, y, z]: [f64; 3], component: usize) -> f64 {
    let (wall, [cx, cz]) = (1.0 - y * y, [(2.0 * x).cos(), z.cos()]);
    let slopes = [-2.0 * wall * (2.0 * x).sin() * cz, -2.0 * y * cx * cz, -wall * cx * z.sin()];
    let growth = [-0.3 * x.sin() * y, 0.3 * x.cos(), -0.2 * z.sin()];
    let carried: f64 = slopes.iter().zip(growth).map(|(slope, growth)| slope * growth).sum();
    (1 + component) as f64 * viscosity(point) * (carried - (5.0 * wall + 2.0) * cx * cz)
}

const VISCOSITY: &str = "exp(0.3*cos(x)*y + 0.2*cos(z))";
const DIFFUSION: &str = "inner(v, div(nu*grad(u)))";

/// Spaces with every kind of axis, which all hold the bump and resolve the viscosity.
fn boxes(comm: &Communicator) -> Vec<Space> {
    let wall = |family, n| wall_basis(family, n, Boundary::Dirichlet, |_| {});
    let free = |n| wall_basis(Family::Legendre, n, Boundary::None, |_| {});
    let waves = |family, n, scaling| basis(family, n, |spec| spec.scaling = scaling);
    let (usual, y) = (Scaling::Forward, wall(Family::Chebyshev, 14));
    let list = [
        [waves(Family::Fourier, 28, usual), y.clone(), waves(Family::FourierReal, 24, usual)],
        [waves(Family::Cosine, 15, usual), y, waves(Family::FourierCentred, 25, usual)],
        [free(22), wall(Family::Legendre, 14), free(20)],
    ];
    list.iter().map(|bases| named_space(comm, "xyz", bases)).collect()
}

/// A coefficient as a formula, by all its values, and by each rank's, for scalars and vectors.
pub fn try_operators(comm: &Communicator) {
    for scalar in boxes(comm) {
        let points = |axis| scalar.basis(0, axis).points().iter().copied();
        let whole = points(2).flat_map(|z| {
            points(0).flat_map(move |x| points(1).map(move |y| viscosity([x, y, z])))
        });
        let whole = FormOptions::default().profile("nu", "z, x, y", &whole.collect::<Vec<_>>());
        let shared = FormOptions::default().profile("nu", "*", &[2.0]);
        let block = real_values(&scalar, viscosity);
        for space in [scalar.clone(), Space::vector(&[&scalar; 3]).unwrap()] {
            let (u, expected) = (coefficients_of(&space, bump), inner_of(&space, diffusion));
            let plan = |form: &str, options| Operator::new(&space, &space, form, options).unwrap();
            let mut set = plan(DIFFUSION, &shared);
            let constant = applied(&plan("inner(v, 2*lap(u))", &shared), &space, &u);
            assert!(largest(&(applied(&set, &space, &u) - constant)) < 1e-11, "{space:?}");
            set.set_profile("nu", (&block).into()).unwrap();
            let formula = plan(&DIFFUSION.replace("nu", VISCOSITY), &shared);
            for operator in [formula, plan(DIFFUSION, &whole), set] {
                let error = largest(&(applied(&operator, &space, &u) - &expected));
                assert!(error < 1e-10, "{error:e} on {space:?}");
            }
        }
    }
}

/// Test derivatives, padded and scaled grids, wall values, several fields and single precision.
pub fn try_grids(comm: &Communicator) {
    let form = "inner(grad(v), nu*grad(u)) + inner(Dx(v, x), nu*y*u) + inner(v, Dx(u, y))";
    let options = FormOptions::default().profile("nu", "*", &[3.0]);
    let y = wall_basis(Family::Legendre, 9, Boundary::Dirichlet, with_walls);
    for scaling in [Scaling::Forward, Scaling::Symmetric, Scaling::None] {
        let x = basis(Family::Fourier, 7, |spec| spec.scaling = scaling);
        let z = basis(Family::Sine, 6, |spec| {
            (spec.scaling, spec.domain) = (scaling, Some([0.0, 9.0]))
        });
        let trial = named_space(comm, "xyz", &[x, y.clone(), z]);
        let test = trial.padded(&[Padding::Factor(1.5); 3]).unwrap();
        let shape = [local_shape(&trial, Side::Spectral), vec![2]].concat();
        let count = shape.iter().product();
        let numbers = (0..count).map(|k| Complex64::cis((k * k) as f64)).collect();
        let u = Field::from_shape_vec(shape.clone(), numbers).unwrap();
        for (precision, tolerance) in [(Precision::Double, 1e-11), (Precision::Single, 2e-3)] {
            let [found, expected] = [form, &form.replace("nu", "3")].map(|form| {
                let element = test.element(Side::Spectral, precision);
                let mut array = Stored::plain(element, &shape).with(&u);
                let (operator, view) =
                    (Operator::new(&test, &trial, form, &options), array.output());
                operator.unwrap().apply(view.into(), view).unwrap();
                array.field()
            });
            let error = largest(&(found - expected));
            assert!(error < tolerance, "{error:e} for {scaling:?}");
        }
    }
}

pub fn try_projection(comm: &Communicator) {
    let source = &boxes(comm)[0];
    let target = with_basis(source, 1, wall_basis(Family::Chebyshev, 14, Boundary::None, |_| {}));
    let along_x: Vec<_> = source.basis(0, 0).points().iter().map(|x| 2.0 + x.sin()).collect();
    let options = FormOptions::default().profile("f", "x", &along_x);
    let u = coefficients_of(source, bump);
    let found = project(source, &target, "Dx(f, x)*y*Dx(u, y) + f*u", &options, &u);
    let exact = |point @ [x, y, z]: [f64; 3], _| {
        -2.0 * y * y * x.cos() * (2.0 * x).cos() * z.cos() + (2.0 + x.sin()) * bump(point, 0)
    };
    assert!(distance(&target, &found, exact) < 1e-13);
}

fn solution(space: &Space, solver: &Solver, force: impl Fn([f64; 3], usize) -> f64) -> Field {
    let side = inner_of(space, force);
    through((Side::Spectral, &side), (space, Side::Spectral), |f, u| solver.solve(f, u))
}

pub fn try_solvers(comm: &Communicator) {
    for space in boxes(comm).into_iter().take(2) {
        let options = FormOptions::default().profile("nu", "*", &[1.0]);
        let mut solver = Solver::new(&space, DIFFUSION, &options).unwrap();
        solver.set_profile("nu", (&real_values(&space, viscosity)).into()).unwrap();
        let error = distance(&space, &solution(&space, &solver, diffusion), bump);
        assert!(error < 1e-10, "{error:e} on {space:?}");
    }

    let wall = wall_basis(Family::Legendre, 12, Boundary::Dirichlet, |_| {});
    let square = named_space(comm, "xy", &[wall.clone(), wall]);
    let options = FormOptions::default().parameter("a", 0.0);
    let mut solver = Solver::new(&square, "inner(v, exp(a*x*y)*u - lap(u))", &options).unwrap();
    solver.set_parameter("a", 2.0).unwrap();
    let exact = |[x, y, _]: [f64; 3], _| (1.0 - x * x) * (1.0 - y * y);
    let force = |p @ [x, y, _]: [f64; 3], _| {
        4.0 - 2.0 * (x * x + y * y) + (2.0 * x * y).exp() * exact(p, 0)
    };
    assert!(distance(&square, &solution(&square, &solver, force), exact) < 1e-11);

    let torus = [basis(Family::FourierReal, 16, |_| {}), basis(Family::Fourier, 4, |_| {})];
    let torus = named_space(comm, "xy", &torus);
    let solver = Solver::new(&torus, "inner(v, (2 + cos(x))*u - lap(u))", &options).unwrap();
    let found = solution(&torus, &solver, |[x, ..], _| (3.0 + x.cos()) * x.sin());
    assert!(distance(&torus, &found, |[x, ..], _| x.sin()) < 1e-12);
}

/// Some ranks have no points or no modes, and the periodic equation is blind to the constant.
pub fn try_small_spaces(comm: &Communicator) {
    let line = [basis(Family::FourierReal, 8, |_| {})];
    let thin = [basis(Family::Fourier, 2, |_| {}), line[0].clone()];
    for space in [named_space(comm, "x", &line), named_space(comm, "yx", &thin)] {
        let options = FormOptions::default().profile("nu", "*", &[1.0]);
        let mut solver = Solver::new(&space, DIFFUSION, &options).unwrap();
        solver.set_profile("nu", (&real_values(&space, |[x, ..]| 2.0 + x.cos())).into()).unwrap();
        let found = solution(&space, &solver, |[x, ..], _| -2.0 * x.sin() - (2.0 * x).sin());
        assert!(distance(&space, &found, |[x, ..], _| x.sin()) < 1e-11);
    }
}

/// `du/dt = c(x, y) u` is `exp(t c)` at each point.
pub fn try_steps(comm: &Communicator, schemes: &[Scheme]) {
    let bases = [basis(Family::FourierReal, 12, |_| {}), basis(Family::Chebyshev, 7, |_| {})];
    let space = named_space(comm, "xy", &bases);
    let options = FormOptions::default().parameter("a", 0.0).profile("c", "*", &[0.0]);
    let options = options.profile("w", "y", &[0.0; 7]);
    let across = Array1::from_iter(bases[1].points().iter().map(|y| y.sin()));
    for &scheme in schemes {
        let equation =
            Equation::new(&space, "inner(v, u)", "inner(v, (c + w - exp(a*y))*u)", &options);
        let mut integrator = Integrator::new(scheme, &[equation]).unwrap();
        let mut u = coefficients_of(&space, |_, _| 1.0);
        let mut advance = |integrator: &mut Integrator| {
            (0..10).for_each(|_| integrator.step_linear(0.005, &[(&mut u).into()]).unwrap());
        };
        integrator.set_profile("c", (&real_values(&space, viscosity)).into()).unwrap();
        advance(&mut integrator);
        integrator.set_profile("w", (&across).into()).unwrap();
        integrator.set_parameter("a", 0.5).unwrap();

        // One rank's mistake is refused on all, and changes nothing.
        let bad = real_values(&space, |_| if comm.rank() == 0 { f64::NAN } else { 7.0 });
        let refused = integrator.set_profile("c", (&bad).into());
        assert_refused(refused, ErrorKind::Argument, "not finite");
        assert_refused(integrator.set_profile("w", (&bad).into()), ErrorKind::Array, "values");
        assert_refused(integrator.set_profile("d", (&bad).into()), ErrorKind::Argument, "\"d\"");
        assert_refused(integrator.set_parameter("a", 1e4), ErrorKind::Argument, "finite real");
        advance(&mut integrator);
        let exact = |p @ [_, y, _]: [f64; 3], _| {
            (0.1 * viscosity(p) + 0.05 * (y.sin() - 1.0 - (0.5 * y).exp())).exp()
        };
        let error = distance(&space, &u, exact);
        assert!(error < 1e-6, "{error:e} with {scheme:?}");
    }
}

/// The values of `formula` at the points of a basis.
pub fn along(basis: &Basis, formula: impl Fn(f64) -> f64) -> Vec<f64> {
    basis.points().iter().map(|&x| formula(x)).collect()
}
