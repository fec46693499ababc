//! The way of a field from one decomposition to another, past each axis that must be whole in turn.

use super::decomposition::{Decomposition, Split};
use super::{automatic_grid, grid_decompositions};
use crate::array::{Index, Region};

/// One rank's part in a route: stops, with an exchange between each and the next.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub(super) rank: usize,
    pub(super) stops: Vec<Stop>,
    pub(super) crossings: Vec<Crossing>,
    /// The length of each axis before and after its visit.
    pub(super) lens: [Index; 2],
    /// The axes of a message, from fastest to slowest.
    pub(super) order: Vec<usize>,
}

/// Axes that are visited with no exchange between them.
#[derive(Clone, Debug)]
pub(super) struct Stop {
    pub axes: Vec<usize>,
    pub arrival: Region,
    pub departure: Region,
}

/// An exchange. Pieces are listed in the order that a pairwise exchange asks for.
#[derive(Clone, Debug)]
pub(super) struct Crossing {
    pub sends: Vec<(usize, Region)>,
    pub receives: Vec<(usize, Region)>,
    /// What stays on this rank.
    pub kept: Region,
}

impl Crossing {
    fn new(from: &Decomposition, to: &Decomposition, rank: usize) -> Self {
        let (ranks, old, new) = (from.ranks, from.block(rank), to.block(rank));
        let pieces = |own: Region, others: &Decomposition, step: usize| {
            let peers = (1..ranks).map(|distance| (rank + distance * step) % ranks);
            let pieces = peers.map(|peer| (peer, own.intersection(&others.block(peer))));
            pieces.filter(|(_, piece)| !piece.is_empty()).collect()
        };
        let (sends, receives) = (pieces(old, to, 1), pieces(new, from, ranks - 1));
        Self { sends, receives, kept: old.intersection(&new) }
    }

    fn reversed(&self) -> Self {
        let turned = |pieces: &[(usize, Region)]| pieces.iter().rev().copied().collect();
        Self { sends: turned(&self.receives), receives: turned(&self.sends), kept: self.kept }
    }
}

impl Route {
    /// The route that visits `axes` in turn. A visit changes an axis from its length in `start` to
    /// that in `end`. `order` lists all axes, and fixes how messages are stored.
    pub fn new(
        start: &Decomposition,
        end: &Decomposition,
        axes: &[usize],
        order: &[usize],
        rank: usize,
    ) -> Self {
        let stop_at = |layout: &Decomposition| {
            let block = layout.block(rank);
            Stop { axes: Vec::new(), arrival: block, departure: block }
        };
        let lens = [start, end].map(|layout| Region::whole(layout.shape()).count);
        let stops = vec![stop_at(start)];
        let mut route = Self { rank, stops, crossings: Vec::new(), lens, order: order.to_vec() };
        let mut here = start.clone();
        for (done, &axis) in axes.iter().enumerate() {
            if !here.is_aligned(axis) {
                let next = aligned_decomposition(&here, [start, end], &axes[..done], axis, order);
                route.crossings.push(Crossing::new(&here, &next, rank));
                route.stops.push(stop_at(&next));
                here = next;
            }
            let mut shape = here.shape().to_vec();
            shape[axis] = end.shape()[axis];
            here = here.reshaped(&shape);
            let stop = route.stops.last_mut().expect("there is a first stop");
            stop.axes.push(axis);
            stop.departure = here.block(rank);
        }
        if !here.has_same_blocks(end) {
            route.crossings.push(Crossing::new(&here, end, rank));
            route.stops.push(stop_at(end));
        }
        route
    }

    /// The way back.
    pub fn reversed(&self) -> Self {
        let turned = |stop: &Stop| Stop {
            axes: stop.axes.iter().rev().copied().collect(),
            arrival: stop.departure,
            departure: stop.arrival,
        };
        Self {
            stops: self.stops.iter().rev().map(turned).collect(),
            crossings: self.crossings.iter().rev().map(Crossing::reversed).collect(),
            lens: [self.lens[1], self.lens[0]],
            ..self.clone()
        }
    }

    /// This route from its first visit on.
    pub fn trimmed(mut self) -> Self {
        if self.stops[0].axes.is_empty() && !self.crossings.is_empty() {
            self.stops.remove(0);
            self.crossings.remove(0);
        }
        self
    }

    /// This route with `axis` visited second, if that takes no other exchange.
    pub fn with_second(mut self, axis: usize) -> Self {
        let axes = &mut self.stops[0].axes;
        if let Some(position) =
            axes.iter().position(|&a| a == axis).filter(|&position| position > 1)
        {
            axes[1..=position].rotate_right(1);
        }
        self
    }

    /// Whether the last visit leaves the field in its final blocks.
    pub fn ends_with_visit(&self) -> bool {
        self.stops.last().is_some_and(|stop| !stop.axes.is_empty())
    }
}

/// A decomposition of the shape of `here` in which `axis` is whole, as near to the two `ends` as
/// can be.
fn aligned_decomposition(
    here: &Decomposition,
    ends: [&Decomposition; 2],
    visited: &[usize],
    axis: usize,
    order: &[usize],
) -> Decomposition {
    // Visited axes are split as at the end, and the others as at the start.
    let split = |d: usize| match d == axis {
        true => Split::WHOLE,
        false => ends[usize::from(visited.contains(&d))].splits()[d].clone(),
    };
    let between =
        Decomposition::new(here.shape(), (0..order.len()).map(split).collect(), here.ranks);
    // Or `axis` hands its split to an axis that is whole.
    let handed = order.iter().rev().filter(|&&d| d != axis && here.is_aligned(d)).map(|&whole| {
        let mut splits = here.splits().to_vec();
        splits.swap(axis, whole);
        Decomposition::new(here.shape(), splits, here.ranks)
    });
    let mut near = [between, ends[1].reshaped(here.shape())].into_iter().chain(handed);
    near.find(|layout| layout.is_aligned(axis) && layout.is_tiling()).unwrap_or_else(|| {
        let mut order = order.to_vec();
        order.sort_by_key(|&d| d != axis);
        let shapes = [here.shape(); 2];
        let [layout, _] =
            grid_decompositions(&automatic_grid(here.ranks, &order, shapes), &order, shapes);
        layout
    })
}
