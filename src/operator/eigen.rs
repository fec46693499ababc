//! The finite eigenvalues of a dense pair, `A x = λ B x`.
//!
//! Rows of `B` that are zero are constraints, and columns that are zero belong to multipliers such
//! as a pressure. They give infinite eigenvalues, which rounding would make large and finite, so
//! they are eliminated first. What is left is solved as `(A - σB)⁻¹B y = y/(λ - σ)`, which finds
//! the small eigenvalues, the resolved ones, to full relative accuracy.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef};
use num_complex::Complex64;

use crate::error::{Result, ensure, error, reserved};

type Dense = Mat<Complex64>;

/// A pivot or an inverse eigenvalue that is this much smaller than the largest counts as zero.
const NEGLIGIBLE: f64 = 1e-12;
/// The direction of the shift, away from both axes, where eigenvalues tend to lie.
const SHIFT: Complex64 = Complex64::new(-0.61, 0.79);
/// How many matrices of the pair's size are in use at once.
const COPIES: usize = 12;

pub(crate) struct Spectrum {
    pub values: Vec<Complex64>,
    /// A column for each value, if they were asked for.
    pub vectors: Option<Dense>,
}

/// Checks that there is memory for a pair of this `size`, as `faer` would abort without it.
pub(crate) fn check_memory(size: usize) -> Result<()> {
    let room = reserved::<Complex64>(size.saturating_mul(size).saturating_mul(COPIES));
    let room = room.map(|room| drop(std::hint::black_box(room)));
    room.map_err(|error| error.within(format_args!("an eigenproblem with {size} unknowns")))
}

pub(crate) fn spectrum(mut a: Dense, mut b: Dense, with_vectors: bool) -> Result<Spectrum> {
    check_memory(a.nrows())?;
    ensure!(
        a.is_all_finite() && b.is_all_finite(),
        Argument,
        "a matrix overflows for these wavenumbers"
    );
    let size = typical_size(&a, &b).ok_or_else(|| error!(Singular, "the second form is zero"))?;
    let column_scales = equilibrate(&mut a, &mut b, size);
    let reduction = Reduction::new(&a, &b)?;
    let shift = SHIFT * size;
    let shifted = &a - faer::Scale(shift) * &b;
    let factors = reduction.apply(&shifted).partial_piv_lu();
    let pivots = || factors.U().diagonal().column_vector().iter().map(|pivot| pivot.norm());
    let smallest = NEGLIGIBLE * 1e-3 * pivots().fold(0.0, f64::max);
    ensure!(pivots().all(|pivot| pivot > smallest), Singular, "{SINGULAR}");
    let inverse = factors.solve(reduction.apply(&b));
    if inverse.nrows() == 0 {
        return Ok(Spectrum { values: Vec::new(), vectors: None });
    }
    let failed = |_| error!(Singular, "the eigenvalue iteration did not converge");
    let eigen = inverse.eigen().map_err(failed)?;
    let inverted: Vec<_> = eigen.S().column_vector().iter().copied().collect();

    let floor = NEGLIGIBLE * inverted.iter().map(|value| value.norm()).fold(0.0, f64::max);
    let kept: Vec<_> = (0..inverted.len()).filter(|&j| inverted[j].norm() > floor).collect();
    let values: Vec<_> = kept.iter().map(|&j| shift + inverted[j].inv()).collect();
    let vectors = with_vectors.then(|| {
        let reduced = Mat::from_fn(inverted.len(), kept.len(), |i, j| eigen.U()[(i, kept[j])]);
        let vectors = reduction.restore(&a, &b, &values, reduced);
        Mat::from_fn(vectors.nrows(), kept.len(), |i, j| vectors[(i, j)] * column_scales[i])
    });
    Ok(Spectrum { values, vectors })
}

const SINGULAR: &str = "the pair of forms is singular: every number is an eigenvalue";

/// The size of the lower eigenvalues, judged by the ratios of the columns. `None` if `b` is zero.
fn typical_size(a: &Dense, b: &Dense) -> Option<f64> {
    let columns = (0..a.ncols()).map(|j| (a.col(j).norm_max(), b.col(j).norm_max()));
    let mut ratios: Vec<_> = columns.filter(|&(_, b)| b > 0.0).map(|(a, b)| a / b).collect();
    ratios.sort_by(f64::total_cmp);
    let past_lowest = ratios.len().checked_sub(1)?.isqrt();
    Some(ratios[past_lowest..].iter().copied().find(|&ratio| ratio > 0.0).unwrap_or(1.0))
}

