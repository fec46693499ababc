//! The small linear systems of a stencil, which may be singular.

use qd::Quad;

use super::{MAX_CONDITIONS, Values};

/// Derivatives up to the third at both walls can be set freely with this many polynomials.
pub(super) const HERMITE_LEN: usize = 8;

/// Solves `Σ x_j columns[j] = target` in the first `rows` entries, using the earliest columns
/// that are independent to within `tolerance`.
pub(super) fn solve_lowest(
    columns: &[Values],
    target: Values,
    rows: usize,
    tolerance: f64,
) -> Option<[Quad; HERMITE_LEN]> {
    // Each entry comes with the size of what was summed to make it, to tell zero from small.
    let mut system = [[(Quad::ZERO, 0.0); HERMITE_LEN + 1]; MAX_CONDITIONS];
    let (system, last) = (&mut system[..rows], columns.len());
    for (i, row) in system.iter_mut().enumerate() {
        for (entry, column) in row.iter_mut().zip(columns.iter().chain([&target])) {
            *entry = (column[i], column[i].0.abs());
        }
    }
    let is_zero = |(value, size): (Quad, f64)| value.0.abs() <= tolerance * size;
    let (mut pivots, mut rank) = ([0; MAX_CONDITIONS], 0);
    for j in 0..last {
        let share = |&i: &usize| {
            system[i][j].0.0.abs() / system[i][..last].iter().fold(0.0, |a, e| e.1.max(a))
        };
        let candidates = (rank..rows).filter(|&i| !is_zero(system[i][j]));
        let Some(best) = candidates.max_by(|a, b| share(a).total_cmp(&share(b))) else { continue };
        system.swap(rank, best);
        let pivot = system[rank];
        for (_, row) in system.iter_mut().enumerate().filter(|&(i, _)| i != rank) {
            let factor = row[j].0 / pivot[j].0;
            for (entry, above) in row[j..=last].iter_mut().zip(&pivot[j..]) {
                *entry = (entry.0 - factor * above.0, entry.1 + (factor.0 * above.0.0).abs());
            }
        }
        (pivots[rank], rank) = (j, rank + 1);
    }
    let mut solution = [Quad::ZERO; HERMITE_LEN];
    for (row, &j) in system.iter().zip(&pivots).take(rank) {
        if row[last].0.0.abs() > 1e-29 * row[last].1 {
            solution[j] = row[last].0 / row[j].0;
        }
    }
    system[rank..].iter().all(|row| is_zero(row[last])).then_some(solution)
}
