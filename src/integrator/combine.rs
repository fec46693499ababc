//! Sums of whole arrays of coefficients, element by element.

use crate::array::ViewMut;
use crate::error::Result;
use crate::pencil::Activity;
use crate::space::Space;
use crate::strip::{Summand, sum_fields};

/// `output = Σ weight · array`, with the `weights` of each component. The output may be one of the
/// arrays. An array is not read where its weight is zero.
pub(super) fn sum<const N: usize>(
    space: &Space,
    arrays: [ViewMut; N],
    weights: impl Fn(usize) -> [f64; N],
    output: ViewMut,
) -> Result<()> {
    let (team, rank) = (space.team(), space.rank());
    let sum_field = |(field, output): (usize, ViewMut)| {
        let weighted = arrays.iter().zip(weights(field % space.components()));
        let summands = weighted.map(|(array, weight)| Summand {
            weight,
            table: None,
            array: array.field(rank, field),
        });
        sum_fields(&team.threads, &output.order(), summands, output)
    };
    team.timed(Activity::Operators, || output.fields(rank).enumerate().try_for_each(sum_field))
}
