//! Banded systems of several components.
//!
//! Incompressible flow has its own solver. Any other line is solved with pivoting: each parity by
//! itself if the two do not meet, and in real arithmetic if the coefficients can be made real.

use super::banded::copy_lanes;
use super::parity::parity_shifts;
use super::phases::Phases;
use super::pivoted::{Arithmetic, Pivoted};
use super::stokes::Stokes;
use super::{Lanes, LineLayout, Piece, Structured, Tail, first_lanes};
use crate::error::{Result, tabulate};
use crate::simd::{Pair, Real};

#[derive(Debug)]
pub(super) struct Coupled {
    stokes: Option<Stokes>,
    /// The whole system, or one for each parity.
    parts: Vec<Pivoted>,
}

impl Coupled {
    /// A solver, unless the system is not banded. The pieces after the first `given` are gauges.
    pub fn new(pieces: &[Piece], given: usize, layouts: &[LineLayout]) -> Result<Option<Self>> {
        let pieces = &pieces.iter().map(with_narrow_band).collect::<Result<Vec<_>>>()?;
        let parts: Result<Option<_>> = match parity_shifts(pieces, layouts.len()) {
            Some(shifts) => (0..2)
                .map(|parity| {
                    Pivoted::of_some(pieces, layouts, |c, k| (k + shifts[c]) % 2 == parity)
                })
                .collect(),
            None => Pivoted::new(pieces, layouts).map(|whole| whole.map(|whole| vec![whole])),
        };
        let Some(parts) = parts? else { return Ok(None) };
        Ok(Some(Self { stokes: Stokes::new(pieces, given, layouts)?, parts }))
    }

    /// The pairs of scratch, for this many `pieces` and pairs in all `lines`.
    pub fn scratch(&self, pieces: usize, lines: usize) -> usize {
        let pivoted = pieces + self.parts.iter().map(Pivoted::scratch).max().unwrap_or(0);
        self.stokes.as_ref().map_or(pivoted, |stokes| lines + pivoted.max(stokes.scratch()))
    }

    /// Solves in place, and returns the singular lanes.
    pub fn solve<T: Real>(
        &self,
        system: (&[Piece], &[LineLayout]),
        c: &[Pair<T>],
        lines: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let Some(stokes) = &self.stokes else { return self.pivot(system, c, lines, scratch) };
        let (spare, scratch) = scratch.split_at_mut(lines.len());
        let solved = stokes.solve(c, [lines, spare], scratch);
        if solved == first_lanes(T::LANES) {
            return 0;
        }
        let singular = self.pivot(system, c, lines, scratch) & !solved;
        copy_lanes(solved, spare, lines);
        singular
    }

    fn pivot<T: Real>(
        &self,
        (pieces, layouts): (&[Piece], &[LineLayout]),
        c: &[Pair<T>],
        lines: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let (real, scratch) = scratch.split_at_mut(c.len());
        let mut solve = |arithmetic, c: &[Pair<T>], lines: &mut [Pair<T>]| {
            self.parts
                .iter()
                .fold(0, |singular, part| singular | part.solve(arithmetic, c, lines, scratch))
        };
        let Some(phases) = Phases::find(pieces, layouts.len(), c) else {
            return solve(Arithmetic::Complex, c, lines);
        };
        phases.turn_coefficients(pieces, c, real);
        phases.turn_equations(layouts, lines);
        let singular = solve(Arithmetic::Real, real, lines);
        phases.turn_unknowns(layouts, lines);
        singular
    }
}

/// The piece, with a single full row, such as that of a weighted mean, as a tail.
fn with_narrow_band(piece: &Piece) -> Result<Piece> {
    let Structured { rows, columns, ref diagonals, .. } = *piece.matrix;
    if rows != 1 || diagonals.len() < 3 {
        return Ok(piece.clone());
    }
    let right = tabulate(columns, |j| piece.matrix.entry(0, j))?;
    let mut matrix = Structured::zero(rows, columns);
    matrix.push_diagonal(0, |_, _| right[0])?;
    matrix.tails.push(Tail { offset: 1, left: vec![1.0], right });
    Ok(Piece { matrix: matrix.into(), ..*piece })
}
