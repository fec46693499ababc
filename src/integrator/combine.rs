//! Sums of whole arrays of coefficients, element by element.

use crate::array::ViewMut;
use crate::error::Result;

use crate::pencil::Activity;
use crate::simd::{Pair, Real, add_scaled, dispatch, with_precision};
use crate::space::{Side, Space};
use crate::strip::Sweep;

const MAX_SUMMANDS: usize = 3;

/// Perhaps a table with a factor for each element, and an array.
type Summand<'a> = (Option<ViewMut<'a>>, ViewMut<'a>);

/// The weight of a summand in a component, from the indices of the component and the summand.
type Weights<'a> = dyn Fn(usize, usize) -> f64 + Sync + 'a;

/// `output = Σ weight · array`, with the `weights` of each component. The output may be one of the
/// arrays. An array is not read where its weight is zero.
pub(super) fn sum<const N: usize>(
    space: &Space,
    arrays: [ViewMut; N],
    weights: impl Fn(usize) -> [f64; N] + Sync,
    output: ViewMut,
) -> Result<()> {
    let summands = arrays.map(|array| (None, array));
    combine(space, &summands, &|component, summand| weights(component)[summand], output)
}

/// As [`sum`], for `output = Σ weight · table · array`.
pub(super) fn combine(
    space: &Space,
    summands: &[Summand],
    weights: &Weights,
    output: ViewMut,
) -> Result<()> {
    // The output is port 0. Each summand has a port for its array, and perhaps one for its table.
    let mut patches = [[space.output(Side::Spectral, output)]; 1 + 2 * MAX_SUMMANDS];
    let (mut recipe, mut used) = ([(0, None); MAX_SUMMANDS], 1);
    for (entry, &(table, array)) in recipe.iter_mut().zip(summands) {
        let mut port = |array| {
            patches[used] = [space.input(Side::Spectral, ViewMut::into(array))];
            used += 1;
            used - 1
        };
        *entry = (port(array), table.map(port));
    }
    let (ports, axis) = (patches.each_ref().map(|patch| &patch[..]), space.sweep_axis(&output));
    let sweep = Sweep { threads: &space.team().threads, ..Sweep::new(axis, &ports[..used]) };
    let (recipe, components) = (&recipe[..summands.len()], space.components());
    let weights = |field: usize, summand| weights(field % components, summand);
    let run =
        || with_precision!(output.precision(), T => combine_lines::<T>(&sweep, recipe, &weights));
    space.team().timed(Activity::Operators, run)
}

fn combine_lines<T: Real>(
    sweep: &Sweep,
    recipe: &[(usize, Option<usize>)],
    weights: &Weights,
) -> Result<()> {
    // A strip's rows have global indices, of which this rank's start at `first`.
    let (first, len) = (sweep.region.start[sweep.axis], sweep.region.end(sweep.axis));
    if sweep.region.is_empty() {
        return Ok(());
    }
    sweep.run::<T>(3 * len, &|strip, rows| {
        let (total, rows) = rows.split_at_mut(len);
        let (line, factors) = rows.split_at_mut(len);
        for field in 0..sweep.ports[0][0].fields() {
            total[first..].fill(Pair::default());
            for (summand, &(array, table)) in recipe.iter().enumerate() {
                let weight = weights(field, summand);
                if weight == 0.0 {
                    continue;
                }
                strip.load(array, field, line);
                if let Some(table) = table {
                    strip.load(table, field, factors);
                    let (line, factors) = (&mut line[first..], &factors[first..]);
                    dispatch!(simd => for (pair, factor) in line.iter_mut().zip(factors) {
                        pair.set(pair.get(simd).times(factor.get(simd)));
                    });
                }
                add_scaled(T::of(weight), &line[first..], &mut total[first..]);
            }
            strip.store(0, field, total);
        }
        Ok(())
    })
}
