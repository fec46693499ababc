//! Helmholtz and biharmonic solves on batches of lines.

use std::f64::consts::PI;

use faer::Mat;
use faer::linalg::solvers::Solve;
use fastrand::Rng;
use ndarray::{Array1, Array2, Array3, array, s};
use num_complex::Complex64;
use qd::Quad;
use shen::{Basis, Boundary, ErrorKind, Family, LineSolver, Quadrature, RightSide, ViewMut, Wall};

use crate::common::oracle::*;

fn solver(basis: &Basis, right_side: RightSide) -> LineSolver {
    match basis.spec().boundary.conditions().len() {
        2 => LineSolver::helmholtz(basis, right_side).unwrap(),
        _ => LineSolver::biharmonic(basis, right_side).unwrap(),
    }
}

/// A Shen basis in extended precision, from the published stencils.
struct Exact {
    legendre: bool,
    n: usize,
    /// The factors of `P_k`, `P_k+2`, ... in each function.
    stencils: Vec<Vec<Quad>>,
}

impl Exact {
    fn new(family: Family, n: usize, boundary: &Boundary) -> Self {
        let legendre = family == Family::Legendre;
        let stencil = |k: usize| {
            let k = k as f64;
            let ratio = |a: f64, b: f64| Quad::from(a) / Quad::from(b);
            let rest = match (boundary, legendre) {
                (Boundary::Dirichlet, _) => vec![-Quad::ONE],
                (Boundary::Neumann, false) => vec![ratio(-k * k, (k + 2.0) * (k + 2.0))],
                (Boundary::Neumann, true) => vec![ratio(-k * (k + 1.0), (k + 2.0) * (k + 3.0))],
                (_, false) => vec![ratio(-2.0 * k - 4.0, k + 3.0), ratio(k + 1.0, k + 3.0)],
                (_, true) => {
                    [-4.0 * k - 10.0, 2.0 * k + 3.0].map(|a| ratio(a, 2.0 * k + 7.0)).to_vec()
                }
            };
            [vec![Quad::ONE], rest].concat()
        };
        Self { legendre, n, stencils: (0..n - boundary.conditions().len()).map(stencil).collect() }
    }

    fn differentiate(&self, series: &[Quad]) -> Vec<Quad> {
        let (mut sums, mut slope) = ([Quad::ZERO; 2], vec![Quad::ZERO; self.n]);
        for k in (0..self.n - 1).rev() {
            let [inner, outer] = if self.legendre { [1, 2 * k + 1] } else { [k + 1, 1 + k.min(1)] };
            sums[k % 2] += Quad::from(inner as f64) * series[k + 1];
            slope[k] = Quad::from(outer as f64) * sums[k % 2];
        }
        slope
    }

    /// The inner products of `(c[0] D^2j + ... + c[j]) u`, rounded at the end.
    fn apply(&self, c: &[f64], u: &[f64]) -> Vec<f64> {
        let mut series = vec![Quad::ZERO; self.n];
        for (k, stencil) in self.stencils.iter().enumerate() {
            stencil.iter().enumerate().for_each(|(l, s)| series[k + 2 * l] += s * Quad::from(u[k]));
        }
        let mut f = vec![Quad::ZERO; self.n];
        for &c in c.iter().rev() {
            f.iter_mut().zip(&series).for_each(|(f, term)| *f += Quad::from(c) * term);
            series = self.differentiate(&self.differentiate(&series));
        }
        let norm = |k: usize| match self.legendre {
            true => Quad::from(2.0) / Quad::from((2 * k + 1) as f64),
            false => Quad::PI * Quad::from(if k == 0 { 1.0 } else { 0.5 }),
        };
        let test = |(k, stencil): (usize, &Vec<Quad>)| {
            let terms = stencil.iter().zip((k..).step_by(2)).map(|(s, j)| s * norm(j) * f[j]);
            terms.fold(Quad::ZERO, |sum, term| sum + term).0
        };
        self.stencils.iter().enumerate().map(test).collect()
    }

