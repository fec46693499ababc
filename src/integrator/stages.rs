//! What each kind of scheme does once a stage's `N` is known.
//!
//! `M` and `L` act on a state with its own wall values, and a solve takes those of the state that
//! it makes. So walls that move need no derivative.

use num_complex::Complex64;

use super::balance::Balance;
use super::combine::sum;
use super::schemes::{AdditiveStage, LowStorageStage, Method};
use super::system::{Fields, Plans, System};
use crate::array::ViewMut;
use crate::error::Result;
use crate::operator::{TensorOperator, TensorSolver, Update};
use crate::space::Space;

/// One stage of one equation.
struct Pass<'a> {
    index: usize,
    space: &'a Space,
    balance: &'a mut Balance,
    operator: &'a mut TensorOperator,
    solver: &'a mut TensorSolver,
    fields: &'a Fields<'a>,
    /// The stage's `N`.
    term: ViewMut<'a>,
}

impl System {
    /// Takes the state to that of the next stage, or to the end of the step. Collective.
    pub fn finish_stage(&mut self, index: usize, fields: &Fields) -> Result<()> {
        let mass_terms = self.mass_terms();
        let Self { tableau, space, balance, plans, .. } = self;
        let (operator, solver) = match plans {
            Plans::Matrices(matrices) => matrices.of_stage(index),
            Plans::Exponential(plan) => return plan.finish_stage(index, space, balance, fields),
        };
        let term = fields.work.get(tableau.term_array(index));
        let pass = Pass { index, space, balance, operator, solver, fields, term };
        match tableau.method {
            Method::Explicit(weights) => pass.explicit(weights, tableau.times, mass_terms),
            Method::LowStorage(stages) => pass.low_storage(&stages[index]),
            Method::Additive(stages) => pass.additive(stages),
            Method::Exponential => unreachable!("the exponential scheme has no matrices"),
        }
    }
}

impl Pass<'_> {
    /// Solves `M (U - U_0) = dt Σ weight (L U_j + N_j)` for the change since the step began.
    fn explicit(self, weights: &[f64], times: &[f64], mass_terms: usize) -> Result<()> {
        let Self { index, space, balance, operator, solver, fields, term } = self;
        let (state, [start, total]) = (fields.state, [1, 2].map(|array| fields.work.get(array)));
        if index == 0 {
            sum(space, [state], |_| [1.0], start)?;
        }
        operator.set_scales(balance.blend(0.0, 1.0))?;
        solver.set_scales(&balance.blend(1.0, 0.0)[..mass_terms])?;
        operator.apply(state.into(), state)?;

        let (forcing, weight, so_far) = (&balance.forcing, weights[index], f64::from(index > 0));
        let add_to_total = |output| {
            sum(space, [total, state, term], |c| [so_far, weight, weight * forcing[c]], output)
        };
        if let Some(&next) = times.get(index + 1) {
            add_to_total(total)?;
            sum(space, [state, term], |c| [next, next * forcing[c]], term)?;
        } else {
            add_to_total(term)?;
        }
        space.for_each_wall_slot(&term, |slot, place| {
            let change = fields.walls.map(|walls| walls.get(place) - start.get(slot));
            term.set(slot, change.unwrap_or(Complex64::ZERO));
        });
        solver.solve(term.into(), term)?;
        sum(space, [start, term], |_| [1.0; 2], state)?;
        // The sum has rounded the new wall values.
        fields.walls.inspect(|_| fields.next_walls(space, state));
        Ok(())
    }

    fn low_storage(self, stage: &LowStorageStage) -> Result<()> {
        let &LowStorageStage { alpha, beta, gamma, zeta } = stage;
        let (state, before) = (self.fields.state, self.fields.work.get((self.index + 1) % 2));
        self.operator.set_scales(self.balance.blend(1.0, alpha))?;
        self.solver.set_scales(self.balance.blend(1.0, -beta))?;
        if let Some(update) = Update::new(self.space, self.operator, self.solver) {
            let sources = [(gamma, self.term.into()), (zeta, before.into())];
            let walls = self.fields.walls.map(Into::into);
            return update.run(sources, &self.balance.forcing, walls, state);
        }
        self.apply_in_place()?;
        let (arrays, forcing) = ([state, self.term, before], &self.balance.forcing);
        sum(self.space, arrays, |c| [1.0, gamma * forcing[c], zeta * forcing[c]], state)?;
        self.solve_in_place()
    }

    /// Each later stage has an array in which its right-hand side is summed.
    fn additive(self, stages: &[AdditiveStage]) -> Result<()> {
        let (index, fields) = (self.index, self.fields);
        let [mass, linear] = if index == 0 { [1.0, 0.0] } else { [0.0, 1.0] };
        self.operator.set_scales(self.balance.blend(mass, linear))?;
        self.solver.set_scales(self.balance.blend(1.0, -stages[index].implicit[index]))?;
        self.apply_in_place()?;
        for (row, stage) in stages.iter().enumerate().skip(index).rev() {
            let (side, forcing) = (fields.work.get(1 + row), &self.balance.forcing);
            let [so_far, product] =
                if index == 0 { [0.0, 1.0] } else { [1.0, stage.implicit[index - 1]] };
            let weights = |c: usize| [so_far, product, stage.explicit[index] * forcing[c]];
            let output = if row == index { fields.state } else { side };
            sum(self.space, [side, fields.state, self.term], weights, output)?;
        }
        self.solve_in_place()
    }

    /// Applies the operator to the state. The next wall values wait in the slots of the term.
    fn apply_in_place(&self) -> Result<()> {
        self.fields.next_walls(self.space, self.term);
        self.operator.apply(self.fields.state.into(), self.fields.state)
    }

    /// Solves for the right-hand side in the state's array, with the wall values that waited.
    fn solve_in_place(&self) -> Result<()> {
        let state = self.fields.state;
        self.space.for_each_wall_slot(&state, |slot, _| state.set(slot, self.term.get(slot)));
        self.solver.solve(state.into(), state)
    }
}
