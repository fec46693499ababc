//! Slabs and pencils on a grid of processes.
//!
//! In physical space, entry 0 of the grid splits the axis that is transformed last, entry 1 the
//! axis before it, and so on. In spectral space each splits the axis one step earlier in that
//! order, so the first axis is whole at the start and the last one at the end.

use super::decomposition::{Decomposition, Split};
use crate::error::{Result, ensure};

/// The peers to which a rank's messages are taken to travel at once.
const FREE_PEERS: usize = 64;
/// The cost of each further message: a few microseconds, in about nanoseconds like the work's.
const MESSAGE_COST: u128 = 2048;

pub(crate) fn check_grid(grid: &[usize], axes: usize, ranks: usize) -> Result<()> {
    let product = grid.iter().try_fold(1usize, |product, &parts| product.checked_mul(parts));
    ensure!(
        product == Some(ranks),
        Argument,
        "the process grid {grid:?} does not fit: its product must be the number of ranks, {ranks}"
    );
    ensure!(
        grid.iter().skip(axes - 1).all(|&parts| parts == 1) || axes == 1 && grid.len() == 1,
        Argument,
        "the process grid {grid:?} does not fit: a space of {axes} axes can split at most {}",
        axes - 1
    );
    Ok(())
}

/// The physical and the spectral decomposition, for the two `shapes` and the `order` of transforms.
pub(crate) fn grid_decompositions(
    grid: &[usize],
    order: &[usize],
    shapes: [&[usize]; 2],
) -> [Decomposition; 2] {
    let ranks = grid.iter().product();
    [0, 1].map(|side| {
        let shape = shapes[side];
        if let &[n] = shape {
            // A single line cannot be shared.
            return Decomposition::listed(
                shape,
                ranks,
                |_, rank| if rank == 0 { (0, n) } else { (n, 0) },
            );
        }
        let (mut splits, mut every) = (vec![Split::WHOLE; shape.len()], ranks);
        for (&parts, &axis) in grid.iter().zip(order.iter().rev().skip(side)) {
            every /= parts;
            splits[axis] = Split::Even { parts, every };
        }
        Decomposition::new(shape, splits, ranks)
    })
}

/// Slabs and all pencil grids, from the one that promises to be fastest to the slowest.
pub(crate) fn candidate_grids(
    ranks: usize,
    order: &[usize],
    shapes: [&[usize]; 2],
) -> Vec<Vec<usize>> {
    let mut grids = vec![vec![ranks]];
    if order.len() >= 3 {
        let divisors = (2..ranks).filter(|rows| ranks.is_multiple_of(*rows));
        grids.extend(divisors.map(|rows| vec![rows, ranks / rows]));
    }
    grids.sort_by_cached_key(|grid| {
        // Rank 0 has the largest block. An exchange costs about half as much as the transforms.
        let largest =
            grid_decompositions(grid, order, shapes).map(|layout| layout.block(0).len() as u128);
        let (work, peers) = (largest[0] + 2 * largest[1], grid.iter().sum::<usize>());
        let latency = peers.saturating_sub(FREE_PEERS) as u128 * MESSAGE_COST;
        (work * (2 + grid.len() as u128) + latency, peers)
    });
    grids
}

pub(crate) fn automatic_grid(ranks: usize, order: &[usize], shapes: [&[usize]; 2]) -> Vec<usize> {
    candidate_grids(ranks, order, shapes).swap_remove(0)
}
