//! LU without pivoting for the Helmholtz and biharmonic shapes, factorising as it solves.
//!
//! A row has `K` entries on each side of the diagonal, `STEP` columns apart, and an upper tail of
//! rank `K`. Taking one such row from another leaves the same shape, with new weights for the
//! tail. With `STEP = 2` the even and odd unknowns are separate systems; their rows alternate, so
//! each hides the latency of the other's division. Real and imaginary parts share the factors.

use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask};

use super::{Lanes, Piece, Structured, Tail, first_lanes};
use crate::error::{Result, tabulate};
use crate::simd::{Cx, Pair, Real, Row, Table, dispatch, parts, registers};
use crate::strip::Prefetcher;

/// The largest `K`.
const MOST: usize = 2;

/// The range of a diagonal entry over its pivot that a definite operator stays in. A small ratio
/// means growth, a negative one an indefinite operator, and a large one a nearly singular block.
const SAFE_RATIOS: [f64; 2] = [0.25, 1024.0];

#[derive(Clone, Copy, Debug)]
enum Shape {
    /// `K = 1`, `STEP = 2`.
    Helmholtz,
    /// `K = 2`, `STEP = 2`.
    Biharmonic,
    /// `K = 2`, `STEP = 1`: second order, with unlike walls or a first derivative.
    Unsymmetric,
}

impl Shape {
    fn k_and_step(self) -> (usize, usize) {
        match self {
            Self::Helmholtz => (1, 2),
            Self::Biharmonic => (2, 2),
            Self::Unsymmetric => (2, 1),
        }
    }
}

/// Where the band of `k + 1` pieces ends in a row of the table. The `k` left and the `k` right
/// factors of the tails follow.
const fn band_len(k: usize) -> usize {
    (k + 1) * (2 * k + 1)
}

const fn table_len(k: usize) -> usize {
    band_len(k) + 2 * k
}

/// A row of U over its pivot: `k` entries, `k` weights of the tail, and the right-hand side.
const fn factor_len(k: usize) -> usize {
    2 * k + 2
}

#[derive(Debug)]
pub(super) struct Definite {
    shape: Shape,
    n: usize,
    /// The rows, and after them enough zeros to look ahead into.
    table: Table,
    /// The piece that each rank of the tail belongs to.
    owners: Vec<usize>,
}

impl Definite {
    /// A solver for `n` unknowns, if the pieces have one of the shapes.
    pub fn new(pieces: &[Piece], n: usize) -> Result<Option<Self>> {
        for shape in [Shape::Helmholtz, Shape::Biharmonic, Shape::Unsymmetric] {
            let (k, step) = shape.k_and_step();
            let tails = pieces.iter().map(|piece| ranks(&piece.matrix, k, step));
            let Some(tails) = tails.collect::<Option<Vec<_>>>() else { continue };
            let owners = tails.iter().enumerate().flat_map(|(t, ranks)| vec![t; ranks.len()]);
            let owners: Vec<_> = owners.collect();
            if pieces.len() > k + 1 || owners.len() > k {
                continue;
            }
            let mut table = tabulate((n + step * k) * table_len(k), |_| 0.0)?;
            for (i, row) in table.chunks_mut(table_len(k)).take(n).enumerate() {
                for (band, piece) in row.chunks_mut(2 * k + 1).zip(pieces) {
                    for (d, entry) in band.iter_mut().enumerate() {
                        *entry = piece.matrix.entry(i, (i + step * d).wrapping_sub(step * k));
                    }
                }
                for (r, rank) in tails.iter().flatten().enumerate() {
                    row[band_len(k) + r] = rank.iter().map(|tail| tail.left[i]).sum();
                    row[band_len(k) + k + r] = rank.iter().map(|tail| tail.right[i]).sum();
                }
            }
            return Ok(Some(Self { shape, n, table: Table::new(table)?, owners }));
        }
        Ok(None)
    }

    pub fn scratch(&self) -> usize {
        let (k, step) = self.shape.k_and_step();
        (self.n + step * k) * factor_len(k) / 2
    }

