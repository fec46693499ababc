//! A solution depends on its own problem alone: not on threads, other lines, or earlier calls.

use fastrand::Rng;
use ndarray::{Array2, s};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, ErrorKind, Family, FormOptions, LineSolver, Matrix, Projector,
    RightSide, Side, Solver, Space, SpaceOptions,
};

use crate::common::fields::assert_refused;
use crate::common::oracle::*;
use crate::common::problems::*;
use crate::common::trials::basis;

fn bits<'a>(values: impl IntoIterator<Item = &'a Complex64>) -> Vec<[u64; 2]> {
    values.into_iter().map(|x| [x.re.to_bits(), x.im.to_bits()]).collect()
}

/// The bits of the solution in both precisions.
fn solve(solver: &Solver, f: &Field) -> [Vec<[u64; 2]>; 2] {
    let (mut double, mut single) = (f.clone(), f.mapv(narrow));
    solver.solve(f.into(), (&mut double).into()).unwrap();
    solver.solve((&f.mapv(narrow)).into(), (&mut single).into()).unwrap();
    assert!(double.iter().all(|x| x.is_finite()));
    [bits(&double), bits(&single.mapv(widen))]
}

#[test]
fn solvers_give_the_same_bits_on_any_threads_and_in_any_layout() {
    let wall = |n, boundary| wall_basis(Family::Chebyshev, n, boundary, with_walls);
    let channel = [fourier(21), wall(20, Boundary::Dirichlet), fourier(5)];
    let square = [wall(20, Boundary::Dirichlet), wall(19, Boundary::Neumann)];
    let profile: Vec<_> = channel[1].points().iter().map(|y| y.exp()).collect();
    let cases: [(&[Basis], &str); 9] = [
        (&square, "div(grad(u)) + 9*Dx(u, x) + 5*Dx(u, y)"),
        (&square, "div(grad(u)) + x*y*u"),
        (&[wall(60, Boundary::Clamped), wall(50, Boundary::Clamped)], "div(grad(div(grad(u))))"),
        (&[wall(30, Boundary::Neumann), wall(41, Boundary::Dirichlet)], "div(grad(u))"),
        // Only the lines of low wavenumbers need pivoting, and only some lines are real.
        (&channel, "div(grad(u)) + 30*u"),
        (&channel, "div(grad(u)) + Dx(u, x)"),
        (&[fourier(21), fourier(6), fourier(5)], "div(grad(u)) + Dx(u, x) + Dx(u, z) - 0.7*u"),
        // The lines of one wavenumber along x share their dense factors.
        (&channel, "f*Dx(u, y, 2) + Dx(u, x, 2)"),
        (&channel, "Dx(u, y, 2) + 1e-12*Dx(u, x, 8)"),
    ];
    for (bases, expression) in cases {
        let mut options = FormOptions::default();
        if expression.starts_with('f') {
            options = options.profile("f", "y", &profile);
        }
        let f = noise(&mut Rng::with_seed(31), zeros(&serial(bases), Side::Spectral).shape());
        let transposed = f.t().as_standard_layout().into_owned().reversed_axes();
        let mut first = None;
        for threads in 1..=3 {
            let mut choices = SpaceOptions::default();
            choices.threads = threads;
            let space = Space::new(&Communicator::serial(), bases, &choices).unwrap();
            let solver = Solver::new(&space, &format!("inner(v, {expression})"), &options).unwrap();
            for f in [&f, &transposed].repeat(4) {
                let found = solve(&solver, f);
                assert!(*first.get_or_insert(found.clone()) == found, "{expression} on {threads}");
            }
        }
    }
}

#[test]
fn a_line_gets_the_same_bits_alone_and_among_others() {
    let mut rng = Rng::with_seed(32);
    let basis = wall_basis(Family::Chebyshev, 70, Boundary::Dirichlet, with_walls);
    let solver = LineSolver::helmholtz(&basis, RightSide::Galerkin).unwrap();
    let options = FormOptions::default().profile("f", "x", basis.points());
    let dense =
        Matrix::from_form(&basis, &basis, "inner(v, (2 + f)*Dx(u, x, 2))", &options).unwrap();
    let kinds = [(-3.0).into(), 40.0.into(), Complex64::new(-1.0, 2.0)];
    let c = Array2::from_shape_fn((2, 19), |(t, _)| [Complex64::ONE, kinds[rng.usize(..3)]][t]);
    let mut f = noise(&mut rng, (70, 19));
    f.column_mut(5).fill(Complex64::ZERO);
    let solve = |lines: std::ops::Range<usize>| {
        let (c, f) = (c.slice(s![.., lines.clone()]), f.slice(s![.., lines]));
        let [mut u, mut w] = [f.to_owned(), f.to_owned()];
        solver.solve(0, c.into(), f.into(), None, (&mut u).into()).unwrap();
        dense.solve(0, f.into(), (&mut w).into()).unwrap();
        [u, w]
    };
    let together = solve(0..19);
    for line in 0..19 {
        for (alone, together) in solve(line..line + 1).iter().zip(&together) {
            assert_eq!(bits(alone), bits(together.column(line)), "line {line}");
        }
    }
}

#[test]
fn kept_factors_follow_the_parameters_through_failed_solves() {
    let wall = |boundary| homogeneous(Family::Legendre, 80, boundary);
    let line = serial(&[wall(Boundary::Neumann), fourier(3)]);
    let plate = serial(&[12, 13].map(|n| homogeneous(Family::Legendre, n, Boundary::Clamped)));
    let profile: Vec<_> = line.basis(0, 0).points().iter().map(|x| x.exp()).collect();
    let dense = FormOptions::default().profile("f", "x", &profile);
    for (space, form, options, singular) in [
        (&line, "inner(v, f*Dx(u, x, 2) + Dx(u, y, 2) + a*u)", dense, 1.0),
        (&plate, "a*inner(v, div(grad(div(grad(u)))) + a*u)", FormOptions::default(), 0.0),
    ] {
        let new = |a: f64| Solver::new(space, form, &options.clone().parameter("a", a)).unwrap();
        let f = noise(&mut Rng::with_seed(33), zeros(space, Side::Spectral).shape());
        let mut solver = new(-1.0);
        for a in [-2.0, -1.0, -3.0, -4.0, -5.0, -6.0, -2.0] {
            solver.set_parameter("a", singular).unwrap();
            let failed = solver.solve((&f).into(), (&mut f.clone()).into());
            assert_refused(failed, ErrorKind::Singular, "singular");
            solver.set_parameter("a", a).unwrap();
            assert!(solve(&solver, &f) == solve(&new(a), &f), "{form} with {a}");
        }
    }
}

#[test]
fn a_parameter_that_overflows_late_is_not_kept() {
    let space = serial(&[basis(Family::Fourier, 4, |spec| spec.domain = Some([0.0, 1e-10]))]);
    let options = FormOptions::default().parameter("a", 2.0).parameter("b", 1.0);
    let mut projector = Projector::new(&space, &space, "a*b*u", &options).unwrap();
    assert_refused(projector.set_parameter("a", 1e300), ErrorKind::Argument, "finite");
    projector.set_parameter("b", 3.0).unwrap();
    let (u, mut w) = (Field::ones(vec![4]), Field::zeros(vec![4]));
    projector.apply((&u).into(), None, (&mut w).into()).unwrap();
    assert!(misfit(&w, &[6.0; 4]) < 1e-15);
}
