//! A route as passes over memory, and where in the work buffers each pass reads and writes.
//!
//! Strips are stored straight into messages and loaded straight from them. Two visits in a row are
//! one pass if a plane of their axes can stay in cache between them.

use super::route::{Crossing, Route, Stop};
use crate::array::{Index, MAX_RANK, Region};

/// The largest plane, in elements, that is worth keeping between two visits.
const PLANE_LIMIT: usize = 1 << 19;

/// Small planes are stacked up to this many elements, which spreads the cost of starting a sweep.
const STACK_LIMIT: usize = 8192;

/// The work buffers, which come in pairs: an exchange sends from one and receives in the other.
pub(super) const BUFFERS: usize = 4;

/// How many pairs of buffers a schedule may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Buffering {
    /// One. Exchanges then overlap only with the first and the last pass.
    Single,
    /// Two in turn, so that a pass can also work between two exchanges that are going on.
    Double,
}

/// Where a stage comes in a round trip, which goes along some axes and then back along them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Leg {
    BeforeTurn,
    /// Along the last axis of the way out, where all fields meet and their number may change.
    Turn,
    /// The stages of a one-way transform count as this too.
    AfterTurn,
}

/// Which fields some memory holds. They differ in number only in a round trip, and a one-way
/// transform has results throughout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Contents {
    Arguments,
    Results,
}

/// The type of the arrays at the start of a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Values {
    /// Of the type that they keep all the way.
    Alike,
    /// Real, and the first visit makes them complex.
    Real,
}

/// Where a route leads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Towards {
    Spectral,
    Physical,
}

/// One visit to the lines along an axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    pub axis: usize,
    pub leg: Leg,
    /// The other axes whose visits lie between this stage and physical space.
    pub behind: [bool; MAX_RANK],
    /// Whether no stage comes after it.
    pub is_last: bool,
    /// Whether it takes all fields at once, and so may change their number.
    pub is_joint: bool,
    /// This rank's block after the stage.
    pub(super) region: Region,
}

/// Part of a work buffer. Its offset counts complex elements for each field.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub peer: usize,
    pub region: Region,
    pub buffer: usize,
    pub offset: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Storage {
    Input,
    Output,
    /// One piece, stored in the order that suits the caller's arrays.
    Work(Piece),
    /// Messages, and then the piece that stays on this rank, unless it is empty.
    Messages(Vec<Piece>),
}

#[derive(Clone, Debug)]
pub(super) struct Pass {
    /// A pass without stages copies. One with several runs them on one plane after another.
    pub stages: Vec<Stage>,
    pub from: Storage,
    pub to: Storage,
    /// Where the exchange after this pass delivers.
    pub delivery: Option<Storage>,
    /// What it reads and what it writes.
    pub contents: [Contents; 2],
    /// Whether it writes to the buffer that the exchange before it sends from.
    pub overwrites_sends: bool,
    /// Whether the buffer that the exchange after it receives in is free from the start.
    pub receives_early: bool,
}

impl Storage {
    fn pieces(&self) -> &[Piece] {
        match self {
            Self::Input | Self::Output => &[],
            Self::Work(piece) => std::slice::from_ref(piece),
            Self::Messages(pieces) => pieces,
        }
    }
}

impl Pass {
    /// What the exchange after this pass sends and receives, if there is one.
    pub fn exchange(&self) -> [&[Piece]; 2] {
        self.delivery.as_ref().map_or([&[]; 2], |delivery| [self.to.pieces(), delivery.pieces()])
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub(super) rank: usize,
    pub(super) passes: Vec<Pass>,
    pub(super) message_order: Vec<usize>,
    pub(super) work_order: Vec<usize>,
    /// Each buffer's complex elements for each field, before and after the turn.
    buffers: [[usize; 2]; BUFFERS],
    buffering: Buffering,
    /// The extent of the memory for a stack of planes, along each axis.
    pub(super) plane: Option<Index>,
    /// The fields before and after the turn, unless they are those of the input and the output.
    pub(super) fields: Option<[usize; 2]>,
}

/// A pass before it has its memory.
struct Draft<'a> {
    stages: Vec<Stage>,
    regions: [Region; 2],
    crossing: Option<&'a Crossing>,
}