    fn dense_solve(&self, c: &[f64], f: &[f64]) -> Vec<f64> {
        let free = f.len();
        let unit = |j| (0..free).map(|i| f64::from(i == j)).collect::<Vec<_>>();
        let columns: Vec<_> = (0..free).map(|j| self.apply(c, &unit(j))).collect();
        let lu = Mat::from_fn(free, free, |i, j| columns[j][i]).partial_piv_lu();
        lu.solve(Mat::from_fn(free, 1, |i, _| f[i])).col(0).iter().copied().collect()
    }
}

/// With `L = D² - k²`, the operators of an implicit step: `1 - cL` and `L(1 - cL)`.
#[test]
fn solves_are_as_accurate_as_dense_lu() {
    let mut rng = Rng::with_seed(3);
    for family in FAMILIES {
        for boundary in [Boundary::Dirichlet, Boundary::Neumann, Boundary::Clamped] {
            let (mut worst, mut worst_ratio) = (0.0f64, 0.0f64);
            for n in [16, 129, 1024] {
                let exact = Exact::new(family, n, &boundary);
                let solver =
                    solver(&wall_basis(family, n, boundary.clone(), |_| ()), RightSide::Galerkin);
                let ks = [0.0, 1.0, 70.0, 5000.0];
                for (c, k) in
                    [1e-9, 1e-5, 1.0, 1e9].into_iter().flat_map(|c| ks.map(|k: f64| (c, k)))
                {
                    let coefficients = match boundary {
                        Boundary::Clamped => {
                            vec![-c, 1.0 + 2.0 * c * k * k, -k * k - c * k.powi(4)]
                        }
                        _ => vec![-c, 1.0 + c * k * k],
                    };
                    let u: Vec<_> = exact.stencils.iter().map(|_| 2.0 * rng.f64() - 1.0).collect();
                    let f = exact.apply(&coefficients, &u);
                    let mut line = [f.clone(), vec![0.0; n - f.len()]].concat();
                    let view = ViewMut::from(line.as_mut_slice());
                    solver
                        .solve(0, coefficients.as_slice().into(), view.into(), None, view)
                        .unwrap();
                    let error = misfit(&line[..u.len()], &u);
                    if error >= 1e-13 {
                        let dense = misfit(&exact.dense_solve(&coefficients, &f), &u);
                        let case = format!("{family:?} {boundary:?}, n = {n}, c = {c:e}, k = {k}");
                        assert!(error <= 10.0 * dense, "{case}: {error:e} against {dense:e}");
                        worst_ratio = worst_ratio.max(error / dense);
                    }
                    worst = worst.max(error);
                }
            }
            println!(
                "{family:?} {boundary:?}: error {worst:.1e}, {worst_ratio:.2} times dense LU's"
            );
        }
    }
}

/// A derivative of `sin(3x + phase)`.
fn wave(order: usize, x: f64, phase: f64) -> f64 {
    3f64.powi(order as i32) * (3.0 * x + phase + order as f64 * PI / 2.0).sin()
}

/// The error on the grid of a solve whose solution is a wave, with that wave's wall values.
fn wave_error(basis: &Basis, c: &[f64]) -> f64 {
    let ([a, b], x) = (basis.spec().domain.unwrap(), Array1::from(basis.points().to_vec()));
    let at_wall = |condition: &shen::Condition| {
        let x = if condition.wall == Wall::Lower { a } else { b };
        (0..4).map(|m| condition.weights[m] * wave(m, x, 0.4)).sum()
    };
    let walls: Array1<f64> = basis.spec().boundary.conditions().iter().map(at_wall).collect();
    let mut u =
        x.mapv(|x| c.iter().rev().enumerate().map(|(j, c)| c * wave(2 * j, x, 0.4)).sum::<f64>());
    let view = ViewMut::from(&mut u);
    basis.inner(0, view.into(), Some((&walls).into()), view).unwrap();
    solver(basis, RightSide::Galerkin).solve(0, c.into(), view.into(), None, view).unwrap();
    basis.backward(0, view.into(), view).unwrap();
    misfit(&u, &x.mapv(|x| wave(0, x, 0.4)))
}

