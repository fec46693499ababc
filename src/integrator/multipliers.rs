//! The unknowns without a time derivative, such as a pressure, from the others.
//!
//! For `M du/dt = A u + G p + N` with `D u + S = 0`, they follow from
//!
//! `M a - G p = A u + N`, `-D a = dS/dt`,
//!
//! where `a = du/dt`, whose wall values are the rates of those of `u`. The step is not in this
//! system. The multiplier that a stage leaves is of no use after a short step, as it holds the
//! rounding error of `D u` divided by `dt`.

use num_complex::Complex64;

use super::balance::{Kind, Role};
use super::combine::sum;
use super::system::{Fields, Plans, System};
use crate::array::{Precision, ViewMut};
use crate::error::{ErrorKind, Result, ensure};
use crate::space::Side;

/// How far back wall values are taken, and their weights in a derivative of third order, both for a
/// span of 1.
pub(super) const RATE_STENCIL: [(f64, f64); 4] =
    [(1.0, -1.0), (2.0 / 3.0, 4.5), (1.0 / 3.0, -9.0), (0.0, 5.5)];

/// The span for the rates of wall values at the end of a step. That is the step, unless it is a
/// sliver over which they change by little more than rounding.
pub(super) fn rate_span(time: f64, dt: f64, precision: Precision) -> f64 {
    let (sliver, span) = match precision {
        Precision::Single => (1e-6, 1e-3),
        Precision::Double => (1e-10, 1e-5),
    };
    if dt < sliver * time.abs() { span * time.abs() } else { dt }
}

