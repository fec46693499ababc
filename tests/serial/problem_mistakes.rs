//! What is said about problems that mean nothing, and about calls that cannot be made.

use ndarray::{Array1, Array2};
use shen::{Communicator, ErrorKind, Family, FieldKind, ProblemOptions, Scheme, Space};

use crate::common::fields::assert_refused;
use crate::common::posed::*;

fn channel() -> Space {
    grid(&Communicator::serial(), &[periodic("x", 4), between_walls("y", 10)])
}

fn options() -> ProblemOptions {
    let options = ProblemOptions::default().parameter("Ab", 1.0).parameter("aB", 2.0);
    options.array("g", FieldKind::Scalar).define("square", "T^2")
}

const FLOW: &str = "dt(u) - lap(u) + grad(p) = 0; div(u) = 0";
const HEAT: &str = "dt(T) - lap(T) = 0";
const COLD: &str = "T = 0 at y = -1; T = 0 at y = 1";

/// Checks the message for a text in which a `§` may stand before the character that it points at.
#[track_caller]
fn check(
    marked: &str,
    words: &str,
    place: &str,
    outcome: impl Fn(&str) -> shen::Result<shen::Problem>,
) {
    let text = marked.replace('§', "");
    assert_refused(outcome(&text), ErrorKind::Form, words);
    let column = marked.find('§').map_or(String::new(), |at| format!("column {}: ", at + 1));
    assert_refused(outcome(&text), ErrorKind::Form, &format!("{place}, {text:?}: {column}"));
}

#[test]
fn a_mistake_in_an_equation_is_pointed_at() {
    let walls = format!("{NO_SLIP}; {COLD}");
    for (marked, words) in [
        (
            "dt(T) + §dot(u, grad(T)) = 0",
            "a field times a field is not linear; such a term belongs on the right side",
        ),
        ("dt(T) + §sin(T) = 0", "sin of a field is not linear"),
        ("dt(T) §- 1 = 0", "a field beside a term without a field is not linear"),
        (
            "dt(T) + §square = 0",
            "within 'square', column 2: a power or reciprocal of a field is not linear",
        ),
        ("dt(T) - §t*lap(T) = 0", "the left side cannot depend on time"),
        (
            "dt(T) = §kappa*T",
            "unknown name 'kappa'; the names are x, y, t, u, p, T, g, Ab, aB, square",
        ),
        ("dt(T) = §ab", "'ab' could be Ab or aB"),
        ("dt(T) = §inner(T, T)", "unknown function 'inner'"),
        ("dt(T) = T §+ u", "a scalar and a vector of 2 components"),
        ("dt(T) §= u", "the left side is a scalar, and the right side is a vector"),
        ("dt(T) §= i*T", "the right side is complex"),
        ("dt(T) = §sin(u)", "sin needs a scalar"),
        ("dt(T) = §dt(p)", "only on the left side"),
        ("§dt(dt(T)) = 0", "second derivative in time"),
        ("dt(T) = §mean(T)", "a right side cannot have a mean"),
        ("dt(T) - lap(T)§", "expected '='"),
        ("dt(T) = 0 §= 0", "expected an operator"),
        ("§0 = T", "the left side has no field"),
        ("dt(T) + mean(T) = 0", "a mean cannot be added to a field"),
        ("mean(T) = y", "both sides must be one real number"),
    ] {
        check(marked, words, "equation 3", |text| {
            pose(&channel(), ">u; p; T", &format!("{FLOW}; {text}"), &walls, &options())
        });
    }
}

