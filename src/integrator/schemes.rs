//! What each scheme does once a stage's `N` is known. The caller's array holds each stage's state.

use super::Scheme;
use super::combine::{combine, copy_walls, sum};
use super::system::{System, WEIGHT};
use crate::array::{Siblings, ViewMut};
use crate::error::Result;
use crate::operator::Update;

/// `(M - β dt L) u' = (M + α dt L) u + dt (γ N + ζ N_before)`, from Spalart, Moser and Rogers,
/// J. Comput. Phys. 96 (1991).
mod low_storage {
    pub const ALPHA: [f64; 3] = [29.0 / 96.0, -3.0 / 40.0, 1.0 / 6.0];
    pub const BETA: [f64; 3] = [37.0 / 160.0, 5.0 / 24.0, 1.0 / 6.0];
    pub const GAMMA: [f64; 3] = [8.0 / 15.0, 5.0 / 12.0, 3.0 / 4.0];
    pub const ZETA: [f64; 3] = [0.0, -17.0 / 60.0, -5.0 / 12.0];
}

/// `(M - dt L/2) U_i+1 = M U_0 + dt Σ_j≤i (IMPLICIT_ij L U_j + EXPLICIT_ij N_j)`: the scheme
/// (4,4,3) of Ascher, Ruuth and Spiteri, Appl. Numer. Math. 25 (1997).
mod third_order {
    pub const IMPLICIT: [[f64; 4]; 4] =
        [[0.0; 4], [0.0, 1.0 / 6.0, 0.0, 0.0], [0.0, -0.5, 0.5, 0.0], [0.0, 1.5, -1.5, 0.5]];
    pub const EXPLICIT: [[f64; 4]; 4] = [
        [0.5, 0.0, 0.0, 0.0],
        [11.0 / 18.0, 1.0 / 18.0, 0.0, 0.0],
        [5.0 / 6.0, -5.0 / 6.0, 0.5, 0.0],
        [0.25, 1.75, 0.75, -1.75],
    ];
}

impl Scheme {
    /// The time of each stage, as a fraction of the step.
    pub(super) fn times(self) -> &'static [f64] {
        match self {
            Self::Rk4 | Self::Etdrk4 => &[0.0, 0.5, 0.5, 1.0],
            Self::LowStorageImex => &[0.0, 8.0 / 15.0, 2.0 / 3.0],
            Self::Imex3 => &[0.0, 0.5, 2.0 / 3.0, 0.5],
        }
    }

    /// The distinct `β` of the implicit systems `M - β dt L`.
    pub(super) fn implicit_weights(self) -> &'static [f64] {
        match self {
            Self::Rk4 | Self::Etdrk4 => &[],
            Self::LowStorageImex => &low_storage::BETA,
            Self::Imex3 => &[0.5],
        }
    }

    /// The arrays that each equation needs beside its state.
    pub(super) fn arrays(self) -> usize {
        match self {
            Self::LowStorageImex => 2,
            Self::Rk4 => 3,
            Self::Imex3 => 5,
            Self::Etdrk4 => 10,
        }
    }

    /// Which of them takes the `N` of a stage.
    pub(super) fn slot(self, stage: usize) -> usize {
        if self == Self::LowStorageImex { stage % 2 } else { 0 }
    }
}

impl System {
    /// Takes `state` to that of the next stage, or to the end of the step. Collective.
    pub fn finish_stage(
        &mut self,
        stage: usize,
        dt: f64,
        state: ViewMut,
        arrays: &Siblings,
    ) -> Result<()> {
        match self.scheme {
            Scheme::Rk4 => self.runge_kutta(stage, dt, state, arrays),
            Scheme::LowStorageImex => self.low_storage(stage, dt, state, arrays),
            Scheme::Imex3 => self.third_order(stage, dt, state, arrays),
            Scheme::Etdrk4 => self.exponential(stage, dt, state, arrays),
        }
    }

