//! Running a schedule: each pass over the caller's arrays or the work memory, while the exchanges
//! before and after it go on.

use std::ops::Range;

use super::pass::{Kernel, PassRun};
use super::schedule::{BUFFERS, Contents, Pass, Piece, Schedule, Storage};
use super::traffic::{Message, Parcel, Progress, SLICES};
use super::work::Address;
use super::{Activity, Exchange, Team, Work};
use crate::array::{Element, Patch};
use crate::error::Result;

/// One call's run of a schedule.
#[derive(Clone, Copy)]
pub(crate) struct Pipeline<'a> {
    pub schedule: &'a Schedule,
    pub team: &'a Team,
    pub activity: Activity,
    pub input: Patch<'a>,
    pub output: Patch<'a>,
    /// Wall values, for the stage along this axis on the way to the output.
    pub walls: Option<(usize, Patch<'a>)>,
    pub kernel: &'a Kernel<'a>,
}

/// The fields that go through each pass together, and their memory.
pub(super) struct Batch<'a> {
    pub pipeline: &'a Pipeline<'a>,
    buffers: [Address; BUFFERS],
    /// The first thread's planes, and the bytes from there to the next thread's.
    pub planes: (Address, usize),
    /// The fields before and after the turn.
    pub fields: [Range<usize>; 2],
}

impl Pipeline<'_> {
    /// Takes the fields from input to output. `work` must have the schedule's `work_size`.
    /// Failures are left in it.
    pub fn run(&self, work: &mut Work) {
        let counts = self.schedule.fields.unwrap_or([self.input.fields(), self.output.fields()]);
        let size = self.complex_size();
        let (Address(base), bytes) = work.memory();
        assert!(self.schedule.work_size(size, counts, self.team.threads.count()) <= bytes);
        let ((lens, plane), mut next) = (self.schedule.needs(counts), base);
        let buffers = lens.map(|len| {
            next = next.wrapping_add(len * size);
            Address(next.wrapping_sub(len * size))
        });
        let batch = |fields| Batch {
            pipeline: self,
            buffers,
            planes: (Address(next), plane * size),
            fields,
        };
        if self.schedule.is_batched() {
            batch(counts.map(|count| 0..count)).run(work);
        } else {
            (0..counts[0]).for_each(|field| batch([0; 2].map(|_| field..field + 1)).run(work));
        }
    }

    fn complex_size(&self) -> usize {
        2 * self.input.element.precision().size()
    }
}