#[test]
fn random_wall_conditions_converge_spectrally() {
    let mut rng = Rng::with_seed(4);
    let mut worst = 0.0f64;
    for case in 0..120 {
        // The signs are those of a wall that takes energy out, so that the problem is well posed.
        let mut wall = |outward: f64| {
            let (a, b) = (rng.f64() + 0.1, outward * (rng.f64() + 0.1));
            match (case % 3, rng.usize(0..3)) {
                (0, 0) => vec![[1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]],
                (0, 1) => vec![[1.0, 0.0, 0.0, 0.0], [0.0, a, b, 0.0]],
                (0, _) => vec![[0.0, 1.0, 0.0, 0.0], [a, 0.0, 0.0, -b]],
                (_, 0) => vec![[a, 0.0, 0.0, 0.0]],
                (_, 1) => vec![[0.0, b, 0.0, 0.0]],
                _ => vec![[a, b, 0.0, 0.0]],
            }
        };
        let boundary = conditions(&wall(-1.0), &wall(1.0));
        let c: &[f64] = if case % 3 == 0 { &[1.0, -2.0, 3.0] } else { &[1.0, -2.0] };
        let (start, quadrature) =
            (rng.f64(), [Quadrature::Gauss, Quadrature::Lobatto][case / 2 % 2]);
        let errors = [10, 16, 32, 200].map(|n| {
            let basis = wall_basis(FAMILIES[case % 2], n, boundary.clone(), |spec| {
                (spec.domain, spec.quadrature) = (Some([start, start + 1.7]), quadrature);
                with_walls(spec);
            });
            wave_error(&basis, c)
        });
        let converges = errors[1] < 1e-3 * errors[0] && errors[2].max(errors[3]) < 1e-11;
        assert!(converges, "case {case}: {errors:?} for {boundary:?}");
        worst = worst.max(errors[2]).max(errors[3]);
    }
    println!("largest converged error {worst:e}");
}

#[test]
fn indefinite_operators_are_pivoted() {
    for family in FAMILIES {
        let basis = wall_basis(family, 60, Boundary::Dirichlet, |spec| {
            spec.domain = Some([-1.0, 1.0]);
            with_walls(spec);
        });
        // These make the first pivot of plain LU zero.
        let resonant = if family == Family::Chebyshev { 8.0 / 3.0 } else { 2.5 };
        for b in [resonant, resonant + 1e-9, 900.0] {
            assert!(wave_error(&basis, &[1.0, b]) < 1e-12, "{family:?} with b = {b}");
        }
    }
}

#[test]
fn plain_lines_take_their_own_coefficients_and_wall_values() {
    for (boundary, right_side) in [
        (Boundary::Dirichlet, RightSide::Plain),
        (Boundary::Neumann, RightSide::PlainDoubledZeroth),
        (Boundary::Clamped, RightSide::PlainDoubledZeroth),
    ] {
        let lobatto = |spec: &mut shen::BasisSpec| spec.quadrature = Quadrature::Lobatto;
        let plain = wall_basis(Family::Chebyshev, 33, Boundary::None, |spec| {
            lobatto(spec);
            spec.doubled_zeroth = right_side == RightSide::PlainDoubledZeroth;
        });
        let basis = wall_basis(Family::Chebyshev, 33, boundary.clone(), |spec| {
            lobatto(spec);
            with_walls(spec);
        });
        let (x, all) = (plain.points(), boundary.conditions());
        let terms = all.len() / 2 + 1;
        // The coefficients vary along the first axis only, and the wave's phase along the last.
        let c = Array3::from_shape_fn((11, terms, 1), |(i, t, _)| (-1.0 - i as f64).powi(t as i32));
        let walls = Array3::from_shape_fn((11, all.len(), 3), |(_, w, k)| {
            let order = all[w].weights.iter().position(|&weight| weight != 0.0).unwrap();
            wave(order, if all[w].wall == Wall::Lower { -1.0 } else { 1.0 }, k as f64)
        });
        let mut u = Array3::from_shape_fn((11, 33, 3), |(i, j, k)| {
            (0..terms)
                .map(|t| c[(i, t, 0)] * wave(2 * (terms - 1 - t), x[j], k as f64))
                .sum::<f64>()
        });
        let view = ViewMut::from(&mut u);
        plain.forward(1, view.into(), None, view).unwrap();
        let solver = solver(&basis, right_side);
        solver.solve(1, (&c).into(), view.into(), Some((&walls).into()), view).unwrap();
        plain.backward(1, view.into(), view).unwrap();
        assert!(
            misfit(&u, &Array3::from_shape_fn(u.dim(), |(_, j, k)| wave(0, x[j], k as f64)))
                < 1e-13
        );
    }
}

