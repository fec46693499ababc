//! Between plain coefficients `a` and those of a basis with conditions, `û`, on a tile.
//!
//! - `expand`: `a = Sᵀû`.
//! - `test`: the inner products `S H a`, with the norms `H`.
//! - `project`: the `û` nearest to `a`. The mass matrix `S H Sᵀ` would square the condition
//!   number, so this removes from `a` its part along the conditions and then undoes the stencil.
//!
//! Where the stencil has a parity, each is two problems with half as many terms.
//!
//! The kernels and their tables take the degrees in the order that makes `S` triangular, with ones
//! on its diagonal. That is the natural order but for a few swaps, and for most stencils none.

use fearless_simd::Simd;
use qd::Quad;

use super::MAX_CONDITIONS;
use super::stencil::{MAX_WIDTH, Stencil};
use crate::array::{Cx, Direct, Line, Pair, Real, Table, dispatch};
use crate::error::{Result, tabulate};

pub(super) struct Recombination {
    degrees: usize,
    dimension: usize,
    step: usize,
    /// The terms of the stencil after the first, at offsets `step`, `2·step` and so on.
    width: usize,
    /// The pairs of rows to exchange, one after the other, to put the degrees in triangular order.
    swaps: Vec<[usize; 2]>,
    /// For each row `k`: the factor of `û_k-l·step` in `a_k`.
    incoming: Table,
    /// For each function: the stencil times the norms, with the leading term first.
    tested: Table,
    /// For each row: the conditions, made orthonormal; and the same over the norms.
    conditions: Table,
    corrections: Table,
}

/// Runs a kernel that is compiled for the stencil's width, and for where its line lies.
macro_rules! specialised {
    ($this:ident . $kernel:ident ($tile:ident, $direct:ident, $write:literal)) => {
        specialised!($this.$kernel($tile, $direct, $write), 0 1 2 3 4 8)
    };
    ($this:ident . $kernel:ident ($tile:ident, $direct:ident, $write:literal), $($width:literal)+) => {{
        let tile = &mut $tile[..$this.degrees];
        match ($this.width, $direct.is_some()) {
            $(($width, false) => dispatch!(simd => $this.$kernel::<_, _, $width, false>(simd, Line::new(tile, $direct, $write))),
            ($width, true) => dispatch!(simd => $this.$kernel::<_, _, $width, true>(simd, Line::new(tile, $direct, $write))),)+
            _ => unreachable!("a stencil's width is 0 to 4, or the largest"),
        }
    }};
}

impl Recombination {
    pub fn new(stencil: &Stencil, norms: &[Quad]) -> Result<Self> {
        let (degrees, dimension, step) = (norms.len(), stencil.dimension(), stencil.step());
        let order = stencil.triangular_order()?;
        let mut rows = tabulate(degrees, |_| 0)?;
        order.iter().enumerate().for_each(|(row, &degree)| rows[degree] = row);
        let reach = |k: usize| stencil.terms(k).map(|(degree, _)| rows[degree] - k).max();
        let width = match (0..dimension).filter_map(reach).fold(stencil.conditions(), usize::max) {
            reach if reach / step <= MAX_CONDITIONS => reach / step,
            _ => MAX_WIDTH,
        };
        let term = |k: usize, offset: usize| stencil.terms(k).find(|t| rows[t.0] == k + offset);
        let incoming = Table::from_fn(degrees * width, |at| {
            let (k, offset) = (at / width, (at % width + 1) * step);
            let source = k.checked_sub(offset).filter(|&source| source < dimension);
            source.and_then(|source| term(source, offset)).map_or(0.0, |(_, factor)| factor.0)
        })?;
        let tested = Table::from_fn(dimension * (width + 1), |at| {
            let (k, offset) = (at / (width + 1), at % (width + 1) * step);
            term(k, offset).map_or(0.0, |(degree, factor)| (factor * norms[degree]).0)
        })?;
        let vectors = orthonormal_conditions(stencil, norms, width)?;
        let vector = |at: usize| vectors[order[at / width] * width + at % width];
        let conditions = Table::from_fn(vectors.len(), |at| vector(at).0)?;
        let corrections =
            Table::from_fn(vectors.len(), |at| (vector(at) / norms[order[at / width]]).0)?;
        let swaps = swaps_to(rows);
        Ok(Self {
            degrees,
            dimension,
            step,
            width,
            swaps,
            incoming,
            tested,
            conditions,
            corrections,
        })
    }

    /// Reads `input` if it is given, and else the tile. Rows from `dimension` on must be zero.
    pub fn expand<T: Real>(&self, input: Option<&Direct<T>>, tile: &mut [Pair<T>]) {
        if self.width > 0 || input.is_some() {
            specialised!(self.expand_lanes(tile, input, false));
        }
        self.swaps.iter().rev().for_each(|&[a, b]| tile.swap(a, b));
    }

    /// Writes `dimension` rows to `output` if it is given, and else to the tile.
    pub fn test<T: Real>(&self, tile: &mut [Pair<T>], output: Option<&Direct<T>>) {
        self.swaps.iter().for_each(|&[a, b]| tile.swap(a, b));
        specialised!(self.test_lanes(tile, output, true));
    }

