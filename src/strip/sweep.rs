//! Cutting all lines along an axis into strips, and sharing those out over threads.

use std::marker::PhantomData;

use super::walk::Walk;
use super::{Prefetcher, Strip, Threads, with_scratch};
use crate::array::{Index, MAX_RANK, Patch, Region};
use crate::error::Result;
use crate::simd::{Pair, Real, complexes_per_vector};

/// The lines along `axis` through `region`, in each of some arrays.
#[derive(Clone, Copy)]
pub(crate) struct Sweep<'a> {
    pub axis: usize,
    /// The lines to visit. Its range along `axis` does not matter.
    pub region: Region,
    /// The arrays, each as patches that together hold every line.
    pub ports: &'a [&'a [Patch<'a>]],
    pub threads: &'a Threads,
}

/// How many lines a strip has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Width {
    /// This many, but for the last strip of a run.
    Exactly(usize),
    /// Up to this many, in strips of like width. It must fill whole cache lines of complex numbers.
    AtMost(usize),
    /// The same, but a strip may hold several short runs.
    Joining(usize),
}

impl Width {
    pub fn lines(self) -> usize {
        let (Self::Exactly(lines) | Self::AtMost(lines) | Self::Joining(lines)) = self;
        lines
    }
}

type Body<'a, T> = dyn Fn(&Strip<T>, &mut [Pair<T>]) -> Result<()> + Sync + 'a;

impl<'a> Sweep<'a> {
    /// A sweep on the caller's thread, over the lines of the first port's first patch.
    pub fn new(axis: usize, ports: &'a [&'a [Patch<'a>]]) -> Self {
        Self { axis, region: ports[0][0].region, ports, threads: Threads::ONE }
    }

    /// Calls `body` for each strip of `T::LANES` lines, which it can load with one in each lane.
    /// It has `scratch` pairs of arbitrary contents to work in. An error ends the sweep.
    pub fn run<T: Real>(&self, scratch: usize, body: &Body<T>) -> Result<()> {
        self.run_strips(Width::Exactly(T::LANES), scratch, body)
    }

    /// Writes zeros to the lines of one field.
    pub fn clear<T: Real>(&self, port: usize, field: usize) -> Result<()> {
        let len = self.ports[port].iter().map(|patch| patch.region.end(self.axis)).max();
        self.run::<T>(len.unwrap_or(0), &|strip, rows| {
            rows.fill(Pair::default());
            strip.store(port, field, rows);
            Ok(())
        })
    }

    /// As [`Sweep::run`], for strips of any `width`.
    pub fn run_strips<T: Real>(&self, width: Width, scratch: usize, body: &Body<T>) -> Result<()> {
        let region = self.region.with(self.axis, 0, 1);
        if region.is_empty() {
            return Ok(());
        }
        let mut start = region.start;
        loop {
            let cell = self.cell_at(start, &region);
            self.run_cell(&cell, width, scratch, body)?;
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
        for patch in self.ports.iter().filter(|port| port.len() > 1).copied().flatten() {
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
        width: Width,
        scratch: usize,
        body: &Body<T>,
    ) -> Result<()> {
        let patches = (0..self.ports.len()).flat_map(|port| self.patches(port, &cell.start));
        let walk = Walk::new(cell, self.axis, patches);
        let cut = self.cut::<T>(&walk, width);
        self.threads.split(cut.strips, &|thread, numbers| {
            with_scratch(scratch, |rows| {
                numbers.into_iter().try_for_each(|number| {
                    let (first_run, runs, lines) = cut.strip(number);
                    let mut strip = Strip {
                        sweep: self,
                        walk: &walk,
                        index: cell.start,
                        first: lines.start,
                        lines: lines.len(),
                        runs,
                        thread,
                        real: PhantomData,
                    };
                    // In place: a copy of the new index would wait for all earlier stores.
                    walk.advance(&mut strip.index, first_run * walk.run_len + lines.start);
                    let result = body(&strip, rows);
                    Prefetcher::get().finish();
                    result
                })
            })
        })
    }

    fn cut<T: Real>(&self, walk: &Walk, width: Width) -> Cut {
        let (run_len, lines) = (walk.run_len, width.lines());
        // A complex number of each of these lines fills a cache line.
        let unit = if let Width::Exactly(_) = width { lines } else { T::LANES / 2 };
        let (mut joined, mut stacked) = (1, 1);
        if let (Width::Joining(_), Some(axis)) = (width, walk.next_axis)
            && self.ports.iter().all(|port| port.len() == 1)
        {
            joined = (lines / run_len.next_multiple_of(complexes_per_vector::<T>())).max(1);
            stacked = walk.cell.count[axis];
        }
        let (parts, bundles) = (run_len.div_ceil(lines), stacked.div_ceil(joined));
        let strips = walk.cell.len() / (run_len * stacked) * bundles * parts;
        Cut { run_len, unit, parts, stacked, bundles, strips }
    }

    /// The patches of one port that hold parts of the line through `index`.
    #[inline]
    pub(super) fn patches<'b>(
        &'b self,
        port: usize,
        index: &'b Index,
    ) -> impl Iterator<Item = &'b Patch<'b>> + Clone {
        self.ports[port].iter().filter(move |patch| patch.region.meets_line(index, self.axis))
    }
}

/// How the runs of a cell become strips: a long run is cut into parts, or short ones are bundled.
struct Cut {
    run_len: usize,
    /// Parts start at multiples of this many lines.
    unit: usize,
    parts: usize,
    /// How many runs in a row are evenly spaced, and how many strips they make.
    stacked: usize,
    bundles: usize,
    strips: usize,
}

impl Cut {
    /// The first run of a strip, its number of runs, and its lines in each.
    #[inline]
    fn strip(&self, number: usize) -> (usize, usize, std::ops::Range<usize>) {
        if self.parts > 1 {
            let (part, units) = (number % self.parts, self.run_len.div_ceil(self.unit));
            let edge = |part: usize| self.run_len.min(part * units / self.parts * self.unit);
            return (number / self.parts, 1, edge(part)..edge(part + 1));
        }
        let edge = |number: usize| number * self.stacked / self.bundles;
        (edge(number), edge(number + 1) - edge(number), 0..self.run_len)
    }
}
