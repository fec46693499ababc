//! Other units for the lengths, the equations and the unknowns only rescale an answer.

use fastrand::Rng;
use ndarray::{Array1, Axis, Dimension};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, EigenOrder, Eigenproblem, Family, FormOptions, LineSolver,
    Matrix, Operator, Projector, RightSide, Side, Solver, Space, View, ViewMut,
};

use crate::common::fields::named_space;
use crate::common::oracle::{FAMILIES, misfit, narrow, noise, wall_basis, widen, with_walls};
use crate::common::problems::{Field, zeros};
use crate::common::trials::basis;

#[derive(Clone, Copy, PartialEq)]
enum Walls {
    Periodic,
    Dirichlet,
    Neumann,
    Clamped,
    Pressure,
}

/// The walls of a component along x and y, and its equation. That calls the unknowns `A`, `B` and
/// so on, and `Axy` is a derivative. `Y` is the coordinate, and `F` a profile.
type Component = ([Walls; 2], &'static str);

const CHANNEL: [Walls; 2] = [Walls::Periodic, Walls::Dirichlet];
const PRESSURE: [Walls; 2] = [Walls::Periodic, Walls::Pressure];
const BOX: [Walls; 2] = [Walls::Periodic; 2];
const PLATE: &str = "Axxxx + 2*Axxyy + Ayyyy - 3*Axx - 3*Ayy + A";

const PROBLEMS: [&[Component]; 13] = [
    &[(BOX, "A + 0.001*(Axxxxxxxx + Ayyyyyyyy)")],
    &[(CHANNEL, "Axx + Ayy - 2*A")],
    &[([Walls::Periodic, Walls::Neumann], "Axx + Ayy")],
    &[(CHANNEL, "Axx + Ayy + 30*A + Y^2*Ax")],
    &[(CHANNEL, "F*(Axx + Ayy) - A")],
    &[([Walls::Periodic, Walls::Clamped], PLATE)],
    &[([Walls::Dirichlet, Walls::Neumann], "Axx + Ayy - A")],
    &[([Walls::Neumann; 2], "Axx + Ayy")],
    &[([Walls::Clamped; 2], PLATE)],
    &[(CHANNEL, "Axx + Ayy - Cx"), (CHANNEL, "Bxx + Byy - Cy"), (PRESSURE, "Ax + By")],
    &[(BOX, "Axx + Ayy - A - Cx"), (BOX, "Bxx + Byy - B - Cy"), (BOX, "Ax + By")],
    &[(CHANNEL, "F*(Axx + Ayy) - Cx"), (CHANNEL, "F*(Bxx + Byy) - Cy"), (PRESSURE, "Ax + By")],
    &[
        (CHANNEL, "Axx + Ayy - 100*A - Cx + 0.000000000001*B"),
        (CHANNEL, "Bxx + Byy - 100*B - Cy + 50*D"),
        (PRESSURE, "Ax + By"),
        (CHANNEL, "Dxx + Dyy - 100*D"),
    ],
];

/// The factors that lengths, equations and unknowns are multiplied by.
#[derive(Debug)]
struct Units {
    lengths: [f64; 2],
    equations: [f64; 4],
    unknowns: [f64; 4],
}

impl Units {
    const ONE: Self = Self { lengths: [1.0; 2], equations: [1.0; 4], unknowns: [1.0; 4] };

    fn random(rng: &mut Rng) -> Self {
        let mut factor = |_| [1e-10, 1e-10, 3e-5, 1.0, 7e4, 1e10, 1e10][rng.usize(..7)];
        Self {
            lengths: std::array::from_fn(&mut factor),
            equations: std::array::from_fn(&mut factor),
            unknowns: std::array::from_fn(&mut factor),
        }
    }

    fn basis(&self, family: Family, n: usize, axis: usize, walls: Walls) -> Basis {
        let domain = Some([-0.5, 1.5].map(|end| end * self.lengths[axis]));
        let boundary = match walls {
            Walls::Periodic => return basis(Family::Fourier, 7, |spec| spec.domain = domain),
            Walls::Dirichlet => Boundary::Dirichlet,
            Walls::Neumann => Boundary::Neumann,
            Walls::Clamped => Boundary::Clamped,
            Walls::Pressure => Boundary::None,
        };
        wall_basis(family, n, boundary, |spec| {
            spec.domain = domain;
            if walls == Walls::Pressure { spec.retained = Some(n - 2) } else { with_walls(spec) }
        })
    }

    fn space(&self, family: Family, n: usize, problem: &[Component]) -> Space {
        let bases = |walls: [Walls; 2]| [0, 1].map(|axis| self.basis(family, n, axis, walls[axis]));
        let first = named_space(&Communicator::serial(), "xy", &bases(problem[0].0));
        let parts: Vec<_> = problem.iter().map(|c| first.derive(&bases(c.0)).unwrap()).collect();
        Space::mixed(&parts.iter().collect::<Vec<_>>()).unwrap()
    }

    /// An equation in the form language, and in these units.
    fn expression(&self, component: usize, equation: &str) -> String {
        let (mut text, mut rest) = (String::new(), equation.chars().peekable());
        while let Some(letter) = rest.next() {
            text += &match letter {
                'A'..='D' => {
                    let trial = letter as usize - 'A' as usize;
                    let mut term = format!("(u{trial}/{:e})", self.unknowns[trial]);
                    while let Some(axis) = rest.next_if(char::is_ascii_lowercase) {
                        let length = self.lengths[usize::from(axis == 'y')];
                        term = format!("({length:e}*Dx({term}, {axis}))");
                    }
                    term
                }
                'Y' => format!("(y/{:e})", self.lengths[1]),
                'F' => format!("(f/{:e})", self.equations[3]),
                _ => letter.into(),
            };
        }
        format!("{:e}*({text})", self.equations[component])
    }

    fn form<'a>(&self, equations: impl IntoIterator<Item = &'a str>) -> String {
        let inner = |(c, equation)| format!("inner(v{c}, {})", self.expression(c, equation));
        let terms = equations.into_iter().enumerate().filter(|(_, equation)| !equation.is_empty());
        terms.map(inner).collect::<Vec<_>>().join(" + ")
    }

    fn options(&self, space: &Space) -> FormOptions {
        let names = |stem| Vec::from_iter((0..space.components()).map(|c| format!("{stem}{c}")));
        let options = FormOptions::default().test_names(&names("v")).trial_names(&names("u"));
        let (across, value) = (space.basis(0, 1), |y| self.equations[3] * (2.0 + f64::sin(y)));
        let profile: Vec<_> = across.points().iter().map(|y| value(y / self.lengths[1])).collect();
        if across.spec().family == Family::Fourier {
            options
        } else {
            options.profile("f", "y", &profile)
        }
    }

    /// The unit of each element of an array whose free coefficients have the unit `free(component)`,
    /// and whose slots hold wall values of the unknown.
    fn of_array(&self, space: &Space, free: impl Fn(usize) -> f64) -> Field {
        Field::from_shape_fn(zeros(space, Side::Spectral).shape(), |index| {
            let (component, mut unit) = (index[2], None);
            for axis in 0..2 {
                let basis = space.basis(component, axis);
                let conditions = basis.spec().boundary.conditions();
                let slot = index.slice()[axis].checked_sub(basis.dimension());
                if let Some(condition) = slot.and_then(|slot| conditions.get(slot)) {
                    let order = i32::from(condition.weights[0] == 0.0);
                    *unit.get_or_insert(self.unknowns[component]) /= self.lengths[axis].powi(order);
                }
            }
            unit.unwrap_or(free(component)).into()
        })
    }
}