impl Batch<'_> {
    fn run(&self, work: &mut Work) {
        let Pipeline { schedule, input, output, .. } = *self.pipeline;
        // Only the first and the last stage can change between real and complex.
        let complex = input.element.is_complex() || output.element.is_complex();
        let between = Element::new(input.element.precision(), complex);
        let last_stage = schedule.passes.iter().rposition(|pass| !pass.stages.is_empty());
        let mut element = input.element;
        for (index, pass) in schedule.passes.iter().enumerate() {
            let [mut from, mut to] = std::mem::take(&mut work.patches);
            self.locate(&pass.from, element, pass.contents[0], &mut from);
            if Some(index) == last_stage {
                element = output.element;
            } else if !pass.stages.is_empty() {
                element = between;
            }
            self.locate(&pass.to, element, pass.contents[1], &mut to);
            let run = PassRun { batch: self, pass, from: &from, to: &to, between, polls: false };
            self.run_pass(run, element, work);
            work.patches = [from, to];
        }
    }

    /// Runs a pass as its input arrives, and sends its output, of type `element`, as it is written.
    fn run_pass(&self, mut run: PassRun, element: Element, work: &mut Work) {
        let (Pipeline { team, activity, .. }, pass) = (*self.pipeline, run.pass);
        if team.comm.size() == 1 {
            return team
                .timed(activity, || work.attempt(|| run.compute(0..usize::MAX, 0..usize::MAX)));
        }
        let (comm, fields) = (&team.comm, self.fields[pass.contents[1] as usize].len());
        let exchange = |work: &mut Work, step: &dyn Fn(&mut Work) -> Result<()>| {
            let outcome = team.timed(Activity::Exchanges, || step(work));
            work.attempt(|| outcome);
        };
        let [sends, receives] = pass.exchange().map(|pieces| self.parcels(pieces, element, fields));
        work.traffic.swap(0, 1);
        if team.exchange == Exchange::Together {
            work.traffic[OUT].plan(sends.clone(), receives.clone());
        }
        run.polls = work.traffic.iter().any(|traffic| traffic.is_sliced());
        // SAFETY: the schedule gave each piece its own part of the work memory, and says when a
        // buffer serves two exchanges.
        unsafe {
            exchange(work, &|work| {
                let freed =
                    if pass.overwrites_sends { work.traffic[IN].finish(comm) } else { Ok(()) };
                freed.and(if pass.receives_early {
                    work.traffic[OUT].post_receives(comm)
                } else {
                    Ok(())
                })
            });
            for (fields, slowest, done) in self.slices(&run) {
                exchange(work, &|work| work.traffic[IN].wait_for(comm, done));
                team.timed(activity, || work.attempt(|| run.compute(fields, slowest)));
                exchange(work, &|work| work.traffic[OUT].send(comm, done));
            }
            exchange(work, &|work| {
                let sent =
                    work.traffic[OUT].send(comm, Progress::ALL).and(work.traffic[IN].finish(comm));
                let sent = sent.and(work.traffic[OUT].post_receives(comm));
                self.copy_kept_piece(pass, element, fields);
                if team.exchange == Exchange::Together {
                    return sent;
                }
                let [sends, receives] =
                    [&sends, &receives].map(|parcels| parcels.clone().map(|p| p.message));
                sent.and(work.traffic[OUT].exchange(comm, team.exchange, sends, receives))
            });
        }
    }

    /// The fields and the range of the messages' slowest axis in each slice of a pass, and how far
    /// the pass has then come. A pass along that axis goes field by field instead.
    fn slices(
        &self,
        run: &PassRun,
    ) -> impl Iterator<Item = (Range<usize>, Range<usize>, Progress)> + use<> {
        let (axis, all) = (self.pipeline.schedule.slowest_axis(), 0..usize::MAX);
        let stages = if run.polls { &run.pass.stages[..] } else { &[] };
        let (by_field, by_range) = match stages {
            [first, ..] if stages.iter().all(|stage| stage.axis != axis) => {
                (None, Some(first.region.start[axis]..first.region.end(axis)))
            }
            [first, ..] if stages.iter().all(|stage| !stage.is_joint) => {
                (Some(run.fields_of(first).len()), None)
            }
            _ => (None, None),
        };
        let count =
            by_field.or(by_range.as_ref().map(|range| range.len().min(SLICES))).unwrap_or(1);
        (0..count).map(move |slice| match (by_field, &by_range) {
            (Some(_), _) => {
                (slice..slice + 1, all.clone(), Progress { fields: slice + 1, ..Progress::ALL })
            }
            (_, Some(range)) => {
                let [first, end] =
                    [slice, slice + 1].map(|edge| range.start + edge * range.len() / count);
                (all.clone(), first..end, Progress { slowest: end, ..Progress::ALL })
            }
            _ => (all.clone(), all.clone(), Progress::ALL),
        })
    }

    fn address(&self, piece: &Piece, fields: usize) -> *mut u8 {
        self.buffers[piece.buffer]
            .0
            .wrapping_add(piece.offset * fields * self.pipeline.complex_size())
    }

    /// Lists the patches of a place. Their field 0 is the first of this batch.
    fn locate(
        &self,
        place: &Storage,
        element: Element,
        contents: Contents,
        list: &mut Vec<Patch<'static>>,
    ) {
        let Pipeline { schedule, input, output, .. } = self.pipeline;
        let fields = &self.fields[contents as usize];
        let packed = |piece: &Piece, order: &[usize]| {
            let (data, region) = (self.address(piece, fields.len()), piece.region);
            // SAFETY: the schedule placed the piece within the memory that `run` checked.
            unsafe { Patch::packed(data, element, region, &region.count, order, fields.len()) }
        };
        // SAFETY: the list is refilled before each use.
        let callers = |patch: &Patch| unsafe { patch.skip_fields(fields.start).detached() };
        list.clear();
        match place {
            Storage::Input => list.push(callers(input)),
            Storage::Output => list.push(callers(output)),
            Storage::Work(piece) => list.push(packed(piece, &schedule.work_order)),
            Storage::Messages(pieces) => {
                list.extend(pieces.iter().map(|piece| packed(piece, &schedule.message_order)));
            }
        }
    }

    /// The pieces that go to or come from other ranks.
    fn parcels(
        &self,
        pieces: &[Piece],
        element: Element,
        fields: usize,
    ) -> impl Iterator<Item = Parcel> + Clone {
        let (schedule, axis) = (self.pipeline.schedule, self.pipeline.schedule.slowest_axis());
        pieces.iter().filter(|piece| piece.peer != schedule.rank).map(move |piece| {
            let (data, bytes) =
                (self.address(piece, fields), piece.region.len() * fields * element.size());
            let slowest = piece.region.start[axis]..piece.region.end(axis);
            Parcel { message: Message { peer: piece.peer, data, bytes }, fields, slowest }
        })
    }

    /// Moves the piece that stays on this rank, if the next pass expects it in another buffer.
    fn copy_kept_piece(&self, pass: &Pass, element: Element, fields: usize) {
        if let [Some(from), Some(to)] = pass.exchange().map(<[Piece]>::last)
            && from.peer == self.pipeline.schedule.rank
            && from.buffer != to.buffer
        {
            let bytes = from.region.len() * fields * element.size();
            // SAFETY: these are the same piece, in each of two buffers.
            unsafe {
                self.address(to, fields).copy_from_nonoverlapping(self.address(from, fields), bytes)
            };
        }
    }
}

/// The two exchanges of [`Work::traffic`]: the one before the present pass, and the one after it.
const IN: usize = 0;
const OUT: usize = 1;
