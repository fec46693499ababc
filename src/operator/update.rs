//! One stage of an implicit time step in one pass over memory: `u ← A⁻¹(B u + Σ w X)`.

use super::{TensorOperator, TensorSolver};
use crate::array::{Patch, View, ViewMut};
use crate::basis::Walls;
use crate::error::Result;
use crate::pencil::{Activity, Work, signature};
use crate::simd::{Pair, Real, add_scaled, with_precision};
use crate::space::{Side, Space};
use crate::strip::Sweep;

/// The port of new wall values, which follows those of the state and the two sources.
const WALL_PORT: usize = 3;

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

    /// Updates `state` with two `sources` of its shape. Each has a weight, and is not read if that
    /// is zero. Each component has a further factor in `rows`. Without checked `walls`, the wall
    /// values stay. Collective.
    pub fn run(
        &self,
        sources: [(f64, View); 2],
        rows: &[f64],
        walls: Option<View>,
        state: ViewMut,
    ) -> Result<()> {
        let (space, team) = (self.space, self.space.team());
        let check = |_: &mut Work| {
            let batch = self.explicit.check(&state, &state)?;
            self.implicit.prepare()?;
            let scales = [&self.explicit.scales, &self.implicit.scales];
            Ok((signature(("update", space.signature(), batch, scales)), batch))
        };
        team.collective(check, |_, batch| {
            let [first, second] = sources.map(|(_, source)| [space.input(Side::Spectral, source)]);
            let start = space.region(Side::Spectral).with(self.axis, 0, 0).start;
            let values = walls.map_or(first, |walls| [Patch::input(walls, &start[..space.rank()])]);
            let ports: [&[Patch]; 4] =
                [&[space.output(Side::Spectral, state)], &first, &second, &values];
            let ports = &ports[..WALL_PORT + usize::from(walls.is_some())];
            let sweep = Sweep { threads: &team.threads, ..Sweep::new(self.axis, ports) };
            let weights = sources.map(|(weight, _)| weight);
            team.timed(Activity::Solves, || {
                with_precision!(state.precision(), T => {
                    self.sweep::<T>(&sweep, weights, rows, batch)
                })
            })
        })
    }

    fn sweep<T: Real>(
        &self,
        sweep: &Sweep,
        weights: [f64; 2],
        factors: &[f64],
        batch: usize,
    ) -> Result<()> {
        let (len, components) =
            (self.space.shape(Side::Spectral)[self.axis], self.space.components());
        let fields = batch * components;
        let scratch_len =
            fields * len + self.explicit.scratch_len().max(self.implicit.scratch_len());
        sweep.run::<T>(scratch_len, &|strip, rows| {
            let (sides, rows) = rows.split_at_mut(fields * len);
            self.explicit.along_lines(strip, 0, batch, rows, |field, sum, inputs| {
                let (side, component) = (&mut sides[field * len..][..len], field % components);
                for (port, weight) in (1..).zip(weights.map(|weight| weight * factors[component])) {
                    if weight != 0.0 {
                        strip.load(port, field, side);
                        add_scaled(T::of(weight), side, sum);
                    }
                }
                side.copy_from_slice(sum);
                let slots = self.space.bases_of(field)[self.axis].layout().walls;
                if sweep.ports.len() > WALL_PORT {
                    let mut walls = Walls::<T>::default();
                    strip.load(WALL_PORT, field, &mut walls);
                    side[slots.clone()].copy_from_slice(&walls[..slots.len()]);
                } else {
                    side[slots.clone()].copy_from_slice(&inputs[component * len..][slots]);
                }
            });
            let load = |field: usize, line: &mut [Pair<T>]| {
                line.copy_from_slice(&sides[field * len..][..len])
            };
            self.implicit.solve_strip(strip, fields, rows, load, 0)
        })
    }
}
