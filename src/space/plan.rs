//! The blocks and schedules of a space.

use std::sync::{Arc, OnceLock};

use super::options::{shape_of, signature_of};
use super::symmetry::Mirror;
use super::{Side, Space, SpaceOptions, Tour};
use crate::array::Region;
use crate::basis::{Basis, Family};
use crate::error::Result;
use crate::pencil::{Communicator, Layout, Route, Schedule, Team, automatic_grid, grid_layouts};

/// What a space has in common with all that are derived from it.
pub(super) struct Frame {
    pub team: Team,
    pub names: Vec<String>,
    pub order: Vec<usize>,
    pub grid: Vec<usize>,
    pub wall_axes: Vec<usize>,
    /// The physical and the spectral layout of the first space.
    pub layouts: [Layout; 2],
    /// The way past every wall axis, made at first use.
    pub wall_tour: OnceLock<Tour>,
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
        let mut layouts = grid_layouts(&grid, &order, shapes);
        for (side, name) in [(Side::Physical, "physical_block"), (Side::Spectral, "spectral_block")]
        {
            if let Some(block) = options.block(side) {
                let layout = Layout::gather(comm, shapes[side as usize], block);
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
            wall_tour: OnceLock::new(),
            mirror: OnceLock::new(),
        }))
    }
}

/// What depends on the sizes of the grid.
pub(super) struct Plan {
    pub frame: Arc<Frame>,
    pub layouts: [Layout; 2],
    pub blocks: [Region; 2],
    /// Forward and backward, for each axis that may be the fastest of a physical array.
    pub trips: Vec<[Schedule; 2]>,
    /// The same in the space's own order, which wall values need: they are Fourier coefficients.
    pub ordered: Vec<[Schedule; 2]>,
    pub ends_with_visit: bool,
    /// The schedule of a product, unless no axis is transformed.
    pub round_trip: Option<Schedule>,
}

impl Plan {
    fn new(frame: &Arc<Frame>, bases: &[Basis]) -> Result<Self> {
        let physical = shape_of(bases, Side::Physical);
        Layout::check_size(&physical)?;
        let layouts = [frame.layouts[0].reshaped(&physical), frame.layouts[1].clone()];
        let is_transformed = |axis: &usize| bases[*axis].family() != Family::Untransformed;
        let visits: Vec<usize> = frame.order.iter().copied().filter(is_transformed).collect();
        let rank = frame.team.comm.rank();
        let route = Route::new(&layouts[0], &layouts[1], &visits, &frame.order, rank);
        let real = bases.iter().any(|basis| basis.family() == Family::FourierReal);
        let axes = 0..bases.len();
        let reordered =
            |fastest| Schedule::trips(&route.clone().with_second(fastest), fastest, real);
        Ok(Self {
            frame: frame.clone(),
            blocks: layouts.each_ref().map(|layout| layout.block(rank)),
            layouts,
            trips: axes.clone().map(reordered).collect(),
            ordered: axes.map(|fastest| Schedule::trips(&route, fastest, real)).collect(),
            ends_with_visit: route.ends_with_visit(),
            round_trip: (!visits.is_empty()).then(|| Schedule::round_trip(&route.trimmed())),
        })
    }
}

impl Space {
    /// The scalar space of `bases`, which fit the frame's spectral layout.
    pub(super) fn scalar(frame: &Arc<Frame>, bases: &[Basis]) -> Result<Self> {
        let space = Self {
            plan: Arc::new(Plan::new(frame, bases)?),
            bases: Arc::new([bases.into()]),
            parts: Arc::new([]),
            signature: signature_of(bases),
            truncated: bases.iter().any(|basis| basis.fourier().is_some_and(|f| f.is_truncated())),
        };
        space.check_corners().map(|()| space)
    }
}