type Call<'a> = &'a dyn Fn(View, ViewMut) -> shen::Result<()>;

/// The outcome of a call for `input` in the first of `units`, over the second. It is made in double
/// and in single precision.
fn outcomes(call: Call, input: &Field, units: [&Field; 2]) -> [Field; 2] {
    let (input, mut double) = (input * units[0], Field::zeros(input.shape()));
    let mut single = double.mapv(narrow);
    call((&input).into(), (&mut double).into()).unwrap();
    call((&input.mapv(narrow)).into(), (&mut single).into()).unwrap();
    [double, single.mapv(widen)].map(|outcome| outcome / units[1])
}

fn compare(found: &[Field; 2], [expected, _]: &[Field; 2], case: &str) {
    let errors = found.each_ref().map(|found| misfit(found, expected));
    assert!(errors[0] < 1e-13 && errors[1] < 1e-5, "{errors:?} for {case}");
}

/// Random coefficients that fall off as those of a smooth function do.
fn smooth_noise(rng: &mut Rng, shape: &[usize]) -> Field {
    let mut field = noise(rng, shape);
    field
        .indexed_iter_mut()
        .for_each(|(index, x)| *x /= ((1 + index[0]) * (1 + index[1])).pow(2) as f64);
    field
}

/// What an operator, a solver and a projector make of `input`.
fn tensor_outcomes(
    units: &Units,
    (family, problem): (Family, &[Component]),
    input: &Field,
) -> [[Field; 2]; 3] {
    let space = units.space(family, 14, problem);
    let (form, options) = (units.form(problem.iter().map(|c| c.1)), units.options(&space));
    let area = units.lengths[0] * units.lengths[1];
    let unknowns = units.of_array(&space, |c| units.unknowns[c]);
    let products = units.of_array(&space, |c| units.equations[c] * area);
    let operator = Operator::new(&space, &space, &form, &options).unwrap();
    let solver = Solver::new(&space, &form, &options).unwrap_or_else(|e| panic!("{e}: {form}"));
    let expressions = problem.iter().enumerate().map(|(c, own)| units.expression(c, own.1));
    let projector =
        Projector::new(&space, &space, &Vec::from_iter(expressions).join(", "), &options).unwrap();
    let values = units.of_array(&space, |c| units.equations[c]);
    [
        outcomes(&|u, f| operator.apply(u, f), input, [&unknowns, &products]),
        outcomes(&|f, u| solver.solve(f, u), input, [&products, &unknowns]),
        outcomes(&|u, w| projector.apply(u, None, w), input, [&unknowns, &values]),
    ]
}

