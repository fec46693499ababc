//! Splitting a coupled system into two that share no unknown.
//!
//! Between like walls each basis function is even or odd, and each derivative swaps the two. So the
//! even unknowns of some components meet only the odd ones of the others.

use super::{Piece, Structured};

/// A number `s` for each component, such that its unknown `k` meets only unknowns with the same
/// parity of `k + s`. `None` if there are no such numbers.
pub(super) fn parity_shifts(pieces: &[Piece], components: usize) -> Option<Vec<usize>> {
    let mut links = Vec::new();
    for piece in pieces {
        links.extend(parities(&piece.matrix)?.map(|parity| (piece.test, piece.trial, parity)));
    }
    let mut shifts = vec![None; components];
    while let Some(start) = shifts.iter().position(Option::is_none) {
        shifts[start] = Some(0);
        // No path between two components is longer than their number.
        for &(test, trial, parity) in links.iter().cycle().take(components * links.len()) {
            if let Some(known) = shifts[test].xor(shifts[trial]) {
                shifts[test].get_or_insert(known ^ parity);
                shifts[trial].get_or_insert(known ^ parity);
            }
        }
    }
    let shifts: Vec<_> = shifts.into_iter().flatten().collect();
    links
        .iter()
        .all(|&(test, trial, parity)| shifts[test] ^ shifts[trial] == parity)
        .then_some(shifts)
}

/// The parities of the offsets at which a matrix has entries, unless a tail mixes them.
fn parities(matrix: &Structured) -> Option<impl Iterator<Item = usize>> {
    let of_factor = |values: &[f64]| {
        (0..2).find(|parity| values.iter().skip(1 - parity).step_by(2).all(|&x| x == 0.0))
    };
    let mut found = [false; 2];
    matrix.diagonals.iter().for_each(|diagonal| found[diagonal.offset.unsigned_abs() % 2] = true);
    for tail in &matrix.tails {
        found[of_factor(&tail.left)? ^ of_factor(&tail.right)?] = true;
    }
    Some((0..2).filter(move |&parity| found[parity]))
}
