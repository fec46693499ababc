//! Tensor product spaces over the ranks of a communicator: their blocks, transforms and products.

mod derive;
mod evaluate;
mod faces;
mod integrals;
mod memory;
mod options;
mod plan;
mod points;
mod product;
mod slots;
mod symmetry;
mod transform;
mod traversal;
mod tune;
mod walls;

use std::sync::Arc;

pub(crate) use derive::MAX_COMPONENTS;
pub use options::SpaceOptions;
use plan::{Frame, Plan};
pub use points::Points;
pub(crate) use points::{Moment, Pointwise};
pub(crate) use product::JointProduct;
pub(crate) use traversal::{StageStrip, Traversal};

use crate::array::{Element, MAX_RANK, Patch, Precision, Region, View, ViewMut};
use crate::basis::{Basis, Family};
use crate::error::{Error, Result, ensure};
use crate::pencil::{Block, Communicator, Exchange, Team};

/// The most axes that a space can have. An array may have one more, for fields.
pub const MAX_AXES: usize = MAX_RANK - 1;

/// The two forms of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// Values at the points of the grid.
    Physical,
    /// Coefficients of the basis functions.
    Spectral,
}

/// A product of bases, one for each axis, shared out over ranks. A clone is the same space.
///
/// An array of a space has the space's axes. It may have one more, last, for the components of a
/// vector or for several fields of a scalar space, which then share their exchanges.
#[derive(Clone)]
pub struct Space {
    plan: Arc<Plan>,
    /// For each component, the basis of each axis.
    bases: Arc<[Arc<[Basis]>]>,
    /// The components of each part. Empty for a scalar space.
    parts: Arc<[usize]>,
    /// The same on ranks that made the same space.
    signature: u64,
}

impl Space {
    /// The product of `bases` over the ranks of `comm`. Collective.
    pub fn new(comm: &Communicator, bases: &[Basis], options: &SpaceOptions) -> Result<Self> {
        let (signature, checked) = (options.signature(bases), options.check(bases, comm.size()));
        comm.agree(signature, checked)?;
        if options.tune && comm.size() > 1 {
            return tune::fastest(comm, bases, options);
        }
        let frame = Frame::new(comm, bases, options)?;
        comm.agree(0, Self::scalar(&frame, bases))
    }

    /// The number of axes.
    pub fn rank(&self) -> usize {
        self.order().len()
    }

    /// The number of components, which is 1 for a scalar space.
    pub fn components(&self) -> usize {
        self.bases.len()
    }

    /// The number of components in each part: `[3]` for a vector, and `[3, 1]` for a velocity
    /// with a pressure. Empty for a scalar space.
    pub fn parts(&self) -> &[usize] {
        &self.parts
    }

    /// The basis of one component along one axis.
    ///
    /// # Panics
    /// If there is no such component or axis.
    pub fn basis(&self, component: usize, axis: usize) -> &Basis {
        &self.bases[component][axis]
    }

    /// The name of each axis.
    pub fn names(&self) -> &[String] {
        &self.plan.frame.names
    }

    /// The axes in the order in which a forward transform takes them.
    pub fn order(&self) -> &[usize] {
        &self.plan.frame.order
    }

    /// The process grid, as in [`SpaceOptions::grid`]. Empty if the caller gave both blocks.
    pub fn grid(&self) -> &[usize] {
        &self.plan.frame.grid
    }

    /// How messages are sent.
    pub fn exchange(&self) -> Exchange {
        self.team().exchange
    }

    /// The threads that each rank uses.
    pub fn threads(&self) -> usize {
        self.team().threads.count()
    }

    /// The ranks that share the space.
    pub fn communicator(&self) -> &Communicator {
        &self.team().comm
    }

    /// The shape of the global array.
    pub fn shape(&self, side: Side) -> &[usize] {
        self.plan.layouts[side as usize].shape()
    }

    /// This rank's part of the global array.
    pub fn block(&self, side: Side) -> Block {
        Block::of(self.region(side), self.rank())
    }

    /// The type of an array. A space with no Fourier axis is given as real, but also takes
    /// complex arrays on both sides.
    pub fn element(&self, side: Side, precision: Precision) -> Element {
        let complex = match side {
            Side::Physical => self.has_fourier() && self.real_axis().is_none(),
            Side::Spectral => self.has_fourier(),
        };
        Element::new(precision, complex)
    }

    /// The coordinates of this rank's points along `axis`.
    pub fn points(&self, axis: usize) -> Result<&[f64]> {
        self.local(Side::Physical, axis, Basis::points)
    }

