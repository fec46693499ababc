//! Components that depend on each other, and their system along the line axis.

use std::sync::Arc;

use num_complex::Complex64;

use super::eigenbasis::Eigenbasis;
use super::products::{Lines, Product, Symbols};
use super::{SolverInfo, SolverMethod};
use crate::array::Index;
use crate::basis::{Basis, Purpose, Slots};
use crate::error::{Error, Result, ensure, error};
use crate::matrix::{
    Balance, Gauge, Lanes, LineSystem, Link, Load, MOST_LANES, Structured, first_lanes, keep_lanes,
    rescale,
};
use crate::simd::{Pair, Real};
use crate::space::{Side, Space};

pub(super) struct Group {
    pub components: Vec<usize>,
    /// One for each wall axis but the line's, which makes its matrices diagonal.
    pub eigenbases: Vec<Eigenbasis>,
    /// The terms, with diagonal matrices along all axes but the line's.
    pub products: Vec<Product>,
    space: Space,
    line: usize,
    /// Whether all components use the same modes along the other axes.
    shares_modes: bool,
    symbols: Symbols,
    system: LineSystem,
    balance: Balance,
    /// The unit of each component. Pivots are chosen by comparing the terms of an equation, which
    /// means nothing in the caller's units.
    units: Vec<f64>,
}

impl Group {
    /// Plans the solves along `axes[0]`, with the other wall `axes` made diagonal.
    pub fn new(
        space: &Space,
        components: &[usize],
        all: &[Product],
        axes: &[usize],
    ) -> Result<Self> {
        let mut products: Vec<_> =
            all.iter().filter_map(|product| product.between(components, components)).collect();
        let (line, bases) = (axes[0], space.bases_of(components[0]));
        let is_as_long = |&c: &usize| {
            axes.iter().all(|&d| space.basis(c, d).dimension() == bases[d].dimension())
        };
        ensure!(
            axes.len() == 1 || components.iter().all(is_as_long),
            Unsupported,
            "coupled components have no eigenbasis in common"
        );
        let diagonal: Vec<_> = (0..space.rank()).filter(|&axis| axis != line).collect();
        let is_like_first = |component: &usize| {
            let dropped = |basis: &Basis| basis.gaps(Slots::Free, Purpose::Transform);
            diagonal.iter().all(|&d| dropped(space.basis(*component, d)) == dropped(&bases[d]))
        };
        let shares_modes = components.iter().all(is_like_first);
        let plane = space.rank() == 2 && components.len() == 1;
        let eigenbasis = |&axis: &usize| Eigenbasis::new(&mut products, axis, &bases[axis], plane);
        let eigenbases = axes[1..].iter().map(eigenbasis).collect::<Result<_>>()?;
        let (pieces, symbols) = Symbols::new(&products, line, diagonal);
        let mut layouts: Vec<_> =
            components.iter().map(|&c| space.basis(c, line).layout()).collect();
        if axes.len() > 1 {
            // Wall values along several axes are taken to the right-hand side beforehand.
            layouts.iter_mut().for_each(|layout| layout.walls = layout.len..layout.len);
        }
        let gauge = components.iter().map(|&c| space.basis(c, line).gauge()).max();
        // On a line that lacks one of the components, no equation sees any of its unknowns.
        let gauge = gauge.filter(|_| shares_modes).unwrap_or(Gauge::Any);
        let lines = space.region(Side::Spectral).with(line, 0, 1).len();
        let load = Load { threads: space.threads(), lines };
        let system = LineSystem::new(pieces, layouts, gauge, load)?;
        let link = |&Product { test, trial, .. }: &Product| Link {
            test,
            trial,
            size: 0.0,
            has_eigenvalue: false,
        };
        let balance = Balance::new(components.len(), products.iter().map(link).collect());
        let (units, components, space) =
            (vec![1.0; components.len()], components.to_vec(), space.clone());
        Ok(Self {
            components,
            eigenbases,
            products,
            space,
            line,
            shares_modes,
            symbols,
            system,
            balance,
            units,
        })
    }

    /// Chooses the units of the components for these scales.
    pub fn choose_units(&mut self, scales: &[Complex64]) {
        if self.components.len() > 1 {
            self.balance.resize(self.products.iter().map(|p| (scales[p.term] * p.unit).l1_norm()));
            self.units.iter_mut().enumerate().for_each(|(c, unit)| *unit = self.balance.unknown(c));
        }
    }

    /// The length of one component's line.
    pub fn len(&self) -> usize {
        self.bases()[self.line].spectral_len()
    }

    pub fn bases(&self) -> &[Basis] {
        self.space.bases_of(self.components[0])
    }

    /// The pairs of scratch that [`Group::solve`] needs.
    pub fn scratch(&self) -> usize {
        2 * self.symbols.len() + self.system.scratch()
    }