#[test]
fn the_singular_neumann_mode_gets_a_zero_constant_and_its_neighbours_stay_finite() {
    for family in FAMILIES {
        let basis = wall_basis(family, 40, Boundary::Neumann, |_| ());
        let c = array![[1.0, 0.0], [1.0, -1e-12], [1.0, -1e-30], [1.0, -1.0]];
        let shape = |i: usize, j: usize| (c[(i, 1)] - PI * PI) * (PI * basis.points()[j]).cos();
        let mut u = Array2::from_shape_fn((4, 40), |(i, j)| shape(i, j));
        let mut exact = Array1::from_shape_fn(40, |j| (PI * basis.points()[j]).cos());
        basis.forward(0, (&exact.clone()).into(), None, (&mut exact).into()).unwrap();
        let view = ViewMut::from(&mut u);
        basis.inner(1, view.into(), None, view).unwrap();
        solver(&basis, RightSide::Galerkin).solve(1, (&c).into(), view.into(), None, view).unwrap();
        assert_eq!(u[(0, 0)], 0.0);
        for line in u.rows() {
            assert!(
                line[0].is_finite() && misfit(line.slice(s![1..]), exact.slice(s![1..])) < 1e-13
            );
        }
    }
}

#[test]
fn nan_stays_in_its_line() {
    let mut rng = Rng::with_seed(5);
    let solver = solver(
        &wall_basis(Family::Chebyshev, 20, Boundary::Dirichlet, |_| ()),
        RightSide::Galerkin,
    );
    for b in [-2.0, 300.0] {
        let mut c = Array2::from_shape_fn((2, 8), |(t, _)| [1.0, b][t]);
        let mut f = noise(&mut rng, (20, 8));
        let (mut clean, mut found) = (f.clone(), f.clone());
        solver.solve(0, (&c).into(), (&f).into(), None, (&mut clean).into()).unwrap();
        (f[(3, 0)], c[(1, 7)]) = (f64::NAN.into(), f64::NAN);
        solver.solve(0, (&c).into(), (&f).into(), None, (&mut found).into()).unwrap();
        assert!(found[(3, 0)].is_nan() && found[(3, 7)].is_nan());
        assert!(misfit(found.slice(s![.., 1..7]), clean.slice(s![.., 1..7])) < 1e-13);
    }
}

#[test]
fn threads_share_a_solver() {
    let basis = wall_basis(Family::Legendre, 50, Boundary::Clamped, |_| ());
    let (solver, f) =
        (solver(&basis, RightSide::Galerkin), noise(&mut Rng::with_seed(6), (50, 200)));
    let solve = |k: usize| {
        let (c, mut u) =
            (array![Complex64::ONE, Complex64::new(-1.0, (k % 2) as f64), 2.0.into()], f.clone());
        solver.solve(0, (&c).into(), (&f).into(), None, (&mut u).into()).unwrap();
        u
    };
    let alone = [solve(0), solve(1)];
    std::thread::scope(|scope| {
        for k in 0..4 {
            let (solve, alone) = (&solve, &alone);
            scope.spawn(move || (0..20).for_each(|_| assert_eq!(solve(k), alone[k % 2])));
        }
    });
}

