//! The form language: what texts mean, and what is said about those that mean nothing.

use std::f64::consts::PI;

use ndarray::{Array2, s};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, ErrorKind, Family, FormOptions, Matrix, Operator, Projector,
    Side, Solver, Space,
};

use crate::common::fields::*;
use crate::common::oracle::{FAMILIES, by_quadrature, misfit, wall_basis};
use crate::common::trials::basis;

fn dense(test: &Basis, trial: &Basis, form: &str, options: &FormOptions) -> Array2<Complex64> {
    let matrix =
        Matrix::from_form(test, trial, form, options).unwrap_or_else(|e| panic!("{form}: {e}"));
    let mut dense = Array2::zeros((matrix.rows(), matrix.columns()));
    matrix.to_dense((&mut dense).into()).unwrap();
    dense
}

fn channel() -> Space {
    let wall = basis(Family::Legendre, 8, |_| {});
    named_space(
        &Communicator::serial(),
        "xyz",
        &[basis(Family::FourierReal, 8, |_| {}), wall, basis(Family::Fourier, 7, |_| {})],
    )
}

#[test]
fn constants_read_as_in_c_and_fortran() {
    let one = basis(Family::Legendre, 1, |s| s.domain = Some([0.0, 1.0]));
    let (i, a) = (Complex64::I, Complex64::new(2.0, 3.0));
    let options = FormOptions::default()
        .parameter("Alpha", a)
        .parameter("big", 1e9)
        .parameter("b_2", 1e9 + 1.0);
    let real = |x: f64| Complex64::from(x);
    for (form, expected) in [
        ("inner(v, u)", real(1.0)),
        ("  INNER( U ,V )\t\n      ", real(1.0)),
        ("1.5d0*inner(v, u) - inner(v, u*25D-2)", real(1.25)),
        ("inner(v, (.5 + 2. + 1e1 + 1.E+2 + 0.25_dp + 1_8)*u)", real(113.75)),
        ("inner(v, 2**3^2*u)", real(512.0)),
        ("inner(v, -2^2*u + 2^-1*u)", real(-3.5)),
        ("inner(v, 1/2*u - -u)/3/2", real(0.25)),
        ("inner(v, (8 - 2 - 1)*u^1)*pi", real(5.0 * PI)),
        ("inner(v, (1 + 2i)*u + 1.5J*u + I*u)", 1.0 + 4.5 * i),
        ("inner(v, (0.5d0, -2)*u)", 0.5 - 2.0 * i),
        ("inner(v, (-4)^0.5*u)", 2.0 * i),
        ("inner(i*v, u)", -i),
        ("inner(u, ALPHA*v)", a.conj()),
        ("inner(v/(alpha + i), alpha**2*u)", a * a / (a + i).conj()),
        ("inner(v, alpha^0.5*u)", a.sqrt()),
        ("inner(v, (b_2 - big)*(b_2 - big)*u)", real(1.0)),
        ("inner(v, u + 0) + inner(v, 0) - 0", real(1.0)),
        ("inner(sin(alpha)*v, exp(alpha)*u)", a.sin().conj() * a.exp()),
        (
            "inner(v, (abs(alpha) + real(alpha) - imag(alpha)*conj(alpha))*u)",
            a.norm() + 2.0 - 3.0 * a.conj(),
        ),
        ("inner(v, 2^alpha*u)", a.expf(2.0)),
    ] {
        let found = dense(&one, &one, form, &options)[[0, 0]];
        assert!((found - expected).norm() < 1e-15 * expected.norm(), "{form} gives {found}");
    }
    assert_eq!(dense(&one, &one, "0", &options)[[0, 0]], real(0.0));
}