#[test]
fn operators_solvers_and_projectors_take_any_units() {
    let mut rng = Rng::with_seed(21);
    for (problem, family) in PROBLEMS.into_iter().flat_map(|p| FAMILIES.map(|family| (p, family))) {
        let shape = zeros(&Units::ONE.space(family, 14, problem), Side::Spectral).raw_dim();
        let input = smooth_noise(&mut rng, shape.slice());
        let expected = tensor_outcomes(&Units::ONE, (family, problem), &input);
        for _ in 0..12 {
            let units = Units::random(&mut rng);
            let found = tensor_outcomes(&units, (family, problem), &input);
            for (k, what) in ["operator", "solver", "projector"].into_iter().enumerate() {
                let case = format!("the {what} of {}, {family:?}, {units:?}", problem[0].1);
                compare(&found[k], &expected[k], &case);
            }
        }
    }
}

/// What a line solver, and a matrix and its inverse, make of `input`. `terms` has the
/// coefficients of `u`, `u''` and perhaps `u''''`.
fn line_outcomes(
    units: &Units,
    (family, walls, terms): (Family, Walls, &[f64]),
    input: &Field,
) -> [[Field; 2]; 3] {
    let space = units.space(family, 14, &[([Walls::Periodic, walls], "")]);
    let (basis, length) = (space.basis(0, 1), units.lengths[1]);
    let unknowns = units.of_array(&space, |_| units.unknowns[0]);
    let products = units.of_array(&space, |_| units.equations[0] * length);
    let unit = |t: usize| units.equations[0] / units.unknowns[0] * length.powi(2 * t as i32);
    let c: Array1<f64> = (0..terms.len()).rev().map(|t| terms[t] * unit(t)).collect();
    let part = |t| Matrix::galerkin(basis, 0, basis, 2 * t)?.scaled((terms[t] * unit(t)).into());
    let matrix = (0..terms.len()).map(part).reduce(|sum, part| sum?.add(&part?)).unwrap().unwrap();
    let solver = [LineSolver::helmholtz, LineSolver::biharmonic][terms.len() - 2];
    let solver = solver(basis, RightSide::Galerkin).unwrap();
    let single = c.mapv(|c| c as f32);
    let solve = |f: View, u: ViewMut| match f.element().precision() {
        shen::Precision::Double => solver.solve(1, (&c).into(), f, None, u),
        _ if single.iter().all(|c| c.is_normal()) => solver.solve(1, (&single).into(), f, None, u),
        // The caller could not even state these coefficients.
        _ => matrix.solve(1, f, u),
    };
    [
        outcomes(&solve, input, [&products, &unknowns]),
        outcomes(&|u, f| matrix.multiply(1, u, f), input, [&unknowns, &products]),
        outcomes(&|f, u| matrix.solve(1, f, u), input, [&products, &unknowns]),
    ]
}

#[test]
fn line_solvers_and_matrices_take_any_units() {
    let mut rng = Rng::with_seed(22);
    let lines: [(Walls, &[f64]); 4] = [
        (Walls::Dirichlet, &[30.0, 1.0]),
        (Walls::Neumann, &[-2.0, 1.0]),
        (Walls::Clamped, &[1.0, -3.0, 1.0]),
        (Walls::Clamped, &[-400.0, 0.5, 1.0]),
    ];
    for line in lines.into_iter().flat_map(|(walls, c)| FAMILIES.map(|family| (family, walls, c))) {
        let input = smooth_noise(&mut rng, &[7, 14, 1]);
        let expected = line_outcomes(&Units::ONE, line, &input);
        for _ in 0..30 {
            let units = Units::random(&mut rng);
            for (k, found) in line_outcomes(&units, line, &input).iter().enumerate() {
                compare(found, &expected[k], &format!("call {k}, {:?}, {units:?}", line.2));
            }
        }
    }
}

