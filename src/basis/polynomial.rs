//! Chebyshev and Legendre bases: `u = Σ û_k φ_k + Σ g_i λ_i`, with the wall values `g` in the last
//! slots of a line and the liftings `λ`.

use std::sync::OnceLock;

use qd::Quad;

use super::quadrature::{Rule, chebyshev_sample, norm};
use super::recombine::Recombination;
use super::stencil::Stencil;
use super::{BasisSpec, Family, MAX_CONDITIONS, Projection, Quadrature};
use crate::array::{Cx, Pair, Real, Slots, Table, dispatch};
use crate::error::{Result, tabulate};
use crate::kernel::{Ends, Fft, GaussCosine, LobattoCosine, Sampled};

/// Up to this many points, a matrix is faster than an FFT that has no lane kernel.
const DENSE_LIMIT: usize = 280;

/// The wall values of a tile's lines, in the order of the conditions.
pub(crate) type Walls<T> = [Pair<T>; MAX_CONDITIONS];

pub(crate) struct Polynomial {
    spec: BasisSpec,
    pub(super) rule: Rule,
    stencil: Stencil,
    norms: Vec<Quad>,
    recombination: Recombination,
    transform: Transform,
    /// For each degree, the two factors of the derivative's recurrence.
    derivative: Table,
    /// For each degree, what the conditions give for `P_k`, if the basis has wall values.
    wall_table: Table,
}

/// Between values and plain coefficients.
enum Transform {
    Gauss(GaussCosine, Slots),
    Lobatto(LobattoCosine),
    /// Made at first use, as it takes O(n²) memory.
    Sampled(OnceLock<Sampled>),
}

impl Polynomial {
    pub(super) fn new(spec: &BasisSpec) -> Result<Self> {
        let BasisSpec { family, quadrature, .. } = *spec;
        let (points, degrees) = (spec.grid_len(), spec.retained_len());
        let stencil = Stencil::new(spec)?;
        let half_length = Quad::from(spec.length() / 2.0);
        let norms = tabulate(degrees, |k| norm(family, quadrature, points, k) * half_length)?;
        let period = points - usize::from(quadrature == Quadrature::Lobatto);
        let transform = match quadrature {
            _ if family == Family::Legendre => Transform::Sampled(OnceLock::new()),
            _ if points <= DENSE_LIMIT && !Fft::has_lane_kernel(period) => {
                Transform::Sampled(OnceLock::new())
            }
            Quadrature::Lobatto => Transform::Lobatto(LobattoCosine::new(points)?),
            Quadrature::Gauss => {
                let cosine = GaussCosine::new(points)?;
                let slots = Slots::new(points, |j| 2 * cosine.position(j))?;
                Transform::Gauss(cosine, slots)
            }
        };
        // a'_k = outer_k · Σ inner_j a_j, over j = k + 1, k + 3, ...
        let factors = |k: usize| match family {
            Family::Legendre => [1.0, (2 * k + 1) as f64 / half_length.0],
            _ => [k as f64, if k == 0 { 1.0 } else { 2.0 } / half_length.0],
        };
        let live = spec.wall_values.as_ref().map_or(0, Vec::len);
        let at_wall = |at: usize| stencil.conditions_of(at / live)[at % live].0;
        Ok(Self {
            wall_table: Table::from_fn(degrees * live, at_wall)?,
            spec: spec.clone(),
            rule: Rule::new(family, quadrature, points)?,
            recombination: Recombination::new(&stencil, &norms)?,
            derivative: Table::from_fn(2 * spec.n, |at| factors(at / 2)[at % 2])?,
            stencil,
            norms,
            transform,
        })
    }

    pub fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    /// The discrete norm `Σ w_j P_k(x_j)²` on the true interval, for each degree in use.
    pub fn norms(&self) -> &[Quad] {
        &self.norms
    }

    /// The number of plain polynomials in use.
    pub fn degrees(&self) -> usize {
        self.norms.len()
    }