    /// Solves with the real parts of `c`, adding `gauge` to the first diagonal entry, and returns
    /// those of the `real` lanes that need no pivoting. If that is all lanes, the solutions replace
    /// `line`. If not, `line` is unchanged and they are in `spare`.
    pub fn solve<T: Real>(
        &self,
        (c, gauge): (&[Pair<T>], &[Pair<T>]),
        real: Lanes,
        [line, spare]: [&mut [Pair<T>]; 2],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let pick = |c: Option<&Pair<T>>| c.map_or(Row::default(), |c| c.re);
        let weights = Weights {
            bands: std::array::from_fn(|t| pick(c.get(t))),
            tails: std::array::from_fn(|r| pick(self.owners.get(r).map(|&t| &c[t]))),
            gauge: pick(gauge.first()),
        };
        let (table, factors) = (self.table.get(), &mut scratch[..self.scratch()]);
        let lines = [&mut line[..self.n], &mut spare[..self.n]];
        match self.shape {
            Shape::Helmholtz => solve::<T, 1, 2>(table, &weights, real, lines, factors),
            Shape::Biharmonic => solve::<T, 2, 2>(table, &weights, real, lines, factors),
            Shape::Unsymmetric => solve::<T, 2, 1>(table, &weights, real, lines, factors),
        }
    }
}

/// If the matrix fits the shape, its tails in groups of one rank: with `step = 2`, a tail on the
/// even unknowns shares a rank with one on the odd.
fn ranks(matrix: &Structured, k: usize, step: usize) -> Option<Vec<Vec<&Tail>>> {
    let in_band = |offset: isize| offset.unsigned_abs() <= k * step && offset % step as isize == 0;
    if !matrix.diagonals.iter().all(|diagonal| in_band(diagonal.offset)) {
        return None;
    }
    let (mut ranks, mut counts) = (Vec::<Vec<&Tail>>::new(), [0; 2]);
    for tail in &matrix.tails {
        let only = |values: &[f64], parity: usize| {
            values.iter().enumerate().all(|(i, &value)| i % step == parity || value == 0.0)
        };
        let parity = (0..step).find(|&p| only(&tail.left, p) && only(&tail.right, p))?;
        if !tail.is_upper() || tail.offset.unsigned_abs() > (k + 1) * step {
            return None;
        }
        ranks.resize(ranks.len().max(counts[parity] + 1), Vec::new());
        ranks[counts[parity]].push(tail);
        counts[parity] += 1;
    }
    Some(ranks)
}

struct Weights<T: Real> {
    bands: [Row<T>; MOST + 1],
    tails: [Row<T>; MOST],
    gauge: Row<T>,
}

fn solve<T: Real, const K: usize, const STEP: usize>(
    table: &[T],
    weights: &Weights<T>,
    real: Lanes,
    [line, spare]: [&mut [Pair<T>]; 2],
    scratch: &mut [Pair<T>],
) -> Lanes {
    let (before, len) = (STEP * K * factor_len(K), 2 * scratch.len());
    dispatch!(simd => {
        let factors = registers(simd, scratch);
        let mut safe = 0;
        for (lane, factors) in parts::<_, T>(simd).zip(factors.chunks_exact_mut(len)) {
            safe |= eliminate::<T, _, K, STEP>(simd, table, (weights, lane), line, factors) << lane;
        }
        safe &= real;
        if safe != 0 {
            let solutions = if safe == first_lanes(T::LANES) { &mut *line } else { &mut *spare };
            // The last factors are still in cache.
            for (part, factors) in factors.chunks_exact(len).enumerate().rev() {
                substitute::<T, _, K, STEP>(simd, table, &factors[before..], (part, solutions));
            }
        }
        safe
    })
}

