//! Sums of whole arrays of coefficients, element by element.

use num_complex::Complex64;

use crate::array::{Pair, Patch, Real, Region, Sweep, ViewMut, dispatch, with_precision};
use crate::error::Result;
use crate::operator::add_scaled;
use crate::pencil::Activity;
use crate::space::{Side, Space};

const MAX_SUMMANDS: usize = 3;

/// A weight, perhaps a factor for each element, and an array.
type Summand<'a> = (f64, Option<ViewMut<'a>>, ViewMut<'a>);

/// `output = Σ weight · array`. The output may be one of the arrays.
pub(super) fn sum(space: &Space, summands: &[(f64, ViewMut)], output: ViewMut) -> Result<()> {
    combine(space, summands.iter().map(|&(weight, array)| (weight, None, array)), output)
}

/// `output = Σ weight · factors · array`. The output may be one of the arrays.
pub(super) fn combine<'a>(
    space: &Space,
    summands: impl IntoIterator<Item = Summand<'a>>,
    output: ViewMut,
) -> Result<()> {
    // The output is port 0. Each summand has a weight, and its ports for the array and the factors.
    let mut patches = [[Patch::output_lines(output)]; 1 + 2 * MAX_SUMMANDS];
    let (mut recipe, mut used) = ([None; MAX_SUMMANDS], 1);
    let mut port = |array: ViewMut<'a>| {
        patches[used] = [Patch::input_lines(array.into())];
        used += 1;
        used - 1
    };
    for (entry, (weight, factors, array)) in recipe.iter_mut().zip(summands) {
        *entry = Some((weight, port(array), factors.map(&mut port)));
    }
    // Lanes follow the fastest axis, and lines the next, so that a tile is close together.
    let (ports, axis) = (patches.each_ref().map(|patch| &patch[..]), output.order()[1]);
    let sweep = Sweep { threads: &space.team().threads, ..Sweep::new(axis, &ports[..used]) };
    let run = || with_precision!(output.precision(), T => combine_lines::<T>(&sweep, &recipe));
    space.team().timed(Activity::Operators, run)
}

fn combine_lines<T: Real>(
    sweep: &Sweep,
    recipe: &[Option<(f64, usize, Option<usize>)>],
) -> Result<()> {
    let len = sweep.region.count[sweep.axis];
    sweep.run::<T>(3 * len, &|tile, rows| {
        let (total, rows) = rows.split_at_mut(len);
        let (line, factors) = rows.split_at_mut(len);
        total.fill(Pair::default());
        for &(weight, array, factor_port) in recipe.iter().flatten() {
            tile.load(array, 0, line);
            if let Some(port) = factor_port {
                tile.load(port, 0, factors);
                dispatch!(simd => for (pair, factor) in line.iter_mut().zip(&*factors) {
                    pair.set(pair.get(simd).times(factor.get(simd)));
                });
            }
            add_scaled(T::of(weight), line, total);
        }
        tile.store(0, 0, total);
        Ok(())
    })
}

/// Gives `to` the wall values of `from`, or else zeros.
pub(super) fn copy_walls(space: &Space, from: Option<ViewMut>, to: ViewMut) {
    let (block, rank) = (space.region(Side::Spectral), space.rank());
    for field in 0..to.shape().get(rank).copied().unwrap_or(1) {
        for &axis in space.wall_axes() {
            let slots = space.bases_of(field)[axis].layout().walls;
            let [first, end] =
                [slots.start, slots.end].map(|i| i.clamp(block.start[axis], block.end(axis)));
            let face = Region::whole(to.shape()).with(rank, field, 1);
            for index in face.with(axis, first - block.start[axis], end - first).indices(to.order())
            {
                let index = &index[..to.rank()];
                to.set(index, from.map_or(Complex64::ZERO, |from| from.get(index)));
            }
        }
    }
}