#[test]
fn bad_input_is_named() {
    let basis = wall_basis(Family::Legendre, 8, Boundary::Dirichlet, |_| ());
    let error = LineSolver::biharmonic(&basis, RightSide::Galerkin).unwrap_err();
    assert!(error.to_string().contains("has 2 wall conditions"));
    let solver = solver(&basis, RightSide::Galerkin);
    let (f, mut u) = (Array2::<f64>::ones((8, 3)), Array2::from_elem((8, 3), 7.0));
    let mut solve =
        |c: Array2<f64>, walls| solver.solve(0, (&c).into(), (&f).into(), walls, (&mut u).into());
    assert!(solve(Array2::ones((2, 2)), None).unwrap_err().to_string().contains("expected [2, 3]"));
    assert!(
        solve(Array2::ones((2, 3)), Some((&f).into()))
            .unwrap_err()
            .to_string()
            .contains("no wall values")
    );
    let error = solve(array![[1.0, 1.0, 0.0], [0.0; 3]], None).unwrap_err();
    assert!(error.kind() == ErrorKind::Singular && error.to_string().contains("[0, 2]"), "{error}");
    assert!(u.iter().all(|&x| x == 7.0));
}

/// The table in the porting guide, for `u'' - βu = -β` between walls at rest.
#[test]
fn the_tau_method_differs_where_the_wall_layer_is_barely_resolved() {
    use faer::prelude::Solve;
    const N: usize = 65;
    let on_nodes = |spec: &mut shen::BasisSpec| spec.quadrature = shen::Quadrature::Lobatto;
    let [wall, plain] = [Boundary::Dirichlet, Boundary::None].map(|boundary| {
        crate::common::oracle::wall_basis(Family::Chebyshev, N, boundary, on_nodes)
    });
    let solver = LineSolver::helmholtz(&wall, RightSide::Plain).unwrap();
    let errors = [1.5e3, 1.5e4, 1.5e5, 1.5e6].map(|beta: f64| {
        // The tau method has the two conditions in place of the last two equations.
        let matrix = faer::Mat::from_fn(N, N, |k, p| match k {
            _ if k >= N - 2 => f64::from((k + p) % 2 == 0),
            _ if p == k => -beta,
            _ if p < k || (p + k) % 2 == 1 => 0.0,
            _ => (p * (p * p - k * k)) as f64 / if k == 0 { 2.0 } else { 1.0 },
        });
        let f = faer::Col::from_fn(N, |k| if k == 0 { -beta } else { 0.0 });
        let mut series =
            [matrix.full_piv_lu().solve(&f), f].map(|col| col.iter().copied().collect::<Vec<_>>());
        let ours = shen::ViewMut::from(&mut series[1][..]);
        solver.solve(0, (&[1.0, -beta][..]).into(), ours.into(), None, ours).unwrap();
        let exact =
            |y: f64| 1.0 - ((y - 1.0) * beta.sqrt()).exp() - ((-y - 1.0) * beta.sqrt()).exp();
        let errors = series.map(|mut u| {
            let view = shen::ViewMut::from(&mut u[..]);
            plain.backward(0, view.into(), view).unwrap();
            let differences = u.iter().zip(plain.points()).map(|(u, &y)| (u - exact(y)).abs());
            differences.max_by(f64::total_cmp).unwrap()
        });
        println!("beta {beta:e}: tau {:.1e}, Galerkin {:.1e}", errors[0], errors[1]);
        errors
    });
    assert!(errors[0].iter().all(|&error| error < 1e-13));
    assert!(errors[3][0] > 0.1 && errors[3][1] < 0.01);
}