#[test]
fn variable_coefficients_follow_the_product_rule() {
    for family in FAMILIES {
        let on_interval =
            |boundary| wall_basis(family, 24, boundary, |s| s.domain = Some([0.5, 2.0]));
        let (test, trial) = (on_interval(Boundary::Dirichlet), on_interval(Boundary::Neumann));
        let values: Vec<f64> = test.points().iter().map(|x| x.exp()).collect();
        let options = FormOptions::default().profile("nu", "X", &values);
        let term =
            |n, m, coefficient: fn(f64) -> f64| by_quadrature((&test, n), (&trial, m), coefficient);
        for (form, expected) in [
            ("inner(grad(v), grad(u))", term(1, 1, |_| 1.0)),
            ("inner(v, (1 - x^2)*Dx(u, x, 2))", term(0, 2, |x| 1.0 - x * x)),
            (
                "inner(Dx(x*v, x), div(x**2*u))",
                term(0, 0, |x| 2.0 * x)
                    + term(0, 1, |x| x * x)
                    + term(1, 0, |x| 2.0 * x * x)
                    + term(1, 1, |x| x.powi(3)),
            ),
            ("inner(v, div(nu*grad(u)))", term(0, 1, f64::exp) + term(0, 2, f64::exp)),
            ("inner(v*nu, Dx(x*nu^2, x)*u)", term(0, 0, |x| (1.0 + 2.0 * x) * (3.0 * x).exp())),
        ] {
            let error = misfit(&dense(&test, &trial, form, &options), expected.slice(s![.., ..22]));
            assert!(error < 1e-12, "{form}: {error:e}");
        }
    }
}

#[test]
fn vector_calculus_matches_formulas() {
    let (scalar, options) = (channel(), FormOptions::default());
    let vector = Space::vector(&[&scalar; 3]).unwrap();
    let u = coefficients_of(&vector, |[x, y, z], c| [y * y, z.sin(), y * x.cos()][c]);
    type Formula = fn([f64; 3]) -> [f64; 3];
    let cases: [(&str, Formula); 8] = [
        ("[u.z, 0, -u%X]", |[x, y, _]| [y * x.cos(), 0.0, -y * y]),
        ("div(grad(u))", |[x, y, z]| [2.0, -z.sin(), -y * x.cos()]),
        ("grad(div(u)) - curl(curl(u))", |[x, y, z]| [2.0, -z.sin(), -y * x.cos()]),
        ("dot(grad(u), [0, y, 0])", |[x, y, _]| [2.0 * y * y, 0.0, y * x.cos()]),
        ("dot([0, 0, 1], grad(u))", |[x, y, _]| [-y * x.sin(), x.cos(), 0.0]),
        ("transpose(grad(u)).y + grad(u).y", |[x, y, z]| [2.0 * y, 0.0, x.cos() + z.cos()]),
        ("cross([0, 0, 2], u)", |[_, y, z]| [-2.0 * z.sin(), 2.0 * y * y, 0.0]),
        ("Dx(Dx(u, x), y)*dot([1, 2], [3, 4])", |[x, ..]| [0.0, 0.0, -11.0 * x.sin()]),
    ];
    for (expression, formula) in cases {
        let found = project(&vector, &vector, expression, &options, &u);
        assert!(distance(&vector, &found, |at, c| formula(at)[c]) < 1e-12, "{expression}");
    }
}

#[test]
fn directions_stay_right_handed_on_two_axes() {
    let (options, ring) = (FormOptions::default(), basis(Family::Fourier, 5, |_| {}));
    for (names, sign) in [("xy", 1.0), ("yx", 1.0), ("zy", 1.0), ("xz", -1.0)] {
        let scalar = named_space(&Communicator::serial(), names, &[ring.clone(), ring.clone()]);
        let first = if names.contains('x') { 0 } else { 1 };
        let (plane, solid) =
            (Space::vector(&[&scalar; 2]).unwrap(), Space::vector(&[&scalar; 3]).unwrap());
        let u = coefficients_of(&plane, |at, c| c as f64 * at[first].sin());
        let curl = project(&plane, &scalar, "curl(u)", &options, &u);
        assert!(distance(&scalar, &curl, |at, _| sign * at[first].cos()) < 1e-14, "{names}");
        if first == 0 {
            let u = coefficients_of(&solid, |[x, ..], c| c as f64 * x.sin());
            let curl = project(&solid, &solid, "curl(u)", &options, &u);
            assert!(
                distance(&solid, &curl, |[x, ..], c| [0.0, -2.0, 1.0][c] * x.cos()) < 1e-14,
                "{names}"
            );
        }
    }
}

