//! A route as passes over memory, and where in two work buffers each pass reads and writes.
//!
//! Tiles are stored straight into messages and loaded straight from them. Two visits in a row are
//! one pass if a plane of their axes can stay in cache between them.

use std::cmp::Ordering;

use super::route::{Crossing, Route, Stop};
use crate::array::{Index, MAX_RANK, Region};

/// The largest plane, in elements, that is worth keeping between two visits.
const PLANE_LIMIT: usize = 1 << 19;

/// One visit to the lines along an axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    pub axis: usize,
    /// Whether the stage comes before, at or after the turn of a round trip. A single trip is all
    /// after.
    pub leg: Ordering,
    /// The other axes whose visits lie between this stage and physical space.
    pub behind: [bool; MAX_RANK],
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
pub(super) enum Place {
    Input,
    Output,
    /// One piece, stored in the order that suits the caller's arrays.
    Work(Piece),
    /// Messages, and then the piece that stays on this rank, unless it is empty.
    Messages(Vec<Piece>),
}

#[derive(Clone, Debug)]
pub(super) struct Pass {
    /// No stage is a copy. Several share planes.
    pub stages: Vec<Stage>,
    pub from: Place,
    pub to: Place,
    /// Where the exchange after this pass delivers.
    pub delivery: Option<Place>,
    /// Whether the data has passed the turn of a round trip, before and after this pass.
    pub turned: [bool; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub(super) rank: usize,
    pub(super) passes: Vec<Pass>,
    pub(super) message_order: Vec<usize>,
    pub(super) work_order: Vec<usize>,
    /// Each buffer's complex elements for each field, before and after the turn.
    buffers: [[usize; 2]; 2],
    /// The room of a plane along each axis.
    pub(super) plane: Option<Index>,
}

/// A pass before it has its memory.
struct Draft<'a> {
    stages: Vec<Stage>,
    regions: [Region; 2],
    crossing: Option<&'a Crossing>,
}

impl Schedule {
    /// The schedules of a route and of the way back, for physical arrays whose `fastest` axis is
    /// known. `real` says that the route starts with real values, which its first visit makes
    /// complex.
    pub fn trips(route: &Route, fastest: usize, real: bool) -> [Self; 2] {
        let (back, pair) = (route.reversed(), plane_axes(route, fastest));
        let forward = Self::new(route, drafts(route, false, pair), fastest, false);
        [forward, Self::new(route, drafts(&back, true, pair), fastest, real)]
    }

    /// The schedule that goes back along a route to its first axis, and returns.
    pub fn round_trip(route: &Route) -> Self {
        let (back, fastest) = (route.reversed(), route.stops[0].axes[0]);
        let pair = plane_axes(route, fastest);
        let (mut out, mut home) = (drafts(&back, true, pair), drafts(route, false, pair));
        let (last, first) = (out.last_mut().expect("a route has a pass"), home.remove(0));
        last.stages.pop();
        last.stages.extend(first.stages);
        (last.regions[1], last.crossing) = (first.regions[1], first.crossing);
        out.append(&mut home);
        let mut leg = Ordering::Less;
        for stage in out.iter_mut().flat_map(|draft| &mut draft.stages) {
            let turns = stage.axis == fastest;
            stage.leg = if turns { Ordering::Equal } else { leg };
            leg = if turns { Ordering::Greater } else { leg };
        }
        Self::new(route, out, fastest, false)
    }

    fn new(route: &Route, drafts: Vec<Draft>, fastest: usize, real_output: bool) -> Self {
        let mut work_order = route.order.clone();
        work_order.sort_by_key(|&axis| axis != fastest);
        let mut schedule = Self {
            rank: route.rank,
            passes: Vec::new(),
            message_order: route.order.clone(),
            work_order,
            buffers: [[0; 2]; 2],
            plane: None,
        };
        let turns = |draft: &Draft| draft.stages.iter().any(|stage| stage.leg.is_eq());
        let turn = drafts.iter().position(turns);
        let mut from = Place::Input;
        for (index, draft) in drafts.iter().enumerate() {
            let turned =
                [turn.is_none_or(|turn| index > turn), turn.is_none_or(|turn| index >= turn)];
            // The output can hold a field as soon as all later passes can work there in place.
            let settles = |index: usize| {
                let in_place =
                    |d: &Draft| d.regions[0] == d.regions[1] && !turns(d) && !real_output;
                drafts.get(index..).is_some_and(|rest| {
                    rest.iter().all(|d| d.crossing.is_none()) && rest[1..].iter().all(in_place)
                })
            };
            let (to, delivery) = match draft.crossing {
                Some(crossing) => schedule.cross(&from, crossing, turned[1], settles(index + 1)),
                None if settles(index) => (Place::Output, None),
                None => (schedule.rest(&from, draft.regions[1], turned[1]), None),
            };
            if let [first, second, ..] = draft.stages[..] {
                schedule.plane =
                    Some(plane_room(&first.region, [first.axis, second.axis], fastest));
            }
            let next = delivery.clone().unwrap_or_else(|| to.clone());
            let stages = draft.stages.clone();
            schedule.passes.push(Pass { stages, from, to, delivery, turned });
            from = next;
        }
        schedule
    }