/// Forms each row, takes the `K` rows above from it, and stores it over its pivot. Returns the
/// lanes of this register whose pivots were safe.
#[inline(always)]
fn eliminate<T: Real, S: Simd, const K: usize, const STEP: usize>(
    simd: S,
    table: &[T],
    (weights, lane): (&Weights<T>, usize),
    line: &[Pair<T>],
    factors: &mut [T::Native<S>],
) -> Lanes {
    let zero = T::Native::<S>::splat(simd, T::default());
    factors[..STEP * K * factor_len(K)].fill(zero);
    let prefetcher = Prefetcher::get();
    let [lowest, highest] = SAFE_RATIOS;
    let [middle, radius] = [highest + lowest, highest - lowest].map(|x| T::of(x / 2.0));
    let mut safe = first_lanes(T::Native::<S>::LEN);
    let mut gauge = weights.gauge.part(simd, lane);
    for (i, f) in line.iter().enumerate() {
        let table = &table[i * table_len(K)..][..(STEP * K + 1) * table_len(K)];
        let factors = &mut factors[i * factor_len(K)..][..(STEP * K + 1) * factor_len(K)];

        prefetcher.fetch(size_of::<T::Native<S>>().div_ceil(32));
        let mut row = [zero; 2 * MOST + 1];
        row[K] = std::mem::replace(&mut gauge, zero);
        for t in 0..K + 1 {
            for d in 0..2 * K + 1 {
                row[d] =
                    weights.bands[t].part(simd, lane).mul_add(table[t * (2 * K + 1) + d], row[d]);
            }
        }
        let mut tail = [zero; K];
        for r in 0..K {
            tail[r] = weights.tails[r].part(simd, lane) * table[band_len(K) + r];
        }
        let (diagonal, mut f) = (row[K], f.part(simd, lane));

        for d in 0..K {
            let above = &factors[d * STEP * factor_len(K)..][..factor_len(K)];
            let multiplier = -row[d];
            for e in 0..K {
                row[d + 1 + e] = above[e].mul_add(multiplier, row[d + 1 + e]);
            }
            for r in 0..K {
                let weight = above[K + r] * multiplier;
                tail[r] += weight;
                for next in d + 1..K + 1 {
                    let right = table[next * STEP * table_len(K) + band_len(K) + K + r];
                    row[K + next] = weight.mul_add(right, row[K + next]);
                }
            }
            let y = Cx { re: above[2 * K], im: above[2 * K + 1] };
            f = y.scale_add(multiplier, f);
        }

        let inverse = row[K].recip();
        safe &= diagonal.mul_sub(inverse, middle).abs().simd_le(radius).to_bitmask();
        let own = &mut factors[STEP * K * factor_len(K)..];
        for e in 0..K {
            own[e] = row[K + 1 + e] * inverse;
            own[K + e] = tail[e] * inverse;
        }
        own[2 * K] = f.re * inverse;
        own[2 * K + 1] = f.im * inverse;
    }
    safe
}

/// What the back substitution of one parity remembers.
#[derive(Clone, Copy)]
struct Behind<V, const K: usize> {
    /// The last unknowns found, nearest first.
    band: [Cx<V>; K],
    /// `Σ right[j] u[j]` over all earlier ones.
    sums: [Cx<V>; K],
}

