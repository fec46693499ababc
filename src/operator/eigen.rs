//! The finite eigenvalues of a dense pair, `A x = λ B x`.
//!
//! The pair is solved as `(A - σB)⁻¹B x = x/(λ - σ)`, with a shift `σ` among the lower eigenvalues,
//! which finds those, the resolved ones, to full relative accuracy. Multipliers and constraints
//! give infinite eigenvalues, which rounding would make large and finite. So the iteration leaves
//! out the multipliers, and is kept among the vectors that meet the constraints.
//!
//! No pivot is compared with a threshold. A matrix is singular, and an eigenvalue is noise, if a
//! solve fails to reproduce a vector that it should.

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{Mat, MatRef};
use num_complex::Complex64;

use super::assemble::component_starts;
use super::pair::{MatrixPair, select};
use crate::error::{Result, ensure, error};
use crate::matrix::{check_headroom, power_of_two};
use crate::space::Space;

type Dense = Mat<Complex64>;

/// An inverse eigenvalue that is this much smaller than the largest counts as zero.
const NEGLIGIBLE: f64 = 1e-12;
/// The errors, relative to the vector, past which a solve has failed to reproduce a known solution,
/// and an eigenvector. Where the answer is noise, they are about 1.
const LOST: [f64; 2] = [1e-4, 1e-2];
/// The direction of the shift, away from both axes, where eigenvalues tend to lie.
const SHIFT: Complex64 = Complex64::new(-0.61, 0.79);
/// A shift that misses the lower eigenvalues by this factor costs too many digits, and is changed.
const FAR: f64 = 1e3;
/// An eigenvalue below this share of the shift may be zero, so it tells nothing of their size.
const NEAR_ZERO: f64 = 1e-7;
/// The most shifts that are tried.
const SHIFTS: usize = 4;
/// How many matrices of the pair's size are in use at once, with the pair itself.
const COPIES: usize = 14;

pub(crate) struct Spectrum {
    pub values: Vec<Complex64>,
    /// A column for each value.
    pub vectors: Dense,
    /// For each unknown, a unit in which its component can be compared with the others.
    pub units: Vec<f64>,
}

/// Checks that there is memory for a pair of this `size`, and for solving it.
pub(crate) fn check_memory(size: usize) -> Result<()> {
    check_headroom::<Complex64>(size, COPIES)
        .map_err(|error| error.within(format_args!("an eigenproblem with {size} unknowns")))
}

/// Solves a pair whose rows and columns are the free functions of `space`.
pub(crate) fn spectrum(space: &Space, a: Dense, b: Dense) -> Result<Spectrum> {
    ensure!(
        a.is_all_finite() && b.is_all_finite(),
        Argument,
        "a matrix overflows for these wavenumbers"
    );
    ensure!(b.norm_max() > 0.0, Singular, "the second form is zero");
    let (mut pair, mut size) = MatrixPair::new(a, b, &component_starts(space));
    let mut found = None;
    for _ in 0..SHIFTS {
        pair.equilibrate(size);
        let shift = SHIFT * size;
        let factors = factorise(&pair, shift)
            .or_else(|| pair.drop_dependent().then(|| factorise(&pair, shift))?);
        let Some(factors) = factors else {
            if found.is_some() {
                break;
            }
            // Beside a small shift, an eigenvalue of zero looks like a singular pair.
            size /= NEAR_ZERO.sqrt();
            continue;
        };
        let (spectrum, is_complete) = solve_shifted(&pair, &factors, shift)?;
        let typical = typical_size(&spectrum.values, size);
        let better = match typical {
            Some(typical) => typical,
            None if spectrum.values.is_empty() => size,
            // All look like zero. Either they are tiny, or the others were too large to be found.
            None if is_complete => size * NEAR_ZERO,
            None => size / NEAR_ZERO,
        };
        if typical.is_some() || found.is_none() {
            found = Some(spectrum);
        }
        if (1.0 / FAR..FAR).contains(&(better / size)) {
            break;
        }
        size = better;
    }
    found.ok_or_else(|| {
        error!(Singular, "the pair of forms is singular: every number is an eigenvalue")
    })
}

/// The size of the lower eigenvalues, judged by those that a shift of this `size` gave.
fn typical_size(values: &[Complex64], size: f64) -> Option<f64> {
    let mut sizes: Vec<_> = values.iter().map(|value| value.norm()).collect();
    sizes.retain(|&own| own > NEAR_ZERO * size);
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len().isqrt() / 2).copied()
}

/// The factors of `A - σB`, unless it is singular.
fn factorise(pair: &MatrixPair, shift: Complex64) -> Option<PartialPivLu<Complex64>> {
    let size = pair.rows.len();
    let shifted = Mat::from_fn(size, size, |i, j| {
        let at = (pair.rows[i], pair.columns[j]);
        pair.a[at] - shift * pair.b[at]
    });
    let factors = shifted.partial_piv_lu();
    // These phases follow no pattern that a null vector could be orthogonal to.
    let known = Mat::from_fn(size, 3, |i, j| Complex64::cis(((i + 1) * (i + j + 1)) as f64));
    let error = factors.solve(&shifted * &known) - &known;
    (error.is_all_finite() && error.norm_max() < LOST[0]).then_some(factors)
}

