//! The fused product: coefficients in, the caller's pointwise routine, coefficients out.
//!
//! Fields go back along all axes but the first. Along that one, each strip of every input is
//! transformed, handed over, and transformed forward again while it is in cache, so no physical
//! field is ever stored. Padding is added along each axis only when its turn comes.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;

use super::points::PointOrder;
use super::{Moment, Points, Pointwise, Side, Space};
use crate::array::{Element, Patch, Precision, View, ViewMut, check_leading};
use crate::basis::{Method, Projection, Purpose, Step};
use crate::error::{Result, ensure, error};
use crate::pencil::{
    Activity, Buffering, Kernel, Leg, Pipeline, Schedule, StageSweep, Work, signature,
};
use crate::simd::{Pair, Real, real_numbers, with_precision};
use crate::strip::{Field, Strip, Width};

/// The most lines that the routine gets at once.
const MAX_LINES: usize = 32;

/// The values of all fields that the routine gets at once, if lines are contiguous.
const POINT_BYTES: usize = 96 << 10;

/// One call's product.
struct Product<'a> {
    spaces: [&'a Space; 2],
    projection: Projection,
    fields: [usize; 2],
    element: Element,
    routine: &'a Pointwise<'a>,
}

impl Space {
    /// Evaluates `routine` at every point of this space's grid, on the fields whose coefficients
    /// are in `input`, and projects its results onto `target`, which must have the same grid.
    /// Collective.
    ///
    /// `output` may be the first fields of `input`, or the other way round.
    ///
    /// Along a padded Fourier axis, the Nyquist mode is dropped. With several threads, `routine`
    /// runs on all of them. If it fails, so does the call, on every rank.
    pub fn product(
        &self,
        target: &Self,
        projection: Projection,
        routine: &(dyn Fn(&mut Points) -> Result<()> + Sync),
        input: View,
        output: ViewMut,
    ) -> Result<()> {
        let (like, precision) = (input.element(), input.precision());
        let check = |work: &mut Work| {
            self.check_same_grid(target)?;
            let schedules = self.plan.round_trip.as_ref();
            let schedules =
                schedules.ok_or_else(|| error!(Argument, "no axis of the space is transformed"))?;
            let fields = [
                self.check_array("input", &input, Side::Spectral, like, None)?,
                target.check_array("output", &output, Side::Spectral, like, None)?,
            ];
            ensure!(fields[0] > 0 && fields[1] > 0, Array, "input or output has no fields");
            check_leading(&input, &output, self.rank())?;
            let schedule = self.reserve_product(schedules, precision, fields, work)?;
            target.prepare(Step::Analyse(projection), Purpose::Product, precision)?;
            let walls = target.check_walls(None, &output, projection, work)?;
            let common = (self.signature, target.signature, projection, like, fields);
            Ok((signature(common), (schedule, fields, walls)))
        };
        self.team().collective(check, |work, (schedule, fields, walls)| {
            let element = self.element_like(Side::Physical, like);
            let product = Product { spaces: [self, target], projection, fields, element, routine };
            with_precision!(precision, T => {
                Pipeline {
                    schedule,
                    team: self.team(),
                    activity: Activity::Transforms,
                    input: self.input(Side::Spectral, input),
                    output: self.output(Side::Spectral, output),
                    walls: None,
                    kernel: &|lines| product.stage::<T>(lines),
                }
                .run(work);
                target.finish_walls::<T>(&walls, work);
            });
            Ok(())
        })
    }

    /// Chooses the faster of two schedules if the work memory allows it, and reserves what it needs.
    fn reserve_product<'a>(
        &self,
        [fastest, leanest]: &'a [Schedule; 2],
        precision: Precision,
        fields: [usize; 2],
        work: &mut Work,
    ) -> Result<&'a Schedule> {
        let fits = work.can_hold(self.needs(fastest, precision, fields));
        let schedule = if fits { fastest } else { leanest };
        work.reserve(self.needs(schedule, precision, fields))?;
        self.prepare(Step::Backward, Purpose::Product, precision).map(|()| schedule)
    }

    /// Makes [`Space::work_size`] cover a product with these numbers of `fields`. Local.
    pub(crate) fn expect_product(&self, fields: [usize; 2]) {
        if let Some([schedule, _]) = &self.plan.round_trip {
            self.expect(schedule, fields);
        }
    }

    pub(super) fn expect(&self, schedule: &Schedule, fields: [usize; 2]) {
        self.team().demand.once.fetch_max(schedule.work_size(1, fields, self.threads()), Relaxed);
    }
}

