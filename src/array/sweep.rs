//! Visiting all lines along an axis, a tile of neighbouring lines at a time.

use std::marker::PhantomData;
use std::ops::Range;

use super::transfer::{Lines, Slots};
use super::{Ahead, Direct, Index, MAX_RANK, Pair, Patch, Real, Region, Threads, with_scratch};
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

/// How many tiles ahead a strided row is prefetched.
const AHEAD: usize = 2;

/// Where tiles start, among the lines that are evenly spaced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tiling {
    /// At the first line. The last tile may be short.
    Plain,
    /// Where the rows of port 1 start on cache lines.
    Aligned,
    /// The last tile steps back to be full, so some lines are visited twice. For one thread, and
    /// for outputs apart from the inputs. The next sweep is one step further along `next`.
    Overlapping { next: usize },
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
        self.run_tiled(Tiling::Plain, scratch, body)
    }

    /// As [`Sweep::run`], with a choice of where tiles start.
    pub fn run_tiled<T: Real>(&self, tiling: Tiling, scratch: usize, body: &Body<T>) -> Result<()> {
        let region = self.region.with(self.axis, 0, 1);
        if region.is_empty() {
            return Ok(());
        }
        let mut start = region.start;
        loop {
            let cell = self.cell_at(start, &region);
            self.run_cell(&cell, tiling, scratch, body)?;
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

    fn run_cell<T: Real>(
        &self,
        cell: &Region,
        tiling: Tiling,
        scratch: usize,
        body: &Body<T>,
    ) -> Result<()> {
        let mut walk = self.choose_walk(cell, T::LANES);
        if let (Tiling::Overlapping { next }, None) = (tiling, walk.next) {
            walk.next = Some(next);
        }
        // The first tile of a run lacks this many lines.
        let lack = if tiling == Tiling::Aligned && walk.run >= 32 * T::LANES {
            let output = self.patches(1, &cell.start).next();
            output.map_or(0, |patch| patch.misalignment(&cell.start, self.axis, walk.axes[0]))
        } else {
            0
        };
        let latest = match tiling {
            Tiling::Overlapping { .. } if walk.run >= T::LANES => walk.run - T::LANES,
            _ => usize::MAX,
        };
        let tiles_per_run = (walk.run + lack).div_ceil(T::LANES);
        self.threads.split(cell.len() / walk.run * tiles_per_run, &|thread, tiles| {
            with_scratch(scratch, |rows| {
                tiles.into_iter().try_for_each(|tile| {
                    let (run, start) = (tile / tiles_per_run, tile % tiles_per_run * T::LANES);
                    let first = start.saturating_sub(lack).min(latest);
                    let lanes = (start + T::LANES - lack).min(walk.run) - first;
                    let (index, real) = (cell.start, PhantomData);
                    let repeated = start.saturating_sub(latest);
                    let mut tile = Tile {
                        sweep: self,
                        walk: &walk,
                        index,
                        first,
                        lanes,
                        repeated,
                        thread,
                        real,
                    };
                    // In place: a copy of the new index would wait for all earlier stores.
                    walk.advance(&mut tile.index, run * walk.run + first);
                    let result = body(&tile, rows);
                    Ahead::get().finish();
                    result
                })
            })
        })
    }

    /// The patches of one port that hold parts of the line through `index`.
    #[inline]
    fn patches(&self, port: usize, index: &Index) -> impl Iterator<Item = &Patch<'a>> {
        let patches = self.ports[port];
        patches.iter().filter(move |patch| patch.region.meets_line(index, self.axis))
    }

    /// Picks the axis of the lanes: one that vector loads can follow, with few lanes left empty.
    fn choose_walk(&self, cell: &Region, lanes: usize) -> Walk {
        let mut batch = (0..MAX_RANK).filter(|&d| cell.count[d] > 1);
        if let (first, None) = (batch.next().unwrap_or(self.axis), batch.next()) {
            return Walk {
                cell: *cell,
                axes: [first; _],
                rank: 1,
                run: cell.count[first],
                next: None,
            };
        }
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
        let walks = (0..rank).map(|first| {
            let mut walk =
                Walk { cell: *cell, axes, rank, run: cell.count[axes[first]], next: None };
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
                walk.next = Some(walk.axes[joined]);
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
    /// The axis along which the next run lies.
    next: Option<usize>,
}

impl Walk {
    /// Moves `index` from the cell's start to `line`.
    #[inline]
    fn advance(&self, index: &mut Index, mut line: usize) {
        for &d in &self.axes[..self.rank] {
            index[d] += line % self.cell.count[d];
            line /= self.cell.count[d];
        }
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
    /// The first line's place in its run.
    first: usize,
    lanes: usize,
    /// The lines that the tile before had too.
    repeated: usize,
    thread: usize,
    real: PhantomData<T>,
}

impl<T: Real> Tile<'_, T> {
    /// The number of lines. The lanes past them load as zero and are not stored.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// The tile of those lines that no earlier tile had.
    #[inline]
    pub fn fresh(&self) -> Self {
        let index = self.indices().nth(self.repeated).expect("a tile has a line of its own");
        let (first, lanes) = (self.first + self.repeated, self.lanes - self.repeated);
        Self { index, first, lanes, repeated: 0, ..*self }
    }

    /// The bytes from this tile's rows to those that should be prefetched.
    #[inline]
    fn ahead(&self, patch: &Patch) -> isize {
        let (lines, step) = (AHEAD * T::LANES, patch.strides[self.walk.axes[0]]);
        match self.walk.next {
            Some(next) if self.first + lines >= self.walk.run => {
                let past = (self.first + lines - self.walk.run) / T::LANES * T::LANES;
                patch.strides[next] + (past as isize - self.first as isize) * step
            }
            _ => lines as isize * step,
        }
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
            let lines = self.lines(patch, field, slots);
            lines.load(rows);
            self.look_ahead(patch, &lines);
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
            let lines = self.lines(patch, field, slots);
            lines.store(scale, rows);
            self.look_ahead(patch, &lines);
        }
    }

    /// One field's `len` rows where they lie, if a kernel can use them there: to read, or to write
    /// times `scale`. The rows in `gap` must include all that no element has.
    pub fn direct<'b>(
        &'b self,
        Field { port, index }: Field,
        (slots, len, gap): (Option<&Slots>, usize, Range<usize>),
        scale: Option<T>,
        scratch: &'b mut [Pair<T>],
    ) -> Option<Direct<'b, T>> {
        let patches = || self.sweep.patches(port, &self.index);
        patches().next()?;
        // SAFETY: the patches hold the whole line, and the gap is all that the line leaves out.
        let mut direct = unsafe { Direct::new(len, scale, scratch) };
        direct.blank(gap);
        if !patches().all(|p| self.lines(p, index, slots).place(&mut direct, scale.is_some())) {
            return None;
        }
        patches().for_each(|patch| self.look_ahead(patch, &self.lines(patch, index, slots)));
        Some(direct)
    }

    #[inline]
    fn look_ahead(&self, patch: &Patch, lines: &Lines<T>) {
        if !patch.stays_in_cache() {
            lines.look_ahead(self.ahead(patch));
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
