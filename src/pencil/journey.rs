//! Running a schedule: sweeps over the caller's arrays, planes and messages, and the exchanges.

use std::ops::Range;

use super::mpi::Message;
use super::schedule::{Pass, Piece, Place, Schedule, Stage};
use super::work::Address;
use super::{Activity, Team, Work};
use crate::array::{Element, Field, Pair, Patch, Real, Region, Sweep, Threads, Tile, Tiling, copy};
use crate::error::Result;

/// What a stage is asked to do with one tile.
pub(crate) struct Visit<'a, T> {
    pub stage: &'a Stage,
    pub tile: &'a Tile<'a, T>,
    /// Which of the caller's fields this is. The turn of a round trip has all of them, from 0.
    pub field: usize,
    /// Where to load it, and where to store it.
    pub ends: [Field; 2],
    /// Where to load the journey's extra array, if this stage has it.
    pub extra: Option<Field>,
    pub thread: usize,
}

pub(crate) type Kernel<'a, T> = dyn Fn(&Visit<T>, &mut [Pair<T>]) -> Result<()> + Sync + 'a;

/// One call's way through a schedule.
pub(crate) struct Journey<'a, T: Real> {
    pub schedule: &'a Schedule,
    pub team: &'a Team,
    pub activity: Activity,
    pub input: Patch<'a>,
    pub output: Patch<'a>,
    /// A further input, for the stage along an axis where its lines match the output's.
    pub extra: Option<(usize, Patch<'a>)>,
    /// The pairs that the kernel needs.
    pub room: usize,
    pub kernel: &'a Kernel<'a, T>,
}

/// The state of a journey for some of its fields.
struct Trip<'a, T: Real> {
    journey: &'a Journey<'a, T>,
    /// The two buffers, and the first thread's planes.
    memory: [Address; 3],
    plane_bytes: usize,
    /// The fields that travel together, before and after the turn.
    fields: [Range<usize>; 2],
}

impl<T: Real> Journey<'_, T> {
    /// Takes the fields from input to output. `work` must have the schedule's `work_size`.
    /// Failures are left in it.
    pub fn run(&self, work: &mut Work) {
        let counts = [self.input.fields(), self.output.fields()];
        let [first, second, plane] =
            self.schedule.needs(counts).map(|len| len * 2 * size_of::<T>());
        let (Address(base), bytes) = work.memory();
        assert!(first + second + plane * self.team.threads.count() <= bytes);
        let memory = [0, first, first + second].map(|offset| Address(base.wrapping_add(offset)));
        let trip = |fields| Trip { journey: self, memory, plane_bytes: plane, fields };
        if self.schedule.is_batched() {
            trip(counts.map(|count| 0..count)).run(work);
        } else {
            (0..counts[0]).for_each(|field| trip([0; 2].map(|_| field..field + 1)).run(work));
        }
    }
}