/// A product that leaves the two stages along the wall axis to its user. The first makes all
/// fields from the input, and the last makes the output from all results.
pub(crate) struct JointProduct {
    grid: Space,
    schedules: [Schedule; 2],
    fields: [usize; 2],
}

impl JointProduct {
    /// The plan for these numbers of `fields` of a scalar space, if it has Fourier axes and one
    /// wall axis, which is transformed last and is whole in spectral space. Local.
    pub fn new(grid: &Space, fields: [usize; 2]) -> Option<Self> {
        let (&[axis], true) = (grid.wall_axes(), grid.has_fourier()) else { return None };
        let route = grid.plan.route.clone().trimmed();
        let plan = |buffering| Schedule::joint_round_trip(&route, buffering, axis, fields);
        let schedules = [plan(Buffering::Double)?, plan(Buffering::Single)?];
        grid.expect(&schedules[0], fields);
        Some(Self { grid: grid.clone(), schedules, fields })
    }

    /// Makes sure of the work memory and the tables, among a collective call's checks.
    pub fn reserve(&self, precision: Precision, work: &mut Work) -> Result<&Schedule> {
        self.grid.prepare(Step::Analyse(Projection::Forward), Purpose::Product, precision)?;
        self.grid.reserve_product(&self.schedules, precision, self.fields, work)
    }

    /// Runs the `schedule` that was reserved. Failures are left in `work`.
    pub fn run<T: Real>(
        &self,
        schedule: &Schedule,
        [input, output]: [Patch; 2],
        [first, last]: [&Kernel; 2],
        routine: &Pointwise,
        work: &mut Work,
    ) {
        let Self { ref grid, fields, .. } = *self;
        let (element, projection) =
            (grid.element(Side::Physical, T::PRECISION), Projection::Forward);
        let product = Product { spaces: [grid; 2], projection, fields, element, routine };
        let kernel = &|lines: &StageSweep| match lines.stage.leg {
            Leg::BeforeTurn if lines.stage.is_joint => first(lines),
            Leg::AfterTurn if lines.stage.is_joint => last(lines),
            _ => product.stage::<T>(lines),
        };
        let (team, activity) = (grid.team(), Activity::Transforms);
        Pipeline { schedule, team, activity, input, output, walls: None, kernel }.run(work);
    }
}

