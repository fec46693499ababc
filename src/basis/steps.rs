//! Everything that a transform does along one axis, from a tile's load to its store.

use super::{Basis, Family, Kind, Walls};
use crate::array::{Field, Pair, Real, Slots, Tile};
use crate::error::Result;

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
        self.family() == Family::FourierReal && self.physical_len() % 2 == 0
    }

    fn mode_slots(&self) -> Option<&Slots> {
        self.fourier().and_then(|basis| basis.mode_slots.as_ref())
    }

    /// The factor that `synthesise` leaves out.
    pub(crate) fn backward_unit(&self) -> f64 {
        self.fourier().map_or(1.0, |basis| basis.backward_unit())
    }

    /// Loads coefficients, and turns them into values that lack `backward_unit`.
    pub(crate) fn synthesise<T: Real>(
        &self,
        tile: &Tile<T>,
        from: Field,
        product: bool,
        rows: &mut [Pair<T>],
    ) {
        tile.load_to(from.port, from.index, self.mode_slots(), rows);
        match &self.0.kind {
            Kind::Fourier(basis) => basis.synthesise(rows, product),
            Kind::Polynomial(basis) => {
                basis.expand(rows);
                basis.synthesise(rows);
            }
            Kind::Untransformed => {}
        }
    }

    /// Turns values into coefficients or inner products, and stores them.
    pub(crate) fn analyse<T: Real>(
        &self,
        tile: &Tile<T>,
        to: Field,
        (projection, product): (Projection, bool),
        walls: Option<&Walls<T>>,
        rows: &mut [Pair<T>],
    ) {
        let mut scale = 1.0;
        match &self.0.kind {
            Kind::Fourier(basis) => {
                basis.analyse(rows, product);
                scale = basis.analysis_scale();
            }
            Kind::Polynomial(basis) => {
                basis.analyse(rows);
                match projection {
                    Projection::Forward => basis.project(rows, walls),
                    Projection::Inner => basis.test(rows, walls),
                }
            }
            Kind::Untransformed => {}
        }
        if projection == Projection::Inner {
            scale *= self.diagonal_mass();
        }
        tile.store_from(to.port, to.index, self.mode_slots(), T::of(scale), rows);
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
                tile.load_to(from.port, from.index, self.0.kind.point_slots(), rows);
                self.analyse(tile, to, (projection, product), walls, rows);
            }
            Step::Backward => {
                self.synthesise(tile, from, product, rows);
                let scale = T::of(self.backward_unit());
                tile.store_from(to.port, to.index, self.0.kind.point_slots(), scale, rows);
            }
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