    /// Writes as `test` does.
    pub fn project<T: Real>(&self, tile: &mut [Pair<T>], output: Option<&Direct<T>>) {
        self.swaps.iter().for_each(|&[a, b]| tile.swap(a, b));
        if self.width > 0 || output.is_some() {
            specialised!(self.project_lanes(tile, output, true));
        }
    }

    #[inline(always)]
    fn expand_lanes<S: Simd, T: Real, const W: usize, const DIRECT: bool>(
        &self,
        simd: S,
        line: Line<T, DIRECT>,
    ) {
        let incoming = self.incoming.get::<T>();
        for parity in 0..self.step {
            let mut earlier = [Cx::zero(simd); W];
            for k in (parity..line.tile.len()).step_by(self.step) {
                let own = line.input(simd, k);
                let mut sum = own;
                for (value, &factor) in earlier.iter().zip(row::<T, W>(incoming, k)) {
                    sum = value.scale_add(factor, sum);
                }
                line.tile[k].set(sum);
                push(&mut earlier, own);
            }
        }
    }

    #[inline(always)]
    fn test_lanes<S: Simd, T: Real, const W: usize, const DIRECT: bool>(
        &self,
        simd: S,
        mut line: Line<T, DIRECT>,
    ) {
        // The last functions of a widened stencil have factors of zero past the last row.
        let last = line.tile.len() - 1;
        for (k, factors) in self.tested.get::<T>().chunks_exact(W + 1).enumerate() {
            let mut sum = line.tile[k].get(simd).scale(factors[0]);
            for (l, &factor) in factors.iter().enumerate().skip(1) {
                sum = line.tile[last.min(k + l * self.step)].get(simd).scale_add(factor, sum);
            }
            line.output(k, sum);
        }
    }

    #[inline(always)]
    fn project_lanes<S: Simd, T: Real, const W: usize, const DIRECT: bool>(
        &self,
        simd: S,
        mut line: Line<T, DIRECT>,
    ) {
        let (conditions, corrections) = (self.conditions.get::<T>(), self.corrections.get::<T>());
        let incoming = self.incoming.get::<T>();
        for parity in 0..self.step {
            let mut excess = [Cx::zero(simd); W];
            for k in (parity..line.tile.len()).step_by(self.step) {
                let value = line.tile[k].get(simd);
                for (sum, &factor) in excess.iter_mut().zip(row::<T, W>(conditions, k)) {
                    *sum = value.scale_add(factor, *sum);
                }
            }
            let mut earlier = [Cx::zero(simd); W];
            for k in (parity..self.dimension).step_by(self.step) {
                let mut value = line.tile[k].get(simd);
                for (sum, &factor) in excess.iter().zip(row::<T, W>(corrections, k)) {
                    value = sum.scale_add(-factor, value);
                }
                // The latest coefficient comes last, as the next one has to wait for it.
                for (known, &factor) in earlier.iter().zip(row::<T, W>(incoming, k)).rev() {
                    value = known.scale_add(-factor, value);
                }
                line.output(k, value);
                push(&mut earlier, value);
            }
        }
    }
}

#[inline(always)]
fn row<T, const W: usize>(table: &[T], k: usize) -> &[T] {
    &table[k * W..][..W]
}

/// Puts `value` first, and drops the last.
#[inline(always)]
fn push<V: Copy, const W: usize>(window: &mut [V; W], value: V) {
    let old = *window;
    for (l, slot) in window.iter_mut().enumerate() {
        *slot = if l == 0 { value } else { old[l - 1] };
    }
}

/// The exchanges that take each row `i` to `places[i]`.
fn swaps_to(mut places: Vec<usize>) -> Vec<[usize; 2]> {
    let mut swaps = Vec::new();
    for row in 0..places.len() {
        while places[row] != row {
            let place = places[row];
            places.swap(row, place);
            swaps.push([row, place]);
        }
    }
    swaps
}

/// For each degree, `width` entries: the conditions on its parity, made orthonormal in `Σ a·b/h`
/// by Gram-Schmidt. Mirrored conditions coincide on one parity, and are taken once.
fn orthonormal_conditions(stencil: &Stencil, norms: &[Quad], width: usize) -> Result<Vec<Quad>> {
    let mut table = tabulate(norms.len() * width, |_| Quad::ZERO)?;
    let step = stencil.step();
    for parity in (0..step).filter(|_| width > 0) {
        let len = (norms.len() - parity).div_ceil(step);
        let values = tabulate(len, |i| stencil.scaled_conditions_of(parity + i * step))?;
        let dot = |a: &[Quad], b: &[Quad]| {
            (0..len).fold(Quad::ZERO, |sum, i| sum + a[i] * b[i] / norms[parity + i * step])
        };
        let mut found: Vec<Vec<Quad>> = Vec::new();
        for vector in (0..stencil.conditions()).map(|c| tabulate(len, |i| values[i][c])) {
            let mut vector = vector?;
            let before = dot(&vector, &vector);
            for known in &found {
                let along = dot(&vector, known);
                vector.iter_mut().zip(known).for_each(|(x, &y)| *x -= along * y);
            }
            let after = dot(&vector, &vector);
            if after.0 > 1e-44 * before.0 && found.len() < stencil.conditions() / step {
                let scale = after.sqrt().recip();
                for (i, x) in vector.iter_mut().enumerate() {
                    *x *= scale;
                    table[(parity + i * step) * width + found.len()] = *x;
                }
                found.push(vector);
            }
        }
    }
    Ok(table)
}
