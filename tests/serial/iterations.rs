//! Solvers for forms that one pass along lines does not cover.

use std::time::Instant;

use fastrand::Rng;
use ndarray::s;
use num_complex::Complex64;
use shen::{
    Boundary, Communicator, Equation, ErrorKind, Family, FormOptions, Integrator, Operator, Scheme,
    Side, Solver, SolverMethod, Space,
};

use crate::common::fields::assert_refused;
use crate::common::manufactured::*;
use crate::common::oracle::*;
use crate::common::problems::*;

const STEP: &str = "inner(v, s*u - div(grad(u)) + grad(p)) + inner(q, div(u))";

/// A velocity and a pressure in a square of this half-width.
fn cavity(family: Family, n: usize, width: f64) -> Space {
    let basis = |boundary: Boundary| {
        let wall = wall_basis(family, n, boundary, |spec| {
            spec.domain = Some([-width, width]);
            match spec.boundary {
                Boundary::None => spec.retained = Some(n - 2),
                _ => with_walls(spec),
            }
        });
        [wall.clone(), wall]
    };
    let velocity = serial(&basis(Boundary::Dirichlet));
    let pressure = velocity.derive(&basis(Boundary::None)).unwrap();
    Space::mixed(&[&Space::vector(&[&velocity; 2]).unwrap(), &pressure]).unwrap()
}

/// The inner products of a force that no symmetry helps with, in a square of half-width 1.
fn stirring(space: &Space) -> Field {
    let force = |c, x: &[f64]| [(3.0 * x[1] + x[0]).sin(), (x[0] - x[1] * x[1]).exp(), 0.0][c];
    inner(space, &sample(space, |c, x| force(c, x).into()))
}

fn solved(solver: &Solver, f: &Field) -> Field {
    let mut u = f.clone();
    solver.solve(f.into(), (&mut u).into()).unwrap();
    u
}

#[test]
fn separable_forms_are_solved_directly() {
    let comm = Communicator::serial();
    for family in FAMILIES {
        try_separable_forms(&comm, family, &[21, 20]);
        try_separable_forms(&comm, family, &[18, 4, 17]);
    }
    try_separable_forms(&comm, Family::Legendre, &[16, 17, 16]);
}

#[test]
fn other_forms_are_solved_by_iterating() {
    let comm = Communicator::serial();
    FAMILIES.into_iter().for_each(|family| try_iterated_forms(&comm, family, &[19, 18]));
    try_iterated_forms(&comm, Family::Legendre, &[16, 3, 15]);
}

#[test]
fn flow_in_cavities_ducts_and_boxes_is_accurate() {
    let comm = Communicator::serial();
    FAMILIES.into_iter().for_each(|family| try_flows(&comm, family, &[19, 18]));
    try_flows(&comm, Family::Legendre, &[17, 3, 16]);
    let cube = System::flow(&comm, Family::Legendre, &[15, 16, 15], stokes(3, 10.0, 1.0));
    cube.check("box", SolverMethod::PressureIteration, 1e-9);
}

/// It also prints the time of a solve, in Helmholtz solves for one component.
#[test]
fn the_iterations_of_a_stokes_solve_hardly_grow() {
    let seconds = |solver: &Solver, f: ndarray::ArrayViewD<Complex64>, repeats| {
        let (f, mut u) = (f.map(|x| x.re), f.map(|x| x.re));
        let time = |_| {
            let start = Instant::now();
            solver.solve((&f).into(), (&mut u).into()).unwrap();
            start.elapsed().as_secs_f64()
        };
        (0..repeats).map(time).fold(f64::INFINITY, f64::min)
    };
    for family in FAMILIES {
        let counts = [32, 128].map(|n| {
            let space = cavity(family, n, 1.0);
            let (f, options) = (stirring(&space), FormOptions::default().parameter("s", 0.0));
            let mut solver = Solver::new(&space, STEP, &options).unwrap();
            let scalar = serial(&[n; 2].map(|n| homogeneous(family, n, Boundary::Dirichlet)));
            let helmholtz = Solver::helmholtz(&scalar, 1.0, -1.0).unwrap();
            let unit = seconds(&helmholtz, f.slice(s![.., .., 0]).into_dyn(), 5);
            [0.0, 1e4, 1e6, 1e10].map(|sigma| {
                solver.set_parameter("s", sigma).unwrap();
                let (cost, count) = (seconds(&solver, f.view(), 1) / unit, solver.info().iterations);
                println!("{family:?}, N = {n}, σ = {sigma:e}: {count} iterations, {cost:.0} Helmholtz solves");
                count
            })
        });
        // In very short steps, the coarse grid does not resolve the viscous layers and needs fewer.
        let [coarse, fine] = counts;
        assert!(fine[1] < 2 * coarse[1] && fine.iter().all(|&count| 2 * count < 3 * coarse[0]));
    }
}