#[test]
fn a_matrix_from_diagonals_may_lie_beyond_single_precision() {
    for (size, x) in [(1e45, 1e-25), (1e-45, 1e25)] {
        let matrix = Matrix::from_diagonals(3, 3, &[(0, &[2.0 * size]), (1, &[size])]).unwrap();
        let (u, mut f) = (Array1::from_elem(3, x as f32), Array1::<f32>::zeros(3));
        matrix.multiply(0, (&u).into(), (&mut f).into()).unwrap();
        assert!(misfit(&f.mapv(f64::from), &[3.0, 3.0, 2.0].map(|row| row * size * x)) < 1e-6);
        let view = ViewMut::from(&mut f);
        matrix.solve(0, view.into(), view).unwrap();
        assert!(misfit(&f.mapv(f64::from), &[x; 3]) < 1e-6);
    }
}

#[test]
fn the_terms_of_a_thin_box_may_differ_by_more_than_the_range_of_single_precision() {
    for lengths in [[1e-10, 1e10], [1e10, 1e-10]] {
        let space = Units { lengths, ..Units::ONE }.space(Family::Legendre, 7, &[(BOX, "")]);
        let k = |axis, index: usize| space.wavenumbers(axis).unwrap()[index];
        let symbol = Field::from_shape_fn(vec![7, 7, 1], |index| {
            (-4.0 * (k(0, index[0]).powi(2) + k(1, index[1]).powi(2))).into()
        });
        let (solver, mut u) = (Solver::helmholtz(&space, 1.0, 0.0).unwrap(), symbol.mapv(narrow));
        let view = ViewMut::from(&mut u);
        solver.solve(view.into(), view).unwrap();
        assert!(misfit(u.mapv(widen).iter().skip(1), &[1.0; 48]) < 1e-6, "{lengths:?}");
    }
}

#[test]
fn eigenproblems_take_any_units() {
    let flow = |driven| {
        [
            (CHANNEL, "Axx + Ayy - Cx"),
            (CHANNEL, driven),
            (PRESSURE, "Ax + By"),
            (CHANNEL, "Dxx + Dyy + B"),
        ]
    };
    let problems: [(&[Component], &[&str]); 4] = [
        (&flow("Bxx + Byy - Cy"), &["", "-D"]),
        (&flow("Bxx + Byy - Cy + 3000*D"), &["A", "B", "", "D"]),
        (&[([Walls::Periodic, Walls::Neumann], "Ayy")], &["A"]),
        (&[(CHANNEL, "B"), (CHANNEL, "Axx + Ayy - 0.1*B")], &["A", "B"]),
    ];
    let mut rng = Rng::with_seed(23);
    for ((problem, b), family) in problems.into_iter().flat_map(|p| FAMILIES.map(|f| (p, f))) {
        // The sizes of the lowest eigenvalues, and of each component of the lowest eigenfunction.
        let solve = |units: &Units, rate: f64| {
            let space = units.space(family, 24, problem);
            let a = units.form(problem.iter().map(|c| c.1));
            let b = format!("({})/{rate:e}", units.form(b.iter().copied()));
            let eigenproblem = Eigenproblem::new(&space, &a, &b, &units.options(&space)).unwrap();
            let mut values = Array1::<Complex64>::zeros(6);
            let mut functions = Field::zeros(vec![24, problem.len(), 6]);
            let (k, output) = ([1.5 / units.lengths[0]], Some((&mut functions).into()));
            eigenproblem.solve(&k, EigenOrder::default(), (&mut values).into(), output).unwrap();
            let lowest = functions.index_axis(Axis(2), 0);
            let size =
                |c| lowest.index_axis(Axis(1), c).map(|x| x.norm()).sum() / units.unknowns[c];
            let sizes = Vec::from_iter((0..problem.len()).map(|c| size(c) / size(0)));
            (values.mapv(|value| value.norm() / rate), sizes)
        };
        let expected = solve(&Units::ONE, 1.0);
        for _ in 0..8 {
            let (units, rate) = (Units::random(&mut rng), [1e-10, 1.0, 1e10][rng.usize(..3)]);
            let found = solve(&units, rate);
            let errors = [misfit(&found.0, &expected.0), misfit(&found.1, &expected.1)];
            assert!(
                errors[0] < 1e-10 && errors[1] < 1e-10,
                "{errors:?} for {b:?}, {family:?}, {units:?}"
            );
        }
    }
}