#[test]
fn a_mistake_in_a_wall_condition_is_pointed_at() {
    for (marked, words) in [
        ("T = 0§", "the wall as in 'at y = 0'"),
        ("T = 0 at §z = 1", "expected an axis: x, y"),
        ("T = 0 at y = §t", "only numbers and parameters"),
        ("T = §p at y = 1", "cannot have a field"),
        ("u §= 1 at y = 1", "the left side is a vector"),
        ("T = 0 at x = 0", "x is periodic"),
        ("T = 0 at y = 0", "there is no wall at y = 0; the walls are at -1 and 1"),
        ("T + p = 0 at y = 1", "one component's derivatives along y"),
        ("Dx(T, x) = 0 at y = 1", "one component's derivatives along y"),
        ("y*T = 0 at y = 1", "constant real weights"),
        ("Dx(T, y, 4) = 0 at y = 1", "the limit is 3"),
    ] {
        check(marked, words, "wall condition 1", |text| {
            pose(&channel(), ">u; p; T", &format!("{FLOW}; {HEAT}"), text, &options())
        });
    }
}

#[test]
fn conditions_and_equations_must_suit_the_fields() {
    let both = format!("{FLOW}; {HEAT}");
    let with = |more: &str| format!("{NO_SLIP}; {more}");
    for (equations, walls, words) in [
        (
            &both[..],
            with("T = 0 at y = 1"),
            "too few wall conditions: there are 1 for T; expected 2",
        ),
        (&both, COLD.into(), "too few wall conditions: there are 0 for u.x; expected 2"),
        (
            &both,
            with(&format!("{COLD}; Dx(T, y) = 0 at y = 1")),
            "too many wall conditions: there are 3 for T; expected 2",
        ),
        (
            &both,
            with(&format!("{COLD}; p = 0 at y = 1")),
            "too many wall conditions: there are 5 for u.x, u.y, p; expected 4",
        ),
        (
            &both,
            with("T = 0 at y = 1; Dx(T, y) = 0 at y = 1"),
            "T has 0 condition(s) at the lower wall",
        ),
        (
            &format!("{FLOW}; dt(T) = lap(T)"),
            with(""),
            "too few wall conditions: there are 0 for T",
        ),
        (&format!("{FLOW}; dt(u) = 0"), with(COLD), "is a scalar, but what remains is equation"),
        (
            &format!("dt(u) - lap(u) = -grad(p); div(u) = 0; {HEAT}"),
            with(COLD),
            "do not determine p",
        ),
        ("lap(u) - grad(p) = 0; div(u) = 0; lap(T) = T^2", with(COLD), "must be linear"),
    ] {
        assert_refused(
            pose(&channel(), ">u; p; T", equations, &walls, &options()),
            ErrorKind::Form,
            words,
        );
    }
}

#[test]
fn names_grids_and_schemes_are_checked() {
    let (comm, none) = (Communicator::serial(), ProblemOptions::default);
    let heat = |grid: &Space, options| pose(grid, "T", HEAT, COLD, &options);
    let many = (0..257).fold(none(), |options, k| options.parameter(&format!("a{k}"), 1.0));
    for (outcome, kind, words) in [
        (heat(&channel(), none().parameter("t", 1.0)), ErrorKind::Argument, "but so is the time"),
        (heat(&channel(), none().define("T", "1")), ErrorKind::Argument, "but so is a field"),
        (
            heat(&channel(), none().define("a", "b").define("b", "1")),
            ErrorKind::Form,
            "the definition of a, \"b\": column 1",
        ),
        (
            heat(&channel(), none().parameter("a", f64::NAN)),
            ErrorKind::Argument,
            "expected a finite number",
        ),
        (heat(&channel(), many), ErrorKind::Argument, "the limit is 256"),
        (
            heat(&channel(), none().scheme(Scheme::Etdrk4)),
            ErrorKind::Unsupported,
            "without wall axes",
        ),
        (
            heat(
                &grid(&comm, &[("x", Family::Fourier, 4, [0.0, 1.0]), between_walls("y", 8)]),
                none(),
            ),
            ErrorKind::Argument,
            "one real one",
        ),
        (
            heat(&grid(&comm, &[between_walls("y", 2)]), none()),
            ErrorKind::Argument,
            "the basis of T: too few points",
        ),
        (
            pose(&channel(), "T; S", HEAT, COLD, &none()),
            ErrorKind::Argument,
            "1 equation(s) for 2 field(s)",
        ),
        (
            pose(&channel(), ">u; p", FLOW, NO_SLIP, &none().scheme(Scheme::Rk4)),
            ErrorKind::Unsupported,
            "dt in every equation",
        ),
    ] {
        assert_refused(outcome, kind, words);
    }
}