#[test]
fn parts_of_mixed_spaces_go_by_name() {
    let scalar = channel();
    let mixed = Space::mixed(&[&scalar, &Space::vector(&[&scalar; 3]).unwrap(), &scalar]).unwrap();
    let options = FormOptions::default().trial_names(&["T", "w", "s"]);
    let given = coefficients_of(&mixed, |[_, y, _], c| y.powi(c as i32));
    let operator = Operator::new(&scalar, &mixed, "inner(v, 5*t + div(w) - s)", &options).unwrap();
    let found =
        through((Side::Spectral, &given), (&scalar, Side::Spectral), |u, w| operator.apply(u, w));
    let values = on_grid(&scalar, |[_, y, _], _| 5.0 + 2.0 * y - y.powi(4));
    let expected = through((Side::Physical, &values), (&scalar, Side::Spectral), |f, w| {
        scalar.inner(f, None, w)
    });
    assert!(misfit(&found, &expected) < 1e-14);
    let unnamed = Operator::new(&scalar, &mixed, "inner(v, u)", &FormOptions::default());
    assert_refused(
        unnamed,
        ErrorKind::Argument,
        "trial_names has 0 names; expected one for each of the space's 3",
    );
}

#[test]
fn parameters_change_without_planning_and_bad_values_change_nothing() {
    let ring = named_space(
        &Communicator::serial(),
        "a",
        &[basis(Family::Fourier, 5, |s| s.domain = Some([0.0, 1.0]))],
    );
    let solve = |solver: &Solver| {
        let mut modes = [Complex64::ONE; 5];
        let both = (&mut modes[..]).into();
        solver.solve(shen::View::from(both), both).unwrap();
        modes[1]
    };
    let options = FormOptions::default().parameter("dt", 0.5).parameter("unused", 0.0);
    let mut solver = Solver::new(&ring, "inner(v, u/dt)", &options).unwrap();
    solver.set_parameter("DT", Complex64::new(0.0, 4.0)).unwrap();
    assert_refused(
        solver.set_parameter("dt", 0.0),
        ErrorKind::Argument,
        "divides by zero or overflows with dt = 0",
    );
    assert_refused(
        solver.set_parameter("dt", f64::NAN),
        ErrorKind::Argument,
        "parameter dt is NaN",
    );
    assert_refused(solver.set_parameter("nu", 1.0), ErrorKind::Argument, r#"no parameter "nu""#);
    solver.set_parameter("unused", 1.0).unwrap();
    assert!((solve(&solver) - Complex64::new(0.0, 4.0)).norm() < 1e-15);

    let k2 = 4.0 * PI * PI;
    let mut direct = Solver::biharmonic(&ring, 1.0, 2.0, 3.0).unwrap();
    direct.set_parameter("b", -5.0).unwrap();
    assert!((solve(&direct) * (k2 * k2 + 5.0 * k2 + 3.0) - 1.0).norm() < 1e-14);
    assert!(
        (solve(&Solver::helmholtz(&ring, 2.0, 3.0).unwrap()) * (3.0 - 2.0 * k2) - 1.0).norm()
            < 1e-14
    );
}

#[test]
fn functions_of_a_coordinate_are_profiles() {
    for family in FAMILIES {
        let line = wall_basis(family, 32, Boundary::Dirichlet, |s| s.domain = Some([0.5, 2.0]));
        let at_points = |f: fn(f64) -> f64| line.points().iter().map(|&x| f(x)).collect::<Vec<_>>();
        // The names of functions that are not reserved stay free for the caller.
        let options = FormOptions::default()
            .parameter("a", 2.0)
            .profile("Tan", "x", &at_points(|x| (2.0 * x).exp() / x))
            .profile("dt", "x", &at_points(|x| (2.0 * x).exp() * (2.0 / x - 1.0 / (x * x))));
        let found = dense(&line, &line, "inner(v, div(exp(a*x)/x*grad(u)))", &options);
        let expected = dense(&line, &line, "inner(v, tan*lap(u) + dt*Dx(u, x))", &options);
        let largest =
            |matrix: &Array2<Complex64>| matrix.iter().map(|x| x.norm()).fold(0.0, f64::max);
        assert!(largest(&(&found - &expected)) < 1e-13 * largest(&expected));
    }
    let (space, options) = (channel(), FormOptions::default().parameter("a", 1.0));
    let operator = |form| Operator::new(&space, &space, form, &options);
    assert_refused(
        operator("inner(v, sqrt(y)*u)"),
        ErrorKind::Argument,
        "expected a finite real number",
    );
}

/// A `§` stands before the character that the message must point at.
const MALFORMED: &[(&str, &str)] = &[
    ("§", "found the end of the text"),
    ("inner(q, p§", "expected ')'"),
    ("inner(q, p)§)", "expected an operator"),
    ("inner(q §p)", "expected ','"),
    ("inner(q, p +§)", "expected a number, a name or '('"),
    ("inner(q, p) §inner(q, p)", "expected an operator"),
    ("inner(q, p)§, inner(q, p)", "expected an operator"),
    ("inner(q, §2p)", "a product needs a '*'"),
    ("inner(q, §1e999*p)", "too large"),
    ("inner(q, §∇p)", "the character '∇'"),
    ("inner(q, §beta*p)", "unknown name 'beta'; the names are x, y, z, v, q, u, p, a, f"),
    ("inner(q, §dt(p))", "unknown function 'dt'"),
    ("inner(q, §sin(p))", "not linear"),
    ("inner(q, §conj(p))", "not linear"),
    ("inner(q, §log(0)*p)", "no finite value"),
    ("inner(q, p§*p)", "not linear"),
    ("inner(q, p§^2)", "not linear"),
    ("inner(q, 1§/p)", "not linear"),
    ("inner(q, p §+ 1)", "not linear"),
    ("inner(q §+ p, p)", "not linear"),
    ("inner(q, p)§*inner(q, p)", "not linear"),
    ("§dot(v, u)", "meet only as the two arguments of inner"),
    ("§div(grad(p))", "expected a sum of inner products"),
    ("§inner(p, p)", "expected a test function and a trial function"),
    ("§inner(q, f)", "expected a test function and a trial function"),
    ("y§*inner(q, p)", "only a constant"),
    ("§grad(inner(q, p))", "has no derivative"),
    ("inner(v, §curl(p))", "curl needs a vector, but got a scalar"),
    ("inner(q, §div(p))", "div needs a vector with the components x, y, z"),
    ("§inner(q, grad(p))", "the ranks in inner differ: a scalar and a vector of 3 components"),
    ("inner(v, u §- p)", "the ranks in a sum differ"),
    ("inner(q, [1, 2, 3]§*u)", "use dot, cross or inner"),
    ("inner(q, §dot([1, 2], u))", "dot cannot join"),
    ("inner(q, p.§x)", "but got a scalar"),
    ("inner(q, u.§w)", "components go by name: .x, .y, .z"),
    ("inner(q, u[§1])", "counting from 0, 1 is .y; counting from 1, 1 is .x"),
    ("inner(q, u(§3))", "counting from 1, 3 is .z"),
    ("inner(q, u.§0)", "counting from 0, 0 is .x"),
    ("inner(q, Dx(p, §0, 1))", "axes go by name: x, y, z; counting from 0, 0 is x"),
    ("inner(q, Dx(p, y, §-1))", "expected 0, 1, 2"),
    ("inner(q, Dx(p, y, §a))", "must be a real number"),
    ("inner(q, p§/(1 - 1))", "divides by zero"),
    ("inner(q, 1e200§*1e200*p)", "overflows"),
    ("inner(q, Dx(p, y, §9))", "order 9; the limit is 8"),
    ("inner(q, §Dx(Dx(p, y, 8), y))", "order 9; the limit is 8"),
    ("inner(q, y§^17*p)", "the limit is 16"),
    ("inner(q, y^9§*y^8*p)", "past the limit of 16"),
];

fn stokes_operator(form: &str) -> shen::Result<Operator> {
    let scalar = channel();
    let space = Space::mixed(&[&Space::vector(&[&scalar; 3]).unwrap(), &scalar]).unwrap();
    Operator::new(
        &space,
        &space,
        form,
        &FormOptions::default().parameter("a", 1.0).profile("f", "y", &[1.0; 8]),
    )
}

#[test]
fn malformed_forms_get_a_message_with_the_column() {
    for (marked, words) in MALFORMED {
        let (column, outcome) =
            (marked.find('§').unwrap() + 1, || stokes_operator(&marked.replace('§', "")));
        assert_refused(outcome(), ErrorKind::Form, words);
        assert_refused(outcome(), ErrorKind::Form, &format!("column {column}: "));
    }
    let projector = |text| Projector::new(&channel(), &channel(), text, &FormOptions::default());
    assert_refused(
        projector("grad(u)"),
        ErrorKind::Form,
        "column 1: this is a vector of 3 components",
    );
    assert_refused(
        projector("u, u"),
        ErrorKind::Form,
        "column 4: this is a scalar, which makes 2 in all",
    );
    assert_refused(projector("1 - y^2"), ErrorKind::Form, "expected an expression that is linear");
}

#[test]
fn forms_past_the_limits_are_refused() {
    let nested = |open: &str, inner: &str, close: &str, depth| {
        format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
    };
    stokes_operator(&format!("inner(q, {}){}", nested("(", "p", ")", 31), " ".repeat(100_000)))
        .unwrap();
    for (form, words) in [
        (nested("(", "inner(q, p)", ")", 32), "nesting is past the limit of 32"),
        (nested("-", "inner(q, p)", "", 4000), "nesting"),
        (nested("2^", "2", "", 4000), "nesting"),
        (nested("inner(q, p) + ", "0", "", 600), "the limit is 8192"),
        (nested("grad(", "u", ")", 7), "limit of 4096 terms"),
        ("inner(q, (y + f + Dx(f, y) + Dx(f, y, 2) + a + 1)^16*p)".into(), "limit of 4096 terms"),
        (nested("", "(y + f + a + 1)^16*p", "*1", 2000), "steps"),
    ] {
        assert_refused(stokes_operator(&form), ErrorKind::Form, words);
    }
}

#[test]
fn bad_names_and_profiles_are_refused() {
    let (space, options) = (channel(), FormOptions::default);
    for (options, words) in [
        (options().parameter("2a", 1.0), "expected a letter"),
        (options().parameter("DIV", 1.0), "a function of the form language"),
        (options().parameter("Y", 1.0), "but so is an axis"),
        (options().parameter("a", f64::INFINITY), "expected a finite number"),
        (
            options().profile("U", "y", &[0.0; 8]),
            "but so is a trial function; names ignore letter case",
        ),
        (options().profile("f", "y", &[0.0; 7]), "it has 7 values; y has 8 points"),
        (options().profile("f", "y, Y", &[0.0; 64]), "names the axis Y twice"),
        (options().profile("f", "*", &[0.0; 8]), "expected the one that it has until it is set"),
        (options().profile_tolerance(-1e-8), "the profile tolerance is -0.00000001"),
        (options().profile("f", "r", &[0.0; 8]), "expected one of x, y, z"),
        (options().profile("f", "y", &[f64::NAN; 8]), "not finite"),
        (options().test_names(&["v", "q"]), "test_names has 2 names"),
    ] {
        assert_refused(
            Operator::new(&space, &space, "inner(v, u)", &options),
            ErrorKind::Argument,
            words,
        );
    }
}