impl Schedule {
    /// The schedules of a route and of the way back, for physical arrays whose `fastest` axis is
    /// known.
    pub fn both_ways(route: &Route, fastest: usize, values: Values) -> [Self; 2] {
        let (back, pair) = (route.reversed(), plane_axes(route, fastest));
        let empty = || Self::empty(route, fastest, Buffering::Single);
        [
            empty().with_passes(drafts(route, Towards::Spectral, pair), Values::Alike),
            empty().with_passes(drafts(&back, Towards::Physical, pair), values),
        ]
    }

    /// The schedule that goes back along a route to its first axis, and returns.
    pub fn round_trip(route: &Route, buffering: Buffering) -> Self {
        let fastest = route.stops[0].axes[0];
        let back = route.reversed();
        let drafts = round_trip_drafts([route, &back], plane_axes(route, fastest));
        Self::empty(route, fastest, buffering).with_passes(drafts, Values::Alike)
    }

    /// The round trip whose first stage makes `fields[0]` fields from the input, and whose last
    /// makes the output from `fields[1]`. There is none unless those two stages run along `axis`,
    /// straight from and to the caller's arrays.
    pub fn joint_round_trip(
        route: &Route,
        buffering: Buffering,
        axis: usize,
        fields: [usize; 2],
    ) -> Option<Self> {
        let (back, fastest) = (route.reversed(), route.stops[0].axes[0]);
        let pair = plane_axes(route, fastest).filter(|pair| !pair.contains(&axis));
        let mut drafts = round_trip_drafts([route, &back], pair);
        for end in [0, drafts.len() - 1] {
            match &mut drafts[end].stages[..] {
                [stage] if stage.axis == axis && stage.leg != Leg::Turn => stage.is_joint = true,
                _ => return None,
            }
        }
        let empty = Self { fields: Some(fields), ..Self::empty(route, fastest, buffering) };
        Some(empty.with_passes(drafts, Values::Alike))
    }

    fn empty(route: &Route, fastest: usize, buffering: Buffering) -> Self {
        let mut work_order = route.order.clone();
        work_order.sort_by_key(|&axis| axis != fastest);
        Self {
            rank: route.rank,
            passes: Vec::new(),
            message_order: route.order.clone(),
            work_order,
            buffers: [[0; 2]; _],
            buffering,
            plane: None,
            fields: None,
        }
    }

    /// Gives each pass its memory.
    fn with_passes(mut self, mut drafts: Vec<Draft>, output: Values) -> Self {
        if let Some(last) = drafts.iter_mut().flat_map(|draft| &mut draft.stages).last() {
            last.is_last = true;
        }
        let turns = |draft: &Draft| draft.stages.iter().any(|stage| stage.leg == Leg::Turn);
        let turn = drafts.iter().position(turns);
        let mut from = Storage::Input;
        for (index, draft) in drafts.iter().enumerate() {
            let contents = [index, index + 1].map(|passed| match turn {
                Some(turn) if passed <= turn => Contents::Arguments,
                _ => Contents::Results,
            });
            // The output can hold a field as soon as all later passes can work there in place.
            let settles = |index: usize| {
                let in_place = |d: &Draft| {
                    let is_joint = d.stages.iter().any(|stage| stage.is_joint);
                    d.regions[0] == d.regions[1] && !is_joint && output == Values::Alike
                };
                drafts.get(index..).is_some_and(|rest| {
                    rest.iter().all(|d| d.crossing.is_none()) && rest[1..].iter().all(in_place)
                })
            };
            let (to, delivery) = match draft.crossing {
                Some(crossing) => self.cross(&from, crossing, contents[1], settles(index + 1)),
                None if settles(index) => (Storage::Output, None),
                None => (self.rest(&from, draft.regions[1], contents[1]), None),
            };
            if let [first, second, ..] = draft.stages[..] {
                self.plane = Some(self.plane_extents(
                    &first.region,
                    [first.axis, second.axis],
                    turn.is_some(),
                ));
            }
            let shares_buffer = |a: &[Piece], b: &[Piece]| {
                (0..BUFFERS).any(|buffer| {
                    [a, b].iter().all(|pieces| pieces.iter().any(|p| p.buffer == buffer))
                })
            };
            let [sent, _] = self.passes.last().map_or([&[][..]; 2], Pass::exchange);
            let [sent, received] =
                [sent, delivery.as_ref().map_or(&[], Storage::pieces)].map(|pieces| {
                    &pieces[..pieces.iter().filter(|piece| piece.peer != self.rank).count()]
                });
            let overwrites_sends = shares_buffer(to.pieces(), sent);
            let receives_early =
                !shares_buffer(received, from.pieces()) && !shares_buffer(received, sent);
            let (next, stages) =
                (delivery.clone().unwrap_or_else(|| to.clone()), draft.stages.clone());
            self.passes.push(Pass {
                stages,
                from,
                to,
                delivery,
                contents,
                overwrites_sends,
                receives_early,
            });
            from = next;
        }
        self
    }

