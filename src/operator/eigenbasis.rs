//! A change of basis along a wall axis that makes a form's matrices diagonal.
//!
//! For two matrices `A` and `B`, let `(A + σB)⁻¹ B = V Θ V⁻¹`. Multiplying the equations by
//! `((A + σB) V)⁻¹`, and writing the unknowns as `V w`, turns `B` into `Θ` and `A` into `1 - σΘ`.
//! The largest eigenvalues of that inverse are the most accurate, and belong to the smooth modes.
//!
//! A fourth-order equation has three matrices `K₄`, `K₂` and `M`. With `K₄⁻¹ K₂ = V Θ V⁻¹`, they
//! turn into `1`, `Θ` and `Θ² + U Zᵀ`, because `M - K₂ K₄⁻¹ K₂` has rank 4 at most.

use std::sync::Arc;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef, Scale};

use super::products::Product;
use crate::basis::Basis;
use crate::error::{Result, ensure, error, reserved, tabulate};
use crate::kernel::PanelMatrix;
use crate::matrix::{Structured, check_headroom, zeros};
use crate::simd::{Pair, Real};

/// The highest rank of a remainder.
const MAX_REMAINDER: usize = 4;
/// The dense matrices that planning holds at once, at most.
const DENSE_COPIES: usize = 20;

/// What the diagonal of one matrix misses: `Σ_r left[r] right[r]ᵀ`.
pub(super) struct Remainder {
    /// That diagonal, as the products hold it.
    pub of: Arc<Structured>,
    pub left: Vec<Vec<f64>>,
    pub right: Vec<Vec<f64>>,
}

pub(super) struct Eigenbasis {
    pub axis: usize,
    free: usize,
    /// For each parity, or for all, the maps of the right-hand side and of the solution.
    maps: Vec<[PanelMatrix; 2]>,
    pub remainder: Option<Remainder>,
}

/// The eigenbasis of one parity.
struct Block {
    inward: Mat<f64>,
    outward: Mat<f64>,
    /// For each matrix, what it turns into.
    diagonals: Vec<Vec<f64>>,
    /// `U` and `Z`.
    remainder: [Mat<f64>; 2],
}

impl Eigenbasis {
    /// Replaces the matrices of `products` along `axis` by diagonal ones. A remainder can be
    /// corrected for only in the `plane`.
    pub fn new(products: &mut [Product], axis: usize, basis: &Basis, plane: bool) -> Result<Self> {
        check_headroom::<f64>(basis.dimension(), DENSE_COPIES)?;
        let (matrices, multiples) = distinct(products, axis)?;
        let count = matrices.len();
        ensure!(
            count <= 2 || (count == 3 && plane),
            Unsupported,
            "it has too many different matrices; expected two, as in a Helmholtz equation, or in two \
             dimensions the three of a biharmonic one"
        );
        let (mut eigenbasis, diagonals) = Self::of(&matrices, axis, basis)?;
        let diagonals: Vec<_> =
            diagonals.into_iter().map(|d| Arc::new(Structured::diagonal(d))).collect();
        for (product, (which, multiple)) in products.iter_mut().zip(multiples) {
            product.factors[axis] = diagonals[which].clone();
            product.unit *= multiple;
        }
        eigenbasis.remainder.iter_mut().for_each(|remainder| remainder.of = diagonals[2].clone());
        Ok(eigenbasis)
    }