#[test]
fn an_iteration_follows_its_tolerance_and_fails_clearly() {
    let space = cavity(Family::Legendre, 20, 1.0);
    let mut solver =
        Solver::new(&space, STEP, &FormOptions::default().parameter("s", 9.0)).unwrap();
    let f = stirring(&space);
    let (exact, full) = (solved(&solver, &f), solver.info());
    assert!(full.residual > 0.0 && full.residual <= 1e-13);

    let mut single = f.mapv(narrow);
    solver.solve((&f.mapv(narrow)).into(), (&mut single).into()).unwrap();
    assert!(
        misfit(&single.mapv(widen), &exact) < 1e-5 && solver.info().iterations < full.iterations
    );

    solver.set_tolerance(1e-5, 0).unwrap();
    let (error, rough) = (misfit(&solved(&solver, &f), &exact), solver.info());
    assert!(
        (1e-9..1e-4).contains(&error) && rough.residual <= 1e-5 && rough.cost < 0.6 * full.cost
    );

    for (tolerance, most, words) in
        [(0.0, 3, "after 3 iterations"), (1e-30, 0, "a wider tolerance")]
    {
        solver.set_tolerance(tolerance, most).unwrap();
        let mut u = exact.clone();
        assert_refused(solver.solve((&f).into(), (&mut u).into()), ErrorKind::NotConverged, words);
        assert_eq!(u, exact);
    }
    for tolerance in [-1.0, 1.0, f64::NAN] {
        assert_refused(solver.set_tolerance(tolerance, 0), ErrorKind::Argument, "tolerance is");
    }
    solver.set_tolerance(0.0, 0).unwrap();
    let mut u = exact.clone();
    assert_refused(
        solver.solve((&(&f * f64::NAN)).into(), (&mut u).into()),
        ErrorKind::NotFinite,
        "not finite",
    );
    assert_eq!(solved(&solver, &f), exact);
    assert!(solved(&solver, &(&f * 0.0)).iter().all(|&x| x == Complex64::ZERO));
}

#[test]
fn a_net_flux_through_the_walls_does_not_stall_the_iteration() {
    for family in FAMILIES {
        let space = cavity(family, 16, 1.0);
        let leaky = coefficients(&space, |c, x| [x[1] + 1e-6 * x[0], x[0], 0.0][c].into());
        for sigma in [0.0, 1e4] {
            let solver =
                Solver::new(&space, STEP, &FormOptions::default().parameter("s", sigma)).unwrap();
            let u = solution(&space, &solver, &leaky, |c, x| (sigma * [x[1], x[0], 0.0][c]).into());
            assert!(solver.info().iterations < 30 && u[[0, 0, 2]] == Complex64::ZERO);
            assert!(misfit(u.slice(s![.., .., ..2]), leaky.slice(s![.., .., ..2])) < 1e-4);
        }
    }
}

#[test]
fn other_units_only_rescale_an_iteration() {
    let form =
        "inner(v, a*(u/L^2 - (2 + x*y/L^2)*div(grad(u)) + b*grad(p)/L)) + inner(q, c*div(u)*L)";
    for form in [form.to_owned(), form.replace(" + x*y/L^2", "")] {
        let (mut first, f) = (None, stirring(&cavity(Family::Legendre, 12, 1.0)));
        for [length, a, b, c] in [[1.0; 4], [1e-7, 1e9, 1e-10, 1e10], [1e6, 1e-10, 1e10, 1.0]] {
            let mut options = FormOptions::default();
            for (name, value) in [("L", length), ("a", a), ("b", b), ("c", c)] {
                options = options.parameter(name, value);
            }
            let solver =
                Solver::new(&cavity(Family::Legendre, 12, length), &form, &options).unwrap();
            let mut u = solved(&solver, &(&f * a));
            u.slice_mut(s![.., .., 2]).mapv_inplace(|p| p * b);
            let (expected, count) = first.get_or_insert((u.clone(), solver.info().iterations));
            assert!(
                misfit(&u, &*expected) < 1e-11 && solver.info().iterations.abs_diff(*count) <= 2
            );
        }
    }
}

/// Noise tries the roughest modes.
#[test]
fn separable_and_iterative_solvers_recover_noise() {
    let no_flux = [[0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0]];
    for family in FAMILIES {
        for (boundary, expression, limit) in [
            (Boundary::Dirichlet, "div(grad(u)) - 500*Dx(u, x, 1) + 300*Dx(u, y, 1)", 1e-9),
            (Boundary::Dirichlet, "div(grad(u)) - (x^2 + y^2)*u", 1e-10),
            (Boundary::Dirichlet, "div(grad(u)) + (200 + 50*x*y)*u", 1e-9),
            (Boundary::Neumann, "div(grad(u)) + x*Dx(u, x, 1) + 2*Dx(u, y, 1)", 1e-9),
            (Boundary::Neumann, "div((2 + x*y)*grad(u))", 1e-9),
            (conditions(&no_flux, &no_flux), "u + div(grad(div(grad(u))))/100", 1e-8),
        ] {
            let space = serial(&[48, 49].map(|n| homogeneous(family, n, boundary.clone())));
            let mut u = noise(&mut Rng::with_seed(3), zeros(&space, Side::Spectral).shape());
            let free = [0, 1].map(|axis| space.basis(0, axis).dimension());
            for (index, value) in u.indexed_iter_mut() {
                if index[0] >= free[0] || index[1] >= free[1] || index[0] + index[1] == 0 {
                    *value = Complex64::ZERO;
                }
            }
            let (mut f, form) = (u.clone(), format!("inner(v, {expression})"));
            let operator = Operator::new(&space, &space, &form, &FormOptions::default()).unwrap();
            operator.apply((&u).into(), (&mut f).into()).unwrap();
            let error = misfit(&solved(&solver(&space, &form).unwrap(), &f), &u);
            assert!(error < limit, "{family:?}, {expression}: {error:e}");
        }
    }
}

