//! Steps with tables: ETDRK4 for coupled components against exact solutions, and single lines.

use fastrand::Rng;
use num_complex::Complex64;
use shen::{
    Communicator, Element, Equation, ErrorKind, Family, FormOptions, Integrator, Operator, Scheme,
    Side, Space, Stage,
};

use crate::common::direct::Field;
use crate::common::fields::{
    assert_refused, coefficients_of, largest, named_space, on_grid, through, values_of,
};
use crate::common::stepping::{read, write};
use crate::common::stored::Stored;
use crate::common::trials::basis;

/// The integrator for up to three scalars `a`, `b` and `c`, whose test functions are `f`, `g`, `h`.
fn scalars(count: usize, [mass, linear]: [&str; 2]) -> (Space, Integrator) {
    let bases = [basis(Family::FourierReal, 8, |_| {}), basis(Family::Fourier, 7, |_| {})];
    let scalar = named_space(&Communicator::serial(), "xy", &bases);
    let space = Space::mixed(&vec![&scalar; count]).unwrap();
    let names = FormOptions::default()
        .test_names(&["f", "g", "h"][..count])
        .trial_names(&["a", "b", "c"][..count]);
    let equation = Equation::new(&space, mass, linear, &names);
    (space, Integrator::new(Scheme::Etdrk4, &[equation]).unwrap())
}

/// The largest error of each component.
fn errors(space: &Space, state: &Field, exact: impl Fn([f64; 3], usize) -> f64) -> Vec<f64> {
    let all = values_of(space, state) - on_grid(space, exact);
    all.axis_iter(ndarray::Axis(2)).map(|errors| largest(&errors.to_owned())).collect()
}

/// The order of each component's error at `t = 1`. `N` is `source` plus the error's square and a
/// multiple of the first component's error, in the first `fed_back` equations.
fn orders<const N: usize>(
    forms: [&str; 2],
    fed_back: usize,
    exact: impl Fn([f64; 3], f64) -> [f64; N],
    source: impl Fn([f64; 3], f64) -> [f64; N],
) -> Vec<f64> {
    let (space, mut integrator) = scalars(N, forms);
    let routine = |stage: &Stage| {
        let t = stage.time();
        let error =
            values_of(&space, &read(stage.state(0))) - on_grid(&space, |at, c| exact(at, t)[c]);
        let mut values = on_grid(&space, |at, c| source(at, t)[c]);
        for (index, value) in values.indexed_iter_mut().filter(|(index, _)| index[2] < fed_back) {
            *value += error[&index].powi(2) - 0.5 * error[[index[0], index[1], 0]];
        }
        let inner = |f: shen::View, n: shen::ViewMut| space.inner(f, None, n);
        write(&through((Side::Physical, &values), (&space, Side::Spectral), inner), stage.term(0));
        Ok(())
    };
    let [coarse, fine] = [20, 40].map(|steps| {
        let (start, dt) = (coefficients_of(&space, |at, c| exact(at, 0.0)[c]), 1.0 / steps as f64);
        let mut state =
            Stored::random(&mut Rng::with_seed(steps), Element::ComplexF64, start.shape())
                .with(&start);
        for time in (0..steps).map(|step| step as f64 * dt) {
            integrator.step(time, dt, &[state.output()], routine).unwrap();
        }
        errors(&space, &state.field(), |at, c| exact(at, 1.0)[c])
    });
    println!("{forms:?}: errors {coarse:?} and {fine:?}");
    coarse.iter().zip(fine).map(|(coarse, fine)| (coarse / fine).log2()).collect()
}

fn assert_orders(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.25), "orders {found:?}");
}

/// Schrödinger's equation `ψ' = i∇²ψ`, whose plane wave turns through 40 radians in the step.
#[test]
fn a_complex_field_as_two_real_ones_turns_exactly() {
    let forms = ["inner(f, a) + inner(g, b)", "inner(g, div(grad(a))) - inner(f, div(grad(b)))"];
    let (space, mut integrator) = scalars(2, forms);
    let wave = |t: f64| {
        move |[x, y, _]: [f64; 3], c: usize| {
            let psi = Complex64::cis(2.0 * x - y - 5.0 * t);
            [psi.re, psi.im][c]
        }
    };
    let start = coefficients_of(&space, wave(0.0));
    for (element, limit) in [(Element::ComplexF64, 1e-13), (Element::ComplexF32, 1e-6)] {
        let mut state = Stored::plain(element, start.shape()).with(&start);
        integrator.step_linear(8.0, &[state.output()]).unwrap();
        let errors = errors(&space, &state.field(), wave(8.0));
        assert!(errors.iter().all(|&error| error < limit), "{errors:?}");
    }
}

