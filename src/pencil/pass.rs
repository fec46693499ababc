//! The sweeps of one pass of a schedule: over the whole block, or over one plane after another.

use std::ops::Range;

use super::pipeline::{Batch, Pipeline};
use super::schedule::{Leg, Pass, Stage};
use super::traffic::SLICES;
use crate::array::{Element, Patch, Region};
use crate::error::Result;
use crate::simd::with_precision;
use crate::strip::{Field, Sweep, Threads, copy};

/// The lines that a stage is asked to work on.
pub(crate) struct StageSweep<'a> {
    pub stage: &'a Stage,
    pub sweep: Sweep<'a>,
    /// Which of the caller's fields this is. A joint stage has all of them, from 0.
    pub field: usize,
    /// Where to read it, and where to write it.
    pub ends: [Field; 2],
    /// Where to read its wall values, if the caller gave some and this stage needs them.
    pub walls: Option<Field>,
    /// The number of the sweep's first thread, among those of the team.
    pub first_thread: usize,
}

pub(crate) type Kernel<'a> = dyn Fn(&StageSweep) -> Result<()> + Sync + 'a;

/// A pass with its memory.
pub(super) struct PassRun<'a> {
    pub batch: &'a Batch<'a>,
    pub pass: &'a Pass,
    pub from: &'a [Patch<'a>],
    pub to: &'a [Patch<'a>],
    /// The type of the planes between two stages.
    pub between: Element,
    /// Whether messages are on their way, so that MPI should get a turn now and then.
    pub polls: bool,
}

/// One end of a sweep.
#[derive(Clone, Copy)]
enum Port<'a> {
    /// Holds all fields of the batch.
    AllFields(&'a [Patch<'a>]),
    /// Holds only the present one.
    OneField(&'a [Patch<'a>]),
}

