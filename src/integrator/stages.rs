//! What each kind of scheme does once a stage's `N` is known.
//!
//! `M` and `L` act on a state with its own wall values, and a solve takes those of the state that
//! it makes. So walls that move need no derivative.

use num_complex::Complex64;

use super::balance::Balance;
use super::combine::sum;
use super::schemes::{AdditiveStage, LowStorageStage, Method, Tableau};
use super::system::{Fields, Matrices, Plans, System};
use crate::array::ViewMut;
use crate::error::Result;
use crate::operator::{Evaluation, Sum, Sums, Update};
use crate::space::Space;

/// One stage of one equation.
struct Pass<'a> {
    index: usize,
    tableau: &'a Tableau,
    space: &'a Space,
    balance: &'a mut Balance,
    matrices: &'a mut Matrices,
    fields: &'a Fields<'a>,
    /// The stage's `N`.
    term: ViewMut<'a>,
    /// What gives `N` on the way, if it is not in `term` yet.
    evaluation: Option<Evaluation<'a>>,
    /// Whether such an `N` must still be left there.
    keeps_term: bool,
}

impl System {
    /// Takes the state to that of the next stage, or to the end of the step. An implicit scheme can
    /// take its `N` from a fused `evaluation`, and then stores it only if it needs it again or
    /// `keeps_term`. Collective.
    pub fn finish_stage(
        &mut self,
        index: usize,
        fields: &Fields,
        evaluation: Option<Evaluation>,
        keeps_term: bool,
    ) -> Result<()> {
        let mass_terms = self.mass_terms();
        let Self { tableau, space, balance, plans, .. } = self;
        let matrices = match plans {
            Plans::Matrices(matrices) => matrices,
            Plans::Exponential(it) => return it.exponential_stage(index, &balance.forcing, fields),
        };
        let term = fields.work.get(tableau.term_array(index));
        let pass =
            Pass { index, tableau, space, balance, matrices, fields, term, evaluation, keeps_term };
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
        let Self { index, space, balance, matrices, fields, term, .. } = self;
        let (operator, solver) = matrices.operator_and_solver();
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

    fn low_storage(mut self, stage: &LowStorageStage) -> Result<()> {
        let &LowStorageStage { gamma, zeta, .. } = stage;
        self.keeps_term |= self.index + 1 < self.tableau.times.len();
        let before = self.tableau.term_array(self.index + 1);
        self.update(&[Sum { array: before, stored: [0.0, zeta], product: 1.0, term: [0.0, gamma] }])
    }

    /// Each later stage has an array in which its right-hand side is summed.
    fn additive(self, stages: &[AdditiveStage]) -> Result<()> {
        let index = self.index;
        let mut sums = [Sum::default(); Sums::MAX_ARRAYS];
        for (sum, (row, stage)) in sums.iter_mut().zip(stages.iter().enumerate().skip(index).rev())
        {
            let [so_far, product] =
                if index == 0 { [0.0, 1.0] } else { [1.0, stage.implicit[index - 1]] };
            let term = [0.0, stage.explicit[index]];
            *sum = Sum { array: 1 + row, stored: [so_far, 0.0], product, term };
        }
        self.update(&sums[..stages.len() - index])
    }

    /// Makes the `sums`, and solves for the last.
    fn update(self, sums: &[Sum]) -> Result<()> {
        let Self { index, tableau, space, balance, matrices, fields, term, .. } = self;
        let (state, count) = (fields.state, tableau.arrays());
        if matrices.tables(balance).is_none() {
            let ((operator, solver), [applied, solved]) =
                (matrices.operator_and_solver(), tableau.blends(index));
            operator.set_scales(balance.blend(applied[0], applied[1]))?;
            solver.set_scales(balance.blend(solved[0], solved[1]))?;
        }
        let arrays: [_; Sums::MAX_ARRAYS] = std::array::from_fn(|a| fields.work.get(a % count));
        let sums = Sums {
            sums,
            arrays: &arrays[..count],
            term: tableau.term_array(index),
            keeps_term: self.keeps_term,
            factors: &balance.forcing,
        };
        if let Some(tables) = matrices.tables(balance) {
            return tables.implicit_stage(index, &sums, state);
        }
        let (operator, solver) = matrices.operator_and_solver();
        if let Some(update) = Update::new(space, operator, solver, &sums) {
            return update.run(self.evaluation, fields.walls.map(Into::into), state);
        }
        self.evaluation.map_or(Ok(()), |evaluation| evaluation.apply(state.into(), term))?;
        solver.suggest(state.into())?;
        // The next wall values wait in the slots of the term.
        fields.next_walls(space, term);
        operator.apply(state.into(), state)?;
        for (index, part) in sums.sums.iter().enumerate() {
            let stored = arrays[part.array];
            let output = if index + 1 == sums.sums.len() { state } else { stored };
            sum(space, [stored, state, term], |c| part.weights(sums.factors[c]), output)?;
        }
        space.for_each_wall_slot(&state, |slot, _| state.set(slot, term.get(slot)));
        let outcome = solver.solve(state.into(), state);
        matrices.latest_stage = Some(solver.info());
        outcome
    }
}