#[test]
fn definitions_that_pile_up_are_refused_quickly() {
    for (count, next, words) in
        [(200, "sin(@)*cos(@)", "100 nested functions"), (30, "Dx(@*@, x)", "limit")]
    {
        let mut options = ProblemOptions::default().define("d0", "exp(sin(x + y))");
        for k in 0..count {
            options = options.define(&format!("d{}", k + 1), &next.replace('@', &format!("d{k}")));
        }
        assert_refused(pose(&channel(), "T", HEAT, COLD, &options), ErrorKind::Form, words);
    }
}

#[test]
fn a_refused_call_leaves_its_arrays_alone() {
    let options = ProblemOptions::default().parameter("a", 1.0);
    let problem = pose(&channel(), "T; S", "dt(T) - lap(T) = sqrt(a); dt(S) = 0", COLD, &options);
    let mut run = Run::new(problem).start("T = 1 - y^2");
    let before = run.state.clone();
    for (formulas, kind, words) in [
        (
            &["T = 1", "T = 2"][..],
            ErrorKind::Form,
            "starting formula 2, \"T = 2\": T has a formula already",
        ),
        (
            &["T = mean(S)", "S = 1"],
            ErrorKind::Form,
            "this needs S, which no earlier formula gives",
        ),
        (&["2*T = 1"], ErrorKind::Form, "must be a field or a component"),
        (&["T = 1", "S = 1/x"], ErrorKind::NotFinite, "the field S is not finite"),
    ] {
        assert_refused(run.problem.start(formulas, 0.0, run.state.view()), kind, words);
    }
    for (until, stepping, words) in [
        (1.0, stepping(0.0, 0.0, 0), "dt is 0"),
        (1.0, stepping(1e-20, 0.0, 0), "lost in rounding"),
        (1.0, stepping(0.1, -1.0, 0), "cfl is -1"),
        (-1.0, stepping(0.1, 0.0, 0), "the end is at t = -1"),
        (f64::INFINITY, stepping(0.1, 0.0, 0), "expected a finite time"),
    ] {
        assert_refused(run.try_advance(until, stepping), ErrorKind::Argument, words);
    }
    assert_refused(run.problem.solve(run.state.view()), ErrorKind::Argument, "an equation has dt");
    run.problem.set_parameter("a", -1.0).unwrap();
    assert_refused(
        run.try_advance(1.0, stepping(0.1, 0.0, 0)),
        ErrorKind::NotFinite,
        "not a finite real number",
    );
    assert_eq!(run.state, before);

    let (mut values, mut profile) = (Array2::<f64>::ones((4, 10)), Array1::<f64>::ones(9));
    let state = run.state.view().into();
    for (text, words) in [
        ("T", "varies in space"),
        ("mean(grad(T))", "expected a scalar"),
        ("i", "is complex"),
        ("max(i*T)", "needs real values"),
    ] {
        assert_refused(run.problem.measure(text, 0.0, state), ErrorKind::Form, words);
    }
    assert_refused(
        run.problem.evaluate("grad(T)", 0.0, state, (&mut values).into()),
        ErrorKind::Array,
        "output",
    );
    assert_refused(
        run.problem.add_profile("T", 1.0, 0.0, state, (&mut profile).into()),
        ErrorKind::Array,
        "profile",
    );
    assert_refused(run.problem.measure("1", 0.0, (&values).into()), ErrorKind::Array, "state");
    assert!(values.iter().chain(&profile).all(|&value| value == 1.0));
}