    /// Finds room for a field that stays on this rank.
    fn rest(&mut self, from: &Place, region: Region, turned: bool) -> Place {
        let buffer = match from {
            Place::Work(piece) if piece.region == region => piece.buffer,
            _ => free_buffer(from),
        };
        Place::Work(self.pack(&[(self.rank, region)], buffer, turned)[0])
    }

    /// Finds room for the two ends of an exchange. The piece that stays goes straight to the
    /// receiving buffer if that is free. If not, it is read where it lies when the next pass needs
    /// no buffer (`last`), and is otherwise copied across.
    fn cross(
        &mut self,
        from: &Place,
        crossing: &Crossing,
        turned: bool,
        last: bool,
    ) -> (Place, Option<Place>) {
        let kept = [(self.rank, crossing.kept)];
        let kept = &kept[..usize::from(!crossing.kept.is_empty())];
        let (sending, direct) = (free_buffer(from), matches!(from, Place::Input));
        let (send_kept, receive_kept) = (!direct, direct || !last);
        let with_kept = |pieces: &[_], wanted| [pieces, if wanted { kept } else { &[] }].concat();
        let mut sends = self.pack(&with_kept(&crossing.sends, send_kept), sending, turned);
        let mut receives =
            self.pack(&with_kept(&crossing.receives, receive_kept), 1 - sending, turned);
        if !send_kept {
            sends.extend_from_slice(&receives[crossing.receives.len()..]);
        } else if !receive_kept {
            receives.extend_from_slice(&sends[crossing.sends.len()..]);
        }
        (Place::Messages(sends), Some(Place::Messages(receives)))
    }

    /// Puts regions one after the other at the start of a buffer, each on a cache line.
    fn pack(&mut self, regions: &[(usize, Region)], buffer: usize, turned: bool) -> Vec<Piece> {
        let mut end = 0;
        let place = |&(peer, region): &(usize, Region)| {
            let offset = end;
            end += region.len().next_multiple_of(8);
            Piece { peer, region, buffer, offset }
        };
        let pieces = regions.iter().map(place).collect();
        let size = &mut self.buffers[buffer][usize::from(turned)];
        *size = end.max(*size);
        pieces
    }

    /// Whether several fields go through each pass together, rather than one after the other.
    pub(super) fn is_batched(&self) -> bool {
        self.is_round_trip() || self.passes.iter().any(|pass| pass.delivery.is_some())
    }

    pub(super) fn is_round_trip(&self) -> bool {
        !self.passes[0].turned[0]
    }

    /// The complex elements of the two buffers and of one thread's planes, for the numbers of
    /// `fields` before and after the turn.
    pub(super) fn needs(&self, fields: [usize; 2]) -> [usize; 3] {
        let batch = if self.is_batched() { fields } else { [1; 2] };
        let [first, second] = self.buffers.map(|[before, after]| {
            before.saturating_mul(batch[0]).max(after.saturating_mul(batch[1]))
        });
        let planes = if self.is_round_trip() { fields[0].max(fields[1]) } else { 1 };
        let plane = self.plane.map_or(0, |room| room.iter().product::<usize>().next_multiple_of(8));
        [first, second, plane.saturating_mul(planes)]
    }

    /// The bytes of work memory, for complex elements of `size` bytes.
    pub fn work_size(&self, size: usize, fields: [usize; 2], threads: usize) -> usize {
        let [first, second, plane] = self.needs(fields);
        first
            .saturating_add(second)
            .saturating_add(plane.saturating_mul(threads))
            .saturating_mul(size)
    }
}

/// A buffer that a pass reading `from` can write.
fn free_buffer(from: &Place) -> usize {
    match from {
        Place::Work(piece) => 1 - piece.buffer,
        Place::Messages(pieces) => pieces.first().map_or(0, |piece| 1 - piece.buffer),
        Place::Input | Place::Output => 0,
    }
}

/// The first two axes of a route, if their planes are contiguous, small and many.
fn plane_axes(route: &Route, fastest: usize) -> Option<[usize; 2]> {
    let Stop { axes, arrival, .. } = &route.stops[0];
    let pair = *axes.first_chunk::<2>()?;
    let len = route.lens[1][pair[0]] * route.lens[0][pair[1]];
    let planes = arrival.with(pair[0], 0, 1).with(pair[1], 0, 1).len();
    (pair.contains(&fastest) && len <= PLANE_LIMIT && planes >= 4).then_some(pair)
}

/// Rows of a plane fill whole tiles, and are not a large power of two apart.
fn plane_room(region: &Region, axes: [usize; 2], fastest: usize) -> Index {
    std::array::from_fn(|axis| match region.count[axis] {
        len if axis == fastest => len.next_multiple_of(8) | 8,
        len if axes.contains(&axis) => len,
        _ => 1,
    })
}

/// The passes of a route, with the visits to `pair` joined. `back` says that the route leads to
/// physical space.
fn drafts(route: &Route, back: bool, pair: Option<[usize; 2]>) -> Vec<Draft<'_>> {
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
            let stage = Stage { axis, leg: Ordering::Greater, behind, region };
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
