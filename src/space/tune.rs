//! The timed choice of a process grid and a way of sending.

use std::time::Instant;

use super::options::shape_of;
use super::{Side, Space, SpaceOptions};
use crate::array::{Buffer, Precision, ViewMut};
use crate::basis::Basis;
use crate::error::Result;
use crate::pencil::{Communicator, Exchange, candidate_grids};

const GRIDS_TRIED: usize = 4;
const ROUNDS: usize = 3;

/// The space whose transforms are fastest, among those that the options leave open. Collective.
pub(super) fn fastest(
    comm: &Communicator,
    bases: &[Basis],
    options: &SpaceOptions,
) -> Result<Space> {
    let shapes = [Side::Physical, Side::Spectral].map(|side| shape_of(bases, side));
    let mut grids = vec![options.grid.clone()];
    if options.grid.is_empty()
        && (options.physical_block.is_none() || options.spectral_block.is_none())
    {
        grids = candidate_grids(comm.size(), &options.order_for(bases), [&shapes[0], &shapes[1]]);
    }
    let mut best = (f64::INFINITY, options.clone());
    for grid in grids.into_iter().take(GRIDS_TRIED) {
        for exchange in [Exchange::Together, Exchange::Pairwise] {
            let trial =
                SpaceOptions { grid: grid.clone(), exchange, tune: false, ..options.clone() };
            let seconds = time(&Space::new(comm, bases, &trial)?)?;
            if seconds < best.0 {
                best = (seconds, trial);
            }
        }
    }
    Space::new(comm, bases, &best.1)
}

/// The best time of a transform there and back, on the slowest rank.
fn time(space: &Space) -> Result<f64> {
    let comm = space.communicator();
    let array = |side| {
        let (element, shape) = (space.element(side, Precision::Double), space.block(side).count);
        let (mut strides, mut bytes) = (vec![0; shape.len()], element.size());
        for &axis in space.order() {
            (strides[axis], bytes) = (bytes as isize, bytes * shape[axis]);
        }
        let buffer = Buffer::new(bytes)?;
        // SAFETY: the buffer holds the array, and is kept beside the view.
        let view = unsafe {
            ViewMut::from_raw(buffer.as_ptr(), std::ptr::null_mut(), element, &shape, &strides)
        };
        view.map(|view| (view, buffer))
    };
    let (values, _values_memory) = comm.agree(0, array(Side::Physical))?;
    let (modes, _modes_memory) = comm.agree(0, array(Side::Spectral))?;
    let mut seconds = [0.0; ROUNDS];
    for time in &mut seconds {
        let start = Instant::now();
        space.forward(values.into(), None, modes)?;
        space.backward(modes.into(), values)?;
        *time = start.elapsed().as_secs_f64();
    }
    comm.max(&mut seconds)?;
    Ok(seconds.into_iter().fold(f64::INFINITY, f64::min))
}
