//! Spaces made from others, whose ranks, spectral blocks and work memory they share.

use std::sync::Arc;

use super::Space;
use super::options::signature_of;
use crate::basis::{Basis, Padding};
use crate::error::{Result, ensure};
use crate::pencil::signature;

/// The most components that a space can have.
pub(crate) const MAX_COMPONENTS: usize = 256;

impl Space {
    /// The scalar space with other `bases`, such as another wall basis. Along each axis, the
    /// family, the size and the interval must stay, except that cosines and sines of the same
    /// slots may replace each other. Collective.
    pub fn derive(&self, bases: &[Basis]) -> Result<Self> {
        self.planned(|| self.with_bases(bases))
    }

    /// This space with the `padding` of each axis. Collective.
    pub fn padded(&self, padding: &[Padding]) -> Result<Self> {
        self.planned(|| {
            let (given, rank) = (padding.len(), self.rank());
            ensure!(given == rank, Argument, "there are {given} paddings for {rank} axes");
            let component = |bases: &Arc<[Basis]>| {
                let pad = |axis: usize| {
                    self.pad(&bases[axis], axis, padding[axis])
                        .map_err(|error| error.within(format_args!("axis {}", self.names()[axis])))
                };
                self.with_bases(&(0..rank).map(pad).collect::<Result<Vec<_>>>()?)
            };
            let components = self.bases.iter().map(component).collect::<Result<Vec<_>>>()?;
            Self::joined(&components.iter().collect::<Vec<_>>(), self.parts.clone())
        })
    }

    /// Pads one component's basis, to the largest grid that any component needs along `axis`.
    fn pad(&self, basis: &Basis, axis: usize, padding: Padding) -> Result<Basis> {
        if padding == Padding::None {
            return Ok(basis.clone());
        }
        let mut spec = basis.spec().padded(padding)?;
        for bases in self.bases.iter() {
            spec.points = spec.points.max(bases[axis].spec().padded(padding)?.points);
        }
        Basis::new(&spec)
    }

    /// The space of vectors with these scalar components, in the order x, y, z. They must be
    /// derived from one space, and have the same grid. Collective.
    pub fn vector(components: &[&Self]) -> Result<Self> {
        Self::first(components)?.planned(|| {
            ensure!(
                components.iter().all(|space| space.parts.is_empty()),
                Argument,
                "the components of a vector must be scalar spaces"
            );
            Self::joined(components, Arc::new([components.len()]))
        })
    }

    /// The space of several unknowns side by side, such as a velocity and a pressure. They must be
    /// derived from one space, and have the same grid. Collective.
    pub fn mixed(parts: &[&Self]) -> Result<Self> {
        let sizes = parts.iter().flat_map(|s| if s.parts.is_empty() { &[1] } else { &s.parts[..] });
        Self::first(parts)?.planned(|| Self::joined(parts, sizes.copied().collect()))
    }

    /// The scalar space of one component.
    pub fn component(&self, component: usize) -> Result<Self> {
        let count = self.components();
        ensure!(
            component < count,
            Argument,
            "component is {component} (counting from 0), but the space has {count}"
        );
        let bases = self.bases[component].clone();
        let (plan, signature) = (self.plan.clone(), signature_of(&bases));
        Ok(Self { plan, bases: Arc::new([bases]), parts: Arc::new([]), signature })
    }

    /// The space of some of the components. Local.
    pub(crate) fn select(&self, components: &[usize]) -> Self {
        let bases = components.iter().map(|&component| self.bases[component].clone()).collect();
        let signature = signature((self.signature, components));
        Self { plan: self.plan.clone(), bases, parts: Arc::new([components.len()]), signature }
    }

    /// This space without the conditions of its wall bases. Local.
    pub(crate) fn plain(&self) -> Result<Self> {
        let plain = |bases: &Arc<[Basis]>| bases.iter().map(Basis::plain).collect();
        let bases = self.bases.iter().map(plain).collect::<Result<_>>()?;
        Ok(Self { bases, signature: signature((self.signature, "plain")), ..self.clone() })
    }

    /// The space on the same grid with these bases for each of its scalar parts. They have no
    /// conditions, and this space's sizes. Local.
    pub(crate) fn with_components(&self, bases: Vec<Arc<[Basis]>>) -> Self {
        let signature = signature(bases.iter().map(|own| signature_of(own)).collect::<Vec<_>>());
        let parts = vec![1; bases.len()].into();
        Self { plan: self.plan.clone(), bases: bases.into(), parts, signature }
    }

    fn first<'a>(spaces: &[&'a Self]) -> Result<&'a Self> {
        ensure!(!spaces.is_empty(), Argument, "there are no spaces; expected at least one");
        Ok(spaces[0])
    }

    fn planned(&self, make: impl FnOnce() -> Result<Self>) -> Result<Self> {
        self.team().plan(|_| make().map(|space| (space.signature, space)))
    }

    fn with_bases(&self, bases: &[Basis]) -> Result<Self> {
        let (given, rank) = (bases.len(), self.rank());
        ensure!(given == rank, Argument, "there are {given} bases for {rank} axes");
        let sizes = |basis: &Basis| (basis.spec().n, basis.spectral_len(), basis.spec().interval());
        let essence = |basis: &Basis| (basis.family(), sizes(basis));
        for ((new, old), name) in bases.iter().zip(&*self.bases[0]).zip(self.names()) {
            ensure!(
                new.spec().has_modes_of(old.spec()) && sizes(new) == sizes(old),
                Argument,
                "axis {name} has the family, size, stored modes and interval {:?}; expected {:?}",
                essence(new),
                essence(old)
            );
        }
        Self::scalar(&self.plan.frame, bases)
    }

    /// Checks that `other` is related to this space, and has the same points.
    pub(super) fn check_same_grid(&self, other: &Self) -> Result<()> {
        ensure!(
            self.is_related(other),
            Argument,
            "the spaces were made separately; expected all to be derived from one"
        );
        for (axis, name) in self.names().iter().enumerate() {
            let grid = |space: &Self| {
                (space.basis(0, axis).physical_len(), space.basis(0, axis).spec().quadrature)
            };
            ensure!(
                grid(self).0 == grid(other).0
                    && (grid(self).1 == grid(other).1 || self.basis(0, axis).waves().is_some()),
                Argument,
                "the spaces have the points {:?} and {:?} along {name}; expected the same",
                grid(self),
                grid(other)
            );
        }
        Ok(())
    }

    fn joined(spaces: &[&Self], parts: Arc<[usize]>) -> Result<Self> {
        spaces.iter().try_for_each(|space| spaces[0].check_same_grid(space))?;
        let bases: Arc<[_]> = spaces.iter().flat_map(|space| space.bases.iter().cloned()).collect();
        let count = bases.len();
        ensure!(
            count <= MAX_COMPONENTS,
            Argument,
            "there are {count} components; the limit is {MAX_COMPONENTS}"
        );
        let signature = signature((spaces.iter().map(|s| s.signature).collect::<Vec<_>>(), &parts));

        Ok(Self { plan: spaces[0].plan.clone(), bases, parts, signature })
    }
}
