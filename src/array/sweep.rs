//! Visiting all lines along an axis, a tile of neighbouring lines at a time.

use std::marker::PhantomData;

use super::transfer::{Lines, Slots};
use super::{Index, MAX_RANK, Pair, Patch, Real, Region, Threads, with_scratch};
use crate::error::Result;

/// The lines along `axis` through `region`, in each of some arrays.
pub(crate) struct Sweep<'a> {
    pub axis: usize,
    /// The lines to visit. Its range along `axis` does not matter.
    pub region: Region,
    /// The arrays, each as patches that together hold every line.
    pub ports: &'a [&'a [Patch<'a>]],
    pub threads: &'a Threads,
}

type Body<'a, T> = dyn Fn(&Tile<T>, &mut [Pair<T>]) -> Result<()> + Sync + 'a;

impl<'a> Sweep<'a> {
    /// A sweep on the caller's thread, over the lines of the first port's first patch.
    pub fn new(axis: usize, ports: &'a [&'a [Patch<'a>]]) -> Self {
        Self { axis, region: ports[0][0].region, ports, threads: Threads::ONE }
    }

    /// Calls `body` for each tile, with `scratch` pairs of arbitrary contents to work in. An error
    /// ends the sweep.
    pub fn run<T: Real>(&self, scratch: usize, body: &Body<T>) -> Result<()> {
        let region = self.region.with(self.axis, 0, 1);
        if region.is_empty() {
            return Ok(());
        }
        let mut start = region.start;
        loop {
            let cell = self.cell_at(start, &region);
            self.run_cell(&cell, scratch, body)?;
            let Some(axis) = (0..MAX_RANK).find(|&d| cell.end(d) < region.end(d)) else {
                return Ok(());
            };
            start[..axis].copy_from_slice(&region.start[..axis]);
            start[axis] = cell.end(axis);
        }
    }

    /// The box from `start` to the next edge of any patch, so that its lines cross the same ones.
    fn cell_at(&self, start: Index, region: &Region) -> Region {
        let mut count: Index = std::array::from_fn(|d| region.end(d) - start[d]);
        for patch in self.ports.iter().copied().flatten() {
            for d in (0..MAX_RANK).filter(|&d| d != self.axis) {
                for edge in [patch.region.start[d], patch.region.end(d)] {
                    if edge > start[d] {
                        count[d] = count[d].min(edge - start[d]);
                    }
                }
            }
        }
        Region { start, count }
    }

    fn run_cell<T: Real>(&self, cell: &Region, scratch: usize, body: &Body<T>) -> Result<()> {
        let walk = self.choose_walk(cell, T::LANES);
        let tiles_per_run = walk.run.div_ceil(T::LANES);
        self.threads.split(cell.len() / walk.run * tiles_per_run, &|thread, tiles| {
            with_scratch(scratch, |rows| {
                tiles.into_iter().try_for_each(|tile| {
                    let first = tile % tiles_per_run * T::LANES;
                    let index = walk.index(tile / tiles_per_run * walk.run + first);
                    let lanes = T::LANES.min(walk.run - first);
                    let real = PhantomData;
                    body(&Tile { sweep: self, walk: &walk, index, lanes, thread, real }, rows)
                })
            })
        })
    }

    /// The patches of one port that hold parts of the line through `index`.
    #[inline]
    fn patches(&self, port: usize, index: &Index) -> impl Iterator<Item = &Patch<'a>> {
        self.ports[port].iter().filter(move |patch| patch.region.meets_line(index, self.axis))
    }

    /// Picks the axis of the lanes: one that vector loads can follow, with few lanes left empty.
    fn choose_walk(&self, cell: &Region, lanes: usize) -> Walk {
        let leading = || (0..self.ports.len()).filter_map(|p| self.patches(p, &cell.start).next());
        let distance = |d: usize| leading().map(|p| p.strides[d].unsigned_abs()).sum::<usize>();
        let mut axes: Index = std::array::from_fn(|d| d);
        axes.sort_unstable_by_key(|&d| (cell.count[d] == 1, distance(d), d));
        let rank = cell.count.iter().filter(|&&count| count > 1).count();

        let cost = |walk: &Walk| {
            let access = |patch: &Patch| match patch {
                _ if patch.is_contiguous(walk.axes[0]) => 3,
                _ if patch.is_contiguous(self.axis) => 4,
                _ => 12,
            };
            let per_tile = 12 + leading().map(access).sum::<usize>();
            per_tile * walk.run.div_ceil(lanes) * (cell.len() / walk.run)
        };
        let walks = (0..rank.max(1)).map(|first| {
            let mut walk = Walk { cell: *cell, axes, rank, run: cell.count[axes[first]] };
            walk.axes[..=first].rotate_right(1);
            self.lengthen(&mut walk);
            walk
        });
        walks.min_by_key(cost).expect("there is at least one walk")
    }

