//! The order in which a sweep visits its lines, which follows from shapes and strides alone.

use crate::array::{Index, MAX_RANK, Patch, Region};

/// The relative time to move one line between an array and a strip, if...
mod cost {
    /// ...neighbouring lines are neighbours in memory, so that rows are vectors;
    pub const ROWS: usize = 3;
    /// ...each line is contiguous, so that squares are transposed in registers;
    pub const TRANSPOSING: usize = 4;
    /// ...it goes number by number.
    pub const GATHERING: usize = 12;
    /// The kernels' own time, in the same unit.
    pub const KERNELS: usize = 12;
}

/// A run this long wastes few lanes of any vector.
const LONG_RUN: usize = 16;

/// The lines of a box in which all cross the same patches, as runs of evenly spaced lines.
pub(super) struct Walk {
    pub cell: Region,
    /// The axes from fastest to slowest. Only the first `rank` have several lines.
    axes: Index,
    rank: usize,
    /// How many lines in a row are evenly spaced in every patch.
    pub run_len: usize,
    /// The axis along which the next run lies, in this cell or beyond it.
    pub next_axis: Option<usize>,
}

impl Walk {
    /// The cheapest walk over the lines along `axis` of `cell`, which cross `patches`.
    pub fn new<'a>(
        cell: &Region,
        axis: usize,
        patches: impl Iterator<Item = &'a Patch<'a>> + Clone,
    ) -> Self {
        let (mut axes, mut rank) = ([axis; MAX_RANK], 0);
        for d in (0..MAX_RANK).filter(|&d| cell.count[d] > 1) {
            (axes[rank], rank) = (d, rank + 1);
        }
        let distance =
            |d: usize| patches.clone().map(|p| p.strides[d].unsigned_abs()).sum::<usize>();
        axes[..rank].sort_unstable_by_key(|&d| (distance(d), d));

        let starting_with = |first: usize| {
            let mut walk = Self { cell: *cell, axes, rank, run_len: 1, next_axis: None };
            walk.axes[..=first].rotate_right(1);
            walk.lengthen(patches.clone());
            walk
        };
        let access = |walk: &Self, patch: &Patch| match patch {
            _ if patch.is_contiguous(walk.axes[0]) => cost::ROWS,
            _ if patch.is_contiguous(axis) => cost::TRANSPOSING,
            _ => cost::GATHERING,
        };
        let time = |walk: &Self| {
            let moves = patches.clone().map(|p| access(walk, p) * p.region.count[axis]);
            let kernels = patches.clone().map(|p| cost::KERNELS / 2 * p.region.count[axis]);
            let lanes = walk.run_len.next_multiple_of(LONG_RUN / 2) * (cell.len() / walk.run_len);
            lanes.saturating_mul(moves.chain(kernels).sum())
        };
        let mut walk = starting_with(0);
        if walk.run_len < LONG_RUN || patches.clone().any(|p| access(&walk, p) == cost::GATHERING) {
            walk = [walk]
                .into_iter()
                .chain((1..rank).map(starting_with))
                .min_by_key(time)
                .expect("a walk");
        }
        if walk.next_axis.is_none() {
            // The cell may be one plane of an array, and the next sweep then takes the next plane.
            let beyond = |d: &usize| {
                *d != axis && cell.count[*d] == 1 && patches.clone().any(|p| p.region.count[*d] > 1)
            };
            walk.next_axis = (0..MAX_RANK).filter(beyond).min_by_key(|&d| distance(d));
        }
        walk
    }

    /// Joins further axes to the first, while every patch continues with the same step.
    fn lengthen<'a>(&mut self, patches: impl Iterator<Item = &'a Patch<'a>> + Clone) {
        let first = self.axes[0];
        self.run_len = self.cell.count[first];
        for joined in 1..self.rank {
            let continues = |&d: &usize| {
                let is_even = |p: &Patch| p.strides[d] == p.strides[first] * self.run_len as isize;
                patches.clone().all(|patch| patch.all_fields(is_even))
            };
            let Some(next) = self.axes[joined..self.rank].iter().position(continues) else {
                self.next_axis = Some(self.axes[joined]);
                return;
            };
            self.axes[joined..=joined + next].rotate_right(1);
            self.run_len *= self.cell.count[self.axes[joined]];
        }
    }

    /// The axis along which the lines of a run follow each other.
    #[inline]
    pub fn run_axis(&self) -> usize {
        self.axes[0]
    }

    /// The axes with several lines, from fastest to slowest.
    #[inline]
    pub fn axes(&self) -> &[usize] {
        &self.axes[..self.rank]
    }

    /// Moves `index` from the cell's start to the line with this `number`.
    #[inline]
    pub fn advance(&self, index: &mut Index, mut number: usize) {
        for &d in self.axes() {
            index[d] += number % self.cell.count[d];
            number /= self.cell.count[d];
        }
    }
}