impl System {
    /// The array in which the right-hand side is summed, and a spare one. The last two stages of a
    /// step have left their `N` there.
    fn side_and_spare<'a>(&self, fields: &Fields<'a>) -> [ViewMut<'a>; 2] {
        let stages = self.tableau.times.len();
        [stages - 2, stages - 1].map(|stage| fields.work.get(self.tableau.term_array(stage)))
    }

    /// Whether some unknown has no time derivative.
    pub fn has_instant_unknowns(&self) -> bool {
        self.balance.columns.iter().any(|&c| c != Role::Evolving)
    }

    /// Whether some unknown is the multiplier of a constraint.
    pub fn has_multipliers(&self) -> bool {
        self.tableau.is_implicit() && self.balance.has_multipliers()
    }

    /// Starts the right-hand side at the end of a step, with `N` and `dS/dt` from the straight line
    /// through the last two stages. Collective.
    pub fn begin_from_stages(&mut self, fields: &Fields) -> Result<()> {
        let ([side, last], balance) = (self.side_and_spare(fields), &self.balance);
        let &[.., earlier, later] = self.tableau.times else {
            unreachable!("there are two stages")
        };
        let forced = f64::from(balance.is_forced);
        // The difference comes first, so that a steady source has no rate at all.
        sum(&self.space, [last, side], |_| [forced, -forced], side)?;
        let weights = |c: usize| {
            let (factor, gap) = (forced * balance.factors[c], later - earlier);
            match balance.rows[c] {
                Role::Constraint => [0.0, factor / (gap * balance.safe_dt)],
                _ => [factor, factor * (1.0 - later) / gap],
            }
        };
        sum(&self.space, [last, side], weights, side)?;
        self.add_linear_terms(fields)
    }

    /// Checks that the `N` of a first stage has no source in a constraint. Local.
    pub fn check_no_source(&self, fields: &Fields) -> Result<()> {
        let (space, term) = (&self.space, fields.work.get(0));
        let (start, rank) = (space.region(Side::Spectral).start, space.rank());
        for index in term.indices() {
            let row = index[rank] % space.components();
            let is_free = || {
                let mut bases = space.bases_of(row).iter().enumerate();
                bases.all(|(axis, basis)| basis.is_free(start[axis] + index[axis]))
            };
            ensure!(
                self.balance.rows[row] != Role::Constraint
                    || term.get(&index[..term.rank()]) == Complex64::ZERO
                    || !is_free(),
                Unsupported,
                "N has a source in the constraint of component {row} (counting from 0), whose rate \
                 of change is not known; if it is steady, write zeros there in this call"
            );
        }
        Ok(())
    }

    /// Starts the right-hand side with the `N` of a first stage. Collective.
    pub fn begin_from_term(&mut self, fields: &Fields) -> Result<()> {
        let ([side, _], balance) = (self.side_and_spare(fields), &self.balance);
        let weight = |c: usize| [f64::from(balance.is_forced) * balance.factors[c]];
        sum(&self.space, [fields.work.get(0)], weight, side)?;
        self.add_linear_terms(fields)
    }

    /// Adds `A u`, and gives the right-hand side the wall values of a state at rest.
    fn add_linear_terms(&mut self, fields: &Fields) -> Result<()> {
        let ([side, spare], state) = (self.side_and_spare(fields), fields.state);
        let Self { space, balance, plans: Plans::Matrices(matrices), .. } = self else {
            unreachable!("an implicit scheme has matrices")
        };
        let scales = balance.weighted(|kind| f64::from(!kind.is_mass && acts_on_state(kind)));
        let (operator, _) = matrices.operator_and_solver();
        operator.set_scales(scales)?;
        operator.apply(state.into(), spare)?;
        sum(space, [side, spare], |_| [1.0; 2], side)?;
        self.space.for_each_wall_slot(&side, |slot, _| {
            side.set(slot, if self.evolves(slot) { Complex64::ZERO } else { state.get(slot) });
        });
        Ok(())
    }

    /// Whether the element at `index` of a state belongs to an unknown with a time derivative.
    fn evolves(&self, index: &[usize]) -> bool {
        let field = index.get(self.space.rank()).copied().unwrap_or(0);
        self.balance.columns[field % self.space.components()] == Role::Evolving
    }

    /// Adds one point of [`RATE_STENCIL`] to the rates of the wall values. Local.
    pub fn add_wall_rates(&self, fields: &Fields, weight: f64, span: f64) {
        let ([side, _], Some(walls)) = (self.side_and_spare(fields), fields.walls) else { return };
        self.space.for_each_wall_slot(&side, |slot, place| {
            if self.evolves(slot) {
                // The weights sum to zero, so the state's values cancel. With them, a wall at rest
                // has no rate at all.
                let change = walls.get(place) - fields.state.get(slot);
                side.set(slot, side.get(slot) + change * weight / span);
            }
        });
    }

    /// Solves the system, and gives the state the unknowns of these `roles`. Collective.
    pub fn solve_instant(&mut self, fields: &Fields, roles: &[Role]) -> Result<()> {
        let [side, _] = self.side_and_spare(fields);
        let Self { space, balance, plans: Plans::Matrices(matrices), .. } = self else {
            unreachable!("an implicit scheme has matrices")
        };
        let weight = |kind: Kind| if kind.is_mass { 1.0 } else { -f64::from(!acts_on_state(kind)) };
        let (_, solver) = matrices.operator_and_solver();
        solver.set_scales(balance.weighted(weight))?;
        solver.solve(side.into(), side)?;
        let is_new = |c: usize| f64::from(roles.contains(&balance.columns[c]));
        sum(space, [fields.state, side], |c| [1.0 - is_new(c), is_new(c)], fields.state)
    }

    /// Ends a step with the multipliers of its state. Collective.
    pub fn solve_multipliers(&mut self, fields: &Fields) -> Result<()> {
        match self.solve_instant(fields, &[Role::Constraint]) {
            // A constraint on a position, say, must be differentiated twice to give its force. The
            // multiplier of the last stage is then the best that there is.
            Err(error) if error.kind() == ErrorKind::Singular => Ok(()),
            outcome => outcome,
        }
    }
}

/// Whether a term of `L` is known from the state, and so belongs to the right-hand side.
fn acts_on_state(kind: Kind) -> bool {
    kind.column == Role::Evolving && kind.row != Role::Constraint
}
