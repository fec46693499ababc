//! Which rank owns which block of a global array.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::Communicator;
use crate::array::{MAX_RANK, Region};
use crate::error::{Result, ensure};

/// The part of a global array that one rank holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The global index of its first element along each axis, counting from 0.
    pub start: Vec<usize>,
    /// Its extent along each axis, which may be 0.
    pub count: Vec<usize>,
}

impl Block {
    pub(crate) fn of(region: &Region, rank: usize) -> Self {
        Self { start: region.start[..rank].to_vec(), count: region.count[..rank].to_vec() }
    }

    /// Checks that the block lies within an array of `shape`.
    pub(crate) fn check(&self, shape: &[usize]) -> Result<()> {
        let Self { start, count } = self;
        ensure!(
            start.len() == shape.len() && count.len() == shape.len(),
            Argument,
            "it has {} starts and {} counts; expected {} of each",
            start.len(),
            count.len(),
            shape.len()
        );
        let fits = |d: usize| count[d] == 0 || start[d].saturating_add(count[d]) <= shape[d];
        ensure!(
            (0..shape.len()).all(fits),
            Argument,
            "it has starts {start:?} (counting from 0) and counts {count:?}, which reach outside \
             the shape {shape:?}"
        );
        Ok(())
    }
}

/// How one axis is shared out.
#[derive(Clone, Debug)]
pub(super) enum Split {
    /// Into `parts` even shares, the longer ones first. Rank `r` has share `r / every % parts`.
    Even { parts: usize, every: usize },
    /// The start and count of each rank, on an axis of length `len`. On an axis of another length
    /// they are scaled in proportion.
    Listed { len: usize, ranges: Arc<[(usize, usize)]> },
}

impl Split {
    pub const WHOLE: Self = Self::Even { parts: 1, every: 1 };

    fn range(&self, n: usize, rank: usize) -> (usize, usize) {
        match self {
            Self::Even { parts, every } => {
                let share = rank / every % parts;
                (
                    share * (n / parts) + share.min(n % parts),
                    n / parts + usize::from(share < n % parts),
                )
            }
            Self::Listed { len, ranges } => {
                let (start, count) = ranges[rank];
                let scaled = |index: usize| (index as u128 * n as u128 / *len as u128) as usize;
                (scaled(start), scaled(start + count) - scaled(start))
            }
        }
    }
}

/// The blocks of all ranks.
#[derive(Clone, Debug)]
pub(crate) struct Decomposition {
    shape: Vec<usize>,
    splits: Vec<Split>,
    pub(super) ranks: usize,
    /// Which axes are whole on every rank. It takes a walk over all blocks, so it is kept.
    aligned: OnceLock<[bool; MAX_RANK]>,
}

impl Decomposition {
    pub(super) fn new(shape: &[usize], splits: Vec<Split>, ranks: usize) -> Self {
        Self { shape: shape.to_vec(), splits, ranks, aligned: OnceLock::new() }
    }

    /// The decomposition in which this rank has `block`, which passed its check. Collective.
    pub fn gather(comm: &Communicator, shape: &[usize], block: &Block) -> Result<Self> {
        let own = Region::new(&block.start, &block.count);
        let numbers: [u64; 2 * MAX_RANK] =
            std::array::from_fn(|i| [own.start, own.count][i % 2][i / 2] as u64);
        let all = comm.gather(numbers)?;
        let range = |d: usize, rank: usize| {
            ((all[rank][2 * d] as usize).min(shape[d]), all[rank][2 * d + 1] as usize)
        };
        let layout = Self::listed(shape, comm.size(), range);
        if !layout.is_tiling() {
            layout.check_no_gaps()?;
            // Blocks with enough elements that do not tile must overlap somewhere.
            comm.agree(0, layout.check_apart(comm.rank()))?;
        }
        Ok(layout)
    }

    /// The decomposition in which a rank has `range(axis, rank)` as its start and count.
    pub(super) fn listed(
        shape: &[usize],
        ranks: usize,
        range: impl Fn(usize, usize) -> (usize, usize),
    ) -> Self {
        let split =
            |(d, &len)| Split::Listed { len, ranges: (0..ranks).map(|r| range(d, r)).collect() };
        Self::new(shape, shape.iter().enumerate().map(split).collect(), ranks)
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(super) fn splits(&self) -> &[Split] {
        &self.splits
    }

    pub fn block(&self, rank: usize) -> Region {
        let mut region = Region::whole(&[]);
        for (d, (split, &n)) in self.splits.iter().zip(&self.shape).enumerate() {
            (region.start[d], region.count[d]) = split.range(n, rank);
        }
        region
    }

    /// The ranks that hold anything, with their blocks.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (usize, Region)> {
        (0..self.ranks).map(|rank| (rank, self.block(rank))).filter(|(_, block)| !block.is_empty())
    }

