//! Solvers for coupled components with one wall axis.

use ndarray::Axis;
use shen::{Boundary, Communicator, ErrorKind, Family, Quadrature, Solver};

use crate::common::fields::assert_refused;
use crate::common::flows::{Channel, try_buoyancy_and_flux};
use crate::common::oracle::*;
use crate::common::problems::*;

/// Each family, condition and number of modes, with the wall axis in each place.
fn channels() -> impl Iterator<Item = Channel> {
    let shapes: [(&[usize], usize); 5] =
        [(&[18, 21], 1), (&[16, 5], 0), (&[20, 4, 5], 0), (&[6, 17, 3], 1), (&[3, 4, 8], 2)];
    (0..8 * shapes.len()).map(move |case| Channel {
        along: [Boundary::Dirichlet, Boundary::Neumann][case / 2 % 2].clone(),
        missing: case / 4 % 2,
        quadrature: [Quadrature::Gauss, Quadrature::Gauss, Quadrature::Lobatto][case % 3],
        ..Channel::new(FAMILIES[case % 2], shapes[case / 8].0, shapes[case / 8].1)
    })
}

#[test]
fn incompressible_flow_gets_the_solution_of_the_general_solver() {
    const FORM: &str = "inner(v, a*u - b*div(grad(u)) + c*grad(p)) + inner(q, d*div(u))";
    for channel in channels() {
        let space = channel.space(&Communicator::serial());
        let with = |values: [f64; 4]| {
            let named = ["a", "b", "c", "d"].into_iter().zip(values);
            named.fold(channel.options(&space), |all, (name, value)| all.parameter(name, value))
        };
        // A term with no parity hides the structure, although its coefficient is zero.
        let mut solvers = [FORM.to_owned(), format!("{FORM} + inner(v, e*y*u)")]
            .map(|form| Solver::new(&space, &form, &with([1.0; 4]).parameter("e", 0.0)).unwrap());
        let known = channel.known(&space);
        // A step, a multiplier, a long step with other signs, and one with indefinite low modes.
        for values in [
            [1.0, 1e-3, 0.1, 1.0],
            [2.0, 0.0, -1.0, -8.0],
            [-0.5, -1.0, 3.0, 1e-3],
            [-30.0, 1.0, 1.0, 1.0],
        ] {
            let f = channel.right_side(&space, FORM, &with(values), &known);
            let [fast, general] = solvers.each_mut().map(|solver| {
                for (name, value) in ["a", "b", "c", "d"].into_iter().zip(values) {
                    solver.set_parameter(name, value).unwrap();
                }
                let mut u = f.clone();
                solver.solve((&f).into(), (&mut u).into()).unwrap();
                u
            });
            let [double, single] = channel.errors(&space, &solvers[0], &f, &known);
            let difference = misfit(&fast, &general);
            assert!(
                difference < 1e-10 && double < 1e-10 && single < 1e-3,
                "{channel:?}, {values:?}: {difference:e}, {double:e}, {single:e}"
            );
        }
    }
}

#[test]
fn flows_of_other_kinds_are_solved_too() {
    let slip = conditions(&[[1.0, -0.1, 0.0, 0.0]], &[[1.0, 0.1, 0.0, 0.0]]);
    let unlike = conditions(&[[1.0, 0.0, 0.0, 0.0]], &[[0.0, 1.0, 0.0, 0.0]]);
    for (family, along) in FAMILIES.into_iter().flat_map(|family| {
        [Boundary::Dirichlet, slip.clone(), unlike.clone()].map(|along| (family, along))
    }) {
        let channel = Channel { along, ..Channel::new(family, &[5, 18, 4], 1) };
        let space = channel.space(&Communicator::serial());
        let (options, known) = (channel.options(&space), channel.known(&space));
        for terms in [
            "inner(v, u - div(grad(u)) + grad(p))",
            "inner(v, u + grad(p))",
            "inner(v, u + grad(p)) + inner(grad(v), grad(u))",
            "inner(v, u - div(grad(u))) - inner(div(v), p)",
            // One equation has other units, and then another viscosity.
            "inner(v, u - div(grad(u)) + grad(p)) + 9*inner(v.x, u.x - div(grad(u.x)) + Dx(p, x))",
            "inner(v, u - div(grad(u)) + grad(p)) - inner(v.x, div(grad(u.x)))",
            // Rotation, a wind and an oscillation leave no phases that make the system real.
            "inner(v, u - div(grad(u)) + grad(p) + cross([0, 2, 0], u))",
            "inner(v, u - div(grad(u)) + grad(p) + Dx(u, x))",
            "inner(v, i*u - div(grad(u)) + grad(p))",
        ] {
            if family == Family::Chebyshev && terms.contains("(v)") {
                continue;
            }
            let form = format!("{terms} + inner(q, div(u))");
            let f = channel.right_side(&space, &form, &options, &known);
            let solver = Solver::new(&space, &form, &options).unwrap();
            let [double, single] = channel.errors(&space, &solver, &f, &known);
            assert!(double < 1e-10 && single < 1e-3, "{channel:?}, {form}: {double:e}, {single:e}");
        }
    }
}

#[test]
fn buoyancy_and_a_constant_flux_are_solved_with_the_flow() {
    for channel in channels().step_by(3).chain([Channel::new(Family::Chebyshev, &[3, 80], 1)]) {
        try_buoyancy_and_flux(&Communicator::serial(), &channel);
    }
}

#[test]
fn a_component_that_drives_others_needs_an_equation_of_its_own() {
    let channel = Channel { has_scalars: true, ..Channel::new(Family::Legendre, &[4, 10], 1) };
    let space = channel.space(&Communicator::serial());
    let form =
        format!("{STOKES} + inner(v.y, T) + inner(S, a*T) + inner(v.x, b*F) + inner(G, u.x)");
    for (a, b, words) in [(0.0, 1.0, "component 3"), (1.0, 0.0, "component 4")] {
        let options = channel.options(&space).parameter("a", a).parameter("b", b);
        assert_refused(Solver::new(&space, &form, &options), ErrorKind::Singular, words);
    }
}

#[test]
fn a_coupled_line_gets_the_same_bits_whatever_its_neighbours_need() {
    let channel = Channel::new(Family::Chebyshev, &[21, 14, 5], 1);
    // Only some lines are definite, or real. Each layout has other lines in a strip.
    for term in ["- 40*u", "+ u + Dx(u, x)", "+ u + Dx(u, z)"] {
        let form = format!("inner(v, grad(p) - div(grad(u)) {term}) + inner(q, div(u))");
        let mut first = None;
        for threads in [1, 3] {
            let space = Channel { threads, ..channel.clone() }.space(&Communicator::serial());
            let (solver, f) = (solver(&space, &form).unwrap(), channel.known(&space));
            let transposed = f.t().as_standard_layout().into_owned().reversed_axes();
            for f in [f, transposed] {
                let mut u = f.clone();
                solver.solve((&f).into(), (&mut u).into()).unwrap();
                assert!(u.axis_iter(Axis(3)).all(|component| component.sum().is_normal()));
                let bits = u.mapv(|x| [x.re.to_bits(), x.im.to_bits()]);
                assert!(*first.get_or_insert(bits.clone()) == bits, "{form} on {threads}");
            }
        }
    }
}
