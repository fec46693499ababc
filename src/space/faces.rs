//! Wall values that are given on the grid of a wall.
//!
//! A *face* is the part of a field at one index along a wall axis. It goes the way of a forward
//! transform along all other axes, from the ranks that hold the first points of that axis to those
//! that hold its slot.

use std::sync::OnceLock;

use super::{Side, Space};
use crate::array::{Patch, Precision, Region, View, ViewMut, check_apart};
use crate::basis::{Basis, Family, MAX_CONDITIONS, Projection, Purpose, Step};
use crate::error::{Result, ensure};
use crate::pencil::{Activity, Pipeline, Route, Schedule, StageSweep, Values, Work, signature};
use crate::simd::{Real, with_precision};

/// The plans for the last slots of one axis, from the end. Each is made at first use.
pub(super) type FacePlans = [OnceLock<FacePlan>; MAX_CONDITIONS];

pub(super) struct FacePlan {
    schedule: Schedule,
    /// This rank's part of the face on each side, at index 0 along the wall axis.
    blocks: [Region; 2],
}

impl Space {
    /// Turns values on the grid of the walls across `axis` into wall values. Collective.
    ///
    /// `values` is shaped like this rank's physical block, but with one element along `axis` for
    /// each condition. `output` is the `walls` of [`Space::forward`], or a whole array of
    /// coefficients. Of the latter, only wall slots are written.
    ///
    /// Where they meet other walls, these values win. Those walls keep their own as nearly as they
    /// then can.
    pub fn forward_walls(&self, axis: usize, values: View, output: ViewMut) -> Result<()> {
        let (element, precision, rank) = (values.element(), values.precision(), self.rank());
        let check = |work: &mut Work| {
            self.check_axis(axis)?;
            let (count, name) = (self.most_wall_values(axis), &self.names()[axis]);
            ensure!(count > 0, Argument, "no basis along {name} has wall values");
            let components = (!self.parts.is_empty()).then(|| self.components());
            let [points, slots] =
                [Side::Physical, Side::Spectral].map(|side| self.region(side).with(axis, 0, count));
            let physical = self.element_like(Side::Physical, element);
            let fields =
                values.check_fields("values", physical, &points.count[..rank], components)?;
            let is_compact = self.wall_axes().len() == 1
                && self.is_aligned(Side::Spectral, axis)
                && output.shape().get(axis) == Some(&count);
            let block = if is_compact { slots } else { *self.region(Side::Spectral) };
            let spectral = self.element_like(Side::Spectral, element);
            output.check_fields("output", spectral, &block.count[..rank], Some(fields))?;
            output.check_distinct("output")?;
            check_apart("values", &values, &output)?;
            work.reserve(self.face_work_size(axis, precision))?;
            if self.wall_axes().len() > 1 {
                self.prepare(Step::Interpolate, Purpose::Transform, precision)?;
            }
            let mut spare = None;
            if self
                .wall_axes()
                .iter()
                .any(|&other| other != axis && self.most_wall_values(other) > 0)
            {
                self.wall_traversal().reserve(self, precision, fields, work)?;
                // SAFETY: the view is used only within this collective call.
                spare = Some(unsafe { work.spare(spectral, output.shape())? });
            }
            let common = signature(("forward walls", self.signature, axis, element, fields));
            Ok((common, ([points, block], is_compact, spare)))
        };
        self.team().collective(check, |work, ([points, block], is_compact, spare)| {
            if let Some(old) = spare {
                self.for_each_wall_slot(&output, |slot, _| {
                    old.set(slot, if self.is_across(axis, slot) { output.get(slot) } else { 0.0.into() });
                });
            }
            for (field, (values, output)) in values.fields(rank).zip(output.fields(rank)).enumerate() {
                let slots = self.bases_of(field)[axis].layout().walls;
                for (condition, slot) in slots.enumerate() {
                    let plan = self.face_plan(axis, slot);
                    let place = if is_compact { condition } else { slot };
                    let [mut from, mut to] = [
                        Patch::input(values, &points.start[..rank]).within(&points.with(axis, condition, 1)),
                        Patch::output(output, &block.start[..rank]).within(&block.with(axis, place, 1)),
                    ];
                    [from.region, to.region] = plan.blocks;
                    with_precision!(precision, T => self.transform_face::<T>(plan, field, [from, to], work));
                }
            }
            spare.inspect(|&old| self.keep_other_faces(axis, old, output, work));
            Ok(())
        })
    }