#[test]
fn singular_and_misordered_forms_fail() {
    let comm = Communicator::serial();
    let all_modes = serial(&[12; 2].map(|n| homogeneous(Family::Legendre, n, Boundary::None)));
    let velocity =
        all_modes.derive(&axes(Family::Legendre, &[12; 2], &Boundary::Dirichlet)).unwrap();
    let space = Space::mixed(&[&Space::vector(&[&velocity; 2]).unwrap(), &all_modes]).unwrap();
    assert_refused(solver(&space, STOKES), ErrorKind::Singular, "two modes fewer");

    let swapped = [laplace(2, [0, 1], 1.0, &[]), laplace(2, [1, 0], 1.0, &[])].concat();
    let walls = [Boundary::Dirichlet, Boundary::Neumann];
    let swapped = System::new(&comm, Family::Legendre, &[9, 9], &walls, swapped);
    assert_refused(swapped.solver(), ErrorKind::Unsupported, "the unknown that leads it");

    // The two equations are the same, but for their right-hand sides.
    let links = [[0, 0], [0, 1], [1, 0], [1, 1]];
    let terms = links
        .map(|link| [laplace(2, link, 1.0, &[]), vec![term(link, 1.0, &[0, 1], &[])]].concat());
    let twice = System::new(
        &comm,
        Family::Legendre,
        &[9, 9],
        &[Boundary::Dirichlet, Boundary::Dirichlet],
        terms.concat(),
    );
    let mut f = inner(&twice.space, &sample(&twice.space, |c, x| twice.exact(c, x)));
    let outcome =
        twice.solver().and_then(|solver| solver.solve((&f.clone()).into(), (&mut f).into()));
    assert!(matches!(outcome.unwrap_err().kind(), ErrorKind::Singular | ErrorKind::NotConverged));
}

#[test]
fn a_solver_tells_its_method() {
    let wall = |n| homogeneous(Family::Chebyshev, n, Boundary::Dirichlet);
    let infos = [
        (vec![fourier(32), fourier(32)], LAPLACIAN, SolverMethod::Diagonal),
        (vec![wall(32), fourier(32)], LAPLACIAN, SolverMethod::Banded),
        (vec![wall(32), wall(32)], LAPLACIAN, SolverMethod::Separable),
        (vec![wall(32), fourier(32)], "inner(grad(v), grad(u))", SolverMethod::Dense),
        (vec![wall(32), wall(32)], "inner(v, div(grad(u)) + x*y*u)", SolverMethod::Iteration),
    ];
    let costs = infos.map(|(bases, form, method)| {
        let info = solver(&serial(&bases), form).unwrap().info();
        assert_eq!((info.method, info.iterations), (method, 0));
        info.cost
    });
    assert!(costs.is_sorted(), "{costs:?}");
}

#[test]
fn a_stage_starts_from_the_pressure_of_the_state() {
    let space = cavity(Family::Legendre, 12, 1.0);
    let (linear, options) =
        ("inner(v, div(grad(u)) - grad(p)) + inner(q, div(u))", FormOptions::default());
    let equation = Equation::new(&space, "inner(v, u)", linear, &options);
    let mut integrator = Integrator::new(Scheme::Imex3, &[equation]).unwrap();
    let f = stirring(&space);
    let step = |integrator: &mut Integrator, state: &mut Field| {
        let force = |stage: &shen::Stage| {
            f.indexed_iter()
                .for_each(|(index, &x)| stage.term(0).set(&[index[0], index[1], index[2]], x));
            Ok(())
        };
        integrator
            .step(0.0, 1.0, &[state.into()], force)
            .map(|()| integrator.solver_info().iterations)
    };
    let mut state = &f * 0.0;
    let counts: Vec<_> = (0..16).map(|_| step(&mut integrator, &mut state).unwrap()).collect();
    assert!(counts[0] > 15 && counts[15] <= 3, "{counts:?}");
    let steady = solved(&Solver::new(&space, STEP, &options.parameter("s", 0.0)).unwrap(), &f);
    assert!(misfit(&state, &steady) < 1e-11);
    integrator.set_tolerance(0.0, 2).unwrap();
    assert_refused(step(&mut integrator, &mut (&f * 0.0)), ErrorKind::NotConverged, "after 2");
}
