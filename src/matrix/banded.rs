//! Banded systems of one component: each line takes a solver without pivoting if that is safe for
//! it, and else the one with pivoting.

use fearless_simd::{Select, Simd, SimdBase, SimdMask};

use super::definite::Definite;
use super::pivoted::{Arithmetic, Pivoted};
use super::unpivoted::Unpivoted;
use super::{Lanes, first_lanes};
use crate::simd::{Cx, Pair, Real, Wide, dispatch};

/// A solver for real coefficients, which may decline a line.
#[derive(Debug)]
pub(super) enum Shortcut {
    /// It takes this many of the coefficients, and the next as that of a gauge.
    Definite(Definite, usize),
    Unpivoted(Unpivoted),
}

#[derive(Debug)]
pub(super) struct Banded {
    pub shortcut: Option<Shortcut>,
    pub pivoted: Pivoted,
}

impl Banded {
    pub fn scratch(&self) -> usize {
        let (spare, pivoted) = (self.pivoted.unknowns().len(), self.pivoted.scratch());
        match &self.shortcut {
            Some(Shortcut::Definite(solver, _)) => spare + pivoted.max(solver.scratch()),
            Some(Shortcut::Unpivoted(solver)) => spare + pivoted.max(solver.scratch(1)),
            None => pivoted,
        }
    }

    /// Solves in place, and returns the singular lanes. `real` has those in which all of `c` is
    /// real.
    pub fn solve<T: Real>(
        &self,
        c: &[Pair<T>],
        real: Lanes,
        lines: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let arithmetic =
            if real == first_lanes(T::LANES) { Arithmetic::Real } else { Arithmetic::Complex };
        let Some(shortcut) = self.shortcut.as_ref().filter(|_| real != 0) else {
            return self.pivoted.solve(arithmetic, c, lines, scratch);
        };
        let (spare, scratch) = scratch.split_at_mut(self.pivoted.unknowns().len());
        let solved = match shortcut {
            Shortcut::Definite(solver, given) => {
                solver.solve(c.split_at(*given), real, [lines, spare], scratch)
            }
            Shortcut::Unpivoted(solver) => solver.solve(c, real, [lines, spare], scratch),
        };
        if solved == first_lanes(T::LANES) {
            return 0;
        }
        let singular = self.pivoted.solve(arithmetic, c, lines, scratch) & !solved;
        copy_lanes(solved, spare, lines);
        singular
    }
}

pub(super) fn copy_lanes<T: Real>(lanes: Lanes, from: &[Pair<T>], to: &mut [Pair<T>]) {
    dispatch!(simd => blend(simd, lanes, from, to));
}

#[inline(always)]
fn blend<T: Real, S: Simd>(simd: S, lanes: Lanes, from: &[Pair<T>], to: &mut [Pair<T>]) {
    let mask = <Wide<T, S> as SimdBase<S>>::Mask::from_bitmask(simd, lanes);
    for (from, to) in from.iter().zip(to) {
        let (new, old) = (from.get(simd), to.get(simd));
        to.set(Cx { re: mask.select(new.re, old.re), im: mask.select(new.im, old.im) });
    }
}
