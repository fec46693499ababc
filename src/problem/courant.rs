//! The step that a CFL number allows.
//!
//! If an equation has `dt(g)` on the left and `-a Dx(g, x)` on the right, then `a` is a speed along
//! `x`. So the speeds are derivatives of the right sides, and need no field that is called velocity.

use super::context::Context;
use super::sampler::{Sampler, Samples};
use super::tape::Mesh;
use crate::array::{Index, Scalar, View};
use crate::error::{Error, ErrorKind, Result};
use crate::form::{Algebra, By, Sum, TIME_AXIS};
use crate::simd::{Real, with_precision};
use crate::space::Side;

pub(super) struct Courant {
    sampler: Sampler,
    /// For each axis, its speeds among the samples and the inverse spacing at this rank's points.
    axes: Vec<(std::ops::Range<usize>, Vec<f64>)>,
    strides: Index,
}

/// The distinct speeds along `axis`, up to their signs.
fn speeds(context: &Context, algebra: &mut Algebra, axis: usize) -> Result<Vec<Sum>, String> {
    let mut found = Vec::<Sum>::new();
    for row in &context.model.rows {
        for rate in row.functions().filter(|function| function.orders[TIME_AXIS] > 0) {
            let mut slope = rate;
            (slope.orders[TIME_AXIS], slope.orders[axis]) = (0, rate.orders[axis] + 1);
            algebra.begin(true);
            let flux = algebra.derivative(&row.right, By::Function(slope))?;
            let mass = algebra.derivative(&row.left, By::Function(rate))?;
            let inverse = algebra.power(&mass, &Sum::number(-1.0))?;
            let speed = algebra.product(&flux, &inverse)?;
            if !speed.is_zero() && !found.contains(&speed) && !found.contains(&speed.times(-1.0)) {
                found.push(speed);
            }
        }
    }
    Ok(found)
}

impl Courant {
    /// Collective.
    pub fn new(context: &Context) -> Result<Self> {
        let (grid, mut algebra) = (&context.grid, context.model.language.algebra.clone());
        let (mut all, mut axes) = (Vec::new(), Vec::new());
        for (axis, basis) in grid.bases_of(0).iter().enumerate() {
            let first = all.len();
            all.extend(
                speeds(context, &mut algebra, axis)
                    .map_err(|message| Error::new(ErrorKind::Form, message))?,
            );
            let (x, block) = (basis.points(), grid.region(Side::Physical));
            let inverse_spacing =
                |point: usize| match [point.saturating_sub(1), (point + 1).min(x.len() - 1)] {
                    [before, after] if before == after => 0.0,
                    [before, after] => (after - before) as f64 / (x[after] - x[before]).abs(),
                };
            axes.push((
                first..all.len(),
                (block.start[axis]..block.end(axis)).map(inverse_spacing).collect(),
            ));
        }
        Ok(Self {
            sampler: Sampler::new(context, &algebra.atoms, &all)?,
            axes,
            strides: Mesh::of(grid).strides(),
        })
    }

    /// The largest `Σ |speed|/spacing` over the grid. Collective.
    pub fn rate(
        &mut self,
        context: &mut Context,
        samples: &mut Samples,
        time: f64,
        state: View,
    ) -> Result<f64> {
        self.sampler.run(context, samples, time, state)?;
        let mut rate =
            [with_precision!(state.precision(), T => self.local_rate::<T>(context, samples))];
        context.grid.communicator().max(&mut rate).map(|()| rate[0])
    }

    fn local_rate<T: Real + Scalar>(&self, context: &Context, samples: &Samples) -> f64 {
        const RUN: usize = 256;
        let (speeds, fastest) = (samples.values.rows::<T>(), context.grid.order()[0]);
        let (len, mut largest) = (self.axes[fastest].1.len(), 0.0f64);
        for line in (0..speeds.ncols()).step_by(len.max(1)) {
            for first in (0..len).step_by(RUN) {
                let (count, mut sums) = (RUN.min(len - first), [0.0; RUN]);
                for (axis, (rows, inverse)) in self.axes.iter().enumerate() {
                    let mut fastest_speeds = [0.0f64; RUN];
                    for row in rows.clone() {
                        let values =
                            speeds.slice(ndarray::s![row, line + first..line + first + count]);
                        fastest_speeds
                            .iter_mut()
                            .zip(values)
                            .for_each(|(a, b)| *a = a.max(b.to_f64().abs()));
                    }
                    let (start, step) =
                        (line / self.strides[axis] % inverse.len(), usize::from(axis == fastest));
                    for point in 0..count {
                        sums[point] +=
                            fastest_speeds[point] * inverse[start + step * (first + point)];
                    }
                }
                largest = sums[..count].iter().copied().fold(largest, f64::max);
            }
        }
        largest
    }
}
