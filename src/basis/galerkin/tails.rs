//! The upper tail of a Galerkin matrix.
//!
//! With `z_i = i²` for Chebyshev and `i(i + 1)` for Legendre, and `j - i - m` even, the
//! coefficient of `P_i` in `P_j⁽ᵐ⁾` is `f_i e_j Π_{t=1}^{m-1} (z_{j-m+2t} - z_i) / (2t)`, where
//! `f_i e_j` is `2j` (`j` for `i = 0`) or `2i + 1`. As a polynomial in `z_i`, it has rank `m` for
//! each parity. Its Newton form on `z_0, z_1, ...` has terms that are derivatives at the walls, so
//! most conditions remove whole terms; what else they make dependent is found by elimination.

use qd::Quad;

use super::plain::{Band, Plain, whole};
use super::tracked::all_vanish;
use super::{MAX_ORDER, Side, Tracked};
use crate::error::{Result, tabulate};
use crate::matrix::Tail;

/// A pivot with less than this share of its terms left would drown other factors in its error.
const TRUSTED_PIVOT: f64 = 1e-9;

/// The left and right factors of a term of rank one.
type Factors = [Vec<Tracked>; 2];

/// Tails that sum to the matrix from the diagonal `offset` on.
pub(super) fn upper(
    plain: &Plain,
    weight: &Band,
    [test, trial]: [Side; 2],
    offset: usize,
) -> Result<Vec<Tail>> {
    let (m, columns) = (trial.order, trial.stencil.dimension());
    if m == 0 || offset >= columns {
        return Ok(Vec::new());
    }
    let z = |i: f64| Quad::from(i) * Quad::from(i + f64::from(plain.is_legendre()));
    let forms = tabulate(plain.len(), |j| newton_form(plain, z, j, m))?;
    let mut lefts = tabulate(plain.len(), |i| match plain.is_legendre() {
        true => whole(2 * i + 1),
        false => whole(1 + i.min(1)),
    })?;

    let mut terms = Vec::new();
    for r in 0..m {
        let coefficient = |form: &[Tracked; MAX_ORDER]| form[r];
        for parity in 0..2 {
            let masked = |k: usize, value| if k % 2 == parity { value } else { Tracked::ZERO };
            let left = tabulate(plain.len(), |i| masked(i, lefts[i].into()))?;
            let right = tabulate(plain.len(), |j| masked(j + m, coefficient(&forms[j])))?;
            let (mut left, mut right) =
                (test.test(plain, weight, &left)?, trial.combine_all(&right)?);
            // Numbers that no entry uses must not keep a term alive.
            left.iter_mut().skip(columns - offset).for_each(|unused| *unused = Tracked::ZERO);
            let zero_columns = m.saturating_sub(trial.stencil.conditions());
            right[..offset.max(zero_columns).min(columns)].fill(Tracked::ZERO);
            terms.push([left, right]);
        }
        for (i, left) in lefts.iter_mut().enumerate() {
            *left *= z(i as f64) - z(r as f64);
        }
    }
    terms.retain(|factors| !factors.iter().any(|factor| all_vanish(factor)));
    // Short factors are dependent by their number alone, and merging those would lose digits.
    if columns > offset + 3 * m + test.order {
        terms = merge_dependent(merge_dependent(terms, 0)?, 1)?;
    }
    terms.iter().map(|factors| round(factors, offset)).collect()
}

/// The coefficients of column `j` of the `m`-th derivative, in the basis `Π_{k<r} (z - z_k)`.
fn newton_form(plain: &Plain, z: impl Fn(f64) -> Quad, j: usize, m: usize) -> [Tracked; MAX_ORDER] {
    let mut scale = if plain.is_legendre() { Quad::ONE } else { whole(j) } / plain.half;
    (1..m).for_each(|t| scale /= whole(2 * t) * plain.half);
    let mut form = [Tracked::ZERO; MAX_ORDER];
    form[0] = scale.into();
    for t in 1..m {
        let root = z((j + 2 * t) as f64 - m as f64);
        for r in (0..=t).rev() {
            let shifted = if r > 0 { form[r - 1] * -Quad::ONE } else { Tracked::ZERO };
            form[r] = form[r] * (root - z(r as f64)) + shifted;
        }
    }
    form
}

/// Removes each term whose factor on `side` is a combination of earlier ones, which take over its
/// other factor. The factors that stay on that side are unchanged.
fn merge_dependent(terms: Vec<Factors>, side: usize) -> Result<Vec<Factors>> {
    /// A combination of the kept factors that is zero at the pivots before its own.
    struct Reduced {
        values: Vec<Tracked>,
        shares: Vec<Tracked>,
        pivot: usize,
    }
    let (mut kept, mut echelon) = (Vec::<Factors>::new(), Vec::<Reduced>::new());
    for term in terms {
        let mut values = tabulate(term[side].len(), |i| term[side][i])?;
        let mut shares = vec![Tracked::ZERO; kept.len()];
        for earlier in &echelon {
            if values[earlier.pivot].rounded() != 0.0 {
                let multiplier = -values[earlier.pivot].value / earlier.values[earlier.pivot].value;
                add_multiple(&mut values, multiplier, &earlier.values);
                add_multiple(&mut shares, multiplier, &earlier.shares);
            }
        }
        if all_vanish(&values) {
            for (earlier, share) in kept.iter_mut().zip(&shares) {
                add_multiple(&mut earlier[1 - side], -share.value, &term[1 - side]);
            }
        } else {
            let best = values.iter().map(|value| value.share()).fold(0.0, f64::max);
            let pivot = values.iter().position(|value| value.share() >= best / 2.0).unwrap_or(0);
            shares.push(Quad::ONE.into());
            if best > TRUSTED_PIVOT {
                echelon.push(Reduced { values, shares, pivot });
            }
            kept.push(term);
        }
    }
    kept.retain(|factors| !all_vanish(&factors[1 - side]));
    Ok(kept)
}

fn add_multiple(sum: &mut [Tracked], multiplier: Quad, values: &[Tracked]) {
    sum.iter_mut().zip(values).for_each(|(sum, &value)| *sum = *sum + value * multiplier);
}

/// Rounds a term, with factors of like size so that single precision has the range for them.
fn round([left, right]: &Factors, offset: usize) -> Result<Tail> {
    let largest = |factor: &[Tracked]| factor.iter().map(|x| x.rounded().abs()).fold(0.0, f64::max);
    let shift = ((largest(right).log2() - largest(left).log2()) / 2.0).round().exp2();
    Ok(Tail {
        offset: offset as isize,
        left: tabulate(left.len(), |i| left[i].rounded() * shift)?,
        right: tabulate(right.len(), |j| right[j].rounded() / shift)?,
    })
}
