//! What ETDRK4 and the implicit schemes do with their tables once a stage's `N` is known.

use super::Tables;
use super::coefficients::{Exponential, explicit, inverse};
use crate::array::ViewMut;
use crate::error::Result;
use crate::integrator::system::Fields;
use crate::operator::Sums;
use crate::pencil::Activity;

impl Tables {
    /// Takes the state to that of the next stage, or to the end of the step. Local.
    pub fn exponential_stage(
        &self,
        stage: usize,
        forcing: &[f64],
        &Fields { state, work, .. }: &Fields,
    ) -> Result<()> {
        use Exponential::*;
        let [term, total, halfway, last] = [0, 1, 2, 3].map(|index| work.get(index));
        self.clear_what_would_spread([state, term])?;
        // This writes `coefficient · array + weight · factor · N`.
        let step = |(coefficient, array): (Option<Exponential>, ViewMut),
                    weight: f64,
                    factor: Exponential,
                    output| {
            self.write(output, |field| {
                let plain = coefficient.is_none().then(|| self.plain(1.0, &array, field));
                let base = coefficient.map(|it| self.product(it as usize, |_| 1.0, &array, field));
                let source =
                    self.product(factor as usize, move |c| weight * forcing[c], &term, field);
                plain.into_iter().chain(base.into_iter().flatten()).chain(source)
            })
        };
        self.space.team().timed(Activity::Operators, || match stage {
            0 => {
                step((Some(Whole), state), 1.0, First, total)?;
                step((Some(Half), state), 0.0, HalfSource, halfway)?;
                step((None, halfway), 1.0, HalfSource, state)?;
                step((Some(Half), state), -1.0, HalfSource, last)
            }
            1 | 2 => {
                let (base, weight) = if stage == 1 { (halfway, 1.0) } else { (last, 2.0) };
                step((None, total), 2.0, Middle, total)?;
                step((None, base), weight, HalfSource, state)
            }
            _ => step((None, total), 1.0, Last, state),
        })
    }

    /// Makes the `sums` of a stage, each in its array, and solves for the last. Local.
    pub fn implicit_stage(&self, stage: usize, sums: &Sums, state: ViewMut) -> Result<()> {
        let (term, mut side) = (sums.arrays[sums.term], state);
        self.clear_what_would_spread([state, term])?;
        self.space.team().timed(Activity::Solves, || {
            for sum in sums.sums {
                side = sums.arrays[sum.array];
                self.write(side, |field| {
                    let [stored, product, source] =
                        sum.weights(sums.factors[field % sums.factors.len()]);
                    let plain =
                        [self.plain(stored, &side, field), self.plain(source, &term, field)];
                    plain.into_iter().chain(self.product(
                        explicit(stage),
                        move |_| product,
                        &state,
                        field,
                    ))
                })?;
            }
            self.write(state, |field| self.product(inverse(stage), |_| 1.0, &side, field))
        })
    }

    /// A table's zero would not stop a NaN in a mode that only some components use.
    fn clear_what_would_spread(&self, arrays: [ViewMut; 2]) -> Result<()> {
        let mut arrays = arrays.into_iter().filter(|_| self.mixes_unused);
        arrays.try_for_each(|array| self.space.clear_unused(array))
    }
}
