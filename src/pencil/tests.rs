//! The arithmetic of decompositions, on more ranks and larger grids than a test can run.

use super::*;
use crate::array::Region;

const ORDER: [usize; 3] = [2, 1, 0];

/// The layouts of a real field of `shape`.
fn layouts(shape: [usize; 3], ranks: usize) -> (Vec<usize>, [Decomposition; 2]) {
    let shapes: [&[usize]; 2] = [&shape, &[shape[0], shape[1], shape[2] / 2 + 1]];
    let grid = automatic_grid(ranks, &ORDER, shapes);
    let layouts = grid_decompositions(&grid, &ORDER, shapes);
    (grid, layouts)
}

fn route([physical, spectral]: &[Decomposition; 2], rank: usize) -> Route {
    Route::new(physical, spectral, &ORDER, &ORDER, rank)
}

#[test]
fn blocks_tile_the_grid_and_every_send_has_its_receive() {
    let mut rng = fastrand::Rng::with_seed(1);
    for ranks in (1..40).chain([64, 97]) {
        let shape = [0; 3].map(|_| rng.usize(1..14));
        let (_, layouts) = layouts(shape, ranks);
        for layout in &layouts {
            let mut owners = ndarray::ArrayD::<usize>::zeros(layout.shape());
            for block in (0..ranks).map(|rank| layout.block(rank)) {
                assert!((0..3).all(|axis| block.end(axis) <= layout.shape()[axis]));
                block.indices([0, 1, 2, 3, 4, 5, 6, 7]).for_each(|index| owners[&index[..3]] += 1);
            }
            assert!(owners.iter().all(|&count| count == 1) && layout.is_tiling());
        }
        let routes: Vec<Route> = (0..ranks).map(|rank| route(&layouts, rank)).collect();
        for (rank, route) in routes.iter().enumerate() {
            for (index, crossing) in route.crossings.iter().enumerate() {
                let total = |pieces: &[(usize, Region)]| {
                    crossing.kept.len() + pieces.iter().map(|(_, piece)| piece.len()).sum::<usize>()
                };
                assert_eq!(total(&crossing.sends), route.stops[index].departure.len());
                assert_eq!(total(&crossing.receives), route.stops[index + 1].arrival.len());
                for &(peer, piece) in &crossing.sends {
                    assert!(routes[peer].crossings[index].receives.contains(&(rank, piece)));
                }
            }
        }
    }
}

#[test]
fn empty_blocks_keep_their_starts_in_order() {
    let [layout, _] = grid_decompositions(&[7], &ORDER, [&[3, 4, 4], &[3, 4, 3]]);
    let ranges: Vec<_> =
        (0..7).map(|rank| (layout.block(rank).start[0], layout.block(rank).count[0])).collect();
    assert_eq!(ranges, [(0, 1), (1, 1), (2, 1), (3, 0), (3, 0), (3, 0), (3, 0)]);
}

#[test]
fn sizes_are_right_past_two_to_the_31() {
    let route = route(&layouts([2048, 1024, 1024], 2).1, 1);
    let [forward, _] = Schedule::both_ways(&route, 2, Values::Real);
    assert_eq!(route.crossings[0].sends[0].1.len() * 16, 1024 * 512 * 513 * 16);
    assert!(forward.work_size(16, [3; 2], 1) >= 3 * (3 * 1024 * 512 * 513) * 16);
}

/// Prints the table of the performance page, with `--nocapture`.
#[test]
fn a_large_job_sends_what_the_manual_says() {
    let manual = include_str!("../../docs/performance.md");
    let lines = [4096, 65_536].map(|ranks| {
        let (grid, layouts) = layouts([2048; 3], ranks);
        let route = route(&layouts, 0);
        let sends = || route.crossings.iter().flat_map(|crossing| &crossing.sends);
        let bytes: usize = sends().map(|(_, piece)| 16 * piece.len()).sum();
        let work = Schedule::both_ways(&route, 2, Values::Real)
            .map(|schedule| schedule.work_size(16, [1; 2], 1));
        let [field, bytes, work] =
            [8 * layouts[0].block(0).len(), bytes, work[0].max(work[1])].map(|b| b as f64 / 1e6);
        let (rows, columns, messages) = (grid[0], grid[1], sends().count());
        let line = format!(
            "| {ranks} | {rows} x {columns} | {field:.2} | {messages} | {bytes:.2} | {work:.2} |"
        );
        println!("{line}");
        line
    });
    assert!(lines.iter().all(|line| manual.contains(line)), "{lines:?}");
}
