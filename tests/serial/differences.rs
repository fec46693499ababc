//! Line solvers from the caller's own diagonals.

use fastrand::Rng;
use ndarray::{Array1, Array2, Array3, Axis, arr1, s};
use num_complex::Complex64;
use shen::{
    Boundary, Communicator, ErrorKind, Family, LineSolver, Matrix, RightSide, View, ViewMut,
};

use crate::common::boxes::try_differences_in_a_space;
use crate::common::fields::assert_refused;
use crate::common::oracle::{misfit, narrow, noise, wall_basis, widen, with_walls};

/// The product of each line's band with it. Lines run along the first axis.
fn multiply(
    diagonals: &Array3<Complex64>,
    below: usize,
    cyclic: bool,
    u: &Array2<Complex64>,
) -> Array2<Complex64> {
    let n = u.nrows() as isize;
    Array2::from_shape_fn(u.dim(), |(i, line)| {
        let term = |d: usize| {
            let j = (i + d) as isize - below as isize;
            let is_inside = cyclic || (0..n).contains(&j);
            is_inside.then(|| diagonals[[i, line, d]] * u[[j.rem_euclid(n) as usize, line]])
        };
        (0..diagonals.dim().2).filter_map(term).sum()
    })
}

#[test]
fn random_bands_have_small_residuals() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (n, lines, cyclic) = (rng.usize(1..40), rng.usize(1..80), rng.bool());
        let [below, above] = [0; 2].map(|_| [0, 1, 1, 1, 2, 2, 3, 6][rng.usize(..8)]);
        let (count, is_real) = (below + above + 1, rng.bool());
        // Some lines are dominant, and the others need pivoting if they can have it.
        let is_mixed = below == above && rng.bool();
        let dominance = Array1::from_shape_fn(lines, |_| rng.bool() || !is_mixed);
        let band = noise(&mut rng, (n, count)).mapv(|x| x.re);
        let mut c = noise(&mut rng, (2, lines)).mapv(|x| if is_real { x.re.into() } else { x });
        c.row_mut(1).zip_mut_with(&dominance, |c, &is| *c += f64::from(is) * 3.0 * count as f64);
        let mut diagonals = Array3::from_shape_fn((n, lines, count), |(i, line, d)| {
            c[[0, line]] * band[[i, d]] + c[[1, line]] * f64::from(d == below)
        });
        let f = noise(&mut rng, (n, lines));
        let check = |diagonals: &Array3<Complex64>, u: &Array2<Complex64>, tolerance: f64| {
            let size = u.fold(1.0, |max, x| x.norm().max(max)) * count as f64;
            let error = misfit(&multiply(diagonals, below, cyclic, u), &f);
            assert!(error < tolerance * size, "seed {seed}: {error:e}");
        };

        let entry = |i: usize, d: usize| {
            (cyclic || (below..n + below).contains(&(i + d))).then(|| band[[i, d]])
        };
        let values: Vec<Vec<_>> =
            (0..count).map(|d| (0..n).map(|i| entry(i, d).unwrap_or(0.0)).collect()).collect();
        let listed: Vec<_> = (-(below as isize)..).zip(values.iter().map(Vec::as_slice)).collect();
        let matrices =
            [Matrix::cyclic(n, &listed).unwrap(), Matrix::cyclic(n, &[(0, &[1.0])]).unwrap()];
        let sum = LineSolver::new(&matrices.each_ref()).unwrap();
        let mut u = f.clone();
        sum.solve(0, (&c).into(), (&f).into(), None, (&mut u).into()).unwrap();
        check(&diagonals, &u, 2e-15);
        let mut alone = f.column(0).to_owned();
        sum.solve(0, c.column(0).into(), f.column(0).into(), None, (&mut alone).into()).unwrap();
        assert_eq!(alone, u.column(0), "a line does not depend on its neighbours");

        diagonals
            .indexed_iter_mut()
            .filter(|((i, _, d), _)| entry(*i, *d).is_none())
            .for_each(|(_, x)| *x = f64::NAN.into());
        let own = LineSolver::banded(n, below, above, cyclic).unwrap();
        own.solve(0, (&diagonals).into(), (&f).into(), None, (&mut u).into()).unwrap();
        check(&diagonals, &u, 2e-15);
        if dominance.iter().all(|&is| is) {
            let (rounded, mut single) = (diagonals.mapv(narrow), f.mapv(narrow));
            let list: Vec<View> = rounded.axis_iter(Axis(2)).map(View::from).collect();
            let view = ViewMut::from(&mut single);
            own.solve(0, View::list(&list).unwrap(), view.into(), None, view).unwrap();
            check(&diagonals, &single.mapv(widen), 1e-6);
        }
    }
}

#[test]
fn a_zero_on_the_diagonal_is_pivoted_away() {
    let solver = LineSolver::banded(4, 1, 1, false).unwrap();
    let (diagonals, mut u) =
        (Array2::from_shape_fn((4, 3), |(_, d)| f64::from(d != 1)), arr1(&[2.0, 4.0, 6.0, 3.0]));
    let view = ViewMut::from(&mut u);
    solver.solve(0, (&diagonals).into(), view.into(), None, view).unwrap();
    assert_eq!(u, arr1(&[1.0, 2.0, 3.0, 4.0]));
}