    /// The quadrature weights of this rank's points along `axis`.
    pub fn weights(&self, axis: usize) -> Result<&[f64]> {
        self.local(Side::Physical, axis, Basis::weights)
    }

    /// The wavenumbers of this rank's modes along `axis`, as in [`Basis::wavenumbers`].
    pub fn wavenumbers(&self, axis: usize) -> Result<&[f64]> {
        self.local(Side::Spectral, axis, Basis::wavenumbers)
    }

    fn local(&self, side: Side, axis: usize, list: fn(&Basis) -> &[f64]) -> Result<&[f64]> {
        self.check_axis(axis)?;
        let region = self.region(side);
        Ok(&list(self.basis(0, axis))[region.start[axis]..region.end(axis)])
    }

    pub(crate) fn check_axis(&self, axis: usize) -> Result<()> {
        let rank = self.rank();
        ensure!(
            axis < rank,
            Argument,
            "axis is {axis} (counting from 0), but the space has {rank} axes"
        );
        Ok(())
    }

    pub(crate) fn team(&self) -> &Team {
        &self.plan.frame.team
    }

    pub(crate) fn signature(&self) -> u64 {
        self.signature
    }

    /// Takes this rank's part in a collective call that it cannot make, and gives the error that
    /// all ranks get.
    pub(crate) fn refuse(&self, error: Error) -> Error {
        self.team().refuse(error)
    }

    pub(crate) fn region(&self, side: Side) -> &Region {
        &self.plan.blocks[side as usize]
    }

    /// Whether every line along `axis` is on one rank.
    pub(crate) fn is_aligned(&self, side: Side, axis: usize) -> bool {
        self.plan.layouts[side as usize].is_aligned(axis)
    }

    /// Where the spectral block of each rank starts along `axis`.
    pub(crate) fn block_starts(&self, axis: usize) -> Vec<usize> {
        let layout = &self.plan.layouts[Side::Spectral as usize];
        let blocks = (0..self.communicator().size()).map(|rank| layout.block(rank));
        blocks.filter(|block| !block.is_empty()).map(|block| block.start[axis]).collect()
    }

    /// Whether the two spaces were derived from one, and so have the same spectral blocks.
    pub(crate) fn is_related(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.plan.frame, &other.plan.frame)
    }

    /// The bases of an array's field: those of that component, or of the scalar space.
    pub(crate) fn bases_of(&self, field: usize) -> &[Basis] {
        &self.bases[if self.parts.is_empty() { 0 } else { field }]
    }

    /// The Chebyshev and Legendre axes, in the order of a forward transform.
    pub(crate) fn wall_axes(&self) -> &[usize] {
        &self.plan.frame.wall_axes
    }

    pub(crate) fn real_axis(&self) -> Option<usize> {
        self.bases[0].iter().position(|basis| basis.family() == Family::FourierReal)
    }

    pub(crate) fn has_fourier(&self) -> bool {
        self.bases[0].iter().any(|basis| basis.family().is_fourier())
    }

    /// The type of an array on `side` in a call whose first array is `like`.
    pub(crate) fn element_like(&self, side: Side, like: Element) -> Element {
        if self.has_fourier() { self.element(side, like.precision()) } else { like }
    }

    /// Checks the argument called `name`, in a call whose first array is `like`, and gives its
    /// number of fields. A scalar space takes `fields` of them, or any number.
    pub(crate) fn check_array(
        &self,
        name: &str,
        view: &View,
        side: Side,
        like: Element,
        fields: Option<usize>,
    ) -> Result<usize> {
        let fields = if self.parts.is_empty() { fields } else { Some(self.components()) };
        let shape = &self.region(side).count[..self.rank()];
        view.check_fields(name, self.element_like(side, like), shape, fields)
    }

    /// A checked input, placed in the global array.
    pub(crate) fn input<'a>(&self, side: Side, view: View<'a>) -> Patch<'a> {
        Patch::input(view, &self.region(side).start[..self.rank()])
    }

    /// A checked output, placed in the global array.
    pub(crate) fn output<'a>(&self, side: Side, view: ViewMut<'a>) -> Patch<'a> {
        Patch::output(view, &self.region(side).start[..self.rank()])
    }
}

impl std::fmt::Debug for Space {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut space = f.debug_struct("Space");
        space.field("bases", &self.bases).field("parts", &self.parts).finish_non_exhaustive()
    }
}
