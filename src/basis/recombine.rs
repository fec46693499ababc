//! Between plain coefficients `a` and those of a basis with conditions, `û`, on a tile.
//!
//! - `expand`: `a = Sᵀû`.
//! - `test`: the inner products `S H a`, with the norms `H`.
//! - `project`: the `û` nearest to `a`. The mass matrix `S H Sᵀ` would square the condition
//!   number, so this removes from `a` its part along the conditions and then undoes the stencil.
//!
//! Where the stencil has a parity, each is two problems with half as many terms.

use fearless_simd::Simd;
use qd::Quad;

use super::stencil::Stencil;
use crate::array::{Cx, Direct, Line, Pair, Real, Table, dispatch};
use crate::error::{Result, tabulate};

pub(super) struct Recombination {
    degrees: usize,
    dimension: usize,
    step: usize,
    /// The terms of the stencil after the first, at offsets `step`, `2·step` and so on.
    width: usize,
    /// For each degree `k`: the factor of `û_k-l·step` in `a_k`.
    incoming: Table,
    /// For each function: the stencil times the norms, with the leading term first.
    tested: Table,
    /// For each degree: the conditions, made orthonormal; and the same over the norms.
    conditions: Table,
    corrections: Table,
}

/// Runs a kernel that is compiled for the stencil's width, and for where its line lies.
macro_rules! specialised {
    ($this:ident . $kernel:ident ($tile:ident, $direct:ident, $write:literal)) => {
        specialised!($this.$kernel($tile, $direct, $write), 0 1 2 3 4)
    };
    ($this:ident . $kernel:ident ($tile:ident, $direct:ident, $write:literal), $($width:literal)+) => {{
        let tile = &mut $tile[..$this.degrees];
        match ($this.width, $direct.is_some()) {
            $(($width, false) => dispatch!(simd => $this.$kernel::<_, _, $width, false>(simd, Line::new(tile, $direct, $write))),
            ($width, true) => dispatch!(simd => $this.$kernel::<_, _, $width, true>(simd, Line::new(tile, $direct, $write))),)+
            _ => unreachable!("a stencil has at most four further terms"),
        }
    }};
}

impl Recombination {
    pub fn new(stencil: &Stencil, norms: &[Quad]) -> Result<Self> {
        let (degrees, dimension, step) = (norms.len(), stencil.dimension(), stencil.step());
        let width = stencil.conditions() / step;
        let incoming = Table::from_fn(degrees * width, |at| {
            let (k, offset) = (at / width, (at % width + 1) * step);
            let source = k.checked_sub(offset).filter(|&source| source < dimension);
            source.map_or(0.0, |source| stencil.entries(source)[offset].0)
        })?;
        let tested = Table::from_fn(dimension * (width + 1), |at| {
            let (k, offset) = (at / (width + 1), at % (width + 1) * step);
            (stencil.entries(k)[offset] * norms[k + offset]).0
        })?;
        let vectors = orthonormal_conditions(stencil, norms, width)?;
        let conditions = Table::from_fn(vectors.len(), |at| vectors[at].0)?;
        let corrections = Table::from_fn(vectors.len(), |at| (vectors[at] / norms[at / width]).0)?;
        Ok(Self { degrees, dimension, step, width, incoming, tested, conditions, corrections })
    }

    /// Reads `input` if it is given, and else the tile. Rows from `dimension` on must be zero.
    pub fn expand<T: Real>(&self, input: Option<&Direct<T>>, tile: &mut [Pair<T>]) {
        if self.width > 0 || input.is_some() {
            specialised!(self.expand_lanes(tile, input, false));
        }
    }

    /// Writes `dimension` rows to `output` if it is given, and else to the tile.
    pub fn test<T: Real>(&self, tile: &mut [Pair<T>], output: Option<&Direct<T>>) {
        specialised!(self.test_lanes(tile, output, true));
    }

    /// Writes as `test` does.
    pub fn project<T: Real>(&self, tile: &mut [Pair<T>], output: Option<&Direct<T>>) {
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
        for (k, factors) in self.tested.get::<T>().chunks_exact(W + 1).enumerate() {
            let mut sum = line.tile[k].get(simd).scale(factors[0]);
            for (l, &factor) in factors.iter().enumerate().skip(1) {
                sum = line.tile[k + l * self.step].get(simd).scale_add(factor, sum);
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

/// For each degree, `width` entries: the conditions on its parity, made orthonormal in `Σ a·b/h`
/// by Gram-Schmidt. Mirrored conditions coincide on one parity, and are taken once.
fn orthonormal_conditions(stencil: &Stencil, norms: &[Quad], width: usize) -> Result<Vec<Quad>> {
    let mut table = tabulate(norms.len() * width, |_| Quad::ZERO)?;
    let step = stencil.step();
    for parity in (0..step).filter(|_| width > 0) {
        let len = (norms.len() - parity).div_ceil(step);
        let values = tabulate(len, |i| stencil.conditions_of(parity + i * step))?;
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
            if after.0 > 1e-44 * before.0 && found.len() < width {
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