#[inline(always)]
fn substitute<T: Real, S: Simd, const K: usize, const STEP: usize>(
    simd: S,
    table: &[T],
    factors: &[T::Native<S>],
    (part, line): (usize, &mut [Pair<T>]),
) {
    let zeros = [Cx::<T::Native<S>>::zero(simd); K];
    let mut parities = [Behind { band: zeros, sums: zeros }; STEP];
    for (i, out) in line.iter_mut().enumerate().rev() {
        let own = &factors[i * factor_len(K)..][..factor_len(K)];
        let right = &table[(i + STEP * K) * table_len(K) + band_len(K) + K..][..K];
        let Behind { mut band, mut sums } = parities[0];
        let mut u = Cx { re: own[2 * K], im: own[2 * K + 1] };
        for r in 0..K {
            u = sums[r].scale_add(-own[K + r], u);
            sums[r] = band[K - 1].scale_add(right[r], sums[r]);
        }
        for e in (0..K).rev() {
            u = band[e].scale_add(-own[e], u);
        }
        out.set_part::<S>(part * T::Native::<S>::LEN, u);
        band[K - 1] = band[0];
        band[0] = u;
        parities[0] = parities[STEP - 1];
        parities[STEP - 1] = Behind { band, sums };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basis::Integrand;
    use crate::{Basis, BasisSpec, Boundary, Condition, Family, Quadrature, Wall};

    /// Whether the sum of these derivatives of test and trial function needs no other solver.
    fn accepts<T: Real>(basis: &Basis, terms: &[(usize, usize, f64)]) -> bool {
        let piece = |&(n, m, c): &(usize, usize, f64)| {
            let (unit, matrix) = Integrand::new(n, m).matrix(basis, basis).unwrap();
            (Piece { test: 0, trial: 0, matrix: matrix.into() }, c * unit.re)
        };
        let (pieces, scales): (Vec<_>, Vec<_>) = terms.iter().map(piece).unzip();
        let Some(solver) = Definite::new(&pieces, basis.dimension()).unwrap() else { return false };
        let mut c = vec![Pair::<T>::default(); terms.len()];
        c.iter_mut().zip(scales).for_each(|(c, scale)| c.re.fill(T::of(scale)));
        let zeros = |len| vec![Pair::default(); len];
        let ([mut line, mut spare], all) =
            ([basis.dimension(); 2].map(zeros), first_lanes(T::LANES));
        solver.solve((&c, &[]), all, [&mut line, &mut spare], &mut zeros(solver.scratch())) == all
    }

    #[test]
    fn implicit_steps_take_this_solver_and_indefinite_operators_do_not() {
        let slip = |wall, weight| Condition { wall, weights: [1.0, weight, 0.0, 0.0] };
        let slip = Boundary::Conditions(vec![slip(Wall::Lower, -0.1), slip(Wall::Upper, 0.3)]);
        for family in [Family::Chebyshev, Family::Legendre] {
            for (n, quadrature) in [(33, Quadrature::Lobatto), (512, Quadrature::Gauss)] {
                let basis = |boundary| {
                    let domain = Some([0.0, 1.5]);
                    Basis::new(&BasisSpec {
                        boundary,
                        quadrature,
                        domain,
                        ..BasisSpec::new(family, n)
                    })
                };
                let [dirichlet, neumann, robin, clamped] =
                    [Boundary::Dirichlet, Boundary::Neumann, slip.clone(), Boundary::Clamped]
                        .map(|boundary| basis(boundary).unwrap());
                for (c, k2) in
                    [1e-7, 1e-3, 1e3].into_iter().flat_map(|c| [(c, 0.0), (c, 30.0), (c, 1e6)])
                {
                    let helmholtz = [(0, 2, -c), (0, 0, 1.0 + c * k2)];
                    for basis in [&dirichlet, &neumann, &robin] {
                        assert!(accepts::<f64>(basis, &helmholtz), "{basis:?}, c = {c}, k² = {k2}");
                    }
                    let fourth =
                        [(0, 4, -c), (0, 2, 1.0 + 2.0 * c * k2), (0, 0, -k2 - c * k2 * k2)];
                    assert!(accepts::<f64>(&clamped, &fourth), "{clamped:?}, c = {c}, k² = {k2}");
                    assert!(
                        accepts::<f32>(&dirichlet, &helmholtz) && accepts::<f32>(&clamped, &fourth)
                    );
                }
                assert!(!accepts::<f64>(&dirichlet, &[(0, 2, 1.0), (0, 0, 100.0)]));
                if family == Family::Legendre {
                    assert!(accepts::<f64>(&neumann, &[(1, 1, 1.0), (0, 0, 1.0)]));
                    assert!(accepts::<f64>(&clamped, &[(2, 2, 1.0), (1, 1, 1.0), (0, 0, 1.0)]));
                }
            }
        }
    }
}
