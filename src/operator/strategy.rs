//! Choosing the solvers that a form is taken apart into.

use super::inverse::{Coupling, Direct, InTurn, Inverse};
use super::iteration::{Equations, Iteration};
use super::linked::mutually_dependent;
use super::pressure::multipliers;
use super::separable::SeparableForm;
use super::subform::Subform;
use crate::error::{ErrorKind, Result, error};

/// What an inverse must be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// Exact without iterating. If there is none, that is the error `Unsupported`.
    Direct,
    Exact,
    /// Near enough for a preconditioner.
    Near,
}

type Planned = Result<Box<dyn Inverse>>;

/// The first plan, unless no method covers its form.
fn or_else(first: Planned, second: impl FnOnce() -> Planned) -> Planned {
    match first {
        Err(error) if error.kind() == ErrorKind::Unsupported => second(),
        planned => planned,
    }
}

/// The inverse of the terms of `form` among some `components`.
pub(super) fn plan(form: &Subform, components: &[usize], goal: Goal) -> Planned {
    let form = &form.between(components, components);
    let sets = mutually_dependent(components, form.terms.iter().map(|own| own.link()));
    if sets.len() > 1 {
        let (mut steps, mut earlier) = (Vec::new(), Vec::new());
        for set in sets {
            steps.push((Coupling::new(form, &set, &earlier)?, plan(form, &set, goal)?));
            earlier.extend(set);
        }
        return Ok(Box::new(InTurn(steps)));
    }
    let direct = or_else(Direct::plan(form, components), || SeparableForm::plan(form, components));
    if goal == Goal::Direct {
        return direct;
    }
    or_else(direct, || {
        let pressures = multipliers(form, components);
        let others: Vec<_> =
            components.iter().copied().filter(|c| !pressures.contains(c)).collect();
        let on_pressures = |goal| {
            Equations::of_multipliers(form, [&others, &pressures], plan(form, &others, goal)?)
        };
        let finish = |near: Planned| match goal {
            Goal::Near => near,
            _ => Iteration::on_all(form, components, near?),
        };
        if form.space.wall_axes().len() <= 1 {
            finish(Direct::plan(&form.with_separate_modes(), components))
        } else if others.is_empty() {
            Err(error!(
                Unsupported,
                "none of the components {components:?} (counting from 0) is in its own equation; \
                 with several wall axes, expected each equation in the row of the unknown that \
                 leads it"
            ))
        } else if pressures.is_empty() {
            finish(nearest(form, components))
        } else {
            or_else(on_pressures(Goal::Direct).map(Iteration::of), || {
                // One step is the faster where the viscous terms are simplified anyway. Strong
                // advection would take so many of them that the outer iteration had to restart.
                let equations = on_pressures(Goal::Near)?;
                finish(Ok(match form.between(&others, &others).has_plain_viscosity() {
                    true => Iteration::of(equations),
                    false => Box::new(equations),
                }))
            })
        }
    })
}

/// A preconditioner for components that all depend on each other, with several wall axes.
fn nearest(form: &Subform, components: &[usize]) -> Planned {
    if components.len() == 1 {
        return plan(&form.separable().seeing_constants_of(form), components, Goal::Direct);
    }
    let even = form.even_and_constant().seeing_constants_of(form);
    let coupled = match even.terms.iter().any(|own| own.link()[0] != own.link()[1]) {
        true => plan(&even, components, Goal::Direct),
        false => Err(error!(Unsupported, "no coupling is left")),
    };
    or_else(coupled, || plan(&form.triangular().seeing_constants_of(form), components, Goal::Near))
}
