//! The values of expressions on the problem's own grid, for a state.

use super::context::{Context, form_of, reserve};
use super::tape::{Mesh, Tape};
use crate::array::{Element, Index, PackedArray, Region, Scalar, View};
use crate::error::Result;
use crate::form::{Atoms, Projector, Reduction, Sum};
use crate::simd::{Real, with_precision};
use crate::space::{Side, Space};

/// The arrays that all samplers of a problem share.
#[derive(Default)]
pub(super) struct Samples {
    /// The coefficients and the values of the factors.
    modes: PackedArray,
    factors: PackedArray,
    /// The values of the expressions, packed in the order of the grid.
    pub values: PackedArray,
    /// Their integrals, and their means over the periodic axes.
    sums: PackedArray,
    means: PackedArray,
}

/// Expressions whose reductions are known by the time that they are evaluated.
struct Pass {
    tape: Tape,
    /// The projector to the factors, and their space.
    factors: Option<(Projector, Space)>,
}

pub(super) struct Sampler {
    /// Each reduction with its argument, after those within it.
    inner: Vec<(Reduction, Pass)>,
    /// The atom of each, and its value.
    reduced: Vec<(usize, f64)>,
    last: Pass,
}

impl Pass {
    fn new(context: &Context, atoms: &Atoms, sums: &[Sum]) -> Result<Self> {
        let Context { grid, space, .. } = context;
        let tape = context.agree("tape", || Tape::new(atoms, sums, Mesh::of(grid)))?;
        let sums = &tape.program.factors;
        if sums.is_empty() {
            return Ok(Self { tape, factors: None });
        }
        let target = Space::mixed(&vec![grid; sums.len()])?;
        let form = || form_of(grid, sums, &Atoms::default(), &Default::default());
        Ok(Self { factors: Some((Projector::of_form(space, &target, form)?, target)), tape })
    }

    fn run(
        &mut self,
        context: &mut Context,
        Samples { modes, factors, values, .. }: &mut Samples,
        (time, reduced): (f64, &[(usize, f64)]),
        state: View,
    ) -> Result<()> {
        self.tape.fetch_arrays(&mut context.arrays, &context.grid)?;
        self.tape.update(&context.model.parameters, time, reduced);
        let (grid, program, precision) = (&context.grid, &self.tape.program, state.precision());
        context.agree("room", || {
            reserve(modes, grid, Side::Spectral, precision, program.factors.len())?;
            reserve(factors, grid, Side::Physical, precision, program.factors.len())?;
            reserve(values, grid, Side::Physical, precision, program.results)
        })?;
        if let Some((projector, space)) = &self.factors {
            projector.apply(state, None, modes.view())?;
            space.backward(modes.view().into(), factors.view())?;
        }
        context.agree(
            "run",
            || with_precision!(precision, T => self.tape.run_block::<T>(factors, values)),
        )
    }
}

impl Sampler {
    /// Collective.
    pub fn new(context: &Context, atoms: &Atoms, sums: &[Sum]) -> Result<Self> {
        let found = atoms.reductions_in(sums);
        let pass = |&(_, reduction, sum): &(usize, Reduction, &Sum)| {
            Ok((reduction, Pass::new(context, atoms, std::slice::from_ref(sum))?))
        };
        Ok(Self {
            inner: found.iter().map(pass).collect::<Result<_>>()?,
            reduced: found.iter().map(|&(atom, ..)| (atom, 0.0)).collect(),
            last: Pass::new(context, atoms, sums)?,
        })
    }

    /// Leaves the values of the expressions in `samples`. Collective.
    pub fn run(
        &mut self,
        context: &mut Context,
        samples: &mut Samples,
        time: f64,
        state: View,
    ) -> Result<()> {
        self.reduce(context, samples, time, state)?;
        self.last.run(context, samples, (time, &self.reduced), state)
    }

    /// The value of one expression that is the same at all points. Collective.
    pub fn number(
        &mut self,
        context: &mut Context,
        samples: &mut Samples,
        time: f64,
        state: View,
    ) -> Result<f64> {
        self.reduce(context, samples, time, state)?;
        self.last.tape.update(&context.model.parameters, time, &self.reduced);
        Ok(self.last.tape.scales[0])
    }