impl<T: Real> Trip<'_, T> {
    fn run(&self, work: &mut Work) {
        let Journey { schedule, team, activity, input, output, .. } = *self.journey;
        // Only the first and the last visit can change between real and complex.
        let complex = input.element.is_complex() || output.element.is_complex();
        let last_visit = schedule.passes.iter().rposition(|pass| !pass.stages.is_empty());
        let mut element = input.element;
        for (index, pass) in schedule.passes.iter().enumerate() {
            let [mut from, mut to] = std::mem::take(&mut work.patches);
            self.locate(&pass.from, element, pass.turned[0], &mut from);
            if Some(index) == last_visit {
                element = output.element;
            } else if !pass.stages.is_empty() {
                element = Element::new(T::PRECISION, complex);
            }
            self.locate(&pass.to, element, pass.turned[1], &mut to);
            team.timed(activity, || work.attempt(|| self.compute(pass, &from, &to, complex)));
            work.patches = [from, to];
            if let (Place::Messages(sends), Some(Place::Messages(receives))) =
                (&pass.to, &pass.delivery)
            {
                let exchange = || self.exchange([sends, receives], element, pass.turned[1], work);
                let result = team.timed(Activity::Exchanges, exchange);
                work.attempt(|| result);
            }
        }
    }

    fn address(&self, piece: &Piece, fields: usize) -> *mut u8 {
        self.memory[piece.buffer].0.wrapping_add(piece.offset * fields * 2 * size_of::<T>())
    }

    /// Lists the patches of a place. Their field 0 is the first of this trip.
    fn locate(
        &self,
        place: &Place,
        element: Element,
        turned: bool,
        list: &mut Vec<Patch<'static>>,
    ) {
        let Journey { schedule, input, output, .. } = self.journey;
        let fields = &self.fields[usize::from(turned)];
        let packed = |piece: &Piece, order: &[usize]| {
            let (data, region) = (self.address(piece, fields.len()), piece.region);
            // SAFETY: the schedule placed the piece within the memory that `run` checked.
            unsafe { Patch::packed(data, element, region, &region.count, order, fields.len()) }
        };
        // SAFETY: the list is refilled before each use.
        let callers = |patch: &Patch| unsafe { patch.skip_fields(fields.start).detached() };
        list.clear();
        match place {
            Place::Input => list.push(callers(input)),
            Place::Output => list.push(callers(output)),
            Place::Work(piece) => list.push(packed(piece, &schedule.work_order)),
            Place::Messages(pieces) => {
                list.extend(pieces.iter().map(|piece| packed(piece, &schedule.message_order)));
            }
        }
    }

    fn exchange(
        &self,
        [sends, receives]: [&[Piece]; 2],
        element: Element,
        turned: bool,
        work: &mut Work,
    ) -> Result<()> {
        let (team, rank) = (self.journey.team, self.journey.schedule.rank);
        let fields = self.fields[usize::from(turned)].len();
        let message = |piece: &Piece| Message {
            peer: piece.peer,
            data: self.address(piece, fields),
            bytes: piece.region.len() * fields * element.size(),
        };
        let travels = |message: &Message| message.peer != rank;
        let outgoing = sends.iter().map(message).filter(travels);
        let incoming = receives.iter().map(message).filter(travels);
        // SAFETY: the schedule gave each piece its own part of the work memory.
        unsafe { team.comm.exchange(team.exchange, outgoing, incoming, &mut work.requests)? };
        if let (Some(from), Some(to)) = (sends.last().map(message), receives.last().map(message))
            && from.peer == rank
            && from.data != to.data
        {
            // SAFETY: these are the piece that stays, in each of the two buffers.
            unsafe { to.data.copy_from_nonoverlapping(from.data, from.bytes) };
        }
        Ok(())
    }

    fn compute(&self, pass: &Pass, from: &[Patch], to: &[Patch], complex: bool) -> Result<()> {
        let threads = &self.journey.team.threads;
        match &pass.stages[..] {
            [] => from.iter().try_for_each(|from| to.iter().try_for_each(|to| copy::<T>(from, to))),
            [stage] => self.sweep(
                stage,
                stage.region,
                [from, to],
                (threads, 0),
                self.fields_of(stage),
                [true; 2],
            ),
            stages => self.planes(stages, [from, to], Element::new(T::PRECISION, complex)),
        }
    }

    /// The fields that a stage is run for. The turn takes all at once.
    fn fields_of(&self, stage: &Stage) -> Range<usize> {
        if stage.leg.is_eq() { 0..1 } else { 0..self.fields[usize::from(stage.leg.is_gt())].len() }
    }

    /// Runs several stages on one plane after another.
    fn planes(&self, stages: &[Stage], [from, to]: [&[Patch]; 2], element: Element) -> Result<()> {
        let Journey { schedule, team, .. } = self.journey;
        let (room, middle) = (schedule.plane.expect("there are planes"), stages[0].region);
        let corners = middle.with(stages[0].axis, 0, 1).with(stages[1].axis, 0, 1);
        let round_trip = schedule.is_round_trip();
        let plane_fields =
            if round_trip { self.fields[0].len().max(self.fields[1].len()) } else { 1 };
        team.threads.split(corners.len(), &|thread, numbers| {
            let data = self.memory[2].0.wrapping_add(thread * self.plane_bytes);
            let order = &schedule.work_order;
            numbers.into_iter().try_for_each(|number| {
                let region = plane_region(&middle, &corners, order, number);
                // SAFETY: `run` checked that each thread has this much memory for its planes.
                let mut plane =
                    unsafe { Patch::packed(data, element, region, &room, order, plane_fields) };
                plane.reused = true;
                let plane = &[plane];
                let sweep = |index: usize, fields: Range<usize>| {
                    let outer = [index == 0, index == stages.len() - 1];
                    let ports =
                        [if outer[0] { from } else { plane }, if outer[1] { to } else { plane }];
                    let indexed = outer.map(|outer| outer || round_trip);
                    self.sweep(
                        &stages[index],
                        region,
                        ports,
                        (Threads::ONE, thread),
                        fields,
                        indexed,
                    )
                };
                if round_trip {
                    (0..stages.len())
                        .try_for_each(|index| sweep(index, self.fields_of(&stages[index])))
                } else {
                    self.fields_of(&stages[0]).try_for_each(|field| {
                        (0..stages.len()).try_for_each(|index| sweep(index, field..field + 1))
                    })
                }
            })
        })
    }

    /// Runs a stage over `region`. A port that is not `indexed` holds only the current field.
    fn sweep(
        &self,
        stage: &Stage,
        region: Region,
        [from, to]: [&[Patch]; 2],
        (threads, first_thread): (&Threads, usize),
        mut fields: Range<usize>,
        indexed: [bool; 2],
    ) -> Result<()> {
        let Journey { extra, room, kernel, .. } = *self.journey;
        let extra = extra.filter(|(axis, _)| *axis == stage.axis && stage.leg.is_gt()).map(|e| e.1);
        let ports = [from, to, extra.as_slice()];
        let ports = &ports[..2 + usize::from(extra.is_some())];
        let sweep = Sweep { axis: stage.axis, region, ports, threads };
        if stage.region.is_empty() {
            return Ok(());
        }
        let uses_plane =
            [from, to].iter().any(|port| port.first().is_some_and(|patch| patch.reused));
        let order = &self.journey.schedule.work_order;
        let tiling = match order
            .iter()
            .find(|&&d| region.count[d] < stage.region.count[d] && d != stage.axis)
        {
            Some(&next) if uses_plane && stage.leg.is_ne() => Tiling::Overlapping { next },
            _ => Tiling::Aligned,
        };
        fields.try_for_each(|index| {
            let field = self.fields[0].start + index;
            let ends =
                [0, 1].map(|port| Field { port, index: if indexed[port] { index } else { 0 } });
            let extra = extra.map(|_| Field { port: 2, index: field });
            sweep.run_tiled::<T>(tiling, room, &|tile, rows| {
                let thread = first_thread + tile.thread();
                kernel(&Visit { stage, tile, field, ends, extra, thread }, rows)
            })
        })
    }
}

/// Plane `number` of `region`, whose planes start in `corners`, counted in storage `order`.
fn plane_region(region: &Region, corners: &Region, order: &[usize], mut number: usize) -> Region {
    let mut plane = *region;
    for &axis in order.iter().filter(|&&axis| corners.count[axis] > 1) {
        plane = plane.with(axis, corners.start[axis] + number % corners.count[axis], 1);
        number /= corners.count[axis];
    }
    plane
}
