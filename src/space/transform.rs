//! Transforms of a space: each basis's step along its axis, in turn.

use super::{Side, Space};
use crate::array::{Index, Pair, Patch, Real, View, ViewMut, check_pair, with_precision};
use crate::basis::{Basis, Projection, Step};
use crate::error::Result;
use crate::pencil::{Activity, Journey, Schedule, Visit, Work, signature};

impl Space {
    /// The coefficients of the function nearest to the values in `input`. Collective.
    ///
    /// `walls` holds wall values, as Fourier coefficients along periodic axes. It is shaped like
    /// `output`, but with one element along the wall axis for each condition. With several wall
    /// axes it is a whole array of coefficients, whose wall slots are read. Without `walls`, the
    /// bases' constants are used.
    pub fn forward(&self, input: View, walls: Option<View>, output: ViewMut) -> Result<()> {
        self.transform(Step::Analyse(Projection::Forward), input, walls, output)
    }

    /// The inner products of `input` with each test function. The wall values are passed on as in
    /// [`Space::forward`], ready for a solver. Collective.
    pub fn inner(&self, input: View, walls: Option<View>, output: ViewMut) -> Result<()> {
        self.transform(Step::Analyse(Projection::Inner), input, walls, output)
    }

    /// The values on the grid of the series in `input`. Collective.
    pub fn backward(&self, input: View, output: ViewMut) -> Result<()> {
        self.transform(Step::Backward, input, None, output)
    }

    /// The same series in plain polynomials along each wall axis. Collective.
    pub fn to_plain(&self, input: View, output: ViewMut) -> Result<()> {
        self.convert(Step::ToPlain, input, output)
    }

    /// A series of plain polynomials in this space, as in [`Basis::from_plain`]. Collective.
    pub fn from_plain(&self, input: View, output: ViewMut) -> Result<()> {
        self.convert(Step::FromPlain, input, output)
    }

    /// Checks an input and an output with as many fields, and gives that number.
    fn check_ends(&self, input: &View, output: &ViewMut, [from, to]: [Side; 2]) -> Result<usize> {
        let fields = self.check_array("input", input, from, input.element(), None)?;
        self.check_array("output", output, to, input.element(), Some(fields))?;
        check_pair(input, output, self.real_axis().filter(|_| from != to))?;
        Ok(fields)
    }

    fn transform(
        &self,
        step: Step,
        input: View,
        walls: Option<View>,
        output: ViewMut,
    ) -> Result<()> {
        let backward = step == Step::Backward;
        let [from, to] = if backward {
            [Side::Spectral, Side::Physical]
        } else {
            [Side::Physical, Side::Spectral]
        };
        let check = |work: &mut Work| {
            let fields = self.check_ends(&input, &output, [from, to])?;
            let ends = [self.input(from, input), self.output(to, output)];
            let schedule = self.schedule(&ends[usize::from(backward)], backward);
            work.reserve(self.needs(schedule, input.precision(), [fields; 2]))?;
            self.prepare()?;
            let walls = match step {
                Step::Analyse(projection) => self.check_walls(walls, &output, projection, work)?,
                _ => Default::default(),
            };
            let common = (self.signature, step, input.element(), fields, walls.is_given());
            Ok((signature(common), (ends, schedule, walls)))
        };
        self.team().collective(check, |work, (ends, schedule, walls)| {
            let line = self.basis(0, 0);
            if self.rank() == 1 && self.communicator().size() == 1 && line.is_single(step, &input, &output) {
                return self.team().timed(Activity::Transforms, || {
                    with_precision!(input.precision(), T => line.transform_single::<T>(step, input, output))
                });
            }
            let [input, output] = ends;
            with_precision!(input.element.precision(), T => {
                Journey::<T> {
                    schedule,
                    team: self.team(),
                    activity: Activity::Transforms,
                    input,
                    output,
                    extra: walls.lines,
                    room: self.room(),
                    kernel: &|visit, rows| {
                        self.visit((step, false), visit, rows);
                        Ok(())
                    },
                }
                .run(work);
                self.finish_walls::<T>(&walls, work);
            });
            Ok(())
        })
    }

    /// The schedule that suits the layout of the physical array.
    fn schedule(&self, physical: &Patch, backward: bool) -> &Schedule {
        let fastest = physical.fastest_axis().unwrap_or(self.order()[0]);
        let free = backward || !self.has_wall_values();
        let trips = if free { &self.plan.trips } else { &self.plan.ordered };
        &trips[fastest][usize::from(backward)]
    }

    pub(super) fn all_bases(&self) -> impl Iterator<Item = &Basis> {
        self.bases.iter().flat_map(|bases| bases.iter())
    }

    pub(super) fn prepare(&self) -> Result<()> {
        self.all_bases().try_for_each(Basis::prepare)
    }

    pub(super) fn room(&self) -> usize {
        self.all_bases().map(Basis::room).max().unwrap_or(0)
    }

    /// Runs one axis's step on a tile. `product` says that it is part of a pointwise product.
    pub(super) fn visit<T: Real>(
        &self,
        (step, product): (Step, bool),
        visit: &Visit<T>,
        rows: &mut [Pair<T>],
    ) {
        let basis = &self.bases_of(visit.field)[visit.stage.axis];
        if (product || self.truncated) && self.is_dropped(visit, product) {
            // On the way back, a later step ignores these lines.
            if step != Step::Backward {
                rows[..basis.spectral_len()].fill(Pair::default());
                visit.tile.fresh().store(visit.ends[1].port, visit.ends[1].index, rows);
            }
        } else if step != Step::Backward && basis.wall_count() > 0 && self.wall_axes().len() == 1 {
            let walls = self.tile_walls(visit.field, visit.tile, visit.extra);
            basis.run((step, product), visit.tile, visit.ends, Some(&walls), rows);
        } else {
            basis.run((step, product), visit.tile, visit.ends, None, rows);
        }
    }

    /// Whether every new line of a tile belongs to a Fourier mode that is not in use.
    fn is_dropped<T: Real>(&self, visit: &Visit<T>, product: bool) -> bool {
        let bases = self.bases_of(visit.field);
        let is_dropped = |index: &Index| {
            let mut axes = bases.iter().zip(index).zip(visit.stage.behind);
            axes.any(|((basis, &i), behind)| {
                behind && basis.fourier().is_some_and(|f| f.drops(i, product))
            })
        };

        visit.tile.fresh().indices().all(|index| is_dropped(&index))
    }

    fn convert(&self, step: Step, input: View, output: ViewMut) -> Result<()> {
        let tour = self.wall_tour();
        let check = |work: &mut Work| {
            let fields = self.check_ends(&input, &output, [Side::Spectral; 2])?;
            tour.reserve(self, input.precision(), fields, work)?;
            Ok((signature((self.signature, step, input.element(), fields)), ()))
        };
        self.team().collective(check, |work, ()| {
            let ends = (self.input(Side::Spectral, input), self.output(Side::Spectral, output));
            with_precision!(input.precision(), T => {
                tour.run::<T>(self, Activity::Operators, ends, 0, work, &|visit, rows| {
                    let basis = &self.bases_of(visit.field)[visit.stage.axis];
                    basis.run((step, false), visit.tile, visit.ends, None, rows);
                    Ok(())
                });
            });
            Ok(())
        })
    }
}