    /// Whether the element at this local `index` is a wall slot along `axis`.
    fn is_across(&self, axis: usize, index: &[usize]) -> bool {
        let slots =
            self.bases_of(index.get(self.rank()).copied().unwrap_or(0))[axis].layout().walls;
        slots.contains(&(self.region(Side::Spectral).start[axis] + index[axis]))
    }

    /// A corner's value multiplies a lifting that spans a whole wall. So when the slots along `axis`
    /// change from those in `old`, the other faces get the projection of what they lose.
    fn keep_other_faces(&self, axis: usize, old: ViewMut, output: ViewMut, work: &mut Work) {
        self.for_each_wall_slot(&output, |slot, _| {
            if self.is_across(axis, slot) {
                old.set(slot, old.get(slot) - output.get(slot));
            }
        });
        let lost = self.output(Side::Spectral, old);
        with_precision!(old.precision(), T => self.project_along::<T>(&[axis], lost, work));
        self.for_each_wall_slot(&output, |slot, _| {
            if !self.is_across(axis, slot) {
                output.set(slot, output.get(slot) + old.get(slot));
            }
        });
    }

    /// The bytes of work memory for the faces across `axis`.
    pub(super) fn face_work_size(&self, axis: usize, precision: Precision) -> usize {
        let len = self.shape(Side::Spectral)[axis];
        let plans = (len - self.most_wall_values(axis)..len).map(|slot| self.face_plan(axis, slot));
        plans.map(|plan| self.needs(&plan.schedule, precision, [1; 2])).max().unwrap_or(0)
    }

    fn most_wall_values(&self, axis: usize) -> usize {
        self.bases.iter().map(|bases| bases[axis].wall_count()).max().unwrap_or(0)
    }

    fn face_plan(&self, axis: usize, slot: usize) -> &FacePlan {
        self.plan.faces[axis][self.shape(Side::Spectral)[axis] - 1 - slot].get_or_init(|| {
            let [physical, spectral] = &self.plan.layouts;
            let (layouts, rank) =
                ([physical.face(axis, 0), spectral.face(axis, slot)], self.communicator().rank());
            let is_visited =
                |&d: &usize| d != axis && self.basis(0, d).family() != Family::Untransformed;
            let visits: Vec<_> = self.order().iter().copied().filter(is_visited).collect();
            let route = Route::new(&layouts[0], &layouts[1], &visits, self.order(), rank);
            let [schedule, _] = Schedule::both_ways(&route, self.order()[0], Values::Alike);
            FacePlan { schedule, blocks: layouts.map(|layout| layout.block(rank)) }
        })
    }

    /// Along another wall axis, a face gets the wall values that it has at the corners.
    fn transform_face<T: Real>(
        &self,
        plan: &FacePlan,
        field: usize,
        [input, output]: [Patch; 2],
        work: &mut Work,
    ) {
        let kernel = &|lines: &StageSweep| {
            let basis: &Basis = &self.bases_of(field)[lines.stage.axis];
            let step = match basis.polynomial() {
                Some(_) => Step::Interpolate,
                None => Step::Analyse(Projection::Forward),
            };
            self.transform_stage::<T>(step, Purpose::Transform, &StageSweep { field, ..*lines })
        };
        let (schedule, team, activity) = (&plan.schedule, self.team(), Activity::Transforms);
        Pipeline { schedule, team, activity, input, output, walls: None, kernel }.run(work);
    }
}