    fn runge_kutta(&self, stage: usize, dt: f64, state: ViewMut, arrays: &Siblings) -> Result<()> {
        let (space, [rate, start, total]) = (&self.space, [0, 1, 2].map(|index| arrays.get(index)));
        if stage == 0 {
            sum(space, &[(1.0, state)], start)?;
        }
        self.linear.apply(state.into(), state)?;
        sum(space, &[(1.0, rate), (1.0, state)], rate)?;
        copy_walls(space, None, rate);
        self.solvers[0].solve(rate.into(), rate)?;
        let so_far = if stage == 0 { start } else { total };
        let weight = dt * [1.0, 2.0, 2.0, 1.0][stage] / 6.0;
        match self.scheme.times().get(stage + 1) {
            Some(next) => {
                sum(space, &[(1.0, so_far), (weight, rate)], total)?;
                sum(space, &[(1.0, start), (next * dt, rate)], state)
            }
            None => sum(space, &[(1.0, so_far), (weight, rate)], state),
        }
    }

    fn low_storage(
        &mut self,
        stage: usize,
        dt: f64,
        state: ViewMut,
        arrays: &Siblings,
    ) -> Result<()> {
        use low_storage::{ALPHA, GAMMA, ZETA};
        let (space, [now, before]) =
            (&self.space, [stage, stage + 1].map(|index| arrays.get(index % 2)));
        let (blend, solver) =
            (self.blend.as_mut().expect("the scheme planned it"), &self.solvers[stage]);
        blend.set_parameter(WEIGHT, ALPHA[stage] * dt)?;
        let sources = [(GAMMA[stage] * dt, now), (ZETA[stage] * dt, before)];
        let sources = &sources[..if stage == 0 { 1 } else { 2 }];
        if let Some(update) = Update::new(space, &blend.tensor, &solver.tensor) {
            return update.run(sources, state);
        }
        sum(space, sources, before)?;
        copy_walls(space, Some(state), before);
        blend.apply(state.into(), state)?;
        sum(space, &[(1.0, state), (1.0, before)], state)?;
        solver.solve(state.into(), state)
    }

    fn third_order(&self, stage: usize, dt: f64, state: ViewMut, arrays: &Siblings) -> Result<()> {
        use third_order::{EXPLICIT, IMPLICIT};
        // The first right-hand side takes the place of the product, which it is the last to need.
        let (space, [term, product]) = (&self.space, [0, 1].map(|index| arrays.get(index)));
        let side = |row: usize| arrays.get(1 + row);
        if stage == 0 { &self.mass } else { &self.linear }.apply(state.into(), product)?;
        for row in (stage..4).rev() {
            let explicit = (dt * EXPLICIT[row][stage], term);
            match stage {
                0 => sum(space, &[(1.0, product), explicit], side(row))?,
                _ => sum(
                    space,
                    &[(1.0, side(row)), (dt * IMPLICIT[row][stage], product), explicit],
                    side(row),
                )?,
            }
        }
        copy_walls(space, Some(state), side(stage));
        self.solvers[0].solve(side(stage).into(), state)
    }

    /// With `z = dt L/M`, and the tables of [`super::exponential`].
    fn exponential(
        &mut self,
        stage: usize,
        dt: f64,
        state: ViewMut,
        arrays: &Siblings,
    ) -> Result<()> {
        let [term, total, halfway, last] = [0, 1, 2, 3].map(|index| arrays.get(index));
        let tables = [4, 5, 6, 7, 8, 9].map(|index| arrays.get(index));
        if stage == 0 {
            self.tabulate(dt, [total, halfway], tables)?;
        }
        let [whole, half, q, f1, f2, f3] = tables.map(Some);
        let space = &self.space;
        match stage {
            0 => {
                combine(space, [(1.0, whole, state), (1.0, f1, term)], total)?;
                combine(space, [(1.0, half, state)], halfway)?;
                combine(space, [(1.0, None, halfway), (1.0, q, term)], state)?;
                combine(space, [(1.0, half, state), (-1.0, q, term)], last)
            }
            1 | 2 => {
                let (base, weight) = if stage == 1 { (halfway, 1.0) } else { (last, 2.0) };
                combine(space, [(1.0, None, total), (2.0, f2, term)], total)?;
                combine(space, [(1.0, None, base), (weight, q, term)], state)
            }
            _ => combine(space, [(1.0, None, total), (1.0, f3, term)], state),
        }
    }
}