/// `a' = -10¹² (a - b)` follows `b' = -b`, and `c' = b - c` has the eigenvalue of `b` again.
#[test]
fn slow_components_keep_their_digits_beside_stiff_ones() {
    let mass = "inner(f, a) + inner(g, b) + inner(h, c)";
    let (space, mut integrator) =
        scalars(3, [mass, "1e12*inner(f, b - a) - inner(g, b) + inner(h, b - c)"]);
    let mut state = coefficients_of(&space, |_, c| [5.0, 1.0, 0.0][c]);
    integrator.step_linear(2.0, &[(&mut state).into()]).unwrap();
    let exact = |_, c: usize| (-2f64).exp() * [1.0 + 1e-12, 1.0, 2.0][c];
    let errors = errors(&space, &state, exact);
    assert!(errors.iter().all(|&error| error < 1e-14), "{errors:?}");
}

/// `(a + b)' = b_x + N` and `(2b - a)' = a_x + N`, with `a = cos 2t sin x` and `b = eᵗ cos x`.
#[test]
fn a_mass_that_couples_keeps_fourth_order() {
    let forms = ["inner(f, a + b) + inner(g, 2*b - a)", "inner(f, Dx(b, x)) + inner(g, Dx(a, x))"];
    let exact = |[x, ..]: [f64; 3], t: f64| [(2.0 * t).cos() * x.sin(), t.exp() * x.cos()];
    let source = |[x, ..]: [f64; 3], t: f64| {
        let [a, b] = [-2.0 * (2.0 * t).sin() * x.sin(), t.exp() * x.cos()];
        [a + b + t.exp() * x.sin(), 2.0 * b - a - (2.0 * t).cos() * x.cos()]
    };
    assert_orders(&orders(forms, 2, exact, source), &[4.0, 4.0]);
}

/// `ω' = ψ_x + N` with `∇²ψ + ω = 0`, which leaves the mean of `ψ` free.
#[test]
fn an_algebraic_unknown_keeps_fourth_order() {
    let forms = ["inner(f, a)", "inner(f, Dx(b, x)) + inner(g, div(grad(b)) + a)"];
    let exact =
        |[x, y, _]: [f64; 3], t: f64| [2.0, 1.0].map(|k| k * (3.0 * t).cos() * (x + y).sin());
    let source = |[x, y, _]: [f64; 3], t: f64| {
        [-6.0 * (3.0 * t).sin() * (x + y).sin() - (3.0 * t).cos() * (x + y).cos(), 0.0]
    };
    assert_orders(&orders(forms, 1, exact, source), &[4.0, 4.0]);
}

/// Stokes flow with a pressure `c`, and with a divergence that is `swelling` times a wave.
#[test]
fn a_velocity_keeps_fourth_order_under_a_constraint() {
    let linear = "inner(f, 0.1*div(grad(a)) - Dx(c, x)) + inner(g, 0.3*div(grad(b)) - Dx(c, y)) \
                  + inner(h, Dx(a, x) + Dx(b, y))";
    for (swelling, of_pressure) in [(0.0, 3.0), (1.0, 2.0)] {
        let sizes = [2.0 + swelling, -1.0];
        let exact = |[x, y, _]: [f64; 3], t: f64| {
            let wave = (2.0 * t).cos() * (x + 2.0 * y).sin();
            [sizes[0] * wave, sizes[1] * wave, t.exp() * (x + 2.0 * y).cos()]
        };
        let source = |[x, y, _]: [f64; 3], t: f64| {
            let ((sin, cos), phase) = ((2.0 * t).sin_cos(), x + 2.0 * y);
            let momentum = |size: f64, nu: f64, k: f64| {
                (size * (5.0 * nu * cos - 2.0 * sin) - k * t.exp()) * phase.sin()
            };
            [
                momentum(sizes[0], 0.1, 1.0),
                momentum(sizes[1], 0.3, 2.0),
                -swelling * cos * phase.cos(),
            ]
        };
        // Within a step, the routine sees the part that a source sets only to first order.
        let fed_back = if swelling == 0.0 { 2 } else { 0 };
        let found = orders(["inner(f, a) + inner(g, b)", linear], fed_back, exact, source);
        assert_orders(&found, &[4.0, 4.0, of_pressure]);
    }
}