    /// Where a line holds its wall values. Empty if the basis is homogeneous.
    pub fn wall_slots(&self) -> std::ops::Range<usize> {
        self.spec.n - self.spec.wall_values.as_ref().map_or(0, Vec::len)..self.spec.n
    }

    /// The basis's own wall values, times `factor(lane)`.
    pub fn constant_walls<T: Real>(&self, factors: impl Iterator<Item = f64>) -> Walls<T> {
        let mut walls = Walls::<T>::default();
        for (lane, factor) in factors.take(T::LANES).enumerate() {
            for (wall, value) in walls.iter_mut().zip(self.spec.wall_values.iter().flatten()) {
                wall.re[lane] = T::of(value * factor);
            }
        }
        walls
    }

    /// Turns the first `n` pairs from this basis's coefficients into those of `P_k`.
    pub fn expand<T: Real>(&self, tile: &mut [Pair<T>]) {
        let (line, slots) = (&mut tile[..self.spec.n], self.wall_slots());
        let walls = (!slots.is_empty()).then(|| {
            let mut walls = Walls::<T>::default();
            walls[..slots.len()].copy_from_slice(&line[slots]);
            walls
        });
        line[self.stencil.dimension()..].fill(Pair::default());
        self.recombination.expand(None, line);
        self.scale_zeroth(line, 0.5);
        if let Some(walls) = &walls {
            self.lift(line, walls, 1.0);
        }
    }

    /// Turns the first `n` pairs from coefficients of `P_k` into those of the nearest function in
    /// this basis that has the given wall values. Without any, they are zero.
    pub fn project<T: Real>(&self, tile: &mut [Pair<T>], walls: Option<&Walls<T>>) {
        if let Some(walls) = walls.filter(|_| !self.wall_slots().is_empty()) {
            self.lift(tile, walls, -1.0);
        }
        self.recombination.project(tile, None);
        self.scale_zeroth(tile, 2.0);
        self.finish(tile, walls);
    }

    /// Turns the first `n` pairs from coefficients of `P_k` into inner products with each `φ_k`,
    /// and puts the wall values in their slots.
    pub fn test<T: Real>(&self, tile: &mut [Pair<T>], walls: Option<&Walls<T>>) {
        self.recombination.test(tile, None);
        self.finish(tile, walls);
    }

    /// The wall values of the series whose coefficients of `P_k` are in the tile.
    pub fn own_walls<T: Real>(&self, tile: &[Pair<T>]) -> Walls<T> {
        let mut walls = Walls::<T>::default();
        let count = self.wall_slots().len();
        let values = self.wall_table.get::<T>();
        dispatch!(simd => for (i, wall) in walls.iter_mut().enumerate().take(count) {
            let mut sum = Cx::zero(simd);
            for (k, pair) in tile[..self.degrees()].iter().enumerate().rev() {
                sum = pair.get(simd).scale_add(values[k * count + i], sum);
            }
            wall.set(sum);
        });
        walls
    }

    /// Differentiates the series whose coefficients of `P_k` are the first `n` pairs.
    pub fn differentiate<T: Real>(&self, tile: &mut [Pair<T>]) {
        let (factors, _) = self.derivative.get::<T>().as_chunks::<2>();
        dispatch!(simd => {
            let (mut other_parity, mut same_parity) = (Cx::zero(simd), Cx::zero(simd));
            for (pair, &[inner, outer]) in tile[..factors.len()].iter_mut().zip(factors).rev() {
                let sum = pair.get(simd).scale_add(inner, same_parity);
                pair.set(other_parity.scale(outer));
                (other_parity, same_parity) = (sum, other_parity);
            }
        });
    }

    fn finish<T: Real>(&self, tile: &mut [Pair<T>], walls: Option<&Walls<T>>) {
        tile[self.stencil.dimension()..self.spec.n].fill(Pair::default());
        if let Some(walls) = walls {
            let slots = self.wall_slots();
            tile[slots.clone()].copy_from_slice(&walls[..slots.len()]);
        }
    }