    /// Rows of a plane start on cache lines, an odd number apart, which spreads them over the
    /// cache. The planes of a round trip are not stacked as high, since there is one for each
    /// field.
    fn plane_extents(&self, region: &Region, axes: [usize; 2], is_round_trip: bool) -> Index {
        let mut extents: Index = std::array::from_fn(|axis| match region.count[axis] {
            len if axis == self.work_order[0] => len.next_multiple_of(4) | 4,
            len if axes.contains(&axis) => len,
            _ => 1,
        });
        let limit = STACK_LIMIT / if is_round_trip { 2 } else { 1 };
        if let Some(&axis) =
            self.work_order.iter().find(|&&d| !axes.contains(&d) && region.count[d] > 1)
        {
            extents[axis] =
                (limit / extents.iter().product::<usize>().max(1)).clamp(1, region.count[axis]);
        }
        extents
    }

    /// The axis that is slowest in messages.
    pub(super) fn slowest_axis(&self) -> usize {
        self.message_order[self.message_order.len() - 1]
    }

    /// Finds room for a field that stays on this rank.
    fn rest(&mut self, from: &Storage, region: Region, contents: Contents) -> Storage {
        let buffer = match from {
            Storage::Work(piece) if piece.region == region => piece.buffer,
            _ => free_buffer(from),
        };
        Storage::Work(self.pack(&[(self.rank, region)], buffer, contents)[0])
    }

    /// Finds room for the two ends of an exchange. The piece that stays goes straight to the
    /// receiving buffer if that is free. If not, it is read where it lies when the next pass needs
    /// no buffer (`last`), and is otherwise copied across.
    fn cross(
        &mut self,
        from: &Storage,
        crossing: &Crossing,
        contents: Contents,
        last: bool,
    ) -> (Storage, Option<Storage>) {
        let kept = [(self.rank, crossing.kept)];
        let kept = &kept[..usize::from(!crossing.kept.is_empty())];
        let (sending, direct) = match (self.buffering, from.pieces().first()) {
            (Buffering::Double, Some(piece)) => ((piece.buffer & 2) ^ 2, true),
            _ => (free_buffer(from), matches!(from, Storage::Input)),
        };
        let (send_kept, receive_kept) = (!direct, direct || !last);
        let with_kept = |pieces: &[_], wanted| [pieces, if wanted { kept } else { &[] }].concat();
        let mut sends = self.pack(&with_kept(&crossing.sends, send_kept), sending, contents);
        let mut receives =
            self.pack(&with_kept(&crossing.receives, receive_kept), sending ^ 1, contents);
        if !send_kept {
            sends.extend_from_slice(&receives[crossing.receives.len()..]);
        } else if !receive_kept {
            receives.extend_from_slice(&sends[crossing.sends.len()..]);
        }
        (Storage::Messages(sends), Some(Storage::Messages(receives)))
    }

    /// Puts regions one after the other at the start of a buffer, each on a cache line.
    fn pack(
        &mut self,
        regions: &[(usize, Region)],
        buffer: usize,
        contents: Contents,
    ) -> Vec<Piece> {
        let mut end = 0;
        let place = |&(peer, region): &(usize, Region)| {
            let offset = end;
            end += region.len().next_multiple_of(8);
            Piece { peer, region, buffer, offset }
        };
        let pieces = regions.iter().map(place).collect();
        let size = &mut self.buffers[buffer][contents as usize];
        *size = end.max(*size);
        pieces
    }

    /// Whether several fields go through each pass together, rather than one after the other.
    pub(super) fn is_batched(&self) -> bool {
        self.is_round_trip() || self.passes.iter().any(|pass| pass.delivery.is_some())
    }

    pub(super) fn is_round_trip(&self) -> bool {
        self.passes[0].contents[0] == Contents::Arguments
    }

