//! One stage of an implicit time step in one pass over memory: `u ← A⁻¹(B u + Σ w X)`.

use super::{TensorOperator, TensorSolver};
use crate::array::{Pair, Patch, Real, Sweep, ViewMut, dispatch, with_precision};
use crate::error::Result;
use crate::pencil::{Activity, Work, signature};
use crate::space::{Side, Space};

/// The parts of an update, which share a space whose lines are each on one rank.
pub(crate) struct Update<'a> {
    space: &'a Space,
    axis: usize,
    explicit: &'a TensorOperator,
    implicit: &'a TensorSolver,
}

impl<'a> Update<'a> {
    /// The update with `B` and `A`, if one pass can do it.
    pub fn new(
        space: &'a Space,
        explicit: &'a TensorOperator,
        implicit: &'a TensorSolver,
    ) -> Option<Self> {
        let axis = explicit.local_line()?;
        Some(Self { space, axis, explicit, implicit })
    }

    /// Updates `state` with one or two `sources` of its shape. Its wall values stay. Collective.
    pub fn run(&self, sources: &[(f64, ViewMut)], state: ViewMut) -> Result<()> {
        let (space, team) = (self.space, self.space.team());
        let check = |_: &mut Work| {
            let batch = self.explicit.check(&state, &state)?;
            self.implicit.prepare()?;
            let scales = [&self.explicit.scales, &self.implicit.scales];
            Ok((signature(("update", space.signature(), batch, scales)), batch))
        };
        team.collective(check, |_, batch| {
            let source =
                |index: usize| space.input(Side::Spectral, sources[index % sources.len()].1.into());
            let ports: [&[Patch]; 3] =
                [&[space.output(Side::Spectral, state)], &[source(0)], &[source(1)]];
            let ports = &ports[..=sources.len()];
            let sweep = Sweep { threads: &team.threads, ..Sweep::new(self.axis, ports) };
            let weights = [0, 1].map(|index| sources.get(index).map_or(0.0, |source| source.0));
            let run =
                || with_precision!(state.precision(), T => self.sweep::<T>(&sweep, weights, batch));
            team.timed(Activity::Solves, run)
        })
    }

    fn sweep<T: Real>(&self, sweep: &Sweep, weights: [f64; 2], batch: usize) -> Result<()> {
        let (len, components) =
            (self.space.shape(Side::Spectral)[self.axis], self.space.components());
        let fields = batch * components;
        sweep.run::<T>(
            fields * len + self.explicit.room().max(self.implicit.room()),
            &|tile, rows| {
                let (sides, rows) = rows.split_at_mut(fields * len);
                self.explicit.along_lines(tile, 0, batch, rows, |field, sum, inputs| {
                    let side = &mut sides[field * len..][..len];
                    for port in 1..sweep.ports.len() {
                        tile.load(port, field, side);
                        add_scaled(T::of(weights[port - 1]), side, sum);
                    }
                    side.copy_from_slice(sum);
                    let slots = self.space.bases_of(field)[self.axis].layout().walls;
                    side[slots.clone()].copy_from_slice(&inputs[field % components * len..][slots]);
                });
                let load = |field: usize, line: &mut [Pair<T>]| {
                    line.copy_from_slice(&sides[field * len..][..len])
                };
                self.implicit.solve_tile(tile, fields, rows, load, 0)
            },
        )
    }
}

/// `sum += weight · line`.
pub(crate) fn add_scaled<T: Real>(weight: T, line: &[Pair<T>], sum: &mut [Pair<T>]) {
    dispatch!(simd => for (sum, pair) in sum.iter_mut().zip(line) {
        sum.set(pair.get(simd).scale_add(weight, sum.get(simd)));
    });
}