    fn lift<T: Real>(&self, line: &mut [Pair<T>], walls: &Walls<T>, sign: f64) {
        dispatch!(simd => for (lifting, wall) in self.stencil.liftings().iter().zip(walls) {
            for (pair, factor) in line.iter_mut().zip(lifting) {
                let sum = wall.get(simd).scale_add(T::of(sign * factor.0), pair.get(simd));
                pair.set(sum);
            }
        });
    }

    fn scale_zeroth<T: Real>(&self, line: &mut [Pair<T>], factor: f64) {
        if self.spec.doubled_zeroth {
            line[0].scale(T::of(factor));
        }
    }

    /// Makes the tables that transforms need. Call it before `analyse` or `synthesise`.
    pub(super) fn prepare(&self) -> Result<()> {
        let Transform::Sampled(sampled) = &self.transform else { return Ok(()) };
        if sampled.get().is_some() {
            return Ok(());
        }
        let BasisSpec { family, quadrature, .. } = self.spec;
        let (weights, points) = (&self.rule.weights, self.spec.grid_len());
        let norms = tabulate(self.degrees(), |k| norm(family, quadrature, points, k).0)?;
        let made = if family == Family::Legendre {
            let samples = self.rule.legendre_samples(norms.len())?;
            Sampled::new(weights, &norms, |k, j| samples[k * points.div_ceil(2) + j])?
        } else {
            Sampled::new(weights, &norms, |k, j| chebyshev_sample(quadrature, points, k, j))?
        };
        sampled.get_or_init(|| made);
        Ok(())
    }

    pub(super) fn room(&self) -> usize {
        match &self.transform {
            Transform::Gauss(cosine, _) => cosine.room(),
            Transform::Lobatto(cosine) => cosine.room(),
            Transform::Sampled(_) => Sampled::room(self.spec.grid_len()),
        }
    }

    pub(super) fn point_slots(&self) -> Option<&Slots> {
        match &self.transform {
            Transform::Gauss(_, slots) => Some(slots),
            _ => None,
        }
    }

    /// Whether transforms can use values, and coefficients, where they lie.
    pub(super) fn can_be_direct(&self) -> [bool; 2] {
        let points =
            matches!(&self.transform, Transform::Gauss(cosine, _) if cosine.can_be_direct());
        [points, self.wall_slots().is_empty() && !self.spec.doubled_zeroth]
    }

    /// From values to coefficients or inner products.
    pub(super) fn analyse<T: Real>(
        &self,
        projection: Projection,
        walls: Option<&Walls<T>>,
        ends: Ends<T>,
        tile: &mut [Pair<T>],
    ) {
        match &self.transform {
            Transform::Gauss(cosine, _) => cosine.analyse(ends.points, tile),
            Transform::Lobatto(cosine) => cosine.analyse(tile),
            Transform::Sampled(sampled) => sampled.get().expect("prepared").analyse(tile),
        }
        match (projection, ends.modes) {
            (Projection::Forward, None) => self.project(tile, walls),
            (Projection::Inner, None) => self.test(tile, walls),
            (Projection::Forward, modes) => self.recombination.project(tile, modes),
            (Projection::Inner, modes) => self.recombination.test(tile, modes),
        }
        ends.modes.inspect(|modes| modes.clear(self.stencil.dimension()..self.spec.n));
    }

    /// From coefficients to values.
    pub(super) fn synthesise<T: Real>(&self, ends: Ends<T>, tile: &mut [Pair<T>]) {
        match ends.modes {
            None => self.expand(tile),
            modes => self.recombination.expand(modes, tile),
        }
        tile[self.degrees()..self.spec.grid_len()].fill(Pair::default());
        match &self.transform {
            Transform::Gauss(cosine, _) => cosine.synthesise(tile, ends.points),
            Transform::Lobatto(cosine) => cosine.synthesise(tile),
            Transform::Sampled(sampled) => sampled.get().expect("prepared").synthesise(tile),
        }
    }
}