    /// The same sharing of an array of another shape.
    pub fn reshaped(&self, shape: &[usize]) -> Self {
        Self::new(shape, self.splits.clone(), self.ranks)
    }

    /// The elements at one `index` along `axis`, as an array with one element along it.
    pub fn face(&self, axis: usize, index: usize) -> Self {
        let holds = |rank: usize| {
            let (start, count) = self.splits[axis].range(self.shape[axis], rank);
            (0, usize::from((start..start + count).contains(&index)))
        };
        let (mut shape, mut splits) = (self.shape.clone(), self.splits.clone());
        shape[axis] = 1;
        splits[axis] = Split::Listed { len: 1, ranges: (0..self.ranks).map(holds).collect() };
        Self::new(&shape, splits, self.ranks)
    }

    /// Whether every line along `axis` is on one rank.
    pub fn is_aligned(&self, axis: usize) -> bool {
        let is_whole = |d: usize| {
            d < self.shape.len() && self.blocks().all(|(_, block)| block.count[d] == self.shape[d])
        };
        self.aligned.get_or_init(|| std::array::from_fn(is_whole))[axis]
    }

    pub(super) fn has_same_blocks(&self, other: &Self) -> bool {
        self.blocks().eq(other.blocks())
    }

    /// Whether each element is in exactly one block.
    ///
    /// A box is the signed sum of the orthants at its corners. So blocks tile the array exactly
    /// when their signed corners add up to the array's own.
    pub(super) fn is_tiling(&self) -> bool {
        let shared: Vec<usize> = (0..self.shape.len()).filter(|&d| !self.is_aligned(d)).collect();
        let mut corners = HashMap::new();
        let boxes = self.blocks().map(|(_, block)| (block, 1));
        for (block, weight) in boxes.chain([(Region::whole(&self.shape), -1i64)]) {
            for choice in 0..1u32 << shared.len() {
                let mut corner = block.start;
                for (bit, &d) in shared.iter().enumerate() {
                    corner[d] += block.count[d] * (choice >> bit & 1) as usize;
                }
                let sign = if choice.count_ones() % 2 == 0 { weight } else { -weight };
                *corners.entry(corner).or_insert(0) += sign;
            }
        }
        corners.values().all(|&sum| sum == 0)
    }

    fn check_no_gaps(&self) -> Result<()> {
        let (held, all) =
            (self.blocks().map(|(_, b)| b.len()).fold(0, usize::saturating_add), self.len());
        ensure!(
            held >= all,
            Argument,
            "the ranks' blocks leave gaps: they hold {held} of the {all} elements of {:?}",
            self.shape
        );
        Ok(())
    }

    /// Checks that the block of `rank` shares no element with that of a later one.
    fn check_apart(&self, rank: usize) -> Result<()> {
        let own = self.block(rank);
        for other in rank + 1..self.ranks {
            let shared = own.intersection(&self.block(other));
            ensure!(
                shared.is_empty(),
                Argument,
                "the blocks of ranks {rank} and {other} overlap at {:?} (counting from 0)",
                &shared.start[..self.shape.len()]
            );
        }
        Ok(())
    }

    fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// Checks that an array of `shape` can be counted in bytes, with room to spare.
    pub fn check_size(shape: &[usize]) -> Result<()> {
        let len = shape.iter().try_fold(1usize, |len, &n| len.checked_mul(n));
        ensure!(
            len.is_some_and(|len| (1..1 << (usize::BITS - 10)).contains(&len)),
            Argument,
            "the shape is {shape:?}; expected at least 1 element and fewer than 2^{}",
            usize::BITS - 10
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A walk over the blocks for each question would take more than an hour.
    #[test]
    fn alignment_is_looked_up_and_follows_the_shape() {
        let ranks = 1 << 18;
        let rows = Decomposition::new(
            &[ranks, 2],
            vec![Split::Even { parts: ranks, every: 1 }, Split::WHOLE],
            ranks,
        );
        assert!((0..1 << 20).all(|_| rows.is_aligned(1) && !rows.is_aligned(0)));
        assert!(rows.reshaped(&[1, 2]).is_aligned(0));
    }
}