    /// The eigenbasis of up to three matrices, and the diagonal that each turns into.
    pub fn of(matrices: &[Mat<f64>], axis: usize, basis: &Basis) -> Result<(Self, Vec<Vec<f64>>)> {
        let (free, len, count) = (basis.dimension(), basis.spectral_len(), matrices.len());
        let mixes = |m: &Mat<f64>| {
            (0..free).any(|j| (1 - j % 2..free).step_by(2).any(|i| m[(i, j)] != 0.0))
        };
        let step = if matrices.iter().any(mixes) { 1 } else { free.min(2) };

        let column = || tabulate(len, |_| 0.0);
        let mut diagonals = (0..count).map(|_| column()).collect::<Result<Vec<_>>>()?;
        let (mut maps, mut factors) = (Vec::new(), [Vec::new(), Vec::new()]);
        for first in (0..step).filter(|_| count > 0) {
            let size = (free - first).div_ceil(step);
            let part = |m: &Mat<f64>| {
                Mat::from_fn(size, size, |i, j| m[(first + step * i, first + step * j)])
            };
            let block = Block::new(&matrices.iter().map(part).collect::<Vec<_>>())?;
            let scatter = |from: &[f64], to: &mut [f64]| {
                to[first..].iter_mut().step_by(step).zip(from).for_each(|(to, from)| *to = *from);
            };
            block.diagonals.iter().zip(&mut diagonals).for_each(|(from, to)| scatter(from, to));
            for (from, all) in block.remainder.iter().zip(&mut factors) {
                for r in 0..from.ncols() {
                    let mut factor = column()?;
                    scatter(from.col_as_slice(r), &mut factor);
                    all.push(factor);
                }
            }
            let map = |m: &Mat<f64>| PanelMatrix::new(size, size, |i, j| m[(i, j)]);
            maps.push([map(&block.inward)?, map(&block.outward)?]);
        }
        let [left, right] = factors;
        let remainder = (!left.is_empty()).then(|| Remainder { of: Arc::default(), left, right });
        Ok((Self { axis, free, maps, remainder }, diagonals))
    }

    /// The multiplications for each unknown, there and back.
    pub fn cost(&self) -> f64 {
        (2 * self.free / self.maps.len().max(1)) as f64
    }

    /// Takes a right-hand side into the eigenbasis, or with `back`, a solution out of it.
    pub fn map<T: Real>(&self, back: bool, from: &[Pair<T>], to: &mut [Pair<T>]) {
        let step = self.maps.len();
        for (first, maps) in self.maps.iter().enumerate() {
            maps[usize::from(back)].multiply(&from[first..], step, &mut to[first..], step);
        }
        to[self.free..].fill(Pair::default());
    }
}

/// All entries of a matrix.
pub(super) fn dense(matrix: &Structured) -> Result<Mat<f64>> {
    let mut entries = zeros::<f64>(matrix.rows, matrix.columns)?;
    matrix.for_each_part(|i, j, part| entries[(i, j)] += part);
    Ok(entries)
}

/// Dense matrices, and for each product which of them it has and by what it is multiplied.
type Multiples = (Vec<Mat<f64>>, Vec<(usize, f64)>);

/// The matrices along `axis` that are not multiples of each other, highest derivative first.
fn distinct(products: &[Product], axis: usize) -> Result<Multiples> {
    let mut order: Vec<_> = (0..products.len()).collect();
    order.sort_by_key(|&p| std::cmp::Reverse(products[p].orders[axis]));
    let (mut matrices, mut multiples) = (Vec::<Mat<f64>>::new(), vec![(0, 0.0); products.len()]);
    for p in order {
        let own = dense(&products[p].factors[axis])?;
        let found =
            matrices.iter().enumerate().find_map(|(which, m)| Some((which, multiple(&own, m)?)));
        multiples[p] = found.unwrap_or((matrices.len(), 1.0));
        matrices.extend(found.is_none().then_some(own));
        if matrices.len() > 3 {
            break;
        }
    }
    Ok((matrices, multiples))
}

/// The `c` for which `a = c b` in every entry, if there is one.
fn multiple(a: &Mat<f64>, b: &Mat<f64>) -> Option<f64> {
    let pairs = || (0..a.ncols()).flat_map(|j| a.col_as_slice(j).iter().zip(b.col_as_slice(j)));
    let c = pairs().find(|(_, b)| **b != 0.0).map_or(0.0, |(a, b)| a / b);
    pairs().all(|(a, b)| (a - c * b).abs() <= 1e-14 * a.abs()).then_some(c)
}