    /// The complex elements of each buffer, and those of one thread's planes, for the numbers of
    /// `fields` before and after the turn.
    pub(super) fn needs(&self, fields: [usize; 2]) -> ([usize; BUFFERS], usize) {
        let batch = if self.is_batched() { fields } else { [1; 2] };
        let buffers = self.buffers.map(|[before, after]| {
            before.saturating_mul(batch[0]).max(after.saturating_mul(batch[1]))
        });
        let planes = if self.is_round_trip() { fields[0].max(fields[1]) } else { 1 };
        let plane =
            self.plane.map_or(0, |extents| extents.iter().product::<usize>().next_multiple_of(8));
        (buffers, plane.saturating_mul(planes))
    }

    /// The bytes of work memory, for complex elements of `size` bytes.
    pub fn work_size(&self, size: usize, fields: [usize; 2], threads: usize) -> usize {
        let (buffers, plane) = self.needs(fields);
        buffers
            .into_iter()
            .fold(plane.saturating_mul(threads), usize::saturating_add)
            .saturating_mul(size)
    }
}

/// A buffer that a pass reading `from` can write.
fn free_buffer(from: &Storage) -> usize {
    from.pieces().first().map_or(0, |piece| piece.buffer ^ 1)
}

/// The first two axes of a route, if their planes are contiguous, small and many.
fn plane_axes(route: &Route, fastest: usize) -> Option<[usize; 2]> {
    let Stop { axes, arrival, .. } = &route.stops[0];
    let pair = *axes.first_chunk::<2>()?;
    let len = route.lens[1][pair[0]] * route.lens[0][pair[1]];
    let planes = arrival.with(pair[0], 0, 1).with(pair[1], 0, 1).len();
    (pair.contains(&fastest) && len <= PLANE_LIMIT && planes >= 4).then_some(pair)
}

/// The passes along the way `back` of a `route`, and then along the route, with the turn between.
fn round_trip_drafts([route, back]: [&Route; 2], pair: Option<[usize; 2]>) -> Vec<Draft<'_>> {
    let fastest = route.stops[0].axes[0];
    let (mut out, mut home) =
        (drafts(back, Towards::Physical, pair), drafts(route, Towards::Spectral, pair));
    let (last, first) = (out.last_mut().expect("a route has a pass"), home.remove(0));
    last.stages.pop();
    last.stages.extend(first.stages);
    (last.regions[1], last.crossing) = (first.regions[1], first.crossing);
    out.append(&mut home);
    let mut leg = Leg::BeforeTurn;
    for stage in out.iter_mut().flat_map(|draft| &mut draft.stages) {
        let turns = stage.axis == fastest;
        (stage.leg, stage.is_joint) = (if turns { Leg::Turn } else { leg }, turns);
        leg = if turns { Leg::AfterTurn } else { leg };
    }
    out
}

/// The passes of a route, with the visits to `pair` joined.
fn drafts(route: &Route, towards: Towards, pair: Option<[usize; 2]>) -> Vec<Draft<'_>> {
    let back = towards == Towards::Physical;
    let mut behind = [false; MAX_RANK];
    route.stops.iter().flat_map(|stop| &stop.axes).for_each(|&axis| behind[axis] = back);
    let mut drafts: Vec<Draft> = Vec::new();
    for (index, stop) in route.stops.iter().enumerate() {
        let mut region = stop.arrival;
        if stop.axes.is_empty() {
            drafts.push(Draft { stages: Vec::new(), regions: [region; 2], crossing: None });
        }
        for &axis in &stop.axes {
            let before = region;
            region = region.with(axis, stop.departure.start[axis], stop.departure.count[axis]);
            behind[axis] = false;
            let leg = Leg::AfterTurn;
            let stage = Stage { axis, leg, behind, is_last: false, is_joint: false, region };
            behind[axis] = !back;
            let paired = |stage: &Stage| pair.is_some_and(|pair| pair.contains(&stage.axis));
            match drafts.last_mut() {
                Some(last) if paired(&stage) && last.stages.first().is_some_and(paired) => {
                    last.stages.push(stage);
                    last.regions[1] = region;
                }
                _ => drafts.push(Draft {
                    stages: vec![stage],
                    regions: [before, region],
                    crossing: None,
                }),
            }
        }
        drafts.last_mut().expect("a stop has a pass").crossing = route.crossings.get(index);
    }
    drafts
}