/// Scales rows and columns by powers of two until those of `|A| + size·|B|` are alike. Gives the
/// factor of each column.
fn equilibrate(a: &mut Dense, b: &mut Dense, size: f64) -> Vec<f64> {
    let mut scales = vec![1.0; a.ncols()];
    let factor = |a: f64, b: f64| match a.max(size * b) {
        0.0 => 1.0,
        largest => (-largest.log2() / 2.0).round().exp2(),
    };
    for _ in 0..6 {
        let rows: Vec<_> =
            (0..a.nrows()).map(|i| factor(a.row(i).norm_max(), b.row(i).norm_max())).collect();
        for (j, scale) in scales.iter_mut().enumerate() {
            let column = factor(a.col(j).norm_max(), b.col(j).norm_max());
            *scale *= column;
            for (i, row) in rows.iter().enumerate() {
                a[(i, j)] *= row * column;
                b[(i, j)] *= row * column;
            }
        }
    }
    scales
}

/// The way from a pair with constraints to one without.
enum Reduction {
    None,
    Constrained {
        /// The combinations of rows that see no multiplier.
        rows: Dense,
        /// The vectors that meet the constraints.
        columns: Dense,
        /// The multipliers that no constraint fixes.
        multipliers: Dense,
    },
}

impl Reduction {
    fn new(a: &Dense, b: &Dense) -> Result<Self> {
        let all = || 0..a.nrows();
        let constraints: Vec<_> = all().filter(|&i| b.row(i).norm_max() == 0.0).collect();
        let free: Vec<_> = all().filter(|&j| b.col(j).norm_max() == 0.0).collect();
        if constraints.is_empty() && free.is_empty() {
            return Ok(Self::None);
        }
        let (columns, multipliers) = admissible(a, &constraints, &free);
        let (rows, _) = admissible(&a.adjoint().to_owned(), &free, &constraints);
        ensure!(rows.ncols() == columns.ncols(), Singular, "{SINGULAR}");
        Ok(Self::Constrained { rows: rows.adjoint().to_owned(), columns, multipliers })
    }

    fn apply(&self, matrix: &Dense) -> Dense {
        match self {
            Self::None => matrix.clone(),
            Self::Constrained { rows, columns, .. } => rows * matrix * columns,
        }
    }

    /// The whole eigenvectors, with the multipliers that cancel what is left of `(A - λB) x`.
    fn restore(&self, a: &Dense, b: &Dense, values: &[Complex64], reduced: Dense) -> Dense {
        let Self::Constrained { columns, multipliers, .. } = self else { return reduced };
        let vectors = columns * reduced;
        let (left, right) = (a * &vectors, b * &vectors);
        let residual =
            Mat::from_fn(a.nrows(), values.len(), |i, j| values[j] * right[(i, j)] - left[(i, j)]);
        // A multiplier that has no effect, such as the pressure's constant, stays zero.
        let (effective, _) = split_space((a * multipliers).as_ref());
        if effective.ncols() == 0 {
            return vectors;
        }
        let multipliers = multipliers * effective;
        let effect = a * &multipliers;
        let (range, _) = split_space(effect.adjoint().to_owned().as_ref());
        let range = range.adjoint().to_owned();
        vectors + multipliers * (&range * effect).partial_piv_lu().solve(range * residual)
    }
}

/// The vectors that the `constraints` of `a` send to zero, in two orthogonal sets: the second has
/// those that lie within the `free` columns.
fn admissible(a: &Dense, constraints: &[usize], free: &[usize]) -> (Dense, Dense) {
    let corner = Mat::from_fn(constraints.len(), free.len(), |i, j| a[(constraints[i], free[j])]);
    let (_, unseen) = split_space(corner.as_ref());
    let multipliers = Mat::from_fn(a.ncols(), unseen.ncols(), |i, j| {
        free.binary_search(&i).map_or(Complex64::ZERO, |at| unseen[(at, j)])
    });
    let stacked = Mat::from_fn(constraints.len() + unseen.ncols(), a.ncols(), |i, j| {
        match constraints.get(i) {
            Some(&row) => a[(row, j)],
            None => multipliers[(j, i - constraints.len())].conj(),
        }
    });
    (split_space(stacked.as_ref()).1, multipliers)
}

/// Orthonormal columns for the vectors that `matrix` acts on, and for those that it sends to zero.
fn split_space(matrix: MatRef<Complex64>) -> (Dense, Dense) {
    let size = matrix.ncols();
    if matrix.norm_max() == 0.0 {
        return (Mat::zeros(size, 0), Mat::identity(size, size));
    }
    let factors = matrix.adjoint().to_owned().col_piv_qr();
    let (q, r) = (factors.compute_Q(), factors.thin_R());
    let rank =
        (0..r.nrows()).take_while(|&k| r[(k, k)].norm() > NEGLIGIBLE * r[(0, 0)].norm()).count();
    (q.subcols(0, rank).to_owned(), q.subcols(rank, size - rank).to_owned())
}