/// Also tells whether no eigenvalue was dropped as noise.
fn solve_shifted(
    pair: &MatrixPair,
    factors: &PartialPivLu<Complex64>,
    shift: Complex64,
) -> Result<(Spectrum, bool)> {
    // The places among the unknowns of those that `B` acts on, and their columns.
    let places = pair.columns.iter().copied().enumerate();
    let (places, active): (Vec<_>, Vec<_>) =
        places.filter(|&(_, j)| !pair.is_multiplier(j)).unzip();
    let mass = || select(pair.b.as_ref(), &pair.rows, &active);
    let solve = |mut sides: Dense| {
        factors.solve_in_place(&mut sides);
        sides
    };

    let mut inverse = select(solve(mass()).as_ref(), &places, &Vec::from_iter(0..active.len()));
    let scales = balance(&mut inverse);
    let admissible = admissible(pair, &active, &scales);
    if let Some(basis) = &admissible {
        inverse = basis.adjoint() * (inverse * basis);
    }
    let (inverted, mut vectors) = eigenpairs(inverse)?;
    if let Some(basis) = admissible {
        vectors = basis * vectors;
    }
    for column in vectors.col_iter_mut() {
        column.iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale);
    }

    // One more solve gives each vector again, now with its multipliers.
    let mut whole = solve(mass() * &vectors);
    let floor = NEGLIGIBLE * inverted.iter().map(|value| value.norm()).fold(0.0, f64::max);
    let mut kept = Vec::new();
    for (k, value) in inverted.iter().enumerate().filter(|(_, value)| value.norm() > floor) {
        let (again, gain) = (whole.col_as_slice_mut(k), value.finv());
        again.iter_mut().for_each(|x| *x *= gain);
        let (mut error, mut size) = (0.0, 0.0);
        for ((&place, &x), scale) in places.iter().zip(vectors.col_as_slice(k)).zip(&scales) {
            error += ((std::mem::replace(&mut again[place], x) - x) / scale).norm_sqr();
            size += (x / scale).norm_sqr();
        }
        kept.extend((error.sqrt() < LOST[1] * size.sqrt()).then_some(k));
    }
    let mut vectors = Mat::zeros(pair.units.len(), kept.len());
    for (column, &k) in kept.iter().enumerate() {
        for (&j, x) in pair.columns.iter().zip(whole.col_as_slice(k)) {
            vectors[(j, column)] = x * pair.units[j];
        }
    }
    let values = kept.iter().map(|&k| shift + inverted[k].finv()).collect();
    let spectrum = Spectrum { values, vectors, units: pair.component_units.clone() };
    Ok((spectrum, kept.len() == inverted.len()))
}

/// Replaces `C` by `D⁻¹ C D`, in which each row is about as large as its column, and gives the
/// diagonal `D`. Eigenvalues are accurate relative to the whole matrix, which this makes smaller.
fn balance(matrix: &mut Dense) -> Vec<f64> {
    /// The least gain for which a row and its column are changed. It ends the iteration.
    const WORTH: f64 = 4.0;
    let (mut scales, mut changed) = (vec![1.0; matrix.nrows()], true);
    while std::mem::take(&mut changed) {
        for (k, scale) in scales.iter_mut().enumerate() {
            let ratio = matrix.row(k).norm_l2() / matrix.col(k).norm_l2();
            if ratio.is_normal() && !(1.0 / WORTH..WORTH).contains(&ratio) {
                let factor = power_of_two((2.0 * ratio).sqrt());
                matrix.row_mut(k).iter_mut().for_each(|entry| *entry /= factor);
                matrix.col_mut(k).iter_mut().for_each(|entry| *entry *= factor);
                (*scale, changed) = (*scale * factor, true);
            }
        }
    }
    scales
}

/// Orthonormal columns for the `active` unknowns, over their `scales`, that meet the constraints
/// which have no multiplier in them. `None` if there are no such constraints. They are rows of a
/// regular matrix, so they are independent.
fn admissible(pair: &MatrixPair, active: &[usize], scales: &[f64]) -> Option<Dense> {
    let multipliers: Vec<_> =
        pair.columns.iter().filter(|j| active.binary_search(j).is_err()).collect();
    let binds = |&i: &usize| {
        pair.is_constraint(i) && multipliers.iter().all(|&&j| pair.a[(i, j)] == Complex64::ZERO)
    };
    let rows: Vec<_> = pair.rows.iter().copied().filter(binds).collect();
    let normal = |j: usize, i: usize| pair.a[(rows[i], active[j])].conj() * scales[j];
    (!rows.is_empty()).then(|| complement(Mat::from_fn(active.len(), rows.len(), normal).as_ref()))
}

/// Orthonormal columns for what is orthogonal to some independent ones.
fn complement(columns: MatRef<Complex64>) -> Dense {
    let count = columns.ncols().min(columns.nrows());
    columns.qr().compute_Q().get(.., count..).to_owned()
}

fn eigenpairs(mut matrix: Dense) -> Result<(Vec<Complex64>, Dense)> {
    let (size, largest) = (matrix.nrows(), matrix.norm_max());
    if largest == 0.0 {
        return Ok((Vec::new(), Mat::zeros(size, 0)));
    }
    let unit = power_of_two(largest);
    matrix *= faer::Scale(Complex64::from(unit.recip()));
    let eigen = matrix
        .eigen()
        .map_err(|_| error!(Singular, "the eigenvalue iteration did not converge"))?;
    let values: Vec<_> = eigen.S().column_vector().iter().map(|value| value * unit).collect();
    for k in 0..size {
        // The vectors of a defective eigenvalue are all one, and its later copies can overflow.
        let finite = (0..=k).rev().filter(|&j| eigen.U().col(j).is_all_finite());
        let distance = |j: &usize| (values[*j] - values[k]).norm();
        let source = match eigen.U().col(k).is_all_finite() {
            true => k,
            false => finite.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(k),
        };
        let vector = eigen.U().col(source);
        let largest = vector.norm_max();
        matrix.col_mut(k).iter_mut().zip(vector.iter()).for_each(|(to, x)| *to = x / largest);
    }
    Ok((values, matrix))
}