    /// Solves a strip in place. Lines of modes that are not in use become zero.
    pub fn solve<T: Real>(
        &self,
        scales: &[Complex64],
        lines: &Lines,
        rows: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        let (c, scratch) = scratch.split_at_mut(self.symbols.len());
        let (annexes, scratch) = scratch.split_at_mut(self.symbols.len());
        let live = self.clear_unused(lines, rows);
        if live != 0 {
            self.symbols.evaluate_in_units(scales, |trial| self.units[trial], lines, [c, annexes]);
            let rescaled = || self.units.iter().enumerate().filter(|(_, unit)| **unit != 1.0);
            for (position, unit) in rescaled() {
                let slots = self.space.basis(self.components[position], self.line).layout().walls;
                rescale(&[unit.recip(); MOST_LANES], &mut rows[position * self.len()..][slots]);
            }
            if let Some(lane) = self.system.solve([c, annexes], live, rows, scratch)? {
                return Err(self.singular(&lines.index(lane)));
            }
            for (position, &unit) in rescaled() {
                rescale(&[unit; MOST_LANES], &mut rows[position * self.len()..][..self.len()]);
            }
        }
        if live != first_lanes(lines.count) || !self.shares_modes {
            self.clear_unused(lines, rows);
        }
        Ok(())
    }

    /// Clears each component in the lines of modes that it does not use, and gives the lines that
    /// some component uses.
    fn clear_unused<T: Real>(&self, lines: &Lines, rows: &mut [Pair<T>]) -> Lanes {
        let (mut own, mut live) = (0, 0);
        for (position, line) in rows.chunks_mut(self.len()).enumerate() {
            if position == 0 || !self.shares_modes {
                let bases = self.space.bases_of(self.components[position]);
                own = lines.select(bases, &[self.line], Slots::Free);
            }
            if own != first_lanes(lines.count) {
                keep_lanes(own, line);
            }
            live |= own;
        }
        live
    }

    /// Whether the line at `index` gets a zero for the constant of the component at `position`.
    pub fn fixes_constant(&self, position: usize, scales: &[Complex64], index: &Index) -> bool {
        self.system.fixes_constant(position, |piece| self.symbols.is_present(piece, scales, index))
    }

    /// Checks that a term acts on each of its components that is `among` these.
    pub fn check_present(&self, scales: &[Complex64], among: &[usize]) -> Result<()> {
        for (position, component) in
            self.components.iter().enumerate().filter(|(_, c)| among.contains(c))
        {
            ensure!(
                self.products
                    .iter()
                    .any(|p| p.trial == position && scales[p.term] != Complex64::ZERO),
                Singular,
                "the operator is singular: no term with a coefficient other than zero acts on \
                 component {component} (counting from 0) of the unknown"
            );
        }
        Ok(())
    }

    /// Whether a solve costs O(N³) for each line.
    pub fn is_dense(&self) -> bool {
        self.system.is_dense()
    }

    /// Its cost is summed over its components.
    pub fn info(&self) -> SolverInfo {
        let count = self.components.len() as f64;
        let along = || self.products.iter().map(|product| &product.factors[self.line]);
        let width =
            along().map(|m| m.diagonals.len() + 2 * m.tails.len()).max().unwrap_or(0) as f64;
        let unknowns = count * self.bases()[self.line].dimension() as f64;
        let (method, line) = match () {
            () if self.is_dense() => (SolverMethod::Dense, unknowns * unknowns / 3.0),
            () if count * width <= 1.0 => (SolverMethod::Diagonal, 1.0),
            () => (SolverMethod::Banded, (count * width).powi(2) / 2.0 + 2.0 * count * width),
        };
        let method = if self.eigenbases.is_empty() { method } else { SolverMethod::Separable };
        let across: f64 = self.eigenbases.iter().map(Eigenbasis::cost).sum();
        SolverInfo::direct(method, count * (line + across))
    }

    fn singular(&self, index: &Index) -> Error {
        let (what, hint) = match self.components.len() {
            1 => ("operator", ""),
            _ => ("coupled system", ". If it has a pressure, that should retain two modes fewer"),
        };
        let periodic = self
            .bases()
            .iter()
            .enumerate()
            .filter(|(axis, basis)| *axis != self.line && basis.has_wavenumbers());
        let modes = periodic.map(|(axis, basis)| {
            format!("{} along {}", basis.wavenumbers()[index[axis]], self.space.names()[axis])
        });
        match modes.collect::<Vec<_>>().join(", ") {
            modes if modes.is_empty() => error!(Singular, "the {what} is singular{hint}"),
            modes => error!(Singular, "the {what} is singular for the wavenumbers {modes}{hint}"),
        }
    }

    /// The matrices along the line, each with its scale, of the terms whose matrix along `axis` is
    /// `factor`.
    pub fn partners<'a>(
        &'a self,
        scales: &'a [Complex64],
        axis: usize,
        factor: &'a Arc<Structured>,
    ) -> impl Iterator<Item = (Complex64, &'a Structured)> {
        let own = self.products.iter().filter(move |p| Arc::ptr_eq(&p.factors[axis], factor));
        own.map(|product| (scales[product.term] * product.unit, &*product.factors[self.line]))
    }
}