impl Product<'_> {
    fn stage<T: Real>(&self, lines: &StageSweep) -> Result<()> {
        let [source, target] = self.spaces;
        match lines.stage.leg {
            Leg::BeforeTurn => source.transform_stage::<T>(Step::Backward, Purpose::Product, lines),
            Leg::Turn => self.turn::<T>(lines),
            Leg::AfterTurn => {
                target.transform_stage::<T>(Step::Analyse(self.projection), Purpose::Product, lines)
            }
        }
    }

    /// The step of the inputs (0) or of the outputs (1).
    fn step(&self, side: usize) -> Step {
        [Step::Backward, Step::Analyse(self.projection)][side]
    }

    /// How one field of a side is transformed along `axis`, with its values in this `order`.
    #[inline]
    fn method<T: Real>(
        &self,
        side: usize,
        field: usize,
        axis: usize,
        order: PointOrder,
    ) -> Result<Option<Method<'_>>> {
        let (basis, step) = (&self.spaces[side].bases_of(field)[axis], self.step(side));
        if order == PointOrder::AlongLines {
            return basis.along_lines::<T>(step, Purpose::Product);
        }
        let program = basis.prepare(step, Purpose::Product, T::PRECISION)?;
        Ok(Some(Method::AcrossLines(program, Width::AtMost(2 * T::LANES))))
    }

    /// Takes the lines along the first axis of the order to the grid, through the routine, and
    /// back.
    fn turn<T: Real>(&self, lines: &StageSweep) -> Result<()> {
        let (sweep, axis) = (&lines.sweep, lines.stage.axis);
        let is_contiguous =
            sweep.ports.iter().copied().flatten().all(|patch| patch.has_plain_lines(axis));
        let (order, width) = match self.method::<T>(0, 0, axis, PointOrder::AlongLines)? {
            Some(Method::AlongLines(method)) if is_contiguous => {
                let bytes = POINT_BYTES / (self.fields[0] + self.fields[1]);
                (PointOrder::AlongLines, Width::Exactly(method.lines_in::<T>(bytes)))
            }
            _ => (PointOrder::AcrossLines, Width::AtMost(2 * T::LANES)),
        };
        let mut scratch_len = 0;
        for side in 0..2 {
            for field in 0..self.spaces[side].components() {
                let method =
                    self.method::<T>(side, field, axis, order)?.expect("all have one grid");
                scratch_len = method.scratch_len::<T>(width).max(scratch_len);
            }
        }
        // An odd distance keeps the fields in different cache sets.
        let bytes =
            self.spaces[0].basis(0, axis).physical_len() * width.lines() * self.element.size();
        let field_len = bytes.div_ceil(size_of::<Pair<T>>()) | 1;
        let values_len = field_len.saturating_mul(self.fields[0] + self.fields[1]);
        sweep.run_strips::<T>(width, values_len.saturating_add(scratch_len), &|strip, memory| {
            let (values, scratch) = memory.split_at_mut(values_len);
            self.turn_strip(
                lines,
                strip,
                order,
                values.split_at_mut(self.fields[0] * field_len),
                scratch,
            )
        })
    }

    fn turn_strip<T: Real>(
        &self,
        lines: &StageSweep,
        strip: &Strip<T>,
        order: PointOrder,
        (inputs, outputs): (&mut [Pair<T>], &mut [Pair<T>]),
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        let ([source, target], axis, field_len) =
            (self.spaces, lines.stage.axis, inputs.len() / self.fields[0]);
        let (len, parts) =
            (source.basis(0, axis).physical_len(), 1 + usize::from(self.element.is_complex()));
        let method = |side, field| {
            self.method::<T>(side, field, axis, order)
                .map(|method| method.expect("all have one grid"))
        };

        for (index, values) in inputs.chunks_exact_mut(field_len).enumerate() {
            let values =
                std::iter::once(order.lay_out(real_numbers(values), strip.columns(), len, parts));
            let (method, from) =
                (method(0, index)?, strip.segments(Field { index, ..lines.ends[0] }));
            // SAFETY: the values were laid out for the strip's columns.
            unsafe { method.run(strip, from, None, values, scratch)? };
        }
        let mut indices = [std::mem::MaybeUninit::uninit(); MAX_LINES];
        let listed = indices
            .iter_mut()
            .zip(strip.indices())
            .map(|(place, index)| place.write(index))
            .count();
        assert!(listed == strip.lanes());
        (self.routine)(&mut Points {
            space: source,
            element: self.element,
            data: [inputs.as_mut_ptr().cast(), outputs.as_mut_ptr().cast()],
            fields: self.fields,
            stride: field_len * size_of::<Pair<T>>() / self.element.size(),
            thread: lines.first_thread + strip.thread(),
            moment: Moment::default(),
            axis,
            // SAFETY: that many were just written.
            lines: unsafe { std::slice::from_raw_parts(indices.as_ptr().cast(), listed) },
            order,
            values: PhantomData,
        })?;
        for (index, values) in outputs.chunks_exact_mut(field_len).enumerate() {
            let values =
                std::iter::once(order.lay_out(real_numbers(values), strip.columns(), len, parts));
            let (method, to) =
                (method(1, index)?, strip.segments(Field { index, ..lines.ends[1] }));
            target.with_walls(self.step(1), lines, index, strip, |walls| {
                // SAFETY: as for the inputs.
                unsafe { method.run(strip, values, walls, to, scratch) }
            })?;
        }
        Ok(())
    }
}