impl PassRun<'_> {
    /// Runs the pass on these `fields`, and this range of the messages' slowest axis.
    pub fn compute(&self, fields: Range<usize>, slowest: Range<usize>) -> Result<()> {
        let Pipeline { schedule, team, .. } = self.batch.pipeline;
        let Some(first) = self.pass.stages.first() else {
            let mut pairs =
                self.from.iter().flat_map(|from| self.to.iter().map(move |to| (from, to)));
            return pairs.try_for_each(
                |(from, to)| with_precision!(from.element.precision(), T => copy::<T>(from, to)),
            );
        };
        let region = first.region.intersection(&first.region.with(
            schedule.slowest_axis(),
            slowest.start,
            slowest.len(),
        ));
        if self.pass.stages.len() > 1 {
            return self.planes(region, fields);
        }
        let (ports, all) = ([self.from, self.to].map(Port::AllFields), self.fields_of(first));
        let across =
            schedule.work_order.iter().copied().rfind(|&d| d != first.axis && region.count[d] > 1);
        let (axis, slices) = across
            .filter(|_| self.polls)
            .map_or((first.axis, 1), |d| (d, region.count[d].min(SLICES)));
        for field in fields.start..fields.end.min(all.end) {
            for slice in 0..slices {
                let [start, end] =
                    [slice, slice + 1].map(|edge| edge * region.count[axis] / slices);
                let region = region.with(axis, region.start[axis] + start, end - start);
                self.sweep(first, region, ports, (&team.threads, 0), field)?;
                self.poll(0);
            }
        }
        Ok(())
    }

    /// The fields that a stage is run for. A joint one takes all at once.
    pub fn fields_of(&self, stage: &Stage) -> Range<usize> {
        if stage.is_joint {
            0..1
        } else {
            0..self.batch.fields[usize::from(stage.leg == Leg::AfterTurn)].len()
        }
    }

    /// Only the caller's thread, which is the first, may call MPI.
    fn poll(&self, thread: usize) {
        if self.polls && thread == 0 {
            self.batch.pipeline.team.comm.make_progress();
        }
    }

    /// Runs several stages on a few planes at a time, which stay in cache between them.
    fn planes(&self, region: Region, fields: Range<usize>) -> Result<()> {
        let (Pipeline { schedule, team, .. }, stages) = (self.batch.pipeline, &self.pass.stages);
        let (extents, order) = (schedule.plane.expect("there are planes"), &schedule.work_order);
        // Each stack of planes is one element of this box, and is as high as `heights` says.
        let (mut stacks, mut heights) = (region, extents);
        for &axis in order {
            let is_in_plane = stages.iter().any(|stage| stage.axis == axis);
            let share = region.count[axis].div_ceil(team.threads.count());
            heights[axis] =
                if is_in_plane { region.count[axis] } else { extents[axis].min(share) }.max(1);
            stacks.count[axis] = region.count[axis].div_ceil(heights[axis]);
        }
        let has_turn = stages.iter().any(|stage| stage.leg == Leg::Turn);
        let plane_fields =
            if has_turn { self.batch.fields.iter().map(Range::len).max().unwrap_or(0) } else { 1 };
        team.threads.split(stacks.len(), &|thread, numbers| {
            let (first_thread, thread_bytes) = &self.batch.planes;
            let data = first_thread.0.wrapping_add(thread * thread_bytes);
            for mut number in numbers {
                let mut stack = region;
                for &axis in order.iter().filter(|&&axis| stacks.count[axis] > 1) {
                    let start = number % stacks.count[axis] * heights[axis];
                    stack = stack.with(
                        axis,
                        region.start[axis] + start,
                        heights[axis].min(region.count[axis] - start),
                    );
                    number /= stacks.count[axis];
                }
                // SAFETY: the pipeline checked that each thread has this much memory for its
                // planes.
                let planes = &[unsafe {
                    Patch::packed(data, self.between, stack, &extents, order, plane_fields)
                }];
                let planes =
                    if has_turn { Port::AllFields(planes) } else { Port::OneField(planes) };
                let sweep = |index: usize, field: usize| {
                    let from = if index == 0 { Port::AllFields(self.from) } else { planes };
                    let to =
                        if index + 1 == stages.len() { Port::AllFields(self.to) } else { planes };
                    self.sweep(&stages[index], stack, [from, to], (Threads::ONE, thread), field)
                };
                if has_turn {
                    for (index, stage) in stages.iter().enumerate() {
                        self.fields_of(stage).try_for_each(|field| sweep(index, field))?;
                        self.poll(thread);
                    }
                } else {
                    for field in fields.start..fields.end.min(self.fields_of(&stages[0]).end) {
                        (0..stages.len()).try_for_each(|index| sweep(index, field))?;
                    }
                    self.poll(thread);
                }
            }
            Ok(())
        })
    }

    /// Runs a stage over `region`, for the field with this `index` in the batch.
    fn sweep(
        &self,
        stage: &Stage,
        region: Region,
        ports: [Port; 2],
        (threads, first_thread): (&Threads, usize),
        index: usize,
    ) -> Result<()> {
        if stage.region.is_empty() {
            return Ok(());
        }
        let (Pipeline { walls, kernel, .. }, field) =
            (*self.batch.pipeline, self.batch.fields[0].start + index);
        let walls = walls
            .filter(|(axis, _)| *axis == stage.axis && stage.leg == Leg::AfterTurn)
            .map(|(_, patch)| patch);
        let [(from, read), (to, written)] = ports.map(|port| match port {
            Port::AllFields(patches) => (patches, index),
            Port::OneField(patches) => (patches, 0),
        });
        let ports = &[from, to, walls.as_slice()][..2 + usize::from(walls.is_some())];
        kernel(&StageSweep {
            stage,
            sweep: Sweep { axis: stage.axis, region, ports, threads },
            field,
            ends: [Field { port: 0, index: read }, Field { port: 1, index: written }],
            walls: walls.map(|_| Field { port: 2, index: field }),
            first_thread,
        })
    }
}