#[test]
fn a_free_constant_is_pinned_in_any_units() {
    let mut rng = Rng::with_seed(4);
    for (n, cyclic, unit) in [(1, true, 1.0), (2, true, 1.0), (40, false, 1e10), (41, true, 1e-10)]
    {
        let mut band = Array2::from_shape_fn((n, 3), |_| unit * (0.5 + rng.f64()));
        if !cyclic {
            (band[[0, 0]], band[[n - 1, 2]]) = (0.0, 0.0);
        }
        band.rows_mut().into_iter().for_each(|mut row| row[1] = -row[0] - row[2]);
        // The second line is regular, though only just.
        let c = ndarray::arr2(&[[1.0, 1.0], [0.0, -1e-9 * unit]]);
        let diagonals = Array3::from_shape_fn((n, 2, 3), |(i, line, d)| {
            band[[i, d]] + c[[1, line]] * f64::from(d == 1)
        });
        let exact = noise(&mut rng, (n, 2));
        let mut f = multiply(&diagonals.mapv(Complex64::from), 1, cyclic, &exact);
        f[[0, 0]] += 5.0 * unit;

        let columns: Vec<_> = band.columns().into_iter().map(|column| column.to_vec()).collect();
        let listed: Vec<_> = (-1..).zip(columns.iter().map(Vec::as_slice)).collect();
        let matrices =
            [Matrix::cyclic(n, &listed).unwrap(), Matrix::cyclic(n, &[(0, &[1.0])]).unwrap()];
        for (solver, coefficients) in [
            (LineSolver::new(&matrices.each_ref()), View::from(&c)),
            (LineSolver::banded(n, 1, 1, cyclic), View::from(&diagonals)),
        ] {
            let mut u = f.clone();
            solver.unwrap().solve(0, coefficients, (&f).into(), None, (&mut u).into()).unwrap();
            assert_eq!(u[[0, 0]], Complex64::ZERO);
            assert!(
                (&u.column(0) - &exact.column(0) + exact[[0, 0]]).iter().all(|x| x.norm() < 1e-11)
            );
            assert!(misfit(u.column(1), exact.column(1)) < 1e-5);
        }
    }
}

#[test]
fn galerkin_matrices_and_shared_wall_values_equal_the_helmholtz_solver() {
    let basis = wall_basis(Family::Chebyshev, 16, Boundary::Dirichlet, with_walls);
    let matrices = [2, 0].map(|order| Matrix::galerkin(&basis, 0, &basis, order).unwrap());
    let (f, c, walls) =
        (noise(&mut Rng::with_seed(5), (5, 16)), arr1(&[1.0, -3.0]), arr1(&[1.0, 0.5]));
    let each = Array2::from_shape_fn((5, 2), |(_, wall)| Complex64::from(walls[wall]));
    let [mut own, mut named] = [f.clone(), f.clone()];
    let sum = LineSolver::new(&matrices.each_ref()).unwrap();
    sum.solve(1, (&c).into(), (&f).into(), Some((&walls).into()), (&mut own).into()).unwrap();
    let helmholtz = LineSolver::helmholtz(&basis, RightSide::Galerkin).unwrap();
    helmholtz
        .solve(1, (&c).into(), (&f).into(), Some((&each).into()), (&mut named).into())
        .unwrap();
    assert!(misfit(&own, &named) < 1e-14);
    basis.forward(1, (&f).into(), Some((&walls).into()), (&mut own).into()).unwrap();
    basis.forward(1, (&f).into(), Some((&each).into()), (&mut named).into()).unwrap();
    assert!(own == named && own.slice(s![.., 14..]) == each);
}

#[test]
fn mistakes_are_refused() {
    let square = |n| Matrix::cyclic(n, &[(0, &[1.0])]).unwrap();
    assert_refused(LineSolver::new(&[]), ErrorKind::Argument, "0 matrices");
    assert_refused(LineSolver::new(&[&square(3), &square(4)]), ErrorKind::Argument, "one shape");
    assert_refused(LineSolver::banded(8, 16, 1, false), ErrorKind::Argument, "the limit is 15");
    assert_refused(Matrix::cyclic(4, &[(1, &[1.0; 3])]), ErrorKind::Argument, "expected 4, or 1");
    let (solver, mut u) = (LineSolver::banded(3, 1, 1, false).unwrap(), arr1(&[1.0; 3]));
    let mut solve = |diagonals: Array2<f64>| {
        let view = ViewMut::from(&mut u);
        solver.solve(0, (&diagonals).into(), view.into(), None, view)
    };
    assert_refused(solve(Array2::ones((3, 2))), ErrorKind::Array, "a last axis of 3 diagonals");
    assert_refused(solve(Array2::ones((4, 3))), ErrorKind::Array, "expected [3]");
    let singular = Array2::from_shape_fn((3, 3), |(_, d)| f64::from(d != 1));
    assert_refused(solve(singular), ErrorKind::Singular, "singular");
    assert_eq!(u, arr1(&[1.0; 3]));
}

#[test]
fn a_line_solver_works_in_a_space() {
    try_differences_in_a_space(&Communicator::serial());
}
