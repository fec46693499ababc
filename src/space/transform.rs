//! Transforms of a space: each basis's step along its axis, in turn.

use std::ops::Range;

use super::{Side, Space};
use crate::array::{Patch, Precision, Region, View, ViewMut, check_pair};
use crate::basis::{Basis, Family, Method, Projection, Purpose, Slots, Step};
use crate::error::Result;
use crate::pencil::{Activity, Pipeline, Schedule, StageSweep, Work, signature};
use crate::simd::{Real, with_precision};
use crate::strip::{Strip, Sweep};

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
            self.prepare(step, Purpose::Transform, input.precision())?;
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
                Pipeline {
                    schedule,
                    team: self.team(),
                    activity: Activity::Transforms,
                    input,
                    output,
                    walls: walls.lines,
                    kernel: &|lines| self.transform_stage::<T>(step, Purpose::Transform, lines),
                }
                .run(work);
                self.finish_walls::<T>(&walls, work);
            });
            Ok(())
        })
    }

    /// The step from one `side` to the other, with its schedule if the last axis is the fastest.
    fn way_from(&self, side: Side) -> (Step, &Schedule) {
        let steps = [Step::Analyse(Projection::Forward), Step::Backward];
        (steps[side as usize], &self.plan.transforms[self.rank() - 1][side as usize])
    }

    /// Makes [`Space::work_size`] cover [`Space::transform_from`]. Local.
    pub(crate) fn expect_transform_from(&self, side: Side) {
        self.expect(self.way_from(side).1, [self.components(); 2]);
    }

    /// Makes sure of the memory for [`Space::transform_from`], among a collective call's checks.
    pub(crate) fn reserve_transform_from(
        &self,
        side: Side,
        precision: Precision,
        work: &mut Work,
    ) -> Result<()> {
        let (step, schedule) = self.way_from(side);
        work.reserve(self.needs(schedule, precision, [self.components(); 2]))?;
        self.prepare(step, Purpose::Transform, precision)
    }

    /// Transforms one function without wall values from one `side` to the other, within a
    /// collective call. Its values lie with the last axis fastest.
    pub(crate) fn transform_from<T: Real>(
        &self,
        side: Side,
        [input, output]: [Patch; 2],
        work: &mut Work,
    ) {
        let ((step, schedule), team) = (self.way_from(side), self.team());
        let kernel =
            &|lines: &StageSweep| self.transform_stage::<T>(step, Purpose::Transform, lines);
        let activity = Activity::Transforms;
        Pipeline { schedule, team, activity, input, output, walls: None, kernel }.run(work);
    }

    /// The schedule that suits the layout of the physical array.
    fn schedule(&self, physical: &Patch, backward: bool) -> &Schedule {
        let fastest = physical.fastest_axis().unwrap_or(self.order()[0]);
        let free = backward || !self.has_wall_values();
        let transforms = if free { &self.plan.transforms } else { &self.plan.ordered };
        &transforms[fastest][usize::from(backward)]
    }

    pub(super) fn all_bases(&self) -> impl Iterator<Item = &Basis> {
        self.bases.iter().flat_map(|bases| bases.iter())
    }

    /// Makes the tables of the wall bases, which can be large.
    pub(super) fn prepare(&self, step: Step, purpose: Purpose, precision: Precision) -> Result<()> {
        let mut walls = self.all_bases().filter(|basis| basis.polynomial().is_some());
        walls.try_for_each(|basis| basis.prepare(step, purpose, precision).map(drop))
    }

    /// Takes one axis's step, on the lines of the modes that are in use.
    pub(super) fn transform_stage<T: Real>(
        &self,
        step: Step,
        purpose: Purpose,
        lines: &StageSweep,
    ) -> Result<()> {
        let StageSweep { stage, sweep, field, ends: [from, to], .. } = *lines;
        let (bases, basis) = (self.bases_of(field), &self.bases_of(field)[stage.axis]);
        let method = basis.method::<T>(step, purpose, &sweep)?;
        let width = method.width::<T>();
        let is_transform = matches!(step, Step::Analyse(_) | Step::Interpolate | Step::Backward);
        let is_real = sweep.ports[..2].iter().copied().flatten().all(|it| !it.element.is_complex());
        // Real lines can share a complex transform if another one mixes them anyway. Wall values
        // cannot, as they may have other units than their neighbours.
        let mixes = |axis: usize| {
            bases[axis].family() != Family::Untransformed && bases[axis].wall_count() == 0
        };
        let in_pairs =
            |strip: &Strip<T>| is_real && is_transform && strip.axis_of_pairs().is_some_and(mixes);
        let transform = |region| {
            Sweep { region, ..sweep }.run_strips::<T>(
                width,
                method.scratch_len::<T>(width),
                &|strip, scratch| {
                    let (from, to) = (strip.segments(from), strip.segments(to));
                    self.with_walls(step, lines, field, strip, |walls| {
                        // SAFETY: all segments come from the strip.
                        unsafe {
                            match method {
                                Method::AcrossLines(program, _)
                                    if walls.is_none() && in_pairs(strip) =>
                                {
                                    program.run_in_pairs(strip.columns(), from, to, scratch)
                                }
                                _ => method.run(strip, from, walls, to, scratch),
                            }
                        }
                    })
                },
            )
        };
        // Later stages ignore the other lines, so only the last has to give them zeros.
        let clear = |region| match stage.is_last && step != Step::Backward {
            true => Sweep { region, ..sweep }.clear::<T>(to.port, to.index),
            false => Ok(()),
        };
        let gaps = |axis: usize| match is_transform && stage.behind[axis] {
            true => bases[axis].gaps(Slots::Live, purpose),
            false => [0..0, 0..0],
        };
        split_at_gaps(sweep.region, bases.len(), &gaps, &transform, &clear)
    }

    fn convert(&self, step: Step, input: View, output: ViewMut) -> Result<()> {
        let traversal = self.wall_traversal();
        let check = |work: &mut Work| {
            let fields = self.check_ends(&input, &output, [Side::Spectral; 2])?;
            traversal.reserve(self, input.precision(), fields, work)?;
            self.prepare(step, Purpose::Transform, input.precision())?;
            Ok((signature((self.signature, step, input.element(), fields)), ()))
        };
        self.team().collective(check, |work, ()| {
            let ends = (self.input(Side::Spectral, input), self.output(Side::Spectral, output));
            with_precision!(input.precision(), T => {
                let kernel = |lines: &StageSweep| self.transform_stage::<T>(step, Purpose::Transform, lines);
                traversal.run_sweeps(self, Activity::Operators, ends, work, &kernel);
            });
            Ok(())
        })
    }
}

/// Cuts `region` into boxes that avoid the two `gaps` of each of the first `axes`, and boxes within
/// one.
fn split_at_gaps(
    region: Region,
    axes: usize,
    gaps: &dyn Fn(usize) -> [Range<usize>; 2],
    outside: &dyn Fn(Region) -> Result<()>,
    inside: &dyn Fn(Region) -> Result<()>,
) -> Result<()> {
    let has_gap = |(_, gaps): &(usize, [Range<usize>; 2])| gaps.iter().any(|gap| !gap.is_empty());
    let Some((axis, [first, second])) = (0..axes).map(|axis| (axis, gaps(axis))).rfind(has_gap)
    else {
        return outside(region);
    };
    let edges = [0, first.start, first.end, second.start, second.end, region.end(axis)];
    for (number, ends) in edges.windows(2).enumerate() {
        let part =
            region.intersection(&region.with(axis, ends[0], ends[1].saturating_sub(ends[0])));
        match number % 2 {
            _ if part.is_empty() => {}
            0 => split_at_gaps(part, axis, gaps, outside, inside)?,
            _ => inside(part)?,
        }
    }
    Ok(())
}
