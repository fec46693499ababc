//! Making a coupled system real.
//!
//! A first derivative along a Fourier axis has an imaginary coefficient. Often all coefficients
//! become real if some equations and some unknowns take a factor `-i`, which is exact.

use fearless_simd::SimdBase;

use super::{LineLayout, Piece};
use crate::simd::{Cx, Pair, Real, dispatch};

/// A set of components, one bit for each.
type Components = u64;

/// The equations that are multiplied by `-i`, and the unknowns that are `-i` times the new ones.
#[derive(Clone, Copy)]
pub(super) struct Phases([Components; 2]);

impl Phases {
    /// Phases that make `c` real in all lanes, if there are any.
    pub fn find<T: Real>(pieces: &[Piece], components: usize, c: &[Pair<T>]) -> Option<Self> {
        if components > Components::BITS as usize {
            return None;
        }
        let (mut turned, mut settled): ([Components; 2], [Components; 2]) = ([0; 2], [0; 2]);
        // An equation that no earlier one reaches keeps its phase, and settles all that it reaches.
        for start in 0..components {
            let mut before = settled;
            settled[0] |= 1 << start;
            while before != settled {
                before = settled;
                for (piece, c) in pieces.iter().zip(c) {
                    let bits: [Components; 2] = [1 << piece.test, 1 << piece.trial];
                    let has = |sets: [Components; 2], side: usize| sets[side] & bits[side] != 0;
                    let Some(from) = (0..2).find(|&side| has(settled, side)) else { continue };
                    let is_imaginary = match [&c.re, &c.im].map(|x| x.iter().all(T::is_zero)) {
                        [true, true] => continue,
                        [false, false] => return None,
                        [is_imaginary, _] => is_imaginary,
                    };
                    let (to, turns) = (1 - from, has(turned, from) != is_imaginary);
                    if has(settled, to) && has(turned, to) != turns {
                        return None;
                    }
                    settled[to] |= bits[to];
                    turned[to] |= if turns { bits[to] } else { 0 };
                }
            }
        }
        Some(Self(turned))
    }

    /// Gives the real coefficients.
    pub fn turn_coefficients<T: Real>(self, pieces: &[Piece], c: &[Pair<T>], to: &mut [Pair<T>]) {
        to.copy_from_slice(c);
        for (t, piece) in pieces.iter().enumerate() {
            let turns = (self.0[0] >> piece.test & 1) + (self.0[1] >> piece.trial & 1);
            (0..turns).for_each(|_| turn(&mut to[t..=t]));
        }
    }

    /// Makes the right-hand sides those of the real system.
    pub fn turn_equations<T: Real>(self, layouts: &[LineLayout], lines: &mut [Pair<T>]) {
        turn_lines(self.0[0], layouts, lines);
    }

    /// Makes the solutions of the real system those of the given one.
    pub fn turn_unknowns<T: Real>(self, layouts: &[LineLayout], lines: &mut [Pair<T>]) {
        turn_lines(self.0[1], layouts, lines);
    }
}

fn turn_lines<T: Real>(turned: Components, layouts: &[LineLayout], lines: &mut [Pair<T>]) {
    for (c, layout) in layouts.iter().enumerate().filter(|(c, _)| turned >> c & 1 == 1) {
        turn(&mut lines[c * layout.len..][..layout.free]);
    }
}

/// Multiplies by `-i`, and gives no zero a minus sign.
fn turn<T: Real>(rows: &mut [Pair<T>]) {
    dispatch!(simd => for row in rows.iter_mut() {
        let Cx { re, im } = row.get(simd);
        row.set(Cx { re: im, im: T::Wide::splat(simd, T::default()) - re });
    });
}
