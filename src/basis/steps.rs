//! Everything that a transform does along one axis, from a tile's load to its store.

use std::ops::Range;

use super::{Basis, Family, Kind, Walls};
use crate::array::{Direct, Field, Pair, Real, Slots, Tile};
use crate::error::Result;
use crate::kernel::Ends;

/// What values are turned into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Projection {
    /// The coefficients of the nearest function in the basis.
    Forward,
    /// The inner products with each test function.
    Inner,
}

/// What is done to a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Analyse(Projection),
    Backward,
    ToPlain,
    FromPlain,
}

impl Basis {
    /// Makes the tables that transforms need, if this is the first.
    pub(crate) fn prepare(&self) -> Result<()> {
        self.polynomial().map_or(Ok(()), |basis| basis.prepare())
    }

    /// The pairs that a tile needs for any step.
    pub(crate) fn room(&self) -> usize {
        self.kernel_room() + 2 * Direct::<f64>::room(self.physical_len())
    }

    fn kernel_room(&self) -> usize {
        match &self.0.kind {
            Kind::Fourier(basis) => basis.room(),
            Kind::Polynomial(basis) => basis.room(),
            Kind::Untransformed => self.physical_len(),
        }
    }

    /// The points in the order in which a tile holds their values.
    pub(crate) fn points_by_row(&self) -> &[u32] {
        &self.0.points_by_row
    }

    /// Whether a tile holds each value in one row, rather than in a pair.
    pub(crate) fn packs_real_values(&self) -> bool {
        self.family() == Family::FourierReal && self.physical_len().is_multiple_of(2)
    }

    fn mode_slots(&self) -> Option<&Slots> {
        self.fourier().and_then(|basis| basis.mode_slots.as_ref())
    }

    /// The factor that `synthesise` leaves out.
    pub(crate) fn backward_unit(&self) -> f64 {
        self.fourier().map_or(1.0, |basis| basis.backward_unit())
    }

    /// Splits a tile's scratch into the kernels' rows and the tables of its two direct ends.
    fn split<'a, T: Real>(&self, rows: &'a mut [Pair<T>]) -> [&'a mut [Pair<T>]; 3] {
        let (rows, tables) = rows.split_at_mut(self.kernel_room());
        let (first, second) = tables.split_at_mut(Direct::<T>::room(self.physical_len()));
        [rows, first, second]
    }

    fn can_be_direct(&self, product: bool) -> [bool; 2] {
        match &self.0.kind {
            Kind::Fourier(basis) => basis.can_be_direct(product),
            Kind::Polynomial(basis) => basis.can_be_direct(),
            Kind::Untransformed => [false; 2],
        }
    }

    /// Where the tile of a direct transform has its modes, and the rows that have none in use.
    fn mode_rows(&self, product: bool) -> (Option<&Slots>, usize, Range<usize>) {
        match self.fourier() {
            Some(basis) => (self.mode_slots(), self.physical_len(), basis.unused(product)),
            None => (None, self.spectral_len(), self.dimension()..self.spectral_len()),
        }
    }

    /// Turns the coefficients of `from` into values. They are stored `to` a field, or else left
    /// in `rows` without their `backward_unit`.
    pub(crate) fn synthesise<T: Real>(
        &self,
        tile: &Tile<T>,
        (from, to): (Field, Option<Field>),
        product: bool,
        rows: &mut [Pair<T>],
    ) {
        let ([rows, first, second], direct) = (self.split(rows), self.can_be_direct(product));
        let (slots, scale) = (self.0.kind.point_slots(), T::of(self.backward_unit()));
        let layout = (slots, self.physical_len(), 0..0);
        let points =
            to.filter(|_| direct[0]).and_then(|to| tile.direct(to, layout, Some(scale), first));
        let mut modes =
            direct[1].then(|| tile.direct(from, self.mode_rows(product), None, second)).flatten();
        match &mut modes {
            Some(modes) => modes.blank(self.mode_rows(product).2),
            None => tile.load_to(from.port, from.index, self.mode_slots(), rows),
        }
        let ends = Ends { points: points.as_ref(), modes: modes.as_ref() };
        match &self.0.kind {
            Kind::Fourier(basis) => basis.synthesise(product, ends, rows),
            Kind::Polynomial(basis) => basis.synthesise(ends, rows),
            Kind::Untransformed => {}
        }
        if let (Some(to), None) = (to, points) {
            tile.store_from(to.port, to.index, slots, scale, rows);
        }
    }

    /// Turns the values of `from`, or else those in `rows`, into coefficients or inner products.
    pub(crate) fn analyse<T: Real>(
        &self,
        tile: &Tile<T>,
        (from, to): (Option<Field>, Field),
        (projection, product): (Projection, bool),
        walls: Option<&Walls<T>>,
        rows: &mut [Pair<T>],
    ) {
        let ([rows, first, second], direct) = (self.split(rows), self.can_be_direct(product));
        let mass = if projection == Projection::Inner { self.diagonal_mass() } else { 1.0 };
        let scale = T::of(mass * self.fourier().map_or(1.0, |basis| basis.analysis_scale()));
        let slots = self.0.kind.point_slots();
        let layout = (slots, self.physical_len(), 0..0);
        let points =
            from.filter(|_| direct[0]).and_then(|from| tile.direct(from, layout, None, first));
        let modes = direct[1]
            .then(|| tile.direct(to, self.mode_rows(product), Some(scale), second))
            .flatten();
        if let (Some(from), None) = (from, &points) {
            tile.load_to(from.port, from.index, slots, rows);
        }
        let ends = Ends { points: points.as_ref(), modes: modes.as_ref() };
        match &self.0.kind {
            Kind::Fourier(basis) => basis.analyse(product, ends, rows),
            Kind::Polynomial(basis) => basis.analyse(projection, walls, ends, rows),
            Kind::Untransformed => {}
        }
        if modes.is_none() {
            tile.store_from(to.port, to.index, self.mode_slots(), scale, rows);
        }
    }

    /// The mass of every mode of a Fourier axis, which is its period. For other families, 1.
    pub(crate) fn diagonal_mass(&self) -> f64 {
        if self.family().is_fourier() { self.spec().length() } else { 1.0 }
    }

    /// Runs one step on a tile. `product` says that it is part of a pointwise product.
    pub(crate) fn run<T: Real>(
        &self,
        (step, product): (Step, bool),
        tile: &Tile<T>,
        [from, to]: [Field; 2],
        walls: Option<&Walls<T>>,
        rows: &mut [Pair<T>],
    ) {
        match step {
            Step::Analyse(projection) => {
                self.analyse(tile, (Some(from), to), (projection, product), walls, rows)
            }
            Step::Backward => self.synthesise(tile, (from, Some(to)), product, rows),
            Step::ToPlain | Step::FromPlain => {
                tile.load(from.port, from.index, rows);
                self.convert(step, rows);
                tile.store(to.port, to.index, rows);
            }
        }
    }

    /// Converts to or from plain coefficients, which a basis without conditions already has.
    pub(crate) fn convert<T: Real>(&self, step: Step, rows: &mut [Pair<T>]) {
        match self.polynomial().filter(|basis| basis.stencil().conditions() > 0) {
            Some(basis) if step == Step::ToPlain => basis.expand(rows),
            Some(basis) => basis.project(rows, Some(&basis.own_walls(rows))),
            None if self.family().is_polynomial() => {
                rows[self.dimension()..self.spectral_len()].fill(Pair::default());
            }
            None => {}
        }
    }
}