    fn reduce(
        &mut self,
        context: &mut Context,
        samples: &mut Samples,
        time: f64,
        state: View,
    ) -> Result<()> {
        for (index, (reduction, pass)) in self.inner.iter_mut().enumerate() {
            pass.run(context, samples, (time, &self.reduced[..index]), state)?;
            self.reduced[index].1 = match reduction {
                Reduction::Mean => samples.mean(context)?,
                Reduction::Max => samples.largest(&context.grid, 1.0)?,
                Reduction::Min => -samples.largest(&context.grid, -1.0)?,
            };
        }
        Ok(())
    }
}

impl Samples {
    fn mean(&mut self, context: &Context) -> Result<f64> {
        let (grid, values) = (&context.grid, self.values.view());
        context
            .agree("mean", || self.sums.reserve(values.element(), &Region::whole(&[]), &[], 1))?;
        grid.integrate(values.into(), self.sums.view())?;
        let volume: f64 = grid.bases_of(0).iter().map(|basis| basis.spec().length()).product();
        Ok(self.sums.view().get(&[0]).re / volume)
    }

    /// The largest of the values times `sign`, or NaN if any is that.
    fn largest(&mut self, grid: &Space, sign: f64) -> Result<f64> {
        fn local<T: Real + Scalar>(values: &PackedArray, sign: f64) -> [f64; 2] {
            values.rows::<T>().iter().fold([f64::NEG_INFINITY, 0.0], |[largest, nans], value| {
                [largest.max(sign * value.to_f64()), nans + f64::from(value.to_f64().is_nan())]
            })
        }
        let mut found =
            with_precision!(self.values.view().precision(), T => local::<T>(&self.values, sign));
        grid.communicator().max(&mut found)?;
        Ok(if found[1] > 0.0 { f64::NAN } else { found[0] })
    }

    /// The means of the values over the periodic axes, in double precision. They are indexed by the
    /// wall axes and an expression, and the last wall axis is the fastest. Collective.
    pub fn average(&mut self, context: &Context) -> Result<&mut PackedArray> {
        let (grid, walls) = (&context.grid, context.model.wall_axes.iter().map(|&(axis, _)| axis));
        let (shape, block, count) =
            (grid.shape(Side::Physical), grid.region(Side::Physical), walls.len());
        let (mut points, mut strides, mut len) = (Region::whole(&[]), Index::default(), 1);
        for (position, axis) in walls.enumerate().rev() {
            (points.count[position], strides[axis], len) = (shape[axis], len, len * shape[axis]);
        }
        let (order, values): (Index, _) =
            (std::array::from_fn(|k| count.saturating_sub(k + 1)), self.values.view());
        context.agree("average", || {
            self.means.reserve(Element::F64, &points, &order[..count], grid.fields_in(&values))
        })?;

        let weight = len as f64 / shape.iter().product::<usize>() as f64;
        let (fastest, mut means) = (grid.order()[0], self.means.rows_mut::<f64>());
        let order: Index = std::array::from_fn(|k| grid.order().get(k).copied().unwrap_or(k));
        means.fill(0.0);
        with_precision!(values.precision(), T => {
            for (row, mut sums) in self.values.rows::<T>().rows().into_iter().zip(means.rows_mut()) {
                let lines = row.to_slice().unwrap_or_default().chunks(block.count[fastest].max(1));
                for (line, start) in lines.zip(block.with(fastest, block.start[fastest], 1).indices(order)) {
                    let first: usize = start.iter().zip(strides).map(|(index, stride)| index * stride).sum();
                    for (k, value) in line.iter().enumerate() {
                        sums[first + k * strides[fastest]] += value.to_f64();
                    }
                }
            }
        });
        grid.communicator().sum(means.as_slice_mut().unwrap_or_default())?;
        means.mapv_inplace(|sum| sum * weight);
        Ok(&mut self.means)
    }
}