#[test]
fn a_constraint_on_a_position_is_refused() {
    let forms = ["inner(f, a) + inner(g, b)", "inner(f, b) + inner(g, c) + inner(h, a)"];
    let (space, mut integrator) = scalars(3, forms);
    let start = coefficients_of(&space, |[x, ..], _| x.sin());
    let mut state = start.clone();
    let outcome = integrator.step_linear(0.1, &[(&mut state).into()]);
    assert_refused(outcome, ErrorKind::Singular, "differentiated twice");
    assert_eq!(state, start);
}

/// Sound between two walls, `a' = -b_x` and `b' = -a_x`. No sine has the slot of the mean pressure.
#[test]
fn a_slot_that_is_not_in_use_reaches_no_other_component() {
    let cosines = named_space(&Communicator::serial(), "x", &[basis(Family::Cosine, 6, |_| {})]);
    let sines = cosines.derive(&[basis(Family::Sine, 6, |_| {})]).unwrap();
    let space = Space::mixed(&[&cosines, &sines]).unwrap();
    let linear = "-inner(v, Dx(p, x)) - inner(q, Dx(u, x))";
    let equation = Equation::new(&space, "inner(v, u) + inner(q, p)", linear, &Default::default());
    let mut state = ndarray::Array2::<f64>::zeros((6, 2));
    (state[[0, 0]], state[[2, 0]], state[[0, 1]]) = (3.0, 1.0, f64::NAN);
    let mut integrator = Integrator::new(Scheme::Etdrk4, &[equation]).unwrap();
    integrator.step_linear(0.4, &[(&mut state).into()]).unwrap();
    let found = [state[[0, 0]], state[[0, 1]], state[[2, 0]], state[[2, 1]]];
    let exact = [3.0, 0.0, 0.8f64.cos(), 0.8f64.sin()];
    assert!(found.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 1e-14), "{state}");
}

/// On one line, implicit schemes step with such tables too. With a second axis they do not.
#[test]
fn implicit_schemes_take_the_same_steps_on_a_single_line() {
    let mass = "inner(f, a) + inner(g, 2*b - Dx(a, x, 2))";
    for linear in [
        "inner(f, Dx(b, x, 3) + c) + inner(g, Dx(b, x, 2)) + inner(h, Dx(c, x, 2) - c + a)",
        // The mean of `c` is free here, which only a solver can deal with.
        "inner(f, Dx(c, x)) - inner(g, b) + inner(h, Dx(c, x, 2) + Dx(a, x))",
    ] {
        for scheme in [Scheme::LowStorageImex, Scheme::Imex2, Scheme::Imex3] {
            let [line, plane] = [1, 2].map(|rank| {
                let x = basis(Family::FourierReal, 12, |spec| spec.retained = Some(8));
                let bases = [x, basis(Family::Fourier, 1, |_| {})];
                let scalar = named_space(&Communicator::serial(), &"xy"[..rank], &bases[..rank]);
                let space = Space::mixed(&[&scalar; 3]).unwrap();
                let names = FormOptions::default()
                    .test_names(&["f", "g", "h"])
                    .trial_names(&["a", "b", "c"]);
                let equation = Equation::new(&space, mass, linear, &names);
                let source =
                    Operator::new(&space, &space, "inner(f, b) - inner(g, a)", &names).unwrap();
                let mut integrator = Integrator::new(scheme, &[equation]).unwrap();
                let mut state = coefficients_of(&space, |[x, ..], c| (x + c as f64).sin().exp());
                state.index_axis_mut(ndarray::Axis(0), 5).fill(f64::NAN.into());
                for dt in [0.1, 0.1, 0.05] {
                    let routine = |stage: &Stage| source.apply(stage.state(0), stage.term(0));
                    integrator.step(0.0, dt, &[(&mut state).into()], routine).unwrap();
                }
                state.into_shape_with_order(vec![7, 3]).unwrap()
            });
            assert!(largest(&plane) > 0.1 && largest(&(line - plane)) < 1e-14, "{scheme:?}");
        }
    }
}
