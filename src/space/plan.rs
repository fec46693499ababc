//! The blocks and schedules of a space.

use std::sync::{Arc, OnceLock};

use super::faces::FacePlans;
use super::options::{shape_of, signature_of};
use super::symmetry::Mirror;
use super::{Side, Space, SpaceOptions, Traversal};
use crate::array::Region;
use crate::basis::{Basis, Family};
use crate::error::Result;
use crate::pencil::{
    Buffering, Communicator, Decomposition, Route, Schedule, Team, Values, automatic_grid,
    grid_decompositions,
};

/// What a space has in common with all that are derived from it.
pub(super) struct Frame {
    pub team: Team,
    pub names: Vec<String>,
    pub order: Vec<usize>,
    pub grid: Vec<usize>,
    pub wall_axes: Vec<usize>,
    /// The physical and the spectral decomposition of the first space.
    pub layouts: [Decomposition; 2],
    /// The way past every wall axis, made at first use.
    pub wall_traversal: OnceLock<Traversal>,
    /// Where opposite Fourier modes are, found at first use.
    pub mirror: OnceLock<Mirror>,
}

impl Frame {
    /// Collective, with options that passed their checks on all ranks.
    pub fn new(comm: &Communicator, bases: &[Basis], options: &SpaceOptions) -> Result<Arc<Self>> {
        let (physical, spectral) =
            (shape_of(bases, Side::Physical), shape_of(bases, Side::Spectral));
        let (shapes, order) = ([&physical[..], &spectral[..]], options.order_for(bases));
        let mut grid = options.grid.clone();
        if grid.is_empty() {
            grid = automatic_grid(comm.size(), &order, shapes);
        }
        let mut layouts = grid_decompositions(&grid, &order, shapes);
        for (side, name) in [(Side::Physical, "physical_block"), (Side::Spectral, "spectral_block")]
        {
            if let Some(block) = options.block(side) {
                let layout = Decomposition::gather(comm, shapes[side as usize], block);
                layouts[side as usize] = layout.map_err(|error| error.within(name))?;
            }
        }
        if options.physical_block.is_some() && options.spectral_block.is_some() {
            grid.clear();
        }
        let is_wall = |axis: &usize| bases[*axis].family().is_polynomial();
        Ok(Arc::new(Self {
            team: comm.agree(0, Team::new(comm, options.threads, options.exchange))?,
            names: options.names_for(bases.len()),
            wall_axes: order.iter().copied().filter(is_wall).collect(),
            order,
            grid,
            layouts,
            wall_traversal: OnceLock::new(),
            mirror: OnceLock::new(),
        }))
    }
}

/// What depends on the sizes of the grid.
pub(super) struct Plan {
    pub frame: Arc<Frame>,
    pub layouts: [Decomposition; 2],
    pub blocks: [Region; 2],
    /// Forward and backward, for each axis that may be the fastest of a physical array.
    pub transforms: Vec<[Schedule; 2]>,
    /// The same in the space's own order, which wall values need: they are Fourier coefficients.
    pub ordered: Vec<[Schedule; 2]>,
    pub ends_with_visit: bool,
    /// For each axis.
    pub faces: Vec<FacePlans>,
    /// The schedule of a product and one that takes less memory, unless no axis is transformed.
    /// They send the same messages, so each rank may choose.
    pub round_trip: Option<[Schedule; 2]>,
    /// From the physical blocks to the spectral ones.
    pub route: Route,
}

impl Plan {
    fn new(frame: &Arc<Frame>, bases: &[Basis]) -> Result<Self> {
        let physical = shape_of(bases, Side::Physical);
        Decomposition::check_size(&physical)?;
        let layouts = [frame.layouts[0].reshaped(&physical), frame.layouts[1].clone()];
        let is_transformed = |axis: &usize| bases[*axis].family() != Family::Untransformed;
        let visits: Vec<usize> = frame.order.iter().copied().filter(is_transformed).collect();
        let rank = frame.team.comm.rank();
        let route = Route::new(&layouts[0], &layouts[1], &visits, &frame.order, rank);
        let values = if bases.iter().any(|basis| basis.family() == Family::FourierReal) {
            Values::Real
        } else {
            Values::Alike
        };
        let axes = 0..bases.len();
        let reordered =
            |fastest| Schedule::both_ways(&route.clone().with_second(fastest), fastest, values);
        Ok(Self {
            frame: frame.clone(),
            blocks: layouts.each_ref().map(|layout| layout.block(rank)),
            layouts,
            transforms: axes.clone().map(reordered).collect(),
            ordered: axes.map(|fastest| Schedule::both_ways(&route, fastest, values)).collect(),
            ends_with_visit: route.ends_with_visit(),
            faces: bases.iter().map(|_| FacePlans::default()).collect(),
            round_trip: (!visits.is_empty()).then(|| {
                [Buffering::Double, Buffering::Single]
                    .map(|buffering| Schedule::round_trip(&route.clone().trimmed(), buffering))
            }),
            route,
        })
    }
}

impl Space {
    /// The scalar space of `bases`, which fit the frame's spectral decomposition.
    pub(super) fn scalar(frame: &Arc<Frame>, bases: &[Basis]) -> Result<Self> {
        let space = Self {
            plan: Arc::new(Plan::new(frame, bases)?),
            bases: Arc::new([bases.into()]),
            parts: Arc::new([]),
            signature: signature_of(bases),
        };
        space.check_corners().map(|()| space)
    }
}
