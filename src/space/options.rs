//! What a caller says about a space, and the checks on it.

use super::{MAX_AXES, Side};
use crate::basis::{Basis, Family};
use crate::error::{Result, ensure};
use crate::pencil::{Block, Decomposition, Exchange, check_grid, signature};

const MAX_THREADS: usize = 1024;
const MAX_NAME: usize = 31;

/// The choices in making a space. Start from the default, and set what differs. All but the
/// blocks and the threads must be the same on every rank.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SpaceOptions {
    /// The process grid: one number for slabs, two for pencils. In physical space the first splits
    /// the axis that is transformed last, and the second the axis before it. Empty: automatic.
    pub grid: Vec<usize>,
    /// The axes in the order of a forward transform. A real Fourier axis comes first, and
    /// Chebyshev and Legendre axes come last. Empty: automatic.
    pub order: Vec<usize>,
    /// The name of each axis, for forms and files. Empty: `x`, `y`, `z`, and then `x4`, `x5`...
    pub names: Vec<String>,
    /// This rank's own block of values. Either all ranks give one, or none.
    pub physical_block: Option<Block>,
    /// This rank's own block of coefficients. Either all ranks give one, or none.
    pub spectral_block: Option<Block>,
    /// The threads of each rank. 0 means 1.
    pub threads: usize,
    /// How messages are sent.
    pub exchange: Exchange,
    /// Whether to time the ways of sending and, unless it is given, the likeliest process grids,
    /// and take the fastest. The blocks may then differ from run to run.
    pub tune: bool,
}

/// The global shape on one side.
pub(super) fn shape_of(bases: &[Basis], side: Side) -> Vec<usize> {
    let len = if side == Side::Physical { Basis::physical_len } else { Basis::spectral_len };
    bases.iter().map(len).collect()
}

/// The same on ranks that have the same bases.
pub(super) fn signature_of(bases: &[Basis]) -> u64 {
    signature(format!("{bases:?}"))
}

/// Families of a lower tier are transformed earlier.
fn tier(family: Family) -> usize {
    match family {
        Family::FourierReal => 0,
        Family::Untransformed => 2,
        Family::Chebyshev | Family::Legendre => 3,
        _ => 1,
    }
}

impl SpaceOptions {
    pub(super) fn block(&self, side: Side) -> Option<&Block> {
        if side == Side::Physical { &self.physical_block } else { &self.spectral_block }.as_ref()
    }

    pub(super) fn signature(&self, bases: &[Basis]) -> u64 {
        let given = (self.physical_block.is_some(), self.spectral_block.is_some());
        let Self { grid, order, names, exchange, tune, .. } = self;
        signature((signature_of(bases), grid, order, names, given, exchange, tune))
    }

    /// The order of transforms. By default it starts from the end where the real axis is, as that
    /// end is likely the fastest in memory.
    pub(super) fn order_for(&self, bases: &[Basis]) -> Vec<usize> {
        if !self.order.is_empty() {
            return self.order.clone();
        }
        let mut order: Vec<usize> = (0..bases.len()).collect();
        if bases[0].family() != Family::FourierReal {
            order.reverse();
        }
        order.sort_by_key(|&axis| tier(bases[axis].family()));
        order
    }

    pub(super) fn names_for(&self, axes: usize) -> Vec<String> {
        let default = |axis: usize| match ["x", "y", "z"].get(axis) {
            Some(name) => name.to_string(),
            None => format!("x{}", axis + 1),
        };
        if self.names.is_empty() { (0..axes).map(default).collect() } else { self.names.clone() }
    }

    pub(super) fn check(&self, bases: &[Basis], ranks: usize) -> Result<()> {
        let axes = bases.len();
        ensure!(
            (1..=MAX_AXES).contains(&axes),
            Argument,
            "there are {axes} bases; expected 1 to {MAX_AXES}"
        );
        let real = bases.iter().filter(|basis| basis.family() == Family::FourierReal).count();
        ensure!(
            real <= 1,
            Argument,
            "there are {real} real Fourier axes; expected at most one, with the others complex"
        );
        let threads = self.threads;
        ensure!(
            threads <= MAX_THREADS,
            Argument,
            "threads is {threads}; the limit is {MAX_THREADS}"
        );
        for (side, name) in [(Side::Physical, "physical_block"), (Side::Spectral, "spectral_block")]
        {
            let shape = shape_of(bases, side);
            Decomposition::check_size(&shape)?;
            self.block(side)
                .map_or(Ok(()), |block| block.check(&shape))
                .map_err(|e| e.within(name))?;
        }
        if !self.grid.is_empty() {
            check_grid(&self.grid, axes, ranks)?;
        }
        self.check_order(bases)?;
        self.check_names(axes)
    }

    fn check_order(&self, bases: &[Basis]) -> Result<()> {
        let order = self.order_for(bases);
        ensure!(
            order.len() == bases.len() && (0..bases.len()).all(|axis| order.contains(&axis)),
            Argument,
            "order is {order:?} (counting from 0); expected each of the {} axes once",
            bases.len()
        );
        let families = order.iter().map(|&axis| bases[axis].family());
        ensure!(
            families.filter(|&family| family != Family::Untransformed).map(tier).is_sorted(),
            Argument,
            "order is {order:?} (counting from 0); expected the real Fourier axis first, and wall \
             axes after all Fourier, cosine and sine axes"
        );
        Ok(())
    }

    fn check_names(&self, axes: usize) -> Result<()> {
        let names = self.names_for(axes);
        ensure!(names.len() == axes, Argument, "there are {} names for {axes} axes", names.len());
        for (index, name) in names.iter().enumerate() {
            ensure!(
                name.starts_with(|c: char| c.is_ascii_alphabetic())
                    && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
                    && name.len() <= MAX_NAME,
                Argument,
                "an axis is named {name:?}; expected a letter, then letters, digits or underscores, \
                 {MAX_NAME} at most"
            );
            ensure!(
                !names[..index].iter().any(|other| other.eq_ignore_ascii_case(name)),
                Argument,
                "two axes are named {name:?}"
            );
        }
        Ok(())
    }
}