impl Block {
    fn new(matrices: &[Mat<f64>]) -> Result<Self> {
        let size = matrices[0].nrows();
        // faer aborts where it cannot allocate, so make sure of room for some twenty matrices and
        // for the cache-sized buffer of its products.
        drop(std::hint::black_box(reserved::<f64>(24 * size * size + (1 << 20))?));
        let (ones, mut remainder) = (vec![1.0; size], [(); 2].map(|()| Mat::new()));
        let [a, b, rest @ ..] = matrices else {
            let (inward, outward) = (inverse(matrices[0].as_ref())?, Mat::identity(size, size));
            return Ok(Self { inward, outward, diagonals: vec![ones], remainder });
        };
        // The shift gives both matrices like weight and sign in a smooth mode.
        let smooth = 1.min(size - 1);
        let shift =
            Some(a[(smooth, smooth)] / b[(smooth, smooth)]).filter(|ratio| ratio.is_normal());
        let shift = if rest.is_empty() { shift.unwrap_or(1.0) } else { 0.0 };
        let base = inverse((a + Scale(shift) * b).as_ref())?;
        let pencil = &base * b;
        let missed = rest.first().map(|mass| low_rank(mass - b * &pencil, mass)).transpose()?;
        let (theta, outward) = real_eigenpairs(&pencil)?;
        let inward = inverse(outward.as_ref())? * base;
        let mut first = tabulate(size, |i| 1.0 - shift * theta[i])?;
        if a.col_as_slice(0).iter().all(|&entry| entry == 0.0) && first[0].abs() < 1e-10 {
            first[0] = 0.0;
        }
        let mut diagonals = vec![first, theta];
        if let Some([left, right]) = missed {
            diagonals.push(diagonals[1].iter().map(|theta| theta * theta).collect());
            remainder = [&inward * left, outward.transpose() * right];
        }
        Ok(Self { inward, outward, diagonals, remainder })
    }
}

fn inverse(matrix: MatRef<f64>) -> Result<Mat<f64>> {
    // Rows of like size keep the pivots on the diagonal of a graded matrix.
    let scales = tabulate(matrix.nrows(), |i| 1.0 / matrix.row(i).norm_max())?;
    let scaled = Mat::from_fn(scales.len(), scales.len(), |i, j| scales[i] * matrix[(i, j)]);
    let inverse = scaled.partial_piv_lu().inverse();
    let regular = inverse.is_all_finite() && inverse.norm_max() < 1e-2 / f64::EPSILON;
    ensure!(regular, Unsupported, "its highest derivative has a singular matrix");
    Ok(Mat::from_fn(scales.len(), scales.len(), |i, j| inverse[(i, j)] * scales[j]))
}

/// Eigenvalues from the largest in size down, and unit eigenvectors whose largest entry is
/// positive.
fn real_eigenpairs(matrix: &Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let eigen =
        matrix.eigen().map_err(|_| error!(Unsupported, "its eigenvalues do not converge"))?;
    let (values, vectors) = (eigen.S().column_vector(), eigen.U());
    ensure!(
        values.iter().all(|value| value.im == 0.0),
        Unsupported,
        "its matrices have complex eigenvalues, as a first derivative gives"
    );
    let mut order = tabulate(values.nrows(), |k| k)?;
    order.sort_by(|&a, &b| values[b].re.abs().total_cmp(&values[a].re.abs()));
    let scales = tabulate(order.len(), |k| {
        let largest =
            vectors.col(k).iter().map(|x| x.re).max_by(|a, b| a.abs().total_cmp(&b.abs()));
        largest.unwrap_or(1.0).signum() / vectors.col(k).norm_l2()
    })?;
    let entry = |i: usize, k: usize| vectors[(i, order[k])].re * scales[order[k]];
    Ok((
        tabulate(order.len(), |k| values[order[k]].re)?,
        Mat::from_fn(order.len(), order.len(), entry),
    ))
}

/// The factors of `matrix = left rightᵀ`, to the rounding error of a matrix `like` it, by
/// elimination with complete pivoting.
fn low_rank(mut matrix: Mat<f64>, like: &Mat<f64>) -> Result<[Mat<f64>; 2]> {
    let (size, noise) = (matrix.nrows(), 1e-11 * like.norm_max());
    let [mut left, mut right] = [(); 2].map(|()| Mat::zeros(size, 0));
    while matrix.norm_max() > noise {
        ensure!(
            left.ncols() < MAX_REMAINDER,
            Unsupported,
            "it has three different matrices, but not those of a biharmonic equation"
        );
        let at = |k: usize| (k % size, k / size);
        let largest =
            (0..size * size).map(at).max_by(|&a, &b| matrix[a].abs().total_cmp(&matrix[b].abs()));
        let (i, j) = largest.unwrap_or_default();
        let (column, row) = (matrix.col(j).to_owned(), matrix.row(i) * Scale(1.0 / matrix[(i, j)]));
        matrix -= &column * &row;
        left.push_col(column.as_ref());
        right.push_col(row.transpose());
    }
    Ok([left, right])
}