    /// Joins further axes to the lanes' axis, while every patch continues with the same step.
    fn lengthen(&self, walk: &mut Walk) {
        let (lane_axis, start) = (walk.axes[0], walk.cell.start);
        for joined in 1..walk.rank {
            let continues = |&d: &usize| {
                (0..self.ports.len())
                    .flat_map(|port| self.patches(port, &start))
                    .all(|patch| patch.strides[d] == patch.strides[lane_axis] * walk.run as isize)
            };
            let Some(next) = walk.axes[joined..walk.rank].iter().position(continues) else {
                return;
            };
            walk.axes[joined..=joined + next].rotate_right(1);
            walk.run *= walk.cell.count[walk.axes[joined]];
        }
    }
}

/// The order in which the lines of a cell are visited.
struct Walk {
    cell: Region,
    /// The axes from fastest to slowest. Only the first `rank` have several lines.
    axes: Index,
    rank: usize,
    /// How many lines in a row are evenly spaced in every patch.
    run: usize,
}

impl Walk {
    #[inline]
    fn index(&self, mut line: usize) -> Index {
        let mut index = self.cell.start;
        for &d in &self.axes[..self.rank] {
            index[d] += line % self.cell.count[d];
            line /= self.cell.count[d];
        }
        index
    }
}

/// One field of one of a sweep's ports.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    pub port: usize,
    pub index: usize,
}

/// Up to `T::LANES` neighbouring lines.
pub(crate) struct Tile<'a, T> {
    sweep: &'a Sweep<'a>,
    walk: &'a Walk,
    index: Index,
    lanes: usize,
    thread: usize,
    real: PhantomData<T>,
}

impl<T: Real> Tile<'_, T> {
    /// The number of lines. The lanes past them load as zero and are not stored.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// Which of the sweep's threads has this tile.
    pub fn thread(&self) -> usize {
        self.thread
    }

    /// The global index of each lane's line, with 0 along the sweep's axis.
    #[inline]
    pub fn indices(&self) -> impl Iterator<Item = Index> {
        let Walk { cell, axes, rank, .. } = self.walk;
        let step = move |index: &Index| cell.after(index, &axes[..*rank]);
        std::iter::successors(Some(self.index), step).take(self.lanes)
    }

    /// Loads element `j` of one field's lines into `rows[j]`. Real data gets zero imaginary parts.
    pub fn load(&self, port: usize, field: usize, rows: &mut [Pair<T>]) {
        self.load_to(port, field, None, rows);
    }

    /// Stores `rows[j]` as element `j` of one field's lines. Real data takes the real parts.
    pub fn store(&self, port: usize, field: usize, rows: &[Pair<T>]) {
        self.store_from(port, field, None, T::of(1.0), rows);
    }

    /// As [`Tile::load`], into the rows that `slots` names.
    pub fn load_to(&self, port: usize, field: usize, slots: Option<&Slots>, rows: &mut [Pair<T>]) {
        for patch in self.sweep.patches(port, &self.index) {
            self.lines(patch, field, slots).load(rows);
        }
    }

    /// As [`Tile::store`], from the rows that `slots` names, times `scale`.
    pub fn store_from(
        &self,
        port: usize,
        field: usize,
        slots: Option<&Slots>,
        scale: T,
        rows: &[Pair<T>],
    ) {
        for patch in self.sweep.patches(port, &self.index) {
            self.lines(patch, field, slots).store(scale, rows);
        }
    }

    #[inline]
    fn lines<'b>(&self, patch: &'b Patch, field: usize, slots: Option<&'b Slots>) -> Lines<'b, T> {
        let axes = [self.sweep.axis, self.walk.axes[0]];
        // SAFETY: the patch holds the tile's first line, and so the whole cell. The walk keeps
        // the tile's lanes within the cell and evenly spaced.
        unsafe { Lines::new(patch, field, &self.index, axes, self.lanes, slots) }
    }
}
